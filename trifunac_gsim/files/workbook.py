"""The sheets of an .xlsx workbook as lines of text. They need openpyxl, which is optional."""

import csv
import io
import zipfile
from collections.abc import Iterable, Sequence

from ..model.errors import InputError
from .text import optional_module

# NGA-West2's flatfile has 6 million cells. The empty ones to the left of a used cell count too.
MAX_UNPACKED_BYTES, MAX_CELLS = 400_000_000, 30_000_000


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04") and b"xl/workbook" in content


def sheets_as_text(content: bytes, name: str) -> dict[str, str]:
    """By title. A row is a line, and tabs part its cells."""
    openpyxl = optional_module("openpyxl", name, "a workbook")
    try:
        size = sum(each.file_size for each in zipfile.ZipFile(io.BytesIO(content)).filelist)
        if size > MAX_UNPACKED_BYTES:
            raise _too_large(name, f"{MAX_UNPACKED_BYTES // 10**6} MB when it is unpacked")
        texts, room = {}, MAX_CELLS
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for sheet in book.worksheets:
            # One formatted cell far away would otherwise give every row its width.
            sheet.reset_dimensions()
            texts[sheet.title.strip()], room = _as_text(sheet.values, room, name)
    except InputError:
        raise
    except Exception as error:  # openpyxl raises many kinds
        raise InputError(f"{name} is a damaged workbook ({error}): save it again") from None
    if not texts:
        raise InputError(f"{name} has no sheet: save it again")
    return texts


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
