"""Run the engine in a fresh process for each job, without importing it each time.

Each job is a fork of a `fork_server.py`. There are two of those: one has this package, and one
has it switched off. The forks of one test process share one oqdata, unless given another home.
"""

import atexit
import os
import runpy
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import contextmanager, suppress
from functools import cache
from multiprocessing.connection import Client
from multiprocessing.reduction import send_handle
from pathlib import Path
from types import SimpleNamespace

TIMEOUT_S = 300
SWITCH_OFF = "TRIFUNAC_GSIM_DISABLE"
NEVER_ENDED, DIED = "the job never ended", "the fork died"

# conftest.py sets this for each test, by its mark `real_launch`.
launches_are_real = False
# The folder of the servers' sockets. pytest's workers share it, and a fork has it too.
servers = None


class Failure(Exception):
    """The last error of a fork, with its output as a note."""

    def __init__(self, error, output):
        super().__init__(error)
        self.add_note(output[-5000:])
        self.output = output


def check_suits_a_fork(environment):
    """Most variables are read at the start of Python or of the engine, which is over by then."""
    others = environment.keys() - {"OQ_DISTRIBUTE", SWITCH_OFF}
    assert not others, f"a fork may ignore {others}: use `run`, in a test marked real_launch"


def start_servers():
    """Returns their folder. They end with this process."""
    folder = tempfile.TemporaryDirectory(prefix="forks-", dir="/tmp")  # a socket needs a short path
    atexit.register(folder.cleanup)
    script = Path(__file__).with_name("fork_server.py")
    with_us = {name: text for name, text in os.environ.items() if name != SWITCH_OFF}
    for environment in (with_us, with_us | {SWITCH_OFF: "1"}):
        address = _address(folder.name, environment)
        with socket.create_server(address, family=socket.AF_UNIX) as listener:
            server = subprocess.Popen(
                [sys.executable, script, folder.name, str(listener.fileno())],
                env=environment | {"PYTHONIOENCODING": "utf-8"},
                stdin=subprocess.PIPE,
                pass_fds=[listener.fileno()],
                start_new_session=True,  # Ctrl-C is for the tests
            )
        atexit.register(server.communicate)
    return folder.name


def _address(folder, environment):
    return os.path.join(folder, "without-us" if environment.get(SWITCH_OFF) else "with-us")


class Fork:
    """A call of a module-level function. `output` and `errors` are open files."""

    def __init__(self, function, arguments, environment, folder, output, errors):
        global servers
        servers = servers or start_servers()
        self.connection = Client(_address(servers, environment))
        for stream in (output, errors):
            send_handle(self.connection, stream.fileno(), None)
        self.pid = self.connection.recv()
        self.connection.send((launches_are_real, dict(environment), folder, sys.path))
        self.connection.send((function, arguments))

    def outcome(self):
        """Wait for the result and the error, of which one is None."""
        try:
            if self.connection.poll(TIMEOUT_S):
                outcome = self.connection.recv()
                self.connection.poll(10)  # until it has ended, and so has let go of its files
                return outcome
            self._kill()
            return None, NEVER_ENDED
        except EOFError:
            return None, DIED
        except BaseException:  # as when the tests are interrupted
            self._kill()
            raise
        finally:
            self.connection.close()

    def _kill(self):
        with suppress(ProcessLookupError):
            os.killpg(self.pid, signal.SIGINT)
            self.connection.poll(5)  # for it to remove its temporary files
            os.killpg(self.pid, signal.SIGKILL)


def _call(function, arguments, environment):
    with tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as log:
        environment = os.environ | {"OQ_DISTRIBUTE": "no"} | environment
        result, error = Fork(function, arguments, environment, os.getcwd(), log, log).outcome()
        log.seek(0)
        output = log.read()
    if error:
        if error in (NEVER_ENDED, DIED):
            _prepare_database.cache_clear()
        raise Failure(error, output)
    return result, output


@cache
def _prepare_database():
    (Path.home() / "oqdata").mkdir(exist_ok=True)
    _call(_create_database_and_end_its_jobs, (), {})


def _create_database_and_end_its_jobs():
    """The engine makes each job wait for those before it, even for one that was killed."""
    from openquake.commonlib import dbapi
    from openquake.server.db import actions

    actions.upgrade_db(dbapi.db)
    dbapi.db("UPDATE job SET status='failed', is_running=0 WHERE is_running=1")


def in_fork(function, *arguments, **environment):
    """The result of a module-level function, and all that it printed or logged."""
    check_suits_a_fork(environment)
    _prepare_database()
    return _call(function, arguments, environment)


def run_oq(*arguments):
    from openquake.commands.__main__ import oq

    sys.argv = ["oq", *map(str, arguments)]
    oq()


def oq(*arguments, **environment):
    """The output of an `oq` command."""
    return in_fork(run_oq, *arguments, **environment)[1]


def _run_script(*command):
    """Returns the exit status."""
    sys.argv = list(map(str, command))
    try:
        runpy.run_path(sys.argv[0], run_name="__main__")
    except SystemExit as stop:
        if not isinstance(stop.code, str):
            return stop.code or 0
        print(stop.code, file=sys.stderr)
        return 1
    return 0


def run_script(command, environment, folder):
    """As `subprocess.run`, for `oq` or `trifunac`."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        status, error = Fork(_run_script, command, environment, folder, output, errors).outcome()
        output.seek(0)
        errors.seek(0)
        printed, logged = output.read(), errors.read()
    if error in (NEVER_ENDED, DIED):
        raise Failure(error, printed + logged)
    return subprocess.CompletedProcess(command, 1 if error else status, printed, logged)


def _run_module(module, *arguments):
    sys.argv[1:] = map(str, arguments)
    sys.modules.pop(module, None)  # the server may have imported it under its own name
    runpy.run_module(module, run_name="__main__", alter_sys=True)


@contextmanager
def _private_process(command, env, **options):
    """In the place of `subprocess.Popen`. The package itself still makes the environment."""
    if launches_are_real:
        with subprocess.Popen(command, env=env, **options) as process:
            yield process
        return
    reading, writing = os.pipe()
    with open(reading, encoding=options["encoding"], errors=options["errors"]) as output:
        with open(writing, "wb") as end:
            call = _run_script, command
            if "-m" in command:
                call = _run_module, command[command.index("-m") + 1 :]
            fork = Fork(*call, env, os.getcwd(), end, end)
        try:
            yield SimpleNamespace(pid=fork.pid, stdout=output)
        finally:
            fork.outcome()


def fork_private_processes():
    """From now on the private process of `uhs`, `export` and `verify` is a fork too."""
    from trifunac_gsim.runtime import private_engine

    private_engine.subprocess = SimpleNamespace(**vars(subprocess) | {"Popen": _private_process})


def last_calculation():
    found = (Path.home() / "oqdata").glob("calc_*[0-9].hdf5")
    return max(found, key=number_of)


def number_of(calculation):
    return int(Path(getattr(calculation, "filename", calculation)).stem.removeprefix("calc_"))
