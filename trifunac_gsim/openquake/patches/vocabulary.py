"""The IMTs and site columns that the engine would otherwise reject."""

import inspect
from typing import Any

import numpy as np
from openquake.hazardlib import imt, site

from ...model.errors import InputError
from ..imts import VELOCITY_IMTS, name_of
from .context_makers import context_checks
from .registry import Stage, patch, prepare_engine, require, wrap

SITE_COLUMNS: dict[str, Any] = {"mmi": np.float64, "component": (np.bytes_, 1)}


@patch(Stage.IMPORT)
def velocity_imts() -> None:
    """the IMTs PSV(T) and SV(T)"""
    if "imt2tup" not in inspect.unwrap(imt.from_string).__code__.co_names:
        raise TypeError("from_string no longer calls imt2tup")
    if taken := [name for name in VELOCITY_IMTS if hasattr(imt, name)]:
        raise TypeError(f"it defines {taken[0]} itself")

    @wrap(imt, "imt2tup", "string")
    def parse(original: Any, string: str) -> Any:
        name = name_of(string)
        if name == "SITE_MMI":  # our column of a verification table, which 3.26 takes for an IMT
            raise KeyError(name)
        if name not in VELOCITY_IMTS:
            return original(string)
        require(context_checks)  # or other GSIMs would answer with SA
        prepare_engine()
        try:
            period = float(string.strip().removeprefix(f"{name}(").removesuffix(")"))
        except ValueError:
            raise InputError(
                f"{string} needs one period in s, as in {name}(1.0); damping is an argument of "
                "the GSIM"
            ) from None
        return tuple(VELOCITY_IMTS[name](period)[:2])

    vars(imt).update(VELOCITY_IMTS)


@patch(Stage.IMPORT)
def site_columns() -> None:
    """the site columns mmi and component"""
    for name, dtype in SITE_COLUMNS.items():
        if np.dtype(site.site_param_dt.setdefault(name, dtype)) != np.dtype(dtype):
            raise TypeError(f"it defines the column {name} itself")
