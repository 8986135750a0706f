"""Roughly where a job's earthquakes are, and how large, without building their ruptures.

These estimates decide only whether to warn. No result depends on them.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from openquake.hazardlib import geo, scalerel

from ...model.units import Array, Rows, Values
from ...runtime.engine_types import GMPE, OqParam, SiteCollection, Source

MULTI_FAULT_CODE = b"F"  # the engine's `source.code`
HYPOCENTRE_DISTANCES = frozenset({"repi", "rhypo"})

_KM_PER_DEGREE = 111.2
_USUAL_WIDTH_KM = 15  # of a large rupture in the crust
_TRT_SMR_FACTOR = 2**24  # a rupture's trt_smr over this is the number of its region type


class Box(NamedTuple):
    """In degrees. It may cross the date line."""

    west: float
    south: float
    east: float
    north: float


_BOXES_OF_SECTIONS: dict[str, Box] = {}  # by the file of the sections


class Earthquakes(NamedTuple):
    """The largest earthquakes of one source, or the rupture of a scenario."""

    name: str
    region_type: str
    mag: float
    box: Box  # holds their epicentres
    reach_km: float  # from an epicentre to the far end of its rupture
    lacks_hypo_list: bool = False  # of the one kind of source that reads it, the simple fault

    def distances_km(self, sites: SiteCollection) -> Array:
        """From each site to the nearest possible epicentre."""
        return distances_to_box_km(sites.lons, sites.lats, *self.box)

    def maximum_distance_km(self, oq: OqParam) -> float:
        """Beyond it the job leaves these earthquakes out."""
        by_magnitude = oq.maximum_distance(self.region_type)
        return float(np.interp(self.mag, by_magnitude.x, by_magnitude.y))


def reads_distance_to_hypocentre(gsim: GMPE) -> bool:
    """Or to the epicentre."""
    return not HYPOCENTRE_DISTANCES.isdisjoint(gsim.REQUIRES_DISTANCES)


def distances_to_box_km(
    lons: Array, lats: Array, west: Values, south: Values, east: Values, north: Values
) -> Array:
    """On a flat map, and 0 inside the box."""
    half_width = (east - west) % 360 / 2
    from_middle = np.abs((lons - west - half_width + 180) % 360 - 180)
    eastward = np.maximum(from_middle - half_width, 0) * np.cos(np.radians(lats))
    northward = lats - np.clip(lats, south, north)
    return np.hypot(eastward, northward) * _KM_PER_DEGREE


def _diagonal_km(box: Box) -> float:
    width = abs((box.east - box.west + 180) % 360 - 180)
    eastward = width * math.cos(math.radians((box.south + box.north) / 2))
    return math.hypot(eastward, box.north - box.south) * _KM_PER_DEGREE


def earthquakes_of_source(source: Source) -> Earthquakes:
    """For any kind of source. The kinds are told apart by their attributes."""
    mag, box = float(source.get_min_max_mag()[1]), _box_of(source)
    # An area or a point lets its ruptures grow past its edge, and a fault does not.
    is_area_or_point = hasattr(source, "nodal_plane_distribution")
    length_km = math.inf if is_area_or_point else _diagonal_km(box)
    if getattr(source, "magnitude_scaling_relationship", None):
        length_km = min(length_km, _floating_length_km(source, mag))
    elif not hasattr(source, "surface"):  # a list of ruptures, which may be far apart
        area_km2 = scalerel.WC1994().get_median_area(mag, None)
        length_km = min(length_km, area_km2 / _USUAL_WIDTH_KM)
    return Earthquakes(
        name=f"source {source.source_id}",
        region_type=source.tectonic_region_type,
        mag=mag,
        box=box,
        reach_km=length_km / 2,
        lacks_hypo_list=hasattr(source, "hypo_list") and len(source.hypo_list) < 2,
    )


def _box_of(source: Source) -> Box:
    """A box that holds the epicentres of this source."""
    if point := getattr(source, "location", None):
        return Box(point.x, point.y, point.x, point.y)
    if not (hasattr(source, "get_sections") and hasattr(source, "hdf5path")):
        return Box(*geo.utils.get_bounding_box(source, 0))
    # The multi-fault sources of a calculation share one file of sections, and so one box.
    if source.hdf5path not in _BOXES_OF_SECTIONS:
        sides = np.array([tuple(each.get_bounding_box()) for each in source.get_sections()], float)
        lons, lats = sides[:, :2].flatten(), sides[:, 2:].flatten()
        west, east, north, south = geo.utils.get_spherical_bounding_box(lons, lats)
        _BOXES_OF_SECTIONS[source.hdf5path] = Box(west, south, east, north)
    return _BOXES_OF_SECTIONS[source.hdf5path]


def _floating_length_km(source: Source, mag: float) -> float:
    """By the aspect ratio, or longer if the seismogenic layer is too thin for that."""
    if hasattr(source, "nodal_plane_distribution"):
        planes = [(plane.dip, plane.rake) for _, plane in source.nodal_plane_distribution.data]
    else:
        planes = [(getattr(source, "dip", 90), source.rake)]  # type: ignore[attr-defined]
    thickness_km = getattr(source, "lower_seismogenic_depth", math.inf)
    thickness_km -= getattr(source, "upper_seismogenic_depth", 0)
    ratio = getattr(source, "rupture_aspect_ratio", None)
    aspect_ratio = ratio if isinstance(ratio, int | float) else 1  # it may vary with magnitude
    lengths_km = []
    for dip, rake in planes:
        area_km2 = source.magnitude_scaling_relationship.get_median_area(mag, rake)
        widest_km = thickness_km / math.sin(math.radians(dip))
        lengths_km.append(max(math.sqrt(area_km2 * aspect_ratio), area_km2 / widest_km))
    return max(lengths_km)


def earthquakes_of_ruptures(ruptures: Rows, region_types: Sequence[str]) -> Iterator[Earthquakes]:
    """From a calculation's table of ruptures, which may hold one many times."""
    seen = set()
    for row in ruptures:
        outline = Box(*(float(row[side]) for side in ("minlon", "minlat", "maxlon", "maxlat")))
        lon, lat = map(float, row["hypo"][:2])
        if (row["mag"], outline, lon, lat) in seen:
            continue
        seen.add((row["mag"], outline, lon, lat))
        yield Earthquakes(
            name="the rupture",
            region_type=region_types[row["trt_smr"] // _TRT_SMR_FACTOR],
            mag=round(float(row["mag"]), 2),
            box=Box(lon, lat, lon, lat),
            reach_km=max(
                _diagonal_km(Box(lon, lat, corner_lon, corner_lat))
                for corner_lon in (outline.west, outline.east)
                for corner_lat in (outline.south, outline.north)
            ),
        )
