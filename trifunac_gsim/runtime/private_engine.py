"""Run the engine in a process of its own, whose database, calculations and log are private.

`ask` starts a module of ours in a scratch home, and that module calls `serve`. There,
`run_job` and `read_inputs` start the engine's calculators.
"""

import configparser
import copy
import logging
import os
import pickle
import re
import site
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ..files.output import scratch_folder
from ..model.errors import EngineError, InputError
from .engine_types import HazardCalculator, JobParameters, OqParam
from .installation import explaining_slow_start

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
        }
    )
    with open(scratch / "private.cfg", "w", encoding="utf-8") as file:
        settings.write(file)
    return scratch / "private.cfg"


def _environment(scratch: Path, inherited: Mapping[str, str]) -> dict[str, str]:
    """The engine's database and calculations go under HOME. What else lives there must stay put."""
    kept = {"XDG_CACHE_HOME": str(Path.home() / ".cache"), "PYTHONUSERBASE": site.getuserbase()}
    private = {
        "HOME": scratch,
        "USERPROFILE": scratch,
        "OQ_DATADIR": scratch / "oqdata",
        "OQ_CONFIG_FILE": _write_configuration(scratch),
        "OQ_DATABASE": "127.0.0.1",
        # Importing the engine sets this from the user's configuration, and it beats ours.
        "OQ_DISTRIBUTE": "no" if inherited.get("OQ_DISTRIBUTE") == "no" else "processpool",
        "PYTHONIOENCODING": "utf-8",
        "LOGNAME": "trifunac",  # the user "openquake" would be sent to the database server
        "CI": "true",
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),  # so it is the same engine
    }
    return kept | dict(inherited) | {name: str(value) for name, value in private.items()}


@contextmanager
def _worker(
    module: str, scratch: Path, inherited: Mapping[str, str]
) -> Iterator[subprocess.Popen[str]]:
    """The private process. If we are interrupted, it is ended with all of its pool.

    It keeps our working folder, where some wrappers of the engine look for their files.
    """
    import psutil  # it comes with the engine, and this module loads without that

    with subprocess.Popen(
        [sys.executable, "-P", "-m", module, scratch],
        env=_environment(scratch, inherited),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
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


def ask(
    module: str,
    request: object,
    progress: Callable[[str], None],
    environment: Mapping[str, str] = os.environ,
    if_stopped: str = "the engine stopped",
) -> Any:
    """What the module answers to the request. `if_stopped` begins an error of the engine's own."""
    with scratch_folder() as scratch:
        (scratch / "oqdata").mkdir()
        (scratch / "request").write_bytes(pickle.dumps(request))
        last_line, last_report = "", time.monotonic()
        with (
            explaining_slow_start(progress) as started,
            _worker(module, scratch, environment) as worker,
        ):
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
        result = pickle.loads(answer.read_bytes()) if answer.exists() else last_line
        if isinstance(result, InputError):  # our own refusal, in our own words
            raise EngineError(cause_of(result))
        if isinstance(result, str):
            raise EngineError(f"{if_stopped}: {result}")
    return result


def report_progress(message: str) -> None:
    """From the private process to the one that asked."""
    print(PROGRESS_MARK + message, flush=True)


def cause_of(error: BaseException) -> str:
    """One line. The error of a task arrives with its traceback, and the cause is at the end."""
    text = str(error).strip() or repr(error)
    return text.splitlines()[-1] if 'File "' in text else " ".join(text.split())


@contextmanager
def refusals_of_the_engine(what_failed: str) -> Iterator[None]:
    """For a job that is read in the user's own process. The engine raises many kinds."""
    try:
        yield
    except (InputError, EngineError):
        raise
    except Exception as error:
        raise InputError(f"{what_failed}: {cause_of(error)}") from error


def serve(answer: Callable[[Any, Path], object]) -> None:
    """The main function of the private process. `answer` takes the request and a scratch folder."""
    # Only the private process loads the engine.
    from openquake.baselib import parallel
    from openquake.calculators import base  # noqa: F401 (the slow import, before any progress)
    from openquake.commonlib import dbapi
    from openquake.server.db import actions

    logging.basicConfig(level=logging.INFO)  # `ask` reads the engine's progress from the log
    scratch = Path(sys.argv[1])
    try:
        actions.upgrade_db(dbapi.db)
        result = answer(pickle.loads((scratch / "request").read_bytes()), scratch)
    except InputError as error:
        result = error
    except (Exception, SystemExit) as error:
        result = cause_of(error)
    finally:
        parallel.Starmap.shutdown()
    (scratch / "result").write_bytes(pickle.dumps(result))


@contextmanager
def _calculator(
    parameters: JobParameters, prepare: Callable[[OqParam], None]
) -> Iterator[HazardCalculator]:
    """`prepare` sees the job once the engine has read it."""
    from openquake.calculators.base import calculators
    from openquake.commonlib import logs

    # The engine changes the parameters that it is given, and it creates the export_dir.
    own = copy.deepcopy(parameters) | {"export_dir": str(Path.home())}
    log = logs.init(own)  # outside a `with`, it leaves the pool running for the next job
    oq = log.get_oqparam()
    prepare(oq)
    calculator = calculators(oq, log.calc_id)
    try:
        yield calculator
    finally:
        calculator.datastore.close()


def run_job(parameters: JobParameters, prepare: Callable[[OqParam], None] = lambda oq: None) -> str:
    """Returns the file of the calculation."""
    with _calculator(parameters, prepare) as calculator:
        calculator.run()
    return str(calculator.datastore.filename)


def read_inputs(
    parameters: JobParameters, prepare: Callable[[OqParam], None] = lambda oq: None
) -> HazardCalculator:
    """A calculator that has its sites and its sources, and has computed nothing."""
    with _calculator(parameters, prepare) as calculator:
        calculator.save_params()
        calculator.read_inputs()
    return calculator
