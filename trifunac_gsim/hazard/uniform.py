"""Uniform-risk spectra of a job, a finished calculation, or a site's rates of intensity."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import private_engine
from ..files.coeffs_file import TableSource
from ..installation import require_engine
from ..model import inputs
from ..model.errors import DataRangeWarning, InputError, UsageWarning
from ..model.units import Array
from . import felt
from .curves import SiteChoice
from .datastore import read_calculation, with_contributions
from .range_advice import range_warnings
from .request import KINDS, Answer, Request
from .risk_spectra import UniformRiskSpectra

DEFAULT_RETURN_PERIODS = (475, 2475)
DISTRIBUTIONS = {
    "lognormal": ("lognormal",),
    "rayleigh": ("rayleigh",),
    "both": ("rayleigh", "lognormal"),
}

Branches = int | Sequence[int] | Literal["all"]


def uniform_risk_spectra(
    job: str | Path | int,
    kind: str | None = None,
    *,
    periods: ArrayLike | None = None,
    return_periods: ArrayLike | None = None,
    poes: ArrayLike | None = None,
    time_span: float | None = None,
    distribution: Literal["lognormal", "rayleigh", "both"] | None = None,
    progress: Callable[[str], None] = lambda message: None,
    fractiles: ArrayLike | None = None,
    branches: Branches | None = None,
    sites: SiteChoice | None = None,
    site_class: ArrayLike | None = None,
    vs30: ArrayLike | None = None,
    vs30_limits: Sequence[float] | None = None,
    component: ArrayLike | None = None,
    damping: ArrayLike | None = None,
    coeffs_file: TableSource | None = None,
    length_unit: Literal["cm", "in"] | None = None,
) -> UniformRiskSpectra:
    """Spectra whose ordinates all have the same rate of exceedance: uniform hazard spectra.

    Parameters
    ----------
    job : path or int
        A job.ini, which the engine runs with levels chosen here, and which is left as it is. Or a
        finished calculation: its number, or its .hdf5 file. Or a .csv table of a site's rates of
        intensity, with the columns mmi and either annual_rate or cumulative_rate.
    kind : {"PSV", "SV", "SA"}, optional
        By default the first of these that every branch gives. A table of intensities takes any
        kind of `spectrum`.
    periods : array_like, optional
        In s. By default those of the calculation; or 15 from 0.04 to 7.5 s, less any that a branch
        does not give.
    return_periods : array_like, optional
        In years. By default 475 and 2,475.
    poes, time_span : array_like and float, optional
        Probabilities of exceedance in `time_span` years, instead of `return_periods`.
    distribution : {"lognormal", "rayleigh", "both"}, optional
        Overrides that of the job's branches. For a table of intensities the default is "rayleigh".
    progress : callable, optional
        Called with a line of text at each step.
    fractiles : array_like, optional
        Beside the mean, these fractiles across the logic tree, such as 0.16 and 0.84.
    branches : int, several, or "all", optional
        Beside the mean, these paths through the logic tree, by the engine's numbers.
    sites : int or str, or several, optional
        Only these, by number or by custom_site_id. A job of many sites then computes no others.
    site_class, vs30, vs30_limits, component, damping, coeffs_file, length_unit
        For a table of intensities, as in `spectrum`. Lists give every combination.

    Returns
    -------
    UniformRiskSpectra

    Examples
    --------
    With the files that `trifunac example study` writes:

    >>> uniform_risk_spectra("study/felt.csv", site_class=[0, 2], return_periods=475)
    <UniformRiskSpectra: PSV in cm/s, 2 sites, 15 periods, 1 return period>
    """
    years = _return_periods(return_periods, poes, time_span)
    request = _request(kind, periods, years, distribution, fractiles, branches, sites)
    options: dict[str, object] = {
        "site_class": site_class,
        "vs30": vs30,
        "vs30_limits": vs30_limits,
    }
    options |= {"component": component, "damping": damping, "coeffs_file": coeffs_file}
    options = {k: v for k, v in (options | {"length_unit": length_unit}).items() if v is not None}
    if not isinstance(job, int):
        _check_file(job)
    if _is_table(job):
        if request.fractiles or request.branches is not False:
            raise InputError(
                "a table of intensities has no logic tree: leave out `fractiles` and `branches`"
            )
        answer = felt.felt_curves(Path(str(job)), request, options)
    elif options:
        raise InputError(
            f"`{next(iter(options))}` is for a table of intensities: a job takes such things from "
            "its logic tree and its sites"
        )
    else:
        answer = _from_the_engine(job, request, progress)
    for message in answer.warnings:
        warnings.warn(message, UsageWarning, stacklevel=2)
    for message in (*answer.range_warnings, *range_warnings(answer.curves, years)):
        warnings.warn(message, DataRangeWarning, stacklevel=2)
    for note in answer.notes:
        progress(f"note: {note}")
    provenance = answer.engine_version, answer.checksum
    return UniformRiskSpectra(answer.kind, years, answer.curves, *provenance, length_unit or "cm")


def write_uniform_risk_job(
    job: str | Path,
    folder: str | Path,
    kind: str | None = None,
    *,
    periods: ArrayLike | None = None,
    return_periods: ArrayLike | None = None,
    poes: ArrayLike | None = None,
    time_span: float | None = None,
    distribution: Literal["lognormal", "rayleigh"] | None = None,
    progress: Callable[[str], None] = lambda message: None,
    fractiles: ArrayLike | None = None,
    branches: Branches | None = None,
) -> Path:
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

    Returns
    -------
    Path
        The new job file.

    Examples
    --------
    >>> write_uniform_risk_job("study/job_psv.ini", "cluster", fractiles=[0.16, 0.84]).name
    'job_psv.ini'
    """
    from .job_folder import write_job_folder

    years = _return_periods(return_periods, poes, time_span)
    request = _request(kind, periods, years, distribution, fractiles, branches, None)
    if isinstance(job, int) or _is_table(job) or Path(job).suffix == ".hdf5":
        raise InputError(f"{job} is not a job.ini, so there is no job to write: give one")
    if len(request.distributions) > 1:
        raise InputError("a job has one `distribution` for our branches: write one job for each")
    _check_file(job)
    _check_engine_can(request)
    return write_job_folder(Path(job).resolve(), folder, request, progress)


def _is_table(job: str | Path | int) -> bool:
    return not isinstance(job, int) and Path(job).suffix.lower() in felt.SUFFIXES


def _check_file(job: str | Path) -> None:
    if not Path(job).is_file():
        raise InputError(
            f"{job} is not a file: give a job.ini, a calc_*.hdf5, a calculation number or a .csv "
            "table of intensities"
        )


def _check_engine_can(request: Request) -> None:
    if request.kind is not None:
        inputs.choice("kind", request.kind, KINDS)
    require_engine()


def _from_the_engine(
    job: str | Path | int, request: Request, progress: Callable[[str], None]
) -> Answer:
    _check_engine_can(request)
    if isinstance(job, int) or Path(job).suffix == ".hdf5":
        if any(request.distributions):
            raise InputError("a finished calculation has its own distribution: give the job.ini")
        return with_contributions(read_calculation(job, request), job, request.rates)
    progress("starting the engine")
    return private_engine.ask(
        "trifunac_gsim.hazard.worker", (Path(job).resolve(), request), progress
    )


def _request(
    kind: str | None,
    periods: ArrayLike | None,
    years: Array,
    distribution: str | None,
    fractiles: ArrayLike | None,
    branches: Branches | None,
    sites: SiteChoice | None,
) -> Request:
    distributions: Sequence[str | None] = (None,)
    if distribution:
        distributions = DISTRIBUTIONS[inputs.choice("distribution", distribution, DISTRIBUTIONS)]
    shares: list[float] = []
    if fractiles is not None:
        rule = "give shares between 0 and 1, such as 0.16 and 0.84"
        shares = np.unique(inputs.numbers("fractiles", fractiles, 1e-6, 1 - 1e-6, rule)).tolist()
    at = None if periods is None else np.unique(inputs.positive("periods", periods, "s"))
    name = kind.upper() if isinstance(kind, str) else kind
    return Request(name, at, 1 / years, distributions, shares, _branches(branches), sites)


def _branches(branches: Branches | None) -> list[int] | bool:
    if branches is None or np.ravel(branches).tolist() == ["all"]:
        return branches is not None
    rule = "give all, or the engine's numbers of the paths, which begin at 0 and which all shows"
    numbers = inputs.numbers("branches", branches, 0, 2**31, rule)
    if (numbers % 1).any():
        raise InputError(f"branches = {branches!r} are not whole numbers: {rule}")
    return np.unique(numbers).astype(int).tolist()


def _return_periods(
    return_periods: ArrayLike | None, poes: ArrayLike | None, time_span: float | None
) -> Array:
    if poes is None and time_span is None:
        years = DEFAULT_RETURN_PERIODS if return_periods is None else return_periods
        return np.unique(inputs.positive("return_periods", years, "years"))
    if return_periods is not None or poes is None or time_span is None:
        raise InputError("give either `return_periods`, or both `poes` and `time_span` (in years)")
    rule = "give probabilities between 0 and 1, such as 0.1 for 10%"
    checked = inputs.numbers("poes", poes, 1e-300, 1 - 1e-16, rule)
    return np.unique(-inputs.positive("time_span", time_span, "years") / np.log1p(-checked))
