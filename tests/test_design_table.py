"""A design spectrum: how its table is read, and its return periods on a table of intensities."""

import io
import json
import re

import expect
import numpy as np
import pandas as pd
import pytest
from pages import Page
from reference import distribution, truncated
from scipy import optimize, stats

import trifunac_gsim as tg
from trifunac_gsim.hazard.levels import recurrence

pytestmark = expect.OUTSIDE_DATA

RATES = {5: 0.15, 6: 0.04, 7: 0.009, 8: 0.001}
DESIGN = "period (s),SA (g)\n0.1,0.5\n0.4,0.6\n4,0.1\n"
# At 0.2 s, which is half way from 0.1 to 0.4 on a logarithmic axis; and at the row of 4 s.
IN_G = [np.sqrt(0.5 * 0.6), 0.1]


@pytest.fixture
def felt(tmp_path):
    rows = "".join(f"{mmi},{rate}\n" for mmi, rate in RATES.items())
    (tmp_path / "felt.csv").write_text(f"mmi,annual_rate\n{rows}")
    return tmp_path / "felt.csv"


@pytest.fixture
def study(felt):
    def study(table, kind="PSA", periods=(0.2, 4), **asked):
        if isinstance(table, str):
            felt.with_name("design.csv").write_text(table)
            table = felt.with_name("design.csv")
        asked = {"site_class": 0, "return_periods": 475, "periods": periods} | asked
        return tg.uniform_risk_spectra(felt, kind, design_spectrum=table, **asked)

    return study


def rate_of(psv, period, shape="rayleigh", **oscillator):
    total = 0
    for mmi, rate in RATES.items():
        mean, sigma, sf = distribution("PSV", period, 0, site_mmi=mmi, **oscillator)
        total += rate * (sf if shape == "rayleigh" else stats.norm.sf)((np.log(psv) - mean) / sigma)
    return total


@pytest.mark.parametrize("shape", ["rayleigh", "lognormal"])
def test_return_periods_from_100_to_a_million_years(study, shape):
    periods, years = [0.1, 0.3, 1, 3, 7.5], [1e4, 100, 1e6, 1e3, 1e5]
    levels = [
        optimize.brentq(lambda x, t=t, n=n: rate_of(x, t, shape) - 1 / n, 0.1, 1e5)
        for t, n in zip(periods, years, strict=True)
    ]
    table = pd.DataFrame({"period": periods, "PSV [cm/s]": levels})
    frame = study(table, "SD", periods, distribution=shape).to_frame()
    np.testing.assert_allclose(frame["design_return_period"], years, rtol=0.005)
    np.testing.assert_allclose(frame["design_value"], np.multiply(levels, periods) / (2 * np.pi))
    assert set(frame["design_status"]) == {"ok"}
    assert frame["reference_design_return_period"].isna().all()


@pytest.mark.parametrize(
    "table",
    [
        DESIGN,
        "Frequency [Hz];PSA [cm/s²]\n0,25;98,0665\n2,5;588,399\n10;490,3325\n",
        "Design spectrum (rock)\n\nSA (m/s2)\tPeriod\n4.903325\t0.1\n5.88399\t0.4\n0.980665\t4\n",
        "period (sec)  PSV (in/s)\n0.1 3.072396\n0.4 14.74750\n4 24.57917\n",
        "period,SA(g),Damping (%),Component\n0.1,0.5,5%,H\n0.4,0.6,5,h\n4,0.1,5.0,Horizontal\n",
        pd.read_csv(io.StringIO(DESIGN)),
        pd.read_csv(io.StringIO(DESIGN), index_col=0),
    ],
)
def test_each_form_of_the_table_is_the_same_spectrum(study, table):
    np.testing.assert_allclose(study(table).to_frame()["design_value"], IN_G, rtol=1e-6)


def test_from_the_period_0_it_is_straight_on_plain_axes_and_never_extrapolated(study, tmp_path):
    result = study("period,SA (g)\n0,0.2\n0.2,0.6\n0.8,0.15\n", "SA", [0, 0.05, 0.4, 0.8, 1])
    frame = result.to_frame()
    np.testing.assert_allclose(frame["design_value"], [0.2, 0.3, 0.3, 0.15, np.nan])
    assert frame["design_status"].tolist() == ["ok"] * 4 + [""]
    assert "so it has no value at 1 s" in " ".join(result.notes)
    result.write_report(tmp_path / "r.html")
    assert re.search("its return periods,[^.]* on derived curves", Page(tmp_path / "r.html").words)
    peak = study("period,SA (g)\n0,0.2\n", "PGA", None).to_frame()
    assert peak["design_return_period"][0] == pytest.approx(frame["design_return_period"][0])


def test_only_like_is_compared_with_like(study, tmp_path):
    table = "period,PSV (cm/s),damping,component\n1,50,2,H\n1,30,10,V\n1,70,0.5,H\n"
    with pytest.warns(tg.UsageWarning, match="for the horizontal at 0.5% damping was not compared"):
        result = study(table, "PSV", 1, damping=[2, 10], component=["H", "V"], length_unit="in")
    frame = result.to_frame()
    np.testing.assert_allclose(frame["design_value"] * 2.54, [50, np.nan, np.nan, 30])
    wanted = [rate_of(50, 1, damping=2), np.nan, np.nan, rate_of(30, 1, damping=10, v="V")]
    np.testing.assert_allclose(1 / frame["design_return_period"], wanted, rtol=0.005)
    with pytest.warns(tg.UsageWarning, match="the vertical at 10% damping and the horizontal at"):
        assert study(table, "PSV", 1).to_frame()["design_value"].isna().all()
        study(table, "PSV", 1, damping=2).write_report(tmp_path / "r.html")
    assert "most often at 1 s (horizontal, 2% damping), once" in Page(tmp_path / "r.html").words


def test_what_was_not_compared_or_checked_is_on_the_first_page(study, tmp_path):
    table = "SSE,2% damping\nperiod,SA (g)\n0,0.5\n0.2,1.5\n0.4,1.5\n4,0.5\n"
    result = study(table)
    result.write_report(tmp_path / "r.html")
    first_page = Page(tmp_path / "r.html").words.partition("Largest share")[0]
    assert "rows of the design spectrum at PGA and 0.4 s were not compared" in first_page
    assert "checked only up to 475 years" in first_page and "`" not in first_page
    years = float(re.search(r"add (\d+) to `return_periods`", " ".join(result.notes))[1])
    assert years == pytest.approx(1 / rate_of(1.5 * 156.08 * 0.2, 0.2), rel=0.05)
    assert "is not read: “SSE 2% damping”" in " ".join(result.notes)
    assert "checked only" not in " ".join(study(table, return_periods=years).notes)


def test_row_that_is_out_of_order_gets_a_warning(study):
    with pytest.warns(tg.UsageWarning, match="not in the order of their period, and were sorted"):
        frame = study("period,SA (g)\n0.1,0.5\n4,0.1\n0.4,0.6\n").to_frame()
    np.testing.assert_allclose(frame["design_value"], IN_G)


def test_column_that_may_have_been_meant_as_the_damping_gets_a_warning(study):
    with pytest.warns(tg.UsageWarning, match="zeta is not read.* taken to be horizontal at 5%"):
        assert study("period,SA (g),zeta\n0.2,1,2\n4,0.1,2\n").warnings


def test_rate_that_is_too_small_is_not_called_never(study, tmp_path):
    """Nothing truncates these curves."""
    result = study("period,SA (g)\n4,9\n", periods=4)
    [row] = result.to_frame().itertuples()
    assert row.design_status == "rarer than the curve resolves"
    assert np.isnan(row.design_return_period) and rate_of(9 * 156.08 * 4, 4) < 1e-9
    result.write_report(tmp_path / "r.html")
    assert "less than once in 1,000,000,000 years" in Page(tmp_path / "r.html").words


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("period,SA\n1,0.5\n", r'SA has no unit.*such as "period \(s\),SA \(g\)"'),
        ("frequency,PSV\n1,50\n", r'PSV has no unit.*"frequency \(Hz\),PSV \(cm/s\)"'),
        ("period,SA (cm/s)\n1,50\n", "cm/s is not a unit of SA"),
        ("period,PSV (g)\n1,0.5\n", "g is not a unit of PSV"),
        ("period,SA (5%)\n1,0.5\n", "5% is not a unit of SA"),
        ("period (ms),SA (g)\n100,0.5\n", "the period must be in s, not in ms"),
        ("frequency (rad/s),SA (g)\n6,0.5\n", "must be in Hz, not in rad/s"),
        ("period,SV (cm/s)\n1,50\n", "no column named SA or PSA or PSV"),
        ("period,SA (g),SA (m/s2)\n1,1,9.8\n", "more than one column named SA"),
        ("period,SA 2% (g),SA 5% (g)\n1,1,0.8\n", "in further rows, with columns named damping"),
        ("T,SA (g)\n1,0.5\n", "no column named period or frequency"),
        ("0.1,0.5\n1,0.5\n", r'no header such as "period \(s\),SA \(g\)"'),
        ("period,SA (g)\n1,0.5\n2,0.2\n1.0,0.4\n", "row 4.*the period 1.0 is in row 2 too"),
        ("period,SA (g)\n1,0\n", "row 2.*0 is not positive"),
        ("period,SA (g)\n1,-999\n", "-999 is not positive"),
        ("period,SA (g)\n-1,0.5\n", "give a period above 0"),
        ("frequency,SA (g)\n0,0.5\n", "give a frequency above 0"),
        ("period,PSV (cm/s)\n0,5\n", "PSV has no value at the period 0"),
        ("period,SA (g)\n1,0.5\n0.2,490\n", "row 3.*490 g, which is above 10 g"),
        ("period,PSV (in/s)\n0.1,70\n", "is 11.39 g, which is above 10 g"),
        ("period,SA (g),damping\n1,0.5,0.05\n", r"did you mean 5\?"),
        ("period,SA (g),damping\n1,0.5,5\n2,0.2,\n", "row 3, column damping: the cell is empty"),
        ("period,SA (g),component\n1,0.5,NS\n", "column component.*horizontal, vertical"),
    ],
)
def test_bad_table_is_refused_before_the_engine_starts(cli, tmp_path, table, message):
    (tmp_path / "design.csv").write_text(table)
    (tmp_path / "job.ini").write_text("not a job")
    asked = ("uhs", tmp_path / "job.ini", "--design-spectrum", tmp_path / "design.csv")
    status, output, errors = cli(*asked)
    assert status == 1 and not output and "starting" not in errors
    assert re.search(message, errors), errors


@pytest.mark.parametrize("kind", ["SV", "PGV"])
def test_kinds_that_have_no_design_spectrum(study, kind):
    with pytest.raises(tg.InputError, match=f"{kind} does not follow from a design spectrum"):
        study(DESIGN, kind)


@pytest.mark.parametrize("truncation", [1, 3, 99])
def test_return_period_between_levels_is_ok_only_within_2_percent(truncation):
    random, statuses = np.random.default_rng(truncation), []
    for count in (8, 20, 45, 150) * 40:
        means, rates = random.uniform(-4, -1, 3), 10 ** random.uniform(-4, -1, 3)

        def curve(levels, means=means, rates=rates):
            sf = stats.norm.sf((np.log(levels)[:, None] - means) / 0.7)
            return truncated(sf, truncation) @ rates

        levels, given = np.geomspace(0.005, 5, count), 10 ** random.uniform(-2.3, 0.69, 30)
        stored = np.tile(curve(levels), (30, 1))
        years, status = recurrence(levels, stored, given, 1e-9, truncation < 6)
        np.testing.assert_allclose(1 / years[status == "ok"], curve(given)[status == "ok"], 0.02)
        assert not curve(given)[status == "never exceeded"].any()
        assert (curve(given)[status == "rarer than the curve resolves"] < 1.02e-9).all()
        statuses += status.tolist()
    assert min(statuses.count("ok"), statuses.count("coarse levels")) > 300


def test_terminal_report_and_figures_give_the_values_and_the_worst_period(cli, felt, study):
    result = study(DESIGN, "PSV", distribution="both")
    psv = np.array(IN_G) * 156.0777 * [0.2, 4]
    wanted = {
        shape: [1 / rate_of(level, t, shape) for level, t in zip(psv, (0.2, 4), strict=True)]
        for shape in ("rayleigh", "lognormal")
    }
    options = ("--site-class", 0, "--periods", "0.2,4", "--distribution", "both")
    report = felt.with_name("r.html")
    design = ("--design-spectrum", felt.with_name("design.csv"))
    _, output, _ = cli("uhs", felt, *options, *design, "--report", report)
    page = Page(report)
    for m, (period, line) in enumerate(zip(("0.2", "4"), output.splitlines()[-2:], strict=True)):
        in_terminal, (in_psv, in_g, *years) = line.split()[1:], page.row(period)
        assert in_terminal == [in_psv, *years] and float(in_g) == pytest.approx(IN_G[m], 1e-3)
        numbers = [float(x.replace(",", "")) for x in in_terminal]
        assert numbers == pytest.approx([psv[m], *(x[m] for x in wanted.values())], rel=0.01)
    first_page = page.words.partition("Largest share")[0]
    for shape, years in wanted.items():
        pattern = rf"{shape} distribution, .*? most often at (\S+) s, once in (\S+) years"
        for text in (first_page, " ".join(output.split())):
            period, once_in = re.search(pattern, text).groups()
            assert float(period) == (0.2, 4)[np.argmin(years)]
            assert float(once_in.replace(",", "")) == pytest.approx(min(years), rel=0.01)

    [line] = [x for x in result.plot().axes[0].lines if x.get_color() == "black"]
    assert np.interp([0.2, 0.4, 4], *line.get_data()) == pytest.approx([psv[0], 37.45864, psv[1]])
    drawn = [x.get_ydata() for x in result.plot_design().axes[0].lines[:2]]
    np.testing.assert_allclose(drawn, list(wanted.values()), rtol=0.01)


def test_curves_are_written_and_never_over_an_input(cli, felt):
    options = ("uhs", felt, "--site-class", "0,2", "--periods", "0.2,4", "--length-unit", "in")
    status, output, _ = cli(*options, "--curves", felt.with_name("c.csv"), "--format", "json")
    curves = pd.read_csv(felt.with_name("c.csv"))
    assert status == 0 and json.loads(output)[0]["design_value"] is None
    assert list(curves)[-3:] == ["period", "level", "annual_rate"] and {*curves.unit} == {"in/s"}
    assert curves.groupby(["site_class", "period"]).ngroups == 4
    for row in curves.query("site_class == 0 and annual_rate > 1e-7")[::40].itertuples():
        assert row.annual_rate == pytest.approx(rate_of(row.level * 2.54, row.period), rel=0.002)
    for name, message in ((felt, "is also an input"), (felt.with_name("c.png"), "in .csv")):
        status, _, errors = cli(*options, "--curves", name)
        assert status == 1 and message in errors


def test_five_dampings_share_a_panel_and_their_tables_fit_100_columns(cli, felt):
    asked = {"damping": [0, 2, 5, 10, 20], "component": ["H", "V"], "site_class": 0}
    result = tg.uniform_risk_spectra(felt, **asked)
    frame = result.to_frame()
    for axes, component in zip(result.plot().axes, ("horizontal", "vertical"), strict=True):
        own = frame[frame["component"] == component]
        assert axes.get_title().endswith(component)
        np.testing.assert_allclose(np.ravel([x.get_ydata() for x in axes.lines[:10]]), own["value"])
    options = ("--damping", "0,2,5,10,20", "--component", "H,V", "--site-class", 0)
    _, output, _ = cli("uhs", felt, *options)
    assert max(map(len, output.splitlines())) <= 100
    printed = [line.split()[1:] for line in output.splitlines() if line.split()[:1] == ["1"]]
    at_1_s = frame[frame["period"] == 1].sort_values(["component", "return_period", "damping"])
    np.testing.assert_allclose(np.array(printed, float), at_1_s["value"].values.reshape(4, 5), 1e-3)
