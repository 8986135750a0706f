"""Refit equation (1) or (2) to a set of records."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
from pandas import DataFrame

from .._version import __version__
from ..files.coeffs_file import FORMAT_VERSION, format_coefficients
from ..files.notebook import as_html
from ..files.output import write_text
from ..model import inputs
from ..model.coefficients import COLUMNS, DAMPINGS, NODES, CoefficientTable, Scaling
from ..model.data_range import ONLY_COMPONENT, ONLY_SITE_CLASS, distance_ranges
from ..model.errors import InputError
from ..model.units import TABLE_UNIT_FACTOR, Array
from .dataset import Dataset, Progress
from .load import load_dataset
from .metadata import Choices
from .method import LEVELS, PEAK_RULES, actual_probabilities, fit_table, linear_confidence
from .regression import RANKINGS
from .residuals import log10_residuals

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..plots.sheet import Sheet

PERIODS = np.geomspace(NODES[0], NODES[-1], 91)  # every ninth is a node of the published tables


@dataclass(frozen=True, eq=False, repr=False)
class Refit:
    """A fitted table of coefficients, as `refit` returns it. It serves as a `coeffs_file`.

    Attributes
    ----------
    kind : str
        PSV, SA or SV.
    table : object
        The coefficients: `table.values[name]` is by (`table.dampings`, `table.periods`).
    tests : DataFrame
        The Kolmogorov-Smirnov and χ² tests of equation (3), at each damping and period.
    notes : list of str
        The terms that were dropped or held, and why.
    data : object
        The records' spectra and metadata.
    ranking, peak_rule : str
        As given to `refit`.
    """

    kind: str
    table: CoefficientTable
    tests: DataFrame
    notes: list[str]
    data: Dataset
    ranking: str
    peak_rule: str

    def __repr__(self) -> str:
        # The engine tells GSIMs apart by the text of their arguments, hence the checksum.
        checksum = zlib.crc32(format_coefficients(self.table).encode())
        fitted = f"{self.kind} by {self.table.scaling}, {len(self.data):,} records"
        return f"<Refit {checksum:08x}: {fitted}>"

    def _repr_html_(self) -> str:
        table, damping = self.table, self.shown_damping
        row = table.dampings.tolist().index(damping)
        columns = {name: values[row] for name, values in table.values.items()}
        lines = [f"The coefficients at {damping:g}% damping", *(f"Note: {x}." for x in self.notes)]
        return as_html(DataFrame({"period (s)": table.periods} | columns), repr(self), *lines)

    @property
    def shown_damping(self) -> float:
        """The damping nearest 5%, which plots and validation use."""
        return float(min(self.table.dampings, key=lambda damping: abs(damping - 5)))

    def save(self, path: str | Path) -> None:
        """Write the table as a CSV file, for `coeffs_file`.

        Parameters
        ----------
        path : path
        """
        write_text(path, format_coefficients(self.table))

    def plot(self, path: str | Path | None = None, *, ax: Sequence[Axes] | None = None) -> Figure:
        """Draw the coefficients over the published ones, p_a against p_l, and the residuals.

        Parameters
        ----------
        path : path, optional
            Save the figure there, as .png, .svg or .pdf.
        ax : ten Axes, or seven by intensity, optional
            Draw there, and not on a new figure.
        """
        return draw_refit(ax, self.data, self.kind, self.table, self.shown_damping).finish(path)

    def validate(self, progress: Progress | None = None) -> DataFrame:
        """The rms error in log10 with each earthquake left out in turn, and the 1978 model's.

        Parameters
        ----------
        progress : callable, optional
            Called with the number of earthquakes done, and their total.
        """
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
                error, _ = log10_residuals(left_out, self.kind, damping, periods, own_table)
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
    kind: Literal["PSV", "SA", "SV"] = "PSV",
    *,
    scaling: Scaling | None = None,
    records: str | Path | None = None,
    units: str | None = None,
    vs30_limits: Sequence[float] = inputs.DEFAULT_VS30_LIMITS,
    peak_rule: Literal["report", "data"] = "report",
    ranking: Literal["residual", "report"] = "residual",
    skip_bad: bool = False,
    progress: Progress | None = None,
    magnitude_column: str | None = None,
    intensity_column: str | None = None,
    where: str | Sequence[str] = (),
    site_class: int | None = None,
    component: str | None = None,
    damping: float | None = None,
) -> Refit:
    """Fit equation (1) or (2), and equation (3), to records, by the reports' method.

    Parameters
    ----------
    path : path
        A CSV file that lists accelerograms, or a flatfile of spectra.
    kind : {"PSV", "SA", "SV"}
    scaling : {"magnitude", "intensity"}, optional
        Equation (1) or (2). By default the columns decide, magnitude first.
    records : path, optional
        The folder or tar archive of the accelerograms. By default they are beside the list.
    units : str, optional
        As for `read_record`.
    vs30_limits : two floats
        The speeds in m/s at which site class 1 and class 2 begin.
    peak_rule : {"report", "data"}
        Whether N follows the reports' rule, or the least χ².
    ranking : {"residual", "report"}
        Order each group of records by residual, or by amplitude as the report does.
    skip_bad : bool
        Go on without bad rows and files. They are listed in `Refit.data.skipped`.
    progress : callable, optional
        Called with the number of records done, and their total.
    magnitude_column, intensity_column : str, optional
        Take the one or the other from this column. Rows without a value there are left out.
    where : str, or several
        Keep only the rows that pass these tests, such as "Mw>=6" or "TectClass=Crustal".
    site_class : int, optional
        For rows that have neither a site class nor Vs30.
    component : {"horizontal", "vertical"}, optional
        For a table that does not say.
    damping : float, optional
        In percent: that of a flatfile which does not say, or the only one to fit to accelerograms.

    Returns
    -------
    Refit

    Examples
    --------
    With the files that `trifunac example study` writes:

    >>> fit = refit("study/simulated.csv")
    >>> spectrum(mag=6.5, repi=30, site_class=1, periods=1, coeffs_file=fit).median.round()
    array([30.])
    """
    relation = inputs.choice("kind", kind, TABLE_UNIT_FACTOR)
    rules = (
        inputs.choice("ranking", ranking, RANKINGS),
        inputs.choice("peak_rule", peak_rule, PEAK_RULES),
    )
    choices = Choices(
        scaling=inputs.lower_case(scaling),
        magnitude_column=magnitude_column,
        intensity_column=intensity_column,
        where=[where] if isinstance(where, str) else where,
        units=units,
        damping=None if damping is None else inputs.model_damping(damping),
        site_class=site_class,
        component=inputs.lower_case(component),
        vs30_limits=vs30_limits,
        skip_bad=skip_bad,
    )
    dampings = DAMPINGS if choices.damping is None else np.array([choices.damping])
    data = load_dataset(path, [relation], dampings, PERIODS, choices, records, progress)
    return refit_dataset(data, relation, *rules)


def refit_dataset(
    data: Dataset, kind: str, ranking: str = "residual", peak_rule: str = "report"
) -> Refit:
    """Fit records that are loaded already, and write into the header where the table came from."""
    table, tests, notes = fit_table(data, kind, ranking, peak_rule)
    if data.scaling == "magnitude" and np.abs(table.values["g"]).max() >= 0.05:
        raise InputError(f"{data.source} gives an impossible g: check that distances are in km")
    header = [
        ("format", str(FORMAT_VERSION)),
        ("kind", kind),
        ("origin", f"refit by trifunac-gsim {__version__}. Not the authors' table"),
        ("equation", f"by {data.scaling} for {kind} in {'g' if kind == 'SA' else 'in/s'}"),
        ("data", f"{len(data)} records of {Path(data.source).name} ({len(data.skipped)} skipped)"),
        ("method", f"groups ranked by {ranking} and N from the {peak_rule}"),
    ]
    for name in ("mag", "repi") if data.scaling == "magnitude" else ("mmi",):
        header.append((f"{name}_range", f"{data[name].min():.2f} to {data[name].max():.2f}"))
    if data.scaling == "magnitude":
        header += distance_ranges(data["mag"], data["repi"])
    is_usable = np.isfinite(data.spectra[kind]).any(axis=(1, 2))
    s, v = data["s"][is_usable], data["v"][is_usable]
    if np.ptp(s) == 0:
        header.append((ONLY_SITE_CLASS, f"{s[0]:g}"))
    if np.ptp(v) == 0:
        header.append((ONLY_COMPONENT, "vertical" if v[0] else "horizontal"))
    header += [("taken", note.replace("`", "")) for note in data.notes]
    header += [("note", note) for note in notes]
    table = replace(table, header=header)
    return Refit(
        kind=kind,
        table=table,
        tests=DataFrame(tests),
        notes=notes,
        data=data,
        ranking=ranking,
        peak_rule=peak_rule,
    )


def draw_refit(
    ax: Sequence[Axes] | None, data: Dataset, kind: str, table: CoefficientTable, damping: float
) -> Sheet:
    """A panel for each coefficient, one of probabilities, and the residuals at three periods."""
    from ..plots.diagnostics import draw_coefficient, draw_probabilities, draw_residuals
    from ..plots.sheet import Sheet  # matplotlib is slow to load

    names = [name for name in COLUMNS[table.scaling] if name not in ("alpha", "beta", "n")]
    against = ("mag", "repi") if table.scaling == "magnitude" else ("mmi",)
    sheet = Sheet(ax, len(names) + 1 + len(against), len(against) + 2, (2.7, 2.5))
    other_units = "" if kind == "PSV" else "; c differs by the change of quantity"
    sheet.entitle(
        f"{kind} refit (lines) and the published PSV table (dots{other_units})\n"
        f"Probabilities and residuals at {damping:g}% damping"
    )
    panels = iter(sheet.panels)
    for name in names:
        draw_coefficient(next(panels), table, name)
    sheet.panels[0].legend(fontsize=7, title="damping", title_fontsize=7)

    shown = np.unique(np.linspace(0, len(table.periods) - 1, 7).round().astype(int)[1::2])
    periods, row = table.periods[shown], table.dampings.tolist().index(damping)
    cells = [table.cell(row, column) for column in shown]
    spectra = data.spectra[kind][:, row, np.isin(data.periods, periods)] / TABLE_UNIT_FACTOR[kind]
    samples = linear_confidence(data, np.log10(spectra), cells).T
    counted = np.array([actual_probabilities(p[np.isfinite(p)]) for p in samples])
    draw_probabilities(next(panels), periods, cells, LEVELS, counted)

    excess, _ = log10_residuals(data, kind, damping, periods, table)
    for name in against:
        draw_residuals(next(panels), name, data[name], excess)
    return sheet
