"""Curves and spectra from real runs, against direct integration."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from forks import last_calculation, number_of, oq
from jobs import (
    DEPTH_KM,
    REPI_KM,
    YEARS,
    calculate,
    calculate_without_us,
    curves,
    gsim,
    hazard,
    run,
    write_job,
)
from reference import TABLE_2, moments, peak_count, rayleigh_sf, script
from scipy import optimize, stats

G_LEVELS, CM_LEVELS = np.geomspace(1e-4, 20, 80), np.geomspace(0.01, 5000, 80)
# The chord to the nearest corner of the source's rupture, which is 10 m across.
_RADIUS_KM = 6371 - DEPTH_KM
RRUP_KM = np.sqrt(6371**2 + _RADIUS_KM**2 - 2 * 6371 * _RADIUS_KM * np.cos(REPI_KM / 6371))
RRUP_KM -= 0.005 * (REPI_KM + DEPTH_KM) / RRUP_KM


def expected(kind, period, levels, by_intensity=False, exact=True, truncation=99):
    def sf(mag):
        source = {
            "rup_mag": mag,
            "dist_rrup" if by_intensity else "dist_repi": RRUP_KM if by_intensity else REPI_KM,
        }
        mean, sigma = moments(kind, period, 1, **source)
        if not exact:
            return stats.norm.sf(np.log(levels), mean, sigma)
        n = peak_count(period, by_intensity, 20 if kind == "SV" else np.inf)
        if not by_intensity:
            return rayleigh_sf(np.log(levels), mean, sigma, n)
        mmi, scatter = script.intensity(source)
        offsets = np.linspace(-8, 8, 161)
        known = [moments(kind, period, 1, site_mmi=mmi + scatter * t) for t in offsets]
        each = [rayleigh_sf(np.log(levels), *pair, n) for pair in known]
        return np.average(each, axis=0, weights=stats.norm.pdf(offsets))

    return hazard(sf, truncation)


def assert_curve(found, wanted, rtol=0.005):
    assert wanted.max() > 0.5 and wanted.min() < 1e-5
    np.testing.assert_allclose(found, wanted, rtol=rtol, atol=1e-6 * rtol)


def test_lognormal_curve_is_the_closed_form(tmp_path):
    [[found]] = curves(
        write_job(tmp_path, gsim("PSV", site_class=1), {"SA(0.5)": G_LEVELS}, site=None)
    )
    assert_curve(found, expected("PSA", 0.5, G_LEVELS, exact=False), 0.01)


@pytest.mark.parametrize("truncation", [99, 3])
@pytest.mark.parametrize("kind", ["PSV", "SA", "SV"])
def test_exact_curves_of_all_six_classes(tmp_path, kind, truncation):
    periods, levels = (0.04, 0.5, 6.0), G_LEVELS / 10 if kind == "SA" else CM_LEVELS
    levels = np.r_[levels, levels[-1] * np.array([3, 10])]
    models = [gsim(kind + suffix, distribution="rayleigh") for suffix in ("", "MMI")]
    job = write_job(
        tmp_path, models, {f"{kind}({t})": levels for t in periods}, truncation_level=truncation
    )
    for by_intensity, branch in enumerate(curves(job)):
        for period, found in zip(periods, branch, strict=True):
            assert_curve(found, expected(kind, period, levels, by_intensity, True, truncation))


def test_others_do_not_change_by_a_bit_and_workers_agree(tmp_path):
    levels, weights = {"PGA": G_LEVELS, "SA(1.0)": G_LEVELS}, {"PGA": (1, 0)}
    shared = write_job(
        tmp_path / "a", ["BooreAtkinson2008", gsim("PSV", distribution="rayleigh")], levels, weights
    )
    alone = write_job(tmp_path / "b", ["BooreAtkinson2008"], levels, site="vs30\n400")
    together = curves(shared)
    np.testing.assert_array_equal(together, curves(shared, OQ_DISTRIBUTE="processpool"))
    with calculate_without_us(alone) as store:
        without_us = store["hcurves-rlzs"][0]
    np.testing.assert_array_equal(together[0], without_us[0])
    np.testing.assert_array_equal(curves(alone), without_us)
    assert not together[1, 0].any()
    assert_curve(together[1, 1], expected("PSA", 1, G_LEVELS))


def test_collapsed_logic_tree_stays_exact(tmp_path):
    models = [gsim(name, distribution="rayleigh") for name in ("PSV", "SA")]
    [[found]] = curves(
        write_job(tmp_path, models, {"SA(1.0)": G_LEVELS}, collapse_gsim_logic_tree="ActiveSh")
    )
    assert_curve(found, expected("SA", 1, G_LEVELS), 0.05)


def test_coeffs_file_reaches_workers_and_outlives_the_file(tmp_path):
    wrapped = "[ModifiableGMPE.gmpe.TrifunacAnderson1978SV]\ncoeffs_file = 'tables/inner.csv'"
    models = [gsim("SV", coeffs_file="tables/mine.csv"), wrapped]
    job = write_job(tmp_path, models, {"SV(1.0)": CM_LEVELS}, export_dir=tmp_path)
    (tmp_path / "tables").mkdir()
    for name in ("mine.csv", "inner.csv"):
        (tmp_path / "tables" / name).write_text(TABLE_2.read_text(), encoding="utf-16")
    for [found] in curves(job, OQ_DISTRIBUTE="processpool"):
        assert_curve(found, expected("PSV", 1, CM_LEVELS, exact=False))
    calculation = number_of(last_calculation())
    assert (
        len(uhs(tmp_path, job, "--kind", "SV", "--periods", 1, "--distribution", "lognormal")) == 2
    )
    (tmp_path / "tables").rename(tmp_path / "gone")
    assert "mine.csv" in oq("show", "rlz:0", calculation)
    assert "derived False" in run(Path.home(), "trifunac", "uhs", calculation).stdout


def uhs(home, *arguments):
    return pd.read_csv(
        io.StringIO(run(home, "trifunac", "uhs", *arguments, "--format", "csv").stdout)
    )


@pytest.mark.parametrize("truncation", [99, 2])
def test_uniform_risk_ordinates_are_the_roots(tmp_path, truncation):
    models = [gsim("PSV")] if truncation == 2 else gsim("PSV")
    job = write_job(
        tmp_path / "job", models, {"SA(1.0)": [0.001, 0.002]}, truncation_level=truncation
    )
    before = {path: path.read_bytes() for path in job.parent.iterdir()}
    frame = uhs(
        tmp_path,
        job,
        "--periods",
        "0.04,1,7.5",
        "--return-periods",
        "10,475,100000",
        "--distribution",
        "both",
    )
    assert before == {path: path.read_bytes() for path in job.parent.iterdir()}
    assert not list((tmp_path / "oqdata").iterdir())
    too_often = frame["return_period"] == 10  # the source itself recurs every 16 years
    assert frame["value"][too_often].isna().all() and len(frame) == 18
    for row in frame[~too_often].itertuples():

        def excess(level, row=row):
            poe = expected(
                "PSV", row.period, level, False, row.distribution == "rayleigh", truncation
            )
            return poe + np.expm1(-YEARS / row.return_period)

        assert row.value == pytest.approx(optimize.brentq(excess, 1e-3, 1e5), rel=0.01), row
        assert row.status == "ok"


def test_finished_calculation_never_sticks_at_its_last_level(tmp_path):
    job = write_job(tmp_path, [gsim("SV")], {"SV(1.0)": [1, 10, 20]})
    with calculate(job) as store:
        frame = uhs(tmp_path, store.filename, "--poes", "0.6,0.0001", "--time-span", 50)
    assert frame["status"].tolist() == ["coarse levels", "above the highest level"]
    assert frame["value"].isna().tolist() == [False, True] and frame["derived"].all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"site": "siteclass\nC"}, "siteclass = 'C'"),
        ({"amplification_csv": "sites.csv"}, "soil levels"),
    ],
)
def test_uhs_relays_the_cause_in_one_line(tmp_path, options, cause):
    job = write_job(tmp_path, [gsim("PSV")], {"SA(1.0)": [0.1, 1]}, **options)
    done = run(tmp_path, "trifunac", "uhs", job, check=False)
    assert done.returncode and cause in done.stderr.splitlines()[-1]
    assert "Traceback" not in done.stderr
