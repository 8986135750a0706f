"""As a calculation begins: whether this engine, and the hosts of its cluster, can run it."""

import logging
import pkgutil
from collections.abc import Callable
from functools import cache

from openquake.baselib import parallel

from ..._version import __version__
from ...model.errors import EngineError
from ...runtime.engine_types import HazardCalculator, OqParam
from ...runtime.installation import is_tested_engine
from ...runtime.traits import NO_TRAITS, Trait
from ..checks.untested_engine import check_known_answers, check_options_are_known, new_options
from ..gsim.branches import uses_our_classes
from ..gsim.imts import is_velocity
from ..jobs import attached
from ..jobs.job_traits import source_traits, traits_of
from ..jobs.logic_trees import own_and_parent_gsims
from .registry import PATCHES, Original, Patch, Stage, engine_patch, require_patches


def check_engine(
    oq: OqParam, more_traits: Trait = NO_TRAITS, say: Callable[[str], None] = logging.warning
) -> None:
    """Refuse a job that this engine may get wrong. It relies on no other patch."""
    has_changed = new_options(type(oq)) or any(patch.failure for patch in PATCHES)
    if is_tested_engine() and not has_changed:
        return
    gsims = own_and_parent_gsims(oq)
    if not (more_traits or uses_our_classes(*gsims) or any(map(is_velocity, oq.imtls))):
        return
    traits = more_traits | traits_of(gsims, oq.imtls, oq)
    checked = attached.CHECKED_TRAITS.get(oq)
    if checked is not None and traits in checked:  # a job has several calculators
        return
    if uses_our_classes(*gsims):
        traits |= source_traits(gsims, oq)
    require_patches(traits)
    check_options_are_known(oq, traits)
    if not is_tested_engine():
        check_known_answers(traits, say, is_first_check=checked is None)
    attached.CHECKED_TRAITS.set(oq, traits)


@engine_patch(Stage.CALCULATOR, "the check on the engine", needed_by=[], stops_on_error=True)
def engine_check(patch: Patch) -> None:
    """If this cannot be applied, `job_checks` makes the same check earlier."""
    from openquake.calculators import base

    @patch.wrap(base.BaseCalculator, "__init__")
    def init(original: Original, self: HazardCalculator) -> None:
        original(self)
        check_engine(self.oqparam)


@engine_patch(Stage.CALCULATOR, "the check on the hosts of a cluster", needed_by=[])
def host_check(patch: Patch) -> None:
    """A worker that cannot unpickle a task never answers, and the job would wait for ever."""
    from openquake.calculators import base

    @patch.wrap(base.BaseCalculator, "run")
    def run(original: Original, self: HazardCalculator) -> object:
        is_distributed = parallel.oq_distribute() == "zmq" and self.oqparam.concurrent_tasks != 0
        if is_distributed and attached.is_trifunac_job(self.oqparam):
            _check_hosts(self.datastore.calc_id)
        return original(self)


@cache  # a job has several calculators
def _check_hosts(calc_id: int) -> None:
    """Ask each host for our version, by a task that needs nothing of ours to be unpickled."""
    hosts = [line.split()[0] for line in parallel.host_cores]
    for number, host in enumerate(hosts if hosts != ["127.0.0.1"] else ()):
        question = parallel.Starmap(pkgutil.resolve_name, progress=logging.debug)
        question.task_no = number  # tasks go round the hosts by their numbers
        question.submit(("trifunac_gsim:__version__",))
        try:
            [version] = question.get_results()
        except ImportError:
            version = None
        if version != __version__:
            has = f"has trifunac-gsim {version}" if version else "does not have trifunac-gsim"
            raise EngineError(
                f"the host {host} {has}",
                f"install trifunac-gsim {__version__} in the engine's environment on every host, "
                "and restart the workers",
            )
