"""Spectra as a table with a row for each period and a column for each curve.

pandas is imported late, because every command imports this module and most do not need it.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from ..model.units import Array

if TYPE_CHECKING:
    from pandas import DataFrame


class Column(NamedTuple):
    labels: Sequence[str]  # every column has as many, in one order; some may be empty
    cells: Array | Sequence[str]  # one for each period


def split_labels(labels: Sequence[Sequence[str]]) -> tuple[list[str], list[list[str]]]:
    """The labels that all curves share, and for each curve those that set it apart."""
    varies = [len(set(each)) > 1 for each in zip(*labels, strict=True)]
    shared = [word for word, v in zip(labels[0], varies, strict=True) if word and not v]
    return shared, [[word for word, v in zip(row, varies, strict=True) if v] for row in labels]


def with_full_names(periods: Array, columns: Sequence[Column]) -> "DataFrame":
    """For a file: the name of a column says all that is known of its curve."""
    from pandas import DataFrame

    named = {" | ".join(filter(None, each.labels)): each.cells for each in columns}
    return DataFrame({"period": periods} | named)


def with_stacked_names(periods: Array, columns: Sequence[Column]) -> tuple[list[str], "DataFrame"]:
    """For people: the labels that the curves share, and a header row for each that varies."""
    from pandas import DataFrame

    shared, own = split_labels([each.labels for each in columns])
    names = [tuple(words) or ("value",) for words in own]
    first = (*[""] * (len(names[0]) - 1), "period (s)")
    cells = {name: each.cells for name, each in zip(names, columns, strict=True)}
    return shared, DataFrame({first: [f"{period:g}" for period in periods]} | cells)
