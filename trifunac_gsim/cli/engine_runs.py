"""Commands that run the engine, or give something to run."""

import shutil
from pathlib import Path
from typing import Any

import click

import trifunac_gsim as api

from ..installation import explaining_slow_start, shipped_folder
from ..model.errors import InputError
from . import options
from .options import NUMBERS, given
from .printing import say, show


@click.command()
@click.argument("job")
@options.kind(
    ("PSV", "SV", "SA"), "SA is whatever the job's GSIMs give as SA(T).  [default: PSV]", None
)
@options.periods
@click.option("--return-periods", type=NUMBERS, help="In years.  [default: 475,2475]")
@click.option("--poes", type=NUMBERS, help="Probabilities of exceedance in --time-span, instead.")
@click.option("--time-span", type=float, help="In years.")
@click.option(
    "--distribution",
    type=click.Choice(["rayleigh", "lognormal", "both"]),
    help="Override that of the job's branches; both draws them together.",
)
@options.output_format
@options.plot(text="Draw the spectra")
@options.plot("--plot-curves", "Draw the hazard curves")
def uhs(
    job: str, output_format: str, plot: str | None, plot_curves: str | None, **arguments: Any
) -> None:
    """Uniform-risk spectra, computed by the engine.

    JOB is a job.ini, which is run with intensity levels chosen here and is left as it is; or a
    finished calculation, by number or as a calc_*.hdf5 file. For example:

    trifunac uhs job.ini --kind SA --return-periods 475,2475 --distribution rayleigh
    """
    source = int(job) if job.removeprefix("-").isdecimal() else job
    with explaining_slow_start(say) as started:

        def progress(message: str) -> None:
            started()  # the run of a job explains its own start
            say(message)

        result = api.uniform_risk_spectra(source, progress=progress, **given(arguments))
    frame = result.to_frame()
    if plot:
        result.plot(plot)
    if plot_curves:
        result.plot_curves(plot_curves)
    show(frame, output_format, "kind", "unit", "distribution", "derived", "status")
    for status, count in frame["status"].value_counts().drop("ok", errors="ignore").items():
        has_value = frame["value"][frame["status"] == status].notna().all()
        effect = (
            "may be out by over 1%; give the job.ini to refine"
            if has_value
            else "are not bracketed"
        )
        say(f"warning: {count} ordinates {effect} ({status})")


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
