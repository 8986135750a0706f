"""Units of acceleration as people write them. A unit is read whole, or not at all."""

import re

from .errors import InputError
from .units import CM_PER_INCH, G_CM_S2

USUAL = ("g", "m/s2", "cm/s2", "mm/s2", "in/s2", "ft/s2")

_CM_PER_LENGTH = {"m": 100.0, "cm": 1.0, "cms": 1.0, "mm": 0.1, "um": 1e-4, "nm": 1e-7}
_CM_PER_LENGTH |= {"in": CM_PER_INCH, "ft": 12 * CM_PER_INCH}
_NAMED = {"g": G_CM_S2, "gal": 1.0, "gals": 1.0, "mgal": 1e-3, "%g": G_CM_S2 / 100}
_NAMED |= dict.fromkeys(("mg", "millig", "milli-g"), G_CM_S2 / 1000)

_LENGTH = f"({'|'.join(_CM_PER_LENGTH)})"
_PER_S2 = re.compile(rf"{_LENGTH}(?:[/_]s(?:\^?2|\*\*2|/s|s)|[*.]?s\^?-2)")
_OTHER_MOTION = re.compile(rf"{_LENGTH}(/s|[*.]?s\^?-1)?")
_SCALED = re.compile(r"(?:10\^([-+]?\d+)|(1e[-+]?\d+|0?\.0*1))\*?(.+)|(.+)/(10+)")
_SPELLINGS = str.maketrans({"²": "2", "µ": "u", "μ": "u", "·": "*", " ": None, "⁻": "-"})
_WORDS = {
    r"[cz]ent[ií]m[eè]t\w+|см|厘米": "cm",
    r"mill?[ií]m[eè]t\w+|мм|毫米": "mm",
    r"\bm[eè]t(ers?|res?|ros)|м|米": "m",
    "inch(es)?": "in",
    "se[cgk](onds?)?|sn|сек|с|秒": "s",
    r"\bper\b": "/",
    r"\bsq(uared)?\b": "2",
    "kine": "cm/s",
}


def _plain(text: str) -> str:
    text = text.lower()
    for words, symbol in _WORDS.items():
        text = re.sub(words, symbol, text)
    return text.translate(_SPELLINGS).rstrip(".")


def in_cm_s2(text: str) -> float | None:
    """The size of the unit, or None if the text is anything more or less than one."""
    plain = _plain(text)
    if match := _PER_S2.fullmatch(plain):
        return _CM_PER_LENGTH[match[1]]
    if (match := _SCALED.fullmatch(plain)) and (base := in_cm_s2(match[3] or match[4])):
        power, factor, divisor = match[1], match[2], match[5]
        return base * (float(f"1e{power}") if power else float(factor or 1) / float(divisor or 1))
    return _NAMED.get(plain)


def in_cm_s(text: str) -> float | None:
    """The same for a unit of velocity."""
    match = _OTHER_MOTION.fullmatch(_plain(text))
    return _CM_PER_LENGTH[match[1]] if match and match[2] else None


def other_motion(text: str) -> str | None:
    """Velocity or displacement, if the text is a unit of either."""
    match = _OTHER_MOTION.fullmatch(_plain(text))
    return match and ("velocity" if match[2] else "displacement")


def chosen(units: str) -> float:
    """The size of the unit that the user gave."""
    size = in_cm_s2(units) if isinstance(units, str) else None
    if not size:
        raise InputError(
            f"units = {units!r} is not known: use one of {', '.join(USUAL)}, or a scaled one such "
            "as mg, %g or '1e-3 m/s2'"
        )
    return size
