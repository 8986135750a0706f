"""How `coeffs_file` is found, and how it is stored with a calculation."""

import os
import re
from collections.abc import Iterable
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from ..files.coefficients import format_coefficients
from ..model.coefficients import CoefficientTable
from ..model.errors import InputError
from .plugin import plugins_in

_ARGUMENT = re.compile(r"""(coeffs_file\s*=\s*)(["'])(.*?)\2""")

folder: ContextVar[str] = ContextVar("folder of the logic tree", default="")


def locate(coeffs_file: str) -> Path:
    """The engine resolves the file of a GSIM that it loads itself, but not inside a wrapper."""
    path = Path(coeffs_file)
    return path if path.is_relative_to(folder.get()) else folder.get() / path


def relative_to(text: str, basedir: str) -> str:
    """From 3.25 the engine cuts an absolute path to its last part, and reads that file instead."""

    def rewrite(match: re.Match[str]) -> str:
        path = os.path.relpath(match[3], basedir or ".") if os.path.isabs(match[3]) else match[3]
        return (
            match[0]
            if path == match[3]
            else f"{match[1]}{match[2]}{Path(path).as_posix()}{match[2]}"
        )

    return _ARGUMENT.sub(rewrite, text)


def stored_tables(gsims: Iterable[Any]) -> dict[str, CoefficientTable]:
    """Each `coeffs_file`, under the bare name by which it is stored."""
    tables: dict[str, CoefficientTable] = {}
    for plugin in (plugin for gsim in gsims for plugin in plugins_in(gsim)):
        if table := plugin.own_table:
            name = table.source
            first = tables.setdefault(name, table)
            if first is not table and format_coefficients(first) != format_coefficients(table):
                raise InputError(
                    f"two different coeffs_file tables are named {name}, and the engine stores "
                    "them by name: rename one"
                )
    return tables


def store(gsims: Iterable[Any], branches: Any, attributes: dict[str, Any]) -> None:
    """Mend what the engine is about to store of a logic tree.

    It keeps a file's raw bytes, which fails for UTF-16 and code pages, and overlooks files
    inside wrappers. On loading, it writes each file back under its stored path, so a path
    that leads out of its scratch folder would overwrite the user's.
    """
    tables = stored_tables(gsims)

    def bare(match: re.Match[str]) -> str:
        name = Path(match[3]).name
        if name not in tables:
            return match[0]
        attributes.pop(f"coeffs_file:{match[3]}", None)
        return f"{match[1]}{match[2]}{name}{match[2]}"

    if tables:
        branches["uncertainty"] = [_ARGUMENT.sub(bare, text) for text in branches["uncertainty"]]
    for name, table in tables.items():
        attributes[f"coeffs_file:{name}"] = format_coefficients(table).encode("ascii", "replace")
