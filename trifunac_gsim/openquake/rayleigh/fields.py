"""Ground-motion fields by equation (3).

The engine draws a lognormal field, with its own seeds, truncation and correlation. We replace each
value with the one that has the same probability under equation (3).
"""

import numpy as np
from openquake.hazardlib.const import StdDev

from ...model.units import Array
from ...runtime.engine_types import GMPE, IMT, GmfComputer
from ...runtime.traits import Trait
from ..checks.wrappers import needs_lognormal
from ..gsim.available_imts import is_skipped
from ..jobs import attached
from ..jobs.attached import is_in_trifunac_job
from ..patches.registry import Original, Patch, Stage, engine_patch
from .distribution import distribution_of, rayleigh_plugin_of


def to_rayleigh_field(
    lognormal: Array, mean_stds: Array, gsim: GMPE, imt: IMT, computer: GmfComputer
) -> tuple[Array, Array]:
    """The Rayleigh values by (site, event), and the logarithm of the median at each site.

    `mean_stds` holds the mean, the total sigma, tau and phi of each site.
    """
    if len(mean_stds) != 4:
        raise needs_lognormal("conditioned fields")
    mean, sigma, tau, phi = (np.asarray(each, float)[:, None] for each in mean_stds)
    distribution = distribution_of(gsim, computer.cmaker, [imt], computer.ctx, sigma.T)
    has_tau_and_phi = set(gsim.DEFINED_FOR_STANDARD_DEVIATION_TYPES) != {StdDev.TOTAL}
    if has_tau_and_phi:
        # The engine has drawn with tau and phi, and a modifier may have changed the total alone.
        sigma = np.hypot(tau, phi)
    sites, events = lognormal.shape
    epsilon = np.zeros((sites, events + 1))  # the last column stays 0, and so gives the median
    np.divide(np.log(lognormal) - mean, sigma, out=epsilon[:, :-1], where=sigma > 0)
    ln_values = mean + sigma * distribution.from_epsilon(epsilon)
    return np.exp(ln_values[:, :-1]), ln_values[:, -1]


@engine_patch(
    Stage.RAYLEIGH,
    "the Rayleigh distribution in ground-motion fields",
    needed_by=[Trait.RAYLEIGH | Trait.FIELDS],
    stops_on_error=True,
)
def rayleigh_fields(patch: Patch) -> None:
    """`_compute` draws one IMT of one branch, and `update` then stores all IMTs of that branch."""
    from openquake.hazardlib.calc import gmf  # hazardlib does not load it by itself

    @patch.wrap(gmf.GmfComputer, "_compute")
    def draw(
        original: Original, self: GmfComputer, mean_stds: Array, m: int, imt: IMT, gsim: GMPE
    ) -> Array:
        values = original(self, mean_stds, m, imt, gsim)
        if is_in_trifunac_job(self.cmaker):
            ln_medians = attached.RAYLEIGH_LN_MEDIANS.setdefault(self, {})
            ln_medians.pop(m, None)  # that of the branch before
            if rayleigh_plugin_of(gsim) and not is_skipped(gsim, imt):
                values, ln_medians[m] = to_rayleigh_field(values, mean_stds, gsim, imt, self)
        return values

    # The engine puts exp(mean) in the place of a value over `extreme_gmv`. That is the median of
    # a lognormal only, so we pass our own medians as the means.
    @patch.wrap(gmf.GmfComputer, "update")
    def update(
        original: Original, self: GmfComputer, data: object, array: Array, rlzs: object, mean: Array
    ) -> object:
        if ln_medians := attached.RAYLEIGH_LN_MEDIANS.get(self):
            mean = mean.copy()  # the engine may use its own array again
            for m, ln_median in ln_medians.items():
                mean[m] = ln_median
        return original(self, data, array, rlzs, mean)
