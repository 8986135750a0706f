"""Means and sigmas in our jobs: ask each branch only for what it gives, and in a form it knows."""

import copy
from typing import Any

import numpy as np
from openquake.hazardlib import contexts

from ...model.units import conversion
from ..branches import plugin_of, weights_of
from ..checks.job_inputs import other_site_class_readers, shared_site_class
from ..imts import as_acceleration
from ..routing import imt_to_ask, is_left_blank
from .context_makers import our_job
from .registry import Stage, patch, wrap

# Mean, sigma, tau and phi of an IMT that a branch of weight 0 lacks: no motion at all.
_BLANK = np.array([-100.0, 1.0, 0.6, 0.8])[:, None]


@patch(Stage.LIBRARY)
def routed_imts() -> None:
    """branches of weight 0, and PSV(T) under site terms"""

    @wrap(contexts.ContextMaker, "get_4MN", "self", "ctxs", "gsim")
    def compute(original: Any, self: Any, ctxs: Any, gsim: Any) -> Any:
        if not our_job(self) or (plugin_of(gsim) and 0 not in weights_of(gsim).values()):
            return original(self, ctxs, gsim)
        _refuse_our_site_classes(ctxs, gsim)
        asked = [None if is_left_blank(gsim, imt) else imt_to_ask(gsim, imt) for imt in self.imts]
        if asked == list(self.imts):
            return original(self, ctxs, gsim)
        narrowed = copy.copy(self)
        narrowed.imts = tuple(dict.fromkeys(filter(None, asked)))
        found = original(narrowed, ctxs, gsim) if narrowed.imts else np.empty(0)
        moments = np.empty((4, len(asked), sum(map(len, ctxs))))
        for m, (imt, stand_in) in enumerate(zip(self.imts, asked, strict=True)):
            moments[:, m] = found[:, narrowed.imts.index(stand_in)] if stand_in else _BLANK
            if stand_in and stand_in != imt:
                moments[0, m] -= np.log(conversion("PSA", imt.period))
        return moments


def _refuse_our_site_classes(ctxs: Any, gsim: Any) -> None:
    """A column left with our digits would pass for rock. Lanzano's clusters count from 1."""
    if "siteclass" in gsim.REQUIRES_SITES_PARAMETERS:
        for other in other_site_class_readers(gsim):
            digits = [b"0"] if other.endswith("Cluster") else [b"0", b"1", b"2"]
            if any(np.isin(ctx["siteclass"], digits).any() for ctx in ctxs):
                raise shared_site_class(other)


@patch(Stage.LIBRARY)
def geometric_mean() -> None:
    """horiz_comp_to_geom_mean for PSV(T) and SV(T)"""

    # From 3.25 the engine picks the conversion by the IMT's name, and has none for ours.
    @wrap(contexts.ContextMaker, "horiz_comp_to_geom_mean", "self", "mean_stds", "gsim")
    def convert(original: Any, self: Any, mean_stds: Any, gsim: Any) -> Any:
        if our_job(self) and self.conv[gsim]:
            factors = gsim.DEFINED_FOR_INTENSITY_MEASURE_COMPONENT.apply_conversion
            self = copy.copy(self)
            self.conv = {gsim: {imt: factors(as_acceleration(imt)) for imt in self.imts}}
        return original(self, mean_stds, gsim)
