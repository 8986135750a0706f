"""What the lines above a record's samples say about them."""

import re
from dataclasses import dataclass

from ..files.text import NUMBER, to_number
from ..model.errors import InputError

_NEW_PEER = re.compile(rf"npts\s*=\s*(\d+)[\s,;\"]*dt\s*=\s*({NUMBER})")
_OLD_PEER = re.compile(rf"^\s*(\d+)\s+({NUMBER})\s+npts[\s,;]*dt", re.MULTILINE)
_TIME_STEP = re.compile(
    rf"\b(?:dt|time[ _]?step)\s*(?:[(\[](\w+)[)\]])?\s*[=:]\s*({NUMBER})\s*(ms|millis)?"
)
_ACCELERATION_UNIT = re.compile(r"(?<![a-z])(m|cm|mm|in|ft)[/_]s(?:ec)?(?:\^?2|\*\*2|²|/s(?:ec)?)")
_G = re.compile(r"(?:units?\s*(?:of|[=:])|\bin|[(\[]|acc\w*[_ ])\s*g(?![\w/*.]\w|\w)")
_GAL = re.compile(r"(?<![a-z])gals?\b")
_SCALED_UNIT = re.compile(r"\bg\s*/\s*10|%\s*g\b|\d\s*[*x]\s*g\b|\bmilli-?g\b|\bscale[ _]factor")
_OTHER_MOTION = {
    "velocity": re.compile(r"\bvel(?:ocity)?(?![a-z])|[(\[](?:c?m|in)/s(?:ec)?[)\]]"),
    "displacement": re.compile(r"\bdisp(?:l|lacement)?(?![a-z])"),
}
_TIME_LAST = re.compile(r"\bacc.*[,;\t][ \"]*time[^,;\t\n]*\s*\Z")
_MILLISECONDS = re.compile(r"\b(?:time|t)[ _]*[(\[]?(?:ms|msec|millisec\w*)\b")


@dataclass(frozen=True)
class Header:
    units: str | None
    dt: float | None
    npts: int | None
    seconds_per_time_unit: float
    time_comes_last: bool


def _normalised(lines: list[str]) -> str:
    return re.sub(r"(?<=[\d\s=]),(?=\d)", ".", "\n".join(lines).lower())


def is_peer_count_line(line: str) -> bool:
    text = _normalised([line])
    return bool(_NEW_PEER.search(text) or _OLD_PEER.search(text))


def parse_header(lines: list[str], name: str) -> Header:
    text = _normalised(lines)
    _refuse_other_motion(text, name)
    npts = dt = None
    if peer := _NEW_PEER.search(text) or _OLD_PEER.search(text):
        npts, dt = int(peer[1]), to_number(peer[2])
    elif step := _TIME_STEP.search(text):
        dt = to_number(step[2])
        if dt and (step[3] or step[1] == "ms"):
            dt /= 1000
    seconds = 1e-3 if _MILLISECONDS.search(text) else 1.0
    return Header(_units(text, name), dt, npts, seconds, bool(_TIME_LAST.search(text)))


def _refuse_other_motion(text: str, name: str) -> None:
    by_suffix = {".vt2": "velocity", ".dt2": "displacement"}.get(name[-4:].lower())
    # The last line that names a motion decides: a title may mention a site's wave velocity.
    named = None
    for line in text.splitlines():
        if re.search(r"\bacc(?!ord|ess)", line):
            named = None
        else:
            found = (motion for motion, pattern in _OTHER_MOTION.items() if pattern.search(line))
            named = next(found, named)
    if motion := by_suffix or named:
        raise InputError(f"{name} holds {motion}, not acceleration: give the acceleration file")


def _units(text: str, name: str) -> str | None:
    if _SCALED_UNIT.search(text):
        raise InputError(f"{name} states scaled units: convert the samples and state plain ones")
    # Old PEER headers go on to list peak values, each in a unit of its own.
    declared = re.search(r"units?\s*(?:of|[=:])\s*\S+", text)
    for part in ([declared[0].rstrip(".")] if declared else []) + [text]:
        found = {f"{length}/s2" for length in _ACCELERATION_UNIT.findall(part)}
        found |= {"g"} if _G.search(part) else set()
        found |= {"cm/s2"} if _GAL.search(part) else set()
        if len(found) > 1:
            raise InputError(f"{name} names the units {' and '.join(sorted(found))}: keep one")
        if found:
            return found.pop()
    return None
