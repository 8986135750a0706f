"""The coefficients of equations (1) and (2) by least squares, after report CE 78-05.

The fit is to quantiles of groups of records, and is smoothed along log T. Equation (1) is kept
inside limits, since a hazard integral asks for magnitudes and distances that no record has.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from ..model.coefficients import SIGN, published
from ..model.trifunac_anderson import (
    Coefficients,
    log10_psv_by_intensity,
    log10_psv_by_magnitude,
    magnitude_limits,
    magnitude_term,
)
from ..model.units import Array, Mask
from .dataset import Dataset

QUANTILES = np.arange(1, 20) / 20
RANKINGS = ("residual", "report")

# The least spread of the data that we take to support a term.
MIN_MAGNITUDE_SPAN = {"b": 0.5, "f": 1.5}
MIN_DISTANCE_SPAN_KM = 30.0
MIN_INTENSITY_SPAN = 1.0

# The equations are linear in each coefficient. An f so small puts M_max far above any magnitude.
_STEP = 2**-6

ByPeriod = dict[str, Array]  # each coefficient at each period


class Sample(NamedTuple):
    """The records that stand for their groups at one period."""

    rows: np.ndarray
    values: Array  # log10 of their amplitudes, less the fixed terms of the equation
    signed_p: Array  # what a multiplies

    def design(self, terms: Mapping[str, Array]) -> Array:
        return np.column_stack([self.signed_p, *(each[self.rows] for each in terms.values())])


def equation(data: Dataset, c: Coefficients, p: float = 0) -> Array:
    """Equation (1) or (2) at each record."""
    if data.scaling == "intensity":
        return np.asarray(log10_psv_by_intensity(c, data["mmi"], data["s"], data["v"], p))
    return np.asarray(log10_psv_by_magnitude(c, data["mag"], data["repi"], data["s"], data["v"], p))


def fixed_terms(data: Dataset) -> Array:
    """The part of the equation that has no coefficient."""
    return equation(data, Coefficients())


def predictors(data: Dataset) -> dict[str, Array]:
    """What each coefficient but a multiplies in the equation, sign included, simplest first.

    It is the equation's change when that coefficient alone is `_STEP`, so that the equations are
    written in one place only.
    """
    fixed = fixed_terms(data)
    names = "cedbgf" if data.scaling == "magnitude" else "cedb"
    return {name: (equation(data, Coefficients(**{name: _STEP})) - fixed) / _STEP for name in names}


def unsupported_terms(data: Dataset) -> dict[str, str]:
    """The terms that these records cannot fix, each with the reason."""
    dropped = {}
    if np.ptp(data["s"]) == 0:
        dropped["d"] = f"every record has site class {data['s'][0]:g}"
    if np.ptp(data["v"]) == 0:
        dropped["e"] = f"every record is {'vertical' if data['v'][0] else 'horizontal'}"
    if data.scaling == "magnitude":
        for name, least in MIN_MAGNITUDE_SPAN.items():
            if np.ptp(data["mag"]) < least:
                dropped[name] = f"the magnitudes span less than {least:g}"
        if np.ptp(data["repi"]) < MIN_DISTANCE_SPAN_KM:
            dropped["g"] = f"the distances span less than {MIN_DISTANCE_SPAN_KM:g} km"
    elif np.ptp(data["mmi"]) < MIN_INTENSITY_SPAN:
        dropped["b"] = "the intensities span less than one degree"
    kept: list[Array] = []
    for name, values in predictors(data).items():
        if name in dropped:
            continue
        with_this = [*kept, values / np.abs(values).max()]
        if np.linalg.matrix_rank(np.array(with_this), 1e-6) == len(with_this):
            kept = with_this
        else:
            dropped[name] = "in these records it cannot be told from the other terms"
    return dropped


def group_labels(data: Dataset) -> np.ndarray:
    """One label for each magnitude unit or intensity, site class and component."""
    level = np.floor(data["mag"] if data.scaling == "magnitude" else data["mmi"] + 0.5)
    return (6 * level + 2 * data["s"] + data["v"]).astype(int)  # 3 classes times 2 components


def select_quantiles(score: Array, groups: np.ndarray) -> tuple[np.ndarray, Array]:
    """At most 19 records of each group, and the confidence level p that each stands for."""
    chosen, levels = [], []
    for group in np.unique(groups):
        members = np.flatnonzero(groups == group)
        ranked, count = members[np.argsort(score[members], kind="stable")], len(members)
        if count > len(QUANTILES):
            chosen.append(ranked[np.rint(QUANTILES * (count + 1)).astype(int) - 1])
            levels.append(QUANTILES)
        else:
            chosen.append(ranked)
            levels.append(np.arange(1, count + 1) / (count + 1))
    return np.concatenate(chosen), np.concatenate(levels)


def choose_samples(
    data: Dataset, terms: Mapping[str, Array], log10_spectra: Array, ranking: str
) -> list[Sample]:
    """One for each period, from spectra of the shape (records, periods)."""
    design, groups = np.column_stack(list(terms.values())), group_labels(data)
    samples = []
    for column in (log10_spectra - fixed_terms(data)[:, None]).T:
        usable = np.flatnonzero(np.isfinite(column))
        x, y, group = design[usable], column[usable], groups[usable]
        score = y - x @ _balanced_fit(x, y, group) if ranking == "residual" else y
        chosen, p = select_quantiles(score, group)
        samples.append(Sample(usable[chosen], y[chosen], SIGN[data.scaling] * p))
    return samples


def solve(samples: Sequence[Sample], terms: Mapping[str, Array]) -> ByPeriod:
    """a and the coefficients of `terms`, unsmoothed."""
    solutions = [np.linalg.lstsq(each.design(terms), each.values, None)[0] for each in samples]
    return dict(zip(["a", *terms], np.transpose(solutions), strict=True))


def _balanced_fit(design: Array, values: Array, groups: np.ndarray) -> Array:
    """Least squares in which no group counts for more than 19 records."""
    root = np.sqrt(np.minimum(1, len(QUANTILES) / np.bincount(groups)[groups]))
    return np.asarray(np.linalg.lstsq(root[:, None] * design, root * values, rcond=None)[0])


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


# The reports run an Ormsby low-pass filter along log T.
# In cycles per decade of period. The reports do not give theirs. These keep features a decade
# wide, such as the hump of the spectrum, and remove what is a third of that or less.
PASS_BELOW, STOP_ABOVE = 1.5, 3.0

_STEP_DECADES = 0.025
_HALF_LENGTH = 1.0


def _weights() -> Array:
    """The transform of a gain that falls linearly from 1 at PASS_BELOW to 0 at STOP_ABOVE."""
    half = round(_HALF_LENGTH / _STEP_DECADES)
    lag = _STEP_DECADES * np.arange(-half, half + 1)
    weights = (STOP_ABOVE * np.sinc(STOP_ABOVE * lag)) ** 2
    weights -= (PASS_BELOW * np.sinc(PASS_BELOW * lag)) ** 2
    return np.asarray(weights / weights.sum())


def can_smooth(periods: Array) -> bool:
    """Whether the periods lie close enough to hold anything that the filter would remove."""
    return len(periods) > 2 and bool(np.median(np.diff(np.log10(periods))) < 0.5 / STOP_ABOVE)


def ormsby(values: Array, periods: Array) -> Array:
    """Smooth along the first axis, which follows `periods`.

    The series is continued by turning it about each end, which keeps a trend. The filter cannot
    move the two pivots, so they are not the end values, but those that fit the whole series best.
    """
    if not can_smooth(periods):
        return values
    position, weights = np.log10(periods), _weights()
    even = np.linspace(
        position[0], position[-1], max(2, round(np.ptp(position) / _STEP_DECADES) + 1)
    )

    def filtered(series: Array) -> Array:
        resampled = np.interp(even, position, series)
        padded = np.pad(resampled, len(weights) // 2, "reflect", reflect_type="odd")
        return np.interp(position, even, np.convolve(padded, weights, "valid"))

    ends = np.eye(len(periods))[[0, -1]]
    per_pivot = np.transpose([filtered(end) for end in ends])
    smooth = np.apply_along_axis(filtered, 0, values)
    return np.asarray(smooth + per_pivot @ np.linalg.lstsq(per_pivot, values - smooth, None)[0])
