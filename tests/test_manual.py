"""The commands and snippets that the manual shows, and the numbers that it prints."""

import doctest
import fcntl
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import expect
import forks
import numpy as np
import pandas as pd
import pytest
from reference import ROOT, distribution, moments, script
from scipy.stats import truncnorm

import trifunac_gsim as tg

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
# These make an environment. The Makefile and the tests of installation do the same.
NOT_RUN = ("make", "micromamba", "pip", "python3", "source")
VERIFY = "trifunac verify --report verification.html"


def text_of(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def blocks(page):
    """The name under which the reader saves each block, if any, with its language and text."""
    pattern = r"(?:Save this as `(\S+)`:\n\n)?^```(\w*)\n(.*?)^```"
    return re.findall(pattern, text_of(page), re.M | re.S)


def save_files_of(page, folder):
    for name, _, text in blocks(page):
        if name:
            (folder / name).write_text(text, encoding="utf-8")


def with_marks(page):
    engine = r"```(toml|xml)|^(\$ )?(trifunac (uhs|export|verify|doctor)|oq )"
    marks = [pytest.mark.engine] if re.search(engine, text_of(page), re.M) else []
    if page.name == "questions.md":  # its site is 15 km from the epicentre
        marks.append(expect.OUTSIDE_DATA)
    if page.name == "README.md":
        marks.append(pytest.mark.real_launch)
    return pytest.param(page, id=page.name, marks=marks)


@pytest.fixture(scope="session")
def verify_once(tmp_path_factory):
    """Three pages have this slow command. They share one real launch."""
    folder = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        folder = folder.parent

    def status_and_output():
        with open(folder / "verify.json", "a+", encoding="utf-8") as file:
            fcntl.flock(file, fcntl.LOCK_EX)  # another worker may be at it
            if not os.path.getsize(file.name):
                json.dump(launched(VERIFY, folder), file)
            file.seek(0)
            return json.load(file)

    return status_and_output


def launched(line, folder):
    """The exit status, output and errors of a command, in a new process."""
    program, *arguments = shlex.split(line, comments=True)
    command = [Path(sys.executable).with_name(program), *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    return done.returncode, done.stdout, done.stderr


@pytest.fixture
def output_of(cli, verify_once, tmp_path):
    def output_of(line):
        program, *arguments = shlex.split(line, comments=True)
        if program in NOT_RUN:
            return ""
        if line == VERIFY:
            status, output, errors = verify_once()
        elif forks.launches_are_real:
            status, output, errors = launched(line, tmp_path)
        elif program == "oq":
            return forks.oq(*arguments)
        else:
            status, output, errors = cli(*arguments)
        if program == "oq":
            assert status == 0, errors
            return output + errors
        assert program == "trifunac" and status == 0 and output, (line, output, errors)
        return "".join(re.findall(r"^warning: .*\n", errors, re.M)) + output

    return output_of


@pytest.mark.parametrize("page", [with_marks(page) for page in PAGES])
def test_page(page, output_of, el_centro, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", "")  # another oq on it is no fault of this environment
    shutil.copy(el_centro, "elcentro.AT2")
    save_files_of(page, tmp_path)
    names = {}  # later Python on a page may use what earlier Python made
    for saved_as, language, text in blocks(page):
        if saved_as:
            continue
        if language == "sh":
            for line in text.splitlines():
                output_of(line)
        elif language == "console":
            line, shown = text.removeprefix("$ ").split("\n", 1)
            output = output_of(line)
            assert doctest.OutputChecker().check_output(shown, output, LOOSELY), output
        elif language == "diff":
            old, new = (line[1:] for line in text.splitlines())
            Path("job.ini").write_text(Path("job.ini").read_text().replace(old, new))
        elif language == "pycon":
            examples = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0)
            runner = doctest.DocTestRunner(optionflags=LOOSELY)
            assert not runner.run(examples, clear_globs=False).failed
            names = examples.globs
        elif language == "toml" or "<uncertaintyModel>" in text:
            from openquake.hazardlib import valid

            for model in re.findall(r"<uncertaintyModel>(.*?)<", text) or [text]:
                assert "mag" in valid.gsim(model, "study").REQUIRES_RUPTURE_PARAMETERS
        elif language == "csv":
            (tmp_path / "shown.csv").write_text(text)
            shown = tg.spectrum(mag=6, repi=30, site_class=1, periods=0.7, coeffs_file="shown.csv")
            assert shown.mean_ln == pytest.approx(
                moments("PSV", 0.7, 1, rup_mag=6, dist_repi=30)[0]
            )
        else:  # test_harness.py runs the first, and the test of the slip rate runs the second
            assert language == "py" or re.match("<truncGutenbergRichterMFD|<hypoList", text)


@pytest.mark.engine
def test_each_user_of_the_readme_has_a_command_that_runs(output_of, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    output_of("trifunac example study")
    rows = re.findall(r"^\| \[.*", text_of(ROOT / "README.md"), re.M)
    outputs = [output_of(line) for line in re.findall(r"`(trifunac [^`]+)`", "".join(rows))]
    wanted = ["rayleigh", "exceeded most often", "mean intensity", "Wrote baseline", "PASSED"]
    assert all(words in output for words, output in zip(wanted, outputs, strict=True))
    assert "(published)" in outputs[0]


@pytest.mark.engine
def test_both_recurrences_release_the_moment_of_the_slip_rate(tmp_path):
    from openquake.hazardlib import nrml, sourceconverter

    save_files_of("own-fault.md", tmp_path)
    one_magnitude = (tmp_path / "fault.xml").read_text()
    law = blocks("own-fault.md")[-1][2]
    many_magnitudes = re.sub(r"(?s)<arbitraryMFD>.*</arbitraryMFD>", law, one_magnitude)
    assert many_magnitudes != one_magnitude
    converter = sourceconverter.SourceConverter(50, 1, width_of_mfd_bin=0.1)
    for text in (one_magnitude, many_magnitudes):
        (tmp_path / "fault.xml").write_text(text)
        [[fault]] = nrml.to_python(str(tmp_path / "fault.xml"), converter)
        mags, rates = np.transpose(fault.get_annual_occurrence_rates())
        moment_rate = rates @ 10 ** (1.5 * mags + 9.05)
        slip_m_per_year = moment_rate / (3e10 * fault.get_fault_surface_area() * 1e6)
        assert slip_m_per_year == pytest.approx(0.002, rel=0.02)


@pytest.mark.engine
@pytest.mark.parametrize(
    ("name", "right", "wrong", "message"),
    [
        ("gsim_tree.xml", ">0.5<", ">0.55<", "in branchset models"),
        ("gsim_tree.xml", "Shallow", "shallow", "is missing the TRT"),
        ("gsim_tree.xml", '= "rjb"', "= rjb", "invalid literal for int()"),
    ],
)
def test_usual_mistakes_give_the_messages_of_the_page(cli, tmp_path, name, right, wrong, message):
    save_files_of("own-fault.md", tmp_path)
    (tmp_path / name).write_text((tmp_path / name).read_text().replace(right, wrong))
    status, _, errors = cli("uhs", tmp_path / "job.ini")
    assert status == 1 and message in errors and f"| `{message}`" in text_of("own-fault.md")


def test_spectrum_of_the_own_fault_is_the_closed_form():
    """The ruptures are all at nearly the same Rjb, so one lognormal stands for them all."""
    shown = re.search(r"\(rjb\).*\n.*\n +1 +\S+ +\S+ +(\S+)", text_of("own-fault.md"))[1]
    rjb_km = 0.27 * 111.2 - 13 / np.tan(np.radians(60))
    mean, sigma = moments("PSV", 1, 0, rup_mag=6.6, dist_repi=rjb_km)
    epsilon = truncnorm(-3, 3).isf(1 / 2475 / 0.00303)
    assert float(shown) == pytest.approx(np.exp(mean + epsilon * sigma), rel=0.03)


def test_the_two_84s_are_equations_1_and_3():
    shown = re.findall(r"0\.84`, ([\d.]+) in/s", text_of("questions.md"))
    quantile, at_confidence = (2.54 * float(each) for each in shown)
    mean, sigma, sf = distribution("PSV", 0.55, 2, rup_mag=6.5, dist_repi=15)
    assert 1 - sf((np.log(quantile) - mean) / sigma) == pytest.approx(0.84, abs=0.001)
    assert 1 - sf((np.log(at_confidence) - mean) / sigma) == pytest.approx(0.92, abs=0.005)


def test_worked_example_is_what_the_package_and_the_independent_script_give():
    shown = re.search(r"^[\d.]+ [\d.]+ [\d.]+$", text_of("mathematics.md"), re.M)[0]
    ours = tg.spectrum(mag=6.5, repi=30, site_class=1, periods=0.9244)
    mean, sigma, sf = distribution("PSV", 0.9244, 1, rup_mag=6.5, dist_repi=30)
    results = np.ravel([ours.mean_ln, ours.sigma_ln, ours.exceedance(100)])
    for each in (results, (mean, sigma, sf((np.log(100) - mean) / sigma))):
        assert "{:.3f} {:.3f} {:.4f}".format(*each) == shown


def test_table_of_sigma():
    def row(name):
        line = re.search(rf"^\| {name}[^|]*\|(.*)\|$", text_of("mathematics.md"), re.M)[1]
        return [float(cell) for cell in line.split("|")]

    for name, source in (("magnitude", {"mag": 6, "repi": 30}), ("intensity", {"mmi": 7})):
        sigmas = tg.spectrum(**source, site_class=0, periods=row("Period")).sigma_ln
        assert sigmas.round(2).tolist() == row(f"By {name}")


@expect.SUSPECT_DATA
def test_effect_of_the_errata():
    printed = script.DATA / "table_4_intensity.csv"
    cells = {"mmi": 7, "site_class": 0, "damping": [2, 10], "periods": script.NODES[4:6]}
    used, other = tg.spectrum(**cells), tg.spectrum(**cells, coeffs_file=printed)
    ratios = np.exp(used.mean_ln - other.mean_ln), used.sigma_ln / other.sigma_ln
    (alpha, a), (alpha_sigma, a_sigma) = (np.round(100 * (np.diag(each) - 1)) for each in ratios)
    assert f"{alpha:.0f}% and {alpha_sigma:.0f}% higher" in text_of("mathematics.md")
    assert a == a_sigma and f"Both {-a:.0f}% lower" in text_of("mathematics.md")


def test_derived_constants():
    rows = pd.read_csv(script.DATA / "ratios.csv", comment="#").set_index("kind")["constant"]
    page = " ".join(text_of("derived.md").split())
    assert f"PGV is {10 ** rows['PGV'].iloc[0]:.3f} times" in page
    assert "{:.2f} at 0.02 s, and {:.2f} at 0.03 s".format(*rows["rise"]) in page


def test_api_page_lists_every_public_name():
    listed = set(re.findall(r"`(\w+)`", text_of("api.md")))
    described = set(re.findall(r"auto\w+:: (\w+)", text_of("api-reference.rst")))
    assert set(tg.__all__) - (listed & described) == {"__version__"}


def test_version_stands_once_in_the_source_and_in_the_citation():
    sources = [*(ROOT / "trifunac_gsim").rglob("*.py"), ROOT / "pyproject.toml"]
    holders = [path.name for path in sources if tg.__version__ in path.read_text(encoding="utf-8")]
    assert holders == ["_version.py"]
    assert f"\nversion: {tg.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
