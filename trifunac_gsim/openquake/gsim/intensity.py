"""Where an MMI class gets its intensity: a prediction equation, a number, or the site model."""

from collections.abc import Mapping

import numpy as np
import toml
from openquake.hazardlib.imt import MMI

from ...model import inputs
from ...model.errors import InputError
from ...model.units import Array, Rows, Values, column_names
from ...runtime.engine_types import GMPE
from .branches import gsim_from_text, inner_gsims, with_inner_gsims

IpeSource = str | Mapping[str, object]  # a name, or a name with its arguments

DEFAULT_IPE = "AllenEtAl2012"

# The wrappers that pass on a mean and a sigma in units of intensity.
_IPE_WRAPPERS = ("AvgGMPE", "ModifiableGMPE", "MultiGMPE", "SplitSigmaGMPE")


class Intensity:
    """The arguments `ipe` and `mmi` of an MMI class."""

    def __init__(self, ipe: IpeSource | None, mmi: float | str | None) -> None:
        if ipe is not None and mmi is not None:
            raise InputError(f"ipe = {ipe!r} and mmi = {mmi!r} both give the intensity: keep one")
        self.is_from_site = isinstance(mmi, str) and mmi.lower() == "site"
        self.ipe: GMPE | None = None
        if mmi is None:
            self.ipe = _load_ipe(DEFAULT_IPE if ipe is None else ipe)
        elif not self.is_from_site:
            self.fixed_mmi = inputs.single("mmi", inputs.intensities(mmi))

    def __str__(self) -> str:
        """The same for the same arguments, however they were written."""
        if self.ipe is not None:
            return toml.dumps(toml.loads(str(self.ipe)))
        return "site" if self.is_from_site else str(self.fixed_mmi)

    def mean_and_sigma(self, rows: Rows) -> tuple[Values, Array | None]:
        """The intensity of each row. It has a standard deviation only if it is predicted."""
        if self.is_from_site:
            return inputs.intensities(rows["mmi"]), None
        if self.ipe is None:
            return self.fixed_mmi, None
        if "mag" in column_names(rows):
            inputs.magnitudes(rows["mag"])
        for name in self.ipe.REQUIRES_DISTANCES & {"repi", "rhypo", "rjb", "rrup"}:
            inputs.distances(rows[name], name)
        mean, sigma, tau, phi = np.zeros((4, 1, len(rows)))
        self.ipe.compute(rows.view(np.recarray), [MMI()], mean, sigma, tau, phi)
        if not (np.isfinite(mean).all() and np.isfinite(sigma).all()):
            raise InputError(
                f"{type(self.ipe).__name__} gives no finite intensity for some sites: "
                "set minimum_distance in the job, or use another ipe"
            )
        return mean[0], sigma[0]


def _load_ipe(ipe: IpeSource) -> GMPE:
    advice = f'name a GSIM that gives MMI, such as "{DEFAULT_IPE}"'
    if not isinstance(ipe, str | dict):
        raise InputError(f"ipe is a {type(ipe).__name__} object, and not its name: {advice}")
    try:
        gsim = gsim_from_text(toml.dumps(ipe) if isinstance(ipe, dict) else ipe)
    except Exception as error:  # the engine raises many kinds here
        raise InputError(f"ipe = {ipe!r} cannot be loaded ({error}): {advice}") from None
    for part in with_inner_gsims(gsim):
        name, is_wrapper = type(part).__name__, bool(inner_gsims(part))
        if not is_wrapper and MMI not in part.DEFINED_FOR_INTENSITY_MEASURE_TYPES:
            raise InputError(f"ipe = {ipe!r} does not give MMI: {advice}")
        if hasattr(part, "mixture_model") or (is_wrapper and name not in _IPE_WRAPPERS):
            raise InputError(
                f"{name if is_wrapper else 'mixture_model'} in the ipe gives no single mean "
                "and sigma of the intensity: name one IPE, and give any other a branch of its own"
            )
    return gsim
