import numpy as np
import pytest
from eqsig import sdof
from reference import distribution

from trifunac_gsim import Record, compare, read_record, response_spectra, spectrum
from trifunac_gsim.records.response import Motions


@pytest.mark.parametrize("damping", [0, 5, 20])
@pytest.mark.parametrize("period", [0.043, 0.5, 3])
def test_step_response_is_the_closed_form(period, damping):
    result = response_spectra(Record(np.full(800, 100.0), 0.01), period, damping)
    omega, zeta = 2 * np.pi / period, damping / 100
    decay = zeta / np.sqrt(1 - zeta**2)
    assert result.sd[0] == pytest.approx(100 / omega**2 * (1 + np.exp(-np.pi * decay)), rel=1e-3)
    assert result.sv[0] == pytest.approx(100 / omega * np.exp(-decay * np.arccos(zeta)), rel=2e-3)


@pytest.mark.parametrize("damping", [0, 20])
def test_comparison_takes_the_damping_of_the_model(damping):
    model = spectrum("SD", mag=6, repi=30, site_class=0, damping=damping, periods=0.5)
    [[observed]] = compare(Record(np.full(800, 100.0), 0.01), model).observed
    zeta = damping / 100
    overshoot = np.exp(-np.pi * zeta / np.sqrt(1 - zeta**2))
    assert observed == pytest.approx(100 / (4 * np.pi) ** 2 * (1 + overshoot), rel=1e-3)


def test_significant_duration_of_steady_shaking_is_nine_tenths_of_it():
    steady = Record(100 * np.cos(2 * np.pi * 5 * 0.01 * np.arange(2001)), 0.01)
    assert Motions(steady).significant_duration() == pytest.approx(18, abs=0.05)


def test_ramp_response_is_exact():
    omega, end = 2 * np.pi / 1.7, 2.0
    result = response_spectra(Record(np.linspace(0, end, 41), 0.05), 1.7, 0)
    assert result.sd[0] == pytest.approx((end - np.sin(omega * end) / omega) / omega**2, rel=1e-10)
    assert result.sa[0] == pytest.approx(result.psa[0], rel=1e-12)


@pytest.mark.parametrize("damping", [0, 5, 20])
def test_el_centro_agrees_with_eqsig(el_centro, damping):
    record, periods = read_record(el_centro), np.geomspace(0.04, 7.5, 11)
    steps = np.arange(len(record.acceleration))
    fine = np.interp(np.arange(0, steps[-1], 0.1), steps, record.acceleration)
    sd, sv, sa = (
        np.abs(each).max(axis=1)
        for each in sdof.response_series(fine, record.dt / 10, periods, damping / 100)
    )
    result = response_spectra(record, periods, damping)
    np.testing.assert_allclose([result.sd, result.sv, result.sa * 980.665], [sd, sv, sa], rtol=0.01)


def test_peaks_do_not_depend_on_the_sign_of_the_record(el_centro):
    record = read_record(el_centro)
    for sign in (1, -1):
        result = response_spectra(Record(sign * record.acceleration, record.dt), 1)
        assert result.pga == pytest.approx(0.2808, abs=1e-4)  # as PEER lists it


@pytest.mark.parametrize("period", [0.203, 0.211, 0.23])
def test_peak_between_two_steps_is_found(period):
    """Undamped, a step in acceleration gives exactly twice the static displacement."""
    result = response_spectra(Record(np.full(17, 100.0), 0.01), period, 0)
    assert result.sd[0] == pytest.approx(200 * (period / (2 * np.pi)) ** 2, rel=2e-4)


def test_record_is_compared_with_pgv_in_inches(el_centro):
    model = spectrum("PGV", mag=6.4, repi=25, site_class=0, length_unit="in")
    [[observed]] = compare(el_centro, model).observed
    assert observed == pytest.approx(30.9 / 2.54, rel=0.005)  # PEER lists 30.9 cm/s


def test_share_of_periods_inside_the_band(el_centro):
    periods, scenario = np.geomspace(0.04, 7.5, 11), {"rup_mag": 6.4, "dist_repi": 60}
    comparison = compare(el_centro, spectrum(mag=6.4, repi=60, site_class=0, periods=periods))
    inside = []
    for period, observed in zip(periods, comparison.observed[0], strict=True):
        mean, sigma, sf = distribution("PSV", period, 0, **scenario)
        inside.append(0.1 <= sf((np.log(observed) - mean) / sigma) <= 0.9)
    assert 0 < sum(inside) < len(periods)
    assert comparison.share_inside == pytest.approx([sum(inside) / len(periods)])


def test_central_period_weights_each_frequency_by_its_energy():
    """Amplitudes of 3 at 1 Hz and 1 at 4 Hz give a mean square frequency of (9 + 16) / 10."""
    time = 0.01 * np.arange(2000)
    record = Record(30 * np.cos(2 * np.pi * time) + 10 * np.cos(8 * np.pi * time), 0.01)
    assert Motions(record).central_period("acceleration") == pytest.approx(2.5**-0.5)
