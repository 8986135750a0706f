"""`UniformRiskSpectra`: hazard curves and the spectra on them, as a table or a plot."""

from __future__ import annotations

from collections.abc import Sequence, Sized
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from pandas import DataFrame

from ...files.notebook import as_html
from ...files.wide_table import split_labels, with_stacked_names
from ...model.inputs import counted, warn_of_no_effect
from ..request import SiteChoice
from ..results.study import CURVE_COLUMNS, PUBLIC_COLUMNS, Study, is_pseudo
from .text import columns_for_people, joined, mean_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class UniformRiskSpectra(Study):
    """Hazard curves and the spectra on them, as `uniform_risk_spectra` returns them.

    Attributes
    ----------
    kind : str
        Such as PSV, SV or SA.
    return_periods : ndarray
        In years.
    curves : list
        One set for each combination and statistic, the mean first. Each has `lons`, `lats` and
        `periods`, and for each period its `levels` and the annual `rates` of exceeding them at
        each site.
    engine_version : str
        That of the engine which computed the curves, if one did.
    checksum : str
        That of the job file or the calculation, as `oq checksum` prints it; or the Adler-32 of a
        table of intensities.
    length_unit : str
    inputs : list
        Tables of text for the report: the files, parameters and logic trees.
    all_notes : list
        All that was said of the study. Each has its `text`, the `category` of a warning, its
        `kind` and its `facts`.
    description : str
        That of the job.
    is_geometric_mean : bool
        Whether the job asks for the geometric mean of two horizontal components.
    time_span : float
        The years for which the report gives each return period as a probability.
    truncation_level, investigation_time : float or None
        Those of the job.
    sources_without_rates : str
        The ids of some sources in reach that are not a Poisson process. Empty if there is none.
    design_spectrum : object or None
        The one that was given. It has the `name` of its file, and its `lines` by damping and
        component, each with `periods` and `values_g`.
    """

    def __repr__(self) -> str:
        curves = self.curves[0]
        sizes: dict[str, Sized] = {
            "site": curves.sites,
            "period": curves.periods,
            "return period": self.return_periods,
        }
        counts = ", ".join(counted(len(values), noun) for noun, values in sizes.items())
        kind = f"derived {self.kind}" if curves.derived else self.kind
        kind += " (pseudo-acceleration)" if is_pseudo(self.kind, curves) else ""
        return f"<UniformRiskSpectra: {kind} in {self.unit}, {counts}>"

    def _repr_html_(self) -> str:
        """For a notebook: the spectra of the first site, as the terminal shows them."""
        columns = columns_for_people(self, self._table[self._table["site"] == 0])
        shared, table = with_stacked_names(self.curves[0].periods, columns)
        count = len(self.warnings) + len(self.range_warnings)
        warned = f"It has {counted(count, 'warning')}: see .warnings and .range_warnings"
        return as_html(table, repr(self), ", ".join(shared), warned if count else "")

    def to_frame(self) -> DataFrame:
        """A table with a row for each site, combination, statistic, return period and period.

        `value` is NaN where the curve does not give one, and `status` says why. For the mean,
        `mean_mag` and `mean_rrup_km` are the controlling earthquake, and `outside_data` and
        `near_long_rupture` are the shares of the hazard in which the models are least reliable.
        `our_share` is the share that our branches give, and `reference_value` is the value with
        the GSIM `reference` in their place. `main_limit` names the limit with the largest part of
        `outside_data`. `our_mean_mag` and `mean_repi_km`, or `mean_mmi`, are the scenario to give
        to `spectrum`.

        With a design spectrum, `design_value` is exceeded once in `design_return_period` years on
        the row's own curve, and once in `reference_design_return_period` years on the reference's.
        These are infinite if the truncated motion cannot reach it: see `design_status`.
        """
        return self._table[PUBLIC_COLUMNS].copy()

    def curves_to_frame(self) -> DataFrame:
        """The hazard curves: a row for each site, combination, statistic, period and level.

        `annual_rate` is the rate of exceeding `level`, which is in `unit`. It is NaN where the
        engine's probability is too near 1 to tell the rate.
        """
        names = self._table[self._table["row"] == 0]
        places = names[["curves", "column", "site"]].to_numpy()
        levels = [self.curves[index].levels[m] for index, m, _ in places]
        rates = np.concatenate([self.curves[index].rates[m][site] for index, m, site in places])
        frame = names.loc[names.index.repeat(list(map(len, levels))), [*CURVE_COLUMNS, "period"]]
        return frame.reset_index(drop=True).assign(
            level=np.concatenate(levels), annual_rate=np.where(np.isinf(rates), np.nan, rates)
        )

    def plot(
        self,
        path: str | Path | None = None,
        *,
        ax: Axes | Sequence[Axes] | None = None,
        sites: SiteChoice | None = None,
        label: str | None = None,
    ) -> Figure:
        """Draw the spectra, all to one scale. PSV is on tripartite paper.

        Each site, site class and component has a panel. So has each damping or distribution, where
        a panel would otherwise have over five spectra for a return period.

        Parameters
        ----------
        path : path, optional
            Save the figure there, as .png, .svg or .pdf.
        ax : Axes, or several, optional
            Draw as many of the first sites there, and not on a new figure.
        sites : int or str, or several, optional
            By number or by custom_site_id. By default the first six.
        label : str, optional
            With `ax`, the name of this study in the legend. By default its `description`.
        """
        from .figures import spectra_sheet  # matplotlib is slow to load

        return spectra_sheet(self._labelled(label, ax), ax, sites).finish(path)

    def plot_curves(
        self,
        path: str | Path | None = None,
        *,
        ax: Axes | Sequence[Axes] | None = None,
        sites: SiteChoice | None = None,
        label: str | None = None,
    ) -> Figure:
        """Draw the mean hazard curves, with the return periods marked.

        Parameters
        ----------
        path, ax, sites, label
            As for `plot`.
        """
        from .figures import curves_sheet  # matplotlib is slow to load

        return curves_sheet(self._labelled(label, ax), ax, sites).finish(path)

    def plot_design(
        self,
        path: str | Path | None = None,
        *,
        ax: Axes | Sequence[Axes] | None = None,
        sites: SiteChoice | None = None,
        label: str | None = None,
    ) -> Figure:
        """Draw the years between exceedances of the design spectrum, against the period.

        Parameters
        ----------
        path, ax, sites, label
            As for `plot`.
        """
        from .figures import design_sheet  # matplotlib is slow to load

        return design_sheet(self._labelled(label, ax), ax, sites).finish(path)

    def _labelled(self, label: str | None, ax: object) -> Study:
        if label is not None and ax is None:
            warn_of_no_effect("label", "there is no `ax`")
        return self if label is None else replace(self, description=label)

    def write_report(self, path: str | Path, *, sites: SiteChoice | None = None) -> None:
        """Write the study as one web page, with its inputs, figures, tables and warnings.

        Parameters
        ----------
        path : path
            It ends in .html.
        sites : int or str, or several, optional
            As for `plot`.
        """
        from .report import write_study_report  # matplotlib is slow to load

        write_study_report(self, path, sites)

    def labels(self) -> list[str]:
        """For each of `curves`, what sets it apart from the others."""
        described = []
        for index, curves in enumerate(self.curves):
            mean = mean_of(self, index)
            site, dampings = mean.sites[0], joined(mean.dampings)
            conditions = f"{dampings}%", joined(site.components), f"s = {joined(site.site_classes)}"
            described.append((curves.statistic, mean.distribution, *conditions))
        return [", ".join(words) for words in split_labels(described)[1]]
