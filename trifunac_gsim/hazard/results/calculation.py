"""What a finished calculation is, and its hazard curves. All of it is read from the calculation."""

import json
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from openquake import hazardlib
from openquake.commonlib import datastore
from openquake.hazardlib import contexts
from openquake.hazardlib.imt import from_string

from ...model.errors import InputError, Note, UsageWarning
from ...model.units import PEAK_UNITS, Array, Rows, column_names
from ...openquake.jobs.features import samples_events
from ...openquake.jobs.stored_calculations import (
    attributes_of,
    find_stored_trees,
    first_holder_of,
    names_files_outside_its_folder,
)
from ...runtime.engine_types import FullLogicTree, SourceGroup
from ...runtime.installation import is_engine
from ..branch import Branch, Model, is_sa_pseudo, models_of, periods_not_exported
from ..job.reading import Job, describe, refuse_amplification, refuse_ratios, site_terms
from ..levels import SINGLE_PRECISION_STEP, STEPS_TO_RESOLVE
from ..request import KINDS, Request, imt_name
from .curves import Curves, Site
from .study import TextTable

_SATURATED_POE = 1 - 1e-5  # nearer to 1, single precision no longer tells the rate
_LEAST_RATE = 1e-12  # the engine sets smaller ones to 0
_WIDEST_TRUNCATION = 6  # in sigmas; with a wider one, a curve falls under that rate before it ends
_HOW_TO_GET = {
    "PGA": "PGA: ask for the `kind` PGA, or put 0 among the `periods` of SA",
    "PGV": "PGV: ask for the `kind` PGV",
}

# Those of job.ini that change a hazard curve.
_PARAMETERS = """
    calculation_mode investigation_time truncation_level maximum_distance
    minimum_distance minimum_magnitude rupture_mesh_spacing complex_fault_mesh_spacing
    width_of_mfd_bin area_source_discretization pointsource_distance ps_grid_spacing
    number_of_logic_tree_samples reference_vs30_value reference_vs30_type
    reference_depth_to_1pt0km_per_sec reference_depth_to_2pt5km_per_sec horiz_comp_to_geom_mean
    collapse_gsim_logic_tree use_rates discard_trts
""".split()  # noqa: SIM905


class _Statistic(NamedTuple):
    """The mean, a fractile, or a single path through the logic tree."""

    name: str
    poes: Array  # by (site, IMT, level)
    path: Sequence[Branch] = ()  # of a single path


class Calculation:
    """Use it in a `with`. If its `job` is at hand, branches and files have the user's own names."""

    def __init__(self, number_or_file: int | str | Path, job: Job | None = None) -> None:
        self.name, self.job = f"calculation {number_or_file}", job
        is_number = isinstance(number_or_file, int)
        try:
            self.dstore = datastore.read(
                number_or_file if is_number else str(Path(str(number_or_file)).resolve())
            )
            self.oq = self.dstore["oqparam"]
        except Exception as error:  # the engine raises many kinds here
            raise InputError(
                f"cannot open {self.name} ({error}): give a number from oq engine --lhc, or the "
                "path of a calc_*.hdf5 file"
            ) from None
        self._holder, keys = find_stored_trees(self.dstore)
        # The tree of the job and that of each site label, by the engine's names of the branches.
        self.trees = [self._stored_tree(key) for key in keys.values()]
        self.branches = [branch for tree in self.trees for branch in tree.values()]
        self.models = models_of(branch for branch in self.branches if branch.counts)

    def __enter__(self) -> "Calculation":
        return self

    def __exit__(self, *error: object) -> None:
        self.dstore.close()

    def _stored_tree(self, key: str) -> dict[str, Branch]:
        stored = self._holder.getitem(key)

        def read_file(name: str) -> bytes | None:
            """The engine stores each file as an attribute, whose name is "argument:path"."""
            found = (x for x in stored.attrs if Path(x.partition(":")[2]).name == Path(name).name)
            return next((np.asarray(stored.attrs[each]).tobytes() for each in found), None)

        tree = {}
        for row in stored[:]:
            region_type, name, text = map(stored_text, row.tolist()[:3])
            weights = {column: float(row[column]) for column in row.dtype.names[3:]}
            tree[name] = describe(text, region_type, name, weights, read_file)
        return tree

    def kind_and_imts(self, request: Request) -> tuple[str, dict[str, float]]:
        """The kind, and the period of each of its IMTs."""
        imts = list(self.oq.imtls)
        kinds = [kind for kind in KINDS if any(imt.startswith(f"{kind}(") for imt in imts)]
        kind = request.kind or next(iter(kinds), "SA")
        if kind == "PSV" and "SA" in kinds and "PSV" not in kinds and is_sa_pseudo(self.models):
            kind = "SA"
        periods = {imt: from_string(imt).period for imt in imts if imt.startswith(f"{kind}(")}
        wants_peak = self.job or kind in PEAK_UNITS or np.any(request.periods == 0)
        if wants_peak and imt_name(kind, 0) in imts:
            periods = {imt_name(kind, 0): 0.0} | periods
        if not periods:
            missing = kind if kind in PEAK_UNITS else f"{kind}(T)"
            hints = "".join(f". It has {_HOW_TO_GET[each]}" for each in PEAK_UNITS if each in imts)
            raise InputError(
                f"{self.name} has no {missing}, only {', '.join(imts)}: choose another `kind`, or "
                f"give the job.ini to compute it{hints}"
            )
        return kind, periods

    def curves(self, request: Request) -> list[Curves]:
        """The mean first, then the fractiles, then the single paths."""
        statistics = list(self._statistics(request))
        refuse_amplification(self.oq.inputs)
        refuse_ratios(branch for branch in self.branches if branch.counts)
        _, period_of = self.kind_and_imts(request)
        imts, years, users_id = list(self.oq.imtls), self.oq.investigation_time, self._users_ids()
        sites, found = self.dstore["sitecol"].complete.array, []
        asked = [x for x in period_of if request.periods is None or period_of[x] in request.periods]
        truncation = np.inf if self.oq.truncation_level is None else self.oq.truncation_level
        for name, poes, path in statistics:
            branches = path or (branch for branch in self.branches if branch.counts)
            models = models_of(branch.for_imts(asked) for branch in branches)
            least = self._least_probability(name)
            curves = Curves(
                sites=describe_sites(sites, models),
                periods=np.array(list(period_of.values())),
                levels=[np.array(self.oq.imtls[imt], float) for imt in period_of],
                rates=[_rates_from_poes(poes[:, imts.index(imt)], years) for imt in period_of],
                return_periods=request.return_periods,
                models=models,
                statistic=name,
                branch=", ".join(dict.fromkeys(x for branch in path for x in branch.names)),
                branch_id=", ".join(filter(None, (users_id.get(x.branch_id) for x in path))),
                least_rate=STEPS_TO_RESOLVE * least / years,
                is_truncated=least == _LEAST_RATE and truncation <= _WIDEST_TRUNCATION,
            ).at_sites(request.sites)
            found.append(curves if request.periods is None else curves.at(request.periods))
        return found

    def _users_ids(self) -> dict[str, str]:
        """The user's name for each of the engine's, if the stored tree has the job's branches."""
        written = self.job.branches if self.job and len(self.trees) == 1 else []
        ids: dict[str, str] = {}
        for region_type in {each.region_type for each in written}:
            stored, users = (
                [each.branch_id for each in branches if each.region_type == region_type]
                for branches in (self.branches, written)
            )
            if len(stored) == len(users):
                ids |= dict(zip(stored, users, strict=True))
        return ids

    def _statistics(self, request: Request) -> Iterator[_Statistic]:
        dstore, stored = self.dstore, []
        if "hcurves-stats" in dstore:
            stored = json.loads(dstore["hcurves-stats"].attrs["json"])["stat"]
        by_path = dstore.get("hcurves-rlzs", None)
        for statistic in ("mean", *(f"quantile-{fractile}" for fractile in request.fractiles)):
            if statistic in stored:
                yield _Statistic(statistic, dstore["hcurves-stats"][:, stored.index(statistic)])
            elif by_path is not None and by_path.shape[1] == 1:  # every statistic is that one path
                yield _Statistic(statistic, by_path[:, 0])
            elif statistic == "mean":
                raise InputError(
                    f"{self.name} has no mean hazard curves: give a classical calculation, with "
                    "mean = true"
                )
            else:
                raise InputError(
                    f"{self.name} has no {statistic}: give the job.ini, or run it with quantiles = "
                    + " ".join(map(str, request.fractiles))
                )
        if request.branches is False:
            return
        if by_path is None:
            raise InputError(
                f"{self.name} has no curves of single branches: give the job.ini, or run it with "
                "individual_rlzs = true"
            )
        # One number stands for a path through the tree of each site label.
        paths_by_label = [tree.get_realizations() for tree in self.full_trees()]
        for number in request.branch_numbers(len(paths_by_label[0])):
            path = [
                tree[name]
                for tree, paths in zip(self.trees, paths_by_label, strict=True)
                for name in paths[number].gsim_rlz.lt_path
                if name in tree  # a region type without sources has none
            ]
            yield _Statistic(f"rlz-{number:03d}", by_path[:, number], path)

    def full_trees(self) -> list[FullLogicTree]:
        """The engine's own objects, with that of each site label at the label's number."""
        if getattr(self._holder["oqparam"], "site_labels", None):
            return list(contexts.read_full_lt_by_label(self._holder).values())
        return [self._holder["full_lt"]]

    @cached_property
    def source_groups(self) -> Sequence[SourceGroup]:
        """The sources, as the engine has split them. Empty if it cannot read them."""
        read = getattr(getattr(hazardlib, "source_group", None), "read_csm", None)  # from 3.25
        try:
            holder = first_holder_of("_csm", self.dstore)
            return (read(holder) if read else holder["_csm"]).src_groups
        except Exception:  # of many kinds, as for a calculation of another engine
            return ()

    @property
    def has_few_sites(self) -> bool:
        return len(self.dstore["sitecol"].complete) <= self.oq.max_sites_disagg

    @property
    def keeps_ruptures(self) -> bool:
        """Whether the engine has stored each rupture with its distances to each site."""
        return self.has_few_sites and not samples_events(self.oq)

    @property
    def would_overwrite_files(self) -> bool:
        """As it builds a stored tree, engine 3.23 writes that tree's files back to their paths."""
        return is_engine("3.23") and names_files_outside_its_folder(self.dstore)

    @cached_property
    def region_type_of_group(self) -> dict[int, str]:
        """By the engine's grp_id. Its ContextMakers do not tell, as theirs may be "*"."""
        return {source.grp_id: group.trt for group in self.source_groups for source in group[:1]}

    def ruptures_at(self, sites: Sequence[Site], column: str) -> np.ndarray:
        """One column of the stored ruptures that are in reach of these sites."""
        stored = first_holder_of("rup", self.dstore).getitem("rup")
        return stored[column][:][np.isin(stored["sids"], [site.row for site in sites])]

    def region_types_in_reach(self, sites: Sequence[Site]) -> set[str] | None:
        """Those with a rupture in reach of these sites. None if that is not known."""
        if not (self.keeps_ruptures and self.source_groups):
            return None
        reached = self.ruptures_at(sites, "grp_id")
        return {trt for group, trt in self.region_type_of_group.items() if group in reached}

    def _least_probability(self, statistic: str) -> float:
        """The least that the curves can tell from 0."""
        if samples_events(self.oq):  # it is that of one event
            heaviest = self.dstore["weights"][:].max() if statistic == "mean" else 1
            return float(heaviest / self.oq.ses_per_logic_tree_path)
        return SINGLE_PRECISION_STEP if self.oq.fastmean else _LEAST_RATE

    def notes(self, imts: Sequence[str]) -> Iterator[Note]:
        """What a reader of the curves of these IMTs should know about the job."""
        if samples_events(self.oq):
            yield Note(
                "the curves are counted from sampled events, and the status ignores sampling error",
                UsageWarning,
            )
        if any(model.derived is None for model in self.models):
            yield Note(
                "the calculation does not keep the file of a GMPETable, so its damping and its "
                "component are not known, nor whether it is derived",
                UsageWarning,
            )
        periods = [from_string(imt).period for imt in imts]
        if lacking := periods_not_exported(self.models, periods):
            yield Note(
                f"the tables of this exported job do not hold {lacking[0]:g} s, so the engine has "
                "interpolated, and the values may be far out: export the original job again",
                UsageWarning,
            )
        quantities: dict[str, set[object]] = {}  # the job's own check looks inside each region type
        for branch in (each.for_imts(imts) for each in self.branches if each.counts):
            quantities.setdefault(branch.region_type, set()).update(
                (any(periods) and x.damping, x.component == "vertical")
                for x in branch.models
                if x.damping is not None
            )
        if len({frozenset(each) for each in quantities.values() if each}) > 1:
            unusual = {x.name for x in self.models if x.component == "vertical"}
            unusual |= {x.name for x in self.models if x.damping not in (5, None)}
            yield Note(
                "the region types differ in damping or component, so the hazard adds up different "
                "quantities: give all their branches the same ones. These are vertical, or not at "
                f"5% damping: {', '.join(sorted(unusual))}",
                UsageWarning,
            )
        with_own_weights = sorted(
            {
                imt
                for branch in self.branches
                for imt, weight in branch.weights.items()
                if "(" in imt and weight != branch.weights["weight"]
            }
        )
        with_plain = [imt for imt in imts if imt not in with_own_weights]
        if with_own_weights and with_plain and not self.oq.number_of_logic_tree_samples:
            yield Note(
                f"the logic tree has weights of its own for {', '.join(with_own_weights)}, but "
                f"{', '.join(with_plain)} took the plain weights: for one set of weights "
                "throughout, ask only for periods that the tree lists, or list them all",
                UsageWarning,
            )
        if not PEAK_UNITS.keys() & set(imts):
            for peak in filter(list(self.oq.imtls).__contains__, PEAK_UNITS):
                yield Note(f"the calculation also has {_HOW_TO_GET[peak]}")

    def inputs(self) -> list[TextTable]:
        """The job's own files and branches come first, since the stored ones hold our edits."""
        stored = vars(self.oq)
        values = {name: stored[name] for name in _PARAMETERS if name in stored}
        values["maximum_distance"] = {
            region_type: _reach(reach) for region_type, reach in stored["maximum_distance"].items()
        }
        texts = {name: _by_region_type(value) for name, value in values.items()}
        files = [
            (name, ", ".join(Path(str(each)).name for each in np.ravel(paths)))
            for name, paths in (self.job.written if self.job else stored)["inputs"].items()
        ]
        if not self.job:
            date = str(attributes_of(self.dstore).get("date", "an unknown date"))[:10]
            files.insert(0, ("calculation", f"{Path(self.dstore.filename).name}, of {date}"))
        sources = self._holder.getitem("full_lt/source_model_lt")[:]
        return [
            TextTable("The files that the job file names", ("Input", "File"), files),
            TextTable("The job", ("Parameter", "Value"), list(texts.items())),
            table_of_branches(
                "The logic tree of the ground-motion models", (self.job or self).branches
            ),
            TextTable(
                "The logic tree of the sources",
                ("Branch set", "Branch", "Uncertainty", "Value", "Weight"),
                [[stored_text(cell) for cell in row.tolist()] for row in sources],
            ),
        ]


def table_of_branches(title: str, branches: Sequence[Branch]) -> TextTable:
    rows = [(x.region_type, x.branch_id, _stripped(x.text), _as_lines(x.weights)) for x in branches]
    return TextTable(title, ("Region type", "Branch", "Model", "Weight"), rows)


def describe_sites(sites: Rows, models: Sequence[Model] = ()) -> list[Site]:
    """From the engine's array of sites, with what these models take at each."""
    terms = [site_terms(model, sites) for model in models]
    has_names, described = "custom_site_id" in column_names(sites), []
    for row, site in enumerate(sites):
        classes, components = ({each[k][row] for each in terms} - {None} for k in (0, 1))
        described.append(
            Site(
                site_id=row,
                custom_site_id=stored_text(site["custom_site_id"]) if has_names else "",
                lon=float(site["lon"]),
                lat=float(site["lat"]),
                site_classes=tuple(sorted(classes)),  # type: ignore[arg-type, type-var]
                components=tuple(sorted(components)),  # type: ignore[arg-type, type-var]
                vs30=float(site["vs30"]) if "vs30" in column_names(sites) else np.nan,
                row=row,
            )
        )
    return described


def stored_text(value: object) -> str:
    """A calculation's file gives some texts as bytes."""
    return value.decode() if isinstance(value, bytes) else str(value)


def _rates_from_poes(poes: Array, years: float) -> Array:
    """Annual rates of a Poisson process. A saturated probability gives an infinite rate."""
    poes = poes.astype(float)
    rates = -np.log1p(-np.minimum(poes, _SATURATED_POE)) / years
    return np.where(poes > _SATURATED_POE, np.inf, rates)


def _by_region_type(value: object) -> str:
    if not isinstance(value, Mapping):
        return str(value)
    return "\n".join(
        f"{'any region type' if region_type == 'default' else region_type}: {each}"
        for region_type, each in value.items()
    )


def _reach(by_magnitude: Sequence[tuple[float, float]]) -> str:
    if len({km for _, km in by_magnitude}) == 1:
        return f"{by_magnitude[0][1]:g} km"
    return ", ".join(f"{km:g} km at M {mag:g}" for mag, km in by_magnitude)


def _stripped(text: str) -> str:
    return "\n".join(line.strip() for line in text.splitlines())


def _as_lines(weights: Mapping[str, float]) -> str:
    by_imt = (f"{imt}: {weight:g}" for imt, weight in weights.items() if imt != "weight")
    return "\n".join([f"{weights.get('weight', 0):g}", *by_imt])
