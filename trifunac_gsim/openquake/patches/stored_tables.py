"""Keep `coeffs_file` with its job. The engine sees only a file named on a line of its own."""

import os
import re
from collections.abc import Mapping
from itertools import chain
from pathlib import Path

from openquake.hazardlib import gsim_lt

from ... import _version
from ...files.coeffs_file import format_coefficients
from ...model.coefficients import CoefficientTable
from ...model.units import Rows
from ...runtime.engine_types import GsimLogicTree, OqParam
from ...runtime.traits import Trait
from ..gsim.table_paths import tables_by_name
from ..jobs.attached import is_trifunac_job
from ..jobs.logic_trees import coeffs_files_of
from .registry import Original, Patch, Stage, engine_patch

_COEFFS_FILE = re.compile(r"""(?P<key>coeffs_file\s*=\s*)(?P<quote>["'])(?P<path>.*?)(?P=quote)""")


def _with_path(argument: re.Match[str], path: str) -> str:
    return f"{argument['key']}{argument['quote']}{path}{argument['quote']}"


def with_relative_paths(text: str, folder: str) -> str:
    """From 3.25 the engine cuts an absolute path to its last part, and reads that file instead."""

    def relative(argument: re.Match[str]) -> str:
        if not os.path.isabs(argument["path"]):
            return argument[0]
        path = os.path.relpath(argument["path"], folder or ".")
        return _with_path(argument, Path(path).as_posix())

    return _COEFFS_FILE.sub(relative, text)


@engine_patch(
    Stage.LIBRARY, "the storing of coeffs_file with a calculation", needed_by=[Trait.COEFFS_FILE]
)
def table_storage(patch: Patch) -> None:
    """Store the text of each table in UTF-8, and under its bare name.

    The engine keeps a file's raw bytes, which fails for UTF-16 and code pages, and overlooks files
    inside wrappers. On loading, it writes each file back under its stored path, so a path that
    leads out of its scratch folder would overwrite the user's file.
    """

    @patch.wrap(gsim_lt.GsimLogicTree, "__toh5__")
    def to_hdf5(original: Original, self: GsimLogicTree) -> tuple[Rows, dict[str, bytes]]:
        branches, attributes = original(self)
        if tables := tables_by_name(chain(*self.values.values())):
            _store_by_name(tables, branches, attributes)
        return branches, attributes


def _store_by_name(
    tables: Mapping[str, CoefficientTable], branches: Rows, attributes: dict[str, bytes]
) -> None:
    def with_bare_name(argument: re.Match[str]) -> str:
        name = Path(argument["path"]).name
        if name not in tables:  # it belongs to another GSIM
            return argument[0]
        attributes.pop(f"coeffs_file:{argument['path']}", None)
        return _with_path(argument, name)

    texts = branches["uncertainty"]
    branches["uncertainty"] = [_COEFFS_FILE.sub(with_bare_name, text) for text in texts]
    for name, table in tables.items():
        attributes[f"coeffs_file:{name}"] = (table.text or format_coefficients(table)).encode()


@engine_patch(Stage.JOB, "coeffs_file in checksums and archives", needed_by=[Trait.COEFFS_FILE])
def input_files(patch: Patch) -> None:
    """The engine's list of input files makes both the checksum and `oq zip`."""
    from openquake.commonlib import oqvalidation, readinput

    @patch.wrap(readinput, "get_input_files")
    def get_input_files(original: Original, oqparam: OqParam) -> list[str]:
        files = original(oqparam)
        return sorted({*files, *coeffs_files_of(oqparam)}) if is_trifunac_job(oqparam) else files

    # With `cache = true`, a result from another release of this package must not be reused.
    # `_input_files` make the checksum, and do not go into archives.
    @patch.wrap(oqvalidation.OqParam, "validate")
    def validate(original: Original, self: OqParam) -> object:
        if is_trifunac_job(self) and _version.__file__ not in self._input_files:
            self._input_files = [*self._input_files, _version.__file__]  # type: ignore[assignment]
        return original(self)
