"""Spectra that are already computed: a column for each period, or a row for each."""

import re
from collections import Counter, defaultdict

import numpy as np

from ..files.table import Row, Table
from ..files.text import to_number
from ..model import inputs
from ..model.errors import InputError
from ..model.units import RELATION_OF, conversion
from .dataset import Dataset, assemble, refuse_unless_skipped
from .metadata import Metadata, MetadataReader

_WIDE_COLUMN = re.compile(r"([a-z]+)(?:\((.+)\)|_([\d.,]+))")
_NAME_COLUMNS = ("record", "file", "rsn")
DEFAULT_DAMPING = 5.0


def spectral_columns(table: Table, kind: str) -> list[tuple[str, str, float | None]]:
    """The columns that give `kind`: name, their own kind, and period if it is in the name."""
    for given in (each for each, relation in RELATION_OF.items() if relation == kind):
        if given.lower() in table.columns and "period" in table.columns:
            return [(given.lower(), given, None)]
        found: list[tuple[str, str, float | None]] = []
        for match in filter(None, map(_WIDE_COLUMN.fullmatch, table.columns)):
            if match[1] == given.lower():
                period = to_number((match[2] or match[3]).replace(",", "."))
                if period is None or period <= 0 or period in [each[2] for each in found]:
                    raise InputError(
                        f"{table.file}: column {match[0]} needs its own period above 0"
                    )
                found.append((match[0], given, period))
        if found:
            return found
    return []


def _ordinates(row: Row, columns: list[tuple[str, str, float | None]]) -> dict[float, float]:
    ordinates = {}
    for column, given, named_period in columns:
        if row.cells[column]:
            period = named_period or row.checked(
                "period", lambda t: inputs.positive("period", t, "s")
            )
            value = row.number(column)
            if value <= 0:
                raise row.error(column, f"{value:g} is not above 0: leave a missing value blank")
            ordinates[period] = value / float(conversion(given, np.array(period)))
    return ordinates


def read_spectra(table: Table, reader: MetadataReader, kind: str, skip_bad: bool) -> Dataset:
    columns = spectral_columns(table, kind)
    problems: list[InputError] = []
    records: dict[object, Metadata] = {}
    values: dict[object, dict[tuple[float, float], float]] = defaultdict(dict)
    seen: Counter[object] = Counter()
    for row in table.rows(problems):
        try:
            metadata, ordinates = reader.read(row), _ordinates(row, columns)
            damping = DEFAULT_DAMPING
            if "damping" in row.cells:
                damping = row.checked("damping", inputs.model_damping)
        except InputError as error:
            problems.append(error)
            continue
        # Rows that agree in all but damping and period are one record. A repeat of those too is
        # another record, such as the second horizontal at a station.
        identity = (repr(metadata), *(row.cells.get(name) for name in _NAME_COLUMNS))
        slot = (identity, damping, row.cells.get("period"))
        seen[slot] += 1
        records[identity, seen[slot]] = metadata
        values[identity, seen[slot]].update({(damping, t): y for t, y in ordinates.items()})
    refuse_unless_skipped(problems, skip_bad)

    cells = {cell for record in values.values() for cell in record}
    dampings, periods = (sorted({cell[axis] for cell in cells}) for axis in (0, 1))
    spectra = np.reshape(
        [[values[key].get((z, t), np.nan) for z in dampings for t in periods] for key in records],
        (len(records), len(dampings), len(periods)),
    )
    metadata_rows = list(records.values()) if cells else []
    axes = np.array(dampings), np.array(periods)
    return assemble(table.file, reader.scaling, *axes, {kind: spectra}, metadata_rows, problems)
