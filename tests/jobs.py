"""Small jobs for the real engine, and the hazard integral that they should equal."""

import os
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
from scipy import stats

DEMOS = Path(sys.prefix) / "demos"
RATES = {5.0: 0.05, 6.0: 0.01, 7.0: 0.002}
REPI_KM, DEPTH_KM, YEARS = 6371 * np.radians(0.3), 10, 50

_NRML = '<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">{}</nrml>'  # noqa: E501
_SOURCE = f"""<sourceModel name="m"><sourceGroup tectonicRegion="Active Shallow Crust">
<pointSource id="1" name="p"><pointGeometry><gml:Point><gml:pos>0 0</gml:pos></gml:Point>
<upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>20</lowerSeismoDepth></pointGeometry>
<magScaleRel>PointMSR</magScaleRel><ruptAspectRatio>1</ruptAspectRatio>
<incrementalMFD minMag="5" binWidth="1">
<occurRates>{" ".join(map(str, RATES.values()))}</occurRates></incrementalMFD>
<nodalPlaneDist><nodalPlane probability="1" strike="0" dip="90" rake="0"/></nodalPlaneDist>
<hypoDepthDist><hypoDepth probability="1" depth="{DEPTH_KM}"/></hypoDepthDist>
</pointSource></sourceGroup></sourceModel>"""


def gsim(name, **arguments):
    name = (
        name if name[0] != "P" and name[:2] not in ("SA", "SV") else f"TrifunacAnderson1978{name}"
    )
    return "\n".join([f"[{name}]", *(f"{key} = {value!r}" for key, value in arguments.items())])


def logic_tree(
    models, kind='"gmpeModel" applyToTectonicRegionType="Active Shallow Crust"', weights=None
):
    branches = "".join(
        f'<logicTreeBranch branchID="b{index}"><uncertaintyModel>{model}</uncertaintyModel>'
        f"<uncertaintyWeight>{1 / len(models)}</uncertaintyWeight>"
        + "".join(
            f'<uncertaintyWeight imt="{imt}">{w[index]}</uncertaintyWeight>'
            for imt, w in (weights or {}).items()
        )
        + "</logicTreeBranch>"
        for index, model in enumerate(models)
    )
    branch_set = f'<logicTreeBranchSet branchSetID="s" uncertaintyType={kind}>{branches}'
    return _NRML.format(f'<logicTree logicTreeID="t">{branch_set}</logicTreeBranchSet></logicTree>')


def write_job(
    folder, models, levels, weights=None, site="vs30,siteclass,component,mmi\n400,1,V,7", **options
):
    """One site north of one point source. A list of models makes a logic tree."""
    folder.mkdir(exist_ok=True)
    (folder / "source.xml").write_text(_NRML.format(_SOURCE))
    (folder / "sources.xml").write_text(logic_tree(["source.xml"], '"sourceModel"'))
    job = {
        "description": "test",
        "calculation_mode": "classical",
        "source_model_logic_tree_file": "sources.xml",
        "rupture_mesh_spacing": 2,
        "width_of_mfd_bin": 1,
        "investigation_time": YEARS,
        "maximum_distance": 300,
        "truncation_level": 99,
        "individual_rlzs": "true",
        "intensity_measure_types_and_levels": {k: np.array(v).tolist() for k, v in levels.items()},
    }
    if site:
        header, row = site.split("\n")
        (folder / "sites.csv").write_text(f"lon,lat,{header}\n0,0.3,{row}\n")
        job["site_model_file"] = "sites.csv"
    else:
        job |= {"sites": "0 0.3", "reference_vs30_value": 400}
    if isinstance(models, str):
        job["gsim"] = models.replace("\n", "\n  ")
    else:
        (folder / "gsims.xml").write_text(logic_tree(models, weights=weights))
        job["gsim_logic_tree_file"] = "gsims.xml"
    lines = (f"{key} = {value}\n" for key, value in (job | options).items() if value is not None)
    (folder / "job.ini").write_text("[general]\n" + "".join(lines))
    return folder / "job.ini"


def run(home, program, *arguments, check=True, **environment):
    """Run a command of this environment with a home, and so an oqdata, of its own."""
    (home / "oqdata").mkdir(parents=True, exist_ok=True)
    done = subprocess.run(
        [Path(sys.executable).parent / program, *map(str, arguments)],
        env=os.environ | {"HOME": str(home), "OQ_DISTRIBUTE": "no"} | environment,
        cwd=home,
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert not (check and done.returncode), done.stdout[-1000:] + done.stderr[-3000:]
    return done


def calculate(job, *arguments, command=("run",), **environment):
    """Run a job through plain oq, and open the calculation."""
    home = job.parent / "home"
    run(home, "oq", *command, job, *arguments, **environment)
    return h5py.File(max((home / "oqdata").glob("calc_?.hdf5")))


def curves(job, *arguments, **options):
    """Probabilities at the first site, by (branch, IMT, level)."""
    with calculate(job, *arguments, **options) as store:
        return store["hcurves-rlzs"][0]


def hazard(sf, truncation=99):
    """The probability of exceedance in YEARS, from `sf(mag)` for each magnitude."""
    tail = stats.norm.sf(truncation)
    rate = sum(r * np.clip((sf(mag) - tail) / (1 - 2 * tail), 0, 1) for mag, r in RATES.items())
    return -np.expm1(-YEARS * rate)
