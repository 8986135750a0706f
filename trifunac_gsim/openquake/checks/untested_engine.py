"""On an engine that we have not tested, a job runs only if the cases that it relies on pass.

`known_answers` is imported late, since only an untested engine should pay for that import.
"""

import logging
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path

from ...model.errors import EngineError
from ...runtime.engine_types import OqParam
from ...runtime.installation import USE_A_TESTED_ENGINE, engine_version
from ...runtime.traits import Trait
from ..support import RENAMED_OPTIONS, RENAMED_VALUES


def _not_tested() -> str:
    return f"trifunac-gsim has not been tested with engine {engine_version()}"


def check_known_answers(traits: Trait, say: Callable[[str], None], is_first_check: bool) -> None:
    """Refuse a job with these traits if one of its cases fails. Each case is run only once."""
    from ...runtime import known_answers

    if known_answers.RUNNING_VARIABLE in os.environ:  # this job is itself a case
        return
    cases = known_answers.cases_for(traits)
    try:
        failures = known_answers.failures_of(cases, say)
    except EngineError as error:
        raise EngineError(
            f"{_not_tested()}, and could not run its known-answer cases ({error}): "
            f"{USE_A_TESTED_ENGINE}"
        ) from None
    for case in cases:
        if case.name in failures:
            raise EngineError(
                f"{_not_tested()}, and this job needs {case.feature}, whose known-answer case "
                f"fails there ({failures[case.name]}): {USE_A_TESTED_ENGINE}. To run the cases "
                "again, use trifunac verify"
            )
    if is_first_check:
        say(f"{_not_tested()}, but the known-answer cases that this job relies on have passed")


@cache
def warn_library_user() -> None:
    """A library call runs no cases, since it may be one of many in a worker or a server."""
    from ...runtime import known_answers

    cases = [each for each in known_answers.read_cases() if Trait.RAYLEIGH in each.traits]
    have_all_passed = all(known_answers.remembered_failure(case) == "" for case in cases)
    if not have_all_passed:
        logging.warning(
            f'{_not_tested()}, which may take distribution = "rayleigh" for the lognormal: '
            "run trifunac verify to find out"
        )


def new_options(job_class: type[OqParam]) -> frozenset[str]:
    """The options and input files of this engine that nobody has read for what they assume."""
    lines = Path(__file__).with_name("known_options.txt").read_text(encoding="ascii").splitlines()
    known = {name for line in lines if not line.startswith("#") for name in line.split()}
    options = {name for name, value in vars(job_class).items() if hasattr(value, "validator")}
    risk_functions = ("vulnerability", "fragility", "consequence")  # a file for each type of loss
    files = getattr(job_class, "KNOWN_INPUTS", ())
    options |= {name for name in files if not any(kind in name for kind in risk_functions)}
    return frozenset(options - known)


def check_options_are_known(oq: OqParam, traits: Trait) -> None:
    """A new option may assume g or a normal, and no case would show it."""
    if Trait.VELOCITY in traits:
        assumption, advice = "every spectrum is in g", "ask for SA(T)"
    elif Trait.RAYLEIGH in traits:
        assumption, advice = "the distribution is lognormal", 'use distribution = "lognormal"'
    else:
        return
    for name in sorted(new_options(type(oq))):
        if name in oq.inputs or _has_unknown_value(oq, name):
            raise EngineError(
                f"trifunac-gsim does not know this engine's option {name}, which may assume that "
                f"{assumption}: leave it out, or {advice}, or {USE_A_TESTED_ENGINE}"
            )


def _has_unknown_value(oq: OqParam, name: str) -> bool:
    """False if the option has its default, or is one that we know under an earlier name."""
    if name not in vars(oq):
        return False
    value = vars(oq)[name]
    if name in RENAMED_OPTIONS.values() and value == RENAMED_VALUES.get(name, value):
        return False
    default = getattr(vars(type(oq)).get(name), "default", None)
    return repr(value) != repr(default)  # as text, since a value may be an array or NaN
