"""The nine dispersion formulas of the refractiveindex.info database. Each continues to complex wavelengths.

Source: M. N. Polyanskiy, Sci. Data 11, 94 (2024).
"""

from __future__ import annotations

from collections.abc import Sequence

FORMULAS = range(1, 10)
# The longest formula has this many coefficients. The terms that a page leaves out are 0.
COEFFICIENTS = 17


def ends_within_a_term(formula: int, count: int) -> bool:
    """Whether so many coefficients leave a term without its pole or its power."""
    match formula:
        case 4:
            return count not in (1, 5) and (count < 9 or count % 2 == 0)
        case 7:
            return count == 0
        case 8:
            return count not in (1, 3, 4)
        case 9:
            return count not in (1, 3, 6)
    return count % 2 == 0


def squared_index(formula: int, coefficients: Sequence[float], wavelength: complex) -> complex:
    """n² at a wavelength in micrometres."""
    # A constant and then whole pairs, so an odd number.
    count = max(COEFFICIENTS, len(coefficients) | 1)
    c = [*coefficients, *[0.0] * (count - len(coefficients))]
    square = wavelength**2
    pairs = [(a, b) for a, b in zip(c[1::2], c[2::2], strict=True) if a]
    match formula:
        case 1:  # Sellmeier
            return 1 + c[0] + sum(a * square / (square - b * b) for a, b in pairs)
        case 2:  # Sellmeier, with the poles squared already
            return 1 + c[0] + sum(a * square / (square - b) for a, b in pairs)
        case 3:  # A polynomial
            return c[0] + sum(a * wavelength**b for a, b in pairs)
        case 4:
            poles = sum(a * wavelength**b / (square - d**e) for a, b, d, e in (c[1:5], c[5:9]) if a)
            return c[0] + poles + sum(a * wavelength**b for a, b in zip(c[9::2], c[10::2], strict=True))
        case 5:  # Cauchy
            return (c[0] + sum(a * wavelength**b for a, b in pairs)) ** 2
        case 6:  # Gases
            return (1 + c[0] + sum(a / (b - 1 / square) for a, b in pairs)) ** 2
        case 7:  # Herzberger
            near = 1 / (square - 0.028)
            return (c[0] + near * (c[1] + c[2] * near) + sum(a * square**i for i, a in enumerate(c[3:], 1))) ** 2
        case 8:
            ratio = c[0] + c[1] * square / (square - c[2]) + c[3] * square
            return (1 + 2 * ratio) / (1 - ratio)
    shifted = wavelength - c[4]
    return c[0] + c[1] / (square - c[2]) + c[3] * shifted / (shifted**2 + c[5])
