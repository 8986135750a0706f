"""How often each rupture exceeds a level, from the ruptures that the engine stores for few sites.

The probabilities come from the engine's own code, so they are those of the curves.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from openquake.baselib.general import DictArray
from openquake.hazardlib import contexts
from openquake.hazardlib.site import site_param_dt

from ...model.units import Array, Rows, column_names
from ...openquake.gsim.branches import averages_probabilities, weights_of
from ...openquake.jobs.features import samples_events
from ...openquake.jobs.stored_calculations import first_holder_of
from ...runtime.engine_types import GMPE, ContextMaker, DataStore
from ...runtime.installation import is_engine
from ...runtime.private_engine import cause_of
from .calculation import Calculation
from .curves import Site

_ROWS_AT_ONCE = 20_000


class NoRuptures(Exception):
    """Its message says why this calculation's ruptures cannot be used."""


class Exceedances(NamedTuple):
    """What one GSIM gives for some ruptures. Arrays are by (rupture, level, IMT)."""

    gsim: GMPE
    weights: Array  # of all its paths through the logic tree, by IMT
    rates: Array  # a year; `batches` gives them without that weight
    z: Array  # how many sigmas the level lies above the mean


class Batch(NamedTuple):
    """Some ruptures of one group of sources, at one site."""

    site: int  # its index among those that were asked for
    region_type: str
    rows: Rows
    by_gsim: list[Exceedances]


def batches(
    calculation: Calculation, sites: Sequence[Site], imts: Sequence[str], levels: Array
) -> Iterator[Batch]:
    """`levels` is by (level, IMT, site)."""
    _check_has_usable_ruptures(calculation)
    try:
        by_label = []  # for each site label, the ContextMaker of each group of sources
        for tree in calculation.full_trees():
            of_label = [] if is_engine("3.23") else [tree.init()]  # that engine has no labels
            cmakers = contexts.read_cmakers(calculation.dstore, *of_label)
            by_label.append(cmakers.to_array() if hasattr(cmakers, "to_array") else cmakers)
        years = calculation.oq.investigation_time
        for rows in _stored_ruptures(calculation.dstore):
            for index, site in enumerate(sites):
                at_site = rows[rows["sids"] == site.row]
                for group in np.unique(at_site["grp_id"]):
                    ruptures = at_site[at_site["grp_id"] == group]
                    cmaker = by_label[ruptures["ilabel"][0] if len(by_label) > 1 else 0][group]
                    found = _exceedances(cmaker, ruptures, imts, levels[..., index], years)
                    yield Batch(index, calculation.region_type_of_group[group], *found)
    except Exception as error:  # of many kinds, as for a calculation of another engine
        raise NoRuptures(f"the stored ruptures cannot be read ({cause_of(error)})") from None


def _check_has_usable_ruptures(calculation: Calculation) -> None:
    oq = calculation.oq
    if samples_events(oq):
        raise NoRuptures("the calculation samples events, and is not a classical one")
    if not calculation.has_few_sites:
        raise NoRuptures(
            f"the engine keeps its ruptures for at most {oq.max_sites_disagg} sites "
            "(max_sites_disagg). For a job.ini, choose that many or fewer with `sites`. Only those "
            "are then computed, unless the job has an exposure or two of them share a place"
        )
    if calculation.would_overwrite_files:
        raise NoRuptures("engine 3.23 would overwrite the files that the logic tree names")
    if not (groups := calculation.source_groups):
        raise NoRuptures("the stored sources cannot be read")
    if any("mutex" in (x.src_interdep, x.rup_interdep) or x.cluster for x in groups):
        raise NoRuptures("mutually exclusive or clustered ruptures have no rates of their own")


def _stored_ruptures(dstore: DataStore) -> Iterator[Rows]:
    """A row for each rupture and site, with the columns of both, a part at a time."""
    stored, sites = first_holder_of("rup", dstore).getitem("rup"), dstore["sitecol"].complete.array
    site_columns = [name for name in column_names(sites) if name not in stored]
    types = {name: float if each.dtype.kind == "f" else each.dtype for name, each in stored.items()}
    types |= {name: sites.dtype[name] for name in site_columns}
    # The engine stores a rupture's flag, such as in_cshm, as a float.
    types |= {name: bool for name in stored if site_param_dt.get(name) is bool}
    for start in range(0, len(stored["sids"]), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        rows = np.zeros(len(stored["sids"][part]), list(types.items()))
        for name in stored:
            # That column is slow to read, and only ruptures without a rate need it.
            if name != "probs_occur" or np.isnan(stored["occurrence_rate"][part]).any():
                rows[name] = stored[name][part]
        for name in site_columns:
            rows[name] = sites[name][rows["sids"]]
        yield rows


def _exceedances(
    cmaker: ContextMaker, ruptures: Rows, imts: Sequence[str], levels: Array, years: float
) -> tuple[Rows, list[Exceedances]]:
    """The ruptures in the engine's order, and what each GSIM gives. `levels` is by (level, IMT)."""
    gsims, weights = zip(*_weighted_gsims(cmaker, imts), strict=True)
    rising = np.argsort(levels, axis=0)  # the Rayleigh loop needs rising levels
    imtls = dict(zip(imts, np.take_along_axis(levels, rising, axis=0).T, strict=True))
    cmaker = cmaker.copy(gsims=list(gsims), imtls=DictArray(imtls))
    our_imts = [list(cmaker.imtls).index(imt) for imt in imts]  # the engine may sort them
    our_levels = np.argsort(rising, axis=0)
    rows, rates, z = [], [], []  # the last two are by (rupture, level, IMT, GSIM)
    for poes, ln_means, sigmas, *_, ctx in cmaker.gen_poes(ruptures.view(np.recarray)):
        rows.append(np.asarray(ctx))
        of_slice = _rates_of_exceedance(rows[-1], poes, years)
        of_slice = of_slice.reshape(len(ctx), len(imts), len(levels), len(gsims))
        rates.append(of_slice[:, our_imts, our_levels])
        ln_mean, sigma = (each[:, our_imts].T[:, None] for each in (ln_means, sigmas))
        above_mean = np.log(levels)[..., None] - ln_mean
        z.append((above_mean / np.where(sigma > 0, sigma, np.inf)).astype(np.float32))
    by_gsim = [
        Exceedances(gsim, weights[g], *(np.concatenate([x[..., g] for x in y]) for y in (rates, z)))
        for g, gsim in enumerate(gsims)
    ]
    return np.concatenate(rows), by_gsim


def _weighted_gsims(cmaker: ContextMaker, imts: Sequence[str]) -> Iterator[tuple[GMPE, Array]]:
    """Each GSIM with the weight of all its paths, by IMT. An average gives its inner GSIMs."""
    path_weights = vars(cmaker)["wei"]  # that of the sources' branch times that of each GSIM
    for gsim, weight in zip(cmaker.gsims, path_weights, strict=True):
        by_imt = np.full(len(imts), float(weight))
        written = weights_of(gsim)
        if len(written) > 1 and not cmaker.oq.number_of_logic_tree_samples:
            of_sources = sum(path_weights)
            by_imt = of_sources * np.array([written.get(imt, written["weight"]) for imt in imts])
        if averages_probabilities(gsim):
            for inner, share in zip(gsim.gsims, gsim.weights, strict=True):
                yield inner, share * by_imt
        else:
            yield gsim, by_imt


def _rates_of_exceedance(rows: Rows, poes: Array, years: float) -> Array:
    """A rupture with probabilities of occurring gets the Poisson rate of the same effect."""
    rates = rows["occurrence_rate"][:, None, None] * poes
    for row in np.flatnonzero(np.isnan(rows["occurrence_rate"])):
        # The sum over k of P(it occurs k times) (1 - poe)^k.
        never_exceeds = np.polynomial.polynomial.polyval(1 - poes[row], rows["probs_occur"][row])
        rates[row] = -np.log(np.clip(never_exceeds, 1e-300, 1)) / years
    return rates
