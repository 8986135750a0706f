"""The six Trifunac and Anderson classes.

- The equations, as the report prints them, are in model/trifunac_anderson.py.
- A job runs a faster, compiled copy of them, which is in gsim/fast_mean.py. The test
  test_fast_means_are_equations_1_and_2, in tests/engine/test_library_use.py, holds the two equal.
- `COEFFS` is never used to compute. It is there for the engine's check of periods and for other
  tools. The coefficients come from model/data/, or from a `coeffs_file`.
"""

# No `from __future__ import annotations`: the engine checks the annotation of `ctx` itself.
from collections.abc import Sequence
from functools import partial
from typing import Literal

import numpy as np
from openquake.hazardlib.const import IMC, TRT, StdDev
from openquake.hazardlib.gsim.base import GMPE, CoeffsTable, registry
from openquake.hazardlib.imt import IMT, PGA, PGV, SA

from ..files.coeffs_file import TableSource
from ..model.inputs import Distribution
from ..model.units import Array
from ..runtime.traits import Trait
from .gsim.context_rows import fill_rows
from .gsim.imts import PSV, SV, is_velocity
from .gsim.intensity import Intensity, IpeSource
from .gsim.plugin import keyword_signature, record_arguments
from .gsim.sites import Component, SiteClass, SiteTerms
from .gsim.spectral import SpectralPlugin, engine_table, shipped_table
from .patches.registry import Stage, apply_patches, prepare_engine, require_patches
from .patches.site_models import mark_cut_cells
from .patches.vocabulary import NEW_SITE_COLUMNS


class _PatchingPlugin(SpectralPlugin):
    """Turns on the patches that its arguments need, here and in each worker that receives it."""

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        if not all(hasattr(each, "sigma_factor") for each in self._ordinates.values()):
            self._ordinates = {}  # 0.3.0 pickled them, with too narrow a sigma for SV
        self.patch_engine()

    def patch_engine(self) -> None:
        prepare_engine()
        mark_cut_cells(self.site_columns)
        if self.is_rayleigh:
            apply_patches(Stage.RAYLEIGH)
            require_patches(Trait.RAYLEIGH)
        if NEW_SITE_COLUMNS.keys() & set(self.site_columns):
            require_patches(Trait.SITE_COLUMNS)

    def check_imt(self, imt: IMT) -> None:
        super().check_imt(imt)
        if is_velocity(imt):  # an engine that defines PSV itself may mean another unit
            require_patches(Trait.VELOCITY)


class _SortedNames(frozenset[str]):
    def __repr__(self) -> str:
        """The same in every run, for tools that label a model with the text of its attributes."""
        return f"{{{', '.join(sorted(self))}}}"


class _TrifunacAnderson(GMPE):
    KIND: str  # PSV, SA or SV
    COEFFS: CoeffsTable
    plugin: SpectralPlugin

    DEFINED_FOR_TECTONIC_REGION_TYPE = TRT.ACTIVE_SHALLOW_CRUST
    DEFINED_FOR_INTENSITY_MEASURE_COMPONENT = IMC.RANDOM_HORIZONTAL
    DEFINED_FOR_STANDARD_DEVIATION_TYPES = {StdDev.TOTAL}
    REQUIRES_SITES_PARAMETERS = frozenset({"siteclass"})
    REQUIRES_RUPTURE_PARAMETERS = frozenset({"mag"})

    def compute(
        self, ctx: np.recarray, imts: Sequence[IMT], mean: Array, sig: Array, tau: Array, phi: Array
    ) -> None:
        """Equation (1) or (2): the mean and sigma of each IMT's logarithm, for each row of ctx."""
        if not len(imts):  # GmpeIndirectAvgSA asks so in a job without AvgSA
            return
        self.plugin.ordinates(imts)  # refuses an IMT that we lack, whatever the rows hold
        fill_rows(self, self.plugin, ctx, mean, sig, partial(self.plugin.fill, imts))


def _configure(gsim: _TrifunacAnderson, plugin: _PatchingPlugin) -> None:
    """Tell the engine what these arguments need, where that differs from what the class says."""
    plugin.patch_engine()
    gsim.plugin = plugin
    needs = {
        "REQUIRES_SITES_PARAMETERS": {*plugin.site_columns, *plugin.sites.parameters},
        "REQUIRES_RUPTURE_PARAMETERS": {"mag"},
        "REQUIRES_DISTANCES": {plugin.distance} if plugin.distance else set(),
    }
    for attribute, names in needs.items():
        names |= getattr(plugin.ipe, attribute, set())
        if names != getattr(gsim, attribute):
            setattr(gsim, attribute, _SortedNames(names))
    if plugin.sites.imc is not gsim.DEFINED_FOR_INTENSITY_MEASURE_COMPONENT:
        gsim.DEFINED_FOR_INTENSITY_MEASURE_COMPONENT = plugin.sites.imc
    if plugin.own_table or plugin.damping != 5:
        gsim.COEFFS = engine_table(plugin.relation)


class _ByMagnitude(_TrifunacAnderson):
    REQUIRES_DISTANCES = frozenset({"repi"})
    COEFFS = shipped_table("PSV", "magnitude")

    def __init__(
        self,
        *,
        site_class: SiteClass = "site",
        vs30_limits: Sequence[float] | None = None,
        component: Component = "horizontal",
        damping: float = 5,
        distribution: Distribution = "lognormal",
        coeffs_file: TableSource | None = None,
        distance: Literal["repi", "rjb"] = "repi",
        **unknown: object,
    ) -> None:
        record_arguments(self, locals(), unknown)
        plugin = _PatchingPlugin(
            type(self).__name__,
            self.KIND,
            sites=SiteTerms(site_class, vs30_limits, component),
            damping=damping,
            distribution=distribution,
            coeffs_file=coeffs_file,
            distance=distance,
        )
        _configure(self, plugin)

    __signature__ = keyword_signature(__init__)


class _ByIntensity(_TrifunacAnderson):
    REQUIRES_DISTANCES = frozenset({"rrup"})
    COEFFS = shipped_table("PSV", "intensity")

    def __init__(
        self,
        *,
        site_class: SiteClass = "site",
        vs30_limits: Sequence[float] | None = None,
        component: Component = "horizontal",
        damping: float = 5,
        distribution: Distribution = "lognormal",
        coeffs_file: TableSource | None = None,
        ipe: IpeSource | None = None,
        mmi: float | str | None = None,
        **unknown: object,
    ) -> None:
        record_arguments(self, locals(), unknown)
        plugin = _PatchingPlugin(
            type(self).__name__,
            self.KIND,
            sites=SiteTerms(site_class, vs30_limits, component),
            damping=damping,
            distribution=distribution,
            coeffs_file=coeffs_file,
            intensity=Intensity(ipe, mmi),
        )
        _configure(self, plugin)

    __signature__ = keyword_signature(__init__)


for _base in (_TrifunacAnderson, _ByMagnitude, _ByIntensity):
    del registry[_base.__name__]  # the engine registers every subclass


class TrifunacAnderson1978PSV(_ByMagnitude):
    """Pseudo relative velocity from magnitude and epicentral distance. Published.

    Reference: Trifunac and Anderson (1978), USC report CE 78-04, equation (1), Tables I and II.
    Errata: the text drops the sign of M_min; we follow the footnote of Table III.
    Component: one horizontal (not a mean of two), or the vertical.
    Notes: PSV(T) is in cm/s; SA(T) is the pseudo-acceleration 2πPSV/T in g. Checked against
    the report's Table III, quadrature and an independent script.

    Parameters
    ----------
    site_class : {"site", 0, 1, 2, "vs30"}
        0 is alluvium, 1 intermediate and 2 basement rock. "site" reads the site model's column
        siteclass, and "vs30" takes the class from Vs30.
    vs30_limits : two floats, optional
        With "vs30", the speeds in m/s at which class 1 and class 2 begin. By default 360 and 760.
    component : {"horizontal", "vertical", "site"}
        "site" reads H or V from the site model's column component.
    damping : float
        Percent of critical: 0, or 2 to 20.
    distribution : {"lognormal", "rayleigh"}
        "rayleigh" is the report's equation (3). The lognormal has the same mean and sigma.
    coeffs_file : path or Refit, optional
        Your own coefficients, in place of the published ones.
    distance : {"repi", "rjb"}
        "repi" is the epicentral distance, as published. "rjb" is our own rule for long faults,
        and not the authors': the Joyner-Boore distance, but at least 20 km.

    Examples
    --------
    >>> import numpy as np
    >>> from openquake.hazardlib.contexts import simple_cmaker
    >>> cmaker = simple_cmaker([TrifunacAnderson1978PSV(site_class=0)], ["PSV(0.3)"])
    >>> ctx = cmaker.new_ctx(1)
    >>> ctx.mag, ctx.repi = 6.4, 15
    >>> mean, sigma, _, _ = cmaker.get_mean_stds([ctx])
    >>> print(f"{np.exp(mean.item()):.1f} cm/s")
    52.2 cm/s
    """

    KIND = "PSV"
    DEFINED_FOR_INTENSITY_MEASURE_TYPES = {PSV, SA}


class TrifunacAnderson1978PSVMMI(_ByIntensity):
    """Pseudo relative velocity from Modified Mercalli Intensity. Published.

    Reference: Trifunac and Anderson (1978), USC report CE 78-04, equation (2), Table IV.
    Errata: two cells of Table IV are corrected, by us; table_4_errata.csv has the evidence.
    Component: one horizontal (not a mean of two), or the vertical.
    Notes: PSV(T) is in cm/s; SA(T) is the pseudo-acceleration 2πPSV/T in g. Checked against
    quadrature and an independent script.

    Parameters
    ----------
    site_class, vs30_limits, component, damping, distribution, coeffs_file
        As for TrifunacAnderson1978PSV.
    ipe : str or dict, optional
        The intensity prediction equation: any GSIM that gives MMI, by name or with its arguments.
        Its scatter is added to sigma. By default "AllenEtAl2012".
    mmi : float or str, optional
        A known intensity instead of `ipe`: 1 to 12, a Roman numeral, or "site" for the site
        model's column mmi.
    """

    KIND = "PSV"
    DEFINED_FOR_INTENSITY_MEASURE_TYPES = {PSV, SA}


class TrifunacAnderson1978SA(_ByMagnitude):
    """Absolute acceleration, PGA and PGV from magnitude. Derived, not the authors' table.

    Reference: TrifunacAnderson1978PSV times ratios that we fitted to records.
    We have no copy of the authors' SA coefficients; coeffs_file takes them.
    Errata and component: as TrifunacAnderson1978PSV.
    Notes: in g, and PGV in cm/s, with the sigma of PSV. Periods begin at 0.01 s, where SA is PGA.
    PGA and PGV do not depend on damping. The ratios were validated on earthquakes left out of
    the fit; the class, against an independent script.

    Parameters
    ----------
    site_class, vs30_limits, component, damping, distribution, coeffs_file, distance
        As for TrifunacAnderson1978PSV.
    """

    KIND = "SA"
    DEFINED_FOR_INTENSITY_MEASURE_TYPES = {SA, PGA, PGV}
    COEFFS = shipped_table("SA", "magnitude")
    non_verified = True


class TrifunacAnderson1978SAMMI(_ByIntensity):
    """Absolute acceleration, PGA and PGV from intensity. Derived, not the authors' table.

    Reference: TrifunacAnderson1978PSVMMI times ratios that we fitted to records, on site class
    and component alone. We have no copy of the authors' SA coefficients.
    Errata and component: as TrifunacAnderson1978PSVMMI.
    Notes: as TrifunacAnderson1978SA.

    Parameters
    ----------
    site_class, vs30_limits, component, damping, distribution, coeffs_file, ipe, mmi
        As for TrifunacAnderson1978PSVMMI.
    """

    KIND = "SA"
    DEFINED_FOR_INTENSITY_MEASURE_TYPES = {SA, PGA, PGV}
    COEFFS = shipped_table("SA", "intensity")
    non_verified = True


class TrifunacAnderson1978SV(_ByMagnitude):
    """Relative velocity from magnitude and distance. Derived, not the authors' table.

    Reference: TrifunacAnderson1978PSV times an SV/PSV ratio that we fitted to records. We have
    no copy of the coefficients of the authors' SV report, CE 78-05; coeffs_file takes them.
    Errata and component: as TrifunacAnderson1978PSV.
    Notes: in cm/s, with the SV report's N. Sigma is that of PSV, widened at short periods. The
    ratio was validated on earthquakes left out of the fit; the class, against an independent
    script.

    Parameters
    ----------
    site_class, vs30_limits, component, damping, distribution, coeffs_file, distance
        As for TrifunacAnderson1978PSV.
    """

    KIND = "SV"
    DEFINED_FOR_INTENSITY_MEASURE_TYPES = {SV}
    non_verified = True


class TrifunacAnderson1978SVMMI(_ByIntensity):
    """Relative velocity from intensity. Derived, not the authors' table.

    Reference: TrifunacAnderson1978PSVMMI times a ratio that we fitted to records, on site class
    and component alone. We have no copy of the authors' SV coefficients.
    Errata and component: as TrifunacAnderson1978PSVMMI.
    Notes: as TrifunacAnderson1978SV.

    Parameters
    ----------
    site_class, vs30_limits, component, damping, distribution, coeffs_file, ipe, mmi
        As for TrifunacAnderson1978PSVMMI.
    """

    KIND = "SV"
    DEFINED_FOR_INTENSITY_MEASURE_TYPES = {SV}
    non_verified = True
