"""Apply each patch once, at its stage, after checking that the engine is as it expects."""

import inspect
import logging
import sys
from collections.abc import Callable
from enum import Enum, auto
from functools import wraps
from typing import Any

from ...model.errors import EngineError

Patch = Callable[[], None]  # its docstring says what it adds, for `trifunac doctor`


class Stage(Enum):
    IMPORT = auto()  # the engine is imported
    LIBRARY = auto()  # one of our classes or IMTs is used
    JOB = auto()  # the same, in a process that reads jobs
    COMMAND = auto()  # the same, under the oq command
    CALCULATOR = auto()  # a job of ours has been read
    CHILD = auto()  # a job starts from a calculation that used our classes
    RAYLEIGH = auto()  # a class has distribution = "rayleigh"


PATCHES: dict[Patch, Stage] = {}
_failures: dict[Patch, str] = {}


def patch(stage: Stage) -> Callable[[Patch], Patch]:
    def register(function: Patch) -> Patch:
        PATCHES[function] = stage
        return function

    return register


def failure(function: Patch) -> str:
    """Apply a patch, once. Returns why it could not be applied, or nothing."""
    if function not in _failures:
        _failures[function] = ""
        try:
            function()
        except Exception as error:  # whatever has moved, the rest of the engine must still run
            _failures[function] = f"{type(error).__name__}: {error}"
            if PATCHES[function] not in (Stage.IMPORT, Stage.RAYLEIGH):
                logging.warning(_has_changed(function))
    return _failures[function]


def _has_changed(function: Patch) -> str:
    return (
        f"the engine has changed, so trifunac-gsim cannot add {function.__doc__} "
        f"({_failures[function]}): use engine 3.23 to 3.26"
    )


def require(*functions: Patch) -> None:
    for function in functions:
        if failure(function):
            raise EngineError(_has_changed(function))


def apply(stage: Stage) -> None:
    for function in PATCHES:
        if PATCHES[function] is stage:
            failure(function)


def prepare_engine() -> None:
    """Call when one of our classes or IMTs is used."""
    apply(Stage.LIBRARY)
    if "openquake.commonlib.oqvalidation" in sys.modules:  # library users never load it
        apply(Stage.JOB)
    if "openquake.commands.plot" in sys.modules:
        apply(Stage.COMMAND)


def wrap(owner: Any, name: str, *parameters: str) -> Callable[[Callable[..., Any]], None]:
    """Put a function in the place of `owner.name`. It gets the original as its first argument."""
    original = getattr(owner, name)
    found = tuple(inspect.signature(original).parameters)
    if found[: len(parameters)] != parameters:
        raise TypeError(f"{name} now takes {found}")

    def replace(wrapper: Callable[..., Any]) -> None:
        @wraps(original)
        def replacement(*args: Any, **kwargs: Any) -> Any:
            return wrapper(original, *args, **kwargs)

        setattr(owner, name, replacement)

    return replace
