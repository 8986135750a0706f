"""The files of India's PESMOS: a header that begins as K-NET's does, and a sample on each line."""

import re
from collections.abc import Iterator

from .channel import Channel, check_peak, counted, not_acceleration, uncorrected, unit_size
from .source import Source, last_digit, search

_DURATION = r"^ *record duration +{n} *sec"
_RATE = r"^ *sampling rate +{n} *hz"


def recognises(source: Source) -> bool:
    return all(search(each, source.head[:60]) for each in (r"^ *origin time", _RATE, _DURATION))


def read(source: Source) -> Iterator[Channel]:
    is_sample = (bool(re.match(r"\s*[-+.\d]", line)) for line in source.head)
    start = next((index for index, found in enumerate(is_sample) if found), len(source.head))
    header = source.head[:start]
    if search(r"uncorrected", header):
        raise uncorrected(source.name, "a raw PESMOS record")
    if motion := search(r"^ *(velocity|displacement) data", header):
        raise not_acceleration(source.name, motion[1].lower())
    rate = source.number(_RATE, header, "the sampling rate")
    duration = source.number(_DURATION, header, "the duration")
    unit = source.find(r"^ *acceleration data in +(\S+)", header, "the unit")[1]
    peak, peak_unit = source.find(r"^ *max\. acceleration +{n} *(\S+)", header, "the peak").groups()
    if not 0 < rate < 1e6 or not 0 < duration < 1e6:
        raise source.damaged("its sampling rate or duration cannot be right")
    samples, steps = source.free_format(start), round(rate * duration)
    # The duration may count the steps between the samples, which are one fewer.
    samples = counted(source.name, samples, steps + 1 if len(samples) > steps else steps)
    factor = unit_size(source.name, peak_unit) / unit_size(source.name, unit)
    stated = source.value(peak, "the peak")
    check_peak(source.name, samples, stated * factor, last_digit(peak) * factor)
    name = search(r"^ *direction +([^\s(]+)", header)
    yield Channel(name[1].rstrip(".") if name else "", samples, unit, (1 / rate,))
