"""Hazard curves from a site's rates of intensity, by equation (2). They need no engine."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any
from warnings import catch_warnings

import numpy as np
from scipy.special import ndtr

from ...files.coeffs_file import TableSource, as_table
from ...files.table import TableInput
from ...model import inputs
from ...model.coefficients import CoefficientTable
from ...model.data_range import DataRange
from ...model.errors import DataRangeWarning, Note, collected_notes
from ...model.inputs import counted, listed
from ...model.limits import OUTSIDE_DATA, ModelBasis, Scenario, limits_of
from ...model.rayleigh import RayleighPeaks
from ...model.units import RELATION_OF, Array
from ...scenario.prediction import Spectrum, spectrum
from ...scenario.range_warnings import warnings_on_table
from ..branch import Model
from ..request import DEFAULT_PERIODS, Request
from .curves import Beyond, Curves, Site
from .history import read_history
from .study import Study, years_name

# The curves are worked out at so many levels, over so wide a range, that every crossing is ok.
_SIGMAS_BELOW, _SIGMAS_ABOVE, _LEVELS = 12, 9, 800
_MODEL = "Trifunac and Anderson (1978), scaled by intensity"


def study_of_intensities(source: TableInput, request: Request, options: dict[str, Any]) -> Study:
    """`options` are those of `spectrum`. Each site class or Vs30 counts as a site."""
    with collected_notes() as of_file:
        history = read_history(source)
    intensities, rates, notes = history.intensities, history.rates, [*of_file, *history.notes]
    options = dict(options)
    dampings = np.ravel(options.pop("damping", 5)).tolist()
    components = np.ravel(options.pop("component", "horizontal")).tolist()
    for name in options.keys() & {"site_class", "vs30"}:
        if list(map(inputs.lower_case, np.ravel(options[name]))) == ["vs30"]:
            del options[name]  # site_class = "vs30" adds nothing
        else:  # as a column, so that it broadcasts against the row of intensities
            options[name] = np.reshape(options[name], (-1, 1)).tolist()
    kind: Any = request.kind or "PSV"
    periods = request.periods
    if periods is None and "coeffs_file" not in options and kind not in ("PGA", "PGV"):
        periods = np.array(DEFAULT_PERIODS, float)
    curves = []
    for damping, component in product(dampings, components):
        options |= {"damping": damping, "component": component, "periods": periods}
        with collected_notes(of_range=False) as said:  # the shares take the place of those
            model = spectrum(kind, mmi=intensities[None], **options)
        table = _own_table(model.kind, options.get("coeffs_file"))
        s, v = (
            np.array(x, float)
            for x in (model.scenario["site_class"], model.scenario["component"] == "vertical")
        )
        notes += [*said, *(Note(x, DataRangeWarning) for x in warnings_on_table(table, s, v))]
        basis = ModelBasis(None, model.derived, DataRange.of(table) if table else None)
        for distribution in request.design_set.get("distribution", ["rayleigh"]):
            found = _curves(model, rates, str(distribution), request.return_periods)
            found = _with_causes(found, _shares(model, rates, found), intensities, basis)
            curves.append(found.at_sites(request.sites))
    cause = "a table of intensities does not say which earthquakes cause them"
    text = f"the magnitudes, distances and region types were not checked, because {cause}"
    notes.append(Note(text, kind="shares", facts={"cause": cause}))
    notes += _on_highest_intensity(intensities[-1], curves)
    return Study(
        kind=model.kind,
        return_periods=request.return_periods,
        curves=curves,
        checksum=history.checksum,
        inputs=[history.as_read],
        all_notes=notes,
        description=f"Spectra from the rates of intensity in {history.name}",
    )


def _on_highest_intensity(mmi: float, curves: list[Curves]) -> Iterator[Note]:
    # By (return period, period, any site or combination).
    shares = np.concatenate([each.contributions["highest_intensity"] for each in curves], axis=-1)
    if mmi < 12 and (is_over_half := shares > 0.5).any():
        years = curves[0].return_periods[is_over_half.any(axis=(1, 2))]
        yield Note(
            f"intensity {mmi:g}, the highest with events in the table, gives over half of the "
            f"hazard for {is_over_half.sum()} of {counted(np.isfinite(shares).sum(), 'value')}, at "
            f"{listed(list(map(years_name, years)))}. Stronger shaking, which the record may be "
            "too short to hold, would raise them"
        )


def _curves(model: Spectrum, rates: Array, distribution: str, return_periods: Array) -> Curves:
    """The rate of exceeding a level is the sum, over the intensities, of rate times probability.

    The model is by (site, intensity, period).
    """
    levels, exceedances = [], []
    for m in range(len(model.periods)):
        mean, sigma, n = model.mean_ln[..., m], model.sigma_ln[0, 0, m], model.n[0, 0, m]
        ends = mean.min() - _SIGMAS_BELOW * sigma, mean.max() + _SIGMAS_ABOVE * sigma
        ln_levels = np.linspace(*ends, _LEVELS)
        z = (ln_levels - mean[..., None]) / sigma
        levels.append(np.exp(ln_levels))
        exceedances.append(rates @ _exceedance(z, n, distribution))
    described = Model(
        name=_MODEL,
        kind=RELATION_OF.get(model.kind, "SA"),
        derived=model.derived,
        damping=float(model.scenario["damping"].flat[0]),
        distribution=distribution,
        coeffs_file="" if model.origin in ("published", "derived") else model.origin,
    )
    return Curves(
        list(_sites(model)), model.periods, levels, exceedances, return_periods, [described]
    )


def _own_table(kind: str, coeffs_file: TableSource | None) -> CoefficientTable | None:
    if coeffs_file is None:
        return None
    with catch_warnings(action="ignore"):  # `spectrum` has given them
        return as_table(coeffs_file, RELATION_OF[kind], "intensity")


def _with_causes(curves: Curves, shares: Array, intensities: Array, basis: ModelBasis) -> Curves:
    """`shares` is by (return period, period, site, intensity)."""
    scenarios = Scenario(mmi=intensities, period=curves.periods[:, None, None])
    whole, beyond = np.where(np.isnan(curves.ordinates.value), np.nan, 1), []
    unknown, outside = whole * np.nan, whole * 0
    for limit in limits_of(basis):
        share = mean_mmi = unknown
        if limit.shown_by == "mmi":
            passing = shares * limit.is_passed_by(scenarios)
            share = passing.sum(axis=-1)
            mean_mmi = passing @ intensities / np.where(share > 0, share, np.nan)
            outside = outside + share * (limit.name in OUTSIDE_DATA)
        beyond.append(
            Beyond(limit.name, limit.sentence, limit.shown_by, "", share, unknown, mean_mmi)
        )
    columns = {"our_share": whole, "outside_data": outside, "near_long_rupture": whole * 0}
    columns |= {"mean_mmi": shares @ intensities, "highest_intensity": shares[..., -1]}
    return replace(curves, contributions=columns, beyond=beyond)


def _exceedance(z: Array, n: float, distribution: str) -> Array:
    return RayleighPeaks(n).sf(z) if distribution == "rayleigh" else ndtr(-z)


def _shares(model: Spectrum, rates: Array, curves: Curves) -> Array:
    """Each intensity's share of the hazard, by (return period, period, site, intensity)."""
    shares = np.empty((*curves.ordinates.value.shape, len(rates)))
    for row, m in np.ndindex(shares.shape[:2]):
        ln_values = np.log(curves.ordinates.value[row, m])[:, None]
        z = (ln_values - model.mean_ln[..., m]) / model.sigma_ln[0, 0, m]
        by_intensity = rates * _exceedance(z, model.n[0, 0, m], curves.distribution)
        shares[row, m] = by_intensity / by_intensity.sum(axis=1, keepdims=True)
    return shares


def _sites(model: Spectrum) -> Iterator[Site]:
    first = {name: values[:, 0] for name, values in model.scenario.items()}
    for index, s in enumerate(first["site_class"]):
        vs30 = float(first["vs30"][index]) if "vs30" in first else np.nan
        speed = f", Vs30 {vs30:g} m/s" if "vs30" in first else ""
        components = (str(first["component"][index]),)
        yield Site(
            index,
            f"site class {s}{speed}",
            site_classes=(int(s),),
            components=components,
            vs30=vs30,
        )
