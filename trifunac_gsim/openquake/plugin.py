"""What the rest of the adapter knows about one of our GSIMs.

The engine's metaclass allows a GSIM almost no methods, so each of ours keeps a `Plugin`.
"""

import difflib
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from typing import Any

import toml

from ..model.coefficients import CoefficientTable
from ..model.errors import InputError
from .imts import name_of


class Plugin(ABC):
    exact = False  # distribution = "rayleigh"
    derived = False
    damping = 5.0
    ipe: Any = None
    component: str | None = None
    own_table: CoefficientTable | None = None
    site_columns: Collection[str] = ()
    settings: tuple[Any, ...]  # equal for two GSIMs only if they give the same numbers

    def __init__(self, name: str, imt_names: Collection[str]) -> None:
        self.name = name
        self.imt_names = imt_names

    def check_imt(self, imt: Any) -> None:
        if name_of(imt) not in self.imt_names:
            raise InputError(
                f"{self.name} does not give {imt.string}, only {' and '.join(self.imt_names)}"
            )

    @abstractmethod
    def fill(self, ctx: Any, imts: Sequence[Any], mean: Any, sig: Any) -> None:
        """Write the mean and sigma of each IMT's logarithm, with the shape (IMTs, rows)."""


def accept_arguments(gsim: Any, arguments: dict[str, Any], known: Collection[str]) -> None:
    name = type(gsim).__name__
    for argument in arguments:
        if argument not in known:
            close = difflib.get_close_matches(argument, known, 1)
            hint = f"did you mean {close[0]}? It takes" if close else "it takes"
            raise InputError(f"{name} has no argument {argument!r}: {hint} {', '.join(known)}")
    # GSIMs compare by this text. Engine 3.23 leaves it empty inside wrappers, where two of one
    # class with different arguments would then pass for the same GSIM.
    gsim._toml = toml.dumps({name: arguments}).strip()
