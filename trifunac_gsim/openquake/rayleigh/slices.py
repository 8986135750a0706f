"""Fewer, larger slices of the contexts. No number depends on the slices.

With L levels for each IMT, the engine cuts a context into 2 L slices. Handling so many would take
most of the time where every branch has our fast Rayleigh loop, and in `trifunac uhs`, which asks
for many levels.
"""

from collections.abc import Iterator
from contextvars import ContextVar

from openquake.hazardlib import contexts

from ...model.units import Rows
from ...runtime.engine_types import ContextMaker
from ..gsim.context_rows import ln_levels_of
from ..jobs.attached import is_in_trifunac_job
from ..patches.registry import Original, Patch, Stage, engine_patch
from .distribution import rayleigh_plugin_of

PROBABILITIES_PER_SLICE = 200_000  # under 1 MB, so that a slice stays in the processor's cache

_most_slices: ContextVar[int | None] = ContextVar("number of slices", default=None)
_applies_to_every_job = False


def enlarge_slices_in_every_job() -> None:
    """For a process that runs our own calculations only."""
    global _applies_to_every_job
    _applies_to_every_job = True
    larger_slices.try_apply()


@engine_patch(
    Stage.RAYLEIGH, "larger slices of the contexts, for speed", needed_by=[], stops_on_error=True
)
def larger_slices(patch: Patch) -> None:
    """`_gen_poes` knows the job, and `split_in_slices`, which it calls, does the cutting."""

    @patch.wrap(contexts.ContextMaker, "_gen_poes")
    def gen_poes(original: Original, self: ContextMaker, ctx: Rows) -> Iterator[object]:
        is_all_rayleigh = is_in_trifunac_job(self) and all(map(rayleigh_plugin_of, self.gsims))
        if not (_applies_to_every_job or is_all_rayleigh):
            return original(self, ctx)
        probabilities = len(ctx) * ln_levels_of(self).size * len(self.gsims)
        return _with_at_most(1 + probabilities // PROBABILITIES_PER_SLICE, original(self, ctx))

    @patch.wrap(contexts, "split_in_slices")
    def split(original: Original, number: int, num_slices: int) -> list[slice]:
        most = _most_slices.get()
        return original(number, num_slices if most is None else min(most, num_slices))


def _with_at_most(count: int, slices: Iterator[object]) -> Iterator[object]:
    token = _most_slices.set(count)
    try:
        first = next(slices)  # the engine cuts them all before it yields the first
    finally:
        _most_slices.reset(token)
    yield first
    yield from slices
