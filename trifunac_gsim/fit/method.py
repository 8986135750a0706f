"""The reports' procedure from spectra to a coefficient table."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from ..model.coefficients import COLUMNS, SIGN, CoefficientTable
from ..model.equations import (
    ATTENUATION_STEP_KM,
    attenuation_table,
    magnitude_limits,
    magnitude_term,
)
from ..model.errors import InputError
from ..model.units import TABLE_UNIT_FACTOR, Array
from . import goodness
from .dataset import Dataset
from .regression import fixed_terms, predictors, regress, unsupported_terms
from .smoothing import can_smooth, ormsby

MIN_RECORDS = 20
MIN_SCATTER = 0.01  # of a, in log10 units
MAX_CLAMP_SHIFT = 0.1  # how far, in log10, M_min and M_max may move the fit on average
CLAMP_PASSES = 3

Coefficients = dict[str, Array]


def _listed(periods: Array) -> str:
    if len(periods) == 1:
        return f"{periods[0]:.3g} s"
    return f"{len(periods)} periods between {periods[0]:.3g} and {periods[-1]:.3g} s"


def _usable_part(data: Dataset, kind: str, notes: list[str]) -> tuple[Dataset, set[str]]:
    """The longest run of periods whose records can fix every term that is kept."""
    present = np.isfinite(data.spectra[kind])
    if present.any(axis=(1, 2)).sum() < MIN_RECORDS:
        raise InputError(f"{data.source} has under {MIN_RECORDS} usable records: a fit needs more")
    dropped = unsupported_terms(data.subset(present.any(axis=(1, 2))))
    notes += [f"{name} is dropped (set to 0): {why}" for name, why in dropped.items()]

    def suffices(rows: Any) -> bool:
        enough = rows.sum() >= MIN_RECORDS
        return bool(enough and unsupported_terms(metadata.subset(rows)).keys() <= dropped.keys())

    metadata = replace(data, spectra={})
    good = [all(map(suffices, np.unique(rows, axis=0))) for rows in present.transpose(2, 1, 0)]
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


def _clamp_shift(b: float, f: float, mags: Array) -> Array:
    """How far M_min and M_max move the equation from the plain parabola."""
    return np.asarray(magnitude_term(mags, b, f) - (mags - b * mags - f * mags**2))


def _curvature_misbehaves(b: float, f: float, mags: Array) -> bool:
    if f <= 0:
        return True
    shift = np.abs(_clamp_shift(b, f, mags)).mean()
    return bool(shift > MAX_CLAMP_SHIFT or magnitude_limits(b, f)[1] <= max(3, mags.min()))


def _steepest_g() -> float:
    """Under this g, amplitudes would somewhere grow with distance."""
    return float(np.diff(attenuation_table()).max() / ATTENUATION_STEP_KM)


def _misbehaving_term(fit: dict[str, float], held: frozenset[str], mags: Array) -> str:
    if "g" not in held and fit["g"] < _steepest_g():
        return "g"
    if "f" not in held and _curvature_misbehaves(fit["b"], fit["f"], mags):
        return "f"
    return "b" if fit["f"] == 0 and fit["b"] > 1 else ""


def _smoothed_fit(
    data: Dataset, log10_spectra: Array, held: dict[str, float], ranking: str
) -> Coefficients:
    """Least squares knows only the parabola, so later passes take out what its limits add."""
    shifts = np.zeros_like(log10_spectra)
    for _ in range(CLAMP_PASSES if data.scaling == "magnitude" and "f" not in held else 1):
        raw = regress(data, log10_spectra - shifts, held, ranking)
        fit = {name: v if name in held else ormsby(v, data.periods) for name, v in raw.items()}
        for column, (b, f) in enumerate(zip(fit["b"], fit.get("f", ()), strict=False)):
            if not _curvature_misbehaves(b, f, data["mag"]):
                shifts[:, column] = _clamp_shift(b, f, data["mag"])
    return fit


def _coefficients(
    data: Dataset, log10_spectra: Array, dropped: set[str], ranking: str
) -> tuple[Coefficients, list[frozenset[str]]]:
    """Smoothed coefficients at one damping, and at each period the terms that had to be held."""

    @cache
    def smoothed(held: frozenset[str]) -> Coefficients:
        values = {name: _steepest_g() if name == "g" else 0.0 for name in held}
        return _smoothed_fit(data, log10_spectra, values | dict.fromkeys(dropped, 0.0), ranking)

    rows, holds = [], []
    for column in range(len(data.periods)):
        held: frozenset[str] = frozenset()
        while True:
            row = {name: values[column] for name, values in smoothed(held).items()}
            by_magnitude = data.scaling == "magnitude"
            if not (term := by_magnitude and _misbehaving_term(row, held | dropped, data["mag"])):
                break
            held |= {term}
        rows.append(row)
        holds.append(held)
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}, holds


def linear_confidence(data: Dataset, log10_spectra: Array, fit: Coefficients) -> Array:
    """The p at which the equation passes through each record, by (records, periods)."""
    terms = predictors(data)
    at_zero = np.tile(fixed_terms(data)[:, None], log10_spectra.shape[1])
    if data.scaling == "magnitude":
        del terms["b"], terms["f"]
        growth = [
            magnitude_term(data["mag"], b, f) for b, f in zip(fit["b"], fit["f"], strict=True)
        ]
        at_zero += np.transpose(growth) - data["mag"][:, None]
    at_zero += sum(np.outer(values, fit[name]) for name, values in terms.items())
    return np.asarray((log10_spectra - at_zero) / (SIGN[data.scaling] * fit["a"]))


def _distribution(
    data: Dataset, kind: str, p_linear: Array, peak_rule: str
) -> list[dict[str, float]]:
    samples = [column[np.isfinite(column)] for column in p_linear.T]
    counted = np.array([goodness.actual_probabilities(sample) for sample in samples])
    results = []
    for period, sample, p_actual in zip(
        data.periods, samples, ormsby(counted, data.periods), strict=True
    ):
        by_rule = [goodness.reports_n(kind, data.scaling, period)]
        candidates = by_rule if peak_rule == "report" else goodness.CANDIDATE_PEAKS.tolist()
        results.append({"period": period} | goodness.fit_shape(sample, p_actual, candidates))
    return results


_WHY_HELD = {
    "f": "f is dropped at {}: it came out 0 or less or put M_min or M_max among the data",
    "b": "b is dropped at {}: amplitudes would fall with magnitude and now rise as M",
    "g": "g is held at its limit at {}: amplitudes would otherwise grow with distance",
}


def fit_table(
    data: Dataset, kind: str, ranking: str, peak_rule: str
) -> tuple[CoefficientTable, list[dict[str, float]], list[str]]:
    """The table, the tests at each damping and period, and notes on what the data lacked."""
    notes: list[str] = []
    data, dropped = _usable_part(data, kind, notes)
    if not can_smooth(data.periods):
        notes.append("the periods are too far apart to smooth between")
    fits, tests = [], []
    held = {name: np.zeros(len(data.periods), bool) for name in _WHY_HELD}
    for damping, spectra in zip(data.dampings, data.spectra[kind].swapaxes(0, 1), strict=True):
        log10_spectra = np.log10(spectra / TABLE_UNIT_FACTOR[kind])
        fit, holds = _coefficients(data, log10_spectra, dropped, ranking)
        for name, where in held.items():
            where |= [name in each for each in holds]
        _require_scatter(data, SIGN[data.scaling] * fit["a"])
        shapes = _distribution(data, kind, linear_confidence(data, log10_spectra, fit), peak_rule)
        fit |= {name: np.array([each[name] for each in shapes]) for name in ("alpha", "beta", "n")}
        _require_scatter(data, fit["alpha"])
        fits.append(fit)
        tests += [{"damping": damping} | shape for shape in shapes]
    for name, where in held.items():
        if where.any():
            notes.append(_WHY_HELD[name].format(_listed(data.periods[where])))
    values = {name: np.array([fit[name] for fit in fits]) for name in COLUMNS[data.scaling]}
    if data.scaling == "intensity" and (falling := (values["b"] < 0).any(axis=0)).any():
        notes.append(f"amplitudes fall with intensity at {_listed(data.periods[falling])}")
    return (
        CoefficientTable(data.scaling, data.dampings, data.periods, values, "the refit"),
        tests,
        notes,
    )


def _require_scatter(data: Dataset, spread: Array) -> None:
    if (spread < MIN_SCATTER).any():
        raise InputError(
            f"the scatter of {data.source} cannot be fitted at "
            f"{_listed(data.periods[spread < MIN_SCATTER])}: it needs more, and distinct, records "
            "in each group of magnitude or intensity, site class and component"
        )
