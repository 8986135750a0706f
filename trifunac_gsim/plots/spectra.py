"""Scenario spectra, recorded spectra, and the one over the other."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..model.errors import InputError
from ..model.units import UNITS
from ..records.compare import Comparison
from ..records.spectra import ResponseSpectra
from ..scenario import BAND, Spectrum
from .paper import add_tripartite, amplitude_label, finish, log_axes, new_figure, plain

MAX_SCENARIOS = 20

_LABELS = {
    "mag": "M {:g}",
    "repi": "R {:g} km",
    "mmi": "MMI {:g}",
    "site_class": "s = {}",
    "component": "{}",
    "damping": "{:g}% damping",
}


def _describe(model: Spectrum, index: tuple[int, ...], varying: bool) -> str:
    return ", ".join(
        _LABELS[name].format(values[index])
        for name, values in model.scenario.items()
        if (len(np.unique(values)) > 1) == varying
    )


def _heading(model: Spectrum) -> str:
    return {
        "published": "Trifunac and Anderson (1978)",
        "derived": "Derived from Trifunac and Anderson (1978); not the authors' table",
    }.get(model.origin, f"Coefficients of {plain(model.origin)}")


def _line(axes: Axes, periods: Any, values: Any, **style: Any) -> Any:
    order = np.argsort(periods)
    marker = "o" if len(periods) == 1 else None
    return axes.plot(periods[order], values[order], marker=marker, **style)[0]


def _draw_model(axes: Axes, model: Spectrum, **style: Any) -> None:
    indices = list(np.ndindex(model.mean_ln.shape[:-1]))
    if len(indices) > MAX_SCENARIOS:
        raise InputError(f"{len(indices)} scenarios crowd a plot: draw {MAX_SCENARIOS} or fewer")
    low, median, high = (model.quantile(p) for p in (BAND[0], 0.5, BAND[1]))
    order = np.argsort(model.periods)
    for index in indices:
        label = _describe(model, index, varying=True) or "median"
        line = _line(axes, model.periods, median[index], label=label, **style)
        axes.fill_between(
            model.periods[order],
            low[index][order],
            high[index][order],
            color=line.get_color(),
            alpha=0.2 / np.sqrt(len(indices)),
            linewidth=0,
            label="80% band" if index == indices[-1] else None,
        )
    axes.set_title(f"{_heading(model)}\n{_describe(model, indices[0], varying=False)}", fontsize=10)


def _dress(axes: Axes, model: Spectrum, tripartite: bool) -> None:
    log_axes(axes, amplitude_label(model.kind, model.unit, model.derived))
    if tripartite:
        add_tripartite(axes, model.kind, model.unit)
    axes.legend(fontsize=8)


def plot_spectrum(model: Spectrum, path: str | Path | None, tripartite: bool) -> Figure:
    figure, [axes] = new_figure()
    _draw_model(axes, model)
    _dress(axes, model, tripartite)
    return finish(figure, path)


def draw_comparison(axes: Axes, comparison: Comparison, tripartite: bool) -> None:
    model = comparison.model
    _draw_model(axes, model, color="0.2", linestyle="--")
    for name, values, share in zip(
        comparison.names, comparison.observed, comparison.share_inside, strict=True
    ):
        _line(axes, model.periods, values, label=f"{plain(name)} ({share:.0%} inside)")
    _dress(axes, model, tripartite)


def plot_comparison(comparison: Comparison, path: str | Path | None, tripartite: bool) -> Figure:
    figure, [axes] = new_figure()
    draw_comparison(axes, comparison, tripartite)
    return finish(figure, path)


def plot_response(spectra: ResponseSpectra, path: str | Path | None) -> Figure:
    figure, panels = new_figure(3)
    for axes, kinds in zip(panels, (("SD",), ("SV", "PSV"), ("SA", "PSA")), strict=True):
        for count, index in enumerate(np.ndindex(spectra.damping.shape)):
            for kind, style in zip(kinds, ("-", "--"), strict=False):
                values = getattr(spectra, kind.lower())[index]
                label = f"{kind}, {spectra.damping[index]:g}%"
                _line(
                    axes, spectra.periods, values, color=f"C{count}", linestyle=style, label=label
                )
        log_axes(axes, amplitude_label(" and ".join(kinds), UNITS[kinds[0]]))
        axes.legend(fontsize=8)
    figure.suptitle(plain(spectra.name))
    return finish(figure, path)
