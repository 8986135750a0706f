"""Checks on what users give: each returns the clean value or says how to mend it."""

import re
from collections.abc import Collection, Sequence
from typing import Literal, TypeVar, cast

import numpy as np

from .errors import InputError, warn
from .units import Array

Given = TypeVar("Given")
Distribution = Literal["lognormal", "rayleigh"]

DISTRIBUTIONS = ("rayleigh", "lognormal")
DEFAULT_VS30_LIMITS = (360.0, 760.0)
MAX_MAGNITUDE = 12.0
MAX_DISTANCE_KM = 20_040.0  # half way round the Earth
SITE_CLASS_MEANINGS = "0 (alluvium), 1 (intermediate) or 2 (basement rock)"
COMPONENTS = {"horizontal": 0, "vertical": 1}
_COMPONENT_LETTERS = {"H": "horizontal", "V": "vertical"}
ROMAN = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")
_DEGREES = {name: degree for degree, x in enumerate(ROMAN, 1) for name in (x, str(degree))}


def counted(count: int, noun: str) -> str:
    """As in "1 site" and "2,000 sites"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(words: Sequence[str]) -> str:
    """As in "2, 5 and 10"."""
    *firsts, last = words
    return f"{', '.join(firsts)} and {last}" if firsts else last


def site_class_in_words(s: int) -> str:
    return f"{('alluvium', 'intermediate site', 'basement rock')[s]} (s = {s})"


def warn_of_no_effect(argument: str, reason: str) -> None:
    warn(f"`{argument}` has no effect, as {reason}")


def choice(name: str, value: object, options: Collection[str]) -> str:
    """The option that `value` is, in any letter case. `name` is that of the argument."""
    for option in options:
        if isinstance(value, str) and value.lower() == option.lower():
            return option
    raise InputError(f"{name} = {value!r} is not known: use one of {', '.join(options)}")


def lower_case(value: Given) -> Given:
    """For an argument that is either a word or something else."""
    return cast(Given, value.lower()) if isinstance(value, str) else value


def distribution(value: object) -> str:
    return choice("distribution", value, DISTRIBUTIONS)


def distributions(value: object) -> tuple[str, ...]:
    """For the arguments that also take "both"."""
    name = choice("distribution", value, (*DISTRIBUTIONS, "both"))
    return DISTRIBUTIONS if name == "both" else (name,)


def numbers(name: str, value: object, low: float, high: float, rule: str) -> Array:
    """`value` as floats from `low` to `high`; `rule` says so in the user's words."""
    try:
        given = np.asarray(value)
        if given.dtype.kind in "bc" or value is None or given.size == 0:
            raise TypeError
        values = given.astype(float)
    except (TypeError, ValueError):
        raise InputError(f"{name} = {value!r} is not a number: {rule}") from None
    valid = np.isfinite(values) & (values >= low) & (values <= high)
    if not valid.all():
        raise InputError(f"{name} = {values[~valid].flat[0]:g} cannot be used: {rule}")
    return values


def positive(name: str, value: object, unit: str) -> Array:
    """Finite numbers above 0."""
    return numbers(name, value, np.finfo(float).tiny, np.inf, f"give a value above 0, in {unit}")


def periods_or_peak(value: object, kind: str) -> Array:
    """In s. The period 0 stands for PGA, where a spectrum of SA begins."""
    periods = numbers("periods", value, 0, np.inf, "give periods in s, or 0 for PGA")
    if (periods == 0).any() and kind not in ("SA", "PGA", "PGV"):
        raise InputError(
            f"the period 0 is PGA, which is not on a spectrum of {kind}: ask for the kind PGA or "
            "SA, or give periods above 0"
        )
    return periods


def single(name: str, values: Array) -> float:
    """One number, and not a list."""
    if values.ndim:
        raise InputError(f"{name} = {values.tolist()} is a list: give one number")
    return float(values)


def magnitudes(value: object) -> Array:
    return numbers("mag", value, 0, MAX_MAGNITUDE, f"give a magnitude from 0 to {MAX_MAGNITUDE:g}")


def distances(value: object, name: str = "repi") -> Array:
    return numbers(name, value, 0, MAX_DISTANCE_KM, "give a distance in km, from 0 to 20,040")


def named_intensity(text: str) -> float | None:
    """That of a whole degree, such as VII, or of a half one, such as VI-VII or 6-7."""
    match [_DEGREES.get(part) for part in re.split(r"\s*[-–—/]\s*", text.strip().upper())]:
        case [int(degree)]:
            return float(degree)
        case [int(lower), int(higher)] if higher == lower + 1:
            return lower + 0.5
    return None


def intensities(value: object) -> Array:
    """Modified Mercalli Intensity, from numbers or from the names of degrees."""
    given = np.asarray(value)
    if given.dtype.kind in "UO" and value is not None:
        texts = [str(each).strip() for each in given.flat]
        if any(map(named_intensity, texts)):
            arabic = [named_intensity(text) or text for text in texts]
            value = np.reshape(arabic, given.shape).tolist()
    return numbers("mmi", value, 1, 12, "give an intensity from 1 to 12, or from I to XII")


def site_classes(value: object) -> Array:
    """s of the equations."""
    rule = f"give {SITE_CLASS_MEANINGS}"
    classes = numbers("site_class", value, 0, 2, rule)
    fractional = classes[classes % 1 != 0]
    if fractional.size:
        raise InputError(f"site_class = {fractional.flat[0]:g} is not a class: {rule}")
    return classes


def components(value: object) -> Array:
    """v of the equations."""
    given = np.asarray(value, dtype=object)
    words = (_COMPONENT_LETTERS.get(str(each).upper(), each) for each in given.flat)
    codes = [COMPONENTS[choice("component", word, COMPONENTS)] for word in words]
    return np.array(codes, dtype=float).reshape(given.shape)


def vs30_limits(value: object) -> tuple[float, float]:
    """The speeds in m/s at which class 1 and class 2 begin."""
    limits = positive("vs30_limits", value, "m/s")
    if limits.shape != (2,) or limits[0] >= limits[1]:
        raise InputError(f"vs30_limits = {value!r} must be two rising speeds, such as [360, 760]")
    return float(limits[0]), float(limits[1])


def site_class_from_vs30(vs30: object, limits: tuple[float, float]) -> Array:
    """Our proxy for s. The authors classed sites by geology."""
    slowest = min(10, limits[0] / 10)  # catches km/s, unless the limits are in km/s too
    speeds = numbers("vs30", vs30, slowest, np.inf, f"give {slowest:g} or more, in m/s")
    return (speeds >= limits[0]).astype(float) + (speeds >= limits[1])


def model_damping(value: object) -> float:
    """Percent of critical, catching a fraction given in its place."""
    rule = "damping is in percent (0, or 2 to 20)"
    damping = single("damping", numbers("damping", value, 0, 99, rule))
    if 0 < damping < 2:
        meant = f"did you mean {100 * damping:g}?" if damping <= 0.2 else "5% is written 5"
        raise InputError(f"damping = {damping:g} is not tabulated: {rule}; {meant}")
    return damping
