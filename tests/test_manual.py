"""The commands and snippets that the manual shows."""

import re
import shlex
import shutil

import pytest
from reference import ROOT

from trifunac_gsim import spectrum

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def with_marks(page):
    shown = "".join(blocks(page, "sh") + blocks(page, "python"))
    needs_engine = blocks(page, "toml") or re.search(
        r"trifunac (uhs|verify|doctor)|openquake", shown
    )
    return pytest.param(page, id=page.name, marks=[pytest.mark.engine] if needs_engine else [])


@pytest.mark.filterwarnings("ignore::trifunac_gsim.DataRangeWarning")
@pytest.mark.parametrize("page", [with_marks(page) for page in PAGES])
def test_page(page, cli, el_centro, record_list, monkeypatch):
    for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target
    monkeypatch.chdir(record_list.parent)
    monkeypatch.setenv("PATH", "")  # another oq on it is no fault of this environment
    shutil.copy(el_centro, "elcentro.AT2")
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *arguments = shlex.split(line, comments=True)
        if program == "trifunac":
            status, output, errors = cli(*arguments)
            assert status == 0 and output, (line, output, errors)
    for code in blocks(page, "python"):
        exec(code, {})
    for text in blocks(page, "toml"):
        from openquake.hazardlib import valid

        assert {"mag"} == valid.gsim(text, "refit").REQUIRES_RUPTURE_PARAMETERS
    for text in blocks(page, "csv"):
        (record_list.parent / "shown.csv").write_text(text)
        scenario = {"mag": 6, "repi": 30, "site_class": 1, "periods": 0.7}
        shown = spectrum(**scenario, coeffs_file="shown.csv")
        assert shown.mean_ln == pytest.approx(spectrum(**scenario).mean_ln)
