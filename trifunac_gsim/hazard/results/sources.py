"""What a study says of a calculation's sources."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...model.units import Array, column_names
from ...openquake.jobs.stored_calculations import first_holder_of
from ...runtime.engine_types import Source
from .calculation import Calculation, stored_text
from .curves import Curves, SourceShare

_MOST_SOURCES = 20  # in a larger model, it is usual that many sources are out of reach
_LEAST_SHARE = 0.005  # for which a source of a larger model is listed
_MOST_NAMES = 3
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


def source_shares(
    calculation: Calculation, mean: Curves, by_source: Mapping[int, Array]
) -> list[list[SourceShare]]:
    """For each site, the sources that give most of its hazard, or all those of a small model.

    Such a model may have been typed by hand, and the engine accepts a recurrence interval in the
    place of a rate. Each of `by_source` is by (return period, period, site).
    """
    listed = first_holder_of("source_info", calculation.dstore)["source_info"][:]
    stored = first_holder_of("rup", calculation.dstore).getitem("rup")
    source_ids, site_ids, mags, rrup_km, rates = (
        stored[name][:] for name in ("src_id", "sids", "mag", "rrup", "occurrence_rate")
    )
    parts = _parts_by_number(calculation)
    # A logic tree may make versions of a source, which the engine numbers as in "fault;1".
    versions: dict[tuple[str, str], list[int]] = {}
    for number, source_id in enumerate(map(stored_text, listed["source_id"])):
        versions.setdefault((re.split("[;!]", source_id)[0], _name(parts[number])), []).append(
            number
        )
    nothing = np.zeros(mean.ordinates.value.shape)
    shares = np.array([sum(by_source.get(k, nothing) for k in x) for x in versions.values()])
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
            own_parts = [part for number in numbers for part in parts[number]]
            depths_km = [depth for part in own_parts for depth in _depths_km(part)] or [np.nan]
            source = SourceShare(
                source_id=source_id,
                name=name,
                kind=_kind(stored_text(listed["code"][numbers[0]]), source_id, own_parts),
                mags=(float(np.min(mag)), float(np.max(mag))),
                depths_km=(float(np.min(depths_km)), float(np.max(depths_km))),
                nearest_rrup_km=float(np.min(km)),
                annual_rates=np.bincount(version, rates[rows]).astype(float),
                shares=shares[rank, ..., index],
            )
            by_site[-1].append(source)
    return by_site


def _parts_by_number(calculation: Calculation) -> Mapping[int, list[Source]]:
    """The pieces of a source share its number. So do sources with ids such as F:1 and F:2."""
    parts = defaultdict(list)
    for group in calculation.source_groups:
        for source in group:
            parts[source.id].append(source)
    return parts


def _name(parts: Sequence[Source]) -> str:
    return _some_of(sorted({str(part.name) for part in parts}))


def _some_of(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMES} more" if names[_MOST_NAMES:] else ""
    return ", ".join(names[:_MOST_NAMES]) + more


def _kind(listed_code: str, source_id: str, parts: Sequence[Source]) -> str:
    codes = sorted({stored_text(part.code) for part in parts})  # type: ignore[attr-defined]
    if len(codes) < 2:
        is_split = listed_code == "P" and any("." in x.source_id[len(source_id) :] for x in parts)
        codes = ["split" if is_split else listed_code]
    return ", ".join(_KINDS_OF_SOURCE.get(code, "not known") for code in codes)


def _depths_km(source: Source) -> Sequence[float]:
    """Of its hypocentres, or else of its fault. The kinds are told apart by their attributes."""
    if hasattr(source, "hypocenter_distribution"):
        return [depth for _, depth in source.hypocenter_distribution.data]
    if hasattr(source, "lower_seismogenic_depth"):
        return [source.upper_seismogenic_depth, source.lower_seismogenic_depth]  # type: ignore[attr-defined]
    if lines := getattr(source, "edges", None) or getattr(source, "profiles", None):
        return [point.depth for line in lines for point in line.points]
    if hasattr(source, "msparams"):  # of a multi-fault source; a rupture out of reach has no area
        near = source.msparams[source.msparams["area"] > 0]
        return [near["ztor"].min(), near["zbot"].max()] if near.size else []
    if hasattr(source, "surface"):
        depths = source.surface.mesh.depths
        return [np.nanmin(depths), np.nanmax(depths)]
    return [rupture.hypocenter.depth for rupture, _ in getattr(source, "data", ())]


def unreached_sources(calculation: Calculation) -> list[str]:
    """In a small model, a source that reaches no site may have its coordinates swapped."""
    listed = first_holder_of("source_info", calculation.dstore)["source_info"][:]
    if len(listed) > _MOST_SOURCES:
        return []
    count = "num_ctxs" if "num_ctxs" in column_names(listed) else "num_sites"  # before 3.25
    reached = np.unique(first_holder_of("rup", calculation.dstore).getitem("rup")["src_id"])
    return [
        stored_text(x["source_id"])
        for k, x in enumerate(listed)
        if k not in reached and not x[count]
    ]


def sources_without_rates(calculation: Calculation, mean: Curves) -> str:
    """The ids of some that are no Poisson process, and that may reach these sites."""
    sources: Iterator[Source] = (x for group in calculation.source_groups for x in group)
    found = [each for each in sources if not _is_poisson(each)]
    if found and calculation.keeps_ruptures:
        reached = set(calculation.ruptures_at(mean.sites, "src_id").tolist())
        found = [each for each in found if each.id in reached]
    return _some_of(sorted({re.split("[;!:.]", each.source_id)[0] for each in found}))


def _is_poisson(source: Source) -> bool:
    model = getattr(source, "temporal_occurrence_model", None)
    if model is None:  # a list of ruptures, or a multi-fault source
        return getattr(source, "infer_occur_rates", False)
    return type(model).__name__ != "NegativeBinomialTOM"
