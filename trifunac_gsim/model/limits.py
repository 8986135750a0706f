"""The one list of the models' limits. `spectrum`, `uhs` and plain `oq run` all ask it."""

import math
import re
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

import numpy as np

from .data_range import DataRange  # pickled GSIMs look for this class in this module
from .units import Mask, Values

LimitName = Literal[
    "magnitude", "near", "far", "intensity", "region", "long rupture", "noise", "derived ratios"
]
OUTSIDE_DATA: tuple[LimitName, ...] = ("magnitude", "near", "far", "intensity")

# Region types have free names. One that says none of this is taken for shallow crust.
NOT_SHALLOW_CRUST = re.compile(
    "subduct|interface|megathrust|slab|benioff|deep|intermediate|mantle|vrancea|volcan|geotherm",
    re.IGNORECASE,
)

# A site is beside a long rupture if Repi is over twice Rrup, and exceeds it by more than this.
LONG_RUPTURE_EXCESS_KM = 20.0

# Weak motions sink into digitisation noise at long periods. The SV report puts "small" under
# M 5; the PSV report stops its curves early for MMI IV and VI.
NOISE_PERIOD_S, NOISE_MAG, NOISE_MMI = 2.0, 5.0, 7.0

# The records behind the derived ratios have no earthquake that is both larger and farther.
RATIO_CORNER_MAG, RATIO_CORNER_KM = 7.0, 75.0

_MAG_MARGIN = 1e-4  # the engine stores magnitudes in single precision


class ModelBasis(NamedTuple):
    """The equation and the data that a model rests on. They decide which limits it has."""

    distance: str | None  # in equation (1): repi or rjb. Equation (2) has none
    derived: bool
    own_data: DataRange | None = None  # of the user's own table

    @property
    def data(self) -> DataRange:
        return self.own_data or DataRange.of(None)


class Scenario(NamedTuple):
    """What a model is asked for. Arrays broadcast, and what is not known passes no limit."""

    mag: Values = np.nan
    distance_km: Values = np.nan  # Repi, or Rjb before our floor of 20 km; Rrup for equation (2)
    rrup_km: Values = np.nan
    mmi: Values = np.nan
    period: Values = np.nan
    region_type: str = ""


class Limit(NamedTuple):
    """A limit with two sides, such as that of magnitude, has one of these for each."""

    name: LimitName
    sentence: str  # what lies beyond it
    is_passed_by: Callable[[Scenario], Mask | bool]
    shown_by: str = "rrup"  # what describes those that pass it: mmi, or magnitude and this distance

    def __str__(self) -> str:
        return f'limit "{self.name}": {self.sentence}'


def limits_of(basis: ModelBasis) -> Iterator[Limit]:
    """The limits that apply to a model."""
    data = basis.data
    smallest, largest = data.ranges["mag"]
    yield Limit(
        "magnitude", f"magnitudes under {smallest:g}", lambda x: x.mag < smallest - _MAG_MARGIN
    )
    yield Limit(
        "magnitude", f"magnitudes over {largest:g}", lambda x: x.mag > largest + _MAG_MARGIN
    )
    if data.repi_by_mag:
        yield Limit(
            "magnitude",
            "magnitudes in a gap of the refit's records",
            lambda x: (x.mag >= smallest) & (x.mag <= largest) & ~data.has_records_at(x.mag),
        )

    distance = basis.distance or "rrup"
    what, by = ("epicentres", "") if distance == "repi" else ("ruptures", f" by {distance.title()}")
    nearest, farthest = (
        "the refit's records of that magnitude" if data.repi_by_mag else f"{km:g} km"
        for km in data.ranges["repi"]
    )
    if basis.distance:
        yield Limit(
            "near",
            f"{what} nearer than {nearest}{by}",
            lambda x: x.distance_km < data.repi_range_at(x.mag)[0],
            distance,
        )
    yield Limit(
        "far",
        f"{what} farther than {farthest}{by}",
        lambda x: x.distance_km > data.repi_range_at(x.mag)[1],
        distance,
    )

    if not basis.distance:  # an intensity is inside if it rounds to a degree that the data have
        weakest, strongest = (math.floor(mmi + 0.5) for mmi in data.ranges["mmi"])
        low, high = weakest - 0.5, strongest + 0.5
        yield Limit("intensity", f"intensities under {low:g}", lambda x: x.mmi < low, "mmi")
        yield Limit("intensity", f"intensities of {high:g} or more", lambda x: x.mmi >= high, "mmi")

    yield Limit(
        "region",
        "region types that are not shallow crust, by their names",
        lambda x: bool(NOT_SHALLOW_CRUST.search(x.region_type)),
    )

    if basis.distance == "repi":
        yield Limit(
            "long rupture",
            "ruptures that pass near the site, but whose epicentres are far from it",
            lambda x: x.distance_km > np.maximum(2 * x.rrup_km, x.rrup_km + LONG_RUPTURE_EXCESS_KM),
            distance,
        )

    noise = f"at periods over {NOISE_PERIOD_S:g} s, where the records hold digitisation noise"
    if basis.own_data is None and basis.distance:
        yield Limit(
            "noise",
            f"magnitudes under {NOISE_MAG:g} {noise}",
            lambda x: (x.mag < NOISE_MAG) & (x.period > NOISE_PERIOD_S),
        )
    elif basis.own_data is None:
        yield Limit(
            "noise",
            f"intensities under {NOISE_MMI:g} {noise}",
            lambda x: (x.mmi < NOISE_MMI) & (x.period > NOISE_PERIOD_S),
            "mmi",
        )

    if basis.derived and basis.distance:
        yield Limit(
            "derived ratios",
            "large and distant earthquakes, as the derived ratios rest on no record above "
            f"M {RATIO_CORNER_MAG:g} past {RATIO_CORNER_KM:g} km",
            lambda x: (x.mag > RATIO_CORNER_MAG) & (x.distance_km > RATIO_CORNER_KM),
            distance,
        )
