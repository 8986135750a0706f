"""Rewrite a site model in the one form that the engine reads, or say what is wrong with it.

Throughout, `our_columns` are those that our classes read, each with the name of one that does.
What they cannot read is added to the list `unreadable`. It is not refused here, since it may
belong to a site that they never meet.
"""

import csv
import logging
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from openquake.hazardlib import site
from pandas import DataFrame

from ...files.table import Row, Table, read_table
from ...files.text import decode_lines, read_bytes, to_number
from ...model.errors import InputError
from ...model.inputs import counted
from ...model.units import Rows, column_names
from ..gsim.sites import ADVICE_ON_COLUMN, UNREADABLE, UnreadableCell, clean_cell

_OTHER_NAMES = {"longitude": "lon", "long": "lon", "latitude": "lat"}
_HEADER_NAMES = ("lon", "lat", *_OTHER_NAMES, "vs30", "siteclass", "site_class")
_PANDAS_INDEX = re.compile(r"|unnamed:_\d+")  # the name of its column of row numbers may be empty


def is_xml(path: str | Path) -> bool:
    return str(path).endswith(".xml")


def engine_dtype(column: str) -> np.dtype:
    """How the engine holds a site parameter. Any other column is taken for a number."""
    return np.dtype(site.site_param_dt.get(column, float))  # type: ignore[call-overload]


def holds_valid_cells(sites: Rows, our_columns: Collection[str]) -> bool:
    """Whether the engine's own reading of a site model will do."""
    if not set(our_columns) <= set(column_names(sites)):
        return False
    return all(
        clean_cell(column, text)
        for column in our_columns
        for text in np.unique(sites[column]).astype(str)
    )


def check_quotes(path: str) -> None:
    """The engine reads on through a quote that is left open, and loses those sites."""
    if not is_xml(path) and any(
        line.count(b'"') % 2 for line in Path(path).read_bytes().splitlines()
    ):
        list(read_table(path, _HEADER_NAMES, repeats=True).rows(problems=[]))


def clean_copy(
    path: Path, folder: Path, our_columns: Mapping[str, str], unreadable: list[UnreadableCell]
) -> Path:
    """Write the copy into a new folder. A file that needs no copy is returned as it is."""
    folder.mkdir()
    if is_xml(path):
        return _copy_xml(path, folder / "sites.xml", our_columns, unreadable)
    first_line, *others = decode_lines(read_bytes(path), str(path))
    begins_with_header = to_number(re.split(r"[,;\s]", first_line.strip())[0]) is None
    if begins_with_header or any(line.lower().startswith("lon") for line in others):
        return _copy_csv(path, folder / "sites.csv", our_columns, unreadable)
    # These are bare coordinates, beside which the engine cannot leave a column blank.
    if lacking := _lacking(our_columns, (), path):
        raise InputError(f"{lacking[0].cause}: {ADVICE_ON_COLUMN[lacking[0].column]}")
    return path


def write_site_model(columns: Mapping[str, np.ndarray], path: Path) -> None:
    """Columns of the engine's array of sites, as a CSV file that it reads."""
    cells = {name: _as_written(values) for name, values in columns.items()}
    DataFrame(cells).to_csv(path, index=False, na_rep="nan")


def _as_written(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind == "S":
        return np.char.decode(values)
    return values.astype(int) if values.dtype.kind == "b" else values


def _engine_name(written: str) -> str | None:
    """The engine's name for a column, whatever its case and its spaces or underscores."""
    known = {name.lower().replace("_", ""): name for name in site.site_param_dt} | _OTHER_NAMES
    return known.get(re.sub(r"[\s_-]", "", written.lower()))


def _lacking(
    our_columns: Mapping[str, str], present: Collection[str | None], where: object
) -> list[UnreadableCell]:
    return [
        UnreadableCell(column, f"{reader} needs {column}, which {where} lacks")
        for column, reader in our_columns.items()
        if column not in present
    ]


def _our_cell(column: str, text: str) -> tuple[str, str]:
    """What the engine is to hold, and what is wrong with it, if anything."""
    if clean := clean_cell(column, text):
        return clean, ""
    cause = f"{column} = {text!r} is not known" if text.strip() else f"there is no {column}"
    if column == "mmi":  # the engine needs a number, and our classes refuse this one
        return "0", cause
    may_be_for_another_gsim = len(text.strip()) == 1
    return (text.strip() if may_be_for_another_gsim else UNREADABLE), cause


def _why_not_held(column: str, text: str) -> str:
    """The engine keeps a text of a site in a few bytes of ASCII."""
    dtype = engine_dtype(column)
    if dtype.kind != "S" or (text.isascii() and len(text) <= dtype.itemsize):
        return ""
    return (
        f"the engine cannot hold “{text}”: use at most {counted(dtype.itemsize, 'character')}, "
        "and only English letters, digits and signs"
    )


def _copy_csv(
    path: Path, copy: Path, our_columns: Mapping[str, str], unreadable: list[UnreadableCell]
) -> Path:
    table = read_table(path, _HEADER_NAMES)
    if count := table.commented_rows():
        logging.warning("%s: left out %s with # in front", path, counted(count, "row"))
    written_as = _engine_columns(table)
    lacking = _lacking(our_columns, written_as, path)
    unreadable += lacking
    blanks = {each.column: _our_cell(each.column, "")[0] for each in lacking}

    def cell(row: Row, name: str) -> str:
        if name in our_columns:
            text, cause = _our_cell(name, row.cells[written_as[name]])
            if cause:
                lon, lat = row.number(written_as["lon"]), row.number(written_as["lat"])
                where = f"{path}, row {row.line}"
                unreadable.append(UnreadableCell(name, f"{where}: {cause}", lon, lat))
            return text
        if engine_dtype(name).kind == "f":
            return repr(row.number(written_as[name]))
        if problem := _why_not_held(name, text := row.cells[written_as[name]]):
            raise row.error(name, problem)
        return text

    with copy.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*written_as, *blanks])
        for row in table.rows():
            writer.writerow([*(cell(row, name) for name in written_as), *blanks.values()])
    return copy


def _engine_columns(table: Table) -> dict[str, str]:
    """The table's own name for each of the engine's site parameters that it has."""
    names = {x: _engine_name(x) for x in table.columns if not _PANDAS_INDEX.fullmatch(x)}
    for name in ("lon", "lat", *filter(None, names.values())):
        spellings = [written for written in names if names[written] == name]
        table.first_of(*(spellings or [name]))  # refuses a column that is missing, or there twice
    for written, engine_name in names.items():
        if engine_name is None:
            _pass_over(table, written)
    return {name: written for written, name in names.items() if name}


def _pass_over(table: Table, column: str) -> None:
    """A column of remarks can go. One of numbers may be a site parameter that is misspelt."""
    unknown = f"{table.file}: the engine has no site parameter {column!r}"
    cells = [row.cells[column] for row in table.rows() if row.cells[column]]
    if cells and all(to_number(cell, "," in cell) is not None for cell in cells):
        raise InputError(f"{unknown}: correct the name of that column, or remove it")
    logging.warning("%s, so that column is not read", unknown)


def _copy_xml(
    path: Path, copy: Path, our_columns: Mapping[str, str], unreadable: list[UnreadableCell]
) -> Path:
    try:
        tree = ElementTree.parse(path)
    except ElementTree.ParseError:
        return path  # the engine says where it is broken
    for number, node in enumerate(tree.iterfind(".//{*}site"), 1):
        written_as = {_engine_name(key): key for key in node.attrib}
        for name, text in node.items():  # here the engine cuts a long text, and goes on
            if not (text.isascii() or _engine_name(name) in our_columns):
                problem = _why_not_held(name, text) or f"“{text}” is not a number"
                raise InputError(f"{path}, site {number}, {name}: {problem}")
        lon, lat = (to_number(node.get(side, "")) or 0.0 for side in ("lon", "lat"))
        lacking = _lacking(our_columns, written_as, f"site {number} of {path}")
        unreadable += [each._replace(lon=lon, lat=lat) for each in lacking]
        for column in our_columns:
            is_present = column in written_as
            text, cause = _our_cell(
                column, node.attrib.pop(written_as[column]) if is_present else ""
            )
            node.set(column, text)
            if cause and is_present:
                where = f"{path}, site {number}"
                unreadable.append(UnreadableCell(column, f"{where}: {cause}", lon, lat))
    tree.write(copy, encoding="utf-8")
    return copy
