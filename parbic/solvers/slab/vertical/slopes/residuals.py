"""How F changes with the frequency, the wavevector or the cell. Nothing here is solved.

Each change is a central difference of the same discrete form, whose functions follow the cell.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from parbic.arrays import Complex
from parbic.solvers.slab.vertical.basis import Basis
from parbic.solvers.slab.vertical.equations import Equations, port_states
from parbic.solvers.slab.vertical.fields.field import VerticalField
from parbic.structure.row.painted.graph import indices_of
from parbic.waves.lattice_bloch import LatticeBloch

# Rounding and truncation then both leave about 1e-9 of a derivative.
STEP = 2e-6
# Within this distance of a cut, steps shrink with that distance, down to this share.
NEAR_CUT = 0.01
LEAST_SHARE = 1e-5


def point_of(basis: Basis, like: LatticeBloch, k: complex, wavevector: complex) -> LatticeBloch:
    """A point of the physical sheet, in the chart of another."""
    above, below = (medium and medium.fixed(k) for medium in basis.half_spaces)
    return replace(LatticeBloch.physical(k, wavevector, like.lattice, indices_of((above, below))), centre=like.centre)


def step_at(bloch: LatticeBloch) -> float:
    """One that crosses no cut."""
    wavenumbers = (np.array(bloch.indices) * bloch.k).real
    orders = bloch.lattice.orders_within(wavenumbers.max(initial=0) + 1, bloch.wavevector)
    gap = np.abs(wavenumbers[:, None] - np.abs(bloch.wavevectors(orders))).min(initial=NEAR_CUT)
    return STEP * float(np.clip(gap / NEAR_CUT, LEAST_SHARE, 1))


class Variant(NamedTuple):
    """Equations close to a field's own, with the same unknowns, and a point of them."""

    equations: Equations
    bloch: LatticeBloch

    def matrix(self, column: int) -> Complex:
        equations = self.equations
        sector = equations.columns[column]
        body = equations.body(sector, self.bloch.k, equations.forms(column, self.bloch.k))
        return equations.with_ports(sector, body, port_states(equations.basis, equations.ports, self.bloch))


@dataclass(frozen=True, eq=False)
class Place:
    """The point of some modes. A slope of F holds a matrix for each column in which they live."""

    mode: VerticalField
    columns: tuple[int, ...]

    @classmethod
    def of(cls, modes: Sequence[VerticalField]) -> Place:
        used = {column for mode in modes for column, unknowns in enumerate(mode.unknowns) if unknowns.any()}
        return cls(modes[0], tuple(sorted(used)))

    def shifted(self, step: complex, shift: complex = 0j) -> Variant:
        """So far on in k, and in the wavevector."""
        bloch = self.mode.bloch
        store = self.mode.store
        own = self.mode.numbering
        equations = own.like(store.basis, store.integrals, bloch.wavevector + shift) if shift else own
        return Variant(equations, point_of(store.basis, bloch, bloch.k + step, bloch.wavevector + shift))

    def slope(self, behind: Variant, ahead: Variant, span: float) -> dict[int, Complex]:
        return {column: (ahead.matrix(column) - behind.matrix(column)) / span for column in self.columns}

    def slope_in_k(self) -> dict[int, Complex]:
        step = step_at(self.mode.bloch)
        return self.slope(self.shifted(-step), self.shifted(step), 2 * step)

    def slope_along(self, heading: complex) -> dict[int, Complex]:
        step = step_at(self.mode.bloch)
        return self.slope(self.shifted(0, -step * heading), self.shifted(0, step * heading), 2 * step)

    def tested(self, slope: dict[int, Complex], adjoint: VerticalField, mode: VerticalField) -> complex:
        total = 0j
        for column, matrix in slope.items():
            walls = adjoint.unknowns[column][: mode.numbering.columns[column].wall_count]
            total += complex(np.append(walls, adjoint.currents()[column]) @ matrix @ mode.unknowns[column])
        return total
