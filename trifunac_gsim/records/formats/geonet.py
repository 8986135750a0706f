"""GeoNet's V2A: for each channel 16 lines of text, 40 integers, 60 reals and the three motions."""

import math
from collections.abc import Iterator

from .channel import Channel, check_peak, counted
from .source import Source, last_digit, search

_TITLE = r"^corrected accelerogram"
_COUNTS = slice(33, 36)  # of acceleration, velocity and displacement, among the integers
_PER_LINE, _WIDTH = 10, 8


def recognises(source: Source) -> bool:
    return bool(search(_TITLE, source.head[:1]) and search(r"^site ", source.head[1:2]))


def read(source: Source) -> Iterator[Channel]:
    lines, at = source.lines, 0
    while any(line.strip() for line in lines[at : at + 2]):
        header = lines[at : at + 16]
        source.find(_TITLE, header[:1], f"a title in line {at + 1}")
        counts = source.fixed_width(at + 16, at + 20, _WIDTH)[_COUNTS].tolist()
        if len(counts) != 3 or min(counts) < 0:
            raise source.damaged("its header lacks the numbers of samples")
        lengths = [math.ceil(count / _PER_LINE) for count in counts]
        samples = source.fixed_width(at + 26, at + 26 + lengths[0], _WIDTH)
        samples = counted(source.name, samples, counts[0])
        peak = source.find(r"^acceleration: +peak +{n} *mm/s/s", header, "the peak in mm/s/s")[1]
        check_peak(source.name, samples, source.value(peak, "the peak"), last_digit(peak))
        step = source.number(r"data at +{n} *sec", header, "the time step")
        name = source.find(r"^component +(\S+)", header, "the component")[1]
        yield Channel(name, samples, "mm/s2", (step,))
        at += 26 + sum(lengths)
        if at > len(lines) or not lines[at - 1].strip():
            raise source.damaged(f"channel {name} lacks some of its lines")
