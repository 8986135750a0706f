"""How a model fits a set of records: the bias, the scatter, the upper tail and the trends."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pandas import DataFrame
from scipy import stats
from scipy.optimize import minimize_scalar

from ..files.coeffs_file import TableSource, as_table
from ..files.notebook import as_html
from ..model import inputs
from ..model.coefficients import NODES, CoefficientTable, Scaling, published
from ..model.data_range import unfitted_cases
from ..model.derived import DISTANCES
from ..model.errors import DataRangeWarning, InputError, warn
from ..model.rayleigh import RayleighPeaks, in_band
from ..model.relation import Relation
from ..model.units import LN10, TABLE_UNIT_FACTOR, Array, Mask
from .dataset import Dataset, Progress
from .load import load_dataset
from .metadata import Choices

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FEW_EARTHQUAKES = 10  # under this, a standard error between earthquakes is itself a rough guess


@dataclass(frozen=True, eq=False, repr=False)
class Residuals:
    """How a model fits a set of records, as `residuals` returns it.

    Attributes
    ----------
    title : str
        The records, the model and the damping, in words.
    data : object
        The records' spectra and metadata. Its `notes` say how the file was read.
    """

    title: str
    data: Dataset
    _table: DataFrame

    def __repr__(self) -> str:
        return f"<Residuals: {self.title}>"

    def _repr_html_(self) -> str:
        main = ["group", "period", "records", "bias_log10", "scatter_log10", "share_in_band"]
        return as_html(self._table[main], repr(self))

    @property
    def notes(self) -> list[str]:
        """Which figures of the table these records cannot support."""
        figures = "the figures by earthquake and the trends"
        if "" in self.data["event"]:
            return [f"{figures} need an event_id in every row"]
        if (fewest := self._table["earthquakes"].min()) < _FEW_EARTHQUAKES:
            return [
                f"{figures} need many earthquakes, and some rows have only {fewest}: do not rely "
                "on those figures, or on their standard errors"
            ]
        return []

    def to_frame(self) -> DataFrame:
        """A table with a row for each group of records and period, in log10 of observed / model."""
        return self._table.copy()

    def plot(self, path: str | Path | None = None, *, ax: Sequence[Axes] | None = None) -> Figure:
        """Draw the bias, the scatter, the upper tail and the trends, by period.

        Parameters
        ----------
        path : path, optional
            Save the figure there, as .png, .svg or .pdf.
        ax : four Axes, optional
            Draw there, and not on a new figure.
        """
        from ..plots.diagnostics import draw_residual_summary
        from ..plots.sheet import Sheet  # matplotlib is slow to load

        sheet = Sheet(ax, panels=4, columns=2, size=(4.4, 3.3))
        sheet.entitle(self.title)
        draw_residual_summary(sheet.panels, self._table)
        return sheet.finish(path)


def residuals(
    path: str | Path,
    kind: Literal["PSV", "SA", "SV"] = "PSV",
    *,
    periods: ArrayLike | None = None,
    damping: float | None = None,
    distance: Literal["repi", "rjb"] = "repi",
    coeffs_file: TableSource | None = None,
    split_year: int | None = None,
    scaling: Scaling | None = None,
    records: str | Path | None = None,
    units: str | None = None,
    vs30_limits: Sequence[float] = inputs.DEFAULT_VS30_LIMITS,
    skip_bad: bool = False,
    progress: Progress | None = None,
    magnitude_column: str | None = None,
    intensity_column: str | None = None,
    where: str | Sequence[str] = (),
    site_class: int | None = None,
    component: str | None = None,
) -> Residuals:
    """Compare the 1978 model, or your own table, with a set of records.

    Parameters
    ----------
    path : path
        A CSV file that lists accelerograms, or a flatfile of spectra.
    kind : {"PSV", "SA", "SV"}
        SA and SV are derived.
    periods : array_like, optional
        In s. By default those of the flatfile, or of the published tables.
    damping : float, optional
        In percent. By default 5, or the flatfile's only one.
    distance : {"repi", "rjb"}
        "rjb" judges our own rule for long faults.
    coeffs_file : path or Refit, optional
        Your own coefficients, in place of the published ones.
    split_year : int, optional
        Also give the records up to this year, and those after it, as groups of their own.
    scaling, records, units, vs30_limits, skip_bad, progress
        As for `refit`.
    magnitude_column, intensity_column, where, site_class, component
        Likewise.

    Returns
    -------
    Residuals

    Examples
    --------
    With the files that `trifunac example study` writes:

    >>> residuals("study/simulated.csv", periods=1)
    <Residuals: 200 records against the published PSV by magnitude, 5% damping>
    """
    relation = inputs.choice("kind", kind, TABLE_UNIT_FACTOR)
    choices = Choices(
        scaling=inputs.lower_case(scaling),
        magnitude_column=magnitude_column,
        intensity_column=intensity_column,
        distance=inputs.choice("distance", distance, DISTANCES),
        where=[where] if isinstance(where, str) else where,
        units=units,
        damping=damping,
        site_class=site_class,
        component=inputs.lower_case(component),
        vs30_limits=vs30_limits,
        skip_bad=skip_bad,
    )
    damping = inputs.model_damping(5 if damping is None else damping)
    asked = None if periods is None else np.unique(inputs.positive("periods", periods, "s"))
    at = NODES if asked is None else asked
    data = load_dataset(path, [relation], np.array([damping]), at, choices, records, progress)
    if len(data.dampings) == 1:
        damping = float(data.dampings[0])
    elif damping not in data.dampings:
        raise InputError(f"{path} has no spectra at {damping:g}% damping: give `damping`")
    if split_year is not None and np.isnan(data["year"]).any():
        raise InputError(f"`split_year` needs a year in every row of {path}: fill that column")
    table = as_table(coeffs_file, relation, data.scaling) if coeffs_file else None
    for mismatch in unfitted_cases(table, data["s"], data["v"]) if table else ():
        warn(mismatch, DataRangeWarning)
    origin = "your" if table else "the published" if relation == "PSV" else "the derived"
    title = f"{len(data):,} records against {origin} {relation} by {data.scaling}"
    title += f", {damping:g}% damping"
    if choices.distance == "rjb" and data.scaling == "magnitude":
        title += ", at max(Rjb, 20 km), which is not the authors' distance"
    return Residuals(title, data, summarise(data, relation, damping, split_year, table, asked))


class MixedFit(NamedTuple):
    """A regression in which the records of one earthquake share a random term."""

    coefficients: Array
    errors: Array  # their standard errors
    between: float  # the standard deviation of the earthquakes' terms
    within: float  # and of what is left


def mixed_fit(design: Array, values: Array, events: np.ndarray) -> MixedFit | None:
    """By restricted maximum likelihood. None if the records cannot part the two scatters."""
    _, event, counts = np.unique(events, return_inverse=True, return_counts=True)
    table, terms = np.column_stack([design, values]), design.shape[1]
    means = (np.transpose([np.bincount(event, each) for each in table.T]) / counts[:, None])[event]
    inside = np.linalg.matrix_rank((table - means)[:, :terms], 1e-9)  # terms that vary in an event
    is_determined = len(counts) > terms - inside and len(values) > len(counts) + inside
    if not is_determined or np.linalg.matrix_rank(table) <= terms:
        return None

    def at(share: float) -> tuple[float, MixedFit]:
        """-2 ln likelihood and the fit, where this share of the variance is between earthquakes."""
        ratio = share / (1 - share)
        inflation = 1 + counts * ratio
        # Taking this much off each earthquake's mean leaves the errors independent.
        whitened = table - (1 - inflation**-0.5)[event, None] * means
        x, y = whitened[:, :terms], whitened[:, terms]
        coefficients, freedom = np.linalg.lstsq(x, y, None)[0], len(y) - terms
        variance = np.sum((y - x @ coefficients) ** 2) / freedom
        deviance = freedom * np.log(variance) + np.log(inflation).sum()
        errors = np.sqrt(variance * np.diag(np.linalg.inv(x.T @ x)))
        fit = MixedFit(
            np.asarray(coefficients, float), errors, np.sqrt(ratio * variance), np.sqrt(variance)
        )
        return deviance + np.linalg.slogdet(x.T @ x)[1], fit

    best = minimize_scalar(lambda share: at(share)[0], bounds=(0, 0.9999), options={"xatol": 1e-8})
    return min(at(0), at(best.x), key=lambda found: found[0])[1]


TAIL = 0.01  # above the 99th percentile

Figures = dict[str, float]


def log10_residuals(
    data: Dataset, kind: str, damping: float, periods: Array, table: CoefficientTable | None = None
) -> tuple[Array, list[RayleighPeaks]]:
    """log10(observed / mean) by (records, periods), and the model's distribution of it at each.

    It is NaN where a record is unusable. `damping` and `periods` are among the dataset's. Without
    `table`, the model is that of 1978.
    """
    ordinates = Relation(kind, data.scaling, damping, table).ordinates([(kind, t) for t in periods])
    if data.scaling == "magnitude":
        mean = ordinates.mean_by_magnitude(data["mag"], data.distance_km, data["s"], data["v"])
    else:
        mean = ordinates.mean_by_intensity(data["mmi"], data["s"], data["v"])
    at_damping = data.spectra[kind][:, data.dampings.tolist().index(damping)]
    excess = np.log(at_damping[:, np.isin(data.periods, periods)]) - mean.T
    shapes = zip(ordinates.n, ordinates.sigma / LN10, strict=True)
    return excess / LN10, [RayleighPeaks(n, 0.0, sigma) for n, sigma in shapes]


def summarise(
    data: Dataset,
    kind: str,
    damping: float,
    split_year: int | None,
    table: CoefficientTable | None = None,
    periods: Array | None = None,
) -> DataFrame:
    """A row for each group of records and period. What the records cannot fix is NaN."""
    groups: dict[str, Mask] = {"all": np.ones(len(data), bool)}
    if split_year is not None:
        groups[f"to {split_year}"] = data["year"] <= split_year
        groups[f"after {split_year}"] = data["year"] > split_year
    first, last = (table or published(data.scaling)).periods[[0, -1]]
    if periods is None:
        periods = data.periods[(data.periods >= first) & (data.periods <= last * (1 + 1e-9))]
    if (missing := np.setdiff1d(periods, data.periods)).size:
        period = missing[0]
        nearest = data.periods[np.abs(np.log(data.periods / period)).argmin()]
        raise InputError(
            f"{data.source} has no period {period:g} s: give `periods` that it has, as {nearest:g}"
        )
    if not periods.size:
        raise InputError(f"{data.source} has no period from {first:g} to {last:g} s")
    excess, models = log10_residuals(data, kind, damping, periods, table)
    columns, rows = data.columns | {"distance_km": data.distance_km}, []
    for name, members in groups.items():
        for period, column, model in zip(periods, excess.T, models, strict=True):
            usable = members & np.isfinite(column)
            if usable.sum() > 1:
                here, records = column[usable], {k: v[usable] for k, v in columns.items()}
                rows.append(
                    {"group": name, "period": period, "records": usable.sum()}
                    | {"bias_log10": here.mean(), "scatter_log10": here.std(ddof=1)}
                    | {"share_in_band": in_band(model.cdf(here)).mean()}
                    | _by_earthquake(here, records["event"])
                    | dict(_under_each_distribution(here, model))
                    | _trends(here, records, data.scaling)
                )
    if not rows:
        raise InputError(
            f"{data.source} has no period with two usable records: a scatter needs more"
        )
    return DataFrame(rows)


def _by_earthquake(excess: Array, events: np.ndarray) -> Figures:
    """The bias and the two parts of the scatter, if every record names its earthquake."""
    is_known = "" not in events
    fit = mixed_fit(np.ones((len(excess), 1)), excess, events) if is_known else None
    between, within = (fit.between, fit.within) if fit else (np.nan, np.nan)
    return {
        "earthquakes": len(set(events)) if is_known else np.nan,
        "event_bias_log10": fit.coefficients[0] if fit else np.nan,
        "event_bias_error": fit.errors[0] if fit else np.nan,
        "between_log10": between,
        "within_log10": within,
        "with_betw_ratio": within / between if between else np.nan,
    }


def _under_each_distribution(excess: Array, model: RayleighPeaks) -> Iterator[tuple[str, float]]:
    """The model as it stands, and its shape alone: moved to the records' own mean and sigma."""
    mean, sigma = excess.mean(), excess.std(ddof=1) or np.nan
    yield "sigma_log10", float(model.sigma)
    yield "skewness", np.mean((excess - mean) ** 3) / (excess.std() or np.nan) ** 3
    for prefix, at, width in (("", 0, model.sigma), ("scaled_", mean, sigma)):
        shapes = {"rayleigh": RayleighPeaks(model.n, at, width), "lognormal": stats.norm(at, width)}
        for name, shape in shapes.items():
            limit = shape.isf(TAIL)
            yield f"{prefix}above_99_{name}", (excess > limit).mean() if sigma > 0 else np.nan
        for name, shape in shapes.items():
            # The LLH of Scherbaum et al. (2009), from the density of the natural logarithm.
            yield f"{prefix}llh_{name}", -(shape.logpdf(excess) - np.log(LN10)).mean() / np.log(2)


def _trends(excess: Array, records: dict[str, np.ndarray], scaling: str) -> Figures:
    """Slopes of one fit to all the inputs that vary, since large earthquakes are recorded far."""
    inputs = {"per_mmi": records["mmi"]}
    if scaling == "magnitude":
        distance = np.log10(np.maximum(records["distance_km"], 1))
        inputs = {"per_mag": records["mag"], "per_log10_km": distance}
    figures = {name + end: np.nan for name in inputs for end in ("", "_error")}
    events = records["event"]
    if "" in events:
        return figures
    varying = {name: values for name, values in inputs.items() if np.ptp(values)}
    design = np.column_stack([np.ones(len(excess)), *varying.values()])
    if fit := mixed_fit(design, excess, events):
        for name, slope, error in zip(varying, fit.coefficients[1:], fit.errors[1:], strict=True):
            figures |= {name: slope, f"{name}_error": error}
    return figures
