"""Writing files whole or not at all, with users' text kept as text."""

import base64
import errno
import io
import os
import platform
import shutil
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile, gettempdir
from typing import TYPE_CHECKING

from .._version import __version__
from ..model.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FULL_UNDER_BYTES = 100_000


def check_destination(path: str | Path, *sources: str | Path) -> None:
    """Refuse, before any long work, a file that cannot or must not be written."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"cannot write {path}, which is a folder: name a file")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: name a file in a folder that exists")
    if any(target.resolve() == Path(source).resolve() for source in sources):
        raise InputError(f"{path} is also an input and would be overwritten: choose another name")
    if _is_stream(target):
        return
    folder = target.resolve().parent
    with _explaining_failure(path, folder), TemporaryFile(dir=folder, buffering=0) as trial:
        trial.write(b"0")


def refuse_shared_name(*outputs: str | None) -> None:
    """The second of two files with one name would replace the first."""
    files = [Path(path).resolve() for path in outputs if path and not _is_stream(Path(path))]
    for file in files:
        if files.count(file) > 1:
            raise InputError(f"two outputs are both named {file}: give each a name of its own")


def _is_stream(path: Path) -> bool:
    """A device or a pipe, such as /dev/null, which no file of ours may replace."""
    return path.exists() and (not path.is_file() or descriptor_of(path) is not None)


def descriptor_of(path: Path) -> int | None:
    """The number of the open file that a name such as /dev/stdout or /dev/fd/3 stands for."""
    while path.is_symlink():
        if path.parent.resolve() == Path("/dev/fd").resolve():
            return int(path.name)
        path = path.parent / path.readlink()
    return None


def _write_to_stream(path: Path, content: bytes) -> None:
    """Opening an open file anew would empty it, and lose the place at which others write."""
    sys.stdout.flush()
    descriptor = descriptor_of(path)
    with open(path if descriptor is None else descriptor, "wb", closefd=descriptor is None) as file:
        file.write(content)


def _is_full(folder: Path) -> bool:
    with suppress(OSError):
        usage = shutil.disk_usage(folder)
        return usage.total > 0 and usage.free < _FULL_UNDER_BYTES
    return False


@contextmanager
def _explaining_failure(path: str | Path, folder: Path) -> Iterator[None]:
    """Libraries report a full disk in many ways, so after any error we look at the disk itself."""
    try:
        yield
    except Exception as error:
        is_forbidden = getattr(error, "errno", None) in (errno.EROFS, errno.EACCES)
        if _is_full(folder) and not is_forbidden:
            advice = "free some space, or choose another place"
            raise InputError(
                f"cannot write {path}, as the disk of {folder} is full", advice
            ) from None
        if isinstance(error, OSError):
            cause = error.strerror or error
            raise InputError(f"cannot write {path}: {cause}; choose another place") from None
        raise


@contextmanager
def _exiting_on_signals() -> Iterator[None]:
    """Let a request to end unwind the stack, as Ctrl-C does, unless the program handles it."""
    names = ("SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    numbers = (getattr(signal, name) for name in names if hasattr(signal, name))
    taken = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, lambda received, _: sys.exit(128 + received))
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Among the temporary files. It is removed at the end."""
    with _exiting_on_signals(), TemporaryDirectory(prefix="trifunac-") as name:
        try:
            yield Path(name)
        except Exception:
            if not _is_full(Path(name)):
                raise
            raise InputError(
                f"the disk of the temporary files, {gettempdir()}, is full",
                "free some space, or set TMPDIR to another folder",
            ) from None


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """A scratch file that takes the place of `path` once it is complete."""
    check_destination(path)
    if _is_stream(Path(path)):
        with scratch_folder() as folder, _explaining_failure(path, folder):
            scratch = folder / Path(path).name
            yield scratch
            _write_to_stream(Path(path), scratch.read_bytes())
        return
    target = Path(path).resolve()
    scratch = target.with_name(f".{os.getpid()}.{target.name}")
    try:
        with _exiting_on_signals(), _explaining_failure(path, target.parent):
            yield scratch
            with suppress(OSError):  # there may be no old file, or the disk may have no modes
                shutil.copymode(target, scratch)
            try:
                scratch.replace(target)
            except OSError as error:
                if error.errno != errno.EBUSY:
                    raise
                shutil.copyfile(scratch, target)  # a container has mounted this one file
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def new_folder(path: str | Path) -> Iterator[Path]:
    """A scratch folder whose files move into `path` once they are complete.

    It is inside `path`, which may be a mount point, or have a parent that cannot be written.
    """
    target = Path(path).resolve()
    is_new, scratch = not target.exists(), target / f".{os.getpid()}"
    if not is_new and not target.is_dir():
        raise InputError(f"{path} is a file, and would be overwritten: name a new folder")
    if not is_new and (held := set(os.listdir(target)) - {"lost+found"}):  # a new volume has that
        raise InputError(
            f"{path} is not empty, since {Path(path, min(held))} is there: name a new folder, or "
            "an empty one"
        )
    try:
        with _exiting_on_signals(), _explaining_failure(path, target):
            target.mkdir(exist_ok=True)
            scratch.mkdir()
            yield scratch
            for written in scratch.iterdir():
                written.replace(target / written.name)
        is_new = False
    finally:
        shutil.rmtree(target if is_new else scratch, ignore_errors=True)


def write_text(path: str | Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def as_text(value: object) -> str:
    """For people: a number has four digits."""
    if not isinstance(value, float):
        return str(value)
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"


def spreadsheet_text(text: str) -> str:
    """Keep a spreadsheet from running a cell as a formula."""
    return "'" + text if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def comment_line(text: str) -> str:
    """One `#` line, which stays a single cell in a spreadsheet."""
    return "# " + " ".join(text.translate(str.maketrans(',;"', "  '")).split())


def check_plot_destination(path: str | Path) -> None:
    if not isinstance(path, str | os.PathLike):
        raise InputError("the first argument of plot is a path: give matplotlib axes as ax=axes")
    if Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"cannot tell the format of {path}: end its name in .png, .svg or .pdf")
    check_destination(path)


def check_report_destination(path: str | Path) -> None:
    """Refuse it before any long work. The ending also keeps a slip from overwriting an input."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"a report is a web page, and {path} is not: end its name in .html")
    check_destination(path)


def as_image(figure: "Figure") -> str:
    """The source of an <img> that holds the whole figure."""
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode("ascii")


def write_report(path: str | Path, template: str, **contents: object) -> None:
    """`template` is a path inside the package. Every value is escaped, so text stays text."""
    import jinja2  # every command imports this module, and few write a page

    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("trifunac_gsim", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        lstrip_blocks=True,
    )
    page = templates.get_template(template).render(
        date=datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %z"),
        platform=platform.platform(),
        version=__version__,
        **contents,
    )
    write_text(path, page)
