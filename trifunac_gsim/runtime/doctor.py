"""Find out whether plain `oq` can use the classes, and what to do if not."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ..model.datafiles import ROW_COUNTS, read_rows
from ..model.errors import EngineError, InputError
from . import known_answers
from .installation import (
    MEND_THE_LIBRARIES,
    USE_A_TESTED_ENGINE,
    engine_version,
    explaining_slow_start,
    is_tested_engine,
    oq_of_this_environment,
    require_engine,
)

OPT_OUT = "TRIFUNAC_GSIM_DISABLE"

_TABLES, _LOADING, _CLASSES = "coefficient tables", "loading", "classes"
_REFUSED = f"jobs that need it are refused: {USE_A_TESTED_ENGINE}"

# Runs in a fresh Python, which like `oq` has only the start-up hook to bring in the classes.
_PROBE = """
import json
from openquake.hazardlib.gsim.base import registry
seen = set(registry)
import trifunac_gsim.openquake as ours
from trifunac_gsim.openquake.patches.registry import PATCHES
for patch in PATCHES:
    patch.try_apply()
patches = [(each.feature, each.failure, bool(each.needed_by)) for each in PATCHES]
print(json.dumps([sorted(set(ours.__all__) - seen), patches]))
"""


class Finding(NamedTuple):
    subject: str
    ok: bool
    detail: str
    is_a_feature: bool = False  # of these there are dozens, so the summary only counts them


def examine(progress: Callable[[str], None]) -> list[Finding]:
    """Every finding, in the order in which a problem should be mended."""
    try:
        require_engine()
    except EngineError as error:
        return [Finding("engine", False, f"not found; {error}"), _tables()]
    with explaining_slow_start(progress):
        findings = [_engine(), _tables(), *_oq_on_the_path(), *_probe()]
    if all(each.ok for each in findings if each.subject in (_TABLES, _LOADING, _CLASSES)):
        findings += [_oq_run(progress), *_cases(progress)]
    return findings


def _engine() -> Finding:
    if is_tested_engine():
        return Finding("engine", True, f"{engine_version()}, which we have tested")
    detail = "which we have not tested, so a job runs only if its known-answer cases pass"
    return Finding("engine", True, f"{engine_version()}, {detail}")


def _cases(progress: Callable[[str], None]) -> list[Finding]:
    """On a tested engine, only what the last trifunac verify found to fail."""
    cases = known_answers.read_cases()
    if is_tested_engine():
        advice = "this is not the engine that we tested: reinstall it, and run trifunac verify"
        remembered = {case.feature: known_answers.remembered_failure(case) for case in cases}
        return [
            Finding(feature, False, f"wrong, and jobs are not stopped ({failure}); {advice}")
            for feature, failure in remembered.items()
            if failure
        ]
    try:
        failures = known_answers.failures_of(cases, progress)
    except EngineError as error:
        return [Finding("known-answer cases", False, f"{error}; {_REFUSED}")]
    return [
        Finding(case.feature, False, f"its case fails, as {failures[case.name]}; {_REFUSED}")
        if case.name in failures
        else Finding(case.feature, True, "its case passes", is_a_feature=True)
        for case in cases
    ]


def _tables() -> Finding:
    """Whether the coefficient tables are whole."""
    try:
        for name in ROW_COUNTS:
            read_rows(name)
    except InputError as error:
        return Finding(_TABLES, False, str(error))
    return Finding(_TABLES, True, "all there")


def _oq_on_the_path() -> list[Finding]:
    """A problem, if the oq on the PATH belongs to another environment."""
    ours, on_path = oq_of_this_environment(), shutil.which("oq")
    if not (ours and on_path) or Path(ours).samefile(on_path):
        return []
    remedy = f"run {ours}, or install trifunac-gsim into that environment"
    return [Finding("oq command", False, f"{on_path} is of another environment: {remedy}")]


def _oq_run(progress: Callable[[str], None]) -> Finding:
    outcome = known_answers.run_with_oq(progress)
    if outcome.failure:
        detail = (
            outcome.error or f"{outcome.failure}: run trifunac verify, and reinstall the engine"
        )
        return Finding("oq command", False, detail)
    detail = f"{oq_of_this_environment()} ran a small job, and its hazard curves are right"
    return Finding("oq command", True, detail)


def _probe() -> list[Finding]:
    """Whether a fresh Python sees the classes, and which patches fit its engine."""
    run = subprocess.run(
        [sys.executable, "-P", "-c", _PROBE],
        env=os.environ | {"CI": "true"},  # or the engine may ask a server for its latest version
        capture_output=True,
        text=True,
    )
    if run.returncode:
        cause = (run.stderr.strip().splitlines() or ["no message"])[-1]
        remedy = MEND_THE_LIBRARIES if is_tested_engine() else USE_A_TESTED_ENGINE
        return [Finding(_LOADING, False, f"{cause}; {remedy}")]
    missing, patches = json.loads(run.stdout.splitlines()[-1])
    remedy = f"unset {OPT_OUT}" if os.environ.get(OPT_OUT) else "reinstall trifunac-gsim with pip"
    detail = f"the engine does not see them: {remedy}" if missing else "the engine sees them all"
    return [Finding(_CLASSES, not missing, detail), *(_feature(*each) for each in patches)]


def _feature(feature: str, failure: str, stops_jobs: bool) -> Finding:
    if not failure:
        # A patch that fits may still have no effect. Only the cases tell.
        return Finding(feature, True, "its patch fits this engine", is_a_feature=True)
    effect = _REFUSED if stops_jobs else f"jobs run without it; to have it, {USE_A_TESTED_ENGINE}"
    return Finding(feature, False, f"unavailable ({failure}); {effect}")
