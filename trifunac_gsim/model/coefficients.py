"""Coefficient tables of equations (1) and (2), published or the user's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Literal

import numpy as np

from .datafiles import read_rows
from .trifunac_anderson import Coefficients
from .units import Array

Scaling = Literal["magnitude", "intensity"]

# The report prints log10 T to three decimals; these are the periods that it rounded.
NODES = 0.04 * 187.5 ** (np.arange(11) / 10)
DAMPINGS = np.array([0.0, 2.0, 5.0, 10.0, 20.0])

COLUMNS: dict[Scaling, tuple[str, ...]] = {
    "magnitude": ("a", "b", "c", "d", "e", "f", "g", "alpha", "beta", "n"),
    "intensity": ("a", "b", "c", "d", "e", "alpha", "beta", "n"),
}
PRINTED_AS = {"f": ("10f", 10.0), "g": ("1000g", 1000.0)}

# Equation (1) subtracts its terms and equation (2) adds them.
SIGN: dict[Scaling, int] = {"magnitude": -1, "intensity": 1}


@dataclass(frozen=True, eq=False, repr=False)
class CoefficientTable:
    """`values[name]` has a row for each damping and a column for each period."""

    scaling: Scaling
    dampings: Array
    periods: Array
    values: Mapping[str, Array]
    source: str
    header: Sequence[tuple[str, str]] = field(default=())
    text: str = ""  # of the file, if it was read from one

    def __repr__(self) -> str:
        shape = f"{len(self.dampings)} by {len(self.periods)} dampings and periods"
        return f"<CoefficientTable: {self.source}, values of {', '.join(self.values)}, {shape}>"

    def cell(self, row: int, column: int) -> Coefficients:
        return Coefficients(**{name: float(v[row, column]) for name, v in self.values.items()})

    def stated(self, key: str) -> list[str]:
        """What the table's header says under `key`."""
        return [text for name, text in self.header if name == key]


def period_from_log10(log10_period: float) -> float:
    """The period of a printed log10 T: the node itself, where it is a node rounded."""
    nearest = NODES[np.argmin(np.abs(np.log10(NODES) - log10_period))]
    rounds_to_it = abs(np.log10(nearest) - log10_period) < 6e-4
    return float(nearest) if rounds_to_it else 10**log10_period


def _apply_errata(rows: list[dict[str, str]]) -> None:
    """Correct the two misprints of Table IV. The data file itself stays as printed."""
    by_cell = {(row["damping"], row["log10_period"]): row for row in rows}
    for erratum in read_rows("table_4_errata.csv"):
        row = by_cell[erratum["damping"], erratum["log10_period"]]
        if row[erratum["column"]] != erratum["printed"]:
            raise RuntimeError(f"Table IV no longer holds the misprint {erratum['printed']}")
        row[erratum["column"]] = erratum["corrected"]


@cache
def published(scaling: Scaling) -> CoefficientTable:
    """Table II, or Table IV with its errata."""
    if scaling == "magnitude":
        rows = read_rows("table_2_magnitude.csv")
    else:
        rows = read_rows("table_4_intensity.csv")
        _apply_errata(rows)
    values = {}
    for name in COLUMNS[scaling]:
        column, factor = PRINTED_AS.get(name, (name, 1.0))
        cells = np.array([float(row[column]) / factor for row in rows])
        values[name] = cells.reshape(len(DAMPINGS), len(NODES))
    return CoefficientTable(scaling, DAMPINGS, NODES, values, "the 1978 model")
