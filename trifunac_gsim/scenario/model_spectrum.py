"""`Spectrum`: the distribution of a scenario's spectrum, as numbers, a table or a plot."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..model import inputs
from ..model.errors import InputError, UsageWarning
from ..model.rayleigh import BAND, RayleighPeaks
from ..model.units import PEAK_UNITS, Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame

MAX_PLOTTED_SCENARIOS = 20

_LABELS = {
    "mag": "M {:g}",
    "repi": "R {:g} km",
    "mmi": "MMI {:g}",
    "site_class": "s = {}",
    "component": "{}",
    "damping": "{:g}% damping",
    "vs30": "Vs30 {:g} m/s",
}


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum:
    """The distribution of a spectrum, as `spectrum` returns it.

    Arrays have the shape of the scenarios, and then one axis for the periods.

    Attributes
    ----------
    kind : str
        PSV, PSA, SD, SA, SV, PGA or PGV.
    periods : ndarray
        In s. PGA and PGV have the one period 0.
    unit : str
        That of every amplitude.
    mean_ln, sigma_ln : ndarray
        The mean and the standard deviation of the amplitude's natural logarithm.
    n : ndarray
        The number of peaks N, which gives equation (3) its shape.
    scenario : dict of ndarray
        The inputs, broadcast to one shape.
    origin : str
        "published", "derived", or the name of the user's table.
    """

    kind: str
    periods: Array
    unit: str
    mean_ln: Array
    sigma_ln: Array
    n: Array
    scenario: dict[str, NDArray[np.generic]]
    origin: str
    confidence_slope: Array
    confidence_offset: Array

    def __repr__(self) -> str:
        count = self.mean_ln[..., 0].size
        what = self._describe(varying=False) if count == 1 else f"{count:,} scenarios"
        at = "" if self.kind in PEAK_UNITS else f", {inputs.counted(len(self.periods), 'period')}"
        return f"<Spectrum: {self.kind} in {self.unit} ({self.origin}), {what}{at}>"

    @property
    def derived(self) -> bool:
        """Whether this is the published PSV times our ratio, and not the authors' own table."""
        return self.origin == "derived"

    @property
    def median(self) -> Array:
        """The median by equation (3). That is skewed, so this is not exp(mean_ln)."""
        return self.quantile(0.5)

    def quantile(self, probability: ArrayLike) -> Array:
        """The amplitude that is not exceeded with this probability, by equation (3).

        Parameters
        ----------
        probability : float or array_like
            Between 0 and 1. An array broadcasts against `mean_ln`, whose last axis is the
            periods. For several quantiles at every period use `to_frame`, or a column.

        Examples
        --------
        >>> s = spectrum(mag=6.4, repi=25, site_class=0, periods=[0.3, 1])
        >>> s.quantile([[0.1], [0.9]]).round(1)
        array([[ 13.1,  20.4],
               [ 72.9, 148. ]])
        """
        rule = "give a probability between 0 and 1, such as 0.9"
        checked = inputs.numbers("quantile", probability, 1e-300, 1 - 1e-16, rule)
        self._check_pairing(checked, "probabilities", "quantiles")
        return np.exp(self._distribution().ppf(checked))

    def exceedance(self, level: ArrayLike) -> Array:
        """The probability of exceeding an amplitude, by equation (3).

        Parameters
        ----------
        level : float or array_like
            In `unit`. An array broadcasts against `mean_ln`.
        """
        return self._distribution().sf(self._ln(level))

    def non_exceedance(self, level: ArrayLike) -> Array:
        """The reports' p_a: the probability of staying under an amplitude.

        Parameters
        ----------
        level : float or array_like
            As for `exceedance`.
        """
        return self._distribution().cdf(self._ln(level))

    def at_confidence(self, p: ArrayLike) -> Array:
        """The amplitude at the reports' linear confidence level, as in their figures.

        Parameters
        ----------
        p : float or array_like
            The p of equations (1) and (2), from 0.05 to 0.95. An array broadcasts as in
            `quantile`.
        """
        rule = "the reports' p_l runs from 0.05 to 0.95; use a quantile for the tails"
        checked = inputs.numbers("confidence", p, 0.05, 0.95, rule)
        self._check_pairing(checked, "confidence levels", "confidence")
        return np.exp(self.mean_ln + self.confidence_slope * checked + self.confidence_offset)

    def to_frame(
        self, quantiles: Sequence[float] = (0.1, 0.5, 0.9), confidence: Sequence[float] = ()
    ) -> DataFrame:
        """A table with one row for each scenario and period.

        Parameters
        ----------
        quantiles : sequence of float
            Each gives a column such as q0.9.
        confidence : sequence of float
            Each gives a column such as pl0.9, by `at_confidence`.
        """
        from pandas import DataFrame

        columns: dict[str, ArrayLike] = {k: v[..., None] for k, v in self.scenario.items()}
        columns |= {"kind": self.kind, "coefficients": self.origin, "period": self.periods}
        columns |= {"unit": self.unit, "mean_ln": self.mean_ln, "sigma_ln": self.sigma_ln}
        columns |= {f"q{p:.15g}": self.quantile(p) for p in np.ravel(quantiles)}
        columns |= {f"pl{p:.15g}": self.at_confidence(p) for p in np.ravel(confidence)}
        if "vs30" in columns:  # last, so that the other columns keep their places
            columns["vs30"] = columns.pop("vs30")
        shape = self.mean_ln.shape
        return DataFrame({name: np.broadcast_to(v, shape).ravel() for name, v in columns.items()})

    def plot(
        self,
        path: str | Path | None = None,
        tripartite: bool = False,
        *,
        ax: Axes | None = None,
        **style: object,
    ) -> Figure:
        """Draw the median and the 80% band of each scenario.

        Parameters
        ----------
        path : path, optional
            Save the figure there, as .png, .svg or .pdf.
        tripartite : bool
            For PSV, add lines of equal displacement and pseudo-acceleration.
        ax : Axes, optional
            Draw there, beside whatever it holds, and not on a new figure.
        **style
            For the medians, as in `Axes.plot`: color, label, linestyle and so on.
        """
        from ..plots.sheet import Sheet
        from ..plots.spectra import dress

        sheet = Sheet(ax)
        self._draw(sheet.panels[0], sheet.is_own, **style)
        dress(sheet.panels[0], self.kind, self.unit, self.derived, tripartite)
        return sheet.finish(path)

    def _draw(self, axes: Axes, with_title: bool, **style: object) -> None:
        """Without a title, the legend says which model and scenario this is."""
        from ..plots.paper import plain
        from ..plots.spectra import Band, draw_bands

        indices = list(np.ndindex(self.mean_ln.shape[:-1]))
        if self.kind in PEAK_UNITS:
            raise InputError(f"{self.kind} is one number, and has no spectrum to plot: ask for SA")
        if len(indices) > MAX_PLOTTED_SCENARIOS:
            raise InputError(
                f"{len(indices)} scenarios crowd a plot: draw {MAX_PLOTTED_SCENARIOS} or fewer"
            )
        model = {
            "published": "Trifunac and Anderson (1978)",
            "derived": "Derived from Trifunac and Anderson (1978); not the authors' table",
        }.get(self.origin, f"Coefficients of {plain(self.origin)}")
        low, median, high = (self.quantile(p) for p in (BAND[0], 0.5, BAND[1]))
        bands = []
        for index in indices:
            parts = [self._describe(True, index)]
            if not with_title and index == indices[0]:
                parts = [model, self._describe(varying=False), *parts]
            label = "\n".join(filter(None, parts)) or "median"
            bands.append(Band(label, low[index], median[index], high[index]))
        draw_bands(axes, self.periods, bands, **style)
        if with_title:
            axes.set_title(f"{model}\n{self._describe(varying=False)}", fontsize=10)

    def _describe(self, varying: bool, index: tuple[int, ...] = ()) -> str:
        """The inputs of one scenario that differ between scenarios, or those that do not."""
        return ", ".join(
            _LABELS[name].format(values[index].flat[0])
            for name, values in self.scenario.items()
            if (len(np.unique(values)) > 1) == varying
        )

    def _distribution(self) -> RayleighPeaks:
        return RayleighPeaks(self.n, self.mean_ln, self.sigma_ln)

    def _check_pairing(self, values: Array, what: str, argument: str) -> None:
        way = f"for each of them at every period, use to_frame({argument}=[...])"
        self._check_shape(values, what, way)
        if values.shape == self.periods.shape and values.size > 1:
            warnings.warn(
                f"the {values.size} {what} are paired off with the {values.size} periods, one "
                f"each: {way}; if pairs are meant, give them the shape (1, {values.size})",
                UsageWarning,
                stacklevel=3,
            )

    def _check_shape(self, values: Array, what: str, way: str) -> None:
        try:
            np.broadcast_shapes(values.shape, self.mean_ln.shape)
        except ValueError:
            raise InputError(
                f"{what} of the shape {values.shape} do not broadcast against this spectrum's "
                f"{self.mean_ln.shape}, whose last axis is the periods: {way}"
            ) from None

    def _ln(self, level: ArrayLike) -> Array:
        checked = inputs.numbers("level", level, 0, np.inf, f"give 0 or more, in {self.unit}")
        self._check_shape(checked, "levels", "give one for each period, or give them as a column")
        with np.errstate(divide="ignore"):
            return np.log(checked)
