"""The layout of a study's figures: which curves share a panel, the titles and the legend."""

import re
import textwrap
from collections.abc import Sequence
from copy import copy
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from ...files.wide_table import split_labels
from ...plots import paper
from ...plots.paper import plain
from ...plots.sheet import Sheet
from ..results.study import Study
from .text import Conditions, conditions, mean_of, qualifiers, statistic_name

USUAL_SITES, MOST_PANELS = 6, 24
_ROOM_FOR_WORDS_INCHES = (1.8, 1.4)  # the legend beside the panels; the title
_TITLE_LETTERS_PER_INCH = 10
_KEY_LETTERS, _PANEL_LETTERS = 28, 56  # in a line of the legend, and of a panel's title
_MOST_LINES, _LONGEST_WORD = 5, 36  # of one name

UserAxes = Axes | Sequence[Axes] | None


class Panel(NamedTuple):
    axes: Axes
    site: int
    labels: dict[int, str]  # for the legend, by the index of each set of curves


def lay_out(
    study: Study, ax: UserAxes, has_chosen_sites: bool, most_in_a_panel: int, title: str
) -> tuple[Sheet, list[Panel]]:
    """Each site gets a row of panels, or just one of the user's axes."""
    sites = study.curves[0].sites
    if ax is None:
        groups = _groups(study, most_in_a_panel)
        room = max(MOST_PANELS // len(groups), 1)
        room = room if has_chosen_sites else min(room, USUAL_SITES)
    else:
        groups, room = [list(range(len(study.curves)))], np.array(ax, object).size
    places = [(site, group) for site in range(min(len(sites), room)) for group in groups]
    sheet = Sheet(ax, len(places), columns=2 if len(groups) in (2, 4) else 3)
    if sheet.is_own:
        sheet.figure.set_size_inches(sheet.figure.get_size_inches() + _ROOM_FOR_WORDS_INCHES)

    # The title has what all curves share, a panel's title what its own share, and a key the rest.
    words = [[_conditions(study, index, site) for index in group] for site, group in places]
    shared, _ = split_labels([row for rows in words for row in rows])
    panels = []
    for (site, group), rows, axes in zip(places, words, sheet.panels, strict=True):
        of_panel = split_labels(rows)[0]
        if sheet.is_own:
            lines = [sites[site].name, ", ".join(x for x in of_panel if x not in shared)]
            lines = [_fitted(line, _PANEL_LETTERS) for line in lines if line]
        else:
            lines = [plain(study.description), plain(sites[site].name)]
            lines += [*qualifiers(study, *study.curves), *of_panel]
        sheet.entitle("\n".join(lines), axes)
        named = [
            (*row, statistic_name(study.curves[k])) for row, k in zip(rows, group, strict=True)
        ]
        labels = (", ".join(own) for own in split_labels(named)[1])
        panels.append(Panel(axes, site, dict(zip(group, labels, strict=True))))
    if sheet.is_own:
        more = f", first {room} of {len(sites)} sites" if len(sites) > room else ""
        letters = int(sheet.figure.get_figwidth() * _TITLE_LETTERS_PER_INCH)
        sheet.entitle(f"{title}{more}\n{_fitted(_models(study), letters)}\n{', '.join(shared)}")
    return sheet, panels


def _models(study: Study) -> str:
    is_by_intensity: dict[str, set[bool]] = {}  # for each name, that of each of its models
    for model in sorted(study.curves[0].models, key=lambda model: not model.kind):
        origin = model.coeffs_file or ("derived" if model.derived else "published")
        name = paper.model_name(origin) if model.kind else model.name
        is_by_intensity.setdefault(name, set()).add(bool(model.kind and not model.distance))
    first, *others = (
        name + (", by intensity" if all(x) else ", in part by intensity" if any(x) else "")
        for name, x in is_by_intensity.items()
    )
    names = "; ".join([first, *others]) if len(others) < 3 else f"{first} and {len(others)} others"
    has_own_distance = "rjb" in study.curves[0].distances
    return f"{names}; rjb branches use our own distance" if has_own_distance else names


def _conditions(study: Study, index: int, site: int) -> Conditions:
    """A fractile or a single branch takes the conditions of the mean that it follows."""
    return conditions(mean_of(study, index), site, study.kind)


def _groups(study: Study, most: int) -> list[list[int]]:
    """The sets of curves that share a panel.

    Site class and component always part them. Where a panel would hold over `most`, so does damping
    or distribution, whichever gives fewer panels, or both do.
    """
    choices = []
    for ignored in (("damping", "distribution"), ("distribution",), ("damping",), ()):
        groups: dict[Conditions, list[int]] = {}
        for index in range(len(study.curves)):
            key = _conditions(study, index, 0)._replace(**dict.fromkeys(ignored, ""))
            groups.setdefault(key, []).append(index)
        if max(map(len, groups.values())) <= most or not ignored:
            choices.append(list(groups.values()))
    return min(choices, key=len)


def legend_key(label: str, **style: Any) -> Line2D:  # noqa: ANN401 (those of matplotlib)
    """An entry for the legend."""
    return Line2D([], [], label=_fitted(label, _KEY_LETTERS), **style)


def _fitted(name: str, letters: int) -> str:
    """In a few lines of so many letters, since a long name would squeeze the axes."""
    words = re.sub(rf"\S{{{_LONGEST_WORD}}}(?=\S)", r"\g<0> ", name)
    return plain(
        textwrap.fill(
            words, letters, break_long_words=False, max_lines=_MOST_LINES, placeholder=" ..."
        )
    )


def colour_key(label: str, colour: object) -> Rectangle:
    """A block of colour cannot be taken for one of the curves."""
    return Rectangle((0, 0), 0, 0, label=label, color=colour)  # type: ignore[arg-type]


def with_legend(sheet: Sheet, coloured: Sequence[Artist], grey: Sequence[Artist]) -> Sheet:
    """The user's axes keep the keys for later legends. Several plots share the grey ones."""
    if sheet.is_own and (keys := [*coloured, *grey]):
        sheet.figure.legend(handles=keys, loc="outside right center", fontsize=9, handlelength=3.5)
    for axes in () if sheet.is_own else sheet.panels:
        earlier = axes.get_legend_handles_labels()[1]
        for key in [*coloured, *(each for each in grey if each.get_label() not in earlier)]:
            axes.add_artist(copy(key)).set_in_layout(False)
    return sheet
