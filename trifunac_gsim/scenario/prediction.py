"""`spectrum`, and the `Spectrum` that it returns: a distribution as numbers, a table or a plot.

pandas, scipy.special and matplotlib are imported only where they are used. Each would be a large
part of the time that a first call of `spectrum` takes.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..files.coeffs_file import TableSource, as_table
from ..files.notebook import as_html
from ..files.wide_table import Column, with_stacked_names
from ..model import inputs
from ..model.coefficients import Scaling
from ..model.errors import DataRangeWarning, InputError, warn
from ..model.rayleigh import BAND, RayleighPeaks
from ..model.relation import Relation
from ..model.units import LENGTH_UNITS, PEAK_UNITS, RELATION_OF, UNITS, Array
from .range_warnings import warnings_on_limits, warnings_on_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from ..plots.spectra import Drawing


Kind = Literal["PSV", "PSA", "SD", "SA", "SV", "PGA", "PGV"]

ANCHOR_PERIOD = 0.04  # the shortest of the reports, at which they normalise
MAX_VALUES = 100_000_000  # scenarios times periods; each takes about 100 bytes
_PERIODS_AT_ONCE = 128
_UNITS, _RELATION_OF = UNITS | PEAK_UNITS, RELATION_OF | dict.fromkeys(PEAK_UNITS, "SA")


def spectrum(
    kind: Kind = "PSV",
    *,
    mag: ArrayLike | None = None,
    repi: ArrayLike | None = None,
    mmi: ArrayLike | None = None,
    site_class: ArrayLike | None = None,
    vs30: ArrayLike | None = None,
    vs30_limits: Sequence[float] = inputs.DEFAULT_VS30_LIMITS,
    component: ArrayLike = "horizontal",
    damping: ArrayLike = 5,
    periods: ArrayLike | None = None,
    coeffs_file: TableSource | None = None,
    length_unit: Literal["cm", "in"] = "cm",
    distribution: ArrayLike = "rayleigh",
    normalised: bool = False,
) -> Spectrum:
    """The Trifunac and Anderson (1978) spectrum, by magnitude and distance or by intensity.

    The inputs from `mag` to `damping`, and `distribution`, broadcast as numpy arrays do.

    Parameters
    ----------
    kind : {"PSV", "PSA", "SD", "SA", "SV", "PGA", "PGV"}
        PSV, PSA and SD are published. The others are derived: they are the published PSV
        times ratios that we fitted, unless `coeffs_file` gives a table of SA or SV.
    mag : float or array_like, optional
        Magnitude, which in the authors' data is mostly M_L. For equation (1), with `repi`.
    repi : float or array_like, optional
        Epicentral distance in km.
    mmi : float, str or array_like, optional
        Modified Mercalli Intensity, such as 8 or "VIII". For equation (2).
    site_class : int or array_like, optional
        0 for alluvium, 1 for intermediate sites, 2 for basement rock.
    vs30 : float or array_like, optional
        In m/s, as a proxy for `site_class`.
    vs30_limits : two floats
        The speeds at which class 1 and class 2 begin.
    component : {"horizontal", "vertical"} or array_like
    damping : float or array_like
        Percent of critical: 0, or 2 to 20.
    periods : float or array_like, optional
        In s, from 0.04 to 7.5; by default those of the table. The derived SA begins at 0.01, and
        its period 0 is PGA.
    coeffs_file : path or Refit, optional
        Your own coefficients, in place of the published ones.
    length_unit : {"cm", "in"}
        For PSV, SV, SD and PGV. Accelerations are in g.
    distribution : {"rayleigh", "lognormal"} or array_like
        "rayleigh" is the report's equation (3). The lognormal has the same mean and sigma.
    normalised : bool
        Give the reports' shape, 0.04 PSV(T) / (T PSV(0.04)), or for SA the shape SA(T) / SA(0.04).
        Each quantile or confidence level is divided by its own value at 0.04 s.

    Returns
    -------
    Spectrum

    Raises
    ------
    InputError
        If an input cannot be used.

    Warns
    -----
    DataRangeWarning
        If a scenario lies beyond one of the model's limits.

    Examples
    --------
    >>> s = spectrum("PSV", mag=6.4, repi=25, site_class=0, periods=[0.3, 1])
    >>> s
    <Spectrum: PSV in cm/s (published), M 6.4, R 25 km, alluvium (s = 0), horizontal, 5% damping,
    rayleigh, 2 periods>
    >>> s.median.round(1)
    array([30.2, 57.3])
    >>> spectrum("PGA", mmi="VIII", site_class=[0, 2]).median.round(2)
    array([[0.21],
           [0.45]])
    """
    name = inputs.choice("kind", kind, _UNITS)
    length_name = inputs.choice("length_unit", length_unit, LENGTH_UNITS)
    length = LENGTH_UNITS[length_name]
    scaling: Scaling = "magnitude" if mmi is None else "intensity"
    given = _source(mag, repi, mmi) | {
        "site_class": _site_class(site_class, vs30, vs30_limits),
        "component": inputs.components(component),
        "damping": inputs.numbers("damping", damping, 0, 100, "give percent (0, or 2 to 20)"),
    }
    if vs30 is not None:
        given["vs30"] = np.asarray(vs30, float)
    scenario = _broadcast(given | {"distribution": _distributions(distribution)})
    if length != 1 and _UNITS[name] == "g":
        inputs.warn_of_no_effect("length_unit", f"{name} is in g")
    if name in PEAK_UNITS:
        _check_peak(name, periods, given["damping"], coeffs_file)

    relation = _RELATION_OF[name]
    own_table = None if coeffs_file is None else as_table(coeffs_file, relation, scaling)
    relations = [Relation(relation, scaling, z, own_table) for z in np.unique(given["damping"])]
    asked = _periods(name, periods, relations[0].table.periods)
    if own_table is not None and not asked.all():
        raise InputError("PGA is derived from the published table only: leave out the period 0")
    if normalised and name not in ("PSV", "PSA", "SA"):
        raise InputError(f"{name} has no normalised shape: ask for the `kind` PSV, PSA or SA")
    if (size := scenario["damping"].size * len(asked)) > MAX_VALUES:
        raise too_many_values(size, MAX_VALUES)
    at = np.r_[asked, ANCHOR_PERIOD] if normalised else asked
    mean_ln, sigma_ln, n, slope, offset = _evaluate(name, relations, scenario, at)
    range_warnings = [
        *warnings_on_table(own_table, given["site_class"], given["component"]),
        *warnings_on_limits(given, asked, own_table, relations[0].derived),
    ]
    for each in range_warnings:
        warn(each, DataRangeWarning)

    unit = _UNITS[name].replace("cm", length_name)
    if unit != "g":
        mean_ln -= np.log(length)
    origin = "derived" if relations[0].derived else "published"
    if own_table is not None:
        origin = own_table.source
    scenario["component"] = np.where(scenario["component"], "vertical", "horizontal")
    scenario["site_class"] = scenario["site_class"].astype(int)

    def at_periods(part: slice) -> Spectrum:
        return Spectrum(
            kind=name,
            periods=at[part],
            unit=unit,
            mean_ln=mean_ln[..., part],
            sigma_ln=sigma_ln[..., part],
            n=n[..., part],
            scenario=scenario,
            origin=origin,
            confidence_slope=slope[..., part],
            confidence_offset=offset[..., part],
            range_warnings=range_warnings,
        )

    if not normalised:
        return at_periods(slice(None))
    # The anchor is the last period.
    return replace(at_periods(slice(-1)), unit="normalised", anchor=at_periods(slice(-1, None)))


def too_many_values(size: int, limit: int) -> InputError:
    return InputError(
        f"the scenarios times the periods make {size:,} values, past the limit of {limit:,}: ask "
        "for them in parts"
    )


def _periods(kind: str, periods: ArrayLike | None, of_table: Array) -> Array:
    if kind in PEAK_UNITS:
        return np.zeros(1)
    return inputs.periods_or_peak(of_table if periods is None else periods, kind).ravel()


def _evaluate(
    kind: str, relations: Sequence[Relation], scenario: dict[str, Array], periods: Array
) -> Array:
    """The mean, sigma, N, and the slope and offset of the confidence line, by scenario and period.

    There is a relation for each damping of the scenarios.
    """
    results = np.empty((5, *scenario["damping"].shape, len(periods)))
    peak = kind if kind in PEAK_UNITS else "PGA"  # what the period 0 stands for
    # A few periods at a time, as each has a weight for every cell of what may be a large table.
    for relation, start in product(relations, range(0, len(periods), _PERIODS_AT_ONCE)):
        part = slice(start, start + _PERIODS_AT_ONCE)
        ordinates = relation.ordinates([(kind if t else peak, t) for t in periods[part]])
        rows = scenario["damping"] == relation.damping
        s, v = scenario["site_class"][rows], scenario["component"][rows]
        if relation.scaling == "magnitude":
            mean = ordinates.mean_by_magnitude(scenario["mag"][rows], scenario["repi"][rows], s, v)
        else:
            mean = ordinates.mean_by_intensity(scenario["mmi"][rows], s, v)
        results[:, rows, part] = np.broadcast_arrays(
            mean.T, ordinates.sigma, ordinates.n, *ordinates.confidence_line()
        )
    return results


def _distributions(value: ArrayLike) -> NDArray[np.str_]:
    names = np.asarray(value, object)
    return np.reshape([inputs.distribution(each) for each in names.flat], names.shape)


def _source(
    mag: ArrayLike | None, repi: ArrayLike | None, mmi: ArrayLike | None
) -> dict[str, Array]:
    """The inputs that describe the earthquake, for equation (1) or for equation (2)."""
    if mmi is None and mag is not None and repi is not None:
        return {"mag": inputs.magnitudes(mag), "repi": inputs.distances(repi)}
    if mmi is not None and mag is None and repi is None:
        return {"mmi": inputs.intensities(mmi)}
    raise InputError("give either both `mag` and `repi`, or `mmi` alone")


def _site_class(
    site_class: ArrayLike | None, vs30: ArrayLike | None, limits: Sequence[float]
) -> Array:
    """s, either as it was given or from Vs30."""
    from_vs30 = site_class is None or str(site_class).lower() == "vs30"
    if from_vs30 != (vs30 is not None):
        raise InputError(
            f"give either `site_class`, as {inputs.SITE_CLASS_MEANINGS}, or `vs30`"
            + ("" if vs30 is None else ", not both")
        )
    if from_vs30:
        return inputs.site_class_from_vs30(vs30, inputs.vs30_limits(limits))
    if not np.array_equal(limits, inputs.DEFAULT_VS30_LIMITS):
        inputs.warn_of_no_effect("vs30_limits", "there is no `vs30`")
    return inputs.site_classes(site_class)


def _check_peak(
    name: str, periods: ArrayLike | None, damping: Array, coeffs_file: TableSource | None
) -> None:
    """PGA and PGV have no period or damping, and come only from the published table."""
    if coeffs_file is not None:
        raise InputError(
            f"{name} is derived from the published table only: leave out `coeffs_file`"
        )
    reason = f"{name} is a peak of the ground"
    if periods is not None:
        inputs.warn_of_no_effect("periods", reason)
    if (damping != 5).any():
        inputs.warn_of_no_effect("damping", reason)


def _broadcast(given: dict[str, Any]) -> dict[str, Any]:
    try:
        return dict(zip(given, np.broadcast_arrays(*given.values()), strict=True))
    except ValueError:
        shapes = ", ".join(
            f"{name} {values.shape}" for name, values in given.items() if values.ndim
        )
        raise InputError(f"the shapes {shapes} do not broadcast: give equal lengths") from None


_SCENARIOS_SHOWN = 8
_LABELS: dict[str, Callable[[Any], str]] = {
    "mag": "M {:g}".format,
    "repi": "R {:g} km".format,
    "mmi": "MMI {:g}".format,
    "site_class": inputs.site_class_in_words,
    "component": str,
    "damping": "{:g}% damping".format,
    "vs30": "Vs30 {:g} m/s".format,
    "distribution": str,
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
    range_warnings : list of str
        What was said of the range of the data.
    anchor : Spectrum or None
        Of a normalised shape, the spectrum at 0.04 s. Its mean and sigma are not normalised.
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
    range_warnings: Sequence[str] = ()
    anchor: Spectrum | None = None

    def __repr__(self) -> str:
        count = self.mean_ln[..., 0].size
        what = ", ".join(self._words()) if count == 1 else f"{count:,} scenarios"
        at = "" if self.kind in PEAK_UNITS else f", {inputs.counted(len(self.periods), 'period')}"
        return f"<Spectrum: {self.kind} in {self.unit} ({self.origin}), {what}{at}>"

    def _repr_html_(self) -> str:
        """For a notebook: the median and the band, or the medians of the first scenarios."""
        shape = self.mean_ln.shape[:-1]
        is_one, first = np.prod(shape) == 1, list(islice(np.ndindex(shape), _SCENARIOS_SHOWN))
        columns = [
            Column([*self._words(index), name], values[index])
            for name, values in self.curves([0.5, *BAND] if is_one else [0.5]).items()
            for index in first
        ]
        shared, table = with_stacked_names(self.periods, columns)
        more = f", for the first {len(first)} scenarios" if np.prod(shape) > len(first) else ""
        notes = (f"Note: {each}." for each in self.range_warnings)
        return as_html(table, repr(self), "" if is_one else ", ".join(shared) + more, *notes)

    @property
    def derived(self) -> bool:
        """Whether this is the published PSV times our ratio, and not the authors' own table."""
        return self.origin == "derived"

    @property
    def median(self) -> Array:
        """The median. Equation (3) is skewed, so by it this is not exp(mean_ln)."""
        return self.quantile(0.5)

    def quantile(self, probability: ArrayLike) -> Array:
        """The amplitude that is not exceeded with this probability.

        Parameters
        ----------
        probability : float or array_like
            Between 0 and 1. An array broadcasts against `mean_ln`, whose last axis is the
            periods. So `quantile([0.1, 0.9])` gives 0.1 at the first period and 0.9 at the second.
            For both at every period, use `to_frame`, or give a column as in the example.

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
        from scipy.special import ndtri

        def amplitude(of: Spectrum) -> Array:
            lognormal = of.mean_ln + of.sigma_ln * ndtri(checked)
            return np.exp(of._by_distribution(of._rayleigh().ppf(checked), lognormal))

        return self._normalised(amplitude)

    def exceedance(self, level: ArrayLike) -> Array:
        """The probability of exceeding an amplitude.

        Parameters
        ----------
        level : float or array_like
            In `unit`. An array broadcasts against `mean_ln`.
        """
        ln_level = self._ln(level)
        return self._by_distribution(self._rayleigh().sf(ln_level), self._normal_tail(ln_level, -1))

    def non_exceedance(self, level: ArrayLike) -> Array:
        """The reports' p_a: the probability of staying under an amplitude.

        Parameters
        ----------
        level : float or array_like
            As for `exceedance`.
        """
        ln_level = self._ln(level)
        return self._by_distribution(self._rayleigh().cdf(ln_level), self._normal_tail(ln_level, 1))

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
        return self._normalised(
            lambda of: np.exp(of.mean_ln + of.confidence_slope * checked + of.confidence_offset)
        )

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
        for name in ("vs30", "distribution"):  # last, so that the other columns keep their places
            if name in columns:
                columns[name] = columns.pop(name)
        if self.anchor:
            del columns["mean_ln"], columns["sigma_ln"]
        shape = self.mean_ln.shape
        return DataFrame({name: np.broadcast_to(v, shape).ravel() for name, v in columns.items()})

    def plot(
        self,
        path: str | Path | None = None,
        tripartite: bool = False,
        *,
        ax: Axes | None = None,
        quantiles: Sequence[float] = (),
        confidence: Sequence[float] = (),
        **style: object,
    ) -> Figure:
        """Draw each scenario, with a panel for each component.

        Parameters
        ----------
        path : path, optional
            Save the figure there, as .png, .svg or .pdf.
        tripartite : bool
            For PSV, add lines of equal displacement and pseudo-acceleration.
        ax : Axes, optional
            Draw everything there, beside whatever it holds, and not on a new figure.
        quantiles, confidence : sequence of float
            The curves to draw, as in `to_frame`. With neither, the median is drawn, and the 80%
            band if a panel has one scenario or two.
        **style
            For the curves, as in `Axes.plot`: color, label, linestyle and so on.
        """
        from ..plots.spectra import scenario_sheet

        drawing = self._drawing(quantiles, confidence)
        return scenario_sheet(drawing, ax, tripartite, style).finish(path)

    def curves(
        self, quantiles: Sequence[float] = (), confidence: Sequence[float] = ()
    ) -> dict[str, Array]:
        """The amplitudes at each quantile and confidence level, under a name that says which.

        Parameters
        ----------
        quantiles, confidence : sequence of float
            As in `to_frame`.
        """
        curves = {}
        for p in np.ravel(quantiles):
            curves["median" if p == 0.5 else f"quantile {p:.15g}"] = self.quantile(p)
        for p in np.ravel(confidence):
            curves[f"confidence level p = {p:.15g}"] = self.at_confidence(p)
        return curves

    def _drawing(
        self, quantiles: Sequence[float] = (), confidence: Sequence[float] = ()
    ) -> Drawing:
        """The curves that a plot shows, as plain arrays."""
        from ..plots.spectra import Drawing, Scenario

        asked = self.curves(quantiles, confidence)
        curves = asked or self.curves([0.5])
        # The normalised shapes at two quantiles cross, so they enclose no band.
        has_band = not asked and self.anchor is None
        low, high = (self.quantile(p) for p in BAND)
        scenarios = [
            Scenario(
                words=self._words(index),
                component=str(self.scenario["component"][index]),
                curves={name: values[index] for name, values in curves.items()},
                band=(low[index], high[index]) if has_band else None,
            )
            for index in np.ndindex(self.mean_ln.shape[:-1])
        ]
        return Drawing(
            self.kind, self.unit, self.origin, self.periods, scenarios, self.range_warnings
        )

    def _words(self, index: tuple[int, ...] = ()) -> list[str]:
        """The inputs of one scenario."""
        return [_LABELS[name](values[index].flat[0]) for name, values in self.scenario.items()]

    def _normalised(self, amplitude_of: Callable[[Spectrum], Array]) -> Array:
        """The amplitudes themselves, or their shape if this spectrum is normalised."""
        if self.anchor is None:
            return amplitude_of(self)
        shape = amplitude_of(self) / amplitude_of(self.anchor)
        return shape * self.anchor.periods / self.periods if self.kind == "PSV" else shape

    def _rayleigh(self) -> RayleighPeaks:
        return RayleighPeaks(self.n, self.mean_ln, self.sigma_ln)

    def _normal_tail(self, ln_level: Array, side: int) -> Array:
        """The probability under the level for the side 1, and above it for -1."""
        from scipy.special import ndtr

        return ndtr(side * (ln_level - self.mean_ln) / self.sigma_ln)

    def _by_distribution(self, rayleigh: Array, lognormal: Array) -> Array:
        """For each scenario, the one that belongs to its distribution."""
        return np.where(self.scenario["distribution"][..., None] == "rayleigh", rayleigh, lognormal)

    def _check_pairing(self, values: Array, what: str, argument: str) -> None:
        """Warn if each value would go with one period, where all were probably meant for each."""
        way = f"for each of them at every period, use to_frame({argument}=[...])"
        self._check_shape(values, what, way)
        if values.shape == self.periods.shape and values.size > 1:
            warn(
                f"the {values.size} {what} are paired off with the {values.size} periods, one "
                f"each: {way}; if pairs are meant, give them the shape (1, {values.size})"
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
        """The logarithm of a level that the user gave."""
        if self.anchor:
            raise InputError("a normalised shape has no probabilities: leave out `normalised`")
        checked = inputs.numbers("level", level, 0, np.inf, f"give 0 or more, in {self.unit}")
        self._check_shape(checked, "levels", "give one for each period, or give them as a column")
        with np.errstate(divide="ignore"):
            return np.log(checked)
