"""Which earthquakes cause each ordinate, and how much of it comes from beyond each limit.

Each rupture counts by its rate of exceeding the ordinate, summed over the branches with their
weights.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from openquake.hazardlib.imt import from_string

from ...model.errors import InputError
from ...model.limits import OUTSIDE_DATA, Limit, LimitName, Scenario, limits_of
from ...model.units import Array, Mask, Rows, Values
from ...openquake.gsim.branches import (
    gsim_from_text,
    plugin_of,
    table_of,
    text_of,
    with_inner_gsims,
)
from ...openquake.gsim.spectral import SpectralPlugin
from ...runtime.engine_types import GMPE, OqParam
from ..branch import Model
from ..job.editing import set_arguments
from .calculation import Calculation
from .curves import Beyond, Curves
from .intensity_scatter import Causes, known_causes, predicted_causes
from .ruptures import Batch, Exceedances, NoRuptures, batches

_UNREACHED_LEVEL = 1e30  # stands in for an ordinate that has no value
_TOLERANCE = 0.03  # of the ruptures' rates, against the calculation's own curve

# Each column is a sum of rate times quantity under its own name, divided by this sum of rates.
_DIVIDED_BY = {
    "mean_mag": "rate",
    "mean_rrup_km": "rate",
    "mean_epsilon": "rate",
    "our_share": "rate",
    "outside_data": "rate",
    "near_long_rupture": "rate",
    "mean_repi_km": "rate by repi",
    "our_mean_mag": "rate by repi",
    "mean_mmi": "rate by intensity",
}


class Contributions(NamedTuple):
    """Each array is by (return period, period, site), and is NaN where it is not known."""

    columns: dict[str, Array]
    beyond: list[Beyond]
    by_source: dict[int, Array]  # each one's share, by the engine's number of it


class _Side(NamedTuple):
    """What a `Beyond` is of."""

    name: LimitName
    sentence: str
    shown_by: str
    region_type: str


class _Sums:
    """Rates of exceedance, times quantities. Each sum is by (level, IMT, site)."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.by_name = defaultdict[Hashable, Array](lambda: np.zeros(shape))
        self.sides: dict[_Side, None] = {}  # in the order of the limits
        self.sources: set[int] = set()

    def add(self, name: Hashable, site: int, rates: Array, quantity: Values | Mask = 1) -> None:
        """`rates` is by (case, level, IMT), and `quantity` by (case, IMT) or broadcasts to that."""
        by_imt = np.broadcast_to(np.asarray(quantity, float), rates.shape[::2])
        self.by_name[name][..., site] += np.einsum("cm,clm->lm", by_imt, rates)


def contributions(calculation: Calculation, mean: Curves, imts: Sequence[str]) -> Contributions:
    """Raises `NoRuptures` if the calculation cannot give them."""
    values, _, brackets = mean.ordinates
    # At the level under each ordinate the curve's rate is known, so the sums can be checked there.
    sites = np.arange(len(mean.sites))
    under = np.stack([x[brackets[:, m]] for m, x in enumerate(mean.levels)], axis=1)
    rates_under = np.stack([x[sites, brackets[:, m]] for m, x in enumerate(mean.rates)], axis=1)
    levels = np.nan_to_num(np.concatenate([values, under]), nan=_UNREACHED_LEVEL)
    at_values, at_under = slice(len(values)), slice(len(values), None)
    sums = _Sums(levels.shape)
    for batch in batches(calculation, mean.sites, imts, levels):
        _add_batch(sums, batch, calculation, imts)

    rate, highest = sums.by_name["rate"], sums.by_name["highest rate"]
    years = calculation.oq.investigation_time
    is_known = _gives_back(highest[at_under], rate[at_under], rates_under, years)
    is_known &= np.isfinite(values)
    # With little scatter a curve falls in steps, and an ordinate may lie just past its step.
    is_past_step = rate[at_values] < 0.5 / mean.return_periods[:, None, None]

    def ratio(name: Hashable, divisor: Hashable) -> Array:
        with np.errstate(invalid="ignore"):
            ratios = sums.by_name[name] / sums.by_name[divisor]
        chosen = np.where(is_past_step, ratios[at_under], ratios[at_values])
        return np.where(is_known, chosen, np.nan)

    return Contributions(
        columns={name: ratio(name, divisor) for name, divisor in _DIVIDED_BY.items()},
        beyond=[
            Beyond(
                *side,
                share=ratio(side, "our_share"),
                mean_mag=ratio((side, "mag"), side),
                mean_shown=ratio((side, "shown"), side),
            )
            for side in sums.sides
        ],
        by_source={source: ratio(("source", source), "rate") for source in sums.sources},
    )


def _gives_back(highest: Array, total: Array, of_curve: Array, years: float) -> Mask:
    """Whether the ruptures' mean rate fits the curve. No path has a rate above `highest`.

    The curve may average probabilities, and so lie under the mean of the rates. It is lowest if
    each path has either the highest rate or none.
    """
    with np.errstate(all="ignore"):
        least = -np.log1p(total / highest * np.expm1(-highest * years)) / years
    return (least < of_curve * (1 + _TOLERANCE)) & (total > of_curve * (1 - _TOLERANCE))


def _add_batch(sums: _Sums, batch: Batch, calculation: Calculation, imts: Sequence[str]) -> None:
    site, _, rows, by_gsim = batch
    of_all = np.zeros(by_gsim[0].rates.shape)
    for each in by_gsim:
        rates = each.rates * each.weights
        of_all += rates
        sums.add("mean_epsilon", site, rates * each.z)
        for plugin, part in _our_parts(each.gsim, imts, calculation).items():
            if (ours := each._replace(rates=rates * part)).rates.any():
                _add_ours(sums, batch, plugin, ours, imts, calculation.oq)
    sums.add("rate", site, of_all)
    sums.add("mean_mag", site, of_all, rows["mag"][:, None])
    sums.add("mean_rrup_km", site, of_all, rows["rrup"][:, None])
    sums.by_name["highest rate"][..., site] += np.max([x.rates.sum(axis=0) for x in by_gsim], 0)
    for source in np.unique(rows["src_id"]).tolist():
        sums.sources.add(source)
        sums.add(("source", source), site, of_all[rows["src_id"] == source])


def _our_parts(
    gsim: GMPE, imts: Sequence[str], calculation: Calculation
) -> dict[SpectralPlugin, Array]:
    """Our classes in a GSIM, each with its part of that GSIM's hazard at each IMT.

    An exported table stands for the branch that it replaced.
    """
    exported = {x.table: x for x in calculation.models if x.table and x.kind and not x.coeffs_file}
    parts = defaultdict[SpectralPlugin, Array](lambda: np.zeros(len(imts)))
    for m, imt in enumerate(imts):
        members = list(with_inner_gsims(gsim, imt))
        tables = (Path(str(getattr(each, "gmpe_table", ""))).name for each in members)
        members += [_original(exported[name]) for name in tables if name in exported]
        plugins = [x for x in map(plugin_of, members) if isinstance(x, SpectralPlugin)]
        for plugin in plugins:
            parts[plugin][m] += 1 / len(plugins)
    return parts


@cache
def _original(exported: Model) -> GMPE:
    """The intensity of its sites is no longer in the job."""
    table = table_of(exported.exported_from)
    set_arguments(table, {"mmi": exported.exported_mmi} if exported.exported_mmi else {})
    return gsim_from_text(text_of(table))


def _add_ours(
    sums: _Sums,
    batch: Batch,
    plugin: SpectralPlugin,
    ours: Exceedances,
    imts: Sequence[str],
    oq: OqParam,
) -> None:
    """`ours` has the weighted rates of one of our classes."""
    site, rows, rates = batch.site, batch.rows, ours.rates
    periods = np.array([from_string(imt).period for imt in imts])
    earthquakes = Scenario(
        mag=rows["mag"][:, None],
        distance_km=rows[plugin.distance or "rrup"][:, None],
        # The job's minimum_distance has raised Repi, and Rrup only if a GSIM reads it.
        rrup_km=np.maximum(rows["rrup"], oq.minimum_distance)[:, None],
        period=periods,
        region_type=batch.region_type,
    )
    sums.add("our_share", site, rates)
    if plugin.distance == "repi":
        sums.add("rate by repi", site, rates)
        sums.add("mean_repi_km", site, rates, earthquakes.distance_km)
        sums.add("our_mean_mag", site, rates, earthquakes.mag)
    on_earthquakes = [each for each in limits_of(plugin.basis) if each.shown_by != "mmi"]
    is_outside = _add_limits(sums, batch, on_earthquakes, earthquakes, rates)
    sums.add("outside_data", site, rates, is_outside)
    if not plugin.intensity:
        return

    causes = _causes(plugin, rows, ours, imts, oq.truncation_level)
    intensities = Scenario(mmi=causes.intensities[:, None], period=periods)
    by_intensity = causes.by_intensity(rates)
    sums.add("rate by intensity", site, by_intensity)
    sums.add("mean_mmi", site, by_intensity, intensities.mmi)
    on_intensities = [each for each in limits_of(plugin.basis) if each.shown_by == "mmi"]
    is_mmi_outside = _add_limits(sums, batch, on_intensities, intensities, by_intensity)
    not_yet_counted = causes.by_intensity(rates * ~is_outside[:, None])
    sums.add("outside_data", site, not_yet_counted, is_mmi_outside)


def _add_limits(
    sums: _Sums, batch: Batch, limits: Sequence[Limit], cases: Scenario, rates: Array
) -> Mask:
    """The cases are ruptures or intensities. Returns which are outside the data, by (case, IMT)."""
    is_outside = np.zeros(rates.shape[::2], bool)
    for limit in limits:
        is_passed = np.broadcast_to(limit.is_passed_by(cases), is_outside.shape)
        where = batch.region_type if limit.name == "region" and is_passed.any() else ""
        side = _Side(limit.name, limit.sentence, limit.shown_by, where)
        sums.sides[side] = None
        if not is_passed.any():
            continue
        shown = cases.mmi if limit.shown_by == "mmi" else batch.rows[limit.shown_by][:, None]
        sums.add(side, batch.site, rates, is_passed)
        sums.add((side, "mag"), batch.site, rates, is_passed * cases.mag)
        sums.add((side, "shown"), batch.site, rates, is_passed * shown)
        if limit.name == "long rupture":
            sums.add("near_long_rupture", batch.site, rates, is_passed)
        if limit.name in OUTSIDE_DATA:
            is_outside |= is_passed
    return is_outside


def _causes(
    plugin: SpectralPlugin,
    rows: Rows,
    ours: Exceedances,
    imts: Sequence[str],
    truncation: float | None,
) -> Causes:
    assert plugin.intensity
    # The class need not give an IMT at which it has no rates, so another stands in for that one.
    has_rates = ours.rates.any(axis=(0, 1))
    asked = np.where(has_rates, imts, imts[int(has_rates.argmax())]).tolist()
    try:
        mmi, sigma = plugin.intensity.mean_and_sigma(rows)
        if sigma is None:
            return known_causes(np.broadcast_to(mmi, len(rows)))
        ordinates = plugin.ordinates([from_string(imt) for imt in asked])
    except InputError as error:  # as when a wrapper makes this IMT from another
        raise NoRuptures(f"the intensities behind the values are not known ({error})") from None
    cut = np.inf if truncation is None else truncation
    return predicted_causes(
        np.asarray(mmi), sigma, ours.rates, ours.z, ordinates, plugin.is_rayleigh, cut
    )
