"""The levels to ask the engine for: first, and where an ordinate is still in doubt."""

from collections.abc import Sequence

import numpy as np

from ..model.units import Array, conversion
from .crossing import COARSE, SAFE_BRACKET, SATURATED
from .curves import Curves

# Levels in g, and between each two of them the step of ln level. Most ordinates lie where the step
# is finest, which settles the curves of a real model in one pass. The time grows with the count.
_RANGE_ENDS_G = (1e-8, 0.001, 0.01, 3.0, 10.0, 1e3)
_STEPS = (4.0, 0.25, 0.1, 0.25, 1.2)
_MOST_IN_A_BRACKET, _MOST_IN_A_PASS = 40, 300


def first_levels(kind: str, periods: Array) -> dict[float, Array]:
    ends = np.array(_RANGE_ENDS_G)
    counts = np.round(np.diff(np.log(ends)) / _STEPS).astype(int)
    levels = {}
    for period in periods.tolist():
        # Beyond 1 s, accelerations fall about as 1/T. The whole range stays.
        bounds = np.r_[ends[0], ends[1:-1] / max(period, 1), ends[-1]]
        parts = zip(bounds[:-1], bounds[1:], counts, strict=True)
        in_g = np.concatenate([*(np.geomspace(*part, endpoint=False) for part in parts), ends[-1:]])
        # PGV is about as large as PSV at 1 s.
        in_unit = in_g if kind in ("SA", "PGA") else in_g / conversion("PSA", period or 1.0)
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
