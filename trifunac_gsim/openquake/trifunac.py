"""The six Trifunac and Anderson classes."""

# No `from __future__ import annotations`: the engine checks the annotation of `ctx` itself.
from typing import Any

import numpy as np
from openquake.hazardlib.const import IMC, TRT, StdDev
from openquake.hazardlib.gsim.base import GMPE, CoeffsTable, registry
from openquake.hazardlib.imt import PGA, SA

from ..model.coefficients import NODES, Scaling
from ..model.units import Array
from .imts import PSV, SV
from .plugin import accept_arguments
from .spectral import ARGUMENTS, INTENSITY_ARGUMENTS, SpectralPlugin


def _period_table(periods: Array) -> Any:
    """The engine and its tools learn a GSIM's periods from `COEFFS`."""
    rows = (f"{period!r} {period!r}" for period in periods.tolist())
    return CoeffsTable(sa_damping=5, table="\n".join(("IMT period", *rows)))


class _TrifunacAnderson(GMPE):
    KIND: str
    SCALING: Scaling

    DEFINED_FOR_TECTONIC_REGION_TYPE = TRT.ACTIVE_SHALLOW_CRUST
    DEFINED_FOR_INTENSITY_MEASURE_COMPONENT = IMC.RANDOM_HORIZONTAL
    DEFINED_FOR_STANDARD_DEVIATION_TYPES = {StdDev.TOTAL}
    REQUIRES_SITES_PARAMETERS = {"siteclass"}
    REQUIRES_RUPTURE_PARAMETERS = {"mag"}
    REQUIRES_DISTANCES = {"repi"}
    COEFFS = _period_table(NODES)

    def __init__(self, **arguments: Any) -> None:
        known = ARGUMENTS + (INTENSITY_ARGUMENTS if self.SCALING == "intensity" else ())
        accept_arguments(self, arguments, known)
        self.plugin = plugin = SpectralPlugin(
            type(self).__name__, self.KIND, self.SCALING, **arguments
        )
        self.DEFINED_FOR_INTENSITY_MEASURE_COMPONENT = plugin.sites.imc
        columns = {*plugin.site_columns, *(["vs30"] if plugin.sites.site_class == "vs30" else [])}
        if plugin.ipe is not None:
            columns |= plugin.ipe.REQUIRES_SITES_PARAMETERS
            self.REQUIRES_RUPTURE_PARAMETERS = plugin.ipe.REQUIRES_RUPTURE_PARAMETERS | {"mag"}
            self.REQUIRES_DISTANCES = plugin.ipe.REQUIRES_DISTANCES
        elif plugin.intensity:
            self.REQUIRES_DISTANCES = frozenset()  # type: ignore[assignment]
        self.REQUIRES_SITES_PARAMETERS = frozenset(columns)  # type: ignore[assignment]
        if plugin.own_table:
            self.COEFFS = _period_table(plugin.own_table.periods)

    def compute(
        self, ctx: np.recarray, imts: Any, mean: Array, sig: Array, tau: Array, phi: Array
    ) -> None:
        self.plugin.fill(ctx, imts, mean, sig)


del registry[_TrifunacAnderson.__name__]  # the engine registers every subclass


class TrifunacAnderson1978PSV(_TrifunacAnderson):
    """Pseudo relative velocity from magnitude and epicentral distance. Published.

    Reference: Trifunac and Anderson (1978), USC report CE 78-04, equation (1), Tables I and II.
    Errata: the text drops the sign of M_min; we follow the footnote of Table III.
    Component: one horizontal (not a mean of two), or the vertical.
    Notes: PSV(T) is in cm/s; SA(T) is the pseudo-acceleration 2πPSV/T in g. Checked against
    the report's Table III, quadrature and an independent script.
    Arguments: site_class, vs30_limits, component, damping, distribution, coeffs_file.
    """

    KIND, SCALING = "PSV", "magnitude"
    DEFINED_FOR_INTENSITY_MEASURE_TYPES = {PSV, SA}


class TrifunacAnderson1978PSVMMI(_TrifunacAnderson):
    """Pseudo relative velocity from Modified Mercalli Intensity. Published.

    Reference: Trifunac and Anderson (1978), USC report CE 78-04, equation (2), Table IV.
    Errata: two cells of Table IV are corrected, by us; table_4_errata.csv has the evidence.
    Component: one horizontal (not a mean of two), or the vertical.
    Notes: PSV(T) is in cm/s; SA(T) is the pseudo-acceleration 2πPSV/T in g. An IPE's scatter
    is carried into sigma. Checked against quadrature and an independent script.
    Arguments: those of TrifunacAnderson1978PSV, and ipe or mmi.
    """

    KIND, SCALING = "PSV", "intensity"
    DEFINED_FOR_INTENSITY_MEASURE_TYPES = {PSV, SA}
    REQUIRES_DISTANCES = {"rrup"}


class TrifunacAnderson1978SA(_TrifunacAnderson):
    """Absolute acceleration and PGA from magnitude and distance. Derived, not the authors' table.

    Reference: TrifunacAnderson1978PSV times SA/PSA and PGA/PSA ratios that we fitted to
    records. The authors' own SA coefficients are lost to us; coeffs_file takes them.
    Errata and component: as TrifunacAnderson1978PSV.
    Notes: in g, with the sigma of PSV. PGA does not depend on damping. The ratios were
    validated on earthquakes left out of the fit; the class, against an independent script.
    Arguments: those of TrifunacAnderson1978PSV.
    """

    KIND, SCALING = "SA", "magnitude"
    DEFINED_FOR_INTENSITY_MEASURE_TYPES = {SA, PGA}


class TrifunacAnderson1978SAMMI(_TrifunacAnderson):
    """Absolute acceleration and PGA from intensity. Derived, not the authors' table.

    Reference: TrifunacAnderson1978PSVMMI times ratios that we fitted to records, on site class
    and component alone. The authors' own SA coefficients are lost to us.
    Errata, component and arguments: as TrifunacAnderson1978PSVMMI.
    Notes: as TrifunacAnderson1978SA.
    """

    KIND, SCALING = "SA", "intensity"
    DEFINED_FOR_INTENSITY_MEASURE_TYPES = {SA, PGA}
    REQUIRES_DISTANCES = {"rrup"}


class TrifunacAnderson1978SV(_TrifunacAnderson):
    """Relative velocity from magnitude and distance. Derived, not the authors' table.

    Reference: TrifunacAnderson1978PSV times an SV/PSV ratio that we fitted to records. The
    coefficients of the authors' SV report, CE 78-05, are lost to us; coeffs_file takes them.
    Errata and component: as TrifunacAnderson1978PSV.
    Notes: in cm/s, with the sigma of PSV and the SV report's N. The ratio was validated on
    earthquakes left out of the fit; the class, against an independent script.
    Arguments: those of TrifunacAnderson1978PSV.
    """

    KIND, SCALING = "SV", "magnitude"
    DEFINED_FOR_INTENSITY_MEASURE_TYPES = {SV}


class TrifunacAnderson1978SVMMI(_TrifunacAnderson):
    """Relative velocity from intensity. Derived, not the authors' table.

    Reference: TrifunacAnderson1978PSVMMI times a ratio that we fitted to records, on site class
    and component alone. The authors' own SV coefficients are lost to us.
    Errata, component and arguments: as TrifunacAnderson1978PSVMMI.
    Notes: as TrifunacAnderson1978SV.
    """

    KIND, SCALING = "SV", "intensity"
    DEFINED_FOR_INTENSITY_MEASURE_TYPES = {SV}
    REQUIRES_DISTANCES = {"rrup"}
