"""What a list of records, or a flatfile, says about each record."""

from dataclasses import dataclass

import numpy as np

from ..files.table import Row, Table
from ..model import inputs
from ..model.coefficients import Scaling
from ..model.errors import InputError

_ALIASES = {
    "mag": ("mag", "magnitude"),
    "repi": ("repi_km", "repi"),
    "mmi": ("mmi", "intensity"),
    "site_class": ("site_class", "siteclass"),
    "event": ("event_id", "event"),
}
KNOWN_COLUMNS = ("file", "mag", "repi_km", "mmi", "site_class", "vs30", "component", "damping")
_COMPONENTS = {"h": "horizontal", "v": "vertical"}


@dataclass(frozen=True)
class Metadata:
    """Values that the chosen equation does not use, or that are not given, are NaN."""

    mag: float
    repi: float
    mmi: float
    s: float
    v: float
    longest_period: float
    event: str
    year: float
    rsn: str


class MetadataReader:
    def __init__(
        self, table: Table, scaling: Scaling | None, vs30_limits: tuple[float, float]
    ) -> None:
        self.vs30_limits = vs30_limits
        self.names = {
            key: next((name for name in aliases if name in table.columns), "")
            for key, aliases in _ALIASES.items()
        }
        by_magnitude = (self.names["mag"] and self.names["repi"]) or not self.names["mmi"]
        self.scaling: Scaling = scaling or ("magnitude" if by_magnitude else "intensity")
        for key in ("mag", "repi") if self.scaling == "magnitude" else ("mmi",):
            table.first_of(*_ALIASES[key])
        if "vs30" not in table.columns:
            table.first_of(*_ALIASES["site_class"], "vs30")
        table.first_of("component")

    def read(self, row: Row) -> Metadata:
        mag = repi = mmi = np.nan
        if self.scaling == "magnitude":
            mag = row.checked(self.names["mag"], inputs.magnitudes)
            repi = row.checked(self.names["repi"], inputs.distances)
        elif (text := row.cells[self.names["mmi"]].upper()) in inputs.ROMAN:
            mmi = float(inputs.intensities(text))
        else:
            mmi = row.checked(self.names["mmi"], inputs.intensities)
        lowest_hz = row.optional_number("lowest_usable_hz") or 0
        if lowest_hz < 0:
            raise row.error("lowest_usable_hz", f"{lowest_hz:g} is negative: give 0 for no limit")
        year = row.cells.get("year", "")
        return Metadata(
            mag=mag,
            repi=repi,
            mmi=mmi,
            s=self._site_class(row),
            v=self._component(row),
            longest_period=1 / lowest_hz if lowest_hz else np.inf,
            event=row.cells.get(self.names["event"], "") if self.names["event"] else "",
            year=float(year) if year.isdecimal() else np.nan,
            rsn=row.cells.get("rsn", ""),
        )

    def _site_class(self, row: Row) -> float:
        column = self.names["site_class"]
        if column and (row.cells[column] or "vs30" not in row.cells):
            return row.checked(column, inputs.site_classes)
        return row.checked("vs30", lambda vs30: inputs.site_class_from_vs30(vs30, self.vs30_limits))

    @staticmethod
    def _component(row: Row) -> float:
        text = row.cells["component"].lower()
        try:
            return float(inputs.components(_COMPONENTS.get(text, text)))
        except InputError as error:
            raise row.error("component", str(error)) from None
