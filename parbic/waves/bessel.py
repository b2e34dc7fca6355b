"""Bessel and Hankel functions of orders 0 and 1 at many distances, which is where assembly spends its time."""

import itertools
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


def cylinder_functions(k: complex, distance: Real, *, regular: bool = False) -> list[Complex]:
    """H₀(kr) and H₁(kr), followed by J₀(kr) and J₁(kr) if `regular`."""
    count = 4 if regular else 2
    if k.imag == 0 and k.real > 0:
        argument = k.real * distance
        bessel = [special.j0(argument), special.j1(argument)]
        hankel = [np.empty(distance.shape, dtype=complex) for _ in bessel]
        for out, first, second in zip(hankel, bessel, (special.y0, special.y1), strict=True):
            out.real, out.imag = first, second(argument)
        return (hankel + bessel)[:count]
    if k.real > 0 and distance.size >= SERIES_FROM and (terms := _series_terms(k, distance.max())):
        return _about_real(k, distance, terms)[:count]
    if distance.size < TABLE_FROM:
        return _direct(k * distance, count)
    edges, coefficients = _table(k, 2.0 ** max(0, math.ceil(math.log2(distance.max() * 1.001))))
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
    return [function(n, argument) for function in (special.hankel1, special.jv)[: count // 2] for n in (0, 1)]


def _series_terms(k: complex, longest: float) -> int | None:
    """How many terms `_about_real` needs for rounding, or None where it does not serve.

    Its terms are at most |s|ⁿ from the logarithm at r = 0, and |s x / 2|ⁿ / n! from the oscillation.
    """
    ratio = abs(1 - (k / k.real) ** 2)
    spread = ratio * k.real * longest / 2
    if ratio > SERIES_RATIO or spread > 1:
        return None
    return next(n for n in itertools.count(2) if max(ratio**n, spread**n / math.factorial(n)) < 5e-17)


def _about_real(k: complex, distance: Real, terms: int) -> list[Complex]:
    """The multiplication theorem for C = J and Y, with x = r Re k, λ = k / Re k and s = 1 − λ²:

        C₀(λx) = Σ sⁿ aₙ,   C₁(λx) = (2λ/x) Σ (n + 1) sⁿ aₙ₊₁,   aₙ = (x/2)ⁿ Cₙ(x) / n!.

    Upward recurrence pollutes Jₙ with rounding times Yₙ, which the factors in aₙ keep at the size of rounding.
    """
    x, scale = k.real * distance.ravel(), k / k.real
    half, orders = x / 2, np.arange(terms + 1)
    parts, square = np.empty((terms + 1, 2, x.size)), half * half
    parts[0], parts[1] = (special.j0(x), special.y0(x)), (half * special.j1(x), half * special.y1(x))
    for n in range(1, terms):
        parts[n + 1] = n / (n + 1) * parts[n] - square / (n * (n + 1)) * parts[n - 1]
    powers = (1 - scale**2) ** orders
    weights = np.column_stack([powers, scale * orders * np.roll(powers, 1)])
    sums = (parts.reshape(terms + 1, -1).T @ weights.view(float)).view(complex)
    (j0, y0), (j1, y1) = sums[:, 0].reshape(2, -1), sums[:, 1].reshape(2, -1) / half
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
    terms, share = np.zeros((TAYLOR_TERMS, 4, len(middle)), dtype=complex), step / middle
    terms[0] = _direct(middle, 4)
    zeroth, first = terms[:, 0::2], terms[:, 1::2]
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
