"""The page for a reviewer: what was computed, from what, and how far to trust it.

This module picks the facts and makes the tables. The sentences are in report.html, and each stands
under the fact that makes it true.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from pandas import DataFrame, Series

from ...files.output import as_image, check_report_destination, write_report
from ...files.wide_table import Column, with_stacked_names
from ...model.data_range import DATA_RANGE, DataRange
from ...model.errors import DataRangeWarning
from ...model.inputs import counted, listed, site_class_in_words
from ...model.limits import OUTSIDE_DATA, ModelBasis, limits_of
from ...model.units import LENGTH_UNITS, PEAK_UNITS, Array, from_g
from ...plots.sheet import Sheet
from ..levels import COARSE
from ..request import SiteChoice
from ..results.study import LIMIT_NAMES, Study, TextTable, percent, period_name, years_name
from . import design, text
from .figures import curves_sheet, design_sheet, spectra_sheet
from .panels import MOST_PANELS, USUAL_SITES
from .text import Labels

_COLUMNS_ON_A_PAGE = 8
_TELLING_PERIODS = (0.1, 0.2, 0.5, 1.0, 3.0)
_PANELS_ON_FIRST_PAGE = 6
_ONE_PANEL_INCHES = 5
# The columns of the table of causes, each with its heading and its format.
_CAUSES: dict[str, tuple[str, Callable[[float], str]]] = {
    "mean_mag": ("M", "{:.1f}".format),
    "mean_rrup_km": ("Rrup (km)", "{:.0f}".format),
    "mean_epsilon": ("ε", "{:.2f}".format),
    "our_mean_mag": ("M for Repi", "{:.1f}".format),
    "mean_repi_km": ("Repi (km)", "{:.0f}".format),
    "mean_mmi": ("MMI", "{:.1f}".format),
    "our_share": ("Trifunac and Anderson", percent),
    "our_outside": ("Outside their data", percent),
    "long rupture": ("Beside a long rupture", percent),
}


def write_study_report(whole: Study, path: str | Path, sites: SiteChoice | None) -> None:
    """It shows the first or the chosen sites."""
    check_report_destination(path)
    chosen = whole.curves[0].at_sites(sites).sites[: USUAL_SITES if sites is None else MOST_PANELS]
    ids = [site.site_id for site in chosen]
    study = replace(whole, curves=[each.at_sites(ids) for each in whole.curves])
    table, has_spectra = study._table, study.kind not in PEAK_UNITS
    models = list(dict.fromkeys(model for each in study.curves for model in each.models))
    by_site = [rows for _, rows in table.groupby("site")]
    limits = list(_limits(whole))
    # The table of the limits says why a share is missing.
    notes = [x for x in whole.all_notes if not x.category and not (limits and x.kind == "shares")]
    warnings = [x for x in whole.all_notes if x.category]
    warnings.sort(key=lambda note: note.category is not DataRangeWarning)
    sheet = spectra_sheet(study, None, ids) if has_spectra else None
    compared = design.compared(table)
    has_design_figure = has_spectra and not compared.empty
    write_report(
        path,
        "hazard/output/report.html",
        study=study,
        text=text,
        listed=_listed,
        years_name=years_name,
        data_range=DATA_RANGE,
        site_count=len(whole.curves[0].sites),
        sites=chosen,
        warnings=[each.finding for each in warnings],
        notes=notes,
        design_caveat=design.CAVEAT,
        ours=[model for model in models if model.kind],
        others=[model for model in models if not model.kind],
        dampings=sorted({damping for each in study.curves for damping in each.dampings}),
        components=sorted({x for each in study.curves for s in each.sites for x in s.components}),
        site_classes=sorted(
            {x for each in study.curves for s in each.sites for x in s.site_classes}
        ),
        return_periods=[_with_probability(years, study) for years in study.return_periods],
        has_coarse_values=(table["status"] == COARSE).any(),
        our_share=text.span_of_shares(table["our_share"]),
        limits=limits,
        are_limits_measured=whole._table["outside_data"].notna().any(),
        has_depths=any(sources for each in study.curves for sources in each.sources),
        has_shares=table["our_outside"].notna().any(),
        reference=next((each.reference for each in study.curves if each.reference), None),
        ratios=[text.on_reference(study, rows) for rows in by_site],
        figure=sheet and _image(sheet),
        figure_is_small=sheet and len(sheet.panels) <= _PANELS_ON_FIRST_PAGE,
        spectra=[list(_spectra(study, rows)) for rows in by_site],
        most_exceeded=[list(design.most_exceeded(study, rows)) for rows in by_site],
        design_tables=[x for rows in by_site for x in _design_tables(study, rows)],
        design_statuses={*compared["design_status"], *compared["reference_design_status"]},
        design_figure=has_design_figure and _image(design_sheet(study, None, ids)),
        causes=[list(_causes(study, rows)) for rows in by_site],
        inputs=[_sites(study), *study.inputs, *_design_as_given(study)],
    )


def _image(sheet: Sheet) -> str:
    """A page has little height to give, so a lower figure is printed with larger letters."""
    if len(sheet.panels) == 1:
        sheet.figure.set_figheight(_ONE_PANEL_INCHES)
    return as_image(sheet.figure)


def _listed(values: Sequence[object]) -> str:
    """As in "2, 5 and 10"."""
    return listed([text.joined([value]) for value in values])


def _with_probability(years: float, study: Study) -> str:
    """As in "2,475 years (2% in 50 years)"."""
    in_100 = float(f"{-100 * np.expm1(-study.time_span / years):.2g}")
    probability = "over 99" if in_100 > 99 else f"{in_100:g}"
    return f"{years_name(years)} ({probability}% in {years_name(study.time_span)})"


def _limits(study: Study) -> Iterator[tuple[str, str, str]]:
    """Each limit that applies, what lies beyond it, and its largest share or why there is none."""
    rows = study._table[(study._table["statistic"] == "mean") & study._table["value"].notna()]
    ours, sentences = rows[rows["our_share"] != 0], _sentences_of_limits(study)
    causes = (note.facts["cause"] for note in study.all_notes if note.kind == "shares")
    reason = f"because {', and '.join(dict.fromkeys(causes))}"
    for name in filter(sentences.__contains__, LIMIT_NAMES):
        measured, unknown = ours[name].dropna(), ours[name].isna().sum()
        if rows.empty:
            share = "not measured, because there is no value"
        elif ours.empty:
            share = "not measured, because these models give none of the hazard"
        elif measured.empty:
            share, reason = f"not measured, {reason}", "for the same reason"
        elif unknown:
            share = f"{percent(measured.max())}; not measured for {counted(unknown, 'value')}"
            share, reason = f"{share}, {reason}", "for the same reason"
        else:
            share = percent(measured.max())
        yield name, "; ".join(dict.fromkeys(sentences[name])), share


def _sentences_of_limits(study: Study) -> dict[str, list[str]]:
    """The range of a user's table is known here only if the limits were measured."""
    sentences: dict[str, list[str]] = {}
    for curves in (each for each in study.curves if each.statistic == "mean"):
        for model in (each for each in curves.models if each.kind):
            own_data = DataRange.of(None) if model.coeffs_file else None
            for limit in limits_of(
                ModelBasis(model.distance or None, bool(model.derived), own_data)
            ):
                of_limit = sentences.setdefault(limit.name, [])
                if not (own_data and limit.name in OUTSIDE_DATA):
                    of_limit.append(limit.sentence)
                elif not curves.beyond:
                    of_limit.append(f"what is outside the range of {model.coeffs_file}")
        for side in curves.beyond:
            sentences.setdefault(side.name, []).append(side.sentence)
    return sentences


def _other_unit(study: Study) -> tuple[str, Array] | None:
    """The quantity that follows exactly from the study's own, and the factor at each period."""
    periods, length = study.curves[0].periods, study.length_unit
    are_all_psv = all(model.kind == "PSV" for each in study.curves for model in each.models)
    if study.kind not in ("PSV", "PSA", "SD") and not (study.kind == "SA" and are_all_psv):
        return None
    cm = LENGTH_UNITS[length]
    if study.unit == "g":
        return f"PSV in {length}/s", from_g("PSV", periods) / cm
    return "PSA in g", cm / from_g(study.kind, periods)


def _spectra(study: Study, rows: DataFrame) -> Iterator[dict[str, object]]:
    """The tables of one site: one for each site class and component, in parts that fit a page."""
    for _, part in rows.groupby(["site_class", "component"], sort=False):
        columns = text.columns_for_people(study, part)
        if other := _other_unit(study):
            name, factors = other
            converted = text.columns_for_people(study, part, factors)
            converted = [
                Column(Labels(*x)._replace(quantity=name), cells) for x, cells in converted
            ]
            columns = [each for pair in zip(columns, converted, strict=True) for each in pair]
        yield from _tables(study, columns, text.DIVIDED_BY)


def _design_tables(study: Study, rows: DataFrame) -> Iterator[dict[str, object]]:
    if columns := design.design_columns(study, rows, _other_unit(study)):
        yield from _tables(study, columns, design.DIVIDED_BY, design.TITLE)


def _tables(
    study: Study, columns: list[Column], divided_by: Sequence[str], *title: str
) -> Iterator[dict[str, object]]:
    periods = study.curves[0].periods
    names = [f"{x:g}" if x else period_name(study, x) for x in periods]
    for part in text.in_parts(columns, divided_by, lambda x: len(x) <= _COLUMNS_ON_A_PAGE):
        shown = [Column(_with_unit_last(Labels(*labels)), cells) for labels, cells in part]
        words, table = with_stacked_names(periods, shown)
        header = list(zip(*table.columns, strict=True))
        cells = zip(names, *(each.cells for each in shown), strict=True)
        yield {"caption": ", ".join([*title, *words]), "header": header, "rows": list(cells)}


def _with_unit_last(labels: Labels) -> list[str]:
    """It then stands just above the numbers."""
    return [*labels._replace(quantity=""), labels.quantity]


def _design_as_given(study: Study) -> Iterator[TextTable]:
    if given := study.design_spectrum:
        yield TextTable(f"The design spectrum in {given.name}", given.header, given.rows)


def _causes(study: Study, rows: DataFrame) -> Iterator[dict[str, object]]:
    """For each site class of one site: what causes its most usual spectrum, at a few periods."""
    site, all_periods = rows["site"].iloc[0], study.curves[0].periods
    nearest = (np.abs(np.log((all_periods + 1e-9) / x)).argmin() for x in _TELLING_PERIODS)
    kept = np.unique(list(nearest)) if len(all_periods) > 5 else np.arange(len(all_periods))
    if all_periods[0] == 0:
        kept[0] = 0  # PGA
    periods = all_periods[kept]
    for _, means in rows[rows["statistic"] == "mean"].groupby("site_class", sort=False):

        def unusual(index: int) -> tuple[bool, bool]:
            curves = study.curves[index]
            return "horizontal" not in curves.sites[site].components, curves.dampings != [5]

        index = min(means["curves"].unique(), key=unusual)
        curves, means = study.curves[index], means[means["period"].isin(periods)]
        lead = means[means["curves"] == index]
        one_site = replace(study, curves=[curves.at_sites(curves.sites[site].site_id).at(periods)])
        columns = _columns_of_causes(study, lead)
        yield {
            "caption": ", ".join(filter(None, text.conditions(curves, site, study.kind))),
            "columns": columns,
            "causes": _table_of_causes(study, lead, columns),
            "others": means[means["curves"] != index].dropna(subset="mean_mag"),
            "sources": list(_tables_of_sources(study, index, site, kept)),
            "has_versions": any(len(x.annual_rates) > 1 for at in curves.sources for x in at),
            "curves": _image(curves_sheet(one_site, None, None)),
        }


def _number(value: float, written: Callable[[float], str]) -> str:
    return "-" if np.isnan(value) else written(value)


def _range(ends: Sequence[float], style: str) -> str:
    return text.span(Series(ends), style) or "-"


def _period(study: Study, period: float) -> str:
    return period_name(study, period).replace(" ", "\N{NO-BREAK SPACE}")


def _columns_of_causes(study: Study, rows: DataFrame) -> list[str]:
    """Without those that are empty, or that say nothing of this study."""
    names, models = {name for name in _CAUSES if rows[name].notna().any()}, study.curves[0].models
    if "repi" not in study.curves[0].distances:
        names.discard("long rupture")
    elif "mean_mag" in names:  # a dash then shows that the branch gives no hazard here
        names |= {"our_mean_mag", "mean_repi_km"}
    if all(model.distance == "repi" for model in models):  # it is then the same as M
        names.discard("our_mean_mag")
    if all(model.kind for model in models):
        names.discard("our_share")
    return [name for name in _CAUSES if name in names]


def _table_of_causes(study: Study, rows: DataFrame, names: Sequence[str]) -> TextTable:
    header = ["Return period", "Period", f"{study.kind} ({study.unit})"]
    cells = [
        [years_name(row["return_period"]), _period(study, row["period"])]
        + [text.marked(row["value"], row["status"])]
        + [_number(row[name], _CAUSES[name][1]) for name in names]
        for row in rows.to_dict("records")
    ]
    return TextTable("", [*header, *(_CAUSES[name][0] for name in names)], cells)


def _tables_of_sources(
    study: Study, index: int, site: int, kept: np.ndarray
) -> Iterator[TextTable]:
    """One for each return period. `kept` has the indices of the periods."""
    curves = study.curves[index]
    header = [
        "Source",
        "Kind",
        "Magnitudes",
        "Depths (km)",
        "Nearest Rrup (km)",
        "Earthquakes a year",
    ]
    header += [_period(study, period) for period in curves.periods[kept]]
    for row, years in enumerate(study.return_periods if curves.sources else ()):
        cells, rest = [], np.ones(len(kept))
        for source in curves.sources[site]:
            is_in_reach = np.isfinite(source.nearest_rrup_km)
            cells.append(
                [f"{source.name} (id {source.source_id})", source.kind]
                + [_range(source.mags, ".2f"), _range(source.depths_km, ".0f")]
                + [f"{source.nearest_rrup_km:.1f}" if is_in_reach else "out of reach"]
                + [_range(source.annual_rates.tolist(), ".3g")]
                + [_number(share, percent) for share in source.shares[row, kept]]
            )
            rest -= source.shares[row, kept]
        if (rest > 0.005).any():
            cells.append(
                ["All others", *[""] * 5, *(_number(abs(x), "{:.0%}".format) for x in rest)]
            )
        title = f"Each source's share of the hazard at {years_name(years)}"
        yield TextTable(title, header, cells)


def _sites(study: Study) -> TextTable:
    rows = []
    for index, rows_of_site in study._table.groupby("site"):
        site = study.curves[0].sites[index]
        classes = sorted({s for each in study.curves for s in each.sites[index].site_classes})
        vs30 = "not used" if np.isnan(site.vs30) else f"{site.vs30:g}"
        speeds = rows_of_site["reference_vs30"][rows_of_site["reference"] != ""].dropna().unique()
        if not np.allclose(speeds, site.vs30):
            vs30 += f"; {text.joined(speeds)} for the reference"
        rows.append((site.name, text.joined(map(site_class_in_words, classes)) or "not used", vs30))
    return TextTable("The sites", ("Site", "Site class", "Vs30 (m/s)"), rows)
