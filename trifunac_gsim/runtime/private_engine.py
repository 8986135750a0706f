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
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ..files.output import scratch_folder
from ..model.errors import EngineError, InputError, JobError
from .engine_types import HazardCalculator, JobParameters, OqParam
from .installation import engine_folder, explaining_slow_start

PROGRESS_MARK = "trifunac progress: "
QUIET_S = 15  # between two reports of the engine's own progress

_ENGINE_PROGRESS = re.compile(r"\b((?:pre)?classical)\w* +(\d+%)")

# All that we take from the user's openquake.cfg: the limits of the machine, the one setting that
# changes results, and the places where a job may find its inputs. None stands for a whole section.
_USERS_SETTINGS = {
    "memory": None,
    "performance": None,
    "distribution": ("num_cores",),
    "dbserver": ("receiver_ports",),
    "directory": ("mosaic", "mosaic_dir", "mosaic_boundaries_file"),
}


def _settings_in(*files: str | Path) -> configparser.ConfigParser:
    settings = configparser.ConfigParser(interpolation=None)
    for file in files:
        try:
            settings.read(os.path.expanduser(file), "utf-8")
        except (configparser.Error, UnicodeError) as error:
            raise InputError(
                f"the engine cannot read {file} ({cause_of(error)}): mend it"
            ) from None
    return settings


def _write_configuration(scratch: Path) -> Path:
    """It repeats the engine's defaults, to undo the file of the installation, which is read too."""
    settings = _settings_in(Path(engine_folder() or "", "engine/openquake.cfg"))
    users = _settings_in(
        Path(sys.prefix if sys.prefix != sys.base_prefix else "/etc/openquake", "openquake.cfg"),
        Path.home() / "openquake.cfg",
        os.environ.get("OQ_CONFIG_FILE", ""),
    )
    for section in _USERS_SETTINGS.keys() & users.sections():
        names = users[section].keys() & (_USERS_SETTINGS[section] or users[section])
        settings.read_dict({section: {name: users[section][name] for name in names}})
    database = {"file": "~/oqdata/db.sqlite3"}  # in our own home; oq creates it under this name
    settings.read_dict(
        {
            "dbserver": database | {"host": "127.0.0.1", "receiver_host": "127.0.0.1"},
            # Before 3.25, the engine adds up all the rates that it finds under custom_tmp.
            "directory": {"shared_dir": "", "custom_tmp": ""},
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
    command: Sequence[str | Path], scratch: Path, inherited: Mapping[str, str]
) -> Iterator[subprocess.Popen[str]]:
    """The private process. If we are interrupted, it is ended with all of its pool.

    It keeps our working folder, where some wrappers of the engine look for their files.
    """
    import psutil  # it comes with the engine, and this module loads without that

    (scratch / "oqdata").mkdir()
    with subprocess.Popen(
        command,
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
) -> Any:
    """What the module answers to the request."""
    with scratch_folder() as scratch:
        (scratch / "request").write_bytes(pickle.dumps(request))
        last_line, last_report = "", time.monotonic()
        with (
            explaining_slow_start(progress) as started,
            _worker([sys.executable, "-P", "-m", module, scratch], scratch, environment) as worker,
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
        if not answer.exists():
            raise EngineError(f"the engine stopped: {last_line}")
        result = pickle.loads(answer.read_bytes())
        if isinstance(result, EngineError):
            raise result
    return result


def last_words_of(
    command: Sequence[str | Path], scratch: Path, environment: Mapping[str, str]
) -> str:
    """Run one of the engine's own commands, with this folder as its home."""
    with _worker(command, scratch, environment) as worker:
        return ["no message", *filter(None, map(str.strip, worker.stdout or ()))][-1]


def report_progress(message: str) -> None:
    """From the private process to the one that asked."""
    print(PROGRESS_MARK + message, flush=True)


def _place_of_our_fault(error: BaseException) -> str:
    """The line of this package at which an error arose that we did not mean to raise, if any."""
    frames = traceback.extract_tb(error.__traceback__)
    if not frames or isinstance(error, InputError | EngineError | OSError | MemoryError):
        return ""
    file = Path(frames[-1].filename)
    is_ours = file.is_relative_to(Path(__file__).parents[1])
    return f"{file.name}, line {frames[-1].lineno}" if is_ours else ""


def cause_of(error: BaseException) -> str:
    """One line. The error of a task arrives with its traceback, and the cause is at the end."""
    if place := _place_of_our_fault(error):
        return f"trifunac-gsim has a fault of its own in {place} ({error!r})"
    text = str(error).strip() or repr(error)
    return text.splitlines()[-1] if 'File "' in text else " ".join(text.split())


def serve(answer: Callable[[Any, Path], object], if_refused: str = "the engine stopped") -> None:
    """The main function of the private process. `answer` takes the request and a scratch folder.

    `if_refused` stands before the engine's own words.
    """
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
        result = JobError(cause_of(error))
    except (Exception, SystemExit) as error:  # the engine refuses a job with many kinds
        if isinstance(error, EngineError) or _place_of_our_fault(error):
            result = EngineError(cause_of(error))
        else:
            result = JobError(f"{if_refused}: {cause_of(error)}")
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
