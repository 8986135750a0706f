"""Uniform-risk spectra and hazard curves: several panels, with one scale and one legend."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from pandas import DataFrame

from ...files.wide_table import split_labels
from ...model.errors import InputError
from ...model.units import PEAK_UNITS, Array, from_g
from ...plots import paper
from ...plots.paper import DASHES, Sheet, plain
from ..levels import NEVER, UNRESOLVED
from ..request import SiteChoice
from ..results.findings import limits_warned_of
from ..results.study import Study
from .design import compared
from .text import Conditions, conditions, mean_of, qualifiers, statistic_name

USUAL_SITES, MOST_PANELS = 6, 24
# More in one panel are hard to tell apart, since each is drawn for every return period or period.
_MOST_SPECTRA, _MOST_SETS_OF_CURVES = 5, 2
_ROOM_FOR_WORDS_INCHES = (1.8, 1.4)  # the legend beside the panels; the title
_TITLE_LETTERS_PER_INCH = 10
_KEY_LETTERS, _PANEL_LETTERS = 28, 56  # in a line of the legend, and of a panel's title
_MOST_LINES = 4  # of one name
_CROWD_LABEL = "single branches"
_DOUBT: dict[str, Any] = {"marker": "x", "linestyle": "none", "markersize": 7}
_REFERENCE: dict[str, Any] = {"linewidth": 0.7, "marker": "o", "markersize": 3, "fillstyle": "none"}
_DESIGN: dict[str, Any] = {"color": "black", "linewidth": 1.2}
_OFF_THE_TOP: dict[str, Any] = {"marker": "^", "linestyle": "none"}

UserAxes = Axes | Sequence[Axes] | None


class _Panel(NamedTuple):
    axes: Axes
    site: int
    labels: dict[int, str]  # for the legend, by the index of each set of curves


def spectra_sheet(study: Study, ax: UserAxes, sites: SiteChoice | None) -> Sheet:
    """A colour means a return period, and a style of line whatever else varies in a panel."""
    if study.kind in PEAK_UNITS:
        raise InputError(f"{study.kind} is one number, and has no spectrum: draw its curves")
    study = replace(study, curves=[each.at_sites(sites) for each in study.curves])
    are_means = all(each.statistic == "mean" for each in study.curves)
    title = "Mean uniform-risk spectra" if are_means else "Uniform-risk spectra"
    sheet, panels = _lay_out(study, ax, sites is not None, _MOST_SPECTRA, title)
    table = study._table[study._table["site"] <= panels[-1].site]
    is_warned_of = limits_warned_of(table)
    table = table.assign(is_doubtful=is_warned_of.any(axis=1))
    colours = paper.distinct_colours(len(study.return_periods))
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
                axes.plot(at[marked], values, color=colour, clip_on=False, **_DOUBT)
        for (_, spectrum), colour in spectra:
            if spectrum["reference_value"].notna().any():
                axes.plot(at, spectrum["reference_value"].to_numpy(), color=colour, **_REFERENCE)
        designs |= _draw_design(study, panel, styles)
        if missing := rows["value"].isna().sum():
            axes.set_title(f"{axes.get_title()}\n{missing} without a value", fontsize=10)
        if sheet.is_own or not known.size:
            axes.set(ylim=limits, xlim=_span_of_periods(at))
        label = _amplitude_label(study)
        paper.log_axes(axes, label, unit=study.unit)
        paper.name_peak(axes, periods)
        if study.kind == "PSV":
            paper.add_tripartite(axes, study.kind, study.unit)
    # A block of colour cannot be taken for one of the curves.
    pairs = zip(study.return_periods, colours, strict=True)
    keys: list[Artist] = [Patch(label=_years(years), color=colour) for years, colour in pairs]
    named = {_CROWD_LABEL if label in faint else label: style for label, style in styles.items()}
    plain_line = {"color": "0.2", "marker": ""}  # a marker would hide a gap between the dashes
    keys += [_key(label, **style | plain_line) for label, style in named.items() if label]
    keys += _keys_of_reference(table)
    keys += [_key(label, linestyle=dashes, **_DESIGN) for label, dashes in designs.items()]
    if passed := [name for name in is_warned_of if is_warned_of[name].any()]:
        keys.append(_key(f"with a warning on a limit: {', '.join(passed)}", color="0.2", **_DOUBT))
    return _with_legend(sheet, keys)


def _draw_design(study: Study, panel: _Panel, styles: dict[str, dict[str, Any]]) -> dict[str, Any]:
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
    return [_key(f"{what}: {name}", color="0.2", **_REFERENCE) for name in names]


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
    sheet, panels = _lay_out(study, ax, sites is not None, _MOST_SPECTRA, title)
    table = compared(study._table[study._table["site"] <= panels[-1].site])
    styles, _ = _styles(study, panels, sheet.is_own)
    colours = dict(zip(styles, paper.distinct_colours(len(styles)), strict=True))
    years = table[["design_return_period", "reference_design_return_period"]].to_numpy()
    shown = np.r_[years[np.isfinite(years)], study.return_periods]
    at, off_the_top = paper.period_positions(study.curves[0].periods), set[str]()
    for axes, site, labels in panels:
        rows = table[(table["site"] == site) & table["curves"].isin(labels)]
        for index, own in rows.groupby("curves"):
            ours = styles[labels[index]] | {"color": colours[labels[index]]}
            for prefix, style in (("", ours), ("reference_", _REFERENCE | {"color": "0.2"})):
                finite = own[f"{prefix}design_return_period"].replace(np.inf, np.nan)
                if finite.notna().any():
                    axes.plot(at, finite.to_numpy(), clip_on=False, **style)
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
        axes.set(ylim=(shown.min() / 2, shown.max() * 4), xlim=_span_of_periods(at))
        paper.log_axes(axes, "Years between exceedances")
        axes.yaxis.set_major_formatter("{x:,.10g}")
        paper.name_peak(axes, study.curves[0].periods)
    keys: list[Artist] = [
        _key(label or "this study", color=colours[label], **style)
        for label, style in styles.items()
    ]
    keys += _keys_of_reference(table)
    if off_the_top:
        keys.append(_key(", or ".join(sorted(off_the_top)), color="0.2", **_OFF_THE_TOP))
    return _with_legend(sheet, keys)


def _span_of_periods(positions: Array) -> tuple[float, float]:
    first, last = positions[[0, -1]]
    return (first, last) if last > first else (first / 2, first * 2)


def _mark_return_periods(axes: Axes, return_periods: Array, heights: Array) -> None:
    for years, height in zip(return_periods, heights, strict=True):
        axes.axhline(height, color="0.3", linewidth=0.7, linestyle=":")
        outside = axes.get_yaxis_transform()  # beside the frame, where no curve can be
        axes.text(1.01, height, _years(years), fontsize=8, va="center", transform=outside)


def _styles(
    study: Study, panels: Sequence[_Panel], is_own: bool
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
    sheet, panels = _lay_out(
        study, ax, sites is not None, _MOST_SETS_OF_CURVES, "Mean hazard curves"
    )
    level_label = _amplitude_label(study)
    lowest, highest = 0.03 / return_periods.max(), 30 / return_periods.min()
    periods, shown = means[0].periods, []
    colours = colormaps["viridis"](np.linspace(0, 0.92, len(periods)))
    for axes, site, labels in panels:
        for index, dashes in zip(labels, cycle(DASHES)):
            for m, colour in enumerate(colours):
                levels, rates = means[index].levels[m], means[index].rates[m][site]
                axes.plot(levels, np.where(rates > 0, rates, np.nan), ls=dashes, color=colour)
                in_view = (rates > lowest) & (rates < min(highest, 0.9 * rates.max()))
                shown += levels[in_view].tolist()
    for axes in sheet.panels:
        _mark_return_periods(axes, return_periods, 1 / return_periods)
        axes.set(ylim=(lowest, highest))
        axes.set(xlim=(min(shown, default=1) / 1.5, max(shown, default=1) * 2))
        paper.log_axes(axes, "Annual rate of exceedance", level_label)
    keys = []
    for period, colour in zip(periods, colours, strict=True):
        if period or len(periods) > 1:  # a peak alone is named by the axis
            keys.append(_key(f"{period:g} s" if period else "PGA", color=colour))
    for label, dashes in zip(panels[0].labels.values(), cycle(DASHES)):
        if label:
            keys.append(_key(label, color="0.2", linestyle=dashes))
    return _with_legend(sheet, keys)


def _lay_out(
    study: Study, ax: UserAxes, has_chosen_sites: bool, most_in_a_panel: int, title: str
) -> tuple[Sheet, list[_Panel]]:
    """Each site gets a row of panels, or just one of the user's axes."""
    sites = study.curves[0].sites
    if ax is None:
        groups = _groups(study, most_in_a_panel)
        room = max(MOST_PANELS // len(groups), 1)
        room = room if has_chosen_sites else min(room, USUAL_SITES)
    else:
        groups, room = [list(range(len(study.curves)))], np.array(ax, object).size
    places = [(site, group) for site in range(min(len(sites), room)) for group in groups]
    sheet = Sheet(ax, len(places), columns=2 if len(groups) in (2, 4) else 3)
    if sheet.is_own:
        sheet.figure.set_size_inches(sheet.figure.get_size_inches() + _ROOM_FOR_WORDS_INCHES)

    # The title has what all curves share, a panel's title what its own share, and a key the rest.
    words = [[_conditions(study, index, site) for index in group] for site, group in places]
    shared, _ = split_labels([row for rows in words for row in rows])
    panels = []
    for (site, group), rows, axes in zip(places, words, sheet.panels, strict=True):
        of_panel = [word for word in split_labels(rows)[0] if word not in shared]
        lines = filter(None, [sites[site].name, ", ".join(of_panel)])
        name = "\n".join(_fitted(line, _PANEL_LETTERS) for line in lines)
        axes.set_title(axes.get_title() or name, fontsize=10)
        named = [
            (*row, statistic_name(study.curves[k])) for row, k in zip(rows, group, strict=True)
        ]
        labels = (", ".join(own) for own in split_labels(named)[1])
        panels.append(_Panel(axes, site, dict(zip(group, labels, strict=True))))
    more = f", first {room} of {len(sites)} sites" if len(sites) > room else ""
    models = _fitted(_models(study), int(sheet.figure.get_figwidth() * _TITLE_LETTERS_PER_INCH))
    sheet.entitle(f"{title}{more}\n{models}\n{', '.join(shared)}")
    return sheet, panels


def _models(study: Study) -> str:
    is_by_intensity: dict[str, set[bool]] = {}  # for each name, that of each of its models
    for model in sorted(study.curves[0].models, key=lambda model: not model.kind):
        origin = model.coeffs_file or ("derived" if model.derived else "published")
        name = paper.model_name(origin) if model.kind else model.name
        is_by_intensity.setdefault(name, set()).add(bool(model.kind and not model.distance))
    first, *others = (
        name + (", by intensity" if all(x) else ", in part by intensity" if any(x) else "")
        for name, x in is_by_intensity.items()
    )
    names = "; ".join([first, *others]) if len(others) < 3 else f"{first} and {len(others)} others"
    has_own_distance = "rjb" in study.curves[0].distances
    return f"{names}; rjb branches use our own distance" if has_own_distance else names


def _amplitude_label(study: Study) -> str:
    return f"{', '.join([study.kind, *qualifiers(study, *study.curves)])} ({study.unit})"


def _conditions(study: Study, index: int, site: int) -> Conditions:
    """A fractile or a single branch takes the conditions of the mean that it follows."""
    return conditions(mean_of(study, index), site, study.kind)


def _groups(study: Study, most: int) -> list[list[int]]:
    """The sets of curves that share a panel.

    Site class and component always part them. Where a panel would hold over `most`, so does damping
    or distribution, whichever gives fewer panels, or both do.
    """
    choices = []
    for ignored in (("damping", "distribution"), ("distribution",), ("damping",), ()):
        groups: dict[Conditions, list[int]] = {}
        for index in range(len(study.curves)):
            key = _conditions(study, index, 0)._replace(**dict.fromkeys(ignored, ""))
            groups.setdefault(key, []).append(index)
        if max(map(len, groups.values())) <= most or not ignored:
            choices.append(list(groups.values()))
    return min(choices, key=len)


def _years(years: float) -> str:
    """Shorter than in a table: to whole years."""
    return f"{years:,.0f} years" if years >= 10 else f"{years:.3g} years"


def _key(label: str, **style: Any) -> Line2D:
    """An entry for the legend."""
    return Line2D([], [], label=_fitted(label, _KEY_LETTERS), **style)


def _fitted(name: str, letters: int) -> str:
    """In a few lines of so many letters, since a long name would squeeze the axes."""
    return plain(textwrap.fill(name, letters, max_lines=_MOST_LINES, placeholder=" ..."))


def _with_legend(sheet: Sheet, keys: Sequence[Artist]) -> Sheet:
    if not sheet.is_own:
        theirs = sheet.panels[0].get_legend_handles_labels()[0]
        sheet.panels[0].legend(handles=[*theirs, *keys], fontsize=8)
    elif keys:
        sheet.figure.legend(handles=keys, loc="outside right center", fontsize=9, handlelength=3.5)
    return sheet
