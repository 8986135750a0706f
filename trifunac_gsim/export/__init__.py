"""`export_job`: a copy of a job for a stock engine, which is one without this package."""

from collections.abc import Callable
from pathlib import Path

from ..files.output import new_folder, scratch_folder
from ..model.errors import InputError, UsageWarning, collected_notes, warn
from ..runtime.installation import require_engine
from ..runtime.private_engine import refusals_of_the_engine


def export_job(
    job: str | Path, folder: str | Path, *, progress: Callable[[str], None] = lambda message: None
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
        Called with a line of text at each step.

    Returns
    -------
    Path
        The new job file.

    Raises
    ------
    InputError
        If the job has something that a table cannot carry. Nothing is written then.

    Examples
    --------
    With the files that `trifunac example study` writes:

    >>> export_job("study/job_one_site.ini", "for-review").as_posix()
    'for-review/job_one_site.ini'
    """
    if not Path(job).is_file():
        raise InputError(f"{job} is not a file: give a job.ini")
    require_engine()
    with collected_notes() as notes, scratch_folder() as scratch, new_folder(folder) as target:
        from .job_with_tables import write_job_with_tables  # it loads the engine

        with refusals_of_the_engine(f"cannot export {job}"):
            written = write_job_with_tables(job, target, scratch, progress)
    for text, category in notes:
        warn(text, category or UsageWarning)
    return Path(folder, written.relative_to(target))
