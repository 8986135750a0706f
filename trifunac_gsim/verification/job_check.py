"""The private process that holds a job, as it is now, against its baseline."""

import math
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from pandas import DataFrame

from .._version import __version__
from ..files.table import Row, read_table
from ..hazard.job.for_spectra import SpectraJob
from ..hazard.request import imt_name
from ..hazard.results.curves import Site
from ..hazard.results.study import years_name
from ..hazard.running import choose_sites
from ..hazard.worker import prepare_process
from ..model.errors import InputError
from ..model.inputs import listed
from ..runtime.installation import engine_version
from ..runtime.private_engine import cause_of, report_progress, serve
from .job_snapshot import branches_of, fingerprints_of, mean_spectra, request_for, unseen_options
from .stored_job import BRANCHES_FOLDER, SPECTRA_COLUMNS, SPECTRA_FILE, StoredBranch, StoredJob
from .tables import build_gsim, compare_table, input_columns, parse_model, read_verification_table
from .verdicts import Cell, Verdict, stopped, verdict_on

SPECTRA_TOLERANCE_PERCENT = 0.5
_MOST_LETTERS = 200  # of a text that has changed
_SAME_PLACE_DEGREES = 2e-5  # the engine rounds to five decimals

BranchKey = tuple[int, str, str, int]  # the last counts branches that have the same name


def _check(asked: tuple[StoredJob, str, float], scratch: Path) -> tuple[list[Verdict], list[str]]:
    """Verdicts on the options, the weights, each branch and each site; and the changed files."""
    stored, job_ini, tolerance = asked
    rows = _stored_spectra(stored)
    periods, years = ([row.number(x) for row in rows] for x in ("period", "return_period"))
    job = SpectraJob(job_ini, request_for(stored.kind, periods, years), scratch, report_progress)
    changed = _changed_files(stored.input_files, fingerprints_of(job))

    report_progress("checking the tables of the branches")
    before = _by_key(stored.branches)
    now = _with_old_names(_by_key(branches_of(job)), before)
    verdicts = [
        _on_text("job file", stored.options, unseen_options(job), stored.origin),
        verdict_on(list(_weights(before, now)), "logic tree", tolerance, stored.origin),
    ]
    for key in filter(now.__contains__, before):  # the weights show a branch that is gone
        verdicts.append(_on_branch(stored, before[key], now[key], job.gsims_folder, tolerance))
    tolerance = max(tolerance, SPECTRA_TOLERANCE_PERCENT)
    try:
        verdicts += _on_spectra(rows, job_ini, job, tolerance, stored.origin)
    except InputError as error:
        verdicts.append(stopped("the spectra", cause_of(error), stored.origin, tolerance))

    changes = _changes(stored, changed)
    return [
        replace(each, job=job_ini, changes="" if each.passed else changes + each.changes)
        for each in verdicts
    ], changed


def _stored_spectra(stored: StoredJob) -> list[Row]:
    table = read_table(stored.path.parent / SPECTRA_FILE, SPECTRA_COLUMNS)
    for column in SPECTRA_COLUMNS:
        table.first_of(column)
    return list(table.rows())


def _changed_files(before: dict[str, str], now: dict[str, str]) -> list[str]:
    """A file that is named by an absolute path is the same after the job has moved."""
    moved = {digest for name, digest in before.items() if name not in now}
    return [x for x, digest in now.items() if digest != before.get(x) and digest not in moved]


def _changes(stored: StoredJob, changed: Sequence[str]) -> str:
    is_upgraded = (stored.version, stored.engine_version) != (__version__, engine_version())
    versions = (
        f"the baseline is of trifunac-gsim {stored.version} and engine {stored.engine_version}"
    )
    if changed:
        software = f". So has the software: {versions}" if is_upgraded else ""
        return f"The input has changed, in {listed(changed)}{software}"
    software = versions if is_upgraded else "its version numbers are the same"
    return f"No input file has changed, so only the software has: {software}"


def _by_key(branches: Iterable[StoredBranch]) -> dict[BranchKey, StoredBranch]:
    seen, found = Counter[tuple[int, str, str]](), {}
    for branch in branches:
        name = branch.site_label, branch.region_type, branch.branch_id
        seen[name] += 1
        found[*name, seen[name]] = branch
    return found


def _with_old_names(
    now: dict[BranchKey, StoredBranch], before: dict[BranchKey, StoredBranch]
) -> dict[BranchKey, StoredBranch]:
    """A branch that has only got another branchID is the same branch."""

    def model(branch: StoredBranch) -> tuple[int, str, str]:
        return branch.site_label, branch.region_type, str(parse_model(branch.text))

    gone = {model(branch): key for key, branch in before.items() if key not in now}
    return {key if key in before else gone.pop(model(x), key): x for key, x in now.items()}


def _name(branch: StoredBranch) -> str:
    name = f"branch {branch.branch_id}" if branch.branch_id else "the job's gsim"
    name += f" of {branch.region_type}" if branch.region_type != "*" else ""
    return name + (f" for site label {branch.site_label}" if branch.site_label else "")


def _weights(
    before: dict[BranchKey, StoredBranch], now: dict[BranchKey, StoredBranch]
) -> Iterator[Cell]:
    """A branch that is new, or gone, fails whatever its weight."""
    for key, branch in (before | now).items():
        if key not in before or key not in now:
            what = "which is new" if key in now else "which is gone"
            weight = branch.weights["weight"]
            expected, computed = (math.nan, weight) if key in now else (weight, math.nan)
            yield Cell(0, f"the weight of {_name(branch)}, {what}", expected, computed)
            continue
        old, new = before[key].weights, now[key].weights
        for imt in old | new:
            what = f"the weight of {_name(branch)}" + ("" if imt == "weight" else f" for {imt}")
            yield Cell(0, what, old.get(imt, old["weight"]), new.get(imt, new["weight"]))


def _edits(before: Sequence[str], now: Sequence[str]) -> str:
    gone, added = ([x for x in a if x not in b] for a, b in ((before, now), (now, before)))
    edits = [
        f"{verb} “{textwrap.shorten('; '.join(lines), _MOST_LETTERS, placeholder=' ...')}”"
        for verb, lines in (("had", gone), ("now has", added))
        if lines
    ]
    return f". It {', and '.join(edits)}" if edits else ""


def _on_text(name: str, before: Sequence[str], now: Sequence[str], origin: str) -> Verdict:
    """For what no stored number would show. Each of `before` and `now` has its lines."""
    is_same = ["".join(x.split()) for x in before] == ["".join(x.split()) for x in now]
    return replace(
        stopped(name, "", origin, tolerance=0),
        values=len(before),
        discrepancy_percent=0 if is_same else math.inf,
        imt="its text",
        passed=is_same,
        changes=_edits(before, now),
    )


def _on_branch(
    stored: StoredJob, before: StoredBranch, now: StoredBranch, folder: Path, tolerance: float
) -> Verdict:
    """The worst of its tables. Unlike other tables, these lend the GSIM no arguments."""
    old, new = ([line.strip() for line in each.text.splitlines()] for each in (before, now))
    if not before.files:  # as parsed, its layout and its comments do not count
        is_same = str(parse_model(before.text)) == str(parse_model(now.text))
        return _on_text(_name(before), old, old if is_same else new, stored.origin)
    files = (stored.path.parent / BRANCHES_FOLDER / name for name in before.files)
    tables = list(map(read_verification_table, files))
    gsim, changes = build_gsim(parse_model(now.text), folder), _edits(old, new)
    if needed := [x for x in input_columns(gsim) if x not in tables[0].columns]:
        error = f"it now reads {listed(needed)}, which the baseline does not hold"
        return replace(stopped(_name(before), error, stored.origin, tolerance), changes=changes)
    try:
        verdicts = [compare_table(x, lambda _: gsim, tolerance, stored.origin) for x in tables]
    except InputError as error:
        failure = stopped(_name(before), error.cause, stored.origin, tolerance)
        return replace(failure, changes=changes)
    # The first table has the medians, which say more than the probabilities that follow from them.
    failed = (each for each in verdicts if not each.passed)
    worst = next(failed, max(verdicts, key=lambda each: each.discrepancy_percent))
    name = _name(before) if worst.passed else f"{_name(before)}, {worst.table}"
    return replace(worst, table=name, values=sum(x.values for x in verdicts), changes=changes)


def _on_spectra(
    rows: Sequence[Row], job_ini: str, job: SpectraJob, tolerance: float, origin: str
) -> list[Verdict]:
    rows_of: dict[Site, list[Row]] = {}
    for row in rows:
        site = Site(int(row.number("site_id")), "", row.number("lon"), row.number("lat"))
        rows_of.setdefault(site, []).append(row)
    sites = choose_sites(job).sites
    same = {old: new for old in rows_of if (new := _same_site(old, sites))}
    request = replace(job.request, sites=[each.site_id for each in same.values()])
    found = mean_spectra(job_ini, request, job.scratch)._table if same else DataFrame()

    def cell(row: Row, site: Site) -> Cell:
        period, years = row.number("period"), row.number("return_period")
        [value] = found["value"][
            (found["site_id"] == site.site_id)
            & (found["period"] == period)
            & (found["return_period"] == years)
        ]
        expected = row.number("value") if row.cells["value"] else math.nan
        return Cell(0, f"{imt_name(job.kind, period)} at {years_name(years)}", expected, value)

    return [
        verdict_on([cell(row, same[old]) for row in own], same[old].name, tolerance, origin)
        if old in same
        else stopped(old.name, "the job has no site there now", origin, tolerance)
        for old, own in rows_of.items()
    ]


def _same_site(old: Site, sites: Iterable[Site]) -> Site | None:
    """By its place, since a new site changes the numbers. Those tell apart sites at one place."""
    near = (x for x in sites if math.dist((x.lon, x.lat), (old.lon, old.lat)) < _SAME_PLACE_DEGREES)
    return min(near, key=lambda site: abs(site.site_id - old.site_id), default=None)


if __name__ in ("__main__", "__mp_main__"):  # the second is a member of the engine's pool
    prepare_process()

if __name__ == "__main__":
    serve(_check)
