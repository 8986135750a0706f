"""What every reader of a format uses: the file's text, its numbers, and the channel it gives."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, runtime_checkable

import numpy as np

from ..files.text import NUMBER, to_number, why_not_a_number
from ..model import acceleration_units
from ..model.errors import InputError
from ..model.units import Array

HEAD_LINES = 200
RUN_TOGETHER = re.compile(r"(?<=[\d.])-")

_CHUNK = 1_000_000  # characters; a list of all the lines would take many times the file's size
_LONGEST_HEADER_LINE = 2000


class Source:
    """`head` has the first lines, which are enough to recognise a format."""

    def __init__(self, text: str, name: str) -> None:
        self.text, self.name = text, name
        top = text[: HEAD_LINES * _LONGEST_HEADER_LINE].split("\n", HEAD_LINES)
        self.head = [line[:_LONGEST_HEADER_LINE] for line in top[:HEAD_LINES]]
        self.title = self.head[0].lstrip()

    def above(self, found: re.Match[str]) -> list[str]:
        """The lines of the header before the one in which `search` found this."""
        return self.head[: [line.lstrip() for line in self.head].index(found.string)]

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")

    def chunks(self, start: int) -> Iterator[tuple[int, list[str]]]:
        """The lines from the index `start`, in parts, each with the number of its first line."""
        at = 0
        for _ in range(start):
            at = self.text.find("\n", at) + 1 or len(self.text)
        while at < len(self.text):
            end = self.text.find("\n", at + _CHUNK) + 1 or len(self.text)
            if end - at > 20 * _CHUNK:
                raise InputError(f"{self.name} has a line of over 20 MB: write a sample a line")
            lines = self.text[at:end].removesuffix("\n").split("\n")
            yield start + 1, lines
            at, start = end, start + len(lines)

    def damaged(self, what: str) -> InputError:
        return InputError(f"{self.name} is cut short or damaged, as {what}: fetch it again")

    def find(self, pattern: str, lines: Iterable[str], what: str) -> re.Match[str]:
        """The first match in these lines of the header. `{n}` in the pattern is any number."""
        if match := search(pattern, lines):
            return match
        raise self.damaged(f"its header lacks {what}")

    def number(self, pattern: str, lines: Iterable[str], what: str) -> float:
        """The pattern's first group, as a number. `what` names it in an error."""
        return self.value(self.find(pattern, lines, what)[1], what)

    def value(self, text: str, what: str) -> float:
        if (value := to_number(text.strip())) is None:
            raise self.damaged(f"{what} is {text.strip()[:20]!r}")
        return value

    def fixed_width(self, start: int, stop: int, width: int) -> Array:
        """Fortran's fields, which may touch each other, in the lines of these indices."""
        lines = [line.rstrip() for line in self.lines[start:stop]]
        for number, line in enumerate(lines, start + 1):
            if width < 1 or len(line) % width:
                raise self.damaged(f"line {number} is not in fields of {width} characters")
        parts = [np.empty(0)]
        for first in range(0, len(lines), 10_000):
            text = "".join(lines[first : first + 10_000])
            cells = [text[at : at + width].strip() for at in range(0, len(text), width)]
            parts.append(self._floats(cells, start + first + 1, lines[first : first + 10_000]))
        return np.concatenate(parts)

    def free_format(self, start: int) -> Array:
        """All the numbers from the line of this index to the end."""
        parts = [
            self._floats(RUN_TOGETHER.sub(" -", " ".join(lines)).split(), number, lines)
            for number, lines in self.chunks(start)
        ]
        self.check_last_number()
        return np.concatenate([np.empty(0), *parts])

    def check_last_number(self) -> None:
        """A file that is cut inside its last number still has the right count."""
        *others, last = RUN_TOGETHER.sub(" -", self.text[-300:]).split()[1:] or [""]
        digits = {len(cell.partition(".")[2]) for cell in others}
        is_open = not self.text[-1].isspace() and len(digits) == 1 and len(others) > 8
        if is_open and to_number(last) is not None and len(last.partition(".")[2]) < min(digits):
            raise self.damaged(f"it ends inside the number {last}")

    def _floats(self, cells: list[str], first_line: int, lines: Sequence[str]) -> Array:
        """The error for a cell that is not a number names its line."""
        values = quick_floats(cells)
        if values is not None:
            return values
        slow = [to_number(cell) for cell in cells]
        if None in slow:
            bad = cells[slow.index(None)]
            line = next((k for k, text in enumerate(lines) if bad in text), 0) + first_line
            raise InputError(f"{self.name}, line {line}: {why_not_a_number(bad, False)}")
        return np.array(slow, float)


def quick_floats(cells: list[str]) -> Array | None:
    """The values, if every cell is a plain finite number. Most are, and this is far faster."""
    text = "".join(cells)
    try:
        values = np.array(cells, float)
    except ValueError:
        return None
    return values if text.isascii() and "_" not in text and np.isfinite(values).all() else None


def search(pattern: str, lines: Iterable[str]) -> re.Match[str] | None:
    """The first match in these lines, whatever their case and indent. `{n}` is any number."""
    compiled = re.compile(pattern.replace("{n}", f"({NUMBER})"), re.I)
    return next(filter(None, (compiled.search(line.lstrip()) for line in lines)), None)


def last_digit(number: str) -> float:
    """The size of the last digit that was printed."""
    mantissa, _, exponent = number.lower().replace("d", "e").partition("e")
    return float(f"1e{int(exponent or 0) - len(mantissa.partition('.')[2])}")


PEAK_TOLERANCE = 0.02  # some agencies find the peak between the samples that they publish


class NotARecord(InputError):
    """A sound file, or sheet, of something else."""


@runtime_checkable
class Trace(Protocol):
    """An ObsPy trace."""

    id: str
    data: Any
    stats: Any


@dataclass(frozen=True, eq=False)
class Channel:
    """One component, before its unit and its time step are settled."""

    name: str
    samples: Array
    unit: str | None | dict[str, str]  # as written; or of free text, from `stated_units`
    steps: tuple[float, ...]  # every time step that the file states
    concerns: tuple[str, ...] = ()
    peak: tuple[str, str] | None = None  # a plain header's number and unit, not yet checked


def uncorrected(name: str, what: str) -> InputError:
    return InputError(
        f"{name} is {what}, which holds uncorrected data: give the corrected file of the same "
        "record, or correct and filter it first"
    )


def not_acceleration(name: str, motion: str) -> NotARecord:
    advice = "give the acceleration file, or correct the header if it is wrong"
    return NotARecord(f"{name} holds {motion}, not acceleration: {advice}")


def unit_size(name: str, unit: str) -> float:
    """In cm/s², for a unit that a format's header must state."""
    if motion := acceleration_units.other_motion(unit):
        raise not_acceleration(name, motion)
    if not (size := acceleration_units.in_cm_s2(unit)):
        raise InputError(f"{name} gives its unit as {unit!r}, which is not known: fetch it again")
    return size


def counted(name: str, samples: Array, count: float, label: str = "") -> Array:
    """The samples, if there are as many as the header says. Zeros may fill the last line."""
    if count % 1 or count < 0 or len(samples) < count or samples[int(count) :].any():
        state = "is cut short: it has" if len(samples) < count else "has"
        raise InputError(
            f"{name} {state} {len(samples)} samples where its header says {label}{count:.10g}: "
            "fetch the file again, or correct its header"
        )
    return samples[: int(count)]


def check_peak(name: str, samples: Array, stated: float, rounding: float = 0) -> None:
    """Refuse samples whose peak is not the header's. `rounding` is that of the header's number."""
    found = np.abs(samples).max(initial=0)
    if abs(found - abs(stated)) > PEAK_TOLERANCE * found + rounding:
        raise InputError(
            f"{name} has a peak of {found:.5g} where its header says {abs(stated):.5g}: the file "
            "has been changed or damaged, so fetch it again"
        )
