"""On multi-fault sources the engine leaves `repi` and `rhypo` at 0. Fill them in, in our jobs."""

import copy
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...traits import Trait
from .context_makers import our_job
from .registry import Patch, Stage, engine_patch


@engine_patch(
    Stage.LIBRARY,
    "repi and rhypo on multi-fault sources",
    needed_by=[Trait.MULTI_FAULT | Trait.CURVES],
    strict=True,
)
def hypocentral_distances(patch: Patch) -> None:
    from openquake.hazardlib import contexts
    from openquake.hazardlib.calc.filters import get_distances
    from openquake.hazardlib.geo.utils import get_spherical_bounding_box

    @patch.wrap(contexts.ContextMaker, "genctxs")
    def generate(original: Any, self: Any, same_mag_rups: Any, sites: Any, src_id: int) -> Any:
        # `dparam` holds the distances to the sections of a multi-fault source.
        is_multi_fault = our_job(self) and getattr(self, "dparam", None)
        missing = is_multi_fault and self.REQUIRES_DISTANCES & {"repi", "rhypo"}
        if not missing:
            return original(self, same_mag_rups, sites, src_id)

        def with_distances() -> Iterator[Any]:
            for rupture in same_mag_rups:
                for ctx in original(self, [rupture], sites, src_id):
                    near = sites.filter(np.isin(sites.sids, ctx.sids))
                    whole = _with_true_hypocentre(rupture, get_spherical_bounding_box)
                    for name in missing:
                        ctx[name] = get_distances(whole, near, name)
                    yield ctx

        return with_distances()


def _with_true_hypocentre(rupture: Any, box_around: Any) -> Any:
    """The hypocentre is the middle of the section nearest to the middle of the bounding box.

    In a job with few sites the engine draws that box round the nearby sections only, which would
    move the epicentre towards the sites.
    """
    boxes = np.array([each.get_bounding_box() for each in rupture.surface.surfaces], np.float32)
    box = box_around(boxes[:, :2].ravel(), boxes[:, 2:].ravel())
    if np.allclose(box, tuple(rupture.surface.get_bounding_box())):
        return rupture
    whole, surface = copy.copy(rupture), copy.copy(rupture.surface)
    surface.msparam = surface.msparam.copy()
    for side, degrees in zip(("west", "east", "north", "south"), box, strict=True):
        surface.msparam[side] = degrees
    whole.hypocenter = surface.get_middle_point()
    return whole
