"""On multi-fault sources the engine leaves `repi` and `rhypo` at 0. Fill them in, in our jobs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from openquake.hazardlib import contexts
from openquake.hazardlib.calc.filters import get_distances

from .context_makers import our_job
from .registry import Stage, patch, wrap


@patch(Stage.LIBRARY)
def hypocentral_distances() -> None:
    """repi and rhypo on multi-fault sources"""

    @wrap(contexts.ContextMaker, "genctxs", "self", "same_mag_rups", "sites", "src_id")
    def generate(original: Any, self: Any, same_mag_rups: Any, sites: Any, src_id: int) -> Any:
        missing = self.REQUIRES_DISTANCES & {"repi", "rhypo"}
        # `dparam` holds the distances to the sections of a multi-fault source.
        if not (our_job(self) and missing and getattr(self, "dparam", None)):
            return original(self, same_mag_rups, sites, src_id)

        def with_distances() -> Iterator[Any]:
            for rupture in same_mag_rups:
                for ctx in original(self, [rupture], sites, src_id):
                    near = sites.filter(np.isin(sites.sids, ctx.sids))
                    for name in missing:
                        ctx[name] = get_distances(rupture, near, name)
                    yield ctx

        return with_distances()
