"""Tell the ContextMakers of our jobs from all others, and check each as it is built.

A ContextMaker evaluates the GSIMs of one region type. Both jobs and library calls use one.
"""

from collections.abc import Iterable
from itertools import chain

import numpy as np
from openquake.hazardlib import contexts, logictree

from ...model.errors import InputError
from ...runtime.engine_types import GMPE, ContextMaker, FullLogicTree
from ...runtime.installation import is_tested_engine
from ...runtime.traits import Trait
from ..checks import check_branches
from ..checks.untested_engine import warn_library_user
from ..checks.written_inputs import (
    check_dampings,
    other_site_class_readers,
    shared_site_class_error,
    written_dampings,
)
from ..gsim.branches import (
    averages_probabilities,
    has_any_zero_weight,
    inner_gsims,
    plugins_in,
    site_columns,
    uses_our_classes,
    uses_rayleigh,
)
from ..gsim.context_rows import ln_levels_of
from ..gsim.imts import is_velocity
from ..gsim.sites import CODED_COLUMNS, WIDE_CELL
from ..jobs import attached
from ..jobs.attached import JobMark
from ..jobs.features import evaluates_gsims, is_library_call
from ..jobs.job_traits import traits_of
from .registry import (
    Original,
    Patch,
    Stage,
    engine_patch,
    is_engine_prepared,
    prepare_engine,
    require_patches,
)


class TrifunacJobMark:
    """Marks the GSIMs and ContextMakers of a job that uses one of our classes or IMTs.

    A region type may have none of our classes. Its mark still brings the patches to the worker.
    """

    def __init__(self, gsims: Iterable[GMPE]) -> None:
        self.site_columns = set(site_columns(gsims))

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        prepare_engine()


@engine_patch(
    Stage.LIBRARY,
    "the checks across region types",
    needed_by=[Trait.MULTI_FAULT, Trait.IMT_WEIGHTS],
)
def tree_marks(patch: Patch) -> None:
    """Mark every GSIM of a tree that has one of ours, while the whole tree is in view."""

    @patch.wrap(logictree.FullLogicTree, "init")
    def init(original: Original, self: FullLogicTree) -> object:
        gsims = list(chain(*self.gsim_lt.values.values()))
        if uses_our_classes(*gsims):
            mark = TrifunacJobMark(gsims)
            for gsim in gsims:
                attached.JOB_MARK.set(gsim, mark)
        return original(self)


@engine_patch(
    Stage.IMPORT,  # a script's first ContextMaker may be the one that parses the first PSV(T)
    "the checks on IMTs, wrappers and options",
    needed_by=[
        Trait.VELOCITY,
        Trait.RAYLEIGH,
        Trait.MULTI_FAULT,
        Trait.WRAPPERS,
        Trait.IMT_WEIGHTS,
    ],
)
def context_checks(patch: Patch) -> None:
    """A ContextMaker is built only for a region type that has sources, or by a library call."""

    @patch.wrap(contexts.ContextMaker, "__init__")
    def init(original: Original, self: ContextMaker) -> None:
        original(self)
        if not is_engine_prepared():
            return
        mark_of_tree = next(filter(None, map(attached.JOB_MARK.get, self.gsims)), None)
        if mark_of_tree or uses_our_classes(*self.gsims) or any(map(is_velocity, self.imtls)):
            mark = mark_of_tree or TrifunacJobMark(self.gsims)
            attached.JOB_MARK.set(self, mark)
            _check_engine(self, is_in_job=bool(mark_of_tree) or not is_library_call(self.oq))
            _check(self, mark)
            _prepare(self, mark)


def _check_engine(cmaker: ContextMaker, is_in_job: bool) -> None:
    """A job has been through `check_engine` already, but a library call has not."""
    if cmaker.imtls:  # ruptures alone have no IMT, and need no patch
        traits = traits_of(cmaker.gsims, cmaker.imtls, cmaker.oq)
        require_patches(traits)
        if Trait.RAYLEIGH in traits and not (is_in_job or is_tested_engine()):
            warn_library_user()


def _check(cmaker: ContextMaker, mark: JobMark) -> None:
    """Refuse what the GSIMs of this ContextMaker cannot do."""
    check_branches(cmaker.gsims, cmaker.imtls, cmaker.oq)
    check_dampings(cmaker.gsims, written_dampings(cmaker.imtls))
    needs_rising_levels = cmaker.imtls and uses_rayleigh(*cmaker.gsims)
    if needs_rising_levels and (np.diff(ln_levels_of(cmaker)) < 0).any():
        raise InputError('distribution = "rayleigh" needs the levels of each IMT in rising order')
    if evaluates_gsims(cmaker.oq) and "siteclass" in mark.site_columns:
        others = list(chain(*map(other_site_class_readers, cmaker.gsims)))
        if others:
            raise shared_site_class_error(others[0])


def _prepare(cmaker: ContextMaker, mark: JobMark) -> None:
    """Set what our classes need to know of the ContextMaker that they are in."""
    for gsim in cmaker.gsims:
        # The engine takes the GSIMs of an average as if they were branches, so they need its 0.
        if averages_probabilities(gsim) and has_any_zero_weight(gsim):
            for inner in inner_gsims(gsim):
                vars(inner)["weight"] = gsim.weight
    if is_library_call(cmaker.oq):
        # The user fills the contexts. A cell of one character would cut a class of 1.9 to 1.
        for column in mark.site_columns.intersection(CODED_COLUMNS, cmaker.defaultdict):
            cmaker.defaultdict[column] = WIDE_CELL
    else:
        for plugin in plugins_in(*cmaker.gsims):
            plugin.is_in_job = True
