"""Branches of weight 0, weights by IMT, and region types."""

import numpy as np
import pytest
from forks import number_of
from jobs import (
    CRUST,
    POINT,
    REPI_KM,
    SCENARIO,
    assert_close,
    assert_refused,
    branch_set,
    calculate,
    disaggregated,
    disaggregation,
    evaluate,
    fields,
    gsim,
    hazard,
    mean_curves,
    point_curve,
    to_g,
    write_job,
    write_sources,
    write_trees,
)
from openquake.hazardlib.gsim.base import registry
from reference import moments
from risk_models import write_risk_model
from scipy import stats

PSV_LEVELS, G_LEVELS = np.array([1.0, 5, 20]), np.array([0.003, 0.03, 0.1])
OURS, BOORE = gsim("PSV"), "BooreAtkinson2008"
SPLIT = "[ModifiableGMPE]\ngmpe.TrifunacAnderson1978PSV = {}\nadd_between_within_stds.with_betw_ratio = 1.4"  # noqa: E501
AVERAGED = "[AvgPoeGMPE.a.TrifunacAnderson1978PSV]\nweight = 1.0"
NO_PGA = {"PGA": (0, 1)}


def boore_curve(imt, levels):
    def sf(mag):
        return stats.norm.sf(
            np.log(levels), *evaluate(BOORE, [imt], mag=mag, rjb=REPI_KM, vs30=400)
        )

    return hazard(sf)


@pytest.mark.parametrize(
    ("model", "imt", "options"),
    [
        (OURS, "SA(10.0)", {}),
        (gsim("PSV", distribution="rayleigh"), "SA(10.0)", {}),
        (SPLIT, "PGA", {}),
        (AVERAGED, "PGA", {}),
        (OURS, "PGV", {"with_betw_ratio": 1.4}),
    ],
    ids=["period", "rayleigh", "wrapped", "averaged", "with_betw_ratio"],
)
def test_our_branch_lacks_an_imt_of_weight_0(tmp_path, model, imt, options):
    levels = {imt: G_LEVELS, "SA(1.0)": G_LEVELS}
    job = write_job(tmp_path, [model, BOORE], levels, {imt: (0, 1)}, **options)
    with calculate(job) as store:
        found = store["hcurves-stats"][0, 0][:: -1 if imt == "SA(10.0)" else 1]
        assert f"does not give {imt} and has weight 0" in store.output
    ours = point_curve("PSA", 1, G_LEVELS, exact="rayleigh" in model)
    assert_close(found, [boore_curve(imt, G_LEVELS), (ours + boore_curve("SA(1.0)", G_LEVELS)) / 2])


@pytest.mark.parametrize("imt", ["PSV(7.5)", "SA(7.5)"])
def test_other_branch_lacks_an_imt_of_weight_0(tmp_path, imt):
    levels = PSV_LEVELS * (to_g(7.5) if imt[0] == "S" else 1)
    job = write_job(tmp_path, [OURS, "AkkarEtAlRjb2014"], {imt: levels}, {imt: (1, 0)})
    assert_close(mean_curves(job)[0, 0], point_curve("PSV", 7.5, PSV_LEVELS))


@pytest.mark.parametrize("other", sorted({BOORE, "DummyGMPE"} & set(registry)))
def test_branch_of_no_weight_at_all(tmp_path, other):
    job = write_job(tmp_path, [OURS, other], {"PSV(1.0)": PSV_LEVELS}, {"weight": (1, 0)})
    with calculate(job) as store:
        assert_close(store["hcurves-stats"][0, 0, 0], point_curve("PSV", 1, PSV_LEVELS))
        assert other != BOORE or not store["hcurves-rlzs"][0, 1].any()  # and not its SA in g


def test_branch_of_no_weight_in_fields(tmp_path):
    options = SCENARIO | {"truncation_level": 0}
    job = write_job(tmp_path, [OURS, BOORE], ["PSV(1.0)"], {"weight": (1, 0)}, **options)
    with calculate(job) as store:
        median = np.exp(moments("PSV", 1, 1, rup_mag=6, dist_repi=REPI_KM)[0])
        assert_close(fields(store, "PSV(1.0)")[0].sum(), median)
        assert_close(store["avg_gmf"][0, 0, 0], median)


@pytest.mark.parametrize("mode", ["classical_risk", "classical_damage", "classical_bcr"])
@pytest.mark.parametrize("weights", [(0, 1), (0.2, 0.8)])
def test_risk_would_ignore_weights_by_imt(tmp_path, mode, weights):
    options = write_risk_model(tmp_path, mode, "PGA", 1)
    job = write_job(tmp_path, [gsim("SA"), BOORE], {"PGA": G_LEVELS}, {"PGA": weights}, **options)
    assert_refused(job, f"{mode} would ignore the logic tree's weights for PGA.*job of its own")


def test_risk_from_a_parent_with_weights_by_imt(tmp_path):
    levels = dict.fromkeys(["PGA", "SA(1.0)"], np.geomspace(0.001, 1, 20))
    with calculate(write_job(tmp_path, [OURS, BOORE], levels, NO_PGA)) as store:
        parent = number_of(store)

    def child(imt):
        options = write_risk_model(tmp_path, "classical_risk", imt, 1)
        return write_job(tmp_path, None, levels, source_model_logic_tree_file=None, **options)

    assert_refused(child("PGA"), "would ignore the logic tree's weights for PGA", "--hc", parent)
    with calculate(child("SA(1.0)"), "--hc", parent) as store:
        by_branch = store["avg_losses-rlzs/structural"][0]
        assert by_branch.all()
        assert_close(store["avg_losses-stats/structural"][0, 0], by_branch.mean())


@pytest.mark.parametrize(
    "options",
    [
        disaggregation({"PGA": 0.03}),
        {"quantiles": 0.16},
        {"use_rates": "true"},
        {"collapse_gsim_logic_tree": "ActiveSh"},
        {"calculation_mode": "event_based", "hazard_curves_from_gmfs": "true"},
        {"postproc_func": "median_spectrum.main"},
    ],
    ids=lambda options: list(options)[-1],
)
def test_option_would_ignore_weights_by_imt(tmp_path, options):
    levels = None if "iml_disagg" in options else {"PGA": G_LEVELS}
    job = write_job(tmp_path, [OURS, BOORE], levels, NO_PGA, **options)
    assert_refused(job, "would (ignore|count).* weights for PGA: compute PGA in a job of its own")


def test_disaggregation_of_one_branch_needs_no_weights(tmp_path):
    options = disaggregation({"PGA": 0.03}) | {"rlz_index": 1, "num_rlzs_disagg": 1}
    with calculate(write_job(tmp_path, [OURS, BOORE], None, NO_PGA, **options)) as store:
        assert_close(disaggregated(store)[0, 0], boore_curve("PGA", 0.03))


@pytest.mark.parametrize(
    ("weights", "options"),
    [
        (NO_PGA, SCENARIO),
        (NO_PGA, {"number_of_logic_tree_samples": 4}),
        ({"weight": (0, 1)}, {"quantiles": 0.16}),
    ],
    ids=["fields", "sampling", "quantiles"],
)
def test_weight_0_is_not_advised_where_it_would_not_help(tmp_path, weights, options):
    job = write_job(tmp_path, [OURS, BOORE], {"PGA": G_LEVELS}, weights, **options)
    assert_refused(job, "does not give PGA.*with branches that give it$")


def test_fields_warn_that_averages_take_plain_weights(tmp_path):
    options = SCENARIO | {"truncation_level": 0}
    job = write_job(tmp_path, [gsim("SA"), BOORE], ["PGA"], {"PGA": (0.2, 0.8)}, **options)
    with calculate(job) as store:
        median = np.exp(moments("PGA", 0.04, 1, rup_mag=6, dist_repi=REPI_KM)[0])
        assert np.isclose(fields(store, "PGA")[0], median, rtol=0.01).sum() == 1
        assert store.output.count("averages take the plain weights") == 1


def test_every_branch_has_weight_0(tmp_path):
    job = write_job(tmp_path, [OURS], {"PGA": G_LEVELS}, {"PGA": [0]})
    assert_refused(job, "every branch of one region type has weight 0 for PGA")


def two_regions(folder, volcanic, levels, crust=None, with_source=True):
    job = write_job(folder, [OURS], levels)
    write_trees(folder / "gsims.xml", t=(crust or branch_set([OURS])) + volcanic)
    if with_source:
        write_sources(folder, {CRUST: POINT, "Volcanic": POINT.replace('id="1"', 'id="2"')})
    return job


def test_region_type_without_sources_may_have_any_gsim(tmp_path):
    others, levels = branch_set([BOORE, "McVerry2006AscSC"], "Volcanic"), {"PSV(1.0)": PSV_LEVELS}
    job = two_regions(tmp_path, others, levels, with_source=False)
    assert_close(mean_curves(job)[0, 0], point_curve("PSV", 1, PSV_LEVELS))
    assert_refused(two_regions(tmp_path, others, levels), rf"{BOORE} does not give PSV\(1.0\)")


def test_site_class_is_not_shared_across_region_types(tmp_path):
    job = two_regions(tmp_path, branch_set(["McVerry2006AscSC"], "Volcanic"), {"SA(1.0)": G_LEVELS})
    assert_refused(job, "McVerry2006AscSC reads classes of its own")


def test_advised_weights_hold_with_a_second_region_type(tmp_path):
    """The second set has no weights by IMT, so its plain ones must count."""
    volcanic = branch_set([gsim("SA", site_class=0), BOORE], "Volcanic", {"weight": (0.1, 0.9)})
    levels = {"PGA": G_LEVELS}
    advice = '<uncertaintyWeight imt="PGA">0</uncertaintyWeight>'
    assert_refused(two_regions(tmp_path, volcanic, levels, branch_set([OURS, BOORE])), advice)
    job = two_regions(tmp_path, volcanic, levels, branch_set([OURS, BOORE], weights=NO_PGA))
    boore = boore_curve("PGA", G_LEVELS)
    second = 0.1 * point_curve("PGA", 0.04, G_LEVELS, s=0) + 0.9 * boore
    assert_close(mean_curves(job)[0, 0], 1 - (1 - boore) * (1 - second))
