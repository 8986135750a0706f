"""Kamiyama's peak values as a GSIM. Their equations are in model/kamiyama.py."""

# No `from __future__ import annotations`: the engine checks the annotation of `ctx` itself.
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from openquake.hazardlib.const import IMC, TRT, StdDev
from openquake.hazardlib.gsim.base import GMPE, CoeffsTable
from openquake.hazardlib.imt import IMT, PGA, PGD, PGV, SA

from ..model import inputs
from ..model.errors import InputError
from ..model.kamiyama import MOTIONS, PEAK_LAWS, bedrock_peak, site_factors
from ..model.units import G_CM_S2, Array, Rows
from .gsim.context_rows import fill_rows
from .gsim.plugin import Plugin, keyword_signature, record_arguments
from .patches.registry import prepare_engine

MOTION_OF = dict(zip(("PGA", "PGV", "PGD"), MOTIONS, strict=True))
_SIGMA_ADVICE = (
    "give sigma in ln units, as sigma = 0.6 or sigma = {PGA = 0.5, PGV = 0.6, PGD = 0.7}"
)


class PeaksPlugin(Plugin):
    """`factors` are the site factors, by motion."""

    def __init__(
        self, name: str, sigma: float | Mapping[str, float] | None, factors: dict[str, float]
    ) -> None:
        super().__init__(name, MOTION_OF)
        if sigma is None:
            raise InputError(f"{name} needs sigma, as the paper gives no scatter: {_SIGMA_ADVICE}")
        by_imt = sigma if isinstance(sigma, Mapping) else dict.fromkeys(MOTION_OF, sigma)
        self.sigmas = {
            inputs.choice("an IMT of sigma", imt, MOTION_OF): inputs.single(
                "sigma", inputs.positive("sigma", value, "ln units")
            )
            for imt, value in by_imt.items()
        }
        # The paper gives cm/s², and the engine expects g.
        self.factors = factors | {"acceleration": factors["acceleration"] / G_CM_S2}
        prepare_engine()

    def fill(self, imts: Sequence[IMT], rows: Rows, mean: Array, sig: Array) -> None:
        """Set the mean and sigma of each IMT's logarithm, by (IMT, row of the context)."""
        mag, rhypo_km = inputs.magnitudes(rows["mag"]), inputs.distances(rows["rhypo"], "rhypo")
        for m, imt in enumerate(imts):
            motion = MOTION_OF[imt.string]
            mean[m] = np.log(self.factors[motion] * bedrock_peak(motion, mag, rhypo_km))
            sig[m] = self.sigmas[imt.string]

    def settings(self) -> tuple[object, ...]:
        return self.name, *sorted(self.sigmas.items()), *self.factors.values()

    def check_imt(self, imt: IMT) -> None:
        super().check_imt(imt)
        if imt.string not in self.sigmas:
            raise InputError(f"{self.name} has no sigma for {imt.string} ({_SIGMA_ADVICE})")


class KamiyamaEtAl1994(GMPE):
    """Peak acceleration (g), velocity (cm/s) and displacement (cm). Published.

    Reference: Kamiyama, O'Rourke and Flores-Berrones (1994), as given in equations (26) to (31)
    of Kamiyama (1996), Spectral characteristics of strong ground motions in terms of peak values.
    Errata: none. The near and far branches differ by about 1% where they meet, as printed.
    Component: horizontal; the paper does not say which.
    Notes: the magnitude is JMA's and is not converted. Checked against an independent script.

    Parameters
    ----------
    sigma : float or dict
        Required, as the paper gives no scatter. In ln units: one number, or one for each IMT.
    amp_a, amp_v, amp_d : float
        Site factors on acceleration, velocity and displacement. 1 is seismic bedrock.
    """

    DEFINED_FOR_TECTONIC_REGION_TYPE = TRT.ACTIVE_SHALLOW_CRUST
    DEFINED_FOR_INTENSITY_MEASURE_TYPES = {PGA, PGV, PGD}
    DEFINED_FOR_INTENSITY_MEASURE_COMPONENT = IMC.HORIZONTAL
    DEFINED_FOR_STANDARD_DEVIATION_TYPES = {StdDev.TOTAL}
    REQUIRES_SITES_PARAMETERS: frozenset[str] = frozenset()
    REQUIRES_RUPTURE_PARAMETERS = {"mag"}
    REQUIRES_DISTANCES = {"rhypo"}
    COEFFS = CoeffsTable.fromdict(
        {imt: PEAK_LAWS[MOTION_OF[imt.string]]._asdict() for imt in (PGA(), PGV(), PGD())}
        # Tools take the least and the greatest period of the table, and fail if it has none.
        | {SA(0): PEAK_LAWS["acceleration"]._asdict()}
    )

    def __init__(
        self,
        *,
        sigma: float | Mapping[str, float] | None = None,
        amp_a: float = 1,
        amp_v: float = 1,
        amp_d: float = 1,
        **unknown: object,
    ) -> None:
        record_arguments(self, locals(), unknown)
        self.plugin = PeaksPlugin(type(self).__name__, sigma, site_factors(amp_a, amp_v, amp_d))

    __signature__ = keyword_signature(__init__)

    def compute(
        self, ctx: np.recarray, imts: Sequence[IMT], mean: Array, sig: Array, tau: Array, phi: Array
    ) -> None:
        """Equations (26) to (31): the mean and sigma of each IMT's logarithm, for each row."""
        for imt in imts:
            self.plugin.check_imt(imt)
        fill_rows(self, self.plugin, ctx, mean, sig, partial(self.plugin.fill, imts))
