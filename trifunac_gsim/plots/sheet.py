"""Where a plot goes: onto a new figure, or onto the user's axes beside what they hold."""

import io
import math
import textwrap
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib import get_backend
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..files.output import check_plot_destination, replacing
from ..model.errors import InputError
from ..model.inputs import counted
from .legend import add_clear_legend, add_heading
from .paper import plain

_DPI = 130
_LETTERS_PER_INCH = 15  # at 8 points


class NotebookFigure(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


class Sheet:
    """A figure and its panels. `is_own` is False if the panels are the user's axes."""

    def __init__(
        self,
        ax: Axes | Sequence[Axes] | None = None,
        panels: int = 1,
        columns: int = 3,
        size: tuple[float, float] = (4.8, 4.2),
    ) -> None:
        self.is_own = ax is None
        self.panels: list[Axes] = (
            _new_panels(panels, columns, size) if ax is None else list(np.array(ax, object).flat)
        )
        if len(self.panels) != panels or not all(isinstance(each, Axes) for each in self.panels):
            wanted = "one matplotlib Axes" if panels == 1 else f"a list of {panels} matplotlib Axes"
            raise InputError(f"this plot has {counted(panels, 'panel')}: give ax {wanted}")
        self.figure: Figure = self.panels[0].figure.figure  # type: ignore[assignment, union-attr]

    def entitle(self, text: str, axes: Axes | None = None) -> None:
        """The title of the figure, or of one panel. Call it before drawing.

        The user's axes may hold other plots, of which a title would be untrue. So there the text
        heads this plot's part of the legend.
        """
        if not self.is_own:
            add_heading(axes or self.panels[0], text.splitlines())
            (axes or self.panels[0]).legend()
        elif axes:
            axes.set_title(text, fontsize=10)
        else:
            self.figure.suptitle(text)

    def add_footnote(self, warnings: Sequence[str]) -> None:
        """For the figure of a scenario, which has no marks to show that it is outside the data."""
        if self.is_own and warnings:
            width = int(self.figure.get_figwidth() * _LETTERS_PER_INCH)
            lines = (textwrap.fill(f"Note: {each}.", width) for each in warnings)
            self.figure.supxlabel(plain("\n".join(lines)), fontsize=8, color="0.3")

    def finish(self, path: str | Path | None) -> Figure:
        """Save the figure if there is a path. Otherwise a new figure goes to pyplot."""
        for axes in () if self.is_own else self.panels:
            if axes.get_legend():
                add_clear_legend(axes)
        if path is not None:
            check_plot_destination(path)
            with replacing(path) as scratch:
                self.figure.savefig(scratch, dpi=_DPI, format=Path(path).suffix[1:].lower())
        elif self.is_own:
            from matplotlib import pyplot  # it chooses a backend, which a saved figure needs not

            pyplot.figure(FigureClass=lambda **_: self.figure)  # type: ignore[arg-type]
        if self.figure.canvas.manager and "inline" in get_backend():
            vars(self.figure)["_repr_mimebundle_"] = partial(_has_been_shown, self.figure)
        return self.figure


def _has_been_shown(figure: Figure, **_: object) -> None:
    """A notebook shows a figure that ends a cell, and would then show it again as pyplot's."""
    from matplotlib import pyplot

    pyplot.close(figure)


def _new_panels(count: int, columns: int, size: tuple[float, float]) -> list[Axes]:
    columns = min(count, columns)
    rows = math.ceil(count / columns)
    width, height = (7.0, 5.6) if count == 1 else size
    figure = NotebookFigure(figsize=(width * columns, height * rows), layout="constrained")
    return [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
