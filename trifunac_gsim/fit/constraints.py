"""Smoothed coefficients, with a term held wherever the free fit would misbehave."""

from functools import cache

import numpy as np

from ..model.trifunac_anderson import (
    magnitude_limits,
    magnitude_term,
    table_1,
)
from ..model.units import Array
from .dataset import Dataset
from .regression import predictors, regress
from .smoothing import ormsby

# Equation (1) cannot rise faster than M. Where the data do, a free fit drives M_min up through
# them. Stopping it this far into their range lets f fall smoothly to 0 instead.
M_MIN_REACH = 0.4
LIMIT_PASSES = 3

WHY_HELD = {
    "m_min": "M_min is held at {}: a free fit puts it high among the data",
    "f": "f is dropped at {}: it came out 0 or less or put M_max among the smallest magnitudes",
    "b": "b is dropped at {}: amplitudes would fall with magnitude and now rise as M",
    "g": "g is held at its limit at {}: amplitudes would otherwise grow with distance",
}

ByPeriod = dict[str, Array]  # each coefficient at each period


def _steepest_g() -> float:
    """Under this g, amplitudes would somewhere grow with distance."""
    distances_km, log10_a0 = table_1()
    return float((np.diff(log10_a0) / np.diff(distances_km)).max())


def _highest_m_min(mags: Array) -> float:
    return float(mags.min() + M_MIN_REACH * np.ptp(mags))


def _curvature_fault(b: float, f: float, mags: Array) -> str:
    if f <= 0:
        return "f"
    m_min, m_max = magnitude_limits(b, f)
    if m_max <= max(3, _highest_m_min(mags)):
        return "f"
    return "m_min" if m_min > _highest_m_min(mags) + 1e-9 else ""


def _term_to_hold(fit: dict[str, float], held: frozenset[str], mags: Array) -> str:
    if "g" not in held and fit["g"] < _steepest_g():
        return "g"
    if "f" not in held:
        return _curvature_fault(fit["b"], fit["f"], mags)
    return "b" if fit["b"] > 1 else ""


def _smoothed_fit(
    data: Dataset, log10_spectra: Array, held: dict[str, float], ranking: str
) -> ByPeriod:
    terms, mags = predictors(data), data["mag"]
    curved = data.scaling == "magnitude" and "f" not in held
    m_min = held.pop("m_min", None)
    if curved and m_min is not None:  # b = -2 f M_min, which leaves f alone to fit
        on_parabola = np.maximum(mags, m_min)
        terms["f"] = on_parabola * (2 * m_min - on_parabola)
        terms["b"], held["b"] = np.zeros(len(data)), 0.0
    # Least squares knows nothing of the limits, so later passes take out what they add.
    from_limits = np.zeros_like(log10_spectra)
    for _ in range(LIMIT_PASSES if curved else 1):
        raw = regress(data, terms, log10_spectra - from_limits, held, ranking)
        fit = {name: v if name in held else ormsby(v, data.periods) for name, v in raw.items()}
        if not curved:
            break
        if m_min is not None:
            fit["b"] = -2 * m_min * fit["f"]
        for column, (b, f) in enumerate(zip(fit["b"], fit["f"], strict=True)):
            if f > 0:
                linear = mags + b * terms["b"] + f * terms["f"]
                added = magnitude_term(mags, b, f) - linear
                # Capped, as a period whose fit will be thrown out still smooths into others.
                from_limits[:, column] = np.clip(added, 0, f * (M_MIN_REACH * np.ptp(mags)) ** 2)
    return fit


def constrained_fit(
    data: Dataset, log10_spectra: Array, dropped: set[str], ranking: str
) -> tuple[ByPeriod, list[frozenset[str]]]:
    """The coefficients at one damping, and at each period the terms that had to be held."""

    @cache
    def smoothed(held: frozenset[str]) -> ByPeriod:
        limits = {"g": _steepest_g(), "m_min": _highest_m_min(data["mag"])}
        values = {name: limits.get(name, 0.0) for name in held} | dict.fromkeys(dropped, 0.0)
        return _smoothed_fit(data, log10_spectra, values, ranking)

    rows, holds = [], []
    for column in range(len(data.periods)):
        held: frozenset[str] = frozenset()
        while True:
            row = {name: values[column] for name, values in smoothed(held).items()}
            by_magnitude = data.scaling == "magnitude"
            if not (term := by_magnitude and _term_to_hold(row, held | dropped, data["mag"])):
                break
            held = (held | {term}) - ({"m_min"} if term == "f" else set())
        rows.append(row)
        holds.append(held)
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}, holds
