"""Numbers for people, with as many digits as their error supports."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

# Double precision holds no more.
MOST_DIGITS = 15


def format_value(value: Any, error: complex | None = None, digits: int = 10) -> str:
    """With an error, the last digit shown is in the place of the error's first.

    A complex error holds one for each part of a complex value.
    """
    value = value.item() if isinstance(value, np.generic) else value
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, complex):
        real_error, imaginary_error = (error.real, error.imag) if isinstance(error, complex) else (error, error)
        real = _number(value.real, real_error, digits, abs(value))
        imaginary = _number(value.imag, imaginary_error, digits, abs(value))
        return f"{real}{'' if imaginary[0] == '-' else '+'}{imaginary}i" if imaginary != "0" else real
    return (
        _number(value, None if error is None else error.real, digits, math.inf)
        if isinstance(value, float)
        else str(value)
    )


def _number(value: float, error: float | None, digits: int, size: float) -> str:
    if value == 0:
        return "0"
    if error is None or not (math.isfinite(value) and 0 < error < math.inf):
        return f"{value:.{digits}g}"
    # What is lost in the error shows as 0. An eigenvalue that did not converge still shows its first digit.
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(min(error, size))) + 1
    return f"{value:#.{min(digits, MOST_DIGITS)}g}".replace(".e", "e").rstrip(".") if digits > 0 else "0"
