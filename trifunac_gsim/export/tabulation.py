"""One branch as a file of the engine's GMPETable, on a grid that is chosen for one job."""

import hashlib
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
from openquake.hazardlib.imt import IMT, SA

from ..model.errors import InputError
from ..model.inputs import MAX_DISTANCE_KM
from ..model.units import Array
from ..openquake.gsim.available_imts import can_be_asked
from ..openquake.gsim.branches import gsim_from_text, name_of_branch
from ..openquake.gsim.imts import name_of
from ..runtime.engine_types import GMPE

# Of the median and of sigma, as shares. The tail of a hazard curve makes an error several times
# larger, and the curves are to be within 0.5%.
AIMED_ERROR, LARGEST_ERROR = 2.5e-5, 5e-4

_NARROWEST_STEP_KM = 0.001  # a model that jumps is followed this closely
_LARGEST_MAGNITUDE = 9.5  # that has been recorded
_ROUNDING = 0.00501  # the engine looks a magnitude up after rounding it to two decimals
_LEAST_LN_MEDIAN = -80.0  # single precision holds it, even on the far side of the Earth


class GsimAtSite(NamedTuple):
    """One of our branches with its site parameters fixed, so that a table can stand for it."""

    gsim: GMPE
    site: Mapping[str, bytes | float]  # the values that it reads, which stand for every site

    @property
    def distance_name(self) -> str:
        """A branch with a fixed intensity reads none, but a table needs one."""
        return str(next(iter(self.gsim.REQUIRES_DISTANCES), "rrup"))

    def rows(self, mag: float, distances_km: Array) -> np.recarray:
        """A context with one magnitude, at these distances."""
        columns = {"mag": mag, self.distance_name: distances_km, **self.site}
        values = np.broadcast_arrays(*columns.values())
        return np.rec.fromarrays(
            values, dtype=[(k, v.dtype) for k, v in zip(columns, values, strict=True)]
        )

    def moments(self, mags: Sequence[float] | Array, distances_km: Array, imts: list[IMT]) -> Array:
        """The median and sigma, by (which of the two, distance, IMT, magnitude)."""
        found = [_computed(self.gsim, self.rows(mag, distances_km), imts) for mag in mags]
        return np.stack(found, axis=-1)


class Coverage(NamedTuple):
    """What one job asks of a model."""

    imts: list[IMT]
    mags: Array
    nearest_km: float
    maximum_distance_km: float

    @property
    def farthest_km(self) -> float:
        """The job's limit is on Rrup, and an epicentre may lie at the far end of a long rupture."""
        # Wells and Coppersmith's (1994) subsurface length, and half as much again.
        length_km = 1.5 * 10 ** (-2.44 + 0.59 * self.mags.max())
        return float(min(self.maximum_distance_km + max(length_km, 100), MAX_DISTANCE_KM - 1))


def _computed(gsim: GMPE, rows: np.recarray, imts: list[IMT]) -> Array:
    mean_ln, sigma, tau, phi = np.zeros((4, len(imts), len(rows)))
    gsim.compute(rows, imts, mean_ln, sigma, tau, phi)
    return np.array([np.exp(np.maximum(mean_ln, _LEAST_LN_MEDIAN)).T, sigma.T])


def write_table(
    model: GsimAtSite, coverage: Coverage, stem: Path, attributes: Mapping[str, object]
) -> Path:
    """Its name ends in a digest, as the engine takes two tables of one name for the same."""
    nodes, evaluated_at = _magnitude_nodes(coverage.mags)
    distances_km = _distance_nodes(model, coverage)
    periods, blocks = _spectral_block(model, coverage.imts, evaluated_at, distances_km)
    for imt in coverage.imts:
        if name_of(imt) != "SA":
            blocks[imt.string] = model.moments(evaluated_at, distances_km, [imt])

    arrays = (nodes, distances_km, np.array(periods), *blocks.values())
    digest = hashlib.sha256(b"".join(each.tobytes() for each in arrays))
    digest.update(model.distance_name.encode())
    path = stem.with_name(f"{stem.name}_{digest.hexdigest()[:10]}.hdf5")
    content = io.BytesIO()  # on a full disk, HDF5 itself may end the process
    with h5py.File(content, "w") as file:
        file.attrs.update(attributes)
        file["Mw"] = nodes
        by_magnitude = np.repeat(distances_km[:, None, None], len(nodes), axis=2)
        file.create_dataset("Distances", data=by_magnitude, compression="gzip")
        file["Distances"].attrs["metric"] = model.distance_name
        for index, group in enumerate(("IMLs", "Total")):
            file[f"{group}/T"] = periods
            for name, block in blocks.items():
                file.create_dataset(
                    f"{group}/{name}", data=block[index], dtype="f4", compression="gzip"
                )
    path.write_bytes(content.getvalue())
    return path


def _spectral_block(
    model: GsimAtSite, imts: list[IMT], mags: Array, distances_km: Array
) -> tuple[list[float], dict[str, Array]]:
    """The table's periods, and `GsimAtSite.moments` at those periods under the name SA.

    Engine 3.23 looks up SA(0.2) in every table, and no engine takes a table of one period. So we
    add that period if we can, and repeat a period that is alone.
    """
    periods = sorted({imt.period for imt in imts if name_of(imt) == "SA"})
    if not periods or can_be_asked(model.gsim, SA(0.2)):
        periods = sorted({*periods, 0.2})
    if can_be_asked(model.gsim, SA(periods[0])):
        block = model.moments(mags, distances_km, [SA(period) for period in periods])
    else:  # it gives only peaks
        block = np.full((2, len(distances_km), 1, len(mags)), np.nan)
    if len(periods) == 1:
        just_above = periods[0] * 1.000001  # too near for a job to ask for a period between them
        return [periods[0], just_above], {"SA": block.repeat(2, axis=2)}
    return periods, {"SA": block}


def _magnitude_nodes(mags: Array) -> tuple[Array, Array]:
    """The nodes, and the magnitude whose values each one holds.

    The engine reads M 5.125 at 5.12 or 5.13, so both of those nodes get the values of 5.125.
    Nodes 0.1 apart go on past the job's own, because beyond the last the engine would clip.
    """
    nudge = 0.0001  # it takes a magnitude that lies halfway to the node on each side
    of_job = np.round(np.r_[mags - nudge, mags + nudge], 2)
    first, last = max(np.floor(mags.min()) - 1, 0), max(mags.max() + 0.2, _LARGEST_MAGNITUDE + 0.01)
    regular = np.arange(first, last, 0.1).round(2)
    nodes = np.unique(np.r_[of_job, regular])
    near = (mags[np.abs(mags - node) < _ROUNDING] for node in nodes)
    held = [
        (x.min() + x.max()) / 2 if x.size else node for node, x in zip(nodes, near, strict=True)
    ]
    return nodes, np.array(held)


def _distance_nodes(model: GsimAtSite, coverage: Coverage) -> Array:
    """Steps are halved until the engine's straight line between two nodes follows the model."""
    nodes = np.geomspace(coverage.nearest_km + 1, coverage.farthest_km + 1, 40) - 1
    nodes[0] = coverage.nearest_km
    while True:
        steps, at_nodes = np.diff(nodes), model.moments(coverage.mags, nodes, coverage.imts)
        is_coarse = np.zeros(len(steps), bool)
        for share in (0.25, 0.5, 0.75):
            line = (1 - share) * at_nodes[:, :-1] + share * at_nodes[:, 1:]
            exact = model.moments(coverage.mags, nodes[:-1] + share * steps, coverage.imts)
            is_coarse |= np.abs(line / exact - 1).max(axis=(0, 2, 3)) > AIMED_ERROR
        is_coarse &= steps > _NARROWEST_STEP_KM
        if not is_coarse.any():
            break
        nodes = np.union1d(nodes, (nodes[:-1] + steps / 2)[is_coarse])
    # Past its last distance a table gives 1e-20, so this one goes on to the far side of the Earth.
    return np.r_[nodes, np.geomspace(nodes[-1], MAX_DISTANCE_KM, 80)[1:-1], MAX_DISTANCE_KM]


def checked_error(path: Path, model: GsimAtSite, coverage: Coverage) -> float:
    """The largest difference between the branch and the engine's own reading of its table."""
    table = gsim_from_text(f'[GMPETable]\ngmpe_table = "{path.name}"', str(path.parent))
    if hasattr(table, "set_tables"):  # before 3.25
        names = [f"{np.round(mag, 2):.2f}" for mag in coverage.mags]
        table.set_tables(names, [imt.string for imt in coverage.imts])
    shares = np.random.default_rng(0).random(500)
    distances_km = coverage.nearest_km + (coverage.farthest_km - coverage.nearest_km) * shares**2
    errors = []
    for mag in coverage.mags:
        rows = model.rows(mag, distances_km)
        ratio = _computed(table, rows, coverage.imts) / _computed(model.gsim, rows, coverage.imts)
        errors.append(np.abs(ratio - 1).max())
    worst = int(np.argmax(errors))
    if errors[worst] <= LARGEST_ERROR:
        return float(errors[worst])
    mag = coverage.mags[worst]
    alike = coverage.mags[np.abs(coverage.mags - mag) < 2 * _ROUNDING]
    cause = "the model is not smooth there: use another ipe or other coefficients"
    if len(alike) > 1:
        cause = (
            f"the engine reads a table at two decimals, and the job has M {alike[0]:g} and "
            f"{alike[-1]:g}: round the magnitudes of the sources to two decimals"
        )
    raise InputError(
        f"a table would be {errors[worst]:.2%} from {name_of_branch(model.gsim)} at M {mag:g}, "
        f"because {cause}"
    )
