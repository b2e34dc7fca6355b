"""Open curves between two vertices: straight lines, circular arcs, waves and parts of Fourier curves."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from parbic.arrays import Complex, Real


@dataclass(frozen=True, eq=False)
class Edge:
    """z(s) = start + slope · s + Σ terms · (exp(i · rates · s) − 1), for s from 0 to 1.

    One formula covers every boundary that a case can hold, and a part of an edge is again an edge.
    """

    start: complex
    slope: complex
    rates: Real = field(default_factory=lambda: np.zeros(0))
    terms: Complex = field(default_factory=lambda: np.zeros(0, dtype=complex))

    @classmethod
    def line(cls, start: complex, end: complex) -> Edge:
        return cls(start, end - start)

    @property
    def straight(self) -> bool:
        return not len(self.rates)

    @property
    def end(self) -> complex:
        return complex(self.at(np.array(1.0)))

    def at(self, s: Real) -> Complex:
        return self.start + self.slope * s + np.expm1(1j * np.multiply.outer(s, self.rates)) @ self.terms

    def velocity(self, s: Real) -> Complex:
        return self.slope + np.exp(1j * np.multiply.outer(s, self.rates)) @ (1j * self.rates * self.terms)

    def part(self, first: float, last: float) -> Edge:
        """The edge from s = first to s = last. It runs backwards if last < first."""
        span = last - first
        terms = self.terms * np.exp(1j * self.rates * first)
        return Edge(complex(self.at(np.array(first))), self.slope * span, self.rates * span, terms)

    def moved(self, shift: complex) -> Edge:
        return Edge(self.start + shift, self.slope, self.rates, self.terms)

    def taylor(self, degree: int) -> Complex:
        """The coefficients of s, s², …, s^degree in z(s) − start."""
        powers = np.cumprod(1j * self.rates / np.arange(1, degree + 1)[:, None], axis=0)
        coefficients = powers @ self.terms
        coefficients[0] += self.slope
        return coefficients
