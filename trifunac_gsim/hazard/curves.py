"""Hazard curves, the level at which they reach a rate, and where more levels would help."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..model.errors import InputError
from ..model.units import Array

# A level is settled when interpolating the rate and its logarithm agree to this, in ln units.
# Agreement alone can be luck on a curve that bends, so the bracket must be narrow too.
AGREEMENT = 0.003
MAX_BRACKET = 0.12
SATURATED_POE = 1 - 1e-5  # nearer to 1, single precision no longer tells the rate

OK, COARSE = "ok", "coarse levels"
BELOW, ABOVE, SATURATED = "below the lowest level", "above the highest level", "curve saturated"


class Crossing(NamedTuple):
    """For each site: the level (NaN if it is not bracketed), its status, the index under it."""

    value: Array
    status: Array
    below: Array


@dataclass(frozen=True, eq=False)
class Curves:
    """Mean annual rates of exceedance: for each period, an array of (sites, levels)."""

    lons: Array
    lats: Array
    periods: Array
    levels: list[Array]
    rates: list[Array]
    derived: bool
    distribution: str

    def crossings(self, target: float, sites: Any = slice(None)) -> list[Crossing]:
        """Where the curves of each period fall through the annual rate `target`."""
        pairs = zip(self.levels, self.rates, strict=True)
        return [_crossing(levels, rates[sites], target) for levels, rates in pairs]

    def merged(self, other: "Curves") -> "Curves":
        """With the levels of another run of the same job added."""
        levels, rates = [], []
        for m in range(len(self.periods)):
            both, order = np.unique(np.r_[self.levels[m], other.levels[m]], return_index=True)
            levels.append(both)
            rates.append(np.hstack([self.rates[m], other.rates[m]])[:, order])
        return replace(self, levels=levels, rates=rates)

    def at(self, periods: Array) -> "Curves":
        missing = np.setdiff1d(periods, self.periods)
        if missing.size:
            raise InputError(
                f"the calculation has no period {missing[0]:g} s, only "
                f"{', '.join(f'{each:g}' for each in self.periods)}: give the job.ini to compute it"
            )
        kept = np.flatnonzero(np.isin(self.periods, periods))
        levels, rates = ([each[m] for m in kept] for each in (self.levels, self.rates))
        return replace(self, periods=self.periods[kept], levels=levels, rates=rates)


def rates_from_poes(poes: Array, years: float) -> Array:
    poes = poes.astype(float)
    return np.where(
        poes > SATURATED_POE, np.inf, -np.log1p(-np.minimum(poes, SATURATED_POE)) / years
    )


def _crossing(levels: Array, rates: Array, target: float) -> Crossing:
    reached = (rates >= target).sum(axis=1)
    below = np.clip(reached - 1, 0, max(len(levels) - 2, 0))
    above = np.minimum(below + 1, len(levels) - 1)
    sites = np.arange(len(rates))
    high, low = rates[sites, below], rates[sites, above]
    width = np.log(levels[above] / levels[below])
    with np.errstate(all="ignore"):
        logarithmic = np.log(high / target) / np.log(high / low)
        linear = (high - target) / (high - low)
    share = np.clip(np.where(low > 0, logarithmic, linear), 0, 1)
    doubt = width * np.where(low > 0, np.abs(logarithmic - linear), 1)
    settled = (width <= AGREEMENT) | ((doubt <= AGREEMENT) & (width <= MAX_BRACKET))
    status = np.select(
        [reached == 0, reached == len(levels), np.isinf(high), settled],
        [BELOW, ABOVE, SATURATED, OK],
        COARSE,
    )
    value = np.where(np.isin(status, (OK, COARSE)), levels[below] * np.exp(share * width), np.nan)
    return Crossing(value, status, below)


def finer_levels(curves: Curves, targets: Array) -> list[Array] | None:
    """New levels inside the coarse brackets. The engine needs as many for every period."""
    brackets = []
    for found in zip(*map(curves.crossings, targets), strict=True):
        open_ = [each.below[np.isin(each.status, (COARSE, SATURATED))] for each in found]
        brackets.append(np.unique(np.concatenate(open_)).astype(int))
    most = max(map(len, brackets))
    if not most:
        return None
    count = int(np.clip(24 * most, 40, 160))
    finer = []
    for levels, starts in zip(curves.levels, brackets, strict=True):
        starts = starts if len(starts) else np.array([0])
        position = (np.arange(count) + 0.5) * len(starts) / count
        index = starts[position.astype(int)] + np.clip(position % 1, 1e-3, 1 - 1e-3)
        finer.append(np.exp(np.interp(index, np.arange(len(levels)), np.log(levels))))
    return finer
