"""The text files of Taiwan's CWB: a header after #, then time and three components."""

import re
from collections.abc import Iterator

import numpy as np

from .channel import Channel, check_peak, counted, unit_size
from .source import Source, last_digit, search


def recognises(source: Source) -> bool:
    """The first block, on the earthquake, may be missing."""
    return bool(search(r"^#(?:datasequence: *time|amplitudeunit:|data: *4f\d)", source.head[:40]))


def read(source: Source) -> Iterator[Channel]:
    layout = source.find(r"^#data: *4f(\d+)", source.head, "the format of the data")
    header = source.head[: source.head.index(layout.string)]
    rate = source.number(r"^#samplerate\(hz\): *{n}", header, "the sample rate")
    length = source.number(r"^#recordlength\(sec\): *{n}", header, "the record length")
    unit = source.find(r"^#amplitudeunit: *([^\s.]+)", header, "the unit")[1]
    unit_size(source.name, unit)
    sequence = source.find(r"^#datasequence: *time(.*)", header, "the order of the columns")
    names = re.findall(r"(\w)\(", sequence[1])
    values = source.fixed_width(len(header) + 1, len(source.lines), int(layout[1]))
    count = 4 * round(rate * length)
    times, *columns = counted(source.name, values, count, "4 columns, so ").reshape(-1, 4).T
    if len(names) != 3 or rate <= 0 or not np.allclose(np.diff(times) * rate, 1, atol=0.3):
        raise source.damaged("its columns or times do not agree with its header")
    for name, samples in zip(names, columns, strict=True):
        if extremes := search(rf"^#amplitudemax\. {name}: *{{n}} *~ *{{n}}", header):
            peak = max(abs(source.value(each, "a peak")) for each in extremes.groups())
            check_peak(source.name, samples, peak, last_digit(extremes[1]))
        yield Channel(name, samples, unit, (1 / rate,))
