"""A polynomial on a rectangle of samples, which chooses the few samples that it needs.

Each axis is put in Leja's order, in which Newton's form is stable (Reichel, BIT 30, 332, 1990). A term is a product of
two Newton polynomials, and belongs to one sample. Its coefficient, the surplus, is by how much the terms before it
missed the value there. Terms are added beyond each large surplus until all at the rim are small: Chkifa, Cohen and
Schwab, Found. Comput. Math. 14, 601 (2014).
"""

from __future__ import annotations

import copy
import math
from itertools import product
from typing import TypeAlias

import numpy as np

from parbic.arrays import Complex, Real

# The degrees along the two axes.
Term: TypeAlias = tuple[int, int]
# Symmetry can make every second surplus vanish, so the rim is two terms deep.
BEYOND = ((1, 0), (0, 1), (2, 0), (1, 1), (0, 2))
# Products within this share of each other are a tie, which the lower number wins, whatever the rounding.
TIE = 1e-9


class Axis:
    """`order` lists the samples, the middle one first. `basis` and `slopes` are by (degree, sample).

    Each polynomial is 1 at its own sample, 0 at those before it, and at most 1 in size at the rest.
    """

    def __init__(self, values: Real) -> None:
        self.order = [int(np.argmin(np.abs(values - (values[0] + values[-1]) / 2)))]
        basis = [np.ones(len(values))]
        slopes = [np.zeros(len(values))]
        for _ in range(1, len(values)):
            factor = values - values[self.order[-1]]
            polynomial = basis[-1] * factor
            sizes = np.abs(polynomial)
            self.order.append(int(np.argmax(sizes >= (1 - TIE) * sizes.max())))
            scale = polynomial[self.order[-1]]
            slopes.append((slopes[-1] * factor + basis[-1]) / scale)
            basis.append(polynomial / scale)
        self.basis = np.array(basis)
        self.slopes = np.array(slopes)


class Interpolant:
    """Its values are vectors. Samples count from the rectangle's corner."""

    def __init__(self, first: Real, second: Real) -> None:
        self.axes = (Axis(first), Axis(second))
        self.shape = (len(first), len(second))
        self.surpluses: dict[Term, Complex] = {}

    def sample_of(self, term: Term) -> tuple[int, int]:
        return self.axes[0].order[term[0]], self.axes[1].order[term[1]]

    def transposed(self) -> Interpolant:
        """The same with its axes exchanged."""
        other = copy.copy(self)
        other.axes = self.axes[::-1]
        other.shape = self.shape[::-1]
        other.surpluses = {term[::-1]: surplus for term, surplus in self.surpluses.items()}
        return other

    def add(self, term: Term, value: Complex) -> None:
        """All lower terms must have been added."""
        self.surpluses[term] = value - self.at(self.sample_of(term)) if self.surpluses else value

    def at(self, sample: tuple[int, int]) -> Complex:
        first, second = np.array(list(self.surpluses)).T
        weights = self.axes[0].basis[first, sample[0]] * self.axes[1].basis[second, sample[1]]
        return weights @ np.array(list(self.surpluses.values()))

    def everywhere(self, part: slice, *, slope: bool = False) -> Complex:
        """These entries of the value, or of its slope along the first axis, by (first, second, entry)."""
        terms = list(self.surpluses)
        return self._sum(*self._factors(terms, slope), np.array([self.surpluses[term][part] for term in terms]))

    def error(self, part: slice, *, slope: bool = False) -> Real:
        """By (first, second). It is all that the rim adds, which is about the error without it, and so errs safe."""
        rim = [term for term in self.surpluses if any(each not in self.surpluses for each in self._beyond(term))]
        if not rim:
            return np.full(self.shape, math.inf if slope else 0.0)
        first, second = self._factors(rim, slope)
        sizes = np.array([[np.linalg.norm(self.surpluses[term][part])] for term in rim])
        return self._sum(np.abs(first), np.abs(second), sizes)[..., 0].real

    def wanted(self, sizes: dict[Term, float]) -> list[Term]:
        """The missing terms beyond each one whose size is above 1, with all below them, in an order to add them."""
        tops = {top for term, size in sizes.items() if size > 1 for top in self._beyond(term)} - self.surpluses.keys()
        below = {term for top in tops for term in product(range(top[0] + 1), range(top[1] + 1))}
        return sorted(below - self.surpluses.keys(), key=lambda term: (sum(term), term))

    def _beyond(self, term: Term) -> list[Term]:
        further = [(term[0] + step[0], term[1] + step[1]) for step in BEYOND]
        return [each for each in further if each[0] < self.shape[0] and each[1] < self.shape[1]]

    def _factors(self, terms: list[Term], slope: bool) -> tuple[Real, Real]:
        first, second = np.array(terms).T
        return (self.axes[0].slopes if slope else self.axes[0].basis)[first], self.axes[1].basis[second]

    def _sum(self, first: Real, second: Real, coefficients: Complex) -> Complex:
        # One row of samples at a time keeps the memory in proportion to the result.
        return np.array([(second * weights[:, None]).T @ coefficients for weights in first.T])
