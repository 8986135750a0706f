"""Once a calculator has read a job's sites and sources, and before it computes."""

from typing import Any

from ..checks.loaded_inputs import check_overridden_vs30, check_site_labels, check_sources
from ..checks.parents import check_parents_sites
from ..jobs import is_given_hazard, is_ours
from .context_makers import OurJob, our_job
from .registry import Stage, patch, wrap


@patch(Stage.CALCULATOR)
def input_checks() -> None:
    """the checks on sources, site labels and the sites of child jobs"""
    from openquake.calculators import base

    @wrap(base.HazardCalculator, "read_inputs", "self")
    def read(original: Any, self: Any) -> None:
        original(self)
        oq, store, sites = self.oqparam, self.datastore, getattr(self, "sitecol", None)
        if not is_ours(oq) or is_given_hazard(oq):
            return
        if hasattr(self, "csm"):
            check_sources(oq, self.csm.src_groups)
        if sites is not None:
            check_parents_sites(oq, sites, store.parent)
            check_site_labels(oq, sites, store)
            check_overridden_vs30(oq, sites)


@patch(Stage.CALCULATOR)
def label_marks() -> None:
    """the distances for a site label that has none of our classes"""
    from openquake.calculators import classical

    @wrap(classical.ClassicalCalculator, "init_poes", "self")
    def start(original: Any, self: Any) -> Any:
        result = original(self)
        if is_ours(self.oqparam) and getattr(self.oqparam, "site_labels", None):
            for cmakers in self.cmdict.values():
                for cmaker in cmakers.cmakers:
                    cmaker.trifunac_job = our_job(cmaker) or OurJob(cmaker.gsims)
        return result
