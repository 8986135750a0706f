"""The COSMOS format, version 1.20. Each block has text, integers, reals, comments and data."""

import math
from collections.abc import Iterator

from ...files.text import to_number
from ...model.errors import InputError
from ...model.units import Array
from .channel import Channel, check_peak, counted, not_acceleration, uncorrected, unit_size
from .source import Source, search

_FIRST_LINE = r"^(.*?)\s*\(format v0?1\.\d+ with +(\d+) +text lines\)"
_FORMAT = r"format *= *\( *(\d+) *[iefg](\d+)"
# Places in the two headers, counted from 1 as the format's description does.
_STAGE, _PARAMETER = 1, 2
_STEP_MS, _PEAK = 62, 64
_UNKNOWN = r"unknown/unspecified: *\S+, *{n}"  # each file says which real stands for "unknown"
_ENDING = r"^[/&\s-]*end.of.data(?: for +chan(?:nel)? *(\w+))?"  # its own, or CSMIP's
_MOTIONS = {2: "velocity", 3: "displacement", 4: "displacement"}


def recognises(source: Source) -> bool:
    return bool(search(_FIRST_LINE, source.head[:1]))


def read(source: Source) -> Iterator[Channel]:
    kind = source.find(_FIRST_LINE, source.head, "its title")[1].lower()
    if "raw" in kind:
        raise uncorrected(source.name, "a COSMOS V0 file of raw counts")
    if "uncorrected" in kind:
        raise uncorrected(source.name, "a COSMOS V1 file")
    if "spectra" in kind:
        raise InputError(f"{source.name} is a COSMOS V3 file of spectra: give the V2 file")
    lines, at, motions = source.lines, 0, []
    while any(line.strip() for line in lines[at : at + 5]):
        if not lines[at].strip():
            at += 1
            continue
        text = lines[at : at + int(source.find(_FIRST_LINE, [lines[at]], "a block's title")[2])]
        integers, at = _block(source, at + len(text))
        reals, at = _block(source, at)
        at += 1 + int(source.number(r"^ *(\d+) +comment", lines[at : at + 1], "its comments"))
        label = lines[at : at + 1]
        samples, at = _block(source, at)
        ending = source.find(_ENDING, lines[at : at + 1], "its end")
        at += 1
        if len(integers) < _PARAMETER or len(reals) < _PEAK:
            raise source.damaged("its header is too short")
        if integers[_STAGE - 1] in (0, 1):
            raise uncorrected(source.name, "a COSMOS V0 or V1 file")
        motions.append(_MOTIONS.get(int(integers[_PARAMETER - 1])))
        if motions[-1]:
            continue
        unit = source.find(r"units *= *([^\s(,]+)", label, "the unit")[1]
        unit_size(source.name, unit)
        unknown = search(_UNKNOWN, text)
        if reals[_PEAK - 1] not in (-999, to_number(unknown[1]) if unknown else None):
            check_peak(source.name, samples, reals[_PEAK - 1], 1e-3)
        named = search(r"^sta chan[^:]*: *([^(]*?) *\(", text)
        name = named[1] if named and named[1].lower() not in ("", "other") else ending[1] or ""
        yield Channel(name, samples, unit, (float(reals[_STEP_MS - 1]) / 1000,))
    if all(motions):
        raise not_acceleration(source.name, str(motions[0]))


def _block(source: Source, at: int) -> tuple[Array, int]:
    """The values after a line that gives their count and format, and the index of the next line."""
    label = source.lines[at : at + 1]
    count = int(source.number(r"^ *(\d+) ", label, f"a count in line {at + 1}"))
    per_line, width = map(int, source.find(_FORMAT, label, f"a format in line {at + 1}").groups())
    end = at + 1 + math.ceil(count / max(per_line, 1))
    return counted(source.name, source.fixed_width(at + 1, end, width), count), end
