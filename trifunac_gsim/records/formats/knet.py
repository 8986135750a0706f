"""The ASCII format of K-NET and KiK-net: 17 lines of header, and counts with a scale factor."""

from collections.abc import Iterator

from .channel import Channel, check_peak, counted
from .source import Source, last_digit, search

_HEADER_LINES = 17
# KiK-net numbers its channels: three in the borehole, and three at the surface.
_KIK_NET = dict(zip("123456", ("NS1", "EW1", "UD1", "NS2", "EW2", "UD2"), strict=True))


def recognises(source: Source) -> bool:
    has_own_keys = search(r"^(?:sampling freq\(hz\)|scale factor|max\. acc\. \(gal\))", source.head)
    return source.head[0].startswith("Origin Time") and bool(has_own_keys)


def read(source: Source) -> Iterator[Channel]:
    header = source.head[:_HEADER_LINES]
    rate = source.number(r"^sampling freq\(hz\) +{n} *hz", header, "the sampling rate")
    duration = source.number(r"^duration time\(s\) +{n}", header, "the duration")
    scale = source.find(r"^scale factor +{n}\(gal\)/{n} *$", header, "the scale factor")
    gal, counts = (source.value(each, "the scale factor") for each in scale.groups())
    if not (rate and counts):
        raise source.damaged("its sampling rate or scale factor is 0")
    if len(source.text.rstrip().rpartition("\n")[2]) % 9 != 8 and not source.text[-1].isspace():
        raise source.damaged("it ends inside a number")
    samples = counted(source.name, source.free_format(_HEADER_LINES), round(rate * duration))
    if len(samples):  # the network finds its peak without the offset too
        samples = (samples - samples.mean()) * gal / counts
    peak = source.find(r"^max\. acc\. \(gal\) +{n}", header, "the peak")[1]
    check_peak(source.name, samples, source.value(peak, "the peak"), last_digit(peak))
    name = source.find(r"^dir\. +(\S+)", header, "the direction")[1]
    yield Channel(_KIK_NET.get(name, name), samples, "gal", (1 / rate,))
