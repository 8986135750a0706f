"""How well a table predicts recorded spectra."""

from typing import Any

import numpy as np
from pandas import DataFrame

from ..model.coefficients import NODES, CoefficientTable
from ..model.errors import InputError
from ..model.rayleigh import RayleighPeaks, in_band
from ..model.relation import Relation
from ..model.units import LN10, Array
from .dataset import Dataset


def residuals(
    data: Dataset, kind: str, damping: float, periods: Array, table: CoefficientTable | None = None
) -> tuple[Array, Array]:
    """log10(observed / mean) and p_a, by (records, periods); NaN where a record is unusable.

    `damping` and `periods` are among the dataset's. Without `table`, the model is that of 1978.
    """
    ordinates = Relation(kind, data.scaling, damping, table).ordinates([(kind, t) for t in periods])
    if data.scaling == "magnitude":
        mean = ordinates.mean_by_magnitude(data["mag"], data["repi"], data["s"], data["v"])
    else:
        mean = ordinates.mean_by_intensity(data["mmi"], data["s"], data["v"])
    at_damping = data.spectra[kind][:, data.dampings.tolist().index(damping)]
    excess = np.log(at_damping[:, np.isin(data.periods, periods)]) - mean.T
    return excess / LN10, RayleighPeaks(ordinates.n, 0.0, ordinates.sigma).cdf(excess)


def summarise(data: Dataset, kind: str, damping: float, split_year: int | None) -> DataFrame:
    """Bias, scatter and the share inside the 80% band of the 1978 model, by period."""
    groups: dict[str, Any] = {"all": np.ones(len(data), bool)}
    if split_year is not None:
        groups[f"to {split_year}"] = data["year"] <= split_year
        groups[f"after {split_year}"] = data["year"] > split_year
    periods = data.periods[(data.periods >= NODES[0]) & (data.periods <= NODES[-1] * (1 + 1e-9))]
    if not periods.size:
        raise InputError(f"{data.source} has no period from {NODES[0]:g} to {NODES[-1]:g} s")
    excess, p_actual = residuals(data, kind, damping, periods)
    rows = []
    for name, members in groups.items():
        for column, period in enumerate(periods):
            usable = members & np.isfinite(excess[:, column])
            if usable.sum() > 1:
                here, p = excess[usable, column], p_actual[usable, column]
                rows.append(
                    {"group": name, "period": period, "records": usable.sum()}
                    | {"bias_log10": here.mean(), "scatter_log10": here.std(ddof=1)}
                    | {"share_in_band": in_band(p).mean()}
                )
    if not rows:
        raise InputError(
            f"{data.source} has no period with two usable records: a scatter needs more"
        )
    return DataFrame(rows)
