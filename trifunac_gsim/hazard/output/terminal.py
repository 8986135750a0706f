"""A study as the terminal shows it."""

from collections.abc import Iterator, Sequence

from pandas import DataFrame

from ..._version import __version__
from ...files.wide_table import Column, split_labels, with_stacked_names
from ..results.findings import CAUSES
from ..results.study import Study
from . import design, text
from .text import Labels, is_in_part_ours, span, span_of_shares

_WIDTH = 100  # letters in a line


def _on_causes(rows: DataFrame) -> Iterator[str]:
    if outside := span_of_shares(rows["our_outside"]):
        if is_in_part_ours(rows):
            yield f"our branches give {span_of_shares(rows['our_share'])} of the hazard"
        whole = "our part" if is_in_part_ours(rows) else "the hazard"
        # Where the earthquakes are unknown, nothing but the intensity was checked.
        checked = "" if rows["mean_mag"].notna().any() else "intensities "
        line = f"{outside} of {whole} is from {checked}outside the data"
        if limits := " or ".join(f'"{name}"' for name in rows["main_limit"].unique() if name):
            line += f" (mainly beyond the limit {limits})"
        if beside := span_of_shares(rows["long rupture"][rows["mean_repi_km"].notna()]):
            line += f", and {beside} from beside long ruptures"
        yield line
        for name in ("region", "noise", "derived ratios"):
            if rows[name].max() > 0.005:
                share = span_of_shares(rows[name])
                yield f'{share} of {whole} is from {CAUSES[name]} (limit "{name}")'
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
    by_part = [text.columns_for_people(study, rows) for rows in parts]
    all_labels = (Labels(*each.labels) for columns in by_part for each in columns)
    shared, _ = split_labels([each._replace(site="") for each in all_labels])  # it heads a table
    yield ", ".join(shared)
    if any("rjb" in each.distances for each in study.curves):
        yield "rjb branches use our own distance, max(Rjb, 20 km)"
    if text.is_under_absolute(study):
        yield "the pseudo-acceleration is less than the absolute one, by up to 35% at 20% damping"
    if study.is_geometric_mean:
        yield "the job converts the horizontal to the geometric mean of two components"
    if table["our_outside"].notna().any():
        yield text.never_checked(study)
    for rows, columns in zip(parts, by_part, strict=True):
        lines = [*_on_causes(rows), text.on_reference(study, rows)]
        yield from _tables(study, columns, () if wide else text.DIVIDED_BY, shared, lines)
        if columns := design.design_columns(study, rows):
            by_site = rows.groupby("site") if rows["site"].nunique() == 1 else ()
            lines = [line for _, own in by_site for line in design.most_exceeded(study, own)]
            lines += [design.CAVEAT] if lines else []
            divided_by = () if wide else design.DIVIDED_BY
            yield from _tables(study, columns, divided_by, shared, lines, design.TITLE)


def _tables(
    study: Study,
    columns: list[Column],
    divided_by: Sequence[str],
    shared: Sequence[str],
    lines: Sequence[str],
    *title: str,
) -> Iterator[str]:
    """A heading, the lines, and the table. A heading leaves out the words that stand above it."""

    def printed(part: list[Column]) -> str:
        frame = with_stacked_names(study.curves[0].periods, part)[1]
        return str(frame.to_string(index=False, sparsify=False))

    def fits(part: list[Column]) -> bool:
        return max(map(len, printed(part).splitlines())) <= _WIDTH

    def words(part: list[Column], above: Sequence[str]) -> list[str]:
        return [x for x in split_labels([each.labels for each in part])[0] if x not in above]

    yield "\n" + _folded(", ".join([*title, *words(columns, shared)]))
    yield from map(_folded, filter(None, lines))
    for part in text.in_parts(columns, divided_by, fits):
        if heading := words(part, words(columns, ())):
            yield "\n" + _folded(", ".join(heading))
        yield printed(part)


def _folded(line: str) -> str:
    """A long line goes on after a comma."""
    start, comma, _ = line[:_WIDTH].rpartition(", ")
    if len(line) <= _WIDTH or not comma:
        return line
    return f"{start},\n{_folded('  ' + line.removeprefix(start + comma))}"
