"""All that a study found: one table, the curves beside it, and one list of notes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, get_args

import numpy as np
from pandas import DataFrame, concat

from ..._version import __version__
from ...model.errors import DataRangeWarning, Note, SuspectDataWarning, UsageWarning
from ...model.limits import OUTSIDE_DATA, LimitName
from ...model.units import LENGTH_UNITS, PEAK_UNITS, UNITS, Array
from ..design import DesignSpectrum
from .curves import Curves

# Programs may read them by position, so a new one goes last.
PUBLIC_COLUMNS = """
    lon lat return_period period value unit kind derived distribution status statistic branch
    damping component site_id custom_site_id version engine_version checksum mean_mag mean_rrup_km
    outside_data near_long_rupture distance site_class branch_id pseudo_acceleration reference
    reference_value our_share mean_epsilon mean_repi_km main_limit mean_mmi our_mean_mag
    design_value design_return_period design_status reference_design_return_period
""".split()  # noqa: SIM905
# They name a hazard curve, and stand before its period, level and annual_rate.
CURVE_COLUMNS = """
    lon lat site_id custom_site_id statistic branch branch_id site_class component damping
    distribution distance kind unit derived pseudo_acceleration version engine_version checksum
""".split()  # noqa: SIM905
LIMIT_NAMES: tuple[LimitName, ...] = get_args(LimitName)

_OF_THE_JOB = (UsageWarning, SuspectDataWarning)


class TextTable(NamedTuple):
    """A table of the report."""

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
    inputs: Sequence[TextTable] = ()
    all_notes: Sequence[Note] = ()
    description: str = ""
    is_geometric_mean: bool = False
    time_span: float = 50
    truncation_level: float | None = None
    investigation_time: float | None = None
    sources_without_rates: str = ""
    design_spectrum: DesignSpectrum | None = None

    @property
    def warnings(self) -> list[str]:
        """The warnings on the job and on the statuses."""
        return [note.text for note in self.all_notes if note.category in _OF_THE_JOB]

    @property
    def range_warnings(self) -> list[str]:
        """The warnings on the limits of the models, and on the ratio to the reference."""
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
    def _per_cm(self) -> float:
        """The factor to that unit, from the same with cm in it."""
        return 1 if self.unit == "g" else 1 / LENGTH_UNITS[self.length_unit]

    @property
    def derived(self) -> bool:
        """Whether any branch is the published PSV times our ratio, and not the authors' table."""
        return any(each.derived for each in self.curves)

    @cached_property
    def _table(self) -> DataFrame:
        """A row for each site, set of curves, return period and period.

        Beside the public columns, `curves`, `row`, `column` and `site` say where a value is in the
        arrays. The column of each limit has its share of the hazard that our branches give.
        """
        parts = [self._rows_of(index, curves) for index, curves in enumerate(self.curves)]
        table = concat(parts).sort_values("site", kind="stable", ignore_index=True)
        table["our_outside"] = table["outside_data"] / table["our_share"]
        outside = table[list(OUTSIDE_DATA)].fillna(0)
        table["main_limit"] = outside.idxmax(axis=1).where(table["outside_data"] > 0, "")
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

        def share_beyond(name: LimitName) -> Array:
            none = np.where(contribution("our_share") > 0, 0 * contribution("outside_data"), np.nan)
            return none + sum(each.share.ravel() for each in curves.beyond if each.name == name)

        reference = curves.reference
        has_reference = reference.is_comparable[site] if reference else np.zeros(len(site), bool)
        design_values = curves.design_values(self.design_spectrum, self.kind) * self._per_cm
        design = curves.recurrence_of(design_values)
        years, status = (x[column, site] for x in reference.design) if reference else (np.nan, "")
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
            "mean_mmi": contribution("mean_mmi"),
            "our_mean_mag": contribution("our_mean_mag"),
            "design_value": design_values[column, site],
            "design_return_period": design.years[column, site],
            "design_status": design.status[column, site],
            "reference_design_return_period": years,
            "reference_design_status": status,
            "curves": index,
            "row": row,
            "column": column,
            "site": site,
            "reference_label": np.where(has_reference, reference.label if reference else "", ""),
            "reference_vs30": reference.vs30[site] if reference else np.nan,
        }
        columns |= {name: share_beyond(name) for name in LIMIT_NAMES}
        return DataFrame(columns).infer_objects()

    def status_warnings(self) -> list[str]:
        """One for each status other than ok, with what to do about it."""
        return [note.text for note in self.all_notes if note.kind == "status"]


def is_pseudo(kind: str, curves: Curves) -> bool:
    """Whether any model's SA is 2π PSV / T, which is less than the absolute acceleration."""
    return kind == "SA" and any(model.kind == "PSV" for model in curves.models)


def _cell(values: Sequence[float]) -> float | str:
    """One number, or a text such as "2 and 5" where the models differ."""
    return values[0] if len(values) == 1 else " and ".join(f"{value:g}" for value in values)


def period_name(study: Study, period: float) -> str:
    return f"{period:g} s" if period else "PGV" if study.kind == "PGV" else "PGA"


def percent(share: float) -> str:
    """Only nothing is 0%, and only all is 100%."""
    if 0 < share < 0.001:
        return "under 0.1%"
    if 0.999 < share < 1 - 1e-9:
        return "over 99.9%"
    return f"{share:.1%}" if 0 < share < 0.0095 or 0.99 < share <= 0.999 else f"{share:.0%}"


def years_name(years: float) -> str:
    """To a tenth of a year, unless that would be 0."""
    return "1 year" if years == 1 else f"{round(years, 1) or years:,.12g} years"
