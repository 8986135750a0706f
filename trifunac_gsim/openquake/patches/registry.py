"""Apply each patch once, at its stage, and refuse whatever needs one that does not fit."""

import inspect
import logging
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import wraps
from typing import Any

from ...model.errors import EngineError
from ...runtime.installation import USE_A_TESTED_ENGINE, is_tested_engine
from ...runtime.traits import Trait

Original = Callable[..., Any]  # the engine's own function, which a wrapper gets as first argument
Wrapper = Callable[..., object]

# What our code raises when a name that it uses has moved, or a function takes other arguments.
_SIGNS_OF_A_CHANGE = (AttributeError, ImportError, KeyError, TypeError)


class Stage(Enum):
    """When a patch is applied."""

    IMPORT = auto()  # the engine is imported
    LIBRARY = auto()  # one of our classes or IMTs is used
    JOB = auto()  # the same, in a process that reads jobs
    CALCULATOR = auto()  # the same, in a process that runs them
    COMMAND = auto()  # the same, under the oq command
    CHILD = auto()  # a job starts from a calculation that used our classes
    RAYLEIGH = auto()  # a class has distribution = "rayleigh"


@dataclass(eq=False)
class Patch:
    """One change to the engine. `engine_patch` explains the first five fields."""

    install: Callable[["Patch"], None]
    stage: Stage
    feature: str
    needed_by: Sequence[Trait]
    stops_on_error: bool
    is_tried: bool = False
    is_required: bool = False  # by something that this process has run
    failure: str = ""  # why it does not fit this engine

    def try_apply(self) -> None:
        """Only the first call does anything."""
        if not self.is_tried:
            self.is_tried = True
            try:
                self.install(self)
            except Exception as error:  # whatever has moved, the rest of the engine must still run
                self.record_failure(error)

    def record_failure(self, error: Exception) -> None:
        """Stop the job if it needs this patch, and otherwise warn."""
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
            f"the engine has changed, so trifunac-gsim cannot add {self.feature} ({self.failure})",
            USE_A_TESTED_ENGINE,
        )

    def wrap(self, owner: object, name: str) -> Callable[[Wrapper], None]:
        """Put the function below in the place of `owner.name`.

        That wrapper takes the original, and then as many of the original's first parameters as it
        needs, under the same names. Any further arguments go past it, straight to the original.
        So the engine may add parameters without breaking the patch.
        """
        original = getattr(owner, name)

        def replace_with(wrapper: Wrapper) -> None:
            signature = inspect.getfullargspec(wrapper)
            wanted, takes_any_keyword = signature.args[1:], bool(signature.varkw)
            found = list(inspect.signature(original).parameters)
            if found[: len(wanted)] != wanted:
                raise TypeError(f"{name} now takes {', '.join(found)}")
            may_fall_back = not (self.stops_on_error or is_tested_engine())

            @wraps(original)
            def replacement(*args: object, **kwargs: object) -> object:
                # A wrapper (original, self, ctx) of a method (self, ctx, rng) sees no rng. When it
                # calls original(self, ctx), rng is added again. So an engine may add arguments.
                own_args, further_args = args[: len(wanted)], args[len(wanted) :]
                own_keys = [key for key in kwargs if takes_any_keyword or key in wanted]
                own_kwargs = {key: kwargs.pop(key) for key in own_keys}

                def call_original(*given: object, **named: object) -> object:
                    return original(*given, *further_args, **named, **kwargs)

                if may_fall_back:
                    return self._call_or_fall_back(wrapper, call_original, own_args, own_kwargs)
                return wrapper(call_original, *own_args, **own_kwargs)

            setattr(owner, name, replacement)

        return replace_with

    def _call_or_fall_back(
        self,
        wrapper: Wrapper,
        original: Original,
        args: Sequence[object],
        kwargs: Mapping[str, object],
    ) -> object:
        """On an untested engine, a wrapper may prove not to fit only as it runs.

        The patch then counts as failed, and the engine's own result is returned. We watch the
        original, so that it is not run twice and its own errors are not taken for ours.
        """
        results, engine_errors = [], []

        def watched(*given: object, **named: object) -> object:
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
            self.record_failure(error)
        return results[-1] if results else original(*args, **kwargs)


PATCHES: list[Patch] = []


def engine_patch(
    stage: Stage, feature: str, *, needed_by: Sequence[Trait], stops_on_error: bool = False
) -> Callable[[Callable[[Patch], None]], Patch]:
    """Declare a patch. The function below makes the change.

    Parameters
    ----------
    stage
        When it is applied.
    feature
        What it adds, in the user's words.
    needed_by
        Without the patch, a job is refused if it has all the traits of any one entry. Leave it
        empty if results do not depend on the patch, or only through a mistake in the input.
    stops_on_error
        An error in its wrappers always stops the job. Set this for a patch that runs in the
        workers, which cannot tell whether the job needs it.
    """

    def declare(install: Callable[[Patch], None]) -> Patch:
        patch = Patch(install, stage, feature, needed_by, stops_on_error)
        PATCHES.append(patch)
        return patch

    return declare


def apply_patches(stage: Stage) -> None:
    for patch in PATCHES:
        if patch.stage is stage:
            patch.try_apply()


def prepare_engine() -> None:
    """Call when one of our classes or IMTs is used. It patches the parts that are loaded."""
    apply_patches(Stage.LIBRARY)
    if "openquake.commonlib.oqvalidation" in sys.modules:  # library users never load it
        apply_patches(Stage.JOB)
    # That module may be only half imported.
    if hasattr(sys.modules.get("openquake.calculators.base"), "BaseCalculator"):
        apply_patches(Stage.CALCULATOR)
    if "openquake.commands.plot" in sys.modules:
        apply_patches(Stage.COMMAND)


def is_engine_prepared() -> bool:
    """Whether this process has used one of our classes or IMTs."""
    return any(patch.is_tried for patch in PATCHES if patch.stage is Stage.LIBRARY)


def require_patches(traits: Trait) -> None:
    """Refuse work with these traits if a patch that it needs has failed, or fails later."""
    for patch in PATCHES:
        if any(combination in traits for combination in patch.needed_by):
            patch.is_required = True
            if patch.failure:
                raise patch.refusal()
