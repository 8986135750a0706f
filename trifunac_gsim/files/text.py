"""From bytes to lines and from cells to numbers: the one reader under every input file."""

import codecs
import csv
import io
import math
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from importlib import import_module
from os import PathLike
from pathlib import Path
from types import ModuleType

from ..model.errors import InputError, warn

MAX_BYTES = 200_000_000
NO_VALUES = (-999, -9999, -99999)  # what data centres put in the place of a missing value

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[EeDd][-+]?\d+)?"
_NUMBER = re.compile(NUMBER, re.ASCII)
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPOGRAPHY = {"\u2212": "-", "\xa0": " ", "\u202f": " ", "\ufeff": "", "\u200b": "", "\x1a": ""}


def check_size(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{name} is {size / 1e6:,.0f} MB, past the limit of {MAX_BYTES // 10**6} MB: "
            "check that it is the right file, or split it"
        )


def read_bytes(path: str | Path) -> bytes:
    """The whole file, unless it is past our limit of size."""
    if not isinstance(path, str | PathLike):
        raise InputError(f"a {type(path).__name__} is not a file: save it, and give the path")
    try:
        check_size(str(path), Path(path).stat().st_size)
        with open(path, "rb") as file:
            content = file.read(-1 if Path(path).is_file() else MAX_BYTES + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    check_size(str(path), len(content))
    return content


def optional_module(module: str, name: str, kind: str) -> ModuleType:
    """The library that reads the file `name`, which is of this `kind`."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(f"{name} is {kind}, which needs {module}: pip install {module}") from None


def _encoding(content: bytes) -> str:
    """By the byte order mark, or by the zeros that every other byte of UTF-16 text has."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:400]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(start) / 3:
            return encoding
    return "utf-8"


def decode_lines(content: bytes, name: str) -> list[str]:
    return decode(content, name).split("\n")


def decode(content: bytes, name: str) -> str:
    """As text, in whatever encoding it was saved, with \\n at the ends of lines."""
    encoding = _encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{name} is damaged {encoding} text: save it again") from None
        # Numbers read the same in every code page, so a wrong guess can only garble a label.
        text = content.decode("cp1252", errors="replace")
    text = text.rstrip("\0")
    if "\0" in text:
        raise InputError(f"{name} is not a text file: unpack it, or save it as text or CSV")
    for mark, plain in _TYPOGRAPHY.items():
        text = text.replace(mark, plain)
    if not text or text.isspace():
        raise InputError(f"{name} is empty: check that it was saved in full")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def to_number(cell: str, decimal_comma: bool = False) -> float | None:
    """The cell's finite value, or None if it is not a number in the file's convention."""
    if decimal_comma:
        if "." in cell:
            return None
        cell = cell.replace(",", ".")
    if not _NUMBER.fullmatch(cell):
        return None
    value = float(cell.replace("D", "e").replace("d", "e"))
    return value if math.isfinite(value) else None


def uses_decimal_comma(cells: Iterable[str]) -> bool:
    """Whether more of these cells are numbers with a comma than numbers with a point."""
    commas = points = 0
    for cell in cells:
        commas += "," in cell and to_number(cell, True) is not None
        points += "." in cell and to_number(cell) is not None
    return commas > points


def why_not_a_number(cell: str, decimal_comma: bool) -> str:
    """The cause and the advice, for a cell that `to_number` has refused."""
    if not cell:
        return "the cell is empty: fill it in"
    if to_number(cell, not decimal_comma) is not None:
        mark = "comma" if decimal_comma else "point"
        return (
            f"{cell!r} is ambiguous, as the other numbers have a decimal {mark}: "
            "use one decimal mark throughout and no thousands separator"
        )
    return f"{cell[:40]!r} is not a number: write a plain number there"


# NGA-West2's flatfile has 6 million cells. The empty ones to the left of a used cell count too.
MAX_UNPACKED_BYTES, MAX_CELLS = 400_000_000, 30_000_000
# A script can write a formula with no value. A formula that gives empty text has the type "str".
_UNCOMPUTED_CELL = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)
# Or it writes 0 for the value, and asks the spreadsheet program to compute it.
_FORMULA_WITH_ZERO = re.compile(rb"(<f\b[^<]*(?:</f>)?)<v>0</v>")
_ASKS_TO_RECALCULATE = re.compile(rb'fullCalcOnLoad="(?:1|true)"')


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04") and b"xl/workbook" in content


def sheets_as_text(content: bytes, name: str) -> dict[str, str]:
    """By title. A row is a line, and tabs part its cells."""
    openpyxl = optional_module("openpyxl", name, "a workbook")
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(each.file_size for each in archive.filelist) > MAX_UNPACKED_BYTES:
            raise _too_large(name, f"{MAX_UNPACKED_BYTES // 10**6} MB when it is unpacked")
        if _has_zeros_for_formulas(archive):
            content = _without_zeros_of_formulas(archive)
            archive = zipfile.ZipFile(io.BytesIO(content))
        texts, room = {}, MAX_CELLS
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for sheet in book.worksheets:
            # One formatted cell far away would otherwise give every row its width.
            sheet.reset_dimensions()
            texts[sheet.title.strip()], room = _as_text(sheet.values, room, name)
        uncomputed = next(filter(None, map(_UNCOMPUTED_CELL.search, _xml_of_sheets(archive))), None)
    except InputError:
        raise
    except Exception as error:  # openpyxl raises many kinds
        raise InputError(f"{name} is a damaged workbook ({error}): save it again") from None
    if not texts:
        raise InputError(f"{name} has no sheet: save it again")
    if uncomputed:
        warn(
            f"{name} has formulas without values, as in cell {uncomputed[1].decode()}, and they "
            "are read as empty cells: open it in a spreadsheet program, and save it again"
        )
    return texts


def _xml_of_sheets(archive: zipfile.ZipFile) -> Iterator[bytes]:
    return (archive.read(part) for part in archive.namelist() if "worksheets/sheet" in part)


def _has_zeros_for_formulas(archive: zipfile.ZipFile) -> bool:
    """Most workbooks that a script wrote ask to be recalculated, but few have a formula."""
    is_asked = _ASKS_TO_RECALCULATE.search(archive.read("xl/workbook.xml"))
    return bool(is_asked) and any(map(_FORMULA_WITH_ZERO.search, _xml_of_sheets(archive)))


def _without_zeros_of_formulas(archive: zipfile.ZipFile) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for part in archive.namelist():
            copy.writestr(part, _FORMULA_WITH_ZERO.sub(rb"\1", archive.read(part)))
    return content.getvalue()


def _as_text(rows: Iterable[Sequence[object]], room: int, name: str) -> tuple[str, int]:
    """Returns the text, and how many more cells may be read."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for row in rows:
        room -= len(row) + 1
        if room < 0:
            raise _too_large(name, f"{MAX_CELLS:,} cells")
        cells = ["" if cell is None else " ".join(str(cell).split()) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        writer.writerow(cells)
    return text.getvalue().rstrip("\n") + "\n", room


def _too_large(name: str, limit: str) -> InputError:
    return InputError(f"{name} is past the limit of {limit}: save the sheet that you need as CSV")
