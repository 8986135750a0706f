"""The six relations: a table, a derived ratio where one is needed, and interpolation."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from . import inputs
from .coefficients import SIGN, CoefficientTable, Scaling, published
from .distribution import moments
from .errors import InputError
from .ordinates import (
    ATTENUATION,
    COMPONENT,
    CONSTANT,
    DISTANCE,
    INTENSITY,
    PUBLISHED_COLUMNS,
    SITE,
    Ordinates,
)
from .ratios import PGA_DAMPING, PGA_PERIOD, SITE_TERMS, SV_MAX_PEAKS, TERMS, ratio_table
from .units import LN10, RELATION_OF, TABLE_UNIT_FACTOR, Array, conversion

_ROUNDING = 1e-7  # lets a period or damping that passed through float32 count as inside


def _log_weights(value: float, nodes: Array) -> Array:
    """The share of each node in interpolation that is linear in the logarithm."""
    position = np.interp(np.log(value), np.log(nodes), np.arange(len(nodes)))
    return np.asarray(np.maximum(0, 1 - np.abs(np.arange(len(nodes)) - position)))


def _is_within(value: float, nodes: Array) -> bool:
    return bool(nodes.size and nodes[0] * (1 - _ROUNDING) <= value <= nodes[-1] * (1 + _ROUNDING))


def _span(nodes: Array) -> str:
    return f"{nodes[0]:g}" if len(nodes) == 1 else f"{nodes[0]:g} to {nodes[-1]:g}"


class Relation:
    """The relation for PSV, SA or SV at one damping, from the published table or the user's."""

    def __init__(
        self, kind: str, scaling: Scaling, damping: Any, own_table: CoefficientTable | None = None
    ) -> None:
        self.kind = kind
        self.scaling = scaling
        self.own_table = own_table
        self.table = own_table or published(scaling)
        self.derived = own_table is None and kind != "PSV"
        self.damping = inputs.model_damping(damping)
        self._damping_weights(self.damping)

    def check_period(self, period: float) -> None:
        if not _is_within(period, self.table.periods):
            raise InputError(
                f"period {period:.8g} s is outside the range of {self.table.source}: "
                f"use periods from {_span(self.table.periods)} s"
            )

    def ordinates(self, requests: Sequence[tuple[str, float]]) -> Ordinates:
        """The constants for pairs of (kind, period). The period of PGA is not read."""
        values, sign = self.table.values, SIGN[self.scaling]
        kinds = [kind for kind, _ in requests]
        weights = np.array([self._cell_weights(kind, period) for kind, period in requests])
        used = weights.any(axis=0)
        cell = {name: column[used] for name, column in values.items()}
        ln_weights = LN10 * weights[:, used]

        # Mean and sigma are worked out in each cell and then interpolated. α, β and N jump
        # together from cell to cell, so interpolating them would be far out.
        x_mean, x_std = moments(cell["n"])
        slope = sign * cell["a"]
        at_mean_p = slope * (x_mean - cell["beta"]) / cell["alpha"]
        n = np.minimum(cell["n"], SV_MAX_PEAKS) if self.derived and self.kind == "SV" else cell["n"]

        linear = np.zeros((len(requests), PUBLISHED_COLUMNS))
        linear[:, CONSTANT] = ln_weights @ (at_mean_p + sign * cell["c"])
        linear[:, CONSTANT] += np.log([self._unit_factor(*request) for request in requests])
        linear[:, SITE] = sign * ln_weights @ cell["d"]
        linear[:, COMPONENT] = sign * ln_weights @ cell["e"]
        if self.scaling == "magnitude":
            linear[:, DISTANCE] = -ln_weights @ cell["g"]
            linear[:, ATTENUATION] = LN10
        else:
            linear[:, INTENSITY] = ln_weights @ cell["b"]

        ratio_range = None
        if self.derived:
            ratios = np.array([self._ratio(*pair) for pair in zip(kinds, weights, strict=True)])
            linear[:, [CONSTANT, SITE, COMPONENT]] += ratios[:, : len(SITE_TERMS)]
            linear = np.hstack([linear, ratios[:, len(SITE_TERMS) :]])
            if TERMS[self.scaling] != SITE_TERMS:
                ratio_range = ratio_table(self.kind, self.scaling).fitted_range
        return Ordinates(
            linear=linear,
            magnitude_weights=np.ascontiguousarray(ln_weights),
            b=cell["b"],
            f=cell.get("f", np.zeros_like(slope)),
            sigma=ln_weights @ (slope * x_std / cell["alpha"]),
            n=np.maximum(1, np.exp(weights[:, used] @ np.log(n))),
            confidence_slope=ln_weights @ slope,
            confidence_offset=-ln_weights @ at_mean_p,
            ratio_range=ratio_range,
        )

    def _cell_weights(self, kind: str, period: float) -> Array:
        damping = self.damping
        if kind == "PGA" and self.derived and self.kind == "SA":
            period, damping = PGA_PERIOD, PGA_DAMPING
        elif RELATION_OF.get(kind) != self.kind:
            raise InputError(f"the {self.kind} relation of {self.table.source} gives no {kind}")
        self.check_period(period)
        return np.outer(self._damping_weights(damping), _log_weights(period, self.table.periods))

    def _damping_weights(self, damping: float) -> Array:
        tabulated = self.table.dampings
        damped = tabulated > 0
        weights = (tabulated == damping).astype(float)
        if weights.any():
            return np.asarray(weights)
        if not _is_within(damping, tabulated[damped]):
            spans = [_span(part) for part in (tabulated[~damped], tabulated[damped]) if part.size]
            raise InputError(
                f"damping = {damping:g} is not tabulated in {self.table.source}: "
                f"damping is in percent ({', or '.join(spans)})"
            )
        weights[damped] = _log_weights(damping, tabulated[damped])
        return np.asarray(weights)

    def _unit_factor(self, kind: str, period: float) -> float:
        if self.derived and self.kind == "SA":  # its ratios are to pseudo-acceleration
            to_psa = conversion("PSA", np.array(PGA_PERIOD if kind == "PGA" else period))
            return TABLE_UNIT_FACTOR["PSV"] * float(to_psa)
        return TABLE_UNIT_FACTOR[self.kind] * float(conversion(kind, np.array(period)))

    def _ratio(self, kind: str, cell_weights: Array) -> Array:
        coefficients = LN10 * ratio_table(kind, self.scaling).coefficients
        return coefficients[0, 0] if kind == "PGA" else np.tensordot(cell_weights, coefficients)
