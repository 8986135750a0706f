"""A name for each class with site_class = "vs30", which fits a model that has only Vs30."""

import inspect
from typing import Any

from openquake.hazardlib.gsim import base

from ..model.errors import InputError
from . import trifunac


def _vs30_alias(cls: Any) -> Any:
    def __init__(self: Any, *, site_class: str = "vs30", **arguments: Any) -> None:
        if site_class != "vs30":
            raise InputError(
                f"{name} takes the class from Vs30: leave out site_class, or use {cls.__name__}"
            )
        cls.__init__(self, site_class="vs30", **arguments)

    name, signature = f"{cls.__name__}Vs30", cls.__signature__
    parameters = dict(signature.parameters)
    parameters["site_class"] = parameters["site_class"].replace(default="vs30")
    attributes = {
        "__doc__": f'{cls.__name__} with site_class = "vs30".\n\n{inspect.getdoc(cls)}',
        "__init__": __init__,
        "__module__": __name__,
        "__signature__": signature.replace(parameters=parameters.values()),
        "REQUIRES_SITES_PARAMETERS": frozenset({"vs30"}),
    }
    if hasattr(base, "add_alias"):  # without it, the subclass serves the bare name too
        base.add_alias(name, cls, site_class="vs30")
    # That serves the bare name. Written with arguments or inside a wrapper, the engine's alias
    # drops either those arguments or its own, so there the name stands for a subclass.
    base.registry[name] = type(cls)(name, (cls,), attributes)
    return base.registry[name]


TrifunacAnderson1978PSVVs30 = _vs30_alias(trifunac.TrifunacAnderson1978PSV)
TrifunacAnderson1978PSVMMIVs30 = _vs30_alias(trifunac.TrifunacAnderson1978PSVMMI)
TrifunacAnderson1978SAVs30 = _vs30_alias(trifunac.TrifunacAnderson1978SA)
TrifunacAnderson1978SAMMIVs30 = _vs30_alias(trifunac.TrifunacAnderson1978SAMMI)
TrifunacAnderson1978SVVs30 = _vs30_alias(trifunac.TrifunacAnderson1978SV)
TrifunacAnderson1978SVMMIVs30 = _vs30_alias(trifunac.TrifunacAnderson1978SVMMI)
