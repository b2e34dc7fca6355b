"""Other zeros close to one that has been found, which the samples could not show. Lengths are in steps of the grid.

The known zero is divided out of a local polynomial, as in the deflation of roots. BICs that are about to merge lie
along the valley in which the far field grows least, or else are the other zeros of its quadratic.
"""

from __future__ import annotations

import math

import numpy as np

from parbic.arrays import Real

# Where the far field is taken along the valley.
PROBES = (-1.0, -0.5, 0.5, 1.0)
# Where it is taken for its second derivatives: along each axis, and along their diagonal.
BEND = 0.02
BEND_PROBES = BEND * np.array([[1.0, 0.0], [0.0, 1.0], [1.0, 1.0]])
DIRECTIONS = 3600
# A place is followed up if it lies within this distance, and has less than this share of the amplitudes left.
PARTNER_REACH = 1.5
PARTNER_DEPTH = 0.1
NARROWEST = 1e-13


def zeros_of_quadratic(slopes: Real, probes: Real) -> list[Real]:
    """Their offsets, from the Jacobian at the known zero and the change of the values to each of BEND_PROBES."""
    first, second, diagonal = (probes - BEND_PROBES @ slopes.T) / BEND**2
    angles = np.arange(DIRECTIONS) * math.pi / DIRECTIONS
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    x, y = directions.T
    linear = directions @ slopes.T
    quadratic = np.outer(x * x, first) + np.outer(y * y, second) + np.outer(x * y, diagonal - first - second)
    with np.errstate(all="ignore"):
        distances = -(linear * quadratic).sum(axis=1) / (quadratic * quadratic).sum(axis=1)
        left = np.linalg.norm(linear + distances[:, None] * quadratic, axis=1) / np.linalg.norm(linear, axis=1)
    least = (left < np.roll(left, 1)) & (left <= np.roll(left, -1))
    chosen = least & (left <= PARTNER_DEPTH) & (np.abs(distances) <= PARTNER_REACH)
    return list(distances[chosen, None] * directions[chosen])


class Valley:
    """The far field along the line through a zero on which it grows least, less what a step across would remove."""

    def __init__(self, probes: Real, across: Real, along: Real) -> None:
        distances = np.array(PROBES)
        # The polynomial is that of the values over the distance, which takes the known zero out.
        quotients = np.vstack([probes / distances[:, None], along])
        terms = np.linalg.solve(np.vander(np.append(distances, 0), increasing=True), quotients)
        self._sideways = -terms @ across / (across @ across or 1.0)
        self._terms = terms + np.outer(self._sideways, across)

    def _quotient(self, distances: Real) -> Real:
        return np.linalg.norm(np.vander(distances, len(self._terms), increasing=True) @ self._terms, axis=1)

    def width(self, floor: float) -> float:
        """How far along it the far field stays below this floor."""
        distances = np.geomspace(1, NARROWEST, 200)
        sizes = distances * np.minimum(self._quotient(distances), self._quotient(-distances))
        return float(distances[sizes <= floor].max(initial=NARROWEST))

    def other_zeros(self, beyond: float) -> list[Real]:
        """Their offsets, across and along."""
        square = np.sum([np.convolve(column, column) for column in self._terms.T], axis=0)
        polynomial = np.polynomial.Polynomial(square)
        turning = polynomial.deriv().roots()
        minima = turning[(turning.imag == 0) & (polynomial.deriv(2)(turning.real) > 0)].real
        deep = self._quotient(minima) <= PARTNER_DEPTH * np.maximum(*(self._quotient(minima * f) for f in (0, 2)))
        chosen = minima[deep & (np.abs(minima) > beyond) & (np.abs(minima) <= PARTNER_REACH)]
        sideways = np.polynomial.Polynomial(self._sideways)
        return [np.array([distance * sideways(distance), distance]) for distance in chosen.tolist()]
