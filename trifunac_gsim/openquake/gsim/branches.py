"""Look inside a branch of a logic tree: its wrappers, our classes among them, and its weights.

The GSIM of a branch is either a model, or a wrapper such as ModifiableGMPE that holds other GSIMs.
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import toml
from openquake.hazardlib import valid
from openquake.hazardlib.gsim.base import GroundShakingIntensityModel, registry

from ...runtime.engine_types import GMPE, GsimTable, Node
from .. import support
from .plugin import Plugin

OUR_CLASS_NAMES = re.compile(r"(TrifunacAnderson1978|KamiyamaEtAl1994)\w*")


def gsim_from_text(text: str, folder: str = "") -> GMPE:
    """Build it as the engine does. Files among its arguments are looked for in `folder`."""
    return valid.gsim(text, folder)  # type: ignore[operator]  # mypy sees the module of that name


def table_of(model: str | Node) -> GsimTable:
    """A GSIM's text or XML node, parsed as the engine does."""
    return toml.loads(valid.to_toml(model))


def text_of(table: GsimTable) -> str:
    """The engine's own writer would move a modifier with values by IMT behind the others."""
    text = toml.dumps(table)
    if modifier_orders(toml.loads(text)) != modifier_orders(table):
        import tomlkit  # few jobs need it, and every start of the engine imports this module

        text = tomlkit.dumps(table)
    return text.strip()


class Named(NamedTuple):
    """A GSIM class that a branch's text names."""

    name: str
    arguments: GsimTable
    holder: GsimTable  # has the name as a key; or it is `arguments`, as with gmpe_name = "Name"


def classes_in(table: GsimTable) -> Iterator[Named]:
    """Wrappers and models at any depth, from the outside in. An IPE of ours does not count."""
    for key, value in table.items():
        if isinstance(value, str) and key != "ipe" and value.strip("[]") in registry:
            yield Named(value.strip("[]"), table, table)
        elif isinstance(value, dict) and key != "ipe":
            if key in registry:
                yield Named(key, value, table)
            yield from classes_in(value)


def modifier_orders(table: GsimTable) -> list[list[str]]:
    """For each ModifiableGMPE, its modifiers in the order in which the engine applies them."""
    wrappers = (each.arguments for each in classes_in(table) if each.name == "ModifiableGMPE")
    return [[name for name in arguments if name != "gmpe"] for arguments in wrappers]


def names_our_class(table: GsimTable) -> bool:
    return any(OUR_CLASS_NAMES.fullmatch(each.name) for each in classes_in(table))


def text_names_our_class(model: str | bytes | Node) -> bool:
    """The same for a text or an XML node. A comment or the name of a file does not count."""
    if isinstance(model, bytes):
        model = model.decode()
    all_text = f"{getattr(model, 'text', model)} {getattr(model, 'attrib', '')}"
    if not OUR_CLASS_NAMES.search(all_text):  # other people's GSIMs are spared the parsing
        return False
    try:
        return names_our_class(table_of(model))
    except ValueError:  # the engine reports it in its own words
        return False


def inner_gsims(gsim: GMPE) -> list[GMPE]:
    """The GSIMs directly inside a wrapper, under whatever attribute it keeps them."""
    found: list[GMPE] = []
    for value in vars(gsim).values():
        if isinstance(value, dict):
            value = list(value.values())
        found += value if isinstance(value, list | tuple) else [value]
    return [each for each in found if isinstance(each, GroundShakingIntensityModel)]


def with_inner_gsims(gsim: GMPE, imt: str = "") -> Iterator[GMPE]:
    """A GSIM and all that it wraps, at any depth. With an IMT, a MultiGMPE gives that one's."""
    yield gsim
    is_chosen = imt and type(gsim).__name__ == "MultiGMPE" and imt in list(gsim)  # type: ignore[call-overload]
    for inner in [gsim[imt]] if is_chosen else inner_gsims(gsim):  # type: ignore[index]
        yield from with_inner_gsims(inner, imt)


def averages_probabilities(gsim: GMPE) -> bool:
    """Whether it is like AvgPoeGMPE. For curves, the engine takes its inner GSIMs one by one."""
    return hasattr(gsim, "weights")


def plugin_of(gsim: GMPE) -> Plugin | None:
    """None unless this very GSIM is one of our classes."""
    plugin = getattr(gsim, "plugin", None)
    return plugin if isinstance(plugin, Plugin) else None


def plugins_in(*gsims: GMPE) -> list[Plugin]:
    """Those of our classes among these GSIMs and all that they wrap."""
    found = (plugin_of(each) for gsim in gsims for each in with_inner_gsims(gsim))
    return [plugin for plugin in found if plugin]


def uses_our_classes(*gsims: GMPE) -> bool:
    return bool(plugins_in(*gsims))


def uses_rayleigh(*gsims: GMPE) -> bool:
    return any(plugin.is_rayleigh for plugin in plugins_in(*gsims))


def name_of_branch(gsim: GMPE) -> str:
    """The models in a branch, without their wrappers, for messages."""
    models = (each for each in with_inner_gsims(gsim) if not inner_gsims(each))
    return " and ".join(type(each).__name__ for each in models)


class Wrapping(NamedTuple):
    """A wrapper, or one modifier of a ModifiableGMPE, around one of our classes."""

    name: str
    support: support.Support
    gsim: GMPE  # the wrapper


def modifiers_of(gsim: GMPE) -> GsimTable:
    """Those of a ModifiableGMPE, in order, each with its arguments."""
    return getattr(gsim, "params", {})


def own_wrappings(gsim: GMPE) -> Iterator[Wrapping]:
    """What this one GSIM does to our classes, without what its inner GSIMs do."""
    if not uses_our_classes(gsim):
        return
    names = ["mixture_model"] if hasattr(gsim, "mixture_model") else []
    if not plugin_of(gsim):
        names.append(type(gsim).__name__)
    for name in names:
        yield Wrapping(name, support.WRAPPERS.get(name, support.UNLISTED), gsim)
    if "ModifiableGMPE" in names:
        for name in modifiers_of(gsim):
            yield Wrapping(name, support.MODIFIERS.get(name, support.UNLISTED), gsim)


def all_wrappings(gsim: GMPE) -> list[Wrapping]:
    """All that a branch does to our classes, at any depth."""
    return [wrapping for each in with_inner_gsims(gsim) for wrapping in own_wrappings(each)]


def weights_of(gsim: GMPE) -> dict[str, float]:
    """The plain weight under "weight", and any weights by IMT. Empty outside a logic tree."""
    return getattr(getattr(gsim, "weight", None), "dic", {})


def has_zero_weight(gsim: GMPE, imt: str) -> bool:
    """By its weight for that IMT, or else by its plain weight."""
    weights = weights_of(gsim)
    return weights.get(imt, weights.get("weight")) == 0


def has_any_zero_weight(gsim: GMPE) -> bool:
    return 0 in weights_of(gsim).values()


def never_counts(gsim: GMPE) -> bool:
    """Whether it is a branch whose weights are all 0."""
    weights = weights_of(gsim)
    return bool(weights) and not any(weights.values())


def site_columns(gsims: Iterable[GMPE]) -> dict[str, str]:
    """The columns that our classes read from the site model, each with one class that does."""
    return {column: each.name for each in plugins_in(*gsims) for column in each.site_columns}
