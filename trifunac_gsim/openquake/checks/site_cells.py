"""A cell of the site model that our classes cannot read matters only if they come to read it."""

from collections.abc import Mapping, Sequence
from itertools import chain

import numpy as np

from ...model.errors import InputError
from ...model.units import column_names
from ...runtime.engine_types import GMPE, OqParam, SiteCollection
from ..gsim.branches import site_columns
from ..gsim.sites import ADVICE_ON_COLUMN, clean_cell
from ..jobs import attached
from ..jobs.attached import warn_once
from ..jobs.earthquakes import Earthquakes
from ..jobs.features import evaluates_gsims


def check_site_cells(
    oq: OqParam,
    sites: SiteCollection,
    earthquakes: Sequence[Earthquakes],
    gsims_by_region: Mapping[str, Sequence[GMPE]],
) -> None:
    """Refuse such a site now if it is well within reach, and otherwise warn of it.

    Our distances here are rough. If a class does meet the site later, it refuses the site itself.
    """
    if not evaluates_gsims(oq) or getattr(oq, "site_labels", None):  # labels may keep us off it
        return
    read_in = {trt: site_columns(gsims) for trt, gsims in gsims_by_region.items()}
    for column, reader in site_columns(chain(*gsims_by_region.values())).items():
        unreadable = _sites_with_unreadable(column, sites)
        if unreadable is None:
            continue
        for each in earthquakes:
            if column in read_in[each.region_type]:
                distances_km = each.distances_km(unreadable)
                if distances_km.min() < each.maximum_distance_km(oq) / 2:
                    cause = _cause(oq, unreadable.array[distances_km.argmin()], column, reader)
                    raise InputError(f"{cause}: {ADVICE_ON_COLUMN[column]}")
        cause = _cause(oq, unreadable.array[0], column, reader)
        warn_once(oq, f"{cause}. The job goes on, since that site is far from the sources")


def _sites_with_unreadable(column: str, sites: SiteCollection) -> SiteCollection | None:
    if column not in column_names(sites.array):
        return sites
    texts, which = np.unique(sites.array[column].astype(str), return_inverse=True)
    is_unreadable = np.array([not clean_cell(column, text) for text in texts])[which]
    return sites.filter(is_unreadable) if is_unreadable.any() else None


def _cause(oq: OqParam, site: np.void, column: str, reader: str) -> str:
    """A site takes its values from the nearest row of the site model, so that row is named."""
    cells = [each for each in attached.UNREADABLE_CELLS.get(oq) or () if each.column == column]
    if not cells:
        return f"{reader} needs {column} and the job has no site model"
    nearest = min(cells, key=lambda each: np.hypot(each.lon - site["lon"], each.lat - site["lat"]))
    return nearest.cause
