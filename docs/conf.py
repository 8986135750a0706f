"""The manual as a site. `make docs` builds it.

The root of the repository is the source folder, so a link between two pages works both on the site
and in the repository. The site loads nothing from the network.
"""

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers import TextLexer
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

from trifunac_gsim import __version__

project = "trifunac-gsim"
release = __version__
html_title = f"{project} {release}"
html_show_copyright = False

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_click"]
include_patterns = ["index.md", "CONTRIBUTING.md", "docs/*.md", "docs/*.rst", "*/README.md"]
exclude_patterns = [".*", "build"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes = False  # they would turn the two hyphens of an option into a dash

default_role = "literal"  # docstrings name their arguments in single backticks
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types in plainer words
napoleon_custom_sections = [("Attributes", "params_style")]  # one line may name several
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_math_renderer = "mathml"


def write_mathml(translator: HTML5Translator, node: nodes.Element) -> None:
    """Browsers draw MathML themselves. MathJax would have to be fetched from the network."""
    if isinstance(node, nodes.math_block):
        translator.body.append(
            f'<div class="equation">{convert(node.astext(), display="block")}</div>'
        )
    else:
        translator.body.append(convert(node.astext()))
    raise nodes.SkipNode


def show_examples_as_code(app: Sphinx, command: object, lines: list[str]) -> None:
    """The help of a command ends with examples, which are not wrapped."""
    examples = [line.removeprefix("| ") for line in lines if line.startswith("| trifunac ")]
    lines[:] = [line for line in lines if not line.startswith("| trifunac ")]
    if examples:
        lines += ["", ".. code-block:: sh", "", *(f"   {each}" for each in examples), ""]


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
    app.connect("sphinx-click-process-description", show_examples_as_code)
    app.add_lexer("csv", TextLexer)
