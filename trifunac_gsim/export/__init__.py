"""`export_job`: a copy of a job for a stock engine, which is one without this package."""

import os
from collections.abc import Callable
from pathlib import Path

from ..files.notebook import print_in_a_notebook
from ..files.output import new_folder
from ..model.errors import InputError, UsageWarning, warn
from ..runtime.installation import require_engine
from ..runtime.job_as_read import check_same_job
from ..runtime.private_engine import ask


def export_job(
    job: str | Path, folder: str | Path, *, progress: Callable[[str], None] = print_in_a_notebook
) -> Path:
    """Copy a job so that an engine without this package can run it.

    Each of our branches becomes a file of the engine's own GMPETable, which is made for this job's
    magnitudes, periods and sites, and is checked against the class.

    Parameters
    ----------
    job : path
        The job.ini of a classical, disaggregation, scenario or event-based job.
    folder : path
        A new or empty folder. It gets all the job's inputs, the tables and a README.
    progress : callable, optional
        Called with a line of text at each step. By default a notebook prints them.

    Returns
    -------
    Path
        The new job file.

    Raises
    ------
    InputError
        If the job has something that a table cannot carry, or if the engine reads the copy as
        another job. Nothing is written then.

    Examples
    --------
    With the files that `trifunac example study` writes:

    >>> export_job("study/job_one_site.ini", "for-review").as_posix()
    'for-review/job_one_site.ini'
    """
    if not Path(job).is_file():
        raise InputError(f"{job} is not a file: give a job.ini")
    require_engine()
    switched_off = os.environ | {"TRIFUNAC_GSIM_DISABLE": "1"}
    with new_folder(folder) as target:
        progress("starting the engine")
        written, original, only_ours, notes = ask(
            "trifunac_gsim.export.job_with_tables", (job, target), progress
        )
        progress("reading the exported job as a stock engine does")
        copy = ask("trifunac_gsim.export.stock_engine", written, progress, switched_off)
        check_same_job(original, copy, only_ours)
    for note in notes:
        warn(note.text, note.category or UsageWarning)
    return Path(folder, written.relative_to(target))
