"""Peak response of a damped oscillator, exact for acceleration that is linear between samples."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.linalg import expm
from scipy.signal import lfilter

from ..model.units import G_CM_S2, Array
from .record import Record

STEPS_PER_PERIOD = 20


@lru_cache(maxsize=20_000)
def _recurrence(kind: str, period: float, damping: float, dt: float) -> tuple[Array, Array, Array]:
    """A filter from ground acceleration to `kind`, and its state at rest per unit first sample."""
    omega, zeta = 2 * np.pi / period, damping / 100
    # State: displacement, velocity, ground acceleration, and its change over one step.
    system = np.zeros((4, 4))
    system[0, 1], system[2, 3] = dt, 1
    system[1, :3] = -dt * np.array([omega**2, 2 * zeta * omega, 1])
    step = expm(system)
    free, from_next = step[:2, :2], step[:2, 3]
    from_this = step[:2, 2] - from_next
    output = {
        "PSV": np.array([omega, 0]),
        "SV": np.array([0, 1.0]),
        "SA": np.array([omega**2, 2 * zeta * omega]) / G_CM_S2,
    }[kind]
    adjugate = free - np.trace(free) * np.eye(2)
    numerator = np.array([from_next, from_this + adjugate @ from_next, adjugate @ from_this])
    denominator = np.array([1, -np.trace(free), np.linalg.det(free)])
    at_rest = -np.array([from_next, adjugate @ from_next])
    return numerator @ output, denominator, at_rest @ output


def _peak(series: Array) -> float:
    """The largest magnitude, by a parabola through the top three samples."""
    top = int(np.abs(series).argmax())
    if not 0 < top < len(series) - 1:
        return float(abs(series[top]))
    before, at, after = series[top - 1 : top + 2].tolist()
    curvature = before - 2 * at + after
    return float(abs(at - (after - before) ** 2 / (8 * curvature) if curvature else at))


def _subdivided(samples: Array, parts: int) -> Array:
    positions = np.arange((len(samples) - 1) * parts + 1) / parts
    return np.interp(positions, np.arange(len(samples)), samples)


def peak_response(record: Record, kinds: Sequence[str], dampings: Array, periods: Array) -> Array:
    """PSV and SV in cm/s, or SA in g, with the shape (kinds, dampings, periods)."""
    peaks = np.empty((len(kinds), len(dampings), len(periods)))
    ground, ground_parts = record.acceleration, 1
    for column, period in enumerate(periods.tolist()):
        parts = math.ceil(STEPS_PER_PERIOD * record.dt / period - 1e-9)
        if parts != ground_parts:
            ground, ground_parts = _subdivided(record.acceleration, parts), parts
        for layer, kind in enumerate(kinds):
            for row, damping in enumerate(dampings.tolist()):
                top, bottom, at_rest = _recurrence(kind, period, damping, record.dt / parts)
                response, _ = lfilter(top, bottom, ground, zi=at_rest * ground[0])
                peaks[layer, row, column] = _peak(response)
    return peaks
