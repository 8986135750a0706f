"""One list of limits: `spectrum`, `uhs` on a job or a table, and plain `oq run` all know it."""

import re
import warnings

import expect
import h5py
import numpy as np
import pytest
from forks import in_fork
from jobs import (
    CRUST,
    POINT,
    RATES,
    REPI_KM,
    SCENARIO,
    branch_set,
    calculate,
    exceedance,
    finished,
    gsim,
    write_job,
    write_sources,
    write_trees,
)
from pages import limits_named
from reference import causing_intensities, script

import trifunac_gsim as tg
from trifunac_gsim.hazard.output.terminal import terminal_lines

KM = 6371 * np.radians(1)  # in a degree
LEVELS = np.geomspace(1e-4, 30, 300)
CURVES = {"SA(1.0)": LEVELS}


def study(source, kind="SA", **asked):
    with warnings.catch_warnings(action="ignore"):  # they are in its lists too
        return tg.uniform_risk_spectra(source, kind, **{"return_periods": 2475} | asked)


def point(mag, rate, km_south, name="1"):
    """One earthquake, so far from the usual site."""
    source = POINT.replace('id="1"', f'id="{name}"').replace('minMag="5"', f'minMag="{mag}"')
    source = source.replace(">0 0<", f">0 {0.3 - km_south / KM:.5f}<")
    return source.replace("0.05 0.01 0.002", str(rate))


def drawn(seed):
    """A single earthquake or intensity, usually near a limit; and a kind and a period."""
    random = np.random.default_rng(seed)

    def near(*limits, step):
        return round(float(random.choice(limits) + step * random.choice([-1, 1, 5])), 2)

    scenario = {"mag": near(4, 5, 7, 7.5, step=0.05), "repi": near(20, 75, 200, step=1)}
    if seed % 3 == 0:
        scenario = {"mmi": near(3.5, 7, 8.5, step=0.1)}
    kind = random.choice(["PSV", "PSA", "SD", "SA", "SV", "PGA", "PGV"])
    return scenario, str(kind), float(random.choice([0.2, 2, 2.1, 7.5]))


@pytest.mark.parametrize("seed", range(36))
def test_spectrum_and_uhs_name_the_same_limits(tmp_path, seed):
    scenario, kind, period = drawn(seed)
    periods = None if kind in ("PGA", "PGV") else period
    with warnings.catch_warnings(action="ignore"):
        said = tg.spectrum(kind, **scenario, site_class=1, periods=periods).range_warnings
    name = "SV" if kind == "SV" else "PSV" if kind in ("PSV", "PSA", "SD") else "SA"
    model = gsim(f"{name}MMI", **scenario) if "mmi" in scenario else gsim(name)
    job = write_job(tmp_path, [model], None)
    write_sources(tmp_path, {CRUST: point(scenario.get("mag", 6), 0.01, scenario.get("repi", 30))})
    result = study(job, kind, periods=periods, reference=False)
    assert limits_named(*result.range_warnings) == limits_named(*said)
    outside = limits_named(*said) - {"noise", "derived ratios"}
    [row] = result.to_frame().itertuples()
    assert row.outside_data == bool(outside) and row.main_limit in (outside or {""})


@expect.OUTSIDE_DATA
def test_draws_meet_every_limit_that_one_scenario_can_pass():
    said = [
        tg.spectrum(kind, **scenario, site_class=1, periods=None if "PG" in kind else period)
        for scenario, kind, period in map(drawn, range(36))
    ]
    named = [limits_named(*each.range_warnings) for each in said]
    wanted = {"magnitude", "near", "far", "intensity", "noise", "derived ratios"}
    assert set().union(*named) == wanted and set() in named


@pytest.mark.parametrize("truncation", [99, 3, 1])
@pytest.mark.parametrize("distribution", ["lognormal", "rayleigh"])
def test_share_of_a_predicted_intensity_is_that_of_the_script(tmp_path, distribution, truncation):
    sources = [(4.0, 0.5, 60), (6.5, 0.02, 30), (7.4, 0.004, 15), (7.8, 0.001, 90)]
    levels = dict.fromkeys(["SA(0.2)", "SA(4.0)"], LEVELS)
    model = gsim("PSVMMI", distribution=distribution)
    job = write_job(tmp_path, [model], levels, truncation_level=truncation)
    write_sources(tmp_path, {CRUST: "".join(point(*x, name=k) for k, x in enumerate(sources))})
    frame = study(finished(job), return_periods=[5, 200, 5000]).to_frame()
    assert frame["outside_data"].max() > 0.3 and frame["mean_mmi"].min() < 4.5
    for row in frame.itertuples():
        total = outside = mmi_sum = 0
        for mag, rate, km in sources:
            earthquake = {"rup_mag": mag, "dist_rrup": np.hypot(km, 10)}
            mmi, poes = causing_intensities(
                "PSA", row.period, row.value, distribution == "rayleigh", truncation, **earthquake
            )
            total, mmi_sum = total + rate * poes.sum(), mmi_sum + rate * poes @ mmi
            outside += rate * poes[(mmi < 3.5) | (mmi > 8.5) | (mag > 7.5)].sum()
        assert total == pytest.approx(1 / row.return_period, rel=0.03)
        assert row.outside_data == pytest.approx(outside / total, abs=0.01)
        assert row.mean_mmi == pytest.approx(mmi_sum / total, abs=0.02)


def test_job_without_scatter_has_the_mean_intensity(tmp_path):
    job = write_job(tmp_path, [gsim("PSVMMI")], None, truncation_level=0)
    write_sources(tmp_path, {CRUST: point(7, 0.01, 30)})
    [row] = study(job, periods=1, reference=False).to_frame().itertuples()
    wanted, _ = script.intensity({"rup_mag": 7, "dist_rrup": np.hypot(30, 10)})
    assert row.mean_mmi == pytest.approx(wanted, abs=0.02)


@pytest.mark.parametrize("distribution", ["lognormal", "rayleigh"])
def test_job_with_fixed_intensities_and_their_table_say_the_same(tmp_path, distribution):
    rates = {3: 0.5, 6: 0.05, 8.4: 0.002, 9: 0.001}
    job = write_job(tmp_path, ["x"], None)
    write_sources(tmp_path, {f"{x} R": point(6, rate, 10, int(x)) for x, rate in rates.items()})
    sets = (
        branch_set([gsim("PSVMMI", mmi=x)], f"{x} R").replace('ID="8.4', 'ID="8') for x in rates
    )
    write_trees(tmp_path / "gsims.xml", t="".join(sets))
    rows = "".join(f"{mmi},{rate}\n" for mmi, rate in rates.items())
    (tmp_path / "felt.csv").write_text(f"mmi,annual_rate\n{rows}")
    asked = {"periods": [1, 4], "return_periods": [50, 475, 10_000], "distribution": distribution}
    of_job = study(job, "PSV", reference=False, **asked)
    of_table = study(tmp_path / "felt.csv", "PSV", site_class=1, **asked)
    a, b = of_job.to_frame(), of_table.to_frame()
    shares = ["outside_data", "near_long_rupture", "our_share", "mean_mmi"]
    np.testing.assert_allclose(a[shares], b[shares], atol=0.002, equal_nan=False)
    assert a["main_limit"].tolist() == b["main_limit"].tolist()
    renamed = [x.replace("site 0 (lon 0, lat 0.3)", "site class 1") for x in of_job.range_warnings]
    assert renamed == of_table.range_warnings and limits_named(*renamed) == {"intensity", "noise"}


@pytest.mark.parametrize(
    ("mmi", "sites", "options", "found"),
    [
        (9, (7, 7), {}, 9),
        (8.4, (9, 9), {}, None),
        ("site", (8, 3), {}, 3),
        ("site", (8, 9), {"maximum_distance": 50}, None),  # that site is out of reach
        ("site", (8, 9), SCENARIO, 9),
    ],
)
def test_plain_run_warns_of_a_known_intensity(tmp_path, mmi, sites, options, found):
    site = "siteclass,mmi" + "".join(f"\n1,{each}" for each in sites)
    levels = ["SA(1.0)"] if options is SCENARIO else CURVES
    with calculate(
        write_job(tmp_path, [gsim("PSVMMI", mmi=mmi)], levels, site=site, **options)
    ) as x:
        assert limits_named(x.output) == ({"intensity"} if found else set())
        assert x.output.count(f"a site has intensity {found}") == bool(found)


def test_exported_job_keeps_the_intensity_of_its_sites(tmp_path):
    site = "siteclass,mmi\n1,9"
    job = write_job(tmp_path / "a", [gsim("SAMMI", mmi="site")], CURVES, site=site)
    exported, _ = in_fork(tg.export_job, job, tmp_path / "b")
    [row] = study(finished(exported)).to_frame().itertuples()
    assert (row.outside_data, row.mean_mmi) == pytest.approx((1, 9))


def test_warning_describes_the_earthquakes_beyond_each_limit_and_not_their_mean(tmp_path):
    sources = [(3.9, 300, 25), (5.5, 0.002, 8), (6.5, 0.002, 60), (7.9, 0.002, 60)]
    job = write_job(tmp_path, [gsim("PSV")], {"SA(0.2)": LEVELS})
    write_sources(tmp_path, {CRUST: "".join(point(*x, name=k) for k, x in enumerate(sources))})
    result = study(finished(job), return_periods=200)
    [row], [warning] = result.to_frame().itertuples(), result.range_warnings
    small, near, _, large = (
        200 * rate * exceedance("PSA", 0.2, row.value, mag, km) for mag, rate, km in sources
    )
    assert row.outside_data == pytest.approx(small + near + large, abs=0.005)
    assert row.main_limit == ("near" if near > small + large else "magnitude")
    assert f"{near:.0%} is from epicentres nearer than 20 km" in warning
    assert '(limit "near"; on average M 5.5 at Repi 8 km)' in warning
    assert f'{small:.0%} is from magnitudes under 4 (limit "magnitude"; on average M 3.9' in warning
    assert (
        f'{large:.0%} is from magnitudes over 7.5 (limit "magnitude"; on average M 7.9' in warning
    )


EVENTS = {"calculation_mode": "event_based", "hazard_curves_from_gmfs": "true"}


@pytest.mark.parametrize(
    "options", [{}, {"max_sites_disagg": 1}, EVENTS | {"ses_per_logic_tree_path": 100}], ids=str
)
def test_only_sources_in_reach_of_the_chosen_site_cause_a_warning(tmp_path, options):
    options = options | {"site": None, "sites": "0 0.3, 0 9"}
    job = write_job(tmp_path, ["x"], CURVES, **options)
    sets = (branch_set([gsim("SA", site_class=1)], each) for each in (CRUST, "Subduction"))
    write_trees(tmp_path / "gsims.xml", t="".join(sets))
    write_sources(tmp_path, {CRUST: POINT, "Subduction": point(8.5, 0.01, -9 * KM, "2")})
    file = finished(job)
    here, there = (study(file, sites=site).range_warnings for site in (0, 1))
    assert here == [] and limits_named(*there) == {"magnitude", "region"}
    assert "Subduction" in " ".join(there)
    if len(options) == 2:  # the default reference is for the crust alone
        near, far = (study(job, periods=1, sites=k).to_frame()["reference"].item() for k in (0, 1))
        assert (near, far) == ("BooreEtAl2014", "")
        assert study(job, periods=1, sites=0, reference=near).warnings == []


def test_both_sides_of_a_limit_are_named_with_the_spectrum_that_passes_each(tmp_path):
    site = "siteclass,mmi\n1,7\n1,3\n1,11"
    job = write_job(tmp_path, [gsim("PSVMMI", mmi="site")], CURVES, site=site)
    with calculate(job) as store:
        assert "has intensity 3 " in store.output and "has intensity 11 " in store.output
    [warning] = study(job, periods=1, damping=[2, 5], reference=False).range_warnings
    assert re.search(
        r"site 1 [^%]*years \(\d% damping\), 100% is from intensities under 3.5", warning
    )
    assert re.search(r"site 2 [^%]*years \(\d% damping\), 100% is from intensities of 8.5", warning)


def test_gsim_for_any_region_type_is_warned_of_in_a_deep_one(tmp_path):
    job = write_job(tmp_path, gsim("PSV"), CURVES)
    write_sources(tmp_path, {"Slab": POINT})
    result = study(finished(job))
    assert '100% is from the region type Slab (limit "region"' in result.range_warnings[0]
    line = '100% of the hazard is from outside the shallow crust (limit "region")'
    assert line in terminal_lines(result, wide=False)


def test_weights_by_imt_keep_the_weights_of_the_source_models(tmp_path):
    weights = {"weight": [0.5, 0.5], "SA(1.0)": [0.8, 0.2]}
    job = write_job(tmp_path, [gsim("PSV"), "BooreAtkinson2008"], CURVES, weights)
    write_sources(tmp_path, {CRUST: point(7.8, 0.0002, 50, "2")})
    (tmp_path / "source.xml").rename(tmp_path / "large.xml")
    write_sources(tmp_path, {CRUST: POINT})
    models = branch_set(["source.xml", "large.xml"], None, {"weight": [0.7, 0.3]})
    write_trees(tmp_path / "sources.xml", t=models)
    [row] = study(finished(job)).to_frame().itertuples()
    inside = sum(
        rate * exceedance("PSA", 1, row.value, mag, REPI_KM) for mag, rate in RATES.items()
    )
    outside = 0.0002 * exceedance("PSA", 1, row.value, 7.8, 50)
    assert row.outside_data == pytest.approx(0.8 * 0.3 * outside * 2475, rel=0.02)
    assert row.our_share == pytest.approx(0.8 * (0.7 * inside + 0.3 * outside) * 2475, rel=0.02)


@pytest.mark.parametrize(("factor", "is_known"), [(0.98, True), (0.95, False), (1.05, False)])
def test_ruptures_that_do_not_give_the_curve_back_give_no_share(tmp_path, factor, is_known):
    file = finished(write_job(tmp_path, [gsim("PSV")], CURVES))
    with h5py.File(file, "r+") as store:
        store["hcurves-stats"][:] *= factor
    result = study(file)
    assert result.to_frame()["outside_data"].notna().all() == is_known
    assert ("own curve back" in "".join(result.notes)) != is_known
