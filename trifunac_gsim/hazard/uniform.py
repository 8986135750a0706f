"""Uniform-risk spectra of a job, a finished calculation, or a site's rates of intensity."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from os import PathLike
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..files.coeffs_file import TableSource
from ..files.notebook import print_in_a_notebook
from ..files.output import as_text, new_folder
from ..files.table import TableInput, is_frame
from ..model import inputs
from ..model.errors import InputError, Note, UsageWarning, collected_notes, warn
from ..model.units import LENGTH_UNITS, PEAK_UNITS, from_g
from ..runtime.installation import TESTED_ENGINES, require_engine
from ..runtime.private_engine import ask
from .design import check_has_design_spectrum, read_design_spectrum
from .output.spectra import UniformRiskSpectra
from .request import (
    KINDS,
    BranchChoice,
    DesignSet,
    Request,
    SiteChoice,
    checked_reference,
    checked_request,
    design_set,
    return_periods_of,
)
from .results import history, intensities
from .results.findings import findings
from .results.study import Study, TextTable

_FROM_PSV = ("PSA", "SD")  # a job computes PSV for these, or SA if a model has no PSV


def uniform_risk_spectra(
    job: TableInput | int,
    kind: str | None = None,
    *,
    periods: ArrayLike | None = None,
    return_periods: ArrayLike | None = None,
    poes: ArrayLike | None = None,
    time_span: float | None = None,
    distribution: Literal["lognormal", "rayleigh", "both"] | None = None,
    progress: Callable[[str], None] = print_in_a_notebook,
    fractiles: ArrayLike | None = None,
    branches: BranchChoice | None = None,
    sites: SiteChoice | None = None,
    site_class: ArrayLike | None = None,
    vs30: ArrayLike | None = None,
    vs30_limits: Sequence[float] | None = None,
    component: ArrayLike | None = None,
    damping: ArrayLike | None = None,
    coeffs_file: TableSource | None = None,
    length_unit: Literal["cm", "in"] | None = None,
    reference: str | Path | Sequence[str] | Literal[False] | None = None,
    design_spectrum: TableInput | None = None,
) -> UniformRiskSpectra:
    """Spectra whose ordinates all have the same rate of exceedance: uniform hazard spectra.

    Parameters
    ----------
    job : path, int or DataFrame
        A job.ini, which the engine runs with levels chosen here, and which is left as it is. Or a
        finished calculation: its number, or its .hdf5 file. Or a site's history of intensities, as
        a .csv file or a DataFrame. Beside mmi, that has the columns count and years, or one of
        return_period, annual_rate and cumulative_rate.
    kind : {"PSV", "SV", "SA", "PSA", "SD", "PGA", "PGV"}, optional
        By default the first of PSV, SV and SA that every branch gives. PSA and SD come from PSV.
        The SA of a PSV class is the pseudo-acceleration. The PSV of a modern model comes from SA.
    periods : array_like, optional
        In s. By default those of the calculation; or 15 from 0.04 to 7.5 s, less any that a branch
        does not give. On a spectrum of SA, the period 0 is PGA.
    return_periods : array_like, optional
        In years. By default 475 and 2,475.
    poes, time_span : array_like and float, optional
        Probabilities of exceedance in `time_span` years, instead of `return_periods`.
    distribution : {"lognormal", "rayleigh", "both"}, optional
        Overrides that of the job's branches. For a table of intensities the default is "rayleigh".
    progress : callable, optional
        Called with a line of text at each step. By default a notebook prints them.
    fractiles : array_like, optional
        Beside the mean, these fractiles across the logic tree, such as 0.16 and 0.84.
    branches : int, several, or "all", optional
        Beside the mean, these paths through the logic tree, by the engine's numbers.
    sites : int or str, or several, optional
        Only these, by number or by custom_site_id. A job of many sites then computes no others.
    site_class, component, damping
        As in `spectrum`, but lists give every combination. In a job they override our branches.
    vs30, vs30_limits, coeffs_file
        For a table of intensities, as in `spectrum`.
    length_unit : {"cm", "in"}, optional
        That of velocities and displacements.
    reference : str, several, path, or False, optional
        Any GSIM of the engine. The job is run again with it in the place of our branches, for
        comparison. Several share the weight of each such branch equally. The .xml file of a logic
        tree takes the place of the job's whole tree. By default BooreEtAl2014, for a job.ini of few
        sites in crustal regions.
    design_spectrum : path or DataFrame, optional
        A table with columns such as "period (s)" and "SA (g)", and perhaps damping and component.
        The result then says how often that spectrum is exceeded.

    Returns
    -------
    UniformRiskSpectra

    Examples
    --------
    With the files that `trifunac example study` writes:

    >>> uniform_risk_spectra("study/felt.csv", site_class=[0, 2], return_periods=475)
    <UniformRiskSpectra: PSV in cm/s, 2 sites, 15 periods, 1 return period>
    """
    years = return_periods_of(return_periods, poes, time_span)
    if not (isinstance(job, int) or is_frame(job)):
        _check_file(job)
    request = checked_request(kind, periods, years, fractiles, branches, sites)
    request = replace(request, reference=checked_reference(reference))
    if request.reference and not _is_job(job):
        raise InputError(
            "the reference is a second run of a job.ini: give one, or leave out `reference`"
        )
    unit = "cm" if length_unit is None else inputs.choice("length_unit", length_unit, LENGTH_UNITS)
    on_design: list[Note] = []
    if design_spectrum is not None:
        check_has_design_spectrum(request.kind)
        with collected_notes() as on_design:
            request = replace(request, design=read_design_spectrum(design_spectrum))
    for_tables = _given(vs30=vs30, vs30_limits=vs30_limits, coeffs_file=coeffs_file)
    if _is_table(job):
        if request.fractiles or request.branches is not False:
            raise InputError(
                "a table of intensities has no logic tree: leave out `fractiles` and `branches`"
            )
        options = _given(site_class=site_class, component=component, damping=damping) | for_tables
        request = replace(request, design_set=design_set(distribution=distribution))
        study = intensities.study_of_intensities(job, request, options)
    elif for_tables:
        raise InputError(
            f"`{next(iter(for_tables))}` is for a table of intensities: a job takes such things "
            "from its logic tree and its sites"
        )
    else:
        asked = request.kind
        request = _for_engine(request, design_set(site_class, component, damping, distribution))
        study = _from_the_engine(job, request, progress)
        study = _as_kind(study, asked or study.kind)
    if request.design:
        check_has_design_spectrum(study.kind)
    study = _with_length_unit(replace(study, design_spectrum=request.design), unit)
    # A source without rates has true probabilities only for the job's own time.
    own_span = study.investigation_time if study.sources_without_rates else None
    study = replace(study, time_span=float(time_span or own_span or study.time_span))
    notes = [*on_design, *study.all_notes, *findings(study)]
    if study.engine_version and study.engine_version not in TESTED_ENGINES:
        notes.append(
            Note(f"the project has not tested engine {study.engine_version}", UsageWarning)
        )
    notes = list(dict.fromkeys(notes))  # each combination of a design set may have the same
    _tell(notes, progress)
    study = replace(study, inputs=[*study.inputs, *_overrides_table(request)], all_notes=notes)
    return UniformRiskSpectra(**{each.name: getattr(study, each.name) for each in fields(study)})


def write_uniform_risk_job(
    job: str | Path,
    folder: str | Path,
    kind: str | None = None,
    *,
    periods: ArrayLike | None = None,
    return_periods: ArrayLike | None = None,
    poes: ArrayLike | None = None,
    time_span: float | None = None,
    distribution: Literal["lognormal", "rayleigh", "both"] | None = None,
    progress: Callable[[str], None] = print_in_a_notebook,
    fractiles: ArrayLike | None = None,
    branches: BranchChoice | None = None,
    site_class: ArrayLike | None = None,
    component: ArrayLike | None = None,
    damping: ArrayLike | None = None,
) -> Path | list[Path]:
    """Copy a job and its inputs, with levels fit for uniform-risk spectra, to run it elsewhere.

    `uniform_risk_spectra` reads the finished calculation.

    Parameters
    ----------
    job : path
        A job.ini.
    folder : path
        A new or empty folder.
    kind, periods, return_periods, poes, time_span, distribution, progress, fractiles, branches
        As for `uniform_risk_spectra`.
    site_class, component, damping
        Likewise. Each combination of these and `distribution` gets a job in a folder of its own.

    Returns
    -------
    Path, or a list of them
        The new job file, or one for each of several combinations.

    Examples
    --------
    >>> write_uniform_risk_job("study/job_psv.ini", "cluster", fractiles=[0.16, 0.84]).name
    'job_psv.ini'
    """
    years = return_periods_of(return_periods, poes, time_span)
    request = checked_request(kind, periods, years, fractiles, branches)
    if not _is_job(job):
        name = "a DataFrame" if is_frame(job) else job
        raise InputError(f"{name} is not a job.ini, so there is no job to write: give one")
    _check_file(job)
    request = _for_engine(request, design_set(site_class, component, damping, distribution))
    with new_folder(folder) as target:
        progress("starting the engine")
        files, notes = ask("trifunac_gsim.hazard.job.writing", (job, target, request), progress)
    _tell(notes, progress)
    written = [Path(folder, file.relative_to(target)) for file in files]
    return written[0] if len(written) == 1 else written


def _tell(notes: Sequence[Note], progress: Callable[[str], None]) -> None:
    for note in notes:
        if note.category:
            warn(note.text, note.category)
        else:
            progress(f"note: {note.text}")


def _given(**arguments: object) -> dict[str, object]:
    """Those that are not None."""
    return {name: value for name, value in arguments.items() if value is not None}


def _is_table(job: object) -> bool:
    return is_frame(job) or Path(str(job)).suffix.lower() in history.SUFFIXES


def _is_job(job: object) -> bool:
    return not (isinstance(job, int) or _is_table(job) or Path(str(job)).suffix == ".hdf5")


def _check_file(job: object) -> None:
    if not (isinstance(job, str | PathLike) and Path(job).is_file()):
        name = job if isinstance(job, str | PathLike) else f"a {type(job).__name__}"
        raise InputError(
            f"{name} is not a file: give a job.ini, a calc_*.hdf5, a calculation number, or a "
            "table of intensities as a .csv file or a DataFrame"
        )


def _for_engine(request: Request, asked: DesignSet) -> Request:
    """The request with its design set, if a job can give its kind."""
    if request.kind in _FROM_PSV:
        request = replace(request, kind="PSV")
    if request.kind is not None:
        inputs.choice("kind", request.kind, (*KINDS, *_FROM_PSV, *PEAK_UNITS))
    if request.kind in PEAK_UNITS:
        reason = f"{request.kind} is a peak of the ground"
        if request.periods is not None and request.periods.any():
            inputs.warn_of_no_effect("periods", reason)
        if asked.pop("damping", [5]) != [5]:
            inputs.warn_of_no_effect("damping", reason)
        request = replace(request, periods=None)
    require_engine()
    return replace(request, design_set=asked)


def _from_the_engine(
    job: str | Path | int, request: Request, progress: Callable[[str], None]
) -> Study:
    """Read a finished calculation here, or have a job run in a private process."""
    if not _is_job(job):
        if request.design_set:
            name = next(iter(request.design_set))
            raise InputError(
                f"a finished calculation has its own {name.replace('_', ' ')}: give the job.ini, "
                f"or leave out `{name}`"
            )
        from .results.calculation import Calculation  # these load the engine
        from .results.calculation_study import study_of

        with collected_notes(of_range=False) as said, Calculation(job) as calculation:
            curves = calculation.curves(request)
            study = study_of(calculation, calculation.kind_and_imts(request)[0], curves)
        return replace(study, all_notes=[*study.all_notes, *said])
    progress("starting the engine")
    return ask("trifunac_gsim.hazard.worker", (job, request), progress)


def _as_kind(study: Study, kind: str) -> Study:
    """PSV, PSA, SD and a pseudo-acceleration differ by a factor at each period."""
    if kind == study.kind:
        return study
    periods, notes = study.curves[0].periods, list(study.all_notes)
    factors = from_g(kind, periods) / from_g(study.kind, periods)
    if study.kind == "SA":
        notes.append(Note(f"{kind} is found from SA, which is taken as the pseudo-acceleration"))
    curves = [each.scaled(factors) for each in study.curves]
    return replace(study, kind=kind, curves=curves, all_notes=notes)


def _with_length_unit(study: Study, unit: str) -> Study:
    study = replace(study, length_unit=unit)
    if study._per_cm == 1:
        return study
    factors = np.full(len(study.curves[0].periods), study._per_cm)
    return replace(study, curves=[each.scaled(factors) for each in study.curves])


def _overrides_table(request: Request) -> list[TextTable]:
    rows = [(name, ", ".join(map(as_text, each))) for name, each in request.design_set.items()]
    title = "Set on every Trifunac and Anderson model"
    return [TextTable(title, ("Argument", "Values"), rows)] if rows else []
