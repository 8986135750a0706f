"""Once a job's sources or ruptures are read, compare them with the data behind our classes."""

import logging
from collections.abc import Iterable, Mapping, Sequence

from ...model.errors import DataRangeWarning
from ...runtime.engine_types import GMPE, HazardCalculator, OqParam
from ..checks.data_range import RangeNotes, find_range_notes, store_notes, stored_notes
from ..checks.site_cells import check_site_cells
from ..gsim.branches import name_of_branch, uses_our_classes
from ..jobs.attached import is_trifunac_job, warn_once
from ..jobs.earthquakes import (
    MULTI_FAULT_CODE,
    Earthquakes,
    earthquakes_of_ruptures,
    earthquakes_of_source,
    reads_distance_to_hypocentre,
)
from ..jobs.features import evaluates_gsims, makes_fields
from ..jobs.logic_trees import BranchSets, own_branch_sets
from .registry import Original, Patch, Stage, engine_patch


@engine_patch(
    Stage.CALCULATOR, "the warnings on the range of the data, and on site models", needed_by=[]
)
def earthquake_checks(patch: Patch) -> None:
    """A job has either sources or written ruptures, which the engine reads in two places."""
    from openquake.calculators import base, event_based

    @patch.wrap(base.HazardCalculator, "read_inputs")
    def read_inputs(original: Original, self: HazardCalculator) -> None:
        original(self)
        oq = self.oqparam
        if not is_trifunac_job(oq) or getattr(self, "sitecol", None) is None:
            return
        if oq.hazard_calculation_id:  # a child repeats what its parent found
            if evaluates_gsims(oq):
                _log(oq, stored_notes(self.datastore) or RangeNotes())
        elif hasattr(self, "csm"):
            _store_and_log(self, _notes_on_sources(self))

    @patch.wrap(event_based.EventBasedCalculator, "_read_scenario_ruptures")
    def read_ruptures(original: Original, self: HazardCalculator) -> None:
        original(self)
        if is_trifunac_job(self.oqparam):
            branch_sets = own_branch_sets(self.oqparam)
            gsims = {trt: _gsims_for(trt, branch_sets) for trt, _ in branch_sets}
            ruptures = earthquakes_of_ruptures(self.datastore["ruptures"][:], list(gsims))
            _store_and_log(self, _examine(self, ruptures, gsims))


def _notes_on_sources(calculator: HazardCalculator) -> RangeNotes:
    oq, groups = calculator.oqparam, calculator.csm.src_groups
    if getattr(oq, "site_labels", None):
        branch_sets = own_branch_sets(oq)
    else:  # these are built already
        branch_sets = list(calculator.csm.full_lt.gsim_lt.values.items())
    gsims = {group.trt: _gsims_for(group.trt, branch_sets) for group in groups}
    our_groups = [group for group in groups if uses_our_classes(*gsims[group.trt])]
    earthquakes = (earthquakes_of_source(source) for group in our_groups for source in group)
    with_multi_faults = {
        group.trt for group in groups if any(source.code == MULTI_FAULT_CODE for source in group)
    }
    return _examine(calculator, earthquakes, gsims)._replace(
        corrected=_warning_on_corrected(gsim for trt in with_multi_faults for gsim in gsims[trt]),
    )


def _gsims_for(region_type: str, branch_sets: BranchSets) -> list[GMPE]:
    return [gsim for trt, gsims in branch_sets if trt in (region_type, "*") for gsim in gsims]


def _examine(
    calculator: HazardCalculator,
    lazy_earthquakes: Iterable[Earthquakes],
    gsims_by_region: Mapping[str, Sequence[GMPE]],
) -> RangeNotes:
    """Check the site cells that these earthquakes reach, and find the warnings on the range."""
    oq, sites = calculator.oqparam, calculator.sitecol
    try:
        earthquakes = list(lazy_earthquakes)
    except Exception as error:  # of an unusual source; a sound job must not stop for a warning
        logging.warning(f"trifunac-gsim could not compare the sources with its data ({error!r})")
        earthquakes = []
    check_site_cells(oq, sites, earthquakes, gsims_by_region)
    return find_range_notes(earthquakes, gsims_by_region, oq, sites)


def _warning_on_corrected(gsims: Iterable[GMPE]) -> str:
    """`distances.py` also changes the results of other GSIMs on multi-fault sources."""
    names = {
        name_of_branch(gsim)
        for gsim in gsims
        if reads_distance_to_hypocentre(gsim) and not uses_our_classes(gsim)
    }
    if not names:
        return ""
    return (
        "on multi-fault sources the engine leaves repi and rhypo at 0, and trifunac-gsim fills "
        f"them in for every branch of this job. So the results of {', '.join(sorted(names))} "
        "differ from those of a job without our classes, which are too high"
    )


def _store_and_log(calculator: HazardCalculator, notes: RangeNotes) -> None:
    store_notes(calculator.datastore, notes)
    _log(calculator.oqparam, notes)


def _log(oq: OqParam, notes: RangeNotes) -> None:
    for warning in notes.warnings:
        warn_once(oq, warning, DataRangeWarning)
    if notes.corrected and not makes_fields(oq):  # for fields, the engine has the right distances
        warn_once(oq, notes.corrected)
