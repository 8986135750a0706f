"""Hold `uhs`, --write-job and `export` to plain `oq run`, on the engine's classical jobs and demos.

Run it with `make sweep`. Any arguments are parts of the names of the jobs to take. In each job, the
first branch becomes one of ours: plain, and then inside a wrapper whose modifiers have an order.
Only the first is exported, since a table cannot carry that wrapper.
"""

import configparser
import multiprocessing
import re
import shutil
import sys
import tempfile
import time
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import forks
import h5py
import numpy as np

import trifunac_gsim as tg
from trifunac_gsim.runtime.installation import engine_folder

BRANCHES = {
    "plain": '[TrifunacAnderson1978SA]\nsite_class = "vs30"',
    "wrapped": """[ModifiableGMPE]
gmpe.TrifunacAnderson1978SAVs30 = {}
set_fixed_total_sigma.total_sigma = {"SA(1.0)" = 0.5}
set_scale_total_sigma_scalar.scaling_factor = 1.3""",
}
UNCHANGED = {"damping": 5, "component": "horizontal", "distribution": "lognormal"}
# They refer to the job's own IMTs.
OUTPUTS = """intensity_measure_types intensity_measure_types_and_levels minimum_intensity poes
poes_disagg iml_disagg imt_ref hazard_maps uniform_hazard_spectra postproc_func postproc_args
export_dir disagg_by_src mean mean_hazard_curves""".split()  # noqa: SIM905
LONGEST_RUN_S = 10


def read_ini(path):
    parser = configparser.ConfigParser(interpolation=None)
    parser.read(path, encoding="utf-8-sig")
    return parser, {name: x for section in parser.values() for name, x in section.items()}


def classical_jobs():
    qa = engine_folder() / "qa_tests_data"
    for folder in (qa / "classical", qa / "logictree", Path(sys.prefix, "demos/hazard")):
        for path in sorted(folder.glob("*/*.ini")):
            if read_ini(path)[1].get("calculation_mode") == "classical":
                yield path


def has_steps(job):
    return float(read_ini(job)[1].get("truncation_level", 3)) == 0


def levels_of(job):
    """Without scatter a curve falls in steps, and a straight line between levels misses them."""
    return np.geomspace(1e-4, 20, 5000 if has_steps(job) else 500)


def swapped(original, branch, scratch):
    """A copy of the job with our branch, and with fine levels at 1 s. Some jobs share files."""
    job = Path(shutil.copytree(original.parent, scratch / original.parent.name), original.name)
    for other in set(re.findall(r"\.\./([\w-]+)/", original.read_text("utf-8"))):
        if (original.parents[1] / other).is_dir() and not (scratch / other).exists():
            shutil.copytree(original.parents[1] / other, scratch / other)
    parser, options = read_ini(job)
    changes = {"intensity_measure_types_and_levels": str({"SA(1.0)": levels_of(job).tolist()})}
    if options.get("gsim_logic_tree_file"):
        tree = job.parent / options["gsim_logic_tree_file"]
        text = re.sub("<!--.*?-->", "", tree.read_text("utf-8"), flags=re.S)
        first = r"<uncertaintyModel[^>]*>.*?(?=</uncertaintyModel>)"
        tree.write_text(re.sub(first, f"<uncertaintyModel>{branch}", text, count=1, flags=re.S))
    else:
        changes["gsim"] = branch
    if "demos" in original.parts and "region_grid_spacing" in options:  # or they take minutes
        changes["region_grid_spacing"] = str(6 * float(options["region_grid_spacing"]))
    for section in parser.sections():
        for name in [*OUTPUTS, *changes]:
            parser.remove_option(section, name)
    parser["sweep"] = changes
    with job.open("w", encoding="utf-8") as file:
        parser.write(file)
    return job


def plain_curves(job, **environment):
    """The mean probabilities, by (site, level)."""
    forks.oq("run", job, **environment)
    with h5py.File(forks.last_calculation()) as store:
        return store["hcurves-stats" if "hcurves-stats" in store else "hcurves-rlzs"][:, 0, 0]


def plain_values(job, poes):
    """A return period, and each site's value by straight lines on these curves."""
    time_span = float(read_ini(job)[1]["investigation_time"])
    rates = -np.log1p(-np.minimum(poes.astype(float), 0.99)) / time_span
    years = 23 / max(rates.max(), 1e-99)
    curves = -np.log(np.maximum(rates, 1e-99))
    ln_levels = np.log(levels_of(job))
    ln_values = [np.interp(np.log(years), x, ln_levels, np.nan, np.nan) for x in curves]
    return years, np.exp(ln_values)


def uhs(job, asked):
    with warnings.catch_warnings(action="ignore"):
        result = tg.uniform_risk_spectra(job, **asked)
    return result.to_frame(), [note for note in result.notes if "no reference" in note]


def write(job, folder, asked):
    return tg.write_uniform_risk_job(job, folder, **asked)


def compare_spectra(job, poes, folder):
    """The outcome, and a remark."""
    years, wanted = plain_values(job, poes)
    known = np.flatnonzero(np.isfinite(wanted))
    asked = {"kind": "SA", "periods": 1, "return_periods": years}
    chosen = list(dict.fromkeys(known[[-1, 0]].tolist()))
    unchanged = asked | UNCHANGED
    table, on_reference = forks.in_fork(uhs, job, unchanged)[0]
    forks.oq("run", forks.in_fork(write, job, folder, unchanged)[0])
    of_written, _ = forks.in_fork(uhs, forks.last_calculation(), asked)[0]
    ratios = {"uhs": table["value"][known] / wanted[known]}
    is_ok = of_written["status"] == "ok"  # a finished calculation cannot be refined
    ratios["written"] = (of_written["value"] / wanted)[known][is_ok]
    if len(wanted) > 10:
        few, _ = forks.in_fork(uhs, job, asked | {"sites": chosen, "reference": False})[0]
        ratios["sites"] = few["value"] / wanted[chosen]
    errors = {way: np.nan_to_num(np.abs(x - 1), nan=9).max(initial=0) for way, x in ratios.items()}
    remark = ", ".join(f"{way} {error:.2%}" for way, error in errors.items())
    remark += "" if table["mean_mag"][known].notna().all() else "; no controlling earthquake"
    remark += "".join(f"; {note}" for note in on_reference)
    remark += "" if is_ok[known].all() else "; the written job marks some values"
    return "agrees" if max(errors.values()) < 0.01 else "DIFFERS", remark


def compare_export(job, poes, folder):
    """At every site and level with a probability over 1e-5, on an engine without this package."""
    exported = forks.in_fork(tg.export_job, job, folder)[0]
    try:
        found = plain_curves(exported, **{forks.SWITCH_OFF: "1"})
    except forks.Failure as error:
        return "DIFFERS", f"the exported job stops: {error}"
    counts = poes > min(1e-5, poes.max() / 10)
    errors = np.abs(found - poes) / np.where(counts, poes, np.inf)
    if has_steps(job):  # a step may move by one level
        errors = np.minimum(errors[:, 1:], errors[:, :-1])
    return "agrees" if errors.max() < 0.01 else "DIFFERS", f"curves {errors.max():.2%}"


def compare(original, branch):
    """The outcome and a remark, for each command."""
    commands = {"uhs": compare_spectra} | ({"export": compare_export} if branch == "plain" else {})
    with tempfile.TemporaryDirectory() as name:
        job, start = swapped(original, BRANCHES[branch], Path(name)), time.monotonic()
        try:
            forks.TIMEOUT_S = LONGEST_RUN_S
            poes = plain_curves(job)
        except (forks.Failure, KeyError) as error:
            is_slow = time.monotonic() > start + LONGEST_RUN_S
            outcome = "too slow" if is_slow else "plain oq gives no curves"
            return dict.fromkeys(commands, (outcome, str(error)))
        if not np.isfinite(plain_values(job, poes)[1]).any():
            return dict.fromkeys(commands, ("plain oq gives no curves", "no hazard"))
        forks.TIMEOUT_S, outcomes = 300, {}
        for command, function in commands.items():
            try:
                outcomes[command] = function(job, poes, Path(name, f"of-{command}"))
            except forks.Failure as error:
                outcomes[command] = "refused", str(error)
    return outcomes


if __name__ == "__main__":
    import sweep  # a fork finds a function by the name of its module

    names = sys.argv[1:] or [""]
    jobs = [job for job in classical_jobs() if any(name in str(job) for name in names)]
    tries = [(job, branch) for job in jobs for branch in BRANCHES]
    counts = {"uhs": Counter(), "export": Counter()}
    # Importing conftest gives the engine of each process a home of its own.
    with ProcessPoolExecutor(
        2, multiprocessing.get_context("spawn"), __import__, ("conftest",)
    ) as pool:
        all_outcomes = pool.map(sweep.compare, *zip(*tries, strict=True))
        for (job, branch), outcomes in zip(tries, all_outcomes, strict=True):
            for command, (outcome, remark) in outcomes.items():
                counts[command][outcome] += 1
                name, remark = job.relative_to(job.parents[2]), " ".join(remark.split())[:300]
                print(f"{name} ({branch}), {command}: {outcome}: {remark}", flush=True)
    for command, each in counts.items():
        print(f"{command}, {len(jobs)} jobs:", ", ".join(f"{n} {x}" for x, n in each.items()))
    sys.exit(any(each["DIFFERS"] or not each["agrees"] for each in counts.values()))
