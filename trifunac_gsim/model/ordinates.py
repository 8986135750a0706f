"""A relation at some periods: equation (1) or (2) in each cell of the table, interpolated."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from . import rayleigh
from .derived import Ratios
from .trifunac_anderson import Coefficients, log10_psv_by_intensity, log10_psv_by_magnitude
from .units import LN10, Array, Values


@dataclass(frozen=True, eq=False)
class Ordinates:
    """Results are natural logarithms, with a row for each period and a column for each scenario."""

    cells: Sequence[Coefficients]  # those of the table that the interpolation touches
    weights: Array  # (periods, cells)
    ln_unit: Array  # from the unit of the table to that of each ordinate
    ratios: Ratios | None  # for a derived relation
    sigma_factor: Array  # by which a derived relation widens the scatter about its mean
    most_peaks: float  # a cap on N

    def mean_by_magnitude(self, mag: Array, repi_km: Array, s: Values, v: Values) -> Array:
        """The equations are linear in p, so the mean is their value at the mean of p."""
        mean = self.interpolated_ln(
            lambda c: log10_psv_by_magnitude(c, mag, repi_km, s, v, mean_p(c))
        )
        if self.ratios:
            mean += self.ratios.ln_by_magnitude(mag, repi_km, s, v)
        return mean + self.ln_unit[:, None]

    def mean_by_intensity(self, mmi: Array, s: Values, v: Values) -> Array:
        mean = self.interpolated_ln(lambda c: log10_psv_by_intensity(c, mmi, s, v, mean_p(c)))
        if self.ratios:
            mean += self.ratios.ln_by_intensity(s, v)
        return mean + self.ln_unit[:, None]

    @cached_property
    def sigma(self) -> Array:
        """The standard deviation of ln amplitude: |a| times that of p."""
        return self.sigma_factor * self.interpolated_ln(
            lambda c: abs(c.a) * rayleigh.moments_of_p(c.alpha, c.beta, c.n)[1]
        )

    @cached_property
    def per_intensity(self) -> Array:
        """The rise of the mean with one degree of intensity: b of equation (2)."""
        return self.interpolated_ln(lambda c: c.b)

    def sigma_with(self, sigma_mmi: Array) -> Array:
        """Sigma when the intensity is itself uncertain."""
        return np.sqrt(self.sigma[:, None] ** 2 + (self.per_intensity[:, None] * sigma_mmi) ** 2)

    @cached_property
    def n(self) -> Array:
        """N of equation (3)."""
        ln_n = self.interpolated_ln(lambda c: np.log10(min(c.n, self.most_peaks)))
        return np.maximum(1, np.exp(ln_n))

    @cached_property
    def peak_counts(self) -> tuple[float, ...]:
        """`n`, as a key for tables."""
        return tuple(self.n.tolist())

    def confidence_line(self) -> tuple[Array, Array]:
        """At the reports' p, the logarithm lies slope * p + offset above its mean."""
        slope = self.interpolated_ln(lambda c: abs(c.a))
        offset = self.interpolated_ln(lambda c: -abs(c.a) * mean_p(c))
        return self.sigma_factor * slope, self.sigma_factor * offset

    def interpolated_ln(self, log10_in_cell: Callable[[Coefficients], Values]) -> Array:
        """Interpolate a decimal logarithm between the cells, and make it a natural one."""
        return np.asarray(LN10 * self.weights @ np.array([log10_in_cell(c) for c in self.cells]))


def mean_p(c: Coefficients) -> float:
    """The mean of the confidence level p under equation (3)."""
    return rayleigh.moments_of_p(c.alpha, c.beta, c.n)[0]
