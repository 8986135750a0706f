"""What is installed: the engine, and the folders that ship with the package."""

import re
import shutil
import sys
import sysconfig
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import distributions
from importlib.util import find_spec
from pathlib import Path

from ..model.errors import EngineError

TESTED_ENGINES = ("3.23.5", "3.24.1", "3.25.1", "3.26.2")  # those of .ci/engines
USE_A_TESTED_ENGINE = (
    f"use engine {', '.join(TESTED_ENGINES[:-1])} or {TESTED_ENGINES[-1]}, or see whether trifunac "
    "export can turn the job into one that needs no patch"
)
MEND_THE_LIBRARIES = "see that the engine has fiona and pandas<3, and on 3.23 also numpy<2"
SLOW_START = "the engine is still loading: its first start compiles for about two minutes"
PATIENCE_S = 30.0  # several times what a later start takes


def engine_folder() -> Path | None:
    """The package `openquake` that Python would import."""
    baselib = find_spec("openquake.baselib") if find_spec("openquake") else None
    return Path(baselib.origin).parents[1] if baselib and baselib.origin else None


@cache
def engine_version() -> str | None:
    """That of the code itself, which pip's record may not match. A development build ends in -git.

    The file is read as text, because importing it changes the environment variables.
    """
    folder = engine_folder()
    if folder is None:
        return None
    source = (folder / "baselib/__init__.py").read_text(encoding="utf-8")
    stated = re.search(r"""^__version__ = ['"](.+)['"]""", source, re.MULTILINE)
    version = stated[1] if stated else "unknown"
    return f"{version}-git" if _comes_from_git(folder) else version


def _comes_from_git(folder: Path) -> bool:
    installed = distributions(name="openquake.engine", path=[str(folder.parent)])
    origins = (each.read_text("direct_url.json") or "" for each in installed)
    return (folder.parent / ".git").exists() or any("vcs_info" in text for text in origins)


def is_tested_engine() -> bool:
    return engine_version() in TESTED_ENGINES


def is_engine(*releases: str) -> bool:
    """Whether the engine belongs to one of these releases, each written as 3.24."""
    return str(engine_version()).startswith(tuple(f"{release}." for release in releases))


def oq_of_this_environment() -> str | None:
    """The engine's command. Another may come before it on the PATH."""
    return shutil.which("oq", path=sysconfig.get_path("scripts")) or shutil.which("oq")


def require_engine() -> None:
    """Call before importing or starting the engine."""
    if engine_folder() is None:
        raise EngineError(
            "this needs the OpenQuake engine: install trifunac-gsim into the engine's "
            'environment, or run pip install "openquake.engine>=3.23,<3.26" fiona "pandas<3"'
        )


@contextmanager
def explaining_slow_start(say: Callable[[str], None]) -> Iterator[Callable[[], None]]:
    """Say why the engine is silent, if it takes long to load. Call the result once it has."""
    notice = threading.Timer(PATIENCE_S, say, [SLOW_START])
    if _may_compile():
        notice.start()
    try:
        yield notice.cancel
    finally:
        notice.cancel()


def _may_compile() -> bool:
    """False if the engine's compiled functions are beside its source, for this Python."""
    folder = engine_folder()
    pattern = "risklib/__pycache__/*.py{}{}.nbi".format(*sys.version_info)
    return folder is not None and not any(folder.glob(pattern))


def shipped_folder(name: str) -> Path:
    """`examples` or `verification_tables`: inside the package in a wheel, beside it in a clone."""
    package = Path(__file__).parents[1]
    return package / name if (package / name).is_dir() else package.parent / name
