"""Which traits a job or a library call has. They decide the patches and cases that it needs."""

from collections.abc import Collection, Iterable
from pathlib import Path

from ...runtime.engine_types import GMPE, OqParam
from ...runtime.traits import NO_TRAITS, Trait
from ..gsim.branches import (
    all_wrappings,
    has_any_zero_weight,
    plugins_in,
    site_columns,
    uses_rayleigh,
    weights_of,
)
from ..gsim.imts import is_velocity
from .earthquakes import MULTI_FAULT_CODE, reads_distance_to_hypocentre
from .features import has_written_ruptures, makes_fields, option_value, samples_events
from .stored_calculations import opened_parent

_MULTI_FAULT_TAG = "multiFaultSource"
# Without its first and last byte, the tag in UTF-16 is the same in either order of bytes.
_TAG_AS_BYTES = _MULTI_FAULT_TAG.encode("ascii"), _MULTI_FAULT_TAG.encode("utf-16-le")[1:-1]


def traits_of(gsims: Collection[GMPE], imts: Iterable[str], oq: OqParam) -> Trait:
    """All but MULTI_FAULT, which is slower to find: see `source_traits`."""
    plugins = plugins_in(*gsims)
    is_present = {
        Trait.VELOCITY: any(map(is_velocity, imts)),
        Trait.RAYLEIGH: uses_rayleigh(*gsims),
        Trait.IPE: any(plugin.ipe for plugin in plugins),
        Trait.WRAPPERS: any(map(all_wrappings, gsims)),
        Trait.IMT_WEIGHTS: any(len(weights_of(g)) > 1 or has_any_zero_weight(g) for g in gsims),
        Trait.COEFFS_FILE: any(plugin.own_table for plugin in plugins),
        Trait.SITE_COLUMNS: site_columns(gsims).keys() - {"siteclass"},  # the engine has that one
        Trait.CONVERSION: option_value(oq, "horiz_comp_to_geom_mean"),
        Trait.CORRELATION: option_value(oq, "ground_motion_correlation_model"),
        Trait.REBUILT_BRANCHES: any(
            option_value(oq, name) for name in ("with_betw_ratio", "collapse_gsim_logic_tree")
        ),
        Trait.WRITTEN_RUPTURE: has_written_ruptures(oq),
        Trait.SPECTRA: option_value(oq, "poes"),
        Trait.PARENT: option_value(oq, "hazard_calculation_id"),
        Trait.SITE_LABELS: option_value(oq, "site_labels"),
    }
    traits = _calculator_traits(oq)
    for trait in is_present:
        if is_present[trait]:
            traits |= trait
    return traits


def _calculator_traits(oq: OqParam) -> Trait:
    mode = getattr(oq, "calculation_mode", "")
    if not mode:  # nothing tells what a library call is for
        return Trait.CURVES | Trait.DISAGGREGATION | Trait.FIELDS
    traits = Trait.FIELDS if makes_fields(oq) else Trait.CURVES
    if samples_events(oq):
        traits |= Trait.EVENTS
    if mode == "disaggregation" or "disagg" in str(option_value(oq, "postproc_func")):
        traits |= Trait.DISAGGREGATION
    if mode.endswith(("risk", "damage", "bcr")):
        traits |= Trait.RISK
    return traits


def source_traits(gsims: Collection[GMPE], oq: OqParam) -> Trait:
    """MULTI_FAULT, if a GSIM would need `patches/distances.py`.

    We search the job's own files, so that no change in the engine can hide such a source.
    """
    from openquake.commonlib import readinput  # slow, and a library call never needs it

    if not any(map(reads_distance_to_hypocentre, gsims)):
        return NO_TRAITS
    for name in readinput.get_input_files(oq):
        if name.lower().endswith(".xml"):
            content = Path(name).read_bytes()
            if any(tag in content for tag in _TAG_AS_BYTES):
                return Trait.MULTI_FAULT
    with opened_parent(oq) as parent:
        has_sources = parent is not None and "source_info" in parent
        if has_sources and MULTI_FAULT_CODE in parent["source_info"]["code"]:  # type: ignore[index]
            return Trait.MULTI_FAULT
    return NO_TRAITS
