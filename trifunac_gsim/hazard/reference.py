"""The reference spectrum: the same job, with a modern model in the place of our models."""

import copy
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np
from openquake.hazardlib.imt import from_string

from ..model.errors import InputError, Note, UsageWarning
from ..model.limits import NOT_SHALLOW_CRUST
from ..model.units import PEAK_UNITS, Array, Mask, Rows, conversion
from ..openquake.gsim.available_imts import can_be_asked
from ..openquake.gsim.branches import gsim_from_text
from ..openquake.gsim.spectral import weighted_spectral_plugins
from ..openquake.jobs.job_traits import source_traits
from ..openquake.patches.private_process import keeping_weights_of_averages
from ..runtime.engine_types import GMPE
from ..runtime.private_engine import cause_of
from .branch import Model, models_of, why_without_ours
from .job.for_spectra import SpectraJob
from .job.reading import describe, refuse_ratios, site_terms
from .request import Overrides, imt_name
from .results.curves import Curves, Reference
from .running import ChosenSites, choose_sites, settle

DEFAULT_REFERENCE = "BooreEtAl2014"
DEFAULT_VS30_RANGE = (150.0, 1500.0)  # in m/s: that model's own, as the library pygmm states it
VS30_OF_CLASS = (270.0, 540.0, 1100.0)  # in m/s, for a site whose own Vs30 does not serve


class _Modern(NamedTuple):
    """The GSIM of the reference."""

    text: str
    name: str
    gsim: GMPE
    model: Model


class _Placed(NamedTuple):
    """One model of the job, at each site."""

    model: Model
    is_taken: Mask  # with site_labels, a site takes the models of its own tree alone
    is_unlike: Mask  # it is taken, and differs from the reference in component or damping


def reference_spectra(job: SpectraJob, text: str) -> tuple[list[Reference | None], list[Note]]:
    """One for each combination, or None where that cannot be compared; and the notes on them."""
    _check_job(job)
    modern = _modern(job, text)
    reference_job = _reference_job(job, modern)
    sites = _sites(job, modern)
    rows = _as_rows(sites)
    combinations = job.request.combinations()
    placed = [_placed_models(job, overrides, modern, rows) for overrides in combinations]
    if not any(_is_comparable(models).any() for models in placed):
        raise _nothing_to_compare(modern, [each for models in placed for each in models])

    notes = list(_on_changes(job, reference_job, modern))
    is_alone = all(model.kind for model in models_of(job.in_use))
    label = modern.name if is_alone else f"the tree with {modern.name}"
    reads_vs30 = "vs30" in modern.gsim.REQUIRES_SITES_PARAMETERS
    made_for = getattr(modern.gsim.DEFINED_FOR_TECTONIC_REGION_TYPE, "value", "")
    references: list[Reference | None] = []
    by_speeds: dict[tuple[float, ...], Array] = {}  # combinations may share one run
    for overrides, models in zip(combinations, placed, strict=True):
        if not (is_comparable := _is_comparable(models)).any():
            references.append(None)
            continue
        vs30, on_vs30 = _vs30(job, overrides, models, sites, rows)
        notes += [*on_vs30, *_on_vs30_range(modern, vs30[is_comparable])]
        if (speeds := tuple(vs30.tolist())) not in by_speeds:
            by_speeds[speeds] = _values(job, reference_job, modern, sites, vs30)
        values = np.where(is_comparable, by_speeds[speeds], np.nan)
        stated = vs30 if reads_vs30 else vs30 * np.nan
        references.append(
            Reference(
                modern.name, label, modern.model.about, made_for, stated, is_comparable, values
            )
        )
    return references, notes


def default_reference_spectra(
    job: SpectraJob, in_reach: Collection[str]
) -> tuple[list[Reference | None], list[Note]]:
    """`in_reach` has the region types whose sources reach the sites."""
    if others := list(filter(NOT_SHALLOW_CRUST.search, _our_region_types(job, in_reach))):
        raise InputError(
            f"{DEFAULT_REFERENCE} is not for the region type {others[0]}: give `reference` a model "
            "that is"
        )
    return reference_spectra(job, DEFAULT_REFERENCE)


def on_region_types(
    job: SpectraJob, references: Sequence[Reference | None], in_reach: Collection[str]
) -> Iterator[Note]:
    """A warning if the reference is for the crust and is used for the deep, or the reverse."""
    reference = next(filter(None, references), None)
    if not (reference and reference.made_for):
        return
    is_for_crust = not NOT_SHALLOW_CRUST.search(reference.made_for)
    for region_type in _our_region_types(job, in_reach):
        if is_for_crust == bool(NOT_SHALLOW_CRUST.search(region_type)):
            text = f"the reference {reference.name} is for {reference.made_for}, and is used for"
            yield Note(f"{text} {region_type}", UsageWarning, "reference")


def beside(all_curves: Sequence[Curves], references: Sequence[Reference | None]) -> list[Curves]:
    """The study's curves, with the mean of each combination beside its reference."""
    each_one = iter(references)
    return [
        replace(curves, reference=next(each_one, None)) if curves.statistic == "mean" else curves
        for curves in all_curves
    ]


@contextmanager
def _refusing(message: str) -> Iterator[None]:
    """Around a call of the engine, which raises many kinds. Its words take the place of {cause}."""
    try:
        yield
    except Exception as error:
        raise InputError(message.replace("{cause}", cause_of(error))) from None


def _our_region_types(job: SpectraJob, in_reach: Collection[str]) -> list[str]:
    ours = {branch.region_type for branch in job.in_use if branch.ours}
    return sorted(each for each in in_reach if each in ours or "*" in ours)


def _check_job(job: SpectraJob) -> None:
    if not any(branch.ours for branch in job.in_use):
        raise InputError(f"{why_without_ours(job.branches)}: leave out `reference`")
    if job.kind == "SV":
        raise InputError("modern models give no SV: for a `reference`, ask for PSV or SA")


def _modern(job: SpectraJob, text: str) -> _Modern:
    with _refusing(
        f"the engine cannot build the reference {text} ({{cause}}): give `reference` a name that "
        "oq info gsims lists, with any arguments that it needs"
    ):
        gsim = gsim_from_text(text, str(job.gsims_folder))
    branch = describe(text, "*", "", {}, job.read_file)
    name = re.sub(r"^\[(\w+)\]", r"\1", " ".join(text.split()))
    if not branch.models:  # a placeholder, such as DummyGMPE
        raise InputError(f"{name} gives no spectrum: give `reference` another model")
    refuse_ratios([branch])
    if branch.ours:
        raise InputError(f"{name} is one of our models: give `reference` another")
    return _Modern(text, name, gsim, branch.models[0])


def _gsims(job: SpectraJob, overrides: Overrides) -> list[GMPE]:
    texts = [branch.text for branch in job.branches_in_use(overrides)]
    with _refusing("the engine cannot build a branch of the reference ({cause})"):
        return [gsim_from_text(text, str(job.gsims_folder)) for text in texts]


def _reference_job(job: SpectraJob, modern: _Modern) -> SpectraJob:
    """It gives the mean alone, at the periods that all its GSIMs give."""
    changed = copy.copy(job)
    changed.kind = job.kind if job.kind in PEAK_UNITS else "SA"
    changed.request = replace(job.request, fractiles=(), branches=False)
    changed.reference_gsim = modern.text
    asked = [modern.gsim]
    if changed.kind != job.kind:  # otherwise the job itself has asked its other GSIMs
        if any(len(each.weights) > 1 for each in job.in_use):
            raise InputError(
                "the weights by IMT differ between PSV and SA: for a `reference`, ask for the "
                "`kind` SA"
            )
        asked += [gsim for gsim in _gsims(job, {}) if not weighted_spectral_plugins(gsim)]
    imts = [from_string(imt_name(changed.kind, period)) for period in job.periods.tolist()]
    changed.periods = job.periods[[all(can_be_asked(x, imt) for x in asked) for imt in imts]]
    if not changed.periods.size:
        raise InputError(
            f"the tree with {modern.name} does not give {', '.join(x.string for x in imts)}: "
            "choose another `reference`"
        )
    oq = job.oqparam(job.edited({}).parameters(), validate=False)
    if source_traits(_gsims(changed, {}), oq):
        raise InputError(
            "without our classes, the engine puts multi-fault sources at repi = 0: a `reference` "
            "needs a tree whose models all go by Rjb or Rrup"
        )
    return changed


def _on_changes(job: SpectraJob, reference_job: SpectraJob, modern: _Modern) -> Iterator[Note]:
    """How else the reference differs from the study."""
    the_reference = f"the reference {modern.name}"
    if lacking := np.setdiff1d(job.periods, reference_job.periods).tolist():
        imts = ", ".join(imt_name(reference_job.kind, period) for period in lacking)
        yield Note(f"{the_reference} does not give {imts}", kind="reference")
    gone = [
        modifier
        for old, new in zip(job.in_use, reference_job.branches_in_use({}), strict=True)
        for model in old.ours
        for modifier in model.modifiers
        if not any(modifier in each.modifiers for each in new.models)
    ]
    if gone:
        text = f"{the_reference} replaces our model together with {', '.join(dict.fromkeys(gone))}"
        yield Note(f"{text}, so it is without that change", kind="reference", facts={"gone": gone})
    if reference_job.edited({}).like_branches():
        yield from job.on_changed_sample("for the reference")


def _sites(job: SpectraJob, modern: _Modern) -> ChosenSites:
    """With the parameters that the reference reads. The job need not have a Vs30."""
    needed = set(modern.gsim.REQUIRES_SITES_PARAMETERS)
    for asked in (needed, needed - {"vs30", "vs30measured"}):
        try:
            return choose_sites(job, asked)
        except Exception as error:  # the engine raises many kinds here
            cause = cause_of(error)
    choose_sites(job)  # any fault but the lack of such a parameter comes again
    raise InputError(
        f"the reference {modern.name} cannot run on this job ({cause}): give the job what it "
        "lacks, or choose another `reference`"
    )


def _as_rows(sites: ChosenSites) -> Rows:
    count = len(sites.sites)
    columns = {"vs30": np.full(count, np.nan), "ilabel": np.zeros(count, int)} | sites.columns
    return np.rec.fromarrays(list(columns.values()), [(k, v.dtype) for k, v in columns.items()])


def _placed_models(
    job: SpectraJob, overrides: Overrides, modern: _Modern, rows: Rows
) -> list[_Placed]:
    branches, placed = job.branches_in_use(overrides), []
    has_labels = any(branch.ilabel for branch in branches)
    for branch in branches:
        is_taken = rows["ilabel"] == branch.ilabel if has_labels else np.ones(len(rows), bool)
        for model in branch.models:
            is_unlike = np.array(site_terms(model, rows)[1]) != modern.model.component
            is_unlike |= model.damping != 5 and job.kind not in PEAK_UNITS
            placed.append(_Placed(model, is_taken, is_taken & is_unlike))
    return placed


def _is_comparable(models: Sequence[_Placed]) -> Mask:
    """By site: whether it takes one of our models, and no model that is unlike the reference."""
    takes_ours = np.any([each.is_taken for each in models if each.model.kind], axis=0)
    return takes_ours & ~np.any([each.is_unlike for each in models], axis=0)


def _nothing_to_compare(modern: _Modern, models: Sequence[_Placed]) -> InputError:
    cause = f"{modern.name} is for the {modern.model.component} at 5% damping"
    unlike = [each.model for each in models if each.is_unlike.any()]
    if not any(each.is_taken.any() for each in models if each.model.kind):
        return InputError("the logic trees of these sites have none of our models to replace")
    if other := next((model for model in unlike if not model.kind), None):
        what = f"is for the {other.component}" if other.component else "is of an unknown kind"
        return InputError(
            f"{cause}, and {other.name} in the logic tree {what}: take that model out of the tree, "
            "or choose a `reference` for the component of all the branches"
        )
    advice = "ask for that `component` and `damping`, or choose another `reference`"
    if any(model.exported_from for model in unlike):  # its tables cannot change
        advice = "give the original job"
    return InputError(f"{cause}, and the study has no such spectrum: {advice}")


def _vs30(
    job: SpectraJob, overrides: Overrides, models: Sequence[_Placed], sites: ChosenSites, rows: Rows
) -> tuple[Array, list[Note]]:
    """A site keeps its own if that agrees with its class, or if a model of the job reads it."""
    own_vs30: Array = rows["vs30"].astype(float).round(3)
    classes, agrees = [set[int]() for _ in rows], np.zeros(len(rows), bool)
    for model, is_taken, _ in models:
        own, by_vs30 = (site_terms(x, rows)[0] for x in (model, model._replace(site_class="vs30")))
        for site in np.flatnonzero(is_taken):
            if (site_class := own[site]) is not None:  # None, if we never reach the site
                classes[site].add(site_class)
                agrees[site] |= site_class == by_vs30[site]
    if not any("vs30" in gsim.REQUIRES_SITES_PARAMETERS for gsim in _gsims(job, overrides)):
        typical = [geometric_mean(VS30_OF_CLASS[s] for s in known or {1}) for known in classes]
        return np.where(agrees, own_vs30, np.array(typical).round(3)), []
    unlike = [
        f"{site.short_name} has class {min(known)} and {vs30:g} m/s"
        for site, known, vs30, agree in zip(sites.sites, classes, own_vs30, agrees, strict=True)
        if known and not agree
    ]
    notes = []
    if unlike:
        more = f" (one of {len(unlike)} such sites)" if unlike[1:] else ""
        text = (
            "the reference keeps each site's Vs30, which a model of the job reads, so the ratio "
            f"compares unlike sites: {unlike[0]}{more}"
        )
        notes.append(Note(text, UsageWarning, "reference"))
    return own_vs30, notes


def _on_vs30_range(modern: _Modern, vs30: Array) -> Iterator[Note]:
    slowest, fastest = DEFAULT_VS30_RANGE
    outside = vs30[(vs30 < slowest) | (vs30 > fastest)]
    if outside.size and modern.model.name.startswith(DEFAULT_REFERENCE):
        yield Note(
            f"the reference {modern.name} is for a Vs30 of {slowest:g} to {fastest:,g} m/s, and is "
            f"used at {outside[0]:,g} m/s",
            kind="reference",
        )


def _values(
    job: SpectraJob, reference_job: SpectraJob, modern: _Modern, sites: ChosenSites, vs30: Array
) -> Array:
    """By (return period, period, site), in the unit of the study."""
    sites = sites._replace(columns=sites.columns | {"vs30": vs30})
    what = f"the reference, {modern.name}"
    values = np.full((len(job.request.return_periods), len(job.periods), len(vs30)), np.nan)
    for rows, group in sites.in_distinct_places():
        with _refusing(f"{what}, could not be computed: {{cause}}"), keeping_weights_of_averages():
            calculation, [mean] = settle(reference_job, {}, group, what)
        calculation.dstore.close()
        [given] = np.nonzero(np.isin(job.periods, mean.periods))
        values[:, given[:, None], rows] = mean.ordinates.value
    return values / conversion("PSA", job.periods)[:, None] if job.kind == "PSV" else values
