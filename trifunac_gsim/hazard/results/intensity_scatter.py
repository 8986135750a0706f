"""Which intensities cause an exceedance, where the intensity is predicted and so has scatter.

In units of the branch's sigma, the motion lies Z = ρU + √(1 - ρ²) X above its mean. U is the normal
scatter of the intensity, X is the scatter of equation (2), and ρ is the intensity's part of sigma.
A level at z is exceeded if z < Z < z_top, where the job's truncation cuts Z. By Bayes' rule, the
intensities of those exceedances have the density

    φ(u) [S((z - ρu) / √(1 - ρ²)) - S((z_top - ρu) / √(1 - ρ²))],   where S(x) = P(X > x).
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ...model.ordinates import Ordinates
from ...model.rayleigh import RayleighPeaks
from ...model.units import Array
from ...openquake.rayleigh.distribution import RayleighDistribution

_STEP = 0.1  # of intensity. Every limit is a multiple of it, and so lies between two of our values
_SIGMAS = 8  # the intensities reach so far from the means
_NO_TRUNCATION = 6  # sigmas; from here it takes nothing that matters
_LEAST_TRUNCATION = 0.01  # a job without scatter is taken as the limit of a narrow cut


class Causes(NamedTuple):
    """The intensities behind the exceedances of some ruptures. Like ruptures form one set."""

    intensities: Array
    set_of_rupture: np.ndarray
    chances: Array  # of each intensity, given an exceedance: by (set, level, IMT, intensity)

    def by_intensity(self, rates: Array) -> Array:
        """From rates by (rupture, level, IMT) to rates by (intensity, level, IMT)."""
        return np.einsum("slm,slmi->ilm", _sums_by_set(self.set_of_rupture, rates), self.chances)


def known_causes(mmi: Array) -> Causes:
    """An intensity that is fixed, or is the site's own, has no scatter."""
    intensities, set_of_rupture = np.unique(mmi, return_inverse=True)
    return Causes(intensities, set_of_rupture, np.eye(len(intensities))[:, None, None])


def predicted_causes(
    mean_mmi: Array,
    sigma_mmi: Array,
    rates: Array,
    z: Array,
    ordinates: Ordinates,
    is_rayleigh: bool,
    truncation: float,
) -> Causes:
    """The first two are by rupture, and the next two by (rupture, level, IMT)."""
    rounded = np.round([mean_mmi / _STEP, 2 * sigma_mmi / _STEP])
    sets = np.unique(rounded[0] + 1j * rounded[1], return_inverse=True)[1]
    weights = rates.sum(axis=(1, 2), keepdims=True) + 1e-300
    mean, sigma, z = (
        (_sums_by_set(sets, weights * each) / _sums_by_set(sets, weights))[..., None]
        for each in (mean_mmi[:, None, None], sigma_mmi[:, None, None], z)
    )  # these and all that follow are by (set, level, IMT, intensity)
    first, last = np.round(np.array([mean - _SIGMAS * sigma, mean + _SIGMAS * sigma]) / _STEP)
    intensities = (np.arange(first.min() - 2, last.max() + 2) + 0.5) * _STEP
    u = (intensities - mean) / np.maximum(sigma, _STEP / 2)

    from_intensity = ordinates.per_intensity[:, None] * sigma
    rho = from_intensity / np.hypot(from_intensity, ordinates.sigma[:, None])

    def exceeds(z: Array) -> Array:
        x = (z - rho * u) / np.sqrt(1 - rho**2)
        return RayleighPeaks(ordinates.n[:, None]).sf(x) if is_rayleigh else ndtr(-x)

    if truncation >= _NO_TRUNCATION:
        chances = exceeds(z)
    else:
        cut = max(truncation, _LEAST_TRUNCATION)
        bottom, top = (
            _rayleigh_z(epsilon, rho, ordinates) if is_rayleigh else np.full(rho.shape, epsilon)
            for epsilon in (-cut, cut)
        )
        chances = exceeds(np.clip(z, bottom, top - _LEAST_TRUNCATION)) - exceeds(top)
    chances = np.exp(-(u**2) / 2) * np.maximum(chances, 1e-200)  # so that no sum is 0
    return Causes(intensities, sets, chances / chances.sum(axis=-1, keepdims=True))


def _rayleigh_z(epsilon: float, rho: Array, ordinates: Ordinates) -> Array:
    """The z that is as likely to be exceeded as a normal exceeds ε. It has the shape of `rho`."""
    z = np.empty(rho.shape)
    for m, n in enumerate(ordinates.peak_counts):
        distribution = RayleighDistribution((n,), np.abs(rho[:, :, m, 0]).T.copy())
        z[:, :, m, 0] = distribution.from_epsilon(np.full((len(rho), 1), epsilon))
    return z


def _sums_by_set(set_of_rupture: np.ndarray, values: Array) -> Array:
    order = np.argsort(set_of_rupture)
    starts = np.unique(set_of_rupture[order], return_index=True)[1]
    return np.add.reduceat(values[order], starts)
