"""Read the hazard curves of a finished calculation."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from ..model.errors import InputError
from .curves import Curves, rates_from_poes
from .job import refuse_amplification


def read_curves(calculation: int | str | Path, kind: str | None) -> tuple[str, Curves]:
    """The mean curves of `kind`, or of the first of PSV, SV and SA that the calculation has."""
    from openquake.commonlib import datastore

    source = calculation if isinstance(calculation, int) else str(Path(calculation).resolve())
    try:
        store = datastore.read(source)
    except Exception as error:  # the engine raises many kinds here
        raise InputError(
            f"cannot open calculation {calculation} ({error}): give a number from "
            "oq engine --lhc, or the path of a calc_*.hdf5 file"
        ) from None
    with store:
        poes = _mean_poes(store, calculation)
        job = store["oqparam"]
        refuse_amplification(job.inputs)
        imts = list(job.imtls)
        kinds = [
            each for each in ("PSV", "SV", "SA") if any(i.startswith(f"{each}(") for i in imts)
        ]
        kind = kind or next(iter(kinds), "SA")
        if kind not in kinds:
            raise InputError(
                f"calculation {calculation} has no {kind}(T), only {', '.join(imts)}: "
                "choose another `kind`, or give the job.ini to compute it"
            )
        chosen = [m for m, imt in enumerate(imts) if imt.startswith(f"{kind}(")]
        sites = store["sitecol"].complete
        return kind, Curves(
            np.array(sites.lons),
            np.array(sites.lats),
            np.array([float(imts[m][len(kind) + 1 : -1]) for m in chosen]),
            [np.array(job.imtls[imts[m]], float) for m in chosen],
            [rates_from_poes(poes[:, m], job.investigation_time) for m in chosen],
            *_describe(store["full_lt"].gsim_lt),
        )


def _mean_poes(store: Any, calculation: object) -> Any:
    if "hcurves-stats" in store:
        names = json.loads(store["hcurves-stats"].attrs["json"])["stat"]
        if "mean" in names:
            return store["hcurves-stats"][:, names.index("mean")]
    if "hcurves-rlzs" in store and store["hcurves-rlzs"].shape[1] == 1:
        return store["hcurves-rlzs"][:, 0]
    raise InputError(
        f"calculation {calculation} has no mean hazard curves: run a classical job with mean = true"
    )


def _describe(logic_tree: Any) -> tuple[bool, str]:
    """Whether any branch is derived, and the distributions of our branches."""
    from ..openquake.branches import plugins_in

    ours = [plugin for branch in logic_tree.branches for plugin in plugins_in(branch.gsim)]
    names = sorted({"rayleigh" if plugin.exact else "lognormal" for plugin in ours})
    return any(plugin.derived for plugin in ours), " and ".join(names) or "lognormal"
