"""Refuse, before it starts, a job that would fail obscurely or give a wrong number quietly.

The patches call these checks, each at the first moment when the engine knows enough for it.
"""

from collections.abc import Collection, Iterable

from openquake.hazardlib.imt import from_string

from ...runtime.engine_types import GMPE, OqParam
from ..gsim.table_paths import tables_by_name
from ..jobs import attached
from ..jobs.features import evaluates_gsims, features_of
from .coverage import check_imt_weights, check_imts_are_given
from .job_options import check_options
from .wrappers import check_wrappers
from .written_inputs import check_dampings


def check_branches(gsims: Collection[GMPE], imt_names: Iterable[str], oq: OqParam) -> None:
    """Check the branches of one tectonic region type against the job."""
    imts = [from_string(name) for name in imt_names]
    features = features_of(oq)
    tables_by_name(gsims)  # refuses two different tables of one name
    is_evaluated = evaluates_gsims(oq)
    # A risk job relies on what its parent's results mean, and a child on its parent's tree.
    if is_evaluated or oq.job_type == "risk" or oq.calculation_mode == "preclassical":
        check_dampings(gsims, attached.WRITTEN_DAMPINGS.get(oq) or {})
        check_imt_weights(gsims, imts, features, oq)
    if is_evaluated:
        check_imts_are_given(gsims, imts, features, oq)
        for gsim in gsims:
            check_wrappers(gsim, features)
        check_options(gsims, imts, features, oq)
