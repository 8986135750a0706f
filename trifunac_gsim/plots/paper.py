"""What every figure shares: its sheet of panels, labels, and logarithmic and tripartite paper."""

import io
import math
import re
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ..files.output import check_plot_destination, replacing
from ..model.errors import InputError, warn
from ..model.inputs import counted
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
COLOURS = 10  # in matplotlib's own cycle

_CLEARANCE = 0.07  # around the middle of a label, as a share of the axes
_UNIT = re.compile(r"[(\[](g|(?:cm|m|in)(?:/s[2²]?)?)[)\]]")


def plain(text: str) -> str:
    """Keep matplotlib from reading a user's text as mathematics, or hiding it from a legend."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def distinct_colours(count: int) -> list[Any]:
    if count <= COLOURS:
        return [f"C{index}" for index in range(count)]
    return list(colormaps["turbo"](np.linspace(0, 1, count)))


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
    axes.margins(x=0)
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
    periods, limits = np.array(axes.get_xlim()), np.array(axes.get_ylim())
    length = unit.split("/")[0]
    taken = [_along(line.get_xydata(), periods, limits) for line in axes.lines]  # type: ignore[arg-type]
    scales = {
        length: conversion("SD", periods),
        "g": conversion("PSA", periods) * (CM_PER_INCH if length == "in" else 1),
    }
    for label, factor in scales.items():
        reach = np.log10(np.outer(limits, factor))
        for power in range(math.ceil(reach.min()), math.floor(reach.max()) + 1):
            ends = 10.0**power / factor
            axes.plot(periods, ends, color="0.65", linewidth=0.6, zorder=1)
            taken += _label_diagonal(axes, periods, ends, limits, taken, f"{10.0**power:g} {label}")
    axes.set(xlim=tuple(periods), ylim=tuple(limits))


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
        width, height = places[-1] - places[0]
        axes.text(
            x,
            y,
            text,
            transform=axes.transAxes,
            rotation=np.degrees(np.arctan2(height, width)),
            transform_rotates_text=True,
            rotation_mode="anchor",
            ha="center",
            va="bottom",
            fontsize=7,
            color="0.4",
        )
    return [free]


_DPI = 130
_LETTERS_PER_INCH = 15  # at 8 points


class NotebookFigure(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


class Sheet:
    """A figure and its panels. `is_own` is False if the panels are the user's axes."""

    def __init__(
        self,
        ax: Axes | Sequence[Axes] | None = None,
        panels: int = 1,
        columns: int = 3,
        size: tuple[float, float] = (4.8, 4.2),
    ) -> None:
        self.is_own = ax is None
        self.panels: list[Axes] = (
            _new_panels(panels, columns, size) if ax is None else list(np.array(ax, object).flat)
        )
        if len(self.panels) != panels or not all(isinstance(each, Axes) for each in self.panels):
            wanted = "one matplotlib Axes" if panels == 1 else f"a list of {panels} matplotlib Axes"
            raise InputError(f"this plot has {counted(panels, 'panel')}: give ax {wanted}")
        self.figure: Figure = self.panels[0].figure.figure  # type: ignore[assignment, union-attr]

    def entitle(self, text: str) -> None:
        """The title of the user's own figure is left to the user."""
        if self.is_own:
            self.figure.suptitle(text)

    def add_footnote(self, warnings: Sequence[str]) -> None:
        """For the figure of a scenario, which has no marks to show that it is outside the data."""
        if self.is_own and warnings:
            width = int(self.figure.get_figwidth() * _LETTERS_PER_INCH)
            lines = (textwrap.fill(f"Note: {each}.", width) for each in warnings)
            self.figure.supxlabel(plain("\n".join(lines)), fontsize=8, color="0.3")

    def finish(self, path: str | Path | None) -> Figure:
        """Save the figure if there is a path, and return it."""
        if path is not None:
            check_plot_destination(path)
            with replacing(path) as scratch:
                self.figure.savefig(scratch, dpi=_DPI, format=Path(path).suffix[1:].lower())
        return self.figure


def _new_panels(count: int, columns: int, size: tuple[float, float]) -> list[Axes]:
    columns = min(count, columns)
    rows = math.ceil(count / columns)
    width, height = (7.0, 5.6) if count == 1 else size
    figure = NotebookFigure(figsize=(width * columns, height * rows), layout="constrained")
    return [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
