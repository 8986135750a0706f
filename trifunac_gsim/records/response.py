"""What is computed from a record: response spectra, and the motions of the ground.

The oscillator is exact for acceleration that is linear between samples.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from pandas import DataFrame
from scipy.integrate import cumulative_trapezoid
from scipy.linalg import expm
from scipy.signal import lfilter

from ..files.notebook import as_html
from ..model import inputs
from ..model.coefficients import NODES
from ..model.errors import InputError, SuspectDataWarning, warn
from ..model.kamiyama import MOTIONS
from ..model.units import G_CM_S2, RELATION_OF, UNITS, Array, conversion
from .read import RecordSource, as_record
from .record import Record, governing_drift

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

DEFAULT_PERIODS = np.geomspace(NODES[0], NODES[-1], 51)


@dataclass(frozen=True, eq=False, repr=False)
class ResponseSpectra:
    """The spectra of a record, as `response_spectra` returns them.

    Attributes
    ----------
    name : str
        That of the record.
    periods, damping : ndarray
        In s, and in percent of critical.
    sd, psv, sv, psa, sa : ndarray
        SD in cm, PSV and SV in cm/s, PSA and SA in g. Each has the shape of `damping`, and then
        one axis for the periods.
    channel : str
        That of the record.
    pga : float
        The peak of the ground, in g.
    """

    name: str
    periods: Array
    damping: Array
    sd: Array
    psv: Array
    sv: Array
    psa: Array
    sa: Array
    channel: str = ""
    pga: float = np.nan

    def __repr__(self) -> str:
        dampings = ", ".join(f"{each:g}%" for each in self.damping.flat[:5])
        more = " and more" if self.damping.size > 5 else ""
        at = inputs.counted(len(self.periods), "period")
        return f"<ResponseSpectra: {self.name}, {at}, damping {dampings}{more}>"

    def _repr_html_(self) -> str:
        names = {x.lower(): f"{x} ({UNITS[x]})" for x in ("SD", "PSV", "SV", "PSA", "SA")}
        names = {"period": "period (s)", "damping": "damping (%)"} | names
        return as_html(self.to_frame()[list(names)].rename(columns=names), repr(self))

    def to_frame(self) -> DataFrame:
        """A table with one row for each damping and period."""
        period, damping = np.meshgrid(self.periods, self.damping)
        columns = {"period": period, "damping": damping}
        columns |= {kind: getattr(self, kind) for kind in ("sd", "psv", "sv", "psa", "sa")}
        frame = DataFrame({name: values.ravel() for name, values in columns.items()})
        return frame.assign(channel=self.channel, pga=self.pga)

    def plot(self, path: str | Path | None = None, *, ax: Sequence[Axes] | None = None) -> Figure:
        """Draw displacement, velocity and acceleration.

        Parameters
        ----------
        path : path, optional
            Save the figure there, as .png, .svg or .pdf.
        ax : three Axes, optional
            Draw there, and not on a new figure.
        """
        # matplotlib is slow to load.
        from ..plots.paper import plain
        from ..plots.sheet import Sheet
        from ..plots.spectra import draw_response

        sheet, shape = Sheet(ax, 3), (-1, len(self.periods))
        spectra = {kind: getattr(self, kind.lower()).reshape(shape) for kind in RELATION_OF}
        sheet.entitle(plain(f"{self.name}, channel {self.channel}" if self.channel else self.name))
        draw_response(sheet.panels, self.periods, self.damping.ravel(), spectra)
        return sheet.finish(path)


def response_spectra(
    record: RecordSource, periods: ArrayLike | None = None, damping: ArrayLike = 5
) -> ResponseSpectra:
    """The peak responses of damped oscillators, from rest and over the length of a record.

    Parameters
    ----------
    record : Record or path
    periods : float or array_like, optional
        In s, from 0.005 to 100. By default 51, from 0.04 to 7.5 s.
    damping : float or array_like
        Percent of critical.

    Returns
    -------
    ResponseSpectra

    Examples
    --------
    >>> response_spectra("elcentro.AT2", periods=[0.5, 1]).psa.round(2)
    array([0.74, 0.47])
    """
    record = as_record(record)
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
    pga = float(np.abs(record.acceleration).max()) / G_CM_S2
    return ResponseSpectra(
        record.name, periods, damping, **spectra, channel=record.channel, pga=pga
    )


STEPS_PER_PERIOD = 20
MAX_STEPS = 200_000_000  # of one oscillator, which then takes some seconds

_BLOCK = 1_000_000  # steps in memory at once


@lru_cache(maxsize=20_000)
def _recurrence(kind: str, period: float, damping: float, dt: float) -> tuple[Array, Array, Array]:
    """A filter from ground acceleration to `kind`, and its state at rest per unit first sample."""
    omega, zeta = 2 * np.pi / period, damping / 100
    # State: displacement, velocity, ground acceleration, and its change over one step.
    system = np.zeros((4, 4))
    system[0, 1], system[2, 3] = dt, 1
    system[1, :3] = -dt * np.array([omega**2, 2 * zeta * omega, 1])
    step = expm(system)
    free, from_next = step[:2, :2], step[:2, 3]
    from_this = step[:2, 2] - from_next
    output = {
        "PSV": np.array([omega, 0]),
        "SV": np.array([0, 1.0]),
        "SA": np.array([omega**2, 2 * zeta * omega]) / G_CM_S2,
    }[kind]
    # The step from one state to the next, rewritten as a second-order filter for `lfilter`.
    adjugate = free - np.trace(free) * np.eye(2)
    numerator = np.array([from_next, from_this + adjugate @ from_next, adjugate @ from_this])
    denominator = np.array([1, -np.trace(free), np.linalg.det(free)])
    at_rest = -np.array([from_next, adjugate @ from_next])
    return numerator @ output, denominator, at_rest @ output


def _peak(series: Array) -> float:
    """The largest magnitude, by a parabola through the top three samples."""
    top = int(np.abs(series).argmax())
    if not 0 < top < len(series) - 1:
        return float(abs(series[top]))
    before, at, after = series[top - 1 : top + 2].tolist()
    curvature = before - 2 * at + after
    return float(abs(at - (after - before) ** 2 / (8 * curvature) if curvature else at))


def _subdivided(samples: Array, parts: int) -> Iterator[Array]:
    """The ground at finer steps, a block at a time."""
    total = (len(samples) - 1) * parts + 1
    for start in range(0, total, _BLOCK):
        stop = min(start + _BLOCK, total)
        first, last = start // parts, (stop - 1) // parts + 2
        near = samples[first:last]
        yield np.interp(np.arange(start, stop) / parts, first + np.arange(len(near)), near)


def peak_response(record: Record, kinds: Sequence[str], dampings: Array, periods: Array) -> Array:
    """PSV and SV in cm/s, or SA in g, with the shape (kinds, dampings, periods)."""
    peaks = np.zeros((len(kinds), len(dampings), len(periods)))
    parts = np.ceil(STEPS_PER_PERIOD * record.dt / periods - 1e-9).astype(int)
    if parts.max() * len(record.acceleration) > MAX_STEPS:
        raise InputError(
            f"a period of {periods.min():g} s would take over {MAX_STEPS:,} steps for "
            f"{record.name}, whose time step is {record.dt:g} s: give longer `periods`"
        )
    for count in np.unique(parts).tolist():
        cells = list(
            product(range(len(kinds)), range(len(dampings)), np.flatnonzero(parts == count))
        )
        filters = [
            _recurrence(kinds[k], float(periods[p]), float(dampings[d]), record.dt / count)
            for k, d, p in cells
        ]
        states = [at_rest * record.acceleration[0] for _, _, at_rest in filters]
        for ground in _subdivided(record.acceleration, count):
            for index, (cell, (top, bottom, _)) in enumerate(zip(cells, filters, strict=True)):
                response, states[index] = lfilter(top, bottom, ground, zi=states[index])
                peaks[cell] = max(peaks[cell], _peak(response))
    return peaks


# A corrected record can end in mid-swing, but then its velocity still averages to nearly nothing.
MAX_MEAN_VELOCITY_SHARE = 0.25


class Motions:
    """In cm/s², cm/s and cm, integrated from rest with no filter."""

    def __init__(self, record: Record) -> None:
        self.name, self.dt = record.name, record.dt
        velocity = cumulative_trapezoid(record.acceleration, dx=record.dt, initial=0)
        displacement = cumulative_trapezoid(velocity, dx=record.dt, initial=0)
        if abs(velocity.mean()) > MAX_MEAN_VELOCITY_SHARE * np.abs(velocity).mean():
            raise InputError(
                f"{record.name} drifts when integrated, to {displacement[-1]:.3g} cm, so its peak "
                "velocity and displacement mean little: correct its baseline first"
            )
        if drift := governing_drift(displacement):
            warn(
                f"{record.name} drifts by {drift:.3g} cm when integrated, and that governs its "
                "peak displacement: correct its baseline, unless the ground did stay displaced",
                SuspectDataWarning,
            )
        self.series = dict(zip(MOTIONS, (record.acceleration, velocity, displacement), strict=True))

    def peak(self, motion: str) -> float:
        return float(np.abs(self.series[motion]).max())

    def fourier_spectrum(self, motion: str) -> tuple[Array, Array]:
        """Periods, and the amplitude of the transform at each."""
        series = self.series[motion]
        frequencies = np.fft.rfftfreq(len(series), self.dt)
        return 1 / frequencies[1:], self.dt * np.abs(np.fft.rfft(series))[1:]

    def central_period(self, motion: str) -> float:
        """Equation (9) of Kamiyama (1996), from the moments of the energy spectrum."""
        periods, amplitudes = self.fourier_spectrum(motion)
        return float(np.average(periods**-2, weights=amplitudes**2) ** -0.5)

    def significant_duration(self) -> float:
        """The time from 5% to 95% of the integral of squared acceleration."""
        energy = np.cumsum(self.series["acceleration"] ** 2)
        start, end = np.searchsorted(energy, np.array([0.05, 0.95]) * energy[-1])
        return float(max(end - start, 1) * self.dt)
