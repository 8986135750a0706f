"""The process that runs the engine until every ordinate is settled.

It is apart from the user's so that the engine's database, log and worker pool stay private.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from ..model.units import Array
from ..private_engine import report_progress, serve
from ..traits import Trait
from . import gsim_texts
from .curves import site_indices
from .datastore import branch_numbers, describe_sites, read_calculation
from .job import Job
from .levels import finer_levels, first_levels
from .request import Answer, Request

MAX_PASSES = 6

_report_once = cache(report_progress)  # for what every pass would say again


@contextmanager
def _overriding(distribution: str | None) -> Iterator[list[str]]:
    """Every GSIM is read through `to_toml`. Editing it there leaves the user's paths as written.

    Yields the texts that were changed.
    """
    import toml
    from openquake.hazardlib import valid

    original, changed = valid.to_toml, []

    def to_toml(model: Any) -> str:
        text = str(original(model))
        table = toml.loads(text)
        if distribution and gsim_texts.set_distribution(table, distribution):
            changed.append(text)
            return str(toml.dumps(table))
        return text

    valid.to_toml = to_toml
    try:
        yield changed
    finally:
        valid.to_toml = original


def _check_choices(oq: Any, request: Request) -> None:
    """A slip in these should not wait for the end of a long run."""
    from openquake.commonlib import readinput

    if request.sites is not None and "exposure" not in oq.inputs and not oq.override_vs30:
        sites = readinput.get_site_collection(oq)
        if "custom_site_id" in sites.array.dtype.names or "site_model" not in oq.inputs:
            site_indices(describe_sites(sites), request.sites)
    if not isinstance(request.branches, bool):
        branch_numbers(request, readinput.get_full_lt(oq).get_num_paths())


def _run_once(job: Job, levels: dict[float, Array], distribution: str | None) -> Answer:
    from openquake.calculators.base import calculators
    from openquake.commonlib import logs

    from ..openquake.patches.engine_check import check_engine

    params = job.parameters(job.changes(levels)) | {"export_dir": str(Path.cwd())}
    with _overriding(distribution) as changed, logs.init(params, log_level="info") as log:
        oq = log.get_oqparam()
        if distribution and not changed:
            raise gsim_texts.names_none_of_ours()
        _check_choices(oq, job.request)
        check_engine(oq, Trait.UHS_COMMAND, _report_once)
        calculator = calculators(oq, log.calc_id)
        calculator.run()
        calculator.datastore.close()
    everything = replace(job.request, kind=job.kind, periods=None)
    return read_calculation(calculator.datastore.filename, everything)


def _run(job: Job, distribution: str | None) -> Answer:
    label = f" ({distribution})" if distribution else ""
    report_progress(f"computing the hazard{label}")
    answer = _run_once(job, first_levels(job.kind, job.periods), distribution)
    for _ in range(MAX_PASSES - 1):
        if not (levels := finer_levels(answer.curves, job.request.rates)):
            break
        report_progress(
            f"computing it again{label}, with finer levels at {len(levels)} of the periods"
        )
        pairs = zip(answer.curves, _run_once(job, levels, distribution).curves, strict=True)
        answer = answer._replace(curves=[curves.merged(finer) for curves, finer in pairs])
    return answer


def _answer(asked: tuple[Path, Request], scratch: Path) -> Answer:
    job_ini, request = asked
    job = Job(job_ini, request, scratch, report_progress)
    answers = [_run(job, distribution) for distribution in request.distributions]
    curves = [each for answer in answers for each in answer.curves]
    return answers[0]._replace(curves=curves, checksum=job.checksum())


if __name__ in ("__main__", "__mp_main__"):  # the second is a member of the engine's pool
    from ..openquake.patches.slices import enlarge_in_every_job

    enlarge_in_every_job()

if __name__ == "__main__":
    serve(_answer)
