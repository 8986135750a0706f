import io
import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from reference import moments, peak_count, rayleigh_sf
from scipy.stats import norm

from trifunac_gsim.cli import trifunac
from trifunac_gsim.runtime import installation

SCENARIO = ("--mag", 6.4, "--repi", 15, "--site-class", 0)


def test_csv_is_data_alone_and_the_warning_goes_aside(cli):
    status, output, errors = cli("spectrum", *SCENARIO, "--periods", "0.3,1", "--format", "csv")
    frame = pd.read_csv(io.StringIO(output))
    assert {"period", "unit", "mean_ln", "sigma_ln", "q0.1", "q0.5", "q0.9"} <= set(frame)
    assert frame["mean_ln"][0] == pytest.approx(3.954560, abs=1e-5)
    assert (status, errors.count("warning")) == (0, 1)


def test_lists_give_every_combination_and_derived_is_said(cli):
    _, output, errors = cli(
        "spectrum",
        "--kind",
        "sv",
        "--mmi",
        "VIII,8",
        "--site-class",
        "0,2",
        "--periods",
        1,
        "--format",
        "json",
    )
    rows = json.loads(output)
    assert len(rows) == 4 and rows[:2] == rows[2:]
    assert rows[0]["coefficients"] == "derived" and "derived" in errors


def test_compare_places_the_record_and_keeps_its_name_as_text(cli, el_centro, tmp_path):
    path = shutil.copy(el_centro, tmp_path / "=1+$x^$.AT2")
    _, output, _ = cli(
        "compare", path, *SCENARIO, "--periods", 1, "--format", "csv", "--plot", tmp_path / "a.png"
    )
    [row] = pd.read_csv(io.StringIO(output)).itertuples()
    above = rayleigh_sf(
        np.log(row.observed), *moments("PSV", 1, rup_mag=6.4, dist_repi=15), peak_count(1)
    )
    assert row.p_a == pytest.approx(1 - above, rel=1e-6)
    assert row.record == "'=1+$x^$.AT2"


@pytest.mark.parametrize(
    ("suffix", "mark"), [("png", b"PNG"), ("svg", b"derived"), ("pdf", b"%PDF")]
)
def test_plot_formats(cli, tmp_path, suffix, mark):
    cli("spectrum", "--kind", "SA", *SCENARIO, "--plot", tmp_path / f"plot.{suffix}")
    [written] = tmp_path.iterdir()
    assert mark in written.read_bytes()


@pytest.mark.parametrize(
    "arguments",
    [
        ("spectrum", "--mag", 6),
        ("spectrum", *SCENARIO, "--periods", "a"),
        ("spectrum", *SCENARIO, "--quantiles", 90),
        ("spectrum", *SCENARIO, "--plot", "nowhere/a.png"),
        ("spectrum", *SCENARIO, "--plot", "a.docx"),
        ("response", "absent.AT2"),
        ("peaks", "--mag", 6),
        ("uhs", "absent.ini"),
        ("fit", "same.csv", "--out", "same.csv"),
        ("example", "."),
        ("unknown",),
    ],
    ids=str,
)
def test_a_mistake_is_one_line(cli, arguments):
    status, output, errors = cli(*arguments)
    [line] = [line for line in errors.splitlines() if not line.startswith("warning")]
    assert status and not output and line.startswith("error: ")


def test_the_core_loads_neither_engine_nor_matplotlib():
    code = "import sys, trifunac_gsim as t; t.spectrum(mmi=8, site_class=0); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"openquake", "matplotlib", "numba", "pandas"} & set(loaded)


@pytest.mark.parametrize("command", ["verify", "doctor"])
def test_a_missing_engine_is_explained(cli, monkeypatch, command):
    monkeypatch.setattr(installation, "engine_folder", lambda: None)
    status, output, errors = cli(command)
    assert status and "pip install" in output + errors


def test_table_leads_with_the_median(cli):
    _, header, row = cli("spectrum", *SCENARIO, "--periods", 1)[1].splitlines()
    assert header.split() == ["period", "median", "q0.1", "q0.9", "mean_ln", "sigma_ln"]
    ln_median = np.log(float(row.split()[1]))
    above = rayleigh_sf(ln_median, *moments("PSV", 1, rup_mag=6.4, dist_repi=15), peak_count(1))
    assert above == pytest.approx(0.5, abs=1e-3)


def test_site_factors_that_leave_no_central_periods_still_give_peaks(cli):
    status, output, errors = cli("peaks", "--mag", 7, "--rhypo", 10, "--amp-v", 2)
    assert not status and f"velocity {2 * 2.879 * 10 ** (0.153 * 7):.4g}" in " ".join(
        output.split()
    )
    assert (
        "site factors cause this" in errors and "lower --amp-v" in errors and "cm/s2" not in errors
    )


@pytest.mark.parametrize(
    "option", [("--tripartite",), ("--vs30-limits", "200,500"), ("--length-unit", "in")], ids=str
)
def test_option_without_effect_is_named(cli, option):
    status, _, errors = cli("spectrum", "--kind", "PSA", *SCENARIO, *option)
    assert not status and f"warning: {option[0]} has no effect" in errors


def test_options_of_a_fit_without_effect(cli, record_list, tmp_path):
    errors = cli("residuals", record_list, "--vs30-limits", "200,500")[2]
    assert "--vs30-limits has no effect" in errors
    (tmp_path / "flat.csv").write_text(
        "mag,repi,site_class,component,PSV(1)\n6,30,0,H,9\n7,30,0,H,30"
    )
    assert "--records has no effect" in cli("residuals", tmp_path / "flat.csv", "--records", ".")[2]


def test_compare_takes_the_lognormal_band(cli, el_centro):
    asked = ("--mmi", 8, "--site-class", 0, "--periods", 1, "--format", "json")
    [row] = json.loads(cli("compare", el_centro, *asked, "--distribution", "lognormal")[1])
    mean, sigma = moments("PSV", 1, 0, site_mmi=8)
    assert row["q0.9"] == pytest.approx(np.exp(mean + 1.28155 * sigma), rel=1e-4)
    assert row["p_a"] == pytest.approx(norm.cdf(np.log(row["observed"]), mean, sigma), rel=1e-4)


def test_help_cuts_no_summary_and_wraps_no_example(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    assert "..." not in cli("--help")[1].partition("Commands:")[2]
    monkeypatch.setenv("COLUMNS", "80")
    for name, command in trifunac.commands.items():
        lines = [line.strip() for line in cli(name, "--help")[1].splitlines()]
        for example in re.findall(r"^ *(trifunac \w+ .*)$", command.help, re.M):
            assert example in lines or example.endswith(".")
    of_uhs = cli("uhs", "--help")[1]
    assert "Options for a table of intensities:" in of_uhs and "[default: 5]" not in of_uhs
