"""The engine's own commands, calculators and demos."""

import configparser
import json
import re
import shutil

import numpy as np
import pytest
from forks import last_calculation, number_of
from jobs import DEMOS, REPI_KM, calculate, curves, fields, gsim, write_job
from reference import ROOT, moments, script

LEVELS = np.geomspace(0.5, 500, 25)
CORRELATED = """[ModifiableGMPE]
gmpe.TrifunacAnderson1978SA = {site_class = 0}
add_between_within_stds.with_betw_ratio = 1.4"""


def demo(tmp_path, name, model, imts, **changes):
    """A copy of one of the engine's demos with our GSIM, on fewer sites."""
    if not DEMOS.is_dir():
        pytest.skip("the wheel of engine 3.24 has no demos")
    folder = shutil.copytree(DEMOS / name, tmp_path / "demo")
    parser = configparser.ConfigParser(interpolation=None)
    parser.read(folder / "job.ini", encoding="utf-8-sig")
    job = {key: value for section in parser.values() for key, value in section.items()}
    if "gsim" in job:
        job["gsim"] = model
    else:
        tree = folder / job["gsim_logic_tree_file"]
        branches = iter(range(99))  # the engine refuses two branches that read alike

        def ours(match):
            return f"{match[1]}{model}\ndamping = {5 + next(branches)}"

        tree.write_text(re.sub(r"(<uncertaintyModel>)[^<]*", ours, tree.read_text()))
    if "region_grid_spacing" in job:
        job["region_grid_spacing"] = 4 * float(job["region_grid_spacing"])
    if imts and "intensity_measure_types" in job:
        job["intensity_measure_types"] = ", ".join(imts)
    elif imts:
        job["intensity_measure_types_and_levels"] = {imt: LEVELS.tolist() for imt in imts}
    job |= changes | {"export_dir": tmp_path / "out"}
    lines = (f"{key} = {value}\n" for key, value in job.items() if value is not None)
    (folder / "job.ini").write_text(
        "[general]\n" + "".join(line.replace("\n", "\n  ")[:-2] for line in lines)
    )
    return folder / "job.ini"


def exported(tmp_path, pattern):
    return "".join(path.name + path.read_text() for path in (tmp_path / "out").glob(pattern))


@pytest.mark.parametrize("source", ["Point", "Area", "SimpleFault"])
def test_classical_demos(tmp_path, source):
    model = gsim("PSV", site_class="vs30")
    job = demo(
        tmp_path,
        f"hazard/{source}SourceClassicalPSHA",
        model,
        ["PSV(0.2)", "PSV(1.0)"],
        hazard_maps="true",
    )
    with calculate(job, "--exports", "csv") as store:
        poes = store["hcurves-stats"][:, 0]
    assert poes.max() > 0.01 and (np.diff(poes) <= 0).all()
    assert "PSV(1.0)" in exported(tmp_path, "hazard_curve*")
    assert "PSV(1.0)" in exported(tmp_path, "hazard_map*")


def test_disaggregation_demo(tmp_path):
    model = gsim("SV", site_class=1, distribution="rayleigh")
    job = demo(tmp_path, "hazard/Disaggregation", model, ["SV(1.0)"])
    with calculate(job, "--exports", "csv") as store:
        by_magnitude = store["disagg-rlzs/Mag"][0, :, 0, 0]
        poe = json.loads(store["oqparam"][()])["poes_disagg"][0]
    assert np.mean(1 - np.prod(1 - by_magnitude, axis=0)) == pytest.approx(poe, rel=0.05)
    assert "SV(1.0)" in exported(tmp_path, "Mag*")


def test_event_based_demo(tmp_path):
    changes = {
        "ground_motion_correlation_model": None,
        "ground_motion_correlation_params": None,
        "minimum_intensity": None,
        "ses_per_logic_tree_path": 25,
        "area_source_discretization": 30,
    }
    job = demo(
        tmp_path, "hazard/EventBasedPSHA", gsim("PSVMMI", site_class=0), ["PSV(1.0)"], **changes
    )
    calculate(job, "--exports", "csv").close()
    assert "PSV(1.0)" in exported(tmp_path, "gmf-data*")


def test_scenario_demo_with_spatial_correlation(tmp_path):
    job = demo(
        tmp_path,
        "hazard/ScenarioCase1",
        CORRELATED,
        ["PGA", "SA(1.0)"],
        ground_motion_correlation_model="JB2009",
    )
    calculate(job, "--exports", "csv").close()
    assert "SA(1.0)" in exported(tmp_path, "gmf-data*")


@pytest.mark.parametrize("kind", ["PSV", "SV"])
def test_scenario_fields_have_the_mean_and_sigma(tmp_path, kind):
    changes = {
        "ground_motion_correlation_model": None,
        "ground_motion_correlation_params": None,
        "truncation_level": 99,
    }
    job = demo(
        tmp_path,
        "hazard/ScenarioCase1",
        gsim(f"{kind}MMI", site_class=0, mmi=8),
        [f"{kind}(1.0)"],
        number_of_ground_motion_fields=200,
        region_grid_spacing=10,  # the engine draws a site much faster than a field
        **changes,
    )
    with calculate(job, "--exports", "csv") as store:
        [column] = [name for name in store["gmf_data"] if name in ("gmv_0", f"{kind}(1.0)")]
        ln_values = np.log(store["gmf_data"][column][:])
    assert len(ln_values) >= 18_000
    np.testing.assert_allclose(
        [ln_values.mean(), ln_values.std()], moments(kind, 1, site_mmi=8), atol=0.06
    )


def test_scenario_risk_demo(tmp_path):
    job = demo(
        tmp_path,
        "risk/ScenarioRisk",
        gsim("SA", site_class="vs30"),
        [],
        number_of_ground_motion_fields=10,
    )
    with calculate(job) as store:
        assert store["risk_by_event/loss"][:].sum() > 0


def test_engine_run_sampling_and_parent_calculations(tmp_path):
    models = [gsim("PSV", distribution="rayleigh"), gsim("PSVMMI", mmi="site", component="site")]
    branches = curves(write_job(tmp_path, models, {"PSV(1.0)": LEVELS}))
    job = write_job(tmp_path, models, {"PSV(1.0)": LEVELS}, number_of_logic_tree_samples=8)
    sampled = curves(job, command=("engine", "--run"))
    np.testing.assert_allclose(np.unique(sampled, axis=0), np.unique(branches, axis=0), rtol=1e-5)
    np.testing.assert_allclose(
        curves(job, "--hc", number_of(last_calculation())), sampled, rtol=1e-5
    )


def test_kamiyama_in_a_job(tmp_path):
    median = float(script.kamiyama_row(7, np.hypot(REPI_KM, 10))["pgd"])
    job = write_job(
        tmp_path,
        gsim("KamiyamaEtAl1994", sigma=0.6),
        {"PGD": [median / 2, median]},
        minimum_magnitude=6.5,
    )
    assert curves(job)[0, 0, 1] == pytest.approx(-np.expm1(-50 * 0.002 / 2), rel=0.01)


def test_example_study_from_curves_to_the_controlling_earthquake(tmp_path):
    folder = shutil.copytree(ROOT / "examples", tmp_path / "study")
    with calculate(folder / "job_psv.ini") as store:
        level = store["hmaps-stats"][0, 0, 4, 1]
    assert f"PSV(1.0) is {level:.0f} cm/s" in (folder / "README.md").read_text()
    with calculate(folder / "job_disagg.ini") as store:
        shares = store["disagg-stats/Mag_Dist"][0, :, :, 0, 0, 0]
        mags, distances = (store[f"disagg-bins/{name}"][:] for name in ("Mag", "Dist"))
    assert 1 - np.prod(1 - shares) == pytest.approx(0.02, rel=0.01)
    mag, distance = np.unravel_index(shares.argmax(), shares.shape)
    assert (mags[mag : mag + 2].mean(), distances[distance]) == pytest.approx((6.7, 10))
    with calculate(folder / "job_scenario.ini") as store:
        psv = fields(store, "PSV(0.2)", "PSV(1.0)")[1]
        branch = store["events"]["rlz_id"][store["gmf_data/eid"][:]]
        ln_psv = np.log(psv[(store["gmf_data/sid"][:] == 0) & (branch == 0)])
    repi = 111.2 * np.hypot(0.118 * np.cos(np.radians(34.17)), 0.143)
    wanted = moments("PSV", 1, 0, rup_mag=6.7, dist_repi=repi)
    np.testing.assert_allclose([ln_psv.mean(), ln_psv.std()], wanted, atol=0.08)
