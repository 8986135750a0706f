"""Commands on a set of records: fit coefficients to it, or compare a model with it."""

from typing import TYPE_CHECKING, Any

import click

import trifunac_gsim as api

from ..files.coeffs_file import format_coefficients
from ..files.output import check_destination, refuse_shared_name, write_text
from ..model.derived import DISTANCES
from . import options
from .options import given
from .printing import as_csv, as_flags, counter, say, show, write

if TYPE_CHECKING:
    from pandas import DataFrame

    from ..fit.dataset import Dataset


KINDS = ("PSV", "SA", "SV")

scaling = click.option(
    "--scaling",
    type=click.Choice(["magnitude", "intensity"]),
    help="The relation to use.  [default: as the columns allow, magnitude first]",
)


def say_what_was_read(data: "Dataset") -> None:
    for note in data.notes:
        say(f"read: {as_flags(note)}")
    for problem in data.skipped:
        say(f"skipped: {as_flags(problem)}")


@click.command()
@options.record_set
@options.kind(KINDS, "The spectrum to fit.")
@scaling
@options.flatfile
@click.option("--damping", type=options.percent, help="Percent, for a flatfile that does not say.")
@click.option("--out", required=True, metavar="FILE", help="The table, ready for coeffs_file.")
@click.option("--tests", metavar="FILE", help="Save the KS and chi-square tests as CSV.")
@click.option(
    "--peak-rule",
    type=click.Choice(["report", "data"]),
    help="Where N, the number of peaks in the Rayleigh distribution, comes from: the reports' "
    "rule, or the best fit.  [default: report]",
)
@click.option(
    "--ranking",
    type=click.Choice(["residual", "report"]),
    help="Order each group by residual, or by amplitude as the report does.  [default: residual]",
)
@click.option(
    "--validate", is_flag=True, help="Print errors on left-out earthquakes, not the tests."
)
@options.output_format
@options.plot(text="Draw coefficients, probabilities and residuals")
def fit(
    listing: str,
    out: str,
    tests: str | None,
    validate: bool,
    output_format: str,
    plot: str | None,
    **arguments: Any,
) -> None:
    """Refit the relations to records, by the reports' method.

    CSV has the columns file, component (horizontal or vertical), site_class or vs30, and either
    mag and repi_km or mmi; optionally event_id and lowest_usable_hz. A flatfile has columns
    such as PSV(0.5) in place of file. The flatfiles of NGA-West2, ESM, New Zealand, eGSIM and
    gmprocess are read as they are. For example:

    \b
    trifunac fit study/simulated.csv --out psv.csv --plot fit.png
    """
    check_destination(out, listing)
    if tests:
        check_destination(tests, listing)
    refuse_shared_name(out, tests, plot)
    result = api.refit(listing, progress=counter("spectra"), **given(arguments))
    say_what_was_read(result.data)
    for note in result.notes:
        say(f"note: {note}")
    if write(out, result.save):
        say(f"wrote {out}, from {len(result.data)} records")
    else:
        click.echo(f"Save these lines instead:\n{format_coefficients(result.table)}", err=True)
    write(tests, write_text, as_csv(result.tests))
    write(plot, result.plot)
    if validate:
        show(result.validate(counter("earthquakes left out")), output_format)
    elif output_format == "table":
        accepted = (result.tests[["ks_p", "chi2_p"]] > 0.05).groupby(result.tests["damping"]).mean()
        click.echo("Share of periods at which equation (3) is accepted at the 95% level")
        show(accepted.set_axis(["ks", "chi2"], axis=1).reset_index(), output_format)
    else:
        show(result.tests, output_format)


@click.command("fit-ratios", hidden=True)  # a maintainer's tool
@options.record_set
@click.option("--out", required=True, metavar="FILE", help="The table of ratios.")
@options.output_format
def fit_ratios(
    listing: str, out: str, records: str | None, output_format: str, **arguments: Any
) -> None:
    """Refit the ratios behind the derived SA and SV.

    Prints the rms error in log10 with each earthquake left out in turn. CSV is as for fit, with
    file, mag, repi_km and event_id.
    """
    from ..fit.ratios import load_for_ratios, ratio_file, validate_ratios

    check_destination(out, listing)
    data = load_for_ratios(listing, records, counter("spectra"), **given(arguments))
    say_what_was_read(data)
    errors = validate_ratios(data)
    write(out, write_text, ratio_file(data))
    show(errors, output_format)


# For people, the table is cut into parts, each of the columns that match.
_PARTS = {
    "Residuals, log10 (observed / model), beside the model's sigma": (
        "^(records|bias_|scatter_|sigma_|share_|skewness)"
    ),
    "By earthquake: the bias with its standard error, and the two parts of the scatter": (
        "^(earthquakes|event_|between_|with)"
    ),
    "Share above the 99th percentile (0.01 is right), and LLH (lower is better)": "^(above_|llh_)",
    "The same, with the model moved to the records' own mean and sigma": "^scaled_",
    "Trends of the residuals, with their standard errors": "^per_",
}


@click.command()
@options.record_set
@options.kind(KINDS, "SA and SV are derived.")
@scaling
@options.flatfile
@click.option(
    "--damping", type=options.percent, help="Percent.  [default: 5, or the flatfile's only one]"
)
@options.periods
@click.option("--coeffs-file", metavar="FILE", help="Judge your own table, not that of 1978.")
@click.option(
    "--distance",
    type=click.Choice(DISTANCES),
    help="rjb judges our own rule for long faults, max(Rjb, 20 km).  [default: repi]",
)
@click.option("--split-year", type=int, help="Also report up to and after this year (column year).")
@options.output_format
@options.plot()
def residuals(listing: str, output_format: str, plot: str | None, **arguments: Any) -> None:
    """How the 1978 model fits a set of records, by period.

    It gives the bias, the scatter between and within earthquakes, the upper tail and the
    likelihood under each distribution, and trends. CSV is a flatfile or a list of records, as
    the help of the fit command describes. For example:

    \b
    trifunac residuals study/simulated.csv --periods 0.3,1
    """
    result = api.residuals(listing, progress=counter("spectra"), **given(arguments))
    say_what_was_read(result.data)
    for note in result.notes:
        say(f"note: {note}")
    write(plot, result.plot)
    if output_format == "table":
        click.echo(result.title)
        _show_parts(result.to_frame())
    else:
        show(result.to_frame(), output_format)


def _show_parts(summary: "DataFrame") -> None:
    keys = summary[["group", "period"] if summary["group"].nunique() > 1 else ["period"]]
    for heading, pattern in _PARTS.items():
        part = summary.filter(regex=pattern).dropna(axis=1, how="all")
        if not part.columns.empty:
            click.echo(f"\n{heading}")
            show(keys.join(part.round(3) + 0), "table")  # adding 0 turns -0.0 into 0.0


COMMANDS = (fit, fit_ratios, residuals)
