"""A calculation as a study: its curves, what causes them, and why anything is missing."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...model.errors import DataRangeWarning, InputError, Note, UsageWarning
from ...model.inputs import counted
from ...model.limits import DATA_RANGE
from ...model.units import Array, column_names
from ...openquake.checks.data_range import NOT_SHALLOW_CRUST, stored_notes
from ...openquake.checks.loaded_inputs import misnumbered_labels
from ...openquake.jobs.features import option_value
from ...openquake.jobs.stored_calculations import attributes_of, first_holder_of
from ..request import imt_name
from .calculation import Calculation, stored_text
from .contributions import NoContributions, contributions
from .curves import Curves, SourceShare
from .study import Study

CHECK_THE_PLACES = (
    "check that the longitude comes before the latitude, in the sites and in the sources, and "
    "check maximum_distance"
)
_MOST_SOURCES = 20  # in a larger model, it is usual that many sources are out of reach
_LEAST_SHARE = 0.005  # for which a source of a larger model is listed
# By the engine's `source.code`.
_KINDS_OF_SOURCE = {
    "A": "area",
    "C": "complex fault",
    "F": "multi-fault",
    "K": "kite fault",
    "M": "multi-point",
    "N": "list of ruptures",
    "P": "point",
    "S": "simple fault",
    "X": "characteristic fault",
    "split": "area or multi-point",  # the engine keeps only the points that it has made of it
}


def study_of(
    calculation: Calculation, kind: str, curves: list[Curves], has_all_sites: bool = True
) -> Study:
    """`curves` are the calculation's own, perhaps with finer levels from further runs."""
    mean, *others = curves
    imts = [imt_name(kind, period) for period in mean.periods.tolist()]
    notes = list(calculation.notes(imts))
    if fault := misnumbered_labels(calculation.oq):
        notes.append(Note(fault, UsageWarning))
    try:
        found, by_source = contributions(calculation, mean, imts)
    except NoContributions as cause:
        found = {}
        notes.append(Note(f"the shares from outside the data were not computed, because {cause}"))
    else:
        notes += _empty_what_is_unknown(found, mean, has_others=bool(others))
        if calculation.oq.ps_grid_spacing:
            notes.append(
                Note("the sources' shares are not known, since ps_grid_spacing merges them")
            )
        else:
            mean = replace(mean, sources=_sources(calculation, mean, by_source))
            notes += _on_unreached_sources(calculation) if has_all_sites and not fault else ()
    mean = replace(mean, contributions=found)
    notes += [*_on_unreached_sites(calculation, mean, bool(found)), *_on_range(calculation, mean)]
    stored = attributes_of(calculation.dstore)
    return Study(
        kind=kind,
        return_periods=mean.return_periods,
        curves=[mean, *others],
        engine_version=str(stored.get("engine_version", "")),
        checksum=str(stored.get("checksum32", "")),
        inputs=calculation.inputs(),
        all_notes=notes,
        description=str(getattr(calculation.oq, "description", "")),
        is_geometric_mean=bool(option_value(calculation.oq, "horiz_comp_to_geom_mean")),
    )


def _empty_what_is_unknown(found: dict[str, Array], mean: Curves, has_others: bool) -> list[Note]:
    """A share of 0 would reassure falsely. Returns the reason for each kind of empty cell."""
    notes, cause = [], ""
    if unchecked := np.sum(np.isfinite(mean.ordinates.value) & np.isnan(found["mean_mag"])):
        notes.append(
            f"{counted(int(unchecked), 'value')} lack the shares and the controlling earthquake, "
            "because the stored ruptures and GSIMs do not give the calculation's own curve back"
        )
    if any(model.derived is None or (model.table and model.coeffs_file) for model in mean.models):
        cause = "the calculation does not say which data are behind one of its tables"
        found["our_share"][:] = np.nan
    elif not any(model.kind for model in mean.models):
        cause = "no branch is a Trifunac and Anderson model, and we know no other model's data"
    if cause:
        notes.append(f"the shares from outside the data are empty, because {cause}")
        found["outside_data"][:] = found["near_long_rupture"][:] = np.nan
    elif has_others:
        notes.append("only the mean has the shares and the controlling earthquake")
    return [Note(text) for text in notes]


def _on_range(calculation: Calculation, mean: Curves) -> Iterator[Note]:
    """The shares take the place of the job's own warnings only if every one of them is known."""
    region_types = {each.region_type for each in calculation.branches if each.counts and each.ours}
    of_job = stored_notes(calculation.dstore)
    if not np.isfinite(mean.contributions.get("outside_data", np.nan)).all():
        if of_job is not None:
            yield from (Note(text, DataRangeWarning) for text in of_job.warnings)
            return
        if region_types:
            yield Note(
                "it is not known how much of the hazard comes from outside the data, and this "
                "calculation holds no check of its sources: give the original job.ini",
                DataRangeWarning,
            )
    if not mean.contributions:
        return
    stored = first_holder_of("rup", calculation.dstore).getitem("rup")
    least_km = calculation.oq.minimum_distance
    is_shown = np.isin(stored["sids"], [site.row for site in mean.sites])
    if least_km and region_types and (stored["rrup"][:][is_shown] <= least_km).any():
        yield Note(
            f"the job's minimum_distance moves nearer earthquakes out to {least_km:g} km, so the "
            "values, Repi and the share from outside the data are not those of their true places",
            DataRangeWarning if least_km >= DATA_RANGE["repi"][0] else None,
        )
    # The shares cannot show a region type. It counts only if it has a rupture in reach.
    group_ids = np.unique(stored["grp_id"])
    in_reach = {each.trt for each in calculation.source_groups if each[0].grp_id in group_ids}
    ours = in_reach if "*" in region_types else in_reach & region_types
    for region_type in sorted(filter(NOT_SHALLOW_CRUST.search, ours)):
        yield Note(
            f"the TrifunacAnderson1978 classes are used outside their data (the region type "
            f"{region_type} is not shallow crust). Their results may be wrong by a large factor: "
            "compare them with a model for such earthquakes",
            DataRangeWarning,
        )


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
    elif has_ruptures and sites[0].row in first_holder_of("rup", dstore).getitem("rup")["sids"][:]:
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


def _sources(calculation: Calculation, mean: Curves, shares: Array) -> list[list[SourceShare]]:
    """For each site, the sources that give most of its hazard, or all those of a small model.

    Such a model may have been typed by hand, and the engine accepts a recurrence interval in the
    place of a rate. `shares` is by (source, return period, period, site).
    """
    listed = first_holder_of("source_info", calculation.dstore)["source_info"][:]
    stored = first_holder_of("rup", calculation.dstore).getitem("rup")
    source_ids, site_ids, mags, rrup_km, rates = (
        stored[name][:] for name in ("src_id", "sids", "mag", "rrup", "occurrence_rate")
    )
    parts = {source.id: source for group in calculation.source_groups for source in group}
    shares = np.concatenate([shares, np.zeros((len(listed) - len(shares), *shares.shape[1:]))])
    # A logic tree may make versions of a source, which the engine numbers as in "fault;1".
    versions: dict[tuple[str, str], list[int]] = {}
    for number, source_id in enumerate(map(stored_text, listed["source_id"])):
        name = str(parts[number].name) if number in parts else ""
        versions.setdefault((re.split("[;!]", source_id)[0], name), []).append(number)
    shares = np.array([shares[numbers].sum(axis=0) for numbers in versions.values()])
    sources = list(versions.items())
    by_site: list[list[SourceShare]] = []
    for index, site in enumerate(mean.sites):
        by_site.append([])
        largest = np.nan_to_num(shares[..., index]).max(axis=(1, 2))
        for rank in np.argsort(-largest, kind="stable")[:_MOST_SOURCES].tolist():
            if len(sources) > _MOST_SOURCES and largest[rank] < _LEAST_SHARE:
                break
            (source_id, name), numbers = sources[rank]
            rows = np.flatnonzero(np.isin(source_ids, numbers) & (site_ids == site.row))
            mag, km = (x[rows] if rows.size else [np.nan] for x in (mags, rrup_km))
            _, version = np.unique(source_ids[rows], return_inverse=True)
            code, part = stored_text(listed["code"][numbers[0]]), parts.get(numbers[0])
            if code == "P" and part is not None and "." in part.source_id[len(source_id) :]:
                code = "split"
            source = SourceShare(
                source_id=source_id,
                name=name,
                kind=_KINDS_OF_SOURCE.get(code, "not known"),
                mags=(float(np.min(mag)), float(np.max(mag))),
                nearest_rrup_km=float(np.min(km)),
                annual_rates=np.bincount(version, rates[rows]).astype(float),
                shares=shares[rank, ..., index],
            )
            by_site[-1].append(source)
    return by_site


def _on_unreached_sources(calculation: Calculation) -> Iterator[Note]:
    """In a small model, a source that reaches no site may have its coordinates swapped."""
    listed = first_holder_of("source_info", calculation.dstore)["source_info"][:]
    count = "num_ctxs" if "num_ctxs" in column_names(listed) else "num_sites"  # before 3.25
    reached = np.unique(first_holder_of("rup", calculation.dstore).getitem("rup")["src_id"])
    unreached = [x for k, x in enumerate(listed) if k not in reached and not x[count]]
    if unreached and len(listed) <= _MOST_SOURCES:
        names = ", ".join(stored_text(each["source_id"]) for each in unreached)
        yield Note(
            f"no rupture of source {names} is in reach of a site. If you expected one to be, "
            f"{CHECK_THE_PLACES} and minimum_magnitude",
            UsageWarning,
        )
