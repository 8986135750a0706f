"""The six relations: PSV, SA or SV, by magnitude or by intensity, at one damping."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import inputs
from .coefficients import CoefficientTable, Scaling, published
from .derived import (
    PEAK_DAMPING,
    PEAK_PERIOD,
    RIGID_PERIOD,
    SV_MAX_PEAKS,
    Ratios,
    interpolated_ratio,
    ratio_table,
    share_of_rise,
)
from .errors import InputError
from .interpolation import cell_weights, check_period, damping_weights
from .ordinates import Ordinates
from .units import RELATION_OF, TABLE_UNIT_FACTOR, Array, conversion


class _Ordinate(NamedTuple):
    """How to make one ordinate from the cells of the table."""

    cell_weights: Array
    ln_unit: Array
    ratio: Array
    sigma_factor: Array


class Relation:
    """It takes the user's table as it is. Without one, SA and SV are derived from the PSV table."""

    def __init__(
        self,
        kind: str,
        scaling: Scaling,
        damping: ArrayLike,
        own_table: CoefficientTable | None = None,
    ) -> None:
        self.kind = kind
        self.scaling = scaling
        self.table = own_table or published(scaling)
        self.derived = own_table is None and kind != "PSV"
        self.reaches_peaks = self.derived and kind == "SA"  # PGA, PGV and SA under 0.04 s
        self.damping = inputs.model_damping(damping)
        damping_weights(self.table, self.damping)  # refuses a damping that the table lacks

    def ordinates(self, requests: Sequence[tuple[str, float]]) -> Ordinates:
        """The relation at pairs of (kind, period). The period of PGA or PGV is not read."""
        each = (self._ordinate(kind, period) for kind, period in requests)
        weights, ln_unit, ratio_rows, sigma_factor = map(np.array, zip(*each, strict=True))
        used = weights.any(axis=0)
        ratios = None
        if self.derived:
            fitted_range = ratio_table(self.kind, self.scaling).fitted_range
            ratios = Ratios(ratio_rows[:, 0], ratio_rows[:, 1], fitted_range)
        return Ordinates(
            cells=[self.table.cell(row, column) for row, column in np.argwhere(used)],
            weights=weights[:, used],
            ln_unit=ln_unit,
            ratios=ratios,
            sigma_factor=sigma_factor,
            most_peaks=SV_MAX_PEAKS if self.derived and self.kind == "SV" else np.inf,
        )

    def check_period(self, period: float) -> None:
        if self.reaches_peaks:
            check_period("the derived SA", np.array([RIGID_PERIOD, self.table.periods[-1]]), period)
        else:
            check_period(self.table.source, self.table.periods, period)

    def _ordinate(self, kind: str, period: float) -> _Ordinate:
        """Under the table's shortest period, the derived SA lies between PGA and SA there."""
        if kind in PEAK_PERIOD and self.reaches_peaks:
            return self._tabulated(kind, PEAK_DAMPING, PEAK_PERIOD[kind])
        if RELATION_OF.get(kind) != self.kind:
            raise InputError(f"the {self.kind} relation of {self.table.source} gives no {kind}")
        self.check_period(period)
        shortest = self.table.periods[0]
        if period >= shortest or not self.reaches_peaks:
            return self._tabulated(kind, self.damping, period)
        share = share_of_rise(period)
        ends = zip(self._ordinate("PGA", 0), self._ordinate("SA", shortest), strict=True)
        return _Ordinate(*((1 - share) * pga + share * sa for pga, sa in ends))

    def _tabulated(self, kind: str, damping: float, period: float) -> _Ordinate:
        """An ordinate inside the range of the table."""
        weights = cell_weights(self.table, damping, period)
        if not self.derived:
            unit = TABLE_UNIT_FACTOR[self.kind] * conversion(kind, period)
            return _Ordinate(weights, np.log(unit), np.empty(0), np.array(1.0))
        base = "PSA" if kind in ("SA", "PGA") else "PSV"  # what the ratio is to
        unit = TABLE_UNIT_FACTOR["PSV"] * conversion(base, period)
        ratio = interpolated_ratio(kind, self.scaling, weights)
        sigma_factor = np.asarray(np.sum(weights * ratio_table(kind, self.scaling).sigma_factors))
        return _Ordinate(weights, np.log(unit), ratio, sigma_factor)
