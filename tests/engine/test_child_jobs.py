"""A job run with --hc gives what its own file asks for, or is refused."""

import h5py
import numpy as np
import pytest
from forks import in_fork, last_calculation, number_of, oq
from jobs import (
    RATES,
    REPI_KM,
    assert_close,
    assert_refused,
    calculate,
    curves,
    disaggregated,
    disaggregation,
    exceedance,
    fields,
    gsim,
    hazard,
    mean_curves,
    point_curve,
    write_job,
)
from openquake.baselib import __version__
from openquake.calculators import base
from reference import moments
from risk_models import write_risk_model
from scipy import optimize

import trifunac_gsim as tg

LEVELS = np.array([5.0, 20, 50, 100])
BY_VS30 = ["TrifunacAnderson1978PSVVs30"]
TWO_SITES = {"site": None, "sites": "0 0.3, 0 0.6"}
EVENTS = {"calculation_mode": "event_based", "ses_per_logic_tree_path": 5, "truncation_level": 0}
PICKS_PARENTS_SITES = __version__.startswith(("3.23.", "3.24."))
TWO_CLASSES = [gsim("PSV", site_class=s) for s in (0, 2)]


def parent_of(folder, models, levels, **options):
    with calculate(write_job(folder, models, levels, **options)) as store:
        return "--hc", number_of(store)


def scaled(factor):
    return (
        "[ModifiableGMPE]\ngmpe.TrifunacAnderson1978PSV = {}\n"
        f"set_scale_median_scalar.scaling_factor = {factor}"
    )


@pytest.mark.parametrize(
    "change",
    [
        {"models": [scaled(1.5), "BooreAtkinson2008"]},
        {"models": [scaled(2), "AkkarEtAlRjb2014"]},
        {"models": [scaled(2)]},
        {"weights": {"weight": (0.9, 0.1)}},
        {"weights": {"SA(1.0)": (0.9, 0.1)}},
    ],
    ids=["modifier", "other branch", "fewer", "weights", "weights by IMT"],
)
def test_child_must_keep_its_parents_tree(tmp_path, change):
    tree = {"models": [scaled(2), "BooreAtkinson2008"], "levels": {"SA(1.0)": [0.1]}}
    parent = parent_of(tmp_path, **tree, calculation_mode="preclassical")
    assert_refused(write_job(tmp_path, **tree | change), "would use the parent's", *parent)


def test_same_tree_may_be_written_in_another_way(tmp_path):
    levels = {"PSV(1.0)": LEVELS}
    parent = parent_of(tmp_path, [scaled(2), gsim("PSV")], levels, calculation_mode="preclassical")
    weights = {"PSV(1.0)": (0.5, 0.5)}
    child = write_job(tmp_path, [gsim("PSV", damping=5), scaled(2.0)], levels, weights)
    wanted = np.mean([point_curve("PSV", 1, LEVELS / factor) for factor in (1, 2)], axis=0)
    assert_close(mean_curves(child, *parent)[0, 0], wanted)


def test_child_of_a_collapsed_tree(tmp_path):
    job = {"levels": {"PSV(1.0)": LEVELS}, "collapse_gsim_logic_tree": "ActiveSh"}
    parent = parent_of(tmp_path, TWO_CLASSES, **job, calculation_mode="preclassical")
    wanted = hazard(lambda m: np.mean([exceedance("PSV", 1, LEVELS, m, s=s) for s in (0, 2)], 0))
    assert_close(curves(write_job(tmp_path, TWO_CLASSES, **job), *parent)[0, 0], wanted)
    other = write_job(tmp_path, TWO_CLASSES, weights={"weight": (0.9, 0.1)}, **job)
    assert_refused(other, "would use the parent's", *parent)


def test_child_of_a_sampled_tree_that_had_weights_by_imt(tmp_path):
    job = {"levels": {"PSV(1.0)": LEVELS}, "number_of_logic_tree_samples": 2}
    job["weights"] = {"weight": (1, 0), "PSV(1.0)": (0.5, 0.5)}
    parent = parent_of(tmp_path, TWO_CLASSES, **job, calculation_mode="preclassical")
    found = mean_curves(write_job(tmp_path, TWO_CLASSES, **job), *parent)
    assert_close(found[0, 0], point_curve("PSV", 1, LEVELS, s=0))


@pytest.mark.parametrize(
    ("models", "before", "after", "column"),
    [
        ([gsim("PSV")], {}, {"site": "vs30,siteclass\n400,2"}, "siteclass"),
        (BY_VS30, {"site": None}, {"reference_vs30_value": 800}, "vs30"),
        (BY_VS30, {}, {"override_vs30": 800}, "vs30"),
        (BY_VS30, {}, {"site": None, "reference_vs30_value": 800}, "vs30"),
        (BY_VS30, TWO_SITES, {"sites": "0 0.3, 0 0.61"}, "lat"),
        (BY_VS30, TWO_SITES, {"sites": "0 0.3"}, "number"),
    ],
)
def test_child_must_keep_its_parents_sites(tmp_path, models, before, after, column):
    if column == "lat" and PICKS_PARENTS_SITES:
        pytest.skip("this engine picks from the parent's sites, and keeps their coordinates")
    levels = {"PSV(1.0)": LEVELS}
    parent = parent_of(tmp_path, models, levels, calculation_mode="preclassical", **before)
    child = write_job(tmp_path, models, levels, **before | after)
    assert_refused(child, f"differ in {column}, and the engine", *parent)
    child = write_job(tmp_path, models, levels, **before)
    assert_close(curves(child, *parent)[0, 0], point_curve("PSV", 1, LEVELS))


def test_reference_value_may_repeat_the_parents_site_model(tmp_path):
    levels = {"PSV(1.0)": LEVELS}
    parent = parent_of(tmp_path, BY_VS30, levels, calculation_mode="preclassical")
    child = write_job(tmp_path, BY_VS30, levels, site=None, reference_vs30_value=400)
    assert_close(curves(child, *parent)[0, 0], point_curve("PSV", 1, LEVELS))


def test_spectra_of_a_grandchild_name_the_models_of_the_first_job(tmp_path):
    models = [gsim("PSV", site_class=s, damping=2, distribution="rayleigh") for s in (0, 2)]
    levels = {"PSV(1.0)": np.geomspace(1, 1000, 40)}
    parent = parent_of(tmp_path, models, levels, calculation_mode="preclassical")
    for _ in range(2):
        with calculate(write_job(tmp_path, models, levels), *parent) as store:
            parent = "--hc", number_of(store)
    rows, _ = in_fork(_spectra_of_branches, number_of(last_calculation()))
    assert list(rows["statistic"]) == ["mean", "rlz-000", "rlz-001"]
    assert set(zip(rows["damping"], rows["distribution"], strict=True)) == {(2, "rayleigh")}
    for level, s in zip(rows["value"][1:], (0, 2), strict=True):
        found = point_curve("PSV", 1, level, s=s, damping=2, exact=True)
        assert_close(found, -np.expm1(-50 / 475))


def _spectra_of_branches(calculation):
    return tg.uniform_risk_spectra(calculation, branches="all", return_periods=475).to_frame()


def test_disaggregation_of_some_of_the_parents_sites(tmp_path):
    """The engine goes by a site's number, so only the first ones are found."""
    levels = {"PSV(1.0)": [20]}
    parent = parent_of(tmp_path, BY_VS30, levels, **TWO_SITES)
    options = disaggregation({"PSV(1.0)": 20}) | {"site": None}
    with calculate(write_job(tmp_path, BY_VS30, None, **options), *parent) as store:
        assert_close(disaggregated(store)[0], point_curve("PSV", 1, [20]))
    second = write_job(tmp_path, BY_VS30, None, sites="0 0.6", **options)
    assert_refused(second, "KeyError" if PICKS_PARENTS_SITES else "differ in lat", *parent)


def test_fields_take_another_vs30_only_from_a_site_model(tmp_path):
    job = {"levels": ["PSV(1.0)"], "site": None} | EVENTS
    parent = parent_of(tmp_path, BY_VS30, ground_motion_fields="false", **job)
    child = write_job(tmp_path, BY_VS30, reference_vs30_value=900, **job)
    assert_refused(child, "differ in vs30", *parent)
    with calculate(write_job(tmp_path, BY_VS30, **job | {"site": "vs30\n900"}), *parent) as store:
        found = fields(store, "PSV(1.0)")[0].min()
    assert_close(found, np.exp(moments("PSV", 1, 2, rup_mag=5, dist_repi=REPI_KM)[0]))


def test_losses_from_a_parents_ruptures_never_take_its_vs30_for_their_own(tmp_path):
    """The one asset is at the first of two sites."""
    job = {"levels": ["PSV(1.0)"], "site": "vs30\n400\n400"} | EVENTS
    parent = parent_of(tmp_path, BY_VS30, ground_motion_fields="false", **job)
    job |= write_risk_model(tmp_path, "event_based_risk", "PSV(1.0)", 1000)

    def loss(*arguments, **changes):
        with calculate(write_job(tmp_path, BY_VS30, **job | changes), *arguments) as store:
            return store["aggrisk/loss"][:]

    assert_close(loss(*parent), loss())
    rock = {"site": "vs30\n900\n400"}
    if PICKS_PARENTS_SITES:
        assert_close(loss(*parent, **rock), loss(**rock))
    else:
        assert_refused(write_job(tmp_path, BY_VS30, **job | rock), "differ in vs30", *parent)


@pytest.mark.skipif(not hasattr(base, "fix_hc_id"), reason="this engine has no such parents")
def test_parent_given_as_a_job_file(tmp_path):
    levels = {"PSV(1.0)": LEVELS}
    write_job(tmp_path, gsim("PSV"), levels, name="parent.ini", calculation_mode="preclassical")
    job = write_job(tmp_path, [gsim("PSV", damping=20)], levels, hazard_calculation_id="parent.ini")
    assert_refused(job, "would use the parent's")
    job = write_job(tmp_path, [gsim("PSV")], levels, hazard_calculation_id="parent.ini")
    oq("run", job)
    with h5py.File(
        last_calculation().with_name(f"calc_{number_of(last_calculation()) - 1}.hdf5")
    ) as child:
        assert_close(child["hcurves-rlzs"][0, 0, 0], point_curve("PSV", 1, LEVELS))


@pytest.mark.parametrize(("shape", "imts"), [("lognormal", ["PSV(1.0)"]), ("rayleigh", None)])
def test_fields_from_a_parents_ruptures(tmp_path, shape, imts):
    events = {
        "calculation_mode": "event_based",
        "ses_per_logic_tree_path": 50,
        "truncation_level": 0,
    }
    models = [gsim("PSV", distribution=shape)]
    parent = parent_of(tmp_path, models, imts, ground_motion_fields="false", **events)
    child = write_job(tmp_path, None, ["PSV(1.0)"], source_model_logic_tree_file=None, **events)
    with calculate(child, *parent) as store:
        found = np.unique(fields(store, "PSV(1.0)")[0].round(3))

    def above_half(level, mag):  # with no scatter, each event gives its median
        return exceedance("PSV", 1, level, mag, exact=shape == "rayleigh") - 0.5

    assert_close(found, [optimize.brentq(above_half, 0.1, 1000, (mag,)) for mag in RATES])


def test_child_that_names_no_gsim_makes_a_map(tmp_path):
    levels = {"PSV(1.0)": np.geomspace(1, 1000, 60)}
    with calculate(write_job(tmp_path, [gsim("PSV")], levels, poes=0.5)) as store:
        parent = number_of(store)
    child = write_job(tmp_path, None, levels, source_model_logic_tree_file=None, poes=0.1)
    with calculate(child, "--hc", parent) as store:
        wanted = optimize.brentq(lambda level: point_curve("PSV", 1, level) - 0.1, 1, 1000)
        assert_close(store["hmaps-stats"][0, 0, 0, 0], wanted)


def test_child_of_a_rayleigh_parent_is_checked(tmp_path):
    levels = {"SA(1.0)": [0.1, 0.2]}
    with calculate(write_job(tmp_path, [gsim("PSV", distribution="rayleigh")], levels)) as store:
        parent = number_of(store)
    options = {"source_model_logic_tree_file": None, "postproc_func": "med_gmv.main"}
    child = write_job(tmp_path, None, levels, **options)
    assert_refused(child, 'rayleigh" cannot be used with .*med_gmv', "--hc", parent)
