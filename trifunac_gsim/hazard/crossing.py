"""The level at which a hazard curve falls through a rate, and how far to trust it."""

from typing import NamedTuple

import numpy as np

from ..model.units import Array

TOLERANCE = 0.003  # the largest estimate of error that is called ok, in ln units
MAX_BRACKET = 0.3  # an estimate can be small by luck, so the bracket must be narrow too
SAFE_BRACKET = 0.0099  # within 1%, whatever the curve does inside it

OK, COARSE = "ok", "coarse levels"
BELOW, ABOVE, SATURATED = "below the lowest level", "above the highest level", "curve saturated"
UNRESOLVED = "rarer than the curve resolves"


class Crossing(NamedTuple):
    """For each site: the level (NaN if there is none), its status, the index under it."""

    value: Array
    status: Array
    below: Array


def crossing(levels: Array, rates: Array, target: float, least_rate: float = 0) -> Crossing:
    """`rates` is by (site, level). Under `least_rate` the curve has too few digits to read."""
    reached = (rates >= target).sum(axis=1)
    below = np.clip(reached - 1, 0, max(len(levels) - 2, 0))
    # The bracket, and two more levels on either side of it.
    stencil = np.clip(below[:, None] + np.arange(-2, 4), 0, len(levels) - 1)
    ln_levels, near = np.log(levels)[stencil], np.take_along_axis(rates, stencil, axis=1)
    width = ln_levels[:, 3] - ln_levels[:, 2]
    with np.errstate(all="ignore"):
        straight = _by_a_line(near[:, 2], near[:, 3], target)
        bent, doubt = _by_a_parabola(ln_levels, np.log(near), straight)
        is_smooth = (width * doubt <= TOLERANCE) & (width <= MAX_BRACKET)
    conditions = {
        UNRESOLVED: np.full(len(rates), target < least_rate),
        BELOW: reached == 0,
        ABOVE: reached == len(levels),
        SATURATED: np.isinf(near[:, 2]),
        OK: is_smooth | (width <= SAFE_BRACKET),
    }
    status = np.select(list(conditions.values()), list(conditions), COARSE)
    value = np.exp(ln_levels[:, 2] + width * np.where(is_smooth, bent, straight))
    return Crossing(np.where(np.isin(status, (OK, COARSE)), value, np.nan), status, below)


def _by_a_line(high: Array, low: Array, target: float) -> Array:
    """The share of the bracket by a line in ln rate, or in the rate where that falls to 0."""
    logarithmic = np.log(high / target) / np.log(high / low)
    linear = (high - target) / (high - low)
    return np.asarray(np.clip(np.where(low > 0, logarithmic, linear), 0, 1))


def _by_a_parabola(x: Array, y: Array, straight: Array) -> tuple[Array, Array]:
    """The share of the bracket allowing for curvature, and the error that a kink would cause.

    On a smooth curve the curvature changes steadily across the six points. A kink, as truncation
    makes, stands out from that trend.
    """
    slopes = np.diff(y) / np.diff(x)
    curvature = 2 * np.diff(slopes) / (x[:, 2:] - x[:, :-2])
    where = (x[:, :-2] + x[:, 1:-1] + x[:, 2:]) / 3
    width, slope = x[:, 3] - x[:, 2], slopes[:, 2]
    along = (where - where[:, :1]) / (where[:, 3:] - where[:, :1])
    trend = curvature[:, :1] + along * (curvature[:, 3:] - curvature[:, :1])
    doubt = 3 / 8 * np.abs(curvature - trend).max(axis=1) * width / np.abs(slope)
    bend = curvature[:, 1:3].mean(axis=1) * width / (2 * slope)
    share = straight
    for _ in range(6):
        share = straight + bend * share * (1 - share)
    return share, np.where(np.abs(bend) < 0.3, doubt, np.inf)
