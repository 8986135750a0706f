"""Keep `coeffs_file` with its job. The engine sees only a file named on a line of its own."""

from itertools import chain
from typing import Any

from openquake.hazardlib import gsim_lt

from ... import _version
from .. import table_paths
from ..jobs import is_ours, named_tables
from .registry import Stage, patch, wrap


@patch(Stage.LIBRARY)
def table_storage() -> None:
    """the storing of coeffs_file with a calculation"""

    @wrap(gsim_lt.GsimLogicTree, "__toh5__", "self")
    def store(original: Any, self: Any) -> Any:
        branches, attributes = original(self)
        table_paths.store(chain(*self.values.values()), branches, attributes)
        return branches, attributes


@patch(Stage.JOB)
def input_files() -> None:
    """coeffs_file in checksums and archives"""
    from openquake.commonlib import readinput
    from openquake.commonlib.oqvalidation import OqParam

    @wrap(readinput, "get_input_files", "oqparam")
    def list_files(original: Any, oqparam: Any, *args: Any, **kwargs: Any) -> Any:
        files = original(oqparam, *args, **kwargs)
        return sorted({*files, *named_tables(oqparam)}) if is_ours(oqparam) else files

    # With `cache = true`, a result from another release of this package must not be reused.
    # These files make the checksum, and do not go into archives.
    @wrap(OqParam, "validate", "self")
    def validate(original: Any, self: Any) -> Any:
        if is_ours(self) and _version.__file__ not in self._input_files:
            self._input_files = [*self._input_files, _version.__file__]
        return original(self)
