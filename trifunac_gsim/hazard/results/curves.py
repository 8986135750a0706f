"""The hazard curves of one statistic, at some sites and periods, and what they are curves of."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...model.errors import InputError
from ...model.inputs import counted
from ...model.limits import LimitName
from ...model.units import Array, Mask, from_g
from ..branch import Branch, Model
from ..design import DesignSpectrum, Oscillator
from ..levels import RAREST_RATE, Crossing, Recurrence, crossing, recurrence
from ..request import SiteChoice


class Site(NamedTuple):
    """One site. The models of a mean may differ in their site classes and components."""

    site_id: int  # the engine's number, in the user's whole job
    custom_site_id: str
    lon: float = np.nan
    lat: float = np.nan
    site_classes: tuple[int, ...] = ()  # of our models
    components: tuple[str, ...] = ()
    vs30: float = np.nan  # where the calculation has it
    row: int = 0  # in the calculation, which may hold only the chosen sites

    @property
    def short_name(self) -> str:
        return self.custom_site_id or f"site {self.site_id}"

    @property
    def name(self) -> str:
        """Its name or number, and its place if it has one."""
        name = self.short_name
        return name if np.isnan(self.lon) else f"{name} (lon {self.lon:.8g}, lat {self.lat:.8g})"


class SourceShare(NamedTuple):
    """What one source gives at one site."""

    source_id: str
    name: str
    kind: str
    mags: tuple[float, float]  # of its ruptures in reach; NaN if it has none
    depths_km: tuple[float, float]  # of its hypocentres, or from the top of a fault to its bottom
    nearest_rrup_km: float
    annual_rates: Array  # of those, in each version of the source; NaN if they have probabilities
    shares: Array  # of the hazard, by (return period, period)


class Beyond(NamedTuple):
    """The hazard from beyond one limit. Arrays are by (return period, period, site)."""

    name: LimitName
    sentence: str
    shown_by: str
    region_type: str  # of the limit "region" alone
    share: Array  # of the hazard that our branches give
    mean_mag: Array  # of the earthquakes that give this share
    mean_shown: Array  # their mean distance or intensity, as `shown_by` says

    def at_sites(self, kept: list[int]) -> "Beyond":
        share, mag, shown = (x[..., kept] for x in (self.share, self.mean_mag, self.mean_shown))
        return self._replace(share=share, mean_mag=mag, mean_shown=shown)


class Reference(NamedTuple):
    """The mean spectra of the same job with modern models in the place of our branches."""

    name: str
    label: str  # for people: in a tree that keeps other models, it is not that model alone
    models: Sequence[Model]
    has_several: bool  # GSIMs, which share the weight of each branch of ours
    tree: Sequence[Branch]  # if it takes the place of the job's whole logic tree
    vs30: Array  # by site; NaN if the model reads none
    is_comparable: Mask  # by site: whether its component is that of the model
    values: Array  # by (return period, period, site)
    design: Recurrence  # of the design spectrum, by (period, site)


@dataclass(frozen=True, eq=False, repr=False)
class Curves:
    """Annual rates of exceedance: for each period, an array of (sites, levels)."""

    sites: Sequence[Site]
    periods: Array
    levels: list[Array]
    rates: list[Array]
    return_periods: Array
    models: Sequence[Model]
    statistic: str = "mean"  # or, in the engine's words, quantile-0.84 or rlz-001
    branch: str = ""  # of a single path through the logic tree: its wrappers and models
    branch_id: str = ""  # and what the user's tree calls its branches
    least_rate: float = 0  # that the stored curves resolve
    is_truncated: bool = False  # so that a rate of 0 means that the motion cannot reach the level
    # Of a mean, where they are known: columns of the table, each by (return period, period, site).
    contributions: dict[str, Array] = field(default_factory=dict)
    beyond: Sequence[Beyond] = ()  # a limit that could not be measured has shares of NaN
    sources: Sequence[Sequence[SourceShare]] = ()  # by site, the largest share first
    reference: Reference | None = None

    def __repr__(self) -> str:
        sizes = f"{counted(len(self.sites), 'site')}, {counted(len(self.periods), 'period')}"
        return f"<Curves: {self.statistic}, {self.distribution}, {sizes}>"

    @property
    def lons(self) -> Array:
        return np.array([site.lon for site in self.sites])

    @property
    def lats(self) -> Array:
        return np.array([site.lat for site in self.sites])

    @property
    def derived(self) -> bool | None:
        """Whether any model is the published PSV times our ratio. None if that is not known."""
        answers = {model.derived for model in self.models}
        return True if True in answers else None if None in answers else False

    @property
    def dampings(self) -> list[float]:
        """In percent. Empty if that of any model is not known."""
        dampings = {model.damping for model in self.models}
        return [] if None in dampings else sorted(dampings)  # type: ignore[type-var, arg-type]

    @property
    def distribution(self) -> str:
        """That of our models, as in "lognormal and rayleigh". Any other model is lognormal."""
        ours = {model.distribution for model in self.models if model.kind}
        return " and ".join(sorted(ours)) or "lognormal"

    @property
    def distances(self) -> list[str]:
        """Those of our models that use equation (1)."""
        return sorted({model.distance for model in self.models} - {""})

    @cached_property
    def ordinates(self) -> Crossing:
        """Where the curves fall through each return period's rate: by (that, period, site)."""
        pairs = list(zip(self.levels, self.rates, strict=True))
        found = [
            [crossing(levels, rates, 1 / years, self.least_rate) for levels, rates in pairs]
            for years in self.return_periods
        ]
        return Crossing(*(np.array([[x[k] for x in row] for row in found]) for k in range(3)))

    def oscillator_at(self, site: int) -> Oscillator | None:
        """None if the models differ in their damping or component, or if those are not known."""
        dampings, components = self.dampings, self.sites[site].components
        is_one = len(dampings) == len(components) == 1
        return Oscillator(dampings[0], components[0]) if is_one else None

    def design_values(self, design: DesignSpectrum | None, kind: str) -> Array:
        """By (period, site), in cm or g. NaN where the design has no like spectrum."""
        values = np.full((len(self.periods), len(self.sites)), np.nan)
        if not design:
            return values
        oscillators = [self.oscillator_at(site) for site in range(len(self.sites))]
        for oscillator, line in design.lines.items():
            is_like = [each == oscillator for each in oscillators]
            values[:, is_like] = (line.at(self.periods) * from_g(kind, self.periods))[:, None]
        return values

    @property
    def rarest_rate(self) -> float:
        """The least annual rate for which a design return period is given."""
        return max(self.least_rate, RAREST_RATE)

    def recurrence_of(self, values: Array) -> Recurrence:
        """How often the curves exceed these values, which are by (period, site)."""
        if np.isnan(values).all():  # as in every study without a design spectrum
            return Recurrence(values, np.full(values.shape, "", object))
        found = [
            recurrence(levels, rates, given, self.rarest_rate, self.is_truncated)
            for levels, rates, given in zip(self.levels, self.rates, values, strict=True)
        ]
        return Recurrence(*map(np.array, zip(*found, strict=True)))

    def is_out_of_reach(self) -> Mask:
        """For each site, whether no level at all is exceeded."""
        return np.hstack(self.rates).max(axis=1) == 0

    def scaled(self, factors: Array) -> "Curves":
        """In another unit. There is a factor for each period."""
        levels = [each * factor for each, factor in zip(self.levels, factors, strict=True)]
        if reference := self.reference:
            reference = reference._replace(values=reference.values * factors[:, None])
        return replace(self, levels=levels, reference=reference)

    def merged(self, other: "Curves") -> "Curves":
        """With the levels of another run of the same job added, at the periods that it has."""
        levels, rates = list(self.levels), list(self.rates)
        for index, m in enumerate(np.searchsorted(self.periods, other.periods)):
            levels[m], order = np.unique(np.r_[levels[m], other.levels[index]], return_index=True)
            rates[m] = np.hstack([rates[m], other.rates[index]])[:, order]
        return replace(self, levels=levels, rates=rates)

    def at(self, periods: Array) -> "Curves":
        """Only at these periods, which it must have."""
        missing = np.setdiff1d(periods, self.periods)
        if missing.size:
            raise InputError(
                f"the calculation has no period {missing[0]:g} s, only "
                f"{', '.join(f'{each:g}' for each in self.periods)}: give the job.ini to compute it"
            )
        kept = np.flatnonzero(np.isin(self.periods, periods))
        levels, rates = ([each[m] for m in kept] for each in (self.levels, self.rates))
        return replace(self, periods=self.periods[kept], levels=levels, rates=rates)

    def at_sites(self, choice: SiteChoice | None) -> "Curves":
        """Only at these sites, in their order. None keeps them all."""
        if choice is None:
            return self
        kept = site_indices(self.sites, choice)
        if reference := self.reference:
            reference = reference._replace(
                vs30=reference.vs30[kept],
                is_comparable=reference.is_comparable[kept],
                values=reference.values[..., kept],
                design=Recurrence(*(each[:, kept] for each in reference.design)),
            )
        return replace(
            self,
            reference=reference,
            beyond=[each.at_sites(kept) for each in self.beyond],
            sources=self.sources and [self.sources[index] for index in kept],
            rates=[each[kept] for each in self.rates],
            sites=[self.sites[index] for index in kept],
            contributions={name: each[..., kept] for name, each in self.contributions.items()},
        )


def site_indices(sites: Sequence[Site], choice: SiteChoice) -> list[int]:
    """A site goes by its custom_site_id, or else by its number."""
    numbers = {str(site.site_id): index for index, site in enumerate(sites)}
    names = {site.custom_site_id: index for index, site in enumerate(sites) if site.custom_site_id}
    kept = []
    for each in np.ravel(np.array(choice, object)):
        known = numbers | names if isinstance(each, str) else numbers
        if str(each) not in known:
            example = f", or a name such as {next(iter(names))}" if names else ""
            raise InputError(
                f"there is no site {each}: give `sites` a number from {sites[0].site_id} to "
                f"{sites[-1].site_id}{example}"
            )
        kept.append(known[str(each)])
    if not kept:
        raise InputError("`sites` is empty: name a site, or leave it out")
    return list(dict.fromkeys(kept))
