"""On multi-fault sources the engine leaves `repi` and `rhypo` at 0. Fill them in, in our jobs."""

import copy
from collections.abc import Iterable, Iterator

import numpy as np
from openquake.hazardlib import calc, contexts, geo

from ...model.units import Rows
from ...runtime.engine_types import BaseRupture, ContextMaker, SiteCollection
from ...runtime.traits import Trait
from ..jobs.attached import is_in_trifunac_job
from ..jobs.earthquakes import HYPOCENTRE_DISTANCES
from .registry import Original, Patch, Stage, engine_patch


@engine_patch(
    Stage.LIBRARY,
    "repi and rhypo on multi-fault sources",
    needed_by=[Trait.MULTI_FAULT | Trait.CURVES],
    stops_on_error=True,
)
def hypocentral_distances(patch: Patch) -> None:
    """`genctxs` yields a context for each rupture that has a site in reach."""
    get_distances: Original = calc.filters.get_distances

    @patch.wrap(contexts.ContextMaker, "genctxs")
    def genctxs(
        original: Original,
        self: ContextMaker,
        same_mag_rups: Iterable[BaseRupture],
        sites: SiteCollection,
        src_id: int,
    ) -> Iterator[Rows]:
        # `dparam` holds the distances to the sections of a multi-fault source.
        is_multi_fault = is_in_trifunac_job(self) and getattr(self, "dparam", None)
        missing = HYPOCENTRE_DISTANCES & vars(self)["REQUIRES_DISTANCES"] if is_multi_fault else ()
        if not missing:
            return original(self, same_mag_rups, sites, src_id)

        def with_distances() -> Iterator[Rows]:
            for rupture in same_mag_rups:
                for ctx in original(self, [rupture], sites, src_id):
                    sites_in_reach = sites.filter(np.isin(sites.sids, ctx.sids))
                    corrected = _with_true_hypocentre(rupture)
                    for name in missing:
                        ctx[name] = get_distances(corrected, sites_in_reach, name)
                    yield ctx

        return with_distances()


def _with_true_hypocentre(rupture: BaseRupture) -> BaseRupture:
    """The hypocentre is the middle of the section nearest to the middle of the bounding box.

    In a job with few sites the engine draws that box round the nearby sections only, which would
    move the epicentre towards the sites. We draw it round all the rupture's sections.
    """
    sides = np.array([each.get_bounding_box() for each in rupture.surface.surfaces], np.float32)
    lons, lats = sides[:, :2].ravel(), sides[:, 2:].ravel()
    box = geo.utils.get_spherical_bounding_box(lons, lats)
    if np.allclose(box, tuple(rupture.surface.get_bounding_box())):
        return rupture
    corrected, surface = copy.copy(rupture), copy.copy(rupture.surface)
    surface.msparam = surface.msparam.copy()
    for side, degrees in zip(("west", "east", "north", "south"), box, strict=True):
        surface.msparam[side] = degrees
    corrected.hypocenter = surface.get_middle_point()
    return corrected
