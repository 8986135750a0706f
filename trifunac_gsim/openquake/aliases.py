"""A name for each class with site_class = "vs30", which fits a site model that has only Vs30."""

import inspect

from openquake.hazardlib.gsim import base

from ..model.errors import InputError
from ..runtime.engine_types import GMPE
from . import trifunac


def _vs30_alias(cls: type[GMPE]) -> type[GMPE]:
    """Register a subclass whose name ends in Vs30."""
    name = f"{cls.__name__}Vs30"

    def __init__(self: GMPE, *, site_class: str = "vs30", **arguments: object) -> None:
        if site_class != "vs30":
            raise InputError(
                f"{name} takes the class from Vs30: leave out site_class, or use {cls.__name__}"
            )
        cls.__init__(self, site_class="vs30", **arguments)  # type: ignore[call-arg]

    parameters = dict(inspect.signature(cls).parameters)
    parameters["site_class"] = parameters["site_class"].replace(default="vs30")
    attributes = {
        "__doc__": f'{cls.__name__} with site_class = "vs30".\n\n{inspect.getdoc(cls)}',
        "__init__": __init__,
        "__module__": __name__,
        "__signature__": inspect.Signature(list(parameters.values())),
        "REQUIRES_SITES_PARAMETERS": frozenset({"vs30"}),
    }
    # The engine's own kind of alias serves the bare name. Written with arguments or inside a
    # wrapper, it drops either those arguments or its own, so there the subclass serves instead.
    if hasattr(base, "add_alias"):
        base.add_alias(name, cls, site_class="vs30")
    metaclass: type = type(cls)
    base.registry[name] = metaclass(name, (cls,), attributes)
    return base.registry[name]


TrifunacAnderson1978PSVVs30 = _vs30_alias(trifunac.TrifunacAnderson1978PSV)
TrifunacAnderson1978PSVMMIVs30 = _vs30_alias(trifunac.TrifunacAnderson1978PSVMMI)
TrifunacAnderson1978SAVs30 = _vs30_alias(trifunac.TrifunacAnderson1978SA)
TrifunacAnderson1978SAMMIVs30 = _vs30_alias(trifunac.TrifunacAnderson1978SAMMI)
TrifunacAnderson1978SVVs30 = _vs30_alias(trifunac.TrifunacAnderson1978SV)
TrifunacAnderson1978SVMMIVs30 = _vs30_alias(trifunac.TrifunacAnderson1978SVMMI)
