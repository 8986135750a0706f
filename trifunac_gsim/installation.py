"""What is installed: the engine, and the folders that ship with the package."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from pathlib import Path

from .model.errors import EngineError

SUPPORTED_ENGINES = ("3.23", "3.24", "3.25", "3.26")
SLOW_START = "the engine is still loading: its first start compiles for about two minutes"
PATIENCE_S = 30.0  # several times what a later start takes


def engine_version() -> str | None:
    try:
        return version("openquake.engine")
    except PackageNotFoundError:
        return "unknown" if find_spec("openquake") and find_spec("openquake.baselib") else None


def require_engine() -> None:
    """Call before importing or starting the engine."""
    if engine_version() is None:
        raise EngineError(
            "this needs the OpenQuake engine: install trifunac-gsim into the engine's "
            "environment, or run pip install 'openquake.engine>=3.23,<3.26' fiona 'pandas<3'"
        )


@contextmanager
def explaining_slow_start(say: Callable[[str], None]) -> Iterator[Callable[[], None]]:
    """Say why the engine is silent, if it takes long to load. Call the result once it has."""
    notice = threading.Timer(PATIENCE_S, say, [SLOW_START])
    notice.start()
    try:
        yield notice.cancel
    finally:
        notice.cancel()


def shipped_folder(name: str) -> Path:
    """`examples` or `verification_tables`: inside the package in a wheel, beside it in a clone."""
    package = Path(__file__).parent
    return package / name if (package / name).is_dir() else package.parent / name
