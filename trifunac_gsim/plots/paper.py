"""What every figure shares: colours, labels, and logarithmic and tripartite paper."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ..model.errors import InputError, warn
from ..model.units import CM_PER_INCH, Array, conversion

GRID = "0.85"
DASHES: tuple[Any, ...] = (
    "solid",
    "dashed",
    "dotted",
    "dashdot",
    (0, (8, 2)),
    (0, (6, 1, 1, 1, 1, 1)),
)
MARGIN = 0.02  # beside the first and the last period, so that the frame cuts no dot
COLOURS = 10  # in matplotlib's own cycle

_TRIPARTITE = "tripartite"  # the id of its lines and labels
_CLEARANCE = 0.07  # around the middle of a label, as a share of the axes
_UNIT = re.compile(r"[(\[](g|(?:cm|m|in)(?:/s[2²]?)?)[)\]]")


def plain(text: str) -> str:
    """Keep matplotlib from reading a user's text as mathematics, or hiding it from a legend."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def next_colours(axes: Axes, count: int) -> list[Any]:
    """Those that follow what the axes hold. Over ten are shades of one, to leave some over."""
    colours = []
    for _ in range(count if count <= COLOURS else 1):
        [line] = axes.plot([], [])  # the only public way to move the cycle on
        line.remove()
        colours.append(line.get_color())
    if count <= COLOURS:
        return colours
    whiteness = np.linspace(-0.7, 0.7, count)[:, None]
    return list(to_rgb(colours[0]) * (1 - abs(whiteness)) + whiteness.clip(min=0))


def show_at_least(axes: Axes, x: Sequence[float], y: Sequence[float]) -> None:
    """Set the limits, and keep in view what an earlier plot has shown."""
    x = x if axes.get_autoscalex_on() else [*x, *axes.get_xlim()]
    y = y if axes.get_autoscaley_on() else [*y, *axes.get_ylim()]
    axes.set(xlim=(min(x), max(x)), ylim=(min(y), max(y)))


def let_limits_follow(axes: Axes) -> None:
    """They stay as they were set, until the user draws more on these axes."""
    axes.set_xlim(axes.get_xlim(), auto=True)
    axes.set_ylim(axes.get_ylim(), auto=True)


def period_positions(periods: Array) -> Array:
    """A logarithmic axis has no 0, so PGA stands at a power of ten under the other periods."""
    shortest = periods[periods > 0].min(initial=0.04)
    return np.where(periods > 0, periods, 10 ** np.floor(np.log10(shortest / 1.5)))


def name_peak(axes: Axes, periods: Array) -> None:
    """Call after `log_axes`: the tick at which PGA stands says so."""
    if periods.min() == 0:
        place = period_positions(periods).min()
        axes.xaxis.set_major_formatter(
            FuncFormatter(lambda value, _: "PGA" if np.isclose(value, place) else f"{value:g}")
        )


def model_name(origin: str) -> str:
    """`origin` is "published", "derived", or the name of the user's table."""
    return {
        "published": "Trifunac and Anderson (1978)",
        "derived": "Derived from Trifunac and Anderson (1978); not the authors' table",
    }.get(origin, f"Coefficients of {origin}")


def amplitude_label(kind: str, unit: str, derived: bool = False) -> str:
    return f"{kind}{', derived' if derived else ''} ({unit})"


def log_axes(
    axes: Axes, ylabel: str, xlabel: str = "Period (s)", log_y: bool = True, unit: str = ""
) -> None:
    """Call after drawing, as the ticks depend on the range. `unit` is that of the y axis."""
    theirs = _UNIT.search(axes.get_ylabel())  # the user's own axes keep their label
    if unit and theirs and theirs[1] != unit:
        warn(
            f"{ylabel} is drawn on axes labelled {axes.get_ylabel()}: draw a kind in the same "
            "unit, or use other axes"
        )
    axes.set(xscale="log", yscale="log" if log_y else "linear")
    axes.set(xlabel=axes.get_xlabel() or xlabel, ylabel=axes.get_ylabel() or ylabel)
    axes.margins(x=MARGIN)
    for axis in (axes.xaxis, axes.yaxis) if log_y else (axes.xaxis,):
        decades = np.ptp(np.log10(axis.get_view_interval()))
        if decades < 3:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
    axes.grid(color=GRID, linewidth=0.6)
    axes.set_axisbelow(True)


def add_tripartite(axes: Axes, kind: str, unit: str) -> None:
    """Lines of equal displacement and pseudo-acceleration, on log-log axes of PSV."""
    if kind != "PSV":
        raise InputError(f"tripartite paper is for PSV, not {kind}: leave out `tripartite`")
    for earlier in axes.findobj(lambda artist: artist.get_gid() == _TRIPARTITE):
        earlier.remove()
    periods, limits = np.array(axes.get_xlim()), np.array(axes.get_ylim())
    length = unit.split("/")[0]
    taken = [_along(line.get_xydata(), periods, limits) for line in curves_in(axes)]  # type: ignore[arg-type]
    scales = {
        length: conversion("SD", periods),
        "g": conversion("PSA", periods) * (CM_PER_INCH if length == "in" else 1),
    }
    for label, factor in scales.items():
        # A legend may yet need room under the curves.
        reach = np.log10(np.outer([limits[0] ** 2 / limits[1], limits[1]], factor))
        for power in range(math.ceil(reach.min()), math.floor(reach.max()) + 1):
            ends = 10.0**power / factor
            line = Line2D(periods, ends, color="0.65", linewidth=0.6, zorder=1, gid=_TRIPARTITE)
            axes.add_artist(line)  # unlike a curve, it leaves the limits alone
            taken += _label_diagonal(axes, periods, ends, limits, taken, f"{10.0**power:g} {label}")


def curves_in(axes: Axes) -> list[Line2D]:
    """The lines that are no part of the paper."""
    lines = (line for line in axes.lines if line.get_gid() != _TRIPARTITE)
    return [line for line in lines if line.get_transform() is axes.transData]


def _along(points: Array, periods: Array, limits: Array) -> Array:
    """Many places on a line through these points, as shares of the axes' width and height."""
    corners = np.log([periods, limits]).T
    shares = (np.log(np.reshape(points, (-1, 2)).astype(float)) - corners[0]) / np.ptp(corners, 0)
    between = np.linspace(shares[:-1], shares[1:], 2 + 200 // max(len(shares), 1)).reshape(-1, 2)
    return np.concatenate([between, shares])


def _label_diagonal(
    axes: Axes, periods: Array, ends: Array, limits: Array, taken: Sequence[Array], text: str
) -> list[Array]:
    """At the line's last place that is clear of the frame and of `taken`. Returns that place."""
    places = _along(np.column_stack([periods, ends]), periods, limits)[:-2]
    others = np.concatenate([np.empty((0, 2)), *taken])
    is_crowded = (np.linalg.norm(places[:, None] - others, axis=2) < _CLEARANCE).any(axis=1)
    free = places[~is_crowded & (np.abs(places - 0.5) < 0.5 - _CLEARANCE).all(axis=1)][-1:]
    for x, y in free:
        # It is placed by its values, so that it stays on its line if the limits change.
        period = periods[0] * (periods[1] / periods[0]) ** x
        value = limits[0] * (limits[1] / limits[0]) ** y
        slope = np.sign(ends[1] - ends[0]) * value / period
        axes.text(
            period,
            value,
            text,
            gid=_TRIPARTITE,
            clip_on=True,
            rotation=np.degrees(np.arctan(slope)),
            transform_rotates_text=True,
            rotation_mode="anchor",
            ha="center",
            va="bottom",
            fontsize=7,
            color="0.4",
        )
    return [free]
