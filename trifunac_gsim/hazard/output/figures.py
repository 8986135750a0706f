"""The figures of a study: its spectra, the return periods of a design, and its hazard curves."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from pandas import DataFrame

from ...model.errors import InputError
from ...model.units import PEAK_UNITS, Array, from_g
from ...plots import paper
from ...plots.paper import DASHES
from ...plots.sheet import Sheet
from ..levels import NEVER, UNRESOLVED
from ..request import SiteChoice
from ..results.findings import limits_warned_of
from ..results.study import Study, period_name
from .design import compared
from .panels import Panel, UserAxes, colour_key, lay_out, legend_key, with_legend
from .text import qualifiers

# More in one panel are hard to tell apart, since each is drawn for every return period or period.
_MOST_SPECTRA, _MOST_SETS_OF_CURVES = 5, 2
_CROWD_LABEL = "single branches"
_DOUBT: dict[str, Any] = {"marker": "x", "linestyle": "none", "markersize": 7}
_REFERENCE: dict[str, Any] = {"linewidth": 0.7, "marker": "o", "markersize": 3, "fillstyle": "none"}
_DESIGN: dict[str, Any] = {"color": "black", "linewidth": 1.2}
_OFF_THE_TOP: dict[str, Any] = {"marker": "^", "linestyle": "none"}


def spectra_sheet(study: Study, ax: UserAxes, sites: SiteChoice | None) -> Sheet:
    """A colour means a return period, and a style of line whatever else varies in a panel."""
    if study.kind in PEAK_UNITS:
        raise InputError(f"{study.kind} is one number, and has no spectrum: draw its curves")
    study = replace(study, curves=[each.at_sites(sites) for each in study.curves])
    are_means = all(each.statistic == "mean" for each in study.curves)
    title = "Mean uniform-risk spectra" if are_means else "Uniform-risk spectra"
    sheet, panels = lay_out(study, ax, sites is not None, _MOST_SPECTRA, title)
    table = study._table[study._table["site"] <= panels[-1].site]
    is_warned_of = limits_warned_of(table)
    table = table.assign(is_doubtful=is_warned_of.any(axis=1))
    colours = paper.next_colours(sheet.panels[0], len(study.return_periods))
    styles, faint = _styles(study, panels, sheet.is_own)
    known = table[["value", "reference_value", "design_value"]].stack().dropna()
    periods = study.curves[0].periods
    limits = (known.min() / 1.5, known.max() * 1.5) if known.size else (1, 10)
    at, designs = paper.period_positions(periods), dict[str, Any]()
    for panel in panels:
        axes, site, labels = panel
        rows = table[(table["site"] == site) & table["curves"].isin(labels)]
        spectra = list(zip(rows.groupby(["curves", "return_period"]), cycle(colours)))
        for ((index, _), spectrum), colour in spectra:
            axes.plot(at, spectrum["value"].to_numpy(), color=colour, **styles[labels[index]])
        for (_, spectrum), colour in spectra:
            if (marked := spectrum["is_doubtful"].to_numpy()).any():
                values = spectrum["value"].to_numpy()[marked]
                axes.plot(at[marked], values, color=colour, **_DOUBT)
        for (_, spectrum), colour in spectra:
            if spectrum["reference_value"].notna().any():
                axes.plot(at, spectrum["reference_value"].to_numpy(), color=colour, **_REFERENCE)
        designs |= _draw_design(study, panel, styles)
        if missing := rows["value"].isna().sum():
            axes.set_title(f"{axes.get_title()}\n{missing} without a value".strip(), fontsize=10)
        if sheet.is_own or not known.size:
            axes.set(ylim=limits, xlim=_span_of_periods(at))
        label = _amplitude_label(study)
        paper.log_axes(axes, label, unit=study.unit)
        paper.name_peak(axes, periods)
        if sheet.is_own:
            paper.let_limits_follow(axes)
        if study.kind == "PSV":
            paper.add_tripartite(axes, study.kind, study.unit)
    pairs = zip(study.return_periods, colours, strict=True)
    coloured = [colour_key(_years(years), colour) for years, colour in pairs]
    named = {_CROWD_LABEL if label in faint else label: style for label, style in styles.items()}
    # A marker would hide a gap between the dashes, and a dark key would pass for the design's.
    plain_line = {"color": "0.5", "marker": ""}
    keys: list[Artist] = [legend_key(x, **style | plain_line) for x, style in named.items() if x]
    keys += _keys_of_reference(table)
    keys += [legend_key(label, linestyle=dashes, **_DESIGN) for label, dashes in designs.items()]
    if passed := [name for name in is_warned_of if is_warned_of[name].any()]:
        keys.append(
            legend_key(f"with a warning on a limit: {', '.join(passed)}", color="0.2", **_DOUBT)
        )
    return with_legend(sheet, coloured, keys)


def _draw_design(study: Study, panel: Panel, styles: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """Through its own corners. Returns the dashes of each line, by its label."""
    own, drawn = study.curves[0].periods, {}
    between = np.geomspace(own[own > 0][0], own[-1], 200) if own.any() else own
    oscillators = [study.curves[index].oscillator_at(panel.site) for index in panel.labels]
    for oscillator, line in study.design_spectrum.lines.items() if study.design_spectrum else ():
        corners = line.periods[(line.periods > between[0]) & (line.periods < between[-1])]
        periods = np.unique(np.r_[own, between, corners])
        values = line.at(periods) * from_g(study.kind, periods) * study._per_cm
        if oscillator not in oscillators or np.isnan(values).all():
            continue
        label, dashes = "design spectrum", "solid"
        if len(set(oscillators)) > 1:  # it then has the dashes of the spectrum that it is like
            label += f", {oscillator.damping:g}%"
            dashes = styles[list(panel.labels.values())[oscillators.index(oscillator)]]["linestyle"]
        marker = "_" if np.isfinite(values).sum() == 1 else ""
        at = paper.period_positions(periods)
        panel.axes.plot(at, values, linestyle=dashes, marker=marker, markersize=20, **_DESIGN)
        drawn[label] = dashes
    return drawn


def _keys_of_reference(table: DataFrame) -> list[Artist]:
    names = filter(None, table["reference_label"].unique())
    what = "reference at 5% damping" if table["damping"].nunique() > 1 else "reference"
    return [legend_key(f"{what}: {name}", color="0.2", **_REFERENCE) for name in names]


def design_sheet(study: Study, ax: UserAxes, sites: SiteChoice | None) -> Sheet:
    """The return period of the design spectrum on each mean curve that it was compared with."""
    means = [each.at_sites(sites) for each in study.curves if each.statistic == "mean"]
    indices = compared(replace(study, curves=means)._table)["curves"].unique()
    if not indices.size:
        raise InputError(
            "nothing was compared with a design spectrum: give a `design_spectrum` for the "
            "study's damping, component and periods"
        )
    study = replace(study, curves=[means[index] for index in sorted(indices)])
    title = "How often the design spectrum is exceeded"
    sheet, panels = lay_out(study, ax, sites is not None, _MOST_SPECTRA, title)
    table = compared(study._table[study._table["site"] <= panels[-1].site])
    styles, _ = _styles(study, panels, sheet.is_own)
    colours = dict(zip(styles, paper.next_colours(sheet.panels[0], len(styles)), strict=True))
    years = table[["design_return_period", "reference_design_return_period"]].to_numpy()
    shown = np.r_[years[np.isfinite(years)], study.return_periods]
    at, off_the_top = paper.period_positions(study.curves[0].periods), set[str]()
    for axes, site, labels in panels:
        rows = table[(table["site"] == site) & table["curves"].isin(labels)]
        for index, own in rows.groupby("curves"):
            ours = styles[labels[index]] | {"color": colours[labels[index]]}
            reference = _REFERENCE | {"color": "0.2" if sheet.is_own else ours["color"]}
            for prefix, style in (("", ours), ("reference_", reference)):
                finite = own[f"{prefix}design_return_period"].replace(np.inf, np.nan)
                if finite.notna().any():
                    axes.plot(at, finite.to_numpy(), **style)
                statuses = own[f"{prefix}design_status"]
                if (is_off := statuses.isin((NEVER, UNRESOLVED)).to_numpy()).any():
                    off_the_top |= set(statuses[is_off])
                    axes.plot(
                        at[is_off],
                        np.full(is_off.sum(), 0.95 if prefix else 0.98),
                        transform=axes.get_xaxis_transform(),
                        color=style["color"],
                        fillstyle=style.get("fillstyle", "full"),
                        clip_on=False,
                        **_OFF_THE_TOP,
                    )
        _mark_return_periods(axes, study.return_periods, study.return_periods)
        paper.show_at_least(axes, _span_of_periods(at), (shown.min() / 2, shown.max() * 4))
        paper.log_axes(axes, "Years between exceedances")
        axes.yaxis.set_major_formatter("{x:,.10g}")
        paper.name_peak(axes, study.curves[0].periods)
    coloured = [
        legend_key(label or "this study", color=colours[label], **style)
        for label, style in styles.items()
    ]
    keys = _keys_of_reference(table)
    if off_the_top:
        keys.append(legend_key(", or ".join(sorted(off_the_top)), color="0.2", **_OFF_THE_TOP))
    return with_legend(sheet, coloured, keys)


def _span_of_periods(positions: Array) -> tuple[float, float]:
    first, last = positions[[0, -1]]
    margin = (last / first) ** paper.MARGIN if last > first else 2
    return first / margin, last * margin


def _mark_return_periods(axes: Axes, return_periods: Array, heights: Array) -> None:
    for years, height in zip(return_periods, heights, strict=True):
        axes.axhline(height, color="0.3", linewidth=0.7, linestyle=":")
        outside = axes.get_yaxis_transform()  # beside the frame, where no curve can be
        axes.text(1.01, height, _years(years), fontsize=8, va="center", transform=outside)


def _styles(
    study: Study, panels: Sequence[Panel], is_own: bool
) -> tuple[dict[str, dict[str, Any]], set[str]]:
    """The style of line for each label, and the labels of branches that are too many to name."""
    by_label = {label: study.curves[k] for panel in panels for k, label in panel.labels.items()}
    faint = {x for x, each in by_label.items() if each.branch and len(by_label) > len(DASHES)}
    if is_own and len(by_label) - len(faint) > len(DASHES):
        raise InputError(
            f"so many curves crowd a plot: draw {len(DASHES) - 1} `fractiles` or fewer"
        )
    styles: dict[str, dict[str, Any]] = {}
    dashes = cycle(DASHES)
    for label, each in by_label.items():
        is_mean = each.statistic == "mean"
        styles[label] = {"marker": "." if is_mean or len(each.periods) == 1 else ""}
        if label in faint:
            styles[label] |= {"linewidth": 0.5, "alpha": 0.4}
        else:
            styles[label] |= {"linestyle": next(dashes), "linewidth": 1.8 if is_mean else 1.0}
    return styles, faint


def curves_sheet(study: Study, ax: UserAxes, sites: SiteChoice | None) -> Sheet:
    """A colour means a period. The view is of the mean rates near the return periods."""
    means = [each.at_sites(sites) for each in study.curves if each.statistic == "mean"]
    study, return_periods = replace(study, curves=means), study.return_periods
    sheet, panels = lay_out(
        study, ax, sites is not None, _MOST_SETS_OF_CURVES, "Mean hazard curves"
    )
    level_label = _amplitude_label(study)
    lowest, highest = 0.03 / return_periods.max(), 30 / return_periods.min()
    periods, shown = means[0].periods, []
    colours = list(colormaps["viridis"](np.linspace(0, 0.92, len(periods))))
    if not sheet.is_own:
        colours = paper.next_colours(sheet.panels[0], len(periods))
    for axes, site, labels in panels:
        for index, dashes in zip(labels, cycle(DASHES)):
            for m, colour in enumerate(colours):
                levels, rates = means[index].levels[m], means[index].rates[m][site]
                axes.plot(levels, np.where(rates > 0, rates, np.nan), ls=dashes, color=colour)
                in_view = (rates > lowest) & (rates < min(highest, 0.9 * rates.max()))
                shown += levels[in_view].tolist()
    for axes in sheet.panels:
        _mark_return_periods(axes, return_periods, 1 / return_periods)
        span = min(shown, default=1) / 1.5, max(shown, default=1) * 2
        paper.show_at_least(axes, span, (lowest, highest))
        paper.log_axes(axes, "Annual rate of exceedance", level_label)
    coloured, keys = [], []
    for period, colour in zip(periods, colours, strict=True):
        if period or len(periods) > 1 or not sheet.is_own:  # a peak alone is named by the axis
            coloured.append(legend_key(period_name(study, period), color=colour))
    if len(coloured) > paper.COLOURS and not sheet.is_own:  # shades, which run in their order
        coloured = [coloured[0], coloured[len(coloured) // 2], coloured[-1]]
    for label, dashes in zip(panels[0].labels.values(), cycle(DASHES)):
        if label:
            keys.append(legend_key(label, color="0.2", linestyle=dashes))
    return with_legend(sheet, coloured, keys)


def _amplitude_label(study: Study) -> str:
    return f"{', '.join([study.kind, *qualifiers(study, *study.curves)])} ({study.unit})"


def _years(years: float) -> str:
    """Shorter than in a table: to whole years."""
    return f"{years:,.0f} years" if years >= 10 else f"{years:.3g} years"
