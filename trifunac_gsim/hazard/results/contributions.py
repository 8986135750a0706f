"""Which earthquakes cause each ordinate, from the ruptures that the engine stores for few sites.

Each rupture counts by its rate of exceeding the ordinate, summed over the branches with their
weights. The probabilities come from the engine's own code, so they are those of the curves.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from openquake.baselib.general import DictArray
from openquake.hazardlib import contexts
from openquake.hazardlib.site import site_param_dt

from ...model.limits import is_near_long_rupture
from ...model.units import Array, Mask, Rows, column_names
from ...openquake.gsim.branches import (
    averages_probabilities,
    gsim_from_text,
    plugin_of,
    weights_of,
    with_inner_gsims,
)
from ...openquake.gsim.spectral import SpectralPlugin, weighted_spectral_plugins
from ...openquake.jobs.features import samples_events
from ...openquake.jobs.stored_calculations import first_holder_of, names_files_outside_its_folder
from ...runtime.engine_types import GMPE, ContextMaker, DataStore
from ...runtime.installation import is_engine
from .calculation import Calculation
from .curves import Curves

_ROWS_AT_ONCE = 50_000
_UNREACHED_LEVEL = 1e30  # stands in for an ordinate that has no value
# What is summed over the ruptures: the highest rate of any path, the mean rate, the part of that
# from branches that use Repi, and the mean rate times the quantity of each column of the table.
_SUMS = (
    *("highest", "rate", "rate_by_repi"),
    *("mean_mag", "mean_rrup_km", "mean_repi_km", "mean_epsilon"),
    *("our_share", "outside_data", "near_long_rupture"),
)
_TOLERANCE = 0.03  # of the ruptures' rates, against the calculation's own curve


class NoContributions(Exception):
    """Its message says why this calculation cannot give them."""


def contributions(
    calculation: Calculation, mean: Curves, imts: Sequence[str]
) -> tuple[dict[str, Array], Array]:
    """The table's columns by (return period, period, site), and each source's share likewise.

    What is not known is NaN.
    """
    values, _, brackets = mean.ordinates
    # At the level under each ordinate the curve's rate is known, so the sums can be checked there.
    sites = np.arange(len(mean.sites))
    under = np.stack([x[brackets[:, m]] for m, x in enumerate(mean.levels)], axis=1)
    rates_under = np.stack([x[sites, brackets[:, m]] for m, x in enumerate(mean.rates)], axis=1)
    try:
        _check_has_usable_ruptures(calculation)
        levels = np.nan_to_num(np.concatenate([values, under]), nan=_UNREACHED_LEVEL)
        at_values, at_under = np.split(_sums(calculation, mean, imts, levels), 2, axis=1)
    except NoContributions:
        raise
    except Exception as error:  # of many kinds, as for a calculation of another engine
        raise NoContributions(f"the stored ruptures cannot be read ({error!r})") from None
    # With little scatter a curve falls in steps, and an ordinate may lie just past its step.
    is_past_step = at_values[_SUMS.index("rate")] < 0.5 / mean.return_periods[:, None, None]
    chosen = np.where(is_past_step, at_under, at_values)
    sums, checked = (dict(zip(_SUMS, each, strict=False)) for each in (chosen, at_under))
    years = calculation.oq.investigation_time
    is_sound = _gives_back(checked["highest"], checked["rate"], rates_under, years)
    total = np.where(is_sound & np.isfinite(values), sums["rate"], np.nan)
    columns = {name: sums[name] / total for name in _SUMS[_SUMS.index("mean_mag") :]}
    with np.errstate(all="ignore"):  # it is the mean over the branches that use it, if any do
        columns["mean_repi_km"] *= total / sums["rate_by_repi"]
    return columns, chosen[len(_SUMS) :] / total


def _gives_back(highest: Array, total: Array, of_curve: Array, years: float) -> Mask:
    """Whether the ruptures' mean rate fits the curve. No path has a rate above `highest`.

    The curve may average probabilities, and so lie under the mean of the rates. It is lowest if
    each path has either the highest rate or none.
    """
    with np.errstate(all="ignore"):
        least = -np.log1p(total / highest * np.expm1(-highest * years)) / years
    return (least < of_curve * (1 + _TOLERANCE)) & (total > of_curve * (1 - _TOLERANCE))


def _check_has_usable_ruptures(calculation: Calculation) -> None:
    oq, dstore = calculation.oq, calculation.dstore
    if samples_events(oq):
        raise NoContributions("they need a classical calculation")
    if not calculation.has_few_sites:
        raise NoContributions(
            f"the engine keeps its ruptures for at most {oq.max_sites_disagg} sites "
            "(max_sites_disagg). For a job.ini, choose that many or fewer with `sites`. Only those "
            "are then computed, unless the job has an exposure or two of them share a place"
        )
    if is_engine("3.23") and names_files_outside_its_folder(dstore):
        raise NoContributions("engine 3.23 would overwrite the files that the logic tree names")
    groups = calculation.source_groups
    if any("mutex" in (x.src_interdep, x.rup_interdep) or x.cluster for x in groups):
        raise NoContributions("mutually exclusive or clustered ruptures have no rates of their own")


def _sums(calculation: Calculation, mean: Curves, imts: Sequence[str], levels: Array) -> Array:
    """Each of `_SUMS`, and then the mean rate of each source, at each level."""
    dstore = calculation.dstore
    sources = 1 + int(first_holder_of("rup", dstore).getitem("rup")["src_id"][:].max(initial=0))
    sums = np.zeros((len(_SUMS) + sources, *levels.shape))
    by_label = []  # for each site label, the ContextMaker of each group of sources
    for tree in calculation.full_trees():
        of_label = [] if is_engine("3.23") else [tree.init()]  # that engine has no labels
        cmakers = contexts.read_cmakers(dstore, *of_label)
        by_label.append(cmakers.to_array() if hasattr(cmakers, "to_array") else cmakers)
    for rows in _stored_ruptures(dstore):
        for index, site in enumerate(mean.sites):
            at_site = rows[rows["sids"] == site.row]
            for group in np.unique(at_site["grp_id"]):
                ruptures = at_site[at_site["grp_id"] == group].view(np.recarray)
                cmaker = by_label[ruptures["ilabel"][0] if len(by_label) > 1 else 0][group]
                at = levels[..., index]
                _add_group(sums[..., index], calculation, cmaker, ruptures, imts, at)
    return sums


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


def _add_group(
    sums: Array,
    calculation: Calculation,
    cmaker: ContextMaker,
    ruptures: Rows,
    imts: Sequence[str],
    levels: Array,
) -> None:
    """Add to one site's `_sums` one group of sources. `levels` is by (level, IMT)."""
    gsims, weights = zip(*_weighted_gsims(cmaker, imts), strict=True)
    rising = np.argsort(levels, axis=0)  # the Rayleigh loop needs rising levels
    imtls = dict(zip(imts, np.take_along_axis(levels, rising, axis=0).T, strict=True))
    cmaker = cmaker.copy(gsims=list(gsims), imtls=DictArray(imtls))
    in_our_order = [list(cmaker.imtls).index(imt) for imt in imts]  # the engine may sort them
    as_given = np.argsort(rising, axis=0), in_our_order
    plugins = [_plugins_of(gsim, imts, calculation) for gsim in gsims]
    unweighted = np.zeros((len(gsims), *levels.shape))
    for poes, ln_means, sigmas, *_, ctx in cmaker.gen_poes(ruptures):
        rows = np.asarray(ctx)
        all_rates = _rates_of_exceedance(rows, poes, calculation.oq.investigation_time)
        all_rates = all_rates.reshape(len(rows), len(imts), len(levels), len(gsims))
        of_all = np.zeros((len(rows), *levels.shape))
        for g in range(len(gsims)):
            rates = all_rates[:, as_given[1], as_given[0], g]  # by (rupture, level, IMT)
            unweighted[g] += rates.sum(axis=0)
            rates *= weights[g]
            of_all += rates
            for name, quantity in _quantities(plugins[g], rows, cmaker.minimum_distance).items():
                sums[_SUMS.index(name)] += np.tensordot(quantity, rates, axes=1)
            ln_mean, sigma = (each[g, in_our_order].T[:, None] for each in (ln_means, sigmas))
            epsilon = (np.log(levels) - ln_mean) / np.where(sigma > 0, sigma, np.inf)
            sums[_SUMS.index("mean_epsilon")] += (rates * epsilon).sum(axis=0)
        for source in np.unique(rows["src_id"]).tolist():
            sums[len(_SUMS) + source] += of_all[rows["src_id"] == source].sum(axis=0)
    sums[_SUMS.index("highest")] += unweighted.max(axis=0)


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


def _plugins_of(gsim: GMPE, imts: Sequence[str], calculation: Calculation) -> list[SpectralPlugin]:
    """Those of our classes in it. An exported table stands for the branch that it replaced."""
    members = dict.fromkeys(each for imt in imts for each in with_inner_gsims(gsim, imt))
    names = {Path(str(getattr(each, "gmpe_table", ""))).name for each in members}
    exported = [x for x in calculation.models if x.table in names and x.kind and not x.coeffs_file]
    originals = (gsim_from_text(each.exported_from) for each in exported)
    return weighted_spectral_plugins(*filter(plugin_of, members), *originals)


def _quantities(plugins: Sequence[SpectralPlugin], rows: Rows, least_km: float) -> dict[str, Array]:
    """For each rupture, what each of `_SUMS` multiplies its rate by. Any that is left out is 0."""
    ones = np.ones(len(rows))
    found = {"rate": ones, "mean_mag": rows["mag"], "mean_rrup_km": rows["rrup"]}
    if plugins:  # Rjb counts as it is, before our floor of 20 km
        outside = [x.data_range.excludes(rows["mag"], rows[x.distance or "rrup"]) for x in plugins]
        found |= {"our_share": ones, "outside_data": ones * np.any(outside, axis=0)}
    if any(plugin.distance == "repi" for plugin in plugins):
        # The job's minimum_distance has raised Repi, and Rrup only if a GSIM reads it.
        is_near = is_near_long_rupture(rows["repi"], np.maximum(rows["rrup"], least_km))
        found |= {"rate_by_repi": ones, "mean_repi_km": rows["repi"]}
        found["near_long_rupture"] = ones * is_near
    return found
