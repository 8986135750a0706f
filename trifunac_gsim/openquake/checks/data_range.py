"""Warn when our branches meet earthquakes unlike those that the models were fitted to."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from ...model.limits import LONG_RUPTURE_EXCESS_KM
from ...runtime.engine_types import GMPE, DataStore, OqParam, SiteCollection
from ..gsim.spectral import SpectralPlugin, weighted_spectral_plugins
from ..jobs.earthquakes import Earthquakes
from ..jobs.stored_calculations import attributes_of, with_ancestors

_STORED_AS = "trifunac_range_notes"  # an attribute of the calculation's file
# Region types have free names. One that says none of this is taken for shallow crust.
NOT_SHALLOW_CRUST = re.compile(
    "subduct|interface|megathrust|slab|benioff|deep|intermediate|mantle|vrancea|volcan|geotherm",
    re.IGNORECASE,
)


class RangeNotes(NamedTuple):
    """What a job met. A warning is empty if it had no cause. These names are stored."""

    outside: str = ""  # the warning on the range of the data
    long_ruptures: str = ""  # the warning on the epicentral distance
    corrected: str = ""  # the warning that names other GSIMs whose distances we fill in

    @property
    def warnings(self) -> list[str]:
        """Those on the range of the data."""
        return [each for each in (self.outside, self.long_ruptures) if each]


class _Concern(NamedTuple):
    """A reason to warn, which holds for the sites within a distance of the earthquakes."""

    kind: Literal["region", "magnitude", "too near", "long rupture"]
    within_km: float
    text: str


def find_range_notes(
    earthquakes: Iterable[Earthquakes],
    gsims_by_region: Mapping[str, Sequence[GMPE]],
    oq: OqParam,
    sites: SiteCollection,
) -> RangeNotes:
    """Each kind of concern is told once, with the first source that causes it."""
    plugins = {trt: weighted_spectral_plugins(*gsims) for trt, gsims in gsims_by_region.items()}
    causes: dict[str, str] = {}
    for each in earthquakes:
        concerns = {x.kind: x for x in _concerns(each, plugins[each.region_type])}
        new = [concern for concern in concerns.values() if concern.kind not in causes]
        if not new:
            continue
        nearest_site_km = each.distances_km(sites).min()
        farthest_counted_km = each.maximum_distance_km(oq) + each.reach_km
        for concern in new:
            if nearest_site_km < min(concern.within_km, farthest_counted_km):
                causes[concern.kind] = concern.text
    outside = long_ruptures = ""
    if cause := causes.pop("long rupture", None):
        long_ruptures = (
            f"{cause}, and the TrifunacAnderson1978 classes measure distance from the epicentre. "
            "Beside a long rupture their results are too high near its epicentre, and several "
            "times too low far from it: give a long fault several hypocentres with hypoList, if it "
            'has only one, and compare with a branch that has distance = "rjb"'
        )
    if causes:
        outside = (
            "the TrifunacAnderson1978 classes are used outside their data "
            f"({'; '.join(causes.values())}). Their results may be wrong by a large factor: "
            "compare them with a model for such earthquakes. For a few sites of a classical job, "
            "trifunac uhs gives their share of the hazard"
        )
    return RangeNotes(outside, long_ruptures)


def _concerns(each: Earthquakes, plugins: Sequence[SpectralPlugin]) -> Iterator[_Concern]:
    """What may be wrong with these earthquakes, before we look at where the sites are."""
    if plugins and NOT_SHALLOW_CRUST.search(each.region_type):
        text = f"the region type {each.region_type} is not shallow crust"
        yield _Concern("region", math.inf, text)
    for plugin in plugins:
        data = plugin.data_range
        _, largest = data.ranges["mag"]
        if each.mag > largest + 1e-6:  # the margin is for rounding
            text = f"{each.name} reaches M {each.mag:.3g}, and the data end at M {largest:g}"
            yield _Concern("magnitude", math.inf, text)
        elif data.repi_by_mag and (distances_km := data.repi_range_at(each.mag)):
            nearest_km, _ = distances_km
            text = f"{each.name} has M {each.mag:.3g} nearer than the refit's {nearest_km:g} km"
            yield _Concern("too near", nearest_km, text)
        if plugin.distance == "repi" and each.reach_km > LONG_RUPTURE_EXCESS_KM:
            # Repi is over twice Rrup only within one more reach of the rupture's end.
            text = f"{each.name} extends {each.reach_km:.0f} km from an epicentre"
            yield _Concern("long rupture", 2 * each.reach_km, text)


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
