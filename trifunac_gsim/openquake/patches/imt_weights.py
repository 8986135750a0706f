"""Weights by IMT, which let a branch stay out of an IMT that it does not give."""

import copy
from collections.abc import Collection
from itertools import chain

from openquake.hazardlib import gsim_lt, logictree
from openquake.hazardlib.imt import from_string

from ...runtime.engine_types import FullLogicTree, GsimLogicTree
from ...runtime.traits import Trait
from ..gsim.available_imts import is_skipped
from ..gsim.branches import uses_our_classes
from .registry import Original, Patch, Stage, engine_patch


@engine_patch(
    Stage.LIBRARY, "weights by IMT in one region type only", needed_by=[Trait.IMT_WEIGHTS]
)
def plain_weights(patch: Patch) -> None:
    """A branch with no weight for an IMT keeps its plain weight, in our jobs.

    The engine takes it as 1 when another region type has weights for that IMT. So following our
    advice in one set of branches would weigh the branches of every other set alike.
    """

    @patch.wrap(logictree.FullLogicTree, "init")
    def init(original: Original, self: FullLogicTree) -> object:
        branches = self.gsim_lt.branches
        written = [branch.weight.dic for branch in branches]
        keys = set().union(*written)  # "weight", and any IMTs
        if len(keys) < 2 or not uses_our_classes(*(branch.gsim for branch in branches)):
            return original(self)
        for branch in branches:  # indexing a weight falls back on the plain one
            branch.weight.dic = {key: branch.weight[key] for key in keys}
        try:
            return original(self)
        finally:
            for branch, weights in zip(branches, written, strict=True):
                branch.weight.dic = weights


@engine_patch(Stage.LIBRARY, "periods beyond a branch of weight 0", needed_by=[Trait.IMT_WEIGHTS])
def unweighted_periods(patch: Patch) -> None:
    """The engine refuses a period beyond a GSIM's table, even where its weight is 0."""

    @patch.wrap(gsim_lt.GsimLogicTree, "check_imts")
    def check_imts(original: Original, self: GsimLogicTree, imts: Collection[str]) -> None:
        gsims = list(chain(*self.values.values()))
        if not uses_our_classes(*gsims):
            original(self, imts)
            return
        for gsim in gsims:
            if not uses_our_classes(gsim):  # `checks/coverage.py` checks ours, and gives advice
                tree_of_one = copy.copy(self)
                vars(tree_of_one)["values"] = {"": [gsim]}
                original(tree_of_one, [m for m in imts if not is_skipped(gsim, from_string(m))])
