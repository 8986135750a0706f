"""A job is refused only where our class is evaluated and would be wrong."""

import json

import numpy as np
import pytest
from forks import Failure, number_of, oq
from jobs import (
    CRUST,
    NRML,
    POINT,
    REPI_KM,
    SCENARIO,
    assert_close,
    assert_refused,
    branch_set,
    calculate,
    calculate_without_us,
    curves,
    fields,
    gsim,
    point_curve,
    write_job,
    write_sources,
    write_trees,
)
from reference import moments
from risk_models import write_risk_model

from trifunac_gsim.runtime.installation import is_engine

LEVELS = np.array([0.03, 0.1, 0.3])
IMTLS = {"SA(1.0)": LEVELS}
STABLE = "Stable Shallow Crust"
FAR_POINT = POINT.replace('id="1"', 'id="2"').replace(">0 0<", ">0 -2.3<")  # 289 km from the site
KM = 6371 * np.radians(1)

TRACE = "<gml:LineString><gml:posList>0 -0.3 0.001 0.3</gml:posList></gml:LineString>"
SURFACES = {
    "simpleFaultRupture": f"""<simpleFaultGeometry>{TRACE}<dip>90</dip>
<upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>15</lowerSeismoDepth></simpleFaultGeometry>""",
    "singlePlaneRupture": """<planarSurface strike="0" dip="90">
<topLeft lon="0" lat="-0.3" depth="0"/><topRight lon="0" lat="0.3" depth="0"/>
<bottomLeft lon="0" lat="-0.3" depth="15"/><bottomRight lon="0" lat="0.3" depth="15"/>
</planarSurface>""",
}


def scenario(folder, models, lon, lat, kind="simpleFaultRupture", **options):
    job = write_job(folder, models, ["SA(1.0)"], truncation_level=0, **SCENARIO | options)
    head = f'<magnitude>7</magnitude><rake>0</rake><hypocenter lon="{lon}" lat="{lat}" depth="9"/>'
    (folder / "rupture.xml").write_text(NRML.format(f"<{kind}>{head}{SURFACES[kind]}</{kind}>"))
    mesh = json.dumps([[[[0, 0, 0, 0]], [[-0.3, 0.3, -0.3, 0.3]], [[0, 0, 15, 15]]]])
    (folder / "rupture.csv").write_text(
        f"#,,,,,,,,,,\"trts=['{CRUST}']\"\n"
        "seed,mag,rake,lon,lat,dep,multiplicity,trt,kind,mesh,extra\n"
        f"1,7,0,{lon},{lat},9,1,{CRUST},ParametricProbabilisticRupture PlanarSurface,"
        f'"{mesh}","{{""occurrence_rate"": 0.01}}"\n'
    )
    return job


def median_at(repi_km):
    return np.exp(moments("SA", 1, 1, rup_mag=7, dist_repi=repi_km)[0])


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("simpleFaultRupture", {}),
        ("singlePlaneRupture", {}),
        ("singlePlaneRupture", {"rupture_model_file": "rupture.csv"}),
    ],
)
def test_written_hypocentre_counts_unless_it_is_far_from_the_rupture(tmp_path, kind, options):
    with calculate(scenario(tmp_path, [gsim("SA")], 0.02, -0.25, kind, **options)) as store:
        assert_close(fields(store, "SA(1.0)")[0], median_at(np.hypot(0.02, 0.55) * KM), 1e-3)
        assert "was moved" not in store.output
    with calculate(scenario(tmp_path, [gsim("SA")], 0.27, 0, kind, **options)) as store:
        assert_close(fields(store, "SA(1.0)")[0], median_at(np.hypot(0.27, 0.3) * KM), 1e-3)
        assert "30 km from its rupture" in store.output
    job = scenario(tmp_path, [gsim("SA")], 0.5, 0, kind, **options)
    assert_refused(job, "lon 0.5, lat 0 is 56 km from its rupture")


def test_hypocentre_of_a_rupture_given_in_the_job_file(tmp_path):
    rupture = {"lon": 0, "lat": 0, "dep": 2, "mag": 7, "rake": 90, "strike": 90, "dip": 30}
    job = scenario(tmp_path, [gsim("SA")], 0, 0, rupture_model_file=None, rupture_dict=rupture)
    with calculate(job) as store:
        assert_close(fields(store, "SA(1.0)")[0], median_at(REPI_KM), 1e-3)


def test_far_hypocentre_that_our_class_does_not_read(tmp_path):
    with calculate(scenario(tmp_path, [gsim("SA", distance="rjb")], 0.5, 0)) as store:
        assert_close(fields(store, "SA(1.0)")[0], median_at(20), 1e-3)


def test_scenario_of_other_models_keeps_the_engines_hypocentre(tmp_path):
    job = scenario(tmp_path, ["AkkarEtAlRepi2014"], 0.02, -0.25, site="vs30\n400")
    with calculate(job) as ours, calculate_without_us(job) as theirs:
        np.testing.assert_array_equal(fields(ours, "SA(1.0)"), fields(theirs, "SA(1.0)"))


def test_risk_child_needs_no_site_class_since_it_asks_no_gsim(tmp_path):
    hazard = write_job(tmp_path, [gsim("SA")], ["SA(1.0)"], truncation_level=0, **SCENARIO)
    with calculate(hazard) as store:
        parent = number_of(store)
    options = write_risk_model(tmp_path, "scenario_risk", "SA(1.0)", 10)
    options |= {"source_model_logic_tree_file": None, "investigation_time": None}

    def loss(**changes):
        job = write_job(tmp_path, None, None, individual_rlzs=None, **options | changes)
        with calculate(job, "--hc", parent) as store:
            return store["aggrisk/loss"][:]

    with_class = loss()
    assert with_class > 0 and loss(site="vs30\n400") == with_class


def two_regions(folder, crust, stable, sources, weights=None, **options):
    job = write_job(folder, crust, options.pop("levels", IMTLS), **options)
    write_sources(folder, sources)
    sets = branch_set(crust, weights=weights) + branch_set(stable, STABLE)
    write_trees(folder / "gsims.xml", t=sets)
    return job


def test_weights_by_imt_are_refused_only_in_the_set_that_is_collapsed(tmp_path):
    """The engine keeps only the last branch of the other set, whatever its GSIMs."""
    ours, theirs = [gsim("SA", site_class=s) for s in (0, 2)], ["ToroEtAl2002", "Campbell2003"]
    tree = ours, theirs, {CRUST: POINT, STABLE: FAR_POINT}, {"SA(1.0)": [0.9, 0.1]}
    options = {"levels": {"SA(1.0)": LEVELS * 3}, "collapse_gsim_logic_tree": "StableSh"}
    with calculate(two_regions(tmp_path, *tree, **options)) as store:
        assert_close(store["hcurves-stats"][0, 0, 0], point_curve("SA", 1, LEVELS * 3, s=2))
        assert "keeps only TrifunacAnderson1978SA of the 2 branches" in store.output
    job = two_regions(tmp_path, *tree, collapse_gsim_logic_tree="ActiveSh StableSh")
    assert_refused(job, "collapse_gsim_logic_tree would ignore the logic tree's weights")


@pytest.mark.parametrize("site", ["vs30,siteclass\n400,B", "vs30\n400", None])
def test_region_without_sources_reads_no_site_class(tmp_path, site):
    crust = [gsim("SA", site_class=1)]
    job = two_regions(tmp_path, crust, [gsim("SA")], {CRUST: POINT}, site=site)
    assert_close(curves(job)[0, 0], point_curve("SA", 1, LEVELS))
    job = two_regions(tmp_path, crust, [gsim("SA")], {STABLE: POINT}, site=site)
    assert_refused(job, "siteclass.*put 0")


def test_damping_in_an_imt_is_checked_in_the_regions_that_have_sources(tmp_path):
    crust, options = [gsim("SA", damping=2)], {"levels": {"SA(1.0, 2)": LEVELS}}
    job = two_regions(tmp_path, crust, [gsim("SA")], {CRUST: POINT}, **options)
    assert_close(curves(job)[0, 0], point_curve("SA", 1, LEVELS, damping=2))
    job = two_regions(tmp_path, crust, [gsim("SA")], {CRUST: POINT, STABLE: FAR_POINT}, **options)
    assert_refused(job, "drops the damping")


@pytest.mark.parametrize("cell", ["D", "1.9", ""])
def test_row_far_from_every_source_gets_a_warning(tmp_path, cell):
    job = write_job(tmp_path, [gsim("SA")], IMTLS)
    (tmp_path / "sites.csv").write_text(f"lon,lat,siteclass\n0,0.3,1\n0,20,{cell}\n")
    with calculate(job) as store:
        assert_close(store["hcurves-stats"][0, 0, 0], point_curve("SA", 1, LEVELS))
        assert "sites.csv, row 3" in store.output
    (tmp_path / "sites.csv").write_text(f"lon,lat,siteclass\n0,0.3,1\n0,2,{cell}\n")
    with pytest.raises(Failure, match="siteclass.*put 0"):  # near the end of the sources' reach
        curves(job)


def test_ruptures_alone_need_nothing_of_a_branch(tmp_path):
    options = {"calculation_mode": "event_based", "ground_motion_fields": "false"}
    options |= {"ses_per_logic_tree_path": 2000, "collapse_gsim_logic_tree": "ActiveSh"}
    job = write_job(
        tmp_path, [gsim("SA"), "BooreAtkinson2008"], ["SA(10.0)"], site="vs30\n400", **options
    )
    with calculate(job) as store:
        assert len(store["events"]) == pytest.approx(2000 * 50 * 0.062, rel=0.05)


@pytest.mark.skipif(is_engine("3.23"), reason="it has no site labels")
def test_job_that_only_mentions_us_is_not_ours(tmp_path):
    site = "vs30,ilabel\n400,0\n400,1"
    job = write_job(tmp_path, ["AkkarEtAlRepi2014"], IMTLS, site=site, site_labels={"Basin": 1})
    models = ["[AkkarEtAlRepi2014]\n# in the place of TrifunacAnderson1978SA"]
    basin = "<!-- TrifunacAnderson1978SA -->" + branch_set(["BindiEtAl2014Rhyp"])
    write_trees(tmp_path / "gsims.xml", Default=branch_set(models), Basin=basin)
    with calculate(job) as ours, calculate_without_us(job) as theirs:
        assert ours.attrs["checksum32"] == theirs.attrs["checksum32"]
        np.testing.assert_array_equal(ours["hcurves-stats"], theirs["hcurves-stats"])


def test_advice_can_be_followed(tmp_path):
    job = write_job(tmp_path, [gsim("SA")], {"AvgSA": LEVELS})
    assert_refused(job, "inside GenericGmpeAvgSA or GmpeIndirectAvgSA")
    first = write_job(tmp_path, gsim("SA"), IMTLS, name="a.ini", calculation_mode="preclassical")
    second = write_job(tmp_path, gsim("SA", damping=2), IMTLS, name="b.ini")
    with pytest.raises(Failure, match="job file before it in the same oq command"):
        oq("engine", "--run", first, second)


def test_pgv_that_the_engine_cannot_convert_is_refused_with_its_cause(tmp_path):
    job = write_job(tmp_path, [gsim("SA")], {"PGV": [5, 50]}, horiz_comp_to_geom_mean="true")
    assert_refused(job, "no factor from the PGV of a single horizontal")
