"""The standardised Rayleigh distribution of one branch.

z is the distance of ln(level) from the branch's mean, in units of its sigma. F is the cumulative
distribution of z, and Φ is that of the standard normal. Epsilon is the normal value of the same
probability, so that Φ(ε) = F(z).

With an intensity prediction equation (IPE), a part of sigma is the normal scatter of the
intensity. F is then equation (3) convolved with that normal.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model.units import Array, Rows
from ...runtime.engine_types import GMPE, IMT, ContextMaker
from ..gsim.branches import averages_probabilities, plugin_of, plugins_in
from ..gsim.spectral import SpectralPlugin
from ..jobs import attached
from . import kernels, tables
from .tables import Float32Array


class RayleighDistribution(NamedTuple):
    """Parameters of the standardised Rayleigh distribution for one branch, at some IMTs."""

    peak_counts: tuple[float, ...]  # N of equation (3), for each IMT
    ipe_share: Array | None  # the IPE's sigma over the class's, by (IMT, row); None without an IPE

    def fill_poes(self, mean_std: Array, ln_levels: Array, tail: float, out: Float32Array) -> None:
        """The probability that each row exceeds each level.

        `mean_std` is by (mean or sigma, IMT, row), and `ln_levels` by (IMT, level). `tail` is the
        probability that truncation takes from each end. `out` must hold zeros, and is by
        (row, IMTs × levels).
        """
        if self.ipe_share is None:
            table = tables.plain_survival(self.peak_counts)
            kernels.plain_poes(table, mean_std, ln_levels, tail, out)
        else:
            blend = tables.blended(tables.survival, self.peak_counts)
            blend.run(kernels.blended_poes, self.ipe_share, mean_std, ln_levels, tail, out)

    def to_epsilon(self, z: Array) -> Array:
        """Φ⁻¹(F(z)), at a single IMT. `z` has a row for each row of the context."""
        if self.ipe_share is None:  # for so few values, loading the kernel would take longer
            return np.asarray(np.interp(z, tables.Z_GRID, tables.epsilons(self.peak_counts[0], 0)))
        return self._look_up(tables.epsilons, z, tables.Z_MIN, tables.Z_STEP)

    def from_epsilon(self, epsilon: Array) -> Array:
        """F⁻¹(Φ(ε)), for one IMT."""
        return self._look_up(tables.quantiles, epsilon, -tables.EPSILON_MAX, tables.EPSILON_STEP)

    def _look_up(self, function: tables.TableRow, at: Array, first: float, step: float) -> Array:
        """Interpolate in the table of `function`, which begins at `first` and has this `step`.

        Without an IPE, the normal's share of sigma is 0, which is the table's first row.
        """
        out = np.empty(at.shape)
        shares = np.zeros((1, len(at))) if self.ipe_share is None else self.ipe_share
        blend = tables.blended(function, self.peak_counts)
        blend.run(kernels.interpolate, shares, np.ascontiguousarray(at, float), first, step, out)
        return out


def rayleigh_plugin_of(gsim: GMPE) -> SpectralPlugin | None:
    """That of the class with distribution = "rayleigh" which this branch is, or wraps.

    An average of probabilities has none, since its inner GSIMs come here one by one.
    """
    found = attached.RAYLEIGH_PLUGINS.get(gsim)
    if found is None:  # this is asked for every slice of every source, so the answer is kept
        plugins = [] if averages_probabilities(gsim) else plugins_in(gsim)
        found = [each for each in plugins if isinstance(each, SpectralPlugin) and each.is_rayleigh]
        attached.RAYLEIGH_PLUGINS.set(gsim, found)
    return found[0] if found else None


def distribution_of(
    gsim: GMPE, cmaker: ContextMaker, imts: Sequence[IMT], ctx: Rows, sigma: Array
) -> RayleighDistribution:
    """For a branch that has a Rayleigh plugin. `sigma` is the branch's, by (IMT, row of `ctx`)."""
    plugin = rayleigh_plugin_of(gsim)
    assert plugin is not None
    ordinates = plugin.ordinates(imts)
    if plugin.intensity is None or plugin.ipe is None:
        return RayleighDistribution(ordinates.peak_counts, ipe_share=None)
    # A wrapper or a conversion of the component may have scaled sigma. The share is that of the
    # class's own sigma, so we work that out again.
    if plugin_of(gsim) is not plugin or cmaker.conv:
        _, sigma_mmi = plugin.intensity.mean_and_sigma(ctx.view(np.ndarray))
        assert sigma_mmi is not None
        sigma = ordinates.sigma_with(sigma_mmi)
    rayleigh_share = ordinates.sigma[:, None] / sigma
    # fmax turns NaN into 0, which matters because the kernels take the shares as indices.
    ipe_share = np.sqrt(np.fmax(1 - rayleigh_share**2, 0))
    return RayleighDistribution(ordinates.peak_counts, ipe_share)
