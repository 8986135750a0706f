"""Options that several commands share."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

import click

from ..files.output import check_plot_destination, check_report_destination
from ..model.inputs import DISTRIBUTIONS
from .printing import say

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]

_DECIMAL_COMMA = re.compile(r"(?<![\d.])0,0\d+(?![\d.])")  # as in 0,05
# As in 2,475, 12,500 and 100,000, but not in the lists 72,475 and 100,475.
_THOUSANDS = re.compile(r"(?<![\d.])(?:1?\d,\d{3}|\d{2,3},0\d\d)(?!\d)")
_THOUSANDS_BY_POINT = re.compile(r"(?<![\d.])(?:(?!0)1?\d\.\d{3}|\d{2,3}\.[05]00)(?!\d)")


class CommaList(click.ParamType):
    """Values with commas between them. `item` reads each one."""

    def __init__(self, item: Callable[[str], object] = float, name: str = "numbers") -> None:
        self.item, self.name = item, name

    def convert(
        self, value: object, param: click.Parameter | None, ctx: click.Context | None
    ) -> object:
        if not isinstance(value, str):
            return value
        if found := _DECIMAL_COMMA.search(value):
            say(f"warning: {found[0]} is read as two values; write a decimal with a point")
        try:
            return [self.item(part.strip()) for part in value.split(",")]
        except ValueError:
            self.fail(f"{value!r} is not a list of numbers, such as 0.1,0.5,1", param, ctx)


def percent(text: str | float) -> float:
    """5 or 5%."""
    return float(str(text).removesuffix("%"))


def _share(text: str) -> float:
    """0.1 or 10%. Decimal keeps 84.1% from becoming 0.8409999."""
    return float(Decimal(str(float(text[:-1]))) / 100) if text.endswith("%") else float(text)


class Years(CommaList):
    """A comma parts the values, but we also print one in 2,475, and many write 2.475."""

    def convert(
        self, value: object, param: click.Parameter | None, ctx: click.Context | None
    ) -> object:
        if isinstance(value, str) and (found := _THOUSANDS.search(value)):
            first, second = found[0].split(",")
            say(
                f"warning: {found[0]} is read as two return periods, {first} and {int(second)} "
                f"years; if you meant one, write {first}{second}"
            )
        if isinstance(value, str) and (found := _THOUSANDS_BY_POINT.search(value)):
            thousands = found[0].replace(".", "")
            say(f"warning: {found[0]} is read as {float(found[0]):g} years, and not as {thousands}")
        return super().convert(value, param, ctx)


NUMBERS, NAMES, WORDS = CommaList(), CommaList(str, "list"), CommaList(str.lower, "list")
SHARES = CommaList(_share)  # 0.1 or 10%
PERCENTS = CommaList(percent)
YEARS = Years()


def given(options: dict[str, Any]) -> dict[str, Any]:
    """Leave the defaults to the library."""
    return {name: value for name, value in options.items() if value is not None}


def together(*decorators: Decorator) -> Decorator:
    """One decorator that adds all these options, in this order."""

    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def kind(kinds: Sequence[str], text: str, default: str | None = "PSV") -> Decorator:
    """The option --kind, with these choices and this help."""
    choices = click.Choice(list(kinds))
    metavar = f"[{'|'.join(kinds)}]"
    return click.option(
        "--kind",
        type=choices,
        default=default,
        metavar=metavar,
        show_default=bool(default),
        help=text,
    )


def distribution(text: str) -> Decorator:
    choices = click.Choice([*DISTRIBUTIONS, "both"])
    return click.option("--distribution", type=choices, help=text)


def _file_option(name: str, metavar: str, check: Callable[[str], None], text: str) -> Decorator:
    """It names a file to write, which is checked before any work."""

    def checked(_context: click.Context, _option: click.Parameter, path: str | None) -> str | None:
        if path is not None:
            check(path)
        return path

    return click.option(name, metavar=metavar, callback=checked, help=text)


def plot(name: str = "--plot", text: str = "Draw it") -> Decorator:
    return _file_option(name, "FILE", check_plot_destination, f"{text}, as .png, .svg or .pdf.")


def report(text: str) -> Decorator:
    return _file_option("--report", "FILE.html", check_report_destination, text)


output_format = click.option(
    "--format",
    "output_format",
    type=click.Choice(["table", "csv", "json"]),
    default="table",
    help="csv and json print the data alone.",
)
wide = click.option("--wide", is_flag=True, help="A row for each period, a column for each curve.")
periods = click.option("--periods", type=NUMBERS, help="In s.")
tripartite = click.option("--tripartite", is_flag=True, help="Plot PSV on tripartite paper.")
vs30_limits = click.option(
    "--vs30-limits", type=NUMBERS, help="The least Vs30 of classes 1 and 2.  [default: 360,760]"
)
units = click.option(
    "--units", help="g, m/s2, cm/s2, mm/s2, in/s2 or ft/s2, for files that do not say."
)
record_file = together(
    units,
    click.option("--dt", type=float, help="Time step in s, if the file has none."),
    click.option("--channel", help="Of a file with several: its name, or its number from 1."),
)
site_class = click.option(
    "--site-class", type=WORDS, help="0 alluvium, 1 intermediate, 2 basement rock."
)
vs30 = together(
    click.option("--vs30", type=NUMBERS, help="In m/s, as a proxy for --site-class."), vs30_limits
)
coeffs_file = click.option("--coeffs-file", metavar="FILE", help="Your own table of coefficients.")
length_unit = click.option("--length-unit", type=click.Choice(["cm", "in"]), help="[default: cm]")
scenario = together(
    kind(
        ("PSV", "PSA", "SD", "SA", "SV", "PGA", "PGV"),
        "SA, SV, PGA and PGV are derived, unless --coeffs-file gives a table.",
    ),
    click.option("--mag", type=NUMBERS, help="Magnitude (mostly M_L in the data); needs --repi."),
    click.option("--repi", type=NUMBERS, help="Epicentral distance in km."),
    click.option("--mmi", type=WORDS, help="Intensity, as 8 or VIII, instead of --mag and --repi."),
    site_class,
    vs30,
    click.option("--component", type=WORDS, help="horizontal (the default) or vertical."),
    click.option("--damping", type=PERCENTS, help="Percent: 0, or 2 to 20.  [default: 5]"),
    periods,
    coeffs_file,
    length_unit,
)
record_set = together(
    click.argument("listing", metavar="CSV"),
    click.option(
        "--records",
        metavar="PATH",
        help="Folder or tar archive of the accelerograms.  [default: beside the CSV]",
    ),
    units,
    vs30_limits,
    click.option(
        "--skip-bad", is_flag=True, help="Name bad rows and files, and go on without them."
    ),
)
flatfile = together(
    click.option("--magnitude-column", metavar="NAME", help="Take the magnitude from this one."),
    click.option("--intensity-column", metavar="NAME", help="Take the intensity from this one."),
    click.option(
        "--where",
        multiple=True,
        metavar="TEST",
        help="Keep only rows such as 'TectClass=Crustal|Slab' or 'Mw>=6'. It may be repeated.",
    ),
    click.option("--site-class", type=int, help="0, 1 or 2, for rows that do not say."),
    click.option(
        "--component",
        type=str.lower,
        metavar="TEXT",
        help="horizontal or vertical, for a file that does not say.",
    ),
)
