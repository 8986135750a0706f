"""The review of a design spectrum with a job: against direct integration, and plain `oq`."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from jobs import (
    CRUST,
    POINT,
    YEARS,
    branch_set,
    exceedance,
    finished,
    gsim,
    hazard,
    mean_curves,
    to_g,
    write_job,
    write_sources,
    write_trees,
)
from pages import Page
from scipy import optimize

import trifunac_gsim as tg

ANY = {"PGA": [0.1]}
MODERN = ["BooreEtAl2014", "AkkarEtAlRjb2014", "BindiEtAl2014Rjb"]
DEEP = "Subduction Interface"
SOUTH = POINT.replace(">0 0<", ">0 -0.2<").replace('id="1"', 'id="2"')
DESIGN = pd.DataFrame({"period": [0.2, 1], "SA (g)": [0.3, 0.25]})


def study(job, kind="SA", periods=(0.2, 1), design=DESIGN, **asked):
    asked = {"return_periods": 2475, "reference": False} | asked
    with warnings.catch_warnings(action="ignore"):  # they are in its lists too
        return tg.uniform_risk_spectra(job, kind, periods=periods, design_spectrum=design, **asked)


def in_years(poes):
    with np.errstate(divide="ignore"):
        return -YEARS / np.log1p(-np.asarray(poes, float))


def years_of(level_g, period, truncation=99, **details):
    return in_years(hazard(lambda m: exceedance("PSA", period, level_g, m, **details), truncation))


@pytest.mark.parametrize("truncation", [99, 3])
@pytest.mark.parametrize("shape", ["lognormal", "rayleigh"])
def test_return_periods_from_100_to_a_million_years(tmp_path, shape, truncation):
    periods, years = [0.1, 0.3, 1, 3, 7.5], [1e4, 100, 1e6, 1e3, 1e5]

    def excess(level, period, wanted):
        return 1 / years_of(level, period, truncation, exact=shape == "rayleigh") - 1 / wanted

    levels = [optimize.brentq(excess, 1e-4, 10, each) for each in zip(periods, years, strict=True)]
    design = pd.DataFrame({"frequency": np.divide(1, periods), "PSA (g)": levels})
    job = write_job(tmp_path, gsim("PSV", distribution=shape), ANY, truncation_level=truncation)
    said = []
    result = study(job, "PSV", periods, design, progress=said.append, length_unit="in")
    frame = result.to_frame()
    np.testing.assert_allclose(frame["design_return_period"], years, rtol=0.01)
    np.testing.assert_allclose(frame["design_value"] * 2.54 * to_g(frame["period"]), levels)
    assert set(frame["design_status"]) == {"ok"} and set(frame["unit"]) == {"in/s"}
    assert not any("again" in line for line in said)
    for row in frame.itertuples():
        level_g = row.value * 2.54 * to_g(row.period)
        assert excess(level_g, row.period, 2475) == pytest.approx(0, abs=0.02 / 2475)
    curves = result.curves_to_frame()
    at_design = curves[np.isclose(curves["level"], frame["design_value"][2], 1e-6)]
    assert at_design["annual_rate"].item() == pytest.approx(1e-6, rel=0.01)


def test_each_site_branch_and_damping_has_its_own_curve_and_its_like_spectrum(tmp_path):
    """With no scatter the curves fall in steps, so no interpolation could give these."""
    models = [gsim("PSV", component="site", site_class=s) for s in (0, 2)]
    job = write_job(tmp_path, models, ANY, site="component\nH\nV", truncation_level=0)
    job.with_name("sites.csv").write_text("lon,lat,component\n0,0.3,H\n0,-0.3,V\n")
    rows, wanted = [], {}
    for v, damping in (("H", 2), ("V", 2), ("H", 10)):
        medians = [
            optimize.brentq(lambda x, k=k: exceedance("PSA", 1, x, 6, **k) - 0.5, 1e-4, 10)
            for k in ({"s": s, "v": v, "damping": damping} for s in (0, 2))
        ]
        rows.append((1, 0.999 * max(medians), damping, v))
        wanted[v, damping] = [1 / 0.012 if x == max(medians) else 1 / 0.002 for x in medians]
    design = pd.DataFrame(rows, columns=["period", "SA (g)", "damping", "component"])
    frame = study(job, periods=1, design=design, damping=[2, 10], branches="all").to_frame()
    for (component, damping), own in frame.groupby(["component", "damping"]):
        of_branches = wanted.get((component[0].upper(), damping), [np.nan] * 2)
        mean = in_years(np.mean(-np.expm1(-YEARS / np.array(of_branches))))
        np.testing.assert_allclose(own["design_return_period"], [mean, *of_branches], rtol=0.001)
    assert frame["design_status"].value_counts().to_dict() == {"ok": 9, "": 3}


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"truncation_level": 2}, "never exceeded"),
        ({"truncation_level": 2, "use_rates": "true", "individual_rlzs": None}, "never exceeded"),
        ({"truncation_level": 99}, "rarer than the curve resolves"),
    ],
)
def test_only_a_truncated_motion_never_exceeds(cli, tmp_path, options, status):
    job = write_job(tmp_path, gsim("PSV", distribution="rayleigh"), ANY, **options)
    (tmp_path / "design.csv").write_text("period,SA (g)\n0.2,0.3\n4,9\n")
    asked = ("--periods", "0.2,4", "--design-spectrum", tmp_path / "design.csv", "--no-reference")
    _, output, _ = cli("uhs", job, *asked, "--format", "json", "--report", tmp_path / "r.html")
    low, _, _, high = json.loads(output)
    assert (high["design_status"], high["design_return_period"]) == (status, None)
    wanted = years_of(0.3, 0.2, options["truncation_level"], exact=True)
    assert low["design_return_period"] == pytest.approx(wanted, rel=0.01)
    page = Page(tmp_path / "r.html")
    assert page.row("4")[-1] == ("never" if "never" in status else ">1,000,000,000")
    assert "exceeded most often at 0.2 s" in page.words


def test_finished_calculation_says_where_its_levels_do_not_serve(tmp_path):
    levels = {
        "SA(0.1)": np.geomspace(0.01, 3, 40),
        "SA(0.2)": np.geomspace(1e-8, 1e3, 40),
        "SA(0.5)": np.geomspace(0.5, 3, 40),
        "SA(1.0)": np.geomspace(0.001, 0.1, 40),
    }
    file = finished(write_job(tmp_path, gsim("PSV"), levels))
    result = study(file, "PSV", None, pd.DataFrame({"period": [0.1, 1], "SA (g)": 0.3}))
    frame = result.to_frame()
    statuses = ["ok", "coarse levels", "below the lowest level", "above the highest level"]
    assert frame["design_status"].tolist() == statuses
    fine, coarse, *missing = frame["design_return_period"]
    assert fine == pytest.approx(years_of(0.3, 0.1), rel=0.005) and np.isnan(missing).all()
    assert coarse == pytest.approx(years_of(0.3, 0.2), rel=0.2)
    for status in statuses[1:]:
        assert any(f"1 design value with the status '{status}'" in x for x in result.warnings)
    result.write_report(tmp_path / "r.html")
    assert "the curves give no return period for 2 values" in Page(tmp_path / "r.html").words


def two_regions(folder, crust, deep, levels=ANY, weights=None):
    job = write_job(folder, ["x"], levels, site="vs30\n400\n900")
    write_sources(folder, {CRUST: POINT, DEEP: SOUTH})
    sets = branch_set(crust, weights=weights) + branch_set(deep, DEEP)
    write_trees(folder / "gsims.xml", t=sets)
    return job


def assert_reference_is(result, by_hand):
    """`by_hand` writes the job for some levels, which plain `oq` then runs."""
    frame = result.to_frame()
    for site, rows in frame.groupby("site_id"):
        to_sa = to_g(rows["period"]) if result.kind == "PSV" else 1
        pairs = np.column_stack([rows["reference_value"] * to_sa, rows["design_value"] * to_sa])
        levels = {f"SA({t})": np.sort(x) for t, x in zip(rows["period"], pairs, strict=True)}
        found = in_years(mean_curves(by_hand(levels))[site])
        wanted = [[2475, x] for x in rows["reference_design_return_period"]]
        np.testing.assert_allclose(found, np.sort(wanted), rtol=0.005)


def test_several_models_share_the_weight_of_each_branch_of_ours(tmp_path):
    crust, deep = (
        [gsim("SA", site_class="vs30"), MODERN[1], "CauzziEtAl2014"],
        ["ZhaoEtAl2006SInter"],
    )
    weights = {"weight": [0.6, 0.1, 0.3], "SA(1.0)": [0.9, 0.05, 0.05]}
    job = two_regions(tmp_path / "a", crust, deep, weights=weights)
    result = study(job, reference=", ".join(MODERN))
    shared = {"weight": [0.2, 0.3, 0.2, 0.3], "SA(1.0)": [0.3, 0.35, 0.3, 0.05]}
    models = [*MODERN, crust[2]]
    assert_reference_is(result, lambda x: two_regions(tmp_path / "b", models, deep, x, shared))
    assert set(result.to_frame()["reference"]) == {"{}, {} and {}".format(*MODERN)}


def test_job_with_one_gsim_and_no_tree_gets_a_tree(tmp_path):
    job = write_job(tmp_path / "a", gsim("PSV", site_class="vs30"), ANY)
    result = study(job, "PSV", reference=[MODERN[0], "ZhaoEtAl2006SInter"])
    assert_reference_is(
        result, lambda levels: write_job(tmp_path / "b", [MODERN[0], "ZhaoEtAl2006SInter"], levels)
    )
    [warning] = result.warnings
    assert f"ZhaoEtAl2006SInter is for {DEEP}, and is used for {CRUST}" in warning
    with_tree = study(job, "PSV", reference=tmp_path / "b/gsims.xml")
    pd.testing.assert_frame_equal(
        *(x.to_frame().drop(columns="reference") for x in (result, with_tree))
    )


@pytest.mark.parametrize("own", [gsim("PSV", site_class=1), "CauzziEtAl2014"])
def test_tree_takes_the_place_of_the_whole_tree(tmp_path, own):
    job = two_regions(tmp_path / "a", [own], [own])
    crust, deep = MODERN[:2], ["ZhaoEtAl2006SInter", "AtkinsonBoore2003SInter"]
    weights = {"weight": [0.8, 0.2], "SA(0.2)": [0.1, 0.9]}
    tree = two_regions(tmp_path / "b", crust, deep, weights=weights).with_name("gsims.xml")
    result = study(job, "PSV", reference=tree)
    assert_reference_is(result, lambda x: two_regions(tmp_path / "b", crust, deep, x, weights))
    *unlike, on_weights = result.warnings
    assert [x.rpartition(": ")[2] for x in unlike] == ["site 1 has class 1 and 900 m/s"][
        : "PSV" in own
    ]
    assert on_weights.startswith("in the reference, the logic tree has weights of its own")
    result.write_report(tmp_path / "r.html")
    page = Page(tmp_path / "r.html")
    assert "with the logic tree gsims.xml in the place of its own" in page.words
    assert page.row(DEEP, "Subducti1") == [f"[{deep[1]}]", "0.5"]


@pytest.mark.parametrize(
    ("sets", "cause"),
    [
        (branch_set(MODERN[:1], DEEP), f"has no models for the region type {CRUST}"),
        (branch_set([MODERN[0], gsim("SA")]), "TrifunacAnderson1978SA is one of our models"),
        (branch_set([MODERN[0], "NathEtAl2012Upper"]), "are not for the same component"),
        (branch_set(["BooreEtAl2041"]), "cannot read the reference today.xml.*BooreEtAl2041"),
        (branch_set(MODERN[:2], weights={"weight": [0.5, 0.6]}), "add up to 1.1"),
    ],
)
def test_tree_that_cannot_serve_is_refused_before_any_hazard(tmp_path, sets, cause):
    job, said = write_job(tmp_path, gsim("PSV"), ANY), []
    write_trees(tmp_path / "today.xml", t=sets)
    with pytest.raises(tg.InputError, match=cause):
        study(job, reference=str(tmp_path / "today.xml"), progress=said.append)
    assert not any("computing" in line for line in said)


def test_vs30_that_the_reference_does_not_take_is_named_on_the_first_page(tmp_path):
    job = write_job(tmp_path, gsim("PSV", site_class=1), ANY, site=None, reference_vs30_value=300)
    study(job, reference=None).write_report(tmp_path / "r.html")
    first_page = Page(tmp_path / "r.html").words.partition("Largest share")[0]
    assert "Vs30 of 540 m/s for the site class of site 0, and not the job's 300 m/s" in first_page


def test_mean_of_two_components_is_not_compared(tmp_path):
    job = two_regions(tmp_path, [gsim("SA", site_class=1)], ["NathEtAl2012Upper"])
    result = study(job, branches=0)
    assert result.to_frame()["design_value"].isna().all()
    assert "not compared with curves whose models differ in their damping" in result.warnings[-1]


def test_period_outside_the_model_gets_no_advice_to_ask_for_sa(tmp_path):
    with pytest.raises(tg.InputError, match=r"use periods from 0.04 to 7.5 s\): remove that IMT"):
        study(write_job(tmp_path, gsim("PSV"), ANY), "PSV", [0.01, 1])


def test_reference_with_fewer_periods_names_the_model_and_its_own_worst_period(tmp_path):
    design = pd.DataFrame({"period": [1, 5], "SA (g)": [0.3, 0.001]})
    result = study(write_job(tmp_path, gsim("PSV"), ANY), "SA", [1, 5], design, reference=MODERN)
    assert f"the reference {MODERN[2]} does not give SA(5.0)" in result.notes
    result.write_report(tmp_path / "r.html")
    words = Page(tmp_path / "r.html").words
    assert "The design spectrum is exceeded most often at 5 s" in words
    assert "which gives only 1 of the periods, it is exceeded most often at 1 s" in words


def test_long_name_spoils_no_figure_and_no_table(cli, tmp_path):
    members = "".join(
        f"\nb{k}.{name}.weight = {w}"
        for k, (name, w) in enumerate(zip(MODERN, (0.5, 0.25, 0.25), strict=True))
    )
    job = write_job(tmp_path, gsim("PSV"), ANY)
    long, short = (study(job, reference=x) for x in (f"[AvgPoeGMPE]{members}", MODERN[0]))
    for plot in ("plot", "plot_design"):
        figures = [getattr(each, plot)(tmp_path / "figure.png") for each in (long, short)]
        widths = [figure.axes[0].get_position().width for figure in figures]
        assert widths[0] > 0.9 * widths[1]
    _, output, _ = cli("uhs", job, "--reference", f"[AvgPoeGMPE]{members}")
    assert max(map(len, output.partition("period (s)")[2].splitlines())) < 60


@pytest.mark.parametrize(
    ("models", "kind", "per_g"),
    [
        (MODERN[:1], "PSV", 1 / to_g(2) / 2.54),
        (MODERN[:1], "PSA", 1),
        (MODERN[:1], "SD", 1 / to_g(2) / np.pi / 2.54),
        ([MODERN[0], gsim("PSV")], "PSV", 1 / to_g(2) / 2.54),
    ],
)
def test_modern_models_give_psv_from_their_sa(tmp_path, models, kind, per_g):
    levels = np.geomspace(0.005, 5, 200)
    job = write_job(tmp_path, models, {"SA(2.0)": levels})
    wanted = np.interp(2475, in_years(mean_curves(job)[0, 0]), levels) * per_g
    for source in (job, finished(job)):
        result = study(source, kind, 2, None, length_unit="in")
        assert result.to_frame()["value"].item() == pytest.approx(wanted, rel=0.005)
        assert f"{kind} is found from SA, which is taken as the pseudo-acceleration" in result.notes


def test_absolute_acceleration_gives_no_psv_and_sv_no_design_spectrum(tmp_path):
    with pytest.raises(tg.InputError, match="does not give PSV"):
        study(write_job(tmp_path, [MODERN[0], gsim("SA")], ANY), "PSV")
    with pytest.raises(tg.InputError, match="SV does not follow from a design spectrum"):
        study(write_job(tmp_path, gsim("SV"), ANY), None)
