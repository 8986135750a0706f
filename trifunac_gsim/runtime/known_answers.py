"""Known-answer cases: tiny jobs whose results an independent script has worked out.

This module lists the cases, has them run, and remembers how this installation did.
`verification/case_worker.py` is what runs them, except for the one that goes through `oq` itself.
"""

import configparser
import csv
import hashlib
import math
import os
import shutil
import sys
import tomllib
from collections.abc import Callable, Sequence
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from ..files.output import scratch_folder, write_text
from ..model.errors import InputError
from . import private_engine
from .installation import (
    MEND_THE_LIBRARIES,
    engine_folder,
    explaining_slow_start,
    oq_of_this_environment,
    shipped_folder,
)
from .traits import NO_TRAITS, Trait

# Set while the cases run, since each is a job that would otherwise ask for the cases again.
RUNNING_VARIABLE = "_TRIFUNAC_GSIM_RUNNING_CASES"


class Series(NamedTuple):
    """The answers at one site, for one IMT or one kind of spectrum."""

    site: int
    imt: str
    at: list[float]  # levels, magnitudes or periods
    expected: list[float]


class Case(NamedTuple):
    """One tiny job, with its answers."""

    name: str
    feature: str  # what it checks, in the user's words
    traits: Trait
    job: dict[str, str]  # the options of its job.ini
    result: str  # which result is read: one of case_worker.READERS
    origin: str  # where the answers come from
    tolerance: float  # in percent
    answers: list[Series]
    parent: dict[str, str] | None = None  # a job that is run first, for this one to start from


class Comparison(NamedTuple):
    """One computed value beside its answer."""

    number: int  # counted from 1, through all the answers of the case
    series: Series
    at: float
    expected: float
    computed: float

    @property
    def percent(self) -> float:
        """How far apart they are. NaN counts as infinitely far."""
        if math.isnan(self.computed):
            return math.inf
        return 100 * abs(self.computed / self.expected - 1)


class Outcome(NamedTuple):
    """What the job of a case gave."""

    case: Case
    computed: list[list[float]]  # for each series; NaN if the job stopped
    error: str = ""

    @property
    def worst(self) -> Comparison:
        """The value that is farthest from its answer."""
        comparisons: list[Comparison] = []
        for series, computed in zip(self.case.answers, self.computed, strict=True):
            for values in zip(series.at, series.expected, computed, strict=True):
                comparisons.append(Comparison(len(comparisons) + 1, series, *values))
        return max(comparisons, key=lambda each: each.percent)

    @property
    def failure(self) -> str:
        """Empty if the case passed."""
        worst = self.worst
        if worst.percent <= self.case.tolerance:
            return ""
        if self.error:
            return f"its job stopped: {self.error}"
        ratio = worst.computed / worst.expected
        return f"a result for {worst.series.imt} is {ratio:.3g} times the answer"


def cases_folder() -> Path:
    return shipped_folder("verification_tables") / "cases"


def read_cases(file: str = "cases.toml") -> list[Case]:
    """From a file of verification_tables/cases, which the independent script has written."""
    cases = []
    for entry in tomllib.loads((cases_folder() / file).read_text(encoding="utf-8"))["case"]:
        traits = NO_TRAITS
        for name in entry["traits"]:
            traits |= Trait[name]
        answers = [Series(**each) for each in entry["answers"]]
        cases.append(Case(**entry | {"traits": traits, "answers": answers}))
    return cases


def cases_for(traits: Trait) -> list[Case]:
    """Those that a job with these traits relies on."""
    return [case for case in read_cases() if case.traits in traits]


def copy_inputs_of_cases(folder: Path) -> Path:
    folder.mkdir()
    for path in cases_folder().glob("*.*"):
        shutil.copyfile(path, folder / path.name)
    return folder


def write_job_file(options: dict[str, str], path: Path) -> Path:
    parser = configparser.ConfigParser(interpolation=None)
    parser["general"] = {"description": path.stem} | options
    with path.open("w", encoding="utf-8") as file:
        parser.write(file)
    return path


def without_values(case: Case, error: str) -> Outcome:
    """For a case whose job stopped."""
    return Outcome(case, [[math.nan] * len(each.at) for each in case.answers], error)


def _environment() -> dict[str, str]:
    """The engine's variables may cut a job short, or send it to a cluster."""
    environment = {name: text for name, text in os.environ.items() if not name.startswith("OQ_")}
    environment |= {RUNNING_VARIABLE: "1", "OQ_NUM_CORES": "2"}
    if os.environ.get("OQ_DISTRIBUTE") == "no":
        environment["OQ_DISTRIBUTE"] = "no"
    return environment


def run_with_oq(progress: Callable[[str], None]) -> Outcome:
    """The plainest case, through the command itself, which loads far more than the calculators."""
    [plainest] = cases_for(Trait.CURVES)
    case = plainest._replace(name="oq_run", feature="the command oq run")
    if (oq := oq_of_this_environment()) is None:
        return without_values(case, "there is no command oq: reinstall the engine")
    progress("running a small job with oq")
    with scratch_folder() as scratch, explaining_slow_start(progress):
        folder = copy_inputs_of_cases(scratch / "cases")
        job_ini = write_job_file(case.job | {"export_dir": str(folder)}, folder / "job.ini")
        command = [oq, "run", str(job_ini), "-e", "csv"]
        last_words = private_engine.last_words_of(command, scratch, _environment())
        try:
            return Outcome(case, [_exported_curve(folder, series) for series in case.answers])
        except (OSError, LookupError):
            return without_values(case, f"oq gave no curves ({last_words}); {MEND_THE_LIBRARIES}")


def _exported_curve(folder: Path, series: Series) -> list[float]:
    lines = (folder / f"hazard_curve-mean-{series.imt}_1.csv").read_text("utf-8").splitlines()
    row = list(csv.DictReader(line for line in lines if not line.startswith("#")))[series.site]
    poes = {float(name[4:]): float(poe) for name, poe in row.items() if name.startswith("poe-")}
    return [poes[level] for level in series.at]


def run_cases(
    cases: Sequence[Case], progress: Callable[[str], None], lists_cases: bool = True
) -> list[Outcome]:
    """Run them anew, and remember which passed."""
    worker = "trifunac_gsim.verification.case_worker"
    relay = progress if lists_cases else lambda message: None
    outcomes: list[Outcome] = private_engine.ask(worker, list(cases), relay, _environment())
    try:
        _remember(outcomes)
    except (OSError, InputError):
        progress(f"{_record_folder().parent} cannot be written, so the cases will be run again")
    return outcomes


def _remember(outcomes: Sequence[Outcome]) -> None:
    """A file for each case holds its failure, or nothing if it passed."""
    _record_folder().mkdir(parents=True, exist_ok=True)
    for outcome in outcomes:
        record = _record_folder() / outcome.case.name
        if outcome.error:  # it may not come again, as with a machine that is short of memory
            record.unlink(missing_ok=True)
        else:
            write_text(record, outcome.failure)


def remembered_failure(case: Case) -> str | None:
    """Empty if the case has passed on this installation, and None if it has not been run."""
    try:
        return (_record_folder() / case.name).read_text(encoding="utf-8")
    except OSError:
        return None


def failures_of(cases: Sequence[Case], progress: Callable[[str], None]) -> dict[str, str]:
    """Why each case fails, by its name. Only those that have never run here are run."""
    failures = {case.name: remembered_failure(case) for case in cases}
    if new := [case for case in cases if failures[case.name] is None]:
        progress("trifunac-gsim is trying this engine on small jobs that it has not yet run here")
        outcomes = run_cases(new, progress, lists_cases=False)
        failures |= {each.case.name: each.failure for each in outcomes}
    return {name: failure for name, failure in failures.items() if failure}


def _record_folder() -> Path:
    cache_home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(cache_home, "trifunac-gsim", _fingerprint())


@cache
def _fingerprint() -> str:
    """Changes with any source file of the engine or of this package, and with their libraries."""
    sources = [*Path(__file__).parents[1].rglob("*.py"), *cases_folder().glob("*.*")]
    if engine := engine_folder():
        sources += engine.rglob("*.py")
    state = [sys.version, *(version(name) for name in ("numpy", "scipy", "numba", "pandas"))]
    for path in sorted(sources):
        found = path.stat()
        state.append(f"{path} {found.st_size} {found.st_mtime_ns}")
    return hashlib.sha256(repr(state).encode()).hexdigest()[:16]
