"""The share of the hazard from outside the data, the warnings about it, and the distance rjb."""

import io
import shutil
import warnings

import expect
import numpy as np
import pandas as pd
import pytest
from forks import number_of
from jobs import (
    CRUST,
    DEPTHS,
    NRML,
    POINT,
    RATES,
    SCENARIO,
    YEARS,
    assert_close,
    branch_set,
    calculate,
    curves,
    disaggregated,
    disaggregation,
    evaluate,
    exceedance,
    fields,
    finished,
    gsim,
    point_curve,
    run,
    write_job,
    write_sources,
    write_trees,
)
from pages import Page
from reference import TABLE_2, causing_intensities, moments
from scipy import stats

import trifunac_gsim as tg

KM = 6371 * np.radians(1)  # in a degree
COLUMNS = ["mean_mag", "mean_rrup_km", "outside_data", "near_long_rupture", "our_share"]
LEVELS = {"SA(0.3)": np.geomspace(1e-3, 50, 120), "SA(1.0)": np.geomspace(1e-3, 50, 120)}
# It breaks whole, from 0.6° S to 0.6° N along the meridian 0.09° E.
PLANE = """<planarSurface strike="0" dip="90">
<topLeft lon="0.09" lat="-0.6" depth="0"/><topRight lon="0.09" lat="0.6" depth="0"/>
<bottomLeft lon="0.09" lat="-0.6" depth="15"/><bottomRight lon="0.09" lat="0.6" depth="15"/>
</planarSurface>"""
FAULT = f"""<characteristicFaultSource id="2" name="f">
<incrementalMFD minMag="7.4" binWidth="0.4"><occurRates>0.002 0.0003</occurRates></incrementalMFD>
<rake>0</rake><surface>{PLANE}</surface></characteristicFaultSource>"""
SITES = "vs30,siteclass\n400,1\n400,1\n400,1"  # at 0.3, 0.6 and 0.9° N


def ruptures_at(lat):
    """Rate, magnitude, and the distances repi, rjb and rrup."""
    for mag, rate in RATES.items():
        yield rate, mag, lat * KM, lat * KM, np.hypot(lat * KM, 10)
    rjb = np.hypot(0.09, max(lat - 0.6, 0)) * KM
    for mag, rate in ((7.4, 0.002), (7.8, 0.0003)):
        yield rate, mag, np.hypot(0.09, lat) * KM, rjb, rjb


def branch(name, period, level, mag, repi, rjb, rrup):
    """The probability of exceedance, and how far it counts in each of the two shares."""
    if name == "Boore":
        imt = [f"SA({period})"]
        mean, sigma = evaluate("BooreAtkinson2008", imt, mag=mag, rjb=rjb, vs30=400)[:, 0]
        return stats.norm.sf(np.log(level), mean, sigma), False, False
    if name == "MMI":
        mmi, poes = causing_intensities(
            "PSA", period, level, False, 99, rup_mag=mag, dist_rrup=rrup
        )
        outside = poes[(mmi < 3.5) | (mmi > 8.5)].sum() / max(poes.sum(), 1e-300)
        return poes.sum(), mag > 7.5 or outside, False
    if name == "rjb":
        return exceedance("PSA", period, level, mag, max(rjb, 20)), mag > 7.5 or rjb < 20, False
    poe = exceedance("PSA", period, level, mag, repi, exact=name == "rayleigh")
    return poe, mag > 7.5 or repi < 20, repi > 2 * rrup and repi > rrup + 20


MODELS = {
    "lognormal": gsim("PSV"),
    "rayleigh": gsim("PSV", distribution="rayleigh"),
    "rjb": gsim("PSV", distance="rjb"),
    "MMI": gsim("PSVMMI"),
    "Boore": "BooreAtkinson2008",
}


def assert_columns(frame, weights_at, ruptures=ruptures_at):
    for row in frame.itertuples():
        sums = np.zeros(6)
        for name, weight in weights_at(row.period).items():
            for rate, mag, *km in ruptures(row.lat):
                poe, *counts = branch(name, row.period, row.value, mag, *km)
                sums += weight * rate * poe * np.array([1, mag, km[-1], *counts, name != "Boore"])
        found = [getattr(row, name) for name in COLUMNS]
        np.testing.assert_allclose(found, sums[1:] / sums[0], rtol=0.01, atol=1e-4)


def fault_job(folder, models, levels=LEVELS, weights=None, site=SITES, **options):
    job = write_job(folder, models, levels, weights, site=site, **options)
    write_sources(folder, {CRUST: POINT + FAULT})
    return job


def spectra_of(job, **asked):
    """The table of the finished calculation, its warnings, and the engine's log."""
    with calculate(job) as store:
        file, log = store.filename, store.output
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        frame = tg.uniform_risk_spectra(file, **asked).to_frame()
    return (
        frame,
        [str(each.message) for each in caught if each.category is tg.DataRangeWarning],
        log,
    )


@pytest.mark.parametrize(
    ("weights", "options"),
    [
        ({"lognormal": 1.0}, {}),
        ({"rayleigh": 1.0}, {}),
        ({"rayleigh": 0.3, "rjb": 0.1, "MMI": 0.2, "Boore": 0.4}, {}),
        ({"rayleigh": 0.3, "Boore": 0.7}, {"collapse_gsim_logic_tree": "ActiveSh"}),
    ],
)
def test_shares_are_those_of_direct_integration(tmp_path, weights, options):
    models = [MODELS[name] for name in weights]
    job = fault_job(tmp_path, models, weights={"weight": list(weights.values())}, **options)
    frame, _, _ = spectra_of(job, return_periods=[100, 2475])
    assert len(frame) == 12 and frame["outside_data"].max() > 0.05
    assert_columns(frame, lambda period: weights)


def test_gsim_that_reads_a_flag_of_the_rupture_has_shares(tmp_path):
    """Far from Christchurch, the flag in_cshm is false, and the two classes are one model."""
    frames = []
    for name in ("McVerry2006AscSC", "McVerry2006ChchStressDrop"):
        (tmp_path / name).mkdir()
        sites = SITES.replace(",1", ",B")
        job = fault_job(tmp_path / name, [gsim("PSV", site_class=1), name], site=sites)
        frames.append(spectra_of(job, return_periods=475)[0][COLUMNS])
    assert frames[1]["our_share"].between(0.01, 0.99).any()
    np.testing.assert_allclose(*frames, rtol=1e-3, equal_nan=False)


@expect.OUTSIDE_DATA
def test_epsilon_epicentre_and_sources_are_those_of_direct_integration(tmp_path):
    weights = {"lognormal": 0.4, "rjb": 0.2, "Boore": 0.4}
    models = [MODELS[name] for name in weights]
    job = fault_job(tmp_path, models, weights={"weight": list(weights.values())})
    result = tg.uniform_risk_spectra(finished(job), return_periods=2475)
    for row in result.to_frame().itertuples():
        terms = []
        for name, weight in weights.items():
            for rate, mag, *km in ruptures_at(row.lat):
                poe = branch(name, row.period, row.value, mag, *km)[0]
                terms.append((name, mag > 7, weight * rate * poe, stats.norm.isf(poe), km[0]))
        names, is_fault, rates, epsilons, repi_km = map(np.array, zip(*terms, strict=True))
        assert row.mean_epsilon == pytest.approx(np.average(epsilons, weights=rates), abs=0.02)
        by_repi = np.average(repi_km, weights=rates * (names == "lognormal"))
        assert row.mean_repi_km == pytest.approx(by_repi, rel=0.01)
        sources = {each.name: each for each in result.curves[0].sources[row.site_id]}
        shares = [sources[name].shares[0, int(row.period == 1)] for name in "fp"]
        wanted = np.average(is_fault, weights=rates)
        assert shares == pytest.approx([wanted, 1 - wanted], rel=0.01)
        assert sources["f"].kind == "characteristic fault"
        assert sources["f"].mags == pytest.approx((7.4, 7.8))


@expect.OUTSIDE_DATA
def test_epsilon_epicentre_and_sources_are_those_of_the_engines_disaggregation(tmp_path):
    def two_points(folder, levels, **options):
        options |= {"truncation_level": 6, "maximum_distance": 60}
        job = write_job(folder, [gsim("PSV")], levels, **options)
        farther = POINT.replace('"1" name="p"', '"2" name="q"').replace(">0 0<", ">0 0.75<")
        write_sources(folder, {CRUST: POINT + farther})
        return job

    calculation = finished(two_points(tmp_path / "curves", LEVELS))
    result = tg.uniform_risk_spectra(calculation, periods=1, return_periods=2475)
    [row] = result.to_frame().itertuples()
    options = disaggregation({"SA(1.0)": row.value}) | {"distance_bin_width": 0.25}
    options |= {"num_epsilon_bins": 400, "epsilon_star": "true", "disagg_outputs": "Mag_Dist_Eps"}
    with calculate(two_points(tmp_path / "bins", None, **options)) as store:
        rates = -np.log1p(-store["disagg-rlzs/Mag_Dist_Eps"][0, ..., 0, 0, 0]).sum(axis=0)
        edges = (store[f"disagg-bins/{name}"][:] for name in ("Dist", "Eps"))
        rrup_km, epsilons = ((each[1:] + each[:-1]) / 2 for each in edges)
    by_distance = rates.sum(axis=1) / rates.sum()
    assert row.mean_epsilon == pytest.approx(np.average(epsilons, weights=rates.sum(0)), abs=0.02)
    repi_km = np.sqrt(np.maximum(rrup_km**2 - 10**2, 0))
    assert row.mean_repi_km == pytest.approx(by_distance @ repi_km, rel=0.01)
    shares = {each.name: each.shares.item() for each in result.curves[0].sources[0]}
    nearer = by_distance[rrup_km < 45].sum()
    assert shares == pytest.approx({"p": nearer, "q": 1 - nearer}, rel=0.01)


def test_weights_by_imt_count_at_their_period(tmp_path):
    weights = {"weight": [0.5, 0.5], "SA(1.0)": [0.9, 0.1]}
    job = fault_job(tmp_path, [MODELS["lognormal"], MODELS["Boore"]], weights=weights)
    frame, _, _ = spectra_of(job)
    by_period = {0.3: {"lognormal": 0.5, "Boore": 0.5}, 1: {"lognormal": 0.9, "Boore": 0.1}}
    assert_columns(frame, by_period.get)


def test_rupture_with_a_probability_counts_by_its_rate(tmp_path):
    job = write_job(tmp_path, [gsim("PSV")], LEVELS)
    rupture = f"""<nonParametricSeismicSource id="2" name="n">
<singlePlaneRupture probs_occur="0.99 0.01"><magnitude>7.8</magnitude><rake>0</rake>
<hypocenter lon="0.09" lat="0" depth="8"/>{PLANE}</singlePlaneRupture>
</nonParametricSeismicSource>"""
    write_sources(tmp_path, {CRUST: POINT + rupture})

    def ruptures(lat):
        *point, _, (_, *largest) = ruptures_at(lat)
        return [*point, (0.01 / YEARS, *largest)]

    assert_columns(spectra_of(job)[0], lambda _: {"lognormal": 1}, ruptures)


def test_chosen_sites_of_a_large_job_are_computed_alone(tmp_path):
    rows = "".join(f"\n400,{1 if k in (0, 2) else 0},site{k}" for k in range(12))
    job = fault_job(tmp_path, [gsim("PSV")], site=f"vs30,siteclass,custom_site_id{rows}")
    asked = ["uhs", job, "--kind", "SA", "--periods", 1, "--format", "csv"]
    whole = run(tmp_path, "trifunac", *asked)
    everywhere = pd.read_csv(io.StringIO(whole.stdout))
    assert everywhere[COLUMNS].isna().all(axis=None) and "with --sites" in whole.stderr
    assert "reaches M 7.8" in whole.stderr and 'distance = "rjb"' in whole.stderr
    done = run(tmp_path, "trifunac", *asked, "--sites", "site2,0")
    chosen = pd.read_csv(io.StringIO(done.stdout))
    assert chosen[["site_id", "custom_site_id"]].values[::2].tolist() == [
        [2, "site2"],
        [0, "site0"],
    ]
    np.testing.assert_allclose(chosen["value"], everywhere["value"][[4, 5, 0, 1]], rtol=1e-3)
    assert_columns(chosen, lambda _: {"lognormal": 1})


@pytest.mark.parametrize("rows", [8, 12, 30])
def test_chosen_site_keeps_the_nearest_row_of_the_site_model(tmp_path, rows):
    places = ", ".join(f"0 {0.3 + k / 100:g}" for k in range(12))
    job = write_job(tmp_path, [gsim("PSV")], LEVELS, sites=places)
    lines = [f"0,{0.3 + k / 100:g},{0 if k else 2}\n" for k in range(rows)]
    (tmp_path / "sites.csv").write_text("lon,lat,siteclass\n" + "".join(reversed(lines)))
    asked = ["--periods", 1, "--return-periods", 475, "--sites", 0, "--format", "csv"]
    [row] = pd.read_csv(
        io.StringIO(run(tmp_path, "trifunac", "uhs", job, *asked).stdout)
    ).itertuples()
    assert_close(point_curve("PSV", 1, row.value, s=2), -np.expm1(-YEARS / 475))
    assert 5 < row.mean_mag < 7


def long_fault(folder, model):
    job = fault_job(folder, [model])
    write_sources(folder, {CRUST: FAULT.replace(" 0.0003", "")})
    (folder / "sites.csv").write_text("lon,lat,siteclass\n0.045,0,0\n0.045,0.55,0\n")
    return job


def test_long_fault_warns_and_rjb_makes_its_sites_agree(tmp_path, cli):
    frame, said, log = spectra_of(long_fault(tmp_path, gsim("SA")), periods=1, return_periods=2475)
    assert frame[COLUMNS[2:4]].values.tolist() == [[1, 0], [0, 1]]
    assert log.count('limit "long rupture"') == 1 and "outside" not in log
    assert "outside the data" in said[0] and "M 7.4 at Repi 5 km" in said[0]
    assert '"rjb"' in said[1] and "M 7.4 at Repi 61.4 km" in said[1]

    job = long_fault(tmp_path, gsim("SA", distance="rjb"))
    frame, said, log = spectra_of(job, periods=1, return_periods=2475)
    mean, sigma = moments("SA", 1, 0, rup_mag=7.4, dist_repi=20)
    wanted = np.exp(stats.norm.isf(1 / 2475 / 0.002, mean, sigma))
    np.testing.assert_allclose(frame["value"], wanted, rtol=0.005)
    assert frame["outside_data"].tolist() == [1, 1] and len(said) == 1  # it is 5 km from the fault
    assert "epicentre" not in log and set(frame["distance"]) == {"rjb"}


@expect.OUTSIDE_DATA
def test_table_and_plot_show_the_doubtful_ordinates(tmp_path, cli):
    with calculate(fault_job(tmp_path, [gsim("PSV")])) as store:
        file = store.filename
    result = tg.uniform_risk_spectra(file, sites=0, return_periods=[30, 2475])
    frame = result.to_frame()
    doubtful = frame[(frame["outside_data"] > 0.5) | (frame["near_long_rupture"] > 0.1)]
    figure = result.plot()
    marks = [line for line in figure.axes[0].lines if line.get_marker() == "x"]
    assert "rjb" not in figure._suptitle.get_text() and figure._supxlabel is None
    assert figure.legends[0].texts[-1].get_text().endswith("long rupture")
    assert 0 < len(doubtful) < len(frame)
    assert [y for line in marks for y in line.get_ydata()] == doubtful["value"].tolist()
    shares = frame["outside_data"]
    line = f"{shares.min():.1%} to {shares.max():.0%} of the hazard is from outside the data"
    assert line in cli("uhs", file, "--sites", 0, "--return-periods", "30,2475")[1]


@expect.OUTSIDE_DATA
def test_plot_says_that_the_distance_rjb_is_ours(tmp_path):
    with calculate(fault_job(tmp_path, [gsim("PSV"), gsim("PSV", distance="rjb")])) as store:
        file = store.filename
    assert "our own distance" in tg.uniform_risk_spectra(file, sites=0).plot()._suptitle.get_text()


FAR = POINT.replace(">0 0<", ">0 -4.2<").replace('minMag="5"', 'minMag="7"')
AREA = f"""<areaSource id="1" name="a"><areaGeometry><gml:Polygon><gml:exterior><gml:LinearRing>
<gml:posList>-0.3 0 0.3 0 0.3 0.5 -0.3 0.5</gml:posList></gml:LinearRing></gml:exterior>
</gml:Polygon>{DEPTHS}</areaGeometry>{POINT.split("</pointGeometry>")[1]}""".replace(
    "PointMSR", "WC1994"
).replace("pointSource", "areaSource")


@pytest.mark.parametrize(
    ("sources", "reach_km", "cause"),
    [
        ({CRUST: POINT}, 300, None),
        ({CRUST: AREA}, 300, None),
        ({CRUST: POINT + FAR.replace('id="1"', 'id="2"')}, 300, None),  # it is out of reach
        ({CRUST: FAR}, 1000, "source 1 reaches M 9"),
        ({"Subduction Interface": POINT}, 300, "Subduction Interface is not shallow crust"),
        ({"Subduction Interface": FAR}, 1000, "over 7.5); the region type Subduction Interface"),
    ],
)
def test_job_warns_once_or_is_quiet(tmp_path, sources, reach_km, cause):
    options = {"maximum_distance": reach_km, "area_source_discretization": 20}
    job = write_job(tmp_path, gsim("SAMMI" if cause else "SA"), LEVELS, **options)
    write_sources(tmp_path, sources)
    _, said, log = spectra_of(job)
    assert log.count("outside") == (cause is not None) and "epicentre" not in log
    assert "could not compare" not in log
    if cause:
        assert cause in log and said


def test_region_of_another_model_is_not_ours_to_warn_of(tmp_path):
    job = write_job(tmp_path, [gsim("SA")], LEVELS, maximum_distance=1000)
    write_sources(tmp_path, {CRUST: POINT, "Subduction": FAR.replace('id="1"', 'id="2"')})
    sets = branch_set([gsim("SA")]) + branch_set(["YoungsEtAl1997SInter"], "Subduction")
    write_trees(tmp_path / "gsims.xml", t=sets)
    frame, said, log = spectra_of(job)
    assert "outside" not in log and not said and not frame["outside_data"].any()


def test_job_without_our_classes_has_an_earthquake_but_no_shares(tmp_path, cli):
    """An exported job is of this kind. Its sources may well be outside our data."""
    job = write_job(tmp_path, "BooreAtkinson2008", LEVELS, site="vs30\n400", minimum_magnitude=6.5)
    with calculate(job) as store:
        file = store.filename
    frame = tg.uniform_risk_spectra(file, return_periods=2475).to_frame()
    np.testing.assert_allclose(frame["mean_mag"], 7)
    assert frame[["outside_data", "near_long_rupture"]].isna().all(axis=None)
    output = cli("uhs", file, "--return-periods", 2475)[1]
    assert "earthquakes are M 7.0" in output and "outside" not in output


def test_sources_are_listed_and_one_out_of_reach_is_warned_of(tmp_path):
    job = write_job(tmp_path, [gsim("PSV")], LEVELS)
    swapped = POINT.replace(">0 0<", ">40 0<").replace('id="1"', 'id="lost"')
    write_sources(tmp_path, {CRUST: POINT + swapped})
    with calculate(job) as store:
        file = store.filename
    with pytest.warns(tg.UsageWarning, match="no rupture of source lost is in reach"):
        tg.uniform_risk_spectra(file).write_report(tmp_path / "study.html")
    page = Page(tmp_path / "study.html")
    _, mags, _, rrup_km, rate, *_ = page.row("p (id 1)")
    assert (mags, float(rate)) == ("5.00 to 7.00", pytest.approx(sum(RATES.values())))
    assert 0 < float(rrup_km) < 0.3 * KM + 2
    assert page.row("p (id lost)")[3] == "out of reach"


def test_child_repeats_its_parents_warning(tmp_path):
    with calculate(fault_job(tmp_path, [gsim("SA")], calculation_mode="preclassical")) as store:
        parent = number_of(store)
    with calculate(fault_job(tmp_path, [gsim("SA")]), "--hc", parent) as store:
        assert store.output.count("outside") == 1


def scenario(folder, model, **options):
    job = write_job(folder, [model], ["SA(1.0)"], truncation_level=0, **SCENARIO | options)
    rupture = f"""<singlePlaneRupture><magnitude>7.8</magnitude><rake>0</rake>
<hypocenter lon="0.09" lat="0" depth="7.5"/>{PLANE}</singlePlaneRupture>"""
    (folder / "rupture.xml").write_text(NRML.format(rupture))
    return job


def test_scenario_warns_too(tmp_path):
    with calculate(scenario(tmp_path, gsim("SA"))) as store:
        assert store.output.count("outside") == store.output.count('distance = "rjb"') == 1


def test_rjb_in_each_calculator_and_with_a_table(tmp_path):
    model = gsim("PSV", distance="rjb", coeffs_file=shutil.copy(TABLE_2, tmp_path / "t.csv").name)
    with calculate(scenario(tmp_path, model)) as store:
        wanted = np.exp(moments("PSA", 1, 1, rup_mag=7.8, dist_repi=20)[0])
        assert_close(fields(store, "SA(1.0)")[0], wanted, 1e-4)
    model, level = gsim("PSV", distance="rjb", distribution="rayleigh"), 0.5
    rate = sum(
        rate * exceedance("PSA", 1, level, mag, max(rjb, 20), exact=True)
        for rate, mag, _, rjb, _ in ruptures_at(0.3)
    )
    wanted = -np.expm1(-YEARS * rate)
    assert_close(curves(fault_job(tmp_path, [model], {"SA(1.0)": [level]}))[0, 0], wanted)
    with calculate(
        fault_job(tmp_path, [model], None, **disaggregation({"SA(1.0)": level}))
    ) as store:
        assert_close(disaggregated(store)[0, 0], wanted)


def test_unknown_distance_is_refused():
    with pytest.raises(tg.InputError, match="distance = 'rrup'.*repi.*rjb"):
        evaluate(gsim("PSV", distance="rrup"), ["SA(1.0)"])


def test_job_warns_beyond_a_refits_own_data(tmp_path):
    lines = "# mag_range: 5 to 7.6\n# mag_at_repi: 5 at 5 to 90\n# mag_at_repi: 6 at 5 to 90\n"
    (tmp_path / "fit.csv").write_text(f"{lines}# mag_at_repi: 7 at 40 to 90\n{TABLE_2.read_text()}")
    frame, _, log = spectra_of(write_job(tmp_path, [gsim("PSV", coeffs_file="fit.csv")], LEVELS))
    assert 'has M 7 at 33 km (limit "near": epicentres nearer than the refit' in log
    for row in frame.itertuples():
        rates = [rate * exceedance("PSA", row.period, row.value, m) for m, rate in RATES.items()]
        assert row.outside_data == pytest.approx(rates[-1] / sum(rates), rel=0.01)
