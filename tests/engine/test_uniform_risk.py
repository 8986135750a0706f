"""`trifunac uhs` on jobs and calculations, against the roots of direct integration."""

import io
import os
import re
import shutil
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from forks import oq
from jobs import (
    DEMOS,
    REPI_KM,
    YEARS,
    branch_set,
    exceedance,
    finished,
    gsim,
    hazard,
    point_curve,
    run,
    write_job,
    write_trees,
)
from reference import TABLE_2
from scipy import optimize

import trifunac_gsim as tg

LEVELS = np.geomspace(0.5, 5000, 150)
SITES = "siteclass,component,custom_site_id\n1,H,dam\n2,V,=1+1"


def uhs(home, *arguments, **environment):
    done = run(
        home, "trifunac", "uhs", *arguments, "--no-reference", "--format", "csv", **environment
    )
    return pd.read_csv(io.StringIO(done.stdout)), done.stderr


def root(curve, years):
    """The level at which a probability in YEARS has this return period."""
    return np.exp(optimize.brentq(lambda x: curve(np.exp(x)) + np.expm1(-YEARS / years), -12, 12))


def contents(folder):
    return {p: (p.read_bytes(), p.stat().st_mtime_ns) for p in folder.rglob("*") if p.is_file()}


@pytest.mark.parametrize("truncation", [99, 2])
def test_ordinates_are_the_roots(tmp_path, truncation):
    models = [gsim("PSV")] if truncation == 2 else gsim("PSV")
    job = write_job(tmp_path / "job", models, {"SA(1.0)": [0.1, 0.2]}, truncation_level=truncation)
    before = contents(job.parent)
    asked = ["--periods", "0.04,1,7.5", "--return-periods", "10,20,475,1e5,1e7"]
    frame, said = uhs(tmp_path, job, *asked, "--distribution", "both")
    assert before == contents(job.parent) and not list((tmp_path / "oqdata").iterdir())
    assert "taking PSV" in said and len(frame) == 30
    assert set(frame["checksum"].astype(str)) == {oq("checksum", job).split()[-1]}
    too_often = frame["return_period"] == 10  # the source itself recurs every 16 years
    assert frame["value"][too_often].isna().all()
    for row in frame[~too_often].itertuples():

        def curve(level, row=row):
            exact = row.distribution == "rayleigh"
            return hazard(
                lambda m: exceedance("PSV", row.period, level, m, exact=exact), truncation
            )

        assert (row.value, row.status) == (
            pytest.approx(root(curve, row.return_period), rel=0.01),
            "ok",
        )


def test_fractiles_branches_and_what_a_reviewer_files(tmp_path):
    dampings, weights = (2, 5, 20), [0.2, 0.5, 0.3]
    models = [gsim("PSV", damping=z, component="site") for z in dampings]
    job = write_job(tmp_path, models, {"SA(1.0)": [0.1]}, {"weight": weights}, site=SITES)
    asked = ["--periods", 1, "--return-periods", "100,1e7", "--fractiles", "0.5,0.9"]
    frame, _ = uhs(tmp_path, job, *asked, "--branches", "all")
    assert len(frame) == 24 and set(frame["status"]) == {"ok"}
    for row in frame.itertuples():
        site = [{"s": 1, "v": "H"}, {"s": 2, "v": "V", "repi": 2 * REPI_KM}][row.site_id]

        def curve(level, row=row, site=site):
            each = np.array([point_curve("PSV", 1, level, damping=z, **site) for z in dampings])
            kind, _, number = row.statistic.partition("-")
            if kind == "quantile":  # the engine's rule
                order = each.argsort()
                return np.interp(float(number), np.cumsum(np.take(weights, order)), each[order])
            return each @ weights if kind == "mean" else each[int(number)]

        assert row.value == pytest.approx(root(curve, row.return_period), rel=0.01), row
    labels = frame.drop_duplicates("site_id")[["custom_site_id", "component"]].values.tolist()
    assert labels == [["dam", "horizontal"], ["'=1+1", "vertical"]]
    assert list(frame["damping"].unique()) == ["2 and 5 and 20", "2", "5", "20"]
    assert frame["version"][0] == tg.__version__ and frame["engine_version"][0].startswith("3.2")


def test_rare_ordinates_with_use_rates(tmp_path, cli):
    """The engine's short cut for the mean moves in steps of 6e-8."""
    options = {"use_rates": "true", "individual_rlzs": None, "investigation_time": 1}
    models = [gsim("PSV", site_class=s) for s in (0, 1)]
    job = write_job(tmp_path, models, {"PSV(1.0)": LEVELS}, **options)
    asked = ["--periods", 1, "--return-periods", "1e3,1e6,1e8"]

    def curve(level):
        return hazard(lambda m: np.mean([exceedance("PSV", 1, level, m, s=s) for s in (0, 1)]))

    wanted = [root(curve, years) for years in (1e3, 1e6, 1e8)]
    np.testing.assert_allclose(uhs(tmp_path, job, *asked)[0]["value"], wanted, rtol=0.01)
    stored = pd.read_csv(io.StringIO(cli("uhs", finished(job), *asked, "--format", "csv")[1]))
    assert stored["status"].tolist() == ["ok", *["rarer than the curve resolves"] * 2]
    np.testing.assert_allclose(stored["value"], [wanted[0], np.nan, np.nan], rtol=0.01)


def test_spectra_from_sampled_events_need_a_hundred_of_them(tmp_path):
    """In 200,000 years, a value for 1,600 years is passed 125 times, and one for 2,500 only 80."""
    events = {"calculation_mode": "event_based", "ses_per_logic_tree_path": 200_000 // YEARS}
    curves = {"hazard_curves_from_gmfs": "true", "minimum_intensity": 1e-3}
    job = write_job(tmp_path, gsim("PSV"), {"PSV(1.0)": LEVELS}, **events, **curves)
    with pytest.warns(tg.UsageWarning) as caught:
        spectra = tg.uniform_risk_spectra(finished(job), return_periods=[1600, 2500])
    assert "ignores sampling error" in str(caught[0].message)
    often, seldom = spectra.to_frame().itertuples()
    wanted = root(lambda level: point_curve("PSV", 1, level), 1600)
    assert often.value == pytest.approx(wanted, rel=0.15)
    assert seldom.status == "rarer than the curve resolves" and np.isnan(seldom.value)


def test_site_class_from_vs30_is_named_beside_its_spectrum(tmp_path):
    job = write_job(
        tmp_path, gsim("PSV", site_class="vs30"), {"PSV(1.0)": LEVELS}, site="vs30\n359\n360\n760"
    )
    frame = tg.uniform_risk_spectra(finished(job), return_periods=475).to_frame()
    assert frame["site_class"].astype(int).tolist() == [0, 1, 2]


@pytest.mark.real_launch
def test_kind_periods_and_weights_are_announced_and_the_users_places_kept(tmp_path):
    models, weights = [gsim("PSV"), "AkkarBommer2010"], {"SA(0.2)": [1.0, 0.0]}
    job = write_job(tmp_path / "job", models, {"PGA": [0.1]}, weights)
    with zipfile.ZipFile(job.with_name("model.zip"), "w") as archive:
        archive.write(job.with_name("sources.xml"), "ssmLT.xml")
    job.write_text(job.read_text().replace("= sources.xml", "= model.zip"))
    config = job.with_name("my.cfg")
    config.write_text(f"[dbserver]\nfile = {job.with_name('my.sqlite3')}\n")
    before = contents(job.parent)
    frame, said = uhs(tmp_path, job, "--return-periods", 475, OQ_CONFIG_FILE=str(config))
    assert before == contents(job.parent) and not list((tmp_path / "oqdata").iterdir())
    assert "taking SA" in said and "leaving out 5, 7.5 s" in said
    assert re.search(r"weights of its own for SA\(0.2\), but SA\(0.04\).* plain weights", said)
    [value] = frame["value"][frame["period"] == 0.2]
    assert value == pytest.approx(root(lambda x: point_curve("PSA", 0.2, x), 475), rel=0.01)


@pytest.mark.real_launch
def test_users_own_settings_hold(tmp_path):
    job = write_job(tmp_path / "job", [gsim("PSV")], {"SA(1.0)": [0.1]})
    (tmp_path / "openquake.cfg").write_text("[memory]\nlimit = lots\n")
    assert "lots" in run(tmp_path, "trifunac", "uhs", job, check=False).stderr


def test_a_gsims_table_is_not_rewritten(tmp_path):
    if not DEMOS.is_dir():
        pytest.skip("the wheel of engine 3.24 has no demos")
    models = [gsim("PSV"), '[GMPETable]\ngmpe_table = "table.hdf5"']
    job = write_job(tmp_path / "job", models, {"SA(1.0)": [0.1]})
    shutil.copy(next(DEMOS.glob("hazard/GMPETablePSHA/*.hdf5")), job.with_name("table.hdf5"))
    before = contents(job.parent)
    asked = ["--periods", 1, "--return-periods", 475, "--distribution", "rayleigh", "--branches", 0]
    [_, ours] = uhs(tmp_path, job, *asked)[0]["value"]
    assert before == contents(job.parent)
    assert ours == pytest.approx(
        root(lambda x: point_curve("PSA", 1, x, exact=True), 475), rel=0.01
    )


def test_written_job_runs_elsewhere_and_is_read_back(tmp_path, cli):
    table = shutil.copy(TABLE_2, tmp_path / "far away.csv")
    models = [gsim("PSV", coeffs_file="../far away.csv"), gsim("PSV", site_class=0)]
    job = write_job(tmp_path / "job", models, {"SA(1.0)": [0.1]}, site=SITES, poes=0.1)
    asked = ["--periods", "0.2,5", "--distribution", "rayleigh", "--fractiles", 0.5]
    status, output, errors = cli("uhs", job, "--write-job", tmp_path / "out", *asked)
    assert status == 0 and "oq run" in output, errors
    shutil.rmtree(job.parent)
    table.unlink()
    moved = (tmp_path / "out").rename(tmp_path / "cluster")
    done = finished(moved / "job/job.ini")
    result = tg.uniform_risk_spectra(done, fractiles=0.5, sites="dam")
    status, shown, _ = cli("uhs", done, "--sites", "dam", "--plot", tmp_path / "a.png")
    assert "no site weir" in cli("uhs", done, "--sites", "weir")[2]
    assert "quantiles = 0.1" in cli("uhs", done, "--fractiles", 0.1)[2]
    frame = result.to_frame()
    assert set(frame["status"]) == {"ok"} and set(frame["distribution"]) == {"rayleigh"}
    for row in frame[frame["statistic"] == "mean"].itertuples():

        def curve(level, row=row):
            return np.mean([point_curve("PSV", row.period, level, s=s, exact=True) for s in (0, 1)])

        assert row.value == pytest.approx(root(curve, row.return_period), rel=0.01)
    last = [f"{value:.4g}" for value in frame["value"][[1, 3]]]
    assert shown.splitlines()[-1].split() == ["5", *last] and "dam (lon 0, lat 0.3)" in shown
    drawn = [line.get_ydata() for line in result.plot().axes[0].lines[:4]]
    np.testing.assert_array_equal(np.ravel(drawn), frame["value"])


def test_region_without_sources_does_not_decide_the_kind(tmp_path):
    job = write_job(tmp_path, [gsim("SV")], {"SV(1.0)": [1]})
    sets = branch_set([gsim("SV")]) + branch_set(["ToroEtAl2002"], "Stable Continental Crust")
    write_trees(tmp_path / "gsims.xml", t=sets)
    written = tg.write_uniform_risk_job(job, tmp_path / "out", periods=1)
    assert "{'SV(1.0)': [" in written.read_text()


def test_finished_calculation_never_sticks_at_its_last_level(tmp_path, cli):
    done = finished(write_job(tmp_path, [gsim("SV")], {"SV(1.0)": [1, 10, 20]}))
    with pytest.warns(tg.UsageWarning, match="1 value with the status") as caught:
        result = tg.uniform_risk_spectra(done, poes=[0.6, 1e-4], time_span=50)
    frame, said = result.to_frame(), [str(each.message) for each in caught]
    assert said == result.status_warnings() == result.warnings and len(said) == 2
    errors = cli("uhs", done, "--poes", "0.6,0.0001", "--time-span", 50)[2]
    assert errors.splitlines() == [f"warning: {each}" for each in said]
    assert frame["status"].tolist() == ["coarse levels", "above the highest level"]
    assert frame["value"].isna().tolist() == [False, True] and frame["derived"].all()


@pytest.mark.real_launch
def test_scratch_folder_and_workers_end_with_sigterm(tmp_path):
    job = write_job(tmp_path / "job", [gsim("PSV")], {"SA(1.0)": [0.1]})
    (tmp_path / "tmp").mkdir()
    with subprocess.Popen(
        [Path(sys.executable).with_name("trifunac"), "uhs", job],
        env=os.environ | {"TMPDIR": str(tmp_path / "tmp"), "OQ_DISTRIBUTE": "processpool"},
        stderr=subprocess.PIPE,
        text=True,
    ) as command:
        next(line for line in command.stderr if "computing" in line)
        assert list((tmp_path / "tmp").glob("trifunac-*/oqdata"))
        workers = psutil.Process(command.pid).children(recursive=True)
        command.terminate()
    assert command.returncode == 128 + signal.SIGTERM
    assert not list((tmp_path / "tmp").glob("trifunac-*/oqdata"))
    assert workers and not workers[0].is_running()


def test_cause_is_relayed_in_one_line(tmp_path, cli):
    job = write_job(tmp_path, [gsim("PSV")], {"SA(1.0)": [0.1, 1]}, site="siteclass\nC")
    status, _, errors = cli("uhs", job)
    assert status and "siteclass = 'C'" in errors.splitlines()[-1] and "Traceback" not in errors


@pytest.mark.parametrize(
    ("options", "arguments", "cause"),
    [
        ({"amplification_csv": "sites.csv"}, [], "soil levels"),
        ({"calculation_mode": "event_based"}, [], "give a classical job"),
        ({}, ["--kind", "SV"], "does not give SV"),
        ({}, ["--plot", "a.png"], "takes no --plot"),
        ({}, ["--damping", "5,30"], "damping"),
    ],
)
def test_job_that_cannot_be_written_leaves_nothing(tmp_path, cli, options, arguments, cause):
    job = write_job(tmp_path / "job", [gsim("PSV")], {"SA(1.0)": [0.1, 1]}, **options)
    status, _, errors = cli("uhs", job, "--write-job", tmp_path / "out", *arguments)
    assert status and cause in errors and list(tmp_path.iterdir()) == [job.parent]
