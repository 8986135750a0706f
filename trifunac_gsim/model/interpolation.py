"""How much each cell of a table counts at a period and a damping between its rows and columns.

Interpolation is linear in the logarithm of each. It applies to results, never to coefficients:
α, β and N jump together from cell to cell, so interpolating them would be far out.
"""

import numpy as np

from .coefficients import CoefficientTable
from .errors import InputError
from .units import Array

_ROUNDING = 1e-7  # lets a period or damping that passed through float32 count as inside


def cell_weights(table: CoefficientTable, damping: float, period: float) -> Array:
    """Weights that add up to 1, with the shape (dampings, periods)."""
    check_period(table.source, table.periods, period)
    return np.outer(damping_weights(table, damping), _log_weights(period, table.periods))


def check_period(source: str, periods: Array, period: float) -> None:
    if not _is_within(period, periods):
        raise InputError(
            f"period {period:.8g} s is outside the range of {source}: "
            f"use periods from {_span(periods)} s"
        )


def damping_weights(table: CoefficientTable, damping: float) -> Array:
    """A damping of 0 has no logarithm, so nothing lies between it and the next."""
    tabulated = table.dampings
    damped = tabulated > 0
    weights = (tabulated == damping).astype(float)
    if weights.any():
        return np.asarray(weights)
    if not _is_within(damping, tabulated[damped]):
        spans = [_span(part) for part in (tabulated[~damped], tabulated[damped]) if part.size]
        raise InputError(
            f"damping = {damping:g} is not tabulated in {table.source}: "
            f"damping is in percent ({', or '.join(spans)})"
        )
    weights[damped] = _log_weights(damping, tabulated[damped])
    return np.asarray(weights)


def _log_weights(value: float, nodes: Array) -> Array:
    position = np.interp(np.log(value), np.log(nodes), np.arange(len(nodes)))
    return np.asarray(np.maximum(0, 1 - np.abs(np.arange(len(nodes)) - position)))


def _is_within(value: float, nodes: Array) -> bool:
    return bool(nodes.size and nodes[0] * (1 - _ROUNDING) <= value <= nodes[-1] * (1 + _ROUNDING))


def _span(nodes: Array) -> str:
    return f"{nodes[0]:g}" if len(nodes) == 1 else f"{nodes[0]:g} to {nodes[-1]:g}"
