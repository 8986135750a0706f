"""Curves from real runs, against direct integration."""

import numpy as np
import pytest
from forks import last_calculation, number_of, oq
from jobs import (
    DEPTH_KM,
    REPI_KM,
    YEARS,
    assert_close,
    calculate_without_us,
    curves,
    gsim,
    hazard,
    point_curve,
    write_job,
)
from reference import TABLE_2, moments, peak_count, rayleigh_sf, script
from scipy import stats

from trifunac_gsim import uniform_risk_spectra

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


@pytest.mark.real_launch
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


def test_coeffs_file_reaches_workers_and_outlives_the_file(tmp_path, monkeypatch):
    wrapped = "[ModifiableGMPE.gmpe.TrifunacAnderson1978SV]\ncoeffs_file = 'tables/inner.csv'"
    models = [gsim("SV", coeffs_file="tables/mine.csv"), wrapped]
    job = write_job(tmp_path, models, {"SV(1.0)": CM_LEVELS}, export_dir=tmp_path)
    (tmp_path / "tables").mkdir()
    for name in ("mine.csv", "inner.csv"):
        (tmp_path / "tables" / name).write_text(TABLE_2.read_text(), encoding="utf-16")
    for [found] in curves(job, OQ_DISTRIBUTE="processpool"):
        assert_curve(found, expected("PSV", 1, CM_LEVELS, exact=False))
    calculation = number_of(last_calculation())
    monkeypatch.setenv("OQ_DISTRIBUTE", "processpool")
    result = uniform_risk_spectra(
        job, "SV", periods=1, return_periods=475, distribution="lognormal"
    )
    assert_close(point_curve("PSV", 1, result.to_frame()["value"][0]), -np.expm1(-YEARS / 475))
    (tmp_path / "tables").rename(tmp_path / "gone")
    assert "mine.csv" in oq("show", "rlz:0", calculation)
    assert not uniform_risk_spectra(last_calculation()).curves[0].derived
