"""The forms in which a site's history of intensities is kept."""

import datetime

import expect
import numpy as np
import pandas as pd
import pytest
from pages import Page
from reference import distribution

import trifunac_gsim as tg

pytestmark = expect.OUTSIDE_DATA

RATES = {5: 0.125, 6: 0.04, 6.5: 0.01, 7: 0.008, 8: 0.002}
COUNTS = "mmi,count,years\nV,25,200\nVI,10,250\nVI-VII,3,300\nVII,4,500\nVIII,2,1000\n"


@pytest.fixture
def study(tmp_path):
    def of(table, periods=(0.2, 1), **arguments):
        if isinstance(table, str):
            (tmp_path / "felt.csv").write_text(table, encoding="utf-8")
            table = tmp_path / "felt.csv"
        return tg.uniform_risk_spectra(table, site_class=0, periods=periods, **arguments)

    return of


def rate_by_intensity(row):
    for mmi, rate in RATES.items():
        mean, sigma, sf = distribution("PSV", row.period, 0, site_mmi=mmi)
        yield rate * sf((np.log(row.value) - mean) / sigma)


@pytest.mark.parametrize(
    "table",
    [
        COUNTS,
        COUNTS.replace("VI-VII", "6-7"),
        COUNTS.replace("VI-VII", "vi – vii"),
        COUNTS.replace("VI-VII", "VI/VII") + "IX,0,1000\n",
        "Count of MMI in 1000 years\n" + COUNTS.replace(",", ";").replace("VI-VII", "6,5"),
        "MMI,Return period (years)\n8,500\n7,100\n6-7,50\n6,16.667\n5,5.405",
        "mmi,cumulative_rate,return_period\n5,.185,5\n6,.06,17\n6.5,.02,50\n7,.01,100\n8,.002,500",
        pd.DataFrame({"mmi": ["V", 6, "VI-VII", 7.0, "8"], "annual_rate": RATES.values()}),
        pd.DataFrame({"count": [125, 40, 10, 8, 2], "years": 1000}, pd.Index(RATES, name="MMI")),
    ],
)
def test_each_form_gives_the_spectrum_of_its_rates(study, table):
    found = study(table).to_frame()
    typed = "mmi,annual_rate\n" + "".join(f"{mmi},{rate}\n" for mmi, rate in RATES.items())
    np.testing.assert_allclose(found["value"], study(typed).to_frame()["value"], rtol=1e-4)
    for row in found.itertuples():
        assert sum(rate_by_intensity(row)) == pytest.approx(1 / row.return_period, rel=0.002)


def test_output_says_how_the_table_was_read(study, tmp_path):
    notes = "\n".join(study("mmi,return_period\nVI,50\nVII,400").notes)
    assert "years between events of that intensity or more" in notes and "count as 7" in notes
    notes = study("mmi,count,years,annual_rate\n7,1,100,0.02").notes
    assert "the rates come from the column annual_rate, and not from count" in notes
    study(COUNTS + "IX,0,1500").write_report(tmp_path / "r.html")
    text = Page(tmp_path / "r.html").words
    assert "Events Years of complete record" in text
    assert "6.5 3 300 0.01 7 4 500 0.008 8 2 1000 0.002 9 0 1500 0" in text


def test_share_from_outside_the_data_is_said_to_be_of_intensities_alone(cli, tmp_path):
    (tmp_path / "felt.csv").write_text("mmi,count,years\nV,25,200\n")
    _, output, _ = cli("uhs", tmp_path / "felt.csv", "--site-class", "0", "--periods", "4")
    assert "\n0% of the hazard is from intensities outside the data" in output
    assert '100% of the hazard is from weak motions at long periods (limit "noise")' in output


def test_note_on_values_that_rest_on_the_highest_intensity(study):
    def notes(result):
        return [each for each in result.notes if "too short to hold" in each]

    result = study(COUNTS + "IX,0,1000", return_periods=[50, 475, 10000], periods=[0.2, 1, 4])
    rows = result.to_frame().itertuples()
    years = [x.return_period for x in rows if [*rate_by_intensity(x)][-1] * x.return_period > 0.5]
    [note] = notes(result)
    assert set(years) == {10000} and "intensity 8, the highest" in note
    assert f"for {len(years)} of 9 values, at 10,000 years" in note
    assert not notes(study(COUNTS, return_periods=50))
    assert not notes(study("mmi,count,years\nXII,1,100"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mmi,annual_rate\n6,0.1\n7,-0.01", "row 3, column annual_rate: -0.01 is negative"),
        ("mmi,annual_rate\n6,0.1\nVI,0.01", "6 is in rows 2 and 3: if .* events, add their rates"),
        ("mmi,count,years\n6-7,1,90\n6.5,1,90", "6.5 is in rows 2 and 3: add their counts"),
        ("mmi,cumulative_rate\n6,0.01\n7,0.1", "row 3.* 7 or more is above that of 6"),
        ("mmi,return_period\n6,0.1\n7,0.01", "row 3.*name the column cumulative_rate"),
        ("mmi,annual_rate,cumulative_rate\n6,0.1,0.1", "keep one column"),
        ("mmi,annual_rate\n6,0", "every annual_rate is 0"),
        ("mmi,annual_rate\n13,0.1", "row 2, column mmi.*1 to 12"),
        ("mmi,annual_rate\nVI-VIII,0.1", "'VI-VIII' is not an intensity"),
        ("mmi,annual_rate\nEMS-6,0.1", "'EMS-6' is not an intensity"),
        ("mmi,count,years\n6,3,0", "column years: 0 is no length of time"),
        ("mmi,count\n6,3", "add the column years"),
        ("mmi,rate\n6,0.1\n7,0.01", r"no column of rates \(found: mmi, rate\)"),
        (
            "when,mmi\n1612,VII\n1788,7\n1850,VI-VII",
            'single events.*"mmi,count,years" and the rows "6.5,1,N" and "7,2,N"',
        ),
        ("year,mmi,count\n1612,7,1\n1788,7,2", 'single events.*the rows "7,3,N"'),
        ("site,mmi,count,years\nA,6,9,250\nB,7,3,250", "2 sites in its column site"),
        ('mmi,return_period\n7,"1,000"\n8,"2,475"', "1,000 may be 1 or 1000"),
        ("mmi;count;years\n7;3;500\n8;1;1.000", "1.000 may be 1 or 1000"),
    ],
)
def test_table_that_does_not_give_its_rates_is_refused(study, text, message):
    with pytest.raises(tg.InputError, match=message):
        study(text)


@pytest.mark.parametrize(
    "cell",
    ["7-Jun", "Jun-07", "06. Jul", "06.июл", "6/7/2026", "06.07.", "06.07", "6月7日", "46180"],
)
def test_half_degree_that_became_a_date_is_refused_as_that(study, cell):
    with pytest.raises(tg.InputError, match="row 4, column mmi: .* is a date.*VI-VII"):
        study(COUNTS.replace("VI-VII", cell))


def test_date_in_a_workbook(study, tmp_path):
    pytest.importorskip("openpyxl")
    table = {"mmi": [6, datetime.datetime(2026, 6, 7)], "count": [9, 3], "years": 250}
    pd.DataFrame(table).to_excel(tmp_path / "felt.xlsx", index=False)
    with pytest.raises(tg.InputError, match="row 3, column mmi: .* is a date"):
        study(tmp_path / "felt.xlsx")


@pytest.mark.parametrize("years", [(1850, 1700, 1100), (1800, 1800, 1800)])
def test_dates_in_the_place_of_lengths_are_doubted(study, years):
    with pytest.warns(tg.UsageWarning, match="if those are dates, give the length"):
        study("mmi,count,years\nVI,9,{}\nVII,3,{}\nVIII,1,{}".format(*years))


def test_half_degree_is_a_scenario_too():
    found = tg.spectrum(mmi=["VI-VII", "7-8"], site_class=0, periods=1).mean_ln[:, 0]
    assert found == pytest.approx([distribution("PSV", 1, 0, site_mmi=x)[0] for x in (6.5, 7.5)])


def test_what_is_no_table_or_job_is_named(tmp_path):
    with pytest.raises(tg.InputError, match="a dict is not a file.*DataFrame"):
        tg.uniform_risk_spectra({"mmi": [6]}, site_class=0)
    with pytest.raises(tg.InputError, match="a DataFrame is not a job.ini"):
        tg.write_uniform_risk_job(pd.DataFrame({"mmi": [6]}), tmp_path)
