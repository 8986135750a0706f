"""The numbers of a plain table, in blocks that comments keep apart."""

import re
from collections.abc import Collection, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..files.text import to_number, uses_decimal_comma, why_not_a_number
from ..model.errors import InputError
from ..model.units import Array
from .source import RUN_TOGETHER, Source, quick_floats

Integers = NDArray[np.int32]

MAX_VALUES = 30_000_000
NO_VALUE = re.compile(r"\b(?:nan|inf|n/a|null|none)\b|#[A-Z/0]+[!?]|#N/A", re.I)

_QUOTED = re.compile(r'"\s*([^"]*?)\s*"|([^\s",;|]+)')
_TRAILER = re.compile(r"[^\w]*[a-z]{3}", re.I)


class Block(NamedTuple):
    comment: str  # that which comes before it
    values: Array
    widths: Integers  # the number of values on each of its lines
    line_numbers: Integers


class Layout(NamedTuple):
    """What a comma means in this file."""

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
    """Judged by these first lines."""
    lines = [line.strip() for line in sample if not is_blank(line) and not is_comment(line)]
    lines = [line for line in lines if not _TRAILER.fullmatch(line[:8])] or lines
    separates = _comma_separates(lines, name)
    cells = (cell for line in lines for cell in Layout(separates, False).cells(line))
    return Layout(separates, uses_decimal_comma(cells))


def _comma_separates(lines: list[str], name: str) -> bool:
    """Whether a comma parts two columns, and is not a decimal mark."""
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


def read_blocks(source: Source, start: int, text_columns: Collection[int] = ()) -> list[Block]:
    """From the line of the index `start`. Lines of words at the very end are passed over."""
    layout = layout_of(source.head[start:], source.name)
    blocks: list[list[Block]] = []
    comment, words, total = "", None, 0
    for first, lines in source.chunks(start):
        filled = ((k, line) for k, line in enumerate(lines, first) if not is_blank(line))
        for kind, group in groupby(filled, lambda each: _kind_of(each[1], bool(text_columns))):
            numbered = list(group)
            if kind == "comment":
                comment = "\n".join([comment, *(line for _, line in numbered)])[-500:]
            elif kind == "words":
                words = words or numbered[0]
            elif words:
                raise InputError(
                    f"{source.name}, line {words[0]}: {words[1].strip()[:40]!r} stands among the "
                    "samples: remove it, or give each channel a file or a column of its own"
                )
            else:
                part = Block(comment, *_numbers(numbered, layout, text_columns, source.name))
                if comment or not blocks:
                    blocks.append([])
                blocks[-1].append(part)
                comment, total = "", total + len(part.values)
        if total > MAX_VALUES:
            raise InputError(
                f"{source.name} has over {MAX_VALUES:,} values: keep the earthquake only"
            )
    return [joined(parts) for parts in blocks]


def joined(parts: Sequence[Block]) -> Block:
    return Block(parts[0].comment, *map(np.concatenate, list(zip(*parts, strict=True))[1:]))


def _kind_of(line: str, has_text_columns: bool) -> str:
    """One of "samples", "comment" and "words"."""
    if line.lstrip()[:1].isdigit():  # most lines need no other test
        return "samples"
    if is_comment(line):
        return "comment"
    is_words = not has_text_columns and _TRAILER.match(line) and not NO_VALUE.search(line)
    return "words" if is_words else "samples"


def _numbers(
    numbered: list[tuple[int, str]], layout: Layout, text_columns: Collection[int], name: str
) -> tuple[Array, Integers, Integers]:
    """The values of these lines, how many each line has, and the numbers of the lines."""
    cells, widths = list[str](), list[int]()
    for _, line in numbered:
        row = layout.cells(line)
        if text_columns:
            row = [cell for index, cell in enumerate(row) if index not in text_columns]
        cells += row
        widths.append(len(row))
    comma, numbers = layout.decimal_comma, np.array([number for number, _ in numbered], np.int32)
    values = None if comma else quick_floats(cells)
    if values is None:
        slow = [to_number(cell, comma) for cell in cells]
        if None in slow:
            at = slow.index(None)
            number = numbers[np.searchsorted(np.cumsum(widths), at, "right")]
            raise InputError(f"{name}, line {number}: {why_not_a_number(cells[at], comma)}")
        values = np.array(slow, float)
    return values, np.array(widths, np.int32), numbers


def rises(column: Array) -> bool:
    """Whether it nearly always rises, as times do."""
    return len(column) > 2 and bool((np.diff(column) > 0).mean() > 0.9)


def runs_along_lines(table: Array, margin: float) -> bool:
    """A series is smoothest in the direction in which it runs, from line to line too."""
    along, down = (np.abs(np.diff(table, axis=axis)).mean() for axis in (1, 0))
    round_the_end = np.abs(table[1:, 0] - table[:-1, -1]).mean()
    return bool(0.7 * along < round_the_end < 1.4 * along and along < margin * down)


def unwrapped(block: Block) -> Block:
    """Undo old listings: drop card numbers, and put one time and one value on each line."""
    width, ends = int(block.widths[0]), np.cumsum(block.widths) - 1
    if width < 3 or len(ends) < 4 or (block.widths[:-1] != width).any() or block.widths[-1] > width:
        return block
    if (np.diff(block.values[ends]) == 1).all():
        return block._replace(values=np.delete(block.values, ends), widths=block.widths - 1)
    if not (block.widths % 2).any() and (np.diff(block.values[::2]) > 0).all():
        return _in_pairs(block, block.values, block.widths // 2)
    full = block.values[: ends[-2] + 1].reshape(-1, width)
    if rises(full[:, 0]) and runs_along_lines(full[:, 1:], 0.7):
        starts, counts = ends + 1 - block.widths, block.widths - 1
        samples, step = np.delete(block.values, starts), np.median(np.diff(full[:, 0]))
        place = np.arange(len(samples)) % (width - 1)
        times = np.repeat(block.values[starts], counts) + step * place / (width - 1)
        return _in_pairs(block, np.column_stack([times, samples]).ravel(), counts)
    return block


def _in_pairs(block: Block, values: Array, per_line: Integers) -> Block:
    numbers = np.repeat(block.line_numbers, per_line)
    return Block(block.comment, values, np.full(len(numbers), 2, np.int32), numbers)
