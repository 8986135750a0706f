"""Where the records behind a table lie, and how the header of a table states that."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .coefficients import CoefficientTable
from .units import Array, Mask, Values

DATA_RANGE = {"mag": (4.0, 7.5), "repi": (20.0, 200.0), "mmi": (4.0, 8.0)}

# A refit states the distances of its records at magnitudes this far apart.
MAG_STEP = 0.5
REPI_AT_MAG = "mag_at_repi"  # the key of each such line, as in "7.5 at 21 to 120"
_LEFT_OUT_PERCENT = 2.5  # at each end, so that a stray record does not vouch for a distance

# A refit whose records all have one site class, or one component, states it under these keys.
ONLY_SITE_CLASS, ONLY_COMPONENT = "only_site_class", "only_component"
_NOTE_BEFORE_0_4 = {
    ONLY_SITE_CLASS: r"every record has site class (\d)",
    ONLY_COMPONENT: "every record is (horizontal|vertical)",
}

Range = tuple[float, float]


class DataRange(NamedTuple):
    """Where the records behind a table lie."""

    ranges: dict[str, Range]  # of mag, repi and mmi
    repi_by_mag: dict[float, Range]  # empty unless a refit states it

    @classmethod
    def of(cls, own_table: CoefficientTable | None) -> "DataRange":
        """What a table does not state is taken to be as in the reports."""
        if own_table is None:
            return cls(DATA_RANGE, {})
        lines = (text.split(" at ") for text in own_table.stated(REPI_AT_MAG))
        by_mag = {float(mag): _parse_range(span) for mag, span in lines}
        return cls(DATA_RANGE | stated_ranges(own_table), by_mag)

    def has_records_at(self, mag: Values) -> Mask:
        """Whether a refit states distances near each magnitude."""
        return np.isin(_nearest_step(mag), list(self.repi_by_mag))

    def repi_range_at(self, mag: Values) -> tuple[Array, Array]:
        """That of the records near each magnitude, or else that of all the records."""
        steps = _nearest_step(mag)
        nearest, farthest = (np.full(steps.shape, km) for km in self.ranges["repi"])
        for step, distances_km in self.repi_by_mag.items():
            nearest[steps == step], farthest[steps == step] = distances_km
        return nearest, farthest


def _nearest_step(mag: Values) -> Array:
    return np.asarray(np.round(np.asarray(mag) / MAG_STEP) * MAG_STEP)


def distance_ranges(mag: Array, repi_km: Array) -> Iterator[tuple[str, str]]:
    """Lines for a refit's header: the distances of the records within a step of each magnitude."""
    for step in range(round(mag.min() / MAG_STEP), round(mag.max() / MAG_STEP) + 1):
        near = repi_km[np.abs(mag - step * MAG_STEP) <= MAG_STEP]
        if near.size:
            nearest = np.percentile(near, _LEFT_OUT_PERCENT, method="lower")
            farthest = np.percentile(near, 100 - _LEFT_OUT_PERCENT, method="higher")
            span = f"{np.floor(nearest):.0f} to {np.ceil(farthest):.0f}"
            yield REPI_AT_MAG, f"{step * MAG_STEP:g} at {span}"


def unfitted_cases(table: CoefficientTable, s: Values, v: Values) -> Iterator[str]:
    """A refit of one site class or one component gives that one's values for any other."""
    for only in _stated_alone(table, ONLY_SITE_CLASS):
        if np.any(s != int(only)):
            yield f"{table.source} was fitted to site class {only} alone, and gives its values"
    for only in _stated_alone(table, ONLY_COMPONENT):
        if np.any(v != (only == "vertical")):
            yield f"{table.source} was fitted to {only} records alone, and gives their values"


def _stated_alone(table: CoefficientTable, key: str) -> list[str]:
    return table.stated(key) or re.findall(_NOTE_BEFORE_0_4[key], " ".join(table.stated("note")))


def stated_ranges(table: CoefficientTable) -> dict[str, Range]:
    """Those of mag, repi and mmi that the table's header gives."""
    stated = ((name, text) for name in DATA_RANGE for text in table.stated(f"{name}_range"))
    return {name: _parse_range(text) for name, text in stated}


def _parse_range(text: str) -> Range:
    low, high = map(float, text.split(" to "))
    return low, high
