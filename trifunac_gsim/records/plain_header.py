"""What the lines above a plain table say of its samples."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, filterfalse
from unicodedata import normalize

from ..files.text import NUMBER, to_number
from ..model.acceleration_units import in_cm_s2, other_motion
from .plain_body import is_blank
from .source import not_acceleration, uncorrected

_STEP = re.compile(
    r"(?:\bdt|time[ _]?(?:step|increment)|(?:sampl\w*|spaced)[ _]?intervals?|spacing of|spaced at)"
    rf"\s*(?:[(\[](\w+)[)\]])?\s*(?:[=:]|of:?|is)?\s*({NUMBER})[\s(\[]*(ms|millis)?"
)
_RATE = re.compile(
    rf"sampl\w*[ _]?(?:rate|freq\w*)\s*(?:[(\[]hz[)\]])?\s*[=:]\s*({NUMBER})(?!\d| *k)"
    r" *(m?s(?=(?:ec|econds)?(?![\w/^-])))?"  # some call the step a rate
)
_COUNT = re.compile(r"\b(?:npts|n(?:umber|o\.?) of (?:points|samples|data))\s*[=:]\s*(\d+)")
_PEAK = re.compile(rf"\b(?:pga|(?:peak|max)\S* acc\S*) *(?:\((.*?)\))? *[=:] *({NUMBER}) *([^ ,]*)")
_ACCELERATION = re.compile(r"\bacc(?!ord|ess)")
_SUFFIXES = {".vt2": "velocity", ".vel": "velocity", ".dt2": "displacement", ".dis": "displacement"}
_MOTIONS = {
    "velocity": re.compile(r"\bvel(?:ocity)?(?![a-z])|[(\[](?:c?m|in)/s(?:ec)?[)\]]"),
    "displacement": re.compile(r"\bdis(?:p|pl|placement)?(?![a-z])"),
}

_CLAUSE_END = re.compile(r"[,;\t|]|\.\s+(?!in\b)| and (?![^(\[]*[)\]])")
_OF_ONE_VALUE = re.compile(
    r"(?i)\b(?:pg[avd]|peaks?|(?:m[aá]x|min)(?:im\w+|acc\w*|vel\w*|dis\w*)?|rms|range|threshold"
    r"|trigger\w*|full.scale|(?:initial|final) (?:vel|dis)\w*)(?![a-z])"
)
_ASIDE = re.compile(  # the unit of one last number; what the samples were made from; several peaks
    rf"(?i)(?<!acc)(?<!acc )(?<!ration )[(\[][^()\[\]\d]*2?[)\]][\s,;]*{NUMBER}\s*$"
    r"|(?:integrat|deriv|convert)ed from (?:acc|vel|dis)\w*(?: *\(.*?\))?"
    r"|\b(?:peak|max\w*) \w+, vel.*"
    r"|\bin m \d\b|\b[ie](?-i:n (?:M|Ft)\.? [A-Z])"  # a magnitude or a name, and no unit
)
_PLACE = "depth|tiefe|prof|elev|alt[iu]|height|höhe|cota|dist|coord"
_OF_THE_SITE = re.compile(rf"\b(?:vs|shear|wave\b)|^(?!.*/s).*\b(?:{_PLACE})|[)\]] *[=:] *[-\d]")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]](?!\s*[=:]\s*[-+.\d])")  # or it labels that number
_ANNOUNCED = re.compile(
    r"(?:\buni(?:t[sé]*|dad\w*)\s*(?:of|are|is|in|[=:])?|(?<![/\w])[ie]n(?= )|\bacc\w*?[_:])"
    r"\s*(?=(.*))"
)
# After a word of any language. A short unit could be a code, so it must follow a colon.
_AFTER_A_WORD = re.compile(
    r"(?:^|(?<!from)(?<! of| de| di|von)(?<![\d\s:=%])[\s:=_]+|[^\0-\x7fµμ](?=cm|mm|gal))"
    r"((?i:[a-zµсм厘毫米]+/[!-~²сек秒]+|gals?)(?=\W*$|(?<=[2²l]) +\D| +[^\W\d]{2,}\b(?! *\d))"
    r"|(?:(?<=[:=])|(?<=[:=] ))[mg]$|(?:cm|(?<!h:|y_)mm|[см]м)$)"
)
_SCALING = re.compile(r"\bscal(?:e|ing)[ _]factor|\bmultipl(?:y|ied) by|\bdivided? by|\bcounts\b")
_HOLDS_A_UNIT = re.compile(r"(?<![a-z])(?:m?g|gals?)(?![a-z])|[a-zµ]/s(?:ec)?(?:\^?2|²|/s|\*\*2)")


def normalised(line: str) -> str:
    """With decimal points, and without quotes or wide letters."""
    line = re.sub("[\u3000-\uffff]", lambda wide: normalize("NFKC", wide[0]), line)
    return re.sub(r"(?<=[\d\s=]),(?=\d)", ".", line).replace('"', "")


def lines_of(top: Sequence[str], name: str) -> list[str]:
    """Those that are not blank. A line break inside quotes does not end a line."""
    text = re.sub(r'(?<![^\n,;\t])"[^"]*"', lambda cell: cell[0].replace("\n", " "), "\n".join(top))
    if re.search(r"\buncorrected", text, re.I) and not re.search(r"\bcorrected", text, re.I):
        raise uncorrected(name, "a raw record")
    return [line for line in text.split("\n") if not is_blank(line)]


def stated_peak(lines: Sequence[str]) -> tuple[str, str] | None:
    """The number and its unit, as they are written."""
    found = (_PEAK.search(normalised(line).lower()) for line in lines)
    return next(((match[2], match[1] or match[3]) for match in found if match), None)


def stated_steps(lines: Sequence[str]) -> list[float]:
    """In s: every time step or sampling rate that these lines give."""
    steps = []
    for line in (normalised(each).lower() for each in lines):
        if (match := _STEP.search(line)) and (step := to_number(match[2])) is not None:
            steps.append(step / 1000 if match[3] or match[1] in ("ms", "msec") else step)
        if (match := _RATE.search(line)) and (rate := to_number(match[1])):
            steps.append({"ms": rate / 1000, "s": rate}.get(match[2], 1 / rate))
    return steps


def stated_count(lines: Sequence[str], sizes: Sequence[int]) -> int | None:
    """Of several, the one that is nearest to any of the `sizes` of the table."""
    text = "\n".join(lines).lower()
    counts = map(int, _COUNT.findall(text) + re.findall(r"(\d+) points of acc", text))
    return min(counts, key=lambda count: min(abs(count - size) for size in sizes), default=None)


def motion_named(text: str) -> str | None:
    if _ACCELERATION.search(text):
        return "acceleration"
    return next((motion for motion, pattern in _MOTIONS.items() if pattern.search(text)), None)


def refuse_other_motion(lines: Sequence[str], name: str) -> None:
    # The last line that names a motion decides. A peak or a site's wave velocity does not count.
    kept = (filterfalse(_OF_ONE_VALUE.search, _on_samples(line)) for line in reversed(lines))
    named = (motion_named(" ".join(clauses).lower()) for clauses in kept)
    motion = _SUFFIXES.get(name[-4:].lower()) or next(filter(None, named), "acceleration")
    if motion != "acceleration":
        raise not_acceleration(name, motion)


def stated_units(lines: Sequence[str]) -> dict[str, str]:
    """Those that label the samples, each with what is left over beside it. Some cannot be read."""
    clauses = (_OF_ONE_VALUE.split(each)[0] for line in lines for each in _on_samples(line))
    found = [_with_left_over(unit, clause) for clause in clauses for unit in _units_in(clause)]
    found += [(scale, "") for line in lines for scale in _SCALING.findall(line.lower())]
    of_acceleration = [each for each in found if not other_motion(each[0])]
    return dict(sorted(of_acceleration or found[:1], key=lambda each: len(each[1])))


def _with_left_over(unit: str, clause: str) -> tuple[str, str]:
    """The words before a unit name the samples, so they are left over only with a number."""
    text = " ".join(clause.lower().split())
    sides = re.split(rf"(?<![a-z]){re.escape(unit)}(?![a-z])", text)
    for claim in (_STEP, _RATE, _COUNT):
        sides = [claim.split(sides[0])[-1], claim.split(sides[-1])[0]]
    sides[0] = sides[0] if re.search(r"\b\d|x\d", sides[0]) else ""
    left_over = " ".join(side.strip("()[]#%!*.: ") for side in sides).strip()
    is_scaled = re.search(r"\bx ?1[0e]\S*[ (\[]*\n|\n[)\] ]*[x*×/] ?[\d.(]", "\n".join(sides))
    return (text, "") if is_scaled else (unit, left_over)


def _on_samples(line: str) -> Iterator[str]:
    """Its clauses, without those on the site."""
    for clause in _CLAUSE_END.split(_ASIDE.sub("", normalised(line))):
        if _HOLDS_A_UNIT.search(clause.lower()) or not _OF_THE_SITE.search(clause.lower()):
            yield clause


def _units_in(clause: str) -> Iterator[str]:
    """Those that label the samples: in brackets, after a word such as "units", or at the end."""
    for inside in _BRACKETED.findall(clause):
        labelled = [] if in_cm_s2(inside) else list(_units_in(inside))
        yield from labelled or ([" ".join(inside.lower().split())] if _is_unit(inside) else [])
    outside = _BRACKETED.sub(" ", clause).strip(" #%!")
    for words in map(str.split, _ANNOUNCED.findall(outside.lower())):
        phrases = (" ".join(words[:count]) for count in (5, 4, 3, 2))  # as "cm per second squared"
        if unit := next(chain(filter(in_cm_s2, phrases), filter(_is_unit, words[:1])), None):
            yield unit
            return
    candidates = [outside] if in_cm_s2(outside) else _AFTER_A_WORD.findall(outside)
    yield from (unit.lower() for unit in candidates if in_cm_s2(unit) or other_motion(unit))


def _is_unit(text: str) -> bool:
    """Whether it is meant for the unit of the samples, even if it cannot be read."""
    has_scale = _HOLDS_A_UNIT.search(text.lower()) and not re.search(r"(?i)[a-z]{5}|\w\.\s", text)
    return bool(in_cm_s2(text) or (other_motion(text) and text != "IN") or has_scale)
