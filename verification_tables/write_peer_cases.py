"""Write PEER's cases 8a and 10: python verification_tables/write_peer_cases.py [FOLDER]

Each is run twice. Sadigh's model is compared with the USGS's curves, which checks the engine.
Our Rayleigh PSV is compared with an integral over the source, which uses none of its meshes.
"""

import math
import tomllib
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

from hazard_integral import KM_PER_DEGREE, Rupture, Site, annual_rate, poisson, surface_km, trifunac
from write_cases import (
    LEAST_PROBABILITY,
    ORIGIN,
    RAYLEIGH,
    Case,
    Options,
    gsim,
    tabulate,
    write,
    write_cases,
    write_source_tree,
)

HERE = Path(__file__).parent
USGS = tomllib.loads((HERE / "usgs_curves.toml").read_text(encoding="ascii"))
USGS_ORIGIN = "the USGS's curves for PEER's verification set (nshmp-haz)"
TOLERANCE = 5
IMT, LEVELS = "PSV(1.0)", [0.3, 1, 2, 5, 10, 15, 20, 30, 40, 50, 70, 100, 140, 200]
MODEL = trifunac("PSV", rayleigh=True)
RING_KM = 0.25


def fault_rate(site: Site, level: float) -> float:
    """M 6 covers 100 km2 and is twice as long as wide. Its middle is anywhere that it fits."""
    half_length = math.sqrt(2 * 100) / 2 / KM_PER_DEGREE
    first, last, steps = 38 + half_length, 38.2248 - half_length, 200
    latitudes = (first + (last - first) * (k + 0.5) / steps for k in range(steps))
    ruptures = (Rupture(6, 0.016042517 / steps, -122, lat, 6) for lat in latitudes)
    return annual_rate(MODEL, ruptures, site, IMT, level)


def cells_of_area() -> Iterator[tuple[float, float, float]]:
    """Longitude, latitude and relative area of cells about 0.3 km wide, inside the border."""
    text = ElementTree.parse(HERE / "cases/peer_10.xml").findtext(".//{*}posList", "")
    numbers = [float(each) for each in text.split()]
    border = list(zip(numbers[::2], numbers[1::2], strict=True))
    south, north, steps = min(numbers[1::2]), max(numbers[1::2]), 600
    for row in range(steps):
        lat = south + (north - south) * (row + 0.5) / steps
        west, east = sorted(
            x0 + (x1 - x0) * (lat - y0) / (y1 - y0)
            for (x0, y0), (x1, y1) in pairwise([*border, border[0]])
            if (y0 <= lat) != (y1 <= lat)
        )
        width = (east - west) / steps
        for column in range(steps):
            yield west + width * (column + 0.5), lat, width * math.cos(math.radians(lat))


@cache
def rings_around(site: Site) -> list[Rupture]:
    """Only distance matters, so each ring of the area becomes one point north of the site."""
    areas: Counter[int] = Counter()
    for lon, lat, area in cells_of_area():
        areas[int(surface_km(lon, lat, site) / RING_KM)] += area
    edges = [5 + k / 20 for k in range(31)]
    above = {mag: 10 ** (-0.9 * mag) for mag in edges}
    scale = 0.0395 / (above[5] - above[6.5]) / areas.total()
    return [
        Rupture(
            (low + high) / 2,
            scale * area * (above[low] - above[high]),
            site.lon,
            site.lat + (ring + 0.5) * RING_KM / KM_PER_DEGREE,
            5,
        )
        for low, high in pairwise(edges)
        for ring, area in areas.items()
    ]


def area_rate(site: Site, level: float) -> float:
    return annual_rate(MODEL, rings_around(site), site, IMT, level)


def pair(name: str, meshes: Options, rate: Callable[[Site, float], float]) -> Iterator[Case]:
    usgs = {Site(each["lon"], each["lat"]): each["probabilities"] for each in USGS[f"case_{name}"]}
    rows = "".join(f"{site.lon},{site.lat},800\n" for site in usgs)  # rock, for Sadigh
    write(f"peer_{name}_sites.csv", f"lon,lat,vs30\n{rows}")
    write_source_tree(f"peer_{name}.xml")
    job = meshes | {
        "calculation_mode": "classical",
        "source_model_logic_tree_file": f"peer_{name}_tree.xml",
        "site_model_file": f"peer_{name}_sites.csv",
        "investigation_time": 1,
        "maximum_distance": 300,
        "pointsource_distance": 300,
        "truncation_level": 99,
        "max_sites_disagg": 1,  # or every rupture would be stored
    }

    def case(label: str, model: Options, levels: Options, answer: Callable, origin: str) -> Case:
        options = job | model | {"intensity_measure_types_and_levels": levels}
        answers = tabulate(answer, levels, LEAST_PROBABILITY, list(usgs))
        stem, feature = f"peer_{name}_{label.lower()}", f"PEER's case {name}, with {label}'s model"
        return Case(stem, feature, "", options, "curves", TOLERANCE, answers, origin)

    yield case(
        "Sadigh",
        {"gsim": "SadighEtAl1997"},
        {"PGA": USGS["levels"]},
        lambda site, _, level: usgs[site][USGS["levels"].index(level)],
        USGS_ORIGIN,
    )
    yield case(
        "Trifunac",
        gsim("PSV", RAYLEIGH, "site_class = 2"),
        {IMT: LEVELS},
        lambda site, _, level: poisson(rate(site, level), 1),
        ORIGIN,
    )


if __name__ == "__main__":
    fault = pair("8a", {"rupture_mesh_spacing": 0.25, "width_of_mfd_bin": 0.1}, fault_rate)
    meshes = {"rupture_mesh_spacing": 1, "width_of_mfd_bin": 0.1, "area_source_discretization": 1}
    write_cases("peer.toml", [*fault, *pair("10", meshes, area_rate)])
