"""Writing files whole or not at all, with users' text kept as text."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..model.errors import InputError


def check_destination(path: str | Path, *sources: str | Path) -> None:
    """Refuse, before any long work, a file that cannot or must not be written."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"cannot write {path}, which is a folder: name a file")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: name a file in a folder that exists")
    if any(target.resolve() == Path(source).resolve() for source in sources):
        raise InputError(f"{path} is also an input and would be overwritten: choose another name")


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """A scratch file that takes the place of `path` once it is complete."""
    check_destination(path)
    target = Path(path).resolve()
    scratch = target.with_name(f".{os.getpid()}.{target.name}")
    try:
        yield scratch
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from None
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def new_folder(path: str | Path) -> Iterator[Path]:
    """A scratch folder that becomes `path` once it is complete."""
    target = Path(path).resolve()
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{path} exists, and would be overwritten: name a new folder")
    scratch = target.with_name(f".{os.getpid()}.{target.name}")
    try:
        scratch.mkdir()
        yield scratch
        target.mkdir(exist_ok=True)  # an empty one may be the working folder, and has to stay
        for written in scratch.iterdir():
            written.replace(target / written.name)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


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
