"""Check GSIMs against verification tables."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ..files.table import Row, Table, read_table
from ..installation import require_engine, shipped_folder
from ..model import inputs
from ..model.errors import InputError
from . import evaluation
from .evaluation import RESULT_TYPES
from .sets import Entry, entries_of
from .table_contents import (
    cases_of,
    completed,
    imt_named,
    model_by_name,
    names_ours,
    result_columns,
)


class _Default(float):
    """A tolerance that the user did not choose."""


TOLERANCE_PERCENT = _Default(0.01)
OTHER_GSIMS_TOLERANCE_PERCENT = 0.1  # their tables often come from rounded coefficients
# The engine keeps probabilities in single precision, and ours are interpolated in tables.
PROBABILITY_TOLERANCE_PERCENT = 0.1

_HEADER_NAMES = ("result_type", "damping", "rup_mag", "dist_repi", "site_siteclass", "probability")


class _Cell(NamedTuple):
    row: int
    imt: str
    expected: float
    computed: float

    @property
    def percent(self) -> float:
        if self.computed == self.expected:
            return 0.0
        if self.expected == 0 or math.isnan(self.computed):
            return math.inf
        return 100 * abs(self.computed / self.expected - 1)


@dataclass(frozen=True, repr=False)
class Verdict:
    """The largest discrepancy of one table, as `verify` returns it.

    Attributes
    ----------
    table : str
        The name of the file.
    values : int
        How many were compared.
    discrepancy_percent : float
    row, imt : int, str
        Where the largest discrepancy is.
    expected, computed : float
        The two values there.
    passed : bool
    origin : str
        Where the expected values come from, if a tables.toml says so.
    tolerance : float
        The one that was applied, in percent.
    """

    table: str
    values: int
    discrepancy_percent: float
    row: int
    imt: str
    expected: float
    computed: float
    passed: bool
    origin: str = ""
    tolerance: float = 0.01

    def __repr__(self) -> str:
        outcome = "passed" if self.passed else f"FAILED at row {self.row}, {self.imt}"
        return f"<Verdict: {self.table} {outcome}, {self.discrepancy_percent:.2g}% apart at most>"


def verify(
    tables: str | Path | Iterable[str | Path] = (),
    gsim: str | None = None,
    tolerance: float = TOLERANCE_PERCENT,
) -> list[Verdict]:
    """Check GSIMs against verification tables, through the engine.

    Parameters
    ----------
    tables : path, or several
        Tables in the engine's CSV format, a tables.toml that lists some, or a folder of either.
        By default those that ship with the package, which hold Rayleigh probabilities too.
    gsim : str, optional
        Any GSIM of the engine, with its arguments, as in a logic tree. By default tables.toml
        says, or else each table's name begins with one of our classes. Our classes take from the
        columns the arguments that are not given.
    tolerance : float
        In percent. By default 0.01 for our classes and 0.1 for other GSIMs. That of
        probabilities is at least 0.1.

    Returns
    -------
    list of Verdict
        One for each table.

    Examples
    --------
    >>> all(verdict.passed for verdict in verify())
    True
    """
    require_engine()
    if not isinstance(tolerance, _Default):
        tolerance = inputs.single("tolerance", inputs.positive("tolerance", tolerance, "percent"))
    paths = [Path(each) for each in ([tables] if isinstance(tables, str | Path) else tables)]
    if gsim and not paths:
        raise InputError("the shipped tables name their own GSIMs: give tables to go with `gsim`")
    entries = entries_of(paths or [shipped_folder("verification_tables")], use_index=not gsim)
    model = evaluation.parse_model(gsim) if gsim else None
    return [_verify_table(entry, model, tolerance) for entry in entries]


def _verify_table(entry: Entry, model: dict[str, Any] | None, tolerance: float) -> Verdict:
    table = read_table(entry.path, _HEADER_NAMES)
    folder = Path() if model else entry.folder
    model = model or entry.model or model_by_name(table)
    if isinstance(tolerance, _Default) and not names_ours(model):
        tolerance = OTHER_GSIMS_TOLERANCE_PERCENT
    compare = _moments
    if table.first_of("result_type", "probability") == "probability":
        compare, tolerance = _probabilities, max(tolerance, PROBABILITY_TOLERANCE_PERCENT)
    by_damping = defaultdict(list)  # the tables of release 0.1.0 mix dampings
    for row in table.rows():
        by_damping[row.cells.get("damping")].append(row)
    cells: list[_Cell] = []
    for rows in by_damping.values():
        cells += compare(evaluation.build_gsim(completed(model, table, rows), folder), table, rows)
    worst = max(cells, key=lambda cell: cell.percent)
    outcome = worst.percent <= tolerance, entry.origin, float(tolerance)
    return Verdict(entry.path.name, len(cells), worst.percent, *worst, *outcome)


def _moments(gsim: Any, table: Table, rows: Sequence[Row]) -> Iterator[_Cell]:
    imts, cases = result_columns(table, gsim), cases_of(table, rows, gsim)
    mags = [case["rup_mag"] for case in cases if "rup_mag" in case]
    try:
        found = evaluation.results(evaluation.context_maker(gsim, [*imts.values()], mags), cases)
    except Exception as error:  # other GSIMs raise many kinds, as for a period that they lack
        cause = str(error).split(": remove that IMT")[0].split(": ask for SA(T)")[0]
        raise InputError(
            f"{type(gsim).__name__} cannot compute {table.file} ({cause}): check that the table "
            "is for this GSIM"
        ) from None
    for index, row in enumerate(rows):
        kind = row.cells["result_type"].upper()
        if kind not in RESULT_TYPES:
            raise row.error("result_type", f"{kind!r} is not one of {', '.join(RESULT_TYPES)}")
        for column, imt in imts.items():
            computed = float(found[imt][RESULT_TYPES.index(kind), index])
            yield _Cell(row.line, imt, row.number(column), computed)


def _probabilities(gsim: Any, table: Table, rows: Sequence[Row]) -> Iterator[_Cell]:
    for column in ("rup_mag", "imt", "level", "truncation_level"):
        table.first_of(column)
    for row, case in zip(rows, cases_of(table, rows, gsim), strict=True):
        if not (imt := imt_named(row.cells["imt"], gsim)):
            raise row.error("imt", f"{row.cells['imt']!r} is no IMT: write it as SA(1.0)")
        level = row.checked("level", lambda value: inputs.positive("level", value, "its unit"))
        computed = evaluation.probability(gsim, case, imt, level, row.number("truncation_level"))
        yield _Cell(row.line, imt, row.number("probability"), computed)
