"""The manual's tables say what support.py says."""

import re

import pytest
from reference import ROOT

from trifunac_gsim.openquake import support

_PAGE = (ROOT / "docs/support.md").read_text(encoding="utf-8")
SECTIONS = dict(section.split("\n", 1) for section in _PAGE.split("\n## ")[1:])


@pytest.mark.parametrize(
    "heading", ["Calculators", "Post-processors", "Options", "Wrappers", "Modifiers"]
)
def test_table(heading):
    header, _, *rows = re.findall(r"^\|(.*)\|$", SECTIONS[heading], re.M)
    shown = {}
    for row in rows:
        names, *cells = (cell.strip() for cell in row.split("|"))
        shown |= dict.fromkeys(re.findall("`(.*?)`", names), cells)
    listed = {}
    for name, entry in getattr(support, heading.replace("-", "").upper()).items():
        last = entry.imt_weights if "Weights" in header else entry.need
        listed[name] = [entry.velocity.value, entry.rayleigh.value, last.value if last else ""]
    assert shown == listed


def test_sources():
    assert re.findall("`(.*?)`", SECTIONS["Sources"]) == list(support.SOURCES)
