"""Run the engine in a fresh process for each job, without importing it each time.

A server imports the engine once, as plain `oq` does, and forks. No job has run in it, so each
fork starts as unpatched as a new process. The forks of one test process share one oqdata.
"""

import multiprocessing
import os
import sys
import tempfile
import traceback
from functools import cache
from pathlib import Path

TIMEOUT_S = 300


class Failure(Exception):
    """The last error of a fork, with its output as a note."""


@cache
def _context():
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["openquake.commands.__main__", "forks"])
    (Path.home() / "oqdata").mkdir(exist_ok=True)
    _call(context, _create_database, (), {})
    return context


def _create_database():
    from openquake.commonlib import dbapi
    from openquake.server.db import actions

    actions.upgrade_db(dbapi.db)


def _fail_running_jobs():
    """The engine makes each job wait for those before it, even for one that was killed."""
    from openquake.commonlib import dbapi

    dbapi.db("UPDATE job SET status='failed', is_running=0 WHERE is_running=1")


def _serve(function, arguments, environment, log, pipe):
    os.environ.update({"OQ_DISTRIBUTE": "no"} | environment)
    with open(log, "w") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    try:
        pipe.send((function(*arguments), None))
    except BaseException as error:
        traceback.print_exc()
        pipe.send((None, f"{type(error).__name__}: {error}"))


def _call(context, function, arguments, environment):
    with tempfile.NamedTemporaryFile("r") as log:
        ours, theirs = context.Pipe(duplex=False)
        fork = context.Process(
            target=_serve, args=(function, arguments, environment, log.name, theirs)
        )
        fork.start()
        theirs.close()
        has_ended = ours.poll(TIMEOUT_S)
        result, error = ours.recv() if has_ended else (None, "the job never ended")
        fork.join(10 if has_ended else 0)
        fork.kill()
        output = log.read()
    if not has_ended and function is not _fail_running_jobs:
        _call(context, _fail_running_jobs, (), {})
    if error:
        failure = Failure(error)
        failure.add_note(output[-5000:])
        failure.output = output
        raise failure
    return result, output


def in_fork(function, *arguments, **environment):
    """The result of a module-level function, and all that it printed or logged."""
    return _call(_context(), function, arguments, environment)


def _oq(*arguments):
    from openquake.commands.__main__ import oq

    sys.argv = ["oq", *map(str, arguments)]
    oq()


def oq(*arguments, **environment):
    """The output of an `oq` command."""
    return in_fork(_oq, *arguments, **environment)[1]


def last_calculation():
    found = (Path.home() / "oqdata").glob("calc_*[0-9].hdf5")
    return max(found, key=number_of)


def number_of(calculation):
    return int(Path(getattr(calculation, "filename", calculation)).stem.removeprefix("calc_"))
