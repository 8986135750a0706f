"""The text files of Turkey's AFAD: a header, and a column for each of three components."""

import re
from collections.abc import Iterator

from .channel import Channel, check_peak, counted, unit_size
from .source import Source, last_digit, search

_COLUMNS = r"^ *(N-S|E-W|U-D) +(N-S|E-W|U-D) +(N-S|E-W|U-D) *$"


def recognises(source: Source) -> bool:
    has_own_keys = search(r"^(?:sampling interval \(sec\)|raw pga values)", source.head[:40])
    return source.head[0].startswith("STRONG GROUND MOTION RECORDS OF T") and bool(has_own_keys)


def read(source: Source) -> Iterator[Channel]:
    names = source.find(_COLUMNS, source.head, "the names of the columns")
    header = source.head[: source.head.index(names.string)]
    count = source.number(r"^number of data *: *{n}", header, "the number of data")
    step = source.number(r"^sampling interval \(sec\) *: *{n}", header, "the sampling interval")
    peaks = source.find(r"^raw pga values \((\S+)\)", header, "the unit")
    unit_size(source.name, peaks[1])
    if count % 1:
        raise source.damaged("its number of data is not whole")
    values = counted(source.name, source.free_format(len(header) + 1), 3 * count, "3 columns, so ")
    for name, samples in zip(names.groups(), values.reshape(-1, 3).T, strict=True):
        if peak := search(rf"\({re.escape(name)}\) *{{n}}", [peaks.string]):
            check_peak(source.name, samples, source.value(peak[1], "a peak"), last_digit(peak[1]))
        yield Channel(name, samples, peaks[1], (step,))
