"""The reference spectrum: the same job, with modern models in the place of ours."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np

from ..model.errors import InputError, Note, UsageWarning
from ..model.limits import NOT_SHALLOW_CRUST
from ..model.units import PEAK_UNITS, Array, Mask, Rows, from_g
from ..openquake.patches.private_process import keeping_weights_of_averages
from ..runtime.engine_types import GMPE
from ..runtime.private_engine import cause_of
from .branch import Model, models_of
from .job.for_spectra import SpectraJob
from .job.reading import site_terms
from .levels import Recurrence
from .reference_job import (
    Modern,
    gsims_in_use,
    job_of_reference,
    modern_models,
    on_changes,
    refusing,
)
from .request import ModernModels, Overrides, imt_name
from .results.curves import Curves, Reference
from .running import ChosenSites, choose_sites, settle

DEFAULT_REFERENCE = "BooreEtAl2014"
DEFAULT_VS30_RANGE = (150.0, 1500.0)  # in m/s: that model's own, as the library pygmm states it
VS30_OF_CLASS = (270.0, 540.0, 1100.0)  # in m/s, for a site whose own Vs30 does not serve


class _Placed(NamedTuple):
    """One model of the job, at each site."""

    model: Model
    is_taken: Mask  # with site_labels, a site takes the models of its own tree alone
    is_replaced: bool
    is_unlike: Mask  # it is taken, and differs from the reference in component or damping


class _Computed(NamedTuple):
    values: Array  # by (return period, period, site), in the unit of the job
    design: Recurrence
    notes: list[Note]


def reference_spectra(
    job: SpectraJob, asked: ModernModels
) -> tuple[list[Reference | None], list[Note]]:
    """One for each combination, or None where that cannot be compared; and the notes on them."""
    modern = modern_models(job, asked)
    reference_job, notes = job_of_reference(job, modern)
    sites = _sites(job, modern)
    rows = _as_rows(sites)
    combinations = job.request.combinations()
    placed = [_placed_models(job, overrides, modern, rows) for overrides in combinations]
    if not any(_is_comparable(models).any() for models in placed):
        raise _nothing_to_compare(modern, [each for models in placed for each in models])

    notes += on_changes(job, reference_job, modern)
    is_alone = modern.tree or all(model.kind for model in models_of(job.in_use))
    label = modern.name if is_alone else f"the tree with {modern.name}"
    references: list[Reference | None] = []
    by_speeds: dict[tuple[float, ...], _Computed] = {}  # combinations may share one run
    for overrides, models in zip(combinations, placed, strict=True):
        if not (is_comparable := _is_comparable(models)).any():
            references.append(None)
            continue
        vs30, on_vs30 = _vs30(job, overrides, modern, models, sites)
        notes += [*on_vs30, *_on_vs30_range(modern, vs30[is_comparable])]
        if (speeds := tuple(vs30.tolist())) not in by_speeds:
            by_speeds[speeds] = _computed(job, reference_job, modern, sites, vs30)
        values, (years, status), on_tree = by_speeds[speeds]
        notes += on_tree
        reference = Reference(
            name=modern.name,
            label=label,
            models=modern.models,
            has_several=len(modern.job.reference_gsims) > 1,
            tree=modern.tree,
            vs30=vs30 if _reads_vs30(modern.gsims) else vs30 * np.nan,
            is_comparable=is_comparable,
            values=np.where(is_comparable, values, np.nan),
            design=Recurrence(
                np.where(is_comparable, years, np.nan), np.where(is_comparable, status, "")
            ),
        )
        references.append(reference)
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
    return reference_spectra(job, (DEFAULT_REFERENCE,))


def on_region_types(
    job: SpectraJob, references: Sequence[Reference | None], in_reach: Collection[str]
) -> Iterator[Note]:
    """A warning if a model is for the crust and is used for the deep, or the reverse."""
    reference = next(filter(None, references), None)
    if not reference:
        return
    used = [(x, reference.models) for x in _our_region_types(job, in_reach)]
    if reference.tree:
        used = [(x.region_type, x.models) for x in reference.tree if x.region_type in in_reach]
    for region_type, models in used:
        for model in (each for each in models if each.made_for):
            is_for_crust = not NOT_SHALLOW_CRUST.search(model.made_for)
            if is_for_crust == bool(NOT_SHALLOW_CRUST.search(region_type)):
                text = f"the reference {model.name} is for {model.made_for}, and is used for"
                yield Note(f"{text} {region_type}", UsageWarning, "reference")


def beside(all_curves: Sequence[Curves], references: Sequence[Reference | None]) -> list[Curves]:
    """The study's curves, with the mean of each combination beside its reference."""
    each_one = iter(references)
    return [
        replace(curves, reference=next(each_one, None)) if curves.statistic == "mean" else curves
        for curves in all_curves
    ]


def _our_region_types(job: SpectraJob, in_reach: Collection[str]) -> list[str]:
    ours = {branch.region_type for branch in job.in_use if branch.ours}
    return sorted(each for each in in_reach if each in ours or "*" in ours)


def _sites(job: SpectraJob, modern: Modern) -> ChosenSites:
    """With the parameters that the reference reads. The job need not have a Vs30."""
    needed = {name for gsim in modern.gsims for name in gsim.REQUIRES_SITES_PARAMETERS}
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
    job: SpectraJob, overrides: Overrides, modern: Modern, rows: Rows
) -> list[_Placed]:
    branches, placed = job.branches_in_use(overrides), []
    has_labels = any(branch.ilabel for branch in branches)
    for branch in branches:
        is_taken = rows["ilabel"] == branch.ilabel if has_labels else np.ones(len(rows), bool)
        for model in branch.models:
            is_unlike = np.array(site_terms(model, rows)[1]) != modern.component
            is_unlike |= model.damping != 5 and job.kind not in PEAK_UNITS
            is_replaced = bool(model.kind or modern.tree)
            placed.append(_Placed(model, is_taken, is_replaced, is_taken & is_unlike))
    return placed


def _is_comparable(models: Sequence[_Placed]) -> Mask:
    """By site: whether it takes a model that is replaced, and none that is unlike the reference."""
    changes = np.any([each.is_taken for each in models if each.is_replaced], axis=0)
    return changes & ~np.any([each.is_unlike for each in models], axis=0)


def _nothing_to_compare(modern: Modern, models: Sequence[_Placed]) -> InputError:
    cause = f"{modern.name} is for the {modern.component} at 5% damping"
    unlike = [each.model for each in models if each.is_unlike.any()]
    if not any(each.is_taken.any() for each in models if each.is_replaced):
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
    job: SpectraJob,
    overrides: Overrides,
    modern: Modern,
    models: Sequence[_Placed],
    sites: ChosenSites,
) -> tuple[Array, list[Note]]:
    """A site keeps its own if that agrees with its class, or if a model of the job reads it.

    A logic tree is run as it would be in the job itself, so with any Vs30 that the job has.
    """
    rows = _as_rows(sites)
    own_vs30: Array = rows["vs30"].astype(float).round(3)
    classes, agrees = [set[int]() for _ in rows], np.zeros(len(rows), bool)
    for model, is_taken, *_ in models:
        own, by_vs30 = (site_terms(x, rows)[0] for x in (model, model._replace(site_class="vs30")))
        for site in np.flatnonzero(is_taken):
            if (site_class := own[site]) is not None:  # None, if we never reach the site
                classes[site].add(site_class)
                agrees[site] |= site_class == by_vs30[site]
    is_read = _reads_vs30(gsims_in_use(job, overrides))
    if not (is_read or (modern.tree and _reads_vs30(modern.gsims) and np.isfinite(own_vs30).all())):
        typical = [geometric_mean(VS30_OF_CLASS[s] for s in known or {1}) for known in classes]
        speeds = np.where(agrees, own_vs30, np.array(typical).round(3))
        changed = np.flatnonzero(np.isfinite(own_vs30) & (speeds != own_vs30))
        if not (changed.size and _reads_vs30(modern.gsims)):
            return speeds, []
        first = changed[0]
        more = f" (one of {changed.size} such sites)" if changed.size > 1 else ""
        text = (
            f"the reference takes a Vs30 of {speeds[first]:g} m/s for the site class of "
            f"{sites.sites[first].short_name}{more}, and not the job's {own_vs30[first]:g} m/s"
        )
        advice = "to keep that, give `reference` a logic tree"
        return speeds, [Note(text, kind="reference").with_advice(advice)]
    unlike = [
        f"{site.short_name} has class {min(known)} and {vs30:g} m/s"
        for site, known, vs30, agree in zip(sites.sites, classes, own_vs30, agrees, strict=True)
        if known and not agree
    ]
    notes = []
    if unlike:
        more = f" (one of {len(unlike)} such sites)" if unlike[1:] else ""
        why = ", which a model of the job reads" if is_read else ""
        text = (
            f"the reference keeps each site's Vs30{why}, so the ratio compares unlike sites: "
            f"{unlike[0]}{more}"
        )
        notes.append(Note(text, UsageWarning, "reference"))
    return own_vs30, notes


def _reads_vs30(gsims: Sequence[GMPE]) -> bool:
    return any("vs30" in gsim.REQUIRES_SITES_PARAMETERS for gsim in gsims)


def _on_vs30_range(modern: Modern, vs30: Array) -> Iterator[Note]:
    slowest, fastest = DEFAULT_VS30_RANGE
    outside = vs30[(vs30 < slowest) | (vs30 > fastest)]
    names = [each.name for each in modern.models if each.name.startswith(DEFAULT_REFERENCE)]
    if outside.size and names:
        yield Note(
            f"the reference {names[0]} is for a Vs30 of {slowest:g} to {fastest:,g} m/s, and is "
            f"used at {outside[0]:,g} m/s",
            kind="reference",
        )


def _computed(
    job: SpectraJob, reference_job: SpectraJob, modern: Modern, sites: ChosenSites, vs30: Array
) -> _Computed:
    sites = sites._replace(columns=sites.columns | {"vs30": vs30})
    what = f"the reference, {modern.name}"
    values = np.full((len(job.request.return_periods), len(job.periods), len(vs30)), np.nan)
    years, status = values[0].copy(), np.full(values.shape[1:], "", object)
    notes: list[Note] = []
    for rows, group in sites.in_distinct_places():
        with refusing(f"{what}, could not be computed: {{cause}}"), keeping_weights_of_averages():
            calculation, [mean] = settle(reference_job, {}, group, what)
        with calculation:
            imts = [imt_name(reference_job.kind, period) for period in mean.periods.tolist()]
            said = calculation.notes(imts) if modern.tree else ()  # or the study has the same
            notes += (replace(x, text=f"in the reference, {x.text}") for x in said if x.category)
        given = np.flatnonzero(np.isin(job.periods, mean.periods))[:, None]
        values[:, given, rows] = mean.ordinates.value
        design_values = mean.design_values(job.request.design, reference_job.kind)
        years[given, rows], status[given, rows] = mean.recurrence_of(design_values)
    values *= from_g(job.kind, job.periods)[:, None]
    return _Computed(values, Recurrence(years, status), notes)
