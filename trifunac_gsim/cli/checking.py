"""Commands that check the installation."""

from dataclasses import asdict

import click

import trifunac_gsim as api

from ..installation import explaining_slow_start
from . import options
from .printing import say, show


@click.command()
@click.argument("tables", nargs=-1)
@click.option(
    "--gsim", help="The class, or its text as in a logic tree.  [default: from each name]"
)
@click.option("--tolerance", type=float, default=0.01, show_default=True, help="Percent.")
@options.output_format
def verify(tables: tuple[str, ...], gsim: str | None, tolerance: float, output_format: str) -> int:
    """Check the classes against verification tables.

    TABLES are in the engine's CSV format; by default, those that ship with the package.
    """
    from pandas import DataFrame

    with explaining_slow_start(say):
        verdicts = api.verify(tables, gsim, tolerance)
    frame = DataFrame(map(asdict, verdicts))
    show(
        frame.drop(columns=["expected", "computed"]) if output_format == "table" else frame,
        output_format,
    )
    failed = [verdict for verdict in verdicts if not verdict.passed]
    for each in failed:
        say(
            f"error: {each.table}, row {each.row}, {each.imt}: expected {each.expected:.7g} and "
            f"computed {each.computed:.7g}, {each.discrepancy_percent:.3g}% apart"
        )
    return 1 if failed else 0


@click.command()
@options.output_format
def doctor(output_format: str) -> int:
    """Check that the engine is there and sees the classes."""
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


COMMANDS = (verify, doctor)
