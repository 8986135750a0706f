"""A relation reduced, for some periods, to the constants that each scenario needs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .equations import attenuation_table, log10_a0, magnitude_term
from .ratios import source_terms
from .units import Array

# The columns of `Ordinates.linear`. Derived relations add `ratios.SOURCE_TERMS` after them.
CONSTANT, SITE, COMPONENT, INTENSITY, DISTANCE, ATTENUATION = range(6)
PUBLISHED_COLUMNS = 6


@dataclass(frozen=True, eq=False)
class Ordinates:
    """Every array but `b` and `f` has a row for each period; logarithms are natural.

    The mean is `linear` times the scenario's terms, plus `magnitude_weights` times the
    magnitude term of each tabulated cell (`b`, `f`) that the interpolation touches.
    """

    linear: Array
    magnitude_weights: Array
    b: Array
    f: Array
    sigma: Array
    n: Array
    confidence_slope: Array  # at the reports' p, ln S = mean + slope * p + offset
    confidence_offset: Array
    ratio_range: Array | None

    def ratio_term(self, mag: Array, repi_km: Array, v: Any) -> Array | float:
        """The part of a derived ratio that depends on the source."""
        if self.ratio_range is None:
            return 0.0
        terms = source_terms(mag, repi_km, v, self.ratio_range)
        return np.asarray(np.einsum("pk,kn->pn", self.linear[:, PUBLISHED_COLUMNS:], terms))

    def mean_by_magnitude(self, mag: Array, repi_km: Array, s: Any, v: Any) -> Array:
        """Equation (1) for vectors of scenarios, with the shape (periods, scenarios)."""
        mean = self._site_terms(s, v) + self.linear[:, [DISTANCE]] * repi_km
        mean += self.linear[:, [ATTENUATION]] * log10_a0(repi_km, attenuation_table())
        for weights, b, f in zip(self.magnitude_weights.T, self.b, self.f, strict=True):
            mean += weights[:, None] * magnitude_term(mag, b, f)
        return mean + self.ratio_term(mag, repi_km, v)

    def mean_by_intensity(self, mmi: Any, s: Any, v: Any) -> Array:
        """Equation (2), with the same shape."""
        return np.asarray(self._site_terms(s, v) + self.linear[:, [INTENSITY]] * mmi)

    def sigma_with(self, sigma_mmi: Array) -> Array:
        """Sigma when the intensity is itself uncertain."""
        return np.sqrt(self.sigma[:, None] ** 2 + (self.linear[:, [INTENSITY]] * sigma_mmi) ** 2)

    def _site_terms(self, s: Any, v: Any) -> Array:
        constant, site, component = self.linear.T[[CONSTANT, SITE, COMPONENT], :, None]
        return np.asarray(constant + site * s + component * v)
