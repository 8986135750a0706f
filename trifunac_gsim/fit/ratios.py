"""Fit and validate the ratios that the derived classes use."""

from pathlib import Path
from typing import Any

import numpy as np
from pandas import DataFrame

from ..files.output import comment_line
from ..model.coefficients import DAMPINGS, NODES, Scaling
from ..model.derived import (
    PEAK_DAMPING,
    PEAK_PERIOD,
    RANGE_COLUMNS,
    SHORT_PERIODS,
    TERMS,
    source_terms,
)
from ..model.errors import InputError
from ..model.units import Array, conversion
from .dataset import Dataset, Progress
from .load import load_dataset
from .metadata import Choices
from .residuals import log10_residuals

# A record's weight is the size of its earthquake's set to this power. At 0 a few earthquakes
# decide the fit; at -1 those with three records add noise.
EVENT_WEIGHT_POWER = -0.25
# A derived quantity keeps the sigma of PSV, unless records scatter over this many times as much.
TOO_NARROW = 1.1

RATIO_NAMES = {"SV": "SV/PSV", "SA": "SA/PSA", "PGA": "PGA/PSA(0.04)", "PGV": "PGV/PSV(1)"}

_PERIODS = np.array([*NODES, PEAK_PERIOD["PGV"], *SHORT_PERIODS])
_AT_5_PERCENT = list(DAMPINGS).index(PEAK_DAMPING)


def load_for_ratios(
    path: str | Path, records: str | None, progress: Progress | None, **choices: Any
) -> Dataset:
    kinds, chosen = ("PSV", "SV", "SA"), Choices("magnitude", **choices)
    return load_dataset(path, kinds, DAMPINGS, _PERIODS, chosen, records, progress)


def _at(data: Dataset, kind: str, period: float) -> Array:
    """One 5% ordinate of each record."""
    return data.spectra[kind][:, _AT_5_PERCENT, list(data.periods).index(period)]


def _psa_at_first_node(data: Dataset) -> Array:
    return _at(data, "PSV", NODES[0]) * conversion("PSA", NODES[0])


def observed_ratios(data: Dataset) -> dict[str, Array]:
    """log10 of each ratio, with the shape (records, dampings, periods)."""
    psv, sv, sa = (data.spectra[kind][..., : len(NODES)] for kind in ("PSV", "SV", "SA"))
    sa_ratio = np.log10(sa / (psv * conversion("PSA", NODES)))
    sa_ratio[:, data.dampings == 0] *= 0  # exactly 1, but for rounding
    return {
        "SV": np.log10(sv / psv),
        "SA": sa_ratio,
        "PGA": np.log10(data["pga"] / _psa_at_first_node(data))[:, None, None],
        "PGV": np.log10(data["pgv"] / _at(data, "PSV", PEAK_PERIOD["PGV"]))[:, None, None],
    }


def _cells(kind: str) -> tuple[Array, Array]:
    """The dampings and the periods at which a ratio is fitted."""
    if kind in PEAK_PERIOD:
        return np.array([PEAK_DAMPING]), np.array([PEAK_PERIOD[kind]])
    return DAMPINGS, NODES


def _fitted_range(data: Dataset) -> Array:
    return np.array([bound(data[name]) for name in ("mag", "repi") for bound in (np.min, np.max)])


def _design(data: Dataset, scaling: Scaling, fitted_range: Array) -> Array:
    terms = [np.ones(len(data)), data["s"], data["v"]]
    terms += source_terms(data["mag"], data["repi"], data["v"], fitted_range)
    return np.column_stack(terms[: len(TERMS[scaling])])


def _record_weights(data: Dataset) -> Array:
    _, event, counts = np.unique(data["event"], return_inverse=True, return_counts=True)
    return np.asarray(counts[event] ** EVENT_WEIGHT_POWER)


def _solve(data: Dataset, kind: str, observed: Array, scaling: Scaling) -> Array:
    """Coefficients with the shape (dampings, periods, terms)."""
    root_weights = np.sqrt(_record_weights(data))[:, None]
    design = root_weights * _design(data, scaling, _fitted_range(data))
    coefficients = np.zeros((*observed.shape[1:], design.shape[1]))
    if kind == "PGV":  # on earthquakes that are left out, every further term does worse
        design = design[:, :1]
    for column, period in enumerate(_cells(kind)[1]):
        ratios = root_weights * observed[..., column]
        usable = np.isfinite(ratios).all(axis=1)
        solution, _, rank, _ = np.linalg.lstsq(design[usable], ratios[usable], None)
        if rank < design.shape[1]:
            raise InputError(
                f"the records usable at {period:.3g} s cannot fix the ratios: they need several "
                "magnitudes, distances and site classes, and both components"
            )
        coefficients[:, column, :rank] = solution.T
    return coefficients


def _fit_share_of_rise(data: Dataset, period: float) -> float:
    """Least squares for  log SA(T)/PGA = share × log SA(0.04 s)/PGA,  at 5% damping."""
    part, whole = (np.log10(_at(data, "SA", each) / data["pga"]) for each in (period, NODES[0]))
    weights = _record_weights(data)
    return float(np.nansum(weights * part * whole) / np.nansum(weights * whole**2))


def ratio_file(data: Dataset) -> str:
    """The text of `model/data/ratios.csv`."""
    rows = []
    for kind, observed in observed_ratios(data).items():
        dampings, periods = _cells(kind)
        for scaling, terms in TERMS.items():
            coefficients = _solve(data, kind, observed, scaling).round(6) + 0.0  # never -0.0
            wider = np.maximum(scatter_over_psv(data, kind, observed, scaling), 1).round(3)
            sigma_factors = wider if wider.max() > TOO_NARROW else np.ones_like(wider)
            for row, column in np.ndindex(coefficients.shape[:2]):
                rows.append(
                    {"kind": kind, "scaling": scaling, "damping": dampings[row]}
                    | {"period": periods[column].round(6)}
                    | dict(zip(terms, coefficients[row, column], strict=True))
                    | dict(zip(RANGE_COLUMNS, _fitted_range(data), strict=True))
                    | {"sigma_factor": sigma_factors[row, column]}
                )
    for period in SHORT_PERIODS:
        share = round(_fit_share_of_rise(data, period), 6)
        rows.append({"kind": "rise", "damping": PEAK_DAMPING, "period": period, "constant": share})
    numbers = sorted({int(rsn) for rsn in data["rsn"] if rsn.isdecimal()})
    header = [
        "DERIVED by trifunac fit-ratios. These are not Trifunac and Anderson's coefficients.",
        "The ratios are SV/PSV and SA/PSA and PGA/PSA(0.04 s) and PGV/PSV(1 s).",
        "log10 of a ratio is the sum of coefficient times term.",
        "log_distance is log10 sqrt(R^2 + 25). M and R are clipped to the range in each row.",
        "sigma_factor multiplies the sigma of PSV.",
        "rise is the share of the way from log PGA to log SA(0.04 s) that log SA has come.",
        f"Fitted to {len(data)} components of {len(data.events())} earthquakes.",
        *(f"rsn: {' '.join(map(str, numbers[at : at + 18]))}" for at in range(0, len(numbers), 18)),
    ]
    table: str = DataFrame(rows).to_csv(index=False, lineterminator="\n")
    return "".join(comment_line(line) + "\n" for line in header) + table


def _predict_left_out(data: Dataset, kind: str, observed: Array, scaling: Scaling) -> Array:
    """Each earthquake's ratios, by a fit to the other earthquakes."""
    predicted = np.empty_like(observed)
    for event in data.events():
        left_out = data["event"] == event
        rest = data.subset(~left_out)
        design = _design(data.subset(left_out), scaling, _fitted_range(rest))
        coefficients = _solve(rest, kind, observed[~left_out], scaling)
        predicted[left_out] = np.einsum("rk,dpk->rdp", design, coefficients)
    return np.maximum(predicted, 0) if kind == "SA" else predicted


def scatter_over_psv(data: Dataset, kind: str, observed: Array, scaling: Scaling) -> Array:
    """The standard deviation of its residuals over that of the PSV's, by (damping, period).

    Each earthquake's ratios are from a fit to the others. The records have no intensities, so the
    residuals of PSV are always those of equation (1).
    """
    dampings, periods = _cells(kind)
    of_psv = np.stack([log10_residuals(data, "PSV", each, periods)[0] for each in dampings], axis=1)
    of_ratio = observed - _predict_left_out(data, kind, observed, scaling)
    return np.nanstd(of_psv + of_ratio, axis=0) / np.nanstd(of_psv, axis=0)


def _errors(
    name: str, damping: float, observed: Array, predicted: dict[str, Array]
) -> dict[str, object]:
    errors = {"ratio_of_1": observed} | {f"by_{k}": observed - v for k, v in predicted.items()}
    rms = {column: np.sqrt(np.nanmean(error**2)) for column, error in errors.items()}
    return {"ratio": name, "damping": damping} | rms


def validate_ratios(data: Dataset) -> DataFrame:
    """The rms error in log10, pooled over ordinates, with each earthquake left out in turn."""
    rows, predicted = [], {}
    for kind, observed in observed_ratios(data).items():
        predicted[kind] = {each: _predict_left_out(data, kind, observed, each) for each in TERMS}
        scatter = scatter_over_psv(data, kind, observed, "magnitude")
        for row, damping in enumerate(_cells(kind)[0]):
            at_damping: dict[str, Array] = {k: v[:, row] for k, v in predicted[kind].items()}
            errors = _errors(RATIO_NAMES[kind], damping, observed[:, row], at_damping)
            rows.append(errors | {"most_scatter_over_psv": scatter[row].max()})
    for period in SHORT_PERIODS:
        share = np.empty(len(data))
        for event in data.events():
            left_out = data["event"] == event
            share[left_out] = _fit_share_of_rise(data.subset(~left_out), period)
        between: dict[str, Array] = {
            each: (1 - share) * predicted["PGA"][each][:, 0, 0]
            + share * predicted["SA"][each][:, _AT_5_PERCENT, 0]
            for each in TERMS
        }
        observed = np.log10(_at(data, "SA", period) / _psa_at_first_node(data))
        rows.append(_errors(f"SA({period})/PSA(0.04)", PEAK_DAMPING, observed, between))
    return DataFrame(rows)
