"""Fit and validate the ratios SV/PSV, SA/PSA and PGA/PSA that the derived classes use."""

from pathlib import Path
from typing import Any

import numpy as np
from pandas import DataFrame

from ..files.output import comment_line
from ..model.coefficients import DAMPINGS, NODES, Scaling
from ..model.derived import PGA_DAMPING, RANGE_COLUMNS, TERMS, source_terms
from ..model.errors import InputError
from ..model.units import Array, conversion
from .dataset import Dataset
from .load import load_dataset

# A record's weight is the size of its earthquake's set to this power. At 0 a few earthquakes
# decide the fit; at -1 those with three records add noise.
EVENT_WEIGHT_POWER = -0.25

RATIO_NAMES = {"SV": "SV/PSV", "SA": "SA/PSA", "PGA": "PGA/PSA(0.04)"}


def load_for_ratios(path: str | Path, **options: Any) -> Dataset:
    return load_dataset(path, ("PSV", "SV", "SA"), DAMPINGS, NODES, scaling="magnitude", **options)


def observed_ratios(data: Dataset) -> dict[str, Array]:
    """log10 of each ratio, with the shape (records, dampings, periods)."""
    psv = data.spectra["PSV"]
    psa = psv * conversion("PSA", data.periods)
    sa_ratio = np.log10(data.spectra["SA"] / psa)
    sa_ratio[:, data.dampings == 0] *= 0  # exactly 1, but for rounding
    pga_ratio = data["pga"][:, None, None] / psa[:, data.dampings == PGA_DAMPING, :1]
    return {"SV": np.log10(data.spectra["SV"] / psv), "SA": sa_ratio, "PGA": np.log10(pga_ratio)}


def _fitted_range(data: Dataset) -> Array:
    return np.array([bound(data[name]) for name in ("mag", "repi") for bound in (np.min, np.max)])


def _design(data: Dataset, scaling: Scaling, fitted_range: Array) -> Array:
    terms = [np.ones(len(data)), data["s"], data["v"]]
    terms += source_terms(data["mag"], data["repi"], data["v"], fitted_range)
    return np.column_stack(terms[: len(TERMS[scaling])])


def _solve(data: Dataset, observed: Array, scaling: Scaling) -> Array:
    """Coefficients with the shape (dampings, periods, terms)."""
    _, event, counts = np.unique(data["event"], return_inverse=True, return_counts=True)
    root_weights = (counts[event] ** (EVENT_WEIGHT_POWER / 2))[:, None]
    design = root_weights * _design(data, scaling, _fitted_range(data))
    by_period = []
    for period, ratios in zip(data.periods, observed.transpose(2, 0, 1), strict=False):
        usable = np.isfinite(ratios).all(axis=1)
        solution, _, rank, _ = np.linalg.lstsq(
            design[usable], (root_weights * ratios)[usable], None
        )
        if rank < design.shape[1]:
            raise InputError(
                f"the records usable at {period:.3g} s cannot fix the ratios: they need several "
                "magnitudes, distances and site classes, and both components"
            )
        by_period.append(solution.T)
    return np.stack(by_period, axis=1)


def ratio_file(data: Dataset) -> str:
    """The text of `model/data/ratios.csv`."""
    rows = []
    for kind, observed in observed_ratios(data).items():
        for scaling, terms in TERMS.items():
            coefficients = _solve(data, observed, scaling).round(6) + 0.0
            for row, column in np.ndindex(coefficients.shape[:2]):
                damping = PGA_DAMPING if kind == "PGA" else DAMPINGS[row]
                rows.append(
                    {"kind": kind, "scaling": scaling, "damping": damping}
                    | {"period": NODES[column].round(6)}
                    | dict(zip(terms, coefficients[row, column], strict=True))
                    | dict(zip(RANGE_COLUMNS, _fitted_range(data), strict=True))
                )
    numbers = sorted({int(rsn) for rsn in data["rsn"] if rsn.isdecimal()})
    header = [
        "DERIVED by trifunac fit-ratios. These are not Trifunac and Anderson's coefficients.",
        "log10 of SV/PSV or SA/PSA or PGA/PSA(0.04 s at 5%) is the sum of coefficient times term.",
        "log_distance is log10 sqrt(R^2 + 25). M and R are clipped to the range in each row.",
        f"Fitted to {len(data)} components of {len(data.events())} earthquakes.",
        *(f"rsn: {' '.join(map(str, numbers[at : at + 18]))}" for at in range(0, len(numbers), 18)),
    ]
    table: str = DataFrame(rows).to_csv(index=False, lineterminator="\n")
    return "".join(comment_line(line) + "\n" for line in header) + table


def validate_ratios(data: Dataset) -> DataFrame:
    """The rms error in log10, pooled over ordinates, with each earthquake left out in turn."""
    rows = []
    for kind, observed in observed_ratios(data).items():
        errors = {"ratio_of_1": observed}
        for scaling in TERMS:
            errors[f"by_{scaling}"] = error = observed.copy()
            for event in data.events():
                left_out = data["event"] == event
                rest = data.subset(~left_out)
                design = _design(data.subset(left_out), scaling, _fitted_range(rest))
                coefficients = _solve(rest, observed[~left_out], scaling)
                error[left_out] -= np.einsum("rk,dpk->rdp", design, coefficients)
        for row, damping in enumerate([PGA_DAMPING] if kind == "PGA" else DAMPINGS):
            rms = {name: np.sqrt(np.nanmean(error[:, row] ** 2)) for name, error in errors.items()}
            rows.append({"ratio": RATIO_NAMES[kind], "damping": damping} | rms)
    return DataFrame(rows)
