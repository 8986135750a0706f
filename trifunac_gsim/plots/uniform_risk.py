"""Uniform-risk spectra and hazard curves: a panel to a site, with one scale and one legend."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.lines import Line2D

from ..model.units import Array, Mask
from .paper import add_tripartite, amplitude_label, log_axes
from .sheet import Sheet

_DASHES = ("solid", "dashed", "dotted", "dashdot", (0, (8, 2)), (0, (6, 1, 1, 1, 1, 1)))
_DOUBT: dict[str, Any] = {"marker": "x", "linestyle": "none", "markersize": 7}


class Series(NamedTuple):
    label: str
    is_mean: bool
    periods: Array
    values: Array  # (return period, period, site)
    is_doubtful: Mask | None = None  # likewise


class CurveSet(NamedTuple):
    label: str
    periods: Array
    levels: Sequence[Array]  # for each period
    rates: Sequence[Array]  # for each period, by (site, level)


def years_label(years: float) -> str:
    return f"{years:,.0f} years" if years >= 10 else f"{years:.3g} years"


def draw_spectra(
    sheet: Sheet,
    series: Sequence[Series],
    return_periods: Array,
    kind: str,
    unit: str,
    derived: bool,
) -> None:
    """A colour means a return period, and a style of line a statistic or a distribution."""
    styles = _styles(series)
    everything = np.concatenate([each.values.ravel() for each in series])
    known = everything[np.isfinite(everything)]
    limits = (known.min() / 1.5, known.max() * 1.5) if known.size else (1, 10)
    for site, axes in enumerate(sheet.panels):
        for each, style in zip(series, styles, strict=True):
            for row in range(len(return_periods)):
                axes.plot(each.periods, each.values[row, :, site], color=f"C{row}", **style)
        if missing := sum(np.isnan(each.values[..., site]).sum() for each in series):
            axes.text(
                0.02, 0.02, f"{missing} without a value", transform=axes.transAxes, fontsize=8
            )
        if sheet.is_own or not known.size:
            first, last = series[0].periods[[0, -1]]
            axes.set(ylim=limits, xlim=(first, last) if last > first else (first / 2, first * 2))
        log_axes(axes, amplitude_label(kind, unit, derived))
        if kind == "PSV":
            add_tripartite(axes, kind, unit)
    keys = [_key(years_label(years), color=f"C{row}") for row, years in enumerate(return_periods)]
    labels = _shortened([each.label for each in series])
    named = {label: style for label, style in zip(labels, styles, strict=True) if label}
    keys += [_key(label, color="0.2", **style) for label, style in named.items()]
    if _mark_doubtful(sheet, series):
        keys.append(
            _key("mostly outside the data,\nor beside a long rupture", color="0.2", **_DOUBT)
        )
    _add_legend(sheet, keys)


def _mark_doubtful(sheet: Sheet, series: Sequence[Series]) -> bool:
    """Returns whether any ordinate was marked."""
    is_any = False
    for each in series:
        if each.is_doubtful is None:
            continue
        for site, axes in enumerate(sheet.panels):
            for row, marked in enumerate(each.is_doubtful[..., site]):
                if marked.any():
                    values = each.values[row, marked, site]
                    axes.plot(
                        each.periods[marked], values, color=f"C{row}", clip_on=False, **_DOUBT
                    )
                    is_any = True
    return is_any


def _styles(series: Sequence[Series]) -> list[dict[str, Any]]:
    is_crowded, dashes = len(series) > len(_DASHES), cycle(_DASHES)
    styles: list[dict[str, Any]] = []
    for each in series:
        marker = "." if each.is_mean or len(each.periods) == 1 else ""
        if is_crowded and each.label.startswith("rlz"):
            styles.append({"linewidth": 0.5, "alpha": 0.4, "marker": marker})
        else:
            width = 1.8 if each.is_mean else 1.0
            styles.append({"linestyle": next(dashes), "linewidth": width, "marker": marker})
    return styles


def _shortened(labels: list[str]) -> list[str]:
    if len(labels) <= len(_DASHES):
        return labels
    return ["single branches" if label.startswith("rlz") else label for label in labels]


def draw_curves(
    sheet: Sheet, sets: Sequence[CurveSet], return_periods: Array, level_label: str
) -> None:
    lowest, highest = 0.03 / return_periods.max(), 30 / return_periods.min()
    periods, shown = sets[0].periods, []
    colours = colormaps["viridis"](np.linspace(0, 0.92, len(periods)))
    for site, axes in enumerate(sheet.panels):
        for each, dashes in zip(sets, cycle(_DASHES)):
            for levels, by_site, colour in zip(each.levels, each.rates, colours, strict=True):
                rates = by_site[site]
                axes.plot(levels, np.where(rates > 0, rates, np.nan), ls=dashes, color=colour)
                in_view = (rates > lowest) & (rates < min(highest, 0.9 * rates.max()))
                shown += levels[in_view].tolist()
    for axes in sheet.panels:
        for years in return_periods:
            axes.axhline(1 / years, color="0.3", linewidth=0.7, linestyle=":")
            place: dict[str, Any] = {
                "ha": "right",
                "va": "bottom",
                "transform": axes.get_yaxis_transform(),
            }
            box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 1}
            axes.text(0.99, 1.05 / years, years_label(years), fontsize=8, bbox=box, **place)
        axes.set(ylim=(lowest, highest))
        axes.set(xlim=(min(shown, default=1) / 1.5, max(shown, default=1) * 2))
        log_axes(axes, "Annual rate of exceedance", level_label)
    keys = [_key(f"{t:g} s", color=colour) for t, colour in zip(periods, colours, strict=True) if t]
    for each, dashes in zip(sets, cycle(_DASHES)):
        keys += [_key(each.label, color="0.2", linestyle=dashes)] * bool(each.label)
    _add_legend(sheet, keys)


def _key(label: str, **style: Any) -> Line2D:
    return Line2D([], [], label=label, **style)


def _add_legend(sheet: Sheet, keys: list[Line2D]) -> None:
    if not sheet.is_own:
        theirs = sheet.panels[0].get_legend_handles_labels()[0]
        sheet.panels[0].legend(handles=[*theirs, *keys], fontsize=8)
    elif keys:
        sheet.figure.legend(handles=keys, loc="outside right center", fontsize=9, handlelength=3.5)
