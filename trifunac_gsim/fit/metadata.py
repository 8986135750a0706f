"""What a table of records says about each record, and what the user chooses or supplies."""

import operator
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..files.table import Row, Table, column_name
from ..files.text import NO_VALUES, to_number
from ..model import inputs
from ..model.coefficients import COLUMNS, Scaling
from ..model.derived import DISTANCES
from ..model.errors import InputError
from .dialects import Dialect, Part

_TEST = re.compile(r"\s*(.*?[^=\s])\s*(<=|>=|!=|==?|<|>)\s*([^<>=]*?)\s*")
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@dataclass(frozen=True)
class Choices:
    """`refit` describes these."""

    scaling: Scaling | None = None
    magnitude_column: str | None = None
    intensity_column: str | None = None
    distance: str = "repi"
    where: Sequence[str] = ()
    units: str | None = None
    damping: float | None = None
    site_class: int | None = None
    component: str | None = None
    vs30_limits: Sequence[float] = inputs.DEFAULT_VS30_LIMITS
    skip_bad: bool = False


def is_missing(row: Row, column: str) -> bool:
    """Blank, or one of the marks that data centres put in the place of a value."""
    text = row.cells[column]
    return text.lower() in ("", "nan") or (
        text[0] == "-" and to_number(text, row.decimal_comma) in NO_VALUES
    )


def chosen_rows(
    table: Table, where: Sequence[str], problems: list[InputError], left_out: Counter[str]
) -> Iterator[Row]:
    """The rows that pass every test of `where`. `left_out` counts the others, by the reason."""
    tests = {text: _test(table, text) for text in where}
    left_out["with # in front"] += table.commented_rows()
    for row in table.rows(problems):
        if failed := next((text for text, test in tests.items() if not test(row)), None):
            left_out[f"for failing {failed}"] += 1
        else:
            yield row


def _test(table: Table, text: str) -> Callable[[Row], bool]:
    """From a text such as Mw>=6 to the function that tests a row."""
    match = _TEST.fullmatch(text)
    if not match or (match[2] in _ORDERS and to_number(match[3]) is None):
        raise InputError(
            f"{text!r} is not a test: give `where` a column, one of = != < <= > >=, and a value, "
            "as in Mw>=6 or TectClass=Crustal|Slab. Only numbers can be compared with < and >"
        )
    column, sign, value = table.first_of(column_name(match[1])), match[2], match[3]
    if sign in _ORDERS:
        bound = to_number(value) or 0.0
        return lambda row: not is_missing(row, column) and _ORDERS[sign](row.number(column), bound)
    words = [word.strip().lower() for word in value.split("|")]
    numbers = {to_number(word) for word in words} - {None}

    def equals(row: Row) -> bool:
        cell = row.cells[column]
        return cell.lower() in words or to_number(cell, row.decimal_comma) in numbers

    return (lambda row: not equals(row)) if sign == "!=" else equals


USABLE_OVER_CORNER = 1.25  # the lowest usable frequency over the high-pass corner, as PEER has it

_QUANTITIES = {
    "mag": "magnitude",
    "repi": "epicentral distance",
    "rjb": "Joyner-Boore distance",
    "mmi": "intensity",
}


@dataclass(frozen=True)
class Metadata:
    """Values that the chosen equation does not use, or that are not given, are NaN."""

    mag: float
    repi: float
    rjb: float
    mmi: float
    s: float
    v: float
    longest_period: float
    event: str
    year: float
    rsn: str


class Lacking(Exception):
    """A row of a published flatfile lacks a value. That is usual there, and no fault."""


class MetadataReader:
    """Finds the columns that the chosen equation needs, and reads them from each row."""

    def __init__(self, table: Table, dialect: Dialect, choices: Choices) -> None:
        self.table, self.dialect, self.choices = table, dialect, choices
        self.vs30_limits = inputs.vs30_limits(choices.vs30_limits)
        self.names = {key: getattr(dialect, key) for key in _QUANTITIES}
        chosen = {"mag": choices.magnitude_column, "mmi": choices.intensity_column}
        for key, name in chosen.items():
            if name is not None:
                self.names[key] = [table.first_of(column_name(name))]
        self.scaling = self._scaling()
        self.needed = ("mag", choices.distance) if self.scaling == "magnitude" else ("mmi",)
        for key in self.needed:
            if not (dialect.name and self.present(self.names[key])):
                table.first_of(*self.names[key])
        self.taken: dict[str, Counter[str]] = {key: Counter() for key in (*self.needed, "s")}
        self._check_site_and_component()

    def _scaling(self) -> Scaling:
        """As the user chose, or else by magnitude if the columns allow that."""
        choices = self.choices
        if choices.scaling is not None:
            inputs.choice("scaling", choices.scaling, COLUMNS)
        has_source = self.present(self.names["mag"]) and self.present(self.names[choices.distance])
        by_intensity = choices.intensity_column or (
            self.present(self.names["mmi"]) and not has_source
        )
        scaling: Scaling = choices.scaling or ("intensity" if by_intensity else "magnitude")
        unused = "intensity_column" if scaling == "magnitude" else "magnitude_column"
        if getattr(choices, unused):
            inputs.warn_of_no_effect(unused, f"the scaling is by {scaling}")
        if scaling == "intensity" and choices.distance != "repi":
            inputs.warn_of_no_effect("distance", "the scaling is by intensity")
        return scaling

    def _check_site_and_component(self) -> None:
        """Each must come from either the table or the user."""
        table, dialect, choices = self.table, self.dialect, self.choices
        if choices.site_class is not None:
            inputs.site_classes(choices.site_class)
        elif not self.present([*dialect.site_class, *dialect.vs30]):
            raise InputError(
                f"{table.file}: column site_class or vs30 is missing; add one, or give `site_class`"
            )
        if not self.present(dialect.vs30) and self.vs30_limits != inputs.DEFAULT_VS30_LIMITS:
            inputs.warn_of_no_effect("vs30_limits", f"{table.file} has no Vs30")
        is_stated = self.present(["component"]) or any(part.component for part in dialect.parts)
        if choices.component is not None:
            inputs.components(choices.component)
            if is_stated:
                raise InputError(f"{table.file} states its components: leave out `component`")
        elif not is_stated and not dialect.name:
            raise InputError(
                f"{table.file}: column component is missing; add it, or give `component`"
            )

    def present(self, names: Sequence[str]) -> list[str]:
        """Those of the columns that the table has."""
        found = [name for name in names if name in self.table.columns]
        self.table.require_once(found)
        return found

    def filled(self, row: Row, names: Sequence[str]) -> str | None:
        """The first of these columns that has a value in the row."""
        return next((name for name in self.present(names) if not is_missing(row, name)), None)

    def read(self, row: Row, parts: Sequence[Part] = (Part(()),)) -> list[Metadata]:
        """For each component of the row."""
        columns = {key: self._column(row, self.names[key], _QUANTITIES[key]) for key in self.needed}
        source = dict.fromkeys(_QUANTITIES, np.nan)
        source |= {key: self._value(row, key, column) for key, column in columns.items()}
        s, columns["s"] = self._site_class(row)
        event, date = (self.filled(row, each) for each in (self.dialect.event, self.dialect.year))
        year = re.search(r"(?<!\d)\d{4}(?!\d)", row.cells[date]) if date else None
        found = [
            Metadata(
                **source,
                s=s,
                v=self._component(row, part),
                longest_period=self._longest_period(row, part),
                event=row.cells[event] if event else "",
                year=float(year[0]) if year else np.nan,
                rsn=row.cells.get("rsn", ""),
            )
            for part in parts
        ]
        for key, column in columns.items():
            self.taken[key][column] += 1
        return found

    def account(self) -> Iterator[str]:
        """What was taken for each quantity."""
        for key, counts in self.taken.items():
            shares = (
                f"{name} ({inputs.counted(count, 'row')})" for name, count in counts.most_common()
            )
            origin = ", ".join(shares) if len(counts) > 1 else "".join(counts)
            yield f"{_QUANTITIES.get(key, 'site class')} from {origin}"

    def _column(self, row: Row, names: Sequence[str], quantity: str) -> str:
        """The column that gives this quantity in this row."""
        if column := self.filled(row, names):
            return column
        choices = self.choices
        is_chosen = (
            choices.intensity_column or choices.magnitude_column or choices.distance != "repi"
        )
        if self.dialect.name or is_chosen:
            raise Lacking(f"with no {quantity}")
        return self.present(names)[-1]  # whose cell is then refused

    @staticmethod
    def _value(row: Row, key: str, column: str) -> float:
        if key == "mmi" and inputs.named_intensity(row.cells[column]):
            return float(inputs.intensities(row.cells[column]))
        if key in DISTANCES:
            return row.checked(column, lambda km: inputs.distances(km, key))
        checks = {"mag": inputs.magnitudes, "mmi": inputs.intensities}
        return row.checked(column, checks[key])  # type: ignore[arg-type]

    def _site_class(self, row: Row) -> tuple[float, str]:
        """s, and the column or the argument that it came from."""
        names = [*self.dialect.site_class, *self.dialect.vs30]
        if self.choices.site_class is not None and not self.filled(row, names):
            return float(self.choices.site_class), "`site_class`"
        column = self._column(row, names, "Vs30 (`site_class` would keep them)")
        if column in self.dialect.site_class:
            return row.checked(column, inputs.site_classes), column
        limits = self.vs30_limits
        return row.checked(column, lambda vs30: inputs.site_class_from_vs30(vs30, limits)), column

    def _component(self, row: Row, part: Part) -> float:
        """v, from the row, the format or the user."""
        if "component" not in row.cells:
            return float(
                inputs.components(part.component or self.choices.component or "horizontal")
            )
        try:
            return float(inputs.components(row.cells["component"].lower()))
        except InputError as error:
            raise row.error("component", str(error)) from None

    def _longest_period(self, row: Row, part: Part) -> float:
        """As stated, or from the lowest usable frequency, or from the high-pass corners."""
        if column := self.filled(row, self.dialect.longest_period):
            return row.number(column) or np.inf
        corners = (
            row.number(name) for name in self.present(part.corners) if not is_missing(row, name)
        )
        lowest_hz = USABLE_OVER_CORNER * max(corners, default=0)
        if column := self.filled(row, self.dialect.lowest_hz):
            lowest_hz = row.number(column)
            if lowest_hz < 0:
                raise row.error(column, f"{lowest_hz:g} is negative: give 0 for no limit")
        return 1 / lowest_hz if lowest_hz > 0 else np.inf
