"""One component of ground acceleration, and what in it is not physical."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..model import inputs
from ..model.errors import InputError
from ..model.units import G_CM_S2, Array

MIN_SAMPLES = 16

_VERTICAL = re.compile(r"UP?|U-?D\d?|DO?WN|V|VE?RT\w*|[A-Z][NLG]Z")
_HORIZONTAL = re.compile(r"DEG|0|\d{2,3}|N-?S\d?|E-?W\d?|[NS]\d\d[EW]|[NE]|[A-Z][NLG][EN12]")


@dataclass(eq=False, repr=False)
class Record:
    """One component of ground acceleration.

    Parameters
    ----------
    acceleration : array_like
        In cm/s².
    dt : float
        The time step in s.
    name : str
        For tables and plots.
    channel : str
        What its file calls this component, if anything.

    Examples
    --------
    >>> Record([0, 98.0665] * 50, 0.02, "zigzag")
    <Record: zigzag, 100 samples every 0.02 s, peak 0.1 g>
    """

    acceleration: Array
    dt: float
    name: str = "record"
    channel: str = ""

    def __repr__(self) -> str:
        samples, peak_g = len(self.acceleration), abs(self.acceleration).max() / G_CM_S2
        return (
            f"<Record: {self.name}, {samples:,} samples every {self.dt:g} s, peak {peak_g:.3g} g>"
        )

    @property
    def is_vertical(self) -> bool | None:
        """By the name of its channel. None if that does not say."""
        words = re.findall(r"[A-Z0-9-]+", self.channel.upper())
        if any(_VERTICAL.fullmatch(word) for word in words):
            return True
        return False if any(_HORIZONTAL.fullmatch(word) for word in words) else None

    def __post_init__(self) -> None:
        limit = 1e3 * G_CM_S2
        rule = f"the samples of {self.name} must be finite and under 1,000 g; check the units"
        self.acceleration = inputs.numbers("acceleration", self.acceleration, -limit, limit, rule)
        rule = f"the time step of {self.name} is in seconds, from 0.00001 to 0.5"
        self.dt = inputs.single("dt", inputs.numbers("dt", self.dt, 1e-5, 0.5, rule))
        if self.acceleration.ndim != 1 or self.acceleration.size < MIN_SAMPLES:
            raise InputError(
                f"{self.name} is too short: a record is one series of {MIN_SAMPLES} samples or "
                f"more, and this has {self.acceleration.size}"
            )
        if not self.acceleration.any():
            raise InputError(f"{self.name} holds only zeros: check that it is the right channel")


HIGHEST_PEAK_G = 5.0  # the strongest that were ever recorded are about 4 g
# An offset or a drift counts when it alone gives this many times the motion that is left.
OFFSET_FACTOR, DRIFT_FACTOR = 4.0, 2.0


def concerns_of(record: Record) -> Iterator[str]:
    """Each is the end of a sentence about the record."""
    samples = record.acceleration
    if (peak_g := np.abs(samples).max() / G_CM_S2) > HIGHEST_PEAK_G:
        yield f"has a peak of {peak_g:.3g} g, which is not physical: check its unit"
    offset = samples.mean()
    # Compare the velocity that the offset alone builds up with the peak velocity without it.
    if abs(offset) * len(samples) > OFFSET_FACTOR * np.abs(np.cumsum(samples - offset)).max():
        yield (
            f"has an offset of {offset:.3g} cm/s2, which makes its spectrum too high at long "
            "periods: remove the mean, and check that it is a corrected record"
        )


def governing_drift(displacement: Array) -> float | None:
    """The size of the parabola that an offset or a start in motion adds, if that governs."""
    time = np.linspace(0, 1, len(displacement))
    powers = np.column_stack([time, time**2])
    drift = powers @ np.linalg.lstsq(powers, displacement, None)[0]
    size = float(np.abs(drift).max())
    return size if size > DRIFT_FACTOR * np.abs(displacement - drift).max() else None
