"""How a class finds its `coeffs_file`.

A GSIM is not told where its logic tree lies. The patches that see that folder leave it here.
"""

import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TypeVar

from ...files.coeffs_file import FittedTable, TableSource, as_table, format_coefficients
from ...model.coefficients import CoefficientTable, Scaling
from ...model.errors import InputError
from ...runtime.engine_types import GMPE
from .branches import plugins_in

Value = TypeVar("Value")

_folder: ContextVar[str] = ContextVar("folder of the logic tree", default="")
_loaded: ContextVar[dict[str, CoefficientTable] | None] = ContextVar("tables", default=None)


def load_table(coeffs_file: TableSource, kind: str, scaling: Scaling) -> CoefficientTable:
    """Read the user's table, and log the notes that a refit left in it."""
    if not isinstance(coeffs_file, FittedTable):
        path, folder = Path(str(coeffs_file)), _folder.get()
        if table := (_loaded.get() or {}).get(path.name):
            return table
        # The engine resolves the file of a GSIM that it loads itself, but not inside a wrapper.
        coeffs_file = os.path.normpath(path if path.is_relative_to(folder) else folder / path)
    table = as_table(coeffs_file, kind, scaling)
    for note in table.stated("note"):
        logging.warning("%s has the note “%s”", table.source, note)
    return table


def looking_in(folder: str) -> AbstractContextManager[None]:
    """Inside this block, a relative `coeffs_file` is looked for in this folder."""
    return _setting(_folder, folder)


def reusing_tables_of(gsims: Iterable[GMPE]) -> AbstractContextManager[None]:
    """For GSIMs that the engine builds anew from these, when it no longer knows their folder."""
    return _setting(_loaded, tables_by_name(gsims))


def tables_by_name(gsims: Iterable[GMPE]) -> dict[str, CoefficientTable]:
    """Each `coeffs_file`, under the bare name by which it is stored. A clash is refused."""
    tables: dict[str, CoefficientTable] = {}
    for plugin in plugins_in(*gsims):
        if table := plugin.own_table:
            name = table.source
            first = tables.setdefault(name, table)
            if first is not table and format_coefficients(first) != format_coefficients(table):
                raise InputError(
                    f"two different coeffs_file tables are named {name}, and the engine stores "
                    "them by name: rename one"
                )
    return tables


@contextmanager
def _setting(variable: ContextVar[Value], value: Value) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)
