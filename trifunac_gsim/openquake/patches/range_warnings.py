"""Once a job's sources or ruptures are read: say where they lie outside the data."""

import logging
from collections.abc import Iterable
from typing import Any

from .. import jobs
from ..checks import data_range
from ..checks.features import warn_once
from .registry import Patch, Stage, engine_patch


@engine_patch(Stage.CALCULATOR, "the warnings on the range of the data", needed_by=[])
def range_warnings(patch: Patch) -> None:
    from openquake.calculators import base, event_based

    @patch.wrap(base.HazardCalculator, "read_inputs")
    def read_sources(original: Any, self: Any) -> None:
        original(self)
        oq = self.oqparam
        if not jobs.is_ours(oq) or getattr(self, "sitecol", None) is None:
            return
        if hasattr(self, "csm") and not oq.hazard_calculation_id:
            _warn(self, self.csm.src_groups)
        elif oq.job_type == "hazard":
            _log(oq, data_range.stored_notes(self.datastore))

    @patch.wrap(event_based.EventBasedCalculator, "_read_scenario_ruptures")
    def read_ruptures(original: Any, self: Any) -> None:
        original(self)
        if jobs.is_ours(self.oqparam):
            _warn(self, ())


def _warn(calculator: Any, groups: Iterable[Any]) -> None:
    """Without groups of sources, it looks at the calculation's ruptures."""
    oq, store = calculator.oqparam, calculator.datastore
    try:
        branch_sets = jobs.own_branch_sets(oq)
        if groups:
            region_types = [group.trt for group in groups]
        else:
            region_types = [trt for trt, _ in branch_sets]
        plugins = {name: _plugins_for(name, branch_sets) for name in region_types}
        if groups:
            sources = (source for group in groups if plugins[group.trt] for source in group)
            earthquakes: Iterable[Any] = map(data_range.earthquakes_of_source, sources)
        else:
            earthquakes = data_range.earthquakes_of_ruptures(store["ruptures"][:], region_types)
        notes = data_range.find_warnings(earthquakes, plugins, oq, calculator.sitecol)
    except Exception as error:  # of an unusual source; a sound job must not stop for a warning
        logging.warning(f"trifunac-gsim could not compare the sources with its data ({error!r})")
        notes = data_range.RangeNotes()
    is_dependent = any(
        "mutex" in (group.src_interdep, group.rup_interdep) or group.cluster for group in groups
    )
    data_range.store_notes(store, notes._replace(has_dependent_ruptures=is_dependent))
    _log(oq, notes)


def _plugins_for(region_type: str, branch_sets: jobs.BranchSets) -> list[Any]:
    gsims = (gsim for trt, gsims in branch_sets if trt in (region_type, "*") for gsim in gsims)
    return data_range.spectral_plugins(gsims)


def _log(oq: Any, notes: data_range.RangeNotes) -> None:
    for warning in (notes.outside, notes.long_ruptures):
        if warning:
            warn_once(oq, warning)
