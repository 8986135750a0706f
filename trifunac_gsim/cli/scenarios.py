"""Commands for one earthquake or one record."""

import math
from typing import Any

import click
import numpy as np

import trifunac_gsim as api

from ..files.wide_table import Column
from ..model import inputs
from ..model.coefficients import NODES
from ..model.errors import InputError
from ..model.units import PEAK_UNITS, Array
from . import options
from .options import PERCENTS, SHARES, given
from .printing import say, show, show_wide, write

MAX_ROWS = 2_000_000  # of a printed table; each takes about a kilobyte on its way
_SCENARIO = ("mag", "repi", "mmi", "site_class", "vs30", "component", "damping", "distribution")
_HEADING = ("kind", "coefficients", *_SCENARIO, "unit")


def _model(arguments: dict[str, Any], is_for_records: bool = False) -> "api.Spectrum":
    """The spectrum for every combination of the listed values."""
    arguments = given(arguments)
    if arguments.get("site_class") == ["vs30"]:
        del arguments["site_class"]
    lists = [name for name in _SCENARIO if len(arguments.get(name, ())) > 1]
    for name in arguments.keys() & _SCENARIO:  # each list gets an axis of its own, to broadcast
        shape = [-1 if each == name else 1 for each in lists] if name in lists else []
        arguments[name] = np.reshape(arguments[name], shape).tolist()
    if is_for_records and "coeffs_file" not in arguments and arguments["kind"] not in PEAK_UNITS:
        from ..records.response import DEFAULT_PERIODS

        arguments.setdefault("periods", DEFAULT_PERIODS)  # a record is jagged between the nodes
    sizes = [np.size(arguments[name]) for name in lists]
    if (size := math.prod(sizes) * len(arguments.get("periods", NODES))) > MAX_ROWS:
        from ..scenario.prediction import too_many_values

        raise too_many_values(size, MAX_ROWS)
    model = api.spectrum(**arguments)
    if model.derived:
        say(f"note: {model.kind} is derived from the published PSV; it is not the authors' table")
    return model


def _draw(
    result: "api.Spectrum | api.Comparison", plot: str | None, tripartite: bool, **curves: Any
) -> None:
    write(plot, result.plot, tripartite, **curves)
    if tripartite and not plot:
        inputs.warn_of_no_effect("tripartite", "there is no `plot`")


@click.command()
@options.scenario
@click.option(
    "--quantiles",
    type=SHARES,
    help="Columns at these probabilities of not exceeding.  [default: 0.1,0.5,0.9]",
)
@click.option(
    "--confidence",
    type=SHARES,
    help="Add columns at these values of p, the reports' confidence level, which is only "
    "roughly a probability.",
)
@options.distribution("The reports' own is rayleigh, the default. Give both for each of the two.")
@click.option("--normalised", is_flag=True, help="Give the shape, 0.04 PSV(T) / (T PSV(0.04)).")
@options.wide
@options.output_format
@options.plot(text="Draw the quantiles and confidence levels that you name, or else the median")
@options.tripartite
def spectrum(
    quantiles: list[float] | None,
    confidence: list[float] | None,
    distribution: str | None,
    wide: bool,
    output_format: str,
    plot: str | None,
    tripartite: bool,
    **arguments: Any,
) -> None:
    """The spectrum of a scenario earthquake.

    Lists give every combination. For example:

    \b
    trifunac spectrum --mmi VIII --site-class 0,2 --damping 2,5 --plot psv.png
    """
    names = inputs.distributions(distribution or "rayleigh")
    model = _model(arguments | {"distribution": names})
    named = {"quantiles": quantiles or (), "confidence": confidence or ()}
    _draw(model, plot, tripartite, **named)
    if wide:
        curves = model.curves(**named) or model.curves([0.1, 0.5, 0.9])
        show_wide(model.periods, _wide_columns(model, curves), output_format)
        return
    # For people the median has a column of its own.
    usual = [0.1, 0.9] if output_format == "table" else [0.1, 0.5, 0.9]
    frame = model.to_frame(quantiles or usual, confidence or ())
    if output_format == "table":
        leading = frame.columns.intersection([*_HEADING, "period"], sort=False)
        amplitudes = frame.filter(regex=r"^(q|pl)[\d.]").columns
        frame["median"] = model.median.ravel()
        frame = frame[[*leading, "median", *amplitudes, *frame.filter(like="_ln").columns]]
    show(frame, output_format, *_HEADING)


def _wide_columns(model: "api.Spectrum", curves: dict[str, Array]) -> list[Column]:
    unit = model.unit if model.anchor else f"in {model.unit}"
    kind = f"{model.kind} ({model.origin}) {unit}"
    return [
        Column([kind, *model._words(index), name], values[index])
        for index in np.ndindex(model.mean_ln.shape[:-1])
        for name, values in curves.items()
    ]


@click.command()
@click.argument("file")
@options.record_file
@click.option("--damping", type=PERCENTS, default="5", show_default=True, help="Percent.")
@options.periods
@options.output_format
@options.plot()
def response(
    file: str,
    units: str | None,
    dt: float | None,
    channel: str | None,
    output_format: str,
    plot: str | None,
    **arguments: Any,
) -> None:
    """The response spectra of a record, in cm, cm/s and g.

    FILE is corrected acceleration as a data centre publishes it, or a plain table. Every channel
    is computed, unless --channel chooses one.
    """
    is_of_one = channel is not None or plot is not None
    records = (
        [api.read_record(file, units, dt, channel)]
        if is_of_one
        else api.read_records(file, units, dt)
    )
    results = [api.response_spectra(record, **arguments) for record in records]
    write(plot, results[0].plot)
    if output_format != "table":
        from pandas import concat

        show(concat(each.to_frame() for each in results), output_format)
        return
    click.echo(f"{records[0].name}: sd in cm, psv and sv in cm/s, psa and sa in g")
    for each in results:
        peak = f"pga {each.pga:.4g} g"
        click.echo(f"channel {each.channel}, {peak}" if each.channel else peak)
        show(each.to_frame().drop(columns=["channel", "pga"]), output_format)


@click.command()
@click.argument("files", nargs=-1, required=True)
@options.scenario
@click.option(
    "--distribution",
    type=click.Choice(inputs.DISTRIBUTIONS),
    help="For the band and the column p_a.  [default: rayleigh]",
)
@options.record_file
@options.output_format
@options.plot()
@options.tripartite
def compare(
    files: tuple[str, ...],
    units: str | None,
    dt: float | None,
    channel: str | None,
    output_format: str,
    plot: str | None,
    tripartite: bool,
    **arguments: Any,
) -> None:
    """Records against the model's 80% band for one scenario.

    p_a is the model's probability of staying under the recorded value. For example:

    \b
    trifunac compare elcentro.AT2 --mag 6.4 --repi 15 --site-class 0
    """
    records = [api.read_record(file, units, dt, channel) for file in files]
    arguments["distribution"] = [arguments["distribution"] or "rayleigh"]
    comparison = api.compare(records, _model(arguments, is_for_records=True))
    _draw(comparison, plot, tripartite)
    if output_format == "table":
        click.echo(f"{comparison.model.kind} for {', '.join(comparison.model._words())}")
    show(comparison.to_frame(), output_format, "record", "coefficients", "unit", "distribution")
    for name, share in zip(comparison.names, comparison.share_inside, strict=True):
        click.echo(
            f"{name}: {share:.0%} of periods inside the 80% band", err=output_format != "table"
        )


for _option in compare.params:  # it shares these options with spectrum, but takes no lists
    if _option.name in _SCENARIO and isinstance(_option.type, options.CommaList):
        _option.metavar = "VALUE"


@click.command()
@click.argument("file", required=False)
@click.option("--mag", type=float, help="JMA magnitude.")
@click.option("--rhypo", type=float, help="Hypocentral distance in km; needs --mag.")
@click.option("--amp-a", type=float, help="Site factor on acceleration.  [default: 1, bedrock]")
@click.option("--amp-v", type=float, help="Site factor on velocity.")
@click.option("--amp-d", type=float, help="Site factor on displacement.")
@click.option("--acceleration", type=float, help="A given peak, in cm/s2.")
@click.option("--velocity", type=float, help="A given peak, in cm/s.")
@click.option("--displacement", type=float, help="A given peak, in cm.")
@click.option("--duration", type=float, help="Of strong shaking, in s, instead of that from --mag.")
@options.record_file
@click.option("--spectra", is_flag=True, help="With csv or json, give the spectra, not the peaks.")
@options.periods
@options.output_format
@options.plot()
def peaks(
    file: str | None,
    units: str | None,
    dt: float | None,
    channel: str | None,
    spectra: bool,
    periods: list[float] | None,
    output_format: str,
    plot: str | None,
    **arguments: Any,
) -> None:
    """Kamiyama's peaks, central periods and Fourier spectra.

    Give --mag and --rhypo, or three peaks, or a record FILE. For example:

    \b
    trifunac peaks --mag 6 --rhypo 10
    """
    if file is None and (units or dt or channel):
        raise InputError(
            "--units, --dt and --channel describe a record: given peaks are in cm/s2, cm/s and cm"
        )
    estimate = api.peaks(
        record=api.read_record(file, units, dt, channel) if file else None, **given(arguments)
    )
    spectra = spectra or periods is not None
    summary = estimate.to_frame()
    has_length = estimate.mag is not None or estimate.duration is not None
    can_show_both = output_format == "table" and has_length and estimate.has_central_periods
    amplitudes = estimate.spectra_frame(periods) if spectra or can_show_both else None
    if arguments["duration"] is not None and amplitudes is None and not plot:
        inputs.warn_of_no_effect("duration", "it shapes only the spectra; add `spectra`")
    write(plot, estimate.plot)
    if output_format != "table":
        show(amplitudes if spectra else summary, output_format)
        return
    show(summary, output_format)
    if amplitudes is None:
        if not has_length:
            say("note: add --mag or --duration for the Fourier spectra")
        return
    length = f"{estimate.duration:g} s" if estimate.duration else f"JMA magnitude {estimate.mag:g}"
    click.echo(
        f"\nFourier amplitudes in cm/s, cm and cm*s; N_a = {estimate.extrema:.5g}, from {length}"
    )
    show(amplitudes, output_format)


COMMANDS = (spectrum, response, compare, peaks)
