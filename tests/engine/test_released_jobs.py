"""What each release promised in the engine: classes, arguments, tables and calculations."""

import io
import pickle
import shutil
import subprocess
import tarfile
from importlib import import_module

import numpy as np
import pytest
from forks import in_fork, last_calculation, number_of, oq
from jobs import (
    MUTEX,
    assert_close,
    calculate,
    curves,
    disaggregated,
    disaggregation,
    evaluate,
    gsim,
    point_curve,
    write_job,
    write_sources,
)
from openquake.hazardlib.contexts import simple_cmaker
from reference import (
    RELEASED,
    RELEASES,
    ROOT,
    TABLE_2,
    assert_leading_columns,
    assert_still_takes,
    moments,
    released_interface,
)

import trifunac_gsim as tg

# It holds all that the earlier releases promised in the engine.
INTERFACE = released_interface("0.4.0")
LEVELS = np.array([5.0, 20, 50, 100])


@pytest.mark.parametrize("name", INTERFACE["engine"]["classes"])
def test_class_keeps_its_place_and_its_arguments(name):
    module = "kamiyama" if name.startswith("Kamiyama") else "trifunac"
    cls = getattr(import_module(f"trifunac_gsim.openquake.{module}"), name)
    assert cls is getattr(import_module("trifunac_gsim.openquake"), name)
    if module == "kamiyama":
        text = gsim(name, sigma=0.6, amp_a=2, amp_v=1, amp_d=1)
        assert evaluate(text, ["PGA"], rhypo=10)[0] == pytest.approx(np.log(2 * 518.9 / 980.665))
        return
    kind = name.removeprefix("TrifunacAnderson1978").removesuffix("MMI")
    arguments = {"site_class": "vs30", "vs30_limits": [200, 300], "component": "vertical"}
    arguments |= {"damping": 10, "distribution": "rayleigh"}
    source = {"rup_mag": 6, "dist_repi": 30}
    if name.endswith("MMI"):
        arguments, source = arguments | {"mmi": 7}, {"site_mmi": 7}
    found = evaluate(gsim(name, **arguments), [f"{kind}(1.0)"], vs30=400)
    np.testing.assert_allclose(found[:, 0], moments(kind, 1, 2, "V", 10, **source))


@pytest.mark.parametrize(
    "table", sorted(RELEASED.glob("Trifunac*.csv")), ids=lambda path: path.stem
)
def test_verification_table_of_format_1(table, cli):
    [verdict] = tg.verify([table])
    assert verdict.passed and verdict.values == 66
    assert all(hasattr(verdict, name) for name in INTERFACE["attributes"]["Verdict"])
    assert_leading_columns(
        cli("verify", table, "--format", "csv")[1], INTERFACE["engine"]["verify"]
    )


@pytest.mark.parametrize("name", INTERFACE["engine"]["aliases"])
def test_alias_keeps_its_place(name):
    cls = getattr(import_module("trifunac_gsim.openquake.aliases"), name)
    assert cls is getattr(import_module("trifunac_gsim.openquake"), name)


def test_classes_and_results_still_take_their_arguments():
    engine = INTERFACE["engine"]
    arguments = engine["arguments"]
    for name in engine["classes"] + engine["aliases"]:
        source = arguments["by_intensity" if "MMI" in name else "by_magnitude"]
        released = arguments.get(name, arguments["TrifunacAnderson"] + source)
        if name.endswith("Vs30"):
            released = [each.replace("'site'", "'vs30'") for each in released]
        assert_still_takes(getattr(import_module("trifunac_gsim.openquake"), name), released)
    study = tg.uniform_risk_spectra(ROOT / "examples/felt.csv", site_class=0, periods=1)
    for name, released in INTERFACE["signatures"].items():
        if name.startswith("UniformRiskSpectra."):
            assert_still_takes(getattr(study, name.split(".")[1]), released)


def test_baseline_with_a_refit_as_0_2_0_stored_them():
    verdicts = tg.verify(RELEASED / "0.2.0/baseline")
    assert [(each.passed, each.values) for each in verdicts] == [(True, 24), (True, 24), (True, 6)]


def test_columns_of_the_doctor(cli, monkeypatch):
    monkeypatch.setattr("trifunac_gsim.runtime.doctor._probe", list)  # slow, and tested elsewhere
    assert_leading_columns(cli("doctor", "--format", "csv")[1], INTERFACE["engine"]["doctor"])


def checked_out(release, folder):
    """A copy without history cannot have the release. A full clone must."""
    git = ["git", "rev-parse", "--is-shallow-repository"]
    if not (ROOT / ".git").exists() or b"true" in subprocess.check_output(git, cwd=ROOT):
        pytest.skip("this needs a clone with its history")
    archive = subprocess.check_output(["git", "archive", RELEASES[release]], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / "release", filter="data")
    return folder / "release"


def run_with(release, script, **names):
    """Run a script that has these names, in a process whose only trifunac_gsim is the release."""
    loading = f"""import sys
sys.path.insert(0, {str(release)!r})
import trifunac_gsim as tg, trifunac_gsim.openquake as ours
assert tg.__file__.startswith(sys.path[0])
"""
    in_fork(exec, loading + script, names, TRIFUNAC_GSIM_DISABLE="1")


STORE = """
from openquake.calculators.base import run_calc
for job in jobs:
    run_calc(str(job)).datastore.close()
"""


@pytest.mark.parametrize("release", RELEASES)
def test_calculations_stored_by_a_release_open_and_serve_as_parents(tmp_path, cli, release):
    old = checked_out(release, tmp_path)
    models = [gsim("PSV", coeffs_file="own.csv"), gsim("PSV", damping=10)]
    levels = {"PSV(1.0)": np.geomspace(1, 1000, 100)}
    exact = [gsim("PSV", distribution="rayleigh", coeffs_file="own.csv")]
    finished = write_job(tmp_path / "job", models, levels, name="finished.ini")
    started = write_job(
        tmp_path / "b", exact, {"PSV(1.0)": LEVELS}, calculation_mode="preclassical"
    )
    for job in (finished, started):
        shutil.copy(TABLE_2, job.parent / "own.csv")
    run_with(old, STORE, jobs=[finished, started])
    second = number_of(last_calculation())
    for job in (finished, started):
        (job.parent / "own.csv").unlink()

    assert "own.csv" in oq("show", "rlz:0", second - 1)
    stored = last_calculation().with_name(f"calc_{second - 1}.hdf5")
    with pytest.warns(tg.UsageWarning, match="differ in damping"):
        result = tg.uniform_risk_spectra(stored, return_periods=475)
    [value] = result.to_frame()["value"]
    mean = np.mean([point_curve("PSV", 1, value, damping=each) for each in (5, 10)])
    assert_close(mean, -np.expm1(-50 / 475))
    assert all(hasattr(result, name) for name in INTERFACE["attributes"]["UniformRiskSpectra"])
    assert all(hasattr(result.curves[0], name) for name in INTERFACE["engine"]["curves"])
    assert result.plot(None).axes and result.plot_curves(path=None).axes
    assert_leading_columns(cli("uhs", stored, "--format", "csv")[1], INTERFACE["engine"]["uhs"])

    child = {"source_model_logic_tree_file": None}
    job = write_job(tmp_path / "c", None, {"PSV(1.0)": LEVELS}, **child)
    assert_close(curves(job, "--hc", second)[0, 0], point_curve("PSV", 1, LEVELS, exact=True))
    options = disaggregation({}) | {"iml_disagg": None, "poes_disagg": 0.1, "num_rlzs_disagg": 1}
    job = write_job(tmp_path / "d", None, levels, rlz_index=0, **child, **options)
    with calculate(job, "--hc", second - 1) as store:
        level = store["hmap3"][0, 0, 0]
        assert_close(disaggregated(store)[0, 0], point_curve("PSV", 1, level))


SNAPSHOT = """
arguments = {"site_class": "vs30", "distribution": "rayleigh", "coeffs_file": table}
tg.snapshot(folder, "TrifunacAnderson1978PSV", **arguments)
"""


@pytest.mark.parametrize("release", ["0.2.0", "0.3.0", "0.4.0"])
def test_baseline_of_a_release_passes_and_still_reads_its_own_table(tmp_path, release):
    table, folder = shutil.copy(TABLE_2, tmp_path / "own.csv"), tmp_path / "baseline"
    run_with(checked_out(release, tmp_path), SNAPSHOT, folder=folder, table=table)
    table.unlink()
    assert [(x.passed, x.values) for x in tg.verify(folder)] == [(True, 132)] * 2 + [(True, 33)]
    (folder / "own.csv").write_text(TABLE_2.read_text().replace("10.241", "10.251"))
    assert not tg.verify(folder)[0].passed


PICKLE_AND_EXPORT = """
import pickle
from openquake.hazardlib import valid
from openquake.hazardlib.contexts import simple_cmaker
gsims = [
    ours.TrifunacAnderson1978SAVs30(damping=10, distribution="rayleigh"),
    valid.gsim("[ModifiableGMPE]\\ngmpe.TrifunacAnderson1978PSVMMI = {mmi = 7, site_class = 1}"),
    ours.TrifunacAnderson1978PSV(site_class=1, coeffs_file=tg.refit(records)),
    ours.KamiyamaEtAl1994(sigma=0.6),
]
cmaker = simple_cmaker(gsims[:3], ["SA(1.0)"])
ctx = cmaker.new_ctx(1)
ctx.mag, ctx.repi, ctx.vs30 = 6, 30, 400
(folder / "saved").write_bytes(pickle.dumps((gsims, cmaker.get_mean_stds([ctx])[0, 2].item())))
tg.export_job(job, folder / "exported")
"""


@pytest.mark.real_launch  # of that release's private process
@pytest.mark.parametrize("release", ["0.3.0", "0.4.0"])
def test_gsims_pickled_and_jobs_exported_by_a_release(tmp_path, release):
    old, levels = checked_out(release, tmp_path), {"SA(1.0)": np.geomspace(0.01, 3, 80)}
    job = write_job(tmp_path / "job", gsim("SA", damping=20, component="site"), levels)
    records = ROOT / "examples/simulated.csv"
    run_with(old, PICKLE_AND_EXPORT, records=records, job=job, folder=tmp_path)
    gsims, of_refit = pickle.loads((tmp_path / "saved").read_bytes())
    cmaker = simple_cmaker(gsims[:3], ["SA(1.0)"])
    ctx = cmaker.new_ctx(1)
    ctx.mag, ctx.repi, ctx.vs30 = 6, 30, 400
    by_magnitude = moments("SA", 1, 1, damping=10, rup_mag=6, dist_repi=30)[0]
    wanted = [by_magnitude, moments("PSA", 1, 1, site_mmi=7)[0], of_refit]
    np.testing.assert_allclose(cmaker.get_mean_stds([ctx])[0].ravel(), wanted, rtol=1e-6)
    assert gsims[3].plugin.sigmas["PGA"] == 0.6

    with calculate(tmp_path / "exported/job.ini") as store:
        file = store.filename
    [row] = tg.uniform_risk_spectra(file, return_periods=475).to_frame().itertuples()
    assert (row.derived, row.damping, row.component, row.site_class) == (True, 20, "vertical", 1)
    assert_close(point_curve("SA", 1, row.value, damping=20, v="V"), -np.expm1(-50 / 475))


def test_mutually_exclusive_sources_stored_by_0_2_0_get_no_false_earthquake(tmp_path):
    old = checked_out("0.2.0", tmp_path)
    job = write_job(tmp_path / "job", gsim("SA"), {"SA(1.0)": np.geomspace(0.01, 3, 80)})
    write_sources(job.parent, MUTEX)
    run_with(old, STORE, jobs=[job])
    with pytest.warns(tg.DataRangeWarning, match="not known how much of the hazard"):
        result = tg.uniform_risk_spectra(last_calculation(), return_periods=2475)
    assert result.to_frame()["mean_mag"].isna().all() and "mutually exclusive" in result.notes[0]
