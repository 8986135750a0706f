"""The SMC format of the USGS: 11 lines of text, 48 integers, 50 reals, comments and data."""

from collections.abc import Iterator

import numpy as np

from .channel import Channel, check_peak, counted, not_acceleration, uncorrected
from .source import Source, search

_KINDS = "unknown|(?:un)?corrected accelerogram|velocity|displacement|response spectra|fourier"
_TITLE = rf"^(\d) +({_KINDS})"
# Places in the two headers, counted from 1 as the format's description does.
_FROM_VERTICAL, _AZIMUTH, _COMMENTS, _COUNT, _PRECISION = 13, 14, 16, 17, 47
_RATE, _GREATEST, _LEAST = 2, 30, 32
_NO_INTEGER, _NO_REAL = -32768, 1e38


def recognises(source: Source) -> bool:
    return bool(search(_TITLE, source.head[:1]))


def read(source: Source) -> Iterator[Channel]:
    kind = source.find(_TITLE, source.head, "its title")[2].lower()
    if kind.startswith("uncorrected"):
        raise uncorrected(source.name, "an SMC file of Volume 1")
    if kind not in ("unknown", "corrected accelerogram"):
        raise not_acceleration(source.name, kind.replace("fourier", "a Fourier spectrum"))
    integers, reals = source.fixed_width(11, 17, 10), source.fixed_width(17, 27, 15)
    if (len(integers), len(reals)) != (48, 50):
        raise source.damaged("its header lacks some of its numbers")
    integer, real = (dict(enumerate(each.tolist(), 1)) for each in (integers, reals))
    if not 0 < real[_RATE] < _NO_REAL:
        raise uncorrected(source.name, "an SMC file of unevenly spaced points")
    start, concerns = 27 + max(int(integer[_COMMENTS]), 0), []
    if kind == "unknown":  # as programs write that convert other formats
        if search(r"velocity time|displacement time", source.lines[27:start]):
            raise not_acceleration(source.name, "velocity or displacement")
        concerns.append("is of the SMC type UNKNOWN, and is taken as acceleration in cm/s2")
    width = 14 if integer[_PRECISION] == 8 else 10
    samples = source.fixed_width(start, len(source.lines), width)
    samples = counted(source.name, samples, integer[_COUNT])
    peaks = np.abs([real[_GREATEST], real[_LEAST]])
    if peaks.max() < _NO_REAL:
        check_peak(source.name, samples, peaks.max())
    name = "" if integer[_AZIMUTH] == _NO_INTEGER else f"{integer[_AZIMUTH]:g} deg"
    name = {0: "up", 180: "down"}.get(int(integer[_FROM_VERTICAL]), name)
    yield Channel(name, samples, "cm/s2", (1 / real[_RATE],), tuple(concerns))
