"""Equations (1) and (2) of Trifunac and Anderson (1978), USC report CE 78-04.

Both give log10 of the pseudo relative velocity in in/s, at one period and damping. The site class
s is 0 for alluvium, 1 for intermediate sites and 2 for basement rock. The component v is 0 for
horizontal and 1 for vertical motion. The confidence level p becomes a probability through
equation (3), in rayleigh.py. Tables I, II and IV are in data/, as printed.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from .datafiles import read_rows
from .units import Array, Values


class Coefficients(NamedTuple):
    """One column of Table II or IV. Table IV has no f and no g."""

    a: float = 0.0
    b: float = 0.0
    c: float = 0.0
    d: float = 0.0
    e: float = 0.0
    f: float = 0.0
    g: float = 0.0
    alpha: float = 1.0
    beta: float = 0.0
    n: float = 1.0


def log10_psv_by_magnitude(
    c: Coefficients, mag: Values, repi_km: Values, s: Values, v: Values, p: Values
) -> Values:
    """Equation (1):  M + log10 A0(R) - a p - b M - c - d s - e v - f M² - g R."""
    source = magnitude_term(mag, c.b, c.f)
    return source + log10_a0(repi_km) - c.a * p - c.c - c.d * s - c.e * v - c.g * repi_km


def log10_psv_by_intensity(c: Coefficients, mmi: Values, s: Values, v: Values, p: Values) -> Values:
    """Equation (2):  a p + b I + c + d s + e v."""
    return c.a * p + c.b * mmi + c.c + c.d * s + c.e * v


def magnitude_term(mag: Values, b: float, f: float) -> Values:
    """M - b M - f M² of equation (1), with the report's three ranges of magnitude.

    Above M_max, M_max stands in for M throughout. Below M_min, M_min stands in for M in the terms
    with b and f.
    """
    if f == 0:  # a refit without curvature has no limits
        return mag - b * mag
    m_min, m_max = magnitude_limits(b, f)
    saturated = np.minimum(mag, m_max)
    on_parabola = np.maximum(saturated, m_min)
    return saturated - b * on_parabola - f * on_parabola**2


def magnitude_limits(b: float, f: float) -> tuple[float, float]:
    """M_min and M_max. The report's text drops the sign of M_min; its Table III has it."""
    return -b / (2 * f), (1 - b) / (2 * f)


def log10_a0(repi_km: Values) -> Values:
    """Table I, linear between its rows. Past its end, at 590 km, its last slope continues."""
    distances_km, values = table_1()
    last_slope = (values[-1] - values[-2]) / (distances_km[-1] - distances_km[-2])
    beyond_km = np.maximum(repi_km - distances_km[-1], 0)
    return np.interp(repi_km, distances_km, values) + last_slope * beyond_km


@cache
def table_1() -> tuple[Array, Array]:
    """Epicentral distances in km, and log10 A0 at each."""
    rows = read_rows("table_1_attenuation.csv")
    distances_km = np.array([float(row["repi_km"]) for row in rows])
    return distances_km, -np.array([float(row["minus_log10_a0"]) for row in rows])
