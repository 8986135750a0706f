"""Refuse, before it starts, a job that would fail obscurely or give a wrong number quietly."""

from collections.abc import Collection, Iterable
from typing import Any

from openquake.hazardlib.imt import from_string

from ..table_paths import stored_tables
from .coverage import check_coverage
from .features import features_of
from .job_options import check_options
from .wrappers import check_wrappers


def check_branches(gsims: Collection[Any], imt_names: Iterable[str], oq: Any) -> None:
    """Check the branches of one tectonic region type against the job.

    `oq` is the job's parameters, or the few that a library call gave to a ContextMaker.
    """
    imts = [from_string(name) for name in imt_names]
    features = features_of(oq)
    check_coverage(gsims, imts, features, oq)
    for gsim in gsims:
        check_wrappers(gsim, features)
    check_options(gsims, imts, features, oq)
    stored_tables(gsims)
