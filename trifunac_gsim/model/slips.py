"""Find a slip of typing in a table of coefficients, by the spectrum that each row gives.

Single coefficients jump from row to row, because b, c and f make up for each other. The spectrum
does not. So a row is suspect if its spectrum stands out from those of its neighbours.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from .coefficients import CoefficientTable, Scaling, published
from .rayleigh import moments_of_p
from .trifunac_anderson import Coefficients, log10_psv_by_intensity, log10_psv_by_magnitude
from .units import Array

# In log10. A factor of 2 is 0.3, and sound tables stay under about 0.1.
LARGEST_DEPARTURE = 0.2
# The mean of p is near 0.5 in every sound cell. The misprint of Table IV makes it 0.36.
LARGEST_DEPARTURE_OF_P = 0.07
_WIDEST_STEP = 2.5  # periods that are farther apart, as a ratio, say too little of each other
_TIMES_ROUGHNESS = 5  # a fit to few records is rough all over, and a slip must stand out from that
_MOST_SLIPS = 5

# The corners of the authors' data, as (M, R, s, v) and as (MMI, s, v).
_MAG, _REPI_KM, _S, _V = np.transpose(list(product((4, 6, 7.5), (20, 200), (0, 2), (0, 1))))
_MMI, _MMI_S, _MMI_V = np.transpose(list(product((4, 8), (0, 2), (0, 1))))


class Slip(NamedTuple):
    damping: float
    period: float
    effect: str  # in words
    column: str  # the likeliest


def likely_slips(table: CoefficientTable) -> Iterator[Slip]:
    """The worst first. Each is taken out before the next is looked for."""
    if len(table.periods) < 3:
        return
    results, log_periods = _results_of(table), np.log(table.periods)
    # The shape of the 1978 spectrum is taken out, so that what is left is nearly straight.
    of_1978 = published(table.scaling)
    nearest = np.abs(of_1978.dampings - table.dampings[:, None]).argmin(axis=1)
    shape = np.apply_along_axis(
        lambda nodes: np.interp(log_periods, np.log(of_1978.periods), nodes),
        axis=1,
        arr=_results_of(of_1978)[nearest],
    )
    for _ in range(_MOST_SLIPS):
        departures, certainty = _departures(results - shape, log_periods)
        # What the table's own shape, or the next dampings, explain as well is no slip.
        others = [_departures(results, log_periods)[0], *_beside_next_dampings(departures)]
        sizes = np.min([_size(each) for each in (departures, *others)], axis=0)
        sizes *= np.minimum(2 * certainty, 1)  # an end may lie far beyond its two neighbours
        if sizes.max() < 1:
            return
        gains = np.where(sizes > 0.5, _size(departures) * certainty, 0)
        row, column = np.unravel_index(gains.argmax(), gains.shape)
        departure = departures[row, column]
        results[row, column] -= departure
        roughness = np.median(_size(_departures(results - shape, log_periods)[0]) * certainty)
        if sizes[row, column] >= 1 and gains[row, column] > _TIMES_ROUGHNESS * roughness:
            likeliest = _likeliest_column(table, int(row), int(column), results[row, column])
            yield Slip(table.dampings[row], table.periods[column], _in_words(departure), likeliest)


def _results(c: Coefficients, scaling: Scaling) -> Array:
    """log10 of the mean amplitude at each corner of the data; then sigma, and the mean of p."""
    mean_p, sigma_p = moments_of_p(c.alpha, c.beta, c.n)
    if scaling == "magnitude":
        means = log10_psv_by_magnitude(c, _MAG, _REPI_KM, _S, _V, mean_p)
    else:
        means = log10_psv_by_intensity(c, _MMI, _MMI_S, _MMI_V, mean_p)
    return np.append(means, (abs(c.a) * sigma_p, mean_p))


def _results_of(table: CoefficientTable) -> Array:
    """By (damping, period, result)."""
    rows, columns = range(len(table.dampings)), range(len(table.periods))
    return np.array([[_results(table.cell(k, m), table.scaling) for m in columns] for k in rows])


def _departures(results: Array, log_periods: Array) -> tuple[Array, Array]:
    """For each cell, the error in it alone that best explains the bends at it and beside it.

    A bend is the distance from the line between the two next periods. The second result says how
    strongly an error at each period shows in the bends.
    """
    steps = np.diff(log_periods)
    is_close = np.maximum(steps[:-1], steps[1:]) < np.log(_WIDEST_STEP)
    share = steps[:-1] / (steps[:-1] + steps[1:])
    weights = is_close * np.array([share - 1, np.ones(len(share)), -share])
    parts = [slice(None, -2), slice(1, -1), slice(2, None)]  # the period before, at and after
    bends = sum(w[:, None] * results[:, part] for w, part in zip(weights, parts, strict=True))
    sums, squares = np.zeros(results.shape), np.zeros(len(log_periods))
    for weight, part in zip(weights, parts, strict=True):
        sums[:, part] += weight[:, None] * bends
        squares[part] += weight**2
    return sums / np.maximum(squares, 0.1)[:, None], np.sqrt(squares)


def _beside_next_dampings(departures: Array) -> list[Array]:
    """Each cell's departure less that of the damping above it, and less that of the one below."""
    if len(departures) == 1:
        return []
    beside = np.pad(departures, ((1, 1), (0, 0), (0, 0)), "reflect")
    return [departures - beside[:-2], departures - beside[2:]]


def _size(departures: Array) -> Array:
    """1 is the limit."""
    of_spectrum = np.abs(departures[..., :-1]).max(axis=-1) / LARGEST_DEPARTURE
    return np.maximum(of_spectrum, np.abs(departures[..., -1]) / LARGEST_DEPARTURE_OF_P)


def _in_words(departure: Array) -> str:
    worst = max(departure[:-2], key=abs)
    if abs(worst) < LARGEST_DEPARTURE:
        return "gives a distribution unlike that of the rows beside it"
    side = "higher" if worst > 0 else "lower"
    return (
        f"gives values up to {10 ** min(abs(worst), 99):.2g} times {side} than the rows beside it"
    )


def _likeliest_column(table: CoefficientTable, row: int, column: int, wanted: Array) -> str:
    """The one coefficient that can bring the row's results nearest to those that are wanted."""
    from scipy.optimize import minimize_scalar  # it is slow to load, and few tables need it

    def least_misfit(name: str) -> float:
        def misfit(value: float) -> float:
            mended = table.cell(row, column)._replace(**{name: value})
            errors = _results(mended, table.scaling) - wanted
            return float(np.mean(errors[:-2] ** 2) + 10 * np.sum(errors[-2:] ** 2))

        # The right value is near those of the next periods.
        others = np.delete(table.values[name][row], column)[max(column - 2, 0) : column + 2]
        margin = np.ptp(others) + 0.1 * np.abs(others).max()
        least = {"n": 1.0, "alpha": 1e-3}.get(name, -np.inf)
        bounds = max(others.min() - margin, least), max(others.max() + margin, least)
        return minimize_scalar(misfit, bounds=bounds, options={"xatol": 1e-4 * margin}).fun

    return min(table.values, key=least_misfit)
