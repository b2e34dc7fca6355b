"""Legendre polynomials and Gauss rules on [0, 1], and the shape functions of a panel.

Source of the shape functions: B. Szabó and I. Babuška, Finite Element Analysis, Wiley (1991).
"""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from parbic.arrays import Complex, Real


@cache
def gauss(count: int) -> tuple[Real, Real]:
    """Nodes and weights."""
    nodes, weights = legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def polynomials(t: Real, count: int) -> Real:
    """P₀ … P_{count − 1} at t, along a new last axis."""
    return legendre.legvander(2 * t - 1, count - 1)


@cache
def from_values(count: int) -> Real:
    """The matrix that takes values at the Gauss nodes to Legendre coefficients."""
    nodes, weights = gauss(count)
    return (2 * np.arange(count) + 1)[:, None] * polynomials(nodes, count).T * weights


@cache
def shapes(degree: int) -> Real:
    """The Legendre coefficients of a continuous field's shape functions, by (coefficient, function).

    The first is 1 − t and the last is t. Those between vanish at both ends, and have about equal energy.
    """
    table = np.zeros((degree + 1, degree + 1))
    table[:2, 0] = (0.5, -0.5)
    table[:2, -1] = (0.5, 0.5)
    inner = np.arange(1, degree)
    table[inner + 1, inner] = 0.5
    table[inner - 1, inner] = -0.5
    return table


def flux_scales(degree: int) -> Real:
    """The flux's shape functions are the Legendre polynomials times these, which gives them about equal energy."""
    return 2.0 * np.arange(degree) + 1


@cache
def slopes(degree: int) -> Real:
    """d/dt of the field's shape functions in terms of the flux's, by (flux function, field function)."""
    return 2 * legendre.legder(shapes(degree)) / flux_scales(degree)[:, None]


def ellipse(t: Complex) -> Real:
    """The Bernstein parameter ρ of points: series on [0, 1] of a function that is singular there fall as ρ⁻ⁿ."""
    half_axis = np.abs(t) + np.abs(t - 1)
    return half_axis + np.sqrt(np.maximum(half_axis**2 - 1, 0))
