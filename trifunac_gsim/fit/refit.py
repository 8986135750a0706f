"""Refit equation (1) or (2) to a set of records."""

from __future__ import annotations

from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pandas import DataFrame

from ..files.coefficients import FORMAT_VERSION, format_coefficients
from ..files.output import write_text
from ..model import inputs
from ..model.coefficients import DAMPINGS, NODES, CoefficientTable, Scaling
from ..model.errors import InputError
from ..model.units import TABLE_UNIT_FACTOR, Array
from .dataset import Dataset, Progress
from .goodness import PEAK_RULES
from .load import load_dataset
from .method import fit_table
from .regression import RANKINGS
from .residuals import residuals

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PERIODS = np.geomspace(NODES[0], NODES[-1], 91)  # every ninth is a node of the published tables


@dataclass(frozen=True, eq=False)
class Refit:
    """A fitted table, its Kolmogorov-Smirnov and χ² `tests`, and `notes` on what was dropped."""

    kind: str
    table: CoefficientTable
    tests: DataFrame
    notes: list[str]
    data: Dataset
    ranking: str
    peak_rule: str

    @property
    def shown_damping(self) -> float:
        """The damping nearest 5%, which plots and validation use."""
        return float(min(self.table.dampings, key=lambda damping: abs(damping - 5)))

    def save(self, path: str | Path) -> None:
        """Write the table for `coeffs_file`."""
        write_text(path, format_coefficients(self.table))

    def plot(self, path: str | Path | None = None) -> Figure:
        """The coefficients over the published ones, p_a against p_l, and the residuals."""
        from ..plots.fit import plot_refit

        return plot_refit(self, path)

    def validate(self, progress: Progress | None = None) -> DataFrame:
        """The rms error in log10 with each earthquake left out in turn, and the 1978 model's."""
        damping, events = self.shown_damping, self.data.events()
        layer = self.data.dampings == damping
        spectra = {self.kind: self.data.spectra[self.kind][:, layer]}
        data = replace(self.data, dampings=self.data.dampings[layer], spectra=spectra)
        errors: dict[str, list[Array]] = {"refit": [], "1978": []}
        for count, event in enumerate(events, 1):
            left_out = data.subset(data["event"] == event)
            rest = data.subset(data["event"] != event)
            table, _, _ = fit_table(rest, self.kind, self.ranking, self.peak_rule)
            periods = table.periods[(table.periods >= NODES[0]) & (table.periods <= NODES[-1])]
            for model, own_table in (("refit", table), ("1978", None)):
                error, _ = residuals(left_out, self.kind, damping, periods, own_table)
                errors[model].append(error[np.isfinite(error)] ** 2)
            if progress:
                progress(count, len(events))
        return DataFrame(
            {
                "model": model if model == "refit" or self.kind == "PSV" else "1978, derived",
                "damping": damping,
                "rms_pooled": np.sqrt(np.concatenate(squares).mean()),
                "rms_by_earthquake": np.sqrt(
                    np.mean([each.mean() for each in squares if each.size])
                ),
            }
            for model, squares in errors.items()
        )


def refit(
    path: str | Path,
    kind: str = "PSV",
    *,
    scaling: Scaling | None = None,
    records: str | Path | None = None,
    units: str | None = None,
    vs30_limits: Any = inputs.DEFAULT_VS30_LIMITS,
    peak_rule: str = "report",
    ranking: str = "residual",
    skip_bad: bool = False,
    progress: Progress | None = None,
) -> Refit:
    """Fit PSV, SA or SV to the accelerograms that a CSV lists, or to a flatfile of spectra.

    `scaling` is "magnitude" or "intensity"; by default the columns decide. `records` is the
    folder or tar archive of the accelerograms. `peak_rule` takes N from the "report" or the
    "data". `ranking` orders each group by "residual", or by amplitude as in the "report".
    """
    kind = inputs.choice("kind", kind, TABLE_UNIT_FACTOR)
    inputs.choice("peak_rule", peak_rule, PEAK_RULES)
    inputs.choice("ranking", ranking, RANKINGS)
    data = load_dataset(
        path,
        [kind],
        DAMPINGS,
        PERIODS,
        scaling=scaling,
        records=records,
        units=units,
        vs30_limits=vs30_limits,
        skip_bad=skip_bad,
        progress=progress,
    )
    return refit_dataset(data, kind, ranking, peak_rule)


def refit_dataset(
    data: Dataset, kind: str, ranking: str = "residual", peak_rule: str = "report"
) -> Refit:
    table, tests, notes = fit_table(data, kind, ranking, peak_rule)
    if data.scaling == "magnitude" and np.abs(table.values["g"]).max() >= 0.05:
        raise InputError(f"{data.source} gives an impossible g: check that distances are in km")
    header = [
        ("format", str(FORMAT_VERSION)),
        ("kind", kind),
        ("origin", f"refit by trifunac-gsim {version('trifunac-gsim')}. Not the authors' table"),
        ("equation", f"by {data.scaling} for {kind} in {'g' if kind == 'SA' else 'in/s'}"),
        ("data", f"{len(data)} records of {Path(data.source).name} ({len(data.skipped)} skipped)"),
        ("method", f"groups ranked by {ranking} and N from the {peak_rule}"),
    ]
    for name in ("mag", "repi") if data.scaling == "magnitude" else ("mmi",):
        header.append((f"{name}_range", f"{data[name].min():.2f} to {data[name].max():.2f}"))
    header += [("note", note) for note in notes]
    table = replace(table, header=header)
    return Refit(kind, table, DataFrame(tests), notes, data, ranking, peak_rule)
