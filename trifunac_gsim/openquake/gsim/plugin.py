"""The settings and the methods of one of our GSIMs.

The engine's metaclass allows a GSIM almost no methods. So each of our GSIMs keeps them in a
`Plugin`, as its attribute `plugin`. That attribute is also how we recognise our own classes.
"""

import difflib
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping

import toml

from ...model.coefficients import CoefficientTable
from ...model.errors import InputError
from ...runtime.engine_types import GMPE, IMT
from .imts import name_of


class Plugin(ABC):
    """What the checks and patches may ask of any of our GSIMs."""

    is_rayleigh = False
    derived = False  # it is the published PSV times our ratios
    is_in_job = False  # a job refuses an input of NaN, but a library call gets NaN back
    damping = 5.0
    ipe: GMPE | None = None  # the intensity prediction equation
    distance: str | None = None  # the one in equation (1): repi or rjb
    component: str | None = None
    own_table: CoefficientTable | None = None  # from coeffs_file
    site_columns: Collection[str] = ()  # siteclass, component or mmi, if it reads them

    def __init__(self, name: str, imt_names: Collection[str]) -> None:
        self.name = name
        self.imt_names = imt_names

    def __repr__(self) -> str:
        """Some tools label a model with the text of its attributes."""
        if self.derived:
            return "derived"
        return "own" if self.own_table else "published"

    def check_imt(self, imt: IMT) -> None:
        """Refuse an IMT that this GSIM does not give."""
        if name_of(imt) not in self.imt_names:
            raise InputError(
                f"{self.name} does not give {imt.string}, only {', '.join(self.imt_names)}"
                + self._hint_of_other_classes(imt)
            )

    def _hint_of_other_classes(self, imt: IMT) -> str:
        return ""

    @abstractmethod
    def settings(self) -> tuple[object, ...]:
        """The class's name and all else that decides its numbers, however it was written.

        Two GSIMs with equal settings are taken for the same, so every argument must appear here.
        """


def keyword_signature(init: Callable[..., None]) -> inspect.Signature:
    """For `__signature__`. The engine's metaclass would show `help` only its own **kwargs."""
    parameters = inspect.signature(init).parameters.values()
    return inspect.Signature([each for each in parameters if each.kind is each.KEYWORD_ONLY])


def record_arguments(
    gsim: GMPE, given: Mapping[str, object], unknown: Mapping[str, object]
) -> None:
    """Refuse unknown arguments, and write the others as the GSIM's text.

    `given` is the `locals()` of its `__init__`.
    """
    name, known = type(gsim).__name__, inspect.signature(type(gsim)).parameters
    if unknown:
        argument = next(iter(unknown))
        close = difflib.get_close_matches(argument, known, 1)
        hint = f"did you mean {close[0]}? It takes" if close else "it takes"
        raise InputError(f"{name} has no argument {argument!r}: {hint} {', '.join(known)}")
    arguments = {key: given[key] for key in known if given[key] is not known[key].default}
    # GSIMs compare by this text. Engine 3.23 leaves it empty inside wrappers, where two of one
    # class with different arguments would then pass for the same GSIM.
    gsim._toml = toml.dumps({name: arguments}).strip()
