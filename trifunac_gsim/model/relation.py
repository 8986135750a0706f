"""The six relations: PSV, SA or SV, by magnitude or by intensity, at one damping."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from . import inputs
from .coefficients import CoefficientTable, Scaling, published
from .derived import PGA_DAMPING, PGA_PERIOD, SV_MAX_PEAKS, interpolated_ratios
from .errors import InputError
from .interpolation import cell_weights, damping_weights
from .ordinates import Ordinates
from .units import RELATION_OF, TABLE_UNIT_FACTOR, Array, conversion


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
        self.damping = inputs.model_damping(damping)
        damping_weights(self.table, self.damping)  # refuses a damping that the table lacks

    def ordinates(self, requests: Sequence[tuple[str, float]]) -> Ordinates:
        """The relation at pairs of (kind, period). The period of PGA is not read."""
        weights = np.array([self._cell_weights(kind, period) for kind, period in requests])
        used = weights.any(axis=0)
        kinds = [kind for kind, _ in requests]
        return Ordinates(
            cells=[self.table.cell(row, column) for row, column in np.argwhere(used)],
            weights=weights[:, used],
            ln_unit=np.log([self._unit_factor(kind, period) for kind, period in requests]),
            ratios=interpolated_ratios(kinds, self.scaling, weights) if self.derived else None,
            most_peaks=SV_MAX_PEAKS if self.derived and self.kind == "SV" else np.inf,
        )

    def _cell_weights(self, kind: str, period: float) -> Array:
        if kind == "PGA" and self.derived and self.kind == "SA":
            return cell_weights(self.table, PGA_DAMPING, PGA_PERIOD)
        if RELATION_OF.get(kind) != self.kind:
            raise InputError(f"the {self.kind} relation of {self.table.source} gives no {kind}")
        return cell_weights(self.table, self.damping, period)

    def _unit_factor(self, kind: str, period: float) -> float:
        if self.derived and self.kind == "SA":  # its ratios are to pseudo-acceleration
            to_psa = conversion("PSA", PGA_PERIOD if kind == "PGA" else period)
            return TABLE_UNIT_FACTOR["PSV"] * float(to_psa)
        return TABLE_UNIT_FACTOR[self.kind] * float(conversion(kind, period))
