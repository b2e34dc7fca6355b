"""HDF5 groups back into frozen dataclasses. The type hints lead; the file only supplies values."""

from __future__ import annotations

import math
from dataclasses import MISSING, Field
from itertools import islice
from types import NoneType
from typing import Any, Literal, get_args, get_origin

import h5py
import numpy as np

from parbic.errors import InputError
from parbic.files.case import loads
from parbic.files.store_types import (
    INHERITED,
    Shared,
    alternatives,
    dtype_kinds,
    form_of,
    passed_down,
    stored_fields,
    without_none,
)

# A small file can declare any size, so sizes are checked before memory is taken. A sweep of 100,000 frequencies
# with ten modes at each stays below both limits.
MAX_BYTES = 4 * 2**30
MAX_ROWS = 10_000_000


class Reader:
    def __init__(self) -> None:
        self._bytes = 0

    def value(self, group: h5py.Group, name: str, hint: Any, shared: Shared) -> Any:
        required = without_none(hint)
        form = form_of(required)
        # On a tuple the mark belongs to its items.
        if form != "tuple" and _inherited(group, name):
            return shared[required]
        if NoneType in alternatives(hint) and name in group and getattr(_child(group, name), "shape", ()) is None:
            return None
        if form == "record":
            record, values = _child(group, name), {}
            for field, field_hint in stored_fields(required):
                if _stored(record, field):
                    values[field.name] = self.value(record, field.name, field_hint, shared)
                    shared = passed_down(shared, field.name, values[field.name])
            return required(**values)
        if form == "tuple":
            return tuple(self._column(group, name, get_args(required)[0], shared))
        if form == "array":
            return self._array(group, name, "biufc")
        if form == "grating":
            return loads(self._scalars(group, name, str, 0)[0])
        return _checked(name, required, self._scalars(group, name, required, 0))[0]

    def _column(self, group: h5py.Group, name: str, hint: Any, shared: Shared) -> list[Any]:
        required = without_none(hint)
        present = None
        if NoneType in alternatives(hint) and f"{name}.present" in group:
            present = self._scalars(group, f"{name}.present", bool, 1)
        if form_of(required) == "scalar":
            values = self._scalars(group, name, required, 1)
            if present is not None:
                values = [value for value, keep in zip(values, present, strict=True) if keep]
            _checked(name, required, values)
        else:
            values = self._compounds(group, name, required, shared)
        if present is None:
            return values
        return [values[place - 1] if keep else None for keep, place in zip(present, np.cumsum(present), strict=True)]

    def _compounds(self, group: h5py.Group, name: str, hint: Any, shared: Shared) -> list[Any]:
        form = form_of(hint)
        if _inherited(group, name):
            return [shared[hint]] * self._count(group, name)
        if form == "record":
            table, count = _child(group, name), self._count(group, name)
            columns = {
                field.name: self._column(table, field.name, field_hint, shared)
                for field, field_hint in stored_fields(hint)
                if _stored(table, field)
            }
            _require(all(len(column) == count for column in columns.values()), table, "columns of one length")
            return [hint(**{key: column[row] for key, column in columns.items()}) for row in range(count)]
        if form == "tuple":
            lengths = self._scalars(group, f"{name}.lengths", int, 1)
            items = self._column(group, f"{name}.items", get_args(hint)[0], shared)
            _require(sum(lengths) == len(items), group, f"as many items as {name}.lengths counts")
            stream = iter(items)
            return [tuple(islice(stream, length)) for length in lengths]
        if form == "array":
            table = self._array(group, f"{name}.shapes", "iu")
            _check_rows(len(table))
            shapes, flat = table.tolist(), self._array(group, name, "biufc")
            sizes = [math.prod(shape) for shape in shapes]
            _require(sum(sizes) == flat.size, group, f"as many values as {name}.shapes counts")
            pieces = np.split(flat, np.cumsum(sizes, dtype=int))
            return [piece.reshape(shape) for piece, shape in zip(pieces, shapes, strict=False)]
        gratings = [loads(text) for text in self._scalars(group, name, str, 1)]
        return [gratings[place] for place in self._scalars(group, f"{name}.index", int, 1)]

    def _count(self, group: h5py.Group, name: str) -> int:
        count: int = self._scalars(group, f"{name}.count", int, 0)[0]
        _check_rows(count)
        return count

    def _scalars(self, group: h5py.Group, name: str, hint: Any, dimensions: int) -> list[Any]:
        array = self._array(group, name, dtype_kinds(hint))
        _require(array.ndim == dimensions, group, f"{name} with {dimensions} dimensions")
        _check_rows(array.size)
        values: list[Any] = array.ravel().tolist()
        return [value.decode() for value in values] if array.dtype.kind == "S" else values

    def _array(self, group: h5py.Group, name: str, kinds: str) -> np.ndarray[Any, Any]:
        data = _child(group, name)
        _require(isinstance(data, h5py.Dataset) and data.shape is not None, group, f"a dataset {name}")
        _require(data.dtype.kind in kinds, group, f"another type of value in {name}")
        properties = data.id.get_create_plist()
        if data.is_virtual or properties.get_external_count():
            raise InputError(f"{data.name} takes its values from another file, which parbic does not follow.")
        filters = {properties.get_filter(i)[0] for i in range(properties.get_nfilters())}
        built_in = {h5py.h5z.FILTER_FLETCHER32, h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE}
        _require(filters <= built_in, group, f"{name} without a filter plug-in")
        self._bytes += max(math.prod(data.shape), math.prod(data.chunks or ())) * data.dtype.itemsize
        if self._bytes > MAX_BYTES:
            raise InputError(f"it holds at least {self._bytes / 2**30:.3g} GiB; the limit is {MAX_BYTES // 2**30} GiB.")
        return np.asarray(data[...])


def _child(group: h5py.Group, name: str) -> Any:
    link = group.get(name, getlink=True)
    _require(link is not None, group, f"an entry {name}")
    if not isinstance(link, h5py.HardLink):
        raise InputError(f"{name} in {group.name} is a link to elsewhere, which parbic does not follow.")
    return group[name]


def _inherited(group: h5py.Group, name: str) -> bool:
    return name in group.attrs and bool(group.attrs[name] == INHERITED)


def _stored(group: h5py.Group, field: Field[Any]) -> bool:
    """A field that is newer than the file keeps its default."""
    _require(isinstance(group, h5py.Group), group, "a group")
    found = field.name in group.attrs or any(key.partition(".")[0] == field.name for key in group)
    _require(found or field.default is not MISSING or field.default_factory is not MISSING, group, field.name)
    return found


def _checked(name: str, hint: Any, values: list[Any]) -> list[Any]:
    if get_origin(hint) is Literal and not set(values) <= set(get_args(hint)):
        raise InputError(f"{name} is not one of {', '.join(map(str, get_args(hint)))}. A newer parbic may know it.")
    return values


def _check_rows(count: int) -> None:
    if not 0 <= count <= MAX_ROWS:
        raise InputError(f"it holds a table of {count:,} rows; the limit is {MAX_ROWS:,}.")


def _require(condition: bool, place: Any, expected: str) -> None:
    if not condition:
        raise InputError(f"it is damaged or was edited: expected {expected} in {place.name}.")
