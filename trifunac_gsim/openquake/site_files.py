"""Rewrite a site model in the one form that the engine reads, or say what is wrong with it."""

import csv
import logging
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from openquake.hazardlib import site

from ..files.table import Row, Table, read_table
from ..files.text import decode_lines, read_bytes, to_number
from ..model.errors import InputError
from .sites import WAYS, clean_cell

_OTHER_NAMES = {"longitude": "lon", "long": "lon", "latitude": "lat"}
_ROW_NUMBERS = re.compile(r"|unnamed:_\d+")  # the index that pandas writes


def is_xml(path: str | Path) -> bool:
    return str(path).endswith(".xml")


def _engine_name(written: str) -> str | None:
    """The engine's name for a column, whatever its case and its spaces or underscores."""
    known = {name.lower().replace("_", ""): name for name in site.site_param_dt} | _OTHER_NAMES
    return known.get(re.sub(r"[\s_-]", "", written.lower()))


def holds_valid_cells(sites: Any, columns: Collection[str]) -> bool:
    cells = ((column, cell) for column in columns for cell in np.unique(sites[column]).astype(str))
    return all(clean_cell(column, cell) for column, cell in cells)


def clean_copy(path: Path, folder: Path, columns: dict[str, str], every_row: bool) -> Path:
    """`columns` are those that our classes read, each with the name of one that does."""
    folder.mkdir()
    if is_xml(path):
        return _copy_xml(path, folder / "sites.xml", columns, every_row)
    first_line = decode_lines(read_bytes(path), str(path))[0]
    if to_number(re.split(r"[,;\s]", first_line.strip())[0]) is not None:  # bare coordinates
        _require(columns, (), path)
        return path
    return _copy_csv(path, folder / "sites.csv", columns, every_row)


def _require(columns: dict[str, str], found: Collection[str | None], path: object) -> None:
    for column, name in columns.items():
        if column not in found:
            raise InputError(f"{name} needs {column}, which {path} lacks: {WAYS[column]}")


def _our_cell(column: str, text: str, every_row: bool) -> str:
    if clean := clean_cell(column, text):
        return clean
    if not every_row and len(text.strip()) <= 1:  # the GSIM refuses it if it is used
        return text.strip() if column != "mmi" else "0"
    found = f"{column} = {text!r} is not known" if text.strip() else f"there is no {column}"
    raise InputError(f"{found}: {WAYS[column]}")


def _pass_over(table: Table, column: str) -> None:
    """A column of remarks can go. One of numbers may be a site parameter that is misspelt."""
    unknown = f"{table.file}: the engine has no site parameter {column!r}"
    cells = [row.cells[column] for row in table.rows() if row.cells[column]]
    if cells and all(to_number(cell, "," in cell) is not None for cell in cells):
        raise InputError(f"{unknown}: correct the name of that column, or remove it")
    logging.warning("%s, so that column is not read", unknown)


def _copy_csv(path: Path, copy: Path, columns: dict[str, str], every_row: bool) -> Path:
    table = read_table(path, ("lon", "lat", *_OTHER_NAMES, "vs30", "siteclass", "site_class"))
    names = {each: _engine_name(each) for each in table.columns if not _ROW_NUMBERS.fullmatch(each)}
    _require(columns, names.values(), path)
    for name in ("lon", "lat", *filter(None, names.values())):
        table.first_of(*[written for written in names if names[written] == name] or [name])
    for written in [each for each in names if not names[each]]:
        _pass_over(table, written)
        del names[written]

    def cell(row: Row, written: str, name: Any) -> str:
        if name in columns:
            try:
                return _our_cell(name, row.cells[written], every_row)
            except InputError as error:
                raise InputError(f"{path}, row {row.line}: {error}") from None
        if np.dtype(site.site_param_dt[name]).kind == "f":
            return repr(row.number(written))
        return row.cells[written]

    with copy.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(names.values())
        writer.writerows([cell(row, *pair) for pair in names.items()] for row in table.rows())
    return copy


def _copy_xml(path: Path, copy: Path, columns: dict[str, str], every_row: bool) -> Path:
    try:
        tree = ElementTree.parse(path)
    except ElementTree.ParseError:
        return path  # the engine says where it is broken
    for number, node in enumerate(tree.iterfind(".//{*}site"), 1):
        ours = {_engine_name(key): key for key in node.attrib if _engine_name(key) in columns}
        _require(columns, ours, f"site {number} of {path}")
        for column in columns:
            try:
                node.set(column, _our_cell(column, node.attrib.pop(ours[column]), every_row))
            except InputError as error:
                raise InputError(f"{path}, site {number}: {error}") from None
    tree.write(copy, encoding="utf-8")
    return copy
