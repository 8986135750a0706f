"""Fit equation (3) to the confidence levels of the records, and test it, after CE 78-04."""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from ..model import rayleigh
from ..model.coefficients import Scaling
from ..model.derived import SV_MAX_PEAKS
from ..model.units import Array

LEVELS = np.arange(1, 10) / 10  # the p_l at which the reports count the data
PEAK_RULES = ("report", "data")
CANDIDATE_PEAKS = np.unique(np.geomspace(1, 1000, 40).round())


def reports_n(kind: str, scaling: Scaling, period: float) -> float:
    if scaling == "intensity":
        return 2.0 if period <= 0.4 else 1.0
    peaks = max(1.0, float(np.floor(6.5 / period)))
    return min(peaks, SV_MAX_PEAKS) if kind == "SV" else peaks


def actual_probabilities(p_linear: Array) -> Array:
    """p_a: the share of the records under each of LEVELS."""
    return np.asarray((p_linear[:, None] <= LEVELS).mean(axis=0))


def fit_shape(p_linear: Array, p_actual: Array, candidates: Sequence[float]) -> dict[str, float]:
    """α and β for the N with the least χ², and the tests of that fit."""
    count = len(p_linear)
    p_actual = np.clip(p_actual, 0.5 / count, 1 - 0.5 / count)
    observed = count * np.diff([0, *actual_probabilities(p_linear), 1])
    fits = []
    for n in candidates:
        alpha, beta = np.polyfit(LEVELS, rayleigh.ppf(p_actual, n), 1)
        expected = count * np.diff([0, *rayleigh.actual_probability(LEVELS, alpha, beta, n), 1])
        fits.append(
            (np.sum((observed - expected) ** 2 / np.maximum(expected, 1e-9)), n, alpha, beta)
        )
    chi2, n, alpha, beta = min(fits)
    freedom = len(observed) - 3 - (len(candidates) > 1)
    ks = stats.ks_1samp(alpha * p_linear + beta, rayleigh.cdf, args=(n,), method="asymp")
    return {
        "records": count,
        "alpha": alpha,
        "beta": beta,
        "n": n,
        "ks": ks.statistic,
        "ks_p": ks.pvalue,
        "chi2": chi2,
        "chi2_p": stats.chi2.sf(chi2, freedom),
    }
