"""Apply each patch once, at its stage, and refuse whatever needs one that does not fit."""

import inspect
import logging
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import wraps
from typing import Any

from ...installation import USE_A_TESTED_ENGINE, is_tested_engine
from ...model.errors import EngineError
from ...traits import Trait

Function = Callable[..., Any]

# What our code raises when a name that it uses has moved, or a function takes other arguments.
_SIGNS_OF_A_CHANGE = (AttributeError, ImportError, KeyError, TypeError)


class Stage(Enum):
    IMPORT = auto()  # the engine is imported
    LIBRARY = auto()  # one of our classes or IMTs is used
    JOB = auto()  # the same, in a process that reads jobs
    CALCULATOR = auto()  # the same, in a process that runs them
    COMMAND = auto()  # the same, under the oq command
    CHILD = auto()  # a job starts from a calculation that used our classes
    RAYLEIGH = auto()  # a class has distribution = "rayleigh"


@dataclass(eq=False)
class Patch:
    install: Callable[["Patch"], None]
    stage: Stage
    feature: str  # what it adds, in the user's words
    needed_by: Sequence[Trait]  # a job that has any of these combinations is refused without it
    # An error in its wrappers always stops the job. That is for those that run in the workers,
    # which cannot tell whether the job needs them.
    strict: bool
    is_tried: bool = False
    is_required: bool = False  # by something that this process has run
    failure: str = ""

    def try_apply(self) -> None:
        if not self.is_tried:
            self.is_tried = True
            try:
                self.install(self)
            except Exception as error:  # whatever has moved, the rest of the engine must still run
                self.fail(error)

    def fail(self, error: Exception) -> None:
        if self.failure:  # whatever needs it has been refused since then
            return
        self.failure = f"{type(error).__name__}: {error}"
        if self.is_required:
            raise self.refusal() from error
        if self.stage is not Stage.IMPORT:  # at import, nobody has asked for us yet
            effect = "a job that needs it is refused" if self.needed_by else "jobs run without it"
            logging.warning(f"trifunac-gsim cannot add {self.feature} to this engine; {effect}")

    def refusal(self) -> EngineError:
        return EngineError(
            f"the engine has changed, so trifunac-gsim cannot add {self.feature} "
            f"({self.failure}): {USE_A_TESTED_ENGINE}"
        )

    def wrap(self, owner: object, name: str) -> Callable[[Function], None]:
        """Put a wrapper in the place of `owner.name`.

        The wrapper takes the original, and then the first of the original's parameters under the
        same names. Any further arguments go past it, straight to the original.
        """
        original = getattr(owner, name)

        def replace(wrapper: Function) -> None:
            expected = inspect.getfullargspec(wrapper)
            names, found = expected.args[1:], list(inspect.signature(original).parameters)
            if found[: len(names)] != names:
                raise TypeError(f"{name} now takes {', '.join(found)}")
            may_step_aside = not (self.strict or is_tested_engine())

            @wraps(original)
            def replacement(*args: Any, **kwargs: Any) -> Any:
                seen = {key: kwargs.pop(key) for key in [*kwargs] if expected.varkw or key in names}

                def call_original(*given: Any, **named: Any) -> Any:
                    return original(*given, *args[len(names) :], **named, **kwargs)

                if may_step_aside:
                    return self._try_wrapper(wrapper, call_original, args[: len(names)], seen)
                return wrapper(call_original, *args[: len(names)], **seen)

            setattr(owner, name, replacement)

        return replace

    def _try_wrapper(
        self, wrapper: Function, original: Function, args: Sequence[Any], kwargs: dict[str, Any]
    ) -> Any:
        """A wrapper may prove not to fit only as it runs. That too must cost only its feature."""
        results, engine_errors = [], []

        def watched(*given: Any, **named: Any) -> Any:
            try:
                results.append(original(*given, **named))
            except Exception as error:
                engine_errors.append(error)
                raise
            return results[-1]

        try:
            return wrapper(watched, *args, **kwargs)
        except _SIGNS_OF_A_CHANGE as error:
            if error in engine_errors:
                raise
            self.fail(error)
        return results[-1] if results else original(*args, **kwargs)


PATCHES: list[Patch] = []


def engine_patch(
    stage: Stage, feature: str, *, needed_by: Sequence[Trait], strict: bool = False
) -> Callable[[Callable[[Patch], None]], Patch]:
    """Declare a patch. The function under it makes the change."""

    def declare(install: Callable[[Patch], None]) -> Patch:
        PATCHES.append(Patch(install, stage, feature, needed_by, strict))
        return PATCHES[-1]

    return declare


def apply(stage: Stage) -> None:
    for patch in PATCHES:
        if patch.stage is stage:
            patch.try_apply()


def prepare_engine() -> None:
    """Call when one of our classes or IMTs is used."""
    apply(Stage.LIBRARY)
    if "openquake.commonlib.oqvalidation" in sys.modules:  # library users never load it
        apply(Stage.JOB)
    if hasattr(sys.modules.get("openquake.calculators.base"), "BaseCalculator"):
        apply(Stage.CALCULATOR)
    if "openquake.commands.plot" in sys.modules:
        apply(Stage.COMMAND)


def is_in_use() -> bool:
    """Whether this process has used one of our classes or IMTs."""
    return any(patch.is_tried for patch in PATCHES if patch.stage is Stage.LIBRARY)


def require(traits: Trait) -> None:
    """Refuse work with these traits if a patch that it needs has failed, or fails later."""
    for patch in PATCHES:
        if any(combination in traits for combination in patch.needed_by):
            patch.is_required = True
            if patch.failure:
                raise patch.refusal()
