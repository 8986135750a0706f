"""The parts of reading a copy back that need our classes. The rest is in `runtime/job_as_read`."""

import json
import logging

from ...openquake.gsim.branches import modifier_orders, table_of
from ...openquake.jobs import attached
from ...runtime.engine_types import JobParameters
from ...runtime.job_as_read import Facts, JobAsRead, check_same, digest_of, read_job
from ...runtime.traits import NO_TRAITS
from ..request import Overrides
from .editing import set_arguments
from .reading import Job


def read_quietly(parameters: JobParameters) -> JobAsRead:
    """The warnings and the known-answer cases are for whoever comes to run the job."""
    logging.disable(logging.WARNING)
    try:
        return read_job(parameters, lambda oq: attached.CHECKED_TRAITS.set(oq, ~NO_TRAITS))
    finally:
        logging.disable(logging.NOTSET)


def check_same_tree(job: Job, copy: Job, overrides: Overrides) -> None:
    """The copy has the overrides, and a table of `export` stands for the branch that it records."""
    check_same(_tree_of(job, overrides), _tree_of(copy, {}))


def _tree_of(job: Job, overrides: Overrides) -> Facts:
    """Branches that are the same count as one, with the sum of their weights."""
    imts = sorted({imt for branch in job.branches for imt in branch.weights})
    merged: dict[tuple[object, ...], dict[str, float]] = {}
    for branch in job.branches:
        is_table = list(branch.names) == ["GMPETable"]
        table = table_of((is_table and branch.models[0].exported_from) or branch.text)
        modifiers = str(modifier_orders(table))
        set_arguments(table, overrides)
        for arguments, name, path in list(job.file_arguments(table)):
            arguments[name] = digest_of(path)
        model = json.dumps(table, sort_keys=True, default=str)
        weights = merged.setdefault((branch.ilabel, branch.region_type, modifiers, model), {})
        for imt in imts:
            weights[imt] = weights.get(imt, 0) + branch.weights.get(imt, branch.weights["weight"])
    facts: Facts = {}
    for number, (settings, weights) in enumerate(merged.items(), 1):
        names = ("the site label", "the region type", "the order of the modifiers", "the model")
        facts |= {f"{name} of branch {number}": x for name, x in zip(names, settings, strict=True)}
        facts[f"the weight of branch {number}"] = {imt: round(x, 9) for imt, x in weights.items()}
    return facts
