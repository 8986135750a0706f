"""What a job's files say that the engine drops, or confuses, before any GSIM sees it."""

import re
from collections.abc import Collection, Iterable, Mapping

from ...model.errors import InputError
from ...runtime.engine_types import GMPE, OqParam
from ..gsim.branches import (
    name_of_branch,
    plugins_in,
    site_columns,
    uses_our_classes,
    with_inner_gsims,
)
from ..gsim.sites import ADVICE_ON_COLUMN

_DAMPED_IMT = re.compile(r"\bSA\(\s*[\d.]+\s*,\s*(\d*\.?\d+)\.?\s*\)")  # as in SA(1.0, 2)


def written_dampings(texts: Iterable[str]) -> dict[str, float]:
    """Each IMT written as SA(period, damping), with that damping."""
    return {match[0]: float(match[1]) for text in texts for match in _DAMPED_IMT.finditer(text)}


def check_dampings(gsims: Collection[GMPE], written: Mapping[str, float]) -> None:
    """Every branch must have the damping that was written in an IMT. Other GSIMs have 5%."""
    for imt, damping in written.items():
        for gsim in gsims:
            dampings = {plugin.damping for plugin in plugins_in(gsim)} or {5}
            if dampings != {damping}:
                raise InputError(
                    f"the engine drops the damping from {imt}, and {name_of_branch(gsim)} would "
                    f"answer with another: write {imt.split(',')[0]}), and use only "
                    f"TrifunacAnderson1978 classes with damping = {damping:g}"
                )


def check_has_site_model(gsims: Collection[GMPE], oq: OqParam) -> None:
    """The engine leaves one of our columns blank if it has nowhere to read it."""
    if oq.hazard_calculation_id or {"gmfs", "hazard_curves"} & set(oq.inputs):
        return
    has_sites = oq.sites or oq.region or "exposure" in oq.inputs
    columns = site_columns(gsims)
    if columns and has_sites and not oq.inputs.get("site_model"):
        column, name = next(iter(columns.items()))
        raise InputError(
            f"{name} needs {column} and the job has no site model: {ADVICE_ON_COLUMN[column]}"
        )


def other_site_class_readers(gsim: GMPE) -> list[str]:
    """The models in a branch, not ours, that read the siteclass column."""
    return [
        type(each).__name__
        for each in with_inner_gsims(gsim)
        if "siteclass" in each.REQUIRES_SITES_PARAMETERS and not uses_our_classes(each)
    ]


def shared_site_class_error(other_model: str) -> InputError:
    return InputError(
        f"{other_model} reads classes of its own from the siteclass column, where the "
        f"TrifunacAnderson1978 classes read 0, 1 or 2: put the classes of {other_model} in that "
        'column, and give the TrifunacAnderson1978 classes site_class = 0, 1, 2 or "vs30"'
    )
