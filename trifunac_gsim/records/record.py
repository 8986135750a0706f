"""One component of ground acceleration."""

from dataclasses import dataclass

from ..model import inputs
from ..model.errors import InputError
from ..model.units import CM_PER_INCH, G_CM_S2, Array

CM_S2_PER_UNIT = {
    "g": G_CM_S2,
    "m/s2": 100.0,
    "cm/s2": 1.0,
    "mm/s2": 0.1,
    "in/s2": CM_PER_INCH,
    "ft/s2": 12 * CM_PER_INCH,
}
MIN_SAMPLES = 16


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

    Examples
    --------
    >>> Record([0, 98.0665] * 50, 0.02, "zigzag")
    <Record: zigzag, 100 samples every 0.02 s, peak 0.1 g>
    """

    acceleration: Array
    dt: float
    name: str = "record"

    def __repr__(self) -> str:
        samples, peak_g = len(self.acceleration), abs(self.acceleration).max() / G_CM_S2
        return (
            f"<Record: {self.name}, {samples:,} samples every {self.dt:g} s, peak {peak_g:.3g} g>"
        )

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
