"""Tell the ContextMakers of our jobs from all others, and check each as it is built."""

from itertools import chain
from typing import Any

import numpy as np
from openquake.hazardlib import contexts, logictree

from ...model.errors import InputError
from ..branches import is_exact, members, plugins_in, site_columns, weights_of
from ..checks import check_branches
from ..checks.job_inputs import (
    check_dampings,
    other_site_class_readers,
    shared_site_class,
    written_dampings,
)
from ..imts import is_velocity
from ..sites import CODED_COLUMNS, WIDE_CELL
from .registry import Stage, patch, prepare_engine, wrap


class OurJob:
    """Marks the GSIMs and ContextMakers of a job that uses one of our classes or IMTs.

    A region type may have none of ours. Its mark still brings the patches to the worker.
    """

    def __init__(self, gsims: Any) -> None:
        self.site_columns = set(site_columns(gsims))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        prepare_engine()


def our_job(marked: Any) -> OurJob | None:
    return getattr(marked, "trifunac_job", None)


@patch(Stage.LIBRARY)
def tree_marks() -> None:
    """the checks across region types"""

    @wrap(logictree.FullLogicTree, "init", "self")
    def mark(original: Any, self: Any) -> Any:
        gsims = list(chain(*self.gsim_lt.values.values()))
        if plugins_in(*gsims):
            job = OurJob(gsims)
            for gsim in gsims:
                gsim.trifunac_job = job
        return original(self)


@patch(Stage.LIBRARY)
def context_checks() -> None:
    """the checks on IMTs, wrappers and options"""

    # Only here are the region types that have sources known. Library calls come here too.
    @wrap(contexts.ContextMaker, "__init__", "self", "trt", "gsims", "oq")
    def build(original: Any, self: Any, *args: Any, **kwargs: Any) -> None:
        original(self, *args, **kwargs)
        job = next(filter(None, map(our_job, self.gsims)), None)
        if job or plugins_in(*self.gsims) or any(map(is_velocity, self.imtls)):
            self.trifunac_job = job or OurJob(self.gsims)
            _check(self)
            _prepare(self)


def _check(cmaker: Any) -> None:
    check_branches(cmaker.gsims, cmaker.imtls, cmaker.oq)
    check_dampings(cmaker.gsims, written_dampings(cmaker.imtls))
    needs_order = cmaker.imtls and any(map(is_exact, cmaker.gsims))  # ruptures alone need no IMT
    if needs_order and (np.diff(cmaker.loglevels.array) < 0).any():
        raise InputError('distribution = "rayleigh" needs the levels of each IMT in rising order')
    if "siteclass" in cmaker.trifunac_job.site_columns:
        for other in chain(*map(other_site_class_readers, cmaker.gsims)):
            raise shared_site_class(other)


def _prepare(cmaker: Any) -> None:
    for gsim in cmaker.gsims:
        # For curves the engine takes the members of an average one by one, as if branches.
        if hasattr(gsim, "weights") and 0 in weights_of(gsim).values():
            for member in members(gsim):
                member.weight = gsim.weight
    if isinstance(cmaker.oq, contexts.Oq):  # a library user fills the contexts, and 1.9 is not 1
        for column in cmaker.trifunac_job.site_columns.intersection(CODED_COLUMNS):
            if column in cmaker.defaultdict:
                cmaker.defaultdict[column] = WIDE_CELL
