"""What a notebook shows of our work: progress, and a result as a small table."""

import sys
from html import escape
from typing import TYPE_CHECKING

from .output import as_text

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_ROWS, _MOST_COLUMNS = 16, 11


def print_in_a_notebook(message: str) -> None:
    """The default `progress`. A script stays silent."""
    ipython = sys.modules.get("IPython")
    if ipython and ipython.get_ipython():
        print(message, flush=True)


def as_html(table: "DataFrame", *lines: str) -> str:
    """The lines stand above the table. A long table gives evenly spread rows, and says so."""
    step = -(-len(table) // _MOST_ROWS)
    rows, columns = table.iloc[::step], table.columns[:_MOST_COLUMNS]
    if (len(rows), len(columns)) != table.shape:
        lines = (
            *lines,
            f"This shows {len(rows)} of {len(table):,} rows, and {len(columns)} of "
            f"{len(table.columns):,} columns.",
        )
    cells = rows[columns].to_html(index=False, float_format=as_text, na_rep="-", sparsify=False)
    # These classes keep a user's text between dollar signs from being set as mathematics.
    above = "<br>".join(map(escape, filter(None, lines)))
    return f'<div class="tex2jax_ignore mathjax_ignore"><p>{above}</p>{cells}</div>'
