"""What is installed: the engine, and the folders that ship with the package."""

from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from pathlib import Path

from .model.errors import EngineError

SUPPORTED_ENGINES = ("3.23", "3.24", "3.25", "3.26")
SLOW_START = "the engine's first start compiles for about two minutes, in silence"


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


def shipped_folder(name: str) -> Path:
    """`examples` or `verification_tables`: inside the package in a wheel, beside it in a clone."""
    package = Path(__file__).parent
    return package / name if (package / name).is_dir() else package.parent / name
