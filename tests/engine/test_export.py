"""Exported jobs, run without this package, against the originals and direct integration."""

import re
import shutil

import h5py
import numpy as np
import pytest
from forks import Failure, in_fork
from jobs import (
    CRUST,
    MFD,
    MUTEX,
    POINT,
    RATES,
    SCENARIO,
    calculate,
    calculate_without_us,
    disaggregation,
    exceedance,
    gsim,
    point_curve,
    run,
    run_in_turn,
    write_job,
    write_sources,
)
from kinds_of_job import multi_fault_job
from reference import TABLE_2

import trifunac_gsim as tg

LEVELS = np.geomspace(0.01, 3, 12)
CURVES = {"SA(0.13)": LEVELS, "SA(1.0)": LEVELS}
SITES = "vs30,siteclass,component,mmi\n400,1.0,v,7.0\n500,1,V,7"
SCALED = """[ModifiableGMPE]
gmpe.TrifunacAnderson1978PSV = {damping = 20}
set_scale_median_scalar.scaling_factor = 1.3
set_scale_total_sigma_scalar.scaling_factor = 0.9"""
SPECTRAL = [
    gsim("PSV", damping=2, component="site"),
    gsim("SA", distance="rjb", site_class="vs30"),
    gsim("PSVMMI"),
    gsim("SAMMI", ipe="AllenEtAl2012Rhypo", site_class=0),
    gsim("PSVMMI", mmi="site"),
    gsim("PSV", coeffs_file="../own.csv"),
    SCALED,
    "[BooreAtkinson2008]",
]
PEAKS = [gsim("SA"), gsim("KamiyamaEtAl1994", sigma=0.6), "[BooreAtkinson2008]"]
OPTIONS = {"truncation_level": 3, "minimum_distance": 5, "quantiles": 0.84, "use_rates": "true"}
JOBS = {
    "classical": (SPECTRAL, CURVES, OPTIONS, "hcurves-rlzs"),
    "disaggregation": (
        SPECTRAL[:3],
        None,
        disaggregation({"SA(1.0)": 0.2}),
        "disagg-rlzs/Mag_Dist",
    ),
    "scenario": (gsim("SA"), ["PGA", "PGV", "SA(7.5)"], SCENARIO, "gmf_data"),
    "event_based": (
        PEAKS,
        ["PGA", "PGV"],
        {"calculation_mode": "event_based", "ses_per_logic_tree_path": 10},
        "gmf_data",
    ),
}


def results(store, key):
    if key != "gmf_data":
        return store[key][:]
    data = store[key]
    order = np.lexsort([data["sid"][:], data["eid"][:]])
    return np.array([data[name][:][order] for name in sorted(data.attrs["__pdcolumns__"].split())])


def with_magnitudes(job, first, step):
    mfd = MFD.replace('minMag="5" binWidth="1"', f'minMag="{first}" binWidth="{step}"')
    write_sources(job.parent, {CRUST: POINT.replace(MFD, mfd)})
    return job


@pytest.mark.parametrize("name", JOBS)
def test_exported_job_gives_the_same_without_us(tmp_path, name):
    """The magnitudes have three decimals, and the site model is one that only we can read."""
    models, levels, options, key = JOBS[name]
    shutil.copy(TABLE_2, tmp_path / "own.csv")
    job = write_job(tmp_path / "job", models, levels, site=SITES, **options)
    with_magnitudes(job, 5.125, 0.753)
    with calculate(job) as store:
        wanted = results(store, key)
    exported = in_fork(tg.export_job, job, tmp_path / "out")[0].relative_to(tmp_path / "out")
    shutil.rmtree(job.parent)
    moved = (tmp_path / "out").rename(tmp_path / "moved")
    for path in [*moved.rglob("*.ini"), *moved.rglob("*.xml")]:
        assert not re.search("Trifunac|Kamiyama", path.read_text())
    with calculate_without_us(moved / exported) as store:
        found = results(store, key)
    assert (wanted > 1e-5).sum() > 3
    np.testing.assert_allclose(found[wanted > 1e-5], wanted[wanted > 1e-5], rtol=0.005)


def test_two_exports_in_one_process_keep_their_own_tables(tmp_path):
    exported = []
    for name in ("PSV", "SA"):
        job = write_job(tmp_path / name, [gsim(name, damping=20)], {"SA(1.0)": LEVELS})
        run(tmp_path / "home", "trifunac", "export", job, tmp_path / f"out{name}")
        exported.append(tmp_path / f"out{name}/job.ini")
    for name, kind, job, found in zip(
        ("PSV", "SA"), ("PSA", "SA"), exported, in_fork(run_in_turn, *exported)[0], strict=True
    ):
        wanted = point_curve(kind, 1, LEVELS, damping=20)
        np.testing.assert_allclose(found.ravel(), wanted, rtol=0.005, atol=1e-8)
        with h5py.File(next(job.parent.glob("*.hdf5"))) as table:
            assert table.attrs["branch"] == f"[TrifunacAnderson1978{name}]\ndamping = 20"
            assert (table.attrs["derived"], table.attrs["version"]) == (
                name == "SA",
                tg.__version__,
            )
            assert table["Mw"][-1] >= 9.5 and table["Distances"][-1].min() > 20_000
        assert ("It is derived" in job.with_name("README.md").read_text()) == (name == "SA")


def assert_refused(job, cause):
    before = set(job.parent.parent.iterdir())
    with pytest.raises(Failure, match=f"(Input|Job)Error: .*{cause}"):
        in_fork(tg.export_job, job, job.parent.parent / "out")
    assert set(job.parent.parent.iterdir()) == before


AVERAGE = "[AvgGMPE]\nb1.BooreAtkinson2008.weight = 0.5\nb2.TrifunacAnderson1978PSV.weight = 0.5"


@pytest.mark.parametrize(
    ("models", "options", "cause"),
    [
        ([gsim("PSV", distribution="rayleigh")], {}, 'distribution = "lognormal"'),
        ([gsim("PSV")], {"levels": {"PSV(1.0)": [1, 2]}}, "ask for SA"),
        (PEAKS[1:2], {"levels": {"PGD": [1, 2]}}, "leave out PGD"),
        ([gsim("PSV")], {"site": "siteclass\n0\n2"}, "reads siteclass, in which the sites differ"),
        ([gsim("PSV", site_class="vs30")], {"site": "vs30\n400\n800"}, "reads vs30"),
        (SPECTRAL[:1], {"site": "siteclass,component\n1,H\n1,V"}, "reads component"),
        ([gsim("PSV")], {"horiz_comp_to_geom_mean": "true"}, "does not convert a table"),
        ([gsim("PSV")], SCENARIO | {"with_betw_ratio": 1.4}, "under with_betw_ratio"),
        ([AVERAGE], {}, "AvgGMPE around"),
        ([gsim("PSVMMI", ipe="DowrickRhoades2005Asc")], {}, "magnitude and one distance"),
        (SPECTRAL[::7], {"weights": {"SA(1.0)": [0.2, 0.8]}}, "weights by IMT"),
        (SPECTRAL[7:], {}, "needs no export"),
    ],
)
def test_what_a_table_cannot_carry_is_refused(tmp_path, models, options, cause):
    assert_refused(write_job(tmp_path / "job", models, **{"levels": CURVES} | options), cause)


def test_magnitudes_that_the_engine_cannot_tell_apart_are_refused(tmp_path):
    job = with_magnitudes(write_job(tmp_path / "job", [gsim("PSV")], CURVES), 5.116, 0.004)
    assert_refused(job, "round the magnitudes of the sources to two decimals")


def test_magnitudes_of_four_decimals_are_not_disaggregated(tmp_path):
    job = write_job(tmp_path / "job", [gsim("PSV")], None, **disaggregation({"SA(1.0)": 0.2}))
    assert_refused(with_magnitudes(job, 5.0625, 1), "M 5.0625 to three decimals")


def test_hypocentre_that_a_stock_engine_would_move_is_refused(tmp_path):
    job = write_job(tmp_path / "job", [gsim("SA")], ["PGA"], **SCENARIO)
    rupture = job.with_name("rupture.xml")
    rupture.write_text(rupture.read_text().replace('lon="0" lat="0"', 'lon="0.04" lat="0.001"'))
    assert_refused(job, "would move the hypocentre by 4.45 km")


def test_multi_fault_sources_need_a_distance_to_the_rupture(tmp_path):
    assert_refused(multi_fault_job(tmp_path / "job"), "puts repi at 0 on multi-fault sources")


def test_other_random_numbers_are_announced(tmp_path):
    job = write_job(tmp_path / "job", [gsim("SA"), "[SadighEtAl1997]"], ["PGA"], **SCENARIO)
    exported, said = in_fork(tg.export_job, job, tmp_path / "out")
    assert "but other values" in said and "**Note:**" in exported.with_name("README.md").read_text()


def test_zipped_job_with_a_row_that_no_site_uses(tmp_path):
    models, site = [gsim("PSV")], "siteclass\n1\n2"
    job = write_job(tmp_path / "job", models, {"SA(1.0)": LEVELS}, site=site, sites="0 0.3")
    zipped = shutil.make_archive(tmp_path / "job", "zip", job.parent)
    exported, _ = in_fork(tg.export_job, zipped, tmp_path / "out")
    assert exported == tmp_path / "out/job.ini" and not list(exported.parent.rglob("*.zip"))
    with calculate(exported) as store:
        found = store["hcurves-rlzs"][0, 0, 0]
    np.testing.assert_allclose(found, point_curve("PSA", 1, LEVELS), rtol=0.005, atol=1e-8)


def test_exported_calculation_says_what_it_is(tmp_path):
    levels = {"SA(1.0)": np.geomspace(0.01, 3, 80)}
    job = write_job(tmp_path / "job", gsim("SA", damping=20, site_class="vs30"), levels)
    with calculate_without_us(tg.export_job(job, tmp_path / "copy")) as store:
        file = store.filename
    [row] = tg.uniform_risk_spectra(file, return_periods=475).to_frame().itertuples()
    assert (row.derived, row.damping, row.site_class, row.distance) == (True, 20, 1, "repi")
    rates = [rate * exceedance("SA", 1, row.value, m, damping=20) for m, rate in RATES.items()]
    assert sum(rates) == pytest.approx(1 / 475, rel=0.01) and row.outside_data == 0
    assert row.mean_mag == pytest.approx(np.average(list(RATES), weights=rates), abs=0.01)


def test_exported_mutually_exclusive_sources_get_no_false_earthquake(tmp_path):
    job = write_job(tmp_path / "job", gsim("SA"), {"SA(1.0)": np.geomspace(0.01, 3, 80)})
    write_sources(job.parent, MUTEX)
    with calculate_without_us(tg.export_job(job, tmp_path / "copy")) as store:
        file = store.filename
    with pytest.warns(tg.DataRangeWarning, match="not known how much of the hazard"):
        result = tg.uniform_risk_spectra(file, return_periods=2475)
    assert result.to_frame()["mean_mag"].isna().all() and "mutually exclusive" in result.notes[0]


EVENTS = {"calculation_mode": "event_based", "ses_per_logic_tree_path": 40}


def assert_same_fields(job):
    with calculate(job) as store:
        wanted = results(store, "gmf_data")
    exported, _ = in_fork(tg.export_job, job, job.parent.parent / "out")
    with calculate_without_us(exported) as store:
        np.testing.assert_allclose(results(store, "gmf_data"), wanted, rtol=2e-4)
    assert wanted.shape[1] > 3


def test_blank_option_is_no_option(tmp_path):
    blank = {"ground_motion_correlation_model": "", "ground_motion_correlation_params": ""}
    assert_same_fields(write_job(tmp_path / "job", [gsim("SA")], ["PGA"], **EVENTS, **blank))


def test_fields_of_multi_fault_sources_are_exported(tmp_path):
    assert_same_fields(multi_fault_job(tmp_path / "job", **EVENTS))


def test_existing_folder_is_not_overwritten(tmp_path):
    job = write_job(tmp_path / "job", [gsim("PSV")], CURVES)
    (tmp_path / "out").mkdir()
    (tmp_path / "out/mine.txt").write_text("mine")
    assert_refused(job, "mine.txt is there")
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["mine.txt"]


def test_each_warning_is_printed_once_and_in_our_form(tmp_path):
    models = [gsim("PSV", damping=2), gsim("PSV", damping=10)]
    job = write_job(tmp_path / "job", models, {"SA(1.0)": [0.1, 0.2]})
    source = job.with_name("source.xml")
    source.write_text(source.read_text().replace('minMag="5"', 'minMag="6"'))
    errors = run(tmp_path, "trifunac", "export", job, tmp_path / "out").stderr
    assert "WARNING" not in errors
    assert errors.count("warning: the job reaches M 8") == 1
    assert errors.count("warning: the branches of one region type differ") == 1


@pytest.mark.parametrize("folder", ["../results", "/home/analyst/results"])
def test_results_of_the_copy_stay_in_its_folder(tmp_path, folder):
    job = write_job(tmp_path / "job", [gsim("PSV")], CURVES, export_dir=folder)
    assert "export_dir" not in tg.export_job(job, tmp_path / "out").read_text()
