"""Jobs on two of the engine's own worker pools, each on a loopback address of its own."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import sysconfig
import time
from contextlib import ExitStack, contextmanager, suppress

import h5py
import numpy as np
import pytest
from jobs import (
    CRUST,
    POINT,
    YEARS,
    assert_close,
    calculate,
    fields,
    gsim,
    point_curve,
    run,
    write_job,
    write_sources,
)
from reference import ROOT, TABLE_2

import trifunac_gsim as tg

pytestmark = pytest.mark.real_launch

HOSTS = ("127.0.0.2", "127.0.0.3")
LEVELS = np.geomspace(1, 300, 12)
MODELS = [gsim("PSV", distribution="rayleigh"), gsim("PSV", coeffs_file="own.csv")]
# The engine's pool listens on every address, so two could not share one machine.
POOL = """
import sys
from openquake.baselib import workerpool, zeromq
bind = zeromq.bind
zeromq.bind = lambda url, kind: bind(url.replace("0.0.0.0", sys.argv[1]), kind)
workerpool.workerpool(1)
"""


def configure(folder):
    """Returns the port of the pools, and the environment of the cluster."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    (folder / "cluster.cfg").write_text(
        "[distribution]\noq_distribute = zmq\n[dbserver]\nreceiver_host = 127.0.0.1\n"
        f"[zworkers]\nhost_cores = {' 1,'.join(HOSTS)} 1\nctrl_port = {port}\n"
    )
    return port, {"OQ_CONFIG_FILE": str(folder / "cluster.cfg"), "OQ_DISTRIBUTE": "zmq"}


@contextmanager
def pool(host, folder, environment, path):
    """With a `path`, Python sees only that and the engine's libraries, and not our hook."""
    if path:
        libraries = os.pathsep.join([str(path), sysconfig.get_path("purelib")])
        environment = environment | {"PYTHONPATH": libraries}
    command = [sys.executable, *(["-S"] if path else []), "-c", POOL, host]
    environment = os.environ | environment
    with subprocess.Popen(command, env=environment, cwd=folder, start_new_session=True) as process:
        try:
            yield
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def on_cluster(job, second_path=None):
    """The finished `oq run`, its seconds, and its calculation. The engine then stops the pools."""
    home = job.parent / "home"
    home.mkdir()
    port, environment = configure(home)
    with ExitStack() as pools:
        for host, path in zip(HOSTS, (None, second_path), strict=True):
            pools.enter_context(pool(host, home, environment, path))
        deadline = time.monotonic() + 120
        for host in HOSTS:  # or the engine would try to start them by ssh
            while not is_listening(host, port):
                assert time.monotonic() < deadline
                time.sleep(0.2)
        start = time.monotonic()
        done = run(home, "oq", "run", job, check=not second_path, **environment)
        assert not any(is_listening(host, port) for host in HOSTS)  # so the job did use them
    return done, time.monotonic() - start, home / "oqdata/calc_1.hdf5"


def is_listening(host, port):
    with socket.socket() as trial:
        return trial.connect_ex((host, port)) == 0


def job_of_four_sources(folder, levels, **options):
    job = write_job(folder, MODELS, levels, concurrent_tasks=4, **options)
    write_sources(folder, {CRUST: "".join(POINT.replace('"1" n', f'"{k}" n') for k in range(4))})
    shutil.copy(TABLE_2, folder / "own.csv")
    return job


@pytest.mark.cluster
def test_curves_equal_a_local_run(tmp_path):
    job = job_of_four_sources(tmp_path, {"PSV(1.0)": LEVELS})
    with h5py.File(on_cluster(job)[2]) as remote, calculate(job) as local:
        assert remote["task_info"]["task_no"].max() > 0  # the second pool had work too
        found = remote["hcurves-rlzs"][0, :, 0]
        np.testing.assert_allclose(found, local["hcurves-rlzs"][0, :, 0], rtol=1e-6)
    for curve, exact in zip(found, (True, False), strict=True):
        assert_close(curve, 1 - (1 - point_curve("PSV", 1, LEVELS, exact=exact)) ** 4)


@pytest.mark.cluster
def test_fields_equal_a_local_run(tmp_path):
    options = {"calculation_mode": "event_based", "ses_per_logic_tree_path": 20}
    job = job_of_four_sources(tmp_path, ["PSV(1.0)"], **options, individual_rlzs=None)
    with h5py.File(on_cluster(job)[2]) as remote, calculate(job) as local:
        found, wanted = (np.sort(*fields(each, "PSV(1.0)")) for each in (remote, local))
    assert len(found) > 300
    np.testing.assert_allclose(found, wanted, rtol=1e-6)


@pytest.mark.cluster
def test_written_job_goes_through_the_pools_to_a_spectrum(tmp_path):
    job = job_of_four_sources(tmp_path / "job", {"PSV(1.0)": LEVELS})
    asked = {"periods": 1, "return_periods": 2475}
    written = tg.write_uniform_risk_job(job, tmp_path / "written", **asked)
    remote, local = (
        tg.uniform_risk_spectra(each, **asked, reference=False).to_frame()["value"].item()
        for each in (on_cluster(written)[2], job)
    )
    assert remote == pytest.approx(local, rel=0.005)


@pytest.mark.cluster
@pytest.mark.parametrize("version", [None, "0.0.7"])
def test_host_without_this_version_stops_the_job(tmp_path, version):
    if version:
        shutil.copytree(ROOT / "trifunac_gsim", tmp_path / "other/trifunac_gsim")
        (tmp_path / "other/trifunac_gsim/_version.py").write_text(f"__version__ = {version!r}")
    job = job_of_four_sources(tmp_path, {"PSV(1.0)": LEVELS})
    done, seconds, _ = on_cluster(job, tmp_path / "other")
    has = f"has trifunac-gsim {version}" if version else "does not have trifunac-gsim"
    assert f"the host {HOSTS[1]} {has}: install trifunac-gsim {tg.__version__}" in done.stderr
    assert done.returncode and seconds < 60


@pytest.mark.cluster
def test_job_without_our_classes_needs_us_on_no_host(tmp_path):
    job = write_job(tmp_path, ["BooreAtkinson2008"], {"SA(1.0)": [0.01, 0.1]}, concurrent_tasks=4)
    done, _, file = on_cluster(job, tmp_path / "nothing")
    assert done.returncode == 0 and "resolve_name" not in done.stderr
    with h5py.File(file) as remote, calculate(job) as local:
        np.testing.assert_allclose(remote["hcurves-rlzs"], local["hcurves-rlzs"], rtol=1e-6)


def test_settings_of_a_cluster_do_not_reach_the_private_process(tmp_path, monkeypatch):
    _, environment = configure(tmp_path)  # no pool is listening, and no database server
    with open(environment["OQ_CONFIG_FILE"], "r+") as file:
        text = file.read().replace("[dbserver]", f"[dbserver]\nhost = {HOSTS[0]}")
        file.seek(0)
        file.write(text)
    for name, value in (environment | {"OQ_DATABASE": HOSTS[0], "LOGNAME": "openquake"}).items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("OQ_NUM_CORES", "1")  # each member of its pool takes seconds to start
    job = job_of_four_sources(tmp_path, {"PSV(1.0)": LEVELS})
    asked = {"periods": 1, "return_periods": 2475, "distribution": "lognormal", "reference": False}
    [value] = tg.uniform_risk_spectra(job, **asked).to_frame()["value"]
    assert_close(1 - (1 - point_curve("PSV", 1, value)) ** 4, -np.expm1(-YEARS / 2475))
