"""Probabilities of exceedance by equation (3), and a stop to library calls that go round it."""

import inspect
import sys
from typing import Any

import numpy as np
from openquake.hazardlib import contexts

from ..branches import is_exact
from ..checks.wrappers import lognormal_only
from ..shapes import exact_plugin
from .context_makers import our_job
from .registry import Stage, patch, wrap

# These modules put means and sigmas into the normal distribution themselves.
_NORMAL_ONLY = {
    "openquake.hazardlib.calc.gmf": "calc_gmf_simplified",
    "openquake.hazardlib.calc.conditioned_gmfs": "conditioned fields",
    "openquake.hazardlib.calc.cond_spectra": "conditional spectra",
    "openquake.hazardlib.calc.mrd": "mean rate distributions",
}


@patch(Stage.RAYLEIGH)
def exact_probabilities() -> None:
    """the Rayleigh distribution in hazard curves"""
    from ..fast.exceedance import set_exact_poes

    if "set_poes" not in inspect.unwrap(contexts.ContextMaker._gen_poes).__code__.co_names:
        raise TypeError("_gen_poes no longer calls set_poes")

    @wrap(contexts, "set_poes", "gsim", "mean_std", "cmaker", "ctx", "out", "slc")
    def set_poes(
        original: Any, gsim: Any, mean_std: Any, cmaker: Any, ctx: Any, out: Any, slc: Any
    ) -> None:
        if our_job(cmaker) and exact_plugin(gsim):
            set_exact_poes(gsim, mean_std, cmaker, np.asarray(ctx)[slc], out)
        else:
            original(gsim, mean_std, cmaker, ctx, out, slc)

    # Their functions are sent as tasks and imported by name, so they cannot be replaced.
    # They are known instead as the callers of this method.
    @wrap(contexts.ContextMaker, "get_mean_stds", "self", "ctxs")
    def get_mean_stds(original: Any, self: Any, *args: Any, **kwargs: Any) -> Any:
        what = our_job(self) and _NORMAL_ONLY.get(sys._getframe(2).f_globals.get("__name__", ""))
        if what and any(map(is_exact, self.gsims)):
            raise lognormal_only(what)
        return original(self, *args, **kwargs)
