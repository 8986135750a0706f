"""`UniformRiskSpectra`: hazard curves and the spectra on them, as a table or a plot."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from pandas import DataFrame, concat

from .._version import __version__
from ..model import inputs
from ..model.errors import InputError
from ..model.units import PEAK_UNITS, UNITS, Array
from .curves import CONTRIBUTION_COLUMNS, Curves, SiteChoice, site_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..plots.sheet import Sheet

USUAL_PLOTTED_SITES, MAX_PLOTTED_SITES = 6, 24


@dataclass(frozen=True, eq=False, repr=False)
class UniformRiskSpectra:
    """Hazard curves and the spectra on them, as `uniform_risk_spectra` returns them.

    Attributes
    ----------
    kind : str
        Such as PSV, SV or SA.
    return_periods : ndarray
        In years.
    curves : list
        One set for each distribution and statistic, the mean first. Each has `lons`, `lats` and
        `periods`, and for each period its `levels` and the annual `rates` of exceeding them at
        each site.
    engine_version : str
        That of the engine which computed the curves, if one did.
    checksum : str
        That of the job file or the calculation, as `oq checksum` prints it; or the Adler-32 of a
        table of intensities.
    length_unit : str
    """

    kind: str
    return_periods: Array
    curves: list[Curves]
    engine_version: str = ""
    checksum: str = ""
    length_unit: str = "cm"

    def __repr__(self) -> str:
        curves = self.curves[0]
        sizes = {
            "site": curves.lons,
            "period": curves.periods,
            "return period": self.return_periods,
        }
        counts = ", ".join(inputs.counted(len(values), noun) for noun, values in sizes.items())
        kind = f"derived {self.kind}" if curves.derived else self.kind
        return f"<UniformRiskSpectra: {kind} in {self.unit}, {counts}>"

    @property
    def unit(self) -> str:
        """That of the spectra and of the levels."""
        return (UNITS | PEAK_UNITS)[self.kind].replace("cm", self.length_unit)

    def to_frame(self) -> DataFrame:
        """A table with a row for each site, distribution, statistic, return period and period.

        `value` is NaN where the curve does not give one, and `status` says why. For the mean,
        `mean_mag` and `mean_rrup_km` are the controlling earthquake, and `outside_data` and
        `near_long_rupture` are the shares of the hazard in which the models are least reliable.
        """
        parts = []
        for curves in self.curves:
            site_id, custom_site_id, component = zip(*curves.sites, strict=True)
            damping = curves.damping if " " in curves.damping else float(curves.damping)
            for row, return_period in enumerate(self.return_periods):
                crossings = curves.crossings(1 / return_period)
                for m, (period, found) in enumerate(zip(curves.periods, crossings, strict=True)):
                    columns = {
                        "lon": curves.lons,
                        "lat": curves.lats,
                        "return_period": return_period,
                        "period": period,
                        "value": found.value,
                        "unit": self.unit,
                        "kind": self.kind,
                        "derived": curves.derived,
                        "distribution": curves.distribution,
                        "status": found.status,
                        "statistic": curves.statistic,
                        "branch": curves.branch,
                        "damping": damping,
                        "component": component,
                        "site_id": site_id,
                        "custom_site_id": custom_site_id,
                        "version": __version__,
                        "engine_version": self.engine_version,
                        "checksum": self.checksum,
                    }
                    for name in CONTRIBUTION_COLUMNS:
                        known = curves.contributions.get(name)
                        columns[name] = np.nan if known is None else known[row, m]
                    columns["distance"] = curves.distance
                    parts.append(DataFrame(columns))
        return concat(parts).sort_index(kind="stable").reset_index(drop=True)

    def plot(
        self,
        path: str | Path | None = None,
        *,
        ax: Axes | Sequence[Axes] | None = None,
        sites: SiteChoice | None = None,
    ) -> Figure:
        """Draw the spectra, a panel to a site and all to one scale. PSV is on tripartite paper.

        Parameters
        ----------
        path : path, optional
            Save the figure there, as .png, .svg or .pdf.
        ax : Axes, or several, optional
            Draw as many of the first sites there, and not on a new figure.
        sites : int or str, or several, optional
            By number or by custom_site_id. By default the first six.
        """
        from ..plots.uniform_risk import Series, draw_spectra

        if self.kind in PEAK_UNITS:
            raise InputError(f"{self.kind} is one number, and has no spectrum: draw its curves")
        chosen = [each.at_sites(sites) for each in self.curves]
        sheet = self._sheet(ax, chosen, sites is not None, "Uniform-risk spectra")
        shown, series = slice(len(sheet.panels)), []
        for curves, label in zip(chosen, self.labels(), strict=True):
            found = (curves.crossings(1 / years, shown) for years in self.return_periods)
            values = np.array([[each.value for each in row] for row in found])
            series.append(
                Series(
                    label, curves.statistic == "mean", curves.periods, values, curves.is_doubtful()
                )
            )
        draw_spectra(sheet, series, self.return_periods, self.kind, self.unit, self._is_derived())
        return sheet.finish(path)

    def plot_curves(
        self,
        path: str | Path | None = None,
        *,
        ax: Axes | Sequence[Axes] | None = None,
        sites: SiteChoice | None = None,
    ) -> Figure:
        """Draw the mean hazard curves, with the return periods marked.

        Parameters
        ----------
        path, ax, sites
            As for `plot`.
        """
        from ..plots.paper import amplitude_label
        from ..plots.uniform_risk import CurveSet, draw_curves

        means = [each.at_sites(sites) for each in self.curves if each.statistic == "mean"]
        sheet = self._sheet(ax, means, sites is not None, "Mean hazard curves")
        sets = [
            CurveSet(label, each.periods, each.levels, each.rates)
            for each, label in zip(means, _differences(means), strict=True)
        ]
        label = amplitude_label(self.kind, self.unit, self._is_derived())
        draw_curves(sheet, sets, self.return_periods, label)
        return sheet.finish(path)

    def labels(self) -> list[str]:
        """For each of `curves`, what sets it apart from the others."""
        return _differences(self.curves)

    def _is_derived(self) -> bool:
        return any(each.derived for each in self.curves)

    def _sheet(
        self, ax: Axes | Sequence[Axes] | None, curves: list[Curves], chosen: bool, title: str
    ) -> Sheet:
        from ..plots.paper import plain
        from ..plots.sheet import Sheet

        first, count = curves[0], len(curves[0].sites)
        room = MAX_PLOTTED_SITES if chosen else USUAL_PLOTTED_SITES
        room = room if ax is None else np.array(ax, object).size
        sheet = Sheet(ax, min(count, room))
        components = {site.component for each in curves for site in each.sites[:room]}
        varies_by_site = len({site.component for site in first.sites[:room]}) > 1
        for index, axes in enumerate(sheet.panels):
            name = site_name(first, index) + f", {first.sites[index].component}" * varies_by_site
            axes.set_title(axes.get_title() or plain(name), fontsize=10)
        stated = [
            " and ".join(dict.fromkeys(each.damping for each in curves if not each.branch))
            + "% damping",
            " and ".join(sorted({word for each in components for word in each.split(" and ")})),
            " and ".join(dict.fromkeys(each.distribution for each in curves if not each.branch)),
        ]
        more = f", first {room} of {count} sites" if count > room else ""
        sheet.entitle(f"{title}{more}\n{', '.join(stated)}")
        return sheet


def _differences(all_curves: Sequence[Curves]) -> list[str]:
    """A single branch is told by its number, and takes the rest from the mean that it follows."""
    described, mean = [], all_curves[0]
    for each in all_curves:
        mean = each if each.statistic == "mean" else mean
        described.append(
            (each.statistic, mean.distribution, f"{mean.damping}%", mean.sites[0].component)
        )
    varying = [len(set(column)) > 1 for column in zip(*described, strict=True)]
    return [", ".join(word for word, v in zip(row, varying, strict=True) if v) for row in described]
