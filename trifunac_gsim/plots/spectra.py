"""Scenario spectra with their bands, and the spectra of records."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..model.units import UNITS, Array
from .paper import add_tripartite, amplitude_label, log_axes

_BAND_LABEL = "80% band"


class Band(NamedTuple):
    label: str
    low: Array
    median: Array
    high: Array


def draw_line(axes: Axes, periods: Array, values: Array, **style: Any) -> Line2D:
    order = np.argsort(periods)
    if len(periods) == 1:
        style.setdefault("marker", "o")
    return axes.plot(periods[order], values[order], **style)[0]


def draw_bands(axes: Axes, periods: Array, bands: Sequence[Band], **style: Any) -> None:
    order = np.argsort(periods)
    has_key = _BAND_LABEL in axes.get_legend_handles_labels()[1]
    for band in bands:
        line = draw_line(axes, periods, band.median, **{"label": band.label} | style)
        axes.fill_between(
            periods[order],
            band.low[order],
            band.high[order],
            color=line.get_color(),
            alpha=0.2 / np.sqrt(len(bands)),
            linewidth=0,
            label=_BAND_LABEL if band is bands[-1] and not has_key else None,
        )


def dress(axes: Axes, kind: str, unit: str, derived: bool, tripartite: bool) -> None:
    """Call after drawing: scales, labels, paper and legend."""
    log_axes(axes, amplitude_label(kind, unit, derived))
    if tripartite:
        add_tripartite(axes, kind, unit)
    axes.legend(fontsize=8)


def draw_response(
    panels: Sequence[Axes], periods: Array, dampings: Array, spectra: Mapping[str, Array]
) -> None:
    """Displacement, velocity and acceleration. Each of `spectra` is by (damping, period)."""
    for axes, kinds in zip(panels, (("SD",), ("SV", "PSV"), ("SA", "PSA")), strict=True):
        for row, damping in enumerate(dampings):
            for kind, dashes in zip(kinds, ("-", "--"), strict=False):
                style = {"color": f"C{row}", "linestyle": dashes, "label": f"{kind}, {damping:g}%"}
                draw_line(axes, periods, spectra[kind][row], **style)
        log_axes(axes, amplitude_label(" and ".join(kinds), UNITS[kinds[0]]))
        axes.legend(fontsize=8)
