"""The loops that a hazard calculation spends its time in."""

from functools import cache
from typing import Any

import numpy as np
from numba import float32, float64

from ...model.inputs import MAX_DISTANCE_KM, MAX_MAGNITUDE
from ...model.trifunac_anderson import log10_a0, magnitude_term, table_1
from ...model.units import LN10, Array
from .compiler import kernel, reads, writes

BLOCK = 512  # rows whose working arrays stay in the processor's first cache
GRID_STEP_KM = 5.0


@cache
def attenuation_grid() -> Array:
    """ln A0 every 5 km. All the rows of Table I fall on that grid, so a lookup needs no search."""
    return np.asarray(LN10 * log10_a0(np.arange(0, table_1()[0][-1] + 1, GRID_STEP_KM)))


@kernel(reads(2), reads(2), reads(1), reads(1), reads(1), reads(2), writes(2), writes(2))
def sum_terms(
    linear: Array,
    weights: Array,
    b: Array,
    f: Array,
    grid: Array,
    terms: Array,
    work: Array,
    mean: Array,
) -> bool:
    """The mean by equation (1), for `MeanByMagnitude`. False if an input is out of range."""
    attenuation, growth = work[0], work[1]
    for start in range(0, terms.shape[1], BLOCK):
        stop = start + BLOCK
        mag, repi = terms[0, start:stop], terms[1, start:stop]
        s, v = terms[2, start:stop], terms[3, start:stop]
        for i in range(len(mag)):
            if not (0 <= mag[i] <= MAX_MAGNITUDE and 0 <= repi[i] <= MAX_DISTANCE_KM):
                return False
            position = repi[i] / GRID_STEP_KM
            row = np.int64(min(position, len(grid) - 2))
            attenuation[i] = grid[row] + (position - row) * (grid[row + 1] - grid[row])
        for m in range(len(linear)):
            out = mean[m, start:stop]
            constant, per_km, per_s, per_v = linear[m, 0], linear[m, 1], linear[m, 2], linear[m, 3]
            for i in range(len(mag)):
                out[i] = constant + per_s * s[i] + per_v * v[i] + per_km * repi[i] + attenuation[i]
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
