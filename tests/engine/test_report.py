"""Each statement of a study's report is true of that study, and no other is made."""

import re
import shutil
import warnings
from itertools import takewhile
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
from forks import in_fork
from jobs import (
    CRUST,
    MUTEX,
    POINT,
    RATES,
    REPI_KM,
    YEARS,
    assert_close,
    branch_set,
    exceedance,
    finished,
    gsim,
    point_curve,
    to_g,
    write_job,
    write_sources,
    write_trees,
)
from pages import Page
from reference import ROOT, TABLE_2, moments, peak_count, rayleigh_sf

import trifunac_gsim as tg
from trifunac_gsim.model.limits import LimitName

EXAMPLES = ROOT / "examples"
CURVES = {"SA(1.0)": np.geomspace(0.01, 5, 200)}
POE = -np.expm1(-YEARS / 2475)
STATEMENTS = {
    "published": "the published coefficients",
    "derived": "is derived, and is not from Trifunac and Anderson's own table",
    "in part": "In some branches",
    "pseudo": "is the pseudo-acceleration",
    "one component": "is one component, and not a mean of two",
    "geometric mean": "asks for the geometric mean",
    "other models": "The logic tree also has BooreAtkinson2008",
    "exported": "The job was exported",
    "by magnitude": "data cover M 4 to 7.5 at 20 to 200 km",
    "by intensity": "Their data cover the intensities IV to VIII",
    "rayleigh": "the authors' own distribution",
    "rjb": "max(Rjb, 20 km)",
    "rock": "on basement rock.",
    "engine": "The OpenQuake engine computed",
    "reference": "times those of the reference, BooreEtAl2014",
    "no reference": "were not compared with a modern model",
}
USUAL = {"one component", "by magnitude", "engine", "no reference"}


def report_of(source, folder, kind="SA", **asked):
    with warnings.catch_warnings(action="ignore"):
        result = tg.uniform_risk_spectra(source, kind, periods=1, return_periods=2475, **asked)
    result.write_report(folder / "study.html")
    return Page(folder / "study.html")


def statements_of(page):
    return {name for name, words in STATEMENTS.items() if words in page.words}


def test_published_job(tmp_path):
    job = write_job(tmp_path, [gsim("PSV")], CURVES, description="Şile <i>地震</i> & co")
    page = report_of(job, tmp_path, "PSV")
    assert statements_of(page) == USUAL - {"no reference"} | {"published", "reference"}
    assert page.texts.count("Şile <i>地震</i> & co") == 2 and "i" not in page.tags
    assert page.row("Return period") == ["2,475 years (2% in 50 years)"]
    psv, psa = map(float, page.row("1")[:2])
    assert_close(point_curve("PSV", 1, psv), POE)
    assert psa == pytest.approx(psv * to_g(1), rel=1e-3)
    _, mag, rrup_km, _, repi_km, *_ = page.row("2,475 years", "1\N{NO-BREAK SPACE}s")
    rates = [rate * exceedance("PSV", 1, psv, each) for each, rate in RATES.items()]
    assert float(mag) == pytest.approx(np.average(list(RATES), weights=rates), abs=0.051)
    assert (int(rrup_km), int(repi_km)) == (round(np.hypot(REPI_KM, 10)), round(REPI_KM))
    assert page.row("p (id 1)") == ["point", "5.00 to 7.00", "10", "34.8", "0.062", "100%"]
    assert page.row("site 0 (lon 0, lat 0.3)") == ["intermediate site (s = 1)", "400"]


@pytest.mark.parametrize(
    ("models", "options", "further"),
    [
        ([gsim("SA")], {}, {"derived"}),
        ([gsim("PSV", distribution="rayleigh")], {}, {"published", "pseudo", "rayleigh"}),
        ([gsim("SA", distance="rjb", site_class=2)], {}, {"derived", "rjb", "rock"}),
        (
            [gsim("SA"), gsim("PSV"), "BooreAtkinson2008"],
            {},
            {"derived", "in part", "published", "pseudo", "other models"},
        ),
        ([gsim("SA")], {"horiz_comp_to_geom_mean": "true"}, {"derived", "geometric mean"}),
    ],
)
def test_finished_calculation(tmp_path, models, options, further):
    weights = {"weight": [0.5, 0.25, 0.25]} if models[1:] else None
    page = report_of(finished(write_job(tmp_path, models, CURVES, weights, **options)), tmp_path)
    untrue = {"one component"} if options else set()
    assert statements_of(page) == USUAL - untrue | further
    assert ("pseudo-" in page.row("Computed")[0]) == all("PSV" in model for model in models)


def test_parameter_by_region_type_is_given_in_words(tmp_path):
    job = write_job(tmp_path, [gsim("PSV")], CURVES, minimum_magnitude=5.5)
    assert report_of(finished(job), tmp_path).row("minimum_magnitude") == ["any region type: 5.5"]


def test_area_source_is_not_called_a_point(tmp_path):
    page = report_of(finished(shutil.copytree(EXAMPLES, tmp_path / "a") / "job.ini"), tmp_path)
    assert page.row("Illustrative background (id area)")[0].startswith("area")


def test_exported_job(tmp_path):
    job = write_job(tmp_path / "job", [gsim("SA")], CURVES)
    exported, _ = in_fork(tg.export_job, job, tmp_path / "exported")
    page = report_of(finished(exported), tmp_path)
    assert statements_of(page) == USUAL | {"derived", "exported"}


def test_job_with_none_of_our_classes(tmp_path):
    page = report_of(finished(write_job(tmp_path, ["BooreAtkinson2008"], CURVES)), tmp_path)
    assert statements_of(page) == {"engine"} and "Largest share" not in page.words


def test_table_of_intensities(tmp_path):
    (tmp_path / "felt.csv").write_text("mmi,annual_rate\n6,0.02\n7,0.005\n")
    page = report_of(tmp_path / "felt.csv", tmp_path, "PSV", site_class=0)
    wanted = {"published", "one component", "by intensity", "rayleigh", "no reference"}
    assert statements_of(page) == wanted and page.row("7") == ["0.005"]
    assert page.row("intensity")[1] == "0%" and "does not say which" in page.row("magnitude")[1]
    assert "takes the rayleigh distribution. It is not truncated." in page.words
    psv, mmi, _ = page.row("2,475 years", "1\N{NO-BREAK SPACE}s")
    n = peak_count(1, by_intensity=True)
    of_6, of_7 = (
        rate * rayleigh_sf(np.log(float(psv)), *moments("PSV", 1, 0, site_mmi=each), n)
        for each, rate in ((6, 0.02), (7, 0.005))
    )
    assert float(mmi) == pytest.approx(6 + of_7 / (of_6 + of_7), abs=0.051)


def test_versions_of_a_source_share_one_row(tmp_path):
    job = write_job(tmp_path, [gsim("PSV")], CURVES)
    other = POINT.replace('id="1" name="p"', 'id="2" name="q"')
    write_sources(tmp_path, {CRUST: POINT.replace("0.05 0.01 0.002", "0.1 0.02 0.004") + other})
    (tmp_path / "source.xml").rename(tmp_path / "doubled.xml")
    write_sources(tmp_path, {CRUST: POINT + other})
    write_trees(tmp_path / "sources.xml", t=branch_set(["source.xml", "doubled.xml"], None))
    file = finished(job)
    page = report_of(file, tmp_path)
    assert page.row("p (id 1)")[-2:] == ["0.062 to 0.124", "60%"]  # 1.5 of 2.5
    assert page.row("q (id 2)")[-2:] == ["0.062", "40%"] and "versions of that source" in page.words
    assert page.row("calculation")[0].startswith(f"{Path(file).name}, of 20")


@pytest.mark.parametrize(("kind", "per_psv"), [("PSA", to_g(2)), ("SD", 2 / (2 * np.pi))])
def test_kinds_that_come_from_psv(tmp_path, kind, per_psv):
    job = write_job(tmp_path, [gsim("PSV")], {"PSV(2.0)": np.geomspace(1, 2000, 200)})
    frame = tg.uniform_risk_spectra(finished(job), kind, return_periods=2475).to_frame()
    assert_close(point_curve("PSV", 2, frame["value"].item() / per_psv), POE)
    assert frame["unit"].item() == {"PSA": "g", "SD": "cm"}[kind]


def test_note_and_slip_of_a_table_are_told_once_and_as_written(tmp_path):
    note = '=1+1 <b>x</b> & "q", `kind` 日本'
    typed = f"# note: {note}\n" + TABLE_2.read_text().replace("6.664", "5.664")
    model = gsim("PSV", coeffs_file="own.csv", component="Horizontal")
    job = write_job(tmp_path, [model], CURVES)
    (tmp_path / "own.csv").write_text(typed, encoding="utf-16")
    for source in (job, finished(job)):
        page = report_of(source, tmp_path, reference=False)
        assert page.words.count("=1+1") == page.words.count(note) == 1
        assert page.words.count("own.csv, row 33 (damping 5") == 1
        assert "one component" in statements_of(page)


def limits_of(page):
    start = next(k for k, row in enumerate(page.rows) if row[:1] == ["Limit"]) + 1
    rows = takewhile(lambda row: row[0] in get_args(LimitName), page.rows[start:])
    return {name: share for name, _, share in rows}


def test_quiet_study_shows_what_was_measured_and_gives_no_assurance(tmp_path):
    job = write_job(tmp_path, [gsim("SA")], CURVES, truncation_level=3)
    deep = POINT.replace(">20<", ">80<").replace('depth="10"', 'depth="60"')
    write_sources(tmp_path, {CRUST: deep})
    page = report_of(finished(job), tmp_path)
    names = ["magnitude", "near", "far", "region", "long rupture", "noise", "derived ratios"]
    assert limits_of(page) == dict.fromkeys(names, "0%")
    assert "warning" not in page.words.lower() and page.row("p (id 1)")[2] == "60"
    assert "The depth of the earthquakes, the style of faulting and the source" in page.words
    assert "lognormal distribution. The job's truncation level is 3 standard" in page.words


def test_limit_that_was_not_measured_has_its_reason(tmp_path):
    job = write_job(tmp_path, [gsim("PSVMMI")], CURVES)
    write_sources(tmp_path, MUTEX)
    page = report_of(finished(job), tmp_path)
    first, *others = limits_of(page).values()
    assert first.startswith("not measured, because mutually exclusive")
    assert page.words.index("It was not measured how much") < page.words.index("Largest share")
    assert others == ["not measured, for the same reason"] * 4 and "%" not in first


def test_small_share_is_stated_with_the_earthquakes_that_give_it(tmp_path):
    model = "[ModifiableGMPE]\ngmpe.TrifunacAnderson1978PSV = {}\n"
    model += "set_scale_median_scalar.scaling_factor = 0.8"
    job = write_job(tmp_path, ["x"], CURVES)
    far = POINT.replace('id="1"', 'id="2"').replace(">0 0<", ">0 -0.7<")
    far = far.replace('minMag="5"', 'minMag="7.2"').replace("0.05 0.01 0.002", "0.0004")
    write_sources(tmp_path, {"Stable": POINT, CRUST: far})
    sets = branch_set([model]) + branch_set(["BooreAtkinson2008"], "Stable")
    write_trees(tmp_path / "gsims.xml", t=sets)
    page = report_of(job, tmp_path)
    value, mag, _, _, our_mag, repi_km, share, *_ = page.row("2,475 years", "1\N{NO-BREAK SPACE}s")
    wanted = 0.0004 * exceedance("PSA", 1, float(value) / 0.8, 7.2, 111.2) * 2475
    assert (our_mag, repi_km, share) == ("7.2", "111", f"{wanted:.1%}") and float(mag) < 7
    assert f"where our branches give {share} of the hazard" in page.words
    [models] = page.row("Models")
    assert f"give {share} of" in models and "scalar (scaling_factor = 0.8)" in models


def test_sources_that_share_a_number_are_both_named(tmp_path):
    job = write_job(tmp_path, [gsim("PSV")], CURVES)
    north, south = (POINT.replace('"1" name="p"', x) for x in ('"F:1" name="n"', '"F:2" name="s"'))
    write_sources(tmp_path, {CRUST: north + south.replace('depth="10"', 'depth="15"')})
    page = report_of(finished(job), tmp_path)
    assert page.row("n, s (id F)") == ["point", "5.00 to 7.00", "10 to 15", "34.8", "0.124", "100%"]


def test_probability_for_another_time_than_a_sources_own_is_an_extrapolation(tmp_path):
    job = write_job(tmp_path, [gsim("PSV")], CURVES, investigation_time=30)
    write_sources(tmp_path, {CRUST: next(iter(MUTEX.values()))})
    source = tmp_path / "source.xml"
    source.write_text(source.read_text().replace('time="50"', 'time="30"'))
    file = finished(job)
    with pytest.warns(tg.UsageWarning, match="30 years, so the probabilities in 50 years are an"):
        tg.uniform_risk_spectra(file, poes=0.1, time_span=50)
    page = report_of(file, tmp_path)
    assert page.row("Return period") == ["2,475 years (1.2% in 30 years)"]
    assert "source s is not a Poisson process" in page.words and "Warning" not in page.words


def test_job_without_levels_has_a_checksum_that_follows_its_files(tmp_path):
    def checksum(site_class, **asked):
        job = write_job(tmp_path, [gsim("PSV", site_class=site_class)], None)
        return tg.uniform_risk_spectra(job, reference=False, **asked).checksum

    assert int(checksum(0, periods=1)) == int(checksum(0, periods=2)) != int(checksum(1, periods=1))


def test_branches_with_unlike_modifiers_are_told_apart(tmp_path):
    text = "[ModifiableGMPE]\ngmpe.TrifunacAnderson1978SA = {}\nset_scale_median_scalar"
    models = [f"{text}.scaling_factor = {x}" for x in (0.5, 2)] + [gsim("SAMMI")]
    job = write_job(tmp_path, models, CURVES, {"weight": [0.25, 0.25, 0.5]})
    [words] = report_of(finished(job), tmp_path).row("Models")
    assert re.search(r"differ in their modifiers: \w+ \(\w+ = 0.5\); \w+ \(\w+ = 2\); none", words)
