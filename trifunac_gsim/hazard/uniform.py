"""Uniform-risk spectra of a job or of a finished calculation."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pandas import DataFrame, concat

from ..installation import SLOW_START, require_engine
from ..model import inputs
from ..model.errors import InputError
from ..model.units import TABLE_UNIT_FACTOR, UNITS, Array
from .curves import Curves
from .datastore import read_curves
from .launch import Request, run_engine

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_PERIODS = (0.04, 0.06, 0.1, 0.15, 0.2, 0.3, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 7.5)
DEFAULT_RETURN_PERIODS = (475, 2475)
DISTRIBUTIONS = {
    "lognormal": ("lognormal",),
    "rayleigh": ("rayleigh",),
    "both": ("rayleigh", "lognormal"),
}


@dataclass(frozen=True, eq=False)
class UniformRiskSpectra:
    """The mean hazard `curves`, one set for each distribution, and the spectra on them."""

    kind: str
    return_periods: Array
    curves: list[Curves]

    @property
    def unit(self) -> str:
        return UNITS[self.kind]

    def to_frame(self) -> DataFrame:
        """`value` is NaN where the curve does not cross the rate, and `status` says why."""
        parts = []
        for curves in self.curves:
            for return_period in self.return_periods:
                crossings = curves.crossings(1 / return_period)
                for period, found in zip(curves.periods, crossings, strict=True):
                    columns = {
                        "lon": curves.lons,
                        "lat": curves.lats,
                        "return_period": return_period,
                    }
                    columns |= {"period": period, "value": found.value, "unit": self.unit}
                    columns |= {"kind": self.kind, "derived": curves.derived}
                    columns |= {"distribution": curves.distribution, "status": found.status}
                    parts.append(DataFrame(columns))
        return concat(parts).sort_index(kind="stable").reset_index(drop=True)

    def plot(self, path: str | Path | None = None) -> Figure:
        """The spectra of the first six sites, on tripartite paper for PSV."""
        from ..plots.hazard import plot_uniform_risk

        return plot_uniform_risk(self, path)

    def plot_curves(self, path: str | Path | None = None) -> Figure:
        """The hazard curves of the first six sites."""
        from ..plots.hazard import plot_curves

        return plot_curves(self, path)


def uniform_risk_spectra(
    job: str | Path | int,
    kind: str | None = None,
    *,
    periods: Any = None,
    return_periods: Any = None,
    poes: Any = None,
    time_span: float | None = None,
    distribution: str | None = None,
    progress: Callable[[str], None] = lambda message: None,
) -> UniformRiskSpectra:
    """Spectra of PSV (the default for a job), SV or SA with the same rate of exceedance.

    `job` is a job.ini, which is run with levels chosen here, or a finished calculation: its
    number or its .hdf5 file. Give `return_periods` in years, or `poes` in `time_span` years.
    `distribution` ("lognormal", "rayleigh" or "both") overrides that of the job's branches.
    """
    if kind is not None:
        inputs.choice("kind", kind, TABLE_UNIT_FACTOR)
    years = _return_periods(return_periods, poes, time_span)
    if periods is not None:
        periods = np.unique(inputs.positive("periods", periods, "s"))
    if not isinstance(job, int) and not Path(job).is_file():
        raise InputError(
            f"{job} is not a file: give a job.ini, a calc_*.hdf5 or a calculation number"
        )
    distributions = (
        DISTRIBUTIONS[inputs.choice("distribution", distribution, DISTRIBUTIONS)]
        if distribution
        else (None,)
    )
    require_engine()
    if isinstance(job, int) or Path(job).suffix == ".hdf5":
        if distribution:
            raise InputError("a finished calculation has its own distribution: give the job.ini")
        kind, curves = read_curves(job, kind)
        return UniformRiskSpectra(kind, years, [curves if periods is None else curves.at(periods)])
    progress(f"starting the engine ({SLOW_START})")
    periods = np.array(DEFAULT_PERIODS) if periods is None else periods
    request = Request(str(Path(job).resolve()), kind or "PSV", periods, 1 / years, distributions)
    return UniformRiskSpectra(request.kind, years, run_engine(request, progress))


def _return_periods(return_periods: Any, poes: Any, time_span: float | None) -> Array:
    if poes is None and time_span is None:
        years = DEFAULT_RETURN_PERIODS if return_periods is None else return_periods
        return np.unique(inputs.positive("return_periods", years, "years"))
    if return_periods is not None or poes is None or time_span is None:
        raise InputError("give either return_periods, or both poes and time_span (in years)")
    rule = "give probabilities between 0 and 1, such as 0.1 for 10%"
    checked = inputs.numbers("poes", poes, 1e-300, 1 - 1e-16, rule)
    return np.unique(-inputs.positive("time_span", time_span, "years") / np.log1p(-checked))
