"""Old listings put several instants on a line. Undo that, before the columns are told apart."""

import numpy as np

from ...model.units import Array
from .plain_body import Block, Integers


def rises(column: Array) -> bool:
    return len(column) > 2 and bool((np.diff(column) > 0).mean() > 0.9)


def runs_along_lines(table: Array, margin: float) -> bool:
    """A series is smoothest in the direction in which it runs, from line to line too."""
    along, down = (np.abs(np.diff(table, axis=axis)).mean() for axis in (1, 0))
    round_the_end = np.abs(table[1:, 0] - table[:-1, -1]).mean()
    return bool(0.7 * along < round_the_end < 1.4 * along and along < margin * down)


def unwrapped(block: Block) -> Block:
    """Without card numbers, and with a time and a value a line where a line had several."""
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
