"""Speed against the engine's built-in models: python benchmarks/run.py [compute|classical|hook]

Each figure compares measurements of this one run. Keep the machine otherwise idle.
"""

import os
import re
import shutil
import subprocess
import sys
import timeit
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import h5py
import numpy as np

PERIODS = (0.1, 0.15, 0.2, 0.3, 0.5, 1.0, 2.0)
DEMO = Path(sys.prefix, "demos", "hazard", "AreaSourceClassicalPSHA")
EXACT = '[TrifunacAnderson1978PSV]\nsite_class = 1\ndistribution = "rayleigh"'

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


def run_demo(gsim: str, spacing_km: float) -> tuple[float, int, int]:
    """Seconds of "total classical", the largest process's peak memory, and the number of sites."""
    with TemporaryDirectory() as home:
        folder = shutil.copytree(DEMO, Path(home, "demo"))
        tree, job = folder / "gmpe_logic_tree.xml", folder / "job.ini"
        tree.write_text(re.sub(r"(<uncertaintyModel>)[^<]*", rf"\1{gsim}", tree.read_text()))
        text = re.sub(r' *"(PGA|SA\(0.025\))".*\n', "", job.read_text())
        job.write_text(text.replace("grid_spacing = 10.0", f"grid_spacing = {spacing_km}"))
        data = Path(home, "oqdata")
        data.mkdir()
        process = subprocess.Popen(
            [Path(sys.executable).with_name("oq"), "run", job],
            env=os.environ | {"HOME": home, "OQ_DATADIR": str(data), "CI": "true"},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"the demo failed with {gsim}")
        with h5py.File(data / "calc_1.hdf5") as store:
            timings = store["performance_data"][:]
            seconds = timings["time_sec"][timings["operation"] == b"total classical"].sum()
            return seconds, usage.ru_maxrss, len(store["sitecol/sids"])


def classical() -> Iterator[Result]:
    # The best of three, as the first run may have to compile.
    runs = [(run_demo("BooreAtkinson2008", 10), run_demo(EXACT, 10)) for _ in range(3)]
    theirs, ours = map(min, zip(*runs, strict=True))
    yield "total classical, exact over BooreAtkinson2008", ours[0] / theirs[0], "0.4 or less"
    yield "peak memory, exact over BooreAtkinson2008", ours[1] / theirs[1], "1.1 or less"
    more = run_demo(EXACT, 3.02)
    yield (
        f"total classical, {more[2] / ours[2]:.1f} times the sites",
        more[0] / ours[0],
        "11 or less",
    )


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
    for benchmark in (compute, classical, hook):
        if benchmark.__name__ in sys.argv or len(sys.argv) == 1:
            for what, ratio, target in benchmark():
                print(f"{ratio:6.2f}  {what} (target: {target})", flush=True)
