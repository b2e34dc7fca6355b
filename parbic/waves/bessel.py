"""Bessel and Hankel functions of orders 0 and 1 at many distances, which is where assembly spends its time.

Source of the multiplication theorem: NIST Digital Library of Mathematical Functions, §10.23(i).
"""

import math
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from parbic.arrays import Complex, Real

# For complex k, SciPy takes about 1 µs a value. Beyond this many distances a table repays its making.
TABLE_FROM = 400
# Polynomials of this degree on panels of this width in log r + |k| r / 4 are accurate to rounding.
DEGREE = 9
PANEL_WIDTH = 0.1
# So is a Taylor series of this many terms about a panel's middle.
TAYLOR_TERMS = 15
# Closer nodes occur only beside corners. They are few, and go to SciPy.
SHORTEST = 1e-4
# A series about real k is quicker than either, while its terms fall at least this fast from the first one on.
SERIES_RATIO = 0.15
# Below this many distances its loop costs more than SciPy does.
SERIES_FROM = 100
# Terms below this do not change a double of size 1.
NEGLIGIBLE_TERM = 5e-17


def cylinder_functions(k: complex, distance: Real, *, regular: bool = False) -> list[Complex]:
    """H₀(kr) and H₁(kr), followed by J₀(kr) and J₁(kr) if `regular`."""
    count = 4 if regular else 2
    if k.imag == 0 and k.real > 0:
        return _real(k.real * distance)[:count]
    if k.real > 0 and distance.size >= SERIES_FROM and (terms := _series_terms(k, distance.max())):
        return _about_real(k, distance, terms)[:count]
    if distance.size < TABLE_FROM:
        return _direct(k * distance, count)
    return _from_table(k, distance, count)


def _real(argument: Real) -> list[Complex]:
    """All four functions, by SciPy's quick routines for real arguments."""
    bessel = [special.j0(argument), special.j1(argument)]
    hankel = [np.empty(argument.shape, dtype=complex) for _ in bessel]
    for out, first_kind, second_kind in zip(hankel, bessel, (special.y0, special.y1), strict=True):
        out.real = first_kind
        out.imag = second_kind(argument)
    return hankel + bessel


def _from_table(k: complex, distance: Real, count: int) -> list[Complex]:
    """The first `count` functions, by Horner's rule on each distance's panel."""
    # A table ends at a power of two, so that many calls share it.
    doublings = max(0, math.ceil(math.log2(distance.max() * 1.001)))
    edges, coefficients = _table(k, 2.0**doublings)
    panel = np.maximum(np.searchsorted(edges, distance) - 1, 0)
    local = (distance - edges[panel]) * (2 / np.diff(edges))[panel] - 1
    short = distance < SHORTEST
    values = []
    for rows, exact in zip(coefficients, _direct(k * distance[short], count), strict=False):
        value = rows[0].take(panel)
        for row in rows[1:]:
            value *= local
            value += row.take(panel)
        value[short] = exact
        values.append(value)
    return values


def _direct(argument: Complex, count: int) -> list[Complex]:
    kinds = (special.hankel1, special.jv)[: count // 2]
    return [function(n, argument) for function in kinds for n in (0, 1)]


def _series_terms(k: complex, longest: float) -> int | None:
    """How many terms `_about_real` needs for rounding, or None where it does not serve.

    Its terms are at most |s|ⁿ from the logarithm at r = 0, and |s x / 2|ⁿ / n! from the oscillation.
    """
    ratio = abs(1 - (k / k.real) ** 2)
    spread = ratio * k.real * longest / 2
    if ratio > SERIES_RATIO or spread > 1:
        return None
    terms = 2
    while max(ratio**terms, spread**terms / math.factorial(terms)) >= NEGLIGIBLE_TERM:
        terms += 1
    return terms


def _about_real(k: complex, distance: Real, terms: int) -> list[Complex]:
    """The multiplication theorem for C = J and Y, with x = r Re k, λ = k / Re k and s = 1 − λ²:

        C₀(λx) = Σ sⁿ aₙ,   C₁(λx) = (2λ/x) Σ (n + 1) sⁿ aₙ₊₁,   aₙ = (x/2)ⁿ Cₙ(x) / n!.

    Upward recurrence pollutes Jₙ with rounding times Yₙ, which the factors in aₙ keep at the size of rounding.
    """
    x = k.real * distance.ravel()
    scale = k / k.real
    half = x / 2
    orders = np.arange(terms + 1)
    parts = np.empty((terms + 1, 2, x.size))
    square = half * half
    parts[0] = (special.j0(x), special.y0(x))
    parts[1] = (half * special.j1(x), half * special.y1(x))
    for n in range(1, terms):
        parts[n + 1] = n / (n + 1) * parts[n] - square / (n * (n + 1)) * parts[n - 1]
    powers = (1 - scale**2) ** orders
    weights = np.column_stack([powers, scale * orders * np.roll(powers, 1)])
    # Seen as pairs of reals, the complex weights need only a real product.
    sums = (parts.reshape(terms + 1, -1).T @ weights.view(float)).view(complex)
    j0, y0 = sums[:, 0].reshape(2, -1)
    j1, y1 = sums[:, 1].reshape(2, -1) / half
    return [values.reshape(distance.shape) for values in (j0 + 1j * y0, j1 + 1j * y1, j0, j1)]


@lru_cache(maxsize=16)
def _table(k: complex, longest: float) -> tuple[Real, Complex]:
    """Panel edges, and coefficients by (function, falling power, panel)."""
    ends = [SHORTEST]
    while ends[-1] < longest:
        ends.append(ends[-1] + PANEL_WIDTH / (1 / ends[-1] + abs(k) / 4))
    edges = np.array(ends)
    series = _taylor(k * (edges[1:] + edges[:-1]) / 2, k * np.diff(edges) / 2)
    return edges, _economiser() @ series


def _taylor(middle: Complex, step: Complex) -> Complex:
    """The four functions at middle + t · step, by (function, rising power of t, point).

    Each pair obeys C₀′ = −C₁ and x C₁′ = x C₀ − C₁, so its values at the middle give all its terms.
    """
    terms = np.zeros((TAYLOR_TERMS, 4, len(middle)), dtype=complex)
    share = step / middle
    terms[0] = _direct(middle, 4)
    zeroth = terms[:, 0::2]
    first = terms[:, 1::2]
    for n in range(1, TAYLOR_TERMS):
        zeroth[n] = -step / n * first[n - 1]
        first[n] = step / n * (zeroth[n - 1] + share * zeroth[n - 2] * (n > 1)) - share * first[n - 1]
    return terms.swapaxes(0, 1)


@cache
def _economiser() -> Real:
    """From the rising powers of a Taylor series to the falling ones of the nearest polynomial of DEGREE on (−1, 1)."""
    series = (chebyshev.poly2cheb(power)[: DEGREE + 1] for power in np.eye(TAYLOR_TERMS))
    shorter = [chebyshev.cheb2poly(each) for each in series]
    return np.column_stack([np.pad(each, (0, DEGREE + 1 - len(each)))[::-1] for each in shorter])
