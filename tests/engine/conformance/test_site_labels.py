"""Sites that have logic trees of their own."""

import numpy as np
import pytest
from forks import last_calculation, number_of
from jobs import (
    REPI_KM,
    assert_close,
    assert_refused,
    branch_set,
    calculate,
    disaggregated,
    disaggregation,
    gsim,
    mean_curves,
    point_curve,
    to_g,
    write_job,
    write_trees,
)
from openquake.baselib import __version__
from openquake.commonlib.oqvalidation import OqParam
from risk_models import write_risk_model

import trifunac_gsim as tg

pytestmark = pytest.mark.skipif(not hasattr(OqParam, "site_labels"), reason="new in engine 3.24")
follows_labels = pytest.mark.skipif(__version__.startswith("3.24."), reason="3.24 is refused")

LEVELS = np.array([5.0, 20, 50, 100])
BOTH = {"PSV(1.0)": LEVELS, "SA(1.0)": LEVELS * to_g(1)}
RAYLEIGH = [gsim("PSV", distribution="rayleigh")]
SOFT, ROCK = (gsim("PSV", site_class=s) for s in (0, 2))


def labelled_job(folder, default, far, levels, label=1, weights=None, **options):
    """One site, which takes the tree `far` unless its label is 0."""
    site = f"vs30,ilabel\n400,{label}"
    job = write_job(folder, default, levels, site=site, site_labels={"Far": 1}, **options)
    trees = {"Default": branch_set(default), "Far": branch_set(far, weights=weights)}
    write_trees(folder / "gsims.xml", **trees)
    return job


@pytest.mark.parametrize("ours_first", [True, False])
def test_site_labels(tmp_path, ours_first):
    """Each site has a tree of its own, and each GSIM its own kind of site class."""
    models = [RAYLEIGH, ["McVerry2006AscSC"]][:: 1 if ours_first else -1]
    classes = "1C" if ours_first else "C1"
    options = {"site": f"vs30,ilabel,siteclass\n400,0,{classes[0]}\n400,1,{classes[1]}"}
    job = write_job(
        tmp_path, models[0], {"SA(1.0)": BOTH["SA(1.0)"]}, site_labels={"Far": 1}, **options
    )
    write_trees(tmp_path / "gsims.xml", Default=branch_set(models[0]), Far=branch_set(models[1]))
    if __version__.startswith("3.24."):
        assert_refused(job, "engine 3.24 gives every site the default logic tree")
        return
    site = classes.index("1")
    wanted = point_curve("PSV", 1, LEVELS, repi=REPI_KM * (site + 1), exact=True)
    assert_close(mean_curves(job)[site, 0], wanted)


def test_site_label_with_a_gsim_that_lacks_psv(tmp_path):
    options = {"site": "vs30,ilabel,siteclass\n400,0,1\n400,1,1", "site_labels": {"Far": 1}}
    job = write_job(tmp_path, RAYLEIGH, BOTH, **options)
    far = branch_set(["BooreAtkinson2008"])
    write_trees(tmp_path / "gsims.xml", Default=branch_set(RAYLEIGH), Far=far)
    assert_refused(job, r"BooreAtkinson2008 does not give PSV\(1.0\)|engine 3.24 gives")


@follows_labels
@pytest.mark.parametrize(
    "options",
    [
        {"calculation_mode": "event_based"},
        {"postproc_func": "med_gmv.main"},
        disaggregation({"PSV(1.0)": 20}),
    ],
    ids=["fields", "post-processor", "disaggregation"],
)
def test_only_curves_follow_a_label(tmp_path, options):
    levels = None if "iml_disagg" in options else BOTH
    job = labelled_job(tmp_path, [SOFT], [ROCK], levels, **options)
    assert_refused(job, "would give every site the Default logic tree.*labelled Far a job")


@follows_labels
def test_site_without_a_label_can_be_disaggregated(tmp_path):
    job = labelled_job(tmp_path, [SOFT], [ROCK], None, 0, **disaggregation({"PSV(1.0)": 20}))
    with calculate(job) as store:
        assert_close(disaggregated(store)[0], point_curve("PSV", 1, [20], s=0))


@follows_labels
def test_only_the_mean_curve_follows_a_labels_weights(tmp_path):
    trees = {"default": [SOFT, ROCK], "far": [ROCK, SOFT], "levels": {"PSV(1.0)": LEVELS}}
    uneven = {"weights": {"weight": (0.9, 0.1)}}
    rock, soft = (point_curve("PSV", 1, LEVELS, s=s) for s in (2, 0))
    found = mean_curves(labelled_job(tmp_path, **trees, **uneven))
    assert_close(found[0, 0], 0.9 * rock + 0.1 * soft)
    risk = write_risk_model(tmp_path, "classical_risk", "PSV(1.0)", 1000)
    for options in (risk, {"number_of_logic_tree_samples": 4}):
        job = labelled_job(tmp_path, **trees, **uneven, **options)
        assert_refused(job, "the weights of the Default logic tree")
    assert_close(mean_curves(labelled_job(tmp_path, **trees, **risk))[0, 0], (rock + soft) / 2)


@follows_labels
def test_child_must_keep_the_tree_of_each_label(tmp_path):
    job = labelled_job(tmp_path, [SOFT], [ROCK], BOTH, calculation_mode="preclassical")
    with calculate(job) as store:
        parent = "--hc", number_of(store)
    found = mean_curves(labelled_job(tmp_path, [SOFT], [ROCK], BOTH), *parent)
    assert_close(found[0], [point_curve("PSV", 1, LEVELS, s=2)] * 2)
    assert_refused(labelled_job(tmp_path, [SOFT], [SOFT], BOTH), "use the parent's", *parent)


@follows_labels
def test_child_must_keep_its_parents_labels(tmp_path):
    job = labelled_job(tmp_path, [SOFT], [ROCK], BOTH, calculation_mode="preclassical")
    with calculate(job) as store:
        parent = "--hc", number_of(store)
    assert_refused(labelled_job(tmp_path, [SOFT], [ROCK], BOTH, 0), "differ in ilabel", *parent)
    job = write_job(tmp_path, [SOFT], BOTH, site="vs30,ilabel\n400,1")
    assert_refused(job, "differ in the logic trees of site_labels", *parent)
    write_trees(tmp_path / "gsims.xml", Default=branch_set([SOFT]), Far=branch_set([ROCK]))
    assert_close(mean_curves(job, *parent)[0, 0], point_curve("PSV", 1, LEVELS, s=2))


@follows_labels
@pytest.mark.parametrize("label", [0, 1])
def test_child_without_a_site_model_has_its_parents_labels(tmp_path, label):
    with calculate(labelled_job(tmp_path, [SOFT], [ROCK], {"PSV(1.0)": [20]}, label)) as store:
        parent = "--hc", number_of(store)
    options = disaggregation({"PSV(1.0)": 20}) | {"site": None}
    child = write_job(tmp_path, [SOFT], None, **options)
    if label:
        assert_refused(child, "would give every site the Default logic tree", *parent)
        return
    with calculate(child, *parent) as store:
        assert_close(disaggregated(store)[0], point_curve("PSV", 1, [20], s=0))


@follows_labels
def test_branch_of_a_spectrum_names_the_models_of_every_label(tmp_path):
    exact = gsim("PSV", site_class=2, distribution="rayleigh")
    levels = {"PSV(1.0)": np.geomspace(1, 1000, 40)}
    job = labelled_job(tmp_path, [gsim("PSVMMI", site_class=0), SOFT], [exact, ROCK], levels)
    calculate(job).close()
    rows = tg.uniform_risk_spectra(last_calculation(), branches=0, return_periods=475).to_frame()
    row = rows.set_index("statistic").loc["rlz-000"]
    assert row["branch"] == "TrifunacAnderson1978PSVMMI, TrifunacAnderson1978PSV"
    assert row["distribution"] == "lognormal and rayleigh"
    assert_close(point_curve("PSV", 1, row["value"], s=2, exact=True), -np.expm1(-50 / 475))
