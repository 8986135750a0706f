"""The private process of an export: its steps, and the README that says what they replaced."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from openquake.commonlib import readinput
from openquake.hazardlib.imt import from_string

from .._version import __version__
from ..hazard.job.editing import EditedJob
from ..hazard.job.read_back import check_same_tree, read_quietly
from ..hazard.job.reading import Job
from ..model.errors import DataRangeWarning, Note, collected_notes, warn
from ..model.limits import Scenario, limits_of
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
from ..openquake.gsim.spectral import SpectralPlugin
from ..openquake.jobs.earthquakes import MULTI_FAULT_CODE
from ..openquake.jobs.features import has_written_ruptures, makes_fields
from ..openquake.jobs.logic_trees import BranchSets, gsims_in, own_branch_sets
from ..openquake.jobs.site_files import write_site_model
from ..runtime.engine_types import GMPE, OqParam
from ..runtime.job_as_read import Columns, JobAsRead, columns_of
from ..runtime.private_engine import report_progress, serve
from . import refusals
from .tabulation import Coverage, GsimAtSite, checked_error, write_table

_SITE_MODEL = "exported_site_model.csv"


class _OurBranch(NamedTuple):
    number: int  # from 0, among all the job's branches
    region_type: str
    text: str
    model: GsimAtSite


def export(asked: tuple[str, Path], scratch: Path) -> tuple[Path, JobAsRead, set[str], list[Note]]:
    """Returns the new job file, the original, the site columns that only we read, and warnings."""
    job_ini, target = asked
    with collected_notes() as notes:
        job = Job(job_ini, scratch)
        oq = job.oqparam(job.written)
        branch_sets = own_branch_sets(oq)
        gsims = gsims_in(branch_sets)
        refusals.check_job(oq, job.written, gsims)
        refusals.check_imts(map(from_string, oq.imtls))
        original = read_quietly(job.written)
        file = _write_job_with_tables(job, oq, branch_sets, original, target)
        check_same_tree(job, Job(file, scratch), {})
    return file, original, _read_only_by_us(gsims), notes


def _write_job_with_tables(
    job: Job, oq: OqParam, branch_sets: BranchSets, original: JobAsRead, target: Path
) -> Path:
    """Copy the job, and put a table in the place of each of our branches."""
    gsims = gsims_in(branch_sets)
    branches = _in_the_engines_order(_our_branches(job, oq, original.sites), gsims)
    mags: dict[str, set[float]] = {}
    for source in original.sources:
        mags.setdefault(source.region_type, set()).update(source.mags)
    if has_written_ruptures(oq):
        rupture = readinput.get_rupture(oq)
        refusals.check_hypocentre(rupture, gsims)
        mags = {"*": {rupture.mag}}
    with_multi_faults = {x.region_type for x in original.sources if x.code == MULTI_FAULT_CODE}
    if with_multi_faults and not makes_fields(oq):  # for fields, its distances are right
        meet_them = [each for each in branch_sets if each[0] in ("*", *with_multi_faults)]
        refusals.check_multi_faults(gsims_in(meet_them))

    edited = EditedJob(job, {}, ())
    place_of = edited.copy_inputs(target)
    if "site_model" in oq.inputs:
        _write_plain_site_model(edited, place_of(job.file.parent), oq, _read_only_by_us(gsims))
    results = Path(job.written.get("export_dir", ""))
    if results.is_absolute() or ".." in results.parts:  # a place on this machine
        edited.dropped.add("export_dir")

    sections = []
    for number, branch in enumerate(branches, 1):
        name = f"table_{number:02d}"
        report_progress(f"writing {name}, for {name_of_branch(branch.model.gsim)}")
        its_mags = mags.get(branch.region_type) or set().union(*mags.values())
        if oq.calculation_mode == "disaggregation":
            refusals.check_disaggregated_magnitudes(its_mags)
        coverage = _coverage(oq, its_mags)
        path = _tabulate(edited, place_of(job.gsims_folder) / name, branch, coverage)
        error = checked_error(path, branch.model, coverage)
        table = path.relative_to(target)
        sections.append(describe_table(table, branch.text, branch.model, coverage, error))
    if makes_fields(oq) and any(_changes_order(of_region) for _, of_region in branch_sets):
        warn(OTHER_RANDOM_NUMBERS)
        sections.insert(0, note(OTHER_RANDOM_NUMBERS))
    comment = f"Exported by trifunac-gsim {__version__}, for an engine without that package."
    file = edited.write(place_of, "exported", comment)
    write_readme(target, file, sections, _SITE_MODEL if "site_model" in oq.inputs else None)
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


def _our_branches(job: Job, oq: OqParam, sites: Columns) -> Iterator[_OurBranch]:
    """Each is checked, and gets the site parameters that stand for every site."""
    imts = [from_string(name) for name in oq.imtls]
    for number, branch in enumerate(job.branches):
        if not names_our_class(table_of(branch.text)):
            continue
        text = text_of(table_of(branch.text))
        gsim = gsim_from_text(text, str(job.gsims_folder))
        refusals.check_branch(gsim)
        columns = {name: sites[name] for name in sorted(gsim.REQUIRES_SITES_PARAMETERS)}
        model = refusals.same_at_every_site(gsim, columns, imts)
        yield _OurBranch(number, branch.region_type, text, model)


def _read_only_by_us(gsims: Sequence[GMPE]) -> set[str]:
    """The parameters of a site that no other GSIM needs, so that the copy may lack them."""
    ours, others = {*ADVICE_ON_COLUMN, "vs30measured"}, set[str]()  # that comes with vs30
    for gsim in gsims:
        (ours if uses_our_classes(gsim) else others).update(gsim.REQUIRES_SITES_PARAMETERS)
    return ours - others


def _write_plain_site_model(
    edited: EditedJob, folder: Path, oq: OqParam, only_ours: set[str]
) -> None:
    """A stock engine knows neither our columns nor all the ways of saving that we read."""
    columns = columns_of(readinput.get_site_model(oq))
    unknown = only_ours & ADVICE_ON_COLUMN.keys()
    write_site_model({x: columns[x] for x in columns if x not in unknown}, folder / _SITE_MODEL)
    edited.dropped |= {"site_model_file", "site_model_csv", "sites_file", "sites_csv"}
    # Under sites_csv, reference_vs30_value beats the file's own Vs30. So the name must stay.
    option = "sites_csv" if "sites" in edited.job.written["inputs"] else "site_model_file"
    edited.changes[option] = _SITE_MODEL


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
    for limit in limits_of(plugin.basis) if isinstance(plugin, SpectralPlugin) else ():
        if not limit.is_passed_by(Scenario(mag=largest)):
            continue
        outside = f"the job reaches M {largest:g}, outside the data ({limit})"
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
        "writes the results as CSV files into its export_dir, or else beside it."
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


if __name__ == "__main__":
    serve(export, "cannot export the job")
