"""Read and edit the text of a GSIM without building it, which may touch the user's files."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from ..model.inputs import DEFAULT_VS30_LIMITS

_OURS = "TrifunacAnderson1978"


class Summary(NamedTuple):
    derived: bool
    distribution: str
    damping: str
    components: set[str]  # "site" is whatever the site model says
    names: str
    distance: str
    site_classes: set[tuple[Any, tuple[float, ...]]]  # each site_class with its vs30_limits


def parse(model: Any) -> dict[str, Any]:
    import toml
    from openquake.hazardlib import valid

    return dict(toml.loads(valid.to_toml(model)))


def tables_in(table: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each name with its arguments, at any depth. Some wrappers name their class in gmpe_name."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield str(value.get("gmpe_name", key)), value
            yield from tables_in(value)


def override(table: dict[str, Any], overrides: Mapping[str, str | float]) -> bool:
    """Set arguments of our classes, at any depth. Returns whether the GSIM holds one."""
    holds_ours = False
    for key, arguments in list(table.items()):
        if not isinstance(arguments, dict):
            continue
        name = str(arguments.get("gmpe_name", key))
        if not name.startswith(_OURS):
            holds_ours |= override(arguments, overrides)
            continue
        holds_ours = True
        arguments.update(overrides)
        if "site_class" in overrides:  # the class no longer comes from Vs30
            arguments.pop("vs30_limits", None)
            if "gmpe_name" in arguments:
                arguments["gmpe_name"] = name.removesuffix("Vs30")
            else:
                table[name.removesuffix("Vs30")] = table.pop(key)
    return holds_ours


def stored_text(value: Any) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


def summarise(texts: Iterable[str]) -> Summary:
    from openquake.hazardlib.gsim.base import registry

    derived, distributions, dampings, components, names = False, set(), set(), set(), []
    distances, site_classes = set(), set()
    for text in texts:
        models = [each for each in tables_in(parse(text)) if each[0] in registry]
        ours = [(name, arguments) for name, arguments in models if name.startswith(_OURS)]
        for name, arguments in ours:
            derived |= "1978PSV" not in name and "coeffs_file" not in arguments
            distributions.add(arguments.get("distribution", "lognormal"))
            site_class = "vs30" if name.endswith("Vs30") else arguments.get("site_class", "site")
            site_classes.add((site_class, tuple(arguments.get("vs30_limits", DEFAULT_VS30_LIMITS))))
            if "MMI" not in name:
                distances.add(arguments.get("distance", "repi"))
        has_vertical = any(is_vertical(registry[name]) for name, _ in models)
        for arguments in [arguments for _, arguments in ours] or [{}]:
            dampings.add(float(arguments.get("damping", 5)))
            components.add("vertical" if has_vertical else arguments.get("component", "horizontal"))
        names += [name for name, _ in models]
    return Summary(
        derived,
        " and ".join(sorted(distributions)) or "lognormal",
        " and ".join(f"{damping:g}" for damping in sorted(dampings)),
        components,
        ", ".join(dict.fromkeys(names)),
        " and ".join(sorted(distances)),
        site_classes,
    )


def is_vertical(gsim_class: Any) -> bool:
    component = getattr(gsim_class, "DEFINED_FOR_INTENSITY_MEASURE_COMPONENT", None)
    return str(getattr(component, "name", "")).startswith("VERTICAL")
