"""The loops that a hazard calculation spends its time in, compiled on first use.

They are not cached on disk: pip would leave the cache behind on uninstalling.
"""

from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable

from ..model.equations import log10_a0, magnitude_limits, magnitude_term
from ..model.inputs import MAX_DISTANCE_KM, MAX_MAGNITUDE
from ..model.ordinates import ATTENUATION, COMPONENT, CONSTANT, DISTANCE, SITE, Ordinates
from ..model.units import Array

_BLOCK = 512  # rows whose working arrays stay in the processor's first cache

_compiled = numba.njit(error_model="numpy")
for _equation in (log10_a0, magnitude_limits, magnitude_term):
    register_jitable(error_model="numpy")(_equation)


def mean_by_magnitude(
    ordinates: Ordinates, table: Array, mag: Array, repi_km: Array, s: Any, v: Any, mean: Array
) -> bool:
    """`Ordinates.mean_by_magnitude` without the ratio term. False if an input is out of range."""
    terms = np.empty((4, len(mag)))
    terms[0], terms[1], terms[2], terms[3] = mag, repi_km, s, v
    out = mean if mean.flags.c_contiguous and mean.dtype == float else np.empty(mean.shape)
    work = np.empty((2, _BLOCK))
    constants = (ordinates.linear, ordinates.magnitude_weights, ordinates.b, ordinates.f)
    in_range = _sum_terms(*constants, table, terms, work, out)
    if out is not mean:
        mean[:] = out
    return bool(in_range)


@_compiled
def _sum_terms(
    linear: Array,
    weights: Array,
    b: Array,
    f: Array,
    table: Array,
    terms: Array,
    work: Array,
    mean: Array,
) -> bool:
    attenuation, growth = work[0], work[1]
    for start in range(0, terms.shape[1], _BLOCK):
        stop = start + _BLOCK
        mag, repi = terms[0, start:stop], terms[1, start:stop]
        s, v = terms[2, start:stop], terms[3, start:stop]
        for i in range(len(mag)):
            if not (0 <= mag[i] <= MAX_MAGNITUDE and 0 <= repi[i] <= MAX_DISTANCE_KM):
                return False
            attenuation[i] = log10_a0(repi[i], table)
        for m in range(len(linear)):
            out, c = mean[m, start:stop], linear[m]
            c_0, c_s, c_v, c_r, c_a = (
                c[CONSTANT],
                c[SITE],
                c[COMPONENT],
                c[DISTANCE],
                c[ATTENUATION],
            )
            for i in range(len(mag)):
                out[i] = c_0 + c_s * s[i] + c_v * v[i] + c_r * repi[i] + c_a * attenuation[i]
        for cell in range(len(b)):
            cell_b, cell_f = b[cell], f[cell]
            for i in range(len(mag)):
                growth[i] = magnitude_term(mag[i], cell_b, cell_f)
            for m in range(len(linear)):
                out, weight = mean[m, start:stop], weights[m, cell]
                if weight != 0:
                    for i in range(len(mag)):
                        out[i] += weight * growth[i]
    return True


@_compiled
def look_up_sf(
    mean_std: Array, ln_levels: Array, tables: Any, z_min: float, z_step: float, out: Any
) -> None:
    """Fill `out` (rows, IMTs × levels) from a table for each IMT of (value, rise) against z."""
    imts, levels = ln_levels.shape
    last = tables.shape[1] - 1.0
    for i in range(out.shape[0]):
        for m in range(imts):
            scale = 1 / (mean_std[1, m, i] * z_step)
            shift = -mean_std[0, m, i] * scale - z_min / z_step
            row = out[i, m * levels :]
            for level in range(levels):
                position = min(last, max(0.0, ln_levels[m, level] * scale + shift))
                below = np.uint32(position)
                row[level] = tables[m, below, 0] + (position - below) * tables[m, below, 1]
