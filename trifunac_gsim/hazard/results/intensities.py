"""Hazard curves from a site's rates of intensity, by equation (2). They need no engine."""

import zlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, product
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import numpy as np
from scipy.special import ndtr

from ...files.coeffs_file import TableSource, as_table
from ...files.table import Row, read_table
from ...files.text import read_bytes
from ...model import inputs
from ...model.coefficients import CoefficientTable
from ...model.data_range import DataRange
from ...model.errors import DataRangeWarning, InputError, Note, UsageWarning, collected_notes
from ...model.limits import OUTSIDE_DATA, ModelBasis, Scenario, limits_of
from ...model.rayleigh import RayleighPeaks
from ...model.units import RELATION_OF, Array
from ...scenario.prediction import Spectrum, spectrum
from ...scenario.range_warnings import warnings_on_table
from ..branch import Model
from ..request import DEFAULT_PERIODS, Request
from .curves import Beyond, Curves, Site
from .study import Study, TextTable

# The last two are not read, and get advice.
SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".ods")

# The curves are worked out at so many levels, over so wide a range, that every crossing is ok.
_SIGMAS_BELOW, _SIGMAS_ABOVE, _LEVELS = 12, 9, 800
_MODEL = "Trifunac and Anderson (1978), scaled by intensity"
_DAMAGING_MMI = 6  # no site feels it every year


def read_rates(path: Path) -> tuple[Array, Array, list[Note]]:
    """The intensities in rising order, the annual rate of just each, and any notes."""
    table, notes = read_table(path, ("mmi", "annual_rate", "cumulative_rate")), []
    table.warn_of_commented_rows()
    table.first_of("mmi")
    column = table.first_of("annual_rate", "cumulative_rate")
    rows: dict[float, Row] = {}
    for row in table.rows():
        text = row.cells["mmi"].upper()
        if text in inputs.ROMAN:
            mmi = float(inputs.intensities(text))
        else:
            mmi = row.checked("mmi", inputs.intensities)
        if mmi in rows:
            raise row.error("mmi", f"intensity {mmi:g} is in row {rows[mmi].line} too: keep one")
        if row.number(column) < 0:
            raise row.error(column, f"{row.cells[column]} is negative: give events a year")
        after = dict(pairwise(table.columns)).get(column, "")
        if row.cells[column] == "0" and row.cells.get(after, "").startswith("0"):
            raise row.error(column, f"0,{row.cells[after]} is two cells: write a decimal point")
        rows[mmi] = row
    intensities = np.array(sorted(rows))
    rates, warnings = np.array([rows[mmi].number(column) for mmi in intensities]), []
    if not rates.any():
        raise InputError(f"{path}: every {column} is 0, so there is no hazard; give events a year")
    if column == "cumulative_rate":
        for lower, higher in pairwise(intensities):
            if rows[higher].number(column) > rows[lower].number(column):
                raise rows[higher].error(
                    column,
                    f"the rate of {higher:g} or more is above that of {lower:g} or more: give "
                    "events a year, not return periods, or name the column annual_rate if each "
                    "rate is of one intensity",
                )
            if higher - lower > 1:
                warnings.append(
                    f"{path} has no row between the intensities {lower:g} and {higher:g}, so all "
                    f"events between count as {lower:g}, and the spectra may be too low"
                )
        if rates[-1] > 0 and intensities[-1] < 12:
            last = f"{intensities[-1]:g}"
            notes.append(
                Note(
                    f"all events of intensity {last} or more count as {last}. If some are "
                    "stronger, the spectra and the share from outside the data are too low"
                )
            )
        rates = -np.diff(rates, append=0)
    else:
        warnings += [
            f"{path} has no events between the intensities {lower:g} and {higher:g}: check whether "
            "a row is missing"
            for lower, higher in pairwise(intensities[rates > 0])
            if higher - lower > 1
        ]
    if (damaging := rates[intensities >= _DAMAGING_MMI].sum()) > 1:
        warnings.append(
            f"{path} has {damaging:g} events a year of intensity {_DAMAGING_MMI} or more: if its "
            "numbers are return periods or counts, turn them into events a year"
        )
    notes += [Note(each, UsageWarning) for each in warnings]
    return intensities[rates > 0], rates[rates > 0], notes


def study_of_intensities(path: Path, request: Request, options: dict[str, Any]) -> Study:
    """`options` are those of `spectrum`. Each site class or Vs30 counts as a site."""
    with collected_notes() as of_file:
        intensities, rates, notes = read_rates(path)
    notes = [*of_file, *notes]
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
    rows = [(f"{mmi:g}", f"{rate:.4g}") for mmi, rate in zip(intensities, rates, strict=True)]
    header = ("MMI", "Events a year of just that intensity")
    tables = [TextTable(f"The rates of intensity in {path.name}", header, rows)]
    return Study(
        kind=model.kind,
        return_periods=request.return_periods,
        curves=curves,
        checksum=str(zlib.adler32(read_bytes(path))),
        inputs=tables,
        all_notes=notes,
        description=f"Spectra from the rates of intensity in {path.name}",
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
    return replace(
        curves, contributions=columns | {"mean_mmi": shares @ intensities}, beyond=beyond
    )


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
