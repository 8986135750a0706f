"""Speed against the engine's built-in models: python benchmarks/run.py [PART...]

Each figure compares measurements of this one run. Keep the machine otherwise idle.
"""

import os
import re
import subprocess
import sys
import timeit
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from demos import CLASSICAL, DISAGGREGATION, EVENTS, SCENARIO, Run, Stage, best_of_three, run_demo
from study import DESIGN_SPECTRUM, SIX_COMBINATIONS, run_design_set, run_study

PERIODS = (0.1, 0.15, 0.2, 0.3, 0.5, 1.0, 2.0)

Result = tuple[str, float, str]


def compute_seconds(name: str, rows: int, mixed: bool) -> float:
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
    calls = max(3, 100_000 // rows)
    return min(timeit.repeat(lambda: gsim.compute(ctx, cmaker.imts, *out), number=calls, repeat=15))


def compute() -> Iterator[Result]:
    for rows in (1_000, 100_000):
        for mixed in (False, True):
            theirs = compute_seconds("BooreEtAl1997GeometricMean", rows, mixed)
            what = f"{rows:,} rows, {'mixed magnitudes' if mixed else 'one magnitude'}"
            for name, target in (("PSV", "3 or more"), ("SA", "none")):
                ours = compute_seconds(f"TrifunacAnderson1978{name}", rows, mixed)
                yield f"speed of {name} over BooreEtAl1997, {what}", theirs / ours, target


def classical() -> Iterator[Result]:
    built_in = ["BooreAtkinson2008", "BooreAtkinson2011"]
    by_magnitude = [ours("PSV", "rayleigh", s) for s in (1, 2)]
    by_intensity = [ours("PSVMMI", "rayleigh", s) for s in (1, 2)]
    for count, tree in ((1, "one branch"), (2, "two branches")):
        trees = (each[:count] for each in (built_in, by_magnitude, by_intensity))
        theirs, *runs = best_of_three([partial(run_demo, CLASSICAL, each) for each in trees])
        for run, name, target in zip(runs, ("magnitude", "intensity"), (0.3, 0.5), strict=True):
            what = f"Rayleigh by {name} over BooreAtkinson2008, {tree}"
            yield from compared(f"classical, {what}", run, theirs, target)
        if count == 1:
            more = run_demo(CLASSICAL, by_magnitude[:1], spacing_km=3.02)
            what = f"classical, time with {more.sites / runs[0].sites:.1f} times the sites"
            yield what, more.seconds / runs[0].seconds, "11 or less"


def against_lognormal(name: str, stage: Stage, target: float) -> Iterator[Result]:
    for classes in (["PSV"], ["PSV", "PSVMMI"]):
        trees = ([ours(each, shape) for each in classes] for shape in ("rayleigh", "lognormal"))
        exact, lognormal = best_of_three([partial(run_demo, stage, tree) for tree in trees])
        what = f"{name}, Rayleigh over lognormal, {' and '.join(classes)}"
        yield from compared(what, exact, lognormal, target)


def fields() -> Iterator[Result]:
    yield from against_lognormal("fields of many ruptures", EVENTS, 1.2)
    yield from against_lognormal("many fields of one rupture", SCENARIO, 1.2)


def disaggregation() -> Iterator[Result]:
    yield from against_lognormal("disaggregation", DISAGGREGATION, 1.5)


def spectra() -> Iterator[Result]:
    for sites in (10, 1000):
        plain, uhs = best_of_three([partial(run_study, sites, each) for each in ("oq", "uhs")])
        yield from compared(f"trifunac uhs over one plain run, {sites:,} sites", uhs, plain, 1.3)


def design_set() -> Iterator[Result]:
    for sites, where, target in ((None, "the example", 2), (200, "200 sites", 4)):
        one = partial(run_design_set, sites, "--no-reference")
        one, six = best_of_three([one, partial(one, *SIX_COMBINATIONS)])
        yield f"six combinations over one, {where}", six.seconds / one.seconds, f"{target} or less"


def reference() -> Iterator[Result]:
    options = ((), ("--no-reference",))
    with_it, without = best_of_three([partial(run_design_set, None, *each) for each in options])
    yield (
        "the example with its reference over without",
        with_it.seconds / without.seconds,
        "1.5 or less",
    )


def design_spectrum() -> Iterator[Result]:
    """The best of three runs varies by more than this target, so it is a median of seven pairs."""
    with TemporaryDirectory() as folder:
        table = Path(folder, "design.csv")
        table.write_text(DESIGN_SPECTRUM)
        with_it = partial(run_design_set, None, "--design-spectrum", str(table))
        ratios = [with_it().seconds / run_design_set(None).seconds for _ in range(7)]
    yield "the example with a design spectrum over without", np.median(ratios), "1.15 or less"


def ours(name: str, distribution: str, site_class: int = 1) -> str:
    arguments = f'site_class = {site_class}\ndistribution = "{distribution}"'
    return f"[TrifunacAnderson1978{name}]\n{arguments}"


def compared(what: str, run: Run, other: Run, target: float) -> Iterator[Result]:
    yield f"{what}: time", run.seconds / other.seconds, f"{target} or less"
    yield f"{what}: peak memory", run.memory / other.memory, "1.1 or less"


def hook() -> Iterator[Result]:
    command = [sys.executable, "-X", "importtime", "-c", "pass"]
    logs = [subprocess.run(command, capture_output=True, text=True).stderr for _ in range(20)]
    ours, site = (
        np.median([int(re.findall(rf"(\d+) \| +{name}$", log, re.M)[0]) for log in logs])
        for name in ("_trifunac_gsim_hook", "site")
    )
    yield f"start-up hook ({ours / 1000:.2f} ms) over all of `site`", ours / site, "under 5 ms"


if __name__ == "__main__":
    os.environ["CI"] = "true"
    for benchmark in (
        compute,
        classical,
        fields,
        disaggregation,
        spectra,
        design_set,
        reference,
        design_spectrum,
        hook,
    ):
        if benchmark.__name__ in sys.argv or len(sys.argv) == 1:
            for what, ratio, target in benchmark():
                print(f"{ratio:6.2f}  {what} (target: {target})", flush=True)
