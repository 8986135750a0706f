"""`verify` checks against tables and known answers, and `snapshot` writes tables of results.

They load the engine only once they know that it is there.
"""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from numpy.typing import ArrayLike

from ..files.notebook import print_in_a_notebook
from ..files.output import check_report_destination, new_folder
from ..model import inputs
from ..model.errors import InputError, UsageWarning, warn
from ..runtime import known_answers
from ..runtime.installation import require_engine, shipped_folder
from ..runtime.private_engine import ask, cause_of
from .sets import INDEX, Entry, entries_of
from .stored_job import StoredJob
from .verdicts import PROBABILITY_TOLERANCE_PERCENT, Checks, DefaultTolerance, Verdict, stopped

TOLERANCE_PERCENT = DefaultTolerance(0.01)


def verify(
    tables: str | Path | Iterable[str | Path] = (),
    gsim: str | None = None,
    tolerance: float = TOLERANCE_PERCENT,
    *,
    full: bool = False,
    report: str | Path | None = None,
    progress: Callable[[str], None] = print_in_a_notebook,
) -> list[Verdict]:
    """Check GSIMs against verification tables, and run small jobs whose answers are known.

    Parameters
    ----------
    tables : path, or several
        Tables in the engine's CSV format, a tables.toml that lists some, or a folder of either.
        The baseline of a job runs that job as it is now. By default the tables are those that ship
        with the package, and then the hazard cases are run too.
    gsim : str, optional
        Any GSIM of the engine, with its arguments, as in a logic tree. By default tables.toml
        says, or else each table's name begins with one of our classes. Our classes take from the
        columns the arguments that are not given.
    tolerance : float
        In percent. By default 0.01 for our classes and 0.1 for other GSIMs. That of
        probabilities is at least 0.1, and that of a job's spectra at least 0.5. The hazard cases
        have their own.
    full : bool
        Also run two cases of PEER's verification set, which take a few minutes.
    report : path, optional
        Write a record of the run there, as one HTML page.
    progress : callable, optional
        Called with a line of text at each step. By default a notebook prints them.

    Returns
    -------
    list of Verdict
        One for each table, and then one for each case. The baseline of a job gives one for its
        options, one for its weights, and one for each branch and site.

    Examples
    --------
    >>> baseline = snapshot("baseline", "TrifunacAnderson1978PSV", site_class=0)
    >>> all(verdict.passed for verdict in verify(baseline, report="verification.html"))
    True
    """
    if report is not None:
        check_report_destination(report)
    checks = run_checks(tables, gsim, tolerance, full, progress)
    if report is not None:
        checks.write_report(report, progress)
    return checks.verdicts


def run_checks(
    tables: str | Path | Iterable[str | Path],
    gsim: str | None = None,
    tolerance: float = TOLERANCE_PERCENT,
    full: bool = False,
    progress: Callable[[str], None] = print_in_a_notebook,
) -> Checks:
    """The work of `verify`, without its report."""
    require_engine()
    if not isinstance(tolerance, DefaultTolerance):
        tolerance = inputs.single("tolerance", inputs.positive("tolerance", tolerance, "percent"))
    paths = [Path(each) for each in ([tables] if isinstance(tables, str | Path) else tables)]
    if gsim and not paths:
        raise InputError("the shipped tables name their own GSIMs: give tables to go with `gsim`")
    cases = known_answers.read_cases("peer.toml") if full else []
    if paths:
        progress("checking the tables")
        verdicts = _verify_tables(paths, gsim, tolerance, progress)
        return Checks(verdicts, known_answers.run_cases(cases, progress) if cases else [])
    outcomes = [known_answers.run_with_oq(progress)]
    outcomes += known_answers.run_cases(known_answers.read_cases() + cases, progress)
    progress("checking the tables")
    return Checks(_verify_shipped_tables(tolerance), outcomes)


def _verify_tables(
    paths: list[Path], gsim: str | None, tolerance: float, progress: Callable[[str], None]
) -> list[Verdict]:
    from .tables import parse_model, verify_table  # it loads the engine

    model = parse_model(gsim) if gsim else None
    verdicts = []
    for entry in entries_of(paths, use_index=not gsim):
        if isinstance(entry, Entry):
            verdicts.append(verify_table(entry, model, tolerance))
        elif gsim:
            raise InputError(f"{entry.path} is the baseline of a job: leave out `gsim`")
        else:
            verdicts += _verify_job(entry, tolerance, progress)
    return verdicts


def _verify_job(
    stored: StoredJob, tolerance: float, progress: Callable[[str], None]
) -> list[Verdict]:
    job = stored.find_job()
    progress(f"starting the engine for {job}")
    asked = stored, str(job), float(tolerance)
    verdicts, changed = ask("trifunac_gsim.verification.job_check", asked, progress)
    if changed and all(each.passed for each in verdicts):
        warn(
            f"the baseline passes, but the input has changed, in {inputs.listed(changed)}. That "
            "may affect other sites, or other results than the baseline's spectra of "
            f"{stored.kind}: if you meant the change, delete the baseline and write it again"
        )
    return verdicts


def _verify_shipped_tables(tolerance: float) -> list[Verdict]:
    """These tables are sound, so an error is a finding about the installation."""
    verdicts = []
    for entry in entries_of([shipped_folder("verification_tables")], use_index=True):
        assert isinstance(entry, Entry)
        try:
            from .tables import verify_table  # it loads the engine, which is where it may fail

            verdicts.append(verify_table(entry, None, tolerance))
        except Exception as error:  # a changed engine raises many kinds
            is_of_probabilities = entry.path.parent.name == "probabilities"
            applied = max(tolerance, PROBABILITY_TOLERANCE_PERCENT if is_of_probabilities else 0)
            verdicts.append(stopped(entry.path.name, cause_of(error), entry.origin, applied))
    return verdicts


def snapshot(
    folder: str | Path,
    gsim: str | None = None,
    periods: ArrayLike | None = None,
    *,
    job: str | Path | None = None,
    sites: int | str | Sequence[int | str] | None = None,
    progress: Callable[[str], None] = print_in_a_notebook,
    **arguments: object,
) -> Path:
    """Write what a job or one of our classes gives today, to `verify` after a change.

    The values come from this code. They show a change, and do not show that either is right.

    Parameters
    ----------
    folder : path
        A new or empty folder.
    gsim : str, optional
        One of our classes, by name, or with arguments and wrappers as in a logic tree. The folder
        gets a copy of any coeffs_file, and `verify` reads that copy.
    periods : float or array_like, optional
        In s. By default those of the coefficient table, or for a job's spectra those of the job.
    job : path, optional
        A classical job.ini, instead of `gsim`. The baseline holds its weights, tables of each
        branch of ours, and its mean spectra. `verify` reads the job again, so move them together.
    sites : int or str, or several, optional
        Those of the job's spectra, by number or by custom_site_id. By default up to ten, spread
        over the job's list.
    progress : callable, optional
        As for `verify`.
    **arguments
        Further arguments of the class, such as damping or coeffs_file.

    Returns
    -------
    Path
        The folder's tables.toml.

    Examples
    --------
    >>> index = snapshot("baseline", "TrifunacAnderson1978SV", site_class=1, damping=3)
    >>> [verdict.passed for verdict in verify(index)]
    [True, True]
    """
    if (gsim is None) == (job is None):
        raise InputError("a baseline is of one job or of one class: give either `job` or `gsim`")
    require_engine()
    if gsim is not None:
        if sites is not None:
            raise InputError("only a `job` has `sites`: leave them out")
        from .snapshots import write_snapshot  # it loads the engine

        return write_snapshot(folder, gsim, periods, arguments)
    if arguments:
        name = next(iter(arguments))
        raise InputError(f"a job's branches have their own arguments: leave out `{name}`")
    if not Path(str(job)).is_file():
        raise InputError(f"{job} is not a file: give a job.ini")
    with new_folder(folder) as target:
        progress("starting the engine")
        asked = str(job), Path(folder), target, periods, sites
        notes = ask("trifunac_gsim.verification.job_snapshot", asked, progress)
    for note in notes:
        warn(note.text, note.category or UsageWarning)
    return Path(folder, INDEX)
