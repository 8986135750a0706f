"""The reference spectrum, against the same job edited by hand and run with plain `oq`."""

import re
import warnings

import numpy as np
import pytest
from forks import in_fork
from jobs import (
    CRUST,
    POINT,
    YEARS,
    branch_set,
    calculate,
    calculate_without_us,
    curves,
    exceedance,
    gsim,
    mean_curves,
    to_g,
    write_job,
    write_sources,
    write_trees,
)
from risk_models import write_exposure

import trifunac_gsim as tg
from trifunac_gsim.hazard.output.terminal import terminal_lines
from trifunac_gsim.runtime.installation import is_engine

LEVELS = np.geomspace(0.005, 20, 300)
POE = -np.expm1(-YEARS / 2475)
MODERN, STABLE = "BooreEtAl2014", "Stable Shallow Crust"
SCALED = """[ModifiableGMPE]
gmpe.TrifunacAnderson1978SA = {site_class = 2}
set_scale_median_scalar.scaling_factor = 0.7"""
SOUTH = POINT.replace(">0 0<", ">0 -0.2<").replace('id="1"', 'id="2"')


def study(job, kind="SA", periods=1, **asked):
    with warnings.catch_warnings(action="ignore"):  # they are in its lists too
        return tg.uniform_risk_spectra(job, kind, periods=periods, return_periods=2475, **asked)


def on_curves(poes):
    """By (site, IMT), from probabilities by (site, IMT, level)."""
    return np.array([[np.interp(-POE, -curve, LEVELS) for curve in site] for site in poes])


def by_hand(folder, models, imts=("SA(1.0)",), **options):
    return on_curves(mean_curves(write_job(folder, models, dict.fromkeys(imts, LEVELS), **options)))


def assert_reference(frame, wanted):
    np.testing.assert_allclose(frame["reference_value"], np.ravel(wanted), rtol=0.01)


def test_mixed_tree_with_a_wrapper_keeps_the_vs30_that_another_model_reads(tmp_path):
    models = [gsim("SA", site_class=0), "AkkarBommer2010", SCALED, MODERN]
    weights = {"weight": [0.1, 0.4, 0.2, 0.3], "SA(1.0)": [0.05, 0.8, 0.05, 0.1]}
    job = write_job(tmp_path / "a", models, {"PGA": [0.1]}, weights, site="vs30\n400\n900")
    result = study(job, periods=[0, 1], branches=0)
    merged = {"weight": [0.6, 0.4], "SA(1.0)": [0.2, 0.8]}
    options = {"weights": merged, "site": "vs30\n400\n900"}
    wanted = by_hand(tmp_path / "b", [MODERN, models[1]], ["PGA", "SA(1.0)"], **options)
    mean, branch = (rows for _, rows in result.to_frame().groupby("statistic"))
    assert_reference(mean, wanted)
    assert set(mean["reference"]) == {MODERN} and set(branch["reference"]) == {""}
    assert branch["reference_value"].isna().all()
    printed = "".join(terminal_lines(result, wide=True))
    assert "Vs30 of 400 to 900 m/s" in printed and f"tree with {MODERN}" in printed
    assert "together with set_scale_median_scalar (scaling_factor = 0.7)" in "".join(result.notes)
    assert "site 0 has class 0 and 400 m/s" in "".join(result.warnings)
    thin = [x.get_ydata() for x in result.plot().axes[0].lines if x.get_fillstyle() == "none"]
    np.testing.assert_allclose(thin, wanted[:1], rtol=0.01)


def test_psv_of_sites_without_vs30_in_a_design_set(tmp_path, monkeypatch):
    monkeypatch.setenv("OQ_DISTRIBUTE", "processpool")  # all the runs share one pool
    job = write_job(tmp_path / "a", gsim("PSV"), {"PGA": [0.1]}, site="siteclass\n0\n1\n2")
    result = study(job, "PSV", 0.5, damping=[5, 10], component=["H", "V"])
    assert "the horizontal values at 5% damping are" in "".join(terminal_lines(result, wide=True))
    frame = result.to_frame()
    wanted = by_hand(tmp_path / "b", MODERN, ["SA(0.5)"], site="vs30\n270\n540\n1100")
    is_comparable = (frame["damping"] == 5) & (frame["component"] == "horizontal")
    assert_reference(frame[is_comparable], wanted / to_g(0.5))
    assert frame["reference_value"][~is_comparable].isna().all()


@pytest.mark.skipif(is_engine("3.26"), reason="that engine refuses the job")
def test_other_model_that_the_engine_runs_does_not_stop_the_reference(tmp_path):
    """This one declares only PGA, and gives SA too."""
    other, site = "ChiouYoungs2014PEER", "vs30,vs30measured,z1pt0\n400,1,100"
    job = write_job(tmp_path / "a", [gsim("SA", site_class=1), other], {"PGA": [0.1]}, site=site)
    assert_reference(study(job).to_frame(), by_hand(tmp_path / "b", [MODERN, other], site=site))


def test_job_that_has_neither_a_site_model_nor_a_vs30(tmp_path):
    options = {"site": None, "reference_vs30_value": None}
    job = write_job(tmp_path / "a", [gsim("SA", site_class=0)], {"PGA": [0.1]}, **options)
    assert_reference(study(job).to_frame(), by_hand(tmp_path / "b", MODERN, site="vs30\n270"))


@pytest.mark.skipif(is_engine("3.23", "3.24"), reason="they do not follow site labels")
def test_site_is_compared_by_the_tree_of_its_own_label(tmp_path):
    options = {"site": "vs30,ilabel\n900,0\n900,1\n900,2", "site_labels": {"Soft": 1, "Other": 2}}
    job = write_job(tmp_path / "a", ["x"], {"SA(1.0)": LEVELS}, **options)
    trees = {"Default": gsim("SA", site_class="vs30"), "Other": "AkkarBommer2010"}
    trees["Soft"] = gsim("SA", site_class=0)
    write_trees(job.parent / "gsims.xml", **{k: branch_set([x]) for k, x in trees.items()})
    result = study(job)
    wanted = by_hand(tmp_path / "b", MODERN, site="vs30\n900\n900")
    assert_reference(result.to_frame(), [*wanted.ravel(), np.nan])
    assert [x.split(": ")[-1] for x in result.warnings] == ["site 1 has class 0 and 900 m/s"]
    assert "these sites have none of our models" in study(job, sites=2).notes[-1]


def test_sample_that_changes_with_the_tree_gets_a_warning(tmp_path):
    models = [gsim("SA", site_class=0), "AkkarBommer2010", gsim("SA", site_class=1)]
    weights, options = {"weight": [0.3, 0.4, 0.3]}, {"number_of_logic_tree_samples": 6}
    job = write_job(tmp_path, models, {"PGA": [0.1]}, weights, **options)
    of_overrides, of_reference = (x for x in study(job, site_class=1).warnings if "sampled" in x)
    assert "with the overrides it has fewer branches, so other paths" in of_overrides
    assert "for the reference it has fewer branches, so other paths" in of_reference


def test_minimum_distance_is_named_and_makes_no_long_rupture(tmp_path):
    options = {"site": None, "sites": "0 0.01", "minimum_distance": 35}
    job = write_job(tmp_path, gsim("SA", site_class=0), {"SA(1.0)": LEVELS}, **options)
    with calculate(job) as store:
        file = store.filename
    result = study(file)
    [row], [warning] = result.to_frame().itertuples(), result.range_warnings
    assert (row.near_long_rupture, row.mean_repi_km) == (0, pytest.approx(35))
    assert "minimum_distance moves nearer earthquakes out to 35 km" in warning


def test_site_keeps_a_vs30_that_agrees_with_its_class(tmp_path):
    job = write_job(tmp_path / "a", [gsim("SA")], {"PGA": [0.1]}, site=None)
    frame = study(job, "PGA", None, site_class=[1, 2]).to_frame()
    wanted = [
        by_hand(tmp_path / "b", MODERN, ["PGA"], site=f"vs30\n{vs30}") for vs30 in (400, 1100)
    ]
    assert_reference(frame, wanted)


def test_two_region_types_and_a_period_that_the_reference_lacks(tmp_path):
    def two_regions(folder, crust, stable):
        job = write_job(folder, ["x"], {"SA(1.0)": LEVELS})
        write_sources(folder, {CRUST: POINT, STABLE: SOUTH})
        write_trees(folder / "gsims.xml", t=branch_set(crust) + branch_set(stable, STABLE))
        return job

    job = two_regions(tmp_path / "a", [gsim("SA")], [gsim("SAMMI"), "BooreAtkinson2008"])
    result = study(job, periods=[1, 5], reference="AkkarBommer2010")
    edited = two_regions(
        tmp_path / "b", ["AkkarBommer2010"], ["AkkarBommer2010", "BooreAtkinson2008"]
    )
    assert_reference(result.to_frame(), [on_curves(mean_curves(edited)).item(), np.nan])
    assert "the reference AkkarBommer2010 does not give SA(5.0)" in result.notes


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"reference": "BooreEtAl2041"}, "cannot build the reference BooreEtAl2041"),
        ({"reference": "CampbellBozorgnia2014"}, "cannot run on this job.*reference_depth"),
        ({"reference": "StewartEtAl2016VH", "component": "V"}, "gives the ratio of the vertical"),
        ({"reference": "DummyGMPE"}, "gives no spectrum|Unknown GSIM"),  # not in 3.23
        ({"reference": "AllenEtAl2012"}, r"does not give SA\(1.0\)"),
        ({"reference": "AkkarBommer2010", "periods": 7}, r"does not give SA\(7.0\)"),
    ],
)
def test_reference_that_cannot_run_is_refused_before_any_hazard(tmp_path, asked, cause):
    said = []
    with pytest.raises(tg.EngineError, match=cause):
        study(write_job(tmp_path, [gsim("SA")], {"PGA": [0.1]}), progress=said.append, **asked)
    assert not any("computing" in line for line in said)


def test_default_that_does_not_suit_gives_one_note(tmp_path):
    job = write_job(tmp_path, gsim("SA"), {"PGA": [0.1]})
    write_sources(tmp_path, {"Subduction Interface": POINT})
    result = study(job)
    assert result.to_frame()[["value", "reference_value"]].notna().values.tolist() == [[1, 0]]
    [note] = result.notes
    assert "no reference spectrum" in note and "Subduction Interface" in note
    with pytest.raises(tg.InputError, match="second run of a job.ini"):
        study(1, reference=MODERN)


def test_site_inside_the_data_and_near_the_reference_gets_no_warning(tmp_path):
    job = write_job(tmp_path, [gsim("SA", site_class=0)], {"PGA": [0.1]}, site="vs30\n270")
    [row] = tg.uniform_risk_spectra(job, "SA", periods=0.2).to_frame()[-1:].itertuples()
    assert 1 / 3 < row.value / row.reference_value < 3 and row.outside_data == 0


# It is 120 km long, and breaks whole.
LONG_FAULT = """<simpleFaultSource id="1" name="long"><simpleFaultGeometry><gml:LineString>
<gml:posList>0 0 0 1.08</gml:posList></gml:LineString><dip>90</dip>
<upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>15</lowerSeismoDepth></simpleFaultGeometry>
<magScaleRel>WC1994</magScaleRel><ruptAspectRatio>1.5</ruptAspectRatio><arbitraryMFD>
<occurRates>0.004</occurRates><magnitudes>7.5</magnitudes></arbitraryMFD><rake>0</rake>{}
</simpleFaultSource>"""
BESIDE_IT = {"site": None, "sites": "0.02 1.08, 0.2 0.54", "rupture_mesh_spacing": 1}


def test_long_fault_warns_at_its_end_and_beside_its_middle(tmp_path):
    models = [gsim("PSV", site_class=0, distance=each) for each in ("repi", "rjb")]
    job = write_job(tmp_path, models, {"PGA": [0.1]}, **BESIDE_IT)
    write_sources(tmp_path, {CRUST: LONG_FAULT.format("")})
    result = study(job)
    beside_middle, at_end = result.range_warnings
    frame = result.to_frame()
    ratio = frame["value"][1] / frame["reference_value"][1]
    assert "(site 1)" in beside_middle and f"{ratio:.3g} times the reference" in beside_middle
    assert "(site 0)" in at_end and frame["outside_data"].round(2).tolist() == [1, 0]


def test_small_earthquakes_that_are_near_are_outside_the_data_of_an_rjb_branch(tmp_path):
    model = gsim("SA", site_class=0, distance="rjb")
    job = write_job(tmp_path, model, {"SA(0.2)": LEVELS}, site=None, sites="0 0.01")
    write_sources(tmp_path, {CRUST: POINT.replace(" 0.01 0.002", "")})
    with calculate(job) as store:
        file = store.filename
    result = study(file, periods=0.2)
    assert result.to_frame()["outside_data"][0] == 1 and "over half" in result.range_warnings[0]


def test_branch_of_small_weight_cannot_hide(tmp_path):
    models, weights = [gsim("SA", site_class=2), "AkkarBommer2010"], {"weight": [0.05, 0.95]}
    job = write_job(tmp_path, models, {"SA(0.2)": LEVELS}, weights, site=None, sites="0 0.1")
    with calculate(job) as store:
        file = store.filename
    result = study(file, periods=0.2)
    [row] = result.to_frame().itertuples()
    assert 0 < row.outside_data == pytest.approx(row.our_share) and row.our_share < 0.5
    assert "over half of the hazard that Trifunac" in result.range_warnings[0]


def test_ten_hypocentres_share_the_epicentres_of_a_long_fault(tmp_path):
    along = np.arange(0.05, 1, 0.1)
    hypos = "".join(f'<hypo alongStrike="{x:.2f}" downDip="0.5" weight="0.1"/>' for x in along)
    lists = f'<hypoList>{hypos}</hypoList><slipList><slip weight="1">0</slip></slipList>'
    job = write_job(tmp_path / "job", gsim("PSV", site_class=0), {"SA(1.0)": LEVELS}, **BESIDE_IT)
    write_sources(job.parent, {CRUST: LONG_FAULT.format(lists)})
    with calculate_without_us(in_fork(tg.export_job, job, tmp_path / "out")[0]) as store:
        exported = on_curves(store["hcurves-stats"][:, 0]).ravel()
    found = study(job, reference=False).to_frame()["value"]
    np.testing.assert_allclose(exported, found, rtol=0.01)
    for level, (lon, lat) in zip(found, [(0.02, 1.08), (0.2, 0.54)], strict=True):
        distances_km = 111.195 * np.hypot(lon, lat - 1.08 * along)
        poes = [exceedance("PSA", 1, level, 7.5, km, s=0) for km in distances_km]
        assert 0.004 * np.mean(poes) == pytest.approx(1 / 2475, rel=0.03)


def test_reference_for_other_sites_or_other_earthquakes_gets_a_warning(tmp_path):
    job = write_job(tmp_path, [gsim("PSV"), "BooreAtkinson2008"], {"SA(1.0)": [0.1]})
    said = " ".join(study(job, site_class=[1, 2], reference="ZhaoEtAl2006SSlab").warnings)
    assert "unlike sites: site 0 has class 2 and 400 m/s" in said and "class 1" not in said
    assert "is for Subduction IntraSlab, and is used for Active Shallow Crust" in said


@pytest.mark.skipif(is_engine("3.23"), reason="that engine takes only one override_vs30")
def test_two_sites_at_one_place_each_get_their_reference(tmp_path):
    options = {"site": "vs30\n-999", "override_vs30": "270 1000"}
    job = write_job(tmp_path / "a", [gsim("SA", site_class="vs30")], {"PGA": [0.1]}, **options)
    wanted = [by_hand(tmp_path / "b", MODERN, site=f"vs30\n{vs30}") for vs30 in (270, 1000)]
    assert_reference(study(job).to_frame(), wanted)


@pytest.mark.parametrize("few", [1, 10])
def test_chosen_site_of_a_job_with_an_exposure_gets_its_reference(tmp_path, few):
    options = {"exposure_file": "exposure.xml", "max_sites_disagg": few, "site_model_file": None}
    options["reference_vs30_value"] = 400
    job = write_job(tmp_path / "a", [gsim("SA", site_class="vs30")], {"PGA": [0.1]}, **options)
    write_exposure(job.parent, latitudes=(0.3, 0.6))
    [row] = study(job, sites=1, reference=MODERN).to_frame().itertuples()
    [_, [wanted]] = by_hand(tmp_path / "b", MODERN, site="vs30\n400\n400")
    assert (row.lat, row.reference_value) == (0.6, pytest.approx(wanted, rel=0.01))
    [_, [wanted]] = by_hand(tmp_path / "c", gsim("SA"), site="siteclass\n1\n1")
    assert row.value == pytest.approx(wanted, rel=0.01)


def test_reference_gets_its_vs30_where_the_job_prefers_its_own(tmp_path):
    options = {"prefer_global_site_params": "true", "reference_vs30_value": 900}
    job = write_job(tmp_path / "a", [gsim("SA", site_class=0)], {"PGA": [0.1]}, **options)
    assert_reference(study(job).to_frame(), by_hand(tmp_path / "b", MODERN, site="vs30\n270"))


def test_job_whose_branch_gives_a_ratio_has_no_spectrum(tmp_path):
    """This wrapper takes only a PGA from our class."""
    model = gsim("GulerceAbrahamson2011", gmpe_name="TrifunacAnderson1978SAVs30")
    job = write_job(tmp_path, [model], {"SA(1.0)": LEVELS})
    with calculate(job) as store:
        file = store.filename
    for source in (job, file):
        with pytest.raises(tg.InputError, match="GulerceAbrahamson2011 gives the ratio"):
            study(source)


def test_average_over_periods_is_not_taken_for_a_spectrum(tmp_path):
    """From 3.25 this wrapper gives its model's own SA."""
    average = gsim("GenericGmpeAvgSA", gmpe_name=MODERN, avg_periods=[0.1, 0.2], corr_func="none")
    job = write_job(tmp_path / "a", [gsim("SA")], {"PGA": [0.1]})
    if is_engine("3.23", "3.24"):
        with pytest.raises(tg.InputError, match=r"does not give SA\(1.0\)"):
            study(job, reference=average)
    else:
        assert_reference(study(job, reference=average).to_frame(), by_hand(tmp_path / "b", MODERN))


@pytest.mark.parametrize(("kind", "per_g"), [("PSA", 1), ("SD", 2 / (2 * np.pi) / to_g(2))])
def test_reference_is_in_the_unit_of_the_study(tmp_path, kind, per_g):
    job = write_job(tmp_path / "a", [gsim("PSV")], {"PGA": [0.1]})
    wanted = by_hand(tmp_path / "b", MODERN, ["SA(2.0)"]) * per_g
    assert_reference(study(job, kind, 2).to_frame(), wanted)


@pytest.mark.parametrize(("ratio", "warns"), [(1 / 3.2, True), (1 / 2.8, False), (3.2, True)])
def test_value_far_from_the_reference_on_either_side_gets_a_warning(tmp_path, ratio, warns):
    factor = ratio * by_hand(tmp_path / "a", MODERN) / by_hand(tmp_path / "b", gsim("SA"))
    model = SCALED.replace("site_class = 2", "").replace("0.7", f"{factor.item():.4f}")
    said = study(write_job(tmp_path / "c", [model], {"PGA": [0.1]})).range_warnings
    stated = re.findall(r"the value is (\S+) times the reference", " ".join(said))
    assert list(map(float, stated)) == pytest.approx([ratio] * warns, rel=0.01)


@pytest.mark.parametrize(
    ("model", "speeds"),
    [
        (gsim("SA"), [359, 360, 759, 760]),
        (gsim("SA", site_class="vs30", vs30_limits=[300, 600]), [320, 650, 599, 600]),
    ],
)
def test_vs30_at_a_limit_agrees_with_the_class_above(tmp_path, model, speeds):
    rows = "".join(f"\n{vs30},{s}" for vs30, s in zip(speeds, (0, 1, 1, 2), strict=True))
    site = f"vs30,siteclass{rows}"
    result = study(write_job(tmp_path / "a", [model], {"PGA": [0.1]}, site=site))
    assert result.warnings == []
    assert_reference(result.to_frame(), by_hand(tmp_path / "b", MODERN, site=site))


@pytest.mark.parametrize(("vs30", "count"), [(149, 1), (150, 0), (1500, 0), (3000, 1)])
def test_reference_outside_its_own_range_of_vs30_gets_a_note(tmp_path, vs30, count):
    job = write_job(tmp_path, gsim("SA", site_class="vs30"), {"PGA": [0.1]}, site=f"vs30\n{vs30}")
    note = f"is for a Vs30 of 150 to 1,500 m/s, and is used at {vs30:,} m/s"
    assert sum(note in each for each in study(job).notes) == count


@pytest.mark.parametrize("wrapper", ["AvgGMPE", "AvgPoeGMPE"])
def test_reference_replaces_only_our_model_in_an_average(tmp_path, wrapper):
    """For curves, the engine averages the rates of both."""
    text = f"[{wrapper}]\na.TrifunacAnderson1978SAVs30.weight = 0.3\nb.AkkarBommer2010.weight = 0.7"
    result = study(write_job(tmp_path / "a", [text], {"PGA": [0.1]}))
    job = write_job(tmp_path / "b", [MODERN, "AkkarBommer2010"], {"SA(1.0)": LEVELS})
    poes = -np.expm1(np.tensordot([0.3, 0.7], np.log1p(-curves(job)), 1))
    assert_reference(result.to_frame(), on_curves([poes]))
    assert f"the tree with {MODERN}" in "".join(terminal_lines(result, wide=True))


def test_model_for_each_period_keeps_the_other_models(tmp_path):
    text = '[MultiGMPE."SA(1.0)".TrifunacAnderson1978SAVs30]\n[MultiGMPE."SA(0.2)".AkkarBommer2010]'
    job = write_job(tmp_path / "a", [text], {"PGA": [0.1]})
    theirs, ours = (study(job, periods=x).to_frame() for x in (0.2, 1))  # the engine takes only one
    assert (theirs["our_share"].item(), ours["our_share"].item()) == (0, 1)
    assert_reference(ours, by_hand(tmp_path / "b", MODERN))


def test_vertical_model_beside_ours_is_named_as_the_cause(tmp_path):
    job = write_job(tmp_path, [gsim("SA"), "NathEtAl2012Upper"], {"PGA": [0.1]})
    [note] = study(job).notes
    assert "NathEtAl2012Upper in the logic tree is for the vertical" in note
    assert "ask for that" not in note


def test_our_branch_in_a_region_type_without_sources_is_named(tmp_path):
    job = write_job(tmp_path, ["x"], {"PGA": [0.1]})
    sets = branch_set([MODERN]) + branch_set([gsim("SA")], STABLE)
    write_trees(tmp_path / "gsims.xml", t=sets)
    cause = f"our branches are for a region type without sources \\({STABLE}\\)"
    assert re.search(cause, study(job).notes[0])
    with pytest.raises(tg.InputError, match=cause):
        study(job, reference=MODERN)


def test_ratio_is_only_of_the_values_to_which_we_give_something(tmp_path):
    job = write_job(tmp_path, ["x"], {"PGA": [0.1]}, sites="0 0.3, 0 9.3", site=None)
    write_sources(tmp_path, {CRUST: POINT, STABLE: SOUTH.replace("0 -0.2", "0 9")})
    sets = branch_set([gsim("SA", site_class=1)]) + branch_set(["AkkarBommer2010"], STABLE)
    write_trees(tmp_path / "gsims.xml", t=sets)
    result = study(job)
    ours, others = (x.value / x.reference_value for x in result.to_frame().itertuples())
    assert others == pytest.approx(1) and ours > 1.2
    assert f"the values are {ours:.2f} times those" in "".join(terminal_lines(result, wide=True))
