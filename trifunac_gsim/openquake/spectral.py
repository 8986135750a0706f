"""A `Relation` behind the engine's interface."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..files.coefficients import format_coefficients
from ..model import inputs
from ..model.coefficients import Scaling
from ..model.equations import attenuation_table
from ..model.errors import InputError
from ..model.ordinates import Ordinates
from ..model.relation import Relation
from . import kernels, patches
from .imts import is_velocity, name_of
from .intensity import Intensity
from .plugin import Plugin
from .sites import SiteTerms
from .table_paths import load_table

ARGUMENTS = ("site_class", "vs30_limits", "component", "damping", "distribution", "coeffs_file")
INTENSITY_ARGUMENTS = ("ipe", "mmi")

# For each relation, the kind of spectrum that each of its IMTs stands for.
KIND_OF_IMT = {
    "PSV": {"PSV": "PSV", "SA": "PSA"},
    "SA": {"SA": "SA", "PGA": "PGA"},
    "SV": {"SV": "SV"},
}


class SpectralPlugin(Plugin):
    def __init__(
        self,
        name: str,
        kind: str,
        scaling: Scaling,
        site_class: Any = "site",
        vs30_limits: Any = None,
        component: Any = "horizontal",
        damping: Any = 5,
        distribution: Any = "lognormal",
        coeffs_file: Any = None,
        ipe: Any = None,
        mmi: Any = None,
    ) -> None:
        self.kinds = dict(KIND_OF_IMT[kind])
        if coeffs_file is not None:
            self.kinds.pop("PGA", None)  # it would need our derived ratio
            self.own_table = load_table(str(coeffs_file), kind, scaling)
        super().__init__(name, self.kinds)
        self.relation = Relation(kind, scaling, damping, self.own_table)
        self.derived = self.relation.derived
        self.sites = SiteTerms(site_class, vs30_limits, component)
        self.intensity = Intensity(ipe, mmi) if scaling == "intensity" else None
        self.ipe = self.intensity.ipe if self.intensity else None
        self.site_columns = list(self.sites.columns)
        if self.intensity and self.intensity.from_site:
            self.site_columns.append("mmi")
        options = ("lognormal", "rayleigh")
        self.exact = inputs.choice("distribution", distribution, options) == "rayleigh"
        self.damping, self.component = self.relation.damping, self.sites.component
        self.settings = (
            name,
            self.damping,
            self.exact,
            self.component,
            str(site_class).removesuffix(".0"),
            self.sites.vs30_limits,
            str(self.intensity),
            self.own_table and format_coefficients(replace(self.own_table, header=())),
        )
        self._ordinates: dict[tuple[Any, ...], Ordinates] = {}
        self._extend_engine()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._extend_engine()  # a worker receives us already built

    def _extend_engine(self) -> None:
        patches.prepare_engine()
        if self.exact:
            patches.require(
                patches.context_makers.context_checks, patches.probabilities.exact_probabilities
            )
        if patches.vocabulary.SITE_COLUMNS.keys() & set(self.site_columns):
            patches.require(patches.vocabulary.site_columns)

    def check_imt(self, imt: Any) -> None:
        super().check_imt(imt)
        if is_velocity(imt):
            patches.require(patches.vocabulary.velocity_imts, patches.moments.routed_imts)
        if imt.damping not in (5, self.relation.damping):
            raise InputError(
                f"{imt!r} asks for {imt.damping:g}% damping and {self.name} has "
                f"{self.relation.damping:g}%: give the GSIM damping = {imt.damping:g}"
            )
        if name_of(imt) != "PGA":
            try:
                self.relation.check_period(imt.period)
            except InputError as error:
                raise InputError(f"{self.name} cannot give {imt.string} ({error})") from None

    def ordinates(self, imts: Sequence[Any]) -> Ordinates:
        key = tuple(imts)
        if key not in self._ordinates:
            for imt in imts:
                self.check_imt(imt)
            requests = [(self.kinds[name_of(imt)], imt.period) for imt in imts]
            self._ordinates[key] = self.relation.ordinates(requests)
        return self._ordinates[key]

    def fill(self, ctx: Any, imts: Sequence[Any], mean: Any, sig: Any) -> None:
        if not len(imts):  # GmpeIndirectAvgSA asks so in a job without AvgSA
            return
        ordinates = self.ordinates(imts)
        if not len(ctx):
            return
        rows = ctx.view(np.ndarray)  # a recarray is slow to index
        s, v = self.sites.s(rows), self.sites.v(rows)
        sig[:] = ordinates.sigma[:, None]
        if self.intensity:
            mmi, sigma_mmi = self.intensity(rows)
            mean[:] = ordinates.mean_by_intensity(mmi, s, v)
            if sigma_mmi is not None:
                sig[:] = ordinates.sigma_with(sigma_mmi)
            return
        mag, repi = rows["mag"], rows["repi"]
        if not kernels.mean_by_magnitude(ordinates, attenuation_table(), mag, repi, s, v, mean):
            inputs.magnitudes(mag)
            inputs.distances(repi)
        if ordinates.ratio_range is not None:
            mean += ordinates.ratio_term(mag, repi, v)
