"""Slips in tables that people type: no row is lost, and no wrong digit passes, in silence."""

import csv
import io
import re
import zipfile

import numpy as np
import openpyxl
import pytest
import slips
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import TABLE_2, moments, script

import trifunac_gsim as tg
from trifunac_gsim.files.table import read_table

RATES = [("V", "0.07"), ("VI", "0.02"), ("VII", "0.005"), ("VIII", "0.001")]
NAMES = ("mmi", "cumulative_rate")
TABLES = dict(slips.sound_tables())


def felt(*remarks):
    rows = (",".join([*row, remark]) for row, remark in zip(RATES, remarks, strict=True))
    return "\n".join(["mmi,cumulative_rate,source", *rows]) + "\n"


def value_of(path):
    spectra = tg.uniform_risk_spectra(path, site_class=0, periods=1, return_periods=2475)
    return spectra.to_frame()["value"].item()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (felt("a", '"Parish records', "b", "c"), "row 3: a quote"),
        (felt("a", '"', '"', '"'), "row 3: a quote"),
        (felt('"a', 'b"', "c", "d"), "row 2: a quote"),
        (felt('a"', "b", "c", "d").replace("source", '"source'), "row 1: a quote"),
        (felt(*"abcd").replace("source", '"source'), "row 1: a quote"),
        ('source,mmi,annual_rate\na,V,0.1\n",VI,0.01\n', "row 3: a quote"),
        (felt("a", "b", '"', '"').replace("VIII", "VIII+"), "row 4: a quote"),
        ("IV,0.2,a\n" + felt(*"abcd"), "row 1 looks like data"),
        ("IV,0.2,Wood, 1931\n" + felt(*"abcd"), "row 1 looks like data"),
        ("IV,0.2,\nmmi,annual_rate,year\nV,0.1,1931\n", "row 1 looks like data"),
        (felt(*"abcd").replace("0.001,d", "0,001"), "row 5, column cumulative_rate: 0,001 is two"),
    ],
)
def test_rows_that_would_be_lost_are_named(tmp_path, text, message):
    (tmp_path / "felt.csv").write_text(text)
    with pytest.raises(tg.InputError, match=message):
        value_of(tmp_path / "felt.csv")


def test_sound_remarks_and_a_workbook_give_the_value_of_the_clean_table(tmp_path):
    (tmp_path / "clean.csv").write_text(felt(*"abcd"))
    (tmp_path / "felt.csv").write_text(
        felt('"Wood, 1931\nBath, 1985"', '5" gun', '"a ""b"""', '"c')
    )
    book = openpyxl.Workbook()
    for row in [NAMES, *((mmi, float(rate)) for mmi, rate in RATES)]:
        book.active.append(row)
    book.save(tmp_path / "felt.xlsx")
    values = [value_of(tmp_path / name) for name in ("clean.csv", "felt.csv", "felt.xlsx")]
    assert values == [values[0]] * 3


def test_sheet_that_is_not_read_is_named(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["A cover page"])
    for title in ("old", "final"):
        sheet = book.create_sheet(title)
        for row in [NAMES, *RATES]:
            sheet.append(row)
    book["old"].sheet_state = "hidden"
    book.save(tmp_path / "felt.xlsx")
    with pytest.warns(tg.UsageWarning, match="only the sheet “old” is read, and not “final”"):
        spectra = tg.uniform_risk_spectra(tmp_path / "felt.xlsx", site_class=0, periods=1)
    assert len(spectra.warnings) == 1  # so the report has it too


def test_row_of_formulas_without_values_is_named(tmp_path):
    book = openpyxl.Workbook()
    for row in [NAMES, (7, 0.005), ("=A2+1", "=B2/5")]:
        book.active.append(row)
    book.save(tmp_path / "felt.xlsx")
    with pytest.warns(tg.UsageWarning, match="formulas without values, as in cell A3"):
        value_of(tmp_path / "felt.xlsx")


def saved_with_formula(path, value, asks_to_recalculate):
    """As XlsxWriter saves it. That gives a formula the value 0, unless it is told another."""
    book = openpyxl.Workbook()
    for row in [NAMES, (7, 0.005), (8, "=1/500")]:
        book.active.append(row)
    book.calculation.fullCalcOnLoad = asks_to_recalculate
    book.save(content := io.BytesIO())
    with zipfile.ZipFile(content) as parts, zipfile.ZipFile(path, "w") as file:
        for name in parts.namelist():
            file.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>%g</v>" % value, parts.read(name)))
    return path


def test_formula_that_waits_to_be_computed_is_not_zero(tmp_path, cli):
    status, _, errors = cli("uhs", saved_with_formula(tmp_path / "a.xlsx", 0, True), "--vs30", 300)
    assert status == 1 and "formulas without values, as in cell B3" in errors


@pytest.mark.parametrize(("value", "asks_to_recalculate"), [(0.002, True), (0, False)])
def test_formula_keeps_a_value_that_was_computed(tmp_path, value, asks_to_recalculate):
    (tmp_path / "a.csv").write_text(f"{','.join(NAMES)}\n7,0.005\n8,{value}\n")
    book = saved_with_formula(tmp_path / "a.xlsx", value, asks_to_recalculate)
    assert value_of(book) == value_of(tmp_path / "a.csv")


@pytest.mark.parametrize("row", ["", "VI,0\n"])
def test_missing_intensity_gets_a_warning(tmp_path, row):
    (tmp_path / "felt.csv").write_text(f"mmi,annual_rate\nV,0.05\n{row}VII,0.004\nVIII,0\n")
    with pytest.warns(tg.UsageWarning, match="no events between the intensities 5 and 7"):
        value_of(tmp_path / "felt.csv")


def test_row_whose_remark_begins_like_a_comment_is_counted(tmp_path):
    (tmp_path / "felt.csv").write_text("source,mmi,annual_rate\n#1 in list,V,0.07\nb,VI,0.02\n")
    with pytest.warns(tg.UsageWarning, match="left out 1 row with # in front"):
        value_of(tmp_path / "felt.csv")


def test_rows_of_coefficients_with_a_mark_in_front_are_counted(tmp_path):
    (tmp_path / "own.csv").write_text(re.sub(r"(?m)^(\d+,-1.398)", r"#\1", TABLE_2.read_text()))
    scenario = {"mag": 6, "repi": 30, "site_class": 0, "distribution": "lognormal"}
    with pytest.warns(tg.UsageWarning, match="left out 5 rows with # in front"):
        found = tg.spectrum(**scenario, periods=1, coeffs_file=tmp_path / "own.csv")
    assert found.median == pytest.approx(np.exp(moments("PSV", 1, 0, rup_mag=6, dist_repi=30)[0]))


REMARKS = st.lists(st.sampled_from(['"', '"', ",", ";", "\t", " ", "\n", "a", "1985"]), max_size=5)


@settings(max_examples=1500, derandomize=True, deadline=None)
@given(
    st.lists(REMARKS.map("".join), min_size=4, max_size=4),
    st.integers(0, 2),
    st.sampled_from(",;\t"),
    st.booleans(),
)
def test_no_row_is_lost_without_an_error(tmp_path_factory, remarks, place, delimiter, is_quoted):
    rows = [list(row) for row in (NAMES, *RATES)]
    for row, remark in zip(rows, ["source", *remarks], strict=True):
        row.insert(place, remark)
    text = io.StringIO()
    if is_quoted:  # as a spreadsheet saves it
        csv.writer(text, delimiter=delimiter).writerows(rows)
    else:
        text.write("".join(delimiter.join(row) + "\n" for row in rows))
    path = tmp_path_factory.getbasetemp() / "remarks.csv"
    path.write_text(text.getvalue())
    try:
        found = [row for row in read_table(path, NAMES).rows() if row.number(NAMES[1])]
    except tg.InputError as error:
        assert re.search(r"row \d", str(error))
        # A sound remark is refused only if it looks like a row, or like two ditto marks.
        like_a_row = rf"(?s)1985.*1985|^[\n{delimiter}].*1985.*[\n{delimiter}]$"
        assert not is_quoted or any(re.search(like_a_row, remark) for remark in remarks)
    else:
        assert [row.number(NAMES[1]) for row in found] == [float(rate) for _, rate in RATES]


@pytest.mark.parametrize("name", TABLES)
def test_sound_table_gets_no_warning_and_large_slips_are_caught(tmp_path, name):
    assert slips.read(TABLES[name], tmp_path / "sound.csv")[1] == []
    tally = slips.trial(TABLES[name], 20, tmp_path)
    assert tally["row"] >= 19 and tally["column"] >= 18


def test_our_own_refit_gets_no_warning(tmp_path):
    tg.refit(TABLE_2.parents[3] / "examples/simulated.csv").save(tmp_path / "refit.csv")
    assert slips.read(slips.rows_of(tmp_path / "refit.csv"), tmp_path / "copy.csv")[1] == []


def test_each_of_two_slips_is_named_with_its_row_and_column(tmp_path):
    typed = TABLE_2.read_text().replace("6.664", "5.664").replace("0.039,0.353", "0.039,0.853")
    (tmp_path / "own.csv").write_text(typed)
    with pytest.warns(tg.SuspectDataWarning) as caught:
        tg.spectrum(mag=6, repi=30, site_class=0, coeffs_file=tmp_path / "own.csv")
    first, second = (str(each.message) for each in caught)
    assert re.search(r"row 32 \(damping 5, period 0.924 s\).* 10 times higher.* column c$", first)
    assert re.search(r"row 30 .* 3.[12] times lower.* column e$", second)


def test_first_misprint_of_table_4_is_found():
    with pytest.warns(tg.SuspectDataWarning, match=r"damping 2, period 0.325 s.* alpha$") as caught:
        tg.spectrum(mmi=7, site_class=0, coeffs_file=script.DATA / "table_4_intensity.csv")
    assert len(caught) == 1


def test_lost_sign_of_b_is_blamed_on_b(tmp_path):
    (tmp_path / "own.csv").write_text(TABLE_2.read_text().replace("-1.361,6.348", "1.361,6.348"))
    with pytest.raises(tg.InputError, match="row 30, column b: 1.361 cannot be right"):
        tg.spectrum(mag=6, repi=30, site_class=0, coeffs_file=tmp_path / "own.csv")


def test_lost_sign_of_a_period_is_found_by_the_order_of_the_rows(tmp_path):
    lines = [x for x in TABLE_2.read_text().splitlines() if x.startswith(("damping", "5,"))]
    (tmp_path / "own.csv").write_text("\n".join(lines).replace("5,-1.398", "5,1.398"))
    with pytest.warns(tg.SuspectDataWarning, match="rows 2 and 3 break the order of the periods"):
        tg.spectrum(mag=6, repi=30, site_class=0, periods=1, coeffs_file=tmp_path / "own.csv")


def test_note_of_a_table_is_printed_as_written(tmp_path, cli):
    (tmp_path / "own.csv").write_text("# note: typed as `kind` says\n" + TABLE_2.read_text())
    scenario = ("--mag", 6, "--repi", 30, "--site-class", 0)
    errors = cli("spectrum", *scenario, "--coeffs-file", tmp_path / "own.csv")[2]
    assert errors == "warning: own.csv has the note “typed as `kind` says”\n"


@pytest.mark.parametrize("column", ["T0.10S", "T1.OS"])
def test_slip_in_a_plain_column_is_refused(tmp_path, column):
    (tmp_path / "flat.csv").write_text(f"M,Repi,Vs30,T0.1S,{column}\n6,30,300,0.2,0.1\n")
    with pytest.raises(tg.InputError, match=f"column {column.lower()} needs its own period"):
        tg.residuals(tmp_path / "flat.csv")


@pytest.mark.parametrize("magnitude", ["M", "Mw"])
def test_flatfile_with_plain_columns(tmp_path, cli, magnitude):
    lines = [f"EQID,{magnitude},Repi,Rjb,Vs30,T0.1S,T1.0S"]
    for event, mag, km in [(1, 6.1, 25), (1, 6.1, 90), (2, 6.7, 30), (2, 6.7, 110)]:
        ln_g = (moments("PSA", t, 0, rup_mag=mag, dist_repi=km)[0] for t in (0.1, 1))
        lines.append(f"{event},{mag},{km},{km},300," + ",".join(f"{2 * np.exp(x)}" for x in ln_g))
    (tmp_path / "flat.csv").write_text("\n".join(lines))
    for distance in ("repi", "RJB"):
        _, output, errors = cli(
            "residuals", tmp_path / "flat.csv", "--distance", distance, "--format", "CSV"
        )
        assert "PSA in g (assumed; see --units)" in errors
        for row in csv.DictReader(output.splitlines()):
            assert float(row["bias_log10"]) == pytest.approx(np.log10(2), abs=1e-4)
            assert (row["records"], row["earthquakes"]) == ("4", "2")
        assert len(output.splitlines()) == 3


@pytest.mark.parametrize(("years", "is_doubted"), [("10.000", 1), ("2.475", 1), ("474.561", 0)])
def test_point_between_thousands_gets_a_warning(tmp_path, cli, years, is_doubted):
    (tmp_path / "felt.csv").write_text(felt(*"abcd"))
    errors = cli("uhs", tmp_path / "felt.csv", "--site-class", 0, "--return-periods", years)[2]
    assert errors.count(f"and not as {years.replace('.', '')}") == is_doubted


def test_choices_ignore_letter_case():
    asked = {"component": "Vertical", "distribution": "LogNormal", "length_unit": "IN"}
    found = tg.spectrum("psv", mag=6, repi=30, site_class="Vs30", vs30=300, periods=1, **asked)
    wanted = np.exp(moments("PSV", 1, 0, "V", rup_mag=6, dist_repi=30)[0]) / 2.54
    assert found.unit == "in/s" and found.median == pytest.approx(wanted)


def test_request_too_large_for_memory_is_refused_at_once(cli):
    mags, distances = (",".join(map(str, np.linspace(*x))) for x in ((5, 7, 600), (20, 200, 800)))
    status, _, errors = cli("spectrum", "--mag", mags, "--repi", distances, "--site-class", 0)
    assert status == 1 and "5,280,000 values, past the limit of" in errors
    with pytest.raises(tg.InputError, match="past the limit of 100,000,000"):
        tg.spectrum(mag=np.full((10**4, 1), 6), repi=np.full(10**4, 30), site_class=0)
