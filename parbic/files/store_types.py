"""How a type hint decides the stored form of a field. The writer and the reader both go by this."""

from __future__ import annotations

import dataclasses
import operator
from functools import cache, reduce
from types import NoneType, UnionType
from typing import Any, Literal, TypeAlias, Union, get_args, get_origin, get_type_hints

import numpy as np

from parbic.problem.channels import Order
from parbic.settings import Settings
from parbic.structure.row.grating import Grating

Form = Literal["scalar", "array", "grating", "tuple", "record"]
# The grating and the settings of the record around a field, by type.
Shared: TypeAlias = dict[Any, Any]
SHARED_FIELDS = {"grating": Grating, "settings": Settings}
# The attribute that stands for a grating or settings equal to those of the record around it.
INHERITED = b"inherited"
# NumPy's dtype kinds that each scalar type accepts. As in Python, a whole number will do for a float.
DTYPE_KINDS = {bool: "b", int: "iu", float: "iuf", complex: "iufc", str: "S"}
# Those of an array: truth values and numbers.
NUMBER_KINDS = "biufc"


def alternatives(hint: Any) -> tuple[Any, ...]:
    """The members of a union, or else the hint alone."""
    if get_origin(hint) not in (Union, UnionType):
        return (hint,)
    # The array aliases are unions with Any, which says nothing about what is stored.
    return tuple(option for option in get_args(hint) if option is not Any)


def without_none(hint: Any) -> Any:
    return reduce(operator.or_, (option for option in alternatives(hint) if option is not NoneType))


def dtype_kinds(hint: Any) -> str:
    """The dtype kinds of a scalar, a literal or a union of them. Empty for any other type."""
    if hint == Order:
        # A column of a lattice's orders has a second axis, for the two numbers of each.
        return DTYPE_KINDS[int]
    kinds = [DTYPE_KINDS.get(_plain_type(option), "") for option in alternatives(hint)]
    return "".join(kinds) if all(kinds) else ""


def _plain_type(hint: Any) -> Any:
    """The type of a literal's values, or else the hint itself."""
    return type(get_args(hint)[0]) if get_origin(hint) is Literal else hint


@cache
def form_of(hint: Any) -> Form:
    hint = without_none(hint)
    hint = getattr(hint, "__value__", hint)
    origin = get_origin(hint) or hint
    if dtype_kinds(hint):
        return "scalar"
    if getattr(origin, "__name__", "") in (np.ndarray.__name__, "NDArray"):
        return "array"
    if hint is Grating:
        return "grating"
    if origin is tuple and len(set(get_args(hint)) - {...}) == 1:
        return "tuple"
    if dataclasses.is_dataclass(hint):
        return "record"
    raise TypeError(f"A field of type {hint} cannot be stored. See docs/file-format.md for the types that can.")


@cache
def stored_fields(record: type) -> list[tuple[dataclasses.Field[Any], Any]]:
    """Fields with their hints. The grating and the settings come first, because the rest may inherit them."""
    hints = get_type_hints(record)
    fields = [field for field in dataclasses.fields(record) if field.init and field.metadata.get("stored", True)]
    return [(field, hints[field.name]) for field in sorted(fields, key=lambda field: field.name not in SHARED_FIELDS)]


def passed_down(shared: Shared, name: str, value: Any) -> Shared:
    """What the later fields of a single record inherit, once it has the field `name`."""
    kind = SHARED_FIELDS.get(name)
    return {**shared, kind: value} if kind is not None and isinstance(value, kind) else shared
