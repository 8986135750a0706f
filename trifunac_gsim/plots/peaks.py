"""Kamiyama's linear-model spectra, with a record's own beside them."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..model.kamiyama import PEAK_UNITS
from ..peak_values import DEFAULT_PERIODS, SPECTRUM_UNITS, PeakEstimate
from .paper import finish, log_axes, new_figure, plain


def plot_peaks(estimate: PeakEstimate, path: str | Path | None) -> Figure:
    figure, panels = new_figure(3)
    periods = np.geomspace(DEFAULT_PERIODS[0], DEFAULT_PERIODS[-1], 400)
    for axes, (motion, central) in zip(panels, estimate.central_periods.items(), strict=True):
        if estimate.recorded:
            at, amplitudes = estimate.recorded.fourier_spectrum(motion)
            shown = (at >= periods[0]) & (at <= periods[-1])
            axes.plot(at[shown], amplitudes[shown], color="0.5", linewidth=0.5, label="record")
            own = estimate.recorded.central_period(motion)
            axes.axvline(own, color="black", linestyle=":", label="record's central period")
        axes.plot(periods, estimate.fourier_spectrum(motion, periods), label="linear model")
        axes.axvspan(central.lower, central.upper, color="C1", alpha=0.15, label="bounds")
        axes.axvline(central.point, color="C1", linestyle="--", label="point value")
        log_axes(axes, f"Fourier amplitude ({SPECTRUM_UNITS[motion]})")
        axes.set_title(
            f"Peak {motion} {getattr(estimate, motion):.4g} {PEAK_UNITS[motion]}", fontsize=10
        )
    panels[-1].legend(fontsize=8)
    of_record = f": {plain(estimate.recorded.name)}" if estimate.recorded else ""
    figure.suptitle(f"Linear-model spectra and central periods, after Kamiyama (1996){of_record}")
    return finish(figure, path)
