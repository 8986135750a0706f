"""Probabilities of exceedance by equation (3), and a stop to library calls that go round them."""

import sys
from typing import Any

from openquake.hazardlib import contexts

from ..branches import is_exact, plugin_of
from ..checks.wrappers import lognormal_only
from .context_makers import our_job
from .registry import Stage, patch, wrap

# These modules put means and sigmas into the normal distribution themselves.
_NORMAL_ONLY = {
    "openquake.hazardlib.calc.gmf": "ground-motion fields",
    "openquake.hazardlib.calc.conditioned_gmfs": "conditioned fields",
    "openquake.hazardlib.calc.disagg": "disaggregation",
    "openquake.hazardlib.calc.cond_spectra": "conditional spectra",
    "openquake.hazardlib.calc.mrd": "mean rate distributions",
}


@patch(Stage.RAYLEIGH)
def exact_probabilities() -> None:
    '''distribution = "rayleigh"'''
    from openquake.hazardlib.calc.gmf import GmfComputer

    from ..fast.exceedance import set_exact_poes

    if "set_poes" not in contexts.ContextMaker._gen_poes.__code__.co_names:
        raise TypeError("_gen_poes no longer calls set_poes")

    @wrap(contexts, "set_poes", "gsim", "mean_std", "cmaker", "ctx", "out", "slc")
    def set_poes(
        original: Any, gsim: Any, mean_std: Any, cmaker: Any, ctx: Any, out: Any, slc: Any
    ) -> None:
        plugin = plugin_of(gsim)
        if plugin and plugin.exact:
            set_exact_poes(gsim, mean_std, cmaker, out)
        else:
            original(gsim, mean_std, cmaker, ctx, out, slc)

    @wrap(GmfComputer, "__init__", "self", "rupture", "sitecol", "cmaker")
    def build(
        original: Any, self: Any, rupture: Any, sitecol: Any, cmaker: Any, *args: Any, **kwargs: Any
    ) -> None:
        _refuse_exact(cmaker, "ground-motion fields")
        original(self, rupture, sitecol, cmaker, *args, **kwargs)

    # Their functions are sent as tasks and imported by name, so they cannot be replaced.
    # They are known instead as the callers of this method.
    @wrap(contexts.ContextMaker, "get_mean_stds", "self", "ctxs")
    def get_mean_stds(original: Any, self: Any, *args: Any, **kwargs: Any) -> Any:
        if our_job(self) and (
            what := _NORMAL_ONLY.get(sys._getframe(2).f_globals.get("__name__", ""))
        ):
            _refuse_exact(self, what)
        return original(self, *args, **kwargs)


def _refuse_exact(cmaker: Any, what: str) -> None:
    if any(map(is_exact, cmaker.gsims)):
        raise lognormal_only(what)
