"""Known-answer cases: tiny jobs whose results an independent script has worked out.

This module lists the cases, has them run, and remembers how this installation did.
`verification/case_worker.py` is what runs them.
"""

import hashlib
import math
import os
import sys
import tomllib
from collections.abc import Callable, Sequence
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from ..files.output import write_text
from ..model.errors import InputError
from . import private_engine
from .installation import engine_folder, shipped_folder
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


def run_cases(
    cases: Sequence[Case], progress: Callable[[str], None], lists_cases: bool = True
) -> list[Outcome]:
    """Run them anew, and remember which passed."""
    # The engine's variables may cut a job short, or send it to a cluster.
    environment = {name: text for name, text in os.environ.items() if not name.startswith("OQ_")}
    environment |= {RUNNING_VARIABLE: "1", "OQ_NUM_CORES": "2"}
    if os.environ.get("OQ_DISTRIBUTE") == "no":
        environment["OQ_DISTRIBUTE"] = "no"
    worker = "trifunac_gsim.verification.case_worker"
    relay = progress if lists_cases else lambda message: None
    outcomes: list[Outcome] = private_engine.ask(worker, list(cases), relay, environment)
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
