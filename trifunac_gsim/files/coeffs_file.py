"""The format of `coeffs_file`."""

import re
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Protocol, runtime_checkable

import numpy as np

from ..model import inputs
from ..model.coefficients import (
    COLUMNS,
    NODES,
    PRINTED_AS,
    SIGN,
    CoefficientTable,
    Scaling,
    period_from_log10,
)
from ..model.data_range import ONLY_SITE_CLASS, REPI_AT_MAG, stated_ranges
from ..model.errors import InputError, SuspectDataWarning, warn
from ..model.relation import Relation
from ..model.slips import likely_slips
from ..model.trifunac_anderson import magnitude_limits
from ..model.units import Array
from .output import comment_line
from .table import Row, Table, read_table

FORMAT_VERSION = 1

MAX_ROWS = 50_000  # the published tables have 55

_PLAUSIBLE_FACTOR = 10
_EQUATION = {"magnitude": "(1)", "intensity": "(2)"}
_HEADER_LINE = re.compile(r"""[\s"]*#\s*(\w+):\s*(.*?)[\s,;"|]*$""")
_RANGE = re.compile(r"\d+(\.\d+)? to \d+(\.\d+)?")


@runtime_checkable
class FittedTable(Protocol):
    """What a `Refit` has, to stand in for the file that it would save."""

    @property
    def kind(self) -> str: ...

    @property
    def table(self) -> CoefficientTable: ...


TableSource = str | PathLike[str] | FittedTable


def as_table(source: TableSource, kind: str, scaling: Scaling) -> CoefficientTable:
    """A user's table for the PSV, SA or SV relation, from a file or from a refit."""
    if isinstance(source, str | PathLike):
        table = read_coefficients(Path(source), kind, scaling)
        _warn_if_implausible(table, kind)
        return table
    if not isinstance(source, FittedTable):
        raise InputError(f"coeffs_file is a {type(source).__name__}: give a path or a Refit")
    if (source.kind, source.table.scaling) != (kind, scaling):
        raise InputError(
            f"the refit is of {source.kind} by {source.table.scaling}, not of {kind} by {scaling}: "
            "use it for what it was fitted to, or fit again"
        )
    return replace(source.table, source=repr(source))


def _warn_if_implausible(table: CoefficientTable, kind: str) -> None:
    """A table of another kind or unit is far from the 1978 model, even amid its own data."""
    periods = table.periods[(table.periods >= NODES[0]) & (table.periods <= NODES[-1])]
    if not periods.size:
        return
    periods = periods[:: 1 + len(periods) // 100]  # enough to judge by
    amid = {"mag": 6.5, "repi": 30.0, "mmi": 7.0}  # unless the table states the range of its data
    amid |= {name: float(np.mean(ends)) for name, ends in stated_ranges(table).items()}
    mag, repi, mmi = (np.array([value]) for value in amid.values())

    def mean_ln(own_table: CoefficientTable | None, damping: float) -> Array:
        relation = Relation(kind, table.scaling, damping, own_table)
        ordinates = relation.ordinates([(kind, period) for period in periods])
        if table.scaling == "magnitude":
            return ordinates.mean_by_magnitude(mag, repi, s=1, v=0)
        return ordinates.mean_by_intensity(mmi, s=1, v=0)

    middle_damping = table.dampings[len(table.dampings) // 2]
    ratio = float(np.exp(np.median(mean_ln(table, middle_damping) - mean_ln(None, 5))))
    if not 1 / _PLAUSIBLE_FACTOR < ratio < _PLAUSIBLE_FACTOR:
        warn(
            f"{table.source} gives {ratio:.3g} times the {kind} of the 1978 model: check that it "
            f"is a table of {kind}, in {'g' if kind == 'SA' else 'in/s'}",
            SuspectDataWarning,
        )


def read_coefficients(path: str | Path, kind: str, scaling: Scaling) -> CoefficientTable:
    """Read a user's table for the PSV, SA or SV relation."""
    table = read_table(path, ("damping", "period", "log10_period", *COLUMNS["magnitude"]))
    header = _header(table, kind, scaling)
    columns = {
        name: table.first_of(name, *PRINTED_AS.get(name, ())[:1]) for name in COLUMNS[scaling]
    }
    table.first_of("damping")
    period_column = table.first_of("period", "log10_period")

    cells: dict[tuple[float, float], dict[str, float]] = {}
    lines: dict[tuple[float, float], int] = {}
    if sum(bool(line.strip(" ,;\t")) for line in table.lines) > MAX_ROWS:
        raise InputError(f"{path} is past the limit of {MAX_ROWS:,} rows: keep fewer periods")
    table.warn_of_commented_rows()
    for row in table.rows():
        key = (row.checked("damping", inputs.model_damping), _period(row, period_column))
        if key in cells:
            raise row.error(
                period_column,
                f"a duplicate of row {lines[key]} (damping {key[0]:g}, period {key[1]:g} s): "
                "keep one of them",
            )
        cells[key], lines[key] = _coefficients(row, columns, scaling), row.line

    dampings, periods = (np.unique(axis) for axis in zip(*cells, strict=True))
    for damping in dampings:
        for period in periods:
            if (damping, period) not in cells:
                line = min(line for key, line in lines.items() if key[1] == period)
                raise InputError(
                    f"{path}, column {period_column}: a gap at damping {damping:g}, period "
                    f"{period:g} s; row {line} has that period, so every damping needs a row for it"
                )
    values = {
        name: np.array(
            [[cells[damping, period][name] for period in periods] for damping in dampings]
        )
        for name in columns
    }
    found = CoefficientTable(
        scaling, dampings, periods, values, Path(path).name, header, table.text
    )
    if len(dampings) == 1:  # with several, a wrong period leaves a gap
        _warn_of_misplaced_period(table, period_column, lines)
    for slip in likely_slips(found):
        warn(
            f"{found.source}, row {lines[slip.damping, slip.period]} (damping {slip.damping:g}, "
            f"period {slip.period:.3g} s) {slip.effect}: compare it with the original, and look "
            f"first at the column {columns[slip.column]}",
            SuspectDataWarning,
        )
    return found


def _warn_of_misplaced_period(
    table: Table, column: str, lines: dict[tuple[float, float], int]
) -> None:
    """In a table that is otherwise sorted, one step back shows a slip, such as a lost sign."""
    rises, numbers = np.diff([period for _, period in lines]) > 0, list(lines.values())
    against = np.flatnonzero(rises != (rises.sum() > len(rises) / 2))
    if len(against) == 1 and len(rises) > 2:
        warn(
            f"{Path(table.file).name}, rows {numbers[against[0]]} and {numbers[against[0] + 1]} "
            f"break the order of the periods: compare their {column} with the original",
            SuspectDataWarning,
        )


def format_coefficients(table: CoefficientTable) -> str:
    """The table as `read_coefficients` takes it, to the last digit."""
    names = COLUMNS[table.scaling]
    lines = [comment_line(f"{key}: {text}") for key, text in table.header]
    lines.append(",".join(("damping", "period", *names)))
    for row, damping in enumerate(table.dampings):
        for column, period in enumerate(table.periods):
            values: Iterable[float] = (table.values[name][row, column] for name in names)
            lines.append(",".join(repr(float(value)) for value in (damping, period, *values)))
    return "\n".join(lines) + "\n"


def _header(table: Table, kind: str, scaling: Scaling) -> list[tuple[str, str]]:
    """The "# key: text" lines above the table. A table for something else is refused."""
    matches = (_HEADER_LINE.match(line) for line in table.preamble)
    header = [(match[1].lower(), match[2]) for match in matches if match]
    for key, text in header:
        if key == "kind" and text.upper() != kind:
            raise InputError(
                f"{table.file} holds {text} coefficients, not {kind}: use it with {text}"
            )
        if key == "format" and text != str(FORMAT_VERSION):
            raise InputError(f"{table.file} is in format {text}: upgrade trifunac-gsim to read it")
        if key in ("mag_range", "repi_range", "mmi_range") and not _RANGE.fullmatch(text):
            raise InputError(f"{table.file}: write {key} as two numbers, such as 5 to 7.5")
        if key == REPI_AT_MAG and not re.fullmatch(rf"\d+(\.\d+)? at {_RANGE.pattern}", text):
            raise InputError(f"{table.file}: write {key} as three numbers, such as 7.5 at 20 to 90")
        if key == ONLY_SITE_CLASS and text not in ("0", "1", "2"):
            raise InputError(f"{table.file}: write {key} as 0, 1 or 2")
    if scaling == "intensity" and {"f", "10f", "g", "1000g"} & set(table.columns):
        raise InputError(
            f"{table.file} has the columns f and g of equation (1): use it with magnitude and "
            "distance, or give a table of equation (2)"
        )
    return header


def _period(row: Row, column: str) -> float:
    """In s, from either a period or its logarithm."""
    value = row.number(column)
    period = value if column == "period" else period_from_log10(min(value, 3))
    if not 0.001 <= period <= 100:
        raise row.error(
            column,
            f"{value:g} is not a period from 0.001 to 100 s: seconds go under period, "
            "their logarithms under log10_period",
        )
    return period


def _coefficients(row: Row, columns: dict[str, str], scaling: Scaling) -> dict[str, float]:
    """Those of one row. A sign or a size that shows a slip is refused."""
    values = {
        name: row.number(column) / (1 if column == name else PRINTED_AS[name][1])
        for name, column in columns.items()
    }
    sign = "negative" if SIGN[scaling] < 0 else "positive"
    rules = [
        ("a", SIGN[scaling] * values["a"] > 0, f"a is {sign} in equation {_EQUATION[scaling]}"),
        ("alpha", values["alpha"] > 0, "alpha is positive"),
        ("n", 1 <= values["n"] <= 1e6, "N counts peaks, from 1 to a million"),
    ]
    if scaling == "magnitude":
        b, f = values["b"], values["f"]
        saturates_late = f <= 0 or magnitude_limits(b, f)[1] > 3
        rules += [
            ("f", f >= 0, "f is positive, or 0 for no curvature"),
            ("b", saturates_late or b < 0, "it puts M_max under 3; b is negative in Table II"),
            ("f", saturates_late, "it puts M_max under 3; if this is 10f, name the column 10f"),
            ("g", abs(values["g"]) < 0.05, "g is per km; if this is 1000g, name the column 1000g"),
        ]
    for name, holds, rule in rules:
        if not holds:
            raise row.error(columns[name], f"{row.cells[columns[name]]} cannot be right: {rule}")
    return values
