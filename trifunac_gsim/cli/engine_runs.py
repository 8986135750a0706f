"""Commands that run the engine, or give something to run."""

import inspect
import shlex
import shutil
from pathlib import Path
from typing import Any

import click

import trifunac_gsim as api

from ..installation import explaining_slow_start, shipped_folder
from ..model.errors import InputError
from ..model.inputs import counted
from . import options
from .options import NUMBERS, WORDS, given
from .printing import as_flags, say, show
from .spectra_table import ADVICE, show_by_site


@click.command()
@click.argument("job")
@options.kind(
    ("PSV", "SV", "SA", "PSA", "SD", "PGA", "PGV"),
    "A job takes PSV, SV or SA.  [default: the first that every branch gives]",
    None,
)
@click.option("--return-periods", type=NUMBERS, help="In years.  [default: 475,2475]")
@click.option("--poes", type=NUMBERS, help="Probabilities of exceedance in --time-span, instead.")
@click.option("--time-span", type=float, help="In years.")
@click.option(
    "--distribution",
    type=click.Choice(["rayleigh", "lognormal", "both"]),
    help="Override that of the job's branches; both gives the two together.",
)
@click.option("--fractiles", type=NUMBERS, help="Add these across the logic tree, as 0.16,0.84.")
@click.option("--branches", type=WORDS, help="Add single paths of the tree: all, or as 0,3.")
@click.option("--sites", type=WORDS, help="Only these, by custom_site_id or by number from 0.")
@click.option("--write-job", metavar="FOLDER", help="Write the job with our levels, and stop.")
@options.site_and_oscillator
@options.output_format
@options.plot(text="Draw the spectra")
@options.plot("--plot-curves", "Draw the hazard curves")
def uhs(
    job: str,
    write_job: str | None,
    output_format: str,
    plot: str | None,
    plot_curves: str | None,
    **arguments: Any,
) -> None:
    """Uniform-risk spectra, now called uniform hazard spectra.

    JOB is a job.ini, which the engine runs with levels chosen here, and which is left as it is.
    Or it is a finished calculation, by number or as a calc_*.hdf5 file.

    Or it is a .csv table of one site's rates of intensity, with the columns mmi and either
    annual_rate or cumulative_rate. The options for the site, component, damping, coefficients and
    unit are for such a table; a job has its own. For example:

    \b
    trifunac uhs job.ini --return-periods 475,2475 --fractiles 0.16,0.84
    trifunac uhs felt.csv --site-class 0
    """
    source = int(job) if job.removeprefix("-").isdecimal() else job
    with explaining_slow_start(say) as started:

        def progress(message: str) -> None:
            started()  # the run of a job explains its own start
            say(as_flags(message))

        if write_job:
            outputs = {"plot": plot, "plot_curves": plot_curves}
            _write_job(source, write_job, given(arguments | outputs), progress)
            return
        result = api.uniform_risk_spectra(source, progress=progress, **given(arguments))
    frame = result.to_frame()
    chosen = [site.site_id for site in result.curves[0].sites] if arguments["sites"] else None
    if output_format == "table":
        show_by_site(result)
    else:
        show(frame, output_format)
    for status, count in frame["status"].value_counts().drop("ok", errors="ignore").items():
        say(f"warning: {counted(count, 'ordinate')} with the status '{status}': {ADVICE[status]}")
    if plot:
        result.plot(plot, sites=chosen)
    if plot_curves:
        result.plot_curves(plot_curves, sites=chosen)


def _write_job(job: Any, folder: str, arguments: dict[str, Any], progress: Any) -> None:
    for name in arguments.keys() - inspect.signature(api.write_uniform_risk_job).parameters.keys():
        raise InputError(f"`write_job` computes nothing, so it takes no `{name}`: leave that out")
    written = api.write_uniform_risk_job(job, folder, progress=progress, **arguments)
    click.echo(f"Run it with: oq run {shlex.quote(str(written))}")
    click.echo("Then give the calculation's number or file to trifunac uhs.")


@click.command()
@click.argument("folder", default="trifunac-example")
def example(folder: str) -> None:
    """Copy the example jobs into a new FOLDER."""
    try:
        shutil.copytree(shipped_folder("examples"), folder)
    except OSError as error:
        raise InputError(f"cannot create {folder} ({error.strerror}): name a new folder") from None
    click.echo(f"Run it with: oq run {Path(folder, 'job.ini')}")


COMMANDS = (uhs, example)
