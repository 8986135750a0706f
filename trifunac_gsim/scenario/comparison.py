"""Recorded spectra against the model's distribution."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from pandas import DataFrame

from ..files.notebook import as_html
from ..files.wide_table import Column, with_stacked_names
from ..model import inputs
from ..model.errors import InputError, warn
from ..model.rayleigh import BAND, in_band
from ..model.units import CM_PER_INCH, G_CM_S2, Array
from ..records.read import RecordSource, as_record
from ..records.record import Record
from ..records.response import Motions, response_spectra
from ..records.source import Trace
from .prediction import Spectrum

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Records placed in the distribution of one scenario, as `compare` returns them.

    Attributes
    ----------
    model : Spectrum
    names : list of str
        Those of the records.
    observed : ndarray
        Their spectra in the model's unit, with the shape (records, periods).
    p_a : ndarray
        The model's probability of staying under each observed value.
    """

    model: Spectrum
    names: list[str]
    observed: Array
    p_a: Array

    def __repr__(self) -> str:
        records = inputs.counted(len(self.names), "record")
        share = f"{self.inside.mean():.0%} inside the 80% band"
        return f"<Comparison: {records} with {self.model.kind} ({self.model.origin}), {share}>"

    def _repr_html_(self) -> str:
        columns = [Column(["model, median"], self.model.median.ravel())]
        columns += [
            Column([f"{number}. {name}"], values)
            for number, (name, values) in enumerate(zip(self.names, self.observed, strict=True), 1)
        ]
        _, table = with_stacked_names(self.model.periods, columns)
        return as_html(table, repr(self), repr(self.model))

    @property
    def inside(self) -> Array:
        """Whether each ordinate lies in the model's 80% band."""
        return in_band(self.p_a)

    @property
    def share_inside(self) -> Array:
        """For each record, the share of its periods in the band."""
        return np.asarray(self.inside.mean(axis=1))

    def to_frame(self) -> DataFrame:
        """A table with one row for each record and period."""
        model = self.model
        columns = {"record": np.array(self.names)[:, None], "period": model.periods}
        columns |= {"observed": self.observed, "unit": np.array(model.unit)}
        columns |= {f"q{p:g}": model.quantile(p) for p in (BAND[0], 0.5, BAND[1])}
        columns |= {"p_a": self.p_a, "inside": self.inside, "coefficients": np.array(model.origin)}
        columns["distribution"] = model.scenario["distribution"]
        shape = self.observed.shape
        return DataFrame({name: np.broadcast_to(v, shape).ravel() for name, v in columns.items()})

    def plot(
        self, path: str | Path | None = None, tripartite: bool = False, *, ax: Axes | None = None
    ) -> Figure:
        """Draw the records over the model's median and 80% band.

        Parameters
        ----------
        path : path, optional
            Save the figure there, as .png, .svg or .pdf.
        tripartite : bool
            For PSV, add lines of equal displacement and pseudo-acceleration.
        ax : Axes, optional
            Draw there, and not on a new figure.
        """
        # matplotlib is slow to load.
        from ..plots.paper import plain
        from ..plots.sheet import Sheet
        from ..plots.spectra import draw_line, draw_model, finish_model_axes

        model, sheet = self.model, Sheet(ax)
        [axes] = sheet.panels
        drawing = model._drawing()
        style = {"linestyle": "--"} | ({"color": "0.2"} if sheet.is_own else {})
        draw_model(axes, drawing, sheet.is_own, style)
        for name, values, share in zip(self.names, self.observed, self.share_inside, strict=True):
            draw_line(axes, model.periods, values, label=f"{plain(name)} ({share:.0%} inside)")
        finish_model_axes(axes, drawing, tripartite)
        sheet.add_footnote(model.range_warnings)
        return sheet.finish(path)


def compare(records: RecordSource | Iterable[RecordSource], model: Spectrum) -> Comparison:
    """Place records in the distribution of one scenario, at its kind, damping and periods.

    Parameters
    ----------
    records : Record or path, or several
    model : Spectrum
        Of one scenario and one damping. Its distribution is that of the band.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> compare("elcentro.AT2", spectrum(mmi=8, site_class=0))
    <Comparison: 1 record with PSV (published), 91% inside the 80% band>
    """
    if not isinstance(model, Spectrum):
        raise InputError(
            f"model is a {type(model).__name__}: give the records first, and then a Spectrum, as "
            "in compare(path, spectrum(mmi=8, site_class=0))"
        )
    sources = [records] if isinstance(records, Record | str | PathLike | Trace) else list(records)
    if not sources:
        raise InputError("a comparison takes at least one record")
    if model.mean_ln.ndim != 1:
        lists = [f"`{name}`" for name, v in model.scenario.items() if len(np.unique(v)) > 1]
        raise InputError(
            "a comparison takes one scenario and one damping: give a single value, not a list, "
            f"for {' and '.join(lists) or 'each input'}"
        )
    if model.kind == "SA" and not model.periods.all():
        raise InputError("a comparison takes periods above 0: for the peak, ask for the `kind` PGA")
    read = [as_record(each) for each in sources]
    observed = np.array([_observed(each, model) for each in read])
    component = model.scenario["component"].item()
    for each in read:
        if each.is_vertical is not None and each.is_vertical != (component == "vertical"):
            warn(
                f"{each.name}, channel {each.channel}, is not {component} as the model is: change "
                "`component`"
            )
    files = [each.name for each in read]  # the channels of one file are told apart by name
    names = [f"{r.name} {r.channel}".strip() if files.count(r.name) > 1 else r.name for r in read]
    return Comparison(model, names, observed, model.non_exceedance(observed))


def _observed(record: Record, model: Spectrum) -> Array:
    """The record's own spectrum or peak, in the model's kind, damping and unit."""
    if model.kind == "PGA":
        return np.abs(record.acceleration).max(keepdims=True) / G_CM_S2
    cm_per_unit = CM_PER_INCH if "in" in model.unit else 1
    if model.kind == "PGV":
        return np.array([Motions(record).peak("velocity") / cm_per_unit])
    spectra = response_spectra(record, model.periods, model.scenario["damping"])
    return getattr(spectra, model.kind.lower()) / cm_per_unit
