"""The models of the reference, and the job that has them in the place of ours."""

import copy
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from openquake.hazardlib.imt import from_string

from ..model.errors import InputError, Note
from ..model.inputs import listed
from ..model.units import PEAK_UNITS
from ..openquake.gsim.available_imts import can_be_asked
from ..openquake.gsim.branches import gsim_from_text, name_of_branch
from ..openquake.gsim.spectral import weighted_spectral_plugins
from ..openquake.jobs.job_traits import source_traits
from ..runtime.engine_types import GMPE
from ..runtime.private_engine import cause_of
from .branch import Branch, Model, models_of, why_without_ours
from .job.for_spectra import SpectraJob
from .job.reading import describe, refuse_ratios
from .request import ModernModels, Overrides, imt_name


class Modern(NamedTuple):
    """The models of the reference."""

    name: str
    job: SpectraJob  # with them in their place
    gsims: list[GMPE]
    models: list[Model]
    tree: Sequence[Branch] = ()  # if they take the place of the job's whole logic tree

    @property
    def component(self) -> str | None:
        return self.models[0].component


def modern_models(job: SpectraJob, asked: ModernModels) -> Modern:
    if job.kind == "SV":
        raise InputError("modern models give no SV: for a `reference`, ask for PSV or SA")
    modern = _modern_tree(job, asked) if isinstance(asked, Path) else _modern_gsims(job, asked)
    _check_models(modern)
    return modern


def _modern_gsims(job: SpectraJob, texts: Sequence[str]) -> Modern:
    if not any(branch.ours for branch in job.in_use):
        raise InputError(
            f"{why_without_ours(job.branches)}: give `reference` the file of a logic tree, or "
            "leave it out"
        )
    gsims, branches, names = [], [], []
    for text in texts:
        with refusing(
            f"the engine cannot build the reference {text} ({{cause}}): give `reference` a name "
            "that oq info gsims lists, with any arguments that it needs"
        ):
            gsims.append(gsim_from_text(text, str(job.gsims_folder)))
        branches.append(describe(text, "*", "", {}, job.read_file))
        names.append(re.sub(r"^\[(\w+)\]", r"\1", " ".join(text.split())))
        if not branches[-1].models:  # a placeholder, such as DummyGMPE
            raise InputError(f"{names[-1]} gives no spectrum: give `reference` another model")
    refuse_ratios(branches)
    changed = copy.copy(job)
    changed.reference_gsims = texts
    return Modern(listed(names), changed, gsims, models_of(branches))


def _modern_tree(job: SpectraJob, file: Path) -> Modern:
    with refusing(f"the engine cannot read the reference {file.name}: {{cause}}"):
        changed = job.with_tree(file)
    if lacking := job.region_types - {branch.region_type for branch in changed.branches}:
        raise InputError(
            f"the reference {file.name} has no models for the region type {min(lacking)}: add a "
            "branch set for each region type of the sources"
        )
    tree = changed.in_use
    return Modern(file.name, changed, gsims_in_use(changed, {}), models_of(tree), tree)


def _check_models(modern: Modern) -> None:
    if not modern.models:
        raise InputError(f"{modern.name} gives no spectrum: give `reference` another model")
    for model in modern.models:
        if model.kind:
            raise InputError(f"{model.name} is one of our models: give `reference` another")
        if model.component != modern.component:
            raise InputError(
                f"{modern.models[0].name} and {model.name} are not for the same component: give "
                "`reference` models of one component"
            )


def gsims_in_use(job: SpectraJob, overrides: Overrides) -> list[GMPE]:
    texts = [branch.text for branch in job.branches_in_use(overrides)]
    with refusing("the engine cannot build a branch of the reference ({cause})"):
        return [gsim_from_text(text, str(job.gsims_folder)) for text in texts]


def job_of_reference(job: SpectraJob, modern: Modern) -> tuple[SpectraJob, list[Note]]:
    """It gives the mean alone, at the periods that all its GSIMs give. Notes name the others."""
    changed = copy.copy(modern.job)
    changed.kind = job.kind if job.kind in PEAK_UNITS else "SA"
    changed.request = replace(job.request, fractiles=(), branches=False)
    asked = list(modern.gsims)
    if changed.kind != job.kind and not modern.tree:  # otherwise the job has asked its other GSIMs
        if any(len(each.weights) > 1 for each in job.in_use):
            raise InputError(
                "the weights by IMT differ between PSV and SA: for a `reference`, ask for the "
                "`kind` SA"
            )
        asked += [gsim for gsim in gsims_in_use(job, {}) if not weighted_spectral_plugins(gsim)]
    imts = [from_string(imt_name(changed.kind, period)) for period in job.periods.tolist()]
    is_given = np.array([[can_be_asked(gsim, imt) for imt in imts] for gsim in asked])
    changed.periods, notes = job.periods[is_given.all(axis=0)], []
    for gsim, gives in zip(asked, is_given, strict=True):
        if lacking := ", ".join(imt.string for imt, x in zip(imts, gives, strict=True) if not x):
            text = f"the reference {name_of_branch(gsim)} does not give {lacking}"
            notes.append(Note(text, kind="reference"))
    if not changed.periods.size:
        raise InputError(f"{', and '.join(x.text for x in notes)}: choose another `reference`")
    oq = job.oqparam(job.edited({}).parameters(), validate=False)
    if source_traits(gsims_in_use(changed, {}), oq):
        raise InputError(
            "without our classes, the engine puts multi-fault sources at repi = 0: a `reference` "
            "needs a tree whose models all go by Rjb or Rrup"
        )
    return changed, notes


def on_changes(job: SpectraJob, reference_job: SpectraJob, modern: Modern) -> Iterator[Note]:
    """How else the reference differs from the study."""
    if modern.tree:
        yield from job.on_changed_sample("for the reference", "other")
        return
    # Each branch of ours has become as many as the reference has GSIMs.
    olds = [x for x in job.in_use for _ in (modern.gsims if x.ours else [x])]
    gone = [
        modifier
        for old, new in zip(olds, reference_job.branches_in_use({}), strict=True)
        for model in old.ours
        for modifier in model.modifiers
        if not any(modifier in each.modifiers for each in new.models)
    ]
    if gone:
        text = f"the reference {modern.name} replaces our model together with"
        text += f" {', '.join(dict.fromkeys(gone))}, so it is without that change"
        yield Note(text, kind="reference", facts={"gone": gone})
    if modern.gsims[1:]:
        yield from job.on_changed_sample("for the reference", "other")
    elif reference_job.edited({}).like_branches():
        yield from job.on_changed_sample("for the reference")


@contextmanager
def refusing(message: str) -> Iterator[None]:
    """Around a call of the engine, which raises many kinds. Its words take the place of {cause}."""
    try:
        yield
    except Exception as error:
        raise InputError(message.replace("{cause}", cause_of(error))) from None
