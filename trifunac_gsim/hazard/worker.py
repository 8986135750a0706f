"""The process that runs the engine until every ordinate is bracketed closely.

It is apart from the user's so that the engine's database, log and worker pool stay private.
"""

import logging
import pickle
import sys
from pathlib import Path

import numpy as np

from ..model.units import Array, conversion
from .curves import Curves, finer_levels
from .datastore import read_curves
from .job import job_parameters
from .launch import PROGRESS_MARK, Request

MAX_PASSES = 6
FIRST_LEVELS_G = np.geomspace(1e-8, 1e3, 34)


def _first_levels(kind: str, periods: Array) -> list[Array]:
    to_g = np.ones(len(periods)) if kind == "SA" else conversion("PSA", periods)
    return [FIRST_LEVELS_G / factor for factor in to_g]


def _run_once(
    request: Request, levels: list[Array], distribution: str | None, scratch: Path
) -> Curves:
    from openquake.calculators.base import calculators
    from openquake.commonlib import logs

    imts = [f"{request.kind}({period})" for period in request.periods.tolist()]
    params = job_parameters(
        request.job_ini, dict(zip(imts, levels, strict=True)), distribution, scratch
    )
    with logs.init(params, log_level="info") as log:
        calculator = calculators(log.get_oqparam(), log.calc_id)
        calculator.run()
        calculator.datastore.close()
    return read_curves(calculator.datastore.filename, request.kind)[1]


def _run(request: Request, distribution: str | None, scratch: Path) -> Curves:
    levels: list[Array] | None = _first_levels(request.kind, request.periods)
    curves = None
    for count in range(1, MAX_PASSES + 1):
        if levels is None:
            break
        label = f" ({distribution})" if distribution else ""
        print(f"{PROGRESS_MARK}pass {count}{label}: {len(levels[0])} levels a period", flush=True)
        latest = _run_once(request, levels, distribution, scratch)
        curves = curves.merged(latest) if curves else latest
        levels = finer_levels(curves, request.rates)
    assert curves is not None
    return curves


def main(scratch: Path) -> None:
    from openquake.baselib import parallel
    from openquake.calculators import base  # noqa: F401 (the slow import, before any progress)
    from openquake.commonlib import dbapi
    from openquake.server.db import actions

    from .. import openquake  # noqa: F401 (registers the classes even if the hook is off)

    logging.basicConfig(level=logging.INFO)  # the launcher reads the engine's progress from it
    request = pickle.loads((scratch / "request").read_bytes())
    result: list[Curves] | str
    try:
        actions.upgrade_db(dbapi.db)
        result = [_run(request, distribution, scratch) for distribution in request.distributions]
    except (Exception, SystemExit) as error:
        # A task's error arrives with its traceback; the cause is on the last line.
        text = str(error).strip() or repr(error)
        result = text.splitlines()[-1] if 'File "' in text else " ".join(text.split())
    finally:
        parallel.Starmap.shutdown()
    (scratch / "result").write_bytes(pickle.dumps(result))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
