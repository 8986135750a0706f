"""The doctor, the start-up hook, the kernel cache, and an engine that has moved."""

import os
import shutil
import tempfile

import pytest
from forks import in_fork
from jobs import evaluate, gsim, run
from reference import ROOT, moments

from trifunac_gsim.model import datafiles
from trifunac_gsim.runtime import doctor
from trifunac_gsim.runtime.installation import TESTED_ENGINES, require_engine


@pytest.mark.real_launch
def test_oq_info_lists_the_seven_classes_and_six_aliases(tmp_path):
    listed = run(tmp_path, "oq", "info", "gsims").stdout.split()
    assert len([name for name in listed if "TrifunacAnderson" in name or "Kamiyama" in name]) == 13


@pytest.mark.real_launch
def test_either_order_of_imports_and_the_doctor(tmp_path):
    code = "import trifunac_gsim.openquake; from openquake.hazardlib import valid; print(valid.gsim('TrifunacAnderson1978SV'))"  # noqa: E501
    assert "1978SV" in run(tmp_path, "python", "-c", code).stdout
    summary = run(tmp_path, "trifunac", "doctor", PATH="").stdout
    assert "sees them all" in summary and "ran a small job" in summary and summary.count("\n") == 5
    switched_off = run(tmp_path, "trifunac", "doctor", check=False, TRIFUNAC_GSIM_DISABLE="1")
    assert switched_off.returncode and "unset TRIFUNAC_GSIM_DISABLE" in switched_off.stdout


MOVED_ENGINE = """
from openquake.hazardlib import contexts, imt, valid
del contexts.ContextMaker.gen_poes
imt.imt2tup = (lambda original: lambda renamed: original(renamed))(imt.imt2tup)
from trifunac_gsim.openquake import TrifunacAnderson1978PSV as Model, imts
cmaker = contexts.simple_cmaker([Model(site_class=0)], ["SA(1.0)"])
ctx = cmaker.new_ctx(1)
ctx.mag, ctx.repi = 6, 30
print(cmaker.get_mean_stds([ctx])[0].item())
check_imt = Model().plugin.check_imt
rayleigh = [Model(distribution="rayleigh")]
exact = lambda: contexts.simple_cmaker(rayleigh, ["SA(1.0)"])
for attempt in (exact, lambda: check_imt(imts.PSV(1))):
    try:
        attempt()
    except RuntimeError as error:
        print(error)
"""


@pytest.mark.real_launch
def test_an_engine_that_has_moved_keeps_lognormal_sa(tmp_path):
    mean, exact, velocity = run(
        tmp_path, "python", "-c", MOVED_ENGINE, TRIFUNAC_GSIM_DISABLE="1"
    ).stdout.splitlines()
    assert float(mean) == pytest.approx(moments("PSA", 1, rup_mag=6, dist_repi=30)[0])
    assert "Rayleigh" in exact and "PSV(T)" in velocity and "use engine 3.23.5" in exact


@pytest.mark.parametrize("kept_lines", [None, 0, 40])
def test_doctor_misses_no_coefficient_table(cli, tmp_path, monkeypatch, kept_lines):
    monkeypatch.setattr(datafiles, "FOLDER", shutil.copytree(datafiles.FOLDER, tmp_path / "data"))
    monkeypatch.setattr("trifunac_gsim.runtime.doctor._probe", list)  # slow, and tested above
    table = tmp_path / "data/table_1_attenuation.csv"
    if kept_lines is None:
        table.unlink()
    else:
        table.write_text("".join(table.read_text().splitlines(True)[:kept_lines]))
    status, output, _ = cli("doctor")
    assert status == 1 and f"PROBLEM coefficient tables: {table} is missing or damaged" in output


def test_doctor_lists_a_feature_only_if_it_has_a_problem_or_is_asked(cli, monkeypatch):
    features = [doctor._feature("fits", "", True), doctor._feature("has moved", "gone", True)]
    monkeypatch.setattr(doctor, "_probe", lambda: features)
    status, short, _ = cli("doctor")
    assert status == 1 and "PROBLEM has moved: unavailable (gone)" in short and "fits:" not in short
    assert "ok      fits: " in cli("doctor", "--verbose")[1]


def test_the_tested_engines_are_those_that_are_tested():
    assert " ".join(TESTED_ENGINES) in (ROOT / ".ci/engines").read_text()
    assert all(version in (ROOT / "docs/engine.md").read_text() for version in TESTED_ENGINES)


def test_the_callers_environment_is_left_alone(monkeypatch):
    monkeypatch.delenv("CI")
    require_engine()
    assert "CI" not in os.environ


def mean_from_the_kernel(scratch):
    """For a fork that starts without this package, since any other has its kernels already."""
    import trifunac_gsim.openquake  # noqa: F401

    tempfile.tempdir = str(scratch)
    return evaluate(gsim("PSV", site_class=0), ["PSV(1.0)"])[0, 0]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_emptied_kernel_cache_is_made_again(tmp_path, suffix):
    in_fork(mean_from_the_kernel, tmp_path, TRIFUNAC_GSIM_DISABLE="1")
    [cached] = tmp_path.rglob(f"*.{suffix}")
    cached.write_bytes(b"")
    mean, _ = in_fork(mean_from_the_kernel, tmp_path, TRIFUNAC_GSIM_DISABLE="1")
    assert mean == pytest.approx(moments("PSV", 1, rup_mag=6, dist_repi=30)[0])
    assert all(each.stat().st_size for each in tmp_path.rglob("*.nb?"))
