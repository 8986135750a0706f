"""The words that say what a spectrum is, and its columns, for the terminal and the report."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from pandas import DataFrame, Series

from ...files.output import as_text
from ...files.wide_table import Column
from ...model.inputs import site_class_in_words
from ...model.units import PEAK_UNITS, Array
from ..levels import COARSE, OK
from ..results.curves import Curves
from ..results.study import Study, is_pseudo, percent, years_name

# A table of spectra that is too wide is divided by these labels, in this order.
DIVIDED_BY = (
    "site_class",
    "component",
    "quantity",
    "years",
    "distribution",
    "damping",
    "statistic",
)
_LONGEST_HEADING = 27  # the letters of a reference's name above a column


class Conditions(NamedTuple):
    """What a spectrum is for, in words. One that does not apply is empty."""

    site_class: str
    component: str
    damping: str
    distribution: str


class Labels(NamedTuple):
    """All that is said of one column of a table."""

    quantity: str
    site: str
    site_class: str
    component: str
    damping: str
    distribution: str
    statistic: str
    years: str


def joined(values: Iterable[object]) -> str:
    """As in "2 and 5"."""
    return " and ".join(f"{x:g}" if isinstance(x, float) else str(x) for x in values)


def span(values: Series, style: str) -> str:
    """As in "6.1 to 6.9", or one value if both ends print alike, or nothing."""
    return _span(values, lambda value: format(value, style))


def span_of_shares(shares: Series) -> str:
    """The same, as in "0.3% to 12%"."""
    return _span(shares, percent)


def _span(values: Series, written: Callable[[float], str]) -> str:
    ends = map(written, (values.min(), values.max()) if values.count() else ())
    return " to ".join(dict.fromkeys(ends))


def mean_of(study: Study, index: int) -> Curves:
    """The mean of the combination to which these curves belong."""
    return next(each for each in study.curves[index::-1] if each.statistic == "mean")


def conditions(curves: Curves, site: int, kind: str) -> Conditions:
    """A peak of the ground has no damping."""
    return Conditions(
        joined(map(site_class_in_words, curves.sites[site].site_classes)),
        joined(curves.sites[site].components),
        "" if kind in PEAK_UNITS or not curves.dampings else f"{joined(curves.dampings)}% damping",
        curves.distribution,
    )


def statistic_name(curves: Curves) -> str:
    name = curves.branch_id or curves.branch
    return f"{curves.statistic} ({name})" if name else curves.statistic


def qualifiers(study: Study, *all_curves: Curves) -> list[str]:
    """What a reader must know of the kind of spectrum, wherever it is shown."""
    words = {
        "derived": any(each.derived for each in all_curves),
        "pseudo-acceleration": any(is_pseudo(study.kind, each) for each in all_curves),
    }
    return [word for word, holds in words.items() if holds]


def is_under_absolute(study: Study) -> bool:
    """Whether it shows a pseudo-acceleration at a damping for which the difference matters."""
    shown = (each for each in study.curves if study.kind == "PSA" or is_pseudo(study.kind, each))
    return any(damping > 5 for each in shown for damping in each.dampings)


def labels_of(study: Study, index: int, site: int, years: float, words: list[str]) -> Labels:
    curves = study.curves[index]
    kind = f"{study.kind} ({', '.join(words)})" if words else study.kind
    return Labels(
        f"{kind} in {study.unit}",
        curves.sites[site].name,
        *conditions(curves, site, study.kind),
        statistic_name(curves),
        years_name(years),
    )


def columns_for_programs(study: Study) -> list[Column]:
    """A column for each site, set of curves and return period. Programs rely on their names."""
    columns = []
    for (site, index, years), rows in study._table.groupby(["site", "curves", "return_period"]):
        words = ["derived"] if study.curves[index].derived else []
        columns.append(
            Column(labels_of(study, index, site, years, words), rows["value"].to_numpy())
        )
    return columns


def columns_for_people(study: Study, rows: DataFrame, factors: Array | float = 1.0) -> list[Column]:
    """The same for these rows, and then their references. `factors` give another unit."""
    columns, references = [], {}
    for (site, index, years), spectrum in rows.groupby(["site", "curves", "return_period"]):
        curves = study.curves[index]
        labels = labels_of(study, index, site, years, qualifiers(study, curves))
        cells = map(marked, spectrum["value"] * factors, spectrum["status"])
        columns.append(Column(labels, list(cells)))
        if name := spectrum["reference_label"].iloc[0]:  # it stands once for both distributions
            values = [marked(value, OK) for value in spectrum["reference_value"] * factors]
            labels = renamed(study, labels, name)
            references[labels] = Column(labels, values)
    return [*columns, *references.values()]


def renamed(study: Study, labels: Labels, name: str) -> Labels:
    """For a column that stands beside the study's own: the reference, or the design spectrum."""
    # Beside one distribution it repeats that word, which then moves into the heading.
    distributions = {each.distribution for each in study.curves}
    word = distributions.pop() if len(distributions) == 1 else ""
    heading = name if len(name) <= _LONGEST_HEADING else "reference"
    return labels._replace(distribution=word, statistic=heading)


def in_parts(
    columns: list[Column], divided_by: Sequence[str], fits: Callable[[list[Column]], bool]
) -> Iterator[list[Column]]:
    """Halve a table until each part fits, by the first of these labels that varies in it."""
    for name in () if fits(columns) else divided_by:
        words = [getattr(Labels(*each.labels), name) for each in columns]
        if len(distinct := list(dict.fromkeys(words))) > 1:
            middle = (len(distinct) + 1) // 2
            for half in (distinct[:middle], distinct[middle:]):
                part = [each for each, word in zip(columns, words, strict=True) if word in half]
                yield from in_parts(part, divided_by, fits)
            return
    yield columns


def marked(value: float, status: str) -> str:
    """For people: a value from coarse levels is marked, and a missing one is a dash."""
    return "-" if np.isnan(value) else ("~" if status == COARSE else "") + as_text(value)


def on_reference(study: Study, rows: DataFrame) -> str:
    """The range of the ratio to it, where it replaces any of the hazard. Empty if there is none."""
    is_tree = any(each.reference and each.reference.tree for each in study.curves)
    rows = rows[rows["ratio"].notna() & (is_tree | (rows["our_share"] != 0))]
    if rows.empty:
        return ""
    speeds = span(rows["reference_vs30"], ".0f")
    first, table = rows.iloc[0], study._table
    # Only some of the values that are shown may have a reference.
    words = ["the", *(first[x] for x in ("statistic", "component") if table[x].nunique() > 1)]
    words.append("values at 5% damping" if table["damping"].nunique() > 1 else "values")
    line = (
        f"{' '.join(words)} are {span(rows['ratio'], '.2f')} times those of the reference, "
        f"{first['reference_label']}{speeds and f' at a Vs30 of {speeds} m/s'}"
    )
    if is_in_part_ours(rows) and not is_tree:  # the ratio is then nearer to 1 than ours alone
        line += f", where our branches give {span_of_shares(rows['our_share'])} of the hazard"
    return line


def is_in_part_ours(rows: DataFrame) -> bool:
    """Whether other models are known to give some of the hazard."""
    return bool(rows["our_share"].min() < 1 - 1e-9)


def never_checked(study: Study) -> str:
    if not study.engine_version:
        return "the rates of intensity themselves are never checked"
    return (
        "the depth of the earthquakes, the style of faulting and the source model itself are never "
        "checked"
    )
