"""`oq` in one process on one core, with processor time in the engine's table of performance."""

import os
import time
from types import SimpleNamespace

os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
os.environ.update(OQ_DISTRIBUTE="no")

from openquake.baselib import performance  # noqa: E402 (it reads those settings)
from openquake.commands.__main__ import oq  # noqa: E402

performance.time = SimpleNamespace(time=time.process_time, sleep=time.sleep)
oq()
