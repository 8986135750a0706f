"""The loops that a hazard calculation spends its time in."""

from typing import Any

import numpy as np
from numba import float32, float64

from ..model.equations import log10_a0, magnitude_term
from ..model.inputs import MAX_DISTANCE_KM, MAX_MAGNITUDE
from ..model.ordinates import ATTENUATION, COMPONENT, CONSTANT, DISTANCE, SITE, Ordinates
from ..model.units import Array
from .compiler import kernel, reads, writes

_BLOCK = 512  # rows whose working arrays stay in the processor's first cache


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


@kernel(reads(2), reads(2), reads(1), reads(1), reads(1), reads(2), writes(2), writes(2))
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


@kernel(reads(3), reads(2), reads(3, float32), float64, float64, writes(2, float32))
def look_up_sf(
    mean_std: Array, ln_levels: Array, tables: Any, z_min: float, z_step: float, out: Any
) -> None:
    """Fill `out` (rows, IMTs × levels) from a table for each IMT of (value, rise) against z."""
    imts, levels = ln_levels.shape
    last = np.float32(tables.shape[1] - 1)
    below, beyond = np.empty(levels, np.int32), np.empty(levels, np.float32)
    for m in range(imts):
        table, ln_level, first = tables[m], ln_levels[m], np.uint64(m * levels)
        for i in range(out.shape[0]):
            scale = 1 / (mean_std[1, m, i] * z_step)
            shift = -mean_std[0, m, i] * scale - z_min / z_step
            # Apart from the lookups, this loop runs on the processor's vector units.
            for level in range(levels):
                position = np.float32(ln_level[level] * scale + shift)
                position = position if position > 0 else np.float32(0)
                position = position if position < last else last
                below[level] = np.int32(position)
                beyond[level] = position - np.float32(below[level])
            for level in range(levels):
                at = np.uint32(below[level])
                out[i, first + np.uint64(level)] = table[at, 0] + beyond[level] * table[at, 1]
