"""Recorded spectra with their metadata, as every regression takes them."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from ..model.coefficients import Scaling
from ..model.derived import distance_from_rjb
from ..model.errors import InputError
from ..model.inputs import counted
from ..model.units import Array
from .metadata import Metadata, MetadataReader

Progress = Callable[[int, int], None]


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """`spectra[kind]` has the shape (records, dampings, periods), and NaN where unusable."""

    source: str
    scaling: Scaling
    dampings: Array
    periods: Array
    spectra: dict[str, Array]
    columns: dict[
        str, np.ndarray
    ]  # an array for each field of Metadata, and perhaps "pga" and "pgv"
    skipped: Sequence[str]
    notes: Sequence[str] = ()  # what was taken from the table, and what was left out

    def __repr__(self) -> str:
        return f"<Dataset: {len(self):,} records of {self.source}>"

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    def __len__(self) -> int:
        return len(self["s"])

    @property
    def distance_km(self) -> Array:
        """R of equation (1): from Rjb if that was asked for, and otherwise epicentral."""
        return np.where(np.isnan(self["rjb"]), self["repi"], distance_from_rjb(self["rjb"]))

    def subset(self, rows: np.ndarray) -> "Dataset":
        """Only these records, given as a mask or as indices."""
        return replace(
            self,
            spectra={kind: values[rows] for kind, values in self.spectra.items()},
            columns={name: values[rows] for name, values in self.columns.items()},
        )

    def events(self) -> np.ndarray:
        """The distinct earthquakes, for validation by leaving each out."""
        events = np.unique(self["event"])
        if len(events) < 3 or "" in events:
            raise InputError(
                f"{self.source} must tell three or more earthquakes apart: fill an event_id column"
            )
        return events


def assemble(
    reader: MetadataReader,
    dampings: Array,
    periods: Array,
    spectra: dict[str, Array],
    metadata: Sequence[Metadata],
    problems: Sequence[InputError],
    left_out: Counter[str],
) -> Dataset:
    """The dataset of these records, each without the periods beyond its longest usable one."""
    source = reader.table.file
    omissions = [
        f"left out {counted(count, 'row')} {why}" for why, count in left_out.items() if count
    ]
    if not metadata:
        faults = [f"the first fault: {each}" for each in problems[:1]]
        reason = "".join(f"; {each}" for each in omissions + faults)
        raise InputError(f"{source} has no record that can be used{reason}")
    columns = {
        field.name: np.array([getattr(each, field.name) for each in metadata])
        for field in fields(Metadata)
    }
    usable = periods <= columns["longest_period"][:, None, None] * (1 + 1e-9)
    spectra = {kind: np.where(usable, values, np.nan) for kind, values in spectra.items()}
    notes = [f"{counted(len(metadata), 'record')}: {'; '.join(reader.account())}", *omissions]
    return Dataset(
        source=source,
        scaling=reader.scaling,
        dampings=dampings,
        periods=periods,
        spectra=spectra,
        columns=columns,
        skipped=list(map(str, problems)),
        notes=notes,
    )


def refuse_unless_skipped(problems: Sequence[InputError], skip_bad: bool) -> None:
    if problems and not skip_bad:
        more = f" ({len(problems) - 1} more rows have faults)" if len(problems) > 1 else ""
        raise InputError(f"{problems[0]}{more}. To go on without bad rows, use `skip_bad`")
