"""Every source type of the installed engine, against integration over its ruptures."""

import re

import expect
import numpy as np
import pytest
from forks import in_fork
from jobs import (
    CRUST,
    DEPTHS,
    MFD,
    NRML,
    PLANES,
    POINT,
    YEARS,
    assert_close,
    assert_refused,
    branch_set,
    calculate,
    calculate_without_us,
    disaggregated,
    disaggregation,
    evaluate,
    exceedance,
    fields,
    finished,
    gsim,
    mean_curves,
    point_curve,
    run_in_turn,
    to_g,
    write_job,
    write_sources,
    write_trees,
)
from openquake.baselib import __version__
from openquake.hazardlib import nrml, sourceconverter
from openquake.hazardlib.geo.surface import MultiSurface
from reference import moments, script
from scipy import stats

import trifunac_gsim as tg
from trifunac_gsim.openquake import support

PSV_LEVELS, PGA_LEVELS = np.array([5.0, 20, 50, 100]), np.array([0.01, 0.03, 0.1, 0.3])
LATITUDES = (0.3, 0.6, 0.9)
SITES = "vs30,siteclass" + "\n400,1" * len(LATITUDES)


def line(*points):
    return f"<gml:LineString><gml:posList>{' '.join(points)}</gml:posList></gml:LineString>"


def kite(west, east, depth_km=16):
    ends = (line(f"{lon} 0 0", f"{lon} -0.05 {depth_km}") for lon in (west, east))
    return f"<kiteSurface>{''.join(f'<profile>{end}</profile>' for end in ends)}</kiteSurface>"


FLOATING = (
    f"<magScaleRel>WC1994</magScaleRel><ruptAspectRatio>2</ruptAspectRatio>{MFD}<rake>0</rake>"
)
TRACE = f"<simpleFaultGeometry>{line('-0.3 0', '0.3 0')}<dip>70</dip>{DEPTHS}</simpleFaultGeometry>"
# Each has an odd number of nodes both ways, so that rounding cannot move its middle.
SECTIONS = f"""<geometryModel name="g"><section name="w" id="w">{kite(-0.3, 0)}</section>
<section name="e" id="e">{kite(0, 0.36)}</section></geometryModel>"""
FAULT_RUPTURES = {"w": (6.0, 0.2), "e": (6.5, 0.1), "w,e": (7.0, 0.05)}  # magnitude, probability

BODIES = {
    "multiPointSource": f"""<multiPointGeometry><gml:posList>0 0 0.2 -0.1</gml:posList>{DEPTHS}
</multiPointGeometry>{PLANES}<multiMFD kind="truncGutenbergRichterMFD" size="2">
<min_mag>5</min_mag><max_mag>7</max_mag><a_val>3.5 3</a_val><b_val>1 1</b_val></multiMFD>""",
    "areaSource": f"""<areaGeometry><gml:Polygon><gml:exterior><gml:LinearRing>
<gml:posList>-0.3 -0.3 0.3 -0.3 0.3 0.1 -0.3 0.1</gml:posList></gml:LinearRing></gml:exterior>
</gml:Polygon>{DEPTHS}</areaGeometry>{MFD}{PLANES.replace("PointMSR", "WC1994")}""",
    "simpleFaultSource": TRACE + FLOATING,
    "complexFaultSource": f"""<complexFaultGeometry>
<faultTopEdge>{line("-0.3 0 0", "0.3 0 0")}</faultTopEdge>
<faultBottomEdge>{line("-0.3 -0.1 20", "0.3 -0.1 20")}</faultBottomEdge>
</complexFaultGeometry>{FLOATING}""",
    "kiteFaultSource": kite(-0.5, 0.5, 30)
    + FLOATING.replace('minMag="5" binWidth="1"', 'minMag="6" binWidth="0.4"'),
    "characteristicFaultSource": f"{MFD}<rake>0</rake><surface>{TRACE}</surface>",
    "nonParametricSeismicSource": f"""
<simpleFaultRupture probs_occur="0.9 0.1">
<magnitude>6.5</magnitude><rake>0</rake><hypocenter lon="0.2" lat="-0.03" depth="9"/>{TRACE}
</simpleFaultRupture>""",
    "multiFaultSource": "".join(
        f'<multiPlanesRupture probs_occur="{1 - p} {p}"><magnitude>{mag}</magnitude>'
        f'<sectionIndexes indexes="{sections}"/><rake>0</rake></multiPlanesRupture>'
        for sections, (mag, p) in FAULT_RUPTURES.items()
    ),
}
SOURCES = {"pointSource": POINT} | {
    kind: f'<{kind} id="1" name="s">{body}</{kind}>' for kind, body in BODIES.items()
}
KINDS = [
    name.removeprefix("convert_")
    for name in dir(sourceconverter.SourceConverter)
    if name.startswith("convert_") and name.endswith("Source")
]


def source_job(folder, kind, models, levels, others=None, **options):
    grid = {"area_source_discretization": 15, "rupture_mesh_spacing": 4}
    options = grid | {"complex_fault_mesh_spacing": 4} | options
    job = write_job(folder, models, levels, site=SITES, **options)
    write_sources(folder, {CRUST: SOURCES[kind]} | (others or {}))
    if kind == "multiFaultSource":
        (folder / "sections.xml").write_text(NRML.format(SECTIONS))
        write_trees(folder / "sources.xml", t=branch_set(["sections.xml source.xml"], None))
    return job


def ruptures(folder, kind):
    """Magnitude, hypocentre, and either the annual rate or the probability of occurring once."""
    converter = sourceconverter.SourceConverter(YEARS, 4, 4, 1, 15)
    if kind == "multiFaultSource":
        sections = nrml.to_python(str(folder / "sections.xml"), converter).sections
        for names, (mag, p) in FAULT_RUPTURES.items():
            surface = MultiSurface([sections[name] for name in names.split(",")])
            yield mag, surface.get_middle_point(), None, p
        return
    [[source]] = nrml.to_python(str(folder / "source.xml"), converter)
    for each in source.iter_ruptures():
        if kind == "nonParametricSeismicSource":
            yield each.mag, each.hypocenter, None, each.probs_occur[1]
        else:
            yield each.mag, each.hypocenter, each.occurrence_rate, None


def distance_km(lon, lat, site_lat):
    lon, lat, site_lat = np.radians([lon, lat, site_lat], dtype=float)
    chord = (
        np.sin((lat - site_lat) / 2) ** 2 + np.cos(lat) * np.cos(site_lat) * np.sin(lon / 2) ** 2
    )
    return 2 * 6371 * np.arcsin(np.sqrt(chord))


def integrate(folder, kind, sf):
    """The curve at each site, from `sf(mag, repi, rhypo)`."""
    ln_none = 0
    for mag, hypocentre, rate, probability in ruptures(folder, kind):
        repis = [distance_km(hypocentre.x, hypocentre.y, lat) for lat in LATITUDES]
        poes = np.array([sf(mag, repi, np.hypot(repi, hypocentre.z)) for repi in repis])
        ln_none += -rate * YEARS * poes if rate else np.log1p(-probability * poes)
    return -np.expm1(ln_none)


def psv_curves(folder, kind, exact):
    return integrate(folder, kind, lambda m, r, _: exceedance("PSV", 1, PSV_LEVELS, m, r, exact))


def kamiyama_sf(mag, repi, rhypo):
    return stats.norm.sf(np.log(PGA_LEVELS / float(script.kamiyama_row(mag, rhypo)["pga"])), 0, 0.6)


def test_every_source_type_is_classified():
    assert set(KINDS) <= set(support.SOURCES) == set(SOURCES)


@pytest.mark.parametrize("kind", KINDS)
def test_curves(tmp_path, kind):
    models = [gsim("PSV", distribution="rayleigh"), gsim("KamiyamaEtAl1994", sigma=0.6)]
    levels = {"PGA": PGA_LEVELS, "PSV(1.0)": PSV_LEVELS, "SA(1.0)": PSV_LEVELS * to_g(1)}
    weights = {"PGA": (0, 1), "PSV(1.0)": (1, 0), "SA(1.0)": (1, 0)}
    # With more sites than max_sites_disagg the engine takes its path for large jobs.
    job = source_job(tmp_path, kind, models, levels, weights=weights, max_sites_disagg=1)
    with calculate(job) as store:
        pga, psv, sa = store["hcurves-stats"][:, 0].swapaxes(0, 1)
        assert "could not compare" not in store.output
    assert_close(psv, psv_curves(tmp_path, kind, exact=True))
    assert_close(sa, psv)
    assert_close(pga, integrate(tmp_path, kind, kamiyama_sf))


@expect.OUTSIDE_DATA
@pytest.mark.parametrize("kind", KINDS)
def test_study_gives_the_depths_and_knows_which_sources_have_no_rates(tmp_path, kind):
    job = source_job(tmp_path, kind, [gsim("PSV")], {"PSV(1.0)": np.geomspace(1, 2000, 200)})
    result = tg.uniform_risk_spectra(finished(job), return_periods=2475, sites=0)
    at_a_point = dict.fromkeys(["pointSource", "multiPointSource", "areaSource"], (10, 10))
    others = {"kiteFaultSource": (0, 30), "multiFaultSource": (0, 16)}
    wanted = (at_a_point | others | {"nonParametricSeismicSource": (9, 9)}).get(kind, (0, 20))
    [source] = result.curves[0].sources[0]
    assert source.depths_km == pytest.approx(wanted, abs=1.5)  # a mesh may end above its fault
    has_no_rates = kind in ("nonParametricSeismicSource", "multiFaultSource")
    assert result.sources_without_rates == "1" * has_no_rates


@pytest.mark.parametrize("kind", ["areaSource", "simpleFaultSource", "complexFaultSource"])
def test_only_a_source_that_reads_a_list_of_hypocentres_is_told_to_have_one(tmp_path, kind):
    job = source_job(tmp_path, kind, [gsim("PSV")], {"PSV(1.0)": [10]})
    large = SOURCES[kind].replace('minMag="5" binWidth="1"', 'minMag="7" binWidth="0.2"')
    write_sources(tmp_path, {CRUST: large})
    with calculate(job) as store:
        assert store.output.count('limit "long rupture"') == 1
        assert ("hypoList" in store.output) == (kind == "simpleFaultSource")


@pytest.mark.parametrize("kind", KINDS)
def test_disaggregation_adds_up_to_the_curve(tmp_path, kind):
    job = source_job(tmp_path, kind, [gsim("PSV")], None, **disaggregation({"PSV(1.0)": 20}))
    with calculate(job) as store:
        assert_close(disaggregated(store)[:, 0], psv_curves(tmp_path, kind, exact=False)[:, 1])


@pytest.mark.parametrize("kind", KINDS)
def test_fields_are_those_of_the_hypocentres(tmp_path, kind):
    options = {"calculation_mode": "event_based", "ses_per_logic_tree_path": 30}
    job = source_job(tmp_path, kind, [gsim("PSV")], ["PSV(1.0)"], truncation_level=0, **options)
    with calculate(job) as store:
        [found], data = fields(store, "PSV(1.0)"), store["gmf_data"]
        by_id = {each["id"]: each for each in store["ruptures"][:]}
        of_event = {event["id"]: by_id[event["rup_id"]] for event in store["events"][:]}
        wanted = []
        for event, site in zip(data["eid"][:], data["sid"][:], strict=True):
            rupture = of_event[event]
            repi = distance_km(*rupture["hypo"][:2], LATITUDES[site])
            wanted.append(moments("PSV", 1, 1, rup_mag=rupture["mag"], dist_repi=repi)[0])
    np.testing.assert_allclose(found, np.exp(wanted), rtol=0.01)


def test_epicentre_of_a_long_rupture_does_not_move_towards_the_sites(tmp_path):
    """Of five sections the site is near the first, and the epicentre is in the third."""
    job = source_job(
        tmp_path,
        "multiFaultSource",
        [gsim("PSV")],
        {"PSV(1.0)": [2, 8]},
        maximum_distance=80,
        rupture_mesh_spacing=1,
    )
    sections = (f'<section name="s" id="s{k}">{kite(k, k + 1)}</section>' for k in range(5))
    geometry = f'<geometryModel name="g">{"".join(sections)}</geometryModel>'
    (tmp_path / "sections.xml").write_text(NRML.format(geometry))
    source = """<multiFaultSource id="1" name="s"><multiPlanesRupture probs_occur="0.9 0.1">
<magnitude>8</magnitude><sectionIndexes indexes="s0,s1,s2,s3,s4"/><rake>0</rake>
</multiPlanesRupture></multiFaultSource>"""
    write_sources(tmp_path, {CRUST: source})
    with calculate(job) as store:
        found = store["hcurves-stats"][0, 0, 0]
    wanted = 0.1 * exceedance("PSV", 1, [2, 8], 8, distance_km(2.5, -0.025, 0.3))
    np.testing.assert_allclose(found, wanted, rtol=0.03)  # the mesh has a node every km


def test_multi_fault_beside_a_point_source_with_tiles_and_a_minimum_distance(tmp_path):
    options = {"max_sites_disagg": 1, "tiling": "true", "minimum_distance": 40}
    job = source_job(
        tmp_path, "multiFaultSource", [gsim("PSV")], {"PSV(1.0)": PSV_LEVELS}, **options
    )
    faults = integrate(
        tmp_path,
        "multiFaultSource",
        lambda m, r, _: exceedance("PSV", 1, PSV_LEVELS, m, max(r, 40)),
    )
    repis = (max(distance_km(0, 0, lat), 40) for lat in LATITUDES)
    point = np.array([point_curve("PSV", 1, PSV_LEVELS, repi=repi) for repi in repis])
    write_sources(
        tmp_path, {CRUST: SOURCES["multiFaultSource"] + POINT.replace('id="1"', 'id="2"')}
    )
    assert_close(mean_curves(job)[:, 0], 1 - (1 - faults) * (1 - point))


def akkar_on_faults(folder):
    return source_job(folder, "multiFaultSource", ["AkkarEtAlRepi2014"], {"PGA": PGA_LEVELS})


def akkar_sf(mag, repi, rhypo):
    mean, sigma = evaluate("AkkarEtAlRepi2014", ["PGA"], mag=mag, repi=repi, vs30=400)[:, 0]
    return stats.norm.sf(np.log(PGA_LEVELS), mean, sigma)


def test_region_type_without_our_classes_gets_the_distances_in_workers(tmp_path):
    far_away = {"Volcanic": POINT.replace('id="1"', 'id="2"').replace(">0 0<", ">0 -2.6<")}
    job = source_job(
        tmp_path,
        "multiFaultSource",
        ["AllenEtAl2012"],
        {"PGA": PGA_LEVELS},
        far_away,
        concurrent_tasks=2,
        maximum_distance=250,
    )
    sets = branch_set(["AkkarEtAlRepi2014"]) + branch_set([gsim("SA")], "Volcanic")
    write_trees(tmp_path / "gsims.xml", t=sets)
    with calculate(job, OQ_DISTRIBUTE="processpool") as store:
        found = store["hcurves-stats"][:, 0, 0]
    assert_close(found, integrate(tmp_path, "multiFaultSource", akkar_sf))


@pytest.mark.skipif(__version__.startswith(("3.23.", "3.24.")), reason="needs site_labels")
@pytest.mark.parametrize("label", [0, 1])
def test_site_label_without_our_classes_gets_the_distances(tmp_path, label):
    models = [["AkkarEtAlRepi2014"], [gsim("SA")]][:: -1 if label else 1]
    options = {"site_labels": {"Far": 1}, "concurrent_tasks": 2}
    job = source_job(tmp_path, "multiFaultSource", models[0], {"PGA": PGA_LEVELS}, **options)
    write_trees(tmp_path / "gsims.xml", Default=branch_set(models[0]), Far=branch_set(models[1]))
    labels = (label, label, 1 - label)
    rows = (f"0,{lat},400,1,{each}\n" for lat, each in zip(LATITUDES, labels, strict=True))
    (tmp_path / "sites.csv").write_text("lon,lat,vs30,siteclass,ilabel\n" + "".join(rows))
    found = mean_curves(job, OQ_DISTRIBUTE="processpool")[:2, 0]
    assert_close(found, integrate(tmp_path, "multiFaultSource", akkar_sf)[:2])


def test_rates_are_inferred_only_from_the_probabilities_of_one_year(tmp_path):
    levels, options = {"PSV(1.0)": PSV_LEVELS}, {"infer_occur_rates": "true"}
    job = source_job(tmp_path, "multiFaultSource", [gsim("PSV")], levels, **options)
    assert_refused(job, "infer_occur_rates takes .* one year, not of 50: leave it out")
    for file in (job, tmp_path / "source.xml"):
        file.write_text(re.sub(r"(investigation_time\W+)50", r"\g<1>1", file.read_text()))
    ln_none = sum(
        np.log1p(-p) * exceedance("PSV", 1, PSV_LEVELS, mag, distance_km(at.x, at.y, LATITUDES[0]))
        for mag, at, _, p in ruptures(tmp_path, "multiFaultSource")
    )
    assert_close(mean_curves(job)[0, 0], -np.expm1(ln_none))


def test_mutually_exclusive_sources(tmp_path):
    """Curves are right. Where events ignore the probability of 0.1, there is a warning."""
    kind, levels = "nonParametricSeismicSource", {"PSV(1.0)": PSV_LEVELS}
    events = {"calculation_mode": "event_based", "ses_per_logic_tree_path": 400}
    job = source_job(tmp_path, kind, [gsim("PSV")], levels)
    events = source_job(tmp_path, kind, [gsim("PSV")], levels, name="events.ini", **events)
    wanted = psv_curves(tmp_path, kind, exact=False)
    write_sources(
        tmp_path, {CRUST: "".join(SOURCES[kind].replace('"1"', f'"a:{k}"') for k in "01")}
    )
    mutex = '<sourceGroup name="g" src_interdep="mutex" srcs_weights="0.3 0.7" '
    source = tmp_path / "source.xml"
    source.write_text(source.read_text().replace("<sourceGroup ", mutex))
    assert_close(mean_curves(job)[:, 0], wanted)
    with calculate(events) as store:
        is_warned = "by srcs_weights alone" in store.output
        assert len(store["events"]) == pytest.approx(400 if is_warned else 40, rel=0.3)


def test_a_job_that_follows_ours_is_untouched(tmp_path):
    models = [gsim("SA", distribution="rayleigh")]
    ours = source_job(tmp_path / "ours", "multiFaultSource", models, {"PGA": PGA_LEVELS})
    theirs = akkar_on_faults(tmp_path / "theirs")
    (_, after_ours), _ = in_fork(run_in_turn, ours, theirs)
    with calculate_without_us(theirs) as store:
        np.testing.assert_array_equal(after_ours, store["hcurves-stats"][:])


def test_other_branches_whose_distances_we_fill_in_are_named(tmp_path):
    models = [gsim("SA"), "BindiEtAl2014Rhyp", "BooreAtkinson2008"]
    with calculate(source_job(tmp_path, "multiFaultSource", models, {"PGA": PGA_LEVELS})) as store:
        assert store.output.count("So the results of BindiEtAl2014Rhyp differ") == 1
