"""What the `tables.toml` of a job's baseline records of that job."""

import os
from pathlib import Path
from typing import Any, NamedTuple

from ..model.errors import InputError

BRANCHES_FOLDER = "branches"
SPECTRA_FILE = "spectra/mean.csv"
SPECTRA_COLUMNS = ("site_id", "lon", "lat", "return_period", "period", "value")


class StoredBranch(NamedTuple):
    branch_id: str
    region_type: str
    site_label: int  # the engine's ilabel
    text: str
    weights: dict[str, float]
    files: list[str]  # its tables in BRANCHES_FOLDER, if it holds one of our classes


class StoredJob(NamedTuple):
    path: Path  # of the tables.toml
    file: str  # of the job, relative to the baseline's folder
    version: str
    engine_version: str
    kind: str  # of the spectra
    options: list[str]  # the lines of the job file whose effect the spectra do not show
    input_files: dict[str, str]  # the SHA-256 of each, by its path from the job's folder
    branches: list[StoredBranch]

    @property
    def origin(self) -> str:
        return f"snapshot of trifunac-gsim {self.version} with engine {self.engine_version}"

    def find_job(self) -> Path:
        """As the engine does, we first take `..` by the names, and follow no link."""
        folder = self.path.parent
        by_name = Path(os.path.abspath(folder / self.file))
        for job in (by_name, Path(os.path.normpath(folder.resolve() / self.file))):
            if job.is_file():
                return job
        raise InputError(
            f"{self.path} is the baseline of {by_name}, which is not there: move the baseline "
            "together with its job, or correct the path after file = in it"
        )

    def as_section(self) -> dict[str, Any]:
        section = self._asdict() | {"branches": [each._asdict() for each in self.branches]}
        return {name: value for name, value in section.items() if name != "path"}


def path_from(folder: str | Path, job: str | Path) -> str:
    """Only one of the two may have been named through a link, which must not tie them to it."""
    real_job = Path(os.path.abspath(job)).parent.resolve() / Path(job).name
    ways = os.path.relpath(job, folder), os.path.relpath(real_job, Path(folder).resolve())
    return Path(min(ways, key=len)).as_posix()


def read_stored_job(section: dict[str, Any], path: Path) -> StoredJob:
    try:
        branches = [StoredBranch(**each) for each in section["branches"]]
        return StoredJob(path, **section)._replace(branches=branches)
    except (KeyError, TypeError):
        raise InputError(
            f"{path} is the baseline of a job, but its entries are not those that we write: "
            "restore the file, or write a new baseline"
        ) from None
