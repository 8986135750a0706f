"""Cut a job of many sites down to those that were asked for."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pandas import DataFrame

from .curves import Curves, Site, SiteChoice, site_indices
from .datastore import describe_sites

_PLACE_DIGITS = 5  # the engine rounds longitudes and latitudes so


class ChosenSites:
    """The chosen rows of a job's site collection, as the site model of a smaller job."""

    def __init__(self, rows: Any, described: list[Site], columns: list[str], file: Path) -> None:
        self.by_place = dict(zip(_places(rows["lon"], rows["lat"]), described, strict=True))
        self.file = file
        write_site_model(rows, columns, file)

    def edit(self, parameters: dict[str, Any]) -> dict[str, Any]:
        kept = parameters.keys() - {"sites", "region", "region_constraint", "region_grid_spacing"}
        inputs = {name: path for name, path in parameters["inputs"].items() if name != "sites"}
        inputs["site_model"] = [str(self.file)]
        return {name: parameters[name] for name in kept} | {"inputs": inputs}

    def as_in_whole_job(self, curves: Curves) -> Curves:
        """With the numbers and names that the sites have there, in the order that was asked."""
        originals = (self.by_place[place] for place in _places(curves.lons, curves.lats))
        pairs = zip(originals, curves.sites, strict=True)
        sites = [
            site._replace(site_id=original.site_id, custom_site_id=original.custom_site_id)
            for original, site in pairs
        ]
        return replace(curves, sites=sites).at_sites([s.site_id for s in self.by_place.values()])


def choose_sites(
    parameters: dict[str, Any], choice: SiteChoice, scratch: Path
) -> ChosenSites | None:
    """None if the whole job is to be run. A slip in the choice is refused now, and not after it."""
    from openquake.calculators.base import calculators
    from openquake.commonlib import logs

    with logs.init(parameters, log_level="info") as log:
        oq = log.get_oqparam()
        if "exposure" in oq.inputs or oq.override_vs30:  # these would change the sites again
            return None
        # Only a calculator gives each site the values of its nearest row in the site model.
        calculator = calculators(oq, log.calc_id)
        calculator.save_params()
        calculator.read_inputs()
        sites = calculator.datastore["sitecol"].complete
        calculator.datastore.close()
    described = describe_sites(sites)
    chosen = site_indices(described, choice)
    rows = sites.array[chosen]
    shares_a_place = len(set(_places(rows["lon"], rows["lat"]))) < len(rows)
    if len(sites) <= oq.max_sites_disagg or shares_a_place:
        return None
    columns = ["lon", "lat", "depth", "ilabel", *oq.req_site_params]
    if "vs30" in rows.dtype.names and np.isfinite(rows["vs30"]).all():  # some wrappers read it
        columns.append("vs30")
    return ChosenSites(rows, [described[each] for each in chosen], columns, scratch / "chosen.csv")


def _places(lons: Any, lats: Any) -> list[tuple[str, ...]]:
    pairs = zip(lons, lats, strict=True)
    return [tuple(f"{round(float(x), _PLACE_DIGITS) + 0}" for x in pair) for pair in pairs]


def write_site_model(rows: Any, columns: list[str], file: Path) -> None:
    """Those of the columns that the engine's array of sites has."""
    cells = {name: _as_written(rows[name]) for name in columns if name in rows.dtype.names}
    DataFrame(cells).to_csv(file, index=False, na_rep="nan")


def _as_written(values: Any) -> Any:
    if values.dtype.kind == "S":
        return np.char.decode(values)
    return values.astype(int) if values.dtype.kind == "b" else values
