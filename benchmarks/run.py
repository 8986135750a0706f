"""Speed against the engine's built-in models: python benchmarks/run.py [PART...]

Each figure is the median of three ratios of processor time, with how far those lie apart.
"""

import os
import re
import subprocess
import sys
import time
import timeit
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from demos import CLASSICAL, DISAGGREGATION, EVENTS, SCENARIO, Run, Stage, run_demo, side_by_side
from study import DESIGN_SPECTRUM, SIX_COMBINATIONS, run_design_set, run_study

PERIODS = (0.1, 0.15, 0.2, 0.3, 0.5, 1.0, 2.0)

Result = tuple[str, Sequence[float], str]  # what is compared, its ratio in each run, and the target


def compute_timer(name: str, rows: int, mixed: bool) -> timeit.Timer:
    from openquake.hazardlib import contexts, valid

    gsim, random = valid.gsim(name), np.random.default_rng(0)
    cmaker = contexts.simple_cmaker([gsim], [f"SA({period})" for period in PERIODS])
    ctx = cmaker.new_ctx(rows)
    distance = random.uniform(0, 200, rows)
    columns: dict[str, Any] = {"mag": random.uniform(4, 8.5, rows) if mixed else 6.5}
    columns |= {"repi": distance, "rjb": distance, "vs30": random.uniform(200, 900, rows)}
    columns["siteclass"] = random.choice([b"0", b"1", b"2"], rows)
    for column in columns.keys() & set(ctx.dtype.names):
        ctx[column] = columns[column]
    out = np.zeros((4, len(PERIODS), rows))
    return timeit.Timer(lambda: gsim.compute(ctx, cmaker.imts, *out), timer=time.process_time)


def compute() -> Iterator[Result]:
    for rows, mixed in product((1_000, 100_000), (False, True)):
        names = "BooreEtAl1997GeometricMean", "TrifunacAnderson1978PSV", "TrifunacAnderson1978SA"
        timers = [compute_timer(name, rows, mixed) for name in names]
        # By (run, turn, GSIM). They take short turns, so that what slows one slows all.
        turns = [[[x.timeit(100_000 // rows) for x in timers] for _ in range(50)] for _ in range(3)]
        theirs, psv, sa = np.median(turns, axis=1).T
        what = (
            f"over BooreEtAl1997, {rows:,} rows, {'mixed magnitudes' if mixed else 'one magnitude'}"
        )
        yield f"speed of PSV {what}", theirs / psv, "3 or more"
        yield f"speed of SA {what}", theirs / sa, "none"


def classical() -> Iterator[Result]:
    built_in = ["BooreAtkinson2008", "BooreAtkinson2011"]
    by_magnitude = [ours("PSV", "rayleigh", s) for s in (1, 2)]
    by_intensity = [ours("PSVMMI", "rayleigh", s) for s in (1, 2)]
    for count, tree in ((1, "one branch"), (2, "two branches")):
        trees = (each[:count] for each in (built_in, by_magnitude, by_intensity))
        theirs, *runs = side_by_side([partial(run_demo, CLASSICAL, each) for each in trees])
        for run, name, target in zip(runs, ("magnitude", "intensity"), (0.3, 0.5), strict=True):
            what = f"Rayleigh by {name} over BooreAtkinson2008, {tree}"
            yield from compared(f"classical, {what}", run, theirs, target)


def sites() -> Iterator[Result]:
    job = partial(run_demo, CLASSICAL, [ours("PSV", "rayleigh")])

    def small_job() -> Run:
        """The mean of enough runs to last as long as the large job beside them."""
        runs = [job(3.16) for _ in range(4)]
        return runs[0]._replace(seconds=sum(run.seconds for run in runs) / len(runs))

    few, many = side_by_side([small_job, partial(job, 1)])
    what = f"classical, time with {many[0].sites / few[0].sites:.1f} times the sites"
    yield what, times(many, few), "11 or less"


def against_lognormal(name: str, stage: Stage, target: float) -> Iterator[Result]:
    for classes in (["PSV"], ["PSV", "PSVMMI"]):
        trees = ([ours(each, shape) for each in classes] for shape in ("rayleigh", "lognormal"))
        exact, lognormal = side_by_side([partial(run_demo, stage, tree) for tree in trees])
        what = f"{name}, Rayleigh over lognormal, {' and '.join(classes)}"
        yield from compared(what, exact, lognormal, target)


def events() -> Iterator[Result]:
    yield from against_lognormal("fields of many ruptures", EVENTS, 1.2)


def scenario() -> Iterator[Result]:
    yield from against_lognormal("many fields of one rupture", SCENARIO, 1.2)


def disaggregation() -> Iterator[Result]:
    yield from against_lognormal("disaggregation", DISAGGREGATION, 1.5)


def spectra() -> Iterator[Result]:
    for count in (10, 1000):
        plain, uhs = side_by_side([partial(run_study, count, each) for each in ("oq", "uhs")])
        yield from compared(f"trifunac uhs over one plain run, {count:,} sites", uhs, plain, 1.3)


def design_set() -> Iterator[Result]:
    for count, where, target in ((None, "the example", 2), (200, "200 sites", 4)):
        job = partial(run_design_set, count, "--no-reference")
        one, six = side_by_side([job, partial(job, *SIX_COMBINATIONS)])
        yield f"six combinations over one, {where}", times(six, one), f"{target} or less"


def reference_and_design() -> Iterator[Result]:
    with TemporaryDirectory() as folder:
        table = Path(folder, "design.csv")
        table.write_text(DESIGN_SPECTRUM)
        options = ("--no-reference",), (), ("--design-spectrum", str(table))
        alone, usual, design = side_by_side([partial(run_design_set, None, *x) for x in options])
    yield "the example with its reference over without", times(usual, alone), "1.5 or less"
    yield "the example with a design spectrum over without", times(design, usual), "1.15 or less"


def ours(name: str, distribution: str, site_class: int = 1) -> str:
    arguments = f'site_class = {site_class}\ndistribution = "{distribution}"'
    return f"[TrifunacAnderson1978{name}]\n{arguments}"


def times(runs: Sequence[Run], others: Sequence[Run]) -> list[float]:
    return [run.seconds / other.seconds for run, other in zip(runs, others, strict=True)]


def compared(
    what: str, runs: Sequence[Run], others: Sequence[Run], target: float
) -> Iterator[Result]:
    seconds = f"{runs[-1].seconds:.0f} and {others[-1].seconds:.0f} s"
    yield f"{what}: time, {seconds}", times(runs, others), f"{target} or less"
    memory = [run.memory / other.memory for run, other in zip(runs, others, strict=True)]
    yield f"{what}: peak memory", memory, "1.1 or less"


def hook() -> Iterator[Result]:
    command = [sys.executable, "-X", "importtime", "-c", "pass"]
    logs = [subprocess.run(command, capture_output=True, text=True).stderr for _ in range(60)]
    ours, site = (
        np.median(np.reshape([_microseconds(name, log) for log in logs], (3, -1)), axis=1)
        for name in ("_trifunac_gsim_hook", "site")
    )
    what = f"start-up hook ({np.median(ours) / 1000:.2f} ms) over all of `site`"
    yield what, ours / site, "under 5 ms"


def _microseconds(module: str, log: str) -> int:
    return int(re.findall(rf"(\d+) \| +{module}$", log, re.M)[0])


if __name__ == "__main__":
    os.environ.update(CI="true", OPENBLAS_NUM_THREADS="1")  # a waiting thread uses the processor
    for benchmark in (
        compute,
        classical,
        sites,
        events,
        scenario,
        disaggregation,
        spectra,
        design_set,
        reference_and_design,
        hook,
    ):
        if benchmark.__name__ in sys.argv or len(sys.argv) == 1:
            for what, ratios, target in benchmark():
                figure = f"{np.median(ratios):6.2f}, {max(ratios) / min(ratios) - 1:4.0%} apart"
                print(f"{figure}  {what} (target: {target})", flush=True)
