"""Kamiyama's method from a scenario, from three given peaks, or from a record."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from pandas import DataFrame

from ..files.notebook import as_html
from ..model import inputs
from ..model.errors import DataRangeWarning, InputError, warn
from ..model.kamiyama import (
    MOTIONS,
    PEAK_UNITS,
    TESTED_PERIODS_S,
    CentralPeriod,
    Peaks,
    bedrock_peak,
    site_factors,
)
from ..records.read import RecordSource, as_record
from ..records.response import Motions

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

DEFAULT_PERIODS = np.geomspace(0.02, 20, 31)
SPECTRUM_UNITS = dict(zip(MOTIONS, ("cm/s", "cm", "cm*s"), strict=True))


@dataclass(frozen=True, repr=False)
class PeakEstimate(Peaks):
    """Three peak values and what follows from them, as `peaks` returns them.

    Attributes
    ----------
    acceleration, velocity, displacement : float
        In cm/s², cm/s and cm.
    mag, duration : float or None
        What is known of the length of shaking: a JMA magnitude, or seconds.
    recorded : object or None
        The motions of the record that the peaks came from.
    has_site_factors : bool
        Whether the peaks are those of bedrock times site factors.
    """

    recorded: Motions | None = None
    has_site_factors: bool = False

    def __repr__(self) -> str:
        shown = (f"{getattr(self, motion):.4g} {unit}" for motion, unit in PEAK_UNITS.items())
        return f"<PeakEstimate: {', '.join(shown)}>"

    def _repr_html_(self) -> str:
        return as_html(self.to_frame(), "Peak values, and central periods in s")

    def to_frame(self) -> DataFrame:
        """A table of each motion's peak, and the bounds and point value of its central period."""
        try:
            periods = self.central_periods
        except InputError as error:
            if not self.has_site_factors:
                raise
            warn(f"there are no central periods: {error}", DataRangeWarning)
            periods = dict.fromkeys(MOTIONS, CentralPeriod(np.nan, np.nan, np.nan))
        rows = []
        for motion, period in periods.items():
            row = {"motion": motion, "peak": getattr(self, motion), "unit": PEAK_UNITS[motion]}
            row |= {f"period_{name}": value for name, value in period._asdict().items()}
            if self.recorded:
                row["period_recorded"] = self.recorded.central_period(motion)
            rows.append(row)
        return DataFrame(rows)

    def spectra_frame(self, periods: ArrayLike | None = None) -> DataFrame:
        """A table of the three linear-model Fourier spectra, in cm/s, cm and cm·s.

        Parameters
        ----------
        periods : float or array_like, optional
            In s. By default 31, from 0.02 to 20 s.
        """
        at = inputs.positive(
            "periods", DEFAULT_PERIODS if periods is None else periods, "s"
        ).ravel()
        return DataFrame(
            {"period": at} | {each: self.fourier_spectrum(each, at) for each in MOTIONS}
        )

    def plot(self, path: str | Path | None = None, *, ax: Sequence[Axes] | None = None) -> Figure:
        """Draw the three spectra and their central periods, with the record's own if there is one.

        Parameters
        ----------
        path : path, optional
            Save the figure there, as .png, .svg or .pdf.
        ax : three Axes, optional
            Draw there, and not on a new figure.
        """
        # matplotlib is slow to load.
        from ..plots.paper import plain
        from ..plots.sheet import Sheet
        from ..plots.spectra import draw_linear_model, draw_recorded

        sheet, periods = Sheet(ax, 3), np.geomspace(DEFAULT_PERIODS[0], DEFAULT_PERIODS[-1], 400)
        low, high = TESTED_PERIODS_S
        name = plain(self.recorded.name) if self.recorded else ""
        if sheet.is_own:
            sheet.entitle(
                "Linear-model spectra and central periods, after Kamiyama (1996)"
                f"{name and f': {name}'}\n"
                f"The paper finds the spectra good from about {low:g} to {high:g} s"
            )
        for axes, (motion, central) in zip(sheet.panels, self.central_periods.items(), strict=True):
            peak = f"Peak {motion} {getattr(self, motion):.4g} {PEAK_UNITS[motion]}"
            source = name or (f"M {self.mag:g}" if self.mag else "")
            sheet.entitle(peak if sheet.is_own else f"{source}\n{peak}", axes)
            if self.recorded:
                at, amplitudes = self.recorded.fourier_spectrum(motion)
                shown = (at >= periods[0]) & (at <= periods[-1])
                own = self.recorded.central_period(motion)
                draw_recorded(axes, at[shown], amplitudes[shown], own)
            amplitudes = self.fourier_spectrum(motion, periods)
            draw_linear_model(axes, periods, amplitudes, central, SPECTRUM_UNITS[motion])
        sheet.panels[-1].legend(fontsize=8)
        return sheet.finish(path)

    def _advice_on_bandwidth(self) -> str:
        if self.has_site_factors:
            return "the site factors cause this; raise `amp_a` or `amp_d`, or lower `amp_v`"
        if self.recorded:
            return f"{self.recorded.name} is too close to a single sine for it"
        return super()._advice_on_bandwidth()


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
    record: RecordSource | None = None,
    duration: float | None = None,
) -> PeakEstimate:
    """Peaks, central periods and linear-model spectra, after Kamiyama (1996).

    Give `mag` and `rhypo`; or the three peaks; or a `record`. The spectra also need the length of
    shaking: `duration`, or else `mag`, or else the record's significant duration.

    Parameters
    ----------
    mag : float, optional
        JMA magnitude.
    rhypo : float, optional
        Hypocentral distance in km.
    amp_a, amp_v, amp_d : float
        With `mag` and `rhypo`, site factors on the three peaks. 1 is seismic bedrock.
    acceleration, velocity, displacement : float, optional
        Given peaks, in cm/s², cm/s and cm.
    record : Record or path, optional
    duration : float, optional
        Of strong shaking, in s.

    Returns
    -------
    PeakEstimate

    Examples
    --------
    >>> estimate = peaks(mag=6, rhypo=10)
    >>> estimate
    <PeakEstimate: 518.9 cm/s2, 23.84 cm/s, 4.926 cm>
    >>> round(estimate.central_periods["velocity"].point, 3)
    0.612
    """
    given = [acceleration, velocity, displacement]
    has_scenario, has_peaks = rhypo is not None, any(peak is not None for peak in given)
    is_incomplete = (has_scenario and mag is None) or (has_peaks and None in given)
    if [has_scenario, has_peaks, record is not None].count(True) != 1 or is_incomplete:
        raise InputError(
            "give `mag` and `rhypo`; or `acceleration`, `velocity` and `displacement`; or a record"
        )
    factors = site_factors(amp_a, amp_v, amp_d)
    recorded, has_site_factors = None, set(factors.values()) != {1}
    if rhypo is not None:
        scenario = inputs.magnitudes(mag), inputs.distances(rhypo, "rhypo")
        for name, values in zip(("mag", "rhypo"), scenario, strict=True):
            inputs.single(name, values)
        given = [float(factors[motion] * bedrock_peak(motion, *scenario)) for motion in MOTIONS]
    elif has_site_factors:
        raise InputError(
            "site factors apply to `mag` and `rhypo` only: leave out `amp_a`, `amp_v` and `amp_d`"
        )
    elif record is not None:
        recorded = Motions(as_record(record))
        given = [recorded.peak(motion) for motion in MOTIONS]
        if mag is None and duration is None:
            duration = recorded.significant_duration()
    if rhypo is None and mag is not None and duration is not None:
        inputs.warn_of_no_effect("mag", "`duration` gives the length of shaking")
    return PeakEstimate(*given, mag, duration, recorded, has_site_factors)  # type: ignore[call-arg, arg-type]
