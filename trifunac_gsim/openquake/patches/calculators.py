"""Once a calculator has read a job's sites and sources, and before it computes."""

import inspect

from ...runtime.engine_types import DataStore, FullLogicTree, HazardCalculator
from ...runtime.installation import is_tested_engine
from ...runtime.traits import Trait
from ..checks import check_branches
from ..checks.loaded_inputs import (
    check_collapsed_tree,
    check_overridden_vs30,
    check_site_labels,
    check_sources,
)
from ..checks.parents import check_parents_sites
from ..jobs import attached
from ..jobs.attached import is_in_trifunac_job, is_trifunac_job
from ..jobs.features import reads_hazard_from_files
from ..jobs.stored_calculations import parent_of
from .context_makers import TrifunacJobMark
from .engine_check import check_engine
from .job_reading import check_job
from .registry import Original, Patch, Stage, engine_patch


@engine_patch(
    Stage.CALCULATOR,
    "the checks on sources, site labels and the sites of child jobs",
    needed_by=[Trait.PARENT, Trait.SITE_LABELS],
)
def input_checks(patch: Patch) -> None:
    """After `read_inputs`, a calculator has its sites, its sources and its parent."""
    from openquake.calculators import base

    @patch.wrap(base.HazardCalculator, "read_inputs")
    def read_inputs(original: Original, self: HazardCalculator) -> None:
        if is_trifunac_job(self.oqparam) and not is_tested_engine():
            check_job(self.oqparam)  # in case this engine went round `validate`
        original(self)
        check_engine(self.oqparam)  # again, with the IMTs of the risk functions
        if is_trifunac_job(self.oqparam) and not reads_hazard_from_files(self.oqparam):
            _check_loaded_inputs(self)


def _check_loaded_inputs(calculator: HazardCalculator) -> None:
    oq, dstore = calculator.oqparam, calculator.datastore
    if hasattr(calculator, "csm"):  # the composite source model
        groups, tree = calculator.csm.src_groups, calculator.csm.full_lt.gsim_lt
        check_sources(oq, groups)
        check_collapsed_tree(oq, tree)
        # Now the region types with sources are known, and the tree is still as it was written.
        with_sources = {group.trt for group in groups}
        for trt, gsims in tree.values.items():
            if trt in with_sources:
                check_branches(gsims, oq.get_primary_imtls(), oq)
    sites = getattr(calculator, "sitecol", None)
    if sites is not None:
        check_parents_sites(oq, sites, parent_of(dstore))
        check_site_labels(oq, sites, dstore)
        check_overridden_vs30(oq, sites)


@engine_patch(
    Stage.CALCULATOR,
    "the distances for a site label that has none of our classes",
    needed_by=[Trait.SITE_LABELS | Trait.MULTI_FAULT],
)
def label_marks(patch: Patch) -> None:
    """Each label has ContextMakers of its own. Mark them all as belonging to our job."""
    from openquake.calculators import classical

    @patch.wrap(classical.ClassicalCalculator, "init_poes")
    def init_poes(original: Original, self: classical.ClassicalCalculator) -> object:
        result = original(self)
        if is_trifunac_job(self.oqparam) and getattr(self.oqparam, "site_labels", None):
            for of_label in self.cmdict.values():
                for cmaker in of_label.cmakers:
                    if not is_in_trifunac_job(cmaker):
                        attached.JOB_MARK.set(cmaker, TrifunacJobMark(cmaker.gsims))
        return result


@engine_patch(Stage.CHILD, "the hazard maps of child jobs", needed_by=[Trait.PARENT | Trait.CURVES])
def child_maps(patch: Patch) -> None:
    """Before 3.25 they take the parent's `poes`, or are all 0 if it had none."""
    from openquake.calculators import classical, getters

    if "oq" in inspect.signature(getters.map_getters).parameters:  # this engine has it right
        return

    @patch.wrap(classical.ClassicalCalculator, "build_curves_maps")
    def build_curves_maps(original: Original, self: classical.ClassicalCalculator) -> object:
        if is_trifunac_job(self.oqparam):  # the tree is all that is passed on to `map_getters`
            attached.CHILD_POES.set(self.full_lt, self.oqparam.poes)
        return original(self)

    @patch.wrap(getters, "map_getters")
    def map_getters(
        original: Original, dstore: DataStore, full_lt: FullLogicTree | None = None
    ) -> object:
        found = original(dstore, full_lt)
        poes = None if full_lt is None else attached.CHILD_POES.get(full_lt)
        if poes is not None:
            for getter in found:
                getter.poes = poes
        return found
