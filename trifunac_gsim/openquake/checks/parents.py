"""What a child job says, and the engine would take from its parent without a word."""

import json
import os
from typing import NamedTuple

import numpy as np
import toml
from openquake.hazardlib import site

from ...model.errors import InputError
from ...model.units import column_names
from ...runtime.engine_types import GMPE, DataStore, OqParam, SiteCollection
from ..gsim.branches import OUR_CLASS_NAMES, name_of_branch, plugins_in, weights_of
from ..jobs.features import reaches_ground_motion
from ..jobs.logic_trees import Trees, own_trees
from ..jobs.stored_calculations import parameters_of_parent, parameters_of_unrun_parent
from ..support import CURVE_CALCULATORS

_UNSET = ("None", "nan")  # a reference value that the job does not give, as text
_RUN_ALONE = (
    "run it with no parent. A job gets its parent from --hc, from hazard_calculation_id, or from "
    "the job file before it in the same oq command"
)


class _BranchIdentity(NamedTuple):
    """All that decides the numbers of a branch."""

    name: str
    our_settings: tuple[tuple[object, ...], ...]
    other_arguments: str
    plain_weight: float
    imt_weights: frozenset[tuple[str, float]]


def _computes_motions(oq: OqParam, parent: OqParam) -> bool:
    """A risk job takes its parent's hazard as it is, unless the parent stopped short of it."""
    return oq.job_type == "hazard" or not reaches_ground_motion(parent)


def check_parents_trees(oq: OqParam, stored: Trees) -> None:
    """Refuse a child whose trees are not its parent's. `stored` is empty if that has not run."""
    parent = parameters_of_parent(oq) if stored else parameters_of_unrun_parent(oq)
    if parent is None or not _computes_motions(oq, parent):
        return
    of_parent = stored or own_trees(parent)
    if not of_parent:
        return
    # Only curves follow labels, and a child takes them from its parent if it states none.
    takes_labels = len(of_parent) > 1 and oq.calculation_mode in CURVE_CALCULATORS
    collapsed = parent.collapse_gsim_logic_tree if stored else ()
    own = own_trees(oq, collapsed, inherits_labels=takes_labels)
    if own.keys() - of_parent.keys() or (takes_labels and of_parent.keys() - own.keys()):
        raise _trees_differ_in("the logic trees of site_labels")
    _compare_trees(own, of_parent, is_sampled=bool(parent.number_of_logic_tree_samples))


def _compare_trees(own: Trees, of_parent: Trees, is_sampled: bool) -> None:
    """We go by the parent's region types, since it has kept only those that have sources."""
    for label, own_sets in own.items():
        for trt, parents_gsims in of_parent[label]:
            parents = {_identity(gsim, is_sampled) for gsim in parents_gsims}
            differences = [
                {_identity(gsim, is_sampled) for gsim in gsims} ^ parents
                for own_trt, gsims in own_sets
                if own_trt == trt or "*" in (own_trt, trt)
            ]
            if not differences:
                raise _trees_differ_in(f"the branches for {trt}")
            if all(differences):
                name = min(each.name for each in differences[0])
                raise _trees_differ_in(
                    f"{name}, or in its weight, its arguments or its coeffs_file"
                )


def _trees_differ_in(what: str) -> InputError:
    return InputError(
        f"this job and its parent calculation differ in {what}, and the engine would use the "
        f"parent's: name the same logic tree as the parent did, or {_RUN_ALONE}"
    )


def _identity(gsim: GMPE, is_sampled: bool) -> _BranchIdentity:
    # The weights may have been stored in single precision.
    weights = {imt: round(float(each), 6) for imt, each in weights_of(gsim).items()}
    plain = weights.get("weight", 1.0)
    by_imt = frozenset((imt, weight) for imt, weight in weights.items() if weight != plain)
    return _BranchIdentity(
        name=name_of_branch(gsim),
        our_settings=tuple(plugin.settings() for plugin in plugins_in(gsim)),
        other_arguments=json.dumps(_without_our_arguments(toml.loads(gsim._toml)), sort_keys=True),
        plain_weight=plain,
        imt_weights=frozenset() if is_sampled else by_imt,  # sampling drops them
    )


def _without_our_arguments(written: object, key: str = "") -> object:
    """A GSIM's parsed text without them, and without the folders that storing changes."""
    if isinstance(written, dict):
        if OUR_CLASS_NAMES.match(key):  # keep only its weight, which belongs to an average
            return _without_our_arguments(written.get("weight"))
        return {name: _without_our_arguments(value, name) for name, value in written.items()}
    if isinstance(written, list):
        return [_without_our_arguments(each) for each in written]
    if isinstance(written, str) and key.endswith(("_file", "_table")):
        return os.path.basename(written)
    return float(written) if isinstance(written, int) else written  # 1 and 1.0 are the same


def check_parents_sites(oq: OqParam, sites: SiteCollection, parent: DataStore | None) -> None:
    """Refuse a child whose sites differ from its parent's in anything that it would use."""
    if parent is None or "sitecol" not in parent:
        return
    parents_oq = parent["oqparam"]
    if not _computes_motions(oq, parents_oq):
        return
    changed = _changed_references(oq, sites, parents_oq) or _changed_columns(oq, sites, parent)
    if changed:
        raise InputError(
            f"the sites of this job and of its parent calculation differ in {changed[0]}, and the "
            f"engine would use the parent's: give it the parent's sites, or {_RUN_ALONE}"
        )


def _changed_references(oq: OqParam, sites: SiteCollection, parents_oq: OqParam) -> list[str]:
    """A child with no site model takes its parent's values, and not its own reference_... ones."""
    if "site_model" in oq.inputs:
        return []
    changed = []
    for column in sorted((site.param.keys() & set(oq.req_site_params)) - {"region"}):
        option = site.param[column]  # such as reference_vs30_value
        own, parents = getattr(oq, option, None), getattr(parents_oq, option, None)
        if str(own) in _UNSET or str(own) == str(parents):
            continue
        if "site_model" in parents_oq.inputs:
            differs = isinstance(own, float) and not _are_equal(sites.array[column], own)
        else:
            differs = str(parents) not in _UNSET
        if differs:
            changed.append(column)
    return changed


def _changed_columns(oq: OqParam, sites: SiteCollection, parent: DataStore) -> list[str]:
    """Compare the child's sites with those that the engine will in fact use."""
    if oq.calculation_mode in ("classical", "disaggregation"):
        # These take the parent's sites, by their numbers.
        used = parent["sitecol"].complete.array
        has_assets = "exposure" in oq.inputs or "assetcol" in parent
        numbers = (sites.complete if has_assets else sites).sids.tolist()
        count = len(used) if oq.calculation_mode == "classical" else len(numbers)
        if numbers != used["sids"][:count].tolist():
            return ["number"]
    else:
        # Fields are computed from the whole collection. If assets take up only a part of it, the
        # child's site model has changed only that part.
        used = sites.complete.array
    columns = ["lon", "lat", *oq.req_site_params]
    if getattr(oq, "site_labels", None):
        columns.append("ilabel")
    in_both = set(column_names(sites.array)) & set(column_names(used))
    return [
        name
        for name in columns
        if name in in_both and not _are_equal(sites.array[name], used[name][sites.sids])
    ]


def _are_equal(own: np.ndarray, parents: np.ndarray | float) -> bool:
    if own.dtype.kind == "f":  # one may have been stored in single precision
        return bool(np.allclose(own, parents, rtol=1e-7, atol=1e-5, equal_nan=True))
    return bool((own == parents).all())
