"""What wrappers and modifiers need of the class inside them, whatever the IMT."""

import inspect
from collections.abc import Mapping, Sequence

from openquake.hazardlib.const import StdDev
from openquake.hazardlib.gsim.base import registry
from openquake.hazardlib.imt import PGA

from ...model.errors import InputError
from ...runtime.engine_types import GMPE
from ..gsim.available_imts import check_gives
from ..gsim.branches import (
    Wrapping,
    averages_probabilities,
    inner_gsims,
    modifiers_of,
    names_our_class,
    own_wrappings,
    plugin_of,
    plugins_in,
    uses_rayleigh,
)
from ..gsim.imts import is_velocity
from ..jobs.features import Feature
from ..support import CANNOT_WRAP, WRAPPERS, YES, Need

_MODIFIERS_THAT_SPLIT_SIGMA = ("add_between_within_stds", "sigma_model_alatik2015")


def needs_lognormal(what: str) -> InputError:
    """The refusal of a feature that cannot take the Rayleigh distribution."""
    return InputError(
        f'distribution = "rayleigh" cannot be used with {what}, which would treat it as '
        'lognormal: leave that out, or use distribution = "lognormal"'
    )


def check_wrappers(gsim: GMPE, features: Sequence[Feature]) -> None:
    """Check a branch that the engine has built, from its outermost wrapper inwards."""
    _check_inwards(gsim, next((each.name for each in features if each.needs_moments), None))


def _check_inwards(gsim: GMPE, user_of_moments: str | None) -> None:
    """`user_of_moments` is the feature or wrapper that asks this GSIM for a mean and a sigma."""
    _check_arguments_arrive(gsim)
    for wrapping in own_wrappings(gsim):
        if wrapping.support.rayleigh is not YES and uses_rayleigh(gsim):
            raise needs_lognormal(wrapping.name)
        _check_need(wrapping, user_of_moments)
    if not averages_probabilities(gsim):
        user_of_moments = type(gsim).__name__
    for inner in inner_gsims(gsim):
        _check_inwards(inner, user_of_moments)


def _check_arguments_arrive(wrapper: GMPE) -> None:
    """Some wrappers accept the arguments of the class that they name, and build it with none."""
    written = {name: value for name, value in _arguments_of(wrapper).items() if value is not None}
    if "gmpe_name" not in written:
        return
    for inner in filter(plugin_of, inner_gsims(wrapper)):
        received = _arguments_of(inner)
        dropped = written.keys() - _own_arguments(type(wrapper)) - received.keys()
        if dropped:  # that does no harm if they only repeat the defaults
            meant = type(inner)(**received, **{name: written[name] for name in dropped})
            if plugins_in(meant)[0].settings() != plugins_in(inner)[0].settings():
                raise _drops_arguments(type(wrapper).__name__, min(dropped))


def _arguments_of(gsim: GMPE) -> Mapping[str, object]:
    """The engine's metaclass keeps those with which the GSIM was built."""
    return getattr(gsim, "kwargs", {})


def _own_arguments(wrapper: type[GMPE]) -> set[str]:
    inits = (cls.__init__ for cls in wrapper.mro())  # type: ignore[misc]
    return {name for init in inits for name in inspect.signature(init).parameters}


def _drops_arguments(wrapper: str, argument: str) -> InputError:
    return InputError(
        f"{wrapper} does not pass {argument} on to the class inside it: use ModifiableGMPE, which "
        "has modifiers for site terms, basin terms and sigma"
    )


def _check_need(wrapping: Wrapping, user_of_moments: str | None) -> None:
    """The condition that `support.py` gives for this wrapper or modifier."""
    name, need = wrapping.name, wrapping.support.need
    if need is Need.ANOTHER_GSIM:
        raise _cannot_wrap(name)
    if need is Need.CURVES and user_of_moments:
        raise InputError(
            f"{name} gives probabilities of exceedance only, so it cannot be used with "
            f"{user_of_moments}: give each of its parts a branch of its own, and leave out "
            "collapse_gsim_logic_tree"
        )
    if need is Need.ONE_TAU and any(plugin.ipe for plugin in plugins_in(wrapping.gsim)):
        raise InputError(
            f"{name} takes one rupture's sigma between events for all, and with an ipe it "
            "varies: use set_fixed_total_sigma"
        )
    if need in (Need.SPLIT_SIGMA, Need.ONE_TAU) and not _is_sigma_split_before(wrapping):
        raise InputError(
            f"{name} needs sigma within and between events, and our classes have only a "
            "total: put add_between_within_stds.with_betw_ratio before it"
        )
    if need is Need.PGA:
        try:
            for inner in inner_gsims(wrapping.gsim):
                check_gives(inner, PGA())
        except InputError as error:
            raise _needs_pga(name, str(error)) from None


def _needs_pga(name: str, cause: str) -> InputError:
    return InputError(
        f"{name} needs PGA, and {cause}: use TrifunacAnderson1978SA or TrifunacAnderson1978SAMMI, "
        "without coeffs_file"
    )


def _is_sigma_split_before(modifier: Wrapping) -> bool:
    """By an earlier modifier of the same ModifiableGMPE, or by the GSIM inside that."""
    names = list(modifiers_of(modifier.gsim))
    earlier = names[: names.index(modifier.name)]
    inner_sigmas = vars(modifier.gsim)["gmpe"].DEFINED_FOR_STANDARD_DEVIATION_TYPES
    return StdDev.INTER_EVENT in inner_sigmas or any(
        name in _MODIFIERS_THAT_SPLIT_SIGMA for name in earlier
    )


def _cannot_wrap(name: str) -> InputError:
    return InputError(f"{name} cannot hold one of the trifunac-gsim classes: {CANNOT_WRAP[name]}")


def check_before_building(name: str, arguments: object) -> None:
    """Refuse a wrapper that would fail as it is built, with an error that names no way out."""
    if not isinstance(arguments, dict) or not names_our_class(arguments):
        return
    if name in CANNOT_WRAP:
        raise _cannot_wrap(name)
    if "gmpe_name" in arguments and name in WRAPPERS and name in registry:
        _check_wrapper_with_gmpe_name(name, arguments)
    if name == "MultiGMPE" and (velocities := list(filter(is_velocity, arguments))):
        raise InputError(
            f"MultiGMPE cannot be used with {velocities[0]}: give each class a branch of its own, "
            "with weights by IMT"
        )
    for inner_name, inner_arguments in arguments.items():
        check_before_building(inner_name, inner_arguments)


def _check_wrapper_with_gmpe_name(name: str, arguments: Mapping[str, object]) -> None:
    """Such a wrapper takes the arguments of the class inside it among its own."""
    wrapper, inner = registry[name], str(arguments["gmpe_name"])
    dropped = arguments.keys() - _own_arguments(wrapper) - {"mixture_model", "weight"}
    takes_any_keyword = inspect.getfullargspec(wrapper.__init__).varkw
    if dropped and not takes_any_keyword:
        raise _drops_arguments(name, min(dropped))
    gives_pga = "1978SA" in inner or "Kamiyama" in inner
    if WRAPPERS[name].need is Need.PGA and not gives_pga:
        raise _needs_pga(name, f"{inner} does not give PGA")
    reads_vs30 = inner.endswith("Vs30") or str(arguments.get("site_class")).lower() == "vs30"
    if WRAPPERS[name].need is Need.VS30 and not reads_vs30:
        raise InputError(
            f'{name} needs a GSIM that reads vs30: add site_class = "vs30", or use '
            "ModifiableGMPE with nrcan15_site_term"
        )
