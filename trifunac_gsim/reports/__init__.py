"""Reports as single HTML pages, which need no other file and no network."""

import base64
import io
import platform
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import jinja2

from .._version import __version__
from ..files.output import check_destination, write_text
from ..model.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def check_report_destination(path: str | Path) -> None:
    """Refuse it before any long work. The ending also keeps a slip from overwriting an input."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"a report is a web page, and {path} is not: end its name in .html")
    check_destination(path)


def as_image(figure: "Figure") -> str:
    """The source of an <img> that holds the whole figure."""
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode("ascii")


def write_report(path: str | Path, template: str, **contents: object) -> None:
    """Every value is escaped, so users' text stays text."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = templates.get_template(template).render(
        date=datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %z"),
        platform=platform.platform(),
        version=__version__,
        **contents,
    )
    write_text(path, page)
