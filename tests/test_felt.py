"""Uniform-risk spectra from a site's rates of intensity, and how levels are read off curves."""

import io

import expect
import numpy as np
import pandas as pd
import pytest
from reference import distribution, truncated
from scipy import optimize, stats

import trifunac_gsim as tg
from trifunac_gsim.hazard.levels import OK, crossing

RATES = {5: 0.15, 6: 0.04, 7: 0.009, 8: 0.001}
CUMULATIVE = "MMI;Cumulative rate\nVIII;0,001\nvii;0,01\nVI;0,05\nV;0,2\n"

GAP = pytest.mark.filterwarnings("ignore:.* has no events between the intensities")


@pytest.fixture
def felt(tmp_path):
    rows = "".join(f"{mmi},{rate}\n" for mmi, rate in RATES.items())
    (tmp_path / "felt.csv").write_text(f"mmi,annual_rate\n{rows}")
    return tmp_path / "felt.csv"


def ordinate(kind, period, years, s, exact):
    def excess(ln_level):
        rate = 0
        for mmi, each in RATES.items():
            mean, sigma, sf = distribution(kind, period, s, site_mmi=mmi)
            rate += each * (sf if exact else stats.norm.sf)((ln_level - mean) / sigma)
        return rate - 1 / years

    return np.exp(optimize.brentq(excess, -15, 12))


@pytest.mark.parametrize("kind", ["PSV", "SA", "SV"])
@expect.OUTSIDE_DATA
def test_ordinates_are_the_roots(felt, kind):
    asked = {"periods": [0.04, 0.5, 7.5], "return_periods": [10, 475, 1e7], "distribution": "both"}
    frame = tg.uniform_risk_spectra(felt, kind, site_class=[0, 2], **asked).to_frame()
    assert len(frame) == 36 and (frame["derived"] == (kind != "PSV")).all()
    for row in frame.itertuples():
        wanted = ordinate(
            kind, row.period, row.return_period, 2 * row.site_id, row.distribution == "rayleigh"
        )
        assert (row.value, row.status) == (pytest.approx(wanted, rel=0.001), "ok")


def test_ten_percent_in_fifty_years_is_475_years(felt):
    asked = {"site_class": 0, "periods": 1, "poes": [0.1, 0.02], "time_span": 50}
    frame = tg.uniform_risk_spectra(felt, **asked).to_frame()
    assert frame["return_period"].round(1).tolist() == [474.6, 2474.9]
    assert frame["value"][0] == pytest.approx(ordinate("PSV", 1, 474.56, 0, True), rel=0.001)


@expect.OUTSIDE_DATA
@GAP
def test_levels_reach_the_highest_intensity(tmp_path):
    """Half of the earthquakes of XII exceed their median, which those of I never reach."""
    (tmp_path / "felt.csv").write_text("mmi,annual_rate\n1,1\n12,0.002\n")
    asked = {"site_class": 0, "periods": 1, "return_periods": 1000, "distribution": "lognormal"}
    [value] = tg.uniform_risk_spectra(tmp_path / "felt.csv", **asked).to_frame()["value"]
    assert value == pytest.approx(np.exp(distribution("PSV", 1, 0, site_mmi=12)[0]), rel=0.001)


@expect.OUTSIDE_DATA
@GAP
def test_share_from_intensities_outside_the_data(tmp_path):
    rates = {3: 1.0, 4: 0.3, 8: 0.002, 9: 0.0005}
    rows = "".join(f"{mmi},{rate}\n" for mmi, rate in rates.items())
    (tmp_path / "felt.csv").write_text(f"mmi,annual_rate\n{rows}")
    with pytest.warns(tg.DataRangeWarning, match="over half of the hazard"):
        asked = {"site_class": 0, "periods": 0.5, "return_periods": [2, 475, 1e5]}
        frame = tg.uniform_risk_spectra(tmp_path / "felt.csv", **asked).to_frame()
    for row in frame.itertuples():
        outside = 0
        for mmi in (3, 9):
            mean, sigma, sf = distribution("PSV", 0.5, 0, site_mmi=mmi)
            outside += rates[mmi] * sf((np.log(row.value) - mean) / sigma)
        assert row.outside_data == pytest.approx(outside * row.return_period, rel=0.005)
    assert frame["mean_mag"].isna().all()


@expect.OUTSIDE_DATA
def test_cumulative_rates_and_the_model_options(felt, cli):
    felt.with_name("c.csv").write_text(CUMULATIVE, encoding="utf-16")
    options = ["--vs30", 900, "--damping", "2,10", "--component", "V", "--length-unit", "in"]
    frames = [
        pd.read_csv(io.StringIO(cli("uhs", path, *options, "--format", "csv")[1]))
        for path in (felt, felt.with_name("c.csv"))
    ]
    np.testing.assert_allclose(frames[0]["value"], frames[1]["value"])
    row = frames[0].iloc[-1]
    assert row[["damping", "component", "unit", "period"]].tolist() == [10, "vertical", "in/s", 7.5]
    model = tg.spectrum(mmi=list(RATES), site_class=2, component="V", damping=10, periods=7.5)
    rate = list(RATES.values()) @ model.exceedance(2.54 * row["value"])[:, 0]
    assert rate == pytest.approx(1 / 2475, rel=0.001)


@expect.OUTSIDE_DATA
def test_gap_in_cumulative_rates_and_options_that_do_not_apply(felt):
    felt.write_text("mmi,cumulative_rate\n6,0.1\n8,0.01")
    with pytest.warns(tg.UsageWarning, match="count as 6"):
        tg.uniform_risk_spectra(felt, site_class=0)
    felt.write_text("mmi,annual_rate\n6,50\n7,200")
    with pytest.warns(tg.UsageWarning, match="250 events a year.*return_period"):
        tg.uniform_risk_spectra(felt, site_class=0)
    with pytest.raises(tg.InputError, match="no logic tree"):
        tg.uniform_risk_spectra(felt, site_class=0, fractiles=0.5)
    with pytest.raises(tg.InputError, match="has its own damping: give the job.ini"):
        tg.uniform_risk_spectra(1, damping=2)


@expect.OUTSIDE_DATA
def test_plots_show_the_table_on_one_scale(felt):
    result = tg.uniform_risk_spectra(felt, site_class=[0, 1, 2], damping=2, periods=[0.2, 1, 3])
    frame, figure = result.to_frame(), result.plot(sites=[2, 0])
    for site, axes in zip((2, 0), figure.axes, strict=True):
        drawn = np.concatenate([line.get_xydata() for line in axes.lines[:2]])
        np.testing.assert_array_equal(drawn, frame[frame["site_id"] == site][["period", "value"]])
        assert axes.get_title().endswith(f"(s = {site})") and axes.get_legend() is None
    assert figure.axes[0].get_ylim() == figure.axes[1].get_ylim()
    assert [text.get_text() for text in figure.legends[0].texts] == ["475 years", "2,475 years"]
    assert "horizontal, 2% damping, rayleigh" in figure._suptitle.get_text()

    axes = result.plot_curves(sites=0).axes[0]
    levels, rates = np.log(axes.lines[1].get_xydata()[::-1].T)
    crossed = np.exp(np.interp(-np.log(475), rates[np.isfinite(rates)], levels[np.isfinite(rates)]))
    assert crossed == pytest.approx(frame["value"][1], rel=0.001)
    assert [text.get_text() for text in axes.texts] == ["475 years", "2,475 years"]


@pytest.mark.parametrize("step", [0.02, 0.05, 0.1, 0.2])
@pytest.mark.parametrize("truncation", [1, 2, 3, 99])
def test_level_that_is_called_ok_is_within_1_percent(step, truncation):
    """A few ruptures and a truncation make the most kinked curves that there are."""
    random = np.random.default_rng(1)
    size = (4000, 3, 1)
    mean, sigma = random.normal(0, 1.2, size), random.uniform(0.3, 1, size)
    weight = 10 ** random.uniform(-5, -1, size)

    def rates(ln_levels):
        return (weight * truncated(stats.norm.sf(ln_levels, mean, sigma), truncation)).sum(axis=1)

    ln_levels = np.arange(-8, 9, step)
    found = crossing(np.exp(ln_levels), rates(ln_levels), 1e-4)
    ok = found.status == OK
    above, below = (rates(np.log(found.value * f)[:, None, None])[ok, 0] for f in (1.01, 0.99))
    assert ok.mean() > (0.8 if truncation == 99 else 0.003)
    # Three kinks inside one bracket can look like none, so no rule finds them all.
    assert ((above > 1e-4) | (below < 1e-4)).sum() <= (truncation < 3)
