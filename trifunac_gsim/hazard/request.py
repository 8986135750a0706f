"""What is asked of a job or a calculation, and what comes back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

import numpy as np

from ..model.units import PEAK_UNITS, Array
from .curves import Curves, SiteChoice
from .study_inputs import InputTable

DEFAULT_PERIODS = (0.04, 0.06, 0.1, 0.15, 0.2, 0.3, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 7.5)
KINDS = ("PSV", "SV", "SA")  # in the order in which they are tried

CHECK_THE_PLACES = (
    "check that the longitude comes before the latitude, in the sites and in the sources, and "
    "check maximum_distance"
)

Overrides = Mapping[str, str | float]  # arguments that replace those of our branches


@dataclass(frozen=True, eq=False)
class Request:
    kind: str | None
    periods: Array | None  # 0 stands for the peak of the ground
    rates: Array  # annual
    fractiles: Sequence[float]
    branches: Sequence[int] | bool  # True is all of them
    sites: SiteChoice | None
    design_set: Mapping[str, Sequence[str | float]] = field(default_factory=dict)

    def combinations(self) -> list[Overrides]:
        """Every combination of the design set's values. With none, the job runs as written."""
        return [
            dict(zip(self.design_set, values, strict=True))
            for values in product(*self.design_set.values())
        ]

    def wants_peak(self) -> bool:
        return self.kind in PEAK_UNITS or bool(np.any(self.periods == 0))


class Answer(NamedTuple):
    kind: str
    curves: list[Curves]
    engine_version: str
    checksum: str
    warnings: list[str]
    inputs: Sequence[InputTable]
    range_warnings: Sequence[str] = ()  # those of the job's log, where no shares say more
    notes: Sequence[str] = ()
    logged_ranges: Sequence[str] = ()  # all that the job logged on the range of the data


def imt_name(kind: str, period: float) -> str:
    if kind in PEAK_UNITS:
        return kind
    return f"{kind}({period})" if period else "PGA"
