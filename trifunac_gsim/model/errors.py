"""What the package raises and warns."""

import inspect
import logging
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal


class _Explained(Exception):
    """Its message is the cause and then any advice. A caller may give the cause other advice."""

    def __init__(self, cause: str = "", advice: str = "") -> None:
        super().__init__(f"{cause}: {advice}" if advice else cause)
        self.cause, self.advice = cause, advice


class InputError(_Explained, ValueError):
    """A value or file that cannot be used. The message names it and the way out.

    An argument that the message asks for stands in `backticks`. The commands show it as a flag.
    """


class EngineError(_Explained, RuntimeError):
    """The OpenQuake engine is missing, has changed, or stopped."""


class JobError(InputError, EngineError):
    """A job that we or the engine refuse. It is of both kinds, since programs catch either."""


class UsageWarning(UserWarning):
    """An argument that has no effect, or that probably does not do what was meant."""


class SuspectDataWarning(UserWarning):
    """A record or a table that was read, but whose numbers are not physical."""


class DataRangeWarning(UserWarning):
    """A result that reaches beyond the data behind the model."""


def with_arguments(message: object, written: Callable[[str], str]) -> str:
    """With each `argument` written in another way. A user's text in “quotes” stays as it is."""
    pattern = r"“.*”|(?<![^\s(])`([a-z0-9_]+)`"
    return re.sub(pattern, lambda found: written(found[1]) if found[1] else found[0], str(message))


def warn(message: str, category: type[UserWarning] = UsageWarning) -> None:
    """The warning points at the line of the user's program that called this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("trifunac_gsim."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@dataclass(frozen=True)
class Note:
    """Something to tell the user. With a category it is a warning.

    Code goes by its `kind` and its `facts`, and never by its `text`.
    """

    text: str
    category: type[UserWarning] | None = None
    kind: Literal["inputs", "limits", "reference", "design", "shares", "status"] = "inputs"
    facts: Mapping[str, Any] = field(default_factory=dict, compare=False)

    def with_advice(self, advice: str) -> "Note":
        """The advice is for whoever runs the study. A report gives its reader the finding alone."""
        facts = {**self.facts, "finding": self.text}
        return replace(self, text=f"{self.text}: {advice}", facts=facts)

    @property
    def finding(self) -> str:
        return str(self.facts.get("finding", self.text))


@contextmanager
def collected_notes(of_range: bool = True) -> Iterator[list[Note]]:
    """What our own checks log or warn of inside this block, each once. It is filled at the end."""
    notes: list[Note] = []
    said: list[Note] = []

    class Handler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if Path(record.pathname).is_relative_to(Path(__file__).parents[1]):
                said.append(Note(record.getMessage(), getattr(record, "category", UsageWarning)))

    logging.root.addHandler(handler := Handler(logging.WARNING))
    try:
        with warnings.catch_warnings(record=True, action="default") as caught:
            yield notes
    except InputError:
        for each in caught or ():  # one of them may tell the cause
            warn(str(each.message), each.category)  # type: ignore[arg-type]
        raise
    finally:
        logging.root.removeHandler(handler)
    said += [Note(str(each.message), each.category) for each in caught or ()]  # type: ignore[arg-type]
    kept = [UsageWarning, SuspectDataWarning, *([DataRangeWarning] if of_range else [])]
    notes += [note for note in dict.fromkeys(said) if note.category in kept]
