"""The uniform-risk spectra and the hazard curves of one site."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from ..model.units import Array
from .paper import add_tripartite, amplitude_label, log_axes

LINE_STYLES = ("solid", "dashed")  # one for each distribution


class SiteSpectra(NamedTuple):
    distribution: str
    periods: Array
    values: Array  # (return period, period)


class SiteCurves(NamedTuple):
    periods: Array
    levels: Sequence[Array]  # for each period
    rates: Sequence[Array]


def draw_spectra(
    axes: Axes,
    spectra: Sequence[SiteSpectra],
    return_periods: Array,
    kind: str,
    unit: str,
    derived: bool,
) -> None:
    for each, dashes in zip(spectra, LINE_STYLES, strict=False):
        for row, years in enumerate(return_periods):
            label = f"{years:,.0f} years, {each.distribution}"
            axes.plot(each.periods, each.values[row], f".C{row}", linestyle=dashes, label=label)
    missing = np.isnan([each.values for each in spectra])
    if missing.all():
        axes.set(xlim=(0.04, 7.5), ylim=(1, 10))
    log_axes(axes, amplitude_label(kind, unit, derived))
    if kind == "PSV":
        add_tripartite(axes, kind, unit)
    axes.legend(fontsize=8, title=f"{missing.sum()} not bracketed" if missing.any() else None)


def draw_curves(
    axes: Axes, curves: Sequence[SiteCurves], return_periods: Array, level_label: str
) -> None:
    lowest, highest = 0.03 / return_periods.max(), 30 / return_periods.min()
    shown = []
    for each, dashes in zip(curves, LINE_STYLES, strict=False):
        colours = colormaps["viridis"](np.linspace(0, 0.92, len(each.periods)))
        for period, levels, rates, colour in zip(*each, colours, strict=True):
            label = f"{period:g} s" if each is curves[0] else None
            above_0 = np.where(rates > 0, rates, np.nan)
            axes.plot(levels, above_0, linestyle=dashes, color=colour, label=label)
            shown += levels[(rates > lowest) & (rates < min(highest, 0.9 * rates.max()))].tolist()
    for years in return_periods:
        axes.axhline(1 / years, color="0.4", linewidth=0.7, linestyle=":")
    axes.set(ylim=(lowest, highest), xlim=(min(shown, default=1) / 1.5, max(shown, default=1) * 2))
    log_axes(axes, "Annual rate of exceedance", level_label)
