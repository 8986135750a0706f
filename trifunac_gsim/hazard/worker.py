"""The process that runs the engine for each combination of a study, and for its reference.

It is apart from the user's so that the engine's database, log and worker pool stay private.
"""

from dataclasses import replace
from pathlib import Path

from ..model.errors import InputError, Note, collected_notes
from ..openquake.patches.private_process import (
    COLLAPSING,
    collapse_points_site_by_site,
    keeping_the_pool,
)
from ..openquake.rayleigh.slices import enlarge_slices_in_every_job
from ..runtime.private_engine import report_progress, serve
from .job.for_spectra import SpectraJob
from .reference import beside, default_reference_spectra, on_region_types, reference_spectra
from .request import Request, describe_overrides
from .results.calculation import table_of_branches
from .results.calculation_study import study_of
from .results.curves import Reference
from .results.study import Study
from .running import choose_sites, settle


def study_of_job(asked: tuple[str, Request], scratch: Path) -> Study:
    """Run the job for each combination of the design set, and join the results."""
    job_ini, request = asked
    job = SpectraJob(job_ini, request, scratch, report_progress)
    chosen = None if request.sites is None else choose_sites(job)
    chosen = chosen if chosen and chosen.save_time else None
    combinations, studies, notes = request.combinations(), [], list(job.notes)
    with keeping_the_pool():
        references, on_reference = list[Reference | None](), list[Note]()
        if request.reference:  # first, so that its refusal comes first
            references, on_reference = reference_spectra(job, request.reference)
        for number, overrides in enumerate(combinations, 1):
            what = "the hazard"
            if len(combinations) > 1:
                what += f", {number} of {len(combinations)}"
                what += f" ({', '.join(describe_overrides(overrides))})"
            # `study_of` decides which of the warnings on the range are still needed.
            with collected_notes(of_range=False) as said:
                calculation, curves = settle(job, overrides, chosen, what)
            with calculation:
                studies.append(study_of(calculation, job.kind, curves, has_all_sites=not chosen))
                has_few_sites = calculation.has_few_sites
                in_reach = calculation.region_types_in_reach(curves[0].sites) or job.region_types
            notes += [*studies[-1].all_notes, *said]
        if request.reference is None and any(branch.ours for branch in job.in_use):
            try:
                if not has_few_sites:
                    raise InputError("for so many sites, it is computed only with `reference`")
                references, on_reference = default_reference_spectra(job, in_reach)
            except InputError as error:  # the study does not need the default reference
                on_reference = [Note(f"there is no reference spectrum: {error}", kind="reference")]
    if chosen and COLLAPSING is None:
        notes.append(
            Note(
                "for few sites this engine may not collapse point sources as it does for the whole "
                "job, so a value may differ from that job's: see pointsource_distance"
            )
        )
    curves = [curves for study in studies for curves in study.curves]
    curves, notes = beside(curves, references), notes + on_reference
    notes += on_region_types(job, references, in_reach)
    inputs = list(studies[0].inputs)
    if tree := next((each.tree for each in references if each), None):
        inputs.append(table_of_branches("The logic tree of the reference", tree))
    return replace(
        studies[0], curves=curves, checksum=job.checksum(), inputs=inputs, all_notes=notes
    )


def prepare_process() -> None:
    """For the process that calls `study_of_job`, and for each member of its pool."""
    enlarge_slices_in_every_job()
    collapse_points_site_by_site()


if __name__ in ("__main__", "__mp_main__"):  # the second is a member of the engine's pool
    prepare_process()

if __name__ == "__main__":
    serve(study_of_job)
