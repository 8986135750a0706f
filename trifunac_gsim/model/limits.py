"""The range of the data behind a model, and the warning given outside it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .coefficients import CoefficientTable
from .errors import DataRangeWarning, warn
from .units import Array, Mask, Values

DATA_RANGE = {"mag": (4.0, 7.5), "repi": (20.0, 200.0), "mmi": (4.0, 8.0)}

# Weak motions sink into digitisation noise at long periods. The SV report puts "small" under
# M 5; the PSV report stops its curves early for MMI IV and VI.
NOISE_PERIOD_S = 2.0
WEAK_BELOW = {"mag": 5.0, "mmi": 7.0}

# The records behind the derived ratios have no earthquake that is both larger and farther.
RATIO_DATA_CORNER = {"mag": 7.0, "repi": 75.0}

# A site is beside a long rupture if Repi is over twice Rrup, and exceeds it by more than this.
LONG_RUPTURE_EXCESS_KM = 20.0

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

    def repi_range_at(self, mag: float) -> Range | None:
        """None where there are no records."""
        if not self.repi_by_mag:
            return self.ranges["repi"]
        return self.repi_by_mag.get(round(mag / MAG_STEP) * MAG_STEP)

    def excludes(self, mag: Array, distance_km: Array) -> Mask:
        """Which pairs of magnitude and distance lie outside the records."""
        smallest, largest = self.ranges["mag"]
        is_outside = (mag < smallest) | (mag > largest)
        for value in np.unique(mag):
            nearest, farthest = self.repi_range_at(float(value)) or (np.inf, np.inf)
            is_outside |= (mag == value) & ((distance_km < nearest) | (distance_km > farthest))
        return is_outside


def distance_ranges(mag: Array, repi_km: Array) -> Iterator[tuple[str, str]]:
    """Lines for a refit's header: the distances of the records within a step of each magnitude."""
    for step in range(round(mag.min() / MAG_STEP), round(mag.max() / MAG_STEP) + 1):
        near = repi_km[np.abs(mag - step * MAG_STEP) <= MAG_STEP]
        if near.size:
            nearest = np.percentile(near, _LEFT_OUT_PERCENT, method="lower")
            farthest = np.percentile(near, 100 - _LEFT_OUT_PERCENT, method="higher")
            span = f"{np.floor(nearest):.0f} to {np.ceil(farthest):.0f}"
            yield REPI_AT_MAG, f"{step * MAG_STEP:g} at {span}"


def is_near_long_rupture(repi_km: Array, rrup_km: Array) -> Mask:
    """Whether the rupture passes far nearer to the site than its epicentre is."""
    return (repi_km > 2 * rrup_km) & (repi_km > rrup_km + LONG_RUPTURE_EXCESS_KM)


def warn_outside_data(
    scenario: dict[str, Array],
    periods: Array,
    own_table: CoefficientTable | None,
    derived: bool = False,
) -> list[str]:
    """One warning lists the ways in which a scenario leaves the data, and one a refit's notes."""
    ranges, notes, reasons = DATA_RANGE, [], []
    if own_table is not None:
        ranges = stated_ranges(own_table)
        if written := "; ".join(own_table.stated("note")):
            notes = [f"{own_table.source} has the note “{written}”"]
        reasons = list(unfitted_cases(own_table, scenario["site_class"], scenario["component"]))
    for name, values in scenario.items():
        low, high = ranges.get(name, (-np.inf, np.inf))
        outside = values[(values < low) | (values > high)]
        if outside.size:
            reasons.append(
                f"{name} = {outside.flat[0]:g} is outside the data range, {low:g} to {high:g}"
            )
        weak = (values < WEAK_BELOW.get(name, 0)).any()
        if own_table is None and weak and periods.max() > NOISE_PERIOD_S:
            reasons.append(
                f"with {name} under {WEAK_BELOW[name]:g}, periods over {NOISE_PERIOD_S:g} s "
                "hold digitisation noise"
            )
    if own_table is not None and "mag" in scenario:
        reasons += _gap_in_records(DataRange.of(own_table), scenario["mag"], scenario["repi"])
    if derived and "mag" in scenario:
        mag, repi = RATIO_DATA_CORNER.values()
        if ((scenario["mag"] > mag) & (scenario["repi"] > repi)).any():
            reasons.append(f"the derived ratios rest on no record above M {mag:g} past {repi:g} km")
    messages = ["; ".join(each) for each in (notes, reasons) if each]
    for message in messages:
        warn(message, DataRangeWarning)
    return messages


def _gap_in_records(data: DataRange, mags: Array, repis_km: Array) -> list[str]:
    """Each may be inside its own range, while no record has the two together."""
    mags, repis_km = np.broadcast_arrays(mags, repis_km)
    is_outside = data.excludes(mags, repis_km)
    if not (data.repi_by_mag and is_outside.any()):
        return []
    mag, repi_km = mags[is_outside][0], repis_km[is_outside][0]
    span = data.repi_range_at(float(mag))
    if span and span[0] <= repi_km <= span[1]:  # it is the magnitude alone, which has been said
        return []
    found = f"its records are at {span[0]:g} to {span[1]:g} km" if span else "it has no records"
    return [f"M {mag:g} at {repi_km:g} km is outside the refit's data: near that magnitude {found}"]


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
