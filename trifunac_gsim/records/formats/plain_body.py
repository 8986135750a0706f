"""The numbers of a plain table, in blocks that comments keep apart."""

import re
from collections.abc import Collection
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...files.text import to_number, uses_decimal_comma, why_not_a_number
from ...model.errors import InputError
from ...model.units import Array
from .source import RUN_TOGETHER, Source, quick_floats

Integers = NDArray[np.int32]

MAX_VALUES = 30_000_000
NO_VALUE = re.compile(r"\b(?:nan|inf|n/a|null|none)\b|#[A-Z/0]+[!?]|#N/A", re.I)

_QUOTED = re.compile(r'"\s*([^"]*?)\s*"|([^\s",;|]+)')
_NOT_CLEAN = re.compile(r"[^-+.,0-9eE \t\n]")
_TRAILER = re.compile(r"[^\w]*[a-z]{3}", re.I)


class Block(NamedTuple):
    comment: str  # that which comes before it
    values: Array
    widths: Integers  # the number of values on each of its lines
    line_numbers: Integers


class Layout(NamedTuple):
    comma_separates: bool
    decimal_comma: bool

    def cells(self, line: str) -> list[str]:
        if '"' in line:
            return [a or b for a, b in _QUOTED.findall(line)]
        line = line.replace(";", " ").replace("|", " ")
        cells = (line.replace(",", " ") if self.comma_separates else line).split()
        return cells if "-" not in line else [part for cell in cells for part in _parted(cell)]


def _parted(cell: str) -> list[str]:
    """Fortran may print a negative number against the one before it. A date is left whole."""
    is_joined = "-" in cell[1:] and ("." in cell or "," in cell) and ":" not in cell
    return RUN_TOGETHER.sub(" -", cell).split() if is_joined else [cell]


def is_blank(line: str) -> bool:
    return not line.strip(' \t,;|"')


def is_comment(line: str) -> bool:
    text = line.lstrip(' \t"')
    return text.startswith(("#", "%", "!", "//")) and not NO_VALUE.match(text)


def layout_of(sample: list[str], name: str) -> Layout:
    lines = [line.strip() for line in sample if not is_blank(line) and not is_comment(line)]
    lines = [line for line in lines if not _TRAILER.fullmatch(line[:8])] or lines
    separates = _comma_separates(lines, name)
    cells = (cell for line in lines for cell in Layout(separates, False).cells(line))
    return Layout(separates, uses_decimal_comma(cells))


def _comma_separates(lines: list[str], name: str) -> bool:
    if any("." in line and ";" not in line for line in lines):
        return True
    if not all(re.fullmatch(r"\d+,-?\d+", line) for line in lines):
        return any(re.search(r",\s|,-", line) for line in lines)
    if len(lines) > 1 and (np.diff([float(line.split(",")[0]) for line in lines]) > 0).all():
        raise InputError(
            f"{name} is ambiguous: {lines[1]!r} may be two columns or one number with a decimal "
            "comma; separate columns with a semicolon"
        )
    return False


class _Collector:
    """Gathers rows of cells, and turns them into arrays a part at a time."""

    def __init__(self, name: str, layout: Layout) -> None:
        self.name, self.layout, self.total = name, layout, 0
        self.blocks: list[Block] = []
        self.comment, self.parts = "", list[tuple[Array, Integers, Integers]]()
        self.cells, self.widths, self.numbers = list[str](), list[int](), list[int]()

    def add(self, number: int, cells: list[str]) -> None:
        self.cells += cells
        self.widths.append(len(cells))
        self.numbers.append(number)

    def add_clean(self, first: int, lines: list[str]) -> bool:
        """Take lines that hold nothing but numbers all at once. False if they hold more."""
        text = "\n".join(lines)
        if self.layout.decimal_comma or _NOT_CLEAN.search(text):
            return False
        if "," in text:
            lines = text.replace(",", " ").split("\n")
        rows = list(map(str.split, lines))
        values = quick_floats(list(chain.from_iterable(rows)))
        if values is None or not self.layout.comma_separates and "," in text:
            return False
        widths = np.fromiter(map(len, rows), np.int32)
        filled = np.flatnonzero(widths)
        if len(filled):
            self._keep(values, widths[filled], first + filled)
        return True

    def _keep(self, values: Array, widths: ArrayLike, numbers: ArrayLike) -> None:
        self.total += len(values)
        if self.total > MAX_VALUES:
            raise InputError(
                f"{self.name} has over {MAX_VALUES:,} values: keep the earthquake only"
            )
        self.parts.append((values, np.array(widths, np.int32), np.array(numbers, np.int32)))

    def flush(self) -> None:
        if not self.cells:
            return
        comma = self.layout.decimal_comma
        values = None if comma else quick_floats(self.cells)
        if values is None:
            slow = [to_number(cell, comma) for cell in self.cells]
            if None in slow:
                at = slow.index(None)
                line = self.numbers[int(np.searchsorted(np.cumsum(self.widths), at, "right"))]
                raise InputError(
                    f"{self.name}, line {line}: {why_not_a_number(self.cells[at], comma)}"
                )
            values = np.array(slow, float)
        self._keep(values, self.widths, self.numbers)
        self.cells, self.widths, self.numbers = [], [], []

    def end_block(self, comment: str) -> None:
        self.flush()
        if self.parts:
            self.blocks.append(
                Block(self.comment, *map(np.concatenate, zip(*self.parts, strict=True)))
            )
            self.comment, self.parts = "", []
        self.comment = f"{self.comment}\n{comment}"[-500:]


def read_blocks(source: Source, start: int, text_columns: Collection[int] = ()) -> list[Block]:
    """From the line of the index `start`. Lines of words at the very end are passed over."""
    layout = layout_of(source.head[start:], source.name)
    rows, trailer = _Collector(source.name, layout), None
    for first, lines in source.chunks(start):
        if not (text_columns or trailer) and rows.add_clean(first, lines):
            continue
        for number, line in enumerate(lines, first):
            if not line.lstrip()[:1].isdigit():  # most lines need none of these tests
                if is_blank(line):
                    continue
                if is_comment(line):
                    rows.end_block(line)
                    continue
                if not text_columns and _TRAILER.match(line) and not NO_VALUE.search(line):
                    trailer = trailer or (number, line)
                    continue
            if trailer:
                raise InputError(
                    f"{source.name}, line {trailer[0]}: {trailer[1].strip()[:40]!r} stands among "
                    "the samples: remove it, or give each channel a file or a column of its own"
                )
            cells = layout.cells(line)
            if text_columns:
                cells = [cell for index, cell in enumerate(cells) if index not in text_columns]
            rows.add(number, cells)
        rows.flush()
    rows.end_block("")
    return rows.blocks
