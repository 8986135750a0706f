"""The result of one check, and the page that records them all for a reviewer."""

import math
import platform
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from .._version import __version__
from ..files.output import as_image, write_report
from ..model.inputs import counted, listed
from ..runtime.installation import engine_version, is_tested_engine
from ..runtime.known_answers import Outcome

# The engine keeps probabilities in single precision, and ours are interpolated in tables.
PROBABILITY_TOLERANCE_PERCENT = 0.1


class DefaultTolerance(float):
    """A tolerance that the user did not choose, and that is therefore wider for other GSIMs."""


@dataclass(frozen=True, repr=False)
class Verdict:
    """The largest discrepancy of one table or hazard case, as `verify` returns it.

    Attributes
    ----------
    table : str
        The name of the file, or "case" and the name of a hazard case. In the baseline of a job, it
        names the job file, the logic tree, a branch or a site.
    values : int
        How many were compared.
    discrepancy_percent : float
    row, imt : int, str
        Where the largest discrepancy is. In a case, `row` counts its answers from 1.
    expected, computed : float
        The two values there.
    passed : bool
    origin : str
        Where the expected values come from, if a tables.toml says so.
    tolerance : float
        The one that was applied, in percent.
    error : str
        Why a shipped table or a case gave no values, if it gave none.
    is_case : bool
        False for a table.
    job : str
        The job file that was read, for the baseline of a job.
    changes : str
        For a failure of such a baseline: which input files have changed, or that none has.
    """

    table: str
    values: int
    discrepancy_percent: float
    row: int
    imt: str
    expected: float
    computed: float
    passed: bool
    origin: str = ""
    tolerance: float = 0.01
    error: str = ""
    is_case: bool = False
    job: str = ""
    changes: str = ""

    def __repr__(self) -> str:
        if self.error:
            return f"<Verdict: {self.table} FAILED: {self.error}{self._with_changes}>"
        outcome = "passed" if self.passed else f"FAILED at {self._place}"
        apart = f"{self.discrepancy_percent:.2g}% apart at most"
        return f"<Verdict: {self.table} {outcome}, {apart}{self._with_changes}>"

    def describe_failure(self) -> str:
        """What differs and by how much, in one line."""
        if self.error:
            return f"{self.table} could not be computed: {self.error}{self._with_changes}"
        if math.isnan(self.expected) and math.isnan(self.computed):
            return f"{self.table}: {self._place} is not that of the baseline{self._with_changes}"
        if math.isnan(self.expected) or math.isnan(self.computed):
            expected, computed = (
                "no value" if math.isnan(x) else f"{x:.7g}" for x in (self.expected, self.computed)
            )
            found = f"expected {expected} and computed {computed}"
            return f"{self.table}, {self._place}: {found}{self._with_changes}"
        return (
            f"{self.table}, {self._place}: expected {self.expected:.7g} and computed "
            f"{self.computed:.7g}, {self.discrepancy_percent:.3g}% apart; the tolerance is "
            f"{self.tolerance:g}%{self._with_changes}"
        )

    @property
    def _place(self) -> str:
        return f"row {self.row}, {self.imt}" if self.row else self.imt

    @property
    def _with_changes(self) -> str:
        return self.changes and f". {self.changes}"


class Cell(NamedTuple):
    """One value of a table, beside what is computed now."""

    row: int
    imt: str
    expected: float
    computed: float
    by_function: str = ""  # if it is not the GSIM's value, but that of `spectrum` or `peaks`

    @property
    def percent(self) -> float:
        """How far apart they are. A value and no value are infinitely far apart."""
        missing = math.isnan(self.expected), math.isnan(self.computed)
        if self.computed == self.expected or all(missing):
            return 0.0
        if self.expected == 0 or any(missing):
            return math.inf
        return 100 * abs(self.computed / self.expected - 1)


def verdict_on(cells: Sequence[Cell], name: str, tolerance: float, origin: str) -> Verdict:
    """It is on the worst cell."""
    worst = max(cells, key=lambda cell: cell.percent)
    passed = worst.percent <= tolerance
    return Verdict(
        table=name,
        values=sum(not cell.by_function for cell in cells),
        discrepancy_percent=worst.percent,
        row=worst.row,
        imt=worst.imt if passed or not worst.by_function else f"{worst.imt} by {worst.by_function}",
        expected=worst.expected,
        computed=worst.computed,
        passed=passed,
        origin=origin,
        tolerance=float(tolerance),
    )


def stopped(name: str, error: str, origin: str, tolerance: float) -> Verdict:
    """For a check that gave no values."""
    return Verdict(
        table=name,
        values=0,
        discrepancy_percent=math.nan,
        row=0,
        imt="",
        expected=math.nan,
        computed=math.nan,
        passed=False,
        origin=origin,
        tolerance=float(tolerance),
        error=error,
    )


def verdict_of_case(outcome: Outcome) -> Verdict:
    """It is on the value that is farthest from its answer."""
    case, worst, name = outcome.case, outcome.worst, f"case {outcome.case.name}"
    if outcome.error:
        return replace(stopped(name, outcome.error, case.origin, case.tolerance), is_case=True)
    return Verdict(
        table=name,
        values=sum(len(series.at) for series in case.answers),
        discrepancy_percent=worst.percent,
        row=worst.number,
        imt=worst.series.imt,
        expected=worst.expected,
        computed=worst.computed,
        passed=not outcome.failure,
        origin=case.origin,
        tolerance=float(case.tolerance),
        is_case=True,
    )


def summary_of(verdicts: Sequence[Verdict]) -> str:
    """The whole run in one line."""
    cases = [each for each in verdicts if each.is_case]
    of_jobs = [each for each in verdicts if each.job]
    tables = [each for each in verdicts if not (each.is_case or each.job)]
    has_passed = all(each.passed for each in verdicts)

    def count(group: list[Verdict], noun: str) -> str:
        failed = "" if has_passed else f"{sum(not each.passed for each in group)} of "
        return failed + counted(len(group), noun)

    parts = [count(tables, "table")] if tables else []
    if of_jobs:
        jobs = list(dict.fromkeys(each.job for each in of_jobs))
        parts.append(f"{count(of_jobs, 'check')} of {listed(jobs)}")
    parts += [count(cases, "hazard case")] if cases else []
    checks = listed(parts) + ("" if cases or of_jobs else ", and no hazard case")
    outcome = "PASSED" if has_passed else "FAILED:"
    return f"{outcome} {checks} (trifunac-gsim {__version__}, engine {engine_version()})"


# For each kind of result, what its answers are listed by, and what they are.
_AXES = {
    "curves": ("Level ({unit})", "Probability of exceedance"),
    "fields": ("Level ({unit})", "Share of fields above it"),
    "events": ("Level ({unit})", "Exceedances in 50 years"),
    "disaggregation": ("Magnitude", "Probability of exceedance"),
    "exported spectra": ("Period (s)", "10% in 50 years ({unit})"),
    "extracted spectra": ("Period (s)", "10% in 50 years ({unit})"),
    "uniform risk": ("Period (s)", "10% in 50 years ({unit})"),
}


class Checks(NamedTuple):
    """All that one run of `verify` found."""

    tables: list[Verdict]
    outcomes: Sequence[Outcome]

    @property
    def verdicts(self) -> list[Verdict]:
        return self.tables + [verdict_of_case(each) for each in self.outcomes]

    def write_report(self, path: str | Path, progress: Callable[[str], None]) -> None:
        """One page with every verdict, and a figure of each case."""
        progress("drawing the report")
        tables, outcomes = self
        cases = [(_caption(each), verdict_of_case(each)) for each in outcomes]
        verdicts = [*(verdict for _, verdict in cases), *tables]
        libraries = {name: version(name) for name in ("numpy", "scipy", "numba", "pandas")}
        write_report(
            path,
            "verification/report.html",
            summary=summary_of(verdicts),
            failures=[each.describe_failure() for each in verdicts if not each.passed],
            engine=engine_version(),
            is_tested=is_tested_engine(),
            libraries={"Python": platform.python_version()} | libraries,
            origins=list(dict.fromkeys(each.origin for each in verdicts)),
            cases=cases,
            jobs=list(dict.fromkeys(each.job for each in tables if each.job)),
            tables=[(each.table, each) for each in tables],
            figures=[(_caption(each), not each.failure, _image(each)) for each in outcomes],
        )


def _caption(outcome: Outcome) -> str:
    return f"{outcome.case.name}: {outcome.case.feature}"


def _image(outcome: Outcome) -> str:
    """The answers as circles, and the computed values as lines."""
    from matplotlib.figure import Figure  # it is slow to load

    from ..plots.paper import log_axes

    figure = Figure(figsize=(3.4, 2.6), layout="constrained")
    axes = figure.add_subplot()
    for series, computed in zip(outcome.case.answers, outcome.computed, strict=True):
        [line] = axes.plot(series.at, computed, linewidth=1)
        axes.plot(series.at, series.expected, "o", color=line.get_color(), fillstyle="none", ms=5)
    is_velocity = outcome.case.answers[0].imt.startswith(("PSV", "SV"))
    unit = "cm/s" if is_velocity else "g"
    xlabel, ylabel = (label.format(unit=unit) for label in _AXES[outcome.case.result])
    log_axes(axes, ylabel, xlabel)
    if xlabel == "Magnitude":
        axes.set_xscale("linear")
    axes.margins(x=0.05)
    axes.tick_params(labelsize=7)
    return as_image(figure)
