"""Time one stage of the engine's area-source demo, with other GSIMs and in other calculators."""

import configparser
import os
import resource
import shutil
import subprocess
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import h5py

DEMOS = Path(sys.prefix, "demos", "hazard")
TIMED_OQ = Path(__file__).with_name("timed_oq.py")


class Stage(NamedTuple):
    demo: str
    operation: str  # as the engine's performance table begins its name
    options: dict[str, object]  # None removes one


class Run(NamedTuple):
    seconds: float  # of the processor
    memory: int  # the peak of the largest process
    sites: int


_FIELDS: dict[str, object] = {
    "intensity_measure_types_and_levels": None,
    "intensity_measure_types": "SA(0.1), SA(0.5), SA(2.0)",
    "minimum_intensity": 0.01,
    "minimum_magnitude": 5,
    **dict.fromkeys(("hazard_maps", "uniform_hazard_spectra", "poes")),
}
CLASSICAL = Stage("AreaSourceClassicalPSHA", "total classical", {})
EVENTS = Stage(
    "AreaSourceClassicalPSHA",
    "total event_based",
    _FIELDS | {"calculation_mode": "event_based", "ses_per_logic_tree_path": 200},
)
SCENARIO = Stage(
    "ScenarioCase1",
    "total event_based",
    _FIELDS
    | {"number_of_ground_motion_fields": 1200, "gsim": None}
    | dict.fromkeys(("ground_motion_correlation_model", "ground_motion_correlation_params")),
)
DISAGGREGATION = Stage(
    "Disaggregation",
    "total compute_disagg",
    {
        "intensity_measure_types_and_levels": {
            f"SA({period})": [0.001 * 1.5**k for k in range(22)] for period in (0.1, 0.5, 2.0)
        },
        "poes_disagg": "0.1 0.02",
        "sites": ", ".join(f"0.5 {-0.5 - k / 100:.2f}" for k in range(30)),
        "max_sites_disagg": 30,
        "area_source_discretization": 2,
    },
)


def _write_tree(path: Path, gsims: Sequence[str]) -> None:
    branches = "".join(
        f'<logicTreeBranch branchID="NAME{index}"><uncertaintyModel>{gsim}</uncertaintyModel>'
        f"<uncertaintyWeight>{1 / len(gsims)}</uncertaintyWeight></logicTreeBranch>"
        for index, gsim in enumerate(gsims)
    )
    sets = "".join(
        f'<logicTreeBranchSet branchSetID="{region[0]}" uncertaintyType="gmpeModel" '
        f'applyToTectonicRegionType="{region} Crust">{branches.replace("NAME", region[0])}'
        "</logicTreeBranchSet>"
        for region in ("Active Shallow", "Stable Continental")[: 1 + ("Disagg" in str(path))]
    )
    tree = f'<logicTree logicTreeID="t">{sets}</logicTree>'
    path.write_text(f'<nrml xmlns="http://openquake.org/xmlns/nrml/0.5">{tree}</nrml>')


def write_demo(folder: Path, stage: Stage, gsims: Sequence[str], spacing_km: float) -> Path:
    job = Path(shutil.copytree(DEMOS / stage.demo, folder / stage.demo), "job.ini")
    _write_tree(job.with_name("gsims.xml"), gsims)
    parser = configparser.ConfigParser(interpolation=None)
    parser.read(job, encoding="utf-8-sig")
    options: dict[str, object] = {k: v for each in parser.values() for k, v in each.items()}
    if stage is CLASSICAL:  # keep the six periods of the published tables
        lines = str(options["intensity_measure_types_and_levels"]).splitlines()
        kept = (line for line in lines if '"PGA"' not in line and "SA(0.025)" not in line)
        options["intensity_measure_types_and_levels"] = " ".join(kept)
        options["region_grid_spacing"] = spacing_km
    options |= stage.options | {"gsim_logic_tree_file": "gsims.xml"}
    pairs = (f"{k} = {' '.join(str(v).split())}\n" for k, v in options.items() if v is not None)
    job.write_text("[general]\n" + "".join(pairs))
    return job


def run_command(home: Path, program: str, *arguments: str | Path) -> resource.struct_rusage:
    (home / "oqdata").mkdir()
    private = {"HOME": str(home), "OQ_DATADIR": str(home / "oqdata"), "CI": "true"}
    with open(home / "log", "w") as log:
        command = [Path(sys.executable).with_name(program), *arguments]
        process = subprocess.Popen(command, env=os.environ | private, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{program} failed:\n{(home / 'log').read_text()[-1500:]}")
    return usage


def run_demo(stage: Stage, gsims: Sequence[str], spacing_km: float = 4) -> Run:
    with TemporaryDirectory() as home:
        job = write_demo(Path(home), stage, gsims, spacing_km)
        usage = run_command(Path(home), "python", TIMED_OQ, "run", job)
        with h5py.File(Path(home, "oqdata", "calc_1.hdf5")) as store:
            seconds = sum(
                row["time_sec"]
                for row in store["performance_data"][:]
                if row["operation"].decode().startswith(stage.operation)
            )
            return Run(seconds, usage.ru_maxrss, len(store["sitecol/sids"]))


def side_by_side(jobs: Sequence[Callable[[], Run]]) -> list[Sequence[Run]]:
    """Three runs of each job. The jobs run at once, so that what slows the machine slows all."""
    with ThreadPoolExecutor(len(jobs)) as pool:
        rounds = [list(pool.map(lambda job: job(), jobs)) for _ in range(3)]
    return list(zip(*rounds, strict=True))
