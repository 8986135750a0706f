"""A scenario's design spectrum: its distributions, shapes, wide tables and figures."""

import io
import os
import subprocess
import sys

import expect
import numpy as np
import pandas as pd
import pytest
from reference import ROOT, moments, peak_count, rayleigh_sf
from scipy import optimize, stats

import trifunac_gsim as tg

SCENARIO = {"mag": 6.5, "repi": 15, "site_class": 2}
FLAGS = ("--mag", 6.5, "--repi", 15, "--site-class", 2)
FELT = ROOT / "examples/felt.csv"


def quantile(p, period, distribution="rayleigh", kind="PSV", **oscillator):
    mean, sigma = moments(kind, period, s=2, rup_mag=6.5, dist_repi=15, **oscillator)
    if distribution == "lognormal":
        return np.exp(stats.norm.ppf(p, mean, sigma))
    n = peak_count(period)
    return np.exp(optimize.brentq(lambda x: rayleigh_sf(x, mean, sigma, n) - 1 + p, -9, 9))


def test_wide_table_has_a_named_column_for_each_curve(cli):
    lists = ("--damping", "2%,10%", "--component", "horizontal,vertical", "--distribution", "both")
    asked = ("--quantiles", "84%", "--periods", "0.2,3", "--wide", "--format", "csv")
    table = pd.read_csv(io.StringIO(cli("spectrum", *FLAGS, *lists, *asked)[1]), index_col="period")
    assert table.shape == (2, 8)
    for name, column in table.items():
        *shared, component, damping, distribution, statistic = name.split(" | ")
        assert (shared[0], statistic) == ("PSV (published) in cm/s", "quantile 0.84")
        oscillator = {"v": component[0].upper(), "damping": float(damping.split("%")[0])}
        wanted = [quantile(0.84, period, distribution, **oscillator) for period in (0.2, 3)]
        np.testing.assert_allclose(column, wanted, rtol=1e-3)


@expect.OUTSIDE_DATA
def test_lognormal_probabilities():
    model = tg.spectrum(**SCENARIO, periods=1, distribution="lognormal")
    level = quantile(0.9, 1, "lognormal")
    assert model.exceedance(level) == pytest.approx(0.1, rel=1e-4)
    assert model.non_exceedance(level) == pytest.approx(0.9, rel=1e-4)


@pytest.mark.parametrize("kind", ["PSV", "PSA"])
@expect.OUTSIDE_DATA
def test_normalised_shape_needs_no_row_at_the_anchor(kind):
    frame = tg.spectrum(kind, **SCENARIO, periods=[0.3, 2], normalised=True).to_frame([0.84])
    wanted = [0.04 * quantile(0.84, t) / (t * quantile(0.84, 0.04)) for t in (0.3, 2)]
    np.testing.assert_allclose(frame["q0.84"], wanted, rtol=1e-3)
    assert set(frame["unit"]) == {"normalised"} and "mean_ln" not in frame


@expect.OUTSIDE_DATA
def test_period_zero_is_pga():
    model = tg.spectrum("SA", **SCENARIO, periods=[0, 1], damping=10, distribution="lognormal")
    assert model.median[0] == pytest.approx(quantile(0.5, 0.04, "lognormal", "PGA"), rel=1e-4)
    with pytest.raises(tg.InputError, match="ask for the kind PGA or SA"):
        tg.spectrum("PSV", **SCENARIO, periods=[0, 1])


@expect.OUTSIDE_DATA
def test_figure_draws_the_quantile_that_was_asked_for():
    components = [["horizontal"], ["vertical"]]
    model = tg.spectrum(**SCENARIO, damping=[2, 5, 10], component=components, periods=[0.2, 3])
    figure = model.plot(quantiles=[0.84])
    assert "M 6.5 at 15 km is outside the data" in figure._supxlabel.get_text()
    for axes, [component] in zip(figure.axes, components, strict=True):
        assert f"basement rock (s = 2), {component}, rayleigh" in axes.get_title()
        assert not axes.collections
        for line, damping in zip(axes.lines, (2, 5, 10), strict=True):
            wanted = [quantile(0.84, t, v=component[0].upper(), damping=damping) for t in (0.2, 3)]
            np.testing.assert_allclose(line.get_ydata(), wanted, rtol=1e-3)
            assert line.get_label() == f"{damping}% damping, quantile 0.84"
    assert figure.axes[0].get_ylim() == figure.axes[1].get_ylim()


@expect.OUTSIDE_DATA
def test_bands_and_curves_are_drawn_only_where_they_can_be_read():
    for dampings, bands in ([5], 1), ([2, 5], 2), ([2, 5, 10], 0):
        assert len(tg.spectrum(**SCENARIO, damping=dampings).plot().axes[0].collections) == bands
    many = tg.spectrum(**SCENARIO, damping=np.arange(2, 14))
    assert len({(x.get_color(), x.get_linestyle()) for x in many.plot().axes[0].lines}) == 12
    with pytest.raises(tg.InputError, match="24 curves crowd a panel"):
        many.plot(quantiles=[0.5], confidence=[0.84])


@pytest.mark.parametrize(
    ("years", "is_doubted"),
    [("2,475", True), ("475,2,475", True), ("100,000", True), ("72,475,2475", False)],
)
def test_a_comma_for_thousands_is_not_taken_in_silence(cli, years, is_doubted):
    errors = cli("uhs", FELT, "--site-class", 0, "--periods", 1, "--return-periods", years)[2]
    assert ("if you meant one" in errors) == is_doubted


def test_a_closed_pipe_does_not_lose_the_files(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    files = ("--plot", tmp_path / "a.png", "--report", tmp_path / "a.html")
    command = [sys.executable, "-m", "trifunac_gsim", "uhs", FELT, "--site-class", "0", *files]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert (tmp_path / "a.png").read_bytes().startswith(
        b"\x89PNG"
    ) and "Traceback" not in done.stderr
    assert "26.39" in (tmp_path / "a.html").read_text(encoding="utf-8")
