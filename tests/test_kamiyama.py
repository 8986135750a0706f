import numpy as np
import pytest
from reference import script
from scipy.integrate import trapezoid

from trifunac_gsim import InputError, Record, peaks


def test_magnitude_6_in_the_source_area():
    result = peaks(mag=6, rhypo=10)
    a, v, d = result.central_periods.values()
    found = (
        result.acceleration,
        result.velocity,
        result.displacement,
        a.lower,
        a.upper,
        v.upper,
        d.upper,
        result.extrema,
    )
    assert found == pytest.approx(
        (518.9, 23.836, 4.9256, 0.06416, 0.28863, 1.29837, 5.84066, 122.46), rel=5e-5
    )
    assert v.point == pytest.approx(2 * np.pi * np.sqrt(4.9256 / 518.9), rel=5e-5)


@pytest.mark.parametrize("motion", ["acceleration", "velocity", "displacement"])
def test_equation_36_returns_the_peak(motion):
    result = peaks(acceleration=300, velocity=25, displacement=9, duration=12)
    hertz = np.geomspace(1e-7, 1e7, 200_001)
    energy = trapezoid(result.fourier_spectrum(motion, 1 / hertz) ** 2, hertz)
    over_two_pi = {  # equations (23) to (25)
        "acceleration": 25**2 / np.sqrt(300**3 * 9),
        "velocity": np.sqrt(9 / 300),
        "displacement": np.sqrt(300 * 9**3) / 25**2,
    }
    central = 2 * np.pi * over_two_pi[motion]
    n = 2 * 12 / central
    root = np.sqrt(2 * np.log(n))
    peak = (root + 0.5772157 / root) * 2 * np.sqrt(energy / n / central)
    assert peak == pytest.approx(getattr(result, motion), rel=1e-5)


def test_acceleration_has_the_four_slopes_of_figure_10():
    periods = np.array([0.03, 0.15, 0.6, 3])
    result = peaks(mag=6, rhypo=10)
    ratio = result.fourier_spectrum("acceleration", 1.1 * periods) / result.fourier_spectrum(
        "acceleration", periods
    )
    np.testing.assert_allclose(np.log(ratio) / np.log(1.1), [1, 0, -1, -2], atol=1e-9)


def test_a_wave_packet_has_its_own_period():
    time = np.arange(0, 40, 0.005)
    displacement = np.exp(-(((time - 20) / 4) ** 2)) * np.cos(2 * np.pi * time / 0.5)
    recorded = peaks(
        record=Record(np.gradient(np.gradient(displacement, time), time), 0.005)
    ).recorded
    assert recorded.peak("displacement") == pytest.approx(1, rel=0.01)
    assert recorded.central_period("velocity") == pytest.approx(0.5, rel=0.01)


def test_what_the_method_cannot_do_is_refused():
    with pytest.raises(InputError, match="turn over"):
        peaks(acceleration=100, velocity=50, displacement=1).to_frame()
    with pytest.raises(InputError, match="`mag` or `duration`"):
        peaks(acceleration=300, velocity=25, displacement=9).spectra_frame()
    with pytest.raises(InputError, match="baseline"):
        peaks(record=Record(np.sin(np.arange(900)) + 0.1, 0.01))


@pytest.mark.parametrize(("mag", "rhypo"), [(5, 12), (5, 14), (7, 30), (7, 150)])
def test_peaks_on_both_sides_of_the_source_radius(mag, rhypo):
    found, row = peaks(mag=mag, rhypo=rhypo), script.kamiyama_row(mag, rhypo)
    wanted = [980.665 * float(row["pga"]), float(row["pgv"]), float(row["pgd"])]
    assert [found.acceleration, found.velocity, found.displacement] == pytest.approx(wanted)
