"""Site class and component, from the GSIM's arguments or from the site model."""

from numbers import Real
from typing import Any

import numpy as np
from openquake.hazardlib.const import IMC

from ..model import inputs
from ..model.errors import InputError
from ..model.units import Array

SITE_CLASS_WAYS = (
    f"put {inputs.SITE_CLASS_MEANINGS} in a siteclass column of the site model, "
    'or give the GSIM site_class = 0, 1, 2 or "vs30"'
)
COMPONENT_WAYS = (
    "put H or V in a component column of the site model, "
    'or give the GSIM component = "horizontal" or "vertical"'
)
MMI_WAYS = "put intensities in an mmi column of the site model, or give the GSIM mmi = 8 or an ipe"

# The reports regressed on single horizontal components. With "site" the rows may mix, so that
# case gets a component which the engine never converts.
_IMC = {"horizontal": IMC.RANDOM_HORIZONTAL, "vertical": IMC.VERTICAL, "site": IMC.HORIZONTAL}


def _lookup(codes: dict[str, int]) -> Array:
    table = np.full(256, np.nan)
    table[[ord(letter) for letter in codes]] = list(codes.values())
    return table


_SITE_CLASSES = _lookup({"0": 0, "1": 1, "2": 2})
_COMPONENTS = _lookup({"H": 0, "V": 1, "h": 0, "v": 1})


def _decode(column: Any, name: str, table: Array, ways: str) -> Array:
    if column.dtype != "S1":
        column = column.astype("S")
        if (np.char.str_len(column) > 1).any():
            raise InputError(
                f"the site model has {name} = {max(column, key=len).decode()!r}: {ways}"
            )
    values = table.take(column.astype("S1").view(np.uint8))
    if np.isnan(values.sum()):
        found = column[np.isnan(values)][0].decode("latin-1")
        raise InputError(f"a site has {f'{name} = {found!r}' if found else f'no {name}'}: {ways}")
    return np.asarray(values)


class SiteTerms:
    """s and v for each row of a context."""

    def __init__(self, site_class: Any, vs30_limits: Any, component: Any) -> None:
        is_number = isinstance(site_class, Real) and not isinstance(site_class, bool)
        if site_class not in ((0, 1, 2) if is_number else ("site", "vs30", "0", "1", "2")):
            raise InputError(
                f"site_class = {site_class!r} is not known: use {inputs.SITE_CLASS_MEANINGS}, "
                '"site" for the siteclass column of the site model, or "vs30"'
            )
        if vs30_limits is not None and site_class != "vs30":
            raise InputError('vs30_limits would have no effect: add site_class = "vs30"')
        self.site_class = site_class
        self.vs30_limits = inputs.vs30_limits(
            inputs.DEFAULT_VS30_LIMITS if vs30_limits is None else vs30_limits
        )
        self.component = inputs.choice("component", component, _IMC)
        self.imc = _IMC[component]
        self.columns = {"siteclass": SITE_CLASS_WAYS} if site_class == "site" else {}
        if component == "site":
            self.columns["component"] = COMPONENT_WAYS

    def s(self, ctx: Any) -> Array | float:
        if self.site_class == "site":
            return _decode(ctx["siteclass"], "siteclass", _SITE_CLASSES, SITE_CLASS_WAYS)
        if self.site_class == "vs30":
            return inputs.site_class_from_vs30(ctx["vs30"], self.vs30_limits)
        return float(self.site_class)

    def v(self, ctx: Any) -> Array | float:
        if self.component == "site":
            return _decode(ctx["component"], "component", _COMPONENTS, COMPONENT_WAYS)
        return float(inputs.COMPONENTS[self.component])
