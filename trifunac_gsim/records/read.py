"""From a file, or an ObsPy trace, to its records."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from ..files.text import NO_VALUES, decode, read_bytes, to_number
from ..model.acceleration_units import USUAL, chosen, in_cm_s2, other_motion
from ..model.errors import InputError, SuspectDataWarning, warn
from ..model.units import G_CM_S2
from .formats import FORMATS, from_traces, read_binary
from .plain import read_plain
from .record import Record, concerns_of
from .source import (
    PEAK_TOLERANCE,
    Channel,
    NotARecord,
    Source,
    Trace,
    last_digit,
    not_acceleration,
    search,
    uncorrected,
)

_SMALLEST_USUAL_UNIT = 0.1  # mm/s², in cm/s²

RecordFile = str | PathLike[str] | Trace
RecordSource = Record | RecordFile


class _NeedsArgument(InputError):
    """The file can be read, with `units`, `dt` or `channel`."""


def read_records(
    path: RecordFile, units: str | None = None, dt: float | None = None
) -> list[Record]:
    """Read every channel of an accelerogram.

    Parameters
    ----------
    path : path, or an ObsPy trace or stream
        Corrected acceleration in the format of PEER, CSMIP or USC Volume 2, COSMOS, USGS SMC, ESM,
        ITACA, K-NET, KiK-net, GeoNet, AFAD, CWB or PESMOS;
        SAC, miniSEED, a workbook or a plain table.
    units : {"g", "m/s2", "cm/s2", "mm/s2", "in/s2", "ft/s2"}, optional
        For a file that does not state them. They are never guessed.
    dt : float, optional
        The time step in s, for a file that does not state it.

    Returns
    -------
    list of Record

    Warns
    -----
    SuspectDataWarning
        If a record has a peak above 5 g, or an offset.

    Examples
    --------
    >>> [record.channel for record in read_records("elcentro.AT2")]
    ['180']
    """
    name, channels = _channels(path)
    return [_warned(*as_checked_record(each, name, units, dt)) for each in channels]


def read_record(
    path: RecordFile,
    units: str | None = None,
    dt: float | None = None,
    channel: str | int | None = None,
) -> Record:
    """Read one channel of an accelerogram.

    Parameters
    ----------
    path, units, dt
        As for `read_records`.
    channel : str or int, optional
        For a file of several: its name, or its number in the file, from 1.

    Returns
    -------
    Record

    Examples
    --------
    >>> read_record("elcentro.AT2")
    <Record: elcentro.AT2, 5,372 samples every 0.01 s, peak 0.281 g>
    """
    name, channels = _channels(path)
    return _warned(*as_checked_record(chosen_channel(channels, channel, name), name, units, dt))


def as_record(source: RecordSource) -> Record:
    """For the functions that take either a Record or a file."""
    if isinstance(source, Record):
        return source
    try:
        return read_record(source)
    except _NeedsArgument as error:
        raise InputError(
            f"{error}. Those go to read_record: call it, and pass its result"
        ) from None


def _channels(source: RecordFile) -> tuple[str, list[Channel]]:
    """The name of the file or trace, and its channels."""
    if isinstance(source, str | PathLike):
        return str(source), named_channels(read_bytes(Path(source)), str(source))
    traces = [source] if isinstance(source, Trace) else getattr(source, "traces", None)
    if not traces:
        raise InputError(
            f"a {type(source).__name__} is not a record: give a path, an ObsPy trace, or "
            "Record(acceleration, dt) with the acceleration in cm/s2"
        )
    name = traces[0].id if len(traces) == 1 else traces[0].stats.station or "the stream"
    return name, _numbered(from_traces(traces, name))


def named_channels(content: bytes, name: str) -> list[Channel]:
    """The channels in a file's bytes, each with a name of its own."""
    return _numbered(read_channels(content, name))


def _numbered(channels: list[Channel]) -> list[Channel]:
    """Where several share a name, or have none, their numbers tell them apart."""
    names = [each.name for each in channels]
    if len(set(names)) == len(names) and (all(names) or len(names) == 1):
        return channels
    return [replace(each, name=f"{k} {each.name}".strip()) for k, each in enumerate(channels, 1)]


def chosen_channel(channels: Sequence[Channel], wanted: str | int | None, name: str) -> Channel:
    """By its whole name, its number, or the first word of its name."""

    def plain(text: object) -> str:
        return "".join(filter(str.isalnum, str(text))).lower()

    names = [each.name or "1" for each in channels]
    if wanted is None:
        if len(channels) == 1:
            return channels[0]
        raise _NeedsArgument(
            f"{name} has the channels {', '.join(names)}: choose one with `channel`"
        )
    numbers = [str(number) for number in range(1, len(names) + 1)]
    first_words = [each.split()[0] for each in names]
    for labels in (names, numbers, first_words):
        matches = [index for index, label in enumerate(labels) if plain(label) == plain(wanted)]
        if len(matches) == 1:
            return channels[matches[0]]
    raise InputError(f"{name} has no channel {wanted}: give `channel` one of {', '.join(names)}")


def as_checked_record(
    channel: Channel, name: str, units: str | None, dt: float | None
) -> tuple[Record, list[str]]:
    """The record, and what is suspect in it."""
    unit, on_unit = _agreed_unit(channel, units, name)
    samples = channel.samples * chosen(unit)
    step = _agreed_step([*channel.steps] if dt is None else [*channel.steps, dt], name)
    record = Record(samples, step, Path(name).name, channel.name)
    concerns = [*channel.concerns, *on_unit, *_stray_values(channel, step)]
    concerns += [*_against_its_peak(channel, chosen(unit)), *concerns_of(record)]
    if (marks := np.flatnonzero(np.isin(channel.samples, NO_VALUES))).size:
        at, mark = marks[0], channel.samples[marks[0]]
        # A true sample of that value would have neighbours of a like size.
        if np.abs(channel.samples[max(at - 1, 0) : at + 2]).min() < abs(mark) / 2:
            concerns.append(f"has a spike of {mark:g}, which may mark a gap: mend it")
    peak_g = np.abs(samples).max() / G_CM_S2
    if chosen(unit) < _SMALLEST_USUAL_UNIT and peak_g < 0.001:
        concerns.append(f"has a peak of only {peak_g:.3g} g in {unit}: check that")
    where = f"{name}, channel {channel.name}," if channel.name else name
    return record, [f"{where} {each}" for each in concerns]


def _stray_values(channel: Channel, step: float) -> Iterator[str]:
    """A value at either end may be a time step, a count or a peak. Its 20 neighbours tell."""
    samples = channel.samples
    for end, (value, *beside) in (("begins", samples[:21]), ("ends", samples[:-22:-1])):
        is_step = value == step and not channel.steps
        is_spike = abs(value) > max(10 * np.abs(beside).max(), np.abs(samples).max() / 200)
        repeats_peak = np.isclose(abs(value), np.abs(samples[1:-1]).max(), rtol=1e-3, atol=0)
        if is_step or is_spike or (repeats_peak and abs(value - beside[0]) > abs(value) / 2):
            yield f"{end} with {value:g}, which is read as a sample: remove it if it is not one"


def _against_its_peak(channel: Channel, factor: float, share: float = 1) -> Iterator[str]:
    """`factor` is the unit in cm/s². We allow for rounding, up to this `share` of the peak."""
    for number, unit in filter(None, [channel.peak]):
        stated = abs(to_number(number) or 0)
        found = np.abs(channel.samples).max() * factor / (in_cm_s2(unit) or factor)
        if abs(stated - found) > PEAK_TOLERANCE * found + min(last_digit(number), share * stated):
            yield f"has a peak of {found:.4g} where its header says {number}: check unit and scale"


def _warned(record: Record, concerns: list[str]) -> Record:
    for concern in concerns:
        warn(concern, SuspectDataWarning)
    return record


def _agreed_unit(channel: Channel, option: str | None, name: str) -> tuple[str, list[str]]:
    """The unit that the file and the user agree on, and any concern about it."""
    given = None if option is None else chosen(option)
    stated = {channel.unit: ""} if isinstance(channel.unit, str) else channel.unit or {}
    if stated and channel.peak and in_cm_s2(channel.peak[1]):  # the header's own peak decides
        for unit in [option] if option else [*stated, channel.peak[1]]:
            if (size := in_cm_s2(unit)) and not any(_against_its_peak(channel, size, share=0.05)):
                others = "; ".join(x for x in stated if in_cm_s2(x) != size and not option)
                concern = f"is read in {unit}, as its peak says, and not in “{others}”"
                return unit, [concern] if others else []
    unit, left_over = max(stated.items(), key=lambda each: len(each[1]), default=("", ""))
    if motion := other_motion(unit):
        raise not_acceleration(name, f"samples in {unit}, which is a unit of {motion}")
    sizes = set(map(in_cm_s2, stated))
    is_clear = None not in sizes and (len(sizes) == 1 or given in sizes)
    has_scale = option and (given not in map(in_cm_s2, USUAL) or option.lstrip()[:1].isdigit())
    if option and (not stated or (has_scale and (left_over or not is_clear))):
        return option, []
    if not stated:
        raise _NeedsArgument(f"{name} does not state its units: give `units` ({', '.join(USUAL)})")
    if not is_clear:
        raise _NeedsArgument(
            f"{name} has several or scaled units, “{'; '.join(stated)}”: give `units`. If the "
            "header has a scale, state yours too, as in '1e-3 g' or '1e0 g'"
        )
    if given and not any(np.isclose(given, chosen(each), rtol=1e-9, atol=0) for each in stated):
        raise InputError(f"{name} says it is in {unit.lower()}, not {option}: leave out `units`")
    concern = f"has “{left_over}” beside its unit: if that is a scale, put it in `units`"
    return option or unit, [concern] if left_over else []


def _agreed_step(steps: list[float], name: str) -> float:
    """The time step, if all that state one agree. Some round it, so 0.2% is allowed."""
    if not steps:
        raise _NeedsArgument(f"{name} does not state its time step: give `dt`, in seconds")
    if not np.allclose(steps, steps[0], rtol=2e-3, atol=0, equal_nan=True):
        stated = " and as ".join(dict.fromkeys(f"{step:g} s" for step in steps))
        raise InputError(
            f"{name}: the time step is given as {stated}; leave out `dt` or correct the file"
        )
    return steps[0]


_CONVERT = "save one channel as columns of time and acceleration"
_SPECTRA = re.compile(r"\s*(response and fourier amplitude spectra|per\(s\)\s*psa)", re.I)
_VOLUME_1 = re.compile(r"\s*(file +\d+ of )?uncorrected accelero|\* *vol1ds", re.I)


def read_channels(content: bytes, name: str) -> list[Channel]:
    """Recognise the format of a file, and read it by that format's own rules."""
    if channels := read_binary(content, name):
        return channels
    source = Source(decode(content, name), name)
    for recognises, read in FORMATS.items():
        if recognises(source):
            return list(read(source))
    _refuse_by_name(source)
    return read_plain(source)


def _refuse_by_name(source: Source) -> None:
    """Formats that we know and do not read, which the plain reader might take for samples."""
    if _VOLUME_1.match(source.head[0]):
        raise uncorrected(source.name, "a Volume 1 file")
    if _SPECTRA.match(source.head[0]):
        raise NotARecord(f"{source.name} holds response spectra: give the accelerogram's file")
    if search("^ARCHIVO ESTANDAR DE ACELERACION", source.head[:12]):
        raise InputError(
            f"{source.name} is in UNAM's ASA format, which holds uncorrected data and is not read: "
            f"correct its baseline, and {_CONVERT}"
        )
    if sum("-12345" in line for line in source.head[:30]) >= 20:  # its mark for "not set"
        raise InputError(
            f"{source.name} is in SAC's alphanumeric format, which is not read: save it as binary "
            f"SAC, or {_CONVERT}"
        )
    for start, kind in (('{"', "JSON"), ("[{", "JSON"), ("<", "XML or HTML")):
        if "".join("".join(source.head[:3])[:100].split()).startswith(start):
            raise InputError(f"{source.name} is {kind}, which is not read: {_CONVERT}")
