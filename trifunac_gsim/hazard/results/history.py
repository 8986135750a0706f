"""A site's history of intensities, in the forms that people keep it, as annual rates."""

import re
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...files.table import Row, Table, TableInput, is_frame, read_table_or_frame
from ...files.text import read_bytes, to_number
from ...model import inputs
from ...model.errors import InputError, Note, UsageWarning
from ...model.inputs import listed
from ...model.units import Array
from .study import TextTable

# The last two are not read, and get advice.
SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".ods")

# A title may well have the word "years", so that does not help to find the header.
_HEADER_NAMES = ("mmi", "annual_rate", "cumulative_rate", "count", "return_period")
_WITH_YEARS = re.compile(r"^(return_period)_?[(\[](?:years?|yrs?)[)\]]$")
_SITE_COLUMNS = ("site", "site_id", "site_name", "custom_site_id")
_CUMULATIVE = ("cumulative_rate", "return_period")  # they are of that intensity or more
_HEADINGS = {
    "annual_rate": "Events a year of just that intensity",
    "cumulative_rate": "Events a year of that intensity or more",
    "count": "Events",
    "years": "Years of complete record",
    "return_period": "Years between events of that intensity or more",
}
_TO_MAKE_ONE_ROW = {
    "annual_rate": "if they are separate events, add their rates",
    "count": "add their counts, and add their years only if they are separate parts of the record",
    "cumulative_rate": "give it one row, with the rate of all events of that intensity or more",
    "return_period": "give it one row, for all events of that intensity or more",
}
_IF_RATES_RISE = {
    "cumulative_rate": "name the column return_period if it holds years, or annual_rate if each "
    "rate is of just one intensity",
    "return_period": "name the column cumulative_rate if it holds events a year, or give "
    "1 / return period as annual_rate if each is of just one intensity",
}
_DAMAGING_MMI = 6  # no site feels it every year
_DATE = re.compile(
    r"""\d+ ([-/.]) \d+ \1 .*                    # 2026-06-07, 6/7/26 or 06.07.
    | \d+ [-/.] \s? \w [^\W\dA-Z]{2,} [-/.\d]*  # 7-Jun or 06. Jul
    | \w [^\W\dA-Z]{2,} [-/.] \d+                # Jun-07
    | 0\d \. [01]\d                              # 06.07
    | \d+ 月 \d+ 日
    | [345] \d{4}                                # the number of the day""",
    re.VERBOSE,
)
_MAY_BE_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")


class History(NamedTuple):
    name: str
    checksum: str
    intensities: Array  # those that have events, in rising order
    rates: Array  # of just each, in events a year
    as_read: TextTable
    notes: list[Note]


def read_history(source: TableInput) -> History:
    table = read_table_or_frame(source, _HEADER_NAMES, "mmi,count,years")
    table = replace(table, columns=[_WITH_YEARS.sub(r"\1", name) for name in table.columns])
    table.require_once(table.columns)
    table.warn_of_commented_rows()
    table.first_of("mmi")
    _check_one_site(table)
    columns = _columns_of_rates(table)
    form, rows = columns[0], _rows_by_intensity(table, columns[0])
    given = {x: np.array([_number(table, row, x) for row in rows.values()]) for x in columns}
    if not given[form].any():
        raise InputError(f"{table.file}: every {form} is 0, so there is no hazard; check the table")

    if form == "count":
        rates = given["count"] / given["years"]
    elif form == "return_period":
        rates = 1 / given["return_period"]
    else:
        rates = given[form]
    if form in _CUMULATIVE:
        _check_falling(rows, rates, form)
        rates = -np.diff(rates, append=0)

    intensities = np.array(list(rows))
    notes = list(_on_reading(table, form, intensities[-1], rates[-1]))
    notes += [Note(each, UsageWarning) for each in _doubts(table.file, intensities, rates, given)]
    shown = {"MMI": intensities} | {_HEADINGS[name]: values for name, values in given.items()}
    shown[_HEADINGS["annual_rate"]] = np.array([float(f"{rate:.4g}") for rate in rates])
    cells = [[f"{value:g}" for value in row] for row in zip(*shown.values(), strict=True)]
    name = Path(table.file).name
    return History(
        name=name,
        checksum=str(zlib.adler32(table.text.encode() if is_frame(source) else read_bytes(source))),
        intensities=intensities[rates > 0],
        rates=rates[rates > 0],
        as_read=TextTable(f"The rates of intensity in {name}", list(shown), cells),
        notes=notes,
    )


def _check_one_site(table: Table) -> None:
    for column in filter(table.columns.__contains__, _SITE_COLUMNS):
        if len(sites := {row.cells[column] for row in table.rows()} - {""}) > 1:
            raise InputError(
                f"{table.file} has {len(sites)} sites in its column {column}, whose events would "
                "add up: give a table for each site"
            )


def _columns_of_rates(table: Table) -> list[str]:
    """Rates come first, since a table of them may also show what they were worked out from."""
    has = set(table.columns)
    if has & {"annual_rate", "cumulative_rate"}:
        return [table.first_of("annual_rate", "cumulative_rate")]
    if has >= {"count", "years"}:
        return ["count", "years"]
    if "return_period" in has:
        return ["return_period"]
    is_dated = bool(has & {"year", "date"})
    if "count" in has and not is_dated:
        raise InputError(
            f"{table.file} has counts, and does not say in what time: add the column years, with "
            "the number of years for which the record of each intensity is complete"
        )
    events = Counter[float]()
    for row in table.rows():
        events[_intensity(row)] += round(row.number("count")) if "count" in has else 1
    if is_dated or max(events.values()) > 1:
        counts = listed([f'"{mmi:g},{count},N"' for mmi, count in sorted(events.items())])
        raise InputError(
            f"{table.file} seems to list single events, and does not say for how long its record "
            f'is complete: give a table with the header "mmi,count,years" and the rows {counts}. '
            "Each N is the number of years for which the record of that intensity is complete; "
            "count only the events of those years"
        )
    raise InputError(
        f"{table.file} has no column of rates (found: {', '.join(filter(None, table.columns))}): "
        "name one annual_rate, cumulative_rate or return_period, or give count and years"
    )


def _intensity(row: Row) -> float:
    text = row.cells["mmi"]
    if named := inputs.named_intensity(text):
        return named
    if _DATE.fullmatch(text):
        raise row.error(
            "mmi",
            f"{text!r} is a date, which is what a spreadsheet makes of a half degree such as 6-7: "
            "type it again in Roman numerals, as in VI-VII",
        )
    if to_number(text, "," in text) is None:
        raise row.error(
            "mmi", f"{text[:40]!r} is not an intensity: write it as 7, VII, 6.5, 6-7 or VI-VII"
        )
    return row.checked("mmi", inputs.intensities)


def _rows_by_intensity(table: Table, form: str) -> dict[float, Row]:
    """In rising order."""
    found: dict[float, list[Row]] = {}
    for row in table.rows():
        found.setdefault(_intensity(row), []).append(row)
    for mmi, rows in found.items():
        if len(rows) > 1:
            lines = listed([str(row.line) for row in rows])
            raise InputError(
                f"{table.file}: intensity {mmi:g} is in rows {lines}: {_TO_MAKE_ONE_ROW[form]}"
            )
    return {mmi: found[mmi][0] for mmi in sorted(found)}


def _number(table: Table, row: Row, column: str) -> float:
    text, value = row.cells[column], row.number(column)
    if value < 0:
        raise row.error(column, f"{text} is negative: give 0 or more")
    if value == 0 and column in ("years", "return_period"):
        raise row.error(column, f"{text} is no length of time: give years, or leave the row out")
    after = dict(pairwise(table.columns)).get(column, "")
    if column.endswith("_rate"):
        if text == "0" and row.cells.get(after, "").startswith("0"):
            raise row.error(column, f"0,{row.cells[after]} is two cells: write a decimal point")
    elif (found := _MAY_BE_THOUSANDS.fullmatch(text)) and not _has_decimals(table, found[1]):
        raise row.error(
            column,
            f"{text} may be {value:g} or {value * 1000:.0f}: write it with no thousands "
            "separator, or round it to two decimals",
        )
    return value


def _has_decimals(table: Table, mark: str) -> bool:
    """Whether the table shows that this mark is the decimal one."""
    if mark == "." and table.delimiter == ",":  # where a point parts thousands, ";" parts cells
        return True
    cells = (cell for row in table.rows() for cell in row.cells.values() if mark in cell)
    others = (cell for cell in cells if not _MAY_BE_THOUSANDS.fullmatch(cell))
    return any(to_number(cell, decimal_comma=mark == ",") is not None for cell in others)


def _check_falling(rows: dict[float, Row], cumulative_rates: Array, form: str) -> None:
    for (lower, higher), rise in zip(pairwise(rows), np.diff(cumulative_rates), strict=True):
        if rise > 0:
            raise rows[higher].error(
                form,
                f"the rate of {higher:g} or more is above that of {lower:g} or more: "
                + _IF_RATES_RISE[form],
            )


def _on_reading(table: Table, form: str, last_mmi: float, last_rate: float) -> Iterator[Note]:
    if unread := [name for name in _HEADER_NAMES[1:] if name in table.columns and name != form]:
        yield Note(f"the rates come from the column {form}, and not from {listed(unread)}")
    if form == "return_period":
        yield Note("a return period is read as the years between events of that intensity or more")
    if form in _CUMULATIVE and last_rate > 0 and last_mmi < 12:
        yield Note(
            f"all events of intensity {last_mmi:g} or more count as {last_mmi:g}. If some are "
            "stronger, the spectra and the share from outside the data are too low"
        )


def _doubts(file: str, intensities: Array, rates: Array, given: dict[str, Array]) -> Iterator[str]:
    is_cumulative = bool(given.keys() & set(_CUMULATIVE))
    for lower, higher in pairwise(intensities if is_cumulative else intensities[rates > 0]):
        if higher - lower > 1 and is_cumulative:
            yield (
                f"{file} has no row between the intensities {lower:g} and {higher:g}, so all "
                f"events between count as {lower:g}, and the spectra may be too low"
            )
        elif higher - lower > 1:
            yield (
                f"{file} has no events between the intensities {lower:g} and {higher:g}: check "
                "whether a row is missing"
            )
    if (damaging := rates[intensities >= _DAMAGING_MMI].sum()) > 1:
        yield (
            f"{file} has {damaging:g} events a year of intensity {_DAMAGING_MMI} or more: check "
            "that its columns are named for what they hold, such as return_period, or count and "
            "years"
        )
    if (years := given.get("years")) is not None:
        # Stronger shaking is remembered for longer, and weak shaking nowhere for 1,500 years.
        look_like_dates = years[-1] < years[0] or (years.min() >= 1500 and years.max() <= 2100)
        if look_like_dates:
            yield (
                f"{file} has {years[0]:g} years for intensity {intensities[0]:g}, and "
                f"{years[-1]:g} for {intensities[-1]:g}: if those are dates, give the length of "
                "each record instead"
            )
