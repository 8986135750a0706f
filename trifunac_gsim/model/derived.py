"""The ratios that turn the published PSV into our derived SA, SV, PGA and PGV.

They are fitted to recorded motions by `trifunac fit-ratios`. They are not the authors'.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from .coefficients import DAMPINGS, NODES, Scaling
from .datafiles import read_rows
from .units import LN10, Array, Values

# log10 of a ratio is a sum of these. Intensity says nothing of magnitude or distance, so its
# fit has the site terms alone.
SITE_TERMS = ("constant", "s", "v")
SOURCE_TERMS = ("mag", "log_distance", "v_log_distance")
TERMS: dict[Scaling, tuple[str, ...]] = {
    "magnitude": SITE_TERMS + SOURCE_TERMS,
    "intensity": SITE_TERMS,
}
RANGE_COLUMNS = ("mag_min", "mag_max", "repi_min_km", "repi_max_km")

# Each peak of the ground is a ratio to one ordinate: PGA to PSA(0.04 s), and PGV to PSV(1 s).
PEAK_PERIOD = {"PGA": 0.04, "PGV": 1.0}
PEAK_DAMPING = 5.0
RIGID_PERIOD = 0.01  # where SA is PGA
SHORT_PERIODS = (0.02, 0.03)  # where the way from PGA to SA(0.04 s) is fitted
SV_MAX_PEAKS = 20.0  # the SV report's cap on N


def source_terms(mag: Array, repi_km: Array, v: Values, fitted_range: Array) -> list[Array]:
    """The values of `SOURCE_TERMS`, held level outside the range that was fitted."""
    log_distance = 0.5 * np.log10(np.clip(repi_km, *fitted_range[2:]) ** 2 + 25)
    return [np.clip(mag, *fitted_range[:2]), log_distance, v * log_distance]


@dataclass(frozen=True, eq=False)
class RatioTable:
    coefficients: Array  # (damping, period, term)
    fitted_range: Array  # in the order of RANGE_COLUMNS
    sigma_factors: Array  # (damping, period): its sigma over that of PSV, and never under 1


@cache
def ratio_table(kind: str, scaling: Scaling) -> RatioTable:
    """SV/PSV, SA/PSA, PGA/PSA(0.04 s) or PGV/PSV(1 s), by the name of its numerator."""
    rows = [
        row for row in read_rows("ratios.csv") if (row["kind"], row["scaling"]) == (kind, scaling)
    ]
    coefficients = np.array([[float(row[term]) for term in TERMS[scaling]] for row in rows])
    shape = (1, 1) if kind in PEAK_PERIOD else (len(DAMPINGS), len(NODES))
    fitted_range = np.array([float(rows[0][column]) for column in RANGE_COLUMNS])
    sigma_factors = np.reshape([float(row["sigma_factor"]) for row in rows], shape)
    return RatioTable(coefficients.reshape(*shape, -1), fitted_range, sigma_factors)


def share_of_rise(period: float) -> float:
    """How far ln SA has come from ln PGA, at 0.01 s, to its value at the table's 0.04 s."""
    fitted = [float(row["constant"]) for row in read_rows("ratios.csv") if row["kind"] == "rise"]
    ln_periods = np.log([RIGID_PERIOD, *SHORT_PERIODS, NODES[0]])
    return float(np.interp(np.log(period), ln_periods, [0, *fitted, 1]))


@dataclass(frozen=True, eq=False)
class Ratios:
    """The ratios at some periods. Results are natural logarithms, by (period, scenario).

    At the peak of displacement the absolute acceleration is the pseudo-acceleration, so SA/PSA is
    never under 1. Its fit does go under, for large and distant earthquakes that the data lack.
    """

    plain: Array  # (period, term), for natural logarithms
    floored: Array  # the same, for the part that is SA/PSA
    fitted_range: Array

    def ln_by_intensity(self, s: Values, v: Values) -> Array:
        return self._ln([1.0, s, v])

    def ln_by_magnitude(self, mag: Array, repi_km: Array, s: Values, v: Values) -> Array:
        return self._ln([1.0, s, v, *source_terms(mag, repi_km, v, self.fitted_range)])

    def _ln(self, terms: list[Values]) -> Array:
        """The sum of coefficient times term. The part that is SA/PSA is kept at 1 or more."""
        stacked = np.array(np.broadcast_arrays(*map(np.atleast_1d, terms)), float)
        plain, floored = (
            np.einsum("pk,kn->pn", each, stacked) if each.any() else np.zeros((len(each), 1))
            for each in (self.plain, self.floored)
        )
        return np.asarray(plain + np.maximum(floored, 0))


def interpolated_ratio(kind: str, scaling: Scaling, cell_weights: Array) -> Array:
    """A row of `Ratios.plain` and one of `Ratios.floored`, with the weights of the PSV's cells."""
    table = ratio_table(kind, scaling).coefficients
    row = LN10 * (table[0, 0] if kind in PEAK_PERIOD else np.tensordot(cell_weights, table))
    return np.array([0 * row, row] if kind == "SA" else [row, 0 * row])


# Our own distance for long faults, which is not the authors'. This is the near end of their data.
NEAREST_RJB_KM = 20.0
DISTANCES = ("repi", "rjb")


def distance_from_rjb(rjb_km: Array) -> Array:
    """What takes the place of the epicentral distance in equation (1)."""
    return np.maximum(rjb_km, NEAREST_RJB_KM)
