"""Our commands compute the job that plain `oq run` computes, and say only what they know of it."""

import warnings

import expect
import numpy as np
import pytest
from forks import in_fork
from jobs import (
    CRUST,
    POINT,
    RATES,
    REPI_KM,
    YEARS,
    assert_close,
    branch_set,
    calculate,
    finished,
    gsim,
    hazard,
    mean_curves,
    point_curve,
    write_job,
    write_sources,
    write_trees,
)
from openquake.commonlib.oqvalidation import OqParam
from reference import TABLE_2, moments
from scipy import stats

import trifunac_gsim as tg
from trifunac_gsim.runtime.installation import is_engine

LEVELS = np.geomspace(0.01, 5, 200)
CURVES = {"SA(1.0)": LEVELS}
ASKED = {"kind": "SA", "periods": 1, "return_periods": 2475}
POE = -np.expm1(-YEARS / 2475)
ORDERED = """[ModifiableGMPE]
# First a sigma of 0.5, and then 1.3 times that.
gmpe.{} = {{}}
set_fixed_total_sigma.total_sigma = {{"SA(1.0)" = 0.5}}
set_scale_total_sigma_scalar.scaling_factor = 1.3"""


def by_plain_oq(job):
    """The value at each site."""
    curves = mean_curves(job)[:, 0]
    return np.array([np.interp(-POE, -poes, LEVELS) for poes in curves])


def spectra(job, **asked):
    """The result, with its warnings left in its lists."""
    with warnings.catch_warnings(action="ignore"):
        return tg.uniform_risk_spectra(job, reference=False, **ASKED | asked)


def values(job, **asked):
    return spectra(job, **asked).to_frame()["value"].to_numpy()


def test_linked_job_file_reads_the_inputs_beside_the_link(tmp_path):
    first = write_job(tmp_path / "first", [gsim("PSV")], CURVES, site="siteclass\n2")
    link = write_job(tmp_path / "second", [gsim("PSV")], CURVES, site="siteclass\n0")
    link.unlink()
    link.symlink_to(first)
    written = tg.write_uniform_risk_job(link, tmp_path / "written", **ASKED)
    exported, _ = in_fork(tg.export_job, link, tmp_path / "exported")
    for job in (link, finished(written), finished(exported)):
        assert_close(point_curve("PSA", 1, values(job), s=0), POE)


def test_a_step_up_from_a_linked_folder_is_taken_as_the_engine_takes_it(tmp_path):
    wrapped = '[ModifiableGMPE]\ngmpe.TrifunacAnderson1978PSV.coeffs_file = "../own.csv"'
    job = write_job(tmp_path / "far/job", [wrapped], CURVES, site_model_file="../sites.csv")
    (tmp_path / "near").mkdir()
    (tmp_path / "near/job").symlink_to(job.parent)
    (tmp_path / "near/own.csv").write_text(TABLE_2.read_text())
    for folder, site_class in (("near", 0), ("far", 2)):
        (tmp_path / folder / "sites.csv").write_text(f"lon,lat,siteclass\n0,0.3,{site_class}\n")
    link = tmp_path / "near/job/job.ini"
    written = tg.write_uniform_risk_job(link, tmp_path / "written", **ASKED)
    for found in (by_plain_oq(link), values(link, damping=5), values(finished(written))):
        assert_close(point_curve("PSA", 1, found, s=0), POE)


def test_linked_table_goes_by_the_index_beside_the_link(tmp_path):
    tg.snapshot(tmp_path / "a", "TrifunacAnderson1978PSV", site_class=0)
    tg.snapshot(tmp_path / "b", "TrifunacAnderson1978PSV", site_class=2)
    [link] = (tmp_path / "b").glob("*MEAN.csv")
    link.unlink()
    link.symlink_to(tmp_path / "a" / link.name)
    assert [each.passed for each in tg.verify(link)] == [False]


def with_sigma(level, sigma):
    means = {mag: moments("SA", 1, 1, rup_mag=mag, dist_repi=REPI_KM)[0] for mag in RATES}
    return lambda mag: stats.norm.sf(np.log(level), means[mag], sigma)


@pytest.mark.parametrize("in_a_tree", [True, False])
def test_modifiers_keep_their_order(tmp_path, in_a_tree):
    model = ORDERED.format("TrifunacAnderson1978SAVs30")
    job = write_job(tmp_path / "job", [model] if in_a_tree else model, CURVES)
    unchanged = {"damping": 5, "site_class": 1}
    written = tg.write_uniform_risk_job(job, tmp_path / "out", **ASKED, **unchanged)
    for result in (spectra(job, **unchanged), spectra(finished(job)), spectra(finished(written))):
        [row] = result.to_frame().itertuples()
        exceeds = with_sigma(row.value, 0.5 * 1.3)
        assert_close(hazard(exceeds), POE)
        rates = [rate * exceeds(mag) for mag, rate in RATES.items()]
        assert row.mean_mag == pytest.approx(np.average(list(RATES), weights=rates), abs=0.01)


def test_verify_keeps_the_order_of_modifiers(tmp_path):
    table = tmp_path / "sigma.csv"
    table.write_text("rup_mag,dist_repi,site_vs30,result_type,1.0\n6,30,400,TOTAL_STDDEV,0.65\n")
    [verdict] = tg.verify(table, ORDERED.format("TrifunacAnderson1978SAVs30"))
    assert verdict.computed == pytest.approx(0.5 * 1.3)


def test_ruptures_that_do_not_give_the_curve_back_are_not_believed(tmp_path):
    """The engine stores another GSIM's modifiers in the wrong order, and we leave that alone."""
    result = spectra(finished(write_job(tmp_path, [ORDERED.format("BooreAtkinson2008")], CURVES)))
    [row] = result.to_frame().itertuples()
    if np.isnan(row.mean_mag):
        assert "do not give the calculation's own curve back" in result.notes[0]
    else:  # before 3.25 it stores them as they were written
        assert tuple(map(int, result.engine_version.split("."))) < (3, 25)


def test_written_job_keeps_all_that_was_not_asked(tmp_path):
    models = [ORDERED.format("TrifunacAnderson1978SAVs30"), "\n  [BooreAtkinson2008] # ours too\n"]
    job = write_job(tmp_path / "job", models, CURVES, description="Şile: 100% of it")
    job.write_text(job.read_text().replace("maximum_d", "# from the contract\nmaximum_d"), "utf-8")
    tree = job.with_name("gsims.xml")
    tree.write_text(tree.read_text().replace("<logicTree ", "<!-- agreed --><logicTree "))
    written = tg.write_uniform_risk_job(job, tmp_path / "out", **ASKED, damping=5)
    kept = set(job.read_text("utf-8").splitlines()) & set(written.read_text("utf-8").splitlines())
    assert {"# from the contract", "description = Şile: 100% of it"} <= kept
    before, after = (
        each.with_name("gsims.xml").read_text().splitlines() for each in (job, written)
    )
    assert "<!-- agreed -->" in after[0] and after[1] == before[1] and after[3:-1] == before[3:-1]
    assert after[2].replace(" ", "") == "gmpe.TrifunacAnderson1978SAVs30={damping=5.0}"


TWELVE_SITES = "vs30" + "\n400" * 12  # from 0.3° to 3.6° north
TWO_PLANES = POINT.replace("PointMSR", "WC1994").replace(
    '<nodalPlane probability="1" strike="0" dip="90" rake="0"/>',
    '<nodalPlane probability="0.5" strike="0" dip="90" rake="0"/>'
    '<nodalPlane probability="0.5" strike="170" dip="50" rake="90"/>',
)


@pytest.mark.real_launch
def test_chosen_site_keeps_its_collapsed_point_source(tmp_path, monkeypatch):
    """The far site's ruptures are merged in the whole job. A near site must not undo that."""
    monkeypatch.setenv("OQ_DISTRIBUTE", "processpool")  # its members need the change too
    monkeypatch.setenv("OQ_NUM_CORES", "1")  # each takes seconds to start
    options = {"sites": ", ".join(f"0 {0.05 + 0.1 * k:.2f}" for k in range(12)), "site": None}
    model = [gsim("SA", site_class=1, distance="rjb")]
    job = write_job(tmp_path, model, CURVES, pointsource_distance=10, concurrent_tasks=2, **options)
    # The engine does a single task itself, and sends nothing to its pool.
    write_sources(tmp_path, {CRUST: TWO_PLANES + TWO_PLANES.replace('id="1"', 'id="2"')})
    whole = by_plain_oq(job)
    np.testing.assert_allclose(values(job, sites=[5, 0]), whole[[5, 0]], rtol=0.003)
    job.write_text(
        job.read_text().replace("pointsource_distance = 10", "pointsource_distance = 99")
    )
    assert by_plain_oq(job)[5] > 1.05 * whole[5]


@pytest.mark.parametrize(
    "option", [{"tile_spec": [1, 2]}, {"tiling": "true"}, {"override_vs30": "200 900"}], ids=str
)
def test_options_on_the_sites_have_their_effect_once(tmp_path, option):
    if "override_vs30" in option and is_engine("3.23"):
        pytest.skip("that engine takes only one override_vs30")
    site = "vs30" + "\n-999" * 12 if "override_vs30" in option else TWELVE_SITES
    job = write_job(tmp_path, [gsim("SA", site_class="vs30")], CURVES, site=site, **option)
    [row] = spectra(job, sites=1).to_frame().itertuples()
    assert row.value == pytest.approx(by_plain_oq(job)[1], rel=0.003) and row.mean_mag > 5


def test_hazard_without_scatter_still_gets_its_warning(tmp_path):
    job = write_job(tmp_path, [gsim("SA")], CURVES, truncation_level=0)
    write_sources(tmp_path, {CRUST: POINT.replace('minMag="5"', 'minMag="6"')})
    with pytest.warns(tg.DataRangeWarning, match="over half of the hazard"):
        [row] = tg.uniform_risk_spectra(job, reference=False, **ASKED).to_frame().itertuples()
    median = np.exp(moments("SA", 1, 1, rup_mag=8, dist_repi=REPI_KM)[0])
    assert (row.value, row.mean_mag, row.outside_data) == pytest.approx((median, 8, 1), rel=0.01)


def test_an_empty_share_leaves_the_jobs_own_warning(tmp_path):
    job = write_job(tmp_path, [gsim("SA")], {"SA(1.0)": [0.01, 0.02]})
    write_sources(tmp_path, {CRUST: POINT.replace('minMag="5"', 'minMag="6"')})
    with (
        pytest.warns(tg.UsageWarning, match="above the highest level"),
        pytest.warns(tg.DataRangeWarning, match="source 1 reaches M 8"),
    ):
        [row] = tg.uniform_risk_spectra(finished(job), **ASKED).to_frame().itertuples()
    assert np.isnan(row.outside_data) and row.status == "above the highest level"


def test_source_that_reaches_only_other_sites_is_no_slip(tmp_path):
    job = write_job(tmp_path, [gsim("SA", site_class=1)], CURVES, site=TWELVE_SITES)
    north = POINT.replace(">0 0<", ">0 4<").replace('id="1"', 'id="2"')
    write_sources(tmp_path, {CRUST: POINT + north})
    result = spectra(job, sites=0)
    assert_close(point_curve("SA", 1, result.to_frame()["value"][0]), POE)
    assert not result.warnings


@pytest.mark.skipif(not hasattr(OqParam, "site_labels"), reason="new in engine 3.24")
@expect.OUTSIDE_DATA
def test_misnumbered_label_is_named_as_the_cause(tmp_path):
    if is_engine("3.24"):
        pytest.skip("we refuse site labels there")
    site = "vs30,ilabel\n400,0\n400,2"
    job = write_job(tmp_path, ["x"], CURVES, site=site, site_labels={"Soft": 2})
    trees = {"Default": gsim("SA", site_class=1), "Soft": gsim("SA", site_class=0)}
    write_trees(tmp_path / "gsims.xml", **{name: branch_set([x]) for name, x in trees.items()})
    with calculate(job) as store:
        file, log = store.filename, store.output
        assert not store["hcurves-stats"][1].any()
    result = spectra(file)
    said = " ".join(result.warnings)
    assert "numbers the labels by their order" in log and "skips an ilabel above 1" in said
    assert "longitude" not in said
    assert_close(point_curve("SA", 1, result.to_frame()["value"][0]), POE)


def test_levels_that_begin_too_high_are_not_blamed_on_the_coordinates(tmp_path):
    job = write_job(tmp_path, [gsim("SA")], {"SA(1.0)": [50, 60]}, truncation_level=1)
    with pytest.raises(tg.InputError, match="sources are in reach.*lowest level is too high"):
        tg.uniform_risk_spectra(finished(job))


@pytest.mark.parametrize("held", [[1.0], [0.3, 1.0]])
def test_exported_job_gives_only_the_periods_of_its_tables(tmp_path, held):
    job = write_job(tmp_path / "job", [gsim("PSV")], {f"SA({x})": LEVELS for x in held})
    exported, _ = in_fork(tg.export_job, job, tmp_path / "exported")
    frame = spectra(exported, periods=None).to_frame()
    assert frame["period"].tolist() == [0.2, *held]  # every table gets 0.2 s
    for period, value in zip(frame["period"], frame["value"], strict=True):
        assert_close(point_curve("PSA", period, value), POE)
    with pytest.raises(tg.InputError, match="1 s, and not 0.5 s: .* original job"):
        tg.write_uniform_risk_job(exported, tmp_path / "written", periods=0.5)
    exported.write_text(exported.read_text().replace("SA(1.0)", "SA(0.5)"))
    [warning] = spectra(finished(exported), periods=0.5).warnings
    assert "do not hold 0.5 s" in warning


def test_multi_gmpe_is_described_by_the_member_for_each_imt(tmp_path):
    model = """[MultiGMPE."PGA".BooreAtkinson2008]
[MultiGMPE."SA(1.0)".TrifunacAnderson1978SA]
damping = 2"""
    job = write_job(tmp_path, [model], {"PGA": LEVELS})  # the engine takes one IMT at a time
    [peak] = spectra(finished(job), periods=0).to_frame().itertuples()
    assert (
        peak.our_share == 0
        and not peak.derived
        and peak.damping == 5
        and np.isnan(peak.outside_data)
    )
    [ours] = spectra(job, damping=10).to_frame().itertuples()
    assert ours.derived and ours.damping == 10
    assert_close(point_curve("SA", 1, ours.value, damping=10), POE)


def test_branches_that_an_override_makes_the_same_become_one(tmp_path):
    models = [gsim("PSV", damping=2), gsim("PSV", damping=10), gsim("PSV", site_class=0)]
    job = write_job(tmp_path, models, CURVES, weights={"weight": [0.3, 0.5, 0.2]})
    result = spectra(job, damping=5)
    [value] = result.to_frame()["value"]
    assert_close(0.8 * point_curve("PSA", 1, value) + 0.2 * point_curve("PSA", 1, value, s=0), POE)
    assert "ActiveSh0 and ActiveSh1 the same" in result.notes[0]


def test_region_types_that_differ_in_quantity_get_a_warning(tmp_path):
    job = write_job(tmp_path, [gsim("PSV")], CURVES)
    write_sources(tmp_path, {CRUST: POINT, "Stable": POINT.replace('id="1"', 'id="2"')})
    for other, named in (
        (gsim("PSV"), []),
        (gsim("SA", damping=10), ["TrifunacAnderson1978SA"]),
        ("NathEtAl2012Upper", ["NathEtAl2012Upper"]),  # the engine says that it is vertical
    ):
        stable = branch_set([other], "Stable")
        write_trees(tmp_path / "gsims.xml", t=branch_set([gsim("PSV")]) + stable)
        said = [x for x in spectra(finished(job)).warnings if "region types differ" in x]
        assert [each.split()[-1] for each in said] == named


@pytest.mark.parametrize(
    ("models", "options", "cause"),
    [
        ([gsim("PSV"), gsim("SA")], {"weights": {"weight": [0.4, 0.5]}}, "add up to 0.9: make"),
        ([gsim("PSV")], {"truncation_level": "three"}, "cannot write the job: .*three"),
        ([gsim("NRCan15SiteTerm", gmpe_name="TrifunacAnderson1978SAVs30")], {}, "out `site_class`"),
    ],
)
def test_job_that_cannot_be_written_is_refused_with_its_cause(tmp_path, models, options, cause):
    job = write_job(tmp_path / "job", models, CURVES, **options)
    with pytest.raises(tg.InputError, match=cause):
        tg.write_uniform_risk_job(job, tmp_path / "written", **ASKED, site_class=2)
    assert not (tmp_path / "written").exists()
