"""Calculators and options that assume g, a normal, or a built-in GSIM's sigma and component."""

from collections.abc import Collection, Sequence

from openquake.hazardlib.const import IMC, StdDev
from openquake.hazardlib.imt import PGV

from ...model.errors import InputError
from ...runtime.engine_types import GMPE, IMT, OqParam
from ...runtime.installation import is_engine
from ..gsim.branches import name_of_branch, plugins_in, uses_our_classes, uses_rayleigh
from ..gsim.imts import is_velocity, name_of
from ..jobs.attached import warn_once
from ..jobs.features import Feature, makes_fields, option_value
from ..support import YES
from .wrappers import needs_lognormal

# Nobody sets a limit so high in g, so a higher one is meant for cm/s, or to be out of the way.
_HIGHEST_LIMIT_G = 50


def check_options(
    gsims: Collection[GMPE], imts: Sequence[IMT], features: Sequence[Feature], oq: OqParam
) -> None:
    """First by the tables of `support.py`, and then the options that need a closer look."""
    velocities = [imt.string for imt in imts if is_velocity(imt)]
    for feature in features:
        if feature.support.rayleigh is not YES and uses_rayleigh(*gsims):
            raise needs_lognormal(feature.name)
        if feature.support.velocity is not YES and velocities:
            raise InputError(
                f"{feature.name} cannot be used with {velocities[0]}, which is in cm/s and not "
                "in g: ask for SA(T)"
            )
    if getattr(oq, "calculation_mode", None):
        _warn_of_mixed_quantities(gsims, imts, oq)
    if getattr(oq, "site_labels", None) and is_engine("3.24"):
        raise InputError(
            "engine 3.24 gives every site the default logic tree, whatever its label: use engine "
            "3.25 or later, or run a job for each of the site_labels"
        )
    if option_value(oq, "horiz_comp_to_geom_mean"):
        for gsim in gsims:
            _check_conversion(gsim, imts)
    if makes_fields(oq):
        _check_extreme_values(imts, oq)
        for gsim in filter(uses_our_classes, gsims):
            _check_total_sigma(gsim, oq)


def _warn_of_mixed_quantities(gsims: Collection[GMPE], imts: Sequence[IMT], oq: OqParam) -> None:
    """The engine takes every spectrum to be horizontal and 5% damped."""
    has_spectra = any(imt.period for imt in imts)
    quantities = set()
    for gsim in gsims:
        plugins = plugins_in(gsim)
        component = getattr(gsim.DEFINED_FOR_INTENSITY_MEASURE_COMPONENT, "name", "")
        damping = plugins[0].damping if plugins and has_spectra else 5
        quantities.add((damping, component == "VERTICAL"))
    if len(quantities) > 1 and uses_our_classes(*gsims):
        warn_once(
            oq,
            "the branches of one region type differ in damping or component, so their mean mixes "
            "different quantities: read the results of each branch, or give each a job of its own",
        )


def _check_conversion(gsim: GMPE, imts: Sequence[IMT]) -> None:
    """The engine converts by the branch's own component, and passes over one it does not know."""
    if not any(each.component in ("horizontal", "site") for each in plugins_in(gsim)):
        return
    component = gsim.DEFINED_FOR_INTENSITY_MEASURE_COMPONENT
    if component is not IMC.RANDOM_HORIZONTAL:
        raise InputError(
            f"horiz_comp_to_geom_mean would leave {type(gsim).__name__} unconverted, as it has no "
            'single component: give the class a branch of its own, with component = "horizontal"'
        )
    if any(imt.string == "PGV" for imt in imts):
        try:
            component.apply_conversion(PGV())  # type: ignore[attr-defined]
        except IndexError:
            raise InputError(
                "the engine has no factor from the PGV of a single horizontal, which our classes "
                "give, to the geometric mean: leave out horiz_comp_to_geom_mean, or compute PGV in "
                "a job of its own"
            ) from None


def _check_extreme_values(imts: Sequence[IMT], oq: OqParam) -> None:
    """A single `extreme_gmv` is meant in g, but the engine applies it to every IMT."""
    limits = getattr(oq, "extreme_gmv", {})
    default = limits.get("default", _HIGHEST_LIMIT_G)
    for imt in imts:
        is_in_cm = is_velocity(imt) or name_of(imt) in ("PGV", "PGD")
        if is_in_cm and imt.string not in limits and default < _HIGHEST_LIMIT_G:
            raise InputError(
                f"extreme_gmv = {default:g} would also limit {imt.string}, which is not in g: "
                f"give a limit by IMT, each in its own unit, as in extreme_gmv = "
                f'{{"default": {default:g}, "{imt.string}": 1000}}'
            )


def _check_total_sigma(gsim: GMPE, oq: OqParam) -> None:
    """Our classes have only a total sigma, and some options need its two parts."""
    if getattr(oq, "with_betw_ratio", None) or "station_data" in oq.inputs:
        return
    if StdDev.INTER_EVENT in gsim.DEFINED_FOR_STANDARD_DEVIATION_TYPES:
        return
    if option_value(oq, "ground_motion_correlation_model"):
        raise InputError(
            f"spatial correlation needs the sigma within events, and {name_of_branch(gsim)} has "
            "only a total sigma: split it with with_betw_ratio in the job, such as 1.4"
        )
    between, within = (option_value(oq, f"truncation_level_{x}") for x in ("between", "within"))
    is_set = {
        "cross_correlation": getattr(oq, "cross_correl", None),
        "truncation_level_between": between != within,
        "mea_tau_phi": getattr(oq, "mea_tau_phi", None),
    }
    for option in is_set:
        if is_set[option]:
            warn_once(
                oq,
                f"{option} acts on the sigma between events, so it does nothing for "
                f"{name_of_branch(gsim)}, which has only a total sigma: set with_betw_ratio in "
                "the job to split it",
            )
