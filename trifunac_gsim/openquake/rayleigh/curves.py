"""Probabilities of exceedance by equation (3), and a stop to library calls that go round it."""

import sys
from collections.abc import Iterator

import numpy as np
from openquake.hazardlib import contexts

from ...model.units import Array, Rows
from ...runtime.engine_types import GMPE, ContextMaker
from ...runtime.traits import Trait
from ..checks.wrappers import needs_lognormal
from ..gsim.available_imts import is_skipped
from ..gsim.branches import has_any_zero_weight, uses_rayleigh, weights_of
from ..gsim.context_rows import ln_levels_of
from ..jobs import attached
from ..jobs.attached import is_in_trifunac_job
from ..patches.registry import Original, Patch, Stage, engine_patch
from .distribution import distribution_of, rayleigh_plugin_of
from .tables import Float32Array

# What `gen_poes` yields for each slice: probabilities, means, sigmas, and last the context.
Batch = tuple[np.ndarray, ...]

# These modules put means and sigmas into the normal distribution themselves.
_NORMAL_ONLY_MODULES = {
    "openquake.hazardlib.calc.gmf": "calc_gmf_simplified",
    "openquake.hazardlib.calc.conditioned_gmfs": "conditioned fields",
    "openquake.hazardlib.calc.cond_spectra": "conditional spectra",
    "openquake.hazardlib.calc.mrd": "mean rate distributions",
}


def fill_rayleigh_poes(
    gsim: GMPE, mean_std: Array, cmaker: ContextMaker, ctx: Rows, out: Float32Array
) -> None:
    """Do the work of the engine's `set_poes`. `out` holds zeros, by (row, IMTs × levels)."""
    imts, ln_levels = cmaker.imts, ln_levels_of(cmaker)
    tail = 1 - float(cmaker.phi_b)  # phi_b is Φ(truncation_level)
    if has_any_zero_weight(gsim):  # an IMT of weight 0 keeps its zeros, as in the engine
        for m, poes in enumerate(np.split(out, len(imts), axis=1)):
            if weights_of(gsim).get(imts[m].string) != 0 and not is_skipped(gsim, imts[m]):
                distribution = distribution_of(gsim, cmaker, [imts[m]], ctx, mean_std[1, [m]])
                distribution.fill_poes(mean_std[:, [m]], ln_levels[[m]], tail, poes)
    else:
        distribution = distribution_of(gsim, cmaker, imts, ctx, mean_std[1])
        distribution.fill_poes(mean_std, ln_levels, tail, out)
    plugin = rayleigh_plugin_of(gsim)
    if plugin and not plugin.is_in_job:  # in a library call, an input of NaN gives NaN
        out[np.isnan(mean_std[0, 0])] = np.nan


@engine_patch(
    Stage.RAYLEIGH,
    "the Rayleigh distribution in hazard curves",
    needed_by=[Trait.RAYLEIGH | Trait.CURVES],
    stops_on_error=True,
)
def rayleigh_curves(patch: Patch) -> None:
    """However the engine came by its probabilities, they all pass through `gen_poes`."""

    @patch.wrap(contexts.ContextMaker, "gen_poes")
    def gen_poes(original: Original, self: ContextMaker) -> Iterator[Batch]:
        if is_in_trifunac_job(self) and any(map(rayleigh_plugin_of, self.gsims)):
            return _with_rayleigh_poes(self, original(self))
        return original(self)


def _with_rayleigh_poes(cmaker: ContextMaker, batches: Iterator[Batch]) -> Iterator[Batch]:
    """Replace the lognormal probabilities, unless `fast_rayleigh_curves` has done so already."""
    already_filled: set[int] = set()
    attached.GSIMS_WITH_RAYLEIGH_POES.set(cmaker, already_filled)
    for batch in batches:
        poes, mean, sigma, *_, ctx = batch
        for g, gsim in enumerate(cmaker.gsims):
            if rayleigh_plugin_of(gsim) and id(gsim) not in already_filled:
                rayleigh_poes = np.zeros(poes.shape[:2], np.float32)
                mean_std = np.array([mean[g], sigma[g]], float)
                fill_rayleigh_poes(gsim, mean_std, cmaker, np.asarray(ctx), rayleigh_poes)
                poes[:, :, g] = rayleigh_poes
        already_filled.clear()
        yield batch


@engine_patch(Stage.RAYLEIGH, "fast Rayleigh curves", needed_by=[], stops_on_error=True)
def fast_rayleigh_curves(patch: Patch) -> None:
    """Spare the engine the lognormal probabilities, which `rayleigh_curves` would replace."""

    @patch.wrap(contexts, "set_poes")
    def set_poes(
        original: Original,
        gsim: GMPE,
        mean_std: Array,
        cmaker: ContextMaker,
        ctx: Rows,
        out: Float32Array,
        slc: slice,
    ) -> None:
        if is_in_trifunac_job(cmaker) and rayleigh_plugin_of(gsim):
            fill_rayleigh_poes(gsim, mean_std, cmaker, np.asarray(ctx)[slc], out)
            attached.GSIMS_WITH_RAYLEIGH_POES.setdefault(cmaker, set()).add(id(gsim))
        else:
            original(gsim, mean_std, cmaker, ctx, out, slc)


@engine_patch(
    Stage.RAYLEIGH,
    "the check on library calls that assume a normal",
    needed_by=[],
    stops_on_error=True,
)
def normal_only_functions(patch: Patch) -> None:
    """A job that would reach them is refused by its options. A script has none that would tell.

    They are sent as tasks and imported by name, so they cannot be replaced. We recognise them
    instead as the callers of `get_mean_stds`.
    """

    @patch.wrap(contexts.ContextMaker, "get_mean_stds")
    def get_mean_stds(original: Original, self: ContextMaker) -> Array:
        if is_in_trifunac_job(self):
            caller = sys._getframe(2).f_globals.get("__name__", "")  # frame 1 is `Patch.wrap`'s
            if caller in _NORMAL_ONLY_MODULES and uses_rayleigh(*self.gsims):
                raise needs_lognormal(_NORMAL_ONLY_MODULES[caller])
        return original(self)
