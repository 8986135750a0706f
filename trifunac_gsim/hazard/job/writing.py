"""The private process that writes a copy of a job for each combination, and reads it back."""

from pathlib import Path

from ..._version import __version__
from ...model.errors import Note, collected_notes
from ...runtime.job_as_read import check_same_job
from ...runtime.private_engine import report_progress, serve
from ..request import Request, describe_overrides
from .for_spectra import SpectraJob
from .read_back import check_same_tree, read_quietly
from .reading import Job

_COMMENT = (
    f"Written by trifunac-gsim {__version__}. Run it with oq, and give the calculation to "
    "trifunac uhs."
)


def write_jobs(asked: tuple[str, Path, Request], scratch: Path) -> tuple[list[Path], list[Note]]:
    """Returns the new job files and any warnings. Several combinations get a folder each."""
    job_ini, folder, request = asked
    combinations, files = request.combinations(), []
    with collected_notes() as said:
        job = SpectraJob(job_ini, request, scratch, report_progress)
        # This is the job that `uhs` would run. The combinations differ only in their GSIMs.
        wanted = read_quietly(job.edited(combinations[0]).parameters())
        for overrides in combinations:
            name = "_".join(describe_overrides(overrides)).replace(" ", "-")
            edited = job.edited(overrides)
            place_of = edited.copy_inputs(folder / name if len(combinations) > 1 else folder)
            files.append(edited.write(place_of, "uniform_risk", _COMMENT))
            report_progress(f"reading {files[-1].relative_to(folder)} back")
            copy = Job(files[-1], scratch)
            copy.oqparam(copy.written)  # for its warnings
            check_same_tree(job, copy, overrides)
            check_same_job(wanted, read_quietly(copy.written))
    return files, list(dict.fromkeys([*job.notes, *said]))


if __name__ == "__main__":
    serve(write_jobs, "cannot write the job")
