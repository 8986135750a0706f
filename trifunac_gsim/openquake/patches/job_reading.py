"""As the engine reads a job: admit our IMTs, and refuse early what cannot work."""

import copy
from collections.abc import Collection, Iterable
from pathlib import Path

from openquake.hazardlib import valid
from openquake.hazardlib.imt import from_string

from ...runtime.engine_types import GMPE, OqParam
from ...runtime.traits import Trait
from ..checks import check_branches
from ..checks.parents import check_parents_trees
from ..checks.written_inputs import check_has_site_model, written_dampings
from ..gsim.branches import site_columns, text_names_our_class, uses_our_classes
from ..gsim.imts import as_acceleration, is_velocity
from ..jobs import attached, logic_trees
from ..jobs.attached import is_trifunac_job, mark_as_trifunac_job
from ..jobs.features import (
    evaluates_gsims,
    has_written_ruptures,
    option_value,
    reads_hazard_from_files,
)
from .engine_check import check_engine, engine_check
from .registry import Original, Patch, Stage, apply_patches, engine_patch, prepare_engine
from .vocabulary import velocity_imts

_IMT_OPTIONS = ("intensity_measure_types", "iml_disagg")


@engine_patch(
    Stage.IMPORT,
    "the checks on child jobs, site labels and dampings in IMTs",
    needed_by=[Trait.PARENT, Trait.SITE_LABELS],
)
def job_notes(patch: Patch) -> None:
    """Note what only the job's own text shows. ParamSet is the base class of OqParam."""

    @patch.wrap(valid.ParamSet, "__init__")
    def init(original: Original, self: OqParam, /, **written: object) -> None:
        imts = [text for name, text in written.items() if name.startswith(_IMT_OPTIONS)]
        if velocity_imts.failure and "SV(" in str(imts):  # or the engine would blame the user
            raise velocity_imts.refusal()
        original(self, **written)
        if not hasattr(self, "check_gsims"):  # it is some other set of parameters
            return
        # SA(1.0, 2) has just become SA(1.0), and no GSIM has been loaded yet.
        texts = (str(text) for name, text in written.items() if name != "description")
        if dampings := written_dampings(texts):
            attached.WRITTEN_DAMPINGS.set(self, dampings)
        if logic_trees.site_labels_use_our_classes(self) or (
            self.hazard_calculation_id and logic_trees.parent_uses_our_classes(self)
        ):
            mark_as_trifunac_job(self, {})
            prepare_engine()
        elif text_names_our_class(str(written.get("gsim", ""))):
            prepare_engine()  # now, since the engine looks up check_gsims before it builds the GSIM


@engine_patch(
    Stage.JOB, "the checks on job.ini", needed_by=[Trait.VELOCITY, Trait.PARENT, Trait.SITE_LABELS]
)
def job_checks(patch: Patch) -> None:
    """`check_gsims` is where most jobs are first seen to be ours. `validate` comes after it."""
    from openquake.commonlib import oqvalidation

    @patch.wrap(oqvalidation.OqParam, "check_gsims")
    def check_gsims(original: Original, self: OqParam, gsims: Collection[GMPE]) -> None:
        if not (uses_our_classes(*gsims) or any(map(is_velocity, self.imtls))):
            original(self, gsims)
            return
        mark_as_trifunac_job(self, site_columns(gsims))
        # The engine would reject PSV(T) and SV(T). Those, and our classes' IMTs, are ours to check.
        # So the engine is shown a copy of the job that has only the rest.
        for gsim in gsims:
            imts = [] if uses_our_classes(gsim) else [m for m in self.imtls if not is_velocity(m)]
            narrowed = copy.copy(self)
            narrowed.hazard_imtls, narrowed.risk_imtls = {m: self.imtls[m] for m in imts}, {}
            original(narrowed, [gsim])

    @patch.wrap(oqvalidation.OqParam, "validate")
    def validate(original: Original, self: OqParam) -> object:
        if is_trifunac_job(self):
            apply_patches(Stage.CALCULATOR)
            if engine_check.failure:
                check_engine(self)
            check_job(self)
        return original(self)


@engine_patch(
    Stage.JOB,
    "spatial correlation for PSV(T) and SV(T)",
    needed_by=[Trait.VELOCITY | Trait.CORRELATION],
)
def correlated_velocities(patch: Patch) -> None:
    """The engine's correlation goes by the period alone, but it admits only its own IMTs."""
    from openquake.commonlib import oqvalidation

    @patch.wrap(oqvalidation.OqParam, "is_valid_intensity_measure_types")
    def are_imts_valid(original: Original, self: OqParam) -> bool:
        if not (is_trifunac_job(self) and option_value(self, "ground_motion_correlation_model")):
            return original(self)
        in_g = copy.copy(self)
        for name in vars(self).keys() & {"hazard_imtls", "risk_imtls"}:
            levels = getattr(self, name).items()
            setattr(in_g, name, {as_acceleration(from_string(m)).string: x for m, x in levels})
        return original(in_g)


@engine_patch(Stage.JOB, "the checks on risk functions", needed_by=[Trait.VELOCITY | Trait.RISK])
def risk_functions(patch: Patch) -> None:
    """Admit vulnerability and fragility functions of our IMTs."""
    from openquake.commonlib import oqvalidation

    @patch.wrap(oqvalidation.OqParam, "set_risk_imts")
    def set_risk_imts(original: Original, self: OqParam, risklist: Iterable[object]) -> list[str]:
        uses_us = is_trifunac_job(self) or logic_trees.parent_uses_our_classes(self)
        try:
            perils = original(self, risklist)
        except ValueError as error:
            # From 3.25 its last step takes an IMT that it does not know for a secondary peril.
            our_imts = (m for m in self.risk_imtls if is_velocity(m) or (uses_us and m == "PGD"))
            complaints = (f"contain {imt} which is not in the secondary" for imt in our_imts)
            if not any(complaint in str(error) for complaint in complaints):
                raise
            perils = sorted({getattr(each, "peril", "groundshaking") for each in risklist})
        if uses_us:
            check_job(self)  # again, with the IMTs of the risk functions
        return perils


def check_job(oq: OqParam) -> None:
    """Check all that can be known before the sources and the sites are read."""
    if reads_hazard_from_files(oq):
        return
    if oq.hazard_calculation_id:
        apply_patches(Stage.CHILD)
    risk_models = (Path(path).read_text("latin-1") for path in oq.risk_files.values())
    attached.WRITTEN_DAMPINGS.setdefault(oq, {}).update(written_dampings(risk_models))

    # A child uses its parent's tree, unless it has ruptures and a tree of its own.
    stored = logic_trees.parent_trees(oq)
    own = logic_trees.branch_sets_of(logic_trees.own_trees(oq, oq.collapse_gsim_logic_tree))
    uses_own_tree = not stored or (has_written_ruptures(oq) and bool(own))
    branch_sets = own if uses_own_tree else logic_trees.branch_sets_of(stored)
    gsims = logic_trees.gsims_in(branch_sets)
    if uses_own_tree or evaluates_gsims(oq):
        mark_as_trifunac_job(oq, site_columns(gsims))
        # The engine has not seen what the trees of a parent or of site labels need.
        required = (gsim.REQUIRES_SITES_PARAMETERS for gsim in gsims)
        oq.req_site_params = sorted(set(oq.req_site_params).union(*required))  # type: ignore[assignment]
    if own and oq.hazard_calculation_id and not has_written_ruptures(oq):
        check_parents_trees(oq, stored)

    # Of several region types, some may have no sources. Those with sources are checked later.
    if not uses_own_tree or len({trt for trt, _ in own}) == 1:
        if evaluates_gsims(oq):
            check_has_site_model(gsims, oq)
        for _, branches in branch_sets:
            check_branches(branches, oq.get_primary_imtls() or oq.risk_imtls, oq)
