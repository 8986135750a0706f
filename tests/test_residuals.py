"""`trifunac residuals`, on flatfiles whose residuals are known."""

import io

import expect
import numpy as np
import pandas as pd
import pytest
from reference import TABLE_2, distribution
from scipy import stats

import trifunac_gsim as tg
from trifunac_gsim.fit.residuals import mixed_fit

EVENTS, EACH = 12, 25


@pytest.fixture
def judged(tmp_path, cli):
    def judge(frame, *options):
        frame.to_csv(tmp_path / "flat.csv", index=False)
        arguments = ["--site-class", 0, "--component", "H", "--format", "csv", *options]
        status, output, errors = cli("residuals", tmp_path / "flat.csv", *arguments)
        assert status == 0, errors
        return pd.read_csv(io.StringIO(output))

    return judge


def flatfile(log10_excess, period=1, **source):
    mean = tg.spectrum(**source, site_class=0, periods=period).mean_ln[..., 0]
    return pd.DataFrame(source | {f"PSV({period})": np.exp(mean) * 10**log10_excess})


def by_earthquake(between=0.2):
    random = np.random.default_rng(3)
    return 0.3 + random.normal(0, between, (EVENTS, 1)) + random.normal(0, 0.25, (EVENTS, EACH))


def test_bias_and_scatters_are_those_of_the_analysis_of_variance(judged):
    excess = by_earthquake()
    frame = flatfile(excess.ravel(), mag=6, repi=30).assign(event_id=np.repeat(range(EVENTS), EACH))
    within, of_means = excess.var(axis=1, ddof=1).mean(), excess.mean(axis=1).var(ddof=1)
    wanted = {
        "records": 300,
        "earthquakes": 12,
        "bias_log10": excess.mean(),  # above 0: the records are stronger than the model
        "scatter_log10": excess.std(ddof=1),
        "skewness": stats.skew(excess.ravel()),
        "event_bias_log10": excess.mean(),
        "event_bias_error": np.sqrt(of_means / EVENTS),
        "within_log10": np.sqrt(within),
        "between_log10": np.sqrt(of_means - within / EACH),
        "with_betw_ratio": np.sqrt(within / (of_means - within / EACH)),
    }
    row = judged(frame).iloc[0]
    assert row[list(wanted)].to_dict() == pytest.approx(wanted, rel=1e-5) and excess.mean() > 0.2
    assert row[["per_mag", "per_log10_km"]].isna().all()


@pytest.mark.parametrize(("events", "count"), [(9, 1), (10, 0)])
def test_python_is_told_of_too_few_earthquakes(tmp_path, events, count):
    frame = flatfile(by_earthquake()[:events].ravel(), mag=6, repi=30)
    frame.assign(event_id=np.repeat(range(events), EACH)).to_csv(tmp_path / "flat.csv", index=False)
    result = tg.residuals(tmp_path / "flat.csv", site_class=0, component="horizontal")
    assert ["have only 9:" in note for note in result.notes] == [True] * count


def test_our_distance_for_long_faults_is_judged_where_a_row_has_it(judged):
    rjb = np.array([0, 12, 20, 35, 80, 150.0])
    frame = flatfile(0.2, mag=7, repi=np.maximum(rjb, 20)).assign(repi=160, rjb_km=rjb)
    frame.loc[5, "rjb_km"] = np.nan
    [row] = judged(frame, "--distance", "rjb").itertuples()
    assert (row.records, row.bias_log10) == (5, pytest.approx(0.2))
    assert judged(frame)["bias_log10"][0] > 0.8


def test_one_large_earthquake_does_not_decide_the_bias():
    events = np.repeat(range(5), [400, 3, 3, 3, 3])
    values = np.array([1.0, -0.1, 0.1, -0.2, 0.2])[events] + 0.01 * (-1) ** np.arange(412)
    assert mixed_fit(np.ones((412, 1)), values, events).coefficients == pytest.approx(0.2, abs=0.01)


@expect.OUTSIDE_DATA
def test_trends_are_those_of_the_two_strata(judged):
    """With the same distances for each earthquake, each slope is plain least squares in one."""
    mag, repi = np.linspace(5, 7.5, EVENTS), np.geomspace(10, 200, EACH)
    excess = by_earthquake() - 0.4 * mag[:, None] + 0.5 * np.log10(repi)
    frame = flatfile(excess.ravel(), mag=np.repeat(mag, EACH), repi=np.tile(repi, EVENTS))
    row = judged(frame.assign(event_id=frame["mag"])).iloc[0]
    between = stats.linregress(mag, excess.mean(axis=1))
    inside = excess - excess.mean(axis=1, keepdims=True)
    within = stats.linregress(np.log10(frame["repi"]), inside.ravel())
    error = within.stderr * np.sqrt((300 - 2) / (300 - EVENTS - 1))
    found = row[["per_mag", "per_mag_error", "per_log10_km", "per_log10_km_error"]].astype(float)
    np.testing.assert_allclose(found, [between.slope, between.stderr, within.slope, error], 1e-5)


def test_trend_with_intensity_in_one_earthquake_or_with_none_named(judged):
    mmi = np.tile([5.0, 6, 7, 8], 75)
    frame = flatfile(by_earthquake(0).ravel() + 0.2 * mmi, mmi=mmi)
    several = judged(frame.assign(event_id=np.arange(300) // 20)).iloc[0]
    assert several["per_mmi"] == pytest.approx(0.2, abs=2 * several["per_mmi_error"])
    assert several["per_mmi_error"] == pytest.approx(0.25 / np.sqrt(300 * 1.25), rel=0.1)
    for alone in (frame.assign(event_id="one"), frame):
        assert judged(alone)[["between_log10", "event_bias_error", "per_mmi"]].isna().all(axis=None)


@pytest.mark.skipif(not stats.exponweib.sf(50, 2, 1), reason="scipy 1.10 loses the far tail")
@pytest.mark.parametrize("period", [0.04, 5])
def test_band_tails_and_likelihoods(judged, period):
    _, sigma, sf = distribution("PSV", period, 0, rup_mag=6, dist_repi=30)
    ln_excess = 0.1 + 1.1 * sigma * stats.norm.ppf((np.arange(500) + 0.5) / 500)
    row = judged(flatfile(ln_excess / np.log(10), period, mag=6, repi=30)).iloc[0]
    assert row["sigma_log10"] == pytest.approx(sigma / np.log(10))
    above = sf(ln_excess / sigma)
    assert row["share_in_band"] == ((above > 0.1) & (above < 0.9)).mean()
    for prefix, mean, width in (("", 0, sigma), ("scaled_", 0.1, ln_excess.std(ddof=1))):
        z = (ln_excess - mean) / width
        for name, tail in (("rayleigh", sf), ("lognormal", stats.norm.sf)):
            density = (tail(z - 1e-3) - tail(z + 1e-3)) / 2e-3 / width
            assert row[f"{prefix}above_99_{name}"] == (tail(z) < 0.01).mean() > 0
            assert row[f"{prefix}llh_{name}"] == pytest.approx(-np.log2(density).mean(), rel=1e-4)


def test_years_periods_own_table_and_the_parts_for_people(judged, cli, tmp_path):
    frame = flatfile(np.array([0.1, 0.2, -0.3, -0.5]), mag=6, repi=30)
    frame = frame.assign(year=[1970, 1971, 1972, 1999], **{"PSV(2)": 5})
    found = judged(frame, "--split-year", 1971, "--periods", 1, "--plot", tmp_path / "a.png")
    biases = dict(zip(found["group"], found["bias_log10"], strict=True))
    assert biases == pytest.approx({"all": -0.125, "to 1971": 0.15, "after 1971": -0.4})
    stronger = pd.read_csv(TABLE_2, comment="#").eval("c = c - 0.25")
    stronger.to_csv(tmp_path / "own.csv", index=False)
    own = judged(frame, "--coeffs-file", tmp_path / "own.csv")
    assert own["bias_log10"][0] == pytest.approx(-0.375)
    command = ["residuals", tmp_path / "flat.csv", "--site-class", 0, "--component", "H"]
    _, shown, said = cli(*command)
    assert "-0.125" in shown and max(map(len, shown.splitlines())) <= 105 and "event_id" in said
    assert "no period 1.1 s: give --periods that it has, as 1" in cli(*command, "--periods", 1.1)[2]


def test_records_that_cannot_part_the_two_scatters():
    values, ones = np.array([0.1, 0.4, -0.2, 0.3]), np.ones((4, 1))
    assert mixed_fit(ones, values, [1, 2, 3, 4]) is None
    assert mixed_fit(ones, 0 * values, [1, 1, 2, 2]) is None
    assert mixed_fit(np.c_[ones, [1, 2, 1, 1]], values, [1, 1, 2, 3]) is None
    assert mixed_fit(np.c_[ones, [1, 2, 1, 3]], values, [1, 1, 2, 2]) is not None


@pytest.mark.parametrize(("earthquakes", "is_noted"), [(3, True), (EVENTS, False)])
def test_few_earthquakes_get_a_note(tmp_path, cli, earthquakes, is_noted):
    frame = flatfile(by_earthquake().ravel(), mag=6, repi=30)
    frame.assign(event_id=frame.index % earthquakes).to_csv(tmp_path / "flat.csv", index=False)
    errors = cli("residuals", tmp_path / "flat.csv", "--site-class", 0, "--component", "H")[2]
    assert (f"have only {earthquakes}: do not rely" in errors) == is_noted


def test_records_in_another_folder_are_told_of_the_option(record_list, cli):
    (record_list.parent / "lists").mkdir()
    moved = record_list.rename(record_list.parent / "lists" / record_list.name)
    status, _, errors = cli("residuals", moved, "--periods", 1)
    assert status != 0 and "or name its folder in --records" in errors
    assert cli("residuals", moved, "--periods", 1, "--records", record_list.parent)[0] == 0
