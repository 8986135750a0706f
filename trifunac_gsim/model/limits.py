"""The range of the data behind a model, and the warning given outside it."""

import re
import warnings
from collections.abc import Iterator

import numpy as np

from .coefficients import CoefficientTable
from .errors import DataRangeWarning
from .units import Array, Values

DATA_RANGE = {"mag": (4.0, 7.5), "repi": (20.0, 200.0), "mmi": (4.0, 8.0)}

# Weak motions sink into digitisation noise at long periods. The SV report puts "small" under
# M 5; the PSV report stops its curves early for MMI IV and VI.
NOISE_PERIOD_S = 2.0
WEAK_BELOW = {"mag": 5.0, "mmi": 7.0}

# The records behind the derived ratios have no earthquake that is both larger and farther.
RATIO_DATA_CORNER = {"mag": 7.0, "repi": 75.0}


def warn_outside_data(
    scenario: dict[str, Array],
    periods: Array,
    own_table: CoefficientTable | None,
    derived: bool = False,
) -> None:
    """One warning that lists all the ways in which a scenario leaves the data."""
    ranges, notes, reasons = DATA_RANGE, [], []
    if own_table is not None:
        ranges, notes = stated_ranges(own_table), own_table.stated("note")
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
    if derived and "mag" in scenario:
        mag, repi = RATIO_DATA_CORNER.values()
        if ((scenario["mag"] > mag) & (scenario["repi"] > repi)).any():
            reasons.append(f"the derived ratios rest on no record above M {mag:g} past {repi:g} km")
    if reasons or notes:
        warnings.warn("; ".join(reasons + notes), DataRangeWarning, stacklevel=3)


def unfitted_cases(table: CoefficientTable, s: Values, v: Values) -> Iterator[str]:
    """A refit of one site class or one component gives that one's values for any other."""
    notes = " ".join(table.stated("note"))
    if (only := re.search(r"every record has site class (\d)", notes)) and np.any(
        s != int(only[1])
    ):
        yield f"{table.source} was fitted to site class {only[1]} alone, and gives its values"
    only = re.search("every record is (horizontal|vertical)", notes)
    if only and np.any(v != (only[1] == "vertical")):
        yield f"{table.source} was fitted to {only[1]} records alone, and gives their values"


def stated_ranges(table: CoefficientTable) -> dict[str, tuple[float, float]]:
    ranges = {}
    for name in DATA_RANGE:
        for text in table.stated(f"{name}_range"):
            low, high = map(float, text.split(" to "))
            ranges[name] = (low, high)
    return ranges
