"""Probabilities of exceedance for `distribution = "rayleigh"`, from tables against z.

z is the level's distance from the mean in standard deviations, so one table serves every
rupture and site of an IMT.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from ...model.ordinates import Ordinates
from ...model.rayleigh import RayleighPeaks, blended_sf
from ...model.units import Array
from ..branches import weights_of
from ..routing import is_left_blank
from . import kernels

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
        from scipy.ndimage import map_coordinates

        rows = normal_share * SHARE_STEPS
        needed = np.arange(int(rows.min()), int(np.ceil(rows.max())) + 1)
        for row in needed[~self.ready[needed]]:
            sf = blended_sf(self.z, self.n, row / SHARE_STEPS)
            self.ln_sf[row], self.ready[row] = np.log(np.maximum(sf, 1e-300)), True
        columns = (np.clip(z, Z_MIN, Z_MAX) - Z_MIN) / BLENDED_Z_STEP
        where = np.broadcast_arrays(rows[:, None], columns)
        return np.asarray(np.exp(map_coordinates(self.ln_sf, where, order=1, mode="nearest")))


_blended_table = lru_cache(maxsize=128)(_BlendedTable)


def _look_up(shapes: Array, mean_std: Array, ln_levels: Array, phi_b: float, out: Any) -> None:
    tables = _tables(tuple(shapes.tolist()), phi_b)
    direct = out.flags.c_contiguous and out.dtype == np.float32
    poes = out if direct else np.empty(out.shape, np.float32)
    moments, levels = np.ascontiguousarray(mean_std, float), np.ascontiguousarray(ln_levels, float)
    kernels.look_up_sf(moments, levels, tables, Z_MIN, Z_STEP, poes)
    if not direct:
        out[:] = poes


def _look_up_blended(
    ordinates: Ordinates, mean_std: Array, ln_levels: Array, phi_b: float, out: Any
) -> None:
    mean, sigma = mean_std
    normal_share = np.sqrt(np.clip(1 - (ordinates.sigma[:, None] / sigma) ** 2, 0, 1))
    for m, poes in enumerate(np.split(out, len(ln_levels), axis=1)):
        z = (ln_levels[m] - mean[m, :, None]) / sigma[m, :, None]
        poes[:] = _truncated(_blended_table(ordinates.n[m]).sf(z, normal_share[m]), phi_b)


def _fill(
    plugin: Any, imts: Any, mean_std: Array, ln_levels: Array, phi_b: float, out: Any
) -> None:
    ordinates, _ = plugin.at(imts)
    if plugin.ipe is None:
        _look_up(ordinates.n, mean_std, ln_levels, phi_b, out)
    elif len(out):
        _look_up_blended(ordinates, mean_std, ln_levels, phi_b, out)


def set_exact_poes(gsim: Any, mean_std: Array, cmaker: Any, out: Any) -> None:
    """Do the work of the engine's `set_poes`; `out` has the shape (rows, IMTs × levels)."""
    imts, ln_levels, phi_b = cmaker.imts, cmaker.loglevels.array, float(cmaker.phi_b)
    if 0 not in weights_of(gsim).values():
        _fill(gsim.plugin, imts, mean_std, ln_levels, phi_b, out)
        return
    for m, poes in enumerate(np.split(out, len(imts), axis=1)):
        if weights_of(gsim).get(imts[m].string) == 0 or is_left_blank(gsim, imts[m]):
            poes[:] = 0
        else:
            _fill(gsim.plugin, [imts[m]], mean_std[:, [m]], ln_levels[[m]], phi_b, poes)
