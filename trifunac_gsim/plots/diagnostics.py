"""A refit beside the published model, and the published model beside records."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from pandas import DataFrame

from ..model.coefficients import CoefficientTable, published
from ..model.rayleigh import actual_probability
from ..model.trifunac_anderson import Coefficients
from ..model.units import Array
from .paper import GRID, log_axes

_AXIS_LABELS = {"mag": "Magnitude", "repi": "Epicentral distance (km)", "mmi": "Intensity"}


def draw_coefficient(axes: Axes, table: CoefficientTable, name: str) -> None:
    original = published(table.scaling)
    for row, damping in enumerate(table.dampings):
        axes.plot(table.periods, table.values[name][row], color=f"C{row}", label=f"{damping:g}%")
        for values in original.values[name][original.dampings == damping]:
            axes.plot(original.periods, values, ".", color=f"C{row}")
    log_axes(axes, f"{name}(T)", log_y=False)


def draw_probabilities(
    axes: Axes, periods: Array, cells: Sequence[Coefficients], levels: Array, counted: Array
) -> None:
    """Equation (3) at each period, and the shares of records `counted` under `levels` of p."""
    p = np.linspace(-0.1, 1.1, 100)
    for row, (period, c) in enumerate(zip(periods, cells, strict=True)):
        fitted = actual_probability(p, c.alpha, c.beta, c.n)
        axes.plot(p, fitted, color=f"C{row}", label=f"{period:.2g} s")
        axes.plot(levels, counted[row], "x", color=f"C{row}")
    axes.set(xlabel=r"$p_\ell$", ylabel=r"$p_a$: counted (×), equation (3)")
    axes.grid(color=GRID)
    axes.legend(fontsize=7)


def draw_residuals(axes: Axes, name: str, values: Array, log10_excess: Array) -> None:
    axes.plot(values, log10_excess, ".", markersize=2, alpha=0.4, rasterized=True)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set(xlabel=_AXIS_LABELS[name], ylabel="log10 (observed / refit)")


def draw_residual_summary(panels: Sequence[Axes], summary: DataFrame) -> None:
    shown = (
        ("bias_log10", "Mean of log10 (observed / model)", 0),
        ("scatter_log10", "Standard deviation (log10)", None),
        ("share_in_band", "Share inside the 80% band", 0.8),
    )
    for axes, (column, label, ideal) in zip(panels, shown, strict=True):
        for group, rows in summary.groupby("group", sort=False):
            axes.plot(rows["period"], rows[column], ".-", label=group)
        if ideal is not None:
            axes.axhline(ideal, color="black", linewidth=0.8)
        log_axes(axes, label, log_y=False)
    panels[0].legend(fontsize=8)
