"""The GSIMs that a job will use: its own, those of its site labels, or its parent's."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from openquake.hazardlib import logictree, nrml

from ...runtime.engine_types import GMPE, Node, OqParam
from ..gsim.branches import (
    OUR_CLASS_NAMES,
    classes_in,
    gsim_from_text,
    table_of,
    text_names_our_class,
)
from .stored_calculations import find_stored_trees, opened_parent

BranchSets = list[tuple[str, list[GMPE]]]  # each region type, or "*" for any, with its GSIMs
Trees = dict[str, BranchSets]  # by site label; a job without labels has only "Default"


def own_trees(oq: OqParam, collapsed: Sequence[str] = (), inherits_labels: bool = False) -> Trees:
    """Those that the job names. A child job may name none. `collapsed` has IDs of branch sets."""
    path = _tree_file(oq)
    if not path:
        if oq.gsim == "[FromFile]":  # the engine's placeholder for no GSIM
            return {}
        return {"Default": [("*", [gsim_from_text(oq.gsim, oq.base_path)])]}
    if inherits_labels or getattr(oq, "site_labels", None):
        trees = logictree.GsimLogicTree.read_dict(path)
    else:
        trees = {"Default": logictree.GsimLogicTree(path)}
    if collapsed and "Default" in trees:
        trees["Default"] = trees["Default"].collapse(collapsed)
    discarded = {trt.strip() for trt in getattr(oq, "discard_trts", "").split(",")}
    return {
        label: [(trt, gsims) for trt, gsims in tree.values.items() if trt not in discarded]
        for label, tree in trees.items()
    }


def parent_trees(oq: OqParam) -> Trees:
    """Empty unless the job has a parent that has run."""
    with opened_parent(oq) as parent:
        if parent is None:
            return {}
        holder, keys = find_stored_trees(parent)
        return {label: list(holder[key].values.items()) for label, key in keys.items()}


def branch_sets_of(trees: Trees) -> BranchSets:
    """Those of all labels, in one list."""
    return [each for branch_sets in trees.values() for each in branch_sets]


def own_branch_sets(oq: OqParam) -> BranchSets:
    return branch_sets_of(own_trees(oq))


def gsims_in(branch_sets: BranchSets) -> list[GMPE]:
    return [gsim for _, gsims in branch_sets for gsim in gsims]


def own_and_parent_gsims(oq: OqParam) -> list[GMPE]:
    return gsims_in(own_branch_sets(oq) + branch_sets_of(parent_trees(oq)))


def site_labels_use_our_classes(oq: OqParam) -> bool:
    """The engine looks only at the first tree of the file while it reads the job."""
    path = _tree_file(oq) if getattr(oq, "site_labels", None) else None
    if not path or not OUR_CLASS_NAMES.search(Path(path).read_text("latin-1")):
        return False
    return any(map(text_names_our_class, _model_nodes(nrml.read(path))))


def parent_uses_our_classes(oq: OqParam) -> bool:
    """Judged by their texts, since some GSIMs are slow to build."""
    with opened_parent(oq) as parent:
        if parent is None:
            return False
        holder, keys = find_stored_trees(parent)
        texts = (text for key in keys.values() for text in holder.getitem(key)["uncertainty"])
        return any(map(text_names_our_class, texts))


def coeffs_files_of(oq: OqParam) -> list[str]:
    """The path of each coeffs_file that the job names, in wrappers and XML attributes too."""
    if path := _tree_file(oq):
        folder, models = os.path.dirname(path), list(_model_nodes(nrml.read(path)))
    else:
        folder, models = oq.base_path, [oq.gsim]
    named = (each.arguments for model in models for each in classes_in(table_of(model)))
    names = (str(each["coeffs_file"]) for each in named if "coeffs_file" in each)
    return [os.path.abspath(os.path.join(folder, name)) for name in names]


def _tree_file(oq: OqParam) -> str | None:
    name = oq.inputs.get("gsim_logic_tree")
    return os.path.join(oq.base_path, name) if name else None


def _model_nodes(node: Node) -> Iterator[Node]:
    if node.tag.endswith("uncertaintyModel"):
        yield node
    for child in node:
        yield from _model_nodes(child)
