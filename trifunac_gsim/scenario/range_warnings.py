"""What `spectrum` says of the data behind a model."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..model.coefficients import CoefficientTable
from ..model.data_range import DataRange, unfitted_cases
from ..model.limits import OUTSIDE_DATA, ModelBasis, Scenario, limits_of
from ..model.units import Array, Values


def warnings_on_table(table: CoefficientTable | None, s: Values, v: Values) -> Iterator[str]:
    """Of the user's own table: its notes, and any site class or component that it lacks."""
    if table is not None:
        if written := "; ".join(table.stated("note")):
            yield f"{table.source} has the note “{written}”"
        if unfitted := "; ".join(unfitted_cases(table, s, v)):
            yield unfitted


def warnings_on_limits(
    given: Mapping[str, Array], periods: Array, table: CoefficientTable | None, derived: bool
) -> list[str]:
    """At most one. It names each limit that is passed, with the first scenario that passes it."""
    basis = ModelBasis(
        "repi" if "repi" in given else None, derived, DataRange.of(table) if table else None
    )
    mag, repi_km, mmi = np.broadcast_arrays(*(given.get(x, np.nan) for x in ("mag", "repi", "mmi")))
    scenarios = Scenario(mag=mag, distance_km=repi_km, mmi=mmi, period=periods.max())
    findings = []
    for limit in limits_of(basis):
        if not np.any(is_passed := limit.is_passed_by(scenarios)):
            continue
        first = np.argmax(is_passed)
        if basis.distance:
            what = f"M {mag.flat[first]:g} at {repi_km.flat[first]:g} km"
        else:
            what = f"intensity {mmi.flat[first]:g}"
        verdict = "is outside the data" if limit.name in OUTSIDE_DATA else "is doubtful"
        records = ""
        if limit.name in ("near", "far") and basis.data.repi_by_mag:
            nearest, farthest = basis.data.repi_range_at(mag.flat[first])
            records = f", which are at {nearest:g} to {farthest:g} km"
        findings.append(f"{what} {verdict} ({limit}{records})")
    return ["; ".join(findings)] if findings else []
