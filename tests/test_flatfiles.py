"""Flatfiles as data centres publish them, and lists of records."""

import csv
import io
import re
import shutil
import tarfile
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
import record_files
from reference import TABLE_2, moments

import trifunac_gsim as tg

# Each record is twice or half the published mean, so the bias is 0 and the scatter is known.
SOURCES = [(6.0, 30.0, 300), (6.5, 50.0, 400), (7.0, 80.0, 800), (5.5, 20.0, 500)]
FACTORS, SCATTER = [2, 0.5, 2, 0.5], np.log10(2) * np.sqrt(4 / 3)


def psa_g(index, period, v="H"):
    mag, repi, vs30 = SOURCES[index]
    s = (vs30 >= 360) + (vs30 >= 760)
    return FACTORS[index] * np.exp(moments("PSA", period, s, v, rup_mag=mag, dist_repi=repi)[0])


def rows(header, row, separator=","):
    lines = (separator.join(map(str, row(index, *source))) for index, source in enumerate(SOURCES))
    return "\n".join([header, *lines]) + "\n"


# In each, the first record cannot be used at 2 s, and has a wild value there.
NGA = (
    rows(
        "Record Sequence Number,EQID,Faulting (S, R),Rupture: 1=Yes, 0=No,Unused,Unused,"
        "Earthquake Magnitude,EpiD (km),Vs30 (m/s) selected for analysis,"
        "Lowest Usable Freq - Ave. Component (Hz),T0.010S,T1.000S,T2.000S,Damping (%)",
        lambda k, m, r, vs: (
            k,
            k,
            "S",
            1,
            -999,
            -999,
            m,
            r,
            vs,
            0.6 if k == 0 else -999,
            0.1,
            psa_g(k, 1),
            0.9,
            5,
        ),
    )
    + "9,9,S,1,0,0,6,30,-999,0.1,0.1,0.1,0.1,5\n"
)
ESM = rows(
    "event_id;ML;Mw;epi_dist;vs30_m_sec;vs30_m_sec_WA;U_hp;V_hp;W_hp;"
    "U_T1_000;V_T1_000;W_T1_000;rotD50_T1_000;U_T2_000;V_T2_000;W_T2_000",
    lambda k, m, r, vs: (
        *(k, m if k else 3, "" if k else m, r, *(("", vs) if k % 2 else (vs, 9999))),
        *[0.1 if k else 0.45] * 3,
        *(980.665 * psa_g(k, 1, v) for v in "HHV"),
        *(1, 900, 900, 900),
    ),
    ";",
)
NEW_ZEALAND = (
    rows(
        "CuspID,Mw,TectClass,Repi_km,SiteClass1170,Vs30,fmin,f1.0000SA_Vert,f0.5000SA_Vert",
        lambda k, m, r, vs: (k, m, "Crustal", r, "C", vs, 0.1 if k else 0.6, psa_g(k, 1, "V"), 0.9),
    )
    + "8,6,Crustal,30,C,300,0.1,-9999,-99999\n"
)
EGSIM = rows(
    "gmid,event_id,magnitude,repi,vs30,longest_period,SA(1.000),SA(2.000)",
    lambda k, m, r, vs: (k, k, m, r, vs, 30 if k else 1.5, psa_g(k, 1), 0.9),
)
GMPROCESS = rows(
    "EarthquakeId,EarthquakeMagnitude,EpicentralDistance,vs30,H1Highpass,H2Highpass,SA(1.000),SA(2.000)",
    lambda k, m, r, vs: (k, m, r, vs, 0.1 if k else 0.45, "nan", 100 * psa_g(k, 1), 90),
)
GEM = rows(
    "event_id,Mw,epi_dist,vs30_m_sec,U_hp,longest_usable_period,U_T1_000,U_T2_000,"
    "rotD50_T1_000,rotD50_T2_000",
    lambda k, m, r, vs: (
        *(k, m, r, vs, "", 9 if k else 1.5),
        *((980.665 * psa_g(k, 1), 900, 1, 1) if k % 2 else ("", "", 980.665 * psa_g(k, 1), 900)),
    ),
)
OWN = (
    rows(
        "magnitude,repi,vs30,component,lowest_usable_hz,PSA(0.01),PSA(1),PSA(2),PSA(10)",
        lambda k, m, r, vs: (m, r, vs, "H", 0 if k else 0.6, 0.1, psa_g(k, 1), 0.9, 0.01),
    )
    + "#6,30,400,H,0,1,1,1,1\n"
)


@pytest.fixture
def residuals(tmp_path, cli):
    def run(text, *options, name="flatfile.csv"):
        (tmp_path / name).write_text(text)
        status, output, errors = cli("residuals", tmp_path / name, *options, "--format", "csv")
        return (None if status else pd.read_csv(io.StringIO(output)).set_index("period")), errors

    return run


@pytest.mark.parametrize(
    ("text", "name", "components", "said"),
    [
        (NGA, "nga.csv", 1, "left out 1 row with no Vs30"),
        (ESM, "esm.csv", 3, "magnitude from ml (3 rows), mw (1 row)"),
        (NEW_ZEALAND, "nz_05pc.csv", 1, "left out 1 row with no spectrum"),
        (EGSIM, "egsim.csv", 1, "taken as horizontal"),
        (GMPROCESS, "a_metrics_h1.csv", 1, "PSA in %g at 5% damping; h1 as horizontal"),
        (GEM, "gem.csv", 1, "RotD50, where a row has no u or v"),
        (NGA.replace("Unused,", '"Class\n# (first rule)",', 1), "nga.csv", 1, "NGA-West2"),
        (NGA.replace(",S,", ',"S\n# and R",'), "nga.csv", 1, "NGA-West2"),
        (
            re.sub(r"SA\((.{5})\)", r'"PSA(T=\g<1>0, D=0.050)"', GMPROCESS),
            "a_default_metrics_channels(component=h2).csv",
            1,
            "h2 as horizontal",
        ),
        (OWN, "own.csv", 1, "left out 1 row with # in front"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_flatfile_is_read_as_it_is(residuals, text, name, components, said):
    found, errors = residuals(text, name=name)
    assert found["records"].to_dict() == {1: 4 * components, 2: 3 * components} and said in errors
    assert found["bias_log10"][1] == pytest.approx(0, abs=1e-8)
    assert found["scatter_log10"][1] == pytest.approx(
        np.log10(2) / np.sqrt(1 - 1 / (4 * components))
    )


@pytest.mark.parametrize(
    ("text", "name", "said"),
    [
        (NEW_ZEALAND.replace("Vert", "GeoMean"), "nz.csv", "geometric mean as horizontal"),
        (NEW_ZEALAND.replace("Vert", "LHC"), "nz.csv", "larger horizontal as horizontal"),
        (GMPROCESS, "a_metrics_channels(component=z).csv", "z as vertical"),
        (GMPROCESS, "a_metrics_geometricmean().csv", "geometricmean as horizontal"),
    ],
    ids=lambda value: str(value)[-25:],
)
def test_component_is_told_by_the_columns_or_the_name(residuals, text, name, said):
    found, errors = residuals(text, name=name)
    assert said in errors and found["records"][1] == 4


def test_flatfile_as_a_workbook(tmp_path, cli):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Notes on the magnitude"])
    sheet = book.create_sheet("data")
    for row in csv.reader(NGA.replace(", ", " ").splitlines()):
        sheet.append(row)
    book.save(tmp_path / "nga.xlsx")
    found = pd.read_csv(io.StringIO(cli("residuals", tmp_path / "nga.xlsx", "--format", "csv")[1]))
    assert found["scatter_log10"][0] == pytest.approx(SCATTER)


def test_large_table_of_coefficients_takes_little_memory(tmp_path, monkeypatch):
    header, *lines = (x for x in TABLE_2.read_text().splitlines() if not x.startswith("#"))
    first = pd.read_csv(io.StringIO(f"{header}\n{lines[0]}"))
    many = pd.concat([first.filter(regex="^(?!.*period)")] * 2000)
    many.assign(period=np.geomspace(0.04, 7.5, 2000)).to_csv(tmp_path / "c.csv", index=False)
    scenario = {"mag": 6, "repi": 30, "site_class": 0, "damping": first["damping"][0]}
    tracemalloc.start()
    with warnings.catch_warnings(action="ignore"):
        found = tg.spectrum(**scenario, coeffs_file=tmp_path / "c.csv")
    peak, _ = tracemalloc.get_traced_memory()[1], tracemalloc.stop()
    wanted = moments("PSV", 0.04, damping=scenario["damping"], rup_mag=6, dist_repi=30)[0]
    assert peak < 30e6 and found.mean_ln == pytest.approx(wanted, abs=1e-5)
    monkeypatch.setattr("trifunac_gsim.files.coeffs_file.MAX_ROWS", 1999)
    with pytest.raises(tg.InputError, match="past the limit of 1,999 rows"):
        tg.spectrum(**scenario, coeffs_file=tmp_path / "c.csv")


def test_user_chooses_the_magnitude_and_the_rows(residuals):
    found, errors = residuals(
        ESM, "--magnitude-column", "ML", "--where", "ML>5", "--where", "event_id!=2|7"
    )
    assert found["records"][1] == 6 and found["bias_log10"][1] == pytest.approx(-np.log10(2))
    assert "1 row for failing ML>5" in errors and "1 row for failing event_id!=2|7" in errors


def test_rows_are_chosen_by_a_word_in_any_case_or_by_a_number(residuals):
    text = NEW_ZEALAND.replace("0,6.0,Crustal", "0,6.0,Slab")
    for test, count in (("TectClass=crustal", 3), ("Mw=6.50|7", 2)):
        assert residuals(text, "--where", test, name="nz_05pc.csv")[0]["records"][1] == count


@pytest.mark.parametrize(
    ("name", "column", "component"),
    [
        ("nga_vertical.csv", "Ave. Component", "V"),
        ("nga.csv", "V", "V"),
        ("nga.csv", "V (Hz),Lowest Usable Freq - Ave. Component", "H"),
    ],
)
def test_nga_flatfile_is_vertical_by_its_name_or_its_columns(residuals, name, column, component):
    header = (
        "Record Sequence Number,EQID,Earthquake Magnitude,EpiD (km),"
        f"Vs30 (m/s) selected for analysis,T1.000S,Lowest Usable Freq - {column} (Hz)"
    )
    limits = [0.1] * (1 + column.count(","))
    text = rows(header, lambda k, m, r, vs: (k, k, m, r, vs, psa_g(k, 1, component), *limits))
    assert residuals(text, name=name)[0]["bias_log10"][1] == pytest.approx(0, abs=1e-8)


def test_intensities_in_roman_numerals_serve_only_without_a_magnitude_and_distance(residuals):
    by_intensity = np.exp(moments("PSV", 1, site_mmi=7)[0])
    by_magnitude = np.exp(moments("PSV", 1, rup_mag=6, dist_repi=30)[0])
    for columns, cells, mean in (("", "", by_intensity), ("repi,", "30,", by_magnitude)):
        lines = (f"{cells}6,VII,0,H,{factor * mean}\n" for factor in FACTORS)
        found, _ = residuals(f"{columns}mag,mmi,site_class,component,PSV(1)\n{''.join(lines)}")
        assert found["bias_log10"][1] == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize(
    ("period", "psa", "is_suspect"),
    [(0.1, 19, False), (0.1, 21, True), (5, 3, False), (5, 4, True)],
)
def test_spectrum_above_20_g_or_2500_cm_s_gets_a_warning(residuals, period, psa, is_suspect):
    text = rows(f"mag,repi,vs30,PSA({period})", lambda k, *source: (*source, psa / (k + 1)))
    found, errors = residuals(text, "--component", "H")
    assert found["records"][period] == 4 and ("1 of the 4 records" in errors) == is_suspect


def test_user_gives_what_the_file_lacks(residuals):
    def row(k, mag, repi, _):
        mean = moments("PSA", 1, 2, "V", 10, rup_mag=mag, dist_repi=repi)[0]
        return mag, repi, 980.665 * FACTORS[k] * np.exp(mean)

    text, site = rows("mag,repi,PSA(1)", row), ["--site-class", 2, "--component", "vertical"]
    found, _ = residuals(text, *site, "--units", "gal", "--damping", 10)
    np.testing.assert_allclose(
        found.loc[1, ["bias_log10", "scatter_log10"]].tolist(), [0, SCATTER], atol=1e-8
    )
    assert "stronger than any earthquake's" in residuals(text, *site)[1]
    assert "or give --site-class" in residuals(text)[1]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (NGA, ["--units", "gal"], "NGA-West2 flatfiles are in g"),
        (NGA, ["--kind", "SV"], "holds pseudo-acceleration, and no SV"),
        (NGA, ["--damping", 10], "no spectra at 10% damping"),
        (NGA, ["--where", "Unused=1"], "column unused appears twice"),
        (NGA, ["--where", "EQID"], "is not a test"),
        (NGA, ["--where", "EQID>50"], "left out 5 rows for failing EQID>50"),
        (ESM, ["--component", "vertical"], "states its components"),
        (EGSIM.replace("longest_period", "repi"), [], "column repi appears twice"),
        (OWN.replace(",0.9,", ",-0.9,", 1), [], "-0.9 is not above 0"),
        (OWN.replace("PSA(2)", "PSA(1.0)"), [], "needs its own period"),
        (EGSIM, ["--where", "gmid=1", "--plot", "p.png"], "two usable records"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_refusal_names_the_true_cause(residuals, text, options, cause):
    found, errors = residuals(text, *options)
    assert found is None and cause in errors.splitlines()[-1]


def test_list_takes_channels_and_refuses_twin_members(tmp_path, residuals):
    (tmp_path / "a.V2").write_text(record_files.csmip())
    listing = "file,channel,mag,repi,site_class,component\na.V2,360,6,30,0,H\na.V2,90,6,30,0,H\n"
    found, _ = residuals(listing)
    psv = [
        tg.response_spectra(tg.Record(each, 0.02), 7.5).psv[0] for each in record_files.SAMPLES[::2]
    ]
    wanted = np.log10(psv).mean() - moments("PSV", 7.5, rup_mag=6, dist_repi=30)[0] / np.log(10)
    assert found["bias_log10"].iloc[-1] == pytest.approx(wanted)
    assert "name one in a column channel" in residuals(listing.replace(",360,", ",,"))[1]
    assert "listed as the other component" in residuals(listing.replace(",360,", ",Up,"))[1]
    with tarfile.open(tmp_path / "all.tar", "w") as archive:
        for folder in "xy":
            archive.add(tmp_path / "a.V2", f"{folder}/a.V2")
    assert "two members named a.V2" in residuals(listing, "--records", tmp_path / "all.tar")[1]
    whole_paths = listing.replace("a.V2", "y/a.V2")
    assert residuals(whole_paths, "--records", tmp_path / "all.tar")[0].equals(found)


def test_coefficient_table_of_another_kind_gets_a_warning(tmp_path, recwarn):
    table, scenario = shutil.copy(TABLE_2, tmp_path), {"mag": 6, "repi": 30, "site_class": 0}
    tg.spectrum("PSV", **scenario, coeffs_file=table)
    assert not recwarn
    with pytest.warns(tg.SuspectDataWarning, match="times the SA of the 1978 model.*in g"):
        tg.spectrum("SA", **scenario, coeffs_file=table)
