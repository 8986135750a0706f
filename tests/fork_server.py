"""A process that imports the engine once, as plain `oq` does, and forks for each call.

It builds no GSIM and runs no job, so each fork starts as unpatched as a new process.
`forks.py` starts it, and it ends when its standard input is closed.
"""

import atexit
import gc
import inspect
import multiprocessing
import os
import pickle
import runpy
import signal
import socket
import sqlite3
import sys
import tempfile
import traceback
from contextlib import suppress
from functools import cache
from importlib import import_module
from multiprocessing import forkserver, resource_tracker
from multiprocessing.connection import Connection, wait
from multiprocessing.reduction import recv_handle
from unittest import mock

import forks

# What forks would otherwise import, each for itself.
LIBRARIES = ("openquake.server.db.actions", "pytest")
OUR_MODULES = (
    "trifunac_gsim.cli",
    "trifunac_gsim.export.job_with_tables",
    "trifunac_gsim.hazard.job.writing",
    "trifunac_gsim.hazard.reference",
    "trifunac_gsim.hazard.results.calculation_study",
    "trifunac_gsim.hazard.uniform",
)


@cache
def warm_up():
    gc.disable()
    oq = import_module("openquake.commands.__main__")
    oq.sap.parser = cache(oq.sap.parser)
    oq.sap.parser(oq.commands, prog="oq")  # which imports all of its commands
    for name in LIBRARIES:
        import_module(name)
    read_map = sys.modules["openquake.commonlib.readinput"].read_mosaic_df
    if "buffer" in inspect.signature(read_map).parameters:
        read_map(buffer=0.1)  # before 3.25, a process takes half a second for this in its first job
    if forks.SWITCH_OFF not in os.environ:
        warm_up_our_package()
    gc.freeze()  # or each fork would go through all these objects, and so copy them
    gc.enable()


def warm_up_our_package():
    from openquake.hazardlib import gsim_lt
    from openquake.hazardlib.gsim.base import GroundShakingIntensityModel

    from trifunac_gsim.openquake import trifunac
    from trifunac_gsim.openquake.gsim import fast_mean
    from trifunac_gsim.openquake.patches import context_makers
    from trifunac_gsim.openquake.rayleigh import kernels

    for name in OUR_MODULES:
        import_module(name)
    forks.fork_private_processes()
    for kernel in (fast_mean._equation_1, kernels.plain_poes, kernels.blended_poes):
        with suppress(TypeError):  # it is loaded before it misses its arguments
            kernel()
    # We ask whether each attribute of a GSIM is a GSIM. The first time for each type, Python
    # passes that question on to all the hundreds of classes.
    types = [str, bool, int, float, set, frozenset, type(None)]
    for module in (gsim_lt, trifunac, context_makers):
        types += [each for each in vars(module).values() if isinstance(each, type)]
    for each in types:
        issubclass(each, GroundShakingIntensityModel)


def take_on(environment, folder, import_path):
    """The engine has read its configuration on import. It must read that of this environment."""
    from openquake import baselib
    from openquake.commonlib import dbapi

    os.chdir(folder)
    sys.path[:] = import_path
    os.environ.clear()
    os.environ.update(environment)
    config = runpy.run_path(baselib.__file__)["config"]
    baselib.config.clear()
    baselib.config.update(config)
    dbapi.db.args = (os.path.expanduser(config.dbserver.file),)
    dbapi.db.connect = connect_without_waiting
    tempfile.tempdir = None


def connect_without_waiting(*arguments, **options):
    """The engine would wait for the disk after each line of its log."""
    connection = sqlite3.connect(*arguments, **options)
    connection.execute("PRAGMA synchronous = OFF")
    return connection


def fork_members_of_pools():
    """They come from a copy of this fork, which is made now, before its job patches anything."""
    from openquake.baselib import parallel

    def copy_of_this_process(python, command, handles):
        if pid := os.fork():
            atexit.register(os.kill, pid, signal.SIGKILL)
            return pid
        exec(command[command.index("-c") + 1])

    resource_tracker.ensure_running()
    with mock.patch("multiprocessing.util.spawnv_passfds", copy_of_this_process):
        forkserver.ensure_running()
    parallel.mp_context = multiprocessing.get_context("forkserver")


def answer(caller):
    """The whole life of a fork. It sends its process id, and at the end a result or an error."""
    os.setsid()  # so that it can be ended together with its pool
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    for stream in (1, 2):
        os.dup2(handle := recv_handle(caller), stream)
        os.close(handle)
    caller.send(os.getpid())
    try:
        forks.launches_are_real, *surroundings = caller.recv()
        take_on(*surroundings)
        if os.environ["OQ_DISTRIBUTE"] == "processpool" and not forks.launches_are_real:
            fork_members_of_pools()
        function, arguments = caller.recv()
        if function is not forks.run_oq:  # by this module, our patches know the oq command
            del sys.modules["openquake.commands.plot"], sys.modules["openquake.commands"].plot
        outcome = pickle.dumps((function(*arguments), None))
    except BaseException as error:
        traceback.print_exc()
        outcome = pickle.dumps((None, f"{type(error).__name__}: {error}"))
    atexit._run_exitfuncs()
    sys.stdout.flush()
    caller.send_bytes(outcome)


def serve(listener):
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # nobody waits for a fork
    while sys.stdin not in wait([listener, sys.stdin]):
        warm_up()  # only now, so that a server that is never called costs nothing
        with Connection(listener.accept()[0].detach()) as caller:
            if os.fork() == 0:
                try:
                    answer(caller)
                finally:
                    os._exit(0)


if __name__ == "__main__":
    forks.servers = sys.argv[1]
    serve(socket.socket(fileno=int(sys.argv[2])))
