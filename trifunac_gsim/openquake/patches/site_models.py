"""Site models as people save them, and no value cut to its first character."""

import copy
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from .. import jobs
from ..site_files import clean_copy, holds_valid_cells, is_xml
from ..sites import CODED_COLUMNS, fit_to_one_character
from .registry import Patch, Stage, engine_patch


@engine_patch(Stage.JOB, "site models as spreadsheets save them", needed_by=[])
def site_model_files(patch: Patch) -> None:
    from openquake.commonlib import readinput

    @patch.wrap(readinput, "get_site_model")
    def read(original: Any, oqparam: Any, h5: Any = None) -> Any:
        if not jobs.is_ours(oqparam) or oqparam.impact or (h5 and "site_model" in h5):
            return original(oqparam, h5)
        paths, columns = oqparam.inputs["site_model"], jobs.claimed_columns(oqparam)
        # A cell may be left for another GSIM, or blank, where not every row is one of our sites.
        partly_used = getattr(oqparam, "site_labels", None) or oqparam.sites or oqparam.region
        every_row = not partly_used and "exposure" not in oqparam.inputs
        sites = None
        if not (columns and any(map(is_xml, paths))):  # XML values are cut without a word
            try:
                sites = original(oqparam)
            except Exception:  # of many kinds; if the file is not the cause, it comes again
                sites = None
        if sites is None or (every_row and not holds_valid_cells(sites, columns)):
            sites = _read_clean_copies(original, oqparam, every_row)
        if h5:
            h5["site_model"] = sites
        return sites


def _read_clean_copies(read: Any, oqparam: Any, every_row: bool) -> Any:
    columns = jobs.claimed_columns(oqparam)
    with TemporaryDirectory() as scratch:
        copies = {
            str(clean_copy(Path(path), Path(scratch, str(index)), columns, every_row)): path
            for index, path in enumerate(oqparam.inputs["site_model"])
        }
        with_copies = copy.copy(oqparam)
        with_copies.inputs = oqparam.inputs | {"site_model": list(copies)}
        try:
            return read(with_copies)
        except Exception as error:
            for clean, path in copies.items():  # name the user's file, not the copy
                error.args = tuple(
                    each.replace(clean, path) if isinstance(each, str) else each
                    for each in error.args
                )
            raise


@engine_patch(Stage.IMPORT, "the check on site classes given in Python", needed_by=[])
def site_collections(patch: Patch) -> None:
    from openquake.hazardlib import site

    @patch.wrap(site.SiteCollection, "_set")
    def set_column(original: Any, self: Any, param: str, value: Any) -> None:
        original(
            self, param, fit_to_one_character(param, value) if param in CODED_COLUMNS else value
        )

    @patch.wrap(site.SiteCollection, "__init__")
    def build(original: Any, self: Any, sites: Any) -> None:
        original(self, sites)
        for column in CODED_COLUMNS.keys() & set(self.array.dtype.names):
            self._set(column, [getattr(each, column) for each in sites])
