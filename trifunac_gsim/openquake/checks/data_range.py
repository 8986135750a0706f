"""Warn when our branches meet earthquakes unlike those that the models were fitted to."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...model.limits import LONG_RUPTURE_EXCESS_KM, DataRange
from ..branches import plugins_in, weights_of
from ..stored_trees import lineage

_STORED_AS = "trifunac_range_notes"
_KM_PER_DEGREE = 111.2
_RUPTURES_PER_SOURCE_MODEL = 2**24  # the engine's trt_smr holds the region type above this
# Region types have free names. One that says none of this is taken for shallow crust.
_NOT_SHALLOW_CRUST = re.compile(
    "subduct|interface|megathrust|slab|benioff|deep|intermediate|mantle|vrancea|volcan|geotherm",
    re.IGNORECASE,
)

Box = tuple[float, float, float, float]  # west, south, east and north


class RangeNotes(NamedTuple):
    """What a job met. The warnings are empty if there was no cause for them."""

    outside: str = ""
    long_ruptures: str = ""
    is_other_region: bool = False
    has_dependent_ruptures: bool = False  # mutually exclusive ones, or clusters


class Earthquakes(NamedTuple):
    """The largest earthquakes of one source, or the rupture of a scenario."""

    name: str
    region_type: str
    mag: float
    box: Box  # holds their epicentres
    reach_km: float  # from an epicentre to the far end of its rupture

    def distance_km(self, sites: Any) -> float:
        """From the box to the nearest site, roughly."""
        west, south, east, north = self.box
        half_width = (east - west) % 360 / 2
        from_middle = np.abs((sites.lons - west - half_width + 180) % 360 - 180)
        across = np.maximum(from_middle - half_width, 0) * np.cos(np.radians(sites.lats))
        along = sites.lats - np.clip(sites.lats, south, north)
        return float(np.hypot(across, along).min() * _KM_PER_DEGREE)


def _diagonal_km(west: float, south: float, east: float, north: float) -> float:
    across = abs((east - west + 180) % 360 - 180) * math.cos(math.radians((south + north) / 2))
    return math.hypot(across, north - south) * _KM_PER_DEGREE


def earthquakes_of_source(source: Any) -> Earthquakes:
    from openquake.hazardlib.geo.utils import get_bounding_box
    from openquake.hazardlib.scalerel import WC1994

    mag = float(source.get_min_max_mag()[1])
    if hasattr(source, "location"):
        box = (source.location.x, source.location.y) * 2
    else:
        box = get_bounding_box(source, 0)
    # An area or a point lets its ruptures grow past its edge, and a fault does not.
    length_km = math.inf if hasattr(source, "nodal_plane_distribution") else _diagonal_km(*box)
    if getattr(source, "magnitude_scaling_relationship", None):
        length_km = min(length_km, _floating_length_km(source, mag))
    elif not hasattr(source, "surface"):  # a list of ruptures, which may be far apart
        length_km = min(length_km, WC1994().get_median_area(mag, None) / 15)  # 15 km wide
    return Earthquakes(
        f"source {source.source_id}", source.tectonic_region_type, mag, box, length_km / 2
    )


def _floating_length_km(source: Any, mag: float) -> float:
    """By the aspect ratio, or longer if the seismogenic layer is too thin for that."""
    if hasattr(source, "nodal_plane_distribution"):
        planes = [(plane.dip, plane.rake) for _, plane in source.nodal_plane_distribution.data]
    else:
        planes = [(getattr(source, "dip", 90), source.rake)]
    thickness_km = getattr(source, "lower_seismogenic_depth", math.inf)
    thickness_km -= getattr(source, "upper_seismogenic_depth", 0)
    ratio = source.rupture_aspect_ratio
    aspect_ratio = ratio if isinstance(ratio, int | float) else 1  # it may vary with magnitude
    lengths = []
    for dip, rake in planes:
        area = source.magnitude_scaling_relationship.get_median_area(mag, rake)
        widest_km = thickness_km / math.sin(math.radians(dip))
        lengths.append(max(math.sqrt(area * aspect_ratio), area / widest_km))
    return max(lengths)


def earthquakes_of_ruptures(ruptures: Any, region_types: Sequence[str]) -> Iterator[Earthquakes]:
    """From a calculation's table of ruptures, which may hold one many times."""
    seen = set()
    for row in ruptures:
        box = tuple(float(row[side]) for side in ("minlon", "minlat", "maxlon", "maxlat"))
        west, south, east, north = box
        lon, lat = map(float, row["hypo"][:2])
        if (key := (row["mag"], box, lon, lat)) not in seen:
            seen.add(key)
            reach_km = max(
                _diagonal_km(lon, lat, x, y) for x in (west, east) for y in (south, north)
            )
            region_type = region_types[row["trt_smr"] // _RUPTURES_PER_SOURCE_MODEL]
            mag = round(float(row["mag"]), 2)
            yield Earthquakes("the rupture", region_type, mag, (lon, lat, lon, lat), reach_km)


def spectral_plugins(gsims: Iterable[Any]) -> list[Any]:
    """Of the Trifunac and Anderson classes that have some weight. Kamiyama states no range."""
    weighted = (gsim for gsim in gsims if any(weights_of(gsim).values()) or not weights_of(gsim))
    return [plugin for plugin in plugins_in(*weighted) if plugin.data_range]


def find_warnings(
    earthquakes: Iterable[Earthquakes], plugins: Mapping[str, Sequence[Any]], oq: Any, sites: Any
) -> RangeNotes:
    """`plugins` are ours, by region type."""
    causes: dict[str, str] = {}  # the first of each kind
    for each in earthquakes:
        ours = plugins[each.region_type]
        suspicions = {kind: text for kind, text in _suspicions(each, ours) if kind not in causes}
        if not suspicions:
            continue
        distance_km = each.distance_km(sites)
        magnitudes = oq.maximum_distance(each.region_type)
        farthest_km = float(np.interp(each.mag, magnitudes.x, magnitudes.y)) + each.reach_km
        for kind, (within_km, text) in suspicions.items():
            if distance_km < min(within_km, farthest_km):
                causes[kind] = text
    long_ruptures = causes.pop("long", "")
    outside = "; ".join(causes.values())
    return RangeNotes(
        outside
        and f"the TrifunacAnderson1978 classes are used outside their data ({outside}). Their "
        "results may be wrong by a large factor: compare them with a model for such earthquakes. "
        "For a few sites, trifunac uhs gives the share of the hazard",
        long_ruptures
        and f"{long_ruptures}, and the TrifunacAnderson1978 classes measure distance from the "
        "epicentre. Beside a long rupture they are too high near its epicentre, and several times "
        'too low far from it: compare them with a branch that has distance = "rjb"',
        is_other_region="region" in causes,
    )


def _suspicions(
    each: Earthquakes, plugins: Sequence[Any]
) -> Iterator[tuple[str, tuple[float, str]]]:
    """Each kind of fault, with the distance within which a site suffers it, and its words."""
    if _NOT_SHALLOW_CRUST.search(each.region_type):
        yield "region", (math.inf, f"the region type {each.region_type} is not shallow crust")
    for plugin in plugins:
        data: DataRange = plugin.data_range
        largest = data.ranges["mag"][1]
        if each.mag > largest + 1e-6:
            text = f"{each.name} reaches M {each.mag:.3g}, and the data end at M {largest:g}"
            yield "magnitude", (math.inf, text)
        elif data.repi_by_mag and (near := data.repi_range_at(each.mag)):
            text = f"{each.name} has M {each.mag:.3g} nearer than the refit's {near[0]:g} km"
            yield "near", (near[0], text)
        if plugin.distance == "repi" and each.reach_km > LONG_RUPTURE_EXCESS_KM:
            # Repi is over twice Rrup only within one more reach of the rupture's end.
            text = f"{each.name} breaks up to {each.reach_km:.0f} km from its epicentre"
            yield "long", (2 * each.reach_km, text)


def store_notes(store: Any, notes: RangeNotes) -> None:
    store.hdf5.attrs[_STORED_AS] = json.dumps(notes._asdict())


def stored_notes(store: Any) -> RangeNotes:
    """Those of the calculation, or of the nearest ancestor that has them."""
    for each in lineage(store):
        if _STORED_AS in each.hdf5.attrs:
            return RangeNotes(**json.loads(each.hdf5.attrs[_STORED_AS]))
    return RangeNotes()
