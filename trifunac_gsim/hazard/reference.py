"""The reference spectrum: the same job, with a modern model in the place of our branches."""

import copy
import re
from collections.abc import Sequence
from dataclasses import replace
from statistics import geometric_mean

import numpy as np
from openquake.hazardlib.imt import from_string

from ..model import inputs
from ..model.errors import InputError, Note, UsageWarning
from ..model.units import PEAK_UNITS, Array, conversion
from ..openquake.checks.data_range import NOT_SHALLOW_CRUST
from ..openquake.gsim.available_imts import can_be_asked
from ..openquake.gsim.branches import gsim_from_text, never_counts
from ..openquake.gsim.spectral import weighted_spectral_plugins
from ..openquake.jobs.job_traits import source_traits
from ..openquake.jobs.logic_trees import gsims_in, own_branch_sets
from ..runtime.engine_types import GMPE
from ..runtime.private_engine import cause_of
from .job.for_spectra import SpectraJob
from .job.reading import describe, refuse_ratios, site_terms
from .request import Overrides, imt_name
from .results.curves import Curves, Reference
from .running import ChosenSites, choose_sites, settle

DEFAULT_REFERENCE = "BooreEtAl2014"
VS30_OF_CLASS = (270.0, 540.0, 1100.0)  # in m/s, for a site whose own Vs30 does not serve


class ReferenceJob:
    """Making one computes the reference for each combination that it can be compared with.

    `text` names the GSIM, and None stands for the default.
    """

    def __init__(self, job: SpectraJob, text: str | None) -> None:
        self.job, self.text, self.notes = job, text or DEFAULT_REFERENCE, list[Note]()
        self._check_job(is_default=text is None)
        self._by_speeds: dict[str, Array] = {}
        try:
            self.gsim = gsim_from_text(self.text, str(job.gsims_folder))
        except Exception as error:  # the engine raises many kinds here
            raise InputError(
                f"the engine cannot build the reference {self.text} ({error}): give `reference` a "
                "name that oq info gsims lists, with any arguments that it needs"
            ) from None
        branch = describe(self.text, "*", "", {}, job.read_file)
        self.name = re.sub(r"^\[(\w+)\]", r"\1", " ".join(self.text.split()))
        if not branch.models:  # a placeholder, such as DummyGMPE
            raise InputError(f"{self.name} gives no spectrum: give `reference` another model")
        refuse_ratios([branch])
        self.model = branch.models[0]
        if branch.ours:
            raise InputError(f"{self.name} is one of our models: give `reference` another")
        made_for = getattr(self.gsim.DEFINED_FOR_TECTONIC_REGION_TYPE, "value", "")
        for region_type in sorted(self.region_types) if made_for else ():
            if bool(NOT_SHALLOW_CRUST.search(made_for)) != bool(
                NOT_SHALLOW_CRUST.search(region_type)
            ):
                text = f"the reference {self.name} is for {made_for}, and is used for {region_type}"
                self.notes.append(Note(text, UsageWarning))
        self.stand_in, self.sites = self._stand_in(), self._sites()
        self.references = list(map(self._compute, job.request.combinations()))
        if not any(self.references):
            raise InputError(
                f"{self.name} is for the {self.model.component} at 5% damping, and the study has "
                "no such spectrum: ask for that `component` and `damping`, or choose another "
                "`reference`"
            )

    def beside(self, all_curves: Sequence[Curves]) -> list[Curves]:
        """The study's curves, with the mean of each combination beside its reference."""
        references = iter(self.references)
        return [
            replace(each, reference=next(references)) if each.statistic == "mean" else each
            for each in all_curves
        ]

    def _check_job(self, is_default: bool) -> None:
        ours = {branch.region_type for branch in self.job.in_use if branch.ours}
        if not ours:
            raise InputError("the job uses no Trifunac and Anderson model: leave out `reference`")
        if self.job.kind == "SV":
            raise InputError("modern models give no SV: for a `reference`, ask for PSV or SA")
        self.region_types = self.job.region_types if "*" in ours else ours
        if is_default and (others := sorted(filter(NOT_SHALLOW_CRUST.search, self.region_types))):
            raise InputError(
                f"{DEFAULT_REFERENCE} is not for the region type {others[0]}: give `reference` a "
                "model that is"
            )

    def _gsims(self, job: SpectraJob, overrides: Overrides) -> list[GMPE]:
        """Those of the region types that have sources."""
        sets = own_branch_sets(job.oqparam(job.edited(overrides).parameters(), validate=False))
        in_use = {branch.region_type for branch in job.in_use}
        return gsims_in([(trt, gsims) for trt, gsims in sets if trt in in_use])

    def _stand_in(self) -> SpectraJob:
        """The job of the reference: the mean alone, at the periods that all its GSIMs give."""
        job = copy.copy(self.job)
        job.kind = job.kind if job.kind in PEAK_UNITS else "SA"
        job.request = replace(job.request, fractiles=(), branches=False)
        if job.kind != self.job.kind and any(len(each.weights) > 1 for each in job.in_use):
            raise InputError(
                "the weights by IMT differ between PSV and SA: for a `reference`, ask for the "
                "`kind` SA"
            )
        gsims = [
            self.gsim,
            *(x for x in self._gsims(self.job, {}) if not weighted_spectral_plugins(x)),
        ]
        imts = [from_string(imt_name(job.kind, period)) for period in job.periods.tolist()]
        asked = [self.gsim] if job.kind == self.job.kind else gsims  # the job asks the others too
        is_given = np.array([all(can_be_asked(gsim, imt) for gsim in asked) for imt in imts])
        lacking = ", ".join(imt.string for imt, x in zip(imts, is_given, strict=True) if not x)
        if not is_given.any():
            raise InputError(
                f"the tree with {self.name} does not give {lacking}: choose another `reference`"
            )
        if lacking:
            self.notes.append(Note(f"the reference {self.name} does not give {lacking}"))
        job.periods, job.stand_in = job.periods[is_given], self.text
        if job.edited({}).like_branches():
            self.notes += job.on_changed_sample("for the reference")
        if source_traits(gsims, job.oqparam(self.job.edited({}).parameters(), validate=False)):
            raise InputError(
                "without our classes, the engine puts multi-fault sources at repi = 0: a "
                "`reference` needs a tree whose models all go by Rjb or Rrup"
            )
        return job

    def _sites(self) -> ChosenSites:
        """With the parameters that the reference reads. The job need not have a Vs30."""
        needed = set(self.gsim.REQUIRES_SITES_PARAMETERS)
        for asked in (needed, needed - {"vs30", "vs30measured"}):
            try:
                return choose_sites(self.job, asked)
            except Exception as error:  # the engine raises many kinds here
                cause = cause_of(error)
        choose_sites(self.job)  # any fault but the lack of such a parameter comes again
        raise InputError(
            f"the reference {self.name} cannot run on this job ({cause}): give the job what it "
            "lacks, or choose another `reference`"
        )

    def _compute(self, overrides: Overrides) -> Reference | None:
        """None if this combination is not at 5% damping, or has another component everywhere."""
        placed = [(model, branch.ilabel) for branch in self.job.in_use for model in branch.models]
        models = [x._replace(**overrides) if x.kind else x for x, _ in placed]  # type: ignore[arg-type]
        if "site_class" in overrides:
            models = [model._replace(vs30_limits=None) for model in models]
        columns = self.sites.columns
        rows = np.rec.fromarrays(list(columns.values()), [(k, v.dtype) for k, v in columns.items()])
        classes, components = zip(*(site_terms(model, rows) for model in models), strict=True)
        # By (model, site): with site_labels, a site takes the models of its own tree alone.
        ilabels = columns.get("ilabel", 0) if any(ilabel for _, ilabel in placed) else 0
        is_taken = np.array([np.full(len(rows), ilabels) == ilabel for _, ilabel in placed])
        is_comparable = ((np.array(components) == self.model.component) | ~is_taken).all(axis=0)
        is_comparable &= is_taken[[bool(model.kind) for model in models]].any(axis=0)
        is_at_5 = self.job.kind in PEAK_UNITS or {model.damping for model in models} == {5}
        if not (is_at_5 and is_comparable.any()):
            return None
        vs30 = self._vs30(np.where(is_taken, np.array(classes, float), np.nan), overrides)
        if str(vs30.tolist()) not in self._by_speeds:  # combinations may share one run
            self._by_speeds[str(vs30.tolist())] = self._values(vs30)
        values = np.where(is_comparable, self._by_speeds[str(vs30.tolist())], np.nan)
        reads_vs30 = "vs30" in self.gsim.REQUIRES_SITES_PARAMETERS
        stated = vs30 if reads_vs30 else vs30 * np.nan
        is_alone = all(branch.ours or not branch.models for branch in self.job.in_use)
        label = self.name if is_alone else f"the tree with {self.name}"
        return Reference(self.name, label, self.model.about, stated, is_comparable, values)

    def _vs30(self, classes: Array, overrides: Overrides) -> Array:
        """`classes` is by (model, site), and NaN for a model that has none."""
        own = self.sites.columns.get("vs30", np.full(classes.shape[1], np.nan)).astype(float)
        gsims = (gsim for gsim in self._gsims(self.job, overrides) if not never_counts(gsim))
        is_read, speeds = any("vs30" in gsim.REQUIRES_SITES_PARAMETERS for gsim in gsims), []
        unlike = []
        for site, vs30, of_site in zip(self.sites.sites, own, classes.T, strict=True):
            known = {int(s) for s in of_site if not np.isnan(s)}  # none, if we never reach it
            agrees = (
                vs30 > 0 and np.searchsorted(inputs.DEFAULT_VS30_LIMITS, vs30, "right") in known
            )
            typical = geometric_mean(VS30_OF_CLASS[s] for s in known or {1})
            speeds.append(vs30 if agrees or is_read else typical)
            if is_read and known and not agrees:
                unlike.append(f"{site.short_name} has class {min(known)} and {vs30:g} m/s")
        if unlike:
            more = f" (one of {len(unlike)} such sites)" if unlike[1:] else ""
            text = (
                "the reference keeps each site's Vs30, which a model of the job reads, so the "
                f"ratio compares unlike sites: {unlike[0]}{more}"
            )
            self.notes.append(Note(text, UsageWarning))
        return np.round(speeds, 3)

    def _values(self, vs30: Array) -> Array:
        """By (return period, period, site), in the unit of the study."""
        sites = self.sites._replace(columns=self.sites.columns | {"vs30": vs30})
        periods, what = self.job.periods, f"the reference, {self.name}"
        values = np.full((len(self.job.request.return_periods), len(periods), len(vs30)), np.nan)
        for rows, group in sites.in_distinct_places():
            try:
                calculation, [mean] = settle(self.stand_in, {}, group, what)
            except Exception as error:  # the engine raises many kinds here
                raise InputError(f"{what}, could not be computed: {cause_of(error)}") from None
            calculation.dstore.close()
            [given] = np.nonzero(np.isin(periods, mean.periods))
            values[:, given[:, None], rows] = mean.ordinates.value
        if self.job.kind != "PSV":
            return values
        return values / conversion("PSA", periods)[:, None]
