"""Commands that run the engine, check it, or give it something to run."""

import inspect
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

import trifunac_gsim as api

from .._version import __version__
from ..files.output import check_destination, new_folder, refuse_shared_name, write_text
from ..model.errors import InputError
from ..model.inputs import counted
from ..model.units import PEAK_UNITS
from ..runtime.installation import engine_version, explaining_slow_start, shipped_folder
from . import options
from .options import NAMES, PERCENTS, SHARES, WORDS, YEARS, given
from .printing import as_csv, as_flags, for_shell, say, show, show_wide, write


@contextmanager
def _progress() -> Iterator[Callable[[str], None]]:
    """It explains a slow start until the first message. A private process explains its own."""
    with explaining_slow_start(say) as started:

        def progress(message: str) -> None:
            started()
            say(as_flags(message))

        yield progress


class _WithHeadings(click.Command):
    """The help of uhs has a heading before each of these options."""

    HEADINGS = {
        "kind": "What to compute",
        "site_class": "Lists that override our branches, and give every combination",
        "design_spectrum": "What to compare with",
        "vs30": "Options for a table of intensities",
        "write_job": "Output",
    }

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: list[tuple[str, list[tuple[str, str]]]] = []
        for option in self.get_params(ctx):
            if option.name in self.HEADINGS:
                groups.append((self.HEADINGS[option.name], []))
            if groups and (record := option.get_help_record(ctx)):
                groups[-1][1].append(record)
        for heading, records in groups:
            with formatter.section(heading):
                formatter.write_dl(records)


@click.command(cls=_WithHeadings)
@click.argument("job")
@options.kind(
    ("PSV", "SV", "SA", "PSA", "SD", "PGA", "PGV"),
    "[default: the first of PSV, SV and SA that every branch gives]",
    None,
)
@options.periods
@click.option("--return-periods", type=YEARS, help="In years.  [default: 475,2475]")
@click.option("--poes", type=SHARES, help="Probabilities of exceedance in --time-span, instead.")
@click.option("--time-span", type=float, help="In years.")
@click.option("--fractiles", type=SHARES, help="Add these across the logic tree, as 0.16,0.84.")
@click.option("--branches", type=WORDS, help="Add single paths of the tree: all, or as 0,3.")
@click.option("--sites", type=NAMES, help="Only these, by custom_site_id or by number from 0.")
@options.site_class
@click.option("--component", type=WORDS, help="horizontal or vertical.")
@click.option("--damping", type=PERCENTS, help="Percent: 0, or 2 to 20.")
@options.distribution("Give both to compute each of the two.")
@click.option(
    "--design-spectrum",
    metavar="FILE",
    help='How often is it exceeded? A table with a header such as "period (s),SA (g)".',
)
@click.option(
    "--reference",
    metavar="GSIM",
    help="Put this model, or A,B,C with equal weights, in the place of our branches; or TREE.xml "
    "in the place of the job's logic tree.  [default: BooreEtAl2014]",
)
@click.option("--no-reference", is_flag=True, help="Compare with no other model.")
@options.vs30
@options.coeffs_file
@click.option("--write-job", metavar="FOLDER", help="Write the job with our levels, and stop.")
@options.length_unit
@options.wide
@options.output_format
@click.option("--curves", metavar="FILE.csv", help="Write the hazard curves.")
@options.plot(text="Draw the spectra")
@options.plot("--plot-curves", "Draw the hazard curves")
@options.plot("--plot-design", "Draw the return periods of the design spectrum")
@options.report("Write the whole study as one web page.")
def uhs(
    job: str,
    write_job: str | None,
    output_format: str,
    curves: str | None,
    plot: str | None,
    plot_curves: str | None,
    plot_design: str | None,
    report: str | None,
    wide: bool,
    no_reference: bool,
    **arguments: Any,
) -> None:
    """Uniform-risk spectra, now called uniform hazard spectra.

    JOB is a job.ini, which is left as it is. The command chooses the levels of the curves, and
    runs the engine. If the job has few sites, it runs again with a modern model as a reference.
    JOB may also be a finished calculation, by number or as a calc_*.hdf5 file.

    Or it is one site's history of intensities. Beside mmi, that table has the columns count and
    years, or one of return_period, annual_rate and cumulative_rate. It needs --site-class or
    --vs30, and by default is for the horizontal at 5% damping, with the rayleigh distribution. A
    job keeps what its logic tree says, unless you override that. On a spectrum of SA, the period 0
    is PGA.

    For example:

    \b
    trifunac uhs job.ini --return-periods 475,2475 --fractiles 0.16,0.84
    trifunac uhs job_psv.ini --damping 2,5,10 --report study.html
    trifunac uhs job.ini --design-spectrum design.csv --report review.html
    trifunac uhs felt.csv --site-class 0
    """
    if plot and arguments["kind"] in PEAK_UNITS:
        raise InputError(
            f"{arguments['kind']} is one number, and has no spectrum: use `plot_curves`"
        )
    if plot_design and not arguments["design_spectrum"]:
        raise InputError("`plot_design` needs a `design_spectrum`: give one, or leave it out")
    if curves:
        _check_curves_file(curves, job, arguments["design_spectrum"], arguments["coeffs_file"])
    refuse_shared_name(plot, plot_curves, plot_design)
    if no_reference and arguments["reference"]:
        raise InputError("give either `reference` or `no_reference`")
    if no_reference and not write_job:
        arguments["reference"] = False
    source = int(job) if job.removeprefix("-").isdecimal() else job
    with _progress() as progress:
        if write_job:
            outputs = {
                "curves": curves,
                "plot": plot,
                "plot_curves": plot_curves,
                "report": report,
                "wide": wide or None,
            }
            _write_job(source, write_job, given(arguments | outputs), progress)
            return
        result = api.uniform_risk_spectra(source, progress=progress, **given(arguments))
    chosen = [site.site_id for site in result.curves[0].sites] if arguments["sites"] else None
    # The files come first, as a closed pipe ends the command.
    write(plot, result.plot, sites=chosen)
    write(plot_curves, result.plot_curves, sites=chosen)
    write(plot_design, result.plot_design, sites=chosen)
    write(report, result.write_report, sites=chosen)
    write(curves, lambda path: write_text(path, as_csv(result.curves_to_frame())))
    _show_spectra(result, output_format, wide)


def _check_curves_file(path: str, *inputs: str | None) -> None:
    """The ending keeps a slip from overwriting the job, or from standing for --plot-curves."""
    if Path(path).suffix.lower() != ".csv":
        raise InputError(f"the curves are a table, and {path} is not: end its name in .csv")
    check_destination(path, *filter(None, inputs))


def _show_spectra(result: "api.UniformRiskSpectra", output_format: str, wide: bool) -> None:
    """Print them in the form that --format and --wide ask for."""
    from ..hazard.output import terminal, text

    if output_format == "table":
        click.echo("\n".join(terminal.terminal_lines(result, wide)))
        return
    if line := text.on_reference(result, result._table):
        say(f"note: {line}")
    if not wide:
        show(result.to_frame(), output_format)
        return
    if result.design_spectrum:
        say("note: --wide has only the spectra, so leave it out for the design spectrum's columns")
    if result._table["pseudo_acceleration"].any():
        say("note: the SA of a PSV class is the pseudo-acceleration")
    show_wide(result.curves[0].periods, text.columns_for_programs(result), output_format)


def _write_job(
    job: str | int, folder: str, arguments: dict[str, Any], progress: Callable[[str], None]
) -> None:
    """The work of --write-job."""
    taken = inspect.signature(api.write_uniform_risk_job).parameters
    if others := [name for name in arguments if name not in taken]:
        raise InputError(
            f"`write_job` computes nothing, so it takes no `{others[0]}`: leave it out"
        )
    # The library refuses a calculation's number, with the reason.
    written = api.write_uniform_risk_job(job, folder, progress=progress, **arguments)  # type: ignore[arg-type]
    for path in written if isinstance(written, list) else [written]:
        click.echo(f"Run it with: oq run {for_shell(path)}")
    click.echo("Then give the calculation's number or file to trifunac uhs.")


@click.command()
@click.argument("job")
@click.argument("folder")
def export(job: str, folder: str) -> None:
    """Copy a job for an engine that does not have this package.

    Each of our branches becomes one of the engine's own GMPETable files, which is checked against
    the class. FOLDER must be new or empty. What a table cannot carry is refused. For example:

    \b
    trifunac export job.ini for-review
    """
    with _progress() as progress:
        written = api.export_job(job, folder, progress=progress)
    click.echo(f"Run it on any engine with: oq run {for_shell(written)} -e csv")
    click.echo(f"{Path(folder, 'README.md')} says what was replaced, and how closely it agrees.")


@click.command()
@click.argument("folder", default="trifunac-example")
def example(folder: str) -> None:
    """Copy the example jobs into a new FOLDER."""
    with new_folder(folder) as scratch:
        examples = shipped_folder("examples")
        shutil.copytree(examples, scratch, copy_function=shutil.copyfile, dirs_exist_ok=True)
        scratch.chmod(0o700)  # the installed folder may be read-only
    click.echo(f"Run it with: oq run {for_shell(Path(folder, 'job_psv.ini'))}")


@click.command()
@click.argument("tables", nargs=-1)
@click.option(
    "--gsim",
    help="Any GSIM, or its text as in a logic tree.  [default: from tables.toml, or each name]",
)
@click.option("--tolerance", type=float, help="Percent.  [default: 0.01; 0.1 for other GSIMs]")
@click.option("--full", is_flag=True, help="Add two of PEER's cases. They take a few minutes.")
@options.report("Write a web page for a reviewer to keep.")
@options.output_format
def verify(
    tables: tuple[str, ...], output_format: str, report: str | None, **arguments: Any
) -> int:
    """Check the classes and the engine against known answers.

    By itself, this checks the tables that ship with the package, and runs small hazard jobs whose
    answers are known. It leaves your oqdata alone.

    With TABLES, it checks those instead. They are in the engine's CSV format, or are a tables.toml
    or a folder. The baseline of a job, from trifunac tables, runs that job as it is now.
    """
    from pandas import DataFrame

    from ..verification import run_checks
    from ..verification.verdicts import summary_of

    with _progress() as progress:
        checks = run_checks(tables, progress=progress, **options.given(arguments))
    write(report, checks.write_report, say)
    verdicts = checks.verdicts
    frame = DataFrame(map(asdict, verdicts)).drop(columns="is_case")
    last = {name: frame.pop(name) for name in ("error", "job", "changes")}
    if output_format == "table":
        click.echo(f"trifunac-gsim {__version__}, OpenQuake engine {engine_version()}")
        for origin in filter(None, frame["origin"].unique()):
            click.echo(f"Expected values: {origin}")
        hidden = ["expected", "computed", "origin", *(["row"] if last["job"].all() else [])]
        show(frame.drop(columns=hidden), output_format)
    else:
        versions = {"version": __version__, "engine_version": engine_version()}
        show(frame.assign(**versions, **last), output_format)
    failed = [verdict for verdict in verdicts if not verdict.passed]
    for verdict in failed:
        say(f"error: {verdict.describe_failure()}")
    click.echo(summary_of(verdicts), err=output_format != "table")
    return 1 if failed else 0


@click.command("tables")
@click.argument("folder")
@click.option("--job", metavar="FILE", help="A classical job.ini, which verify will read again.")
@click.option("--sites", type=NAMES, help="Of the job, by name or number.  [default: up to ten]")
@click.option("--gsim", help="Instead, one of our classes, or its text as in a logic tree.")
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
    """Write a baseline of a job, or of one class, into a new FOLDER.

    After an upgrade or an edit, trifunac verify FOLDER shows whether the results have changed. Its
    values come from this code, so it is not a verification. A job takes only --sites and --periods,
    which are for its spectra. For example:

    \b
    trifunac tables baseline --job job.ini
    trifunac tables baseline --gsim TrifunacAnderson1978SV --damping 3
    """
    with _progress() as progress:
        index = api.snapshot(folder, progress=progress, **options.given(arguments))
    when = "an upgrade or an edit of the job" if arguments["job"] else "an upgrade"
    click.echo(
        f"Wrote {index}: a snapshot of trifunac-gsim {__version__}, and not a verification.\n"
        f"After {when}, run: trifunac verify {for_shell(folder)}"
    )


@click.command()
@click.option("--verbose", is_flag=True, help="List every check, and not only the problems.")
@options.output_format
def doctor(output_format: str, verbose: bool) -> int:
    """Check that oq runs a job with our classes, and that our patches fit."""
    from pandas import DataFrame

    from ..runtime.doctor import examine

    findings = examine(say)
    if output_format == "table":
        listed = [each for each in findings if verbose or not (each.ok and each.is_a_feature)]
        for each in listed:
            click.echo(f"{'ok     ' if each.ok else 'PROBLEM'} {each.subject}: {each.detail}")
        if count := len(findings) - len(listed):
            click.echo(
                f"ok      {counted(count, 'check')} of single features, which --verbose lists"
            )
    else:
        show(DataFrame(findings).drop(columns="is_a_feature"), output_format)
    return 0 if all(finding.ok for finding in findings) else 1


COMMANDS = (uhs, export, example, verify, write_tables, doctor)
