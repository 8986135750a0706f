"""Recorded spectra against the model's distribution."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from pandas import DataFrame

from ..model.errors import InputError
from ..model.units import CM_PER_INCH, Array
from ..scenario import BAND, Spectrum, in_band
from .record import Record
from .spectra import response_spectra

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Comparison:
    """`observed` and `p_a` have the shape (records, periods)."""

    model: Spectrum
    names: list[str]
    observed: Array
    p_a: Array

    @property
    def inside(self) -> Array:
        """Whether each ordinate lies in the model's 80% band."""
        return in_band(self.p_a)

    @property
    def share_inside(self) -> Array:
        """For each record, the share of its periods in the band."""
        return np.asarray(self.inside.mean(axis=1))

    def to_frame(self) -> DataFrame:
        model = self.model
        columns = {"record": np.array(self.names)[:, None], "period": model.periods}
        columns |= {"observed": self.observed, "unit": np.array(model.unit)}
        columns |= {f"q{p:g}": model.quantile(p) for p in (BAND[0], 0.5, BAND[1])}
        columns |= {"p_a": self.p_a, "inside": self.inside, "coefficients": np.array(model.origin)}
        shape = self.observed.shape
        return DataFrame({name: np.broadcast_to(v, shape).ravel() for name, v in columns.items()})

    def plot(self, path: str | Path | None = None, tripartite: bool = False) -> Figure:
        from ..plots.spectra import plot_comparison

        return plot_comparison(self, path, tripartite)


def compare(records: Record | Sequence[Record], model: Spectrum) -> Comparison:
    """Place records in the distribution of one scenario, at its kind, damping and periods."""
    records = [records] if isinstance(records, Record) else list(records)
    if model.mean_ln.ndim != 1 or not records:
        raise InputError("a comparison takes one scenario, one damping and at least one record")
    spectra = [response_spectra(each, model.periods, model.scenario["damping"]) for each in records]
    observed = np.array([getattr(each, model.kind.lower()) for each in spectra])
    if model.unit.startswith("in"):
        observed /= CM_PER_INCH
    return Comparison(
        model, [each.name for each in records], observed, model.non_exceedance(observed)
    )
