"""The five response spectra of a record."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pandas import DataFrame

from ..model import inputs
from ..model.coefficients import NODES
from ..model.errors import InputError
from ..model.units import RELATION_OF, Array, conversion
from .oscillator import peak_response
from .record import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_PERIODS = np.geomspace(NODES[0], NODES[-1], 51)


@dataclass(frozen=True, eq=False)
class ResponseSpectra:
    """SD in cm, PSV and SV in cm/s, PSA and SA in g; each has the damping's shape, then periods."""

    name: str
    periods: Array
    damping: Array
    sd: Array
    psv: Array
    sv: Array
    psa: Array
    sa: Array

    def to_frame(self) -> DataFrame:
        period, damping = np.meshgrid(self.periods, self.damping)
        columns = {"period": period, "damping": damping}
        columns |= {kind: getattr(self, kind) for kind in ("sd", "psv", "sv", "psa", "sa")}
        return DataFrame({name: values.ravel() for name, values in columns.items()})

    def plot(self, path: str | Path | None = None) -> Figure:
        from ..plots.spectra import plot_response

        return plot_response(self, path)


def response_spectra(record: Record, periods: Any = None, damping: Any = 5) -> ResponseSpectra:
    """Peak responses over the length of the record. `damping` is in percent, one or several."""
    periods = DEFAULT_PERIODS if periods is None else periods
    periods = inputs.numbers("periods", periods, 0.005, 100, "give 0.005 to 100 s").ravel()
    damping = inputs.numbers("damping", damping, 0, 99, "give percent of critical, 0 to 99")
    fractions = damping[(damping > 0) & (damping <= 0.2)]
    if fractions.size:
        given = fractions.flat[0]
        raise InputError(f"damping = {given:g} is in percent: did you mean {100 * given:g}?")
    kinds = ("PSV", "SV", "SA")
    peaks = dict(zip(kinds, peak_response(record, kinds, damping.ravel(), periods), strict=True))
    spectra = {
        kind.lower(): (peaks[relation] * conversion(kind, periods)).reshape(*damping.shape, -1)
        for kind, relation in RELATION_OF.items()
    }
    return ResponseSpectra(record.name, periods, damping, **spectra)
