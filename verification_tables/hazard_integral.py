"""The hazard integral once more, for the known-answer cases. It uses neither package nor engine."""

import math
from collections.abc import Callable, Iterable
from functools import cache
from statistics import NormalDist
from typing import NamedTuple

from equations import kamiyama_row, peak_count, rayleigh_sf, spectral_value

EARTH_RADIUS_KM = 6371.0
KM_PER_DEGREE = math.radians(EARTH_RADIUS_KM)


class Site(NamedTuple):
    lon: float
    lat: float
    site_class: int = 2


class Rupture(NamedTuple):
    mag: float
    rate: float  # a year
    lon: float  # of the hypocentre
    lat: float
    depth_km: float
    top_edge: tuple[tuple[float, float, float], ...] = ()  # points along it, if it is no point


class Motion(NamedTuple):
    """The distribution of one IMT, for one rupture and one site."""

    median: float  # the exponential of the mean logarithm
    sigma: float
    n: float | None = None  # of equation (3), or None for the lognormal
    truncation: float = 99  # as much of each tail is removed as from a normal cut there

    def exceedance(self, level: float) -> float:
        z = math.log(level / self.median) / self.sigma
        whole = NormalDist().cdf(-z) if self.n is None else rayleigh_sf(z, self.n)
        tail = NormalDist().cdf(-self.truncation)
        return min(max((whole - tail) / (1 - 2 * tail), 0), 1)


Model = Callable[[Rupture, Site, str], Motion]  # the string is the IMT


def straight_km(lon: float, lat: float, depth_km: float, site: Site) -> float:
    """The length of the straight line from a point in the earth to a site."""

    def position(lon: float, lat: float, radius: float) -> tuple[float, float, float]:
        lon, lat = math.radians(lon), math.radians(lat)
        from_axis = radius * math.cos(lat)
        return from_axis * math.cos(lon), from_axis * math.sin(lon), radius * math.sin(lat)

    below = position(lon, lat, EARTH_RADIUS_KM - depth_km)
    return math.dist(below, position(site.lon, site.lat, EARTH_RADIUS_KM))


def surface_km(lon: float, lat: float, site: Site) -> float:
    return 2 * EARTH_RADIUS_KM * math.asin(straight_km(lon, lat, 0, site) / 2 / EARTH_RADIUS_KM)


def rrup_km(rupture: Rupture, site: Site) -> float:
    """The faults of the cases are vertical, so their nearest point is on the top edge."""
    points = rupture.top_edge or [(rupture.lon, rupture.lat, rupture.depth_km)]
    return min(straight_km(*point, site) for point in points)


def period_of(imt: str) -> float:
    """PGA is derived from the ordinate at 0.04 s."""
    return 0.04 if imt == "PGA" else float(imt[imt.index("(") + 1 : -1])


def trifunac(
    kind: str,
    *,
    rayleigh: bool = False,
    by_intensity: bool = False,
    damping: int = 5,
    site_class: int | None = None,
    truncation: float = 99,
) -> Model:
    """`kind` is PSV, PSA, SA or SV."""

    @cache
    def motion(rupture: Rupture, site: Site, imt: str) -> Motion:
        case = {"rup_mag": rupture.mag, "damping": damping, "site_component": "H"}
        case["site_siteclass"] = site.site_class if site_class is None else site_class
        if by_intensity:
            case["dist_rrup"] = rrup_km(rupture, site)
        else:
            case["dist_repi"] = surface_km(rupture.lon, rupture.lat, site)
        asked = "PGA" if imt == "PGA" else kind, period_of(imt)
        median, sigma = (spectral_value(case, *asked, each) for each in ("MEAN", "TOTAL_STDDEV"))
        return Motion(median, sigma, peak_count(case, *asked) if rayleigh else None, truncation)

    return motion


def kamiyama(sigma: float) -> Model:
    def motion(rupture: Rupture, site: Site, imt: str) -> Motion:
        rhypo = math.hypot(surface_km(rupture.lon, rupture.lat, site), rupture.depth_km)
        return Motion(float(kamiyama_row(rupture.mag, rhypo)[imt.lower()]), sigma)

    return motion


def annual_rate(
    model: Model, ruptures: Iterable[Rupture], site: Site, imt: str, level: float
) -> float:
    return sum(each.rate * model(each, site, imt).exceedance(level) for each in ruptures)


def poisson(rate: float, years: float) -> float:
    """The probability of at least one exceedance."""
    return -math.expm1(-rate * years)


def level_at(probability: float, curve: Callable[[float], float]) -> float:
    """Where a hazard curve falls through a probability, by bisection."""
    low, high = 1e-6, 1e6
    while high / low > 1 + 1e-9:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if curve(middle) > probability else (low, middle)
    return low
