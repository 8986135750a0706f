"""What the terminal and the report say of a design spectrum: its table, and its worst period."""

from collections.abc import Iterator

import numpy as np
from pandas import DataFrame

from ...files.wide_table import Column
from ...model.inputs import counted
from ...model.units import Array
from ..levels import ABOVE, BELOW, COARSE, NEVER, OK, SATURATED, UNRESOLVED
from ..results.study import Study, period_name
from .text import Labels, conditions, labels_of, marked, renamed

TITLE = "the design spectrum and its return periods"
CAVEAT = "other periods, and the spectrum as a whole, may be exceeded more often"
# A table that is too wide is divided by these labels, in this order.
DIVIDED_BY = ("site_class", "component", "damping", "distribution", "statistic")


def compared(rows: DataFrame) -> DataFrame:
    """Of one return period, as they are the same at all; and of curves that have a design value."""
    rows = rows[rows["row"] == 0]
    return rows[rows.groupby(["site", "curves"])["design_value"].transform("count") > 0]


def years_between(years: float, status: str, rarest_rate: float) -> str:
    """With three digits."""
    if status == NEVER:
        return "never"
    if status == UNRESOLVED:
        return f">{years_between(1 / rarest_rate, OK, rarest_rate)}"
    if np.isnan(years):
        return "-"
    rounded = float(f"{years:.3g}")
    return ("~" if status == COARSE else "") + f"{rounded:,.10g}"


def design_columns(
    study: Study, rows: DataFrame, other_unit: tuple[str, Array] | None = None
) -> list[Column]:
    """Each design spectrum of these rows, then its return periods, then the reference's."""
    columns: dict[Labels, list[str]] = {}
    units = [(f"{study.kind} in {study.unit}", np.ones(1)), *filter(None, [other_unit])]
    rows, origin = compared(rows), "on derived curves" if study.derived else ""
    for _, like in rows.groupby(["site", "site_class", "component", "damping"], sort=False):
        of_reference = {}
        for (site, index), own in like.groupby(["site", "curves"]):
            curves = study.curves[index]
            labels = labels_of(study, index, site, 1, [])._replace(quantity=origin, years="years")
            for unit, factors in units:
                of_design = renamed(study, labels, "design")._replace(years=unit)
                columns[of_design] = [marked(x, OK) for x in own["design_value"] * factors]
            columns[labels] = _cells(own, "", curves.rarest_rate)
            if name := own["reference_label"].iloc[0]:
                cells = _cells(own, "reference_", curves.rarest_rate)
                of_reference[renamed(study, labels, name)] = cells
        columns |= of_reference
    return [Column(*each) for each in columns.items()]


def _cells(rows: DataFrame, prefix: str, rarest_rate: float) -> list[str]:
    pairs = zip(rows[f"{prefix}design_return_period"], rows[f"{prefix}design_status"], strict=True)
    return [years_between(years, status, rarest_rate) for years, status in pairs]


def most_exceeded(study: Study, rows: DataFrame) -> Iterator[str]:
    """For the means of one site: a line for each distribution, and one for the reference."""
    rows = compared(rows[rows["statistic"] == "mean"])
    count = rows["period"][rows["design_status"] != ""].nunique()
    has_several = rows["distribution"].nunique() > 1
    for distribution, own in rows.groupby("distribution", sort=False):
        whose = f"with the {distribution} distribution, " if has_several else ""
        yield f"{whose}the design spectrum {_how_often(study, own, '')}"
    if given := rows["period"][rows["reference_design_status"] != ""].nunique():
        which = f"which gives only {given} of the periods, " if given < count else ""
        first = rows[rows["distribution"] == rows["distribution"].iloc[0]]
        yield f"by the reference, {which}it {_how_often(study, first, 'reference_')}"


def _how_often(study: Study, rows: DataFrame, prefix: str) -> str:
    years, statuses = rows[f"{prefix}design_return_period"], rows[f"{prefix}design_status"]
    rarest_rate = study.curves[0].rarest_rate
    unknown = int(statuses.isin((BELOW, ABOVE, SATURATED)).sum())
    if np.isfinite(years).any():
        row = rows.loc[years.idxmin()]
        once_in = years_between(years.min(), statuses[row.name], rarest_rate)
        line = f"is exceeded most often at {period_name(study, row['period'])}"
        line += f"{_which(study, rows, row['curves'])}, once in {once_in} years"
        but = f", but the curves give no return period for {counted(unknown, 'value')}"
        return line + but if unknown else line
    if unknown:
        return "has no return period that the curves can give"
    if (statuses == UNRESOLVED).any():
        return f"is exceeded less than once in {1 / rarest_rate:,.0f} years at each period"
    return "is never exceeded at these periods, because the scatter is truncated"


def _which(study: Study, rows: DataFrame, index: int) -> str:
    """As in " (vertical, 2% damping)", where there are several to tell apart."""
    own = conditions(study.curves[index], rows["site"].iloc[0], study.kind)
    words = [own.site_class] if rows["site_class"].nunique() > 1 else []
    if study.design_spectrum and len(study.design_spectrum.lines) > 1:
        words += filter(None, [own.component, own.damping])
    return f" ({', '.join(words)})" if words else ""
