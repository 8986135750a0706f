"""Compare a GSIM with one verification table, through the engine's ContextMaker."""

import inspect
import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from openquake.hazardlib import contexts
from openquake.hazardlib import imt as engine_imts
from openquake.hazardlib.gsim.base import NotVerifiedWarning

from .. import openquake as our_classes
from ..files.table import Row, Table, read_table
from ..files.text import to_number
from ..model import inputs
from ..model.errors import InputError, collected_notes, warn
from ..model.units import Array, Rows
from ..openquake.gsim.branches import (
    gsim_from_text,
    names_our_class,
    plugin_of,
    plugins_in,
    site_columns,
    table_of,
    text_of,
    uses_our_classes,
)
from ..openquake.gsim.imts import name_of
from ..openquake.gsim.sites import VALUES_OF_COLUMN, clean_cell
from ..openquake.gsim.spectral import SpectralPlugin
from ..openquake.jobs.site_files import engine_dtype
from ..openquake.kamiyama import MOTION_OF, PeaksPlugin
from ..runtime.engine_types import GMPE, ContextMaker, GsimTable
from ..scenario.peak_values import peaks
from ..scenario.prediction import Spectrum, spectrum
from .sets import Entry
from .verdicts import PROBABILITY_TOLERANCE_PERCENT, Cell, DefaultTolerance, Verdict, verdict_on

Inputs = Mapping[str, Any]  # of one row, by the names of their columns, such as rup_mag

# In the order of the engine's results.
RESULT_TYPES = ("MEAN", "TOTAL_STDDEV", "INTER_EVENT_STDDEV", "INTRA_EVENT_STDDEV")
INPUT_PREFIXES = {
    "rup_": "REQUIRES_RUPTURE_PARAMETERS",
    "dist_": "REQUIRES_DISTANCES",
    "site_": "REQUIRES_SITES_PARAMETERS",
}


def parse_model(text: str) -> GsimTable:
    """A GSIM's text, as its name with its arguments."""
    try:
        [(name, arguments)] = table_of(text).items()
    except (ValueError, IndexError) as error:
        raise InputError(
            f"`gsim` cannot be read ({error}): give a name, or [Name] with an argument on each "
            "further line"
        ) from None
    return {name: arguments}


def build_gsim(model: GsimTable, folder: Path) -> GMPE:
    """Files among its arguments are looked for in `folder`."""
    [(name, arguments)] = model.items()
    with warnings.catch_warnings():  # that a class is unverified is no news here
        warnings.simplefilter("ignore", NotVerifiedWarning)
        try:
            return gsim_from_text(text_of(model) if arguments else name, str(folder))
        except InputError:
            raise
        except Exception as error:  # the engine raises many kinds here
            raise InputError(
                f"the engine cannot build {name} ({error}): check its name and arguments"
            ) from None


def input_columns(gsim: GMPE) -> list[str]:
    """Those that a table must have for this GSIM."""
    return [
        prefix + name
        for prefix, needs in INPUT_PREFIXES.items()
        for name in sorted(getattr(gsim, needs))
    ]


def context_maker(
    gsim: GMPE, imts: Sequence[str], mags: Sequence[float], **options: object
) -> ContextMaker:
    """A GSIM that is itself a table needs to be told the magnitudes."""
    return contexts.simple_cmaker(
        [gsim], imts, mags=sorted({f"{mag:.2f}" for mag in mags}), **options
    )


def _context(cmaker: ContextMaker, rows: Sequence[Inputs]) -> Rows:
    ctx = cmaker.new_ctx(len(rows))
    for column in rows[0]:
        if (name := column.partition("_")[2]) in ctx.dtype.names:
            ctx[name] = [row[column] for row in rows]
    return ctx


def results(cmaker: ContextMaker, rows: Sequence[Inputs]) -> dict[str, Array]:
    """For each IMT, what a table holds, with the shape (result types, rows)."""
    by_rupture = defaultdict(list)  # many GSIMs take one rupture at a time
    for index, row in enumerate(rows):
        by_rupture[tuple(row[each] for each in row if each.startswith("rup_"))].append(index)
    found = np.empty((len(RESULT_TYPES), len(cmaker.imts), len(rows)))
    for indices in by_rupture.values():
        ctx = _context(cmaker, [rows[index] for index in indices])
        found[..., indices] = cmaker.get_mean_stds([ctx], split_by_mag=False)[:, 0]
    is_logarithm = [imt.string != "MMI" for imt in cmaker.imts]
    found[0, is_logarithm] = np.exp(found[0, is_logarithm])
    return {imt.string: found[:, m] for m, imt in enumerate(cmaker.imts)}


def results_without_engine(
    gsim: GMPE, imts: Sequence[str], rows: Sequence[Inputs]
) -> tuple[str, dict[tuple[str, str], Array]]:
    """The name of our function for the same model, and its values by (IMT, result type).

    The classes use a compiled copy of the equations, and the functions use them as printed.
    """
    found = {}
    if isinstance(plugin := plugin_of(gsim), PeaksPlugin):
        bedrock = [peaks(mag=row["rup_mag"], rhypo=row["dist_rhypo"]) for row in rows]
        for imt, motion in ((imt, MOTION_OF[imt]) for imt in imts):
            values = np.array([getattr(each, motion) for each in bedrock])
            found[imt, "MEAN"] = plugin.factors[motion] * values
        return "peaks", found
    for imt in imts:
        if model := _spectrum_of(gsim, imt, rows):
            found[imt, "MEAN"] = np.exp(model.mean_ln[:, 0])
            found[imt, "TOTAL_STDDEV"] = model.sigma_ln[:, 0]
    return "spectrum", found


def _spectrum_of(gsim: GMPE, imt: str, rows: Sequence[Inputs]) -> Spectrum | None:
    """None unless it is one of our classes, with the 1978 table and no predicted intensity."""
    plugin = plugin_of(gsim)
    if not isinstance(plugin, SpectralPlugin) or plugin.ipe or plugin.own_table:
        return None
    ctx, asked = _context(context_maker(gsim, [imt], []), rows), engine_imts.from_string(imt)
    source: dict[str, Any] = {
        "mag": ctx["mag"],
        "repi": plugin.distance and plugin.distance_km(ctx),
    }
    if plugin.intensity:
        source = {"mmi": plugin.intensity.mean_and_sigma(ctx)[0]}
    with collected_notes():  # a table goes outside the data on purpose
        return spectrum(
            plugin.kind_of_imt[name_of(asked)],  # type: ignore[arg-type]
            **source,
            site_class=np.broadcast_to(plugin.sites.s(ctx), len(rows)),
            component=np.where(plugin.sites.v(ctx), "vertical", "horizontal"),
            damping=plugin.damping,
            periods=asked.period,
            distribution="rayleigh" if plugin.is_rayleigh else "lognormal",
        )


def probability(gsim: GMPE, row: Inputs, imt: str, level: float, truncation: float) -> float:
    """That of exceeding a level, by the code that a classical job runs."""
    options = {"imtls": {imt: [level]}, "truncation_level": truncation}
    cmaker = context_maker(gsim, [imt], [row["rup_mag"]], **options)
    [(poes, *_)] = cmaker.gen_poes(_context(cmaker, [row]))
    return float(poes.item())


OTHER_GSIMS_TOLERANCE_PERCENT = 0.1  # their tables often come from rounded coefficients

_HEADER_NAMES = ("result_type", "damping", "rup_mag", "dist_repi", "site_siteclass", "probability")


def read_verification_table(path: Path) -> Table:
    table = read_table(path, _HEADER_NAMES)
    table.warn_of_commented_rows()
    for number in table.unnamed_columns():
        warn(f"{table.file}: column {number} has no name, and is not checked")
    return table


def verify_table(entry: Entry, model: GsimTable | None, tolerance: float) -> Verdict:
    """`model` is the GSIM that the user named, if any."""
    table, folder = read_verification_table(entry.path), Path() if model else entry.folder
    named = model or entry.model or model_by_name(table)
    if isinstance(tolerance, DefaultTolerance) and not names_our_class(named):
        tolerance = OTHER_GSIMS_TOLERANCE_PERCENT

    def gsim_for(rows: Sequence[Row]) -> GMPE:
        return build_gsim(with_arguments_from_columns(named, table, rows), folder)

    return compare_table(table, gsim_for, tolerance, entry.origin)


def compare_table(
    table: Table, gsim_for: Callable[[Sequence[Row]], GMPE], tolerance: float, origin: str
) -> Verdict:
    compare = _moments
    if table.first_of("result_type", "probability") == "probability":
        compare, tolerance = _probabilities, max(tolerance, PROBABILITY_TOLERANCE_PERCENT)
    by_damping = defaultdict(list)  # the tables of release 0.1.0 mix dampings
    for row in table.rows():
        by_damping[row.cells.get("damping")].append(row)
    cells = [x for rows in by_damping.values() for x in compare(gsim_for(rows), table, rows)]
    return verdict_on(cells, Path(table.file).name, tolerance, origin)


def _moments(gsim: GMPE, table: Table, rows: Sequence[Row]) -> Iterator[Cell]:
    """The cells of a table of medians and sigmas."""
    imts, all_inputs = result_columns(table, gsim), inputs_of(table, rows, gsim)
    mags = [of_row["rup_mag"] for of_row in all_inputs if "rup_mag" in of_row]
    try:
        found = results(context_maker(gsim, [*imts.values()], mags), all_inputs)
    except Exception as error:  # other GSIMs raise many kinds, as for a period that they lack
        # Our own refusals end in advice for a job, which does not fit here.
        cause = error.cause if isinstance(error, InputError) else error
        raise InputError(
            f"{type(gsim).__name__} cannot compute {table.file} ({cause}): check that the table "
            "is for this GSIM"
        ) from None
    function, by_function = results_without_engine(gsim, [*imts.values()], all_inputs)
    for index, row in enumerate(rows):
        kind = row.cells["result_type"].upper()
        if kind not in RESULT_TYPES:
            raise row.error("result_type", f"{kind!r} is not one of {', '.join(RESULT_TYPES)}")
        for column, imt in imts.items():
            computed = float(found[imt][RESULT_TYPES.index(kind), index])
            yield Cell(row.line, imt, row.number(column), computed)
            if (values := by_function.get((imt, kind))) is not None:
                yield Cell(row.line, imt, row.number(column), float(values[index]), function)


def _probabilities(gsim: GMPE, table: Table, rows: Sequence[Row]) -> Iterator[Cell]:
    """The cells of a table of probabilities of exceedance."""
    for column in ("rup_mag", "imt", "level", "truncation_level"):
        table.first_of(column)
    for row, of_row in zip(rows, inputs_of(table, rows, gsim), strict=True):
        if not (imt := imt_named(row.cells["imt"], gsim)):
            raise row.error("imt", f"{row.cells['imt']!r} is no IMT: write it as SA(1.0)")
        level = row.checked("level", lambda value: inputs.positive("level", value, "its unit"))
        computed = probability(gsim, of_row, imt, level, row.number("truncation_level"))
        yield Cell(row.line, imt, row.number("probability"), computed)
        model = _spectrum_of(gsim, imt, [of_row])
        if model and row.number("truncation_level") >= 99:  # `spectrum` does not truncate
            found = model.exceedance([[level], *model.median]).ravel().tolist()
            yield Cell(row.line, imt, row.number("probability"), found[0], "spectrum")
            yield Cell(row.line, imt, 0.5, found[1], "the median of spectrum")


_NOT_IMTS = ("result_type", "damping", "")
_ARGUMENT_OF_COLUMN = (  # a column, and the argument and value that make our classes read it
    ("site_siteclass", "site_class", "site"),
    ("site_vs30", "site_class", "vs30"),
    ("site_component", "component", "site"),
    ("site_mmi", "mmi", "site"),
)
_TRUTH = {"true": 1, "false": 0}


def model_by_name(table: Table) -> GsimTable:
    """Our class whose name begins that of the file."""
    name = Path(table.file).stem.split("_")[0]
    if name not in our_classes.__all__:
        raise InputError(
            f"cannot tell which GSIM {table.file} is for: give `gsim`, list it in a tables.toml "
            "beside it, or begin its name with one of our classes and an underscore"
        )
    return {name: {}}


def with_arguments_from_columns(model: GsimTable, table: Table, rows: Sequence[Row]) -> GsimTable:
    """One of our classes takes from the columns the arguments that it was not given."""
    [(name, given)] = model.items()
    arguments = dict(given)
    if name == "KamiyamaEtAl1994":
        if all(row.cells.get("result_type", "").upper() == "MEAN" for row in rows):
            arguments.setdefault("sigma", 1)  # required, and without effect on the mean
    elif name in our_classes.__all__:
        for column, argument, value in _ARGUMENT_OF_COLUMN:
            is_settled = (argument == "site_class" and name.endswith("Vs30")) or (
                argument == "mmi" and "ipe" in arguments
            )
            if column in table.columns and not is_settled:
                arguments.setdefault(argument, value)
        has_only_rjb = "dist_rjb" in table.columns and "dist_repi" not in table.columns
        if has_only_rjb and "distance" in inspect.signature(getattr(our_classes, name)).parameters:
            arguments.setdefault("distance", "rjb")
        if "probability" in table.columns:
            arguments.setdefault("distribution", "rayleigh")
        if "damping" in table.columns:
            damping = rows[0].number("damping")
            if arguments.setdefault("damping", damping) != damping:
                raise rows[0].error(
                    "damping", f"the GSIM is given damping = {arguments['damping']}: leave that out"
                )
    return {name: arguments}


def imt_named(text: str, gsim: GMPE) -> str | None:
    """A bare period is SA, or SV for our classes that have no SA."""
    if (period := to_number(text.replace(",", "."))) is not None:
        is_sv = any("SV" in plugin.imt_names for plugin in plugins_in(gsim))
        text = f"{'SV' if is_sv else 'SA'}({period})"
    name, bracket, rest = text.partition("(")
    if name.upper() in ("SA", "PSV", "SV"):
        rest = rest if "." in rest else rest.replace(",", ".")
    spellings = {each.lower(): each for each in vars(engine_imts) if each[0].isupper()}
    try:
        return str(engine_imts.from_string(spellings[name.lower()] + bracket + rest).string)
    except (KeyError, NameError, ValueError):
        return None


def result_columns(table: Table, gsim: GMPE) -> dict[str, str]:
    """The IMT of each column of results."""
    imts = {}
    for column in table.columns:
        if column.startswith(tuple(INPUT_PREFIXES)) or column in _NOT_IMTS:
            continue
        problem = f"{table.file}: column {column} is no period or IMT"
        if imt := imt_named(column, gsim):
            imts[column] = imt
        elif uses_our_classes(gsim) and re.search(r"\d|\(", column):  # it is not one of remarks
            raise InputError(f"{problem}: write it as 1.0 or SV(1.0), or remove it")
        else:
            warn(f"{problem}, and is not checked")
    if not imts:
        raise InputError(f"{table.file} has no column of results: add one for each period")
    return imts


def inputs_of(table: Table, rows: Sequence[Row], gsim: GMPE) -> list[Inputs]:
    columns = {needed: table.first_of(needed.lower()) for needed in input_columns(gsim)}
    if "rup_mag" in table.columns:
        columns["rup_mag"] = "rup_mag"
    return [{name: _input(row, column, gsim) for name, column in columns.items()} for row in rows]


def _input(row: Row, column: str, gsim: GMPE) -> bytes | float:
    """One cell, in the form that the engine's context holds."""
    text, name = row.cells[column], column.removeprefix("site_")
    if name in site_columns([gsim]):
        if (clean := clean_cell(name, text)) is None:
            raise row.error(column, f"{text!r} is not known: put {VALUES_OF_COLUMN[name]}")
        return float(clean) if name == "mmi" else clean.encode()
    dtype = engine_dtype(name)
    if dtype.kind == "S":
        if len(text.encode()) > dtype.itemsize:
            raise row.error(column, f"the engine would cut {text!r} short: shorten it")
        return text.encode()
    return _TRUTH[text.lower()] if text.lower() in _TRUTH else row.number(column)
