"""Read and edit the text of a GSIM without building it, which may touch the user's files."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from ..model.errors import InputError

_OURS = "TrifunacAnderson1978"


class Summary(NamedTuple):
    derived: bool
    distribution: str
    damping: str
    components: set[str]  # "site" is whatever the site model says
    names: str
    distance: str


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


def set_distribution(table: dict[str, Any], distribution: str) -> bool:
    """Whether the GSIM holds one of our classes."""
    ours = [arguments for name, arguments in tables_in(table) if name.startswith(_OURS)]
    for arguments in ours:
        arguments["distribution"] = distribution
    return bool(ours)


def names_none_of_ours() -> InputError:
    return InputError(f"the job names no {_OURS} class: leave out `distribution`")


def summarise(texts: Iterable[str]) -> Summary:
    from openquake.hazardlib.gsim.base import registry

    derived, distributions, dampings, components, names = False, set(), set(), set(), []
    distances = set()
    for text in texts:
        models = [each for each in tables_in(parse(text)) if each[0] in registry]
        ours = [(name, arguments) for name, arguments in models if name.startswith(_OURS)]
        for name, arguments in ours:
            derived |= "1978PSV" not in name and "coeffs_file" not in arguments
            distributions.add(arguments.get("distribution", "lognormal"))
            if "MMI" not in name:
                distances.add(arguments.get("distance", "repi"))
        is_vertical = any(_is_vertical(registry[name]) for name, _ in models)
        for arguments in [arguments for _, arguments in ours] or [{}]:
            dampings.add(float(arguments.get("damping", 5)))
            components.add("vertical" if is_vertical else arguments.get("component", "horizontal"))
        names += [name for name, _ in models]
    return Summary(
        derived,
        " and ".join(sorted(distributions)) or "lognormal",
        " and ".join(f"{damping:g}" for damping in sorted(dampings)),
        components,
        ", ".join(dict.fromkeys(names)),
        " and ".join(sorted(distances)),
    )


def _is_vertical(gsim_class: Any) -> bool:
    component = getattr(gsim_class, "DEFINED_FOR_INTENSITY_MEASURE_COMPONENT", None)
    return str(getattr(component, "name", "")).startswith("VERTICAL")
