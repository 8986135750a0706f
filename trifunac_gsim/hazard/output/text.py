"""The words that say what a spectrum is, and the tables of the terminal."""

from collections.abc import Iterable, Iterator

import numpy as np
from pandas import DataFrame, Series

from ..._version import __version__
from ...files.output import as_text
from ...files.wide_table import Column, split_labels, with_stacked_names
from ...model.inputs import site_class_in_words
from ...model.units import PEAK_UNITS, Array
from ..levels import COARSE, OK
from ..results.curves import Curves
from ..results.study import Study, is_pseudo

_COLUMNS_IN_A_TERMINAL = 14


def joined(values: Iterable[object]) -> str:
    """As in "2 and 5"."""
    return " and ".join(f"{x:g}" if isinstance(x, float) else str(x) for x in values)


def span(values: Series, style: str) -> str:
    """As in "6.1 to 6.9", or one value if both ends print alike, or nothing."""
    ends = [format(each, style) for each in (values.min(), values.max())] if values.count() else []
    return " to ".join(dict.fromkeys(ends))


def mean_of(study: Study, index: int) -> Curves:
    """The mean of the combination to which these curves belong."""
    return next(each for each in study.curves[index::-1] if each.statistic == "mean")


def conditions(curves: Curves, site: int, kind: str) -> list[str]:
    """The site class, component, damping and distribution. A peak of the ground has no damping."""
    return [
        joined(map(site_class_in_words, curves.sites[site].site_classes)),
        joined(curves.sites[site].components),
        "" if kind in PEAK_UNITS or not curves.dampings else f"{joined(curves.dampings)}% damping",
        curves.distribution,
    ]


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


def years_name(years: float) -> str:
    """For tables, to a tenth of a year, unless that would be 0."""
    return f"{round(years, 1) or years:,.12g} years"


def _labels(study: Study, index: int, site: int, years: float, words: list[str]) -> list[str]:
    curves = study.curves[index]
    kind = f"{study.kind} ({', '.join(words)})" if words else study.kind
    labels = [f"{kind} in {study.unit}", curves.sites[site].name]
    return [
        *labels,
        *conditions(curves, site, study.kind),
        statistic_name(curves),
        years_name(years),
    ]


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
            *same, _, _, last = labels
            values = [marked(value, OK) for value in spectrum["reference_value"] * factors]
            # Beside one distribution it repeats that word, which then moves into the heading.
            distributions = {each.distribution for each in study.curves}
            word = distributions.pop() if len(distributions) == 1 else ""
            references[(*same, last)] = Column([*same, word, name, last], values)
    return [*columns, *references.values()]


def marked(value: float, status: str) -> str:
    """For people: a value from coarse levels is marked, and a missing one is a dash."""
    return "-" if np.isnan(value) else ("~" if status == COARSE else "") + as_text(value)


def on_reference(study: Study, rows: DataFrame) -> str:
    """The range of the ratio to it, and the Vs30 that it was given. Empty if there is none."""
    rows = rows[rows["ratio"].notna()]
    if rows.empty:
        return ""
    speeds = span(rows["reference_vs30"], ".0f")
    first, table = rows.iloc[0], study._table
    # Only some of the values that are shown may have a reference.
    words = ["the", *(first[x] for x in ("statistic", "component") if table[x].nunique() > 1)]
    words.append("values at 5% damping" if table["damping"].nunique() > 1 else "values")
    return (
        f"{' '.join(words)} are {span(rows['ratio'], '.2f')} times those of the reference, "
        f"{first['reference_label']}{speeds and f' at a Vs30 of {speeds} m/s'}"
    )


def _on_causes(rows: DataFrame) -> Iterator[str]:
    if outside := span(rows["our_outside"], ".0%"):
        beside = span(rows["our_beside_rupture"][rows["mean_repi_km"].notna()], ".0%")
        more = beside and f", and {beside} from beside long ruptures"
        if (ours := span(rows["our_share"], ".0%")) == "100%":
            yield f"{outside} of the hazard is from outside the data{more}"
        else:
            yield f"our branches give {ours} of the hazard"
            yield f"{outside} of that is from outside the data{more}"
    elif rows["our_share"].max() == 0:
        yield "our branches give none of the hazard"
    if mags := span(rows["mean_mag"], ".1f"):
        distances = span(rows["mean_rrup_km"], ".0f")
        yield f"the controlling earthquakes are M {mags} at Rrup {distances} km"


def terminal_lines(study: Study, wide: bool) -> Iterator[str]:
    """What all spectra share, once, and then a table for each site, or one for all of them."""
    engine = f", OpenQuake engine {study.engine_version}" if study.engine_version else ""
    checksum = f", checksum {study.checksum}" if study.checksum else ""
    yield f"trifunac-gsim {__version__}{engine}{checksum}"
    table = study._table
    parts = [table] if wide else [rows for _, rows in table.groupby("site")]
    by_part = [columns_for_people(study, rows) for rows in parts]
    shared, _ = split_labels([each.labels for columns in by_part for each in columns])
    shared = [word for word in shared if word != study.curves[0].sites[0].name]
    yield ", ".join(shared)
    if any("rjb" in each.distances for each in study.curves):
        yield "rjb branches use our own distance, max(Rjb, 20 km)"
    if is_under_absolute(study):
        yield "the pseudo-acceleration is less than the absolute one, by up to 35% at 20% damping"
    if study.is_geometric_mean:
        yield "the job converts the horizontal to the geometric mean of two components"
    for rows, columns in zip(parts, by_part, strict=True):
        for start in range(0, len(columns), len(columns) if wide else _COLUMNS_IN_A_TERMINAL):
            part = columns if wide else columns[start : start + _COLUMNS_IN_A_TERMINAL]
            words, frame = with_stacked_names(study.curves[0].periods, part)
            yield "\n" + ", ".join(word for word in words if word not in shared)
            if not start:
                yield from filter(None, [*_on_causes(rows), on_reference(study, rows)])
            yield frame.to_string(index=False, sparsify=False)
