"""On these changed engines a job is right or stops, and `trifunac verify` sees what is wrong."""

import json

import pytest
from engine_edits import edited_engine, set_version
from jobs import gsim, run, write_job
from reference import ROOT

from trifunac_gsim.runtime.installation import engine_version

pytestmark = [pytest.mark.edited_engine, pytest.mark.real_launch]

NEW_VERSION = "3.99.0"


class Engine:
    """Edits that touch different features share a copy, since each copy takes a minute to try."""

    def __init__(self, folder, *edits, version=NEW_VERSION):
        self.home, self.copy = folder, edited_engine(folder / "engine", edits)
        set_version(self.copy, version)

    def run(self, *command):
        private = {"PYTHONPATH": str(self.copy), "XDG_CACHE_HOME": str(self.home / "cache")}
        return run(self.home, *command, check=False, PATH="", **private)

    def jobs_not_right(self, *kinds):
        done = self.run("python", ROOT / "tests/kinds_of_job.py", *kinds)
        assert not done.returncode, done.stderr
        fates = json.loads(done.stdout.splitlines()[-1])
        return {kind: fate for kind, fate in fates.items() if fate != "right"}

    def problems(self):
        findings = json.loads(self.run("trifunac", "doctor", "--format", "json").stdout)
        return {each["subject"]: each["detail"] for each in findings if not each["ok"]}


def assert_refused_for(fates, **features):
    assert fates.keys() == features.keys(), fates
    for kind, feature in features.items():
        assert fates[kind].startswith("refused") and feature in fates[kind], fates[kind]


def test_new_version_number_alone_stops_no_job_and_cases_run_once(tmp_path):
    engine = Engine(tmp_path)
    job = write_job(tmp_path / "job", [gsim("SA")], {"PGA": [0.1]})
    first, second = (engine.run("oq", "run", job).stderr for _ in range(2))
    assert "trying this engine" in first and "trying this engine" not in second
    assert first.count("have passed") == second.count("have passed") == 1
    assert [each.name for each in tmp_path.glob("cache/trifunac-gsim/*/*")] == ["lognormal_curves"]
    assert len(list(tmp_path.glob("oqdata/calc_*[0-9].hdf5"))) == 2  # the cases left none
    assert not engine.problems() and not engine.jobs_not_right()


def test_what_is_known_of_the_next_release_stops_no_job(tmp_path):
    engine = Engine(
        tmp_path,
        "genctxs gains an argument",
        "conversion renamed",
        "correlation renamed",
        "OK_COMPONENTS moved",
        "set_poes called by a helper",
        "variants of a source go round gen_poes",
        "mean_stds reused",
    )
    assert not engine.problems() and not engine.jobs_not_right()


def test_bypassed_patches_are_refused_or_fail_verify(tmp_path):
    edits = "genctxs bypassed", "_compute bypassed", "make_uhs imported by name"
    engine = Engine(tmp_path, *edits, "set_poes bypassed", "a new option in g")
    problems = engine.problems()
    assert {"repi on multi-fault sources", "Rayleigh fields"} <= problems.keys()
    assert all("refused: use engine 3.23.5" in advice for advice in problems.values())
    assert_refused_for(
        engine.jobs_not_right(),
        velocity_with_new_option="option largest_median",
        multi_fault="repi on multi-fault sources",
        rayleigh_fields="Rayleigh fields",
        correlated_fields="Rayleigh fields",
        uhs_export="UHS export",
    )

    set_version(engine.copy, engine_version())
    wrong = "multi_fault", "rayleigh_fields", "uhs_export"
    fates = engine.jobs_not_right(*wrong, "velocity_with_new_option")
    assert fates.pop("velocity_with_new_option").startswith("refused")
    assert fates == dict.fromkeys(wrong, "wrong")
    done = engine.run("trifunac", "verify", "--format", "json", "--report", "report.html")
    failed = {row["table"] for row in json.loads(done.stdout) if not row["passed"]}
    assert {name.removeprefix("case ") for name in failed} == {
        *("multi_fault_repi", "multi_fault_rhypo", "uhs_export"),
        *("rayleigh_fields", "rayleigh_limits", "rayleigh_events", "rayleigh_correlation"),
    }
    assert done.returncode == 1 and done.stderr.splitlines()[-1].startswith("FAILED: 0 of ")
    assert "tables and 7 of " in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_rayleigh_curves_stop_if_the_variants_of_a_source_go_round_our_patches(tmp_path):
    engine = Engine(tmp_path, "variants of a source go round gen_poes", "and round set_poes too")
    kinds = "plain", "rayleigh_with_uncertain_source"
    assert_refused_for(engine.jobs_not_right(*kinds), rayleigh_with_uncertain_source="b-value")
    set_version(engine.copy, engine_version())  # where no case runs
    assert engine.jobs_not_right("rayleigh", *kinds) == {"rayleigh_with_uncertain_source": "wrong"}


def test_engine_whose_oq_cannot_start_passes_neither_doctor_nor_verify(tmp_path):
    engine = Engine(tmp_path, "oq needs an older pandas", version=engine_version())
    [(subject, detail)] = engine.problems().items()
    assert subject == "oq command" and "cannot import name 'Gone'" in detail
    done = engine.run("trifunac", "verify", "--format", "json")
    assert [x["table"] for x in json.loads(done.stdout) if not x["passed"]] == ["case oq_run"]
    assert done.returncode == 1 and "pandas<3" in done.stderr


def test_moved_names_cost_only_their_features(tmp_path):
    engine = Engine(tmp_path, "genctxs renamed", "shakemap_uri renamed")
    fates = engine.jobs_not_right("plain", "multi_fault")
    assert_refused_for(fates, multi_fault="repi and rhypo on multi-fault sources")


def test_failed_patch_stops_its_job_under_a_tested_number_too(tmp_path):
    engine = Engine(tmp_path, "genctxs renamed", version=engine_version())
    fates = engine.jobs_not_right("plain", "rayleigh", "multi_fault")
    assert_refused_for(fates, multi_fault="repi and rhypo on multi-fault sources")
    assert list(engine.problems()) == ["repi and rhypo on multi-fault sources"]


def test_development_build_with_half_the_rates_runs_no_curves(tmp_path):
    engine = Engine(tmp_path, "rates halved", version=engine_version())
    (engine.copy / ".git").mkdir()
    assert_refused_for(engine.jobs_not_right("plain"), plain=f"{engine_version()}-git")
