"""Build a branch that holds one of our classes: from its text, and anew from a built one."""

from collections.abc import Sequence
from itertools import chain

import toml
from openquake.hazardlib import gsim_lt, valid

from ...runtime.engine_types import GMPE, GsimLogicTree, GsimTable, Node
from ...runtime.traits import Trait
from ..checks.wrappers import check_before_building
from ..gsim.branches import (
    all_wrappings,
    gsim_from_text,
    modifier_orders,
    text_names_our_class,
    text_of,
    uses_our_classes,
    weights_of,
)
from ..gsim.table_paths import looking_in, reusing_tables_of
from ..jobs import attached
from ..jobs.attached import is_in_trifunac_job
from ..support import UNDECLARED_INPUTS
from .registry import Original, Patch, Stage, engine_patch
from .stored_tables import with_relative_paths

# From 3.25 the engine writes the text of these anew, and leaves out their weights.
_LOSE_THEIR_TEXT = ("AvgGMPE", "AvgPoeGMPE", "mixture_model")


@engine_patch(
    Stage.IMPORT,
    "the paths of coeffs_file, and the inputs of wrappers",
    needed_by=[Trait.COEFFS_FILE, Trait.WRAPPERS],
)
def branch_loading(patch: Patch) -> None:
    """The engine builds every GSIM of a job through `valid.gsim`."""

    @patch.wrap(valid, "gsim")
    def build(original: Original, value: str | Node, basedir: str = "") -> GMPE:
        with looking_in(str(basedir)):
            if not text_names_our_class(value):
                return original(value, basedir)
            text = with_relative_paths(valid.to_toml(value), basedir)
            for name, arguments in toml.loads(text).items():
                check_before_building(name, arguments)
            gsim = original(text, basedir)
        # The calculation stores this text, and whatever reads it later builds the GSIM from that.
        written = toml.loads(text)
        for wrapping in all_wrappings(gsim):
            if wrapping.name in _LOSE_THEIR_TEXT or _is_reordered(gsim, written):
                gsim._toml = text_of(written)
            for attribute, names in UNDECLARED_INPUTS.get(wrapping.name, {}).items():
                setattr(gsim, attribute, frozenset(getattr(gsim, attribute)) | names)
        return gsim


def _is_reordered(gsim: GMPE, written: GsimTable) -> bool:
    has_several = any(len(order) > 1 for order in modifier_orders(written))
    return has_several and modifier_orders(toml.loads(gsim._toml)) != modifier_orders(written)


@engine_patch(
    Stage.LIBRARY, "with_betw_ratio and collapsed logic trees", needed_by=[Trait.REBUILT_BRANCHES]
)
def rebuilt_branches(patch: Patch) -> None:
    """For both, the engine builds new GSIMs from the texts of the old ones."""

    @patch.wrap(valid, "modified_gsim")
    def modified_gsim(original: Original, gmpe: GMPE, **modifiers: object) -> GMPE:
        if uses_our_classes(gmpe):
            # The engine would edit the text, which breaks tables and lists among the arguments.
            text = text_of({"ModifiableGMPE": {"gmpe": toml.loads(gmpe._toml), **modifiers}})
            with reusing_tables_of([gmpe]):
                modified = gsim_from_text(text)
        else:
            modified = original(gmpe, **modifiers)
        if uses_our_classes(gmpe) or is_in_trifunac_job(gmpe):
            for name in vars(gmpe).keys() & {"weight", attached.JOB_MARK.name}:
                setattr(modified, name, getattr(gmpe, name))
        return modified

    @patch.wrap(gsim_lt.GsimLogicTree, "collapse")
    def collapse(
        original: Original, self: GsimLogicTree, branchset_ids: Sequence[str]
    ) -> GsimLogicTree:
        weights = {trt: list(map(weights_of, gsims)) for trt, gsims in self.values.items()}
        with reusing_tables_of(chain(*self.values.values())):
            collapsed = original(self, branchset_ids)
        if uses_our_classes(*chain(*collapsed.values.values())):
            for trt, gsims in collapsed.values.items():
                if len(gsims) < len(weights[trt]):  # the engine has kept the plain weights only
                    attached.COLLAPSED_WEIGHTS.set(gsims[0], weights[trt])
        return collapsed
