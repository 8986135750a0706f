"""The private process that writes the baseline of a job. It keeps no copy of any input."""

import hashlib
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import mkdtemp

import numpy as np
from numpy.typing import ArrayLike
from openquake.hazardlib.imt import from_string

from .._version import __version__
from ..hazard.job.for_spectra import SpectraJob
from ..hazard.job.reading import Job
from ..hazard.request import KINDS, Request, SiteChoice, checked_request, imt_name
from ..hazard.results.study import Study
from ..hazard.running import choose_sites
from ..hazard.worker import prepare_process, study_of_job
from ..model.errors import InputError, Note, UsageWarning
from ..model.inputs import counted, listed
from ..model.units import PEAK_UNITS
from ..openquake.gsim.branches import text_names_our_class
from ..runtime.installation import engine_version
from ..runtime.private_engine import report_progress, serve
from .snapshots import imts_of, write_index, write_tables
from .stored_job import (
    BRANCHES_FOLDER,
    SPECTRA_COLUMNS,
    SPECTRA_FILE,
    StoredBranch,
    StoredJob,
    path_from,
)
from .tables import build_gsim, parse_model

RETURN_PERIODS = (475, 2475, 10_000)
MOST_SITES = 10

_NOT_IN_SPECTRA = """
    investigation_time mag_bin_width distance_bin_width coordinate_bin_width num_epsilon_bins
    disagg_bin_edges disagg_outputs epsilon_star num_rlzs_disagg rlz_index
""".split()  # noqa: SIM905
_WITHOUT_EFFECT = ("cache", "export_dir", "exports")

# The job, the baseline's folder, the scratch folder that becomes it, the periods and the sites.
Asked = tuple[str, Path, Path, ArrayLike | None, SiteChoice | None]


def _write(asked: Asked, scratch: Path) -> list[Note]:
    job_ini, folder, target, periods, sites = asked
    imts = _own_imts(Job(job_ini, Path(mkdtemp(dir=scratch))))
    request = request_for(*_kind_and_periods(imts, periods), RETURN_PERIODS)
    job = SpectraJob(job_ini, request, scratch, lambda message: None)

    report_progress("writing the tables of the branches")
    branches = branches_of(job)
    for number, branch in enumerate(branches, 1):
        if text_names_our_class(branch.text):
            gsim = build_gsim(parse_model(branch.text), job.gsims_folder)
            files = write_tables(
                gsim,
                imts_of(gsim, None, imts),
                target / BRANCHES_FOLDER,
                f"branch_{number}",
                with_probabilities=True,  # or a change to the Rayleigh distribution would pass
            )
            branch.files.extend(file for section in files.values() for file in section)

    if sites is None:
        count = len(choose_sites(job).sites)
        sites = np.linspace(0, count - 1, min(count, MOST_SITES)).round().astype(int).tolist()
    study = mean_spectra(job_ini, replace(request, sites=sites), scratch)
    table = study._table[[*SPECTRA_COLUMNS, "unit", "kind", "derived", "status"]]
    report_progress(f"note: {_what_is_stored(study, imts)}")
    lacking = table["status"][table["value"].isna()]
    statuses = ", ".join(lacking.unique())
    if len(lacking) == len(table):
        raise InputError(f"the spectra have no value to store ({statuses}): choose other `sites`")
    (target / SPECTRA_FILE).parent.mkdir()
    table.to_csv(target / SPECTRA_FILE, index=False, float_format="%.9g", lineterminator="\n")

    stored = StoredJob(
        path=folder,
        file=path_from(folder, job_ini),
        version=__version__,
        engine_version=str(engine_version()),
        kind=study.kind,
        options=unseen_options(job),
        input_files=fingerprints_of(job),
        branches=branches,
    )
    write_index(target, {"job": stored.as_section()})
    text = (
        f"{len(lacking)} of the {len(table)} values are missing ({statuses}), so the baseline "
        "checks only that they stay missing: consider other `sites`"
    )
    return [Note(text, UsageWarning)] if statuses else []


def _what_is_stored(study: Study, imts: Sequence[str]) -> str:
    mean = study.curves[0]
    stored = [imt_name(study.kind, period) for period in mean.periods.tolist()]
    text = f"the spectra hold {listed(stored)} at {counted(len(mean.sites), 'site')}"
    others = [imt for imt in imts if imt not in stored]
    return f"{text}, and not the job's {listed(others)}" if others else text


def _own_imts(job: Job) -> list[str]:
    """A job that is only ever given to `uhs` need have none that the engine would take."""
    with suppress(ValueError):
        return list(job.oqparam(job.parameters({}, ()), validate=False).imtls)
    return []


def _kind_and_periods(
    imts: Sequence[str], periods: ArrayLike | None
) -> tuple[str | None, ArrayLike | None]:
    """Those of the job itself, as far as they make one spectrum. Otherwise `uhs` chooses."""
    for kind in KINDS:
        if own := [from_string(imt).period for imt in imts if imt.startswith(f"{kind}(")]:
            own += [0] if kind == "SA" and "PGA" in imts else []
            return kind, own if periods is None else periods
    peaks = [imt for imt in imts if imt in PEAK_UNITS and periods is None]
    return next(iter(peaks), None), periods


def request_for(kind: str | None, periods: ArrayLike | None, years: ArrayLike) -> Request:
    return replace(checked_request(kind, periods, np.unique(years), None, None), reference=False)


def mean_spectra(job_ini: str, request: Request, scratch: Path) -> Study:
    study = study_of_job((job_ini, request), Path(mkdtemp(dir=scratch)))
    if request.kind not in (None, study.kind):  # `uhs` would find PSV from SA
        raise InputError(f"not every branch gives {request.kind}")
    return study


def unseen_options(job: SpectraJob) -> list[str]:
    """Those that decide what `oq run` gives, and that our run of the job sets aside."""
    edited = job.edited({})
    names = {*edited.changes, *edited.dropped, *_NOT_IN_SPECTRA} - set(_WITHOUT_EFFECT)
    return [f"{x} = {' '.join(job.written[x].split())}" for x in sorted(names & job.written.keys())]


def fingerprints_of(job: SpectraJob) -> dict[str, str]:
    """Version control may change the ends of lines, so those do not count."""
    found = {}
    for file in sorted(job.edited({}).input_files()):
        name = Path(os.path.relpath(file, job.file.parent)).as_posix()
        found[name] = hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
    return found


def branches_of(job: Job) -> list[StoredBranch]:
    return [
        StoredBranch(x.branch_id, x.region_type, x.ilabel, x.text, dict(x.weights), files=[])
        for x in job.branches
    ]


if __name__ in ("__main__", "__mp_main__"):  # the second is a member of the engine's pool
    prepare_process()

if __name__ == "__main__":
    serve(_write)
