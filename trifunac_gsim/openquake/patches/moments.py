"""Means and sigmas in our jobs: ask each branch only for what it gives, and in a form it knows."""

import copy
from collections.abc import Sequence

import numpy as np
from openquake.hazardlib import contexts

from ...model.units import Array, Rows, conversion
from ...runtime.engine_types import GMPE, ContextMaker
from ...runtime.traits import Trait
from ..checks.written_inputs import other_site_class_readers, shared_site_class_error
from ..gsim.available_imts import imt_to_ask, is_skipped
from ..gsim.branches import has_any_zero_weight, plugin_of, uses_our_classes
from ..gsim.imts import as_acceleration, is_velocity
from ..jobs.attached import is_in_trifunac_job
from .registry import Original, Patch, Stage, engine_patch

# The mean, sigma, tau and phi of an IMT that is skipped. exp(-100) is no motion at all, and the
# three sigmas only have to agree with each other.
_NO_MOTION = np.array([-100.0, 1.0, 0.6, 0.8])[:, None]


@engine_patch(
    Stage.LIBRARY,
    "branches of weight 0, and PSV(T) under site terms",
    needed_by=[Trait.IMT_WEIGHTS, Trait.VELOCITY | Trait.WRAPPERS],
    stops_on_error=True,
)
def imts_asked(patch: Patch) -> None:
    """`get_4MN` calls a GSIM's `compute`. It returns 4 moments, by M IMTs and N rows."""

    @patch.wrap(contexts.ContextMaker, "get_4MN")
    def get_moments(
        original: Original, self: ContextMaker, ctxs: Sequence[Rows], gsim: GMPE
    ) -> Array:
        if not is_in_trifunac_job(self):
            return original(self, ctxs, gsim)
        if not plugin_of(gsim):
            _refuse_our_site_classes(ctxs, gsim)
        wraps_our_class = not plugin_of(gsim) and uses_our_classes(gsim)
        if not (wraps_our_class or has_any_zero_weight(gsim)):
            return original(self, ctxs, gsim)
        asked = [None if is_skipped(gsim, imt) else imt_to_ask(gsim, imt) for imt in self.imts]
        if asked == list(self.imts):
            return original(self, ctxs, gsim)

        narrowed = copy.copy(self)
        narrowed.imts = tuple(dict.fromkeys(filter(None, asked)))
        computed = original(narrowed, ctxs, gsim) if narrowed.imts else np.empty(0)
        moments = np.empty((4, len(asked), sum(map(len, ctxs))))
        for m, (imt, asked_imt) in enumerate(zip(self.imts, asked, strict=True)):
            if asked_imt is None:
                moments[:, m] = _NO_MOTION
                continue
            moments[:, m] = computed[:, narrowed.imts.index(asked_imt)]
            if asked_imt != imt:  # from the pseudo-acceleration back to PSV
                moments[0, m] -= np.log(conversion("PSA", imt.period))
        return moments


def _refuse_our_site_classes(ctxs: Sequence[Rows], gsim: GMPE) -> None:
    """Another GSIM that reads letters from siteclass would take our digits for rock."""
    if "siteclass" in gsim.REQUIRES_SITES_PARAMETERS:
        for other in other_site_class_readers(gsim):
            # Lanzano's clusters are digits too, and count from 1.
            digits = [b"0"] if other.endswith("Cluster") else [b"0", b"1", b"2"]
            if any(np.isin(ctx["siteclass"], digits).any() for ctx in ctxs):
                raise shared_site_class_error(other)


@engine_patch(
    Stage.LIBRARY,
    "the conversion of PSV(T) and SV(T) to another component",
    needed_by=[Trait.VELOCITY | Trait.CONVERSION],
    stops_on_error=True,
)
def geometric_mean(patch: Patch) -> None:
    """From 3.25 the engine picks the conversion by the IMT's name, and has none for ours.

    So we let it pick for SA at the same periods, and need not know what it picks.
    """

    @patch.wrap(contexts.ContextMaker, "set_imts_conv")
    def set_imts_conv(original: Original, self: ContextMaker) -> None:
        original(self)
        if not (any(map(is_velocity, self.imtls)) and self.conv):
            return
        in_g = copy.copy(self)
        in_g.imtls = {as_acceleration(imt).string: [1.0] for imt in self.imts}
        original(in_g)
        for gsim, by_imt in in_g.conv.items():
            if by_imt:
                self.conv[gsim] = by_imt | {imt: by_imt[as_acceleration(imt)] for imt in self.imts}
