"""The k plane of a lattice at a real wavevector. Its branch points are k = |K|/n, for each order and half-space."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from parbic.arrays import Complex
from parbic.eigen.problem import REACH
from parbic.errors import InputError
from parbic.geometry.lattice import Lattice
from parbic.problem.lattice.discretisation import ONLY_FREQUENCY, LatticeDiscretisation
from parbic.roots.charts import LARGEST, Chart, Plane, Sides
from parbic.roots.fixed_angle import FixedAnglePlane
from parbic.structure.row.painted.cell import Medium
from parbic.waves.lattice_bloch import SAME_LENGTH, LatticeBloch, Shell

# Cuts that lie closer together than this share of the tolerance have no mode between them that could be told from them.
FINEST_SHARE = 0.1


@dataclass(frozen=True)
class LatticePlane(Plane):
    """`fixed` is B and `lateral` is C. The sides of a chart are the shells whose cuts could cross it.

    Orders that are equally long share a shell, so a branch point counts once however many meet there.
    """

    lattice: Lattice = field(kw_only=True)
    has_cuts: bool = True

    @classmethod
    def of(cls, plane: Plane, discretisation: LatticeDiscretisation) -> LatticePlane:
        """From a plane of k at a fixed B."""
        if plane.variable != "k" or plane.fixed.imag or isinstance(plane, FixedAnglePlane):
            raise InputError(ONLY_FREQUENCY)
        return cls(
            "k",
            plane.fixed,
            plane.largest,
            finest=FINEST_SHARE * discretisation.settings.tolerance,
            lattice=discretisation.lattice,
            has_cuts=discretisation.has_cuts,
        )

    @property
    def wavevector(self) -> complex:
        return complex(self.fixed.real, self.lateral)

    def at_lateral(self, lateral: float, regions: Sequence[Medium]) -> Plane:
        return replace(self, lateral=lateral)

    @property
    def by_length(self) -> bool:
        return False

    @property
    def slopes(self) -> Complex:
        return np.array(self.indices, dtype=complex)

    def orders_at(self, w: complex) -> tuple[Shell, ...]:
        shells = []
        for half_space, index in enumerate(self.indices_at(w) if self.has_cuts else ()):
            inner = index * w
            reach = REACH**2 * LARGEST * max(1.0, abs(index) / self.crowding)
            orders = self.lattice.orders_within(abs(inner.real) + reach, self.wavevector)
            lengths = np.sort(np.abs(self.lattice.wavevectors(orders, self.wavevector)))
            # At Γ the normal order has γ = nk, and so no branch point.
            lengths = lengths[np.diff(lengths, prepend=0.0) > SAME_LENGTH]
            to_cut = np.hypot(inner.real - lengths, max(inner.imag, 0.0))
            shells += [Shell(half_space, length) for length in lengths[to_cut <= reach].tolist()]
        return tuple(shells)

    def gaps_at(self, w: complex, orders: Sides = ()) -> Complex:
        indices = self.indices_at(w)
        return np.array([indices[shell.half_space] * w - shell.length for shell in orders], dtype=complex)

    def slopes_between(self, first: complex, second: complex, orders: Sides) -> Complex:
        return super().slopes_between(first, second, orders)[[shell.half_space for shell in orders]]

    def _moving_gaps(self, w: complex) -> Complex:
        return np.array(self.indices_at(w), dtype=complex) * w

    def _straight_branch_points(self, w: complex) -> list[complex]:
        return [complex(shell.length / self.indices[shell.half_space]) for shell in self.orders_at(w)]

    def bloch(self, chart: Chart, z: Complex) -> LatticeBloch:
        k = complex(chart.value(z).item())
        roots = chart.side_roots(z)
        return LatticeBloch(k, self.wavevector, self.lattice, self.indices_at(k), chart.center, chart.orders, roots)
