"""A record as acceleration, velocity and displacement: their peaks and Fourier spectra."""

import warnings

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ..model.errors import InputError, SuspectDataWarning
from ..model.kamiyama import MOTIONS
from ..model.units import Array
from .plausibility import governing_drift
from .record import Record

# A corrected record can end in mid-swing, but then its velocity still averages to nearly nothing.
MAX_MEAN_VELOCITY_SHARE = 0.25


class Motions:
    """In cm/s², cm/s and cm, integrated from rest with no filter."""

    def __init__(self, record: Record) -> None:
        self.name, self.dt = record.name, record.dt
        velocity = cumulative_trapezoid(record.acceleration, dx=record.dt, initial=0)
        displacement = cumulative_trapezoid(velocity, dx=record.dt, initial=0)
        if abs(velocity.mean()) > MAX_MEAN_VELOCITY_SHARE * np.abs(velocity).mean():
            raise InputError(
                f"{record.name} drifts when integrated, to {displacement[-1]:.3g} cm, so its peak "
                "velocity and displacement mean little: correct its baseline first"
            )
        if drift := governing_drift(displacement):
            warnings.warn(
                f"{record.name} drifts by {drift:.3g} cm when integrated, and that governs its "
                "peak displacement: correct its baseline, unless the ground did stay displaced",
                SuspectDataWarning,
                stacklevel=3,
            )
        self.series = dict(zip(MOTIONS, (record.acceleration, velocity, displacement), strict=True))

    def peak(self, motion: str) -> float:
        return float(np.abs(self.series[motion]).max())

    def fourier_spectrum(self, motion: str) -> tuple[Array, Array]:
        """Periods, and the amplitude of the transform at each."""
        series = self.series[motion]
        frequencies = np.fft.rfftfreq(len(series), self.dt)
        return 1 / frequencies[1:], self.dt * np.abs(np.fft.rfft(series))[1:]

    def central_period(self, motion: str) -> float:
        """Equation (9) of Kamiyama (1996), from the moments of the energy spectrum."""
        periods, amplitudes = self.fourier_spectrum(motion)
        return float(np.average(periods**-2, weights=amplitudes**2) ** -0.5)

    def significant_duration(self) -> float:
        """The time from 5% to 95% of the integral of squared acceleration."""
        energy = np.cumsum(self.series["acceleration"] ** 2)
        start, end = np.searchsorted(energy, np.array([0.05, 0.95]) * energy[-1])
        return float(max(end - start, 1) * self.dt)
