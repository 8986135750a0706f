"""Commands that check the installation and its results."""

import shlex
from dataclasses import asdict
from typing import Any

import click

import trifunac_gsim as api

from .._version import __version__
from ..installation import engine_version, explaining_slow_start
from . import options
from .printing import say, show


@click.command()
@click.argument("tables", nargs=-1)
@click.option(
    "--gsim",
    help="Any GSIM, or its text as in a logic tree.  [default: from tables.toml, or each name]",
)
@click.option("--tolerance", type=float, help="Percent.  [default: 0.01; 0.1 for other GSIMs]")
@click.option("--full", is_flag=True, help="Add two of PEER's cases. They take a few minutes.")
@click.option("--report", metavar="FILE.html", help="Write a page for a reviewer to file.")
@options.output_format
def verify(tables: tuple[str, ...], output_format: str, **arguments: Any) -> int:
    """Check the classes and the engine against known answers.

    By itself, this checks the tables that ship with the package, and runs small hazard jobs whose
    answers are known. It leaves your oqdata alone.

    With TABLES, it checks those instead. They are in the engine's CSV format, or are a tables.toml
    or a folder.
    """
    from pandas import DataFrame

    from ..verification.verdicts import summary_of

    with explaining_slow_start(say) as started:

        def progress(message: str) -> None:
            started()  # the run of the cases explains its own start
            say(message)

        verdicts = api.verify(tables, progress=progress, **options.given(arguments))
    frame = DataFrame(map(asdict, verdicts))
    errors = frame.pop("error")
    if output_format == "table":
        click.echo(f"trifunac-gsim {__version__}, OpenQuake engine {engine_version()}")
        for origin in filter(None, frame["origin"].unique()):
            click.echo(f"Expected values: {origin}")
        show(frame.drop(columns=["expected", "computed", "origin"]), output_format)
    else:
        versions = {"version": __version__, "engine_version": engine_version()}
        show(frame.assign(**versions, error=errors), output_format)
    failed = [verdict for verdict in verdicts if not verdict.passed]
    for verdict in failed:
        say(f"error: {verdict.describe_failure()}")
    click.echo(summary_of(verdicts), err=output_format != "table")
    return 1 if failed else 0


@click.command("tables")
@click.argument("folder")
@click.option("--gsim", required=True, help="One of our classes, or its text as in a logic tree.")
@click.option("--site-class", help="0, 1, 2 or vs30.  [default: all three classes]")
@options.vs30_limits
@click.option("--component", help="horizontal (the default), vertical, or site for both.")
@click.option("--damping", type=options.percent, help="Percent.  [default: 5]")
@click.option("--distribution", help="rayleigh adds a table of its probabilities.")
@click.option("--coeffs-file", metavar="FILE", help="Your own table; FOLDER gets a copy.")
@click.option("--distance", help="For the magnitude classes: repi (the default), or our own rjb.")
@click.option("--ipe", help="For the MMI classes: the intensity prediction equation.")
@click.option("--mmi", help="For the MMI classes: a known intensity, or site for several.")
@click.option("--sigma", type=float, help="For KamiyamaEtAl1994, in ln units.")
@options.periods
def write_tables(folder: str, **arguments: Any) -> None:
    """Write a snapshot of a class's results into a new FOLDER.

    It is a baseline: after an upgrade, trifunac verify FOLDER shows whether the results have
    changed. Its values come from this code, so it is not a verification. For example:

    trifunac tables baseline --gsim TrifunacAnderson1978SV --site-class 1 --damping 3
    """
    with explaining_slow_start(say):
        index = api.snapshot(folder, **options.given(arguments))
    click.echo(
        f"Wrote {index}: a snapshot of trifunac-gsim {__version__}, and not a verification.\n"
        f"After an upgrade, run: trifunac verify {shlex.quote(folder)}"
    )


@click.command()
@options.output_format
def doctor(output_format: str) -> int:
    """Check that the engine is there, sees the classes, and has every feature."""
    from pandas import DataFrame

    from ..doctor import examine

    findings = examine(say)
    if output_format == "table":
        for finding in findings:
            click.echo(
                f"{'ok     ' if finding.ok else 'PROBLEM'} {finding.subject}: {finding.detail}"
            )
    else:
        show(DataFrame(findings), output_format)
    return 0 if all(finding.ok for finding in findings) else 1


COMMANDS = (verify, write_tables, doctor)
