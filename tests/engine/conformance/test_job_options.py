"""The options of job.ini that assume g, a normal, or a built-in GSIM's inputs."""

import h5py
import numpy as np
import pytest
from forks import in_fork, oq
from jobs import (
    CRUST,
    REPI_KM,
    SCENARIO,
    YEARS,
    assert_close,
    assert_refused,
    calculate,
    curves,
    exceedance,
    fields,
    gsim,
    hazard,
    mean_curves,
    point_curve,
    to_g,
    write_job,
)
from openquake.baselib import __version__
from openquake.commonlib.oqvalidation import OqParam
from openquake.hazardlib import valid
from reference import moments, peak_count, standard_sf
from scipy import stats

from trifunac_gsim.openquake import support
from trifunac_gsim.openquake.checks.untested_engine import new_options

LEVELS = np.array([5.0, 20, 50, 100])
BOTH = {"PSV(1.0)": LEVELS, "SA(1.0)": LEVELS * to_g(1)}
LOGNORMAL, RAYLEIGH = [gsim("PSV")], [gsim("PSV", distribution="rayleigh")]
MEAN, SIGMA = moments("PSV", 1, 1, rup_mag=6, dist_repi=REPI_KM)
MANY_FIELDS = SCENARIO | {"number_of_ground_motion_fields": 60_000, "gmf_max_gb": 0}


def needs(option):
    return pytest.mark.skipif(not hasattr(OqParam, option), reason=f"this engine has no {option}")


def test_every_option_has_been_read():
    options = {name for name, value in vars(OqParam).items() if isinstance(value, valid.Param)}
    assert len(options) > 100 and not new_options(OqParam)
    for name in support.OPTIONS:
        assert name.split()[0] in options or name.rpartition("_")[0] in OqParam.KNOWN_INPUTS


@pytest.mark.parametrize(
    "options",
    [
        {"disagg_by_src": "true", "use_rates": "true"},
        {"quantiles": "0.5"},
        {"minimum_intensity": 0.05},
        {"pointsource_distance": 0},
        {"ps_grid_spacing": 20},
        {"shift_hypo": "true"},
        {"number_of_logic_tree_samples": 3},
        {"infer_occur_rates": "true"},
    ],
    ids=" ".join,
)
def test_option_leaves_exact_curves_as_they_are(tmp_path, options):
    [found] = mean_curves(write_job(tmp_path, RAYLEIGH, BOTH, **options))
    assert_close(found, [point_curve("PSV", 1, LEVELS, exact=True)] * 2)


def test_minimum_distance(tmp_path):
    [found] = curves(write_job(tmp_path, RAYLEIGH, BOTH, minimum_distance=50))
    assert_close(found, [point_curve("PSV", 1, LEVELS, repi=50, exact=True)] * 2)


def test_equivalent_distances_leave_the_epicentral_one(tmp_path):
    with h5py.File(tmp_path / "reqv.hdf5", "w") as file:
        file["default/repi"], file["default/mags"] = np.arange(400.0), np.arange(4.0, 9)
        file["default/reqv"] = np.ones((400, 5))
    job = write_job(tmp_path, RAYLEIGH, BOTH, reqv_file={CRUST: "reqv.hdf5"})
    assert_close(curves(job)[0], [point_curve("PSV", 1, LEVELS, exact=True)] * 2)


def test_override_vs30(tmp_path):
    job = write_job(tmp_path, [gsim("PSV", site_class="vs30")], BOTH, override_vs30=900)
    assert_close(curves(job)[0], [point_curve("PSV", 1, LEVELS, s=2)] * 2)
    job = write_job(tmp_path, [gsim("PSV", site_class="vs30")], BOTH, site=None, override_vs30=900)
    if __version__.startswith("3.23."):
        assert_refused(job, "ignores override_vs30.*reference_vs30_value")
    else:
        assert_close(curves(job)[0], [point_curve("PSV", 1, LEVELS, s=2)] * 2)


@pytest.mark.skipif(__version__.startswith("3.23."), reason="3.23 takes one speed")
def test_several_overriding_speeds_leave_a_measured_site_alone(tmp_path):
    def job(site):
        models = [gsim("PSV", site_class="vs30")]
        return write_job(tmp_path, models, {"PSV(1.0)": LEVELS}, site=site, override_vs30="200 900")

    assert_refused(job("vs30\n-999\n400"), "put the sites whose vs30 is -999 last")
    sites = [(1, REPI_KM), (0, 2 * REPI_KM), (2, 2 * REPI_KM)]
    wanted = [point_curve("PSV", 1, LEVELS, s=s, repi=repi) for s, repi in sites]
    assert_close(mean_curves(job("vs30\n400\n-999"))[:, 0], wanted)


@pytest.mark.parametrize(
    ("kind", "shape"), [("PSV", "lognormal"), ("SV", "lognormal"), ("PSV", "rayleigh")]
)
def test_geometric_mean(tmp_path, kind, shape):
    """Beyer and Bommer (2006) for a random component, beyond 0.8 s, as the engine holds it."""

    def sf(mag):
        mean, sigma = moments(kind, 1, 1, rup_mag=mag, dist_repi=REPI_KM)
        z = (np.log(LEVELS) - mean) / (np.sqrt(sigma**2 - 0.11**2) / 1.05)
        return stats.norm.sf(z) if shape == "lognormal" else standard_sf(z, peak_count(1))

    levels = BOTH if kind == "PSV" else {"SV(1.0)": LEVELS}
    job = write_job(
        tmp_path, [gsim(kind, distribution=shape)], levels, horiz_comp_to_geom_mean="true"
    )
    assert_close(curves(job)[0], [hazard(sf)] * len(levels))


@pytest.mark.parametrize(
    "model", [gsim("PSV", component="site"), "[AvgGMPE.a.TrifunacAnderson1978PSV]\nweight = 1.0"]
)
def test_geometric_mean_that_the_engine_would_pass_over(tmp_path, model):
    job = write_job(tmp_path, [model], BOTH, horiz_comp_to_geom_mean="true")
    assert_refused(job, 'unconverted.*component = "horizontal"')


@pytest.mark.parametrize(
    "model",
    [
        gsim("PSVMMI", site_class=1) + "\nipe = {AllenEtAl2012Rhypo = {}}",
        gsim("PSV", site_class="vs30", vs30_limits=[300, 500]),
        "[KamiyamaEtAl1994]\nsigma = {PGA = 0.5}",
        "[ModifiableGMPE]\ngmpe.TrifunacAnderson1978PSV = {}\nset_scale_median_scalar.scaling_factor = 2.0",  # noqa: E501
    ],
    ids=["ipe", "list", "sigmas", "wrapper"],
)
def test_with_betw_ratio_keeps_tables_and_lists_among_the_arguments(tmp_path, model):
    levels = {"PGA": [0.02, 0.1]} if "Kamiyama" in model else BOTH
    split = curves(write_job(tmp_path, [model], levels, with_betw_ratio=1.4))
    assert_close(split, curves(write_job(tmp_path, [model], levels)), 1e-5)


def test_with_betw_ratio_splits_sigma_and_correlates_sites(tmp_path):
    options = MANY_FIELDS | {"with_betw_ratio": 2, "cross_correlation": "FullCrossCorrelation"}
    with calculate(write_job(tmp_path, LOGNORMAL, list(BOTH), **options)) as store:
        psv, sa = np.log(fields(store, *BOTH))
        assert "does nothing" not in store.output
    np.testing.assert_allclose([psv.mean(), psv.std()], [MEAN, SIGMA], atol=0.01)
    assert np.corrcoef(psv, sa)[0, 1] == pytest.approx(1 / (1 + 2**2), abs=0.02)


@pytest.mark.parametrize(
    "options",
    [
        {"cross_correlation": "FullCrossCorrelation"},
        {"mea_tau_phi": "true"},
        pytest.param({"truncation_level_between": 1}, marks=needs("truncation_level_between")),
    ],
    ids=" ".join,
)
def test_option_that_does_nothing_with_a_total_sigma_says_so(tmp_path, options):
    few = MANY_FIELDS | {"number_of_ground_motion_fields": 5000}
    with calculate(write_job(tmp_path, LOGNORMAL, list(BOTH), **few, **options)) as store:
        assert abs(np.corrcoef(np.log(fields(store, *BOTH)))[0, 1]) < 0.05
        [option] = options
        assert f"{option} acts on the sigma between events, so it does nothing" in store.output


def test_extreme_gmv_is_asked_for_by_imt(tmp_path):
    job = write_job(tmp_path, LOGNORMAL, list(BOTH), extreme_gmv=5, **MANY_FIELDS)
    assert_refused(job, r'would also limit PSV\(1.0\).*{"default": 5, "PSV\(1.0\)": 1000}')
    advised = {"default": 5, "PSV(1.0)": 1000}
    with calculate(
        write_job(tmp_path, LOGNORMAL, list(BOTH), extreme_gmv=advised, **MANY_FIELDS)
    ) as store:
        psv = np.log(fields(store, *BOTH)[0])
    np.testing.assert_allclose([psv.mean(), psv.std()], [MEAN, SIGMA], atol=0.01)
    peaks = write_job(
        tmp_path, gsim("KamiyamaEtAl1994", sigma=0.6), ["PGA", "PGV"], extreme_gmv=5, **SCENARIO
    )
    assert_refused(peaks, "would also limit PGV")


def write_amplification(folder, imts, sigma=0):
    header = f'#,"vs30_ref=400"\nampcode,{",".join(imts)},{",".join(f"sigma_{m}" for m in imts)}'
    (folder / "amp.csv").write_text(f"{header}\nA{',2' * len(imts)}{f',{sigma}' * len(imts)}\n")
    return {
        "amplification_csv": "amp.csv",
        "vs30_tolerance": -1,
        "site": "vs30,siteclass,ampcode\n400,1,A",
    }


def test_amplified_fields(tmp_path):
    options = write_amplification(tmp_path, BOTH) | SCENARIO
    with calculate(
        write_job(tmp_path, LOGNORMAL, list(BOTH), truncation_level=0, **options)
    ) as store:
        assert_close(np.ravel(fields(store, *BOTH)), 2 * np.exp(MEAN) * np.array([1, to_g(1)]))


@pytest.mark.parametrize("exact", [False, True])
def test_amplified_curves(tmp_path, exact):
    rock, soil = np.geomspace(1e-4, 20, 200), LEVELS * to_g(1)
    options = write_amplification(tmp_path, ["SA(1.0)"], 0.3) | {
        "soil_intensities": " ".join(map(str, soil))
    }
    [[found]] = mean_curves(
        write_job(
            tmp_path,
            RAYLEIGH if exact else LOGNORMAL,
            {"SA(1.0)": rock},
            investigation_time=0.1,
            **options,
        )
    )

    def sf(mag):
        mean, sigma = moments("PSV", 1, 1, rup_mag=mag, dist_repi=REPI_KM)
        total = np.hypot(sigma, 0.3)
        z = (np.log(LEVELS / 2) - mean) / total
        return standard_sf(z, peak_count(1), 0.3 / total) if exact else stats.norm.sf(z)

    assert_close(
        found, -np.log1p(-hazard(sf)) * 0.1 / YEARS
    )  # it convolves probabilities as if rates
    velocity = write_job(tmp_path, LOGNORMAL, {"PSV(1.0)": LEVELS}, **options)
    assert_refused(velocity, r"amplification works only with PGA and SA, got PSV\(1.0\)")


def test_conditioned_fields(tmp_path):
    """One station, far from the site, with twice the median: the site gets the event's share."""
    for imt, unit in {"PSV(1.0)": 1, "SA(1.0)": to_g(1)}.items():
        observed = 2 * unit * np.exp(moments("PSV", 1, 1, rup_mag=6, dist_repi=6 * REPI_KM)[0])
        (tmp_path / "stations.csv").write_text(
            f"STATION_ID,STATION_NAME,LONGITUDE,LATITUDE,STATION_TYPE,{imt}_VALUE,{imt}_LN_SIGMA\n"
            f"s,s,0,-1.8,seismic,{observed},0\n"
        )
        options = SCENARIO | {"station_data_file": "stations.csv", "with_betw_ratio": 1}
        job = write_job(
            tmp_path, [gsim("PSV", site_class=1)], [imt], site=None, truncation_level=0, **options
        )
        with calculate(job) as store:
            at_site = fields(store, imt)[0][store["gmf_data/sid"][:] == 0]
        assert_close(at_site, [unit * np.exp(MEAN) * 2**0.5])


def test_spatial_correlation_is_the_same_for_psv_and_sa(tmp_path):
    options = MANY_FIELDS | {"with_betw_ratio": 1.4, "ground_motion_correlation_model": "JB2009"}
    options["ground_motion_correlation_params"] = {"vs30_clustering": False}
    found = []
    for imt, unit in {"PSV(1.0)": 1, "SA(1.0)": to_g(1)}.items():
        job = write_job(tmp_path, LOGNORMAL, [imt], site="siteclass\n1\n1", **options)
        with calculate(job) as store:
            found.append(fields(store, imt)[0] / unit)
            near = np.log(found[-1][store["gmf_data/sid"][:] == 0])
    assert_close(*found, 1e-4)
    np.testing.assert_allclose([near.mean(), near.std()], [MEAN, SIGMA], atol=0.01)
    total = write_job(tmp_path, LOGNORMAL, ["SA(1.0)"], **options | {"with_betw_ratio": None})
    assert_refused(total, "only a total sigma: split it with with_betw_ratio")


def test_collapsed_tree_has_no_fields(tmp_path):
    models = [gsim("PSV", site_class=s) for s in (0, 2)]
    collapsed = {"collapse_gsim_logic_tree": "ActiveSh"}
    wanted = hazard(lambda m: np.mean([exceedance("PSV", 1, LEVELS, m, s=s) for s in (0, 2)], 0))
    assert_close(curves(write_job(tmp_path, models, BOTH, **collapsed))[0], [wanted] * 2)
    events = write_job(tmp_path, models, list(BOTH), calculation_mode="event_based", **collapsed)
    assert_refused(events, "AvgPoeGMPE gives probabilities.*leave out collapse_gsim_logic_tree")
    split = write_job(tmp_path, models, BOTH, with_betw_ratio=1.4, **collapsed)
    assert_refused(split, "AvgPoeGMPE gives probabilities")


def test_site_model_from_oq_prepare_site_model(tmp_path):
    (tmp_path / "vs30.csv").write_text("0,0.3,900\n")
    (tmp_path / "places.csv").write_text("0,0.3\n")
    made = tmp_path / "made.csv"
    oq("prepare_site_model", tmp_path / "vs30.csv", "-s", tmp_path / "places.csv", "-o", made)
    job = write_job(tmp_path, LOGNORMAL, BOTH, site_model_file="made.csv")
    assert_refused(job, 'needs siteclass, which .*made.csv lacks.*site_class = 0, 1, 2 or "vs30"')
    job = write_job(tmp_path, [gsim("PSV", site_class="vs30")], BOTH, site_model_file="made.csv")
    assert_close(curves(job)[0], [point_curve("PSV", 1, LEVELS, s=2)] * 2)


def vary_the_gsim(job, texts):
    """A sensitivity analysis as the engine's demo makes one: jobs from dictionaries."""
    from openquake.commonlib import datastore, readinput
    from openquake.engine import engine

    jobs = engine.create_jobs([readinput.get_params(str(job), {"gsim": text}) for text in texts])
    for each in jobs:
        engine.run_jobs([each])
    return [datastore.read(each.calc_id)["hcurves-rlzs"][0, 0, 0] for each in jobs]


def test_sensitivity_analysis(tmp_path):
    texts = [gsim("PSV", distribution="rayleigh"), gsim("PSV"), gsim("PSV", damping=10)]
    found, _ = in_fork(vary_the_gsim, write_job(tmp_path, texts[0], BOTH), texts)
    details = [{"exact": True}, {}, {"damping": 10}]
    assert_close(found, [point_curve("PSV", 1, LEVELS, **each) for each in details])
