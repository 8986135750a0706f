"""A job of each kind, with its right result. None of them is one of the known-answer cases.

Run as a script, it prints what became of each on the engine that Python finds.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from forks import Failure, number_of, oq
from jobs import (
    CRUST,
    MFD,
    NRML,
    POINT,
    REPI_KM,
    SCENARIO,
    YEARS,
    assert_close,
    branch_set,
    calculate,
    curves,
    disaggregated,
    disaggregation,
    exceedance,
    fields,
    gsim,
    hazard,
    mean_curves,
    point_curve,
    write_job,
    write_sources,
    write_trees,
)
from reference import moments
from scipy import stats

IN_G, IN_CM_S = np.array([0.02, 0.1, 0.3]), np.array([5.0, 20, 60])
LOGNORMAL, RAYLEIGH = [gsim("PSV")], [gsim("PSV", distribution="rayleigh")]
FIELDS = SCENARIO | {"number_of_ground_motion_fields": 30_000, "gmf_max_gb": 0}


def plain(folder):
    job = write_job(folder, [gsim("SA"), "BooreAtkinson2008"], {"SA(1.0)": IN_G})
    assert_close(curves(job)[0, 0], point_curve("SA", 1, IN_G))


def plain_fields(folder):
    options = SCENARIO | {"truncation_level": 0}
    with calculate(write_job(folder, [gsim("SA")], ["SA(1.0)"], **options)) as store:
        [found] = fields(store, "SA(1.0)")
    assert_close(found, np.exp(moments("SA", 1, 1, rup_mag=6, dist_repi=REPI_KM)[0]))


def velocity(folder, **options):
    job = write_job(folder, LOGNORMAL, {"PSV(1.0)": IN_CM_S}, **options)
    assert_close(curves(job)[0, 0], point_curve("PSV", 1, IN_CM_S))


def velocity_with_new_option(folder):
    velocity(folder, largest_median=3)


def multi_fault_job(folder, **options):
    job = write_job(folder, [gsim("SA")], {"SA(1.0)": IN_G}, **options)
    ends = (f"<gml:posList>{lon} 0 0 {lon} 0 16</gml:posList>" for lon in (-0.09, 0.09))
    profiles = "".join(f"<profile><gml:LineString>{end}</gml:LineString></profile>" for end in ends)
    section = f'<section name="s" id="s"><kiteSurface>{profiles}</kiteSurface></section>'
    (folder / "sections.xml").write_text(NRML.format(f"<geometryModel>{section}</geometryModel>"))
    source = """<multiFaultSource id="1" name="s"><multiPlanesRupture probs_occur="0.9 0.1">
<magnitude>6.5</magnitude><sectionIndexes indexes="s"/><rake>0</rake>
</multiPlanesRupture></multiFaultSource>"""
    write_sources(folder, {CRUST: source})
    write_trees(folder / "sources.xml", t=branch_set(["sections.xml source.xml"], None))
    return job


def multi_fault(folder):
    assert_close(curves(multi_fault_job(folder))[0, 0], 0.1 * exceedance("SA", 1, IN_G, 6.5))


def rayleigh(folder):
    job = write_job(folder, RAYLEIGH, {"SA(3.0)": IN_G / 5})
    assert_close(curves(job)[0, 0], point_curve("PSA", 3, IN_G / 5, exact=True))


def rayleigh_with_uncertain_source(folder):
    """The largest magnitude is 6 or 7, in bins of 1 from M 5."""
    job, levels = write_job(folder, RAYLEIGH, {"SA(3.0)": IN_G / 5}), IN_G / 5
    mfd = '<truncGutenbergRichterMFD aValue="4" bValue="1" minMag="5" maxMag="7"/>'
    write_sources(folder, {CRUST: POINT.replace(MFD, mfd)})
    largest = branch_set([6, 7], "largest").replace("gmpeModel", "maxMagGRAbsolute")
    largest = largest.replace('applyToTectonicRegionType="largest"', 'applyToSources="1"')
    write_trees(folder / "sources.xml", t=branch_set(["source.xml"], None) + largest)
    rates = [
        x * exceedance("PSA", 3, levels, m, exact=True) for m, x in ((5.5, 0.09), (6.5, 0.009))
    ]
    assert_close(curves(job)[:, 0], -np.expm1(-YEARS * np.cumsum(rates, axis=0)))


def rayleigh_disaggregation(folder):
    with calculate(write_job(folder, RAYLEIGH, None, **disaggregation({"SA(3.0)": 0.05}))) as store:
        assert_close(disaggregated(store)[0, 0], point_curve("PSA", 3, 0.05, exact=True))


def rayleigh_fields(folder, **options):
    with calculate(write_job(folder, RAYLEIGH, ["PSV(5.0)"], **FIELDS | options)) as store:
        [values] = fields(store, "PSV(5.0)")
    quartiles = np.quantile(values, [0.25, 0.5, 0.75])
    assert_close(exceedance("PSV", 5, quartiles, 6, exact=True), [0.75, 0.5, 0.25], 0.04)


def correlated_fields(folder):
    from openquake.commonlib.oqvalidation import OqParam

    is_old = hasattr(OqParam, "ground_motion_correlation_model")
    stem = "ground_motion_correlation" if is_old else "within_event_correlation"
    options = {f"{stem}_model": "JB2009", f"{stem}_params": {"vs30_clustering": False}}
    rayleigh_fields(folder, with_betw_ratio=1.4, **options)


def conversion(folder):
    def sf(mag):
        mean, sigma = moments("PSV", 1, 1, rup_mag=mag, dist_repi=REPI_KM)
        return stats.norm.sf(np.log(IN_CM_S), mean, np.sqrt(sigma**2 - 0.11**2) / 1.05)

    job = write_job(folder, LOGNORMAL, {"PSV(1.0)": IN_CM_S}, horiz_comp_to_geom_mean="true")
    assert_close(curves(job)[0, 0], hazard(sf))


def imt_weights(folder):
    job = write_job(folder, [gsim("PSV"), gsim("SA")], {"PGA": IN_G}, weights={"PGA": [0, 1]})
    assert_close(mean_curves(job)[0, 0], point_curve("PGA", 0.04, IN_G))


def wrapper(folder):
    text = """[ModifiableGMPE]
    gmpe.TrifunacAnderson1978PSV.distribution = "rayleigh"
    set_scale_median_scalar.scaling_factor = 2.0"""
    job = write_job(folder, [text], {"PSV(1.0)": IN_CM_S})
    assert_close(curves(job)[0, 0], point_curve("PSV", 1, IN_CM_S / 2, exact=True))


def uhs_export(folder):
    levels = dict.fromkeys(["PSV(0.5)", "PSV(1.0)"], np.geomspace(1, 300, 80))
    job = write_job(folder, LOGNORMAL, levels, poes=0.02, uniform_hazard_spectra="true")
    with calculate(job) as store:
        calculation = number_of(store)
    oq("export", "uhs/mean", calculation, "--export-dir", folder)
    [export] = folder.glob("hazard_uhs-mean*.csv")
    found = pd.read_csv(export, comment="#").get("0.020000~PSV(1.0)", [0])[0]
    assert found > 0
    assert_close(point_curve("PSV", 1, found), 0.02)


KINDS = (
    plain,
    plain_fields,
    velocity,
    velocity_with_new_option,
    multi_fault,
    rayleigh,
    rayleigh_with_uncertain_source,
    rayleigh_disaggregation,
    rayleigh_fields,
    correlated_fields,
    conversion,
    imt_weights,
    wrapper,
    uhs_export,
)


def fate_of(kind, folder):
    try:
        kind(folder)
    except AssertionError:
        return "wrong"
    except Failure as error:
        is_refusal = str(error).startswith("EngineError") and "use engine 3.23.5" in str(error)
        return f"{'refused' if is_refusal else 'crashed'}: {error}"
    return "right"


if __name__ == "__main__":
    chosen = [kind for kind in KINDS if kind.__name__ in sys.argv[1:]] or KINDS
    print(
        json.dumps({kind.__name__: fate_of(kind, Path(kind.__name__).resolve()) for kind in chosen})
    )
