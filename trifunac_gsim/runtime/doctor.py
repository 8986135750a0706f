"""Find out whether plain `oq` can use the classes, and what to do if not."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ..model.datafiles import ROW_COUNTS, read_rows
from ..model.errors import EngineError, InputError
from . import known_answers
from .installation import (
    USE_A_TESTED_ENGINE,
    engine_version,
    explaining_slow_start,
    is_tested_engine,
    require_engine,
)

OPT_OUT = "TRIFUNAC_GSIM_DISABLE"

_TABLES, _LOADING = "coefficient tables", "loading"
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


def examine(progress: Callable[[str], None]) -> list[Finding]:
    """Every finding, in the order in which a problem should be mended."""
    try:
        require_engine()
    except EngineError as error:
        return [Finding("engine", False, f"not found; {error}"), _tables()]
    with explaining_slow_start(progress):
        findings = [_engine(), _tables(), _oq_command(), *_probe()]
    can_run_jobs = all(each.ok for each in findings if each.subject in (_TABLES, _LOADING))
    return findings + (_cases(progress) if can_run_jobs else [])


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
        else Finding(case.feature, True, "its case passes")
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


def _oq_command() -> Finding:
    """Whether the oq on the PATH belongs to this environment."""
    ours, on_path = shutil.which("oq", path=sysconfig.get_path("scripts")), shutil.which("oq")
    if ours and on_path and not Path(ours).samefile(on_path):
        remedy = f"run {ours}, or install trifunac-gsim into that environment"
        return Finding("oq command", False, f"{on_path} is of another environment: {remedy}")
    if not (ours or on_path):
        return Finding("oq command", False, "not found: reinstall the engine")
    return Finding("oq command", True, str(ours or on_path))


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
        remedy = USE_A_TESTED_ENGINE
        if is_tested_engine():
            remedy = "install what it names (the engine needs fiona; 3.23 needs numpy<2)"
        return [Finding(_LOADING, False, f"{cause}; {remedy}")]
    missing, patches = json.loads(run.stdout.splitlines()[-1])
    remedy = f"unset {OPT_OUT}" if os.environ.get(OPT_OUT) else "reinstall trifunac-gsim with pip"
    detail = f"plain oq does not see them: {remedy}" if missing else "plain oq sees them all"
    return [Finding("classes", not missing, detail), *(_feature(*each) for each in patches)]


def _feature(feature: str, failure: str, stops_jobs: bool) -> Finding:
    if not failure:
        # On another engine, a patch that fits may still have no effect. The cases tell.
        return Finding(feature, True, "available" if is_tested_engine() else "could be added")
    effect = _REFUSED if stops_jobs else f"jobs run without it; to have it, {USE_A_TESTED_ENGINE}"
    return Finding(feature, False, f"unavailable ({failure}); {effect}")
