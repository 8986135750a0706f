"""The levels to ask the engine for: first, and where an ordinate is still in doubt."""

from collections.abc import Sequence

import numpy as np

from ..model.units import Array, conversion
from .crossing import COARSE, SAFE_BRACKET, SATURATED
from .curves import Curves

# In g. Most ordinates lie in this range up to 1 s, and in the range over T beyond.
USUAL_RANGE_G = (0.001, 10.0)
WHOLE_RANGE_G = (1e-8, 1e3)
STEP = 0.1  # of ln level; it settles the curves of a real model in one pass
_LEVELS_BELOW, _LEVELS_ABOVE = 4, 8
_MOST_IN_A_BRACKET, _MOST_IN_A_PASS = 40, 300


def first_levels(kind: str, periods: Array) -> dict[float, Array]:
    levels = {}
    for period in periods.tolist():
        low, high = np.array(USUAL_RANGE_G) / max(period, 1)
        in_g = np.r_[
            np.geomspace(WHOLE_RANGE_G[0], low, _LEVELS_BELOW, endpoint=False),
            np.geomspace(low, high, round(np.log(USUAL_RANGE_G[1] / USUAL_RANGE_G[0]) / STEP) + 1),
            np.geomspace(high, WHOLE_RANGE_G[1], _LEVELS_ABOVE + 1)[1:],
        ]
        in_unit = in_g if kind == "SA" else in_g / conversion("PSA", period)
        levels[period] = np.array([float(f"{level:.5g}") for level in in_unit])
    return levels


def finer_levels(statistics: Sequence[Curves], targets: Array) -> dict[float, Array]:
    """New levels inside the open brackets. The engine needs as many for every period."""
    curves, brackets = statistics[0], {}
    found = [each.crossings(target) for each in statistics for target in targets]
    for m, at_period in enumerate(zip(*found, strict=True)):
        starts = [each.below[np.isin(each.status, (COARSE, SATURATED))] for each in at_period]
        if any(map(len, starts)):
            brackets[m] = np.unique(np.concatenate(starts)).astype(int)
    ln_levels = {m: np.log(curves.levels[m]) for m in brackets}
    needs = {
        m: np.minimum(np.diff(ln_levels[m])[open_] / SAFE_BRACKET + 2, _MOST_IN_A_BRACKET)
        for m, open_ in brackets.items()
    }
    count = int(min(max(map(np.sum, needs.values()), default=0), _MOST_IN_A_PASS))
    finer = {}
    for m, open_ in brackets.items():
        # Deal the levels out among the brackets, by their needs.
        ends = np.r_[0, np.cumsum(needs[m])] / needs[m].sum()
        position = np.interp((np.arange(count) + 0.5) / count, ends, range(len(ends)))
        index = open_[position.astype(int)] + np.clip(position % 1, 1e-3, 1 - 1e-3)
        at_index = np.interp(index, range(len(ln_levels[m])), ln_levels[m])
        finer[float(curves.periods[m])] = np.exp(at_index)
    return finer
