"""The IMTs and site columns that the engine would otherwise reject."""

import inspect

import numpy as np
from numpy.typing import DTypeLike
from openquake.hazardlib import imt, site

from ...model.errors import InputError
from ...runtime.traits import Trait
from ..gsim.imts import VELOCITY_IMTS, name_of
from ..jobs.site_files import engine_dtype
from .registry import Original, Patch, Stage, engine_patch, prepare_engine, require_patches

NEW_SITE_COLUMNS: dict[str, DTypeLike] = {"mmi": np.float64, "component": (np.bytes_, 1)}


@engine_patch(
    Stage.IMPORT, "the IMTs PSV(T) and SV(T)", needed_by=[Trait.VELOCITY], stops_on_error=True
)
def velocity_imts(patch: Patch) -> None:
    """`from_string` is imported by name all over the engine, so we wrap the function it calls."""
    if "imt2tup" not in inspect.unwrap(imt.from_string).__code__.co_names:
        raise TypeError("from_string no longer calls imt2tup")
    if taken := [name for name in VELOCITY_IMTS if hasattr(imt, name)]:
        raise TypeError(f"it defines {taken[0]} itself")

    @patch.wrap(imt, "imt2tup")
    def parse(original: Original, string: str) -> tuple[str, float]:
        name = name_of(string)
        if name == "SITE_MMI":  # our column of a verification table, which 3.26 takes for an IMT
            raise KeyError(name)
        if name not in VELOCITY_IMTS:
            return original(string)
        prepare_engine()
        require_patches(Trait.VELOCITY)  # or other GSIMs would answer with SA
        try:
            period = float(string.strip().removeprefix(f"{name}(").removesuffix(")"))
        except ValueError:
            raise InputError(
                f"{string} needs one period in s, as in {name}(1.0); damping is an argument of "
                "the GSIM"
            ) from None
        return VELOCITY_IMTS[name](period).string, period

    vars(imt).update(VELOCITY_IMTS)


@engine_patch(Stage.IMPORT, "the site columns mmi and component", needed_by=[Trait.SITE_COLUMNS])
def site_columns(patch: Patch) -> None:
    for name, dtype in NEW_SITE_COLUMNS.items():
        site.site_param_dt.setdefault(name, dtype)
        if engine_dtype(name) != np.dtype(dtype):
            raise TypeError(f"it defines the column {name} itself")
