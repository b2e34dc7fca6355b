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
    DTYPE_KINDS,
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
from parbic.problem.channels import Order, listed

# A small file can declare any size, so sizes are checked before memory is taken. A sweep of 100,000 frequencies
# with ten modes at each stays below both limits.
MAX_BYTES = 4 * 2**30
MAX_ROWS = 10_000_000
# The filters that every build of HDF5 has. Any other would load a plug-in.
BUILT_IN_FILTERS = {h5py.h5z.FILTER_FLETCHER32, h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE}


class Reader:
    """Reads the values of one file, and counts the memory that they take."""

    def __init__(self) -> None:
        self._bytes = 0

    def value(self, group: h5py.Group, name: str, hint: Any, shared: Shared) -> Any:
        """The entry `name` of a group, as the type that the hint gives."""
        required = without_none(hint)
        form = form_of(required)
        # On a tuple the mark belongs to its items.
        if form != "tuple" and _inherited(group, name):
            return shared[required]
        if NoneType in alternatives(hint) and _is_empty(group, name):
            return None
        if form == "record":
            return self._record(_child(group, name), required, shared)
        if form == "tuple":
            return tuple(self._column(group, name, get_args(required)[0], shared))
        if form == "array":
            return self._array(group, name, NUMBER_KINDS)
        if form == "grating":
            return loads(self._scalars(group, name, str, 0)[0])
        return _checked(name, required, self._scalars(group, name, required, 0))[0]

    def _record(self, record: h5py.Group, hint: Any, shared: Shared) -> Any:
        values = {}
        for field, field_hint in stored_fields(hint):
            if _stored(record, field):
                values[field.name] = self.value(record, field.name, field_hint, shared)
                shared = passed_down(shared, field.name, values[field.name])
        return hint(**values)

    def _column(self, group: h5py.Group, name: str, hint: Any, shared: Shared) -> list[Any]:
        """The items of a tuple, each of the type that the hint gives."""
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
        return values if present is None else _with_gaps(values, present)

    def _compounds(self, group: h5py.Group, name: str, hint: Any, shared: Shared) -> list[Any]:
        """The items of a column that are no scalars. Those that are None are not stored."""
        form = form_of(hint)
        if _inherited(group, name):
            return [shared[hint]] * self._count(group, name)
        if form == "record":
            return self._records(group, name, hint, shared)
        if form == "tuple":
            return self._tuples(group, name, hint, shared)
        if form == "array":
            return self._arrays(group, name)
        gratings = [loads(text) for text in self._scalars(group, name, str, 1)]
        return [gratings[place] for place in self._scalars(group, f"{name}.index", int, 1)]

    def _records(self, group: h5py.Group, name: str, hint: Any, shared: Shared) -> list[Any]:
        """From a group with a column for each field."""
        table = _child(group, name)
        count = self._count(group, name)
        columns = {
            field.name: self._column(table, field.name, field_hint, shared)
            for field, field_hint in stored_fields(hint)
            if _stored(table, field)
        }
        _require(all(len(column) == count for column in columns.values()), table, "columns of one length")
        return [hint(**{key: column[row] for key, column in columns.items()}) for row in range(count)]

    def _tuples(self, group: h5py.Group, name: str, hint: Any, shared: Shared) -> list[tuple[Any, ...]]:
        """From their lengths, and one column of all their items."""
        lengths = self._scalars(group, f"{name}.lengths", int, 1)
        items = self._column(group, f"{name}.items", get_args(hint)[0], shared)
        _require(sum(lengths) == len(items), group, f"as many items as {name}.lengths counts")
        stream = iter(items)
        return [tuple(islice(stream, length)) for length in lengths]

    def _arrays(self, group: h5py.Group, name: str) -> list[np.ndarray[Any, Any]]:
        """From their shapes, and one row of all their values."""
        table = self._array(group, f"{name}.shapes", DTYPE_KINDS[int])
        _check_rows(len(table))
        shapes = table.tolist()
        flat = self._array(group, name, NUMBER_KINDS)
        sizes = [math.prod(shape) for shape in shapes]
        _require(sum(sizes) == flat.size, group, f"as many values as {name}.shapes counts")
        pieces = np.split(flat, np.cumsum(sizes, dtype=int))[:-1]
        return [piece.reshape(shape) for piece, shape in zip(pieces, shapes, strict=True)]

    def _count(self, group: h5py.Group, name: str) -> int:
        count: int = self._scalars(group, f"{name}.count", int, 0)[0]
        _check_rows(count)
        return count

    def _scalars(self, group: h5py.Group, name: str, hint: Any, dimensions: int) -> list[Any]:
        array = self._array(group, name, dtype_kinds(hint))
        if hint == Order and array.shape[1:] == (2,):
            _check_rows(len(array))
            return listed(array)
        _require(array.ndim == dimensions, group, f"{name} with {dimensions} dimensions")
        _check_rows(array.size)
        values: list[Any] = array.ravel().tolist()
        return [value.decode() for value in values] if array.dtype.kind == "S" else values

    def _array(self, group: h5py.Group, name: str, kinds: str) -> np.ndarray[Any, Any]:
        data = _child(group, name)
        _require(isinstance(data, h5py.Dataset) and data.shape is not None, group, f"a dataset {name}")
        _require(data.dtype.kind in kinds, group, f"another type of value in {name}")
        _check_self_contained(group, name, data)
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


def _check_self_contained(group: h5py.Group, name: str, data: h5py.Dataset) -> None:
    """Refuse a dataset that could not be read without another file or a plug-in."""
    properties = data.id.get_create_plist()
    if data.is_virtual or properties.get_external_count():
        raise InputError(f"{data.name} takes its values from another file, which parbic does not follow.")
    filters = {properties.get_filter(i)[0] for i in range(properties.get_nfilters())}
    _require(filters <= BUILT_IN_FILTERS, group, f"{name} without a filter plug-in")


def _is_empty(group: h5py.Group, name: str) -> bool:
    """Whether the entry is a dataset with no shape, which stands for None."""
    return name in group and getattr(_child(group, name), "shape", ()) is None


def _with_gaps(values: list[Any], present: list[bool]) -> list[Any]:
    """The values in order, with None in each row that is not present."""
    places = np.cumsum(present) - 1
    return [values[place] if keep else None for keep, place in zip(present, places, strict=True)]


def _inherited(group: h5py.Group, name: str) -> bool:
    return name in group.attrs and bool(group.attrs[name] == INHERITED)


def _stored(group: h5py.Group, field: Field[Any]) -> bool:
    """A field that is newer than the file keeps its default."""
    _require(isinstance(group, h5py.Group), group, "a group")
    found = field.name in group.attrs or any(key.partition(".")[0] == field.name for key in group)
    has_default = field.default is not MISSING or field.default_factory is not MISSING
    _require(found or has_default, group, field.name)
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
