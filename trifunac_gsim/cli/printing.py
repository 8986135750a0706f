"""Data goes to standard output, and everything else to standard error."""

import json
import math
import re
import shlex
import sys
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..files.output import as_text, descriptor_of, spreadsheet_text
from ..files.wide_table import Column, with_full_names, with_stacked_names
from ..model.errors import InputError, with_arguments
from ..model.units import Array

if TYPE_CHECKING:
    from pandas import DataFrame

HAS_FAILED = "trifunac.has_failed"  # a key in the `meta` of click's context


def say(message: str) -> None:
    """One line on standard error."""
    click.echo(" ".join(message.splitlines()), err=True)


def as_flags(message: object) -> str:
    """The library names `an_argument`, which on the command line is --an-argument."""
    return with_arguments(message, lambda name: "--" + name.replace("_", "-"))


def for_shell(path: object) -> str:
    """Quoted, if it has to be, for a command that the user will copy."""
    if sys.platform != "win32":
        return shlex.quote(str(path))
    return str(path) if re.fullmatch(r"[\w.:/\\-]+", str(path)) else f'"{path}"'


def write(path: str | None, writer: Callable[..., object], *arguments: Any, **named: Any) -> bool:
    """Write a file, if it was asked for. If that fails, the command goes on, and ends with 1."""
    try:
        if path:
            writer(path, *arguments, **named)
    except InputError as error:
        say(f"error: {as_flags(error)}")
        click.get_current_context().meta[HAS_FAILED] = True
        return False
    if path and descriptor_of(Path(path)) == 1:  # no other text may join it on standard output
        click.get_current_context().with_resource(redirect_stdout(sys.stderr))
    return True


def counter(what: str) -> Callable[[int, int], None]:
    """Progress in tenths, which reads as well in a log as on a terminal."""

    def report(done: int, total: int) -> None:
        if 10 * done // total > 10 * (done - 1) // total:
            say(f"{what}: {done} of {total}")

    return report


def as_csv(frame: "DataFrame") -> str:
    """With ten digits, and with no text that a spreadsheet would run as a formula."""
    texts = frame.select_dtypes(exclude=("number", "bool")).columns
    safe = frame.assign(**{name: frame[name].map(_cell, "ignore") for name in texts})
    return str(safe.to_csv(index=False, float_format="%.10g", lineterminator="\n"))


def _cell(value: str | float) -> str:
    return spreadsheet_text(value) if isinstance(value, str) else f"{value:.10g}"


def show(frame: "DataFrame", output_format: str, *shared: str) -> None:
    """Print a table. For people, `shared` columns that hold one value move into a heading."""
    if output_format == "csv":
        click.echo(as_csv(frame), nl=False)
    elif output_format == "json":
        has_value = frame.notna() & (frame != math.inf)  # JSON has no infinity
        rows = frame.astype(object).where(has_value, None).to_dict("records")
        click.echo(json.dumps(rows, indent=1))
    else:
        constant = [name for name in shared if name in frame and frame[name].nunique() == 1]
        if constant:
            click.echo(", ".join(f"{name} {as_text(frame[name].iloc[0])}" for name in constant))
        exact = {name: "{:.10g}".format for name in ("lon", "lat") if name in frame}
        table = frame.drop(columns=constant)
        click.echo(table.to_string(index=False, float_format=as_text, formatters=exact, na_rep="-"))


def show_wide(periods: Array, columns: Sequence[Column], output_format: str) -> None:
    """A row for each period, and a column for each curve."""
    if output_format != "table":
        show(with_full_names(periods, columns), output_format)
        return
    heading, table = with_stacked_names(periods, columns)
    click.echo(", ".join(heading))
    click.echo(table.to_string(index=False, float_format=as_text, na_rep="-", sparsify=False))
