"""The spectrum of one earthquake, or of an array of them."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .files.coefficients import read_coefficients
from .model import inputs
from .model.coefficients import Scaling
from .model.distribution import RayleighPeaks
from .model.errors import InputError
from .model.limits import warn_outside_data
from .model.relation import Relation
from .model.units import CM_PER_INCH, RELATION_OF, UNITS, Array

if TYPE_CHECKING:
    from collections.abc import Sequence

    from matplotlib.figure import Figure
    from pandas import DataFrame

LENGTH_UNITS = {"cm": 1.0, "in": CM_PER_INCH}
BAND = (0.1, 0.9)


def in_band(p_actual: Array) -> Array:
    """Whether each p_a lies in the 80% band."""
    return np.asarray((p_actual >= BAND[0]) & (p_actual <= BAND[1]))


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The distribution of a spectrum. Arrays have the scenarios' shape, then one period axis."""

    kind: str
    periods: Array
    unit: str
    mean_ln: Array
    sigma_ln: Array
    n: Array
    scenario: dict[str, Any]
    origin: str  # "published", "derived", or the name of the user's table
    confidence_slope: Array
    confidence_offset: Array

    @property
    def derived(self) -> bool:
        """Whether this is the published PSV times our ratio, and not the authors' own table."""
        return self.origin == "derived"

    def quantile(self, probability: Any) -> Array:
        """The amplitude that is not exceeded with this probability, by equation (3)."""
        rule = "give a probability between 0 and 1, such as 0.9"
        checked = inputs.numbers("quantile", probability, 1e-300, 1 - 1e-16, rule)
        return np.exp(self._distribution().ppf(checked))

    def exceedance(self, level: Any) -> Array:
        """The probability of exceeding `level`, in `unit`, by equation (3)."""
        return self._distribution().sf(self._ln(level))

    def non_exceedance(self, level: Any) -> Array:
        """The reports' p_a: the probability of staying under `level`."""
        return self._distribution().cdf(self._ln(level))

    def at_confidence(self, p: Any) -> Array:
        """The amplitude at the reports' linear confidence level p_l, as in their figures."""
        rule = "the reports' p_l runs from 0.05 to 0.95; use a quantile for the tails"
        checked = inputs.numbers("confidence", p, 0.05, 0.95, rule)
        return np.exp(self.mean_ln + self.confidence_slope * checked + self.confidence_offset)

    def to_frame(
        self, quantiles: Sequence[float] = (0.1, 0.5, 0.9), confidence: Sequence[float] = ()
    ) -> DataFrame:
        """One row for each scenario and period."""
        from pandas import DataFrame

        columns: dict[str, Any] = {name: value[..., None] for name, value in self.scenario.items()}
        columns |= {"kind": self.kind, "coefficients": self.origin, "period": self.periods}
        columns |= {"unit": self.unit, "mean_ln": self.mean_ln, "sigma_ln": self.sigma_ln}
        columns |= {f"q{p:.15g}": self.quantile(p) for p in quantiles}
        columns |= {f"pl{p:.15g}": self.at_confidence(p) for p in confidence}
        shape = self.mean_ln.shape
        return DataFrame({name: np.broadcast_to(v, shape).ravel() for name, v in columns.items()})

    def plot(self, path: str | Path | None = None, tripartite: bool = False) -> Figure:
        """Draw the median and the 80% band, and save it if `path` is given."""
        from .plots import spectra

        return spectra.plot_spectrum(self, path, tripartite)

    def _distribution(self) -> RayleighPeaks:
        return RayleighPeaks(self.n, self.mean_ln, self.sigma_ln)

    def _ln(self, level: Any) -> Array:
        checked = inputs.numbers("level", level, 0, np.inf, f"give 0 or more, in {self.unit}")
        with np.errstate(divide="ignore"):
            return np.log(checked)


def spectrum(
    kind: str = "PSV",
    *,
    mag: Any = None,
    repi: Any = None,
    mmi: Any = None,
    site_class: Any = None,
    vs30: Any = None,
    vs30_limits: Any = inputs.DEFAULT_VS30_LIMITS,
    component: Any = "horizontal",
    damping: Any = 5,
    periods: Any = None,
    coeffs_file: str | Path | None = None,
    length_unit: str = "cm",
) -> Spectrum:
    """The Trifunac and Anderson (1978) spectrum, from `mag` and `repi` (km) or from `mmi`.

    PSV, PSA and SD are published. SA and SV are derived: the published PSV times ratios that
    we fitted, unless `coeffs_file` gives a table. `site_class` is 0, 1 or 2, or comes from
    `vs30`; `damping` is in percent. Scenario inputs broadcast like numpy arrays. The default
    periods are those of the table.
    """
    kind = inputs.choice("kind", kind.upper() if isinstance(kind, str) else kind, UNITS)
    length = LENGTH_UNITS[inputs.choice("length_unit", length_unit, LENGTH_UNITS)]
    scaling: Scaling = "magnitude" if mmi is None else "intensity"
    given = _source(mag, repi, mmi) | {
        "site_class": _site_class(site_class, vs30, vs30_limits),
        "component": inputs.components(component),
        "damping": inputs.numbers("damping", damping, 0, 100, "give percent (0, or 2 to 20)"),
    }
    scenario = _broadcast(given)

    own_table = None
    if coeffs_file is not None:
        own_table = read_coefficients(coeffs_file, RELATION_OF[kind], scaling)
    relations = [
        Relation(RELATION_OF[kind], scaling, each, own_table)
        for each in np.unique(given["damping"])
    ]
    periods = relations[0].table.periods if periods is None else periods
    periods = inputs.positive("periods", periods, "s").ravel()

    results = np.empty((5, *scenario["damping"].shape, len(periods)))
    for relation in relations:
        ordinates = relation.ordinates([(kind, period) for period in periods])
        rows = scenario["damping"] == relation.damping
        *source, s, v, _ = (values[rows] for values in scenario.values())
        evaluate = ordinates.mean_by_magnitude if mmi is None else ordinates.mean_by_intensity
        results[:, rows] = np.broadcast_arrays(
            evaluate(*source, s, v).T,  # type: ignore[call-arg]
            ordinates.sigma,
            ordinates.n,
            ordinates.confidence_slope,
            ordinates.confidence_offset,
        )
    warn_outside_data(given, periods, own_table)

    mean_ln, sigma_ln, n, slope, offset = results
    unit = UNITS[kind].replace("cm", length_unit)
    if unit != "g":
        mean_ln -= np.log(length)
    origin = "derived" if relations[0].derived else own_table.source if own_table else "published"
    scenario["component"] = np.where(scenario["component"], "vertical", "horizontal")
    scenario["site_class"] = scenario["site_class"].astype(int)
    return Spectrum(kind, periods, unit, mean_ln, sigma_ln, n, scenario, origin, slope, offset)


def _source(mag: Any, repi: Any, mmi: Any) -> dict[str, Array]:
    if mmi is None and mag is not None and repi is not None:
        return {"mag": inputs.magnitudes(mag), "repi": inputs.distances(repi)}
    if mmi is not None and mag is None and repi is None:
        return {"mmi": inputs.intensities(mmi)}
    raise InputError("give either both mag and repi, or mmi alone")


def _site_class(site_class: Any, vs30: Any, limits: Any) -> Array:
    from_vs30 = site_class is None or (isinstance(site_class, str) and site_class == "vs30")
    if from_vs30 != (vs30 is not None):
        raise InputError(f"give either site_class, as {inputs.SITE_CLASS_MEANINGS}, or vs30")
    if from_vs30:
        return inputs.site_class_from_vs30(vs30, inputs.vs30_limits(limits))
    return inputs.site_classes(site_class)


def _broadcast(given: dict[str, Array]) -> dict[str, Any]:
    try:
        return dict(zip(given, np.broadcast_arrays(*given.values()), strict=True))
    except ValueError:
        shapes = ", ".join(
            f"{name} {values.shape}" for name, values in given.items() if values.ndim
        )
        raise InputError(f"the shapes {shapes} do not broadcast: give equal lengths") from None
