"""`trifunac verify` and `trifunac tables`."""

import json
import pkgutil
import re
import shutil
from pathlib import Path

import expect
import numpy as np
import pandas as pd
import pytest
from jobs import to_g
from openquake.baselib import __version__ as engine_version
from openquake.hazardlib import contexts, valid
from reference import RELEASED, ROOT, TABLE_2, moments

import trifunac_gsim as tg
from trifunac_gsim.model.coefficients import COLUMNS, published
from trifunac_gsim.runtime import known_answers

FOLDER = ROOT / "verification_tables"
PSV_5 = "TrifunacAnderson1978PSV_published_5pc_MEAN.csv"


def test_shipped_tables_and_cases_pass_and_are_reported(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("OQ_DISTRIBUTE", "processpool")
    before = set(Path.home().glob("oqdata/*"))
    status, output, errors = cli("verify", "--format", "json", "--report", tmp_path / "r.html")
    assert status == 0 and set(Path.home().glob("oqdata/*")) == before
    cases = [row for row in json.loads(output) if row["table"].startswith("case ")]
    rows = [row for row in json.loads(output) if row not in cases]
    assert len(rows) == len([*FOLDER.glob("*.csv"), *FOLDER.glob("probabilities/*.csv")])
    assert errors.splitlines()[-1].startswith(f"PASSED {len(rows)} tables and {len(cases)} hazard")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert page.count("<td>passed</td>") == len(rows) + len(cases)
    assert page.count("<img") == len(cases) == len(known_answers.read_cases()) + 1  # and oq run
    assert not re.search(r"https?:|<script|<link", page)
    assert max(row["discrepancy_percent"] for row in rows if "RAYLEIGH" not in row["table"]) < 1e-3
    assert rows[0]["version"] == tg.__version__
    assert engine_version.startswith(rows[0]["engine_version"])
    assert f"engine {rows[0]['engine_version']}" in cli("verify", FOLDER / PSV_5)[1]


@pytest.mark.parametrize(
    ("scaling", "name"), [(scaling, name) for scaling in COLUMNS for name in COLUMNS[scaling]]
)
@expect.OUTSIDE_DATA
def test_tables_touch_every_cell(scaling, name, monkeypatch):
    """Each column of results is at one period of the table, and so depends on one cell."""
    printed = published(scaling).values[name]
    last_digit = {"n": 1, "f": 1e-4, "g": 1e-6}.get(name, 1e-3)
    monkeypatch.setitem(published(scaling).values, name, printed + last_digit)
    prefix = "TrifunacAnderson1978PSV" + "MMI" * (scaling == "intensity")
    for damping in (0, 2, 5, 10, 20):
        table = pd.read_csv(FOLDER / f"{prefix}_published_{damping}pc_MEAN.csv")
        source = {"mmi": table.get("site_mmi")}
        if scaling == "magnitude":
            source = {"mag": table.rup_mag, "repi": table.dist_repi}
        site = {"site_class": table.site_siteclass, "component": table.site_component}
        changed = np.exp(tg.spectrum(**source, **site, damping=damping).mean_ln)
        discrepancy = np.abs(changed / table.filter(like="PSV(").to_numpy() - 1).max(axis=0)
        assert discrepancy.min() > 2e-6  # the tables have seven digits


def test_changed_coefficient_fails(cli, monkeypatch):
    changed = published("magnitude").values["c"].copy()
    changed[2, -1] += 0.001
    monkeypatch.setitem(published("magnitude").values, "c", changed)
    status, _, errors = cli("verify", FOLDER / PSV_5)
    assert status == 1 and ", row " in errors and "PSV(7.5)" in errors


@pytest.mark.filterwarnings("ignore:invalid value encountered in log:RuntimeWarning")
def test_one_result_that_is_nan_fails(tmp_path):
    """NaN is not greater than any number, so the search for the worst cell could pass it over."""
    path, name = tmp_path / "theirs.csv", "BooreAtkinson2008"
    write_table_of(path, name, {"pga": "PGA"}, rup_rake=0, dist_rjb=[5, 50], site_vs30=400)
    table = pd.read_csv(path)
    table.loc[1, "site_vs30"] = -400  # that GSIM takes its logarithm
    table.to_csv(path, index=False)
    [verdict] = tg.verify(path, gsim=name)
    assert (verdict.passed, verdict.row) == (False, 3) and np.isnan(verdict.computed)


@pytest.mark.parametrize(("percent", "passes"), [(0.008, True), (-0.012, False)])
def test_our_means_are_held_to_a_hundredth_of_a_percent(tmp_path, percent, passes):
    median = np.exp(moments("PSV", 1, rup_mag=6, dist_repi=30)[0]) * (1 + percent / 100)
    header = "rup_mag,dist_repi,site_siteclass,result_type,damping,PSV(1.0)"
    (tmp_path / "a.csv").write_text(f"{header}\n6,30,0,MEAN,5,{median}\n")
    [verdict] = tg.verify(tmp_path / "a.csv", gsim="TrifunacAnderson1978PSV")
    assert verdict.passed == passes
    assert verdict.discrepancy_percent == pytest.approx(abs(percent), rel=0.01)


@pytest.mark.parametrize("column", ["5e-02", "PSV(5E-02)"])
def test_period_with_an_exponent_is_checked_and_a_marked_row_is_counted(tmp_path, column):
    median = 1.05 * np.exp(moments("PSV", 0.05, rup_mag=6, dist_repi=30)[0])
    median *= 1 if "PSV" in column else to_g(0.05)  # a bare period is SA
    header = f"rup_mag,dist_repi,site_siteclass,result_type,damping,{column}"
    (tmp_path / "a.csv").write_text(f"{header}\n6,30,0,MEAN,5,{median}\n#7,30,0,MEAN,5,1\n")
    with pytest.warns(tg.UsageWarning, match="left out 1 row with # in front"):
        [verdict] = tg.verify(tmp_path / "a.csv", gsim="TrifunacAnderson1978PSV")
    assert verdict.values == 1 and verdict.computed == pytest.approx(median / 1.05, rel=1e-4)


def test_users_text_stays_text_in_the_report(tmp_path):
    shutil.copy(FOLDER / PSV_5, tmp_path / "<b>a&b.csv")
    (tmp_path / "tables.toml").write_text(
        '[[table]]\ngsim = "TrifunacAnderson1978PSV"\nfiles = ["<b>a&b.csv"]\norigin = "<script>"'
    )
    tg.verify(tmp_path, report=tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;a&amp;b.csv" in page and "&lt;script&gt;" in page and "<script" not in page
    assert "PASSED 1 table, and no hazard case" in page and "no job was run" in page


def test_lognormal_probabilities_fail():
    [table] = FOLDER.glob("probabilities/*1978PSV_*")
    assert all(each.passed for each in tg.verify(table.parent))
    [verdict] = tg.verify(table, '[TrifunacAnderson1978PSV]\ndistribution = "lognormal"')
    assert verdict.discrepancy_percent > 100


def test_table_away_from_its_index_is_known_by_name_and_columns(tmp_path):
    for table in FOLDER.rglob("[KT]*.csv"):
        shutil.copy(table, tmp_path)
    verdicts = tg.verify(tmp_path)
    assert len(verdicts) > 30 and all(each.passed and not each.origin for each in verdicts)


@pytest.mark.parametrize(("written", "passes"), [("Vertical", True), ("VNZ", False), ("V2", False)])
def test_component_is_read_whole(tmp_path, written, passes):
    (tmp_path / PSV_5).write_text((FOLDER / PSV_5).read_text().replace(",V,", f",{written},"))
    if passes:
        assert tg.verify(tmp_path)[0].passed
    else:
        with pytest.raises(tg.InputError, match=f"row 3, column site_component: '{written}'"):
            tg.verify(tmp_path)


def write_table_of(path, name, imts, **inputs):
    """A table as the engine has them, from the GSIM called directly."""
    cmaker = contexts.simple_cmaker([valid.gsim(name)], list(imts.values()))
    frames = []
    for mag in (5.5, 7.0):
        ctx = cmaker.new_ctx(2)
        columns = {"rup_mag": mag} | inputs
        for column, value in columns.items():
            ctx[column.partition("_")[2]] = value
        found = dict(
            zip(cmaker.imtls, cmaker.get_mean_stds([ctx])[:, 0].swapaxes(0, 1), strict=True)
        )
        for row, kind in enumerate(["MEAN", "TOTAL_STDDEV", "INTER_EVENT_STDDEV"]):
            values = {column: found[imt][row] for column, imt in imts.items()}
            if kind == "MEAN" and "mmi" not in imts:
                values = {column: np.exp(each) for column, each in values.items()}
            frames.append(pd.DataFrame(columns | {"result_type": kind, "damping": 5} | values))
    pd.concat(frames).to_csv(path, index=False)


@pytest.mark.parametrize(
    ("name", "imts", "inputs"),
    [
        (
            "AkkarBommer2010",
            {" 0.10": "SA(0.1)", "pgv": "PGV"},
            {"rup_rake": 90, "dist_rjb": [5, 50], "site_vs30": 400},
        ),
        (
            "ChiouYoungs2008",
            {"pga": "PGA"},
            {"rup_rake": 0, "rup_dip": 90, "rup_ztor": 0, "site_vs30measured": [True, False]}
            | {"dist_rjb": 9, "dist_rrup": 9, "dist_rx": 9, "site_vs30": 400, "site_z1pt0": 90},
        ),
        ("AllenEtAl2012", {"mmi": "MMI"}, {"dist_rrup": [5, 50]}),
    ],
)
def test_any_gsim(tmp_path, cli, name, imts, inputs):
    path = tmp_path / "theirs.csv"
    write_table_of(path, name, imts, **inputs)
    table = pd.read_csv(path)
    table.iloc[7, -1] *= 1.0005  # as from rounded coefficients
    table.to_csv(path, index=False)
    assert cli("verify", path, "--gsim", name)[0] == 0
    assert cli("verify", path, "--gsim", name, "--tolerance", 0.01)[0] == 1
    table.iloc[7, -1] *= 1.001
    table.to_csv(path, index=False)
    status, _, errors = cli("verify", path, "--gsim", name)
    assert status == 1 and "row 9" in errors


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--gsim", "AkkarBommer2010"], "give tables to go with --gsim"),
        ([FOLDER / PSV_5, "--gsim", "Nobody2000"], "cannot build Nobody2000"),
        ([FOLDER / PSV_5, "--gsim", "AkkarBommer2010"], "column rup_rake is missing"),
        ([FOLDER / PSV_5, "--gsim", "TrifunacAnderson1978SV"], r"does not give PSV"),
        ([ROOT / "pyproject.toml"], "not a list of sets of tables"),
        ([ROOT / "hook"], "holds no tables.toml"),
        (["--report", "job.ini"], "end its name in .html"),
        (["--report", "nowhere/r.html"], "a folder that exists"),
    ],
)
def test_mistakes_are_named(cli, arguments, message):
    status, _, errors = cli("verify", *arguments)
    assert status == 1 and message in errors


def test_snapshot_holds_the_values_and_says_what_it_is(tmp_path, cli):
    flags = ["--gsim", "TrifunacAnderson1978SA", "--damping", 10, "--component", "site"]
    assert cli("tables", tmp_path / "base", *flags, "--distribution", "rayleigh")[0] == 0
    table = pd.read_csv(tmp_path / "base/TrifunacAnderson1978SA_derived_snapshot_MEAN.csv")
    for row in table.to_dict("records"):
        source = {name: row[name] for name in ("rup_mag", "dist_repi")}
        site = row["site_siteclass"], row["site_component"], 10
        wanted = [moments(*each, *site, **source)[0] for each in (("SA", 0.02), ("PGV", 1))]
        np.testing.assert_allclose(np.log([row["SA(0.02)"], row["PGV"]]), wanted, atol=1e-7)
    status, output, _ = cli("verify", tmp_path / "base")
    assert status == 0 and output.count("True") == 3 and "Expected values: snapshot of" in output
    status, _, errors = cli("tables", tmp_path / "base", *flags)
    assert status == 1 and "name a new folder" in errors


def test_snapshot_keeps_its_coefficients_and_notices_a_change(tmp_path):
    mine = shutil.copy(TABLE_2, tmp_path / "my table.csv")
    tg.snapshot(
        tmp_path / "base", "TrifunacAnderson1978PSVVs30", coeffs_file=mine, distribution="rayleigh"
    )
    mine.unlink()
    moved = (tmp_path / "base").rename(tmp_path / "moved")
    assert [each.passed for each in tg.verify(moved)] == [True] * 3
    (moved / PSV_5).write_text((FOLDER / PSV_5).read_text().replace("6.4,15", "6.4,16"))
    assert [each.passed for each in tg.verify(moved)] == [True] * 3 + [False]  # though unlisted
    (moved / mine.name).write_text(TABLE_2.read_text().replace("10.241", "10.242"))
    assert [(each.passed, each.imt) for each in tg.verify(moved)][0] == (False, "PSV(7.5)")


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("KamiyamaEtAl1994", {"sigma": {"PGV": 0.6}}),
        ("TrifunacAnderson1978SVMMI", {"ipe": "DowrickRhoades2005Asc", "site_class": "2"}),
        ("TrifunacAnderson1978SAMMIVs30", {"mmi": "VIII", "periods": 0.5}),
        ("TrifunacAnderson1978PSV", {"coeffs_file": RELEASED / "refit.csv"}),
    ],
)
def test_snapshot_of_each_kind_of_class_verifies(tmp_path, name, arguments):
    verdicts = tg.verify(tg.snapshot(tmp_path, name, **arguments))
    assert [each.passed and each.values >= 12 for each in verdicts] == [True, True]


def test_refused_snapshot_leaves_nothing(tmp_path):
    with pytest.raises(tg.InputError, match="0.04 to 7.5"):
        tg.snapshot(tmp_path / "base", "TrifunacAnderson1978SV", periods=10, coeffs_file=TABLE_2)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("factor", "passes"), [(1.0008, True), (1.0012, False)])
def test_probabilities_are_held_to_a_tenth_of_a_percent(tmp_path, factor, passes):
    median = np.exp(moments("PSV", 1, rup_mag=6, dist_repi=30)[0])
    header = "rup_mag,dist_repi,site_siteclass,imt,level,truncation_level,probability"
    (tmp_path / "a.csv").write_text(f"{header}\n6,30,0,PSV(1.0),{median},99,{0.5 * factor}\n")
    model = '[TrifunacAnderson1978PSV]\ndistribution = "lognormal"'
    assert tg.verify(tmp_path / "a.csv", gsim=model)[0].passed == passes


def test_column_of_remarks_is_named_and_passed_over(tmp_path, cli):
    median = np.exp(moments("PSV", 1, rup_mag=6, dist_repi=30)[0])
    header = "rup_mag,dist_repi,site_siteclass,result_type,damping,PSV(1.0),remarks"
    for factor, wanted in ((1, 0), (1.1, 1)):
        (tmp_path / "a.csv").write_text(
            f'{header}\n6,30,0,MEAN,5,{factor * median},"was\nchecked"\n'
        )
        status, _, errors = cli("verify", tmp_path / "a.csv", "--gsim", "TrifunacAnderson1978PSV")
        assert status == wanted and "column remarks is no period or IMT" in errors


@pytest.mark.parametrize(("cell", "count"), [("1e9", 1), ("", 0)])
def test_values_under_no_name_are_not_passed_in_silence(tmp_path, cli, cell, count):
    """The first column is the index that pandas writes, and the last but one is a gap."""
    median = np.exp(moments("PSV", 1, rup_mag=6, dist_repi=30)[0])
    header = ",rup_mag,dist_repi,site_siteclass,result_type,damping,,,PSV(1.0)"
    (tmp_path / "a.csv").write_text(f"{header}\n0,6,30,0,MEAN,5,{cell},,{median}\n")
    status, _, errors = cli("verify", tmp_path / "a.csv", "--gsim", "TrifunacAnderson1978PSV")
    assert status == 0
    assert errors.count("has no name") == errors.count("column 7 has no name") == count


@pytest.mark.parametrize(
    ("name", "table", "function"),
    [
        ("model.ordinates.log10_psv_by_magnitude", PSV_5, "spectrum"),
        ("model.ordinates.log10_psv_by_intensity", PSV_5.replace("PSV", "PSVMMI"), "spectrum"),
        ("scenario.peak_values.bedrock_peak", "KamiyamaEtAl1994_published_MEAN.csv", "peaks"),
    ],
)
def test_printed_equation_that_is_doubled_fails(monkeypatch, name, table, function):
    sound = pkgutil.resolve_name(f"trifunac_gsim.{name}")
    monkeypatch.setattr(f"trifunac_gsim.{name}", lambda *arguments: 2 * sound(*arguments))
    [verdict] = tg.verify(FOLDER / table)
    assert not verdict.passed and verdict.imt.endswith(f"by {function}")
