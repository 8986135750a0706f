"""Read PEER .AT2 files and text files of one or two columns."""

import re
from os import PathLike
from pathlib import Path

import numpy as np

from ..files.text import decode_lines, read_bytes, to_number, uses_decimal_comma, why_not_a_number
from ..model import inputs
from ..model.errors import InputError
from ..model.units import Array
from .header import is_peer_count_line, parse_header
from .record import CM_S2_PER_UNIT, MIN_SAMPLES, Record

_RUN_TOGETHER = re.compile(r"(?<=[\d.])-")
_ONLY_NUMBERS = re.compile(r"""[\s,;|"]*[-+]?[.,]?\d[-+\d\s.,;|"EeDd]*$""")
_NO_VALUE = re.compile(r"\b(?:nan|inf|n/a)\b|#[A-Z/0]+[!?]|#N/A", re.I)
_DATE = re.compile(r"\s*\d{1,4}([-.])\d\d?\1\d{1,4}[\s,;]*$")
_UNIT_SPELLINGS = {"gal": "cm/s2", "^2": "2", "²": "2", "s/s": "s2", "sec": "s"}
_HEADER_LINES = 200

RecordSource = Record | str | PathLike[str]
Lines = list[tuple[int, str]]


def read_record(path: str | Path, units: str | None = None, dt: float | None = None) -> Record:
    """Read an accelerogram.

    Parameters
    ----------
    path : path
        A PEER .AT2 file, or text with one column (acceleration) or two (time, acceleration).
    units : {"g", "m/s2", "cm/s2", "mm/s2", "in/s2", "ft/s2"}, optional
        For a file that does not state them. They are never guessed.
    dt : float, optional
        The time step in s, for a file that does not state it.

    Returns
    -------
    Record

    Examples
    --------
    >>> read_record("elcentro.AT2")
    <Record: elcentro.AT2, 5,372 samples every 0.01 s, peak 0.281 g>
    """
    return parse_record(read_bytes(path), str(path), units, dt)


def as_record(source: RecordSource) -> Record:
    if isinstance(source, Record):
        return source
    if not isinstance(source, str | PathLike):
        raise InputError(
            f"a {type(source).__name__} is not a record: give a path, or Record(acceleration, dt) "
            "with the acceleration in cm/s2"
        )
    try:
        return read_record(Path(source))
    except InputError as error:
        if "`" not in str(error):
            raise
        raise InputError(
            f"{error}. Those go to read_record: call it, and pass its result"
        ) from None


def parse_record(content: bytes, name: str, units: str | None, dt: float | None) -> Record:
    lines = decode_lines(content, name)
    start = _first_sample_line(lines, name)
    header = parse_header(lines[:start], name)
    body = [
        (number, line)
        for number, line in enumerate(lines[start:], start + 1)
        if line.strip(' \t,;|"') and not _is_comment(line)
    ]
    stated_steps = [header.dt, dt]
    if header.npts is not None:
        samples = _peer_samples(body, header.npts, name)
    else:
        columns = _columns(body, name)
        if header.time_comes_last:
            columns = columns[:, ::-1]
        samples = columns[:, -1]
        if columns.shape[1] == 2 and len(samples) >= MIN_SAMPLES:
            step = _even_step(columns[:, 0], body, name)
            stated_steps.append(step * header.seconds_per_time_unit)
    if len(samples) < MIN_SAMPLES:
        raise InputError(f"{name} is too short: {len(samples)} samples; {MIN_SAMPLES} is the least")
    factor = CM_S2_PER_UNIT[_agreed_units(header.units, units, name)]
    return Record(samples * factor, _agreed_step(stated_steps, name), Path(name).name)


def _first_sample_line(lines: list[str], name: str) -> int:
    top = lines[:_HEADER_LINES]
    for index, line in enumerate(top):
        if is_peer_count_line(line):
            return index + 1
    for index, line in enumerate(top):
        if _ONLY_NUMBERS.match(line) and not _DATE.match(line):
            while index and _is_damaged_sample(top[index - 1], line):
                index -= 1
            return index
    raise InputError(
        f"{name} has no line of numbers alone: give a PEER .AT2 file, or one column "
        "(acceleration) or two (time, acceleration) with nothing beside them"
    )


def _is_damaged_sample(line: str, sound: str) -> bool:
    """A first sample that is spoilt must be refused, not passed over as a title."""
    if _NO_VALUE.search(line) and len(line.split()) <= 2:
        return True
    delimiter = next((each for each in ";\t," if each in sound), None)
    cells = [cell.strip() for cell in line.split(delimiter)]
    has_number = any(to_number(cell, "," in cell) is not None for cell in cells)
    is_header = line.startswith("#") or cells[:1] in (["dt"], ["DT"])
    return (
        bool(delimiter)
        and has_number
        and not is_header
        and len(cells) == len(sound.split(delimiter))
    )


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#") and not _NO_VALUE.match(line.lstrip())


def _split(line: str, comma_separates: bool) -> list[str]:
    if '"' in line:
        return [a or b for a, b in re.findall(r'"\s*([^"]*?)\s*"|([^\s",;|]+)', line)]
    line = _RUN_TOGETHER.sub(" -", line).replace(";", " ").replace("|", " ")
    return (line.replace(",", " ") if comma_separates else line).split()


def _comma_separates(body: Lines, name: str) -> bool:
    lines = [line.strip() for _, line in body[:1000]]
    if any("." in line and ";" not in line for line in lines):
        return True
    if not all(re.fullmatch(r"\d+,-?\d+", line) for line in lines):
        return any(re.search(r",\s|,-", line) for line in lines)
    if len(lines) > 1 and (np.diff([int(line.split(",")[0]) for line in lines]) > 0).all():
        raise InputError(
            f"{name} is ambiguous: {lines[1]!r} may be two columns or one number with a decimal "
            "comma; separate columns with a semicolon"
        )
    return False


def _rows(body: Lines, name: str) -> list[list[float]]:
    comma_separates = _comma_separates(body, name)
    cells = [_split(line, comma_separates) for _, line in body]
    decimal_comma = uses_decimal_comma(cell for row in cells[:1000] for cell in row)
    rows = []
    for (number, _), row in zip(body, cells, strict=True):
        values = []
        for cell in row:
            value = to_number(cell, decimal_comma)
            if value is None:
                raise InputError(f"{name}, line {number}: {why_not_a_number(cell, decimal_comma)}")
            values.append(value)
        rows.append(values)
    return rows


def _peer_samples(body: Lines, npts: int, name: str) -> Array:
    text = " ".join(line for _, line in body)
    try:  # most files are clean, and this is ten times as fast
        samples = np.array(text.split(), dtype=float)
        clean = "_" not in text and bool(np.isfinite(samples).all())
    except ValueError:
        clean = False
    if not clean:
        samples = np.array([value for row in _rows(body, name) for value in row])
    if len(samples) < npts or samples[npts:].any():  # zeros may fill the last line
        state = "is cut short: it has" if len(samples) < npts else "has"
        raise InputError(
            f"{name} {state} {len(samples)} samples where its header says NPTS = {npts}: "
            "fetch the file again, or correct NPTS"
        )
    return samples[:npts]


def _columns(body: Lines, name: str) -> Array:
    rows = _rows(body, name)
    for (number, _), row in zip(body, rows, strict=True):
        if len(row) != len(rows[0]) or len(row) > 2:
            raise InputError(
                f"{name}, line {number} has {len(row)} values: give one column (acceleration) "
                "or two (time, acceleration) on every line"
            )
    return np.array(rows)


def _even_step(times: Array, body: Lines, name: str) -> float:
    step = (times[-1] - times[0]) / (len(times) - 1)
    # Times may be printed to fewer digits than the step has.
    places = next((k for k in range(9) if np.allclose(times, times.round(k), 0, 1e-11)), 9)
    tolerance = np.clip(10.0**-places, 0.01 * step, 0.3 * step)
    drift = np.abs(times - times[0] - step * np.arange(len(times)))
    if step <= 0 or drift.max() > tolerance:
        steps = np.diff(times)
        worst = int(np.argmax(np.abs(steps - np.median(steps))))
        raise InputError(
            f"{name}, line {body[worst + 1][0]}: uneven time step ({steps[worst]:g} against "
            f"{np.median(steps):g}); the first column must be time, so resample to an even step"
        )
    return float(f"{step:.12g}")


def _agreed_units(stated: str | None, option: str | None, name: str) -> str:
    if option is None:
        if stated is None:
            choices = ", ".join(CM_S2_PER_UNIT)
            raise InputError(f"{name} does not state its units: give `units` ({choices})")
        return stated
    for spelling, plain in _UNIT_SPELLINGS.items():
        option = option.lower().replace(spelling, plain)
    option = inputs.choice("units", option, CM_S2_PER_UNIT)
    if stated not in (None, option):
        raise InputError(f"{name} says it is in {stated}, not {option}: leave out `units`")
    return option


def _agreed_step(candidates: list[float | None], name: str) -> float:
    steps = [step for step in candidates if step is not None]
    if not steps:
        raise InputError(f"{name} does not state its time step: give `dt`, in seconds")
    if not np.allclose(steps, steps[0], rtol=2e-3, atol=0, equal_nan=True):
        raise InputError(
            f"{name}: the time step is given as {' and as '.join(f'{s:g} s' for s in steps)}; "
            "leave out `dt` or correct the file"
        )
    return steps[0]
