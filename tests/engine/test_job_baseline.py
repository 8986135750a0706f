"""The baseline of a user's own job, and of a class inside wrappers."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from jobs import YEARS, gsim, point_curve, run, write_job
from pages import Page
from reference import ROOT, TABLE_2, moments

import trifunac_gsim as tg

SCALED = """[ModifiableGMPE]
gmpe.TrifunacAnderson1978PSV = {site_class = 0, coeffs_file = "mine.csv"}
set_scale_median_scalar.scaling_factor = 0.7
add_between_within_stds.with_betw_ratio = 1.4"""
BY_VS30 = gsim("PSV", site_class="vs30", vs30_limits=[360, 760], damping=5)
CRUST = "of Active Shallow Crust"
LEVELS = {"PSV(0.3)": [1, 10], "PSV(1.0)": [1, 10]}


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def failures(folder):
    return [each.describe_failure() for each in tg.verify(folder) if not each.passed]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder, weights = tmp_path_factory.mktemp("original"), {"weight": [0.999, 0.001]}
    job = write_job(folder, [SCALED, BY_VS30], LEVELS, weights, site="vs30\n500\n900")
    shutil.copy(TABLE_2, folder / "mine.csv")
    tg.snapshot(folder / "baseline", job=job)
    return folder


@pytest.fixture
def project(original, tmp_path):
    """The job and its baseline, moved together. The original stays, and must not be read."""
    return shutil.copytree(original, tmp_path / "moved")


def test_unchanged_job_passes_wherever_it_is(project, cli, tmp_path):
    tree = project / "gsims.xml"
    tree.write_bytes(tree.read_bytes().replace(b"\n", b"\r\n"))  # as git may check it out
    status, output, errors = cli("verify", project / "baseline", "--report", tmp_path / "r.html")
    assert status == 0 and f"PASSED 6 checks of {project / 'job.ini'}" in output
    assert "warning:" not in errors
    words = Page(tmp_path / "r.html").words
    assert "shows only whether they have changed" in words and "no job was run" not in words
    assert not list((project / "baseline").rglob("mine.csv"))


def test_baseline_holds_the_hazard_and_the_values_of_the_wrapper(original, tmp_path):
    job = write_job(tmp_path, gsim("PSV", site_class=0), LEVELS, site=None)
    spectra = pd.read_csv(tg.snapshot(tmp_path / "b", job=job).parent / "spectra/mean.csv")
    assert len(spectra) == 6 and set(spectra["period"]) == {0.3, 1}
    for row in spectra.itertuples():
        [poe] = point_curve("PSV", row.period, [row.value], s=0)
        assert -YEARS / np.log1p(-poe) == pytest.approx(row.return_period, rel=0.01)
    table = pd.read_csv(original / "baseline/branches/branch_1_snapshot_MEAN.csv")
    for row in table.to_dict("records"):
        mean, _ = moments("PSV", 1, 0, rup_mag=row["rup_mag"], dist_repi=row["dist_repi"])
        assert row["PSV(1.0)"] == pytest.approx(0.7 * np.exp(mean), rel=1e-5)


# The second branch has too little weight to move the spectra, and no site is near a limit.
@pytest.mark.parametrize(
    ("file", "old", "new", "wanted"),
    [
        ("mine.csv", "10.241", "10.251", [f"branch ActiveSh0 {CRUST}", "PSV(7.5)"]),
        ("gsims.xml", "= 0.7", "= 0.75", ["7.14% apart", "now has “set_scale_median_scalar.scal"]),
        ("gsims.xml", "= 1.4", "= 1.5", ["STD_INTER", "had “add_between_within_stds.with_betw"]),
        ("gsims.xml", "[360, 760]", "[360, 761]", ["ActiveSh1", "now has “vs30_limits = [360, 76"]),
        ("gsims.xml", "[360, 760]", "[359, 760]", ["ActiveSh1", "had “vs30_limits = [360, 760]”"]),
        ("gsims.xml", "damping = 5", "distribution = 'rayleigh'", ["ActiveSh1", "LOGNORMAL"]),
        ("gsims.xml", "damping = 5", "distance = 'rjb'", ["ActiveSh1", "now reads dist_rjb"]),
        ("job.ini", "[1, 10]}", "[1, 20]}", ["job file", "[1, 10]}”, and now has", "[1, 20]}”"]),
        ("job.ini", "individual_rlzs = true", "", ["job file", "had “individual_rlzs = true”"]),
        ("source.xml", "0.01 0.002", "0.01 0.0022", ["site 0 (lon 0, lat 0.3), PSV(", "years"]),
        ("job.ini", "truncation_level = 99", "truncation_level = 2", ["site 0", "15% apart"]),
        ("sites.csv", "0,0.3,", "0,0.31,", ["site 0 (lon 0, lat 0.3)", "no site there now"]),
    ],
)
def test_edit_fails_and_is_named(project, file, old, new, wanted):
    edit(project / file, old, new)
    found = failures(project / "baseline")
    assert all(each in found[0] for each in wanted), found[0]
    assert all(f"The input has changed, in {file}" in each for each in found)


def test_weight_is_checked_though_the_spectra_hardly_move(project):
    edit(project / "gsims.xml", ">0.999<", ">0.998<")
    edit(project / "gsims.xml", ">0.001<", ">0.002<")
    [failure] = failures(project / "baseline")
    assert f"weight of branch ActiveSh1 {CRUST}: expected 0.001 and computed 0.002" in failure


def test_argument_that_is_taken_out_does_not_come_back_from_the_table(tmp_path):
    job = write_job(tmp_path, gsim("SV", site_class=0, damping=2), {"SV(1.0)": [1]}, site=None)
    tg.snapshot(tmp_path / "b", job=job)
    edit(job, "damping = 2", "")
    assert "the job's gsim, branch_1_derived_snapshot_MEAN.csv" in failures(tmp_path / "b")[0]


def test_edit_that_changes_no_result_passes_with_a_warning(project, cli):
    edit(project / "sites.csv", "vs30\n", "vs30\n0,0.1,200\n")  # the others get new numbers
    edit(project / "gsims.xml", '"ActiveSh1"', '"renamed"')
    edit(project / "job.ini", "description = test", "description = x\nexport_dir = out")
    status, output, errors = cli("verify", project / "baseline")
    assert status == 0 and "site 2 (lon 0, lat 0.6)" in output
    assert "passes, but the input has changed, in gsims.xml, job.ini and sites.csv" in errors


def test_what_the_spectra_leave_out_is_said_and_held_by_its_text(tmp_path, cli):
    models, weights = [BY_VS30, "BooreEtAl2014"], {"PSV(1.0)": [1, 0]}
    job = write_job(tmp_path, models, {"PSV(1.0)": [1], "SA(1.0)": [1]}, weights, site=None)
    errors = cli("tables", tmp_path / "b", "--job", job)[2]
    assert "hold PSV(1.0) at 1 site, and not the job's SA(1.0)" in errors
    edit(tmp_path / "gsims.xml", "BooreEtAl2014", "AkkarEtAlRjb2014")
    edit(job, "investigation_time = 50", "investigation_time = 1")
    time, model = failures(tmp_path / "b")
    assert "now has “investigation_time = 1”" in time and "had “[BooreEtAl2014]”" in model
    edit(tmp_path / "gsims.xml", '"ActiveSh1"', '"b"')
    assert f"ActiveSh1 {CRUST}, which is gone: expected 0.5" in failures(tmp_path / "b")[1]


@pytest.mark.real_launch
def test_change_of_our_own_equation_is_put_down_to_the_software(project, tmp_path):
    package = shutil.copytree(ROOT / "trifunac_gsim", tmp_path / "other/trifunac_gsim")
    edit(
        package / "openquake/gsim/fast_mean.py", "= constant + ", f"= {np.log(1.02)} + constant + "
    )
    environment = {"PYTHONPATH": str(package.parent), "XDG_CACHE_HOME": str(tmp_path)}
    done = run(tmp_path, "trifunac", "verify", project / "baseline", check=False, **environment)
    errors = [line for line in done.stderr.splitlines() if line.startswith("error")]
    assert done.returncode == 1 and len(errors) == 4  # two branches and two sites
    assert all("No input file has changed, so only the software has" in each for each in errors)
    assert "2% apart" in errors[0] and "site 1" in errors[-1]


def test_sites_are_spread_or_chosen(tmp_path, cli):
    job = write_job(tmp_path, gsim("SA", site_class=0), {"PGA": [1]}, site=None)
    edit(job, "sites = 0 0.3", f"sites = {', '.join(f'0 {k / 20}' for k in range(1, 20))}")
    for folder, flags, wanted in (("a", [], range(0, 19, 2)), ("b", ["--sites", "3,17"], [3, 17])):
        assert cli("tables", tmp_path / folder, "--job", job, *flags)[0] == 0
        spectra = pd.read_csv(tmp_path / folder / "spectra/mean.csv")
        assert spectra["site_id"].unique().tolist() == list(wanted) and spectra["derived"].all()
        assert not failures(tmp_path / folder)


def test_mistakes_are_named_and_leave_nothing(project, cli, tmp_path):
    job, new = project / "job.ini", tmp_path / "new"
    for flags, message in (
        ([], "give either --job or --gsim"),
        (["--job", job, "--damping", 2], "leave out --damping"),
        (["--job", job, "--sites", 7], "there is no site 7"),
        (["--gsim", "TrifunacAnderson1978PSV", "--sites", 0], "only a --job has --sites"),
        (["--gsim", "BooreEtAl2014"], "not one of our classes"),
    ):
        status, _, errors = cli("tables", new, *flags)
        assert status == 1 and message in errors and not new.exists()
    assert "leave out --gsim" in cli("verify", project / "baseline", "--gsim", "BooreEtAl2014")[2]
    alone = shutil.move(project / "baseline", tmp_path)
    assert "move the baseline together with its job" in cli("verify", alone)[2]


AVERAGE = """[{}]
a.TrifunacAnderson1978PSV = {{site_class = "vs30", vs30_limits = [360, 760], weight = 0.5}}
b.ChiouYoungs2014.weight = 0.5"""


@pytest.mark.parametrize(
    ("text", "old", "new"),
    [
        (SCALED, "0.7", "0.71"),
        (AVERAGE.format("AvgGMPE"), "760", "765"),
        (AVERAGE.format("AvgPoeGMPE").replace("a.T", "branch1.T"), "360", "355"),
        (BY_VS30, "760", "759"),
    ],
)
def test_baseline_of_one_gsim_sees_its_wrappers_and_limits(tmp_path, monkeypatch, text, old, new):
    monkeypatch.chdir(tmp_path)
    shutil.copy(TABLE_2, "mine.csv")
    index = tg.snapshot("baseline", text)
    (tmp_path / "mine.csv").unlink()
    assert not failures("baseline")
    edit(index, old, new)
    assert failures("baseline")


def test_the_manuals_test_passes_and_can_fail(project, tmp_path):
    manual = (ROOT / "docs/verification.md").read_text(encoding="utf-8")
    [code] = re.findall(r"`test_hazard.py`:\n\n```py\n(.*?)```", manual, re.S)
    study, names = project.rename(tmp_path / "study"), {"__file__": tmp_path / "test_hazard.py"}
    exec(code, names)
    names["test_hazard_has_not_changed"]()
    edit(study / "source.xml", "0.05 0.01", "0.05 0.02")
    with pytest.raises(AssertionError, match="site 0.*has changed, in source.xml"):
        names["test_hazard_has_not_changed"]()
