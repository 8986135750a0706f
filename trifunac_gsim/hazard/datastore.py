"""Read the hazard curves of a finished calculation."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..model.errors import InputError
from ..model.units import Array
from .contributions import NoContributions, contributions
from .curves import Curves, Site, rates_from_poes
from .gsim_texts import Summary, summarise
from .job import SINGLE_PRECISION_STEP, STEPS_TO_RESOLVE, refuse_amplification
from .request import KINDS, Answer, Request

_LEAST_RATE = 1e-12  # the engine sets smaller ones to 0


def _open(calculation: int | str | Path) -> Any:
    from openquake.commonlib import datastore

    from .. import openquake  # noqa: F401 (adds our IMTs even if the hook is off)

    source = calculation if isinstance(calculation, int) else str(Path(calculation).resolve())
    try:
        return datastore.read(source)
    except Exception as error:  # the engine raises many kinds here
        raise InputError(
            f"cannot open calculation {calculation} ({error}): give a number from "
            "oq engine --lhc, or the path of a calc_*.hdf5 file"
        ) from None


def with_contributions(answer: Answer, calculation: int | str | Path, rates: Array) -> Answer:
    """Add to the mean which earthquakes cause its ordinates, or say why that is not known."""
    from ..openquake.checks.data_range import stored_notes

    mean, *others = answer.curves
    imts = [f"{answer.kind}({period})" for period in mean.periods.tolist()]
    with _open(calculation) as store:
        met = stored_notes(store)
        try:
            mean = replace(mean, contributions=contributions(store, mean, imts, rates))
        except NoContributions as cause:
            note = f"the shares from outside the data were not computed, because {cause}"
            logged = [each for each in (met.outside, met.long_ruptures) if each]
            return answer._replace(range_warnings=logged, notes=[note])
    # The shares go by magnitude and distance, and cannot show a region type.
    logged = [met.outside] if met.is_other_region else []
    return answer._replace(curves=[mean, *others], range_warnings=logged)


def read_calculation(calculation: int | str | Path, request: Request) -> Answer:
    with _open(calculation) as store:
        statistics = list(_statistics(store, request, f"calculation {calculation}"))
        job = store["oqparam"]
        refuse_amplification(job.inputs)
        imts = list(job.imtls)
        kind = _kind(request.kind, imts, calculation)
        chosen = [m for m, imt in enumerate(imts) if imt.startswith(f"{kind}(")]
        trees, sites = _trees(store), store["sitecol"].complete
        whole = summarise(_text(text) for tree in trees for text in tree["uncertainty"])
        found = []
        for statistic, poes, texts in statistics:
            summary = summarise(texts) if texts else whole
            curves = Curves(
                np.array(sites.lons),
                np.array(sites.lats),
                np.array([float(imts[m][len(kind) + 1 : -1]) for m in chosen]),
                [np.array(job.imtls[imts[m]], float) for m in chosen],
                [rates_from_poes(poes[:, m], job.investigation_time) for m in chosen],
                summary.derived,
                summary.distribution,
                describe_sites(sites, summary),
                summary.damping,
                statistic,
                summary.names if texts else "",
                STEPS_TO_RESOLVE * _step(job, store, statistic) / job.investigation_time,
                summary.distance,
            )
            found.append(curves.at_sites(request.sites))
        if request.periods is not None:
            found = [each.at(request.periods) for each in found]
        asked = [f"{kind}({period})" for period in found[0].periods.tolist()]
        about = store.hdf5.attrs
        versions = str(about.get("engine_version", "")), str(about.get("checksum32", ""))
        return Answer(kind, found, *versions, list(_warnings(job, trees, asked)))


def _text(value: Any) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


def _kind(wanted: str | None, imts: list[str], calculation: object) -> str:
    kinds = [kind for kind in KINDS if any(imt.startswith(f"{kind}(") for imt in imts)]
    kind = wanted or next(iter(kinds), "SA")
    if kind not in kinds:
        raise InputError(
            f"calculation {calculation} has no {kind}(T), only {', '.join(imts)}: "
            "choose another `kind`, or give the job.ini to compute it"
        )
    return kind


def _trees(store: Any) -> list[Any]:
    """The stored logic trees as plain arrays: the job's, and any for its site labels."""
    from ..openquake.stored_trees import find_trees

    holder, keys = find_trees(store)
    return [holder.getitem(key)[:] for key in keys.values()]


def _statistics(store: Any, request: Request, name: str) -> Iterator[tuple[str, Any, list[str]]]:
    """The name of each, its probabilities by (site, IMT, level), and a single branch's GSIMs."""
    stored = {}
    if "hcurves-stats" in store:
        names = json.loads(store["hcurves-stats"].attrs["json"])["stat"]
        stored = {each: index for index, each in enumerate(names)}
    branches = store.get("hcurves-rlzs", None)
    for statistic in ("mean", *(f"quantile-{fractile}" for fractile in request.fractiles)):
        if statistic in stored:
            yield statistic, store["hcurves-stats"][:, stored[statistic]], []
        elif branches is not None and branches.shape[1] == 1:
            yield statistic, branches[:, 0], []
        elif statistic == "mean":
            raise InputError(
                f"{name} has no mean hazard curves: give a classical calculation, with mean = true"
            )
        else:
            raise InputError(
                f"{name} has no {statistic}: give the job.ini, or run it with quantiles = "
                + " ".join(map(str, request.fractiles))
            )
    if request.branches is False:
        return
    if branches is None:
        raise InputError(
            f"{name} has no curves of single branches: give the job.ini, or run it with "
            "individual_rlzs = true"
        )
    paths = [tree.get_realizations() for tree in _full_trees(store)]
    for number in branch_numbers(request, len(paths[0])):
        gsims = (gsim for each in paths for gsim in each[number].gsim_rlz.value)
        texts = [str(gsim) for gsim in gsims if not isinstance(gsim, str)]
        yield f"rlz-{number:03d}", branches[:, number], texts


def _full_trees(store: Any) -> list[Any]:
    """One number stands for a branch of the tree of each site label."""
    from openquake.hazardlib import contexts

    from ..openquake.stored_trees import find_trees

    holder, _ = find_trees(store)
    if getattr(holder["oqparam"], "site_labels", None):
        return list(contexts.read_full_lt_by_label(holder).values())
    return [holder["full_lt"]]


def branch_numbers(request: Request, count: int) -> list[int]:
    if isinstance(request.branches, bool):
        return list(range(count * request.branches))
    if max(request.branches) >= count:
        raise InputError(
            f"there is no branch {max(request.branches)}: give `branches` numbers from 0 to "
            f"{count - 1}, or all"
        )
    return list(request.branches)


def describe_sites(sites: Any, summary: Summary | None = None) -> list[Site]:
    columns = sites.array.dtype.names
    described = []
    for index, row in enumerate(sites.array):
        components = set(summary.components if summary else ())
        if "site" in components:
            own = "vertical" if row["component"] == b"V" else "horizontal"
            components = components - {"site"} | {own}
        name = _text(row["custom_site_id"]) if "custom_site_id" in columns else ""
        described.append(Site(index, name, " and ".join(sorted(components))))
    return described


def _step(job: Any, store: Any, statistic: str) -> float:
    """The least probability that the curves can tell from 0."""
    if job.calculation_mode.startswith(("event_based", "ebrisk")):
        heaviest = store["weights"][:].max() if statistic == "mean" else 1
        return float(heaviest / job.ses_per_logic_tree_path)
    return SINGLE_PRECISION_STEP if job.fastmean else _LEAST_RATE


def _warnings(job: Any, trees: list[Any], imts: list[str]) -> Iterator[str]:
    if job.calculation_mode.startswith(("event_based", "ebrisk")):
        yield "the curves are counted from sampled events, and the status ignores sampling error"
    weighted = sorted(
        {
            name
            for tree in trees
            for name in tree.dtype.names[3:]
            if "(" in name and (tree[name] != tree["weight"]).any()
        }
    )
    plain = [imt for imt in imts if imt not in weighted]
    if weighted and plain and not job.number_of_logic_tree_samples:
        yield (
            f"the logic tree has weights of its own for {', '.join(weighted)}, but "
            f"{', '.join(plain)} took the plain weights: for one set of weights throughout, ask "
            "only for periods that the tree lists, or list them all"
        )
