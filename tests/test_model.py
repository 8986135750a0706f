import subprocess
import sys
import warnings

import expect
import numpy as np
import pandas as pd
import pytest
from pages import limits_named
from reference import ROOT, TABLE_2, moments, peak_count, rayleigh_sf
from scipy import stats

from trifunac_gsim import DataRangeWarning, InputError, spectrum
from trifunac_gsim.model import rayleigh
from trifunac_gsim.model.acceleration_units import in_cm_s2
from trifunac_gsim.model.coefficients import period_from_log10, published
from trifunac_gsim.model.trifunac_anderson import (
    Coefficients,
    log10_a0,
    log10_psv_by_intensity,
    log10_psv_by_magnitude,
    magnitude_limits,
)

SCENARIO = {"mag": 6.4, "repi": 25, "site_class": 0}


def read(name):
    return pd.read_csv(ROOT / "tests" / "data" / name, comment="#")


def test_magnitude_limits_are_those_of_table_3():
    printed, values = read("table_3.csv"), published("magnitude").values
    low, high = magnitude_limits(values["b"], values["f"])
    assert low.size + high.size == 110
    np.testing.assert_allclose(low.T, printed.filter(like="min_"), atol=0.01, rtol=0)
    np.testing.assert_allclose(high.T, printed.filter(like="max_"), atol=0.01, rtol=0)


@expect.OUTSIDE_DATA
def test_moments_agree_with_quadrature():
    for row in read("quadrature_moments.csv").itertuples():
        source = {"mag": row.mag, "repi": row.repi_km} if np.isnan(row.mmi) else {"mmi": row.mmi}
        component = "vertical" if row.v else "horizontal"
        result = spectrum(
            **source, site_class=row.s, component=component, damping=row.damping, periods=row.period
        )
        assert result.mean_ln[0] == pytest.approx(row.mean_ln_psv, abs=1e-5), row
        assert result.sigma_ln[0] == pytest.approx(row.sigma_ln, abs=1e-5), row
        assert result.n[0] == pytest.approx(row.n, abs=1e-4), row


@pytest.mark.skipif(not stats.exponweib.sf(50, 2, 1), reason="scipy 1.10 loses the far tail")
@pytest.mark.parametrize("n", [1, 1.68, 2, 20, 162])
def test_equation_3_is_the_exponentiated_weibull(n):
    x, p, other = np.linspace(-3, 3.5, 40), np.geomspace(1e-12, 0.99, 30), stats.exponweib(n, 1)
    for name in ("cdf", "sf"):
        np.testing.assert_allclose(
            getattr(rayleigh, name)(x, n), getattr(other, name)(np.exp(x)), rtol=1e-9
        )
    for name in ("ppf", "isf"):
        np.testing.assert_allclose(
            np.exp(getattr(rayleigh, name)(p, n)), getattr(other, name)(p), rtol=1e-8
        )
    mean = other.expect(np.log)
    sigma = np.sqrt(other.expect(lambda y: (np.log(y) - mean) ** 2))
    np.testing.assert_allclose(rayleigh.moments(n), (mean, sigma), atol=1e-6)


@pytest.mark.parametrize(
    ("mag", "source"),
    [
        (6, 6 + 1.2 * 6 - 0.15 * 6**2),
        (3, 3 + 1.2 * 4 - 0.15 * 4**2),  # M_min is 4
        (9, 22 / 3 + 1.2 * 22 / 3 - 0.15 * (22 / 3) ** 2),  # M_max is 22/3
    ],
)
def test_equation_1_term_by_term(mag, source):
    c = Coefficients(a=-1.1, b=-1.2, c=6, d=0.1, e=0.3, f=0.15, g=-0.001)
    wanted = source - 2.517 + 1.1 * 0.7 - 6 - 0.1 * 2 - 0.3 + 0.001 * 50  # Table I has 2.517
    assert log10_psv_by_magnitude(c, mag, 50, s=2, v=1, p=0.7) == pytest.approx(wanted)


def test_equations_2_and_3_and_table_1():
    c = Coefficients(a=1.2, b=0.3, c=-2, d=0.1, e=-0.2)
    assert log10_psv_by_intensity(c, 8, s=2, v=1, p=0.5) == pytest.approx(0.6 + 2.4 - 2 + 0.2 - 0.2)
    wanted = (1 - np.exp(-np.exp(1.5 * 0.4 + 0.3))) ** 11
    assert rayleigh.actual_probability(0.4, 1.5, 0.3, 11) == pytest.approx(wanted)
    np.testing.assert_allclose(log10_a0(np.array([0, 75, 590, 690])), [-1.4, -2.8625, -4.9, -5.05])


def test_at_confidence_is_equation_1_as_printed():
    # Table II at 5% and 7.5 s, and Table I at 25 km.
    terms = -1.650 * 0.9 - 2.280 * 6.4 + 10.241 + 0.2102 * 6.4**2 - 0.852e-3 * 25
    result = spectrum(**SCENARIO, periods=7.5, length_unit="in")
    assert result.at_confidence(0.9)[0] == pytest.approx(10 ** (6.4 - 1.955 - terms))
    assert result.unit == "in/s"


def test_exceedance_follows_equation_3_between_nodes():
    expected = rayleigh_sf(
        np.log(50), *moments("PSV", 0.7, rup_mag=6.4, dist_repi=25), peak_count(0.7)
    )
    assert spectrum(**SCENARIO, periods=0.7).exceedance(50)[0] == pytest.approx(expected, rel=1e-6)


def test_kinds_are_related_as_defined():
    psv, sd, psa, sa, sv = (
        spectrum(k, **SCENARIO, damping=0) for k in ("PSV", "SD", "PSA", "SA", "SV")
    )
    np.testing.assert_allclose(sd.quantile(0.5), psv.quantile(0.5) * psv.periods / 2 / np.pi)
    np.testing.assert_allclose(sa.mean_ln, psa.mean_ln, atol=1e-12)
    np.testing.assert_allclose(sv.sigma_ln[5:], psv.sigma_ln[5:])
    np.testing.assert_allclose(sv.n, [20] * 5 + [11, 7, 4, 2, 1, 1])
    assert [each.derived for each in (psv, sd, psa, sa, sv)] == [False] * 3 + [True] * 2


def test_scenarios_broadcast():
    grid = spectrum(
        mag=[[5], [7]], repi=30, vs30=[359, 360, 760], damping=[2, 5, 20], periods=[1, 2]
    )
    assert grid.mean_ln.shape == (2, 3, 2)
    for s, damping in enumerate((2, 5, 20)):
        assert grid.mean_ln[1, s, 0] == pytest.approx(
            moments("PSV", 1, s, "H", damping, rup_mag=7, dist_repi=30)[0]
        )
    assert len(grid.to_frame()) == 12


@pytest.mark.parametrize(
    ("scenario", "limits"),
    [
        ({"mag": 4, "repi": 20, "periods": 2}, []),
        ({"mag": 7.5, "repi": 200}, []),
        ({"mag": 3.99, "repi": 19.9, "periods": 2}, ["magnitude", "near"]),
        ({"mag": 7.51, "repi": 200.1}, ["magnitude", "far"]),
        ({"mag": 4.99, "repi": 50, "periods": 2.01}, ["noise"]),
        ({"mag": 5, "repi": 50}, []),
        ({"mmi": [3.5, 8.49], "periods": 2}, []),
        ({"mmi": 3.49, "periods": 2}, ["intensity"]),
        ({"mmi": 8.5}, ["intensity"]),
        ({"mmi": 6.9}, ["noise"]),
        ({"mmi": 7}, []),
        ({"kind": "PGV", "mag": 7.01, "repi": 75.1}, ["derived ratios"]),
        ({"kind": "SA", "mag": [7, 7.5], "repi": [200, 75]}, []),
        ({"mag": 8, "repi": 50, "coeffs_file": TABLE_2}, ["magnitude"]),  # it states no range
        ({"mag": 4.5, "repi": 50, "coeffs_file": TABLE_2}, []),
    ],
)
@expect.OUTSIDE_DATA
def test_each_limit_is_where_the_manual_says(scenario, limits):
    assert limits_named(*spectrum(**scenario, site_class=0).range_warnings) == set(limits)


def test_one_warning_lists_every_excursion():
    with pytest.warns(
        DataRangeWarning, match="^M 3 .*under 4.*M 8 .*over 7.5.*20 km.*noise"
    ) as caught:
        spectrum(mag=[3, 8], repi=5, site_class=0)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"damping": 0.05}, r"did you mean 5\?"),
        ({"damping": 25}, "0, or 2 to 20"),
        ({"periods": 0.039}, "0.04 to 7.5"),
        ({"periods": 7.51}, "0.04 to 7.5"),
        ({"site_class": None}, "site_class"),
        ({"site_class": "C"}, "alluvium"),
        ({"site_class": 0.5}, "alluvium"),
        ({"component": "up"}, "vertical"),
        ({"mmi": 8}, "`mmi` alone"),
        ({"mag": [5, 6], "repi": [1, 2, 3]}, "broadcast"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        spectrum(**SCENARIO | change)


def test_shipped_tables_are_what_the_script_writes(tmp_path):
    folder = ROOT / "verification_tables"
    subprocess.run([sys.executable, "-B", folder / "write_tables.py", tmp_path], check=True)
    assert (tmp_path / "tables.toml").read_text() == (folder / "tables.toml").read_text()
    for path in tmp_path.rglob("*.csv"):
        shipped = pd.read_csv(folder / path.relative_to(tmp_path))
        pd.testing.assert_frame_equal(shipped, pd.read_csv(path), rtol=2e-6)


@expect.OUTSIDE_DATA
@pytest.mark.parametrize("damping", [0, 5, 20])
@pytest.mark.parametrize("source", [{"mag": 6.4, "repi": 25}, {"mmi": 8}])
def test_derived_sa_runs_from_pga_to_the_table(source, damping):
    site = source | {"site_class": 1, "component": "vertical"}
    periods = [0.01, 0.02, 0.03, 0.04 - 1e-9, 0.04]
    sa, pga = spectrum("SA", **site, damping=damping, periods=periods), spectrum("PGA", **site)
    for name in ("mean_ln", "sigma_ln", "n"):
        values = getattr(sa, name)
        np.testing.assert_allclose(values[[0, 3]], [*getattr(pga, name), values[4]], rtol=1e-6)
    assert (np.diff(sa.mean_ln) > 0).all()


def test_pgv_is_a_ratio_to_psv_at_1_s():
    scenario = {"mag": [5, 7], "repi": [25, 150], "site_class": [0, 2]}
    pgv, psv = spectrum("PGV", **scenario), spectrum("PSV", **scenario, periods=1)
    np.testing.assert_allclose(np.exp(pgv.mean_ln - psv.mean_ln), 0.708, atol=5e-4)
    assert (pgv.sigma_ln == psv.sigma_ln).all() and pgv.unit == "cm/s" and pgv.derived


@expect.OUTSIDE_DATA
@pytest.mark.parametrize("damping", [0, 2, 5, 7, 20])
def test_derived_sa_is_never_under_the_pseudo_acceleration(damping):
    site = {"site_class": [[[0]], [[2]]], "component": [[[["H"]]], [[["V"]]]], "damping": damping}
    site["periods"] = np.geomspace(0.04, 7.5, 25)
    for source in ({"mag": [[4], [6], [7.7], [9]], "repi": [0, 30, 230, 500]}, {"mmi": [5, 9]}):
        sa, psa = (spectrum(kind, **source, **site) for kind in ("SA", "PSA"))
        assert (sa.quantile(0.1) / psa.quantile(0.1)).min() > 1 - 1e-12
    far = {"mag": 7.7, "repi": 230, "site_class": 0, "damping": damping}
    below, at = spectrum("SA", **far, periods=[0.039999, 0.04]).mean_ln
    assert below == pytest.approx(at, abs=1e-4)


def test_end_of_the_data_behind_the_derived_ratios_is_said():
    with pytest.warns(DataRangeWarning, match="no record above M 7 past 75 km"):
        spectrum("SV", mag=[6, 7.2], repi=100, site_class=0)
    with warnings.catch_warnings(action="error"):
        spectrum("SV", mag=[6, 7.2], repi=[100, 50], site_class=0)
        spectrum("PSV", mag=7.2, repi=100, site_class=0)


@expect.OUTSIDE_DATA
@pytest.mark.parametrize(("kind", "period"), [("SV", 3), ("SA", 0.3), ("SA", 6), ("SA", 0.025)])
@pytest.mark.parametrize(("mag", "repi"), [(4, 0), (6, 40), (8, 300)])
def test_derived_means_are_the_independent_scripts(kind, period, mag, repi):
    found = spectrum(
        kind, mag=mag, repi=repi, site_class=2, component="V", damping=20, periods=period
    )
    wanted, _ = moments(kind, period, 2, "V", 20, rup_mag=mag, dist_repi=repi)
    assert found.mean_ln == pytest.approx(wanted, abs=1e-6)


def test_printed_logarithm_of_a_period():
    assert period_from_log10(-0.034) == pytest.approx(0.04 * 187.5**0.6, rel=1e-12)
    assert period_from_log10(-1) == pytest.approx(0.1)
    assert [period_from_log10(each) for each in (-1.398, 0.875)] == [0.04, 7.5]
    assert period_from_log10(0.87) == pytest.approx(10**0.87)


@pytest.mark.parametrize(
    ("unit", "cm_s2"),
    [("g/10", 98.0665), ("0.001 g", 0.980665), ("10^-2 m/s2", 1), ("%g", 9.80665)],
)
def test_scaled_unit(unit, cm_s2):
    assert in_cm_s2(unit) == pytest.approx(cm_s2)


@pytest.mark.parametrize("source", [{"mag": 6, "repi": 40}, {"mmi": 7}])
def test_sv_scatters_more_than_psv_at_short_periods_and_never_less(source):
    """In the PEER records, its residuals' standard deviation is 1.28, 1.17 and 1.10 times PSV's."""
    asked = {"site_class": 0, "periods": [0.04, 0.068, 0.11, 0.92, 7.5], **source}
    psv, sv, sa = (spectrum(kind, **asked) for kind in ("PSV", "SV", "SA"))
    np.testing.assert_allclose(sv.sigma_ln / psv.sigma_ln, [1.28, 1.17, 1.10, 1, 1], atol=0.03)
    np.testing.assert_allclose(sa.sigma_ln, psv.sigma_ln)
    bands = [np.log(each.at_confidence(0.9) / each.at_confidence(0.1)) for each in (sv, psv)]
    np.testing.assert_allclose(bands[0] / bands[1], sv.sigma_ln / psv.sigma_ln)
