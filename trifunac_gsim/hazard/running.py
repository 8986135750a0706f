"""Run a job until every ordinate is settled, on all its sites or on some of them."""

import traceback
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import mkdtemp
from typing import NamedTuple

import numpy as np
from openquake.commonlib import readinput

from ..model.errors import InputError
from ..model.units import Array, column_names
from ..openquake.jobs import attached
from ..openquake.jobs.site_files import write_site_model
from ..openquake.patches.engine_check import check_engine
from ..runtime.engine_types import JobParameters, OqParam
from ..runtime.job_as_read import check_same_sites, columns_of
from ..runtime.private_engine import read_inputs, report_progress, run_job
from ..runtime.traits import Trait
from .job.for_spectra import SpectraJob
from .levels import finer_levels
from .request import Overrides
from .results.calculation import Calculation, describe_sites
from .results.calculation_study import CHECK_THE_PLACES
from .results.curves import Curves, Site, site_indices

MAX_PASSES = 6

# These options and files make, multiply or divide a job's sites. They have had their effect on the
# chosen ones, and must not have it twice.
_ON_THE_SITES = """
    sites siteid exposure region region_constraint region_grid_spacing override_vs30
    prefer_global_site_params tile_spec tiling
""".split()  # noqa: SIM905

_report_once = cache(report_progress)  # for what every pass would say again


class ChosenSites(NamedTuple):
    """Some sites of a job, to be the site model of a smaller job."""

    sites: list[Site]
    columns: dict[str, np.ndarray]  # of that site model
    are_of_many: bool  # the whole job has over max_sites_disagg
    save_time: bool  # the smaller job can stand in for the whole one, and is worth it

    def only_these(self, parameters: JobParameters, scratch: Path) -> JobParameters:
        """The job with these sites in the place of its own."""
        file = Path(mkdtemp(dir=scratch), "sites.csv")
        write_site_model(self.columns, file)
        kept, files = (
            {name: value for name, value in each.items() if name not in _ON_THE_SITES}
            for each in (parameters, parameters["inputs"])
        )
        return kept | {"inputs": files | {"site_model": [str(file)]}}

    def in_distinct_places(self) -> list[tuple[list[int], "ChosenSites"]]:
        """Groups of them, each with its rows. A site model cannot have two sites at one place."""
        count_at, rows_of = Counter[tuple[float, float]](), dict[int, list[int]]()
        for row, site in enumerate(self.sites):
            count_at[site.lon, site.lat] += 1
            rows_of.setdefault(count_at[site.lon, site.lat], []).append(row)
        return [(rows, self._at(rows)) for rows in rows_of.values()]

    def _at(self, rows: list[int]) -> "ChosenSites":
        columns = {name: values[rows] for name, values in self.columns.items()}
        return self._replace(sites=[self.sites[row] for row in rows], columns=columns)

    def as_in_whole_job(self, curves: Curves) -> Curves:
        """With the numbers and names that the sites have there."""
        sites = [
            site._replace(site_id=original.site_id, custom_site_id=original.custom_site_id)
            for original, site in zip(self.sites, curves.sites, strict=True)
        ]
        return replace(curves, sites=sites)


def choose_sites(job: SpectraJob, further_parameters: Collection[str] = ()) -> ChosenSites:
    """Those of the request. A slip in the choice is refused now, and not after the run."""

    def ask_for_more(oq: OqParam) -> None:
        oq.req_site_params = sorted({*oq.req_site_params, *further_parameters})  # type: ignore[assignment]

    calculator = read_inputs(job.edited(job.request.combinations()[0]).parameters(), ask_for_more)
    oq, sites = calculator.oqparam, calculator.sitecol.complete.array
    described, choice = describe_sites(sites), job.request.sites
    rows = list(range(len(sites))) if choice is None else site_indices(described, choice)
    names = ["lon", "lat", "depth", "ilabel", *oq.req_site_params]
    if "vs30" in column_names(sites) and np.isfinite(sites["vs30"][rows]).all():
        names.append("vs30")  # some wrappers read it without saying so
    are_of_many = len(sites) > oq.max_sites_disagg
    two_share_a_place = len({(described[k].lon, described[k].lat) for k in rows}) < len(rows)
    return ChosenSites(
        sites=[described[row] for row in rows],
        columns={name: sites[name][rows] for name in names if name in column_names(sites)},
        are_of_many=are_of_many,
        save_time=are_of_many and not two_share_a_place,
    )


def settle(
    job: SpectraJob, overrides: Overrides, chosen: ChosenSites | None, what: str
) -> tuple[Calculation, list[Curves]]:
    """The open calculation of the first pass, and its curves with finer levels as needed."""
    sites = None if chosen else job.request.sites
    request = replace(job.request, kind=job.kind, periods=None, sites=sites)

    def prepare(oq: OqParam) -> None:
        if not isinstance(request.branches, bool):  # a slip should not wait for the end of the run
            request.branch_numbers(readinput.get_full_lt(oq).get_num_paths())
        check_engine(oq, Trait.UHS_COMMAND, _report_once)
        if chosen and chosen.are_of_many:
            attached.HAS_CHOSEN_SITES.set(oq, True)

    def calculate(levels: dict[float, Array]) -> Calculation:
        parameters = job.edited(overrides, levels).parameters()
        try:
            file = run_job(
                chosen.only_these(parameters, job.scratch) if chosen else parameters, prepare
            )
        except AssertionError as error:
            # If no source is in reach, engine 3.24 stops at this assertion, which has no message.
            if traceback.extract_tb(error.__traceback__)[-1].line != "assert tot_weight":
                raise
            raise InputError(f"no source is in reach of any site: {CHECK_THE_PLACES}") from None
        return Calculation(file, job)

    report_progress(f"computing {what}")
    first_pass = calculate(job.first_levels(overrides))
    if chosen:
        check_same_sites(chosen.columns, columns_of(first_pass.dstore["sitecol"].complete.array))
    curves = first_pass.curves(request)
    for _ in range(MAX_PASSES - 1):
        found = [each.ordinates for each in curves]
        if not (levels := finer_levels(curves[0].periods, curves[0].levels, found)):
            break
        report_progress(f"computing it again, with finer levels at {len(levels)} of the periods")
        with calculate(levels) as finer:
            curves = [a.merged(b) for a, b in zip(curves, finer.curves(request), strict=True)]
    return first_pass, [chosen.as_in_whole_job(each) for each in curves] if chosen else curves
