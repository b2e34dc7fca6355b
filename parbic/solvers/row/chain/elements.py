"""Continuous piecewise polynomials on a line, with the shape functions of a panel."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.geometry.tracing import MEET
from parbic.solvers.row.bem.panels.legendre import flux_scales, gauss, polynomials, shapes, slopes


def merged(places: Iterable[float]) -> Real:
    """In rising order, and once each where only rounding tells two apart."""
    rising = np.sort(np.fromiter(places, float))
    return rising[np.append(True, np.diff(rising) > 10 * MEET)]


@dataclass(frozen=True, eq=False)
class Elements:
    """Element e lies between cuts e and e + 1. Its shapes are the functions from e × degree to (e + 1) × degree."""

    cuts: Real
    degree: int

    @property
    def size(self) -> int:
        return (len(self.cuts) - 1) * self.degree + 1

    @property
    def middles(self) -> Real:
        return (self.cuts[1:] + self.cuts[:-1]) / 2

    def functions_of(self, elements: Index) -> Index:
        """By (element, shape)."""
        return elements[:, None] * self.degree + np.arange(self.degree + 1)

    def holding(self, places: Real) -> Index:
        """The element of each place. One on a cut goes to the element above it."""
        return np.clip(np.searchsorted(self.cuts, places, "right") - 1, 0, len(self.cuts) - 2)

    def function_at(self, cut: float) -> int:
        """The only one that is not 0 at this cut."""
        return int(np.abs(self.cuts - cut).argmin()) * self.degree

    def sampled(self, places: Real, elements: Index | None = None) -> tuple[Real, Real]:
        """The functions and their slopes, by (place, function)."""
        elements = self.holding(places) if elements is None else elements
        lengths = np.diff(self.cuts)[elements]
        values, rates = _shapes_at((places - self.cuts[elements]) / lengths, self.degree)
        tables = np.zeros((2, len(places), self.size))
        tables[:, np.arange(len(places))[:, None], self.functions_of(elements)] = values, rates / lengths[:, None]
        return tables[0], tables[1]

    def rule(self, count: int) -> tuple[Real, Real]:
        """Gauss's nodes and weights, with this many on each element."""
        nodes, weights = gauss(count)
        lengths = np.diff(self.cuts)[:, None]
        return (self.cuts[:-1, None] + lengths * nodes).ravel(), (lengths * weights).ravel()

    def form(self, of_slopes: Complex, of_values: Complex) -> Complex:
        """∫ a u′v′ + b u v, where each element has its own constants a and b."""
        nodes, weights = gauss(self.degree + 1)
        values, rates = _shapes_at(nodes, self.degree)
        stiffness = (rates.T * weights) @ rates
        mass = (values.T * weights) @ values
        matrix = np.zeros((self.size, self.size), dtype=complex)
        for element, length in enumerate(np.diff(self.cuts)):
            own = slice(element * self.degree, (element + 1) * self.degree + 1)
            matrix[own, own] += of_slopes[element] / length * stiffness + of_values[element] * length * mass
        return matrix


def _shapes_at(t: Real, degree: int) -> tuple[Real, Real]:
    """The shapes and their d/dt, by (t, shape)."""
    legendre = polynomials(t, degree + 1)
    return legendre @ shapes(degree), (legendre[:, :-1] * flux_scales(degree)) @ slopes(degree)
