"""Start the worker process in a scratch home, and relay its progress."""

import configparser
import os
import pickle
import re
import signal
import site
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from ..installation import explaining_slow_start
from ..model.errors import EngineError
from .request import Answer, Request

PROGRESS_MARK = "trifunac progress: "
QUIET_S = 15  # between two reports of the engine's own progress

_ENGINE_PROGRESS = re.compile(r"\b((?:pre)?classical)\w* +(\d+%)")


def _write_configuration(scratch: Path) -> Path:
    """The user's own settings, some of which change results, but none of the user's places."""
    settings = configparser.ConfigParser(interpolation=None)
    settings.read([Path.home() / "openquake.cfg", os.environ.get("OQ_CONFIG_FILE", "")], "utf-8")
    settings.read_dict(
        {
            "dbserver": {"file": str(scratch / "oqdata/db.sqlite3"), "host": "127.0.0.1"},
            "directory": {"shared_dir": ""},
            "distribution": {"oq_distribute": "processpool"},
        }
    )
    with open(scratch / "private.cfg", "w", encoding="utf-8") as file:
        settings.write(file)
    return scratch / "private.cfg"


def _environment(scratch: Path) -> dict[str, str]:
    """The engine's database and calculations go under HOME. What else lives there must stay put."""
    kept = {"XDG_CACHE_HOME": str(Path.home() / ".cache"), "PYTHONUSERBASE": site.getuserbase()}
    private = {
        "HOME": scratch,
        "USERPROFILE": scratch,
        "OQ_DATADIR": scratch / "oqdata",
        "OQ_CONFIG_FILE": _write_configuration(scratch),
        "OQ_DATABASE": "127.0.0.1",
        "LOGNAME": "trifunac",  # the user "openquake" would be sent to the database server
        "CI": "true",
    }
    return kept | dict(os.environ) | {name: str(value) for name, value in private.items()}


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
def _worker(scratch: Path) -> Iterator[subprocess.Popen[str]]:
    import psutil

    with subprocess.Popen(
        [sys.executable, "-m", "trifunac_gsim.hazard.worker", scratch],
        env=_environment(scratch),
        cwd=scratch,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    ) as worker:
        try:
            yield worker
        except BaseException:
            with suppress(psutil.NoSuchProcess):
                process = psutil.Process(worker.pid)
                process.suspend()  # or it would replace each member of its pool
                for each in [*process.children(recursive=True), process]:
                    with suppress(psutil.NoSuchProcess):
                        each.kill()
            raise


def run_engine(job_ini: Path, request: Request, progress: Callable[[str], None]) -> Answer:
    with _exiting_on_signals(), TemporaryDirectory(prefix="trifunac-") as name:
        scratch = Path(name)
        (scratch / "oqdata").mkdir()
        (scratch / "request").write_bytes(pickle.dumps((job_ini, request)))
        last_line, last_report = "", time.monotonic()
        with explaining_slow_start(progress) as started, _worker(scratch) as worker:
            for line in worker.stdout or ():
                last_line = line.strip() or last_line
                if line.startswith(PROGRESS_MARK):
                    started()
                    progress(line.removeprefix(PROGRESS_MARK).strip())
                    last_report = time.monotonic()
                elif time.monotonic() > last_report + QUIET_S and (
                    match := _ENGINE_PROGRESS.search(line)
                ):
                    progress(f"  {match[1]}: {match[2]} done")
                    last_report = time.monotonic()
        answer = scratch / "result"
        result: Answer | str = pickle.loads(answer.read_bytes()) if answer.exists() else last_line
    if isinstance(result, str):
        raise EngineError(f"the engine stopped: {result}")
    return result
