"""Uniform-risk spectra and hazard curves, a panel for each site."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..hazard.uniform import UniformRiskSpectra
from .paper import add_tripartite, amplitude_label, finish, log_axes, new_figure

MAX_SITES = 6
_STYLES = ("-", "--")


def _site_panels(result: UniformRiskSpectra, title: str) -> tuple[Figure, list[Axes], str]:
    curves = result.curves[0]
    figure, panels = new_figure(min(len(curves.lons), MAX_SITES))
    for axes, lon, lat in zip(panels, curves.lons, curves.lats, strict=False):
        axes.set_title(f"lon {lon:g}, lat {lat:g}", fontsize=10)
    some = (
        f", first {MAX_SITES} of {len(curves.lons)} sites" if len(curves.lons) > MAX_SITES else ""
    )
    figure.suptitle(title + some)
    return figure, panels, amplitude_label(result.kind, result.unit, curves.derived)


def plot_uniform_risk(result: UniformRiskSpectra, path: str | Path | None) -> Figure:
    figure, panels, label = _site_panels(result, "Uniform-risk spectra")
    for site, axes in enumerate(panels):
        missing = []
        for curves, style in zip(result.curves, _STYLES, strict=False):
            for count, years in enumerate(result.return_periods):
                values = np.array([each.value[0] for each in curves.crossings(1 / years, [site])])
                name = f"{years:,.0f} years, {curves.distribution}"
                axes.plot(curves.periods, values, style, marker=".", color=f"C{count}", label=name)
                missing += np.isnan(values).tolist()
        if all(missing):
            axes.set(xlim=(0.04, 7.5), ylim=(1, 10))
        log_axes(axes, label)
        if result.kind == "PSV":
            add_tripartite(axes, result.kind, result.unit)
        axes.legend(fontsize=8, title=f"{sum(missing)} not bracketed" if any(missing) else None)
    return finish(figure, path)


def plot_curves(result: UniformRiskSpectra, path: str | Path | None) -> Figure:
    styles = zip(("solid", "dashed"), result.curves, strict=False)
    key = "; ".join(f"{style}: {curves.distribution}" for style, curves in styles)
    figure, panels, label = _site_panels(result, f"Hazard curves ({key})")
    lowest, highest = 0.03 / result.return_periods.max(), 30 / result.return_periods.min()
    for site, axes in enumerate(panels):
        shown = []
        for curves, style in zip(result.curves, _STYLES, strict=False):
            colours = colormaps["viridis"](np.linspace(0, 0.92, len(curves.periods)))
            for period, levels, rates, colour in zip(
                curves.periods, curves.levels, curves.rates, colours, strict=True
            ):
                rate = np.where(rates[site] > 0, rates[site], np.nan)
                axes.plot(
                    levels,
                    rate,
                    style,
                    color=colour,
                    label=f"{period:g} s" if style == "-" else None,
                )
                shown += levels[
                    (rate > lowest) & (rate < min(highest, 0.9 * rates[site].max()))
                ].tolist()
        for years in result.return_periods:
            axes.axhline(1 / years, color="0.4", linewidth=0.7, linestyle=":")
        axes.set(
            ylim=(lowest, highest), xlim=(min(shown, default=1) / 1.5, max(shown, default=1) * 2)
        )
        log_axes(axes, "Annual rate of exceedance", label)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", fontsize=8)
    return finish(figure, path)
