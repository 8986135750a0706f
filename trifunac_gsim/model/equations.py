"""The terms of equations (1) and (2) of report CE 78-04.

(1)  log10 S = M + log10 A0(R) - a p - b M - c - d s - e v - f M² - g R
(2)  log10 S = a p + b I + c + d s + e v
"""

from functools import cache
from typing import Any

import numpy as np

from .datafiles import read_rows
from .units import Array

ATTENUATION_STEP_KM = 5.0


@cache
def attenuation_table() -> Array:
    """Table I every 5 km. All its rows fall on that grid, so a lookup needs no search."""
    rows = read_rows("table_1_attenuation.csv")
    distances = [float(row["repi_km"]) for row in rows]
    values = [-float(row["minus_log10_a0"]) for row in rows]
    return np.interp(np.arange(0, distances[-1] + 1, ATTENUATION_STEP_KM), distances, values)


# The next three take arrays or scalars: the engine's adapter compiles them as they stand.


def log10_a0(repi_km: Any, table: Array) -> Any:
    """Table I, linear between its rows; past 590 km its last slope continues."""
    position = repi_km / ATTENUATION_STEP_KM
    row = np.int64(np.minimum(position, len(table) - 2))
    return table[row] + (position - row) * (table[row + 1] - table[row])


def magnitude_limits(b: Any, f: Any) -> tuple[Any, Any]:
    """M_min and M_max. The report's text drops the sign of M_min; its Table III has it."""
    return -b / (2 * f), (1 - b) / (2 * f)


def magnitude_term(mag: Any, b: float, f: float) -> Any:
    """M - bM - fM² of equation (1), rising as M below M_min and level above M_max."""
    if f == 0:  # a refit without curvature has no limits
        return (1 - b) * mag
    m_min, m_max = magnitude_limits(b, f)
    saturated = np.minimum(mag, m_max)
    on_parabola = np.maximum(saturated, m_min)
    return saturated - on_parabola * (b + f * on_parabola)
