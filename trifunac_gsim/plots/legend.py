"""The legend of axes that several plots share: short, and clear of the curves."""

import textwrap
from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.path import Path
from matplotlib.transforms import Bbox, offset_copy

from .paper import curves_in

_FONT_POINTS, _LETTERS = 8, 44  # in a line
_NO_BREAK = "\N{NO-BREAK SPACE}"
_PLACES = {
    "upper left": "NW",
    "upper right": "NE",
    "lower right": "SE",
    "lower left": "SW",
    "lower center": "S",
    "upper center": "N",
}
# To make room under the curves, the y axis grows in steps, to about twice its length.
_STEP, _MOST_STEPS = 0.1, 8


def describe(artist: Artist, words: Sequence[str]) -> None:
    """All that is true of a plot. The legend says once what all of its plots share."""
    vars(artist)["legend_words"] = [word for word in words if word]


def add_heading(axes: Axes, words: Sequence[str]) -> None:
    """An entry with no key, for the entries that follow it."""
    heading = _blank(axes)
    heading.set_label(_joined(words))
    describe(axes.add_artist(heading), words)


def add_clear_legend(axes: Axes) -> None:
    """Inside the axes if there is room, or else beside them. "best" may cover a curve."""
    legend = partial(axes.legend, *_entries(axes), fontsize=_FONT_POINTS)
    gap = 0.75 * _FONT_POINTS * axes.figure.dpi / 72  # type: ignore[union-attr]
    box, limits = legend(loc="center").get_window_extent().padded(gap), axes.get_ylim()
    fits = box.width < axes.bbox.width and box.height < axes.bbox.height
    steps = _MOST_STEPS if axes.get_autoscaley_on() else 0  # limits that were set are kept
    for _ in range(1 + steps if fits else 0):
        for name, anchor in _PLACES.items():
            if _is_clear(axes, box.anchored(anchor, axes.bbox)):  # type: ignore[arg-type]
                legend(loc=name)
                return
        _, lower = (axes.transAxes + axes.transData.inverted()).transform((0, -_STEP))
        axes.set_ylim(lower, limits[1], auto=None)
    axes.set_ylim(limits, auto=None)
    figure = axes.figure.figure  # type: ignore[union-attr]
    right = Bbox.union([axes.bbox, *(text.get_window_extent() for text in axes.texts)]).x1
    labels_inches = (right - axes.bbox.x1) / figure.dpi
    if not figure.get_layout_engine():
        if len(figure.axes) > 1 or not axes.get_subplotspec():
            legend(loc="best")  # the next axes would hide it, and a new layout would squeeze them
            return
        figure.set_figwidth(figure.get_figwidth() + labels_inches + box.width / figure.dpi)
        figure.set_layout_engine("tight")  # or a saved figure would end before the legend
    beside = offset_copy(axes.transAxes, figure, x=labels_inches)
    legend(loc="upper left", bbox_to_anchor=(1, 1), bbox_transform=beside)


def _entries(axes: Axes) -> tuple[list[Artist], list[str]]:
    handles, labels = axes.get_legend_handles_labels()
    described = {k: x for k, each in enumerate(handles) if (x := vars(each).get("legend_words"))}
    plots = list(described.values())
    shared = [word for word in plots[0] if all(word in each for each in plots)] if plots else []
    are_alike = all(each == plots[0] for each in plots)
    for k, words in described.items():
        labels[k] = _joined(words if are_alike else [x for x in words if x not in shared] or words)
    if shared and not are_alike:
        handles.insert(min(described), _blank(axes))
        labels.insert(min(described), f"{_joined(shared)}:")
    return handles, labels


def _blank(axes: Axes) -> Rectangle:
    return Rectangle((0, 0), 0, 0, visible=False, transform=axes.transAxes)


def _joined(words: Sequence[str]) -> str:
    """A line ends after a comma where it can."""
    whole = (x.replace(" ", _NO_BREAK) if len(x) < _LETTERS else x for x in words if x)
    text = textwrap.fill(", ".join(whole), _LETTERS, max_lines=6, placeholder=" ...")
    return text.replace(_NO_BREAK, " ")


def _is_clear(axes: Axes, box: Bbox) -> bool:
    outlines = [(line, line.get_path()) for line in curves_in(axes)]
    outlines += [(band, path) for band in axes.collections for path in band.get_paths()]  # type: ignore[misc]
    for artist, path in outlines:
        points = artist.get_transform().transform(path.vertices)
        points = points[np.isfinite(points).all(axis=1)]
        if len(points) and Path(points).intersects_bbox(box, filled=False):
            return False
    return True
