"""A quicker coupling for searches where the enclosing discs overlap: near cells directly, and the rest by lattice sums.

Matching costs a linear solve for each β, and a new basis for each k. This costs neither, and is analytic in both. It
only says where modes lie. The periodised equation then gives their values, so those still owe nothing to a lattice sum.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from parbic.arrays import Complex
from parbic.solvers.row.bem.boundary import Boundary
from parbic.solvers.row.bem.kernels import Pairs, blocks, green, radial_parts
from parbic.solvers.row.loops.couplings.coupling import Transfer
from parbic.solvers.row.loops.couplings.functionals import Functionals
from parbic.solvers.row.loops.couplings.lattice import LatticeCoupling
from parbic.solvers.row.loops.couplings.periodised import NearCells
from parbic.structure.row.painted.cell import Cell
from parbic.waves.bloch import Bloch
from parbic.waves.cylinder import wave_order

# The sums start at the first cell whose cylinder waves converge at least this fast.
RATIO = 0.55
# A cell that needs more near cells than this on each side is quicker by matching.
MOST_NEAR = 4
# The near cells and the sums cancel at complex k or β. An accuracy beyond this would be lost to rounding.
FINEST = 1e-13


@dataclass(frozen=True)
class Split:
    """The cells with |n| ≥ first act through cylinder waves up to this order."""

    first: int
    order: int

    @classmethod
    def of(cls, cell: Cell, k: complex, tolerance: float, depth: float) -> Split | None:
        """For |Im k| + |Im β| up to `depth`, or None if it cannot serve."""
        first = max(2, math.ceil(cell.radius * (1 + 1 / RATIO)))
        accuracy = tolerance * math.exp(-first * depth)
        if first > MOST_NEAR + 1 or accuracy < FINEST:
            return None
        # Half the digits come from the waves that a cell sends, and half from those that it feels.
        geometric = math.log(accuracy) / (2 * math.log(cell.radius / (first - cell.radius)))
        size = abs(k) * cell.radius
        return cls(first, math.ceil(max(geometric + size / 2, wave_order(size, accuracy**0.5))))

    def distant(self, boundary: Boundary, k: complex) -> LatticeCoupling:
        return LatticeCoupling(boundary, k, self.order, self.first)


class SummedProduct:
    """S C(β) between the members of a skeleton, for a search in β. S goes into the factors that β leaves alone."""

    def __init__(self, scattering: Complex, skeleton: Functionals, distant: LatticeCoupling) -> None:
        self._distant = distant
        self._near = NearCells(distant.k, skeleton, distant.near_cells, scattering)
        read, self._sent = distant.on_functionals(skeleton)
        self._read = scattering @ read

    def at(self, bloch: Bloch) -> Transfer:
        own = self._distant.transfer(bloch)
        waves = len(self._sent)
        sent = own.regular.reshape(-1, waves) @ self._sent
        regular = self._read @ sent.reshape(len(bloch.beta), waves, -1)
        regular += self._near.at(bloch.beta)
        return Transfer(regular, self._read @ own.left, own.right @ self._sent, own.gamma)


def near_fields(boundary: Boundary, k: complex, cells: int, beta: complex) -> Complex:
    """The boundary data that so many cells on each side send in, by (node, 2, unknown), for a search in k."""
    outer = np.flatnonzero(boundary.outermost)
    points = boundary.points[outer]
    normals = boundary.normals[outer]
    total = np.zeros((len(outer), 2, len(outer), 2), dtype=complex)
    for n in range(1, cells + 1):
        pairs = Pairs.of(points[:, None] - (points + n), normals, normals)
        ahead = blocks(pairs, radial_parts(k, 1, *green(k, pairs.distance)))
        # By reciprocity the cell −n has the same kernels, with targets and sources exchanged.
        behind = ahead[:, ::-1, :, ::-1].transpose(2, 3, 0, 1) * np.array([[-1, 1], [1, -1]])[:, None]
        total += np.exp(1j * n * beta) * ahead + np.exp(-1j * n * beta) * behind
    total *= boundary.steps[outer, None]
    if len(outer) == boundary.size:
        return total.reshape(boundary.size, 2, -1)
    whole = np.zeros((boundary.size, 2, boundary.size, 2), dtype=complex)
    whole[np.ix_(outer, np.arange(2), outer, np.arange(2))] = total
    return whole.reshape(boundary.size, 2, -1)
