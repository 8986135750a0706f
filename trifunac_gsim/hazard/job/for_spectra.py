"""A classical job, made to give the curves of uniform-risk spectra for a request."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from openquake.commonlib import readinput
from openquake.commonlib.oqvalidation import OqParam
from openquake.hazardlib.imt import from_string

from ...model.errors import InputError, Note, UsageWarning
from ...model.units import PEAK_UNITS, Array, from_g
from ...openquake.gsim.available_imts import can_be_asked
from ...openquake.gsim.branches import gsim_from_text
from ...openquake.jobs.logic_trees import gsims_in, own_branch_sets
from ...openquake.support import WRAPPERS, Need
from ...runtime.engine_types import GMPE
from ..branch import Branch, Model, is_sa_pseudo, models_of, periods_not_exported
from ..design import check_has_design_spectrum
from ..levels import SINGLE_PRECISION_STEP, STEPS_TO_RESOLVE, first_levels
from ..request import (
    DEFAULT_PERIODS,
    KINDS,
    DesignSet,
    Overrides,
    Request,
    imt_name,
)
from .editing import EditedJob
from .reading import Job, refuse_amplification, refuse_ratios

# Outputs and steps of the user's job that refer to its own IMTs, or only cost time here. None
# changes a hazard curve, except that some turn off the engine's fast mean: see `edited`.
_DISCARDED = """
    intensity_measure_types minimum_intensity poes poes_disagg iml_disagg imt_ref hazard_maps
    uniform_hazard_spectra quantiles mean individual_rlzs std max disagg_by_src postproc_func
    postproc_args exports cache export_dir
""".split()  # noqa: SIM905
_DISCARDED += [alias for alias, name in OqParam.ALIASES.items() if name in _DISCARDED]

_LONGEST_DESIGN_YEARS = 1e6  # up to which we promise the return period of a design spectrum


class SpectraJob(Job):
    """Reading it settles the kind and the periods, and `say` is told how."""

    def __init__(
        self, job_ini: str | Path, request: Request, scratch: Path, say: Callable[[str], None]
    ) -> None:
        super().__init__(job_ini, scratch)
        self.request = request
        mode = self.written.get("calculation_mode")
        if mode not in ("classical", "disaggregation"):
            raise InputError(f"{job_ini} has calculation_mode = {mode}: give a classical job")
        if "hazard_calculation_id" in self.written:
            raise InputError(
                f"{job_ini} starts from another calculation, whose levels it must keep: remove "
                "hazard_calculation_id"
            )
        refuse_amplification(self.written["inputs"])
        oq = self._with_any_imt()
        self.region_types = set(readinput.get_source_model_lt(oq).tectonic_region_types)
        self.is_sampled = bool(oq.number_of_logic_tree_samples)
        self.reference_gsims: Sequence[str] = ()  # the texts that take the place of our models
        gsims, in_use = self._build_tree(oq)
        request = _within_exported_tables(request, models_of(in_use), say)
        self.kind, self.periods = _choose_kind_and_periods(request, gsims, in_use, say)
        if request.design:
            check_has_design_spectrum(self.kind)
        self.in_use = self.branches_in_use({})
        warnings = _check_design_set(request.design_set, self.branches, self.in_use)
        self.notes = [Note(text, UsageWarning) for text in warnings]
        for overrides in request.combinations() if request.design_set else ():
            edited = self.edited(overrides)
            for numbers in edited.like_branches():
                names = " and ".join(self.branches[number].branch_id for number in numbers)
                text = f"the overrides make the branches {names} the same, so they count as one"
                self.notes.append(Note(f"{text}, with the sum of their weights"))
                self.notes += self.on_changed_sample("with the overrides")
            for branch, text in zip(self.branches, edited.texts, strict=True):
                if branch.ours:  # a refusal now, and not after the first combinations have run
                    gsim_from_text(text, str(self.gsims_folder))

    def _build_tree(self, oq: OqParam) -> tuple[list[GMPE], list[Branch]]:
        """The GSIMs of the region types that have sources, and those branches that count."""
        sets = own_branch_sets(oq)
        sets = [(trt, x) for trt, x in sets if trt in ("*", *self.region_types) or len(sets) == 1]
        self._sets_in_use = set(dict(sets))
        in_use = [x for x in self.branches if x.counts and x.region_type in self._sets_in_use]
        refuse_ratios(in_use)
        return gsims_in(sets), in_use

    def with_tree(self, file: Path) -> "SpectraJob":
        """The same job with another logic tree of GSIMs."""
        job = copy.copy(self)
        job.written = self.parameters({}, ["gsim"])
        job.written["inputs"]["gsim_logic_tree"] = str(file)
        job.read_branches()
        job._build_tree(job._with_any_imt())
        job.in_use = job.branches_in_use({})
        return job

    def first_levels(self, overrides: Overrides) -> dict[float, Array]:
        """They hold the design spectrum, so that its return periods need no interpolation."""
        if not (design := self.request.design):
            return first_levels(self.kind, self.periods)
        dampings = {model.damping for model in models_of(self.branches_in_use(overrides))}
        lines = [line for each, line in design.lines.items() if each.damping in dampings]
        exact = [line.at(self.periods) * from_g(self.kind, self.periods) for line in lines]
        return first_levels(self.kind, self.periods, exact)

    def branches_in_use(self, overrides: Overrides) -> list[Branch]:
        """Of one combination: those with a weight, in a region type that has sources."""
        imts = [imt_name(self.kind, period) for period in self.periods.tolist()]
        branches = self.edited(overrides).branches()
        return [
            x.for_imts(imts) for x in branches if x.counts and x.region_type in self._sets_in_use
        ]

    def on_changed_sample(self, whose: str, which: str = "fewer") -> list[Note]:
        """Once the branches have changed, the same random numbers pick other paths."""
        text = (
            f"the logic tree is sampled, and {whose} it has {which} branches, so other paths are "
            "drawn than in your job: for a small sampling error, use a large "
            "number_of_logic_tree_samples, or 0"
        )
        return [Note(text, UsageWarning)] if self.is_sampled else []

    def checksum(self) -> str:
        """What `oq checksum` prints. If that refuses the job's own IMTs, they do not count."""
        try:
            oq = self.oqparam(self.parameters({}, ()))
        except Exception:  # of many kinds; any other fault would have come with our IMTs too
            oq = self._with_any_imt()
        return str(readinput.get_checksum32(oq))

    def _with_any_imt(self) -> OqParam:
        parameters = self.parameters(_mean_curves_at({"SA(1.0)": [1]}), _DISCARDED)
        return self.oqparam(parameters, validate=False)

    def edited(
        self, overrides: Overrides, levels: Mapping[float, Array] | None = None
    ) -> EditedJob:
        """One combination, with the request's statistics. By default it has our first levels."""
        levels = levels or first_levels(self.kind, self.periods)
        imtls = {imt_name(self.kind, period): values.tolist() for period, values in levels.items()}
        changes = _mean_curves_at(imtls)
        if self.request.fractiles:
            changes["quantiles"] = " ".join(map(str, self.request.fractiles))
        if self.request.branches is not False:
            changes["individual_rlzs"] = "true"
        # With use_rates and the mean alone, the engine takes a short cut in single precision.
        # Any other statistic avoids it, but costs time for every path of the tree. So we ask for
        # one only if the rarest probability is within ten times of what the short cut resolves.
        years = self.request.return_periods.max()
        years = max(years, _LONGEST_DESIGN_YEARS) if self.request.design else years
        rarest = float(self.written["investigation_time"]) / years
        if "use_rates" in self.written and rarest < 10 * STEPS_TO_RESOLVE * SINGLE_PRECISION_STEP:
            changes["max"] = "true"
        edited = EditedJob(self, changes, _DISCARDED)
        edited.override(overrides)
        if self.reference_gsims:
            edited.replace_ours(self.reference_gsims)
        return edited


def _mean_curves_at(imtls: Mapping[str, list[float]]) -> dict[str, str]:
    levels = ",\n".join(f"{imt!r}: {values}" for imt, values in imtls.items())
    return {
        "calculation_mode": "classical",
        "mean": "true",
        "intensity_measure_types_and_levels": f"{{{levels}}}",
    }


def _within_exported_tables(
    request: Request, models: Sequence[Model], say: Callable[[str], None]
) -> Request:
    """The engine would interpolate between the few periods of such a table, and be far out."""
    held = next((model.exported_periods for model in models if model.exported_periods), ())
    if not held or request.kind in PEAK_UNITS:
        return request
    periods = np.setdiff1d(held, periods_not_exported(models, held))
    listed = ", ".join(f"{period:g}" for period in periods)
    if request.periods is None:
        say(f"taking the periods of the exported tables, {listed} s")
        return replace(request, periods=periods)
    if lacking := periods_not_exported(models, request.periods.tolist()):
        raise InputError(
            f"the tables of this exported job hold {listed} s, and not {lacking[0]:g} s: ask for "
            "those `periods`, or give the original job"
        )
    return request


def _choose_kind_and_periods(
    request: Request, gsims: list[GMPE], in_use: Sequence[Branch], say: Callable[[str], None]
) -> tuple[str, Array]:
    """What the user left open is chosen so that every branch gives it."""

    def all_give(kind: str, period: float) -> bool:
        return all(can_be_asked(gsim, from_string(imt_name(kind, period))) for gsim in gsims)

    if request.kind in PEAK_UNITS:
        return str(request.kind), np.zeros(1)
    periods = np.array(DEFAULT_PERIODS, float) if request.periods is None else request.periods
    kinds = [request.kind] if request.kind else list(KINDS)
    has_own_weights = any(imt.startswith("PSV") for each in in_use for imt in each.weights)
    if request.kind == "PSV" and is_sa_pseudo(models_of(in_use)) and not has_own_weights:
        kinds.append("SA")  # for modern models, whose PSV follows from that
    for kind in kinds:
        is_given = np.array([all_give(kind, period) for period in periods.tolist()])
        if is_given.all() or (is_given.any() and request.periods is None):
            if request.kind is None:
                say(f"taking {kind}, the first of {', '.join(KINDS)} that every branch gives")
            if not is_given.all():
                left_out = ", ".join(f"{period:g}" for period in periods[~is_given])
                say(f"leaving out {left_out} s, which not every branch gives")
            return kind, periods[is_given]
    # Nothing fits. Take the likeliest kind, and the job's own checks will say what a branch lacks.
    given_at_1_s = (kind for kind in kinds if all_give(kind, 1.0))
    return next(given_at_1_s, request.kind or "SA"), periods


def _check_design_set(
    asked: DesignSet, branches: Sequence[Branch], in_use: Sequence[Branch]
) -> list[str]:
    """Refuse a set that would average unlike things. Returns any warnings."""
    if not asked:
        return []
    first = next(iter(asked))
    if any(model.exported_from for model in models_of(in_use)):
        raise InputError(
            f"the tables of an exported job cannot change: leave out `{first}`, or give the "
            "original job"
        )
    if not any(branch.ours for branch in branches if branch.counts):
        raise InputError(f"the job names no TrifunacAnderson1978 class: leave out `{first}`")
    if not any(branch.ours for branch in in_use):
        return ["our branches are for a region type with no sources, so nothing was overridden"]
    needs_vs30 = {name for name, support in WRAPPERS.items() if support.need is Need.VS30}
    wrappers = sorted(
        needs_vs30.intersection(x for each in in_use if each.ours for x in each.names)
    )
    if "site_class" in asked and wrappers:
        raise InputError(
            f"{wrappers[0]} sets the Vs30 of the class inside it, which a fixed site class would "
            "ignore: leave out `site_class`"
        )
    others = [model for model in models_of(in_use) if not model.kind]
    for model in others:  # each gives one component at 5% damping, whatever our branches are told
        unlike = [f"{each:g}% damping" for each in asked.get("damping", ()) if each != 5]
        unlike += [f"the {each}" for each in asked.get("component", ()) if each != model.component]
        if unlike:
            raise InputError(
                f"the logic tree also has {model.name}, which is for the {model.component} at 5% "
                f"damping, so a mean for {unlike[0]} would mix two things: give a job whose tree "
                "has only TrifunacAnderson1978 classes"
            )
    if not (others and "site_class" in asked):
        return []
    names = ", ".join(dict.fromkeys(model.name for model in others))
    return [
        f"the site class was set for our branches only: {names} will read the job's own site model"
    ]
