"""The words that say what a spectrum is, and the tables of the terminal."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from pandas import DataFrame, Series

from ..._version import __version__
from ...files.output import as_text
from ...files.wide_table import Column, split_labels, with_stacked_names
from ...model.inputs import site_class_in_words
from ...model.units import PEAK_UNITS, Array
from ..levels import COARSE, OK
from ..results.curves import Curves
from ..results.study import Study, is_pseudo, percent, years_name

_COLUMNS_IN_A_TERMINAL = 14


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


def _labels(study: Study, index: int, site: int, years: float, words: list[str]) -> Labels:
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
        columns.append(Column(_labels(study, index, site, years, words), rows["value"].to_numpy()))
    return columns


def columns_for_people(study: Study, rows: DataFrame, factors: Array | float = 1.0) -> list[Column]:
    """The same for these rows, and then their references. `factors` give another unit."""
    columns, references = [], {}
    for (site, index, years), spectrum in rows.groupby(["site", "curves", "return_period"]):
        curves = study.curves[index]
        labels = _labels(study, index, site, years, qualifiers(study, curves))
        cells = map(marked, spectrum["value"] * factors, spectrum["status"])
        columns.append(Column(labels, list(cells)))
        if name := spectrum["reference_label"].iloc[0]:  # it stands once for both distributions
            values = [marked(value, OK) for value in spectrum["reference_value"] * factors]
            # Beside one distribution it repeats that word, which then moves into the heading.
            distributions = {each.distribution for each in study.curves}
            word = distributions.pop() if len(distributions) == 1 else ""
            labels = labels._replace(distribution=word, statistic=name)
            references[labels] = Column(labels, values)
    return [*columns, *references.values()]


def marked(value: float, status: str) -> str:
    """For people: a value from coarse levels is marked, and a missing one is a dash."""
    return "-" if np.isnan(value) else ("~" if status == COARSE else "") + as_text(value)


def on_reference(study: Study, rows: DataFrame) -> str:
    """The range of the ratio to it, where our branches give any hazard. Empty if there is none."""
    rows = rows[rows["ratio"].notna() & (rows["our_share"] != 0)]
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
    if is_in_part_ours(rows):  # the ratio is then nearer to 1 than that of our models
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


def _on_causes(rows: DataFrame) -> Iterator[str]:
    if outside := span_of_shares(rows["our_outside"]):
        if is_in_part_ours(rows):
            yield f"our branches give {span_of_shares(rows['our_share'])} of the hazard"
        whole = "our part" if is_in_part_ours(rows) else "the hazard"
        line = f"{outside} of {whole} is from outside the data"
        if limits := " or ".join(f'"{name}"' for name in rows["main_limit"].unique() if name):
            line += f" (mainly beyond the limit {limits})"
        if beside := span_of_shares(rows["long rupture"][rows["mean_repi_km"].notna()]):
            line += f", and {beside} from beside long ruptures"
        yield line
        for name in ("region", "noise", "derived ratios"):
            if rows[name].max() > 0.005:
                yield f'{span_of_shares(rows[name])} of {whole} is beyond the limit "{name}"'
    elif rows["our_share"].max() == 0:
        yield "our branches give none of the hazard"
    if mags := span(rows["mean_mag"], ".1f"):
        distances = span(rows["mean_rrup_km"], ".0f")
        yield f"the controlling earthquakes are M {mags} at Rrup {distances} km"
    if intensities := span(rows["mean_mmi"], ".1f"):
        yield f"the mean intensity behind the values is {intensities}"


def terminal_lines(study: Study, wide: bool) -> Iterator[str]:
    """What all spectra share, once, and then a table for each site, or one for all of them."""
    engine = f", OpenQuake engine {study.engine_version}" if study.engine_version else ""
    checksum = f", checksum {study.checksum}" if study.checksum else ""
    yield f"trifunac-gsim {__version__}{engine}{checksum}"
    table = study._table
    parts = [table] if wide else [rows for _, rows in table.groupby("site")]
    by_part = [columns_for_people(study, rows) for rows in parts]
    all_labels = (Labels(*each.labels) for columns in by_part for each in columns)
    shared, _ = split_labels([each._replace(site="") for each in all_labels])  # it heads a table
    yield ", ".join(shared)
    if any("rjb" in each.distances for each in study.curves):
        yield "rjb branches use our own distance, max(Rjb, 20 km)"
    if is_under_absolute(study):
        yield "the pseudo-acceleration is less than the absolute one, by up to 35% at 20% damping"
    if study.is_geometric_mean:
        yield "the job converts the horizontal to the geometric mean of two components"
    if table["our_outside"].notna().any():
        yield never_checked(study)
    for rows, columns in zip(parts, by_part, strict=True):
        for start in range(0, len(columns), len(columns) if wide else _COLUMNS_IN_A_TERMINAL):
            part = columns if wide else columns[start : start + _COLUMNS_IN_A_TERMINAL]
            words, frame = with_stacked_names(study.curves[0].periods, part)
            yield "\n" + ", ".join(word for word in words if word not in shared)
            if not start:
                yield from filter(None, [*_on_causes(rows), on_reference(study, rows)])
            yield frame.to_string(index=False, sparsify=False)
