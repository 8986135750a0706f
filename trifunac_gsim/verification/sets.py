"""`tables.toml`, which says how to build the GSIM for each set of tables."""

import os
import tomllib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from ..files.text import decode_lines, read_bytes
from ..model.errors import InputError
from ..runtime.engine_types import GsimTable
from .stored_job import StoredJob, read_stored_job

INDEX = "tables.toml"
SECTIONS = ("table", "probabilities")

_KEYS = {"gsim": str, "arguments": dict, "files": list, "origin": str}


class Entry(NamedTuple):
    """One file, and what its index says of it."""

    path: Path
    model: GsimTable | None = None  # the class's name, with its arguments
    origin: str = ""
    folder: Path = Path()  # to which the files among the arguments are relative


def entries_of(paths: Iterable[Path], use_index: bool) -> list[Entry | StoredJob]:
    """Each path is a table, an index, or a folder with either."""
    entries: list[Entry | StoredJob] = []
    for path in paths:
        if path.is_dir():
            entries += _entries_in(path, use_index)
        elif path.suffix.lower() == ".toml":
            entries += read_index(path)
        else:
            entries.append(_listed(path) if use_index else Entry(path))
    return entries


def _entries_in(folder: Path, use_index: bool) -> list[Entry | StoredJob]:
    """What the folder's index lists, and any other table in it."""
    listed = read_index(folder / INDEX) if (folder / INDEX).is_file() else []
    known = {entry.path for entry in listed} | {
        folder / name
        for entry in listed
        if isinstance(entry, Entry)
        for name in _coeffs_files(entry.model or {})
    }
    others = sorted(p for p in folder.iterdir() if p.suffix.lower() == ".csv" and p not in known)
    if not listed and not others:
        raise InputError(f"{folder} holds no {INDEX} and no CSV file: check the folder")
    return listed + entries_of(others, use_index)


def _coeffs_files(table: GsimTable) -> Iterator[str]:
    """Also inside wrappers."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _coeffs_files(value)
        elif key == "coeffs_file":
            yield str(value)


def _listed(path: Path) -> Entry:
    """The table as an index in its folder, or in the folder above, lists it."""
    table = Path(os.path.abspath(path))  # a link goes by its own place, as in a job
    indexes = (folder / INDEX for folder in table.parents[:2])
    listed = (entry for index in indexes if index.is_file() for entry in read_index(index))
    same = (x for x in listed if isinstance(x, Entry) and os.path.abspath(x.path) == str(table))
    return next(same, Entry(path))


def read_index(path: Path) -> list[Entry | StoredJob]:
    """An entry for each file of each set, or the one job of a job's baseline."""
    try:
        index = tomllib.loads("\n".join(decode_lines(read_bytes(path), str(path))))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML ({error}): mend that line") from None
    if index.keys() == {"job"}:
        return [read_stored_job(index["job"], path)]
    form = 'begin each set with [[table]], and give it gsim = "Name" and files = ["a.csv"]'
    if not index or index.keys() - set(SECTIONS):
        raise InputError(f"{path} is not a list of sets of tables: {form}")
    entries: list[Entry | StoredJob] = []
    for sets in index.values():
        for number, each in enumerate(sets, 1):
            if not _is_a_set(each):
                odd = [key for key in each if key not in _KEYS] if isinstance(each, dict) else []
                fault = f"has the unknown key {odd[0]}" if odd else "cannot be read"
                raise InputError(
                    f"{path}, set {number} {fault}: {form}; it may also have "
                    'arguments = {damping = 2} and origin = "text"'
                )
            model = {each["gsim"]: each.get("arguments", {})}
            origin = each.get("origin", "")
            entries += [
                Entry(path.parent / name, model, origin, path.parent) for name in each["files"]
            ]
    return entries


def _is_a_set(each: object) -> bool:
    """Whether it has a gsim and files, and only known keys with values of the right types."""
    return (
        isinstance(each, dict)
        and all(isinstance(value, _KEYS.get(key, ())) for key, value in each.items())
        and bool(each.get("gsim") and each.get("files"))
        and all(isinstance(name, str) for name in each["files"])
    )
