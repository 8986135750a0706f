"""The processor time of our example job on a grid of sites, by `oq run` and by `trifunac uhs`."""

import configparser
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from demos import Run, run_command

EXAMPLES = Path(__file__).parents[1] / "examples"
PERIODS = (0.1, 0.15, 0.2, 0.3, 0.5, 0.7, 1.0, 1.5, 2.0, 2.5)
SIX_COMBINATIONS = ("--damping", "2,5,10", "--component", "horizontal,vertical")
DESIGN_SPECTRUM = "frequency (Hz),SA (g)\n0.1,0.03\n0.25,0.18\n2.5,1.2\n9,1.0\n33,0.4\n"
LEVELS_G = np.geomspace(0.005, 5, 37).round(5).tolist()


def write_study(folder: Path, sites: int, name: str = "job.ini") -> Path:
    job = Path(shutil.copytree(EXAMPLES, folder / "study"), name)
    places = np.random.default_rng(0).uniform((-118.6, 33.9), (-117.6, 34.6), (sites, 2))
    rows = (f"{lon:.4f},{lat:.4f},{k % 3},400\n" for k, (lon, lat) in enumerate(places))
    job.with_name("sites.csv").write_text("lon,lat,siteclass,vs30\n" + "".join(rows))
    parser = configparser.ConfigParser(interpolation=None)
    parser.read(job)
    levels = str({f"SA({period})": LEVELS_G for period in PERIODS})
    changes = {"intensity_measure_types_and_levels": levels, "area_source_discretization": "20"}
    for section in parser.values():
        section.update({name: value for name, value in changes.items() if name in section})
    with open(job, "w") as file:
        parser.write(file)
    return job


def run_study(sites: int, way: str) -> Run:
    with TemporaryDirectory() as home:
        job, periods = write_study(Path(home), sites), ",".join(map(str, PERIODS))
        uhs = ("trifunac", "uhs", job, "--periods", periods, "--format", "csv", "--no-reference")
        usage = run_command(Path(home), *(uhs if way == "uhs" else ("oq", "run", job)))
        return Run(usage.ru_utime + usage.ru_stime, usage.ru_maxrss, sites)


def run_design_set(sites: int | None, *options: str) -> Run:
    """The example whose branches are all ours: as it is, or on more sites."""
    with TemporaryDirectory() as home:
        job = write_study(Path(home), sites, "job_psv.ini") if sites else EXAMPLES / "job_psv.ini"
        usage = run_command(Path(home), "trifunac", "uhs", job, *options, "--format", "csv")
        return Run(usage.ru_utime + usage.ru_stime, usage.ru_maxrss, sites or 3)
