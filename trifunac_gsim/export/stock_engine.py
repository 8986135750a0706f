"""Read an exported job in a private process in which this package is switched off."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from openquake.commonlib import readinput

from ..model.errors import EngineError, InputError
from ..runtime.engine_types import OqParam
from ..runtime.private_engine import ask, read_inputs, serve


class Sources(NamedTuple):
    mags: dict[str, set[float]]  # by region type
    with_multi_faults: set[str]  # region types


def read_without_us(job_ini: Path, progress: Callable[[str], None]) -> Sources:
    """What the sources hold. It also proves that a stock engine accepts the job."""
    environment = os.environ | {"TRIFUNAC_GSIM_DISABLE": "1"}
    if_stopped = "a stock engine cannot read the exported job"
    try:
        return Sources(*ask(__name__, job_ini, progress, environment, if_stopped))
    except EngineError as error:
        raise InputError(str(error)) from None


def _read(job_ini: Path, scratch: Path) -> tuple[dict[str, set[float]], set[str]]:
    """The private process."""

    def prepare(oq: OqParam) -> None:
        os.environ["OQ_DISTRIBUTE"] = "no"  # a pool takes longer to start than this takes to read
        if oq.calculation_mode == "disaggregation":  # which begins with a classical calculation
            oq.calculation_mode = "classical"

    calculator = read_inputs(
        readinput.get_params(str(job_ini)) | {"concurrent_tasks": "0"}, prepare
    )
    mags: dict[str, set[float]] = {}
    with_multi_faults = set()
    for group in getattr(getattr(calculator, "csm", None), "src_groups", ()):
        for source in group:
            mags.setdefault(group.trt, set()).update(map(float, source.get_mags()))
            if source.code == b"F":  # a multi-fault source
                with_multi_faults.add(group.trt)
    return mags, with_multi_faults


if __name__ == "__main__":
    serve(_read)
