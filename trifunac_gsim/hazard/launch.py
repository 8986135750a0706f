"""Start the worker process in a scratch home, and relay its progress."""

import os
import pickle
import re
import site
import subprocess
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from ..installation import explaining_slow_start
from ..model.errors import EngineError
from ..model.units import Array
from .curves import Curves

PROGRESS_MARK = "trifunac progress: "

_ENGINE_PROGRESS = re.compile(r"\bclassical\w* +(\d+%)")


@dataclass(frozen=True, eq=False)
class Request:
    job_ini: str
    kind: str
    periods: Array
    rates: Array
    distributions: Sequence[str | None]


def _environment(scratch: str) -> dict[str, str]:
    """The engine's database and calculations go under HOME. What else lives there must stay put."""
    kept = {"XDG_CACHE_HOME": str(Path.home() / ".cache"), "PYTHONUSERBASE": site.getuserbase()}
    private = {"HOME": scratch, "USERPROFILE": scratch, "OQ_DATADIR": str(Path(scratch, "oqdata"))}
    return kept | dict(os.environ) | private | {"CI": "true", "OQ_DATABASE": "127.0.0.1"}


def run_engine(request: Request, progress: Callable[[str], None]) -> list[Curves]:
    with TemporaryDirectory(prefix="trifunac-") as scratch:
        Path(scratch, "oqdata").mkdir()
        Path(scratch, "request").write_bytes(pickle.dumps(request))
        last_line = ""
        with (
            explaining_slow_start(progress) as started,
            subprocess.Popen(
                [sys.executable, "-m", "trifunac_gsim.hazard.worker", scratch],
                env=_environment(scratch),
                cwd=scratch,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                errors="replace",
            ) as worker,
        ):
            for line in worker.stdout or ():
                last_line = line.strip() or last_line
                if line.startswith(PROGRESS_MARK):
                    started()
                    progress(line.removeprefix(PROGRESS_MARK).strip())
                elif match := _ENGINE_PROGRESS.search(line):
                    progress(f"  {match[1]} done")
        answer = Path(scratch, "result")
        result: list[Curves] | str = (
            pickle.loads(answer.read_bytes()) if answer.exists() else last_line
        )
    if isinstance(result, str):
        raise EngineError(f"the engine stopped: {result}")
    return result
