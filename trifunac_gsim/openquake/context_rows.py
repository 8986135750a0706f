"""The engine's contexts, as the plain arrays that our classes index."""

from typing import Any

import numpy as np

from ..model.errors import InputError
from ..model.units import Array


def as_rows(ctx: Any, gsim: Any, mean: Array) -> np.ndarray:
    """A row for each column of `mean`, from a record array or a RuptureContext."""
    if isinstance(ctx, np.ndarray):
        return ctx.view(np.ndarray)  # a recarray is slow to index
    columns = {}
    for name in gsim.requires():
        try:
            columns[name] = np.broadcast_to(getattr(ctx, name), mean.shape[1])
        except (AttributeError, ValueError):
            ipe = gsim.plugin.ipe
            for_ipe = ipe is not None and name in ipe.requires()
            raise InputError(
                f"{type(gsim).__name__} needs {name} in the context: give one value, or one for "
                f"each of the {mean.shape[1]} sites"
                + for_ipe
                * f'; it is for the ipe, {type(ipe).__name__}, which mmi = "site" avoids'
            ) from None
    types = [(name, values.dtype) for name, values in columns.items()]
    return np.rec.fromarrays(list(columns.values()), types).view(np.ndarray)
