"""The reports' procedure from spectra to a table: the regression, and then equation (3)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import stats

from ..model import rayleigh
from ..model.coefficients import COLUMNS, SIGN, CoefficientTable, Scaling
from ..model.derived import SV_MAX_PEAKS
from ..model.errors import InputError
from ..model.trifunac_anderson import Coefficients
from ..model.units import TABLE_UNIT_FACTOR, Array, Mask
from .dataset import Dataset
from .regression import (
    WHY_HELD,
    ByPeriod,
    can_smooth,
    choose_samples,
    constrained_fit,
    equation,
    ormsby,
    predictors,
    solve,
    unsupported_terms,
)

MIN_RECORDS = 20
MIN_SCATTER = 0.01  # of a, in log10 units


def _listed(periods: Array) -> str:
    """The periods, in a few words."""
    if len(periods) == 1:
        return f"{periods[0]:.3g} s"
    return f"{len(periods)} periods between {periods[0]:.3g} and {periods[-1]:.3g} s"


def _usable_part(data: Dataset, kind: str, notes: list[str]) -> tuple[Dataset, set[str]]:
    """The longest run of periods whose records can fix every term that is kept."""
    present = np.isfinite(data.spectra[kind])
    is_usable = np.asarray(present.any(axis=(1, 2)))
    if is_usable.sum() < MIN_RECORDS:
        raise InputError(f"{data.source} has under {MIN_RECORDS} usable records: a fit needs more")
    dropped = unsupported_terms(data.subset(is_usable))
    for name, why in dropped.items():
        is_of_magnitude = data.scaling == "magnitude" and name in "bf"
        instead = "Table II stands in" if is_of_magnitude else "set to 0"
        notes.append(f"{name} is dropped ({instead}): {why}")

    def suffices(rows: np.ndarray) -> bool:
        enough = rows.sum() >= MIN_RECORDS
        return bool(enough and unsupported_terms(metadata.subset(rows)).keys() <= dropped.keys())

    metadata = replace(data, spectra={})
    good = [all(map(suffices, np.unique(rows, axis=0))) for rows in present.transpose(2, 1, 0)]
    # The start and the end of each run of good periods.
    runs = np.flatnonzero(np.diff([0, *good, 0])).reshape(-1, 2)
    if not len(runs):
        raise InputError(
            f"{data.source} has no period with {MIN_RECORDS} usable records at every damping: "
            "add records, or leave out the sparse dampings"
        )
    kept = np.arange(*max(runs, key=np.ptp))
    if len(kept) < len(good):
        left_out = _listed(np.delete(data.periods, kept))
        notes.append(f"left out {left_out}: too few usable records there to fix the terms")
    spectra = {kind: data.spectra[kind][:, :, kept]}
    return replace(data, periods=data.periods[kept], spectra=spectra), set(dropped)


def linear_confidence(data: Dataset, log10_spectra: Array, cells: Sequence[Coefficients]) -> Array:
    """The p at which the equation passes through each record, by (records, periods)."""
    at_0, at_1 = (np.transpose([equation(data, c, p) for c in cells]) for p in (0, 1))
    return np.asarray((log10_spectra - at_0) / (at_1 - at_0))


def _distribution(
    data: Dataset, kind: str, p_linear: Array, peak_rule: str
) -> list[dict[str, float]]:
    """α, β and N of equation (3) at each period, with the tests of that fit."""
    samples = [column[np.isfinite(column)] for column in p_linear.T]
    counted = np.array([actual_probabilities(sample) for sample in samples])
    results = []
    for period, sample, p_actual in zip(
        data.periods, samples, ormsby(counted, data.periods), strict=True
    ):
        by_rule = [reports_n(kind, data.scaling, period)]
        candidates = by_rule if peak_rule == "report" else CANDIDATE_PEAKS.tolist()
        results.append({"period": period} | fit_shape(sample, p_actual, candidates))
    return results


def _smoothed_fit(
    data: Dataset, log10_spectra: Array, dropped: set[str], ranking: str
) -> tuple[ByPeriod, Mapping[str, Mask]]:
    """The coefficients at one damping, and for each limit the periods that it holds."""
    terms = {name: values for name, values in predictors(data).items() if name not in dropped}
    samples = choose_samples(data, terms, log10_spectra, ranking)
    zeros = {name: np.zeros(len(samples)) for name in dropped}
    if data.scaling == "magnitude":
        fit, holds = constrained_fit(data, samples, dropped)
        return zeros | fit, holds
    return zeros | {k: ormsby(v, data.periods) for k, v in solve(samples, terms).items()}, {}


def fit_table(
    data: Dataset, kind: str, ranking: str, peak_rule: str
) -> tuple[CoefficientTable, list[dict[str, float]], list[str]]:
    """The table, the tests at each damping and period, and notes on what the data lacked."""
    notes: list[str] = []
    data, dropped = _usable_part(data, kind, notes)
    if not can_smooth(data.periods):
        notes.append("the periods are too far apart to smooth between")
    fits, tests = [], []
    held = {name: np.zeros(len(data.periods), bool) for name in WHY_HELD}
    for damping, spectra in zip(data.dampings, data.spectra[kind].swapaxes(0, 1), strict=True):
        log10_spectra = np.log10(spectra / TABLE_UNIT_FACTOR[kind])
        fit, holds = _smoothed_fit(data, log10_spectra, dropped, ranking)
        for name, where in holds.items():
            held[name] |= where
        _require_scatter(data, SIGN[data.scaling] * fit["a"])
        cells = [
            Coefficients(**dict(zip(fit, row, strict=True)))
            for row in zip(*fit.values(), strict=True)
        ]
        shapes = _distribution(data, kind, linear_confidence(data, log10_spectra, cells), peak_rule)
        fit |= {name: np.array([each[name] for each in shapes]) for name in ("alpha", "beta", "n")}
        _require_scatter(data, fit["alpha"])
        fits.append(fit)
        tests += [{"damping": damping} | shape for shape in shapes]
    for name, where in held.items():
        if where.any():
            notes.append(WHY_HELD[name].format(_listed(data.periods[where])))
    values = {name: np.array([fit[name] for fit in fits]) for name in COLUMNS[data.scaling]}
    if data.scaling == "intensity" and (falling := (values["b"] < 0).any(axis=0)).any():
        notes.append(f"amplitudes fall with intensity at {_listed(data.periods[falling])}")
    return (
        CoefficientTable(data.scaling, data.dampings, data.periods, values, "the refit"),
        tests,
        notes,
    )


def _require_scatter(data: Dataset, spread: Array) -> None:
    """`spread` is a or α at each period. Neither can be near 0 in a true fit."""
    if (spread < MIN_SCATTER).any():
        raise InputError(
            f"the scatter of {data.source} cannot be fitted at "
            f"{_listed(data.periods[spread < MIN_SCATTER])}: it needs more, and distinct, records "
            "in each group of magnitude or intensity, site class and component"
        )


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
