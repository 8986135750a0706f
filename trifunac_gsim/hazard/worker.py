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
from .chosen_sites import ChosenSites, choose_sites
from .datastore import branch_numbers, read_calculation, with_contributions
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


def _check_branches(oq: Any, request: Request) -> None:
    """A slip in their numbers should not wait for the end of a long run."""
    from openquake.commonlib import readinput

    if not isinstance(request.branches, bool):
        branch_numbers(request, readinput.get_full_lt(oq).get_num_paths())


def _calculate(parameters: dict[str, Any], request: Request, distribution: str | None) -> str:
    """Run the engine once. Returns the file of the calculation."""
    from openquake.calculators.base import calculators
    from openquake.commonlib import logs

    from ..openquake.patches.engine_check import check_engine

    parameters |= {"export_dir": str(Path.cwd())}
    with _overriding(distribution) as changed, logs.init(parameters, log_level="info") as log:
        oq = log.get_oqparam()
        if distribution and not changed:
            raise gsim_texts.names_none_of_ours()
        _check_branches(oq, request)
        check_engine(oq, Trait.UHS_COMMAND, _report_once)
        calculator = calculators(oq, log.calc_id)
        calculator.run()
        calculator.datastore.close()
    return str(calculator.datastore.filename)


def _run(job: Job, chosen: ChosenSites | None, distribution: str | None) -> Answer:
    request = replace(job.request, kind=job.kind, periods=None)
    if chosen:
        request = replace(request, sites=None)

    def calculate(levels: dict[float, Array]) -> str:
        parameters = job.parameters(job.changes(levels))
        return _calculate(chosen.edit(parameters) if chosen else parameters, request, distribution)

    label = f" ({distribution})" if distribution else ""
    report_progress(f"computing the hazard{label}")
    first_pass = calculate(first_levels(job.kind, job.periods))
    answer = read_calculation(first_pass, request)
    for _ in range(MAX_PASSES - 1):
        if not (levels := finer_levels(answer.curves, request.rates)):
            break
        report_progress(
            f"computing it again{label}, with finer levels at {len(levels)} of the periods"
        )
        pairs = zip(answer.curves, read_calculation(calculate(levels), request).curves, strict=True)
        answer = answer._replace(curves=[curves.merged(finer) for curves, finer in pairs])
    answer = with_contributions(answer, first_pass, request.rates)
    if chosen:
        answer = answer._replace(curves=[chosen.as_in_whole_job(each) for each in answer.curves])
    return answer


def _answer(asked: tuple[Path, Request], scratch: Path) -> Answer:
    job_ini, request = asked
    job = Job(job_ini, request, scratch, report_progress)
    chosen = None
    if request.sites is not None:
        parameters = job.parameters(job.changes(first_levels(job.kind, job.periods)))
        parameters["export_dir"] = str(scratch)
        chosen = choose_sites(parameters, request.sites, scratch)
    answers = [_run(job, chosen, distribution) for distribution in request.distributions]
    curves = [each for answer in answers for each in answer.curves]
    return answers[0]._replace(curves=curves, checksum=job.checksum())


if __name__ in ("__main__", "__mp_main__"):  # the second is a member of the engine's pool
    from ..openquake.patches.slices import enlarge_in_every_job

    enlarge_in_every_job()

if __name__ == "__main__":
    serve(_answer)
