"""The private process that reads an exported job, with this package switched off."""

from pathlib import Path

from openquake.commonlib import readinput

from ..runtime.job_as_read import JobAsRead, read_job
from ..runtime.private_engine import serve


def _read(job_ini: Path, scratch: Path) -> JobAsRead:
    return read_job(readinput.get_params(str(job_ini)))


if __name__ == "__main__":
    serve(_read, "a stock engine cannot read the exported job")
