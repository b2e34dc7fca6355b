"""What is asked of a solver's fields.

Points are in periods from the problem's `origin`: complex numbers x₁ + ix₂ for a row, and rows (x, y, z) for a slab.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, Protocol, Self, TypeAlias

from parbic.arrays import Complex, Index, Points, Real
from parbic.problem.channels import Outflow
from parbic.structure.row.painted.cell import Medium
from parbic.waves.point import Point

# What forbids a mode to radiate: a mirror, a rotation of a slab, a shift by a part of the period, or nothing.
Protection = Literal["mirror", "rotation", "translation", "none"]
# A mode has a parity if its field misses it by less than this share. One without parity misses by about 1.
PURE = 1e-3
# The rounding error of a field, relative to the largest on the boundaries.
FIELD_NOISE = 1e-12


class Sampled(Protocol):
    def at(self, points: Points) -> Complex:
        """The field and then its gradient, by (component, point). For both polarisations, E and then H."""


class Field(Sampled, Protocol):
    """A quasi-periodic field. It is linear in `data`, which are the solver's own unknowns."""

    @property
    def bloch(self) -> Point: ...

    @property
    def data(self) -> Complex: ...

    def with_data(self, data: Complex) -> Self: ...

    def outflow(self, orders: Index) -> Outflow:
        """What leaves in these orders, by channel. The channels depend on the orders alone."""

    def peak(self) -> complex:
        """The largest value on the boundaries of one cell."""

    def height(self) -> float:
        """Roughly the size of that, at less cost."""

    def normalised(self) -> Self:
        """With a peak of 1."""

    def radiation(self) -> float:
        """The largest amplitude of an open order over the peak."""

    def genuine(self, error: float) -> bool:
        """False for a root of F that is no mode, given the error of its eigenvalue."""

    def samples(self, parameters: Real) -> tuple[Complex, Real]:
        """The field at the same parameters of every boundary, and their lengths. They know a mode along its band."""

    def fingerprint(self, points: Points, accuracy: float) -> Complex:
        """Every independent component at the points, as one vector. It knows a mode while the cell changes."""

    def motion(self, points: Points) -> Complex:
        """For sound, k² times the displacement, by (2, points)."""

    def media_at(self, points: Points) -> list[Medium | None]:
        """The fluid around each point, or None in a wall, in a solid or on a boundary."""


class DrivenField(Field, Protocol):
    """The total field under a plane wave."""

    def outgoing(self) -> Complex:
        """The amplitudes of the wave's orders, by (reflected or transmitted, order), and for both by s or p.

        Under a `LatticeWave` they are as that class says.
        """


# From a field and some points to the fingerprint that its image has at those points.
Symmetry: TypeAlias = Callable[[Field, Points], Complex]
