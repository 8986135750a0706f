"""Small jobs for the real engine, and the hazard integral that they should equal."""

import os
import re
import subprocess
import sys
from pathlib import Path

import forks
import h5py
import numpy as np
import pytest
from forks import Failure, last_calculation, oq
from reference import moments, peak_count, rayleigh_sf
from scipy import stats

DEMOS = Path(sys.prefix) / "demos"
RATES = {5.0: 0.05, 6.0: 0.01, 7.0: 0.002}
REPI_KM, DEPTH_KM, YEARS = 6371 * np.radians(0.3), 10, 50
CRUST = "Active Shallow Crust"
SITE = "vs30,siteclass,component,mmi\n400,1,V,7"

NRML = '<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">{}</nrml>'  # noqa: E501
MFD = f"""<incrementalMFD minMag="5" binWidth="1">
<occurRates>{" ".join(map(str, RATES.values()))}</occurRates></incrementalMFD>"""
DEPTHS = "<upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>20</lowerSeismoDepth>"
PLANES = f"""<magScaleRel>PointMSR</magScaleRel><ruptAspectRatio>1</ruptAspectRatio>
<nodalPlaneDist><nodalPlane probability="1" strike="0" dip="90" rake="0"/></nodalPlaneDist>
<hypoDepthDist><hypoDepth probability="1" depth="{DEPTH_KM}"/></hypoDepthDist>"""
POINT = f"""<pointSource id="1" name="p"><pointGeometry><gml:Point><gml:pos>0 0</gml:pos>
</gml:Point>{DEPTHS}</pointGeometry>{MFD}{PLANES}</pointSource>"""

# The options that turn the point source's job into a scenario of M 6 at the same place.
SCENARIO = {
    "calculation_mode": "scenario",
    "source_model_logic_tree_file": None,
    "investigation_time": None,
    "individual_rlzs": None,
    "rupture_model_file": "rupture.xml",
    "number_of_ground_motion_fields": 1,
}
_RUPTURE = f"""<singlePlaneRupture><magnitude>6</magnitude><rake>0</rake>
<hypocenter lon="0" lat="0" depth="{DEPTH_KM}"/><planarSurface strike="90" dip="90">
<topLeft lon="-0.05" lat="0" depth="5"/><topRight lon="0.05" lat="0" depth="5"/>
<bottomLeft lon="-0.05" lat="0" depth="15"/><bottomRight lon="0.05" lat="0" depth="15"/>
</planarSurface></singlePlaneRupture>"""

# For `write_sources`: of two earthquakes only one can happen, and the small one is the likelier.
_MAY_OCCUR = _RUPTURE.replace("Rupture>", 'Rupture probs_occur="0.7 0.3">', 1)
MUTEX = {
    f'{CRUST}" src_interdep="mutex" srcs_weights="0.9 0.1': "".join(
        f'<nonParametricSeismicSource id="s:{mag}" name="s">\n'
        f"{_MAY_OCCUR.replace('<magnitude>6', f'<magnitude>{mag}')}</nonParametricSeismicSource>"
        for mag in (6, 7)
    )
}


def gsim(name, **arguments):
    name = f"TrifunacAnderson1978{name}" if re.fullmatch("(PSV|SA|SV)(MMI)?", name) else name
    return "\n".join([f"[{name}]", *(f"{key} = {value!r}" for key, value in arguments.items())])


def branch_set(models, trt=CRUST, weights=None):
    """`weights` has a weight for each model under "weight", or under an IMT."""
    by_imt = dict(weights or {})
    plain = by_imt.pop("weight", [1 / len(models)] * len(models))
    name = (trt or "sources").replace(" ", "")[:8]
    branches = "".join(
        f'<logicTreeBranch branchID="{name}{index}"><uncertaintyModel>{model}</uncertaintyModel>'
        f"<uncertaintyWeight>{plain[index]}</uncertaintyWeight>"
        + "".join(
            f'<uncertaintyWeight imt="{imt}">{w[index]}</uncertaintyWeight>'
            for imt, w in by_imt.items()
        )
        + "</logicTreeBranch>"
        for index, model in enumerate(models)
    )
    kind = f'"gmpeModel" applyToTectonicRegionType="{trt}"' if trt else '"sourceModel"'
    head = f'<logicTreeBranchSet branchSetID="{name}" uncertaintyType={kind}>'
    return f"{head}{branches}</logicTreeBranchSet>"


def write_trees(path, **branch_sets):
    trees = (
        f'<logicTree logicTreeID="{key}">{text}</logicTree>' for key, text in branch_sets.items()
    )
    path.write_text(NRML.format("".join(trees)))


def write_sources(folder, sources):
    """`sources` has the XML for each region type."""
    groups = (
        f'<sourceGroup tectonicRegion="{trt}">{xml}</sourceGroup>' for trt, xml in sources.items()
    )
    model = f'<sourceModel name="m" investigation_time="{YEARS}">{"".join(groups)}</sourceModel>'
    (folder / "source.xml").write_text(NRML.format(model))


def write_job(folder, models, levels, weights=None, site=SITE, name="job.ini", **options):
    """One site north of one point source. A list of models makes a logic tree.

    `levels` may be a list of IMTs, for fields. Further rows of `site` are further north.
    """
    folder.mkdir(exist_ok=True, parents=True)
    write_sources(folder, {CRUST: POINT})
    write_trees(folder / "sources.xml", t=branch_set(["source.xml"], None))
    (folder / "rupture.xml").write_text(NRML.format(_RUPTURE))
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
        "concurrent_tasks": 1,
    }
    if isinstance(levels, dict):
        job["intensity_measure_types_and_levels"] = {
            imt: np.array(values).tolist() for imt, values in levels.items()
        }
    elif levels:
        job["intensity_measure_types"] = ", ".join(levels)
    if site:
        header, *rows = site.split("\n")
        lines = (f"0,{0.3 * number:g},{row}\n" for number, row in enumerate(rows, 1))
        (folder / "sites.csv").write_text(f"lon,lat,{header}\n{''.join(lines)}")
        job["site_model_file"] = "sites.csv"
    else:
        job |= {"sites": "0 0.3", "reference_vs30_value": 400}
    if isinstance(models, str):
        job["gsim"] = models.replace("\n", "\n  ")
    elif models:
        write_trees(folder / "gsims.xml", t=branch_set(models, weights=weights))
        job["gsim_logic_tree_file"] = "gsims.xml"
    lines = (f"{key} = {value}\n" for key, value in (job | options).items() if value is not None)
    (folder / name).write_text("[general]\n" + "".join(lines))
    return folder / name


def run(home, program, *arguments, check=True, **environment):
    """Run a command of this environment in a process, a home and an oqdata of its own."""
    (home / "oqdata").mkdir(parents=True, exist_ok=True)
    command = [Path(sys.executable).parent / program, *map(str, arguments)]
    variables = os.environ | {"HOME": str(home)} | environment
    if forks.launches_are_real:
        done = subprocess.run(
            command, env=variables, cwd=home, capture_output=True, text=True, timeout=900
        )
    else:
        assert program != "python", "a fork cannot start Python anew: mark this test real_launch"
        forks.check_suits_a_fork(environment)
        done = forks.run_script(command, variables, home)
    assert not (check and done.returncode), done.stdout[-1000:] + done.stderr[-3000:]
    return done


def calculate(job, *arguments, command=("run",), **environment):
    """Run a job through plain oq, and open the calculation. Its log is in `output`."""
    output = oq(*command, job, *arguments, **environment)
    store = h5py.File(last_calculation())
    store.output = output
    return store


def finished(job):
    """The file of the job's calculation."""
    with calculate(job) as store:
        return store.filename


def calculate_without_us(job):
    """The same in a process that never loads this package."""
    run(job.parent / "home", "oq", "run", job, TRIFUNAC_GSIM_DISABLE="1")
    return h5py.File(job.parent / "home/oqdata/calc_1.hdf5")


def run_in_turn(*jobs):
    """For `in_fork`: the mean curves of jobs that are run in one process."""
    from openquake.calculators.base import run_calc

    return [run_calc(str(job)).datastore["hcurves-stats"][:] for job in jobs]


def curves(job, *arguments, **options):
    """Probabilities at the first site, by (branch, IMT, level)."""
    with calculate(job, *arguments, **options) as store:
        return store["hcurves-rlzs"][0]


def mean_curves(job, *arguments, **options):
    """Probabilities by (site, IMT, level)."""
    with calculate(job, *arguments, **options) as store:
        return store["hcurves-stats"][:, 0]


def fields(store, *imts):
    """The values of each IMT, which must be given in the job's order."""
    data = store["gmf_data"]
    return [data[imt if imt in data else f"gmv_{m}"][:] for m, imt in enumerate(imts)]


def disaggregation(levels):
    """The options that disaggregate one level of each IMT, by magnitude and distance."""
    return {
        "calculation_mode": "disaggregation",
        "iml_disagg": {imt: float(level) for imt, level in levels.items()},
        "mag_bin_width": 1,
        "distance_bin_width": 100,
        "coordinate_bin_width": 10,
        "num_epsilon_bins": 1,
        "disagg_outputs": "Mag_Dist",
    }


def disaggregated(store):
    """The probability that the shares of the first branch add up to, by (site, IMT)."""
    return 1 - np.prod(1 - store["disagg-rlzs/Mag_Dist"][..., 0, 0], axis=(1, 2))


def evaluate(text, imts, rows=1, **columns):
    """Mean and sigma by IMT through hazardlib, for M 6 at 30 km unless told otherwise."""
    from openquake.hazardlib import contexts, valid

    cmaker = contexts.simple_cmaker([valid.gsim(text)], imts, mags=["6.00"])
    ctx = cmaker.new_ctx(rows)
    for name, value in ({"mag": 6.0, "repi": 30.0} | columns).items():
        if name in ctx.dtype.names:
            ctx[name] = value
    return cmaker.get_mean_stds([ctx], split_by_mag=False)[:2, 0, :, 0]


def assert_refused(job, message, *arguments):
    """Refused with this message, and before any hazard is computed."""
    with pytest.raises(Failure) as caught:
        oq("run", job, *arguments)
    assert re.search(message, str(caught.value), re.S), caught.value.output[-3000:]
    assert not re.search(r"\b(classical|event_based\w*) +\d+%", caught.value.output)


def hazard(sf, truncation=99):
    """The probability of exceedance in YEARS, from `sf(mag)` for each magnitude."""
    tail = stats.norm.sf(truncation)
    rate = sum(r * np.clip((sf(mag) - tail) / (1 - 2 * tail), 0, 1) for mag, r in RATES.items())
    return -np.expm1(-YEARS * rate)


def exceedance(kind, period, levels, mag, repi=REPI_KM, exact=False, **site):
    """The probability that one rupture exceeds each level. The site is of class 1 unless given."""
    mean, sigma = moments(kind, period, **{"s": 1} | site, rup_mag=mag, dist_repi=repi)
    if exact:
        return rayleigh_sf(np.log(levels), mean, sigma, peak_count(period))
    return stats.norm.sf(np.log(levels), mean, sigma)


def point_curve(kind, period, levels, **details):
    return hazard(lambda mag: exceedance(kind, period, levels, mag, **details))


def to_g(period):
    """From PSV in cm/s to the pseudo-acceleration."""
    return 2 * np.pi / period / 980.665


def assert_close(found, wanted, rtol=0.01):
    """Within 1%, down to a probability of 1e-6."""
    assert np.max(wanted) > 1e-4
    np.testing.assert_allclose(found, wanted, rtol=rtol, atol=1e-6 * rtol)
