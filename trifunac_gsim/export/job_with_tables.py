"""The steps of an export, and the README that says what they replaced."""

import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from openquake.commonlib import readinput
from openquake.hazardlib.geo.utils import spherical_to_cartesian
from openquake.hazardlib.imt import from_string
from scipy.spatial import KDTree

from .._version import __version__
from ..hazard.job.editing import EditedJob
from ..hazard.job.reading import Job
from ..model.errors import DataRangeWarning, warn
from ..model.units import Rows, column_names
from ..openquake.gsim.branches import (
    gsim_from_text,
    name_of_branch,
    names_our_class,
    plugins_in,
    table_of,
    text_of,
    uses_our_classes,
)
from ..openquake.gsim.sites import ADVICE_ON_COLUMN
from ..openquake.jobs.features import has_written_ruptures, makes_fields
from ..openquake.jobs.logic_trees import gsims_in, own_branch_sets
from ..openquake.jobs.site_files import write_site_model
from ..runtime.engine_types import GMPE, OqParam
from . import refusals
from .stock_engine import Sources, read_without_us
from .tabulation import Coverage, GsimAtSite, checked_error, write_table

_SITE_MODEL = "exported_site_model.csv"
_TIE_KM = 0.01  # rows that are as near as this to the nearest may be chosen in its place
_ANY_MAGNITUDE = 6.0


class _OurBranch(NamedTuple):
    number: int  # from 0, among all the job's branches
    region_type: str
    text: str
    model: GsimAtSite


def write_job_with_tables(
    job_ini: str | Path, target: Path, scratch: Path, progress: Callable[[str], None]
) -> Path:
    """Check the job, copy it, and put a table in the place of each of our branches."""
    job = Job(job_ini, scratch)
    oq = job.oqparam(job.written)
    branch_sets = own_branch_sets(oq)
    gsims = gsims_in(branch_sets)
    refusals.check_job(oq, job.written, gsims)
    refusals.check_imts(map(from_string, oq.imtls))
    rupture = readinput.get_rupture(oq) if has_written_ruptures(oq) else None
    if rupture is not None:
        refusals.check_hypocentre(rupture, gsims)

    edited = EditedJob(job, {}, ())
    place_of = edited.copy_inputs(target)
    site_model = readinput.get_site_model(oq) if "site_model" in oq.inputs else None
    branches = _in_the_engines_order(_our_branches(job, oq, site_model), gsims)
    by_name = {f"table_{place:02d}": branch for place, branch in enumerate(branches, 1)}
    if site_model is not None:
        _write_plain_site_model(edited, place_of(job.file.parent), site_model, oq, gsims)
    if Path(job.written.get("export_dir", "")).is_absolute():  # a place on this machine
        edited.dropped.add("export_dir")
    comment = f"Exported by trifunac-gsim {__version__}, for an engine without that package."

    # The stock engine tells us the magnitudes, but it needs some table before it reads the job.
    progress("reading the exported job as a stock engine does")
    coverage, folder = _coverage(oq, [_ANY_MAGNITUDE]), place_of(job.gsims_folder)
    first_tables = [
        _tabulate(edited, folder / name, each, coverage) for name, each in by_name.items()
    ]
    sources = read_without_us(edited.write(place_of, "exported", comment), progress)
    for path in first_tables:
        path.unlink()
    if rupture is not None:
        sources = Sources(mags={"*": {rupture.mag}}, with_multi_faults=set())
    for region_type, of_region in branch_sets:
        has_multi_faults = sources.with_multi_faults and region_type in (
            "*",
            *sources.with_multi_faults,
        )
        if has_multi_faults and not makes_fields(oq):  # for fields, its distances are right
            refusals.check_multi_faults(of_region)

    sections = []
    for name, branch in by_name.items():
        progress(f"writing {name}, for {name_of_branch(branch.model.gsim)}")
        mags = sources.mags.get(branch.region_type) or set().union(*sources.mags.values())
        if oq.calculation_mode == "disaggregation":
            refusals.check_disaggregated_magnitudes(mags)
        coverage = _coverage(oq, mags)
        path = _tabulate(edited, folder / name, branch, coverage)
        error = checked_error(path, branch.model, coverage)
        table = path.relative_to(target)
        sections.append(describe_table(table, branch.text, branch.model, coverage, error))
    if makes_fields(oq) and any(_changes_order(of_region) for _, of_region in branch_sets):
        warn(OTHER_RANDOM_NUMBERS)
        sections.insert(0, note(OTHER_RANDOM_NUMBERS))
    file = edited.write(place_of, "exported", comment)
    write_readme(target, file, sections, None if site_model is None else _SITE_MODEL)
    return file


def _coverage(oq: OqParam, mags: Iterable[float]) -> Coverage:
    limits_km = (km for by_magnitude in oq.maximum_distance.values() for _, km in by_magnitude)
    return Coverage(
        imts=[from_string(name) for name in oq.imtls],
        mags=np.unique(np.round(list(mags), 3)),
        nearest_km=float(getattr(oq, "minimum_distance", 0)),
        maximum_distance_km=max(limits_km),
    )


def _tabulate(edited: EditedJob, stem: Path, branch: _OurBranch, coverage: Coverage) -> Path:
    """Write the table, and let it take the branch's place in the copy."""
    [plugin] = plugins_in(branch.model.gsim)
    attributes = {
        "branch": branch.text,
        "derived": plugin.derived,
        "version": __version__,
        "site": ", ".join(f"{key} = {_as_text(x)}" for key, x in branch.model.site.items()),
    }
    path = write_table(branch.model, coverage, stem, attributes)
    edited.texts[branch.number] = f'[GMPETable]\ngmpe_table = "{path.name}"'
    return path


def _as_text(value: bytes | float) -> str:
    return value.decode() if isinstance(value, bytes) else f"{value:g}"


def _in_the_engines_order(branches: Iterable[_OurBranch], gsims: list[GMPE]) -> list[_OurBranch]:
    """The engine deals random numbers to the branches in the order of their texts.

    The tables are numbered in that order, so that each keeps the random numbers of its branch.
    """
    in_order = [table_of(str(gsim)) for gsim in sorted(gsims)]

    def place(branch: _OurBranch) -> int:
        table = table_of(branch.text)
        return in_order.index(table) if table in in_order else len(in_order)

    return sorted(branches, key=place)


def _changes_order(gsims: Sequence[GMPE]) -> bool:
    """Whether a table would pass another GSIM, in the order of their texts."""
    ours = [str(gsim) for gsim in gsims if uses_our_classes(gsim)]
    others = [str(gsim) for gsim in gsims if not uses_our_classes(gsim)]
    return any((other < "[GMPETable]") != (other < text) for other in others for text in ours)


def _our_branches(job: Job, oq: OqParam, site_model: Rows | None) -> Iterator[_OurBranch]:
    """Each is checked, and gets the site parameters that stand for every site."""
    imts = [from_string(name) for name in oq.imtls]
    site_values: dict[str, np.ndarray] = {}  # each parameter is read when a branch first needs it
    for number, branch in enumerate(job.branches):
        if not names_our_class(table_of(branch.text)):
            continue
        text = text_of(table_of(branch.text))
        gsim = gsim_from_text(text, str(job.gsims_folder))
        refusals.check_branch(gsim)
        names = sorted(gsim.REQUIRES_SITES_PARAMETERS)
        site_values |= {x: _site_values(x, oq, site_model) for x in names if x not in site_values}
        model = refusals.same_at_every_site(gsim, {x: site_values[x] for x in names}, imts)
        yield _OurBranch(number, branch.region_type, text, model)


def _site_values(name: str, oq: OqParam, site_model: Rows | None) -> np.ndarray:
    """The values that the job's sites have for one parameter."""
    if site_model is None or name not in column_names(site_model):
        return readinput.get_site_collection(oq)[name]
    if "exposure" in oq.inputs:  # it may choose the sites later, so every row counts
        return site_model[name]
    # Each site takes the values of the nearest row.
    rows = KDTree(spherical_to_cartesian(site_model["lon"], site_model["lat"]))
    sites = readinput.get_site_collection(oq)
    places = spherical_to_cartesian(sites.lons, sites.lats)
    nearest_km, _ = rows.query(places)
    in_use = np.unique(np.concatenate(rows.query_ball_point(places, nearest_km + _TIE_KM)))
    return site_model[name][in_use]


def _write_plain_site_model(
    edited: EditedJob, folder: Path, site_model: Rows, oq: OqParam, gsims: Sequence[GMPE]
) -> None:
    """A stock engine knows neither our columns nor all the ways of saving that we read."""
    others = (gsim for gsim in gsims if not uses_our_classes(gsim))
    read_by_others = {name for gsim in others for name in gsim.REQUIRES_SITES_PARAMETERS}
    only_ours = ADVICE_ON_COLUMN.keys() - read_by_others
    kept = {name: site_model[name] for name in column_names(site_model) if name not in only_ours}
    write_site_model(kept, folder / _SITE_MODEL)
    edited.dropped |= (
        {"site_model_csv"} if "sites" in oq.inputs else {"site_model_csv", "sites_csv"}
    )
    edited.changes["site_model_file"] = _SITE_MODEL


OTHER_RANDOM_NUMBERS = (
    "the engine gives random numbers to the branches in the alphabetical order of their names, "
    "which the tables change. So the fields have the same distribution as in the original job, but "
    "other values"
)

_WIDTH = 100


def note(text: str) -> str:
    return textwrap.fill(f"**Note:** {text}.", _WIDTH)


def describe_table(
    table: Path, branch_text: str, model: GsimAtSite, coverage: Coverage, error: float
) -> str:
    """The section on one table. If the job leaves the data, that is also issued as a warning."""
    [plugin] = plugins_in(model.gsim)
    origin = "It has the published coefficients."
    if plugin.derived:
        origin = (
            "**It is derived, and is not the authors' table:** it is their published PSV times "
            "ratios that the trifunac-gsim project fitted."
        )
    elif plugin.own_table:
        origin = "It has the coefficients of that file."
    if "PSV" in plugin.imt_names:
        origin += " Its SA is the pseudo-acceleration, 2π PSV / T."
    if plugin.distance == "rjb":
        origin += " Its distance, max(Rjb, 20 km), is the project's rule and not the authors'."
    smallest, largest = coverage.mags.min(), coverage.mags.max()
    checked = (
        f"The engine's reading of the table was compared with the model at the job's magnitudes, "
        f"from {smallest:g} to {largest:g}, and at {model.distance_name} "
        f"up to {coverage.farthest_km:.0f} km. Medians and sigmas differ by at most {error:.4%}. "
        "The tail of a hazard curve differs by many times that, but usually by under 0.5%."
    )
    end_of_data = plugin.data_range.ranges["mag"][1] if plugin.data_range else np.inf
    if largest > end_of_data:
        outside = f"the job reaches M {largest:g}, outside the data, which end at M {end_of_data:g}"
        warn(outside, DataRangeWarning)
        checked += f" **Warning:** {outside}."
    paragraphs = [
        f"## {table.as_posix()}",
        "It replaces this branch:",
        textwrap.indent(branch_text, "    "),
        textwrap.fill(f"{origin} {checked}", _WIDTH),
    ]
    return "\n\n".join(paragraphs)


def write_readme(folder: Path, job: Path, sections: Sequence[str], site_model: str | None) -> None:
    introduction = (
        f"trifunac-gsim {__version__} wrote this copy of a job, which runs on an OpenQuake engine "
        "without that package. Each branch of the package was replaced by a table of the engine's "
        f"own GMPETable. Run it with `oq run {job.relative_to(folder).as_posix()} -e csv`, which "
        "writes the results as CSV files beside it."
    )
    limits = (
        "**The tables are right for this job only.** If you change its sites, sources, periods or "
        "options, change the original job and export it again. A stock engine will not warn you, "
        "and it gives no warning outside the range of the data either."
    )
    if site_model:
        limits += f" The job reads {site_model}, a plain copy of its site model."
    paragraphs = [textwrap.fill(each, _WIDTH) for each in (introduction, limits)]
    text = "\n\n".join(["# An exported job", *paragraphs, *sections])
    (folder / "README.md").write_text(text + "\n", encoding="utf-8")
