"""Refuse, before it starts, a job that would fail obscurely or give a wrong number quietly."""

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from openquake.hazardlib import imt as imt_module

from ..model.errors import InputError
from .imts import VELOCITY_IMTS, name_of
from .plugin import has_zero_weight, members, plugin_of, plugins_in
from .table_paths import stored_tables

# The calculators whose hazard is made of probabilities of exceedance and nothing else.
CURVE_MODES = ("classical", "preclassical", "classical_risk", "classical_damage", "classical_bcr")

# The wrappers that ask their members for the very IMTs of the job.
SAME_IMT_WRAPPERS = ("ModifiableGMPE", "AvgGMPE", "AvgPoeGMPE")


def lognormal_only(what: str) -> InputError:
    return InputError(
        f'distribution = "rayleigh" cannot be used with {what}, which would treat it as '
        'lognormal: use distribution = "lognormal" there, and "rayleigh" in a plain classical job'
    )


def is_exact(gsim: Any) -> bool:
    return any(plugin.exact for plugin in plugins_in(gsim))


def check_job(gsims: Collection[Any], imts: Iterable[str], oq: Any) -> None:
    """`oq` is the job's parameters, or the few that a library call gave to a ContextMaker."""
    for gsim in gsims:
        _check_imts(gsim, imts, oq)
        if is_exact(gsim):
            _check_exact_wrapper(gsim)
            _check_exact_job(oq)
        converted = getattr(oq, "with_betw_ratio", None)
        if converted and any(plugin.own_table for plugin in plugins_in(gsim)):
            raise InputError(
                "with_betw_ratio in the job would lose the folder of coeffs_file: wrap the GSIM "
                "in ModifiableGMPE with add_between_within_stds.with_betw_ratio instead"
            )
    stored_tables(gsims)


def _check_imts(gsim: Any, imts: Iterable[str], oq: Any) -> None:
    plugin = plugin_of(gsim)
    mode = getattr(oq, "calculation_mode", "classical")
    # Fields and sampled logic trees take no notice of an IMT's own weight.
    sampled = getattr(oq, "number_of_logic_tree_samples", 0)
    weights_count = mode in (*CURVE_MODES, "disaggregation") and not sampled
    for imt in imts:
        if weights_count and has_zero_weight(gsim, imt):
            continue
        if plugin:
            plugin.check_imt(imt_module.from_string(imt))
        elif name_of(imt) in VELOCITY_IMTS or type(gsim).__name__ in SAME_IMT_WRAPPERS:
            _check_foreign(gsim, imt, oq)


def _check_foreign(gsim: Any, imt: str, oq: Any) -> None:
    inner = members(gsim)
    is_velocity = name_of(imt) in VELOCITY_IMTS
    if not is_velocity and "conditional_gmpe" in getattr(gsim, "params", ()):
        return  # another GSIM supplies some of the IMTs
    for member in inner:
        _check_imts(member, [imt], oq)
    defined = getattr(gsim, "DEFINED_FOR_INTENSITY_MEASURE_TYPES", ())
    lacks_it = not inner and name_of(imt) not in {each.__name__ for each in defined}
    # Most GSIMs look their coefficients up by period alone, and would answer with SA in g.
    if is_velocity and lacks_it and hasattr(gsim, "compute"):
        raise InputError(
            f"{type(gsim).__name__} does not give {imt}: ask for SA(T) "
            "(with trifunac uhs, --kind SA), or give this branch weight 0 for that IMT"
        )


def _check_exact_wrapper(gsim: Any) -> None:
    if hasattr(gsim, "mixture_model"):
        raise lognormal_only("mixture_model")
    if plugin_of(gsim):
        return
    if type(gsim).__name__ != "AvgPoeGMPE":  # which averages its members' own probabilities
        raise lognormal_only(type(gsim).__name__)
    for member in filter(is_exact, members(gsim)):
        _check_exact_wrapper(member)


def _check_exact_job(oq: Any) -> None:
    mode = getattr(oq, "calculation_mode", "classical")
    if mode not in CURVE_MODES:
        raise lognormal_only(f"calculation_mode = {mode}")
    if "amplification" in getattr(oq, "inputs", ()) or getattr(oq, "af", None):
        raise lognormal_only("site amplification")
    if getattr(oq, "postproc_func", "") not in ("", "dummy.main"):
        raise lognormal_only(f"postproc_func = {oq.postproc_func}")
    for option in ("horiz_comp_to_geom_mean", "with_betw_ratio"):
        if getattr(oq, option, None):
            raise lognormal_only(option)


def check_site_model(gsims: Collection[Any], oq: Any) -> None:
    """The engine's own answer to a missing column is a bare KeyError, or a blank."""
    needed = {
        column: (plugin.name, ways)
        for gsim in gsims
        for plugin in plugins_in(gsim)
        for column, ways in plugin.site_columns.items()
    }
    if not needed or oq.hazard_calculation_id or {"gmfs", "hazard_curves"} & set(oq.inputs):
        return
    files = oq.inputs.get("site_model", [])
    has_sites = oq.sites or oq.region or {"sites", "exposure"} & set(oq.inputs)
    for column, (name, ways) in needed.items():
        if not files and has_sites:
            raise InputError(f"{name} needs {column} and the job has no site model: {ways}")
        for path in map(Path, files):
            if path.suffix.lower() == ".csv" and path.is_file():
                with path.open(encoding="utf-8-sig", errors="replace") as file:
                    header = next((line for line in file if not line.startswith("#")), "")
                if column not in (cell.strip(' "\r\n') for cell in header.split(",")):
                    raise InputError(f"{name} needs {column}, which {path} lacks: {ways}")
