"""A refit beside the published model, and the published model beside records."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator
from pandas import DataFrame

from ..model.coefficients import CoefficientTable, published
from ..model.rayleigh import actual_probability
from ..model.trifunac_anderson import Coefficients
from ..model.units import Array
from .paper import GRID, log_axes, next_colours

_AXIS_LABELS = {"mag": "Magnitude", "repi": "Epicentral distance (km)", "mmi": "Intensity"}


def draw_coefficient(axes: Axes, table: CoefficientTable, name: str) -> None:
    """One coefficient against period, with the published values as dots."""
    original = published(table.scaling)
    for damping, fitted in zip(table.dampings, table.values[name], strict=True):
        [line] = axes.plot(table.periods, fitted, label=f"{damping:g}%")
        for values in original.values[name][original.dampings == damping]:
            axes.plot(original.periods, values, ".", color=line.get_color())
    log_axes(axes, f"{name}(T)", log_y=False)
    axes.xaxis.set_major_locator(LogLocator())  # the panels are narrow


def draw_probabilities(
    axes: Axes, periods: Array, cells: Sequence[Coefficients], levels: Array, counted: Array
) -> None:
    """Equation (3) at each period, and the shares of records `counted` under `levels` of p."""
    p = np.linspace(-0.1, 1.1, 100)
    for row, (period, c) in enumerate(zip(periods, cells, strict=True)):
        shade = str(0.7 * row / len(periods))  # colours stand for dampings on this sheet
        fitted = actual_probability(p, c.alpha, c.beta, c.n)
        axes.plot(p, fitted, color=shade, label=f"{period:.2g} s")
        axes.plot(levels, counted[row], "x", color=shade)
    axes.set(xlabel="Confidence level p", ylabel="Probability (× counted)")
    axes.grid(color=GRID)
    axes.legend(fontsize=7)


def draw_residuals(axes: Axes, name: str, values: Array, log10_excess: Array) -> None:
    axes.plot(values, log10_excess, "k.", markersize=2, alpha=0.4, rasterized=True)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set(xlabel=_AXIS_LABELS[name], ylabel="log10 (observed / refit)")


def draw_residual_summary(panels: Sequence[Axes], summary: DataFrame) -> None:
    """A colour is a group of records, and black is what the model expects."""
    bias, scatter, band, tail = panels
    for index, (group, rows) in enumerate(summary.groupby("group", sort=False)):
        periods, colour = rows["period"], next_colours(bias, 1)[0]
        lines = (
            (bias, "bias_log10", "-", group),
            (scatter, "scatter_log10", "-", "total"),
            (scatter, "within_log10", "--", "within earthquakes"),
            (scatter, "between_log10", ":", "between earthquakes"),
            (band, "share_in_band", "-", None),
            (tail, "above_99_rayleigh", "-", "Rayleigh"),
            (tail, "above_99_lognormal", "--", "lognormal"),
        )
        for axes, column, style, label in lines:
            is_named = (axes is bias or index == 0) and rows[column].notna().any()
            name = label if is_named else None
            axes.plot(periods, rows[column], f".{style}", color=colour, label=name)
        if index == 0:
            scatter.plot(periods, rows["sigma_log10"], color="black", lw=0.8, label="model")
            middle, error = rows["event_bias_log10"], rows["event_bias_error"]
            if middle.notna().any():
                label = "by earthquake, ± 1 standard error"
                bias.fill_between(periods, middle - error, middle + error, alpha=0.2, label=label)
    for axes, expected in ((bias, 0), (band, 0.8), (tail, 0.01)):
        axes.axhline(expected, color="black", linewidth=0.8)
    labels = ["Mean of log10 (observed / model)", "Standard deviation (log10)"]
    labels += ["Share inside the 80% band", "Share above the 99th percentile"]
    for axes, label in zip(panels, labels, strict=True):
        log_axes(axes, label, log_y=False)
        if axes is not band:
            axes.legend(fontsize=8)
