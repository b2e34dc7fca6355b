"""What the fields of all slabs' solvers share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Self

import numpy as np

from parbic.arrays import Complex, Index, Points, Real
from parbic.errors import InputError
from parbic.geometry.lattice import Lattice
from parbic.problem.channels import Outflow, scalar_outflow
from parbic.problem.lattice.outflow import light_outflow
from parbic.structure.row.painted.cell import Medium
from parbic.structure.row.painted.graph import HalfSpaces
from parbic.waves.lattice_bloch import LatticeBloch

# Steps that spread any number of points evenly through a cube: the powers of 1/g, where g⁴ = g + 1.
SPREADING_STEPS = 1.2207440846057596 ** -np.arange(1.0, 4.0)
# The points that know a field reach this far beyond the outermost faces, in periods.
BEYOND_FACES = 0.05
SLAB_COMPONENTS = ("Ex", "Ey", "Ez", "Hx", "Hy", "Hz")


def spread_points(lattice: Lattice, faces: tuple[float, float], count: int) -> Real:
    """Points all through one cell, by (point, 3). They lie on no mirror, and almost surely on no boundary."""
    shares = (0.5 + np.outer(np.arange(1, count + 1), SPREADING_STEPS)) % 1
    plan = (shares[:, :2] - 0.5) @ lattice.vectors
    top, bottom = faces
    heights = bottom - BEYOND_FACES + shares[:, 2] * (top - bottom + 2 * BEYOND_FACES)
    return np.column_stack([plan.real, plan.imag, heights])


class LatticeField(ABC):
    """A `Field` of a slab. A solver's own class gives `bloch`, `data` and the rest that has no body here."""

    bloch: LatticeBloch
    data: Complex

    @property
    @abstractmethod
    def half_spaces(self) -> HalfSpaces: ...

    @property
    @abstractmethod
    def faces(self) -> tuple[float, float]:
        """The heights of the highest and the lowest face."""

    @abstractmethod
    def with_data(self, data: Complex) -> Self: ...

    @abstractmethod
    def at(self, points: Points) -> Complex:
        """By (component, point): E and then H times the host's impedance, or the pressure and then its gradient."""

    @abstractmethod
    def amplitudes(self, orders: Index) -> Complex:
        """The outgoing waves at x = y = 0 on the outermost faces, by (above or below, order), and for light by s or p.

        They go with the `headings` of the azimuth 0, and are 0 where a wall is.
        """

    @abstractmethod
    def peak(self) -> complex:
        """The largest value on the boundaries of one cell, or at points that no discretisation changes."""

    def genuine(self, error: float) -> bool:
        """False for a root of F that is no mode. It is asked only if the discretisation `has_false_roots`."""
        return True

    def outflow(self, orders: Index) -> Outflow:
        if not len(orders):
            return Outflow((), np.zeros(0, dtype=complex), np.zeros(0))
        amplitudes = self.amplitudes(orders)
        if amplitudes.ndim == 2:
            return scalar_outflow(self.bloch, self.half_spaces, orders, lambda _: amplitudes)
        return light_outflow(self.bloch, self.half_spaces, orders, amplitudes)

    def height(self) -> float:
        return abs(self.peak())

    def normalised(self) -> Self:
        return self.with_data(self.data / self.peak())

    def radiation(self) -> float:
        orders = self.bloch.open_orders()
        return float(self.outflow(orders).sizes(orders).max(initial=0) / abs(self.peak()))

    def samples(self, parameters: Real) -> tuple[Complex, Real]:
        """At as many points as there are parameters."""
        values = self.fingerprint(spread_points(self.bloch.lattice, self.faces, len(parameters)), 0.0)
        return values, np.full(len(values), 1 / len(values))

    def fingerprint(self, points: Points, accuracy: float) -> Complex:
        """All of E and H, or the pressure."""
        values = self.at(points)
        return values.ravel() if len(values) == len(SLAB_COMPONENTS) else values[0]

    def motion(self, points: Points) -> Complex:
        raise InputError("A slab's field does not know the density at a point, and so has no motion of its own.")

    def media_at(self, points: Points) -> list[Medium | None]:
        raise InputError("A slab's field does not say which medium lies at a point.")
