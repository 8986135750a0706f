"""All that a study found: one table, the curves beside it, and one list of notes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from pandas import DataFrame, Series, concat

from ..._version import __version__
from ...model.errors import DataRangeWarning, Note, SuspectDataWarning, UsageWarning
from ...model.inputs import counted
from ...model.units import PEAK_UNITS, UNITS, Array
from .. import levels
from .curves import Curves

# These get a warning: larger shares of the hazard that our branches give, and a value that is
# farther from its reference, either way.
MOST_OUTSIDE_DATA, MOST_NEAR_LONG_RUPTURES, MOST_FROM_REFERENCE = 0.5, 0.1, 3.0

_OF_THE_JOB = (UsageWarning, SuspectDataWarning)
_OURS = "the hazard that Trifunac and Anderson give"
_ADVICE = {
    levels.COARSE: "marked ~, they may be out by over 1%; a classical job.ini would refine them",
    levels.BELOW: "no level is exceeded so often; ask for a longer return period",
    levels.ABOVE: "even the highest level is exceeded more often; give the job.ini",
    levels.SATURATED: "the probability is too near 1; shorten investigation_time in the job",
    levels.UNRESOLVED: "too few digits or events are stored; give a classical job",
}


class InputTable(NamedTuple):
    """A part of what went into a study, as text for its report."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """`UniformRiskSpectra` describes these fields, and adds the ways to show them."""

    kind: str
    return_periods: Array
    curves: list[Curves]
    engine_version: str = ""
    checksum: str = ""
    length_unit: str = "cm"
    inputs: Sequence[InputTable] = ()
    all_notes: Sequence[Note] = ()
    description: str = ""
    is_geometric_mean: bool = False
    time_span: float = 50

    @property
    def warnings(self) -> list[str]:
        """What was said of the job."""
        return [note.text for note in self.all_notes if note.category in _OF_THE_JOB]

    @property
    def range_warnings(self) -> list[str]:
        """What was said of the range of the data."""
        return [note.text for note in self.all_notes if note.category is DataRangeWarning]

    @property
    def notes(self) -> list[str]:
        """What was said besides the warnings."""
        return [note.text for note in self.all_notes if note.category is None]

    @property
    def unit(self) -> str:
        """That of the spectra and of the levels."""
        return (UNITS | PEAK_UNITS)[self.kind].replace("cm", self.length_unit)

    @property
    def derived(self) -> bool:
        """Whether any branch is the published PSV times our ratio, and not the authors' table."""
        return any(each.derived for each in self.curves)

    @cached_property
    def _table(self) -> DataFrame:
        """A row for each site, set of curves, return period and period.

        The user gets the columns before `curves`, which like `site` is an index.
        """
        parts = [self._rows_of(index, curves) for index, curves in enumerate(self.curves)]
        table = concat(parts).sort_values("site", kind="stable", ignore_index=True)
        table["our_outside"] = table["outside_data"] / table["our_share"]
        table["our_beside_rupture"] = table["near_long_rupture"] / table["our_share"]
        table["ratio"] = table["value"] / table["reference_value"]
        table["times_apart"] = np.maximum(table["ratio"], 1 / table["ratio"])
        return table

    def _rows_of(self, index: int, curves: Curves) -> DataFrame:
        shape = curves.ordinates.value.shape
        row, column, site = (each.ravel() for each in np.indices(shape))

        def by_site(values: Sequence[object]) -> np.ndarray:
            return np.array(values, object)[site]

        def contribution(name: str) -> Array:
            return curves.contributions.get(name, np.full(shape, np.nan)).ravel()

        reference = curves.reference
        has_reference = reference.is_comparable[site] if reference else np.zeros(len(site), bool)
        columns = {
            "lon": curves.lons[site],
            "lat": curves.lats[site],
            "return_period": self.return_periods[row],
            "period": curves.periods[column],
            "value": curves.ordinates.value.ravel(),
            "unit": self.unit,
            "kind": self.kind,
            "derived": curves.derived,
            "distribution": curves.distribution,
            "status": curves.ordinates.status.ravel(),
            "statistic": curves.statistic,
            "branch": curves.branch,
            "damping": _cell(curves.dampings),
            "component": by_site([" and ".join(each.components) for each in curves.sites]),
            "site_id": by_site([each.site_id for each in curves.sites]),
            "custom_site_id": by_site([each.custom_site_id for each in curves.sites]),
            "version": __version__,
            "engine_version": self.engine_version,
            "checksum": self.checksum,
            "mean_mag": contribution("mean_mag"),
            "mean_rrup_km": contribution("mean_rrup_km"),
            "outside_data": contribution("outside_data"),
            "near_long_rupture": contribution("near_long_rupture"),
            "distance": " and ".join(curves.distances),
            "site_class": by_site([_cell(each.site_classes) for each in curves.sites]),
            "branch_id": curves.branch_id,
            "pseudo_acceleration": is_pseudo(self.kind, curves),
            "reference": np.where(has_reference, reference.name if reference else "", ""),
            "reference_value": reference.values.ravel() if reference else np.nan,
            "our_share": contribution("our_share"),
            "mean_epsilon": contribution("mean_epsilon"),
            "mean_repi_km": contribution("mean_repi_km"),
            "curves": index,
            "site": site,
            "mean_mmi": contribution("mean_mmi"),
            "reference_label": np.where(has_reference, reference.label if reference else "", ""),
            "reference_vs30": reference.vs30[site] if reference else np.nan,
        }
        return DataFrame(columns).infer_objects()

    def status_warnings(self) -> list[str]:
        """One for each status other than ok, with what to do about it."""
        unreached = np.flatnonzero(self.curves[0].is_out_of_reach())  # they have their own warning
        counts = self._table["status"][~self._table["site"].isin(unreached)].value_counts()
        return [
            f"{counted(counts[status], 'ordinate')} with the status '{status}': {advice}"
            for status, advice in _ADVICE.items()
            if status in counts
        ]


def is_pseudo(kind: str, curves: Curves) -> bool:
    """Whether any model's SA is 2π PSV / T, which is less than the absolute acceleration."""
    return kind == "SA" and any(model.kind == "PSV" for model in curves.models)


def _cell(values: Sequence[float]) -> float | str:
    """One number, or a text such as "2 and 5" where the models differ."""
    return values[0] if len(values) == 1 else " and ".join(f"{value:g}" for value in values)


def is_doubtful(rows: DataFrame) -> Series:
    """Whether the shares of these rows get a warning."""
    is_outside = rows["our_outside"] > MOST_OUTSIDE_DATA
    return is_outside | (rows["our_beside_rupture"] > MOST_NEAR_LONG_RUPTURES)


def warnings_on_values(study: Study) -> Iterator[Note]:
    """One for each cause, at the ordinate where it is worst."""
    means = study._table[study._table["statistic"] == "mean"]
    whose = "the hazard" if (means["our_share"].dropna() > 0.999).all() else _OURS
    if worst := _worst(study, means, "times_apart", MOST_FROM_REFERENCE):
        where, row = worst
        side = "higher" if row.ratio > 1 else "lower"
        yield Note(
            f"the spectrum differs by a factor of over {MOST_FROM_REFERENCE:g} from the reference, "
            f"{row.reference_label}, {where}, it is {row.times_apart:.1f} times {side}: do not use "
            "such values in a design without a reason for the difference",
            DataRangeWarning,
        )
    if worst := _worst(study, means, "our_outside", MOST_OUTSIDE_DATA):
        where, row = worst
        yield Note(
            f"over half of {whose} comes from outside the data, {where}, the share is "
            f"{row.our_outside:.0%}{_earthquake(row)}. The models are extrapolated there: rely on "
            "a model that was fitted to such earthquakes",
            DataRangeWarning,
        )
    if worst := _worst(study, means, "our_beside_rupture", MOST_NEAR_LONG_RUPTURES):
        where, row = worst
        advice = 'compare with a branch that has distance = "rjb"'
        if "rjb" in study.curves[0].distances:
            advice = "ask for all the `branches` to compare the two distances"
        yield Note(
            f"over a tenth of {whose} comes from long ruptures that pass near the site, but whose "
            f"epicentres are far from it, {where}, the share is {row.our_beside_rupture:.0%}"
            f"{_earthquake(row)}. The models may be several times too low there: give a long fault "
            f"several hypocentres with hypoList, if it has only one, and {advice}",
            DataRangeWarning,
        )


def _worst(study: Study, means: DataFrame, column: str, limit: float) -> tuple[str, Series] | None:
    """Which values are over the limit, in words that lead up to the worst; and that one's row."""
    over = means[means[column] > limit]
    if over.empty:
        return None
    sites, row = study.curves[0].sites, over.loc[over[column].idxmax()]
    where = f"for {len(over)} of {counted(means[column].count(), 'value')}"
    where += " that have a reference" if column == "times_apart" else ""
    if len(sites) > 1:
        names = [sites[index].short_name for index in over["site"].unique()]
        where += f" ({', '.join(names) if len(names) <= 10 else counted(len(names), 'site')})"
    at = f"{sites[row.site].name}, {period_name(study, row.period)}"
    return f"{where}. At {at} and {row.return_period:,.0f} years", row


def period_name(study: Study, period: float) -> str:
    return f"{period:g} s" if period else "PGV" if study.kind == "PGV" else "PGA"


def _earthquake(row: Series) -> str:
    if np.isnan(row.mean_mag):
        return ""
    size_and_place = f"M {row.mean_mag:.1f} at Rrup {row.mean_rrup_km:.0f} km"
    return f", and the controlling earthquake is {size_and_place}"
