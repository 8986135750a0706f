"""The engine's contexts, as the plain arrays that our classes index.

A context (`ctx`) has a row for each pair of a rupture and a site, and a column for each input.
"""

from collections.abc import Callable

import numpy as np

from ...model.errors import InputError
from ...model.units import Array, Mask, Rows
from ...runtime.engine_types import GMPE, ContextMaker
from .plugin import Plugin

FillMeanAndSigma = Callable[[Rows, Array, Array], None]


def ln_levels_of(cmaker: ContextMaker) -> Array:
    """The logarithms of its intensity levels, by (IMT, level)."""
    return cmaker.loglevels.array  # type: ignore[attr-defined]


def fill_rows(
    gsim: GMPE, plugin: Plugin, ctx: object, mean: Array, sig: Array, fill: FillMeanAndSigma
) -> None:
    """Let `fill` compute the rows of a context. Outside a job, a row with a NaN gives NaN."""
    rows = _as_rows(ctx, gsim, plugin, count=mean.shape[1])
    if not len(rows):  # some intensity prediction equations fail on an empty context
        return
    try:
        fill(rows, mean, sig)
    except InputError:
        is_complete = ~_has_nan(rows, gsim.requires())
        if plugin.is_in_job or is_complete.all():
            raise
        known_mean, known_sig = np.empty((2, len(mean), is_complete.sum()))
        if is_complete.any():
            fill(rows[is_complete], known_mean, known_sig)
        mean[:] = sig[:] = np.nan
        mean[:, is_complete], sig[:, is_complete] = known_mean, known_sig


def _has_nan(rows: Rows, columns: list[str]) -> Mask:
    """The cells are compared as text, since a site class of NaN may have been stored as text."""
    return np.any([rows[name].astype(str) == "nan" for name in columns], axis=0)


def _as_rows(ctx: object, gsim: GMPE, plugin: Plugin, count: int) -> Rows:
    """`ctx` is a record array, or a RuptureContext whose attributes may be single values."""
    if isinstance(ctx, np.ndarray):
        return ctx.view(np.ndarray)  # a recarray is slow to index
    columns = {}
    for name in gsim.requires():
        try:
            columns[name] = np.broadcast_to(getattr(ctx, name), count)
        except (AttributeError, ValueError):
            message = (
                f"{type(gsim).__name__} needs {name} in the context: give one value, or one for "
                f"each of the {count} sites"
            )
            if plugin.ipe is not None and name in plugin.ipe.requires():
                ipe_name = type(plugin.ipe).__name__
                message += f'; it is for the ipe, {ipe_name}, which mmi = "site" avoids'
            raise InputError(message) from None
    types = [(name, values.dtype) for name, values in columns.items()]
    return np.rec.fromarrays(list(columns.values()), types).view(np.ndarray)
