"""Equation (1) fitted inside limits that keep it physical far from the data.

A hazard integral asks for magnitudes and distances that no record has, and gives no warning there.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.optimize import lsq_linear

from ..model.coefficients import published
from ..model.trifunac_anderson import magnitude_limits, magnitude_term
from ..model.units import Array, Mask
from .dataset import Dataset
from .regression import ByPeriod, Sample, predictors, solve
from .smoothing import ormsby

# M_min ≤ 6.1 ≤ M_max ≤ 9, which all of Table II obeys. Amplitudes then grow by a factor of 1.96
# at most from M 7.7 to 9.
HINGE_MAG, TOP_MAG = 6.1, 9.0
# Table I ends by falling 0.0015 a km, so the lowest g of Table II would leave this much.
LOWEST_G = -0.0013

# The fit is for the slopes 1 - b - 2 f M at those two magnitudes, whose limits are then constant.
_SHAPE = ("hinge_slope", "top_slope", "g")
_LOWER, _UPPER = np.array([0, -np.inf, LOWEST_G]), np.array([1, 0, np.inf])
_PASSES = 4
_PULL = 0.01  # towards the last pass; it decides a slope only where no record does

WHY_HELD = {
    "m_min": f"M_min is held at {HINGE_MAG:g} at {{}}: a free fit puts it higher",
    "low_m_max": f"M_max is held at {HINGE_MAG:g} at {{}}: a free fit puts it lower",
    "high_m_max": f"M_max is held at {TOP_MAG:g} at {{}}: a free fit grows on beyond it",
    "g": f"g is held at {LOWEST_G:g} at {{}}: far amplitudes would otherwise stop falling",
}


def _b_and_f(hinge_slope: Array, top_slope: Array) -> tuple[Array, Array]:
    f = (hinge_slope - top_slope) / (2 * (TOP_MAG - HINGE_MAG))
    return 1 - hinge_slope - 2 * f * HINGE_MAG, f


def _published_shape(periods: Array) -> Array:
    """That of Table II at 5% damping, by (period, `_SHAPE`), with g at 0."""
    table = published("magnitude")
    row = table.dampings.tolist().index(5)
    b, f = (np.interp(np.log(periods), np.log(table.periods), table.values[k][row]) for k in "bf")
    return np.column_stack([1 - b - 2 * f * HINGE_MAG, 1 - b - 2 * f * TOP_MAG, 0 * b])


def _shape_terms(shape: Array, mag: Array, repi_km: Array) -> tuple[Array, Array]:
    """M - b M - f M² - g R, and its derivative by each of `_SHAPE`."""
    b, f = map(float, _b_and_f(*shape[:2]))
    held = np.clip(mag, *magnitude_limits(b, f)) if f else mag
    per_top_slope = (held - HINGE_MAG) ** 2 / (2 * (TOP_MAG - HINGE_MAG))
    derivatives = np.column_stack([held - per_top_slope, per_top_slope, -repi_km])
    return np.asarray(magnitude_term(mag, b, f) - shape[2] * repi_km), derivatives


def _fit_shape(data: Dataset, sample: Sample, others: Array, start: Array, free: Mask) -> Array:
    """Bounded least squares, repeated because M_min and M_max move with b and f."""
    mag, repi_km, shape = data["mag"][sample.rows], data["repi"][sample.rows], start.copy()
    basis = np.linalg.qr(others)[0]
    for _ in range(_PASSES if free.any() else 0):
        terms, derivatives = _shape_terms(shape, mag, repi_km)
        misfit = sample.values + mag - terms  # the values have had M taken off
        unexplained = [each - basis @ (basis.T @ each) for each in (derivatives[:, free], misfit)]
        design = np.vstack([unexplained[0], _PULL * np.eye(free.sum())])
        bounds = (_LOWER - shape)[free], (_UPPER - shape)[free]
        step = lsq_linear(design, np.r_[unexplained[1], np.zeros(free.sum())], bounds, "bvls").x
        shape[free] = np.clip(shape[free] + step, _LOWER[free], _UPPER[free])
    return shape


def constrained_fit(
    data: Dataset, samples: Sequence[Sample], dropped: set[str]
) -> tuple[ByPeriod, Mapping[str, Mask]]:
    """The smoothed coefficients at one damping, and for each limit the periods that it holds."""
    linear = {k: v for k, v in predictors(data).items() if k in "cde" and k not in dropped}
    free = np.array([name not in dropped for name in "bfg"])
    shapes = np.array(
        [
            _fit_shape(data, sample, sample.design(linear), start, free)
            for sample, start in zip(samples, _published_shape(data.periods), strict=True)
        ]
    )
    at_lower, at_upper = (np.isclose(shapes, each, 0, 1e-9).T for each in (_LOWER, _UPPER))
    held = (at_upper[0], at_lower[0], at_upper[1], at_lower[2])
    # The filter may overshoot a limit. Clipping is continuous in period, so it leaves no step.
    shapes[:, free] = np.clip(ormsby(shapes, data.periods), _LOWER, _UPPER)[:, free]
    shapes = shapes.round(12)  # an f that is only rounding error would put M_max anywhere

    # c is smoothed as the level amid the data, where the shape has no part in it.
    terms = np.array([_shape_terms(each, data["mag"], data["repi"])[0] for each in shapes])
    level = terms.mean(axis=1)
    rest = (
        sample._replace(values=sample.values + (data["mag"] - each + mean)[sample.rows])
        for sample, each, mean in zip(samples, terms, level, strict=True)
    )
    fit = {name: ormsby(v, data.periods) for name, v in solve(list(rest), linear).items()}
    b, f = _b_and_f(shapes[:, 0], shapes[:, 1])
    fit |= {"b": b, "c": fit["c"] + level, "f": f, "g": shapes[:, 2]}
    return fit, dict(zip(WHY_HELD, held, strict=True))
