"""Plain tables of samples: where they begin, and what each column is."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...files.text import to_number
from ...model.errors import InputError
from ..record import MIN_SAMPLES
from . import plain_columns, plain_header
from .channel import Channel, NotARecord, counted
from .plain_body import NO_VALUE, Block, Layout, is_blank, is_comment, layout_of, read_blocks
from .source import Source

_ONLY_NUMBERS = re.compile(r"""[\s,;|"]*[-+]?[.,]?\d[-+\d\s.,;|"EeDd]*$""")
_DATE = re.compile(r"\s*\d{1,4}([-.])\d\d?\1\d{1,4}[\s,;]*$")
_NEW_CHANNEL = re.compile(r"chan|comp|direction|station|\b(?:[ne]-?[sw]|u-?d|up|vert)\b", re.I)
_LONGEST_STEP_S = 0.5


def read(source: Source) -> list[Channel]:
    start, text_columns = _first_sample_line(source)
    header = [line for line in source.head[:start] if not is_blank(line)]
    blocks = read_blocks(source, start, text_columns)
    count, steps = plain_header.stated_count(header), plain_header.stated_steps(header)
    blocks[0], leading_count, leading_steps = _without_leading_count(source, start, blocks)
    count = leading_count or count
    channels = []
    for block, concerns in _joined_unless_channels(blocks):
        lines = header + block.comment.splitlines()[1:]
        found = plain_columns.channels_of(block, lines, text_columns, count, source.name)
        channels += [(block, replace(each, concerns=each.concerns + concerns)) for each in found]
    return [
        replace(
            each,
            samples=each.samples if count is None else counted(source.name, each.samples, count),
            steps=(
                *steps,
                *leading_steps,
                *plain_header.stated_steps([block.comment]),
                *each.steps,
            ),
        )
        for block, each in channels
    ]


def _first_sample_line(source: Source) -> tuple[int, list[int]]:
    """Its index, and the columns that hold text."""
    top = source.head
    for index, line in enumerate(top):
        if _ONLY_NUMBERS.match(line) and not _DATE.match(line):
            while index and _is_damaged_sample(top[index - 1], line):
                index -= 1
            return index, []
    lines = [
        (k, line) for k, line in enumerate(top[:-1]) if not (is_blank(line) or is_comment(line))
    ]
    layout = layout_of([line for _, line in lines[-10:]], source.name)
    shapes = [_which_are_numbers(line, layout) for _, line in lines]
    if len(shapes) >= MIN_SAMPLES and any(shapes[-1]) and shapes[-10:] == [shapes[-1]] * 10:
        first = shapes.index(shapes[-1])
        first -= (
            first > 0
            and len(shapes[first - 1]) == len(shapes[-1])
            and bool(NO_VALUE.search(lines[first - 1][1]))
        )
        return lines[first][0], [
            index for index, is_number in enumerate(shapes[-1]) if not is_number
        ]
    raise NotARecord(
        f"{source.name} has no table of numbers, and is in no format that is read: save it as "
        "columns of time and acceleration"
    )


def _which_are_numbers(line: str, layout: Layout) -> list[bool]:
    return [to_number(cell, layout.decimal_comma) is not None for cell in layout.cells(line)]


def _is_damaged_sample(line: str, sound: str) -> bool:
    """A first sample that is spoilt must be refused, not passed over as a title."""
    if NO_VALUE.search(line) and len(line.split()) <= 2:
        return True
    delimiter = next((each for each in ";\t," if each in sound), None)
    cells = [cell.strip() for cell in line.split(delimiter)]
    has_number = any(to_number(cell, "," in cell) is not None for cell in cells)
    is_header = is_comment(line) or cells[0].lower() in ("dt", "npts")
    return (
        bool(delimiter)
        and has_number
        and not is_header
        and len(cells) == len(sound.split(delimiter))
    )


def _without_leading_count(
    source: Source, start: int, blocks: list[Block]
) -> tuple[Block, int | None, list[float]]:
    """Many programs write the count and the time step, on one line or two, above the samples."""
    if not blocks or len(blocks[0].widths) < 4:
        raise InputError(f"{source.name} is too short: a record has {MIN_SAMPLES} samples or more")
    block = blocks[0]
    for lines in (2, 1):
        size = block.widths[:lines].sum()
        lead, rest = block.values[:size], block.values[size:]
        counts = [each for each in lead[:2] if each >= MIN_SAMPLES and each % 1 == 0]
        steps = [float(each) for each in lead[:2] if 0 < each <= _LONGEST_STEP_S]
        if len(counts) != 1 or (size > 1 and not steps) or size > (3 if lines == 1 else 2):
            continue
        if plain_columns.continues_in_time(block):
            break
        is_exact = counts[0] in (len(rest), len(block.widths) - lines)
        samples = rest[1::2] if (block.widths[lines:] == 2).all() else rest
        if is_exact or counts[0] > 3 * np.abs(samples).max():  # then the file is cut short
            shortened = Block(block.comment, rest, block.widths[lines:], block.line_numbers[lines:])
            return shortened, int(counts[0]), steps
    return block, None, []


def _joined_unless_channels(blocks: list[Block]) -> Iterator[tuple[Block, tuple[str, ...]]]:
    """Comments between samples either begin a new channel or mean nothing."""
    if len(blocks) == 1:
        yield blocks[0], ()
        return
    joined = Block("", *map(np.concatenate, list(zip(*blocks, strict=True))[1:]))
    is_named = all(_NEW_CHANNEL.search(block.comment) for block in blocks[1:])
    if plain_columns.continues_in_time(joined):
        yield joined, ()
    elif is_named or len({len(block.values) for block in blocks}) == 1:
        yield from ((block, ()) for block in blocks)
    else:
        line = blocks[1].line_numbers[0]
        yield joined, (f"has a comment before line {line}, and is read on as one channel",)
