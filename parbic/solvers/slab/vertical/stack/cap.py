"""A half-space above or below the pattern, for the orders that decay fast in it.

The field there is a sum of a few exponentials exp(−λ_j ζ), where ζ is the distance from the face. An order that decays
as λ then meets a reflection of Π ((λ − λ_j)/(λ + λ_j))², as in the perfectly matched discrete layers of Guddati and Lim
(Int. J. Numer. Methods Eng. 66, 949, 2006). All λ_j are real, so a cap neither absorbs nor brings false roots. The
slower orders, for which it is wrong, are put right as ports. The basis is that of Takenaka and Malmquist.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from parbic.arrays import Complex, Real
from parbic.solvers.slab.vertical.profiles import Demand, End, energy_at, fastest_decay

# A field may tend to a constant far away, which keeps light from having a false root on each light line. That constant
# counts with the mass of this many decay lengths of the slowest exponential.
TAIL = 0.1
GRID = 240
SWEEPS = 4


@dataclass(frozen=True, eq=False)
class Cap:
    """Its slopes are the orthonormal φ with φ′ = −Aφ. Its shapes are 1, and the integral of each φ from the face."""

    decays: Real

    @property
    def count(self) -> int:
        return len(self.decays)

    @property
    def _at_face(self) -> Real:
        return np.sqrt(2 * self.decays)

    @property
    def _generator(self) -> Real:
        return np.tril(np.outer(self._at_face, self._at_face), -1) + np.diag(self.decays)

    @property
    def _tails(self) -> Real:
        """What each shape tends to."""
        return np.append(1, np.linalg.solve(self._generator, self._at_face))

    @property
    def _projections(self) -> Real:
        """Each shape's projection on the slopes."""
        decaying = np.vstack([np.zeros(self.count), -np.linalg.inv(self._generator)])
        return np.outer(self._tails, self._tails[1:]) + decaying

    @property
    def mass(self) -> Real:
        projections = self._projections
        return projections @ projections.T + TAIL / self.decays.min() * np.outer(self._tails, self._tails)

    def admittance_ratio(self, squares: Complex) -> Complex:
        """Its admittance, which should be λ, over λ², for each λ²."""
        mass = self.mass
        sizes, vectors = np.linalg.eigh(mass[1:, 1:])
        couplings = (mass[0, 1:] @ vectors) ** 2
        return mass[0, 0] - squares * (couplings / (1 + squares[:, None] * sizes)).sum(axis=1)

    def response(self, squares: Complex, distances: Real) -> tuple[Complex, Complex]:
        """The field that is 1 on the face, and its slope over λ², by (λ², distance)."""
        mass = self.mass
        matrices = np.eye(self.count) + squares[:, None, None] * mass[1:, 1:]
        inner = -np.linalg.solve(matrices, mass[None, 1:, :1])[..., 0]
        return np.c_[np.ones(len(squares)), squares[:, None] * inner] @ self.shapes(distances).T, inner @ self.slopes(
            distances
        ).T

    def slopes(self, distances: Real) -> Real:
        """By (distance, function)."""
        decays, vectors = np.linalg.eig(self._generator)
        return (np.exp(-np.outer(distances, decays)) * np.linalg.solve(vectors, self._at_face)) @ vectors.T

    def shapes(self, distances: Real) -> Real:
        """The same. The constant far away is taken as the slowest exponential, so the face keeps its value."""
        decaying = -self.slopes(distances) @ np.linalg.inv(self._generator).T
        return np.outer(np.exp(-self.decays.min() * distances), self._tails) + np.c_[0 * distances, decaying]


@lru_cache(maxsize=64)
def cap_for(slowest: float, scale: float, end: End, demand: Demand) -> Cap:
    """The fewest exponentials that reflect no more than the demand allows of the decays from `slowest` on."""
    fastest = max(4 * slowest, 30 * fastest_decay(scale, end, demand.energy))
    grid = np.geomspace(slowest, fastest, GRID)
    energies = energy_at(grid, scale, end) * np.log(grid[1] / grid[0]) + np.finfo(float).tiny
    reflections = ((grid[:, None] - grid) / (grid[:, None] + grid)) ** 2
    chosen: list[int] = []
    for level in range(demand.level + 1):
        least = len(chosen) + 1
        while (
            len(chosen) < least or energies @ reflections[:, chosen].prod(axis=1) > demand._replace(level=level).energy
        ):
            chosen = _with_one_more(chosen, energies, reflections)
    return Cap(grid[sorted(chosen)])


def _with_one_more(chosen: list[int], energies: Real, reflections: Real) -> list[int]:
    """Add the best exponential, then move each in turn to its best place."""

    def best_beside(others: list[int]) -> int:
        left = (energies * reflections[:, others].prod(axis=1)) @ reflections
        left[others] = np.inf
        return int(left.argmin())

    chosen = [*chosen, best_beside(chosen)]
    for _ in range(SWEEPS * len(chosen)):
        chosen = [*chosen[1:], best_beside(chosen[1:])]
    return chosen
