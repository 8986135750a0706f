"""Warn when our branches meet earthquakes unlike those that the models were fitted to."""

import json
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...model.limits import Limit, Scenario, limits_of
from ...model.units import Array, Mask, Values, column_names
from ...runtime.engine_types import GMPE, DataStore, OqParam, SiteCollection
from ..gsim.spectral import SpectralPlugin, weighted_spectral_plugins
from ..jobs.earthquakes import Earthquakes
from ..jobs.stored_calculations import attributes_of, with_ancestors

_STORED_AS = "trifunac_range_notes"  # an attribute of the calculation's file
# Nearly every job has a few ruptures beyond the other limits. Only `uhs` can tell if they matter.
_ASKED = ("magnitude", "intensity", "region", "long rupture")


class RangeNotes(NamedTuple):
    """What a job met. A warning is empty if it had no cause. These names are stored."""

    outside: str = ""  # the warning on the range of the data
    long_ruptures: str = ""  # the warning on the epicentral distance
    corrected: str = ""  # the warning that names other GSIMs whose distances we fill in

    @property
    def warnings(self) -> list[str]:
        """Those on the range of the data."""
        return [each for each in (self.outside, self.long_ruptures) if each]


class _Finding(NamedTuple):
    """A source that passes a limit at some site."""

    limit: Limit
    source: Earthquakes
    mmi: float  # at that site
    nearest_km: float  # from that site to an epicentre


def find_range_notes(
    earthquakes: Sequence[Earthquakes],
    gsims_by_region: Mapping[str, Sequence[GMPE]],
    oq: OqParam,
    sites: SiteCollection,
) -> RangeNotes:
    """Each side of a limit is told once, with the first source that passes it."""
    found: dict[tuple[str, str], _Finding] = {}
    for region_type, gsims in gsims_by_region.items():
        of_region = [each for each in earthquakes if each.region_type == region_type]
        for plugin in weighted_spectral_plugins(*gsims) if of_region else ():
            mmi = _known_intensities(plugin, sites)
            for limit in _asked_limits(plugin):
                side = limit.name, limit.sentence
                if side not in found and (first := _first(limit, of_region, mmi, oq, sites)):
                    found[side] = first
    outside = [each for each in found.values() if each.limit.name != "long rupture"]
    long_rupture = next(
        (each for each in found.values() if each.limit.name == "long rupture"), None
    )
    return RangeNotes(
        outside=_on_outside_data(outside) if outside else "",
        long_ruptures=_on_long_rupture(long_rupture.source) if long_rupture else "",
    )


def _asked_limits(plugin: SpectralPlugin) -> list[Limit]:
    """A refit can give several g just nearer than its records, so it gets that limit too."""
    names = (*_ASKED, "near") if plugin.data_range.repi_by_mag else _ASKED
    return [limit for limit in limits_of(plugin.basis) if limit.name in names]


def _known_intensities(plugin: SpectralPlugin, sites: SiteCollection) -> Array:
    """By site: the fixed intensity or the site's own. NaN if it is predicted, or there is none."""
    if plugin.intensity and plugin.intensity.is_from_site and "mmi" in column_names(sites.array):
        mmi = sites.array["mmi"].astype(float)
        return np.where((mmi >= 1) & (mmi <= 12), mmi, np.nan)  # any other has its own refusal
    return np.full(len(sites), getattr(plugin.intensity, "fixed_mmi", np.nan))


def _first(
    limit: Limit, earthquakes: Sequence[Earthquakes], mmi: Array, oq: OqParam, sites: SiteCollection
) -> _Finding | None:
    """The first of one region type's sources that passes the limit at a site in its reach."""
    region_type = earthquakes[0].region_type

    def is_passed(mag: Values, reach_km: Values, nearest_km: Values, mmi: Values) -> Mask:
        # The worst case for a long rupture is the one that runs from its epicentre to the site.
        repi_km = np.maximum(nearest_km, reach_km) if limit.name == "long rupture" else nearest_km
        worst = Scenario(mag, repi_km, repi_km - reach_km, mmi, region_type=region_type)
        return np.broadcast_to(limit.is_passed_by(worst), np.broadcast(mag, repi_km, mmi).shape)

    # Distances take time, so we first ask which sources would pass it with a site on top of them.
    mags = np.array([[each.mag] for each in earthquakes])
    reaches_km = np.array([[each.reach_km] for each in earthquakes])
    extremes = np.array([np.fmin.reduce(mmi), np.fmax.reduce(mmi)])
    for index in np.flatnonzero(is_passed(mags, reaches_km, 0, extremes).any(axis=1)).tolist():
        each = earthquakes[index]
        nearest_km = each.distances_km(sites)
        is_in_reach = nearest_km < each.maximum_distance_km(oq) + each.reach_km
        passed = is_in_reach & is_passed(each.mag, each.reach_km, nearest_km, mmi)
        if passed.any():
            return _Finding(limit, each, mmi[passed.argmax()], nearest_km[passed.argmax()])
    return None


def _on_outside_data(findings: Sequence[_Finding]) -> str:
    causes = []
    for limit, source, mmi, nearest_km in findings:
        if limit.name == "intensity":
            causes.append(f"a site has intensity {mmi:g} ({limit})")
        elif limit.name == "region":
            causes.append(f"the region type {source.region_type} is not shallow crust ({limit})")
        elif limit.name == "near":
            causes.append(f"{source.name} has M {source.mag:.3g} at {nearest_km:.0f} km ({limit})")
        else:
            causes.append(f"{source.name} reaches M {source.mag:.3g} ({limit})")
    return (
        f"the TrifunacAnderson1978 classes are used outside their data: {'; '.join(causes)}. Their "
        "results may be wrong by a large factor. For a few sites of a classical job, trifunac uhs "
        "gives the share of the hazard from beyond each limit"
    )


def _on_long_rupture(source: Earthquakes) -> str:
    hypocentres = ""
    if source.lacks_hypo_list:
        hypocentres = ", or give the fault several hypocentres with hypoList"
    return (
        f"{source.name} may extend {source.reach_km:.0f} km from an epicentre "
        '(limit "long rupture"), and the TrifunacAnderson1978 classes measure distance from the '
        "epicentre. Beside a long rupture their results are too high near its epicentre, and "
        "several times too low far from it. To see the effect, add a branch that has "
        f'distance = "rjb"{hypocentres}'
    )


def store_notes(dstore: DataStore, notes: RangeNotes) -> None:
    """Keep them with the calculation, for its children and for `trifunac uhs`."""
    attributes_of(dstore)[_STORED_AS] = json.dumps(notes._asdict())


def stored_notes(dstore: DataStore) -> RangeNotes | None:
    """Those of the calculation or its nearest ancestor. None if its sources were not examined."""
    for each in with_ancestors(dstore):
        if _STORED_AS in attributes_of(each):
            stored = json.loads(attributes_of(each)[_STORED_AS])
            return RangeNotes(*(stored.get(name, "") for name in RangeNotes._fields))
    return None
