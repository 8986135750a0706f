"""What is asked of a job, a calculation or a table of intensities."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..model import inputs
from ..model.errors import InputError
from ..model.units import PEAK_UNITS, Array
from .design import DesignSpectrum

DEFAULT_RETURN_PERIODS = (475, 2475)
DEFAULT_PERIODS = (0.04, 0.06, 0.1, 0.15, 0.2, 0.3, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 7.5)
KINDS = ("PSV", "SV", "SA")  # in the order in which they are tried

SiteChoice = int | str | Sequence[int | str]
BranchChoice = int | Sequence[int] | Literal["all"]
Overrides = Mapping[str, str | float]  # arguments that replace those of our branches
DesignSet = dict[str, Sequence[str | float]]  # the values that each such argument is to take
ModernModels = tuple[str, ...] | Path  # the texts of some GSIMs, or the file of a logic tree


@dataclass(frozen=True, eq=False)
class Request:
    """The arguments of `uniform_risk_spectra`, once they have been checked."""

    kind: str | None
    periods: Array | None  # 0 stands for the peak of the ground
    return_periods: Array
    fractiles: Sequence[float]
    branches: Sequence[int] | bool  # True is all of them
    sites: SiteChoice | None
    design_set: DesignSet = field(default_factory=dict)
    reference: ModernModels | Literal[False] | None = None  # None is the default, where it suits
    design: DesignSpectrum | None = None

    def combinations(self) -> list[Overrides]:
        """Every combination of the design set's values. With none, the job runs as written."""
        return [
            dict(zip(self.design_set, values, strict=True))
            for values in product(*self.design_set.values())
        ]

    def branch_numbers(self, count: int) -> list[int]:
        """Those that were asked for, of a tree with `count` paths."""
        if isinstance(self.branches, bool):
            return list(range(count)) if self.branches else []
        if max(self.branches) >= count:
            raise InputError(
                f"there is no branch {max(self.branches)}: give `branches` numbers from 0 to "
                f"{count - 1}, or all"
            )
        return list(self.branches)


def checked_request(
    kind: str | None,
    periods: ArrayLike | None,
    return_periods: Array,
    fractiles: ArrayLike | None,
    branches: BranchChoice | None,
    sites: SiteChoice | None = None,
) -> Request:
    shares: list[float] = []
    if fractiles is not None:
        rule = "give shares between 0 and 1, such as 0.16 and 0.84"
        shares = np.unique(inputs.numbers("fractiles", fractiles, 1e-6, 1 - 1e-6, rule)).tolist()
    if isinstance(kind, str):
        kind = kind.upper()
    at = None if periods is None else np.unique(inputs.periods_or_peak(periods, kind or "SA"))
    if not kind:  # only a spectrum of SA has the period 0
        kind = "SA" if at is not None and at[0] == 0 else None
    return Request(kind, at, return_periods, shares, _branches(branches), sites)


def _branches(branches: BranchChoice | None) -> list[int] | bool:
    """Their numbers, or True for all of them and False for none."""
    if branches is None:
        return False
    if np.ravel(branches).tolist() == ["all"]:
        return True
    rule = "give all, or the engine's numbers of the paths, which begin at 0 and which all shows"
    numbers = inputs.numbers("branches", branches, 0, 2**31, rule)
    if (numbers % 1).any():
        raise InputError(f"branches = {branches!r} are not whole numbers: {rule}")
    return np.unique(numbers).astype(int).tolist()


def checked_reference(reference: object) -> ModernModels | Literal[False] | None:
    """The text of one GSIM may have commas, so a list in one text can hold only names."""
    if reference is None or reference is False:
        return reference
    if isinstance(reference, str | Path) and str(reference).lower().endswith(".xml"):
        if not Path(reference).is_file():
            raise InputError(f"{reference} is not a file: give `reference` a logic tree of GSIMs")
        return Path(reference).absolute()
    if isinstance(reference, str):
        is_list = re.fullmatch(r"[\w\s\[\],]+", reference)
        reference = reference.split(",") if is_list else [reference]
    texts = reference if isinstance(reference, list | tuple) else [reference]
    if not (texts and all(isinstance(each, str) and each.strip() for each in texts)):
        raise InputError(
            f"reference = {reference!r} is not a GSIM: give its name, several names, the .xml file "
            "of a logic tree, or False"
        )
    return tuple(dict.fromkeys(str(each).strip() for each in texts))


def return_periods_of(
    return_periods: ArrayLike | None, poes: ArrayLike | None, time_span: float | None
) -> Array:
    """In years. For a Poisson process, poe = 1 - exp(-time_span / return period)."""
    if poes is None and time_span is None:
        years = DEFAULT_RETURN_PERIODS if return_periods is None else return_periods
        return np.unique(inputs.positive("return_periods", years, "years"))
    if return_periods is not None or poes is None or time_span is None:
        raise InputError("give either `return_periods`, or both `poes` and `time_span` (in years)")
    rule = "give probabilities between 0 and 1, such as 0.1 for 10%"
    checked = inputs.numbers("poes", poes, 1e-300, 1 - 1e-16, rule)
    return np.unique(-inputs.positive("time_span", time_span, "years") / np.log1p(-checked))


def design_set(
    site_class: ArrayLike | None = None,
    component: ArrayLike | None = None,
    damping: ArrayLike | None = None,
    distribution: str | None = None,
) -> DesignSet:
    """Each argument that was given, with its distinct values as a logic tree would write them."""
    values: DesignSet = {}
    if site_class is not None:
        values["site_class"] = inputs.site_classes(site_class).astype(int).ravel().tolist()
    if component is not None:
        is_vertical = inputs.components(component).ravel()
        values["component"] = ["vertical" if each else "horizontal" for each in is_vertical]
    if damping is not None:
        values["damping"] = [inputs.model_damping(each) for each in np.ravel(damping).tolist()]
    if distribution:
        values["distribution"] = inputs.distributions(distribution)
    if empty := [name for name, each in values.items() if not each]:
        raise InputError(f"`{empty[0]}` is empty: give a value, or leave it out")
    return {name: list(dict.fromkeys(each)) for name, each in values.items()}


def describe_overrides(overrides: Overrides) -> list[str]:
    """As in "class 2", "vertical" and "damping 10"."""
    forms = {"site_class": "class {}", "damping": "damping {:g}"}
    return [forms.get(name, "{}").format(value) for name, value in overrides.items()]


def imt_name(kind: str, period: float) -> str:
    """The engine's name for one ordinate. The period 0 of a spectrum is PGA."""
    if kind in PEAK_UNITS:
        return kind
    return f"{kind}({period})" if period else "PGA"
