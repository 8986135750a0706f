"""Probabilities of exceedance for `distribution = "rayleigh"`, from tables against z.

z is the level's distance from the mean in standard deviations, so one table serves every
rupture and site of an IMT.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.ndimage import map_coordinates

from ..model.distribution import RayleighPeaks, blended_sf
from ..model.units import Array
from . import kernels
from .plugin import has_zero_weight

# Beyond these limits the probability is within 1e-8 of 1, or under 1e-18.
Z_MIN, Z_MAX = -14.0, 9.0
Z_STEP = 1 / 512
BLENDED_Z_STEP = 1 / 64  # these tables hold logarithms, which are far smoother
SHARE_STEPS = 256


def _grid(step: float) -> Array:
    return np.arange(Z_MIN, Z_MAX + step / 2, step)


def _truncated(sf: Array, phi_b: float) -> Array:
    """Remove Φ(-n) from each tail and renormalise; the engine passes Φ(n)."""
    return np.asarray(np.clip((sf - (1 - phi_b)) / max(2 * phi_b - 1, 1e-300), 0, 1))


@lru_cache(maxsize=32)
def _tables(shapes: tuple[float, ...], phi_b: float) -> Any:
    sf = _truncated(np.array([RayleighPeaks(n).sf(_grid(Z_STEP)) for n in shapes]), phi_b)
    sf[:, -1] = 0
    return np.stack([sf, np.diff(sf, append=0)], axis=-1).astype(np.float32)


class _BlendedTable:
    """ln sf against z and the IPE's share of sigma. A row is computed when first needed."""

    def __init__(self, n: float) -> None:
        self.n = n
        self.z = _grid(BLENDED_Z_STEP)
        self.ln_sf = np.zeros((SHARE_STEPS + 1, len(self.z)))
        self.ready = np.zeros(SHARE_STEPS + 1, bool)

    def sf(self, z: Array, normal_share: Array) -> Array:
        rows = normal_share * SHARE_STEPS
        needed = np.arange(int(rows.min()), int(np.ceil(rows.max())) + 1)
        for row in needed[~self.ready[needed]]:
            sf = blended_sf(self.z, self.n, row / SHARE_STEPS)
            self.ln_sf[row], self.ready[row] = np.log(np.maximum(sf, 1e-300)), True
        columns = (np.clip(z, Z_MIN, Z_MAX) - Z_MIN) / BLENDED_Z_STEP
        where = np.broadcast_arrays(rows[:, None], columns)
        return np.asarray(np.exp(map_coordinates(self.ln_sf, where, order=1, mode="nearest")))


_blended_table = lru_cache(maxsize=128)(_BlendedTable)


def set_exact_poes(gsim: Any, mean_std: Array, cmaker: Any, out: Any) -> None:
    """Do the work of the engine's `set_poes`; `out` has the shape (rows, IMTs × levels)."""
    plugin, imts, ln_levels = gsim.plugin, cmaker.imts, cmaker.loglevels.array
    wanted = plugin.wanted(gsim, imts)
    shapes, own_sigma = np.ones((2, len(imts)))
    if wanted:
        ordinates = plugin.ordinates([imts[index] for index in wanted])
        shapes[wanted], own_sigma[wanted] = ordinates.n, ordinates.sigma
    count = ln_levels.shape[1]
    if plugin.ipe is None:
        tables = _tables(tuple(shapes.tolist()), float(cmaker.phi_b))
        contiguous = out if out.flags.c_contiguous else np.empty(out.shape, out.dtype)
        moments = np.ascontiguousarray(mean_std)
        kernels.look_up_sf(moments, ln_levels, tables, Z_MIN, Z_STEP, contiguous)
        if contiguous is not out:
            out[:] = contiguous
    elif len(out):
        for m in wanted:
            mean, sigma = mean_std[:, m]
            normal_share = np.sqrt(np.clip(1 - (own_sigma[m] / sigma) ** 2, 0, 1))
            z = (ln_levels[m] - mean[:, None]) / sigma[:, None]
            sf = _blended_table(shapes[m]).sf(z, normal_share)
            out[:, m * count : (m + 1) * count] = _truncated(sf, cmaker.phi_b)
    for m, imt in enumerate(imts):
        if has_zero_weight(gsim, imt.string):
            out[:, m * count : (m + 1) * count] = 0
