"""The list of known-answer cases, and what makes one fail."""

import math
import shutil
import subprocess
import sys

import pytest
from forks import in_fork
from reference import ROOT

from trifunac_gsim.openquake.patches.registry import PATCHES
from trifunac_gsim.runtime import known_answers
from trifunac_gsim.runtime.known_answers import Outcome, read_cases
from trifunac_gsim.runtime.traits import Trait
from trifunac_gsim.verification import case_worker
from trifunac_gsim.verification.verdicts import summary_of, verdict_of_case

CASES = read_cases()


def test_shipped_cases_are_what_the_script_writes(tmp_path):
    script = ROOT / "verification_tables/write_cases.py"
    subprocess.run([sys.executable, "-B", script, tmp_path], check=True)
    for shipped, written in zip(CASES, read_cases(tmp_path / "cases.toml"), strict=True):
        assert shipped._replace(answers=None) == written._replace(answers=None)
        assert Outcome(shipped, [each.expected for each in written.answers]).worst.percent < 1e-3


def traits_found(folder):
    from openquake.commonlib import readinput

    from trifunac_gsim.openquake.jobs import job_traits, logic_trees

    found = []
    for case in CASES:
        oq = readinput.get_oqparam(str(case_worker.write_job(case.job, folder / "job.ini")))
        gsims = logic_trees.own_and_parent_gsims(oq)
        found.append(
            job_traits.traits_of(gsims, oq.imtls, oq) | job_traits.source_traits(gsims, oq)
        )
    return found


def test_each_case_relies_on_itself_and_on_nothing_that_it_does_not_name(tmp_path):
    folder = shutil.copytree(known_answers.cases_folder(), tmp_path / "cases")
    found, _ = in_fork(traits_found, folder)
    # The fields of a scenario stand for those of sampled events too.
    unseen = Trait.UHS_COMMAND | Trait.PARENT | Trait.WRITTEN_RUPTURE
    assert [each & ~unseen for each in found] == [case.traits & ~unseen for case in CASES]


def test_every_patch_that_computes_has_a_case():
    for patch in PATCHES:
        for combination in patch.needed_by if patch.stops_on_error else ():
            assert any(combination in case.traits for case in CASES), patch.feature


def test_no_module_of_patches_is_forgotten():
    """One that nothing imports would never be applied, and nothing would say so."""
    for folder in ("patches", "rayleigh"):
        package = ROOT / "trifunac_gsim" / "openquake" / folder
        declaring = [x.stem for x in package.glob("*.py") if "\n@engine_patch" in x.read_text()]
        assert declaring
        assert all(f"trifunac_gsim.openquake.{folder}.{x}" in sys.modules for x in declaring)


def test_a_lognormal_job_in_g_needs_no_patch():
    plain = Trait.CURVES | Trait.DISAGGREGATION | Trait.FIELDS | Trait.EVENTS | Trait.RISK
    plain |= Trait.SPECTRA | Trait.IPE | Trait.UHS_COMMAND
    assert not [each for patch in PATCHES for each in patch.needed_by if each in plain]


@pytest.mark.parametrize(
    ("factor", "passes"), [(1.004, True), (1.006, False), (0.994, False), (math.nan, False)]
)
def test_one_value_out_of_tolerance_fails_its_case(factor, passes):
    computed = [list(each.expected) for each in CASES[0].answers]
    computed[1][2] *= factor
    verdict = verdict_of_case(Outcome(CASES[0], computed))
    assert (verdict.passed, verdict.row, verdict.imt) == (passes, 10, "SA(0.2)")
    assert summary_of([verdict]).startswith("PASSED" if passes else "FAILED: 1 of 1 hazard case")


def test_peers_fault_case(monkeypatch, tmp_path):
    """The area takes minutes, and is left to `trifunac verify --full`."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    sadigh, ours = known_answers.run_cases(read_cases("peer.toml")[:2], lambda _: None)
    assert sadigh.worst.percent < 5 and ours.worst.percent < 1
    assert sadigh.case.answers[0].expected[-1] == pytest.approx(1.37925e-3)
