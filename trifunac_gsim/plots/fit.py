"""A refit beside the published model, and the published model beside records."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from pandas import DataFrame

from ..fit import goodness
from ..fit.method import linear_confidence
from ..fit.refit import Refit
from ..fit.residuals import residuals
from ..model.coefficients import COLUMNS, published
from ..model.distribution import cdf
from ..model.units import TABLE_UNIT_FACTOR
from .paper import GRID, finish, log_axes, new_figure

_AXIS_LABELS = {"mag": "Magnitude", "repi": "Epicentral distance (km)", "mmi": "Intensity"}


def plot_refit(fit: Refit, path: str | Path | None) -> Figure:
    names = [name for name in COLUMNS[fit.table.scaling] if name not in ("alpha", "beta", "n")]
    against = ("mag", "repi") if fit.table.scaling == "magnitude" else ("mmi",)
    figure, panels = new_figure(len(names) + 1 + len(against), len(against) + 3, (3.3, 3.1))
    for axes, name in zip(panels, names, strict=False):
        _draw_coefficient(axes, fit, name)
    panels[0].legend(fontsize=7, title="damping", title_fontsize=7)
    shown = np.unique(np.linspace(0, len(fit.table.periods) - 1, 7).round().astype(int)[1::2])
    _draw_probabilities(panels[len(names)], fit, shown)
    periods = fit.table.periods[shown]
    excess, _ = residuals(fit.data, fit.kind, fit.shown_damping, periods, fit.table)
    for axes, name in zip(panels[len(names) + 1 :], against, strict=True):
        axes.plot(fit.data[name], excess, ".", markersize=2, alpha=0.4, rasterized=True)
        axes.axhline(0, color="black", linewidth=0.8)
        axes.set(xlabel=_AXIS_LABELS[name], ylabel="log10 (observed / refit)")
    other_units = "" if fit.kind == "PSV" else "; c differs by the change of quantity"
    figure.suptitle(
        f"{fit.kind} refit (lines) and the published PSV table (dots{other_units}). "
        f"Probabilities and residuals at {fit.shown_damping:g}% damping"
    )
    return finish(figure, path)


def _draw_coefficient(axes: Axes, fit: Refit, name: str) -> None:
    original = published(fit.table.scaling)
    for count, damping in enumerate(fit.table.dampings):
        colour = f"C{count}"
        axes.plot(
            fit.table.periods, fit.table.values[name][count], color=colour, label=f"{damping:g}%"
        )
        for values in original.values[name][original.dampings == damping]:
            axes.plot(original.periods, values, ".", color=colour)
    log_axes(axes, f"{name}(T)", log_y=False)


def _draw_probabilities(axes: Axes, fit: Refit, shown: np.ndarray) -> None:
    row = fit.table.dampings.tolist().index(fit.shown_damping)
    cell = {name: values[row, shown] for name, values in fit.table.values.items()}
    columns = np.isin(fit.data.periods, fit.table.periods[shown])
    spectra = fit.data.spectra[fit.kind][:, row, columns] / TABLE_UNIT_FACTOR[fit.kind]
    p = np.linspace(-0.1, 1.1, 100)
    for count, sample in enumerate(linear_confidence(fit.data, np.log10(spectra), cell).T):
        fitted = cdf(cell["alpha"][count] * p + cell["beta"][count], cell["n"][count])
        axes.plot(p, fitted, color=f"C{count}", label=f"{fit.table.periods[shown[count]]:.2g} s")
        counted = goodness.actual_probabilities(sample[np.isfinite(sample)])
        axes.plot(goodness.LEVELS, counted, "x", color=f"C{count}")
    axes.set(xlabel=r"$p_\ell$", ylabel=r"$p_a$: counted (×), equation (3)")
    axes.grid(color=GRID)
    axes.legend(fontsize=7)


def plot_residual_summary(summary: DataFrame, title: str, path: str | Path | None) -> Figure:
    figure, panels = new_figure(3, size=(4.0, 3.5))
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
    figure.suptitle(title)
    return finish(figure, path)
