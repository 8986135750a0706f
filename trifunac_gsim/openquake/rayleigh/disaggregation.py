"""Disaggregation by equation (3). Epsilon is that of the normal with the same probability.

In the engine's arithmetic a level enters only as ε = (ln level - mean) / sigma. So we move the
mean until that gives the right ε. The move differs from level to level, and the engine takes one
mean for each IMT, so each level is passed as an IMT of its own.
"""

import numpy as np

from ...model.units import Array, Rows
from ...runtime.engine_types import ContextMaker
from ...runtime.traits import Trait
from ..gsim.available_imts import is_skipped
from ..jobs.attached import is_in_trifunac_job
from ..patches.registry import Original, Patch, Stage, engine_patch
from .distribution import distribution_of, rayleigh_plugin_of


@engine_patch(
    Stage.RAYLEIGH,
    "the Rayleigh distribution in disaggregation",
    needed_by=[Trait.RAYLEIGH | Trait.DISAGGREGATION],
    stops_on_error=True,
)
def rayleigh_disaggregation(patch: Patch) -> None:
    """`mea` and `std` are by (GSIM g, IMT, rupture), and `iml2` is ln level by (IMT, level)."""
    from openquake.hazardlib.calc import disagg  # hazardlib does not load it by itself

    @patch.wrap(disagg, "_disaggregate")
    def disaggregate(
        original: Original,
        ctx: Rows,
        mea: Array,
        std: Array,
        cmaker: ContextMaker,
        g: int,
        iml2: Array,
    ) -> Array:
        if not (is_in_trifunac_job(cmaker) and rayleigh_plugin_of(list(cmaker.gsims)[g])):
            return original(ctx, mea, std, cmaker, g, iml2)
        gsim = list(cmaker.gsims)[g]
        imt_count, level_count = iml2.shape
        # These two are by (IMT, level, rupture).
        means = np.repeat(mea[g, :imt_count, None], level_count, axis=1)
        sigmas = np.repeat(std[g, :imt_count, None], level_count, axis=1)
        for m, imt in enumerate(cmaker.imts[:imt_count]):
            if not is_skipped(gsim, imt):
                ln_levels = iml2[m, :, None]
                z = (ln_levels - means[m]) / sigmas[m]
                epsilon = distribution_of(gsim, cmaker, [imt], ctx, std[g, [m]]).to_epsilon(z.T).T
                means[m] = ln_levels - sigmas[m] * epsilon
        shape = (1, imt_count * level_count, -1)  # one GSIM, with an IMT for each level
        shares = original(
            ctx, means.reshape(shape), sigmas.reshape(shape), cmaker, 0, iml2.reshape(-1, 1)
        )
        return shares.reshape(*shares.shape[:-2], imt_count, level_count)
