"""A user's points, as the solvers take them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from parbic.arrays import Complex, Points
from parbic.errors import InputError
from parbic.structure.row.grating import Grating


def coordinates(grating: Grating) -> int:
    """How many a point has."""
    return 3 if grating.lattice else 2


class Places(NamedTuple):
    """A flat list of points in periods from the user's origin, and the shape in which they were given."""

    points: Points
    shape: tuple[int, ...]

    @classmethod
    def of(cls, grating: Grating, points: ArrayLike) -> Places:
        count = coordinates(grating)
        try:
            given = np.asarray(points)
            valid = given.shape[-1:] == (count,) and given.dtype.kind in "iuf" and bool(np.isfinite(given).all())
        except ValueError:
            valid = False
        if not valid:
            kind = "triples (x, y, z) for a slab" if grating.lattice else "pairs (x₁, x₂)"
            raise InputError(f"Points must be finite real {kind}, in an array whose last axis has length {count}.")
        rows = given.reshape(-1, count)
        flat = rows.astype(float) if grating.lattice else rows[:, 0] + 1j * rows[:, 1]
        return cls(flat / grating.period, given.shape[:-1])

    def shaped(self, values: Complex) -> Complex:
        """From values by (component, point)."""
        return values.reshape(len(values), *self.shape)


def from_origin(points: Points, origin: complex) -> Points:
    """As a solver with this origin counts them. A slab's solvers share the user's."""
    return points - origin if origin else points
