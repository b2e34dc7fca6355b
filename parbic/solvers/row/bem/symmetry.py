"""Mirror and half-turn symmetries of the nodes, which split the boundary system into 2 or 4 blocks.

Source: E. L. Allgower, K. Böhmer, K. Georg and R. Miranda, SIAM J. Numer. Anal. 29, 534 (1992).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.solvers.row.bem.boundary import Boundary

# Relative to the cell's radius. An asymmetry below this is rounding, and ignoring it moves β by as little.
MATCH = 2e-14
# The signs of x₁ and x₂ under the two mirrors and the half turn.
OPERATIONS = ((-1, 1), (1, -1), (-1, -1))


@dataclass(frozen=True, eq=False)
class Symmetry:
    """`images[g, n]` is the image of node n under the g-th operation. Each operation is its own inverse."""

    images: Index

    @classmethod
    def none(cls, boundary: Boundary) -> Symmetry:
        return cls(np.arange(boundary.size)[None])

    @classmethod
    @lru_cache(maxsize=4)  # A search in ω asks for the same nodes at every k.
    def of(cls, boundary: Boundary) -> Symmetry:
        """The operations that move every node onto another one with the same materials."""
        images = [_image(boundary, *signs) for signs in OPERATIONS]
        found = [image for image in images if image.size]
        # Any two operations imply the third. If rounding hides it, one alone still makes a group.
        if len(found) < len(OPERATIONS):
            found = found[:1]
        return cls(np.array([np.arange(boundary.size), *found]))

    @cached_property
    def orbits(self) -> Index:
        """The `images` of one representative node from each orbit."""
        return self.images[:, self.images.min(axis=0) == self.images[0]]

    @property
    def characters(self) -> Real:
        """The sign of each operation in each block."""
        count = len(self.orbits)
        return np.array([[1.0, 1, 1, 1], [1, -1, 1, -1], [1, 1, -1, -1], [1, -1, -1, 1]])[:count, :count]

    def split(self, data: Complex) -> Complex:
        """Boundary data (nodes, 2, columns) as right-hand sides (blocks, unknowns, columns)."""
        count, size = self.orbits.shape
        parts = self.characters / count @ data[self.orbits].reshape(count, -1)
        return parts.reshape(count, 2 * size, -1)

    def join(self, parts: Complex) -> Complex:
        """The inverse of `split`."""
        count, size = self.orbits.shape
        data = np.empty((count * size, 2, parts.shape[2]), dtype=complex)
        data[self.orbits] = (self.characters @ parts.reshape(count, -1)).reshape(count, size, 2, -1)
        return data

    def fold(self, entries: Complex) -> Complex:
        """Entries whose sources run through the operations, (targets, 2, operations × sources, 2), by block."""
        count = len(self.orbits)
        rows = 2 * len(entries)
        if count == 1:
            return entries.reshape(1, rows, -1)
        images = entries.view(float).reshape(rows, count, -1)
        return (self.characters @ images).view(complex).transpose(1, 0, 2)


def _image(boundary: Boundary, x_sign: int, y_sign: int) -> Index:
    """The node that each node maps to, or nothing if the map is no symmetry or leaves a node in place."""

    def mapped(values: Complex) -> Complex:
        return x_sign * values.real + 1j * y_sign * values.imag

    cell = boundary.cell
    points = boundary.points
    image = np.empty(boundary.size, dtype=int)
    for loop, count in enumerate(boundary.counts):
        # One node fixes the whole loop's image. It is taken where nodes are sparse: at a corner they coincide.
        nodes = boundary.nodes(loop)
        sparse = int(np.argmax(boundary.speeds[nodes]))
        match = int(np.argmin(np.abs(points - mapped(points[nodes][sparse]))))
        other = int(boundary.owner[match])
        if boundary.counts[other] != count or cell.filling(other) != cell.filling(loop):
            return image[:0]
        start = boundary.nodes(other).start
        direction = x_sign * y_sign
        image[nodes] = start + (match - start + direction * (np.arange(count) - sparse)) % count
    weighted = boundary.normals * boundary.steps
    valid = (
        np.abs(points[image] - mapped(points)).max() <= MATCH * cell.radius
        and np.abs(weighted[image] - mapped(weighted)).max() <= 10 * MATCH * cell.radius
        and not np.any(image == np.arange(boundary.size))
    )
    return image if valid else image[:0]
