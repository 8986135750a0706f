"""What a finished calculation holds, and above all the one that a job starts from: its parent."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import h5py

from ...runtime.engine_types import DataStore, OqParam

_DEFAULT_TREE = "full_lt/gsim_lt"
_LABEL_PREFIX = "gsim_lt"  # the tree of a site label is stored under this and the label


@contextmanager
def opened_parent(oq: OqParam) -> Iterator[DataStore | None]:
    """The job's parent calculation, if it has one that has run."""
    from openquake.commonlib import datastore  # slow, and a library call never needs it

    parent = oq.hazard_calculation_id
    if isinstance(parent, str):  # a parent given as a job.ini has not run yet
        parent = os.path.join(oq.base_path, parent) if parent.endswith(".hdf5") else None
    try:
        dstore = datastore.read(parent) if parent else None
    except Exception:  # the engine reports it in its own words
        dstore = None
    if dstore is None:
        yield None
        return
    with dstore:
        yield dstore


def parameters_of_parent(oq: OqParam) -> OqParam | None:
    with opened_parent(oq) as parent:
        return None if parent is None else parent["oqparam"]


def parameters_of_unrun_parent(oq: OqParam) -> OqParam | None:
    """From 3.25 a parent may be a job.ini, which the engine runs after it has read the child."""
    from openquake.commonlib import readinput  # slow, and a library call never needs it

    path = os.path.join(oq.base_path, str(oq.hazard_calculation_id))
    is_job = path.endswith(".ini") and os.path.isfile(path)
    return readinput.get_oqparam(path, validate=False) if is_job else None


def parent_of(dstore: DataStore) -> DataStore | None:
    """The engine writes "no parent" as an empty tuple."""
    parent: Any = dstore.parent
    return None if isinstance(parent, tuple) else parent


def with_ancestors(dstore: DataStore) -> Iterator[DataStore]:
    """A calculation, its parent, and so on."""
    yield dstore
    if (parent := parent_of(dstore)) is not None:
        yield from with_ancestors(parent)


def first_holder_of(key: str, dstore: DataStore) -> DataStore:
    """The calculation or the nearest ancestor whose own file has this key."""
    return next(each for each in with_ancestors(dstore) if key in each.hdf5)


def attributes_of(dstore: DataStore) -> h5py.AttributeManager:
    """Those of the calculation's own file."""
    file: h5py.File = dstore.hdf5
    return file.attrs


def find_stored_trees(dstore: DataStore) -> tuple[DataStore, dict[str, str]]:
    """The calculation or ancestor that holds the GSIM logic trees, and their keys by site label."""
    holders = [each for each in with_ancestors(dstore) if _DEFAULT_TREE in each.hdf5]
    if not holders:
        return dstore, {}
    holder = next(filter(_has_real_gsims, holders), holders[0])
    keys = {"Default": _DEFAULT_TREE}
    for key in list[str](holder.hdf5):
        if key.startswith(_LABEL_PREFIX):
            keys[key.removeprefix(_LABEL_PREFIX)] = key
    return holder, keys


def _has_real_gsims(dstore: DataStore) -> bool:
    """The engine looks only one parent up, and gives a grandchild a placeholder for a tree."""
    texts = dstore.getitem(_DEFAULT_TREE)["uncertainty"]
    return any("[FromFile]" not in str(text) for text in texts)


def names_files_outside_its_folder(dstore: DataStore) -> bool:
    """Whether a stored tree has a file with an absolute path, or one that leads upwards."""
    holder, keys = find_stored_trees(dstore)
    # Each file is stored as an attribute, whose name is "argument:path".
    names = (name for key in keys.values() for name in holder.getitem(key).attrs)
    paths = [name.partition(":")[2] for name in names]
    return any(os.path.isabs(path) or ".." in path for path in paths)
