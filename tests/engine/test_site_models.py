"""Site models as people save them."""

import re

import numpy as np
import pytest
from forks import Failure
from jobs import (
    NRML,
    REPI_KM,
    SCENARIO,
    assert_close,
    assert_refused,
    calculate,
    curves,
    evaluate,
    fields,
    gsim,
    mean_curves,
    point_curve,
    write_job,
)
from openquake.hazardlib import contexts, geo, site, valid
from reference import moments

from trifunac_gsim import InputError

MODEL = gsim("PSVMMI", component="site", mmi="site")
CLEAN = "lon,lat,vs30,siteclass,component,mmi\n0,0.3,400,0,V,8\n0,0.6,400.5,2,H,6.5\n"
NAMED = CLEAN.replace("mmi", "mmi,custom_site_id").replace(",8", ",8,Dam").replace("6.5", "6.5,{}")
WANTED = [
    np.exp(moments("PSV", 1, s, v, site_mmi=mmi)[0]) for s, v, mmi in ((0, "V", 8), (2, "H", 6.5))
]


def xml(*sites):
    places = (
        f'<site lon="0" lat="{0.3 * k:g}" vs30="400" {text}/>' for k, text in enumerate(sites, 1)
    )
    return NRML.format(f"<siteModel>{''.join(places)}</siteModel>")


def job_with(folder, content, model=MODEL, **options):
    name = "saved.xml" if "<" in str(content)[:3] else "saved.csv"
    options = SCENARIO | {"truncation_level": 0, "site_model_file": name} | options
    job = write_job(folder, model, ["PSV(1.0)"], **options)
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return job


SAVED = {
    "clean": CLEAN,
    "pandas": ",lon,lat,vs30,siteclass,component,mmi\n0,0.0,0.3,400,0.0,V,8.0\n1,0.0,0.6,400,2.0,H,6.5\n",  # noqa: E501
    "spaces": CLEAN.replace(",", ", "),
    "words": CLEAN.replace(",V,8", ",Vertical,VIII").replace(",H,", ",horizontal,"),
    "half degree": CLEAN.replace("6.5", "VI-VII"),
    "SiteClass": CLEAN.replace("siteclass", "SiteClass").replace("mmi", "MMI"),
    "site_class": CLEAN.replace("siteclass", "site_class").replace("lon,lat", "Longitude,Latitude"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "remarks": CLEAN.replace("mmi", "mmi,Remarks").replace("8\n", "8,left bank\n"),
    "title": f"Sites of the dam\n\n{CLEAN},,,,,\n",
    "trailing commas": CLEAN.replace("8\n", "8,\n").replace("6.5\n", "6.5,\n"),
    "xml": xml(
        'siteclass="0.0" component="Vertical" mmi="VIII"', 'SiteClass=" 2" component="h" mmi="6.5"'
    ),
}


@pytest.mark.parametrize("form", SAVED)
def test_form_gives_the_clean_result(tmp_path, form):
    with calculate(job_with(tmp_path, SAVED[form])) as store:
        assert_close(fields(store, "PSV(1.0)")[0], WANTED, 1e-5)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace(",2,", ",1.9,"), r"saved.csv, row 3: siteclass = '1.9' is not known: put 0"),
        (CLEAN.replace(",2,", ",C,"), "row 3: siteclass = 'C' is not known"),
        (CLEAN.replace(",2,", ",,"), "row 3: there is no siteclass"),
        (CLEAN.replace(",V,", ",HNZ,"), "row 2: component = 'HNZ' is not known: put H or V"),
        (CLEAN.replace(",8", ",VII-IX"), "row 2: mmi = 'VII-IX' is not known"),
        (CLEAN.replace(",8", ",0"), "row 2: mmi = '0' is not known"),
        (CLEAN.replace("siteclass", "geology"), "needs siteclass, which .*saved.csv lacks"),
        (CLEAN.replace("vs30", "site_class"), "has both site_class and siteclass"),
        (CLEAN.replace("vs30", "name"), "no site parameter 'name': correct the name"),
        (SAVED["spaces"].replace("0.6", "0.3"), "duplicate sites .*saved.csv"),
        ("0,0.3\n0,0.6\n", "needs siteclass, which .*saved.csv lacks"),
        (NAMED.format("Peña"), "saved.csv, row 3, column custom_site_id: .*hold “Peña”"),
        (NAMED.format("Peña").encode("cp1252"), "row 3, column custom_site_id: .*hold “Peña”"),
        (NAMED.format("Long_Valley"), "row 3, .*“Long_Valley”: use at most 8 characters"),
        (xml('custom_site_id="Peña"'), "saved.xml, site 1, custom_site_id: .*hold “Peña”"),
        (xml('siteclass="0" component="HNZ" mmi="8"'), "saved.xml, site 1: component = 'HNZ'"),
        (xml('siteclass="1.9" component="H" mmi="8"'), "site 1: siteclass = '1.9' is not known"),
        (xml('component="H" mmi="8"'), "needs siteclass, which site 1 of .*saved.xml lacks"),
    ],
    ids=lambda value: "" if re.search("[\n<]|lon,", str(value)) else value[-30:],
)
def test_what_is_not_plain_is_refused(tmp_path, content, message):
    assert_refused(job_with(tmp_path, content), message)


def test_row_that_no_site_takes_may_be_blank(tmp_path):
    job = job_with(tmp_path, SAVED["spaces"] + "5, 5, 400, , , \n", sites="0 0.3, 0 0.6")
    with calculate(job) as store:
        assert_close(fields(store, "PSV(1.0)")[0], WANTED, 1e-5)


def test_columns_of_sites_csv(tmp_path):
    options = {"site_model_file": None, "sites_csv": "saved.csv", "reference_vs30_value": 760}
    with calculate(job_with(tmp_path, SAVED["semicolons"], **options)) as store:
        assert_close(fields(store, "PSV(1.0)")[0], WANTED, 1e-5)


def test_site_class_shared_with_another_gsim(tmp_path):
    levels, other = {"SA(1.0)": [0.03, 0.1]}, "McVerry2006AscSC"
    job = write_job(tmp_path, [gsim("PSV"), other], levels)
    assert_refused(job, f"put the classes of {other} in that column.*site_class = 0, 1, 2")
    models = [gsim("PSV", site_class=1), other]
    with pytest.raises(Failure, match=f"put the classes of {other}"):  # half of the advice
        curves(write_job(tmp_path, models, levels))
    advised = curves(write_job(tmp_path, models, levels, site="siteclass\nD"))
    alone = curves(write_job(tmp_path, [other], levels, site="siteclass\nD"))
    assert_close(advised, [[point_curve("PSA", 1, levels["SA(1.0)"])], alone[0]])


def through_a_site_collection(sites):
    cmaker = contexts.simple_cmaker([valid.gsim(gsim("PSV", component="site"))], ["PSV(1.0)"])
    ctx = contexts.RuptureContext([("mag", 6.0), ("repi", np.array([REPI_KM])), ("rup_id", 0)])
    for name in ("sids", "siteclass", "component"):
        setattr(ctx, name, getattr(sites, name))
    return cmaker.get_mean_stds([ctx])[0].item()


def from_array(siteclass, component):
    columns = np.rec.fromarrays([[siteclass], [component]], names="siteclass,component")
    sites = site.SiteCollection.from_points([0], [0.3], None, columns, columns.dtype.names)
    return through_a_site_collection(sites)


def from_sites(siteclass, component):
    one = site.Site(geo.Point(0, 0.3), siteclass=siteclass, component=component)
    return through_a_site_collection(site.SiteCollection([one]))


def from_context(siteclass, component):
    model = gsim("PSV", component="site")
    return evaluate(model, ["PSV(1.0)"], repi=REPI_KM, siteclass=siteclass, component=component)[
        0, 0
    ]


@pytest.mark.parametrize("mean", [from_array, from_sites, from_context])
def test_values_given_in_python_are_not_cut(mean):
    for siteclass, component in ((2.0, "vertical"), (2, "V"), ("2", b"v")):
        wanted = moments("PSV", 1, 2, "V", rup_mag=6, dist_repi=REPI_KM)[0]
        assert mean(siteclass, component) == pytest.approx(wanted)
    with pytest.raises(InputError, match="siteclass.*put 0"):
        mean(1.9, "H")
    with pytest.raises(InputError, match="component.*put H or V"):
        mean(1, "HNZ")


@pytest.mark.parametrize("column", ["remark", "geology"])
def test_open_quote_stops_only_a_job_that_would_lose_sites(tmp_path, column):
    levels = {"SA(1.0)": np.geomspace(0.01, 1, 5)}
    job = write_job(tmp_path, [gsim("PSV")], levels, site=f'siteclass,{column}\n1,"a\n2,b"\n0,c')
    assert_refused(job, "sites.csv, row 2: a quote")
    (tmp_path / "sites.csv").write_text(f'lon,lat,siteclass,{column}\n0,0.3,1,"a\nb"\n0,0.6,2,5"\n')
    found = mean_curves(job)
    assert len(found) == 2
    assert_close(found[0, 0], point_curve("PSA", 1, levels["SA(1.0)"]))
