"""Uniform-risk spectra of a job or of a finished calculation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike
from pandas import DataFrame, concat

from ..installation import require_engine
from ..model import inputs
from ..model.errors import InputError
from ..model.units import TABLE_UNIT_FACTOR, UNITS, Array
from .curves import Curves
from .datastore import read_curves
from .launch import Request, run_engine

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..plots.sheet import Sheet

DEFAULT_PERIODS = (0.04, 0.06, 0.1, 0.15, 0.2, 0.3, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 7.5)
DEFAULT_RETURN_PERIODS = (475, 2475)
MAX_PLOTTED_SITES = 6
DISTRIBUTIONS = {
    "lognormal": ("lognormal",),
    "rayleigh": ("rayleigh",),
    "both": ("rayleigh", "lognormal"),
}


@dataclass(frozen=True, eq=False, repr=False)
class UniformRiskSpectra:
    """Mean hazard curves and the spectra on them, as `uniform_risk_spectra` returns them.

    Attributes
    ----------
    kind : str
        PSV, SV or SA.
    return_periods : ndarray
        In years.
    curves : list
        One set for each distribution, with `lons`, `lats` and `periods`, and for each period its
        `levels` and the annual `rates` of exceeding them at each site.
    """

    kind: str
    return_periods: Array
    curves: list[Curves]

    def __repr__(self) -> str:
        curves = self.curves[0]
        sizes = {
            "site": curves.lons,
            "period": curves.periods,
            "return period": self.return_periods,
        }
        counts = ", ".join(inputs.counted(len(values), noun) for noun, values in sizes.items())
        kind = f"derived {self.kind}" if curves.derived else self.kind
        return f"<UniformRiskSpectra: {kind} in {self.unit}, {counts}>"

    @property
    def unit(self) -> str:
        """That of the spectra and of the levels."""
        return UNITS[self.kind]

    def to_frame(self) -> DataFrame:
        """A table with one row for each site, distribution, return period and period.

        `value` is NaN where the curve does not cross the rate, and `status` says why.
        """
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

    def plot(
        self, path: str | Path | None = None, *, ax: Axes | Sequence[Axes] | None = None
    ) -> Figure:
        """Draw the spectra of the first six sites, on tripartite paper for PSV.

        Parameters
        ----------
        path : path, optional
            Save the figure there, as .png, .svg or .pdf.
        ax : Axes, or several, optional
            Draw as many of the first sites there, and not on a new figure.
        """
        from ..plots.uniform_risk import SiteSpectra, draw_spectra

        sheet = self._sheet(ax, "Uniform-risk spectra")
        for site, axes in enumerate(sheet.panels):
            spectra = []
            for curves in self.curves:
                found = (curves.crossings(1 / years, [site]) for years in self.return_periods)
                values = np.array([[each.value[0] for each in row] for row in found])
                spectra.append(SiteSpectra(curves.distribution, curves.periods, values))
            derived = self.curves[0].derived
            draw_spectra(axes, spectra, self.return_periods, self.kind, self.unit, derived)
        return sheet.finish(path)

    def plot_curves(
        self, path: str | Path | None = None, *, ax: Axes | Sequence[Axes] | None = None
    ) -> Figure:
        """Draw the hazard curves of the first six sites.

        Parameters
        ----------
        path, ax
            As for `plot`.
        """
        from ..plots.paper import amplitude_label
        from ..plots.uniform_risk import LINE_STYLES, SiteCurves, draw_curves

        styles = zip(LINE_STYLES, self.curves, strict=False)
        key = "; ".join(f"{style}: {curves.distribution}" for style, curves in styles)
        sheet = self._sheet(ax, f"Hazard curves ({key})")
        label = amplitude_label(self.kind, self.unit, self.curves[0].derived)
        for site, axes in enumerate(sheet.panels):
            at_site = [
                SiteCurves(each.periods, each.levels, [rates[site] for rates in each.rates])
                for each in self.curves
            ]
            draw_curves(axes, at_site, self.return_periods, label)
        if sheet.is_own:
            entries = sheet.panels[0].get_legend_handles_labels()
            sheet.figure.legend(*entries, loc="outside right center", fontsize=8)
        else:
            sheet.panels[0].legend(fontsize=8, title=key)
        return sheet.finish(path)

    def _sheet(self, ax: Axes | Sequence[Axes] | None, title: str) -> Sheet:
        from ..plots.sheet import Sheet

        lons, lats = self.curves[0].lons, self.curves[0].lats
        room = MAX_PLOTTED_SITES if ax is None else np.array(ax, object).size
        sheet = Sheet(ax, min(len(lons), room))
        for axes, lon, lat in zip(sheet.panels, lons, lats, strict=False):
            axes.set_title(axes.get_title() or f"lon {lon:g}, lat {lat:g}", fontsize=10)
        sheet.entitle(title + (f", first {room} of {len(lons)} sites" if len(lons) > room else ""))
        return sheet


def uniform_risk_spectra(
    job: str | Path | int,
    kind: Literal["PSV", "SV", "SA"] | None = None,
    *,
    periods: ArrayLike | None = None,
    return_periods: ArrayLike | None = None,
    poes: ArrayLike | None = None,
    time_span: float | None = None,
    distribution: Literal["lognormal", "rayleigh", "both"] | None = None,
    progress: Callable[[str], None] = lambda message: None,
) -> UniformRiskSpectra:
    """Spectra whose ordinates all have the same rate of exceedance, computed by the engine.

    Parameters
    ----------
    job : path or int
        A job.ini, which is run with levels chosen here and is left as it is. Or a finished
        calculation: its number, or its .hdf5 file.
    kind : {"PSV", "SV", "SA"}, optional
        By default PSV for a job, and for a calculation the first of these that it has.
    periods : array_like, optional
        In s. By default 15, from 0.04 to 7.5 s, or those of the calculation.
    return_periods : array_like, optional
        In years. By default 475 and 2,475.
    poes, time_span : array_like and float, optional
        Probabilities of exceedance in `time_span` years, instead of `return_periods`.
    distribution : {"lognormal", "rayleigh", "both"}, optional
        Overrides that of the job's branches.
    progress : callable, optional
        Called with a line of text at each step.

    Returns
    -------
    UniformRiskSpectra

    Examples
    --------
    With the jobs that `trifunac example study` writes:

    >>> uniform_risk_spectra("study/job_psv.ini", periods=[0.2, 1], return_periods=475)
    <UniformRiskSpectra: PSV in cm/s, 3 sites, 2 periods, 1 return period>
    """
    if kind is not None:
        inputs.choice("kind", kind, TABLE_UNIT_FACTOR)
    years = _return_periods(return_periods, poes, time_span)
    at = None if periods is None else np.unique(inputs.positive("periods", periods, "s"))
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
        found, curves = read_curves(job, kind)
        return UniformRiskSpectra(found, years, [curves if at is None else curves.at(at)])
    progress("starting the engine")
    at = np.array(DEFAULT_PERIODS) if at is None else at
    request = Request(str(Path(job).resolve()), kind or "PSV", at, 1 / years, distributions)
    return UniformRiskSpectra(request.kind, years, run_engine(request, progress))


def _return_periods(
    return_periods: ArrayLike | None, poes: ArrayLike | None, time_span: float | None
) -> Array:
    if poes is None and time_span is None:
        years = DEFAULT_RETURN_PERIODS if return_periods is None else return_periods
        return np.unique(inputs.positive("return_periods", years, "years"))
    if return_periods is not None or poes is None or time_span is None:
        raise InputError("give either `return_periods`, or both `poes` and `time_span` (in years)")
    rule = "give probabilities between 0 and 1, such as 0.1 for 10%"
    checked = inputs.numbers("poes", poes, 1e-300, 1 - 1e-16, rule)
    return np.unique(-inputs.positive("time_span", time_span, "years") / np.log1p(-checked))
