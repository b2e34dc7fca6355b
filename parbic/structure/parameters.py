"""Named parameters, and a case whose numbers may be arithmetic over them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from parbic import limits
from parbic.errors import InputError
from parbic.reading.values import about, canonical, keywords, parse_complex, real, shown
from parbic.structure.arithmetic import CONSTANTS, FUNCTIONS, NotArithmetic, evaluate, unknown_parameter

# A string under one of these keys is a word, and never a number.
WORDS = ("shape", "name", "file", "material", "polarization", "host", "unit", "source", "function", "fingerprint")
# No table of a case lies deeper than this.
DEEPEST = 8


@dataclass(frozen=True)
class Parameter:
    """`value` is a number, or arithmetic over the other parameters. A design keeps it within the bounds."""

    value: float | str
    min: float = -math.inf
    max: float = math.inf


@dataclass(frozen=True, eq=False)
class Template:
    """A case as it was typed. `table` holds the keywords of a `Grating`, apart from the parameters."""

    table: Mapping[str, Any]
    parameters: Mapping[str, Parameter]

    @classmethod
    def of(cls, table: Mapping[str, Any], given: object) -> Template:
        if not isinstance(given, Mapping):
            raise InputError(f"parameters must be a table like {{ width = 0.3 }}, not {shown(given)}.")
        limits.PARAMETERS.check(len(given))
        return cls(table, {_name(name): _parameter(name, entry) for name, entry in given.items()}).within_bounds()

    @cached_property
    def values(self) -> dict[str, float]:
        found: dict[str, float] = {}
        pending: list[str] = []

        def value_of(name: str) -> float:
            if name in pending:
                raise InputError(f"it is defined by itself, through {' → '.join([*pending, name])}.")
            if name not in found:
                pending.append(name)
                given = self.parameters[name].value
                value = evaluate(given, self.parameters, value_of) if isinstance(given, str) else given
                found[name] = real(name, value)
                pending.pop()
            return found[name]

        for name in self.parameters:
            with about(f"parameter {name}"):
                value_of(name)
        return {name: found[name] for name in self.parameters}

    def within_bounds(self) -> Template:
        for name, value in self.values.items():
            bounds = self.parameters[name]
            if not bounds.min <= value <= bounds.max:
                raise InputError(
                    f"{name} = {value:.12g} lies outside its bounds, {bounds.min:.12g} to {bounds.max:.12g}. "
                    "Change the value, or its min and max."
                )
        return self

    def changed(self, values: Mapping[str, Any]) -> Template:
        """With other values, which may lie outside the bounds."""
        known = self.known(values)
        changes = {name: replace(self.parameters[name], value=_value(name, values[name])) for name in known}
        return replace(self, parameters={**self.parameters, **changes})

    def known(self, names: Iterable[str] | str) -> tuple[str, ...]:
        """The names, if each is that of a parameter and stands once."""
        listed = tuple([names] if isinstance(names, str) or not isinstance(names, Iterable) else names)
        for i, name in enumerate(listed):
            if not isinstance(name, str) or name not in self.parameters:
                raise InputError(unknown_parameter(name, self.parameters))
            if name in listed[:i]:
                raise InputError(f"the parameter {name} is named twice.")
        return listed

    def resolved(self, value: Any, key: str = "", depth: int = 0) -> Any:
        """A part of the table, with a number in place of each expression."""
        if depth < DEEPEST and isinstance(value, Mapping):
            return {name: self.resolved(inner, canonical(name), depth + 1) for name, inner in value.items()}
        if depth < DEEPEST and isinstance(value, list | tuple):
            return [self.resolved(inner, key, depth + 1) for inner in value]
        if not isinstance(value, str) or key in WORDS or _is_number(value):
            return value
        with about(key):
            try:
                return evaluate(value, self.parameters, self.values.__getitem__)
            except NotArithmetic:
                if self.parameters:
                    raise
        # Whatever reads the value knows best what it should have been.
        return value


def _is_number(text: str) -> bool:
    with suppress(InputError):
        parse_complex(text)
        return True
    return False


def _name(name: object) -> str:
    if not (isinstance(name, str) and name.isidentifier() and all(c.isalnum() or c == "_" for c in name)):
        raise InputError(f"the parameter {shown(name)} needs a name of letters, digits and _, with no digit first.")
    if name in FUNCTIONS or name.lower() in ("i", "j") or name in CONSTANTS:
        raise InputError(f"a parameter cannot be called {name}, which means something else in arithmetic. Rename it.")
    limits.NAME_LENGTH.check(len(name))
    return name


def _value(name: str, value: object) -> float | str:
    return value if isinstance(value, str) and not _is_number(value) else real(name, value)


def _parameter(name: str, entry: object) -> Parameter:
    with about(f"parameter {name}"):
        table = keywords(entry, ("value", "min", "max")) if isinstance(entry, Mapping) else {"value": entry}
        if "value" not in table:
            raise InputError("value is missing. Write it like { value = 0.3, min = 0.1, max = 0.6 }.")
        plain = Template({}, {}).resolved({key: table[key] for key in ("min", "max") if key in table})
        found = Parameter(_value("value", table["value"]), **{key: real(key, bound) for key, bound in plain.items()})
        if found.min > found.max:
            raise InputError("its min lies above its max. Exchange them.")
        return found
