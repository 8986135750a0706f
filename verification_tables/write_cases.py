"""Write the known-answer cases: python verification_tables/write_cases.py [FOLDER]

The sources and sites below repeat the files in cases/. The answers come from hazard_integral.py.
"""

import json
import math
import sys
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple

from hazard_integral import (
    Model,
    Motion,
    Rupture,
    Site,
    annual_rate,
    kamiyama,
    level_at,
    period_of,
    poisson,
    trifunac,
)

ORIGIN = "direct integration of the hazard, by an independent script of this project"
YEARS = 50

SITES = [Site(0, 0.3, 1), Site(0.5, -0.5, 2)]
POINT = [Rupture(mag, rate, 0, 0, 10) for mag, rate in ((5.25, 0.05), (6.25, 0.01), (7.25, 0.002))]
FAULT = [Rupture(6.75, 0.004, 0.4, 0, 8, tuple((0.2 + k / 100, 0, 2) for k in range(41)))]
SCENARIO = Rupture(6.25, 0, 0, 0, 10)
OFF_CENTRE = Rupture(6.75, 0, 0.01, -0.2, 10)
# Each with its probability of occurring once. The hypocentre is in the middle of the rupture.
MULTI_FAULT = {Rupture(6.25, 0, -0.18, 0, 8): 0.2, Rupture(7.25, 0, 0, 0, 8): 0.05}

IN_G, IN_CM_S = [0.003, 0.01, 0.03, 0.1, 0.2, 0.4, 0.8], [1, 3, 10, 20, 40, 80, 160]
LEAST_PROBABILITY = 1e-5  # the engine keeps curves in single precision
# Sampled results count at least 3,000 exceedances, so that 8% is over four standard errors.
DRAWS, LEAST_SHARE, SAMPLED_TOLERANCE = 60_000, 0.05, 8

COMMON = {
    "site_model_file": "sites.csv",
    "maximum_distance": 300,
    "truncation_level": 99,
    "concurrent_tasks": 0,  # starting the engine's workers takes far longer than a case
}
IN_WORKERS = {"concurrent_tasks": 4}  # for the patches that have to reach them
CLASSICAL = COMMON | {
    "calculation_mode": "classical",
    "source_model_logic_tree_file": "point_and_fault_tree.xml",
    "rupture_mesh_spacing": 2,
    "width_of_mfd_bin": 1,
    "investigation_time": YEARS,
}
RAYLEIGH = 'distribution = "rayleigh"'
CORRELATED = {
    "with_betw_ratio": 1.4,
    "ground_motion_correlation_model": "JB2009",
    "ground_motion_correlation_params": {"vs30_clustering": False},
}
SITE_TERM = {
    "gsim": '''[ModifiableGMPE]
gmpe.TrifunacAnderson1978PSV = {}
nrcan15_site_term.kind = "base"'''
}

Options = dict[str, object]
Answer = Callable[[Site, str, float], float]  # at a level, a magnitude or a period


class Case(NamedTuple):
    name: str
    feature: str
    traits: str
    job: Options
    result: str
    tolerance: float  # in percent
    answers: list[Options]
    origin: str = ORIGIN
    parent: Options | None = None  # a job that is run first, for this one to start from


def gsim(name: str, *arguments: str) -> Options:
    return {"gsim": "\n".join([f"[TrifunacAnderson1978{name}]", *arguments])}


def tabulate(
    answer: Answer, at: dict[str, Sequence[float]], least: float = 0, sites: Sequence[Site] = SITES
) -> list[Options]:
    """A series for each site and IMT, without the answers under `least`."""
    series: list[Options] = []
    for (number, site), imt in product(enumerate(sites), at):
        kept = {x: value for x in at[imt] if (value := answer(site, imt, x)) > least}
        expected = [float(f"{value:.6g}") for value in kept.values()]
        series.append({"site": number, "imt": imt, "at": list(kept), "expected": expected})
    return series


def hazard_curve(model: Model, ruptures: Sequence[Rupture] = (*POINT, *FAULT)) -> Answer:
    return lambda site, imt, level: poisson(annual_rate(model, ruptures, site, imt, level), YEARS)


def curves(
    name: str, feature: str, traits: str, job: Options, imts: list[str], answer: Answer
) -> Case:
    levels = {imt: IN_CM_S if "V(" in imt else IN_G for imt in imts}
    job = CLASSICAL | {"intensity_measure_types_and_levels": levels} | job
    answers = tabulate(answer, levels, LEAST_PROBABILITY)
    return Case(name, feature, f"CURVES {traits}", job, "curves", 0.5, answers)


def plain_curves() -> Iterator[Case]:
    in_g, many_sites = ["PGA", "SA(0.2)", "SA(1.0)"], {"max_sites_disagg": 1}
    answer = hazard_curve(trifunac("SA"))
    yield curves("lognormal_curves", "hazard curves", "", gsim("SA"), in_g, answer)
    answer = hazard_curve(trifunac("SA", by_intensity=True))
    feature = "hazard curves from a predicted intensity"
    yield curves("intensity_curves", feature, "IPE", gsim("SAMMI"), ["SA(0.2)"], answer)
    for kind, options in (("PSV", {}), ("SV", many_sites)):
        job, imts = gsim(kind) | options, [f"{kind}(0.2)", f"{kind}(1.0)"]
        name, feature = f"{kind.lower()}_curves", f"hazard curves of {kind}(T)"
        yield curves(name, feature, "VELOCITY", job, imts, hazard_curve(trifunac(kind)))
    answer = hazard_curve(trifunac("PSA", rayleigh=True, truncation=3))
    job, imts = gsim("PSV", RAYLEIGH) | many_sites | IN_WORKERS, ["SA(0.04)", "SA(2.0)"]
    job |= {"truncation_level": 3}
    yield curves("rayleigh_curves", "Rayleigh hazard curves", "RAYLEIGH", job, imts, answer)
    # An engine may compute the variants of a source by other code than it has for a plain one.
    job = gsim("PSV", RAYLEIGH) | {"width_of_mfd_bin": 0.5}
    job |= {"source_model_logic_tree_file": "gutenberg_richter_tree.xml"}
    feature = "Rayleigh hazard curves of a source whose b-value and largest magnitude are uncertain"
    yield curves(
        "rayleigh_variants", feature, "RAYLEIGH", job, ["SA(2.0)"], mean_of_source_variants
    )


def mean_of_source_variants(site: Site, imt: str, level: float) -> float:
    """The mean over the four paths of gutenberg_richter_tree.xml, in bins of 0.5 from M 5."""
    model, mean = trifunac("PSA", rayleigh=True), 0.0
    for a, b, weight in ((2.6, 0.8, 0.4), (4.2, 1.1, 0.6)):
        for largest, its_weight in ((6.5, 0.7), (7.5, 0.3)):
            ruptures = [
                Rupture(low + 0.25, 10 ** (a - b * low) - 10 ** (a - b * (low + 0.5)), 0, 0, 10)
                for low in (5, 5.5, 6, 6.5, 7)
                if low < largest
            ]
            mean += weight * its_weight * hazard_curve(model, ruptures)(site, imt, level)
    return mean


def multi_fault_curves() -> Iterator[Case]:
    def curve(model: Model) -> Answer:
        return lambda site, imt, level: (
            1
            - math.prod(
                1 - probability * model(rupture, site, imt).exceedance(level)
                for rupture, probability in MULTI_FAULT.items()
            )
        )

    sources = {"source_model_logic_tree_file": "multi_fault_tree.xml"}
    peaks = {"gsim": "[KamiyamaEtAl1994]\nsigma = 0.6", "max_sites_disagg": 1}
    for distance, job, model in (
        ("repi", gsim("SA") | IN_WORKERS, trifunac("SA")),
        ("rhypo", peaks, kamiyama(0.6)),
    ):
        name, feature = f"multi_fault_{distance}", f"{distance} on multi-fault sources"
        yield curves(name, feature, "MULTI_FAULT", sources | job, ["PGA"], curve(model))


def as_geometric_mean(rupture: Rupture, site: Site, imt: str) -> Motion:
    """From a random component, by Beyer and Bommer (2006) as the engine applies it."""
    median, sigma, *_ = trifunac("PSV")(rupture, site, imt)
    sigma_of_ratio = {0.1: 0.07, 1.0: 0.11}[period_of(imt)]
    return Motion(median, math.sqrt(sigma**2 - sigma_of_ratio**2) / 1.05)


def with_site_term(rupture: Rupture, site: Site, imt: str) -> Motion:
    """That of Boore and Atkinson (2008) at 1 s and 180 m/s, driven by the median in g."""
    b_linear, b_nonlinear, low_g, a1, a2 = -0.70, -0.44, 0.06, 0.03, 0.09
    rock_g = trifunac("PSA")(rupture, site, imt).median
    dx, dy, x = math.log(a2 / a1), b_nonlinear * math.log(a2 / low_g), math.log(rock_g / a1)
    c, d = (3 * dy - b_nonlinear * dx) / dx**2, -(2 * dy - b_nonlinear * dx) / dx**3
    nonlinear = b_nonlinear * math.log((rock_g if rock_g > a2 else low_g) / 0.1)
    if a1 < rock_g <= a2:
        nonlinear += c * x**2 + d * x**3
    median, sigma, *_ = trifunac("PSV")(rupture, site, imt)
    return Motion(median * math.exp(b_linear * math.log(180 / 760) + nonlinear), sigma)


def scaled(rupture: Rupture, site: Site, imt: str) -> Motion:
    median, sigma, *_ = trifunac("SA", damping=10)(rupture, site, imt)
    return Motion(1.5 * median, sigma)


def mean_of_two_dampings(site: Site, imt: str, level: float) -> float:
    rate = 0.0
    for damping, weight in ((2, 0.7), (10, 0.3)):
        model = trifunac("PSA", rayleigh=True, damping=damping)
        rate += weight * annual_rate(model, POINT + FAULT, site, imt, level)
    return poisson(rate, YEARS)


def mean_by_imt_weights(site: Site, imt: str, level: float) -> float:
    """The mean over the four paths of weights_by_imt.xml."""
    active = {trifunac("SA"): 1} if imt == "PGA" else {trifunac("PSA"): 0.6, trifunac("SA"): 0.4}
    stable = {trifunac("SA", site_class=0): 0.9, trifunac("SA", site_class=2): 0.1}
    mean = 0.0
    for of_point, of_fault in product(active, stable):
        rate = annual_rate(of_point, POINT, site, imt, level)
        rate += annual_rate(of_fault, FAULT, site, imt, level)
        mean += active[of_point] * stable[of_fault] * poisson(rate, YEARS)
    return mean


def modified_curves() -> Iterator[Case]:
    yield curves(
        "conversion",
        "the conversion of PSV(T) and SV(T) to another component",
        "VELOCITY CONVERSION",
        gsim("PSV") | {"horiz_comp_to_geom_mean": "true"},
        ["PSV(0.1)", "PSV(1.0)"],
        hazard_curve(as_geometric_mean),
    )
    job = {"source_model_logic_tree_file": "two_regions_tree.xml"}
    job |= {"gsim_logic_tree_file": "weights_by_imt.xml"}
    imts = ["PGA", "SA(1.0)"]
    yield curves("imt_weights", "weights by IMT", "IMT_WEIGHTS", job, imts, mean_by_imt_weights)
    text = """[ModifiableGMPE]
gmpe.TrifunacAnderson1978SA.damping = 10
set_scale_median_scalar.scaling_factor = 1.5"""
    answer = hazard_curve(scaled)
    yield curves("wrapper", "wrappers", "WRAPPERS", {"gsim": text}, ["SA(1.0)"], answer)
    feature, answer = "PSV(T) and SV(T) in wrappers", hazard_curve(with_site_term)
    yield curves("site_term", feature, "WRAPPERS VELOCITY", SITE_TERM, ["PSV(1.0)"], answer)
    text = f"""[AvgPoeGMPE]
first.TrifunacAnderson1978PSV = {{damping = 2, {RAYLEIGH}, weight = 0.7}}
second.TrifunacAnderson1978PSV = {{damping = 10, {RAYLEIGH}, weight = 0.3}}"""
    feature, traits = "the Rayleigh distribution in wrappers", "WRAPPERS RAYLEIGH"
    job = {"gsim": text}
    yield curves("rayleigh_wrapper", feature, traits, job, ["SA(2.0)"], mean_of_two_dampings)


def fields(name: str, feature: str, traits: str, job: Options, imt: str, model: Model) -> Case:
    """The share of a scenario's fields that exceed each level."""
    job = COMMON | job | {"intensity_measure_types": imt, "gmf_max_gb": 0}
    job = {"calculation_mode": "scenario", "rupture_model_file": "rupture.xml"} | job
    job |= {"number_of_ground_motion_fields": DRAWS, "rupture_mesh_spacing": 2}
    motion = model(SCENARIO, SITES[0], imt)
    levels = [
        float(f"{motion.median * math.exp(z * motion.sigma):.3g}") for z in (-2, -1, 0, 0.5, 1.25)
    ]
    answers = tabulate(
        lambda site, imt, level: model(SCENARIO, site, imt).exceedance(level),
        {imt: levels},
        LEAST_SHARE,
    )
    return Case(name, feature, f"FIELDS {traits}", job, "fields", SAMPLED_TOLERANCE, answers)


def events(name: str, feature: str, traits: str, job: Options, model: Model) -> Case:
    """How often each level is exceeded in a stochastic event set of 50 years."""
    job = CLASSICAL | job | {"calculation_mode": "event_based", "gmf_max_gb": 0}
    job |= {"intensity_measure_types": "SA(5.0)", "ses_per_logic_tree_path": DRAWS // 3}
    answers = tabulate(
        lambda *asked: YEARS * annual_rate(model, POINT + FAULT, *asked),
        {"SA(5.0)": [0.0001, 0.0003, 0.001, 0.002, 0.005, 0.01]},
        3 * LEAST_SHARE,
    )
    return Case(name, feature, f"FIELDS EVENTS {traits}", job, "events", SAMPLED_TOLERANCE, answers)


def disaggregation(name: str, feature: str, traits: str, job: Options, model: Model) -> Case:
    """The probability that each magnitude exceeds one level, in the last branch."""
    level = 0.02
    job = CLASSICAL | job | {"calculation_mode": "disaggregation", "disagg_outputs": "Mag"}
    job |= {"iml_disagg": {"SA(2.0)": level}, "mag_bin_width": 0.5, "num_epsilon_bins": 1}
    job |= {"distance_bin_width": 100, "coordinate_bin_width": 10}
    by_mag = {each.mag: hazard_curve(model, [each]) for each in sorted(POINT + FAULT)}
    answers = tabulate(
        lambda site, imt, mag: by_mag[mag](site, imt, level),
        {"SA(2.0)": list(by_mag)},
        100 * LEAST_PROBABILITY,
    )
    return Case(
        name, feature, f"CURVES DISAGGREGATION {traits}", job, "disaggregation", 0.5, answers
    )


def rayleigh_fields_with_limits() -> Case:
    """They are truncated, and a value over `extreme_gmv` gives way to the median."""
    model, limit = trifunac("PSA", rayleigh=True, truncation=2.5), 0.025
    job = gsim("PSV", RAYLEIGH) | {"truncation_level": 2.5, "extreme_gmv": limit}
    case = fields(
        "rayleigh_limits", "Rayleigh fields with limits", "RAYLEIGH", job, "SA(5.0)", model
    )

    def share_above(site: Site, imt: str, level: float) -> float:
        motion = model(SCENARIO, site, imt)
        is_under_median = motion.exceedance(level) > 0.5
        return motion.exceedance(level) - (0 if is_under_median else motion.exceedance(limit))

    # At the first site, the second level lies between the medians of the two distributions.
    levels = {"SA(5.0)": [0.004, 0.017, 0.02]}
    return case._replace(answers=tabulate(share_above, levels, LEAST_SHARE))


def other_calculators() -> Iterator[Case]:
    """At long periods the two distributions differ most."""
    job, model = gsim("PSV"), trifunac("PSA")
    yield fields("lognormal_fields", "lognormal fields", "", job, "SA(5.0)", model)
    yield events("lognormal_events", "lognormal fields of sampled events", "", job, model)
    yield disaggregation("lognormal_disaggregation", "lognormal disaggregation", "", job, model)
    job, model = gsim("PSV", RAYLEIGH), trifunac("PSA", rayleigh=True)
    yield fields("rayleigh_fields", "Rayleigh fields", "RAYLEIGH", job, "SA(5.0)", model)
    yield rayleigh_fields_with_limits()
    feature = "Rayleigh fields of sampled events"
    yield events("rayleigh_events", feature, "RAYLEIGH", job | IN_WORKERS, model)
    job = {"gsim_logic_tree_file": "rayleigh_second.xml", "truncation_level": 3}
    feature, model = "Rayleigh disaggregation", trifunac("PSA", rayleigh=True, truncation=3)
    yield disaggregation("rayleigh_disaggregation", feature, "RAYLEIGH", job, model)
    job, model = gsim("PSV") | {"rupture_model_file": "rupture_off_centre.xml"}, trifunac("PSA")
    yield fields(
        "written_hypocentre",
        "the written hypocentre of a scenario",
        "WRITTEN_RUPTURE",
        job,
        "SA(1.0)",
        lambda _, site, imt: model(OFF_CENTRE, site, imt),
    )
    feature, traits = "fields of PSV(T) and SV(T) in wrappers", "VELOCITY WRAPPERS"
    yield fields("site_term_fields", feature, traits, SITE_TERM, "PSV(1.0)", with_site_term)
    correlated = "CORRELATION REBUILT_BRANCHES"
    yield fields(
        "rayleigh_correlation",
        "Rayleigh fields with spatial correlation",
        f"RAYLEIGH {correlated}",
        gsim("PSV", RAYLEIGH) | CORRELATED,
        "SA(5.0)",
        trifunac("PSA", rayleigh=True),
    )
    feature, model = "fields of PSV(T) and SV(T)", trifunac("PSV")
    yield fields("velocity_fields", feature, "VELOCITY", gsim("PSV"), "PSV(1.0)", model)
    feature, job = f"{feature} with spatial correlation", gsim("PSV") | CORRELATED
    yield fields("velocity_correlation", feature, f"VELOCITY {correlated}", job, "PSV(1.0)", model)


def spectra() -> Iterator[Case]:
    """Each is for 10% in 50 years."""

    def ordinate(site: Site, kind: str, period: float) -> float:
        curve = hazard_curve(trifunac(kind))
        return level_at(0.1, lambda level: curve(site, f"{kind}({period})", level))

    periods = [0.2, 1.0, 3.0]
    levels = ", ".join(f'"PSV({period})": logscale(1, 200, 60)' for period in periods)
    job = CLASSICAL | gsim("PSV") | {"intensity_measure_types_and_levels": f"{{{levels}}}"}
    job |= {"poes": 0.1, "uniform_hazard_spectra": "true"}
    feature, traits = "PSV(T) and SV(T) in the engine's UHS export", "CURVES VELOCITY SPECTRA"
    answers = tabulate(ordinate, {"PSV": periods})
    yield Case("uhs_export", feature, traits, job, "exported spectra", 0.5, answers)
    feature = "PSV(T) and SV(T) in the UHS of oq plot and oq extract"
    yield Case("uhs_extract", feature, traits, job, "extracted spectra", 0.5, answers)
    levels = ", ".join(f'"SA({period})": logscale(0.003, 3, 80)' for period in periods)
    job = job | gsim("SA") | {"intensity_measure_types_and_levels": f"{{{levels}}}"}
    answers = tabulate(ordinate, {"SA": periods})
    feature, traits = "the maps and spectra of a child job", "CURVES PARENT SPECTRA"
    child = Case("child_job", feature, traits, job, "exported spectra", 0.5, answers)
    yield child._replace(parent=job | {"poes": 0.02})
    job = CLASSICAL | gsim("SA") | {"intensity_measure_types_and_levels": {"PGA": [0.1]}}
    yield Case(
        "uhs_command", "trifunac uhs", "CURVES UHS_COMMAND", job, "uniform risk", 0.5, answers
    )


def as_toml(case: Case) -> str:
    def pairs(table: Options) -> list[str]:
        return [f"{name} = {json.dumps(value)}" for name, value in table.items()]

    head = case._asdict() | {"traits": case.traits.split()}
    jobs = {key: head.pop(key) for key in ("job", "parent")}
    answers = [f"  {{{', '.join(pairs(series))}}}," for series in head.pop("answers")]
    lines = ["[[case]]", *pairs(head), "answers = [", *answers, "]"]
    for key, job in jobs.items():
        if job:
            lines += [f"[case.{key}]", *pairs({name: str(value) for name, value in job.items()})]
    return "\n".join(lines) + "\n"


def write(name: str, text: str) -> None:
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("cases")
    (folder / name).write_text(text, "ascii", newline="\n")


def write_source_tree(*files: str) -> None:
    """Engine 3.23 takes sources only through a logic tree. It is named after the first file."""
    text = f"""<?xml version="1.0" encoding="utf-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5">
  <logicTree logicTreeID="sources">
    <logicTreeBranchSet branchSetID="sources" uncertaintyType="sourceModel">
      <logicTreeBranch branchID="only">
        <uncertaintyModel>{" ".join(files)}</uncertaintyModel>
        <uncertaintyWeight>1</uncertaintyWeight>
      </logicTreeBranch>
    </logicTreeBranchSet>
  </logicTree>
</nrml>
"""
    write(files[0].replace(".xml", "_tree.xml"), text)


def write_cases(name: str, cases: Sequence[Case]) -> None:
    heading = f"# Written by {Path(sys.argv[0]).name}. Tolerances are in percent.\n"
    write(name, "\n".join([heading, *map(as_toml, cases)]))


if __name__ == "__main__":
    write_source_tree("point_and_fault.xml")
    write_source_tree("two_regions.xml")
    write_source_tree("multi_fault.xml", "sections.xml")
    groups = (plain_curves, multi_fault_curves, modified_curves, other_calculators, spectra)
    write_cases("cases.toml", [case for group in groups for case in group()])
