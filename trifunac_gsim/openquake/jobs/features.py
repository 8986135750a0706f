"""What a job computes, and the calculator, post-processor and options that it uses for that."""

from typing import NamedTuple

import numpy as np

from ...runtime.engine_types import OqParam
from .. import support
from ..support import YES, Support
from . import attached
from .stored_calculations import parameters_of_parent

_BY_KERNEL = "amplification_method = kernel"


class Feature(NamedTuple):
    """A calculator, a post-processor or an option, with its entry in `support.py`."""

    name: str  # as the user wrote it
    support: Support
    needs_moments: bool = False  # it takes means and sigmas from a GSIM, and not probabilities


def features_of(oq: OqParam) -> list[Feature]:
    """Those that may assume g, a normal distribution, or one weight for each branch."""
    found = []
    if mode := getattr(oq, "calculation_mode", None):
        entry = support.CALCULATORS.get(mode, support.UNLISTED)
        if mode == "disaggregation" and _disaggregates_one_path(oq):  # so no weights are used
            entry = entry._replace(imt_weights=YES)
        needs_moments = mode not in support.CURVE_CALCULATORS
        found.append(Feature(f"calculation_mode = {mode}", entry, needs_moments))
    if function := getattr(oq, "postproc_func", ""):
        module = function.split(".")[0]
        entry = support.POSTPROCESSORS.get(module, support.UNLISTED)
        found.append(Feature(f"postproc_func = {function}", entry, needs_moments=module != "dummy"))
    for option, entry in support.OPTIONS.items():
        if _is_set(oq, option):
            found.append(Feature(option, entry, needs_moments=option == _BY_KERNEL))
    return found


def _disaggregates_one_path(oq: OqParam) -> bool:
    if chosen := getattr(oq, "rlz_index", None):
        return len(chosen) == 1
    return getattr(oq, "num_rlzs_disagg", 0) == 1


def _is_set(oq: OqParam, option: str) -> bool:
    """Whether the job uses this entry of `support.OPTIONS`."""
    if option == _BY_KERNEL:  # `af` holds the amplification functions, once they are read
        by_kernel = getattr(oq, "amplification_method", "") == "kernel"
        return bool(getattr(oq, "af", None)) or (by_kernel and _is_set(oq, "amplification_csv"))
    if option == "collapse_gsim_logic_tree":  # `checks/coverage.py` judges it for each set
        return False
    if option == "hazard_curves_from_gmfs" and not makes_fields(oq):
        return False
    stem, _, suffix = option.rpartition("_")
    if suffix in ("csv", "file"):
        return stem in getattr(oq, "inputs", ())
    return bool(option_value(oq, option))


def option_value(oq: OqParam, name: str) -> object:
    """Under its old name or its new one. None if this engine has no such option."""
    value = getattr(oq, name, None)
    if name in support.RENAMED_OPTIONS:
        return getattr(oq, support.RENAMED_OPTIONS[name], None) or value
    return value.tolist() if isinstance(value, np.ndarray) else value  # risk makes poes an array


def is_library_call(oq: OqParam) -> bool:
    """Whether these are only the few parameters that a script gave to a ContextMaker."""
    return not hasattr(oq, "validate")


def samples_events(oq: OqParam) -> bool:
    return getattr(oq, "calculation_mode", "").startswith(("event_based", "ebrisk"))


def makes_fields(oq: OqParam) -> bool:
    """Whether its hazard is ground-motion fields, and not curves."""
    return samples_events(oq) or getattr(oq, "calculation_mode", "").startswith("scenario")


def has_written_ruptures(oq: OqParam) -> bool:
    """Whether the user gives the ruptures themselves, and not sources."""
    return "rupture_model" in getattr(oq, "inputs", ()) or bool(getattr(oq, "rupture_dict", None))


def reaches_ground_motion(oq: OqParam) -> bool:
    """False for a job that stops after its sources or its ruptures."""
    if oq.calculation_mode in ("event_based", "scenario"):
        return bool(oq.ground_motion_fields or oq.hazard_curves_from_gmfs)
    return oq.calculation_mode != "preclassical"


def reads_hazard_from_files(oq: OqParam) -> bool:
    """Such a job is given its fields or curves, and asks no GSIM."""
    return bool({"gmfs", "hazard_curves", "multi_peril"} & set(oq.inputs) or oq.shakemap_uri)


def evaluates_gsims(oq: OqParam) -> bool:
    """Whether the job computes any ground motion. If not, our classes cannot be wrong in it."""
    if is_library_call(oq):
        return True
    answer = attached.EVALUATES_GSIMS.get(oq)
    if answer is None:  # it is kept, because finding it out may open the parent calculation
        is_risk_child = oq.hazard_calculation_id and oq.job_type == "risk"
        parent = parameters_of_parent(oq) if is_risk_child else None
        takes_parents_motion = parent is not None and reaches_ground_motion(parent)
        answer = reaches_ground_motion(oq) and not (
            reads_hazard_from_files(oq) or takes_parents_motion
        )
        attached.EVALUATES_GSIMS.set(oq, answer)
    return answer
