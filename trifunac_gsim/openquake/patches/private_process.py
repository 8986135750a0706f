"""Changes for the private process of `trifunac uhs`, which no other job sees."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager

from openquake.baselib import parallel
from openquake.hazardlib import contexts, valid

from ...runtime.engine_types import GMPE, ContextMaker, Node
from ..gsim.branches import averages_probabilities, table_of, text_of, with_inner_gsims
from ..jobs import attached

# The function that decides where a point source is collapsed. Engine 3.23 has the second name.
COLLAPSING = next((name for name in ("_quintets", "_quartets") if hasattr(contexts, name)), None)


def collapse_points_site_by_site() -> None:
    """In a job of many sites, the engine merges a point source's ruptures for each far site.

    With few sites it does so only if all are far. Chosen sites keep the way of their whole job.
    """
    if COLLAPSING is None:
        return
    original = getattr(contexts, COLLAPSING)

    def as_for_many_sites(cmaker: ContextMaker, *arguments: object) -> object:
        if attached.HAS_CHOSEN_SITES.get(cmaker.oq):
            cmaker = copy.copy(cmaker)
            cmaker.fewsites = False
        return original(cmaker, *arguments)

    setattr(contexts, COLLAPSING, as_for_many_sites)


@contextmanager
def keeping_the_pool() -> Iterator[None]:
    """The engine ends its pool in every calculation, and a new one takes seconds to start."""
    original = vars(parallel.Starmap)["shutdown"]
    parallel.Starmap.shutdown = staticmethod(lambda: None)  # type: ignore[method-assign, assignment]
    try:
        yield
    finally:
        parallel.Starmap.shutdown = original  # type: ignore[method-assign]


@contextmanager
def keeping_weights_of_averages() -> Iterator[None]:
    """Engine 3.25 stores an average without its weights, and then cannot read it back.

    `gsim_loading.py` mends that for a branch with our classes. The reference has none.
    """
    original = vars(valid)["gsim"]

    def build(value: str | Node, basedir: str = "") -> GMPE:
        gsim = original(value, basedir)
        if any(map(averages_probabilities, with_inner_gsims(gsim))):
            gsim._toml = text_of(table_of(value))
        return gsim

    vars(valid)["gsim"] = build
    try:
        yield
    finally:
        vars(valid)["gsim"] = original
