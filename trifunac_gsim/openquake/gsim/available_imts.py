"""Whether a branch gives an IMT, and which IMT it has to be asked for in order to give it."""

from openquake.hazardlib.gsim.base import CoeffsTable

from ...model.errors import InputError
from ...runtime.engine_types import GMPE, IMT
from ...runtime.installation import is_engine
from ..support import BY_NAME, NO, THROUGH_SA, WRAPPERS
from .branches import (
    Wrapping,
    all_wrappings,
    has_zero_weight,
    inner_gsims,
    modifiers_of,
    plugin_of,
    plugins_in,
)
from .imts import as_acceleration, is_velocity, name_of

_PLACEHOLDERS = ("FromFile", "DummyGMPE")  # they stand for a GSIM, whatever the IMT
_AVERAGES_OF_PERIODS = ("GenericGmpeAvgSA", "GmpeIndirectAvgSA")

_ASK_FOR_SA = (  # 156.08 is g / 2π in cm/s²
    "ask a PSV class for SA(T), which is the pseudo-acceleration in g, and multiply by 156.08 T "
    "for PSV in cm/s"
)


def check_gives(gsim: GMPE, imt: IMT) -> None:
    """Say why a model in this branch cannot give the IMT. The caller adds the way out."""
    name = type(gsim).__name__
    if plugin := plugin_of(gsim):
        plugin.check_imt(imt)
    elif name in _AVERAGES_OF_PERIODS and is_velocity(imt) and is_engine("3.23", "3.24"):
        # There they answer every IMT with an average of SA.
        raise InputError(f"{name} gives {imt.string} only from engine 3.25")
    elif inner_gsims(gsim):
        for inner in _inner_gsims_asked(gsim, imt):
            check_gives(inner, imt)
    elif is_velocity(imt) and name not in _PLACEHOLDERS and name_of(imt) not in _imt_names(gsim):
        # Most GSIMs look their coefficients up by period alone, and would answer with SA in g.
        raise InputError(f"{name} does not give {imt.string}")


def _inner_gsims_asked(wrapper: GMPE, imt: IMT) -> list[GMPE]:
    """Those to which a wrapper passes on this very IMT."""
    name = type(wrapper).__name__
    if is_velocity(imt):
        return inner_gsims(wrapper)
    if name == "MultiGMPE":  # it maps each IMT to a GSIM
        return [wrapper[imt.string]] if imt.string in list(wrapper) else []  # type: ignore[index, call-overload]
    has_own_answer = (
        name not in WRAPPERS  # if it does ask our class, that will say what it lacks
        or name == "GulerceAbrahamson2011"
        or (name in _AVERAGES_OF_PERIODS and name_of(imt) == "AvgSA")
        or imt.string in modifiers_of(wrapper).get("conditional_gmpe", ())
    )
    return [] if has_own_answer else inner_gsims(wrapper)


def _imt_names(gsim: GMPE) -> set[str]:
    return {each.__name__ for each in gsim.DEFINED_FOR_INTENSITY_MEASURE_TYPES}


def _other_models_cover(gsim: GMPE, imt: IMT) -> bool:
    """Whether the models that are not ours pass the engine's own test of IMTs and periods."""
    if type(gsim).__name__ in _AVERAGES_OF_PERIODS and is_engine("3.23", "3.24"):
        return name_of(imt) == "AvgSA"  # which is their answer to any IMT
    if inner_gsims(gsim):
        return all(_other_models_cover(inner, imt) for inner in _inner_gsims_asked(gsim, imt))
    if plugin_of(gsim) or type(gsim).__name__ in _PLACEHOLDERS:
        return True
    tables = (getattr(gsim, name) for name in dir(gsim) if name.startswith("COEFFS"))
    try:
        for table in tables:
            if name_of(imt) == "SA" and isinstance(table, CoeffsTable):
                table[imt]  # raises KeyError outside the table's periods
    except KeyError:
        return False
    return name_of(imt) in _imt_names(gsim)


def _gives(gsim: GMPE, imt: IMT) -> bool:
    try:
        check_gives(gsim, imt)
        imt_to_ask(gsim, imt)
    except InputError:
        return False
    return _other_models_cover(gsim, imt)


def is_skipped(gsim: GMPE, imt: IMT) -> bool:
    """Whether the branch lacks this IMT and has weight 0 for it, so that it is not asked for it."""
    return has_zero_weight(gsim, imt.string) and not _gives(gsim, imt)


def can_be_asked(gsim: GMPE, imt: IMT) -> bool:
    """Whether a job with this branch may have this IMT."""
    return has_zero_weight(gsim, imt.string) or _gives(gsim, imt)


def imt_to_ask(gsim: GMPE, imt: IMT) -> IMT:
    """The IMT itself, or SA(T) in the place of PSV(T) if a wrapper works only on accelerations.

    `patches/moments.py` turns the answer back into PSV. An impossible combination is refused.
    """
    if plugin_of(gsim) or not is_velocity(imt):
        return imt
    take_velocity, need_sa = [], []
    for wrapping in all_wrappings(gsim):
        status = wrapping.support.velocity
        if status is NO:
            raise InputError(f"{wrapping.name} cannot be used with {imt.string}: {_ASK_FOR_SA}")
        if status is BY_NAME and _has_value_for(wrapping, imt):
            take_velocity.append(wrapping.name)
        elif status in (BY_NAME, THROUGH_SA):
            need_sa.append(wrapping.name)
    if not need_sa:
        return imt
    if not all("SA" in plugin.imt_names for plugin in plugins_in(gsim)):
        raise InputError(
            f"{need_sa[0]} has values for SA(T) and none for {imt.string}: leave it out, "
            "or ask a PSV class for PSV(T)"
        )
    if take_velocity:
        raise InputError(
            f"{take_velocity[0]} lists {imt.string}, but {need_sa[0]} works on SA(T): "
            f"list {as_acceleration(imt).string} there instead"
        )
    return as_acceleration(imt)


def _has_value_for(wrapping: Wrapping, imt: IMT) -> bool:
    """Whether the user's values by IMT name this one. If not, they must have SA(T)."""
    if wrapping.name == "GridAdjustedGMPE":
        listed = list(vars(wrapping.gsim)["grid_data"]["grids"])
    else:  # each table is a dict, or a CoeffsTable that the engine has made of one
        tables = modifiers_of(wrapping.gsim)[wrapping.name].values()
        listed = [str(key) for table in tables for key in getattr(table, "_coeffs", table)]
    if imt.string not in listed and "SA" not in map(name_of, listed):
        raise InputError(f"{wrapping.name} has no value for {imt.string}: add one")
    return imt.string in listed
