"""The forks that stand in for new processes are as good as new."""

import json
import os
import sqlite3
import sys
from contextlib import closing

import forks
import pytest
from forks import Failure, in_fork
from jobs import calculate, gsim, run, write_job

PATCHES_BEFORE_AND_AFTER_A_GSIM = """
import json, openquake.calculators.base
from openquake.hazardlib import valid
from trifunac_gsim.openquake.patches.registry import PATCHES, is_engine_prepared
def state():
    return [is_engine_prepared(), [patch.feature for patch in PATCHES if patch.is_tried]]
before = state()
valid.gsim("TrifunacAnderson1978SA")
print(json.dumps([before, state()]))
"""


@pytest.mark.real_launch
def test_fork_has_the_patches_of_a_new_process_whatever_ran_before(tmp_path):
    job = write_job(tmp_path, [gsim("PSV", distribution="rayleigh")], {"PSV(1.0)": [1, 10]})
    calculate(job).close()
    real = json.loads(run(tmp_path, "python", "-c", PATCHES_BEFORE_AND_AFTER_A_GSIM).stdout)
    forked = json.loads(in_fork(exec, PATCHES_BEFORE_AND_AFTER_A_GSIM, {})[1].splitlines()[-1])
    assert forked == real and [is_prepared for is_prepared, _ in real] == [False, True]


def is_prepared():
    from trifunac_gsim.openquake.patches.registry import is_engine_prepared

    return is_engine_prepared()


def prepared_here_and_in_a_pool():
    from openquake.baselib.parallel import Starmap
    from openquake.hazardlib import valid

    valid.gsim("TrifunacAnderson1978SA")
    Starmap.init()
    in_the_pool = Starmap.pool.apply(is_prepared)
    Starmap.shutdown()
    return is_prepared(), in_the_pool


def test_member_of_a_pool_has_none_of_its_masters_patches():
    assert in_fork(prepared_here_and_in_a_pool, OQ_DISTRIBUTE="processpool")[0] == (True, False)


def test_fork_without_us_has_loaded_nothing_of_ours():
    script = "import sys; print('trifunac_gsim' in sys.modules)"
    assert in_fork(exec, script, TRIFUNAC_GSIM_DISABLE="1")[1] == "False\n"
    assert in_fork(exec, script)[1] == "True\n"


def test_fork_keeps_its_calculation_and_its_database_in_the_home_that_it_is_given(tmp_path):
    job = write_job(tmp_path, [gsim("SA")], {"PGA": [0.1]}, description="elsewhere")
    run(tmp_path / "home", "oq", "run", job)
    assert (tmp_path / "home/oqdata/calc_1.hdf5").is_file()
    with closing(sqlite3.connect(tmp_path / "home/oqdata/db.sqlite3")) as database:
        assert database.execute("SELECT description FROM job").fetchall() == [("elsewhere",)]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        ((os._exit, 0), "the fork died"),
        ((sys.exit, "stopped"), "SystemExit: stopped"),
        ((eval, "lambda: 0"), "PicklingError"),
        ((exec, "import time; time.sleep(60)"), "the job never ended"),
    ],
)
def test_fork_that_gives_no_result_fails_its_test(monkeypatch, call, cause):
    assert in_fork(abs, -1)[0] == 1  # the server has started
    monkeypatch.setattr(forks, "TIMEOUT_S", 1 if "never" in cause else forks.TIMEOUT_S)
    with pytest.raises(Failure, match=cause):
        in_fork(*call)


def test_variable_that_comes_too_late_for_a_fork_is_refused():
    with pytest.raises(AssertionError, match="NUMBA_DISABLE_JIT.*real_launch"):
        in_fork(abs, -1, NUMBA_DISABLE_JIT="1")
