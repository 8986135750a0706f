"""Expected values that owe nothing to the package's code."""

import importlib.util
import inspect
import tomllib
from pathlib import Path

import numpy as np
from scipy import stats

ROOT = Path(__file__).parent.parent
DATA = ROOT / "trifunac_gsim" / "model" / "data"
TABLE_2 = DATA / "table_2_magnitude.csv"
RELEASED = ROOT / "tests" / "released"
# With their commits.
RELEASES = {"0.1.0": "0a32d58", "0.2.0": "5da0750", "0.3.0": "361c6a9", "0.4.0": "c3963d0"}
_GAUSS_HERMITE = np.polynomial.hermite_e.hermegauss(80)

_spec = importlib.util.spec_from_file_location("script", ROOT / "verification_tables/equations.py")
script = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(script)


def moments(kind, period, s=0, v="H", damping=5, **source):
    """Mean and sigma of the logarithm, by the independent script."""
    case = source | {"site_siteclass": s, "site_component": v, "damping": damping}
    mean, sigma = (script.spectral_value(case, kind, period, r) for r in ("MEAN", "TOTAL_STDDEV"))
    return np.log(mean), sigma


def peak_count(period, by_intensity=False, cap=np.inf):
    printed = [2] * 5 + [1] * 6 if by_intensity else [162, 96, 57, 33, 20, 11, 7, 4, 2, 1, 1]
    return np.exp(np.interp(np.log(period), np.log(script.NODES), np.log(np.minimum(printed, cap))))


def rayleigh_sf(ln_level, mean, sigma, n):
    x_mean, x_sigma = script.moments_of_x(float(n))
    x = x_mean + x_sigma * (ln_level - mean) / sigma
    return stats.exponweib.sf(np.exp(np.minimum(x, 6)), n, 1)


def released_interface(release="0.1.0"):
    folder = RELEASED if release == "0.1.0" else RELEASED / release
    return tomllib.loads((folder / "interface.toml").read_text(encoding="utf-8"))


def assert_still_takes(function, released):
    """Old arguments keep their places and defaults, and new ones are optional."""
    parameters = dict(inspect.signature(function).parameters)
    by_place = [n for n, p in parameters.items() if p.kind is p.POSITIONAL_OR_KEYWORD]
    old_by_place = released[: released.index("*")] if "*" in released else released
    assert by_place[: len(old_by_place)] == [each.split("=")[0] for each in old_by_place]
    for name, _, default in (each.partition("=") for each in released if each != "*"):
        now = parameters.pop(name).default
        assert default in ("", repr(now)) or (default == "..." and now is not inspect._empty)
    assert all(p.default is not p.empty or p.kind is p.VAR_KEYWORD for p in parameters.values())


def assert_leading_columns(csv_text, released):
    """New columns go after the released ones, for programs that read by position."""
    names = released.split()
    assert csv_text.splitlines()[0].split(",")[: len(names)] == names


def standard_sf(z, n, normal_share=0.0):
    """Equation (3) with mean 0 and sigma 1, of which a normal has the given share."""
    nodes, weights = _GAUSS_HERMITE
    own = np.sqrt(1 - normal_share**2)
    each = rayleigh_sf(np.asarray(z)[..., None], normal_share * nodes, own, n)
    return each @ weights / weights.sum()


def distribution(kind, period, s=1, **source):
    """The mean and sigma of the logarithm, and the sf of its standardised value."""
    mean, sigma = moments(kind, period, s, **source)
    own = moments(kind, period, s, site_mmi=8)[1] if "dist_rrup" in source else sigma
    n = peak_count(period, "dist_repi" not in source, 20 if kind == "SV" else np.inf)
    return mean, sigma, lambda z: standard_sf(z, n, np.sqrt(1 - (own / sigma) ** 2))


def truncated(sf, level):
    tail = stats.norm.sf(level)
    return np.clip((sf - tail) / (1 - 2 * tail), 0, 1)


def causing_intensities(kind, period, level, rayleigh, truncation, s=1, **earthquake):
    """Intensities, and the probability of each together with an exceedance of the level.

    By brute force: a grid of the intensity and of equation (2)'s own scatter, from which the
    truncation removes the largest and the smallest motions.
    """
    mean_mmi, sigma_mmi = script.intensity(earthquake)
    edges = np.arange(-300, 901) / 50
    mmi, of_mmi = edges[1:] - 0.01, np.diff(stats.norm.cdf(edges, mean_mmi, sigma_mmi))
    (at_7, sigma), (at_8, _) = (moments(kind, period, s, site_mmi=each) for each in (7, 8))
    edges, n = np.linspace(-9, 7, 801), peak_count(period, by_intensity=True)
    of_own = -np.diff(rayleigh_sf(edges, 0, 1, n) if rayleigh else stats.norm.sf(edges))
    ln_motion = at_7 + (at_8 - at_7) * (mmi[:, None] - 7) + sigma * (edges[1:] - 0.01)
    chance = np.outer(of_mmi, of_own)
    order, tail = np.argsort(ln_motion, axis=None), stats.norm.sf(truncation)
    under = np.cumsum(chance.flat[order])
    if truncation < 7:
        chance.flat[order[(under < tail) | (under > 1 - tail)]] = 0
    return mmi, (chance * (ln_motion > np.log(level))).sum(axis=1) / (1 - 2 * tail)
