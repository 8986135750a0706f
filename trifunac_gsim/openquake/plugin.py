"""What the rest of the adapter knows about one of our GSIMs.

The engine's metaclass allows a GSIM almost no methods, so each of ours keeps a `Plugin`.
"""

import difflib
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import toml
from openquake.hazardlib.gsim.base import GroundShakingIntensityModel

from ..model.coefficients import CoefficientTable
from ..model.errors import InputError
from .imts import name_of

# Fills the place of an IMT whose branch weight is zero, which the engine computes and discards.
UNUSED_MEAN, UNUSED_SIGMA = -100.0, 1.0


class Plugin(ABC):
    exact = False  # distribution = "rayleigh"
    derived = False
    own_table: CoefficientTable | None = None
    site_columns: dict[str, str]  # each with the way out for a site model that lacks it

    def __init__(self, name: str, imt_names: Collection[str]) -> None:
        self.name = name
        self.imt_names = imt_names
        self.site_columns = {}

    def check_imt(self, imt: Any) -> None:
        if name_of(imt) not in self.imt_names:
            raise InputError(
                f"{self.name} does not give {imt.string}, only {' and '.join(self.imt_names)}: "
                "remove that IMT, use another class, or give this branch weight 0 for it"
            )

    @abstractmethod
    def fill(self, ctx: Any, imts: Sequence[Any], mean: Any, sig: Any) -> None:
        """Write the mean and sigma of each IMT's logarithm, with the shape (IMTs, rows)."""

    def compute(self, gsim: Any, ctx: Any, imts: Sequence[Any], mean: Any, sig: Any) -> None:
        wanted = self.wanted(gsim, imts)
        if len(wanted) == len(imts):
            self.fill(ctx, imts, mean, sig)
            return
        mean[:], sig[:] = UNUSED_MEAN, UNUSED_SIGMA
        if wanted:
            some_mean, some_sig = mean[wanted], sig[wanted]
            self.fill(ctx, [imts[index] for index in wanted], some_mean, some_sig)
            mean[wanted], sig[wanted] = some_mean, some_sig

    def wanted(self, gsim: Any, imts: Sequence[Any]) -> list[int]:
        """The positions of all the IMTs but those that we lack and that have no weight."""
        if not any_zero_weight(gsim):
            return list(range(len(imts)))
        return [
            index
            for index, imt in enumerate(imts)
            if not has_zero_weight(gsim, imt.string) or self.gives(imt)
        ]

    def gives(self, imt: Any) -> bool:
        try:
            self.check_imt(imt)
        except InputError:
            return False
        return True


def plugin_of(gsim: Any) -> Plugin | None:
    plugin = getattr(gsim, "plugin", None)
    return plugin if isinstance(plugin, Plugin) else None


def _weights(gsim: Any) -> dict[str, float]:
    return getattr(getattr(gsim, "weight", None), "dic", {})


def any_zero_weight(gsim: Any) -> bool:
    return 0 in _weights(gsim).values()


def has_zero_weight(gsim: Any, imt: str) -> bool:
    return _weights(gsim).get(imt) == 0


def members(gsim: Any) -> list[Any]:
    """The GSIMs directly inside a wrapper, under whatever attribute it keeps them."""
    found = []
    for value in vars(gsim).values():
        if isinstance(value, dict):
            value = list(value.values())
        candidates = value if isinstance(value, list | tuple) else [value]
        found += [each for each in candidates if isinstance(each, GroundShakingIntensityModel)]
    return found


def plugins_in(gsim: Any) -> Iterator[Plugin]:
    """Ours among a GSIM and all that it wraps."""
    if plugin := plugin_of(gsim):
        yield plugin
    for member in members(gsim):
        yield from plugins_in(member)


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
