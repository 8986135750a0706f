"""Copies of the installed engine, each changed as a new release might change it."""

import re
import shutil

from trifunac_gsim.runtime.installation import engine_folder

CONTEXTS, GMF = "hazardlib/contexts.py", "hazardlib/calc/gmf.py"
OQPARAM, EXPORT = "commonlib/oqvalidation.py", "calculators/export/hazard.py"
EVERYWHERE = "**/*.py"
END = r"\Z"


def renamed(old, new):
    return [(EVERYWHERE, rf"\b{old}\b", new)]


def bypassed(file, cls, method):
    """The name stays, and the engine calls the same code by another."""
    return [
        (EVERYWHERE, rf"\.{method}\(", f".{method}_2("),
        (file, END, f"\n{cls}.{method}_2 = {cls}.{method}\n"),
    ]


# Each is a list of (files, pattern, replacement).
EDITS = {
    "genctxs renamed": renamed("genctxs", "generate_contexts"),
    "genctxs bypassed": bypassed(CONTEXTS, "ContextMaker", "genctxs"),
    "genctxs gains an argument": [
        (CONTEXTS, r"(def genctxs\(.*src_id)\)", r"\1, step)"),
        (EVERYWHERE, r"(\.genctxs\([^()]*)\)", r"\1, step=1)"),
    ],
    "_compute bypassed": bypassed(GMF, "GmfComputer", "_compute"),
    "make_uhs imported by name": [
        (EXPORT, r"calc\.make_uhs\(", "make_uhs("),
        (EXPORT, END, "\nfrom openquake.commonlib.calc import make_uhs\n"),
    ],
    "a new option in g": [
        (
            OQPARAM,
            r"(?m)^    max_sites_disagg = ",
            r"    largest_median = valid.Param(float, None)\n\g<0>",
        ),
        (
            CONTEXTS,
            r"(?m)^        if self.conv: ",
            r"""        if getattr(self.oq, 'largest_median', None):
            out[0] = out[0].clip(None, numpy.log(self.oq.largest_median))\n\g<0>""",
        ),
    ],
    "conversion renamed": [(CONTEXTS, r"horiz_comp_to_geom_mean\(", "apply_horiz_comp_conv(")],
    "correlation renamed": [
        (EVERYWHERE, "ground_motion_correlation_", "within_event_correlation_"),
    ],
    "OK_COMPONENTS moved": renamed("OK_COMPONENTS", "CONVERTIBLE_COMPONENTS"),
    "set_poes called by a helper": [
        (CONTEXTS, r"set_poes\(gsim, ms,", "_fill(gsim, ms,"),
        (CONTEXTS, END, "\ndef _fill(*args):\n    set_poes(*args)\n"),
    ],
    "set_poes bypassed": [
        (CONTEXTS, r"set_poes\(gsim, ms,", "_fill(gsim, ms,"),
        (CONTEXTS, END, "\n_fill = set_poes\n"),
    ],
    "variants of a source go round gen_poes": [
        (
            "hazardlib/lt.py",
            r"(?m)^( +)src = copy.deepcopy\(source\)",
            r"\g<0>\n\1src.varies = True",
        ),
        (
            CONTEXTS,
            r"# sources with the same ID\n +cm = self.cmaker",
            r"\g<0>\n        cm.varies = any(hasattr(src, 'varies') for src in self.sources)",
        ),
        (CONTEXTS, r"self\.gen_poes\(", "(self.variant_poes if self.varies else self.gen_poes)("),
        (CONTEXTS, END, "\nContextMaker.varies = False\n"),
        (CONTEXTS, END, "ContextMaker.variant_poes = ContextMaker.gen_poes\n"),
    ],
    "and round set_poes too": [
        (CONTEXTS, r"set_poes\(gsim, ms,", "(_fill if self.varies else set_poes)(gsim, ms,"),
        (CONTEXTS, END, "\n_fill = set_poes\n"),
    ],
    "mean_stds reused": [
        (GMF, r"self\._compute\(", "self._second_batch("),
        (
            GMF,
            END,
            "\nGmfComputer._second_batch = lambda self, *args: "
            "[self._compute(*args) for batch in range(2)][1]\n",
        ),
    ],
    "oq needs an older pandas": [("commands/run.py", END, "\nfrom pandas.errors import Gone\n")],
    "shakemap_uri renamed": renamed("shakemap_uri", "shakemap_address"),
    "rates halved": [
        (CONTEXTS, r"(?m)^( +)ctx.mag = numpy.round.*", r"\g<0>\n\1ctx.occurrence_rate /= 2"),
    ],
}


def edited_engine(folder, names):
    """Returns the folder, for PYTHONPATH. Files keep their times, so compiled code is reused."""
    unused = shutil.ignore_patterns("tests", "qa_tests_data")
    engine = shutil.copytree(engine_folder(), folder / "openquake", ignore=unused)
    for name in names:
        for edit in EDITS[name]:
            _substitute(engine, *edit)
    return folder


def set_version(folder, version):
    line = f"__version__ = '{version}'"
    _substitute(folder / "openquake", "baselib/__init__.py", r"(?m)^__version__ = .*", line)


def _substitute(engine, files, pattern, replacement):
    total = 0
    for path in engine.glob(files):
        text, count = re.subn(pattern, replacement, path.read_text(encoding="utf-8"))
        if count:
            path.write_text(text, encoding="utf-8")
        total += count
    assert total, f"this engine has no {pattern} in {files}"
