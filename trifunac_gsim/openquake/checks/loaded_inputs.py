"""Sites and sources that the engine reads and then misuses, whatever the GSIM."""

from collections.abc import Collection, Iterable

import numpy as np

from ...model.errors import InputError
from ...model.units import column_names
from ...runtime.engine_types import DataStore, GsimLogicTree, OqParam, SiteCollection, SourceGroup
from ...runtime.installation import is_engine
from ..gsim.branches import name_of_branch, weights_of
from ..jobs.attached import warn_once
from ..jobs.features import features_of, makes_fields
from ..jobs.stored_calculations import find_stored_trees, parent_of


def check_site_labels(oq: OqParam, sites: SiteCollection, dstore: DataStore) -> None:
    """Only hazard curves follow a label's GSIMs, and only their own mean follows its weights."""
    if not getattr(oq, "site_labels", None):
        return
    if fault := misnumbered_labels(oq):
        warn_once(oq, fault)
    numbers = _label_numbers(oq, sites, parent_of(dstore))
    in_use = [label for label, number in oq.site_labels.items() if number in numbers]
    wants_motions = oq.ground_motion_fields or oq.hazard_curves_from_gmfs
    if not in_use or (makes_fields(oq) and not wants_motions):
        return
    advice = f"give the sites labelled {in_use[0]} a job of their own, without site_labels"
    for feature in features_of(oq):
        if feature.needs_moments:
            raise InputError(
                f"{feature.name} would give every site the Default logic tree: {advice}"
            )
    is_sampled = bool(oq.number_of_logic_tree_samples)
    if is_sampled or oq.job_type == "risk":
        holder, keys = find_stored_trees(dstore)
        default = _plain_weights(holder[keys["Default"]])
        if any(_plain_weights(holder[keys[label]]) != default for label in in_use):
            cause = "number_of_logic_tree_samples" if is_sampled else oq.calculation_mode
            raise InputError(
                f"{cause} would give every site the weights of the Default logic tree: give the "
                f"trees the same weights, or {advice}"
            )


def misnumbered_labels(oq: OqParam) -> str:
    """The engine takes a label's place in site_labels for its number. Empty if those agree."""
    labels = getattr(oq, "site_labels", None) or {}
    for place, (label, number) in enumerate(labels.items(), 1):
        if number != place:
            return (
                f"site_labels gives {label} the number {number}, but the engine numbers the labels "
                f"by their order, and uses that tree where ilabel is {place}. So some sites get "
                "another tree, or no hazard: number the labels 1, 2 and so on, there and in the "
                "site model"
            )
    return ""


def _label_numbers(oq: OqParam, sites: SiteCollection, parent: DataStore | None) -> Collection[int]:
    """A child job without a site model has none of its own, but may use its parent's curves."""
    if "ilabel" in column_names(sites.array):
        return sites.ilabel
    if makes_fields(oq) or parent is None or "sitecol" not in parent:
        return ()
    of_parent = parent["sitecol"].complete.ilabel
    return of_parent[sites.sids] if oq.calculation_mode == "disaggregation" else of_parent


def _plain_weights(tree: GsimLogicTree) -> dict[str, list[float]]:
    return {
        trt: [weights_of(gsim)["weight"] for gsim in gsims] for trt, gsims in tree.values.items()
    }


def check_overridden_vs30(oq: OqParam, sites: SiteCollection) -> None:
    """Refuse the two cases in which the engine gets `override_vs30` wrong."""
    speeds = getattr(oq, "override_vs30", None)
    if not speeds:
        return
    if len(set(sites.sids)) < len(sites):
        raise InputError(
            "with several override_vs30 the engine gives two sites one number, and mixes up their "
            "hazard: in the site model, put the sites whose vs30 is -999 last"
        )
    if "site_model" in oq.inputs or oq.hazard_calculation_id or "vs30" not in oq.req_site_params:
        return
    is_overridden = np.isclose(sites.vs30[:, None], speeds).any(axis=1)
    if not is_overridden.all():  # engine 3.23 overrides it only in a site model
        raise InputError(
            "this engine ignores override_vs30 in a job with no site model: give that speed as "
            "reference_vs30_value"
        )


def check_collapsed_tree(oq: OqParam, tree: GsimLogicTree) -> None:
    """When the engine collapses some sets of branches, it keeps one branch of each other set."""
    if not oq.collapse_gsim_logic_tree:
        return
    for trt, gsims in tree.values.items():
        kept = [branch.gsim for branch in tree.branches if branch.trt == trt]
        if len(kept) < len(gsims):
            warn_once(
                oq,
                f"with collapse_gsim_logic_tree, the engine keeps only {name_of_branch(kept[-1])} "
                f"of the {len(gsims)} branches for {trt}, and gives it all the weight. To use them "
                "all, collapse every set that has several branches, or none",
            )


def check_sources(oq: OqParam, groups: Iterable[SourceGroup]) -> None:
    """Look for the sources whose rates the engine gets wrong."""
    draws_by_weight_alone = makes_fields(oq) and is_engine("3.23", "3.24", "3.25")
    for group in groups:
        if draws_by_weight_alone and group.src_interdep == "mutex":
            warn_once(
                oq,
                "this engine draws mutually exclusive sources by srcs_weights alone, and ignores "
                "the probabilities of their ruptures: use engine 3.26, or compare with the "
                "curves of a classical job",
            )
        for source in group:
            if getattr(source, "infer_occur_rates", False) and source.investigation_time != 1:
                raise InputError(
                    f"infer_occur_rates takes the probabilities of source {source.source_id} for "
                    f"those of one year, not of {source.investigation_time:g}: leave it out"
                )
