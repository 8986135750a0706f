"""Every calculator and post-processor of the installed engine."""

import pkgutil

import numpy as np
import pytest
from forks import number_of
from jobs import (
    RATES,
    REPI_KM,
    SCENARIO,
    YEARS,
    assert_close,
    assert_refused,
    calculate,
    curves,
    disaggregated,
    disaggregation,
    exceedance,
    fields,
    gsim,
    point_curve,
    to_g,
    write_job,
)
from openquake.calculators import base, postproc
from openquake.commonlib.oqvalidation import OqParam
from reference import script
from risk_models import VALUE, write_risk_model
from scipy import optimize

from trifunac_gsim.openquake import support

LEVELS = np.geomspace(0.5, 1000, 25)
RUINOUS_PSV = 500
UNITS = {"PSV(1.0)": 1, "SA(1.0)": to_g(1)}
LOGNORMAL, RAYLEIGH = [gsim("PSV")], [gsim("PSV", distribution="rayleigh")]
MODELS = {False: LOGNORMAL, True: RAYLEIGH}
EVENTS = {"calculation_mode": "event_based", "ses_per_logic_tree_path": 20, "individual_rlzs": None}

HAZARD = {"preclassical", "classical", "disaggregation", "scenario", "event_based"}
FROM_CURVES = {
    "classical_risk": "avg_losses-stats/structural",
    "classical_damage": "damages-rlzs",
    "classical_bcr": "bcr-rlzs",
}
FROM_FIELDS = {
    "scenario_risk",
    "scenario_damage",
    "event_based_risk",
    "event_based_damage",
    "ebrisk",
}
WITHOUT_GSIMS = {"multi_risk", "ucerf_classical", "ucerf_hazard"}  # the last two are not accepted
NOT_POSTPROCESSORS = {"plots", "aelo_plots", "debug", "debug_rupture"}


def installed(modes):
    return sorted(set(modes) & set(base.calculators))


def median(mag, exact=False):
    return optimize.brentq(lambda x: exceedance("PSV", 1, x, mag, exact=exact) - 0.5, 0.1, 1000)


def numbers(dataset):
    values = dataset[:]
    return np.array(values.tolist() if values.dtype.names else values, float).ravel()


def test_every_calculator_and_postprocessor_is_classified():
    tested = HAZARD | set(FROM_CURVES) | FROM_FIELDS | {"post_risk"}
    assert set(base.calculators) - WITHOUT_GSIMS <= set(support.CALCULATORS) == tested
    modules = {module.name for module in pkgutil.iter_modules(postproc.__path__)}
    assert modules - NOT_POSTPROCESSORS == set(support.POSTPROCESSORS)


@pytest.mark.parametrize("exact", [False, True])
def test_classical_from_a_preclassical_parent(tmp_path, exact):
    models, levels = MODELS[exact], {m: LEVELS * u for m, u in UNITS.items()}
    with calculate(write_job(tmp_path, models, levels, calculation_mode="preclassical")) as store:
        parent = number_of(store)
    wanted = [point_curve("PSV", 1, LEVELS, exact=exact)] * 2
    assert_close(curves(write_job(tmp_path, models, levels), "--hc", parent)[0], wanted)
    names_no_gsim = write_job(tmp_path, None, levels, source_model_logic_tree_file=None)
    assert_close(curves(names_no_gsim, "--hc", parent)[0], wanted)


@pytest.mark.parametrize("exact", [False, True])
def test_disaggregated_shares(tmp_path, exact):
    options = disaggregation({imt: 20 * unit for imt, unit in UNITS.items()})
    options["mag_bin_width"] = 0.4
    with calculate(write_job(tmp_path, MODELS[exact], None, **options)) as store:
        by_magnitude = store["disagg-rlzs/Mag_Dist"][0, :, 0, :, 0, 0]
        assert_close(disaggregated(store)[0], [point_curve("PSV", 1, 20, exact=exact)] * 2)
    wanted = [
        -np.expm1(-YEARS * rate * exceedance("PSV", 1, 20, m, exact=exact))
        for m, rate in RATES.items()
    ]
    assert_close(by_magnitude[by_magnitude[:, 0] > 0], np.transpose([wanted] * 2))


@pytest.mark.parametrize("exact", [False, True])
def test_sampled_fields_add_up_to_the_curve(tmp_path, exact):
    """With 370,000 events the sampling error is 0.3% at most."""
    levels, ses = np.array([1.0, 3, 7]), 120_000
    options = EVENTS | {"ses_per_logic_tree_path": ses, "hazard_curves_from_gmfs": "true"}
    job = write_job(
        tmp_path, MODELS[exact], {m: levels * u for m, u in UNITS.items()}, gmf_max_gb=0, **options
    )
    wanted = point_curve("PSV", 1, levels, exact=exact)
    with calculate(job) as store:
        assert_close(store["hcurves-stats"][0, 0], [wanted] * 2)
        [psv] = fields(store, "PSV(1.0)")
    assert_close(-np.expm1(-(psv[:, None] > levels).sum(axis=0) / ses), wanted)


def test_scenario_medians(tmp_path):
    job = write_job(tmp_path, LOGNORMAL, list(UNITS), truncation_level=0, **SCENARIO)
    with calculate(job) as store:
        assert_close(np.ravel(fields(store, *UNITS)), [median(6) * u for u in UNITS.values()])


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("mode", FROM_CURVES)
def test_risk_from_curves(tmp_path, mode, exact):
    results = []
    for imt, unit in UNITS.items():
        options = write_risk_model(tmp_path, mode, imt, RUINOUS_PSV * unit)
        job = write_job(tmp_path, MODELS[exact], {imt: LEVELS * unit}, **options)
        with calculate(job) as store:
            assert_close(store["hcurves-rlzs"][0, 0, 0], point_curve("PSV", 1, LEVELS, exact=exact))
            results.append(numbers(store[FROM_CURVES[mode]]))
    assert_close(*results)


def risk_of_medians(store, exact):
    """The sum over events of the loss ratio or the probability of collapse, found and wanted."""
    ruptures, table = store["ruptures"][:], store["risk_by_event"]
    wanted = sum(each["n_occ"] * median(each["mag"], exact) for each in ruptures) / RUINOUS_PSV
    return table["loss"][:].sum() / VALUE if "loss" in table else table["dmg_1"][:].sum(), wanted


def field_job(folder, mode, imt, model=LOGNORMAL, ruinous=None):
    options = dict(SCENARIO if "scenario" in mode else EVENTS)
    options |= write_risk_model(folder, mode, imt, ruinous or RUINOUS_PSV * UNITS[imt])
    return write_job(folder, model, None, truncation_level=0, **options)


@pytest.mark.parametrize(
    ("imt", "exact"), [("PSV(1.0)", False), ("SA(1.0)", False), ("PSV(1.0)", True)]
)
@pytest.mark.parametrize("mode", installed(FROM_FIELDS))
def test_risk_from_fields(tmp_path, mode, imt, exact):
    with calculate(field_job(tmp_path, mode, imt, MODELS[exact])) as store:
        assert_close(*risk_of_medians(store, exact))


def test_risk_with_return_periods(tmp_path):
    """The engine then holds `poes` as an array."""
    job = field_job(tmp_path, "event_based_risk", "SA(1.0)")
    job.write_text(job.read_text() + "return_periods = 100 500\n")
    with calculate(job) as store:
        assert_close(*risk_of_medians(store, False))


@pytest.mark.parametrize("exact", [False, True])
def test_post_risk(tmp_path, exact):
    job = field_job(tmp_path, "event_based_risk", "PSV(1.0)", MODELS[exact])
    with calculate(job) as store:
        parent, (_, wanted) = number_of(store), risk_of_medians(store, exact)
    job.write_text(job.read_text().replace("event_based_risk", "post_risk"))
    with calculate(job, "--hc", parent) as store:
        assert_close(store["aggrisk/loss"][0], VALUE * wanted / EVENTS["ses_per_logic_tree_path"])


def test_risk_functions_of_kamiyamas_displacement(tmp_path):

    model = [gsim("KamiyamaEtAl1994", sigma=0.6)]
    wanted = VALUE * float(script.kamiyama_row(6, np.hypot(REPI_KM, 10))["pgd"]) / 20
    with calculate(field_job(tmp_path, "scenario_risk", "PGD", model, 20)) as store:
        assert_close(store["risk_by_event/loss"][0], wanted)
    with calculate(write_job(tmp_path, model, ["PGD"], truncation_level=0, **SCENARIO)) as store:
        parent = number_of(store)
    options = SCENARIO | write_risk_model(tmp_path, "scenario_risk", "PGD", 20)
    child = write_job(tmp_path, None, None, **options | {"rupture_model_file": None})
    with calculate(child, "--hc", parent) as store:
        assert_close(store["risk_by_event/loss"][0], wanted)


PERIODS = (0.3, 1.0)
POSTPROCESSING = {
    "conditional_spectrum": lambda imts, levels: {
        "imt_ref": imts[1],
        "cross_correlation": "BakerJayaram2008",
    },
    "median_spectrum": lambda imts, levels: {},
    "med_gmv": lambda imts, levels: {},
    "compute_mrd": lambda imts, levels: {
        "postproc_args": {
            "imt1": imts[0],
            "imt2": imts[1],
            "cross_correlation": "BakerJayaram2008",
            "seed": 1,
            "meabins": [-10, 0, 10],
            "sigbins": [0, 1, 2],
            "method": "direct",
        }
    },
    "disagg_by_rel_sources": lambda imts, levels: (
        disaggregation({})
        | {
            "calculation_mode": "classical",
            "iml_disagg": None,
            "disagg_by_src": "true",
            "use_rates": "true",
            "postproc_args": {
                "imts": imts,
                "imls_by_sid": {0: [float(each[12]) for each in levels]},
            },
        }
    ),
}


def postprocessed(folder, module, kind, models=LOGNORMAL):
    imts = [f"{kind}({period})" for period in PERIODS]
    levels = [LEVELS * (to_g(period) if kind == "SA" else 1) for period in PERIODS]
    options = {"postproc_func": f"{module}.main", "investigation_time": 1, "poes": 0.002}
    options |= POSTPROCESSING.get(module, lambda *_: {})(imts, levels)
    if module == "median_spectrum":  # it needs curves that are smooth enough to invert
        levels = [np.geomspace(each[0], each[-1], 120) for each in levels]
    return write_job(folder, models, dict(zip(imts, levels, strict=True)), **options)


def result_in_cm(store, module, kind):
    unit = to_g(np.array(PERIODS)) if kind == "SA" else 1
    if module == "conditional_spectrum":
        return store["cs-stats/array"][0, 0, 0, :, 0] / unit
    if module == "median_spectrum":
        return np.exp(store["median_spectra"][0, 0, 0, :, 0]) / unit
    if module == "med_gmv":
        return store["med_gmv/1"][0, :, 0] / unit
    if module == "compute_mrd":
        return numbers(store["mrd"])
    by_source = store["mean_disagg_by_src"]
    return numbers(by_source.get("0", by_source)["array"])  # from 3.24 there is a group a site


@pytest.mark.parametrize("module", POSTPROCESSING)
def test_postprocessors_give_psv_as_they_give_sa(tmp_path, module):
    results = []
    for kind in ("PSV", "SA"):
        with calculate(postprocessed(tmp_path, module, kind)) as store:
            results.append(result_in_cm(store, module, kind))
    assert_close(*results)
    exact = postprocessed(tmp_path, module, "PSV", RAYLEIGH)
    if support.POSTPROCESSORS[module].rayleigh is support.NO:
        assert_refused(exact, f'rayleigh" cannot .*{module}')
        return
    with calculate(exact) as store:
        rates = result_in_cm(store, module, "PSV").reshape(-1, len(PERIODS)).sum(axis=0)
    curve = [point_curve("PSV", period, LEVELS[12], exact=True) for period in PERIODS]
    assert_close(rates, -np.log1p(-np.array(curve)) / YEARS)


def test_postprocessor_that_assumes_g(tmp_path):
    assert set(support.POSTPROCESSORS) == {"dummy", "compute_rtgm", *POSTPROCESSING}
    levels = {"PSV(1.0)": LEVELS, "SA(1.0)": LEVELS * to_g(1)}
    job = write_job(tmp_path, LOGNORMAL, levels, postproc_func="compute_rtgm.main")
    assert_refused(job, r"compute_rtgm.main cannot be used with PSV\(1.0\).*ask for SA")


def test_calculator_that_nobody_has_classified(tmp_path):
    assert "custom" in OqParam.calculation_mode.validator.choices
    job = write_job(tmp_path, LOGNORMAL, {"PSV(1.0)": LEVELS}, calculation_mode="custom")
    assert_refused(job, r"calculation_mode = custom cannot be used with PSV\(1.0\)")
