"""The engine expects a GSIM to have one file, named on one line. Follow `coeffs_file` anywhere."""

import zlib
from itertools import chain
from typing import Any

import toml
from openquake.hazardlib import gsim_lt, valid

from ...installation import package_version
from .. import table_paths
from ..branches import OUR_CLASS_NAMES, plugins_in
from ..checks.wrappers import check_unbuilt
from ..jobs import is_ours, named_tables
from .context_makers import our_job
from .registry import Stage, patch, wrap


@patch(Stage.IMPORT)
def relative_paths() -> None:
    """the paths of coeffs_file"""

    @wrap(valid, "gsim", "value", "basedir")
    def load(original: Any, value: Any, basedir: str = "", *args: Any, **kwargs: Any) -> Any:
        with table_paths.looking_in(str(basedir)):
            written = f"{getattr(value, 'text', value)} {getattr(value, 'attrib', '')}"
            if OUR_CLASS_NAMES.search(written):
                value = table_paths.relative_to(valid.to_toml(value), basedir)
                for name, arguments in toml.loads(value).items():
                    check_unbuilt(name, arguments)
            return original(value, basedir, *args, **kwargs)


@patch(Stage.LIBRARY)
def table_storage() -> None:
    """the storing of coeffs_file with a calculation"""

    @wrap(gsim_lt.GsimLogicTree, "__toh5__", "self")
    def store(original: Any, self: Any) -> Any:
        branches, attributes = original(self)
        table_paths.store(chain(*self.values.values()), branches, attributes)
        return branches, attributes


@patch(Stage.LIBRARY)
def rebuilt_gsims() -> None:
    """with_betw_ratio and collapsed logic trees"""

    # The engine edits the GSIM's text, which breaks tables and lists among its arguments.
    @wrap(valid, "modified_gsim", "gmpe")
    def modify(original: Any, gmpe: Any, **modifiers: Any) -> Any:
        if not (plugins_in(gmpe) or our_job(gmpe)):
            return original(gmpe, **modifiers)
        text = toml.dumps({"ModifiableGMPE": {"gmpe": toml.loads(gmpe._toml), **modifiers}})
        with table_paths.reusing([gmpe]):
            modified = valid.gsim(text) if plugins_in(gmpe) else original(gmpe, **modifiers)
        for name in vars(gmpe).keys() & {"weight", "mixture_model", "trifunac_job"}:
            setattr(modified, name, getattr(gmpe, name))
        return modified

    @wrap(gsim_lt.GsimLogicTree, "collapse", "self", "branchset_ids")
    def collapse(original: Any, self: Any, branchset_ids: Any) -> Any:
        with table_paths.reusing(chain(*self.values.values())):
            return original(self, branchset_ids)


@patch(Stage.JOB)
def input_files() -> None:
    """coeffs_file in checksums and archives"""
    from openquake.commonlib import readinput

    @wrap(readinput, "get_input_files", "oqparam")
    def list_files(original: Any, oqparam: Any, *args: Any, **kwargs: Any) -> Any:
        files = original(oqparam, *args, **kwargs)
        return sorted({*files, *named_tables(oqparam)}) if is_ours(oqparam) else files

    # With `cache = true`, a result from another release of this package must not be reused.
    @wrap(readinput, "get_checksum32", "oqparam", "h5")
    def checksum(original: Any, oqparam: Any, h5: Any = None) -> int:
        if not is_ours(oqparam):
            return original(oqparam, h5)
        value = zlib.adler32(package_version().encode(), original(oqparam))
        if h5:
            h5.attrs["checksum32"] = value
        return value
