"""What a branch of a logic tree is. `job/reading.py` finds that out, for jobs and calculations.

These types are sent to a process that has not loaded the engine, so they hold nothing of it.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple


class Model(NamedTuple):
    """One ground-motion model. The defaults are true of any GSIM that is not ours.

    None stands for a fact that is not known.
    """

    name: str
    kind: str = ""  # PSV, SA or SV, for a Trifunac and Anderson class
    derived: bool | None = False
    damping: float | None = 5.0
    component: str | None = "horizontal"  # or "vertical", or "site" for the site model's
    distribution: str = "lognormal"
    distance: str = ""  # in equation (1): repi or rjb
    site_class: int | str | None = None  # 0, 1 or 2; or "site" or "vs30"
    vs30_limits: tuple[float, ...] | None = None
    coeffs_file: str = ""
    ipe: str = ""  # the equation that predicts its intensity, if one does
    about: str = ""  # of another GSIM, the engine's own words, which usually cite its paper
    made_for: str = ""  # and the region type that it states
    table: str | None = None  # the name of the file, if `export` has turned it into a table
    exported_from: str = ""  # and then the text of the branch that the table replaced
    exported_periods: tuple[float, ...] = ()  # between these, the table is not the model
    exported_mmi: float | None = None  # the intensity of the sites, if that branch read it
    modifiers: tuple[str, ...] = ()  # the wrappers and modifiers that change its motion
    only_imt: str = ""  # inside a MultiGMPE, the IMT that it is there for


class Branch(NamedTuple):
    """One branch, with the models inside its wrappers."""

    text: str
    region_type: str  # "*" stands for any
    branch_id: str
    weights: Mapping[str, float]  # the plain one under "weight", and any by IMT
    names: Sequence[str]  # of its wrappers and models, from the outside in
    models: Sequence[Model]
    ilabel: int = 0  # of the sites that take its tree; negative if none does

    @property
    def ours(self) -> list[Model]:
        """Its Trifunac and Anderson models."""
        return [model for model in self.models if model.kind]

    @property
    def has_only_ours(self) -> bool:
        return bool(self.ours) and len(self.ours) == len(self.models)

    @property
    def counts(self) -> bool:
        """Whether any of its weights is above 0."""
        return any(self.weights.values())

    def for_imts(self, imts: Collection[str]) -> "Branch":
        """Without the models that are there only for other IMTs."""
        return self._replace(models=[x for x in self.models if x.only_imt in ("", *imts)])


def models_of(branches: Iterable[Branch]) -> list[Model]:
    """Each distinct one, in their order."""
    return list(dict.fromkeys(model for branch in branches for model in branch.models))


def is_sa_pseudo(models: Iterable[Model]) -> bool:
    """Whether PSV follows from their SA. That of a modern model is the pseudo-acceleration."""
    return all(model.kind in ("", "PSV") for model in models)


def why_without_ours(branches: Iterable[Branch]) -> str:
    """For a study that uses none of our models. A stored tree lacks the unused region types."""
    ours = [branch for branch in branches if branch.ours]
    if unused := sorted({branch.region_type for branch in ours if branch.counts}):
        return f"our branches are for a region type without sources ({', '.join(unused)})"
    if ours:
        return "our branches have no weight"
    return "no region type with sources has a Trifunac and Anderson model"


def periods_not_exported(models: Iterable[Model], periods: Iterable[float]) -> list[float]:
    """Those at which the engine would interpolate in a table that `export` wrote."""
    held = [model.exported_periods for model in models if model.exported_periods]
    return [period for period in periods if period and not all(period in each for each in held)]
