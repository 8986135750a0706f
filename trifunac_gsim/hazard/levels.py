"""The levels of a hazard curve: which to ask the engine for, and how to read between them.

The two levels on either side of a target rate are its *bracket*. Inside it we interpolate ln(rate)
against ln(level), and a *fraction* says how far along the bracket a point lies, from 0 to 1. Widths
and errors are in ln(level), so 0.01 is 1%.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..model.units import Array, conversion

SINGLE_PRECISION_STEP = 2.0**-24  # of a probability that is found as 1 - exp(-rate)
STEPS_TO_RESOLVE = 100  # a probability of so many steps is good to 1%

# The first pass has five ranges of levels, each with its own step of ln(level). Most ordinates lie
# where the step is finest, which settles the curves of a real model in one pass. The engine's time
# grows with the number of levels.
_RANGE_ENDS_G = (1e-8, 0.001, 0.01, 3.0, 10.0, 1e3)
_STEPS = (4.0, 0.25, 0.1, 0.25, 1.2)
# A later pass has at most so many levels at a period. What is still open then gets another pass.
_MOST_IN_A_BRACKET, _MOST_IN_A_PASS = 40, 300
_MARGIN = 1e-3  # of a bracket, between a new level and the old ones

# A crossing is "ok" if the bracket is so narrow that the curve's shape inside it cannot matter.
SAFE_WIDTH = 0.0099  # just under ln 1.01, so any point inside is within 1%
# It is also "ok" if its estimated error is under a third of the 1% that we promise. An estimate
# can be small by luck, so the bracket must then be moderately narrow too.
LARGEST_ESTIMATED_ERROR = 0.003
LARGEST_WIDTH = 0.3  # a little over the step of the first pass's levels, outside its finest range

# The return period of a given level is "ok" by the same two rules, for the 2% that we promise.
_SAFE_FALL, _LARGEST_ERROR_OF_RATE = 2 * SAFE_WIDTH, 2 * LARGEST_ESTIMATED_ERROR  # in ln(rate)
_SAME_LEVEL = 1e-6  # a design level is asked for with seven digits
RAREST_RATE = 1e-9  # a year; no return period is given beyond it

# Each step of the iteration in `crossing` shrinks its error by the factor `bend` or more.
# With these values, it ends within 0.01% of the bracket.
_LARGEST_BEND = 0.3
_ITERATIONS = 6

# We look at six levels: the bracket, and two more on either side. These are the bracket's places.
_LOW, _HIGH = 2, 3

OK, COARSE = "ok", "coarse levels"
BELOW, ABOVE, SATURATED = "below the lowest level", "above the highest level", "curve saturated"
UNRESOLVED = "rarer than the curve resolves"
NEVER = "never exceeded"


class Crossing(NamedTuple):
    """Each is an array by site, or by (return period, period, site)."""

    value: Array  # the level, or NaN if there is none
    status: Array
    bracket: np.ndarray  # the index of the bracket's lower level


class Recurrence(NamedTuple):
    """How often a given level is exceeded. Each is an array by site, or by (period, site)."""

    years: Array  # infinite if it is never exceeded, and NaN if the curve does not tell
    status: np.ndarray  # empty where no level was given


def crossing(levels: Array, rates: Array, target: float, least_rate: float = 0) -> Crossing:
    """`rates` is by (site, level). Under `least_rate` the curve has too few digits to read."""
    levels_reached = (rates >= target).sum(axis=1)
    bracket = np.clip(levels_reached - 1, 0, max(len(levels) - 2, 0))
    ln_levels, near_rates = _around(bracket, levels, rates)
    width = ln_levels[:, _HIGH] - ln_levels[:, _LOW]
    # A rate of 0, or a level repeated at the end of the curve, gives NaN. That is never "smooth".
    with np.errstate(all="ignore"):
        by_line = _by_a_line(near_rates[:, _LOW], near_rates[:, _HIGH], target)
        bend, error_fraction = _parabola(ln_levels, np.log(near_rates))
        by_parabola = by_line
        for _ in range(_ITERATIONS):
            by_parabola = by_line + bend * by_parabola * (1 - by_parabola)
        is_smooth = (width * error_fraction <= LARGEST_ESTIMATED_ERROR) & (width <= LARGEST_WIDTH)
    conditions = {  # the first that holds gives the status
        UNRESOLVED: np.full(len(rates), target < least_rate),
        BELOW: levels_reached == 0,
        ABOVE: levels_reached == len(levels),
        SATURATED: np.isinf(near_rates[:, _LOW]),
        OK: is_smooth | (width <= SAFE_WIDTH),
    }
    status = np.select(list(conditions.values()), list(conditions), default=COARSE)
    value = np.exp(ln_levels[:, _LOW] + width * np.where(is_smooth, by_parabola, by_line))
    return Crossing(np.where(np.isin(status, (OK, COARSE)), value, np.nan), status, bracket)


def recurrence(
    levels: Array, rates: Array, given: Array, least_rate: float, is_truncated: bool
) -> Recurrence:
    """The reverse of `crossing`, for a level at each site. Only a truncated curve ends at 0."""
    bracket = np.searchsorted(levels, given * (1 + _SAME_LEVEL)) - 1
    ln_levels, near_rates = _around(bracket, levels, rates)
    first_rate, second_rate = near_rates[:, _LOW], near_rates[:, _HIGH]
    width, past = ln_levels[:, _HIGH] - ln_levels[:, _LOW], np.log(given) - ln_levels[:, _LOW]
    is_a_level = np.abs(past) <= _SAME_LEVEL
    with np.errstate(all="ignore"):
        fraction, fall = past / width, np.log(first_rate / second_rate)
        bend, error_fraction = _parabola(ln_levels, np.log(near_rates))
        is_smooth = (fall * error_fraction <= _LARGEST_ERROR_OF_RATE) & (width <= LARGEST_WIDTH)
        by_line = fraction - np.where(is_smooth, bend * fraction * (1 - fraction), 0)
        between = np.where(second_rate > 0, np.exp(-fall * by_line), 1 - fraction)
        rate = first_rate * np.where(is_a_level, 1, between)
        years, is_accurate = 1 / rate, is_a_level | is_smooth | (fall <= _SAFE_FALL)
    conditions = {  # the first that holds gives the status
        "": np.isnan(given),
        BELOW: (bracket < 0) | (rates[:, 0] == 0),  # the second is a site that nothing reaches
        NEVER: (first_rate == 0) & is_truncated,
        ABOVE: (given > levels[-1]) & ~is_a_level & (first_rate >= least_rate),
        SATURATED: np.isinf(first_rate),
        UNRESOLVED: np.where(is_accurate, rate, first_rate) < least_rate,
        OK: is_accurate,
    }
    status = np.select(list(conditions.values()), list(conditions), default=COARSE)
    years = np.select([status == NEVER, np.isin(status, (OK, COARSE))], [np.inf, years], np.nan)
    return Recurrence(years, status.astype(object))


def _around(bracket: np.ndarray, levels: Array, rates: Array) -> tuple[Array, Array]:
    """At each site, ln of the six levels that we look at, and their rates."""
    near = np.clip(bracket[:, None] + np.arange(6) - _LOW, 0, len(levels) - 1)
    return np.log(levels)[near], np.take_along_axis(rates, near, axis=1)


def _by_a_line(first_rate: Array, second_rate: Array, target: float) -> Array:
    """The fraction by a line in ln(rate), or in the rate itself where that falls to 0."""
    logarithmic = np.log(first_rate / target) / np.log(first_rate / second_rate)
    linear = (first_rate - target) / (first_rate - second_rate)
    return np.asarray(np.clip(np.where(second_rate > 0, logarithmic, linear), 0, 1))


def _parabola(ln_levels: Array, ln_rates: Array) -> tuple[Array, Array]:
    """Its bend, which allows for the curvature, and an estimate of the error of its fractions."""
    slopes = np.diff(ln_rates) / np.diff(ln_levels)  # each has the index of its lower level
    width, slope = ln_levels[:, _HIGH] - ln_levels[:, _LOW], slopes[:, _LOW]
    # The second derivative from each three neighbouring levels, and where it applies.
    curvatures = 2 * np.diff(slopes) / (ln_levels[:, 2:] - ln_levels[:, :-2])
    places = (ln_levels[:, :-2] + ln_levels[:, 1:-1] + ln_levels[:, 2:]) / 3

    # A parabola through the bracket's ends reaches the target at t = by_line + bend t (1 - t).
    # It takes the mean of the two curvatures that are centred on those ends.
    bend = curvatures[:, _LOW - 1 : _HIGH].mean(axis=1) * width / (2 * slope)

    # On a smooth curve the four curvatures lie near a line. A kink, as truncation makes, lifts
    # some above it. The worst place for a kink is the middle of the bracket. If the slope changes
    # there by k, those two curvatures rise by k / (2 width). The kink then lies k width / 4 off the
    # chord, and the parabola only k width / 16. The difference, in ln(rate), is 3/8 of the rise
    # times the width squared.
    along = (places - places[:, :1]) / (places[:, -1:] - places[:, :1])
    line = curvatures[:, :1] + along * (curvatures[:, -1:] - curvatures[:, :1])
    rise = np.abs(curvatures - line).max(axis=1)
    error_fraction = 3 / 8 * rise * width / np.abs(slope)
    return bend, np.where(np.abs(bend) < _LARGEST_BEND, error_fraction, np.inf)


def first_levels(kind: str, periods: Array, exact: Sequence[Array] = ()) -> dict[float, Array]:
    """The levels at each period, in the unit of that kind of spectrum.

    Each of `exact` has a level at each period, or NaN. It takes the place of the nearest usual one,
    so that the engine computes its rate at no further cost.
    """
    ends = np.array(_RANGE_ENDS_G)
    counts = np.round(np.diff(np.log(ends)) / _STEPS).astype(int)
    levels = {}
    for m, period in enumerate(periods.tolist()):
        # Beyond 1 s, accelerations fall about as 1/T, so the inner ranges move down with them.
        bounds = np.r_[ends[0], ends[1:-1] / max(period, 1), ends[-1]]
        ranges = [
            np.geomspace(low, high, count, endpoint=False)
            for low, high, count in zip(bounds[:-1], bounds[1:], counts, strict=True)
        ]
        in_unit = np.concatenate([*ranges, ends[-1:]])
        if kind not in ("SA", "PGA"):  # PGV has the period 0, and is about as large as PSV at 1 s
            in_unit /= conversion("PSA", period or 1.0)
        usual = [float(f"{level:.5g}") for level in in_unit]
        wanted = sorted({float(f"{each[m]:.7g}") for each in exact if np.isfinite(each[m])})
        for level in wanted:
            del usual[np.abs(np.log(np.divide(usual, level))).argmin()]
        levels[period] = np.sort([*usual, *wanted])
    return levels


def finer_levels(
    periods: Array, levels: Sequence[Array], found: Sequence[Crossing]
) -> dict[float, Array]:
    """New levels inside each bracket whose crossing is not yet ok. Empty if there is none.

    `found` has the ordinates of each statistic, and `levels` those of each period.
    """
    open_brackets, needs = {}, {}  # the second is how many levels would make each bracket safe
    for m in range(len(periods)):
        each = (x.bracket[:, m][np.isin(x.status[:, m], (COARSE, SATURATED))] for x in found)
        if (brackets := np.unique(np.concatenate(list(each))).astype(int)).size:
            widths = np.diff(np.log(levels[m]))[brackets]
            open_brackets[m] = brackets
            needs[m] = np.minimum(widths / SAFE_WIDTH + 2, _MOST_IN_A_BRACKET)
    # The engine needs the same number of levels at every period.
    count = int(min(max(map(np.sum, needs.values()), default=0), _MOST_IN_A_PASS))
    return {
        float(periods[m]): _spread(count, levels[m], brackets, needs[m])
        for m, brackets in open_brackets.items()
    }


def _spread(count: int, levels: Array, brackets: np.ndarray, needs: Array) -> Array:
    """Share `count` new levels among the brackets by their needs, evenly inside each."""
    # Lay the brackets end to end on a line from 0 to 1, and put even points on that line.
    ends = np.r_[0, np.cumsum(needs)] / needs.sum()
    places = np.interp((np.arange(count) + 0.5) / count, ends, range(len(ends)))
    which, fraction = places.astype(int), np.clip(places % 1, _MARGIN, 1 - _MARGIN)
    return np.exp(np.interp(brackets[which] + fraction, range(len(levels)), np.log(levels)))
