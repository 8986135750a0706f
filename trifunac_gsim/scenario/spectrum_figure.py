"""Which curves of a `Spectrum` go into which panel, and what the figure says of them."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from ..files.wide_table import split_labels
from ..model.errors import InputError
from ..model.rayleigh import BAND
from ..model.units import PEAK_UNITS, Array
from ..plots.paper import COLOURS, DASHES, amplitude_label, plain
from ..plots.sheet import Sheet
from ..plots.spectra import Scenario, draw_scenarios, dress

if TYPE_CHECKING:
    from .model_spectrum import Spectrum

_MOST_CURVES, _MOST_BANDS = 2 * COLOURS, 2  # in one panel

Index = tuple[int, ...]  # of one scenario


def spectrum_sheet(
    model: "Spectrum",
    ax: Axes | None,
    tripartite: bool,
    quantiles: Sequence[float],
    confidence: Sequence[float],
    style: Mapping[str, object],
) -> Sheet:
    by_component: dict[str, list[Index]] = {}
    for index in np.ndindex(model.mean_ln.shape[:-1]):
        component = str(model.scenario["component"][index]) if ax is None else "any"
        by_component.setdefault(component, []).append(index)
    sheet = Sheet(ax, len(by_component), size=(5.6, 5.6))
    curves = model.curves(quantiles, confidence)
    for axes, indices in zip(sheet.panels, by_component.values(), strict=True):
        draw_model(axes, model, indices, curves, sheet.is_own, style)
    if len(sheet.panels) > 1:
        limits = np.ravel([axes.dataLim.intervaly for axes in sheet.panels])
        for axes in sheet.panels:
            axes.set_ylim(limits.min() / 1.2, limits.max() * 1.2)
    for axes in sheet.panels:
        dress_model(axes, model, tripartite)
    sheet.add_warnings(model.range_warnings)
    return sheet


def draw_model(
    axes: Axes,
    model: "Spectrum",
    indices: Sequence[Index],
    curves: Mapping[str, Array],
    with_title: bool,
    style: Mapping[str, object],
) -> None:
    """With no `curves`, the median and its band. With no title, the legend says it all."""
    if model.kind in PEAK_UNITS:
        raise InputError(f"{model.kind} is one number, and has no spectrum to plot: ask for SA")
    # The shapes at two quantiles cross, so they enclose no band.
    has_band = not curves and len(indices) <= _MOST_BANDS and model.anchor is None
    curves = curves or model.curves([0.5])
    if len(indices) * len(curves) > _MOST_CURVES or len(curves) > len(DASHES):
        raise InputError(
            f"{len(indices) * len(curves)} curves crowd a panel: draw {_MOST_CURVES} or fewer for "
            f"each component, at {len(DASHES)} quantiles or confidence levels at most"
        )
    shared, own = split_labels([model._words(index) for index in indices])
    only_curve = next(iter(curves)) if len(curves) == 1 else ""
    heading = [_origin(model), ", ".join(shared)]
    low, high = (model.quantile(p) for p in BAND)
    scenarios = []
    for index, words in zip(indices, own, strict=True):
        lines = heading if not with_title and index == indices[0] else []
        label = "\n".join(filter(None, [*lines, ", ".join(filter(None, [*words, only_curve]))]))
        band = (low[index], high[index]) if has_band else None
        scenarios.append(Scenario(label, {name: x[index] for name, x in curves.items()}, band))
    draw_scenarios(axes, model.periods, scenarios, **style)
    if with_title:
        axes.set_title("\n".join(heading), fontsize=9)


def dress_model(axes: Axes, model: "Spectrum", tripartite: bool) -> None:
    label = amplitude_label(model.kind, model.unit, model.derived)
    if model.anchor:
        if tripartite:
            raise InputError("a normalised shape has no units: leave out `tripartite`")
        formula = "0.04 PSV(T) / (T PSV(0.04))" if model.kind != "SA" else "SA(T) / SA(0.04)"
        label = f"{formula}, derived" if model.derived else formula
    dress(axes, model.periods, label, (model.kind, model.unit) if tripartite else None)


def _origin(model: "Spectrum") -> str:
    return {
        "published": "Trifunac and Anderson (1978)",
        "derived": "Derived from Trifunac and Anderson (1978); not the authors' table",
    }.get(model.origin, f"Coefficients of {plain(model.origin)}")
