import numpy as np
import pytest
from eqsig import sdof

from trifunac_gsim import Record, compare, read_record, response_spectra, spectrum
from trifunac_gsim.records.motions import Motions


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
