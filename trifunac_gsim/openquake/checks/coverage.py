"""Each branch gives each IMT, or has a weight of 0 for it that the whole job honours."""

from collections.abc import Collection, Sequence

from ...model.errors import InputError
from ...runtime.engine_types import GMPE, IMT, OqParam
from ..gsim.available_imts import can_be_asked, check_gives, imt_to_ask, is_skipped
from ..gsim.branches import (
    has_zero_weight,
    name_of_branch,
    plugin_of,
    uses_our_classes,
    weights_of,
)
from ..gsim.imts import as_acceleration, is_velocity, name_of
from ..jobs import attached
from ..jobs.attached import warn_once
from ..jobs.features import Feature, is_library_call
from ..support import ABOVE_ZERO, NO, OPTIONS, WARNING, YES


def check_imts_are_given(
    gsims: Collection[GMPE], imts: Sequence[IMT], features: Sequence[Feature], oq: OqParam
) -> None:
    """Refuse a branch that lacks an IMT, unless its weight of 0 keeps it out of every result."""
    for imt in imts:
        statuses = [each.support.imt_weights for each in _features_that_read(imt, features, oq)]
        honours_imt_weights = not _is_sampled(oq) and all(each is YES for each in statuses)
        for gsim in gsims:
            # In a script, what a model lacks fails when it is computed, as for a built-in GSIM.
            # Only another GSIM's velocity would be answered wrongly.
            if is_library_call(oq) and (plugin_of(gsim) or not is_velocity(imt)):
                continue
            # A plain weight of 0 holds in every mean, though not in a quantile.
            is_in_no_result = weights_of(gsim).get("weight") == 0 and ABOVE_ZERO not in statuses
            if is_skipped(gsim, imt) and (honours_imt_weights or is_in_no_result):
                warn_once(
                    oq,
                    f"{name_of_branch(gsim)} does not give {imt.string} and has weight 0 for it: "
                    "that branch's own results are 0 there",
                )
                continue
            try:
                check_gives(gsim, imt)
            except InputError as error:
                advice = _advice(
                    gsim, imt, zero_weight_would_do=honours_imt_weights and len(gsims) > 1
                )
                raise InputError(str(error), advice) from None
            imt_to_ask(gsim, imt)  # refuses a wrapper that cannot take this IMT


def _is_sampled(oq: OqParam) -> bool:
    """With sampling the engine drops the weights by IMT, and says so."""
    return bool(getattr(oq, "number_of_logic_tree_samples", 0))


def _features_that_read(imt: IMT, features: Sequence[Feature], oq: OqParam) -> list[Feature]:
    """The calculators of risk and damage read only the IMTs that their functions name."""
    if getattr(oq, "job_type", "") == "risk" and imt.string not in oq.risk_imtls:
        return [each for each in features if not each.name.startswith("calculation_mode")]
    return list(features)


def _advice(gsim: GMPE, imt: IMT, zero_weight_would_do: bool) -> str:
    """What to do about a branch that lacks this IMT."""
    if is_velocity(imt) and can_be_asked(gsim, as_acceleration(imt)):
        first = "ask for SA(T) (with trifunac uhs, --kind SA)"
    elif name_of(imt) == "AvgSA":
        first = (
            "put the class inside GenericGmpeAvgSA or GmpeIndirectAvgSA, which average its SA(T)"
        )
    else:
        first = "remove that IMT"
    ways = [first, f"compute {imt.string} in a job of its own, with branches that give it"]
    if zero_weight_would_do:
        ways.append(
            f'give this branch <uncertaintyWeight imt="{imt.string}">0</uncertaintyWeight> '
            "and the others weights for that IMT that add up to 1"
        )
    return ", or ".join(ways)


def check_imt_weights(
    gsims: Collection[GMPE], imts: Sequence[IMT], features: Sequence[Feature], oq: OqParam
) -> None:
    """Refuse, or warn of, a feature that would not follow the logic tree's weights by IMT."""
    if _is_sampled(oq):
        return
    for imt in imts:
        _check_weights_for(imt.string, gsims, _features_that_read(imt, features, oq), oq)


def _check_weights_for(
    imt: str, gsims: Collection[GMPE], features: Sequence[Feature], oq: OqParam
) -> None:
    all_weights = [each for gsim in gsims for each in attached.COLLAPSED_WEIGHTS.get(gsim) or ()]
    if all_weights:  # this set was collapsed, which has lost its weights by IMT already
        features = [Feature("collapse_gsim_logic_tree", OPTIONS["collapse_gsim_logic_tree"])]
    else:
        all_weights = [weights_of(gsim) for gsim in gsims]
    unlike_plain = [
        each[imt] for each in all_weights if imt in each and each[imt] != each["weight"]
    ]
    if not unlike_plain or not features:
        return
    if all(has_zero_weight(gsim, imt) for gsim in gsims):
        raise InputError(
            f"every branch of one region type has weight 0 for {imt}, so the engine would give "
            "no hazard for it: remove that IMT, or add a branch that gives it"
        )
    # A region type without our classes gets what the engine always gives, so it is only warned.
    is_our_concern = uses_our_classes(*gsims) or is_velocity(imt)
    for feature in features:
        status = feature.support.imt_weights
        is_wrong = status is NO or (status is ABOVE_ZERO and 0 in unlike_plain)
        if is_wrong and is_our_concern:
            fault = "would ignore the" if status is NO else "would count as a result the 0 in the"
            raise InputError(
                f"{feature.name} {fault} logic tree's weights for {imt}: compute {imt} in a job "
                "of its own, whose tree has those weights as its plain ones and leaves out any "
                "branch of weight 0"
            )
        if is_wrong:
            warn_once(oq, f"{feature.name} does not follow the logic tree's weights for {imt}")
        elif status is WARNING:
            warn_once(
                oq,
                f"{feature.name} ignores the logic tree's weights for {imt}: the results of "
                "each branch are right, but averages take the plain weights",
            )
