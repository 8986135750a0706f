"""A calculation as a study: its curves, what causes them, and why anything is missing."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...model.data_range import DATA_RANGE
from ...model.errors import DataRangeWarning, InputError, Note, UsageWarning
from ...model.inputs import counted
from ...openquake.checks.data_range import find_range_notes, stored_notes
from ...openquake.checks.loaded_inputs import misnumbered_labels
from ...openquake.jobs.earthquakes import (
    Earthquakes,
    earthquakes_of_ruptures,
    earthquakes_of_source,
)
from ...openquake.jobs.features import option_value
from ...openquake.jobs.stored_calculations import (
    attributes_of,
    first_holder_of,
)
from ..branch import why_without_ours
from ..request import imt_name
from .calculation import Calculation
from .contributions import contributions
from .curves import Curves
from .ruptures import NoRuptures
from .sources import source_shares, sources_without_rates, unreached_sources
from .study import Study

CHECK_THE_PLACES = (
    "check that the longitude comes before the latitude, in the sites and in the sources, and "
    "check maximum_distance"
)


def study_of(
    calculation: Calculation, kind: str, curves: list[Curves], has_all_sites: bool = True
) -> Study:
    """`curves` are the calculation's own, perhaps with finer levels from further runs."""
    mean, *others = curves
    oq, imts = calculation.oq, [imt_name(kind, period) for period in mean.periods.tolist()]
    notes = list(calculation.notes(imts))
    if fault := misnumbered_labels(oq):
        notes.append(Note(fault, UsageWarning))
    try:
        found = contributions(calculation, mean, imts)
    except NoRuptures as cause:
        notes.append(_on_shares("the shares from outside the data were not computed", str(cause)))
    else:
        mean = replace(mean, contributions=found.columns, beyond=found.beyond)
        mean, why_empty = _without_what_is_unknown(calculation, mean, has_others=bool(others))
        notes += why_empty
        if oq.ps_grid_spacing:
            text = "the sources' shares are not known, since ps_grid_spacing merges them"
            notes.append(Note(text))
        else:
            mean = replace(mean, sources=source_shares(calculation, mean, found.by_source))
            notes += _on_unreached_sources(calculation) if has_all_sites and not fault else ()
    notes += _on_unreached_sites(calculation, mean, has_ruptures=bool(mean.contributions))
    notes += _on_range(calculation, mean)
    stored = attributes_of(calculation.dstore)
    return Study(
        kind=kind,
        return_periods=mean.return_periods,
        curves=[mean, *others],
        engine_version=str(stored.get("engine_version", "")),
        checksum=str(stored.get("checksum32", "")),
        inputs=calculation.inputs(),
        all_notes=notes,
        description=str(getattr(oq, "description", "")),
        is_geometric_mean=bool(option_value(oq, "horiz_comp_to_geom_mean")),
        truncation_level=oq.truncation_level,
        investigation_time=oq.investigation_time,
        sources_without_rates=sources_without_rates(calculation, mean),
    )


def _on_shares(what: str, cause: str) -> Note:
    return Note(f"{what}, because {cause}", kind="shares", facts={"cause": cause})


def _without_what_is_unknown(
    calculation: Calculation, mean: Curves, has_others: bool
) -> tuple[Curves, list[Note]]:
    """A share of 0 would reassure falsely. Also returns the reason for each kind of empty cell."""
    notes, columns, empty = [], mean.contributions, ["outside_data", "near_long_rupture"]
    if unchecked := np.sum(np.isfinite(mean.ordinates.value) & np.isnan(columns["mean_mag"])):
        notes.append(
            _on_shares(
                f"the shares and the earthquake are unknown for {counted(int(unchecked), 'value')}",
                "the stored ruptures and GSIMs do not give the calculation's own curve back",
            )
        )
    if any(model.derived is None or (model.table and model.coeffs_file) for model in mean.models):
        cause = "the calculation does not say which data are behind one of its tables"
        empty.append("our_share")
    elif not any(model.kind for model in mean.models):
        written = (calculation.job or calculation).branches
        cause = f"{why_without_ours(written)}, and we know no other model's data"
    else:
        text = "only the mean has the shares and the controlling earthquake"
        return mean, notes + ([Note(text)] if has_others else [])
    notes.append(_on_shares("the shares from outside the data are empty", cause))
    columns = columns | {name: columns[name] * np.nan for name in empty}
    return replace(mean, contributions=columns, beyond=()), notes


def _on_range(calculation: Calculation, mean: Curves) -> Iterator[Note]:
    """The shares take the place of the job's own warnings only if every value has them."""
    if not any(model.kind for model in mean.models):
        return
    is_known = np.isfinite(mean.contributions.get("outside_data", np.nan))
    if not is_known.any() or (np.isfinite(mean.ordinates.value) & ~is_known).any():
        of_job = _own_warnings(calculation, mean)
        unknown = (
            "it is not known how much of the hazard comes from outside the data, and this "
            "calculation holds no check of its sources: give the original job.ini"
        )
        for text in [unknown] if of_job is None else of_job:
            yield Note(text, DataRangeWarning, "limits")
    least_km = calculation.oq.minimum_distance if mean.contributions else 0
    if least_km and (calculation.ruptures_at(mean.sites, "rrup") <= least_km).any():
        yield Note(
            f"the job's minimum_distance moves nearer earthquakes out to {least_km:g} km, so the "
            "values, Repi and the share from outside the data are not those of their true places",
            DataRangeWarning if least_km >= DATA_RANGE["repi"][0] else None,
        )


def _own_warnings(calculation: Calculation, mean: Curves) -> list[str] | None:
    """Those that plain `oq run` gives, but only for the study's sites. None if it gave no check."""
    dstore, stored = calculation.dstore, stored_notes(calculation.dstore)
    sites = dstore["sitecol"].complete
    if not (stored and stored.warnings) or len(mean.sites) == len(sites):
        return stored.warnings if stored else None
    if not calculation.would_overwrite_files:
        with suppress(Exception):  # of many kinds, as when the file of the fault sections is gone
            trees = [tree.gsim_lt.values for tree in calculation.full_trees()]
            earthquakes = _earthquakes(calculation)
            gsims = {
                region_type: [
                    x for tree in trees for x in tree.get(region_type) or tree.get("*", ())
                ]
                for region_type in dict.fromkeys(each.region_type for each in earthquakes)
            }
            chosen = sites.filtered(sorted(site.row for site in mean.sites))
            return find_range_notes(earthquakes, gsims, calculation.oq, chosen).warnings
    return [f"at some site of the whole job, {each}" for each in stored.warnings]


def _earthquakes(calculation: Calculation) -> list[Earthquakes]:
    """A calculation that samples events keeps those, and not its sources."""
    if groups := calculation.source_groups:
        return [earthquakes_of_source(source) for group in groups for source in group]
    ruptures = first_holder_of("ruptures", calculation.dstore)["ruptures"][:]
    region_types = list(calculation.full_trees()[0].trts)
    return [x._replace(name="a rupture") for x in earthquakes_of_ruptures(ruptures, region_types)]


def _on_unreached_sites(calculation: Calculation, mean: Curves, has_ruptures: bool) -> list[Note]:
    """Why no level is exceeded at some sites. If that is so at all of them, it is an error."""
    sites = [mean.sites[index] for index in np.flatnonzero(mean.is_out_of_reach()).tolist()]
    if not sites:
        return []
    where = sites[0].name + (f" and {counted(len(sites) - 1, 'other site')}" if sites[1:] else "")
    too_high = "the job's lowest level is too high: give the job.ini"
    message = f"no source is in reach of {where}, as no level is exceeded there: {CHECK_THE_PLACES}"
    oq, dstore = calculation.oq, calculation.dstore
    has_labels = bool(getattr(oq, "site_labels", None))
    if has_labels and dstore["sitecol"].complete.ilabel[sites[0].row] > len(oq.site_labels):
        message = (
            f"the engine has computed nothing at {where}, because it skips an ilabel above "
            f"{len(oq.site_labels)}, the count of site_labels: number the labels 1, 2 and so on"
        )
    elif has_ruptures and sites[0].row in calculation.ruptures_at(sites, "sids"):
        cause = "their models give no motion there" if calculation.job else too_high
        message = f"no level is exceeded at {where}, though sources are in reach, because {cause}"
    elif not (has_ruptures or calculation.job):
        message = (
            f"no level is exceeded at {where}. If a source should be in reach, {CHECK_THE_PLACES}. "
            f"If one is, {too_high}"
        )
    if len(sites) == len(mean.sites):
        raise InputError(message)
    return [Note(message, UsageWarning)]


def _on_unreached_sources(calculation: Calculation) -> Iterator[Note]:
    if names := ", ".join(unreached_sources(calculation)):
        yield Note(
            f"no rupture of source {names} is in reach of a site. If you expected one to be, "
            f"{CHECK_THE_PLACES} and minimum_magnitude",
            UsageWarning,
        )
