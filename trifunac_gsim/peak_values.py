"""Kamiyama's method from a scenario, from three given peaks, or from a record."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pandas import DataFrame

from .model import inputs
from .model.errors import InputError
from .model.kamiyama import MOTIONS, PEAK_UNITS, Peaks, bedrock_peak, site_factors
from .records.motions import Motions
from .records.record import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_PERIODS = np.geomspace(0.02, 20, 31)
SPECTRUM_UNITS = dict(zip(MOTIONS, ("cm/s", "cm", "cm*s"), strict=True))


@dataclass(frozen=True)
class PeakEstimate(Peaks):
    """`Peaks` with tables and a plot, and the record that they came from, if any."""

    recorded: Motions | None = None

    def to_frame(self) -> DataFrame:
        """For each motion, its peak and the bounds and point value of its central period."""
        rows = []
        for motion, period in self.central_periods.items():
            row = {"motion": motion, "peak": getattr(self, motion), "unit": PEAK_UNITS[motion]}
            row |= {f"period_{name}": value for name, value in period._asdict().items()}
            if self.recorded:
                row["period_recorded"] = self.recorded.central_period(motion)
            rows.append(row)
        return DataFrame(rows)

    def spectra_frame(self, periods: Any = None) -> DataFrame:
        """The three linear-model Fourier spectra."""
        periods = inputs.positive(
            "periods", DEFAULT_PERIODS if periods is None else periods, "s"
        ).ravel()
        spectra = {motion: self.fourier_spectrum(motion, periods) for motion in MOTIONS}
        return DataFrame({"period": periods} | spectra)

    def plot(self, path: str | Path | None = None) -> Figure:
        from .plots.peaks import plot_peaks

        return plot_peaks(self, path)


def peaks(
    *,
    mag: float | None = None,
    rhypo: float | None = None,
    amp_a: float = 1,
    amp_v: float = 1,
    amp_d: float = 1,
    acceleration: float | None = None,
    velocity: float | None = None,
    displacement: float | None = None,
    record: Record | None = None,
    duration: float | None = None,
) -> PeakEstimate:
    """Peaks, central periods and linear-model spectra, after Kamiyama (1996).

    Give a JMA `mag` and `rhypo` in km, with site factors; or `acceleration`, `velocity` and
    `displacement` in cm/s², cm/s and cm; or a `record`. The spectra need the length of shaking:
    `duration` in s, or else `mag`, or else the record's significant duration.
    """
    given = [acceleration, velocity, displacement]
    sources = [rhypo is not None, any(peak is not None for peak in given), record is not None]
    if sum(sources) != 1 or (rhypo is not None and mag is None) or (sources[1] and None in given):
        raise InputError(
            "give mag and rhypo; or acceleration, velocity and displacement; or a record"
        )
    factors = site_factors(amp_a, amp_v, amp_d)
    recorded = None
    if rhypo is not None:
        scenario = inputs.magnitudes(mag), inputs.distances(rhypo, "rhypo")
        given = [
            inputs.single("mag or rhypo", factors[m] * bedrock_peak(m, *scenario)) for m in MOTIONS
        ]
    elif set(factors.values()) != {1}:
        raise InputError("site factors apply to mag and rhypo only: leave them out")
    elif record is not None:
        recorded = Motions(record)
        given = [recorded.peak(motion) for motion in MOTIONS]
        if mag is None and duration is None:
            duration = recorded.significant_duration()
    return PeakEstimate(*given, mag, duration, recorded)  # type: ignore[call-arg, arg-type]
