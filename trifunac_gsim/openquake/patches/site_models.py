"""Site models as people save them, and no value cut to its first character."""

import copy
import weakref
from collections.abc import Iterable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import h5py
import numpy as np
from numpy.typing import ArrayLike
from openquake.hazardlib import site

from ...model.units import Mask, Rows, column_names
from ...runtime.engine_types import OqParam, SiteCollection
from ..gsim.sites import CODED_COLUMNS, UNREADABLE, misleads_when_cut
from ..jobs import attached
from ..jobs.site_files import check_quotes, clean_copy, holds_valid_cells, is_xml
from .registry import Original, Patch, Stage, engine_patch


@engine_patch(Stage.JOB, "site models as spreadsheets save them", needed_by=[])
def site_model_files(patch: Patch) -> None:
    """Let the engine read the user's files. If that fails, give it clean copies."""
    from openquake.commonlib import readinput

    @patch.wrap(readinput, "get_site_model")
    def get_site_model(original: Original, oqparam: OqParam, h5: h5py.File | None = None) -> Rows:
        our_columns = attached.SITE_COLUMNS.get(oqparam)
        is_stored_already = h5 and "site_model" in h5
        if our_columns is None or oqparam.impact or is_stored_already:
            return original(oqparam, h5)
        sites = None
        # The engine cuts the values of an XML file without a word, so we would not see the harm.
        if not (our_columns and any(map(is_xml, oqparam.inputs["site_model"]))):
            try:
                sites = original(oqparam)
            except Exception:  # of many kinds; if the file is not the cause, it comes again
                sites = None
        if sites is None or not holds_valid_cells(sites, our_columns):
            sites = _read_clean_copies(original, oqparam, our_columns)
        else:
            for path in oqparam.inputs["site_model"]:
                check_quotes(path)
        if h5:
            h5["site_model"] = sites
        return sites


def _read_clean_copies(read: Original, oq: OqParam, our_columns: dict[str, str]) -> Rows:
    unreadable = attached.UNREADABLE_CELLS.setdefault(oq, [])
    with TemporaryDirectory() as scratch:
        original_of = {
            str(clean_copy(Path(path), Path(scratch, str(index)), our_columns, unreadable)): path
            for index, path in enumerate(oq.inputs["site_model"])
        }
        with_copies = copy.copy(oq)
        with_copies.inputs = oq.inputs | {"site_model": list(original_of)}
        try:
            return read(with_copies)
        except Exception as error:
            for clean, path in original_of.items():  # name the user's file, not the copy
                error.args = tuple(
                    each.replace(clean, path) if isinstance(each, str) else each
                    for each in error.args
                )
            raise


class _CutCells(NamedTuple):
    """Cells of a SiteCollection that the engine has cut to one of our codes, as 1.9 to 1."""

    sites: weakref.ref[SiteCollection]
    column: str
    is_cut: Mask


# Such cells are overwritten with UNREADABLE, but only in a program where one of our classes reads
# that column. The class may be built after the sites, so until then the cells wait here.
_columns_in_use: set[str] = set()
_waiting: list[_CutCells] = []


def mark_cut_cells(columns: Iterable[str]) -> None:
    """Call when one of our classes will read these columns."""
    _columns_in_use.update(columns)
    still_waiting = []
    for each in _waiting:
        sites = each.sites()
        if sites is None:  # the program has let go of them
            continue
        if each.column not in _columns_in_use:
            still_waiting.append(each)
        elif len(sites.array) == len(each.is_cut):
            sites.array[each.column][each.is_cut] = UNREADABLE
    _waiting[:] = still_waiting


def _note_cut_cells(sites: SiteCollection, column: str, values: ArrayLike) -> None:
    """These values have just replaced the column, so any earlier note on it is dropped."""
    _waiting[:] = [x for x in _waiting if not (x.sites() is sites and x.column == column)]
    is_cut = np.broadcast_to(misleads_when_cut(column, values), len(sites.array))
    if is_cut.any():
        _waiting.append(_CutCells(weakref.ref(sites), column, is_cut))
        mark_cut_cells(())


@engine_patch(Stage.IMPORT, "the check on site classes given in Python", needed_by=[])
def site_collections(patch: Patch) -> None:
    """These are the two places where a script's own values enter a SiteCollection."""

    @patch.wrap(site.SiteCollection, "_set")
    def set_column(original: Original, self: SiteCollection, param: str, value: ArrayLike) -> None:
        original(self, param, value)
        if param in CODED_COLUMNS and np.asarray(value).dtype != "S1":
            _note_cut_cells(self, param, value)

    @patch.wrap(site.SiteCollection, "__init__")
    def init(original: Original, self: SiteCollection, sites: Sequence[site.Site]) -> None:
        original(self, sites)
        for column in CODED_COLUMNS.keys() & set(column_names(self.array)):
            _note_cut_cells(self, column, [getattr(each, column) for each in sites])
