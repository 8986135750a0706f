"""Everything that we attach to the engine's objects, with its type.

The engine sends these objects to its workers, and our attributes travel with them. On a job that
does not use our classes, a value must be of Python's own types, since its workers may lack this
package.
"""

import logging
from typing import Generic, Protocol, TypeVar

from ...model.errors import UsageWarning
from ...model.units import Array
from ...runtime.engine_types import (
    GMPE,
    BaseRupture,
    ContextMaker,
    FullLogicTree,
    GmfComputer,
    OqParam,
)
from ...runtime.traits import Trait
from ..gsim.sites import UnreadableCell
from ..gsim.spectral import SpectralPlugin

Holder = TypeVar("Holder")
Value = TypeVar("Value")


class Attachment(Generic[Holder, Value]):
    """One attribute of ours on one kind of the engine's objects."""

    def __init__(self, name: str) -> None:
        self.name = name

    def get(self, holder: Holder) -> Value | None:
        """None if it has not been set."""
        return getattr(holder, self.name, None)

    def set(self, holder: Holder, value: Value) -> None:
        setattr(holder, self.name, value)

    def setdefault(self, holder: Holder, default: Value) -> Value:
        """Its value, which is first set to `default` if it has none."""
        return vars(holder).setdefault(self.name, default)


class JobMark(Protocol):
    """It is on every GSIM and ContextMaker of a job that uses one of our classes or IMTs."""

    site_columns: set[str]  # those that our classes read, in any region type


# On a job's parameters. The engine neither stores nor checksums a name that begins with _.

# The site columns that our classes read, each with one class that does. Only our jobs have this.
SITE_COLUMNS = Attachment[OqParam, dict[str, str]]("_trifunac_columns")
UNREADABLE_CELLS = Attachment[OqParam, list[UnreadableCell]]("_trifunac_unreadable_cells")
# Each IMT that was written as SA(period, damping), with the damping that the engine drops.
WRITTEN_DAMPINGS = Attachment[OqParam, dict[str, float]]("_trifunac_written_dampings")
EVALUATES_GSIMS = Attachment[OqParam, bool]("_trifunac_evaluates_gsims")
CHECKED_TRAITS = Attachment[OqParam, Trait]("_trifunac_checked_traits")  # by `check_engine`
# Its few sites were chosen from a job of many, and are to keep the values that they have there.
# This one must be stored, because engine 3.23 computes from the stored parameters.
HAS_CHOSEN_SITES = Attachment[OqParam, bool]("trifunac_has_chosen_sites")
LOGGED_WARNINGS = Attachment[OqParam, set[str]]("_trifunac_warnings")

# On logic trees and their GSIMs.

JOB_MARK = Attachment[GMPE | ContextMaker, JobMark]("trifunac_job")
RAYLEIGH_PLUGINS = Attachment[GMPE, list[SpectralPlugin]]("trifunac_rayleigh_plugins")
# On the one GSIM that is left of a collapsed set: the weights that each of its branches had.
COLLAPSED_WEIGHTS = Attachment[GMPE, list[dict[str, float]]]("trifunac_collapsed_weights")
CHILD_POES = Attachment[FullLogicTree, list[float]]("trifunac_child_poes")

# During a calculation.

KEEPS_HYPOCENTRE = Attachment[BaseRupture, bool]("trifunac_keeps_hypocentre")
# The id() of each GSIM whose probabilities in the current slice are Rayleigh ones already.
GSIMS_WITH_RAYLEIGH_POES = Attachment[ContextMaker, set[int]]("trifunac_rayleigh_done")
# For the current branch, by the index of the IMT.
RAYLEIGH_LN_MEDIANS = Attachment[GmfComputer, dict[int, Array]]("trifunac_ln_medians")


def mark_as_trifunac_job(oq: OqParam, site_columns: dict[str, str]) -> None:
    """Call when a job is seen to use one of our classes or IMTs."""
    SITE_COLUMNS.setdefault(oq, {}).update(site_columns)


def is_trifunac_job(oq: OqParam) -> bool:
    """Whether the job uses one of our classes or IMTs. Our patches leave all other jobs alone."""
    return SITE_COLUMNS.get(oq) is not None


def is_in_trifunac_job(holder: GMPE | ContextMaker) -> bool:
    """The same for a GSIM or a ContextMaker, which may also be that of a library call."""
    return JOB_MARK.get(holder) is not None


def warn_once(oq: OqParam, message: str, category: type[UserWarning] = UsageWarning) -> None:
    """Log a warning, unless this job has had it. A job is checked several times."""
    logged = LOGGED_WARNINGS.setdefault(oq, set())
    if message not in logged:
        logged.add(message)
        logging.warning(message, extra={"category": category})
