"""Kamiyama's peak values as a GSIM."""

# No `from __future__ import annotations`: the engine checks the annotation of `ctx` itself.
from collections.abc import Sequence
from typing import Any

import numpy as np
from openquake.hazardlib.const import IMC, TRT, StdDev
from openquake.hazardlib.gsim.base import GMPE
from openquake.hazardlib.imt import PGA, PGD, PGV

from ..model import inputs
from ..model.errors import InputError
from ..model.kamiyama import MOTIONS, bedrock_peak, site_factors
from ..model.units import G_CM_S2, Array
from . import patches
from .plugin import Plugin, accept_arguments

_MOTION_OF = dict(zip(("PGA", "PGV", "PGD"), MOTIONS, strict=True))
_SIGMA_ADVICE = (
    "give sigma in ln units, as sigma = 0.6 or sigma = {PGA = 0.5, PGV = 0.6, PGD = 0.7}"
)


class PeaksPlugin(Plugin):
    def __init__(
        self, name: str, sigma: Any = None, amp_a: Any = 1, amp_v: Any = 1, amp_d: Any = 1
    ) -> None:
        super().__init__(name, _MOTION_OF)
        if sigma is None:
            raise InputError(f"{name} needs sigma, as the paper gives no scatter: {_SIGMA_ADVICE}")
        by_imt = sigma if isinstance(sigma, dict) else dict.fromkeys(_MOTION_OF, sigma)
        self.sigmas = {
            inputs.choice("an IMT of sigma", imt, _MOTION_OF): inputs.single(
                "sigma", inputs.positive("sigma", value, "ln units")
            )
            for imt, value in by_imt.items()
        }
        self.factors = site_factors(amp_a, amp_v, amp_d)
        self.factors["acceleration"] /= G_CM_S2
        self.settings = (name, *sorted(self.sigmas.items()), *map(float, self.factors.values()))
        patches.prepare_engine()

    def check_imt(self, imt: Any) -> None:
        super().check_imt(imt)
        if imt.string not in self.sigmas:
            raise InputError(f"{self.name} has no sigma for {imt.string} ({_SIGMA_ADVICE})")

    def fill(self, ctx: Any, imts: Sequence[Any], mean: Any, sig: Any) -> None:
        if not len(ctx):
            return
        mag, rhypo = inputs.magnitudes(ctx.mag), inputs.distances(ctx.rhypo, "rhypo")
        for m, imt in enumerate(imts):
            self.check_imt(imt)
            motion = _MOTION_OF[imt.string]
            mean[m] = np.log(self.factors[motion] * bedrock_peak(motion, mag, rhypo))
            sig[m] = self.sigmas[imt.string]


class KamiyamaEtAl1994(GMPE):
    """Peak acceleration (g), velocity (cm/s) and displacement (cm). Published.

    Reference: Kamiyama, O'Rourke and Flores-Berrones (1994), as given in equations (26) to (31)
    of Kamiyama (1996), Spectral characteristics of strong ground motions in terms of peak values.
    Errata: none. The near and far branches differ by about 1% where they meet, as printed.
    Component: horizontal; the paper does not say which.
    Notes: the magnitude is JMA's and is not converted. Checked against an independent script.
    Arguments: sigma (required, ln units: one number, or one for each IMT), and the site
    factors amp_a, amp_v and amp_d, whose default of 1 is seismic bedrock.
    """

    DEFINED_FOR_TECTONIC_REGION_TYPE = TRT.ACTIVE_SHALLOW_CRUST
    DEFINED_FOR_INTENSITY_MEASURE_TYPES = {PGA, PGV, PGD}
    DEFINED_FOR_INTENSITY_MEASURE_COMPONENT = IMC.HORIZONTAL
    DEFINED_FOR_STANDARD_DEVIATION_TYPES = {StdDev.TOTAL}
    REQUIRES_SITES_PARAMETERS: frozenset[str] = frozenset()
    REQUIRES_RUPTURE_PARAMETERS = {"mag"}
    REQUIRES_DISTANCES = {"rhypo"}

    def __init__(self, **arguments: Any) -> None:
        accept_arguments(self, arguments, ("sigma", "amp_a", "amp_v", "amp_d"))
        self.plugin = PeaksPlugin(type(self).__name__, **arguments)

    def compute(
        self, ctx: np.recarray, imts: Any, mean: Array, sig: Array, tau: Array, phi: Array
    ) -> None:
        self.plugin.fill(ctx, imts, mean, sig)
