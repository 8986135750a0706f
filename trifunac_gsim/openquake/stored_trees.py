"""Where a calculation keeps its GSIM logic trees: the job's own, and one for each site label."""

from typing import Any

DEFAULT_TREE = "full_lt/gsim_lt"
_LABEL_PREFIX = "gsim_lt"


def key_of_tree(label: str) -> str:
    return DEFAULT_TREE if label == "Default" else _LABEL_PREFIX + label


def find_trees(store: Any) -> tuple[Any, dict[str, str]]:
    """The calculation that holds them, which may be the parent, and the key of each by label."""
    holder = store if DEFAULT_TREE in store.hdf5 else store.parent
    labels = (key[len(_LABEL_PREFIX) :] for key in holder.hdf5 if key.startswith(_LABEL_PREFIX))
    return holder, {label: key_of_tree(label) for label in ("Default", *labels)}
