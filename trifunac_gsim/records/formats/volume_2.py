"""Volume 2 of CSMIP and of USC: for each channel a header, and blocks of the three motions."""

import re
from collections.abc import Iterator

from .channel import Channel, check_peak, counted, unit_size
from .source import Source, last_digit, search

_START = re.compile(r"\s*corrected accelerogram", re.I)
_TEXT = re.compile(r"[A-CF-Za-cf-z/]")
_BLOCK = r"^\s*(\d+) +points of acc\w* +data equally spaced at +{n} *sec"
_UNIT = r"sec[.,].*?(?:units:?|in(?! units)) +([a-z]+(?:/[a-z0-9^*]+)*)"
_PEAK = r"peak +acceleration *= *{n} *([a-z]+(?:/[a-z0-9^*]+)*)"
_CHANNEL = r"chan +(\d+): *(\d+ +deg|\S*)|comp +(\w+)"


def recognises(source: Source) -> bool:
    has_steps = search(r"equally.spaced", source.head[:30]) or search(_CHANNEL, source.head[:1])
    return bool(_START.match(source.head[0]) and has_steps)


def read(source: Source) -> Iterator[Channel]:
    lines = source.lines
    starts = [index for index, line in enumerate(lines) if _START.match(line)]
    blocks = [k for k, line in enumerate(lines) if "o" in line.lower() and search(_BLOCK, [line])]
    if len(blocks) != len(starts):
        raise source.damaged(f"it has {len(starts)} headers and {len(blocks)} accelerations")
    for start, at in zip(starts, blocks, strict=True):
        header, label = lines[start:at], [lines[at]]
        count, step = source.find(_BLOCK, label, "the count").groups()
        unit = source.find(_UNIT, label, "the unit")[1]
        width = search(r"\(\d+[fe](\d+)\.\d+\)", label)
        end = next((k for k in range(at + 1, len(lines)) if _TEXT.search(lines[k])), len(lines))
        samples = source.fixed_width(at + 1, end, int(width[1]) if width else 10)
        samples = counted(source.name, samples, int(count))
        peak, peak_unit = source.find(_PEAK, header, "the peak").groups()
        factor = unit_size(source.name, peak_unit) / unit_size(source.name, unit)
        stated = source.value(peak, "the peak")
        check_peak(source.name, samples, stated * factor, last_digit(peak) * factor)
        also = search(r"equally.spaced intervals of +{n}", header)
        steps = [source.value(each, "the step") for each in (step, also[1] if also else step)]
        named = search(_CHANNEL, header)
        name = " ".join((named[2] or named[3] or named[1]).split()) if named else ""
        yield Channel(name, samples, unit, tuple(steps))
