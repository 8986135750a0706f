"""Make a child job's maps at its own probabilities."""

import inspect
from typing import Any

from ..jobs import is_ours
from .registry import Stage, patch, wrap


@patch(Stage.CHILD)
def child_maps() -> None:
    """the hazard maps of child jobs"""
    from openquake.calculators import classical, getters

    # Before 3.25 they take the parent's `poes`, or are all 0 if it had none.
    if "oq" in inspect.signature(getters.map_getters).parameters:
        return

    @wrap(classical.ClassicalCalculator, "build_curves_maps", "self")
    def build(original: Any, self: Any) -> Any:
        if is_ours(self.oqparam):
            self.full_lt.poes_of_job = self.oqparam.poes  # the tree is all that is passed on
        return original(self)

    @wrap(getters, "map_getters", "dstore", "full_lt")
    def read(original: Any, dstore: Any, full_lt: Any = None, *args: Any, **kwargs: Any) -> Any:
        found = original(dstore, full_lt, *args, **kwargs)
        for getter in found:
            getter.poes = getattr(full_lt, "poes_of_job", getter.poes)
        return found
