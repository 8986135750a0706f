"""What the engine makes of a job without computing, and the check that a copy is the same job.

Nothing here loads our classes, so a stock engine can read a job too.
"""

import hashlib
import os
import textwrap
from collections.abc import Callable, Collection, Iterable, Mapping
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..model.errors import JobError
from ..model.units import Rows, column_names
from .engine_types import JobParameters, OqParam
from .private_engine import read_inputs

Facts = dict[str, object]  # each under the name by which an error calls it
Columns = Mapping[str, np.ndarray]  # of sites

# A copy has another path, from which the engine takes a mosaic_model. Its sites and its GSIMs are
# compared as such, and not as options or files.
_OPTIONS_THAT_MOVE = {"base_path", "export_dir", "inputs", "mosaic_model", "gsim"}
_FILES_THAT_CHANGE = ("job_ini", "input_zip", "gsim_logic_tree", "site_model")


class Source(NamedTuple):
    """One source, after the logic tree has been applied to it."""

    name: str
    region_type: str
    code: bytes  # the engine's letter for its kind
    mags: tuple[float, ...]


class JobAsRead(NamedTuple):
    """All of a job but its GSIMs."""

    options: Facts
    files: Facts  # the digests of those that a copy leaves as they are
    sites: Columns
    sources: list[Source]


def read_job(
    parameters: JobParameters, prepare: Callable[[OqParam], None] = lambda oq: None
) -> JobAsRead:
    """Call it in the private process. `prepare` sees the options once they have been noted."""
    from openquake.hazardlib.valid import Param  # the process that compares needs no engine

    options: Facts = {}

    def note_options(oq: OqParam) -> None:
        declared = (name for name, each in vars(type(oq)).items() if isinstance(each, Param))
        names = {*declared, "hazard_imtls"}.intersection(vars(oq)) - _OPTIONS_THAT_MOVE
        options.update({name: repr(getattr(oq, name)) for name in sorted(names)})
        # A pool takes longer to start than most jobs take to read.
        oq.concurrent_tasks, os.environ["OQ_DISTRIBUTE"] = 0, "no"
        if oq.calculation_mode == "disaggregation":  # which begins with a classical calculation
            oq.calculation_mode = "classical"
        prepare(oq)

    calculator = read_inputs(parameters, note_options)
    files: Facts = {
        f"the digest of the {kind} file": _digests(paths)
        for kind, paths in calculator.oqparam.inputs.items()
        if kind not in _FILES_THAT_CHANGE
    }
    sources = []
    if hasattr(calculator, "csm"):
        found = calculator.csm.full_lt.source_model_lt.info
        files["the digest of the source models"] = sorted(_digests(found.smpaths + found.h5paths))
        sources = [
            Source(each.source_id, group.trt, each.code, tuple(map(float, each.get_mags())))
            for group in calculator.csm.src_groups
            for each in group
        ]
    sites = {} if calculator.sitecol is None else columns_of(calculator.sitecol.array)
    return JobAsRead(options, files, sites, sorted(sources))


def columns_of(sites: Rows) -> Columns:
    return {name: sites[name] for name in column_names(sites)}


def digest_of(path: str | Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:12]


def _digests(paths: str | Iterable[str] | Mapping[str, str]) -> list[str]:
    """The engine has an input as one path, as several, or as a path for each of some names."""
    if isinstance(paths, str):
        return [digest_of(paths)]
    several = paths.values() if isinstance(paths, Mapping) else paths
    return [digest for each in several for digest in _digests(each)]


def check_same_job(job: JobAsRead, copy: JobAsRead, unused_columns: Collection[str] = ()) -> None:
    """The copy's sites may lack the `unused_columns`."""
    lacking = set(unused_columns) - copy.sites.keys()
    check_same_sites({name: x for name, x in job.sites.items() if name not in lacking}, copy.sites)
    check_same(job.options | job.files, copy.options | copy.files)
    for source, copied in zip_longest(job.sources, copy.sources, fillvalue="not given"):
        if source != copied:
            raise _another_job("a source", source, copied)


def check_same_sites(sites: Columns, copied: Columns) -> None:
    """The copy may have further parameters, which no model reads."""
    for name, values in sites.items():
        if name not in copied:
            raise _another_job(f"the site parameter {name}", "given", "not given")
        if len(values) != len(copied[name]):
            raise _another_job("the number of sites", len(values), len(copied[name]))
        are_both_nan = (values != values) & (copied[name] != copied[name])
        differs = (values != copied[name]) & ~are_both_nan
        if differs.any():
            site = differs.argmax()
            raise _another_job(f"{name} at site {site}", values[site], copied[name][site])


def check_same(facts: Facts, copied: Facts) -> None:
    for name in facts | copied:
        if facts.get(name) != copied.get(name):
            raise _another_job(name, facts.get(name, "not given"), copied.get(name, "not given"))


def _another_job(name: str, value: object, copied: object) -> JobError:
    value, copied = (textwrap.shorten(str(each), 300) for each in (value, copied))
    return JobError(
        f"the engine reads our copy as another job, since {name} is {value} in your job and "
        f"{copied} in the copy",
        "this is a fault of trifunac-gsim, and oq run on your own job is not affected",
    )
