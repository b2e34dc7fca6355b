"""One constant of a material: a number, or a function of ω."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from parbic.errors import InputError, ParbicWarning
from parbic.reading.values import about, number
from parbic.structure.materials.functions import Function

Constant: TypeAlias = complex | Function
ConstantLike: TypeAlias = complex | str | Callable[[complex], Any] | Mapping[str, Any]

# Products and ratios of values within this range cannot overflow.
MAGNITUDES = (1e-60, 1e60)
# What a derived constant may gain in its imaginary part from rounding alone.
IMAGINARY_NOISE = 1e-15


def constant(name: str, value: object, any_sign: bool = False) -> Constant:
    """Checked, if it is a number. A function is checked where it is called."""
    if callable(value) or (isinstance(value, Mapping) and "function" in value):
        with about(name):
            return Function.of(value)
    result = number(name, value)
    if result.real <= 0 and not any_sign:
        raise InputError(
            f"{name} must {'have a positive real part' if result.imag else 'be positive'}, not {result:g}."
        )
    if not MAGNITUDES[0] <= max(abs(result.real), abs(result.imag)) <= MAGNITUDES[1]:
        raise InputError(f"{name} = {result:g} is outside {MAGNITUDES[0]:g} to {MAGNITUDES[1]:g}. Check the exponent.")
    return result


def value_at(given: Constant, omega: complex) -> complex:
    return given(omega) if isinstance(given, Function) else given


def derived(formula: Callable[..., complex], *given: Constant) -> Constant:
    """A formula of constants, which is a function of ω if any of them is."""
    functions = [each for each in given if isinstance(each, Function)]
    if not functions:
        return formula(*given)
    return Function.of(lambda omega: formula(*(value_at(each, omega) for each in given)), functions[0].function)


def varies(*given: object) -> bool:
    return any(isinstance(each, Function) for each in given)


def is_real(*given: Constant) -> bool:
    """A function may have loss at some frequency, so it never counts as real."""
    return all(not isinstance(each, Function) and not each.imag for each in given)


def excess(given: Constant) -> float:
    """Its imaginary part, where that is more than rounding."""
    return 0.0 if isinstance(given, Function) or abs(given.imag) <= IMAGINARY_NOISE * abs(given) else given.imag


def short(given: Constant) -> str:
    """For a legend."""
    if isinstance(given, Function):
        return "f(ω)"
    return f"{given.real:.5g}" + f"{given.imag:+.3g}i" * bool(given.imag)


def warn_of_gain(material: object, loss: str) -> None:
    message = (
        f"{material} has gain. parbic's sign convention is exp(-iωt), in which loss is {loss}. "
        "If you meant loss, change the sign of the imaginary part."
    )
    warnings.warn(message, ParbicWarning, stacklevel=3)


def shown_keys(material: Any) -> str:
    """A material's repr: its class with the keys that it has."""
    keys = ", ".join(f"{key}={value!r}" for key, value in material.table().items() if key != "source")
    return f"{type(material).__name__}({keys})"
