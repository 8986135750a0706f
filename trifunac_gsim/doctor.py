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

from .installation import SUPPORTED_ENGINES, engine_version, explaining_slow_start, require_engine
from .model.datafiles import ROW_COUNTS, read_rows
from .model.errors import EngineError, InputError

OPT_OUT = "TRIFUNAC_GSIM_DISABLE"

# Runs in a fresh Python, which like `oq` has only the start-up hook to bring in the classes.
_PROBE = """
import json
from openquake.hazardlib.gsim.base import registry
seen = set(registry)
import trifunac_gsim.openquake as ours
failures = {each.__doc__: ours.patches.failure(each) for each in ours.patches.PATCHES}
print(json.dumps([sorted(set(ours.__all__) - seen), failures]))
"""


class Finding(NamedTuple):
    subject: str
    ok: bool
    detail: str


def examine(progress: Callable[[str], None]) -> list[Finding]:
    try:
        require_engine()
    except EngineError as error:
        return [Finding("engine", False, f"not found; {error}"), _tables()]
    version = str(engine_version())
    supported = ".".join(version.split(".")[:2]) in SUPPORTED_ENGINES
    span = f"{SUPPORTED_ENGINES[0]} to {SUPPORTED_ENGINES[-1]}"
    verdict = (
        "supported" if supported else f"not supported: use {span}, or run trifunac verify first"
    )
    engine = Finding("engine", supported, f"{version}, {verdict}")
    with explaining_slow_start(progress):
        return [engine, _tables(), _oq_command(), *_probe()]


def _tables() -> Finding:
    try:
        for name in ROW_COUNTS:
            read_rows(name)
    except InputError as error:
        return Finding("coefficient tables", False, str(error))
    return Finding("coefficient tables", True, "all there")


def _oq_command() -> Finding:
    ours, on_path = shutil.which("oq", path=sysconfig.get_path("scripts")), shutil.which("oq")
    if ours and on_path and not Path(ours).samefile(on_path):
        remedy = f"run {ours}, or install trifunac-gsim into that environment"
        return Finding("oq command", False, f"{on_path} is of another environment: {remedy}")
    if not (ours or on_path):
        return Finding("oq command", False, "not found: reinstall the engine")
    return Finding("oq command", True, str(ours or on_path))


def _probe() -> list[Finding]:
    run = subprocess.run(
        [sys.executable, "-P", "-c", _PROBE],
        env=os.environ | {"CI": "true"},  # or the engine may ask a server for its latest version
        capture_output=True,
        text=True,
    )
    if run.returncode:
        cause = (run.stderr.strip().splitlines() or ["no message"])[-1]
        remedy = "install what it names (the engine needs fiona; 3.23 needs numpy<2)"
        return [Finding("loading", False, f"{cause}; {remedy}")]
    missing, failures = json.loads(run.stdout.splitlines()[-1])
    remedy = f"unset {OPT_OUT}" if os.environ.get(OPT_OUT) else "reinstall trifunac-gsim with pip"
    detail = f"plain oq does not see them: {remedy}" if missing else "plain oq sees them all"
    return [Finding("classes", not missing, detail)] + [
        Finding(name, not reason, f"{reason}; use a supported engine" if reason else "available")
        for name, reason in failures.items()
    ]
