"""The formats of data centres and of other programs. `plain.py` reads all other text.

For each text format, one function recognises it and one reads it. SAC and miniSEED need ObsPy, and
workbooks need openpyxl. Both are optional.
"""

import io
import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..files.text import NUMBER, is_workbook, optional_module, sheets_as_text, to_number
from ..model.errors import InputError
from ..model.units import Array
from . import plain_header
from .plain import read_plain
from .plain_body import read_blocks
from .source import (
    Channel,
    NotARecord,
    Source,
    Trace,
    check_peak,
    counted,
    last_digit,
    not_acceleration,
    search,
    uncorrected,
    unit_size,
)

_COSMOS_FIRST_LINE = r"^(.*?)\s*\(format v0?1\.\d+ with +(\d+) +text lines\)"
_COSMOS_FORMAT = r"format *= *\( *(\d+) *[iefg](\d+)"
# Places in the two headers, counted from 1 as the format's description does.
_STAGE, _PARAMETER = 1, 2
_STEP_MS, _PEAK = 62, 64
_COSMOS_UNKNOWN = (
    r"unknown/unspecified: *\S+, *{n}"  # each file says which real stands for "unknown"
)
_COSMOS_ENDING = r"^[/&\s-]*end.of.data(?: for +chan(?:nel)? *(\w+))?"  # its own, or CSMIP's
_COSMOS_MOTIONS = {2: "velocity", 3: "displacement", 4: "displacement"}


def is_cosmos(source: Source) -> bool:
    return bool(search(_COSMOS_FIRST_LINE, source.head[:1]))


def read_cosmos(source: Source) -> Iterator[Channel]:
    """The COSMOS format, version 1.20. Each block has text, integers, reals, comments and data."""
    kind = source.find(_COSMOS_FIRST_LINE, source.head, "its title")[1].lower()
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
        text = lines[
            at : at + int(source.find(_COSMOS_FIRST_LINE, [lines[at]], "a block's title")[2])
        ]
        integers, at = _cosmos_block(source, at + len(text))
        reals, at = _cosmos_block(source, at)
        at += 1 + int(source.number(r"^(\d+) +comment", lines[at : at + 1], "its comments"))
        label = lines[at : at + 1]
        samples, at = _cosmos_block(source, at)
        ending = source.find(_COSMOS_ENDING, lines[at : at + 1], "its end")
        at += 1
        if len(integers) < _PARAMETER or len(reals) < _PEAK:
            raise source.damaged("its header is too short")
        if integers[_STAGE - 1] in (0, 1):
            raise uncorrected(source.name, "a COSMOS V0 or V1 file")
        motions.append(_COSMOS_MOTIONS.get(int(integers[_PARAMETER - 1])))
        if motions[-1]:
            continue
        unit = source.find(r"units *= *([^\s(,]+)", label, "the unit")[1]
        unit_size(source.name, unit)
        unknown = search(_COSMOS_UNKNOWN, text)
        if reals[_PEAK - 1] not in (-999, to_number(unknown[1]) if unknown else None):
            check_peak(source.name, samples, reals[_PEAK - 1], 1e-3)
        named = search(r"^sta chan[^:]*: *([^(]*?) *\(", text)
        name = named[1] if named and named[1].lower() not in ("", "other") else ending[1] or ""
        yield Channel(name, samples, unit, (float(reals[_STEP_MS - 1]) / 1000,))
    if all(motions):
        raise not_acceleration(source.name, str(motions[0]))


def _cosmos_block(source: Source, at: int) -> tuple[Array, int]:
    """The values after a line that gives their count and format, and the index of the next line."""
    label = source.lines[at : at + 1]
    count = int(source.number(r"^(\d+) ", label, f"a count in line {at + 1}"))
    per_line, width = map(
        int, source.find(_COSMOS_FORMAT, label, f"a format in line {at + 1}").groups()
    )
    end = at + 1 + math.ceil(count / max(per_line, 1))
    return counted(source.name, source.fixed_width(at + 1, end, width), count), end


_V2A_TITLE = r"^corrected accelerogram"
_V2A_COUNTS = slice(33, 36)  # of acceleration, velocity and displacement, among the integers
_PER_LINE, _WIDTH = 10, 8


def is_geonet(source: Source) -> bool:
    return bool(search(_V2A_TITLE, source.head[:1]) and search(r"^site ", source.head[1:2]))


def read_geonet(source: Source) -> Iterator[Channel]:
    """GeoNet's V2A: for each channel 16 lines of text, 40 integers, 60 reals and three motions."""
    lines, at = source.lines, 0
    while any(line.strip() for line in lines[at : at + 2]):
        header = lines[at : at + 16]
        source.find(_V2A_TITLE, header[:1], f"a title in line {at + 1}")
        counts = source.fixed_width(at + 16, at + 20, _WIDTH)[_V2A_COUNTS].tolist()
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


_V2_START = re.compile(r"\s*corrected accelerogram", re.I)
_V2_TEXT = re.compile(r"[A-CF-Za-cf-z/]")
_V2_BLOCK = r"^(\d+) +points of acc\w* +data equally spaced at +{n} *sec"
_V2_UNIT = r"sec[.,].*?(?:units:?|in(?! units)) +([a-z]+(?:/[a-z0-9^*]+)*)"
_V2_PEAK = r"peak +acceleration *= *{n} *([a-z]+(?:/[a-z0-9^*]+)*)"
_V2_CHANNEL = r"chan +(\d+): *(\d+ +deg|\S*)|comp +(\w+)"


def is_volume_2(source: Source) -> bool:
    has_steps = search(r"equally.spaced", source.head[:30]) or search(_V2_CHANNEL, source.head[:1])
    return bool(_V2_START.match(source.head[0]) and has_steps)


def read_volume_2(source: Source) -> Iterator[Channel]:
    """Volume 2 of CSMIP and of USC: for each channel a header, and blocks of the three motions."""
    lines = source.lines
    starts = [index for index, line in enumerate(lines) if _V2_START.match(line)]
    blocks = [
        k for k, line in enumerate(lines) if "o" in line.lower() and search(_V2_BLOCK, [line])
    ]
    if len(blocks) != len(starts):
        raise source.damaged(f"it has {len(starts)} headers and {len(blocks)} accelerations")
    for start, at in zip(starts, blocks, strict=True):
        header, label = lines[start:at], [lines[at]]
        count, step = source.find(_V2_BLOCK, label, "the count").groups()
        unit = source.find(_V2_UNIT, label, "the unit")[1]
        width = search(r"\(\d+[fe](\d+)\.\d+\)", label)
        end = next((k for k in range(at + 1, len(lines)) if _V2_TEXT.search(lines[k])), len(lines))
        samples = source.fixed_width(at + 1, end, int(width[1]) if width else 10)
        samples = counted(source.name, samples, int(count))
        peak, peak_unit = source.find(_V2_PEAK, header, "the peak").groups()
        factor = unit_size(source.name, peak_unit) / unit_size(source.name, unit)
        stated = source.value(peak, "the peak")
        check_peak(source.name, samples, stated * factor, last_digit(peak) * factor)
        also = search(r"equally.spaced intervals of +{n}", header)
        steps = [source.value(each, "the step") for each in (step, also[1] if also else step)]
        named = search(_V2_CHANNEL, header)
        name = " ".join((named[2] or named[3] or named[1]).split()) if named else ""
        yield Channel(name, samples, unit, tuple(steps))


_SMC_KINDS = "unknown|(?:un)?corrected accelerogram|velocity|displacement|response spectra|fourier"
_SMC_TITLE = rf"^(\d) +({_SMC_KINDS})"
# Places in the two headers, counted from 1 as the format's description does.
_FROM_VERTICAL, _AZIMUTH, _COMMENTS, _COUNT, _PRECISION = 13, 14, 16, 17, 47
_RATE, _GREATEST, _LEAST = 2, 30, 32
_NO_INTEGER, _NO_REAL = -32768, 1e38


def is_smc(source: Source) -> bool:
    return bool(search(_SMC_TITLE, source.head[:1]))


def read_smc(source: Source) -> Iterator[Channel]:
    """The SMC format of the USGS: 11 lines of text, 48 integers, 50 reals, comments and data."""
    kind = source.find(_SMC_TITLE, source.head, "its title")[2].lower()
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


_KNET_HEADER_LINES = 17
# KiK-net numbers its channels: three in the borehole, and three at the surface.
_KIK_NET = dict(zip("123456", ("NS1", "EW1", "UD1", "NS2", "EW2", "UD2"), strict=True))


def is_knet(source: Source) -> bool:
    has_own_keys = search(r"^(?:sampling freq\(hz\)|scale factor|max\. acc\. \(gal\))", source.head)
    return source.title.startswith("Origin Time") and bool(has_own_keys)


def read_knet(source: Source) -> Iterator[Channel]:
    """The ASCII format of K-NET and KiK-net: 17 lines of header, and counts with a scale factor."""
    header = source.head[:_KNET_HEADER_LINES]
    rate = source.number(r"^sampling freq\(hz\) +{n} *hz", header, "the sampling rate")
    duration = source.number(r"^duration time\(s\) +{n}", header, "the duration")
    scale = source.find(r"^scale factor +{n}\(gal\)/{n} *$", header, "the scale factor")
    gal, counts = (source.value(each, "the scale factor") for each in scale.groups())
    if not (rate and counts):
        raise source.damaged("its sampling rate or scale factor is 0")
    if len(source.text.rstrip().rpartition("\n")[2]) % 9 != 8 and not source.text[-1].isspace():
        raise source.damaged("it ends inside a number")
    samples = counted(source.name, source.free_format(_KNET_HEADER_LINES), round(rate * duration))
    if len(samples):  # the network finds its peak without the offset too
        samples = (samples - samples.mean()) * gal / counts
    peak = source.find(r"^max\. acc\. \(gal\) +{n}", header, "the peak")[1]
    check_peak(source.name, samples, source.value(peak, "the peak"), last_digit(peak))
    name = source.find(r"^dir\. +(\S+)", header, "the direction")[1]
    yield Channel(_KIK_NET.get(name, name), samples, "gal", (1 / rate,))


_PESMOS_DURATION = r"^record duration +{n} *sec"
_PESMOS_RATE = r"^sampling rate +{n} *hz"


def is_pesmos(source: Source) -> bool:
    return all(
        search(each, source.head[:60]) for each in (r"^origin time", _PESMOS_RATE, _PESMOS_DURATION)
    )


def read_pesmos(source: Source) -> Iterator[Channel]:
    """India's PESMOS: a header that begins as K-NET's does, and a sample on each line."""
    is_sample = (bool(re.match(r"\s*[-+.\d]", line)) for line in source.head)
    start = next((index for index, found in enumerate(is_sample) if found), len(source.head))
    header = source.head[:start]
    if search(r"uncorrected", header):
        raise uncorrected(source.name, "a raw PESMOS record")
    if motion := search(r"^(velocity|displacement) data", header):
        raise not_acceleration(source.name, motion[1].lower())
    rate = source.number(_PESMOS_RATE, header, "the sampling rate")
    duration = source.number(_PESMOS_DURATION, header, "the duration")
    unit = source.find(r"^acceleration data in +(\S+)", header, "the unit")[1]
    peak, peak_unit = source.find(r"^max\. acceleration +{n} *(\S+)", header, "the peak").groups()
    if not 0 < rate < 1e6 or not 0 < duration < 1e6:
        raise source.damaged("its sampling rate or duration cannot be right")
    samples, steps = source.free_format(start), round(rate * duration)
    # The duration may count the steps between the samples, which are one fewer.
    samples = counted(source.name, samples, steps + 1 if len(samples) > steps else steps)
    factor = unit_size(source.name, peak_unit) / unit_size(source.name, unit)
    stated = source.value(peak, "the peak")
    check_peak(source.name, samples, stated * factor, last_digit(peak) * factor)
    name = search(r"^direction +([^\s(]+)", header)
    yield Channel(name[1].rstrip(".") if name else "", samples, unit, (1 / rate,))


def is_esm(source: Source) -> bool:
    has_own_keys = search(
        r"^(?:SAMPLING_INTERVAL_S:|NDATA:|Time Increment|Number of Data)", source.head
    )
    return source.title.startswith(("EVENT_NAME:", "Event Date & Time")) and bool(has_own_keys)


def read_esm(source: Source) -> Iterator[Channel]:
    """ESM and ITACA, and ITACA's older files: lines of `KEY: value`, and then data."""
    is_data = (bool(re.match(r"\s*[-+.\d]", line)) for line in source.head)
    start = next((index for index, found in enumerate(is_data) if found), len(source.head))
    header = source.head[:start]
    keys = (
        _esm_keys(source, header)
        if source.title.startswith("EVENT")
        else _old_itaca_keys(source, header)
    )
    name, unit, count, step, peak = keys
    unit_size(source.name, unit)
    samples = counted(source.name, source.free_format(start), source.value(count, "the count"))
    if (stated := to_number(peak)) is not None:
        check_peak(source.name, samples, stated, last_digit(peak))
    yield Channel(name, samples, unit, (source.value(step, "the time step"),))


def _esm_keys(source: Source, header: list[str]) -> list[str]:
    """The channel's name, unit, count, step and peak, as the header writes them."""

    def value(key: str) -> str:
        return source.find(rf"^{key}: *(.*?) *$", header, key)[1]

    kind = value("DATA_TYPE").lower()
    if "unprocessed" in kind or search(r"^BASELINE_CORRECTION:.*NOT REMOVED", header):
        raise uncorrected(source.name, "an unprocessed ESM or ITACA file")
    if "spectrum" in kind or "acceleration" not in kind:
        raise not_acceleration(source.name, "a response spectrum" if "spectrum" in kind else kind)
    stream, peak = (
        search(r"^(?:STREAM|COMPONENT): *(\S*)", header),
        search(r"^PGA_\S*: *(\S*)", header),
    )
    needed = map(value, ("UNITS", "NDATA", "SAMPLING_INTERVAL_S"))
    return [stream[1] if stream else "", *needed, peak[1] if peak else ""]


def _old_itaca_keys(source: Source, header: list[str]) -> list[str]:
    """The same, from ITACA's older header."""

    def value(key: str) -> str:
        return source.find(rf"^{key}[^:]*: *(.*?) *$", header, key)[1]

    unit = source.find(r"time series in +(\S+)", header, "the unit")[1]
    unit_size(source.name, unit)
    if search(r"^Processing Info *: *(uncorrected|unprocessed|none)", header):
        raise uncorrected(source.name, "an unprocessed ITACA file")
    return [value("Orientation"), unit, *map(value, ("Number of Data", "Time Increment", "PGA"))]


_AFAD_COLUMNS = r"^(N-S|E-W|U-D) +(N-S|E-W|U-D) +(N-S|E-W|U-D) *$"


def is_afad(source: Source) -> bool:
    has_own_keys = search(r"^(?:sampling interval \(sec\)|raw pga values)", source.head[:40])
    return source.title.startswith("STRONG GROUND MOTION RECORDS OF T") and bool(has_own_keys)


def read_afad(source: Source) -> Iterator[Channel]:
    """The text files of Turkey's AFAD: a header, and a column for each of three components."""
    names = source.find(_AFAD_COLUMNS, source.head, "the names of the columns")
    header = source.above(names)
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


def is_cwb(source: Source) -> bool:
    """The first block, on the earthquake, may be missing."""
    return bool(search(r"^#(?:datasequence: *time|amplitudeunit:|data: *4f\d)", source.head[:40]))


def read_cwb(source: Source) -> Iterator[Channel]:
    """The text files of Taiwan's CWB: a header after #, then time and three components."""
    layout = source.find(r"^#data: *4f(\d+)", source.head, "the format of the data")
    header = source.above(layout)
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


_PEER_NEW = re.compile(rf"npts\s*=\s*(\d+)[\s,;\"]*dt\s*=\s*({NUMBER})")
_PEER_OLD = re.compile(rf"^\s*(\d+)\s+({NUMBER})\s+npts[\s,;]*dt")


def _count_line(source: Source) -> tuple[int, re.Match[str]] | None:
    """Its index, and the match whose groups are the count and the step."""
    for index, line in enumerate(source.head):
        if "npts" in line.lower():
            text = plain_header.normalised(line).lower()
            if match := _PEER_NEW.search(text) or _PEER_OLD.search(text):
                return index, match
    return None


def is_peer(source: Source) -> bool:
    return _count_line(source) is not None


def read_peer(source: Source) -> Iterator[Channel]:
    """PEER's .AT2, with the old or the new header: a line gives the count and the step."""
    found = _count_line(source)
    assert found is not None  # `is_peer` has seen it
    index, (count, step) = found[0], found[1].groups()
    header = source.head[: index + 1]
    plain_header.refuse_other_motion(header, source.name)
    blocks = read_blocks(source, index + 1)
    source.check_last_number()
    values = np.concatenate([np.empty(0), *(block.values for block in blocks)])
    samples = counted(source.name, values, int(count), "NPTS = ")
    # The second line ends with the component, and perhaps the station's owner in brackets.
    named = re.search(r",\s*(\w+)\s*(?:\(.*)?$", header[1]) if index == 3 else None
    unit = plain_header.stated_units(header)
    yield Channel(named[1] if named else "", samples, unit, (source.value(step, "DT"),))


# The first that recognises a file reads it.
FORMATS = {
    is_cosmos: read_cosmos,
    is_geonet: read_geonet,
    is_volume_2: read_volume_2,
    is_smc: read_smc,
    is_knet: read_knet,
    is_pesmos: read_pesmos,
    is_esm: read_esm,
    is_afad: read_afad,
    is_cwb: read_cwb,
    is_peer: read_peer,
}


_ARCHIVES = {b"PK\x03\x04": "zip", b"\x1f\x8b": "gzip", b"BZh9": "bzip2", b"\xfd7zXZ": "xz"}
_UNREAD = {b"\x89HDF": "an HDF5 or ASDF file", b"\xd0\xcf\x11\xe0": "an old .xls workbook"}
_MINISEED = re.compile(rb"[\d ]{6}[DRQM][ \0]")
_SAC_VERSION_AT = 304
_SAC_MOTIONS = {6: "displacement", 7: "velocity"}  # of its header IDEP


def read_binary(content: bytes, name: str) -> list[Channel]:
    """Nothing, if the file is text."""
    if is_workbook(content):
        return _read_workbook(content, name)
    for start, kind in _ARCHIVES.items():
        if content.startswith(start):
            raise InputError(f"{name} is a {kind} archive: unpack it, and give the accelerogram")
    for start, kind in _UNREAD.items():
        if content.startswith(start):
            raise InputError(f"{name} is {kind}, which is not read: save the samples as text")
    if _MINISEED.match(content) and b"\0" in content[:64]:
        return _read_with_obspy(content, name, "MSEED")
    if content[_SAC_VERSION_AT : _SAC_VERSION_AT + 4] in (b"\6\0\0\0", b"\0\0\0\6"):
        return _read_with_obspy(content, name, "SAC")
    return []


def _read_with_obspy(content: bytes, name: str, kind: str) -> list[Channel]:
    obspy = optional_module("obspy", name, f"in the {kind} format")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("error", module="obspy.io.mseed")  # it only warns of a cut
            warnings.filterwarnings("ignore", "Sample spacing read from SAC")
            stream = obspy.read(io.BytesIO(content), kind)
    except Exception as error:  # ObsPy raises many kinds
        raise InputError(f"{name} is a damaged {kind} file ({error}): fetch it again") from None
    if kind == "MSEED" and len(content) % min(each.stats.mseed.record_length for each in stream):
        raise InputError(f"{name} is a {kind} file that is cut short: fetch it again")
    return from_traces(list(stream), name)


def from_traces(traces: list[Trace], name: str) -> list[Channel]:
    """A channel for each trace. Gaps are refused."""
    names = [trace.id for trace in traces]
    if len(set(names)) < len(names) or any(np.ma.is_masked(trace.data) for trace in traces):
        raise InputError(f"{name} has gaps: merge its parts, and fill the gaps")
    return [_from_trace(trace, name) for trace in traces]


def _from_trace(trace: Trace, name: str) -> Channel:
    """Whole numbers are raw counts, unless the trace is K-NET's, which has its scale."""
    stats, samples = trace.stats, np.asarray(trace.data, float)
    if motion := _SAC_MOTIONS.get(int(stats.get("sac", {}).get("idep", 0))):
        raise not_acceleration(name, motion)
    unit = stats.get("standard", {}).get("units")  # as gmprocess leaves it
    if "knet" in stats:
        samples, unit = (samples - samples.mean()) * stats.calib, "m/s2"
    elif samples.any() and not (samples % 1).any():
        raise InputError(
            f"{name} holds raw counts: remove the instrument's response, as with ObsPy's "
            'remove_response(output="ACC"), and give the result'
        )
    return Channel(stats.channel, samples, unit, (float(f"{stats.delta:.7g}"),))


def _read_workbook(content: bytes, name: str) -> list[Channel]:
    """Each sheet is a plain table. Those of spectra or of notes are passed over."""
    by_sheet, others = {}, []
    for title, text in sheets_as_text(content, name).items():
        try:
            by_sheet[title] = read_plain(Source(text, f"{name}, sheet {title}"))
        except NotARecord as error:
            others.append(error)
    if not by_sheet:
        raise others[0]
    return [
        replace(each, name=f"{title} {each.name}".strip() if len(by_sheet) > 1 else each.name)
        for title, channels in by_sheet.items()
        for each in channels
    ]
