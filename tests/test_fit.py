import io
import re
import warnings

import expect
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from trifunac_gsim import DataRangeWarning, InputError, refit, spectrum
from trifunac_gsim.fit.dataset import Dataset
from trifunac_gsim.fit.ratios import load_for_ratios, ratio_file, validate_ratios
from trifunac_gsim.fit.regression import ormsby, select_quantiles
from trifunac_gsim.model.coefficients import DAMPINGS, NODES, published

PERIODS = np.geomspace(0.04, 7.5, 31).round(5)


def simulate(count, by_intensity=False, **fixed):
    """A flatfile drawn from the published model, and its scenarios."""
    random = np.random.default_rng(1978)
    scenarios = {"mag": random.uniform(4.5, 7.5, count), "repi": random.uniform(20, 200, count)}
    if by_intensity:
        scenarios = {"mmi": random.integers(4, 9, count)}
    scenarios["site_class"] = random.integers(0, 3, count)
    scenarios["component"] = random.choice(["horizontal", "vertical"], count)
    scenarios |= fixed
    drawn = spectrum(**scenarios, periods=PERIODS).quantile(
        random.uniform(size=(count, len(PERIODS)))
    )
    columns = {f"PSV({period})": values for period, values in zip(PERIODS, drawn.T, strict=True)}
    return pd.DataFrame(scenarios | columns), scenarios


def fitted(tmp_path, frame, **options):
    frame.to_csv(tmp_path / "flat.csv", index=False)
    result = refit(tmp_path / "flat.csv", **options)
    result.save(tmp_path / "table.csv")
    return result


@pytest.mark.parametrize("peak_rule", ["report", "data"])
@pytest.mark.parametrize("by_intensity", [False, True])
@expect.OUTSIDE_DATA
def test_simulated_spectra_give_back_the_model(tmp_path, by_intensity, peak_rule):
    frame, scenarios = simulate(4000, by_intensity)
    result = fitted(tmp_path, frame, peak_rule=peak_rule)
    truth = spectrum(**scenarios, periods=PERIODS)
    found = spectrum(**scenarios, periods=PERIODS, coeffs_file=tmp_path / "table.csv")
    # Unsmoothed least squares with 7 terms would have a standard error of sqrt(7 / 4000) sigma.
    assert np.sqrt(
        np.mean(((found.mean_ln - truth.mean_ln) / truth.sigma_ln) ** 2)
    ) < 1.5 * np.sqrt(7 / 4000)
    assert np.abs(found.sigma_ln / truth.sigma_ln - 1).mean() < 0.03
    assert result.tests["ks"].median() < 1.36 / np.sqrt(4000)


@pytest.mark.parametrize(
    ("fixed", "dropped"),
    [
        ({"site_class": 1}, "d"),
        ({"component": "vertical"}, "e"),
        ({"mag": 6.5}, "bf"),
        ({"repi": 30}, "g"),
    ],
)
@expect.OUTSIDE_DATA
def test_unsupported_terms_are_dropped_and_named(tmp_path, fixed, dropped):
    frame, scenarios = simulate(600, **fixed)
    result = fitted(tmp_path, frame)
    for name in dropped:
        stand_in = np.interp(np.log(PERIODS), np.log(NODES), published("magnitude").values[name][2])
        np.testing.assert_allclose(result.table.values[name][0], stand_in * (name in "bf"))
        instead = "Table II stands in" if name in "bf" else "set to 0"
        assert f"# note: {name} is dropped ({instead})" in (tmp_path / "table.csv").read_text()
    with pytest.warns(match=f"{dropped[0]} is dropped"):
        found = spectrum(**scenarios, periods=1, coeffs_file=tmp_path / "table.csv")
    assert np.abs(found.mean_ln - spectrum(**scenarios, periods=1).mean_ln).mean() < 0.15


@pytest.mark.parametrize(
    ("per_mag", "per_mag_2", "per_km", "notes"),
    [
        (0, 0.5, 0.01, ["M_max is held at 9", "g is held at -0.0013"]),
        (1, 0, 0, ["M_min is held at 6.1", "M_max is held at 9"]),
        (-2, 0, -0.002, ["M_max is held at 6.1"]),
    ],
)
@expect.OUTSIDE_DATA
@expect.SUSPECT_DATA
def test_refit_stays_physical_outside_its_data(tmp_path, per_mag, per_mag_2, per_km, notes):
    """The spectra are bent more and more with period, so the limits take hold on the way."""
    frame, _ = simulate(600)
    excess = frame["mag"] - 6
    bend = per_mag * excess + per_mag_2 * excess**2 + per_km * frame["repi"]
    frame[frame.filter(like="PSV").columns] *= 10 ** np.outer(bend, np.linspace(0, 1, 31))
    assert all(each in " ".join(fitted(tmp_path, frame).notes) for each in notes)

    def ln_mean(mag, repi):
        table = tmp_path / "table.csv"
        with warnings.catch_warnings(action="ignore"):
            return spectrum(
                mag=mag, repi=repi, site_class=0, periods=PERIODS, coeffs_file=table
            ).mean_ln

    assert (np.diff(ln_mean(np.arange(2, 10, 0.1), 30), axis=0) > -1e-9).all()
    assert (ln_mean(9, 30) - ln_mean(7.7, 30)).max() < np.log(2)
    assert (np.diff(ln_mean(6, np.arange(0, 1500, 10)), axis=0) < -0.004).all()
    assert np.abs(np.diff(ln_mean([4, 6, 9], 30), 2)).max() < 0.3


@pytest.mark.parametrize("kind", ["PSV", "SV", "SA"])
@expect.OUTSIDE_DATA
def test_each_kind_is_fitted_in_its_own_unit_with_the_reports_n(tmp_path, kind):
    frame, scenarios = simulate(400)
    factor = 2 * np.pi / PERIODS / 980.665 if kind == "SA" else np.ones(31)
    columns = frame.filter(like="PSV").columns
    frame[columns] *= factor
    frame.columns = frame.columns.str.replace("PSV", kind)
    result = fitted(tmp_path, frame, kind=kind)
    found = spectrum(kind, **scenarios, periods=PERIODS, coeffs_file=tmp_path / "table.csv")
    assert np.abs((found.mean_ln - np.log(frame.filter(like=f"{kind}("))).mean()).max() < 0.15
    # The greatest integer in 6.5 / T, at 0.04, 0.548, 3.13 and 7.5 s.
    wanted = [20 if kind == "SV" else 162, 11, 2, 1]
    assert result.table.values["n"][0, [0, 15, 25, 30]].tolist() == wanted


@expect.OUTSIDE_DATA
def test_n_by_intensity_and_the_tests_of_equation_3(tmp_path):
    frame, _ = simulate(400, by_intensity=True)
    result = fitted(tmp_path, frame)
    assert result.table.values["n"][0].tolist() == [2] * 14 + [1] * 17  # the step is at 0.4 s
    c, test = result.table.cell(0, 5), result.tests.iloc[5]
    known = c.b * frame["mmi"] + c.c + c.d * frame["site_class"]
    known += c.e * (frame["component"] == "vertical")
    p = (np.log10(frame[f"PSV({PERIODS[5]})"] / 2.54) - known) / c.a
    shape = stats.exponweib(c.n, 1)
    ks = stats.kstest(np.exp(c.alpha * p + c.beta), shape.cdf, method="asymp")
    edges = np.array([-99, *np.arange(1, 10) / 10, 99])
    expected = 400 * np.diff(shape.cdf(np.exp(c.alpha * edges + c.beta)))
    chi2 = stats.chisquare(np.histogram(p, edges)[0], expected, ddof=2)
    np.testing.assert_allclose(test[["ks", "ks_p", "chi2", "chi2_p"]], [*ks[:2], *chi2], rtol=1e-6)


@expect.OUTSIDE_DATA
@expect.SUSPECT_DATA
def test_validation_does_not_train_on_the_earthquake_that_it_leaves_out(tmp_path):
    """One earthquake of four is 1,000 times too strong."""
    frame, _ = simulate(400)
    frame["event_id"] = np.repeat(range(4), [220, 60, 60, 60])
    frame.loc[frame["event_id"] == 0, frame.filter(like="PSV").columns] *= 1000
    frame = frame.drop(columns=frame.filter(like="PSV").columns[1:-1])
    errors = fitted(tmp_path, frame).validate().set_index("model")
    squares = {"refit": [], "1978": []}
    for _, rows in frame.groupby("event_id"):
        rest = fitted(tmp_path, frame.drop(rows.index))
        for model, table in (("refit", rest), ("1978", None)):
            mean = spectrum(**rows.iloc[:, :4], periods=[0.04, 7.5], coeffs_file=table).mean_ln
            squares[model].append((np.log10(rows.filter(like="PSV") / np.exp(mean)) ** 2).values)
    for model, each in squares.items():
        wanted = np.concatenate(each).mean(), np.mean([one.mean() for one in each])
        np.testing.assert_allclose(errors.loc[model].iloc[1:].astype(float), np.sqrt(wanted))
    assert squares["refit"][0].mean() > 2.9**2


@expect.OUTSIDE_DATA
def test_amplitudes_that_fall_with_intensity_get_a_note(tmp_path):
    frame, _ = simulate(200, by_intensity=True)
    assert not fitted(tmp_path, frame).notes
    [note] = fitted(tmp_path, frame.assign(mmi=12 - frame["mmi"])).notes
    assert note == "amplitudes fall with intensity at 31 periods between 0.04 and 7.5 s"


@expect.OUTSIDE_DATA
def test_plot_of_a_refit_shows_its_probabilities_and_residuals(tmp_path):
    """The records follow equation (3), so the counted shares lie near the fitted curves."""
    frame, _ = simulate(1500)
    *_, shares, by_magnitude, _ = fitted(tmp_path, frame).plot().axes[:10]
    curves, dots = shares.lines[::2], shares.lines[1::2]
    assert len(curves) == len(dots) == 3
    for curve, counted in zip(curves, dots, strict=True):
        wanted = np.interp(counted.get_xdata(), *curve.get_data())
        np.testing.assert_allclose(counted.get_ydata(), wanted, atol=0.04)
    mag, excess = by_magnitude.lines[0].get_data()
    np.testing.assert_allclose(mag, frame["mag"])
    assert abs(np.mean(excess)) < 0.03


@expect.OUTSIDE_DATA
def test_sparse_periods_are_left_out_and_few_records_refused(tmp_path):
    frame, _ = simulate(300)
    frame["lowest_usable_hz"] = [0] * 10 + [0.5] * 290
    result = fitted(tmp_path, frame)
    assert result.table.periods[-1] == PERIODS[PERIODS <= 2][-1]
    assert any("left out" in note for note in result.notes)
    with pytest.raises(InputError, match="under 20"):
        fitted(tmp_path, frame[:10])


@expect.OUTSIDE_DATA
def test_a_row_for_each_period_is_the_same_flatfile(tmp_path):
    frame, scenarios = simulate(100)
    long = frame.melt(list(scenarios), var_name="period", value_name="psv")
    long["period"] = long["period"].str[4:-1]
    wide = fitted(tmp_path, frame).table.values["c"]
    np.testing.assert_allclose(fitted(tmp_path, long).table.values["c"], wide)


def test_no_group_gives_more_than_19_records():
    chosen, p = select_quantiles(np.arange(102.0)[::-1], np.array([0] * 3 + [1] * 99))
    assert chosen.tolist() == [2, 1, 0, *range(97, 3, -5)]
    np.testing.assert_allclose(p, [0.25, 0.5, 0.75, *np.arange(0.05, 0.96, 0.05)])


def test_ormsby_keeps_slow_waves_and_removes_fast_ones():
    x = np.linspace(0, 3, 121)
    slow = 2 * x + np.sin(2 * np.pi * x)
    np.testing.assert_allclose(ormsby(slow, 10**x), slow, atol=0.03)
    np.testing.assert_allclose(ormsby(np.sin(10 * np.pi * x), 10**x)[25:-25], 0, atol=0.03)


def test_ormsby_smooths_the_ends_too():
    periods, line = np.geomspace(0.04, 7.5, 91), np.linspace(1, 3, 91)
    np.testing.assert_allclose(ormsby(line, periods), line)
    ragged = line + 0.1 * (-1) ** np.arange(91)
    np.testing.assert_allclose(ormsby(ragged, periods), line, atol=0.03)


def test_ratio_fit_finds_an_exact_law():
    random = np.random.default_rng(0)
    mag, v, event = np.tile([5.0, 6, 7], 40), random.integers(0, 2, 120), np.arange(120) // 12
    columns = {"mag": mag, "repi": np.tile([5.0, 20, 60, 90], 30), "event": event.astype(str)}
    columns |= {"s": random.integers(0, 3, 120), "v": v, "rsn": np.full(120, "")}
    periods = np.array([*NODES, 1, 0.02, 0.03])
    psv = np.ones((120, 5, 14)) * 980.665 * periods / (2 * np.pi)  # a PSA of 1 g
    sa = np.ones((120, 5, 14)) * [1, *[1.1] * 11, 0.5**0.75, 0.5**0.4]
    pgv = psv[:, 2, 11] * np.where(event == 0, 10, 1)
    columns |= {"pga": np.full(120, 0.5), "pgv": pgv}
    spectra = {"PSV": psv, "SV": psv * 10 ** (0.1 * mag - 0.2 * v)[:, None, None], "SA": sa}
    columns["rjb"] = np.full(len(event), np.nan)
    data = Dataset("made", "magnitude", DAMPINGS, periods, spectra, columns, [])

    errors = validate_ratios(data).set_index("ratio")
    assert errors["by_magnitude"].drop("PGV/PSV(1)").max() < 1e-9
    assert errors["by_intensity"].iloc[0] == pytest.approx(0.1 * np.sqrt(2 / 3), rel=0.1)
    # Left out, the odd earthquake is wrong by 1, and each of the other nine by 1/9.
    assert errors["by_magnitude"]["PGV/PSV(1)"] == pytest.approx(np.sqrt((1 + 9 / 81) / 10))

    fitted = pd.read_csv(io.StringIO(ratio_file(data)), comment="#").set_index("kind")
    np.testing.assert_allclose(fitted.loc["rise", "constant"], [0.25, 0.6])
    np.testing.assert_allclose(fitted.loc["PGV", "constant"], 0.1)
    damped = fitted.loc["SA"].query("damping > 0 and period > 0.05")
    np.testing.assert_allclose(damped["constant"], np.log10(1.1), atol=1e-6)
    np.testing.assert_allclose(fitted.loc["PGA", "constant"], np.log10(0.5), atol=1e-6)
    np.testing.assert_allclose(fitted.loc["SV", ["mag", "v"]].dropna(), [[0.1, -0.2]] * 55)


def test_bad_rows_are_named_and_can_be_skipped(tmp_path, cli, record_list):
    with open(record_list, "a") as file:
        file.write(
            "lost.txt,1,1970,6,30,0,horizontal,g,0.02\nother.txt,1,1970,six,30,0,vertical,g,0.02\n"
        )
    status, _, errors = cli("fit", record_list, "--out", tmp_path / "table.csv")
    assert status and "row 63, column mag" in errors and "--skip-bad" in errors
    assert not (tmp_path / "table.csv").exists()
    status, _, errors = cli("fit", record_list, "--out", tmp_path / "table.csv", "--skip-bad")
    assert not status and "lost.txt" in errors and "from 60 records" in errors
    assert len(pd.read_csv(tmp_path / "table.csv", comment="#")) == 5 * 91


@expect.OUTSIDE_DATA
def test_refit_of_one_component_and_site_class_says_so_when_asked_for_another(tmp_path, cli):
    fit = fitted(tmp_path, simulate(200, site_class=1, component="vertical")[0])
    with pytest.warns(match="^[^;]*site class 1 alone[^;]*;[^;]*vertical records alone"):
        spectrum(mag=6, repi=30, site_class=0, coeffs_file=fit)
    with pytest.warns(match="^[^;]* has the note “d is dropped"):
        spectrum(mag=6, repi=30, site_class=1, component="V", coeffs_file=fit)
    simulate(30)[0].to_csv(tmp_path / "all.csv")
    said = cli("residuals", tmp_path / "all.csv", "--coeffs-file", tmp_path / "table.csv")[2]
    assert "vertical records alone" in said


def test_ratio_errors_equal_a_plain_computation_on_noisy_records():
    random, count = np.random.default_rng(5), 90
    event = np.repeat(range(6), [30, 20, 16, 10, 8, 6])
    columns = {"mag": random.uniform(5, 7, count), "repi": random.uniform(5, 99, count)}
    columns |= {"s": np.arange(count) % 3, "v": np.arange(count) % 2, "event": event.astype(str)}
    periods = np.array([*NODES, 1, 0.02, 0.03])
    psv, sv, ratio = random.lognormal([[[[2.0]]], [[[2.2]]], [[[0.3]]]], 0.05, (3, count, 5, 14))
    psa = 2 * np.pi / periods * psv / 980.665
    columns |= {"pga": psa[:, 2, 0] * random.uniform(0.5, 0.9, count), "pgv": psv[:, 2, 11]}
    columns["rjb"] = np.full(count, np.nan)
    sa = psa * ratio
    data = Dataset(
        "", "magnitude", DAMPINGS, periods, {"PSV": psv, "SV": sv, "SA": sa}, columns, []
    )
    design = np.column_stack([np.ones(count), columns["s"], columns["v"]])
    root = (np.bincount(event)[event] ** -0.125)[:, None]

    def left_out(observed, design=design):
        predicted = np.empty(observed.shape)
        for each in range(6):
            rest = event != each
            fit = np.linalg.lstsq((root * design)[rest], (root * observed)[rest], None)[0]
            predicted[~rest] = design[~rest] @ fit
        return predicted

    pga, first = columns["pga"][:, None], psa[:, 2, :1]
    observed = {
        "SV/PSV": np.log10(sv / psv)[:, 2, :11],
        "SA/PSA": np.log10(ratio)[:, 2, :11],
        "PGA/PSA(0.04)": np.log10(pga / first),
    }
    predicted = {name: left_out(values) for name, values in observed.items()}
    whole = np.log10(sa[:, 2, :1] / pga)
    share = left_out(np.log10(sa[:, 2, 12:13] / pga), whole) / whole
    low, high = predicted["PGA/PSA(0.04)"], predicted["SA/PSA"][:, :1]
    observed["SA(0.02)/PSA(0.04)"] = np.log10(sa[:, 2, 12:13] / first)
    predicted["SA(0.02)/PSA(0.04)"] = low + share * (high - low)
    errors = validate_ratios(data).query("damping == 5").set_index("ratio")
    for name, values in observed.items():
        wanted = np.sqrt([np.mean(values**2), np.mean((values - predicted[name]) ** 2)])
        np.testing.assert_allclose(errors.loc[name, ["ratio_of_1", "by_intensity"]], wanted)


def test_peaks_and_units_of_listed_records(tmp_path):
    """A sine of 0.2 g at 2 Hz, from rest, has a peak velocity of 2 a / ω."""
    np.savetxt(tmp_path / "a.txt", 0.2 * np.sin(4 * np.pi * 0.005 * np.arange(2000)))
    listing = tmp_path / "list.csv"
    listing.write_text("file,mag,repi,site_class,component,dt,event\na.txt,6,30,0,H,0.005,x")
    data = load_for_ratios(listing, None, None, units="g")
    assert [*data["pga"], *data["pgv"]] == pytest.approx([0.2, 0.4 * 980.665 / 4 / np.pi], rel=1e-3)
    with pytest.raises(InputError, match="three or more earthquakes"):
        data.events()


@expect.OUTSIDE_DATA
def test_refit_warns_where_its_records_lack_that_magnitude_and_distance_together(tmp_path):
    random = np.random.default_rng(5)
    mag = random.uniform(5, 7.6, 400).round(1)
    repi = np.where(mag > 6.5, random.uniform(40, 150, 400), random.uniform(3, 150, 400))
    spectra = spectrum(mag=mag, repi=repi, site_class=0, periods=1)
    values = np.exp(spectra.mean_ln[:, 0] + random.normal(0, 0.6, 400))
    pd.DataFrame({"mag": mag, "repi": repi, "PSV(1.0)": values}).to_csv(tmp_path / "flat.csv")
    refit(tmp_path / "flat.csv", site_class=0, component="H").save(tmp_path / "fit.csv")

    def said(**scenario):
        with pytest.warns(DataRangeWarning) as caught:  # at least of the terms that it lacks
            spectrum(**scenario, site_class=0, coeffs_file=tmp_path / "fit.csv")
        return str(caught[-1].message)

    assert said(mag=7.5, repi=10).startswith('M 7.5 at 10 km is outside the data (limit "near"')
    assert re.search(r"which are at 4\d to 1[45]\d km", said(mag=7.5, repi=10))
    assert "outside" not in said(mag=7.5, repi=80) + said(mag=5.5, repi=20)
