"""Plain tables of samples, in which every line is header, samples or blank.

What the header claims (a count, a step, a unit, a peak) is checked against the samples. A bare
number at either end may be a count or a step too, and is never taken for a sample in silence.
"""

import re
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from ..files.text import to_number
from ..model.acceleration_units import in_cm_s2, other_motion
from ..model.errors import InputError
from ..model.units import Array
from . import plain_body, plain_header
from .plain_body import NO_VALUE, Block, is_blank, is_comment, rises
from .record import MIN_SAMPLES
from .source import Channel, NotARecord, Source, counted, not_acceleration

_ONLY_NUMBERS = re.compile(r"""[\s,;|"]*[-+]?[.,]?\d[-+\d\s.,;|"EeDd]*$""")
_DATE = re.compile(r"\s*\d{1,4}([-.])\d\d?\1\d{1,4}[\s,;]*$")
_NEW_CHANNEL = re.compile(r"chan|comp|direction|station|\b(?:[ne]-?[sw]|u-?d|up|vert)\b", re.I)
_SHORTEST_STEP_S, _LONGEST_STEP_S = 0.001, 0.5


def read_plain(source: Source) -> list[Channel]:
    """Every channel of a plain table."""
    start, text_columns = _first_sample_line(source)
    header = plain_header.lines_of(source.head[:start], source.name)
    blocks = plain_body.read_blocks(source, start, text_columns)
    if not blocks or len(blocks[0].widths) < 4:
        raise InputError(f"{source.name} is too short: a record has {MIN_SAMPLES} samples or more")
    count = plain_header.stated_count(header, (len(blocks[0].values), len(blocks[0].widths)))
    steps, concerns = plain_header.stated_steps(header), list[str]()
    for end in (0, -1):
        blocks[end], bare = _without_bare_claims(blocks[end], is_start=end == 0)
        count = next((int(each) for each in bare if each > _LONGEST_STEP_S), count)
        steps += [each for each in bare if each <= _LONGEST_STEP_S]
        if len(bare) == 1 and bare[0] <= _LONGEST_STEP_S:  # alone, a step is less sure
            concerns.append(f"has {bare[0]:g} on a line of its own: it is taken for the time step")
    channels = []
    for block, of_block in _joined_unless_channels(blocks):
        lines = header + block.comment.splitlines()[1:]
        found = channels_of(block, lines, text_columns, count, source.name)
        stated = (*steps, *plain_header.stated_steps([block.comment]))
        for each in found:
            samples = each.samples if count is None else counted(source.name, each.samples, count)
            peak = plain_header.stated_peak(lines) if len(found) == len(blocks) == 1 else None
            all_steps, all_concerns = (*stated, *each.steps), (*concerns, *of_block)
            channels.append(Channel(each.name, samples, each.unit, all_steps, all_concerns, peak))
    return channels


def _first_sample_line(source: Source) -> tuple[int, list[int]]:
    """Its index, and the columns that hold text."""
    top = source.head
    for index, line in enumerate(top):
        if _ONLY_NUMBERS.match(line) and not _DATE.match(line):
            while index and _is_damaged_sample(top[index - 1], line):
                index -= 1
            return index, []
    # No line is all numbers. So look for lines that all have numbers in the same columns.
    lines = [(k, x) for k, x in enumerate(top[:-1]) if not (is_blank(x) or is_comment(x))]
    layout = plain_body.layout_of([line for _, line in lines[-10:]], source.name)
    rows = (layout.cells(line) for _, line in lines)
    shapes = [[to_number(cell, layout.decimal_comma) is not None for cell in row] for row in rows]
    if len(shapes) >= MIN_SAMPLES and any(shapes[-1]) and shapes[-10:] == [shapes[-1]] * 10:
        sample_shape = shapes[-1]
        first = shapes.index(sample_shape)
        # A line before it with as many cells and a NaN is a spoilt sample, and not a header.
        if first and len(shapes[first - 1]) == len(sample_shape):
            first -= 1 if NO_VALUE.search(lines[first - 1][1]) else 0
        return lines[first][0], [k for k, is_number in enumerate(sample_shape) if not is_number]
    raise NotARecord(
        f"{source.name} has no table of numbers, and is in no format that is read: save it as "
        "columns of time and acceleration"
    )


def _is_damaged_sample(line: str, sound: str) -> bool:
    """A first sample that is spoilt must be refused, not passed over as a title."""
    if NO_VALUE.search(line) and len(line.split()) <= 2:
        return True
    delimiter = next((each for each in ";\t," if each in sound), "\t" if "\t" in line else None)
    is_title = is_comment(line) or re.match(r"\W*(?:dt|npts|time|period|t)\b", line, re.I)
    if not delimiter or is_title or is_blank(line):
        return False
    are_numbers = [to_number(x.strip(), "," in x) is not None for x in line.split(delimiter)]
    width = len(sound.split(delimiter))  # a note may stand beside the samples
    return all(are_numbers[:width]) or (any(are_numbers) and len(are_numbers) == width)


def _without_bare_claims(block: Block, is_start: bool) -> tuple[Block, list[float]]:
    """Many programs write the count, the step or both on a line or two, outside the samples."""
    order = slice(None, None, 1 if is_start else -1)  # the end is read backwards
    values, widths, numbers = block.values[order], block.widths[order], block.line_numbers[order]
    if len(widths) < 4 or continues_in_time(block):
        return block, []
    # Try one such line and two. `slack` is by how much a count may be off; an exact one wins.
    for lines, slack in ((1, 0), (2, 0), (2, 2), (1, 2)):
        size = widths[:lines].sum()
        bare, rest = values[:size][order][:2], values[size:]
        counts = [each for each in bare if each >= MIN_SAMPLES and each % 1 == 0]
        steps = [each for each in bare if _is_step(each, is_alone=size == lines)]
        has_too_many = size > 4 - lines  # one line may hold three values, or two lines one each
        if has_too_many or len(counts) + len(steps) < len(bare) or not rest.any():
            continue
        if len(counts) == 1 and counts[0] > 2 * abs(rest[0]):
            # It is a count if it matches the values or the lines, or if no sample is near it.
            samples = rest[order][1::2] if (widths[lines:] == 2).all() else rest
            off = min(abs(counts[0] - each) for each in (len(rest), len(widths) - lines))
            is_cut_short = slack > 0 and counts[0] > 3 * np.abs(samples).max()
            is_claim = off <= slack or is_cut_short
        else:  # a step alone must be unlike the samples beside it, in size or in its line's width
            stands_out = bare[0] > 10 * np.abs(rest[:20]).max() or (is_start and widths[1] > 1)
            is_claim = size == len(steps) == 1 and stands_out
        if is_claim:
            kept = rest[order], widths[lines:][order], numbers[lines:][order]
            return Block(block.comment, *kept), bare.tolist()
    return block, []


def _is_step(value: float, is_alone: bool) -> bool:
    """Alone on its line, it must also give a whole number of samples a second."""
    is_round = value >= _SHORTEST_STEP_S and abs(1 / value - round(1 / value)) < 1e-6
    return 0 < value <= _LONGEST_STEP_S and (is_round or not is_alone)


def _joined_unless_channels(blocks: list[Block]) -> Iterator[tuple[Block, tuple[str, ...]]]:
    """Comments between samples either begin a new channel or mean nothing."""
    if len(blocks) == 1:
        yield blocks[0], ()
        return
    whole = plain_body.joined(blocks)._replace(comment="")
    is_named = all(_NEW_CHANNEL.search(block.comment) for block in blocks[1:])
    if continues_in_time(whole):
        yield whole, ()
    elif is_named or len({len(block.values) for block in blocks}) == 1:
        yield from ((block, ()) for block in blocks)
    else:
        line = blocks[1].line_numbers[0]
        yield whole, (f"has a comment before line {line}, and is read on as one channel",)


_TIME = re.compile(r"\s*(?:time|t|sec(?:ond)?s?)(?![a-z])(?![ _]?(?:step|series|hist))")
_SPECTRUM = re.compile(r"\s*(?:period|per\b|freq|spectral|psa\b|psv\b|sae?\b|fourier)")
_MILLISECONDS = re.compile(r"\b(?:time|t)[ _]*[(\[]?(?:ms|msec|millisec\w*)\b")
_GIVE = "give the corrected accelerogram"
_LABEL = re.compile(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?")


def channels_of(
    block: Block, header: list[str], text_columns: Collection[int], count: int | None, name: str
) -> list[Channel]:
    """The accelerations in one block. `count` is the number of samples that the header claims."""
    if not any(_labels(header, int(block.widths[0]), text_columns)):
        block = plain_body.unwrapped(block)
    width = int(block.widths[0])
    header = _with_units_beside_names(header, width, text_columns)
    if (uneven := np.flatnonzero(block.widths != width)).size:
        row = uneven[0]
        is_last_and_short = row == len(block.widths) - 1 and block.widths[row] < width
        if not is_last_and_short or rises(block.values[: row * width : width]):
            raise InputError(
                f"{name}, line {block.line_numbers[row]} has {block.widths[row]} values where the "
                f"first has {width}: mend that line, or fetch the file again"
            )
    rows = len(block.values) // width
    table = block.values[: rows * width].reshape(rows, width)
    if len(block.values) < MIN_SAMPLES or (width == 2 and rows < MIN_SAMPLES):
        raise InputError(f"{name} is too short: {rows} lines; {MIN_SAMPLES} samples is the least")
    labels = _labels(header, width, text_columns)
    if any(map(_SPECTRUM.match, labels)):
        raise NotARecord(f"{name} holds a spectrum, not a record: give the accelerogram")
    if width > 1 and rises(table[:, 0]) and np.ptp(table[:, -1]) and table[:, 1:].min() > 0:
        raise NotARecord(f"{name} is never 0 or less, so it holds a spectrum or raw data: {_GIVE}")
    in_ms = any(_MILLISECONDS.search(line.lower()) for line in header)
    time, columns = _time_and_others(table, labels, in_ms)
    steps: tuple[float, ...] = ()
    has_bare_columns = len(columns) == width > 1 and not any(labels)
    if time is not None:
        if plain_header.motion_named(labels[time]):  # a title, whose words fell one to a column
            labels = [""] * width
        steps = (_even_step(table[:, time], block, name) / (1000 if in_ms else 1),)
    elif has_bare_columns and _is_one_series(table, block, count, name):
        plain_header.refuse_other_motion(header, name)
        return [Channel("", block.values, plain_header.stated_units(header), ())]
    if rows * width != len(block.values):
        raise InputError(f"{name} is cut short in its last line: fetch it again")
    above = header[:-1] if any(labels) else header
    kept = _accelerations(table, columns, labels, above, name)
    channels = []
    for column in kept:
        unit = plain_header.stated_units([*above, labels[column]])
        title = re.sub(r"\s*[(\[].*", "", labels[column]).strip() if len(kept) > 1 else ""
        title = title.upper() if len(title) < 4 else title
        channels.append(Channel(title, table[:, column], unit, steps))
    return channels


def _with_units_beside_names(
    header: list[str], width: int, text_columns: Collection[int]
) -> list[str]:
    """Where a line of units stands under the names of the columns, one line in their place."""
    units = re.findall(r"[^\s,;|\"#()\[\]]+", header[-1]) if len(header) > 1 else []
    names = _labels(header[:-1], width, text_columns)
    if text_columns or len(units) != width or not all(names) or not any(map(in_cm_s2, units)):
        return header
    return [*header[:-2], ";".join(f"{a} ({b})" for a, b in zip(names, units, strict=True))]


def _labels(header: Sequence[str], width: int, text_columns: Collection[int]) -> list[str]:
    """One for each column, from the last line of the header, or else empty ones."""
    line = header[-1].lower().replace('"', "").lstrip("#%! ") if header else ""
    delimiter = next((each for each in ";\t|," if each in line), None)
    cells = line.rstrip(" ;\t|,").split(delimiter) if delimiter else _LABEL.findall(line)
    cells = [cell.strip() for index, cell in enumerate(cells) if index not in text_columns]
    if len(cells) != width or width == 1:
        return [""] * width
    names = [re.sub(r"[(\[].*", "", cell) for cell in cells]
    is_a_sentence = (
        any(len(each.split()) > 3 or each in ("in", "of", "unit", "units") for each in names)
        or "=" in names[0]
        or plain_header.stated_steps([line])
    )
    # Words that merely fall out to one a column, as in a title, name nothing that is known.
    is_known = delimiter or any(
        _TIME.match(cell) or _SPECTRUM.match(cell) or plain_header.motion_named(cell)
        for cell in cells
    )
    return cells if is_known and not is_a_sentence else [""] * width


def continues_in_time(block: Block) -> bool:
    """Whether the first column is one even run of times."""
    width = block.widths[0]
    if width < 2 or (block.widths != width).any():
        return False
    steps = np.diff(block.values[::width])
    return bool(steps.min() > 0 and steps.max() < 2.5 * steps.min())


def _time_and_others(table: Array, labels: list[str], in_ms: bool) -> tuple[int | None, list[int]]:
    """The column of times, if there is one, and the columns that may hold motions."""
    columns = list(range(len(labels)))
    if len(columns) == 1:
        return None, columns
    named = [column for column in columns if _TIME.match(labels[column])]
    if named or not in_ms:  # a column that rises by 1 then holds serial numbers
        counts_rows = (np.diff(table, axis=0) == 1).all(axis=0)
        columns = [k for k in columns if k in named or not counts_rows[k]] or columns
    time = None
    if named:
        time = named[0]
    elif len(columns) > 1 and rises(table[:, columns[0]]):
        time = columns[0]
    return time, [k for k in columns if time is None or (table[:, k] != table[:, time]).any()]


def _even_step(times: Array, block: Block, name: str) -> float:
    """The step of a column of times. Uneven times are refused."""
    step = (times[-1] - times[0]) / (len(times) - 1)
    # Times may be printed to fewer digits than the step has.
    places = next((k for k in range(9) if np.allclose(times, times.round(k), 0, 1e-11)), 9)
    tolerance = np.clip(10.0**-places, 0.01 * step, 0.3 * step)
    if step <= 0 or np.abs(times - times[0] - step * np.arange(len(times))).max() > tolerance:
        steps = np.diff(times)
        worst = int(np.argmax(np.abs(steps - np.median(steps))))
        raise InputError(
            f"{name}, line {block.line_numbers[worst + 1]}: uneven time step ({steps[worst]:g} "
            f"against {np.median(steps):g}); resample to an even step"
        )
    return float(f"{step:.12g}")


def _is_one_series(table: Array, block: Block, count: int | None, name: str) -> bool:
    """Whether the samples run along the lines, and not down the columns."""
    if count is not None and count == len(table):
        return False
    if table.size != len(block.values) or (count is not None and count > len(table)):
        return True
    if plain_body.runs_along_lines(table, 0.9):
        return True
    across = (np.diff(table, axis=1), table[1:, 0] - table[:-1, -1])
    if np.abs(np.diff(table, axis=0)).mean() < 0.8 * min(np.abs(each).mean() for each in across):
        return False
    raise InputError(
        f"{name} has {table.shape[1]} values a line, which may be one series or a channel each: "
        "put a line such as NPTS = 4000 above them, or a name above each column"
    )


def _accelerations(
    table: Array, columns: list[int], labels: list[str], above: list[str], name: str
) -> list[int]:
    """Those of the columns that are not velocity or displacement."""
    motions = {column: _motion(labels[column]) for column in columns}
    if "acceleration" in motions.values():
        return [column for column in columns if motions[column] in ("acceleration", None)]
    plain_header.refuse_other_motion(above, name)
    kept = [column for column in columns if not motions[column]]
    if not kept:
        raise not_acceleration(name, str(motions[columns[0]]) if columns else "only times")
    return [each for each in kept if not any(_is_integral(table, each, other) for other in kept)]


def _motion(label: str) -> str | None:
    unit = re.search(r"[(\[](.*)[)\]]", label)
    return plain_header.motion_named(label) or (other_motion(unit[1]) if unit else None)


def _is_integral(table: Array, column: int, of: int) -> bool:
    """Programs often put velocity and displacement beside acceleration, with no names."""
    change, later, earlier = np.diff(table[:, column]), table[1:, of], table[:-1, of]
    return of != column and any(
        change @ rule > 0.97 * np.linalg.norm(change) * np.linalg.norm(rule) > 0
        for rule in (later + earlier, later, earlier)  # trapezoids or rectangles
    )
