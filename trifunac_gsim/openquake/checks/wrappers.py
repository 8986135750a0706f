"""What wrappers and modifiers need of the class inside them, whatever the IMT."""

from collections.abc import Sequence
from typing import Any

from openquake.hazardlib.const import StdDev
from openquake.hazardlib.imt import PGA

from ...model.errors import InputError
from ..branches import OUR_CLASS_NAMES, Layer, is_exact, layers_of, members
from ..imts import is_velocity
from ..routing import check_gives
from ..support import CANNOT_WRAP, YES, Need
from .features import Feature

_SPLIT_SIGMA = ("add_between_within_stds", "sigma_model_alatik2015")


def lognormal_only(what: str) -> InputError:
    return InputError(
        f'distribution = "rayleigh" cannot be used with {what}, which would treat it as '
        'lognormal: use distribution = "lognormal" there, and "rayleigh" in a plain classical job'
    )


def check_wrappers(gsim: Any, features: Sequence[Feature]) -> None:
    _check_layers(gsim, next((each.name for each in features if each.needs_moments), None))


def _check_layers(gsim: Any, takes_moments: str | None) -> None:
    for layer in layers_of(gsim):
        if layer.support.rayleigh is not YES and is_exact(gsim):
            raise lognormal_only(layer.name)
        _check_need(layer, takes_moments)
    # For curves, the engine averages the probabilities of the members of a GSIM with `weights`.
    for member in members(gsim):
        _check_layers(member, takes_moments if hasattr(gsim, "weights") else type(gsim).__name__)


def _check_need(layer: Layer, takes_moments: str | None) -> None:
    need = layer.support.need
    if need is Need.ANOTHER_GSIM:
        raise _cannot_wrap(layer.name)
    if need is Need.CURVES and takes_moments:
        raise InputError(
            f"{layer.name} has no mean or sigma, so it cannot be used with {takes_moments}: "
            "give its members a branch each, and leave out collapse_gsim_logic_tree"
        )
    if need is Need.SPLIT_SIGMA and not _has_split_sigma(layer):
        raise InputError(
            f"{layer.name} needs sigma within and between events, and our classes have only a "
            "total: put add_between_within_stds.with_betw_ratio before it"
        )
    if need is Need.PGA:
        try:
            for member in members(layer.gsim):
                check_gives(member, PGA())
        except InputError as error:
            raise InputError(
                f"{layer.name} needs PGA, and {error}: use TrifunacAnderson1978SA or "
                "TrifunacAnderson1978SAMMI, without coeffs_file"
            ) from None


def _has_split_sigma(layer: Layer) -> bool:
    modifiers = list(layer.gsim.params)
    is_split_here = any(name in _SPLIT_SIGMA for name in modifiers[: modifiers.index(layer.name)])
    inner_sigmas = layer.gsim.gmpe.DEFINED_FOR_STANDARD_DEVIATION_TYPES
    return is_split_here or StdDev.INTER_EVENT in inner_sigmas


def _cannot_wrap(name: str) -> InputError:
    return InputError(f"{name} cannot hold one of the trifunac-gsim classes: {CANNOT_WRAP[name]}")


def check_unbuilt(name: str, arguments: Any) -> None:
    """Refuse a wrapper that would fail as it is built, with an error that names no way out."""
    if not isinstance(arguments, dict) or not OUR_CLASS_NAMES.search(str(arguments)):
        return
    if name in CANNOT_WRAP:
        raise _cannot_wrap(name)
    if name == "MultiGMPE" and (velocities := list(filter(is_velocity, arguments))):
        raise InputError(
            f"MultiGMPE cannot be used with {velocities[0]}: give each class a branch of its own, "
            "with weights by IMT"
        )
    for inner in arguments.items():
        check_unbuilt(*inner)
