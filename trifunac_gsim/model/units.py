"""Units, the kinds of spectrum, and our names for the types of arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Values = float | Array
Rows = NDArray[Any]  # a structured array, whose columns have names

LN10 = float(np.log(10))
G_CM_S2 = 980.665
CM_PER_INCH = 2.54
LENGTH_UNITS = {"cm": 1.0, "in": CM_PER_INCH}  # the size of each, in cm

UNITS = {"PSV": "cm/s", "PSA": "g", "SA": "g", "SV": "cm/s", "SD": "cm"}
PEAK_UNITS = {"PGA": "g", "PGV": "cm/s"}  # the SA relation gives these too

# PSA and SD are PSV in other units, so three relations serve the five kinds.
RELATION_OF = {"PSV": "PSV", "PSA": "PSV", "SD": "PSV", "SA": "SA", "SV": "SV"}

# From the units of a coefficient table (in/s, or g for SA) to ours.
TABLE_UNIT_FACTOR = {"PSV": CM_PER_INCH, "SV": CM_PER_INCH, "SA": 1.0}


def column_names(rows: Rows) -> tuple[str, ...]:
    return rows.dtype.names or ()


def conversion(kind: str, periods: Values) -> Array:
    """The factor from the kind's relation (`RELATION_OF`) to the kind itself."""
    omega = np.asarray(2 * np.pi / periods)
    if kind == "PSA":
        return omega / G_CM_S2
    if kind == "SD":
        return 1 / omega
    return np.ones_like(omega)


def from_g(kind: str, periods: Values) -> Array:
    """The factor from a pseudo-acceleration in g to PSV in cm/s or SD in cm. Otherwise it is 1."""
    if kind not in ("PSV", "SD"):
        return np.ones(np.shape(periods))
    return conversion(kind, periods) / conversion("PSA", periods)
