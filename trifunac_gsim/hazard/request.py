"""What is asked of a job or a calculation, and what comes back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..model.units import Array
from .curves import Curves, SiteChoice

DEFAULT_PERIODS = (0.04, 0.06, 0.1, 0.15, 0.2, 0.3, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 7.5)
KINDS = ("PSV", "SV", "SA")  # in the order in which they are tried


@dataclass(frozen=True, eq=False)
class Request:
    kind: str | None
    periods: Array | None
    rates: Array  # annual
    distributions: Sequence[str | None]  # None is the job's own
    fractiles: Sequence[float]
    branches: Sequence[int] | bool  # True is all of them
    sites: SiteChoice | None


class Answer(NamedTuple):
    kind: str
    curves: list[Curves]
    engine_version: str
    checksum: str
    warnings: list[str]
    range_warnings: Sequence[str] = ()  # those of the job's log, where no shares say more
    notes: Sequence[str] = ()
