"""Bessel and Hankel functions of orders 0 and 1 at many distances, which is where assembly spends its time."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from parbic.arrays import Complex, Real

# For complex k, SciPy takes about 0.4 µs a value. Beyond this many distances a table repays its making.
TABLE_FROM = 1500
# Polynomials of this degree on panels of this width in log r + |k| r / 4 are accurate to rounding.
DEGREE = 9
PANEL_WIDTH = 0.1
# Closer nodes occur only beside corners. They are few, and go to SciPy.
SHORTEST = 1e-4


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


@lru_cache(maxsize=16)
def _table(k: complex, longest: float) -> tuple[Real, Complex]:
    """Panel edges, and coefficients by (function, falling power, panel)."""
    ends = [SHORTEST]
    while ends[-1] < longest:
        ends.append(ends[-1] + PANEL_WIDTH / (1 / ends[-1] + abs(k) / 4))
    edges = np.array(ends)
    nodes = np.polynomial.chebyshev.chebpts1(DEGREE + 1)
    samples = edges[:-1] + np.outer(nodes + 1, np.diff(edges) / 2)
    return edges, np.linalg.solve(np.vander(nodes)[None], np.array(_direct(k * samples, 4)))
