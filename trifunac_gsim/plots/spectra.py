"""The spectra of scenarios with their bands, of records, and of Kamiyama's linear model."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D

from ..files.wide_table import split_labels
from ..model.coefficients import NODES
from ..model.errors import InputError
from ..model.kamiyama import CentralPeriod
from ..model.units import PEAK_UNITS, UNITS, Array
from .legend import describe
from .paper import (
    COLOURS,
    DASHES,
    add_tripartite,
    amplitude_label,
    log_axes,
    model_name,
    name_peak,
    next_colours,
    period_positions,
    plain,
)
from .sheet import Sheet

_BAND_LABEL = "80% band"


class Scenario(NamedTuple):
    words: Sequence[str]  # its inputs
    component: str
    curves: Mapping[str, Array]  # by what each is, such as "median"
    band: tuple[Array, Array] | None


def draw_line(axes: Axes, periods: Array, values: Array, **style: Any) -> Line2D:
    """One spectrum, in the order of its periods."""
    order = np.argsort(periods)
    if len(periods) < len(NODES):  # the line between so few periods is not the spectrum
        style.setdefault("marker", "o")
    return axes.plot(period_positions(periods)[order], values[order], **style)[0]


def draw_scenarios(
    axes: Axes, periods: Array, scenarios: Sequence[Scenario], labels: Sequence[str], **style: Any
) -> list[Line2D]:
    """A colour means a scenario, and a style of line a quantile or a confidence level.

    Returns the first line of each scenario.
    """
    firsts = []
    order = np.argsort(periods)
    keyed = axes.get_legend_handles_labels()[1]
    for number, scenario in enumerate(scenarios):
        # Where the colours run out, there is one curve to a scenario, and the dashes are free.
        dashes = DASHES[number // COLOURS :]
        colour: dict[str, Any] = {}
        for values, dash in zip(scenario.curves.values(), dashes, strict=False):
            usual = {"linestyle": dash, "label": None if colour else labels[number]} | colour
            line = draw_line(axes, periods, values, **usual | normalize_kwargs(style, Line2D))
            firsts += [] if colour else [line]
            colour = {"color": line.get_color()}
        if scenario.band:
            low, high = scenario.band
            is_keyed = scenario is scenarios[-1] and _BAND_LABEL not in keyed
            axes.fill_between(
                period_positions(periods)[order],
                low[order],
                high[order],
                alpha=0.2 / np.sqrt(len(scenarios)),
                linewidth=0,
                label=_BAND_LABEL if is_keyed else None,
                **colour,
            )
    if len(scenarios[0].curves) > 1:
        for name, dash in zip(scenarios[0].curves, DASHES, strict=False):
            if name not in keyed:
                axes.plot([], [], color="0.2", linestyle=dash, label=name)
    return firsts


def finish_axes(
    axes: Axes, periods: Array, label: str, kind: str, unit: str, tripartite: bool
) -> None:
    """Call after drawing: scales, labels, paper and legend."""
    log_axes(axes, label, unit="" if unit == "normalised" else unit)
    name_peak(axes, periods)
    if tripartite:
        add_tripartite(axes, kind, unit)
    if axes.get_legend_handles_labels()[1]:
        axes.legend(fontsize=8)


def draw_response(
    panels: Sequence[Axes], periods: Array, dampings: Array, spectra: Mapping[str, Array]
) -> None:
    """Displacement, velocity and acceleration. Each of `spectra` is by (damping, period)."""
    for axes, kinds in zip(panels, (("SD",), ("SV", "PSV"), ("SA", "PSA")), strict=True):
        colours = next_colours(axes, len(dampings))
        for row, (damping, colour) in enumerate(zip(dampings, colours, strict=True)):
            for kind, dashes in zip(kinds, ("-", "--"), strict=False):
                style = {"color": colour, "linestyle": dashes, "label": f"{kind}, {damping:g}%"}
                draw_line(axes, periods, spectra[kind][row], **style)
        log_axes(axes, amplitude_label(" and ".join(kinds), UNITS[kinds[0]]), unit=UNITS[kinds[0]])
        axes.legend(fontsize=8)


_MOST_CURVES, _MOST_BANDS = 2 * COLOURS, 2  # in one panel


class Drawing(NamedTuple):
    """All that the plot of a `Spectrum` needs."""

    kind: str
    unit: str
    origin: str
    periods: Array
    scenarios: Sequence[Scenario]
    range_warnings: Sequence[str]


def scenario_sheet(
    drawing: Drawing, ax: Axes | None, tripartite: bool, style: Mapping[str, object]
) -> Sheet:
    """A panel for each component, all to one scale."""
    by_component: dict[str, list[Scenario]] = {}
    for each in drawing.scenarios:
        by_component.setdefault(each.component if ax is None else "any", []).append(each)
    sheet = Sheet(ax, len(by_component), size=(5.6, 5.6))
    for axes, scenarios in zip(sheet.panels, by_component.values(), strict=True):
        draw_model(axes, drawing._replace(scenarios=scenarios), sheet.is_own, style)
    if len(sheet.panels) > 1:
        limits = np.ravel([axes.dataLim.intervaly for axes in sheet.panels])
        for axes in sheet.panels:
            axes.set_ylim(limits.min() / 1.2, limits.max() * 1.2)
    for axes in sheet.panels:
        finish_model_axes(axes, drawing, tripartite)
    sheet.add_footnote(drawing.range_warnings)
    return sheet


def draw_model(axes: Axes, drawing: Drawing, with_title: bool, style: Mapping[str, object]) -> None:
    """Without a title, the legend says which model and scenario this is."""
    if drawing.kind in PEAK_UNITS:
        raise InputError(f"{drawing.kind} is one number, and has no spectrum to plot: ask for SA")
    scenarios, names = drawing.scenarios, list(drawing.scenarios[0].curves)
    if len(scenarios) * len(names) > _MOST_CURVES or len(names) > len(DASHES):
        raise InputError(
            f"{len(scenarios) * len(names)} curves crowd a panel: draw {_MOST_CURVES} or fewer for "
            f"each component, at {len(DASHES)} quantiles or confidence levels at most"
        )
    if len(scenarios) > _MOST_BANDS:
        scenarios = [each._replace(band=None) for each in scenarios]
    shared, own = split_labels([each.words for each in scenarios])
    heading = f"{plain(model_name(drawing.origin))}\n{', '.join(shared)}"
    labels = [", ".join([*words, *names] if len(names) == 1 else words) for words in own]
    if with_title:
        axes.set_title(heading, fontsize=9)
    else:
        labels[0] = f"{heading}\n{labels[0]}".strip()
    lines = draw_scenarios(axes, drawing.periods, scenarios, labels, **style)
    for line, each in zip(lines, scenarios, strict=True) if "label" not in style else ():
        curve = names[0] if len(names) == 1 else ""
        describe(line, [plain(model_name(drawing.origin)), *each.words, curve])


def finish_model_axes(axes: Axes, drawing: Drawing, tripartite: bool) -> None:
    """Call after drawing. It labels the axes for this kind of spectrum."""
    kind, unit, derived = drawing.kind, drawing.unit, drawing.origin == "derived"
    label = amplitude_label(kind, unit, derived)
    if unit == "normalised":
        if tripartite:
            raise InputError("a normalised shape has no units: leave out `tripartite`")
        formula = "SA(T) / SA(0.04)" if kind == "SA" else "0.04 PSV(T) / (T PSV(0.04))"
        label = f"{formula}, derived" if derived else formula
    finish_axes(axes, drawing.periods, label, kind, unit, tripartite)


def draw_recorded(axes: Axes, periods: Array, amplitudes: Array, central_period: float) -> None:
    [line] = axes.plot(periods, amplitudes, linewidth=0.5, alpha=0.7, label="record")
    axes.axvline(central_period, color=line.get_color(), ls=":", label="record's central period")


def draw_linear_model(
    axes: Axes, periods: Array, amplitudes: Array, central: CentralPeriod, unit: str
) -> None:
    """The spectrum, with the bounds and the point value of its central period."""
    [line] = axes.plot(periods, amplitudes, label="linear model")
    axes.axvspan(central.lower, central.upper, color=line.get_color(), alpha=0.15, label="bounds")
    axes.axvline(central.point, color=line.get_color(), linestyle="--", label="point value")
    log_axes(axes, f"Fourier amplitude ({unit})", unit=unit)
