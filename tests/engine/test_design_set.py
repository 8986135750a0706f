"""Lists of dampings, components and site classes for a job, the peaks, and the report."""

import io
import re
from itertools import product

import numpy as np
import pandas as pd
import pytest
from jobs import YEARS, finished, gsim, point_curve, write_job
from pages import Page
from scipy import optimize

import trifunac_gsim as tg

LEVELS = {"SA(1.0)": [0.1, 0.2]}
HOSTILE = "<script>alert(1)</script> $x^2$"


def root(curve, years):
    """The level at which a probability in YEARS has this return period."""
    return np.exp(optimize.brentq(lambda x: curve(np.exp(x)) + np.expm1(-YEARS / years), -12, 12))


def expected(row, kind="PSV", **changes):
    details = {"s": row.site_class, "v": row.component[0].upper(), "damping": row.damping}
    details |= {"exact": row.distribution == "rayleigh"} | changes
    period = {"PGA": 0.04, "PGV": 1}.get(kind, row.period)  # as the script takes them
    return root(lambda level: point_curve(kind, period, level, **details), row.return_period)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A wrapped branch that takes its class from Vs30, and a plain one. They end alike."""
    wrapped = """[ModifiableGMPE]
    gmpe.TrifunacAnderson1978PSVVs30 = {vs30_limits = [300, 500]}
    set_scale_median_scalar.scaling_factor = 1.0"""
    models = [wrapped, gsim("PSV", damping=20, component="site")]
    folder = tmp_path_factory.mktemp("study")
    job = write_job(folder, models, LEVELS, description=HOSTILE)
    tree = folder / "gsims.xml"
    tree.write_text(tree.read_text().replace("ActiveSh1", "&lt;b&gt;plain"))
    asked = {"damping": [2, 10], "component": ["horizontal", "V"], "site_class": 2}
    asked |= {"distribution": "both", "fractiles": 0.84, "branches": 1}
    return tg.uniform_risk_spectra(job, periods=[0.2, 2], return_periods=[475, 2475], **asked)


def test_every_combination_is_the_root_of_the_integral(study):
    frame = study.to_frame()
    found = frame[["damping", "component", "distribution"]].drop_duplicates().values.tolist()
    wanted = product((2, 10), ("horizontal", "vertical"), ("lognormal", "rayleigh"))
    assert sorted(map(tuple, found)) == list(wanted) and len(frame) == 8 * 3 * 4
    assert not study.warnings  # the branches differ only as they are written
    assert set(frame["site_class"]) == {2} and set(frame["branch_id"]) == {"", "<b>plain"}
    for row in frame.itertuples():
        assert row.value == pytest.approx(expected(row), rel=0.01), row


def test_a_combination_equals_the_tree_edited_by_hand(study, tmp_path):
    model = gsim("PSV", damping=10, component="vertical", site_class=2, distribution="rayleigh")
    by_hand = tg.uniform_risk_spectra(
        write_job(tmp_path, [model], LEVELS), periods=[0.2, 2], reference=False
    )
    chosen = "damping == 10 and component == 'vertical' and distribution == 'rayleigh'"
    frame = study.to_frame().query(f"{chosen} and statistic == 'mean'")
    for column in ("value", "mean_mag"):
        np.testing.assert_allclose(frame[column], by_hand.to_frame()[column], rtol=1e-4)


def test_each_panel_says_what_it_draws(study):
    figure = study.plot()
    assert "basement rock (s = 2)" in figure._suptitle.get_text() and len(figure.axes) == 8
    keys = [text.get_text() for text in figure.legends[0].texts]
    assert keys == ["475 years", "2,475 years", "mean", "quantile-0.84", "rlz-001 (<b>plain)"]
    for axes in figure.axes:
        component, damping, distribution = axes.get_title().split("\n")[1].split(", ")
        details = {"s": 2, "v": component[0].upper(), "exact": distribution == "rayleigh"}
        details["damping"] = float(damping.removesuffix("% damping"))
        wanted = root(lambda level, known=details: point_curve("PSV", 2, level, **known), 2475)
        assert axes.lines[1].get_xydata()[1] == pytest.approx([2, wanted], rel=0.01)


def test_report_holds_the_study_and_users_text_stays_text(study, tmp_path):
    study.write_report(tmp_path / "study.html")
    page = Page(tmp_path / "study.html")
    assert not {"script", "b", "link"} & page.tags
    assert page.links and all(link.startswith("data:image") for link in page.links)
    assert {HOSTILE, "<b>plain", study.checksum, study.engine_version} <= set(page.texts)
    assert any("damping = 20" in text for text in page.texts) and "2, 10" in page.texts
    for row in study.to_frame().query("statistic == 'mean'").itertuples():
        assert f"{row.value:.4g}" in page.texts


def test_written_jobs_are_one_to_a_combination(tmp_path, cli):
    job = write_job(tmp_path / "job", gsim("TrifunacAnderson1978PSVVs30"), LEVELS)
    asked = ("--damping", "2%,10", "--site-class", "0,2", "--periods", 1)
    status, output, errors = cli("uhs", job, "--write-job", tmp_path / "out", *asked)
    written = re.findall(r"oq run (\S+)", output)
    assert status == 0 and len(set(written)) == 4, errors
    done = finished(next(each for each in written if "class-2_damping-10" in each))
    for row in tg.uniform_risk_spectra(done).to_frame().itertuples():
        assert row.value == pytest.approx(expected(row, s=2, damping=10), rel=0.01)
    assert "give the job.ini" in cli("uhs", done, "--damping", 2)[2]

    output = cli("uhs", done, "--wide", "--format", "csv", "--poes", "10%", "--time-span", 50)[1]
    [[period, value]] = (wide := pd.read_csv(io.StringIO(output))).values
    curve = lambda level: point_curve("PSV", 1, level, s=2, damping=10)  # noqa: E731
    assert (period, value) == pytest.approx((1, root(curve, 474.56)), rel=0.01)
    assert wide.columns[1].endswith("10% damping | lognormal | mean | 474.6 years")


@pytest.mark.parametrize(
    "other",
    [
        "[BooreAtkinson2008]",
        "[AvgGMPE]\nb1.BooreAtkinson2008.weight = 0.5\nb2.TrifunacAnderson1978PSV.weight = 0.5",
    ],
)
def test_an_ordinary_gsim_is_not_averaged_with_another_damping_or_component(tmp_path, other):
    job = write_job(tmp_path / "job", [gsim("PSV"), other], LEVELS)
    for asked in ({"damping": [5, 2]}, {"component": "vertical"}):
        with pytest.raises(tg.InputError, match="BooreAtkinson2008, which is for the horizontal"):
            tg.write_uniform_risk_job(job, tmp_path / "out", **asked)
    asked = {"damping": 5, "component": "horizontal", "site_class": 0}
    with pytest.warns(tg.UsageWarning, match="BooreAtkinson2008 will read the job's own site"):
        written = tg.write_uniform_risk_job(job, tmp_path / "out", **asked)
    assert "site_class = 0" in written.with_name("gsims.xml").read_text()


def test_pga_begins_the_spectrum_and_pgv_stands_alone(tmp_path):
    job = write_job(tmp_path, [gsim("SA")], LEVELS)
    spectrum = tg.uniform_risk_spectra(job, periods=[0.2, 0], reference=False)
    peak = tg.uniform_risk_spectra(job, "pgv", reference=False)
    assert (spectrum.unit, peak.unit) == ("g", "cm/s")
    for row in pd.concat([spectrum.to_frame(), peak.to_frame()]).itertuples():
        kind = "PGA" if (row.kind, row.period) == ("SA", 0) else row.kind
        assert row.value == pytest.approx(expected(row, kind), rel=0.01), row
        assert row.derived and 5 < row.mean_mag < 7
    axis = spectrum.plot().axes[0].xaxis
    assert axis.get_major_formatter()(axis.axes.lines[0].get_xdata()[0]) == "PGA"


def test_finished_calculation_says_how_to_get_its_pga(tmp_path, cli):
    levels = np.geomspace(0.01, 5, 100)
    done = finished(write_job(tmp_path, [gsim("SA")], {"PGA": levels, "SA(1.0)": levels}))
    assert "ask for the --kind PGA" in cli("uhs", done)[2]
    for asked in ({"kind": "PGA"}, {"periods": 0}):
        for row in tg.uniform_risk_spectra(done, **asked).to_frame().itertuples():
            assert row.value == pytest.approx(expected(row, "PGA"), rel=0.01)


def test_swapped_coordinates_are_an_error_and_one_far_site_a_warning(tmp_path, cli):
    job = write_job(tmp_path, [gsim("PSV", site_class=0)], LEVELS, site=None, sites="0 0.3, 40 9")
    done = finished(job)
    status, _, errors = cli("uhs", done, "--return-periods", 100)
    assert status == 0 and "warning: no source is in reach of site 1 (lon 40, lat 9)" in errors
    job.write_text(job.read_text().replace("0 0.3, ", ""))
    status, output, errors = cli("uhs", job, "--periods", 1)
    assert (status, output) == (1, "") and "longitude comes before the latitude" in errors
