"""The `Plugin` of the Trifunac and Anderson classes: a `Relation`, asked by the engine's IMTs."""

from collections.abc import Sequence
from dataclasses import replace

from openquake.hazardlib.gsim.base import CoeffsTable
from openquake.hazardlib.imt import IMT, PGA, PGV, SA

from ...files.coeffs_file import TableSource, format_coefficients
from ...model import inputs
from ...model.coefficients import Scaling
from ...model.data_range import DataRange
from ...model.derived import DISTANCES, PEAK_DAMPING, PEAK_PERIOD, RIGID_PERIOD, distance_from_rjb
from ...model.errors import InputError
from ...model.interpolation import cell_weights, damping_weights
from ...model.limits import ModelBasis
from ...model.ordinates import Ordinates
from ...model.relation import Relation
from ...model.units import Array, Rows
from ...runtime.engine_types import GMPE
from .branches import never_counts, plugins_in
from .fast_mean import MeanByIntensity, MeanByMagnitude
from .imts import name_of
from .intensity import Intensity
from .plugin import Plugin
from .sites import SiteTerms
from .table_paths import load_table

# For each relation, the kind of spectrum that each of its IMTs stands for.
KIND_OF_IMT = {
    "PSV": {"PSV": "PSV", "SA": "PSA"},
    "SA": {"SA": "SA", "PGA": "PGA", "PGV": "PGV"},
    "SV": {"SV": "SV"},
}


class SpectralPlugin(Plugin):
    """It is by equation (2) if it is given an `intensity`, and otherwise by equation (1)."""

    data_range: DataRange

    def __init__(
        self,
        name: str,
        kind: str,
        *,
        sites: SiteTerms,
        damping: float,
        distribution: str,
        coeffs_file: TableSource | None,
        distance: str | None = None,
        intensity: Intensity | None = None,
    ) -> None:
        scaling: Scaling = "intensity" if intensity else "magnitude"
        self.kind_of_imt = dict(KIND_OF_IMT[kind])
        if coeffs_file is not None:
            for peak in PEAK_PERIOD:  # they would need our derived ratios
                self.kind_of_imt.pop(peak, None)
            self.own_table = load_table(coeffs_file, kind, scaling)
        super().__init__(name.removesuffix("Vs30"), self.kind_of_imt)
        self.relation = Relation(kind, scaling, damping, self.own_table)
        self.derived = self.relation.derived
        self.damping = self.relation.damping
        self.data_range = DataRange.of(self.own_table)
        self.sites = sites
        self.component = sites.component
        self.site_columns = list(sites.columns)
        self.intensity = intensity
        if intensity:
            self.ipe = intensity.ipe
            if intensity.is_from_site:
                self.site_columns.append("mmi")
        else:
            self.distance = inputs.choice("distance", distance, DISTANCES)
        self.is_rayleigh = inputs.distribution(distribution) == "rayleigh"
        # The engine asks for the same IMTs many times.
        self._ordinates: dict[tuple[IMT, ...], Ordinates] = {}
        self._equations_1: dict[tuple[IMT, ...], MeanByMagnitude] = {}
        self._equations_2: dict[tuple[IMT, ...], MeanByIntensity] = {}

    @property
    def basis(self) -> ModelBasis:
        """For `limits_of`."""
        return ModelBasis(self.distance, self.derived, self.data_range if self.own_table else None)

    def fill(self, imts: Sequence[IMT], rows: Rows, mean: Array, sig: Array) -> None:
        """Set the mean and sigma of each IMT's logarithm, by (IMT, row of the context)."""
        key = tuple(imts)
        ordinates = self.ordinates(key)
        s, v = self.sites.s(rows), self.sites.v(rows)
        sigma_mmi = None
        if self.intensity:
            mmi, sigma_mmi = self.intensity.mean_and_sigma(rows)
            self._equations_2[key].fill(mean, mmi, s, v)
        else:
            self._equations_1[key].fill(mean, rows["mag"], self.distance_km(rows), s, v)
        sig[:] = ordinates.sigma[:, None] if sigma_mmi is None else ordinates.sigma_with(sigma_mmi)

    def ordinates(self, imts: Sequence[IMT]) -> Ordinates:
        """The relation at these IMTs. It is worked out once, with the fast form of its mean."""
        key = tuple(imts)
        if key not in self._ordinates:
            for imt in imts:
                self.check_imt(imt)
            requests = [(self.kind_of_imt[name_of(imt)], imt.period) for imt in imts]
            ordinates = self.relation.ordinates(requests)
            if self.intensity:
                self._equations_2[key] = MeanByIntensity(ordinates)
            else:
                self._equations_1[key] = MeanByMagnitude(ordinates)
            self._ordinates[key] = ordinates
        return self._ordinates[key]

    def distance_km(self, rows: Rows) -> Array:
        """R of equation (1)."""
        if self.distance == "rjb":
            return distance_from_rjb(inputs.distances(rows["rjb"], "rjb"))
        return rows["repi"]

    def settings(self) -> tuple[object, ...]:
        """See `Plugin.settings`. A table counts by its numbers, and not by its name or header."""
        coefficients = self.own_table and format_coefficients(replace(self.own_table, header=()))
        return (
            self.name,
            self.damping,
            self.is_rayleigh,
            str(self.sites),
            self.distance,
            str(self.intensity),
            coefficients,
        )

    def check_imt(self, imt: IMT) -> None:
        """Also refuse a period or a damping that this GSIM does not have."""
        super().check_imt(imt)
        if imt.damping not in (5, self.damping):  # the engine puts 5 where the user gave none
            raise InputError(
                f"{imt!r} asks for {imt.damping:g}% damping and {self.name} has "
                f"{self.damping:g}%: give the GSIM damping = {imt.damping:g}"
            )
        if name_of(imt) not in PEAK_PERIOD:
            try:
                self.relation.check_period(imt.period)
            except InputError as error:
                raise InputError(f"{self.name} cannot give {imt.string} ({error})") from None

    def _hint_of_other_classes(self, imt: IMT) -> str:
        kinds = [kind for kind, imts in KIND_OF_IMT.items() if name_of(imt) in imts]
        if not kinds or self.relation.kind in kinds:
            return ""
        return f" (the {' and '.join(kinds)} classes give it)"


def weighted_spectral_plugins(*gsims: GMPE) -> list[SpectralPlugin]:
    """Those of the Trifunac and Anderson classes in these branches, unless all weights are 0."""
    counted = (gsim for gsim in gsims if not never_counts(gsim))
    return [plugin for plugin in plugins_in(*counted) if isinstance(plugin, SpectralPlugin)]


def engine_table(relation: Relation) -> CoeffsTable:
    """`COEFFS`, for tools that read it: the table at the tabulated damping that is nearest.

    We never compute from it. The engine looks every table up by SA(T) at 5%, so the rows go by
    that name. Tools take the range of IMTs from it, so a derived IMT gets the cell that it mostly
    comes from.
    """
    table = relation.table
    row = damping_weights(table, relation.damping).argmax().item()
    cells = {SA(period): (row, column) for column, period in enumerate(table.periods)}
    if relation.reaches_peaks:
        for peak in (PGA(), PGV()):
            weights = cell_weights(table, PEAK_DAMPING, PEAK_PERIOD[peak.string])
            cells[peak] = divmod(weights.argmax().item(), len(table.periods))
        cells = {SA(RIGID_PERIOD): cells[PGA()]} | cells
    return CoeffsTable.fromdict(
        {
            imt: {name: float(values[cell]) for name, values in table.values.items()}
            for imt, cell in cells.items()
        }
    )


def shipped_table(kind: str, scaling: Scaling) -> CoeffsTable:
    """`COEFFS` of a class with its default arguments."""
    return engine_table(Relation(kind, scaling, damping=5))
