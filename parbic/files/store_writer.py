"""Frozen dataclasses into HDF5 groups. A tuple becomes a column, and a tuple of records a group of columns."""

from __future__ import annotations

from collections.abc import Sequence
from types import NoneType
from typing import Any, get_args

import h5py
import numpy as np

from parbic.files.case import dumps
from parbic.files.store_types import (
    INHERITED,
    NUMBER_KINDS,
    Shared,
    alternatives,
    dtype_kinds,
    form_of,
    passed_down,
    stored_fields,
    without_none,
)
from parbic.problem.channels import Order
from parbic.structure.row.grating import Grating

# A scalar of fewer bytes is kept in its dataset's header, where HDF5 limits a message to 64 KiB.
HEADER_BYTES = 60_000


def write_value(group: h5py.Group, name: str, hint: Any, value: Any, shared: Shared) -> None:
    """Add the entry `name` to a group, in the form that the hint decides."""
    if value is None:
        _check_optional(name, hint)
        group[name] = h5py.Empty("f8")
        return
    hint = without_none(hint)
    form = form_of(hint)
    if _inherits(hint, [value], shared):
        group.attrs[name] = np.bytes_(INHERITED)
    elif form == "record":
        record = group.create_group(name)
        for field, field_hint in stored_fields(hint):
            write_value(record, field.name, field_hint, getattr(value, field.name), shared)
            shared = passed_down(shared, field.name, getattr(value, field.name))
    elif form == "tuple":
        _column(group, name, get_args(hint)[0], value, shared)
    elif form == "array":
        _dataset(group, name, _numbers(name, value))
    elif form == "grating":
        _dataset(group, name, _scalars(name, str, [dumps(value)]).reshape(()))
    else:
        _dataset(group, name, _scalars(name, hint, [value]).reshape(()))


def _column(group: h5py.Group, name: str, hint: Any, values: Sequence[Any], shared: Shared) -> None:
    present = [value for value in values if value is not None]
    if len(present) < len(values):
        _check_optional(name, hint)
        _dataset(group, f"{name}.present", np.array([value is not None for value in values]))
    hint = without_none(hint)
    form = form_of(hint)
    if form == "scalar":
        gap = _gap(hint)
        _dataset(group, name, _scalars(name, hint, [gap if value is None else value for value in values]))
    elif present and _inherits(hint, present, shared):
        group.attrs[name] = np.bytes_(INHERITED)
        _dataset(group, f"{name}.count", np.array(len(present)))
    elif form == "record":
        table = group.create_group(name)
        _dataset(group, f"{name}.count", np.array(len(present)))
        for field, field_hint in stored_fields(hint):
            _column(table, field.name, field_hint, [getattr(row, field.name) for row in present], shared)
    elif form == "tuple":
        _dataset(group, f"{name}.lengths", np.array([len(row) for row in present], dtype=int))
        _column(group, f"{name}.items", get_args(hint)[0], [item for row in present for item in row], shared)
    elif form == "array":
        arrays = [_numbers(name, value) for value in present]
        _dataset(group, f"{name}.shapes", np.array([array.shape for array in arrays], dtype=int))
        _dataset(group, name, np.concatenate([array.ravel() for array in arrays]) if arrays else np.zeros(0))
    else:
        places: dict[Grating, int] = {}
        index = [places.setdefault(grating, len(places)) for grating in present]
        _dataset(group, f"{name}.index", np.array(index, dtype=int))
        _dataset(group, name, _scalars(name, str, [dumps(grating) for grating in places]))


def _gap(hint: Any) -> Any:
    """What stands for None in a column of scalars, so that the rows of a table's columns line up."""
    kinds = dtype_kinds(hint)
    if "S" in kinds:
        return ""
    if "f" in kinds:
        return np.nan
    return 0 if "i" in kinds else False


def _inherits(hint: Any, values: Sequence[Any], shared: Shared) -> bool:
    return hint in shared and all(value is shared[hint] or value == shared[hint] for value in values)


def _check_optional(name: str, hint: Any) -> None:
    if NoneType not in alternatives(hint):
        raise TypeError(f"The field {name} is None, which its type {hint} does not allow.")


def _numbers(name: str, value: Any) -> np.ndarray[Any, Any]:
    array = np.asarray(value)
    if array.dtype.kind not in NUMBER_KINDS:
        raise TypeError(f"The field {name} is an array of {array.dtype}. Only numbers and truth values are stored.")
    return array


def _scalars(name: str, hint: Any, values: Sequence[Any]) -> np.ndarray[Any, Any]:
    """Checked here as the reader will check them, so that what is written can be read."""
    kinds = dtype_kinds(hint)
    if "S" in kinds and all(isinstance(value, str) for value in values):
        encoded = [value.encode(errors="backslashreplace") for value in values]
        longest = max([1, *map(len, encoded)])
        return np.array(encoded, dtype=h5py.string_dtype("utf-8", longest))
    array = np.array(values) if values else np.zeros(0, dtype=bool if kinds == "b" else int)
    if array.dtype.kind not in kinds or (array.ndim != 1 and hint != Order):
        raise TypeError(f"The field {name} holds {array.dtype}, which its type {hint} does not allow.")
    return array


def _dataset(group: h5py.Group, name: str, data: np.ndarray[Any, Any]) -> None:
    """Every value lies under a checksum: its own, or for a scalar that of the header which holds it."""
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    if data.ndim and data.size:
        properties.set_chunk(data.shape)
        properties.set_fletcher32()
    elif data.size and data.nbytes < HEADER_BYTES:
        properties.set_layout(h5py.h5d.COMPACT)
    properties.set_obj_track_times(False)
    kind = h5py.h5t.py_create(data.dtype, logical=True)
    space = h5py.h5s.create_simple(data.shape)
    dataset = h5py.h5d.create(group.id, name.encode(), kind, space, properties)
    dataset.write(h5py.h5s.ALL, h5py.h5s.ALL, np.asarray(data, order="C"), kind)
