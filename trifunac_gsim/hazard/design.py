"""A design spectrum: the table that an analyst types, and its value between the rows."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from textwrap import shorten
from typing import NamedTuple

import numpy as np

from ..files.table import Row, Table, TableInput, name_and_unit, read_table_or_frame
from ..model import inputs
from ..model.acceleration_units import in_cm_s, in_cm_s2
from ..model.errors import InputError, warn
from ..model.units import G_CM_S2, Array, from_g

MOST_G = 10  # a higher peak is taken for a slip in the unit
_UNIT_OF_AXIS = {"period": "s", "frequency": "Hz"}
_SPELLINGS = {"period": ("s", "sec", "secs", "seconds"), "frequency": ("hz", "cps", "1/s")}
_KINDS = ("sa", "psa", "psv")
_SEVERAL = "Other spectra go in further rows, with columns named damping and component"
_ROUNDING = 1e-9  # of a period that was found as 1 / frequency


class Oscillator(NamedTuple):
    """What a spectrum is for. Only like is compared with like."""

    damping: float = 5.0
    component: str = "horizontal"

    def __str__(self) -> str:
        return f"the {self.component} at {self.damping:g}% damping"


class DesignLine(NamedTuple):
    """The rows of one damping and component, by rising period."""

    periods: Array
    values_g: Array

    def at(self, periods: Array) -> Array:
        """In g. It is NaN outside the rows, since it is never extrapolated."""
        own, values = self
        first = int(own[0] == 0 and len(own) > 1)  # the first row that logarithmic axes can show
        on_plain_axes = np.interp(periods, own, values)
        with np.errstate(divide="ignore"):
            ln_values = np.interp(np.log(periods), np.log(own[first:]), np.log(values[first:]))
        found = np.where(periods <= own[first], on_plain_axes, np.exp(ln_values))
        is_inside = (periods >= own[0] * (1 - _ROUNDING)) & (periods <= own[-1] * (1 + _ROUNDING))
        return np.where(is_inside, found, np.nan)


@dataclass(frozen=True, eq=False, repr=False)
class DesignSpectrum:
    """`header` and `rows` are the table as it was read, in its own units."""

    name: str
    kind: str  # SA, PSA or PSV
    lines: Mapping[Oscillator, DesignLine]
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    assumed: str  # what it is taken to be for want of a column, as in "horizontal"
    title: str  # any text above the header, which is not read

    def __repr__(self) -> str:
        return f"<DesignSpectrum: {self.kind} in {self.name}, {len(self.rows):,} rows>"

    @property
    def has_period_0(self) -> bool:
        return any(line.periods[0] == 0 for line in self.lines.values())


def check_has_design_spectrum(kind: str | None) -> None:
    if kind in ("SV", "PGV"):
        raise InputError(
            f"{kind} does not follow from a design spectrum: ask for the `kind` PSV or SA, or "
            "leave out `design_spectrum`"
        )


def read_design_spectrum(source: TableInput) -> DesignSpectrum:
    names = (*_UNIT_OF_AXIS, *_KINDS, *Oscillator._fields)
    table = read_table_or_frame(source, names, example="period (s),SA (g)")
    table.warn_of_commented_rows()
    axis, axis_unit, axis_column = _column(table, *_UNIT_OF_AXIS)
    kind, unit, column = _column(table, *_KINDS)
    if axis_unit not in ("", *_SPELLINGS[axis]):
        raise _bad_header(table, f"the {axis} must be in {_UNIT_OF_AXIS[axis]}, not in {axis_unit}")
    size = in_cm_s(unit) if kind == "psv" else in_cm_s2(unit)
    if not size:
        fault = f"{unit} is not a unit of {kind.upper()}" if unit else f"{kind.upper()} has no unit"
        units = "cm/s or in/s" if kind == "psv" else "g, m/s2 or cm/s2"
        raise _bad_header(table, f"{fault}, such as {units}", axis, kind)
    optional, assumed = _optional_columns(table, read=(axis_column, column))

    by_oscillator, shown = defaultdict[Oscillator, dict[float, tuple[float, int]]](dict), []
    for row in table.rows():
        oscillator, period = _oscillator(row, optional), _period(row, axis_column, axis, kind)
        if (value := row.number(column)) <= 0:
            raise row.error(column, f"{row.cells[column]} is not positive: give a value above 0")
        in_g = value * size / (float(from_g("PSV", period)) if kind == "psv" else G_CM_S2)
        if in_g > MOST_G:
            raise row.error(
                column,
                f"{value:g} {unit} at a period of {period:.4g} s is {in_g:.4g} g, which is above "
                f"{MOST_G} g: check the value, and the unit in the header",
            )
        if period in by_oscillator[oscillator]:
            raise row.error(
                axis_column,
                f"the {axis} {row.cells[axis_column]} is in row "
                f"{by_oscillator[oscillator][period][1]} too, for {oscillator}: give one value, or "
                "tell two spectra apart by the columns damping and component",
            )
        by_oscillator[oscillator][period] = in_g, row.line
        shown.append((row.number(axis_column), value, *oscillator))
    for oscillator, rows in by_oscillator.items():
        if list(rows) not in (sorted(rows), sorted(rows, reverse=True)):
            warn(
                f"{table.file}: the rows for {oscillator} are not in the order of their {axis}, "
                "and were sorted: check that none is mistyped"
            )
    return DesignSpectrum(
        name=Path(table.file).name,
        kind=kind.upper(),
        lines={
            oscillator: DesignLine(*np.array([(x, rows[x][0]) for x in sorted(rows)]).T)
            for oscillator, rows in by_oscillator.items()
        },
        header=[f"{axis.title()} ({_UNIT_OF_AXIS[axis]})", f"{kind.upper()} ({unit})"]
        + ["Damping (%)", "Component"],
        rows=[[*(f"{x:g}" for x in numbers), component] for *numbers, component in shown],
        assumed=assumed,
        title=shorten(" ".join(table.preamble).replace(table.delimiter, " "), 200),
    )


def _bad_header(table: Table, fault: str, axis: str = "period", kind: str = "sa") -> InputError:
    values = "PSV (cm/s)" if kind == "psv" else f"{kind.upper()} (g)"
    return InputError(
        f"{table.file}, row {table.header_line}: {fault}. Write a header such as "
        f'"{axis} ({_UNIT_OF_AXIS[axis]}),{values}"'
    )


def _column(table: Table, *names: str) -> tuple[str, str, str]:
    """Of the one column that has any of these names: that name, its unit, and its whole heading."""
    found = [(*name_and_unit(x), x) for x in table.columns if name_and_unit(x)[0] in names]
    written = [name.upper() if name in _KINDS else name for name in names]
    if len(found) != 1:
        count = "more than one column" if found else "no column"
        fault = f"there is {count} named {' or '.join(written)}"
        raise _bad_header(table, f"{fault}. {_SEVERAL}" if names == _KINDS else fault)
    return found[0]


def _optional_columns(table: Table, read: Sequence[str]) -> tuple[dict[str, str], str]:
    """The heading of each, and what is assumed for want of one."""
    names = {name_and_unit(each)[0] for each in table.columns}
    found = {name: _column(table, name)[2] for name in Oscillator._fields if name in names}
    unread = [x for x in table.columns if x and x not in (*read, *found.values())]
    unread += [f"number {number}" for number in table.unnamed_columns()]
    defaults = {"component": "horizontal", "damping": "at 5% damping"}
    assumed = " ".join(words for name, words in defaults.items() if name not in found)
    if unread and assumed:  # it may have been meant as one of them
        warn(
            f"{table.file}: the column {unread[0]} is not read, and the design spectrum is taken "
            f"to be {assumed}. {_SEVERAL}"
        )
    return found, assumed


def _oscillator(row: Row, columns: Mapping[str, str]) -> Oscillator:
    oscillator = Oscillator()
    if column := columns.get("damping"):
        without_sign = replace(row, cells={column: row.cells[column].removesuffix("%").strip()})
        oscillator = oscillator._replace(damping=without_sign.checked(column, _damping))
    if column := columns.get("component"):
        try:
            is_vertical = inputs.components(row.cells[column])
        except InputError as error:
            raise row.error(column, str(error)) from None
        oscillator = oscillator._replace(component="vertical" if is_vertical else "horizontal")
    return oscillator


def _damping(value: float) -> float:
    """Older designs have spectra at 0.5% and 1%, which the models do not give."""
    return value if 0.2 < value < 2 else inputs.model_damping(value)


def _period(row: Row, column: str, axis: str, kind: str) -> float:
    number = row.number(column)
    if number < 0 or (number == 0 and axis == "frequency"):
        raise row.error(column, f"{row.cells[column]} is not positive: give a {axis} above 0")
    if number == 0 and kind == "psv":
        raise row.error(column, "PSV has no value at the period 0: leave this row out, or give SA")
    return 1 / number if axis == "frequency" else number
