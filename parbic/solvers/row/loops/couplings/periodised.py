"""The row by the periodised boundary integral equation. It uses no cylinder wave and no lattice sum.

C(β) is the field of all other cells, between the members of a skeleton of the boundary. The near cells' part is the
free-space kernel, times powers of exp(iβ). The distant cells' part is carried by proxy sources, and found by matching.

Source: M. H. Cho and A. H. Barnett, Opt. Express 23, 1775 (2015).
"""

import math
from functools import cached_property

import numpy as np

from parbic.arrays import Complex, Index
from parbic.linalg.interpolative import interpolative_rows
from parbic.solvers.row.bem.boundary import Boundary
from parbic.solvers.row.loops.couplings.compression import skeletonise
from parbic.solvers.row.loops.couplings.coupling import Transfer
from parbic.solvers.row.loops.couplings.functionals import Functionals, interactions
from parbic.solvers.row.loops.couplings.matching import Matching
from parbic.solvers.row.loops.couplings.proxies import ProxyBox
from parbic.structure.row.painted.cell import Cell
from parbic.waves.bloch import SIDES, Bloch

# From this order on the skeleton loses only rounding. Its choice, which is not analytic in k, then leaves no trace.
FULL_ORDER = 15
BATCH_POINTS = 500


class NearCells:
    """The field of so many cells on each side, between the members of a skeleton. `cells` holds their numbers.

    Any `factor` multiplies it from the left.
    """

    def __init__(self, k: complex, skeleton: Functionals, count: int, factor: Complex | None = None) -> None:
        blocks = np.stack([interactions(k, skeleton, skeleton.shifted(n)) for n in range(1, count + 1)])
        self.cells = np.outer([1, -1], np.arange(1, count + 1)).ravel()
        blocks = np.concatenate([blocks, blocks.swapaxes(1, 2)])
        self._blocks = blocks if factor is None else factor @ blocks

    def at(self, beta: Complex) -> Complex:
        return np.tensordot(np.exp(1j * beta[:, None] * self.cells), self._blocks, 1)


class PeriodisedCoupling:
    """`order` is the number of digits to which the skeleton keeps the other cells' field."""

    def __init__(self, boundary: Boundary, k: complex, order: int) -> None:
        self.k = complex(k)
        # The matching must be exact to rounding at any order, or C would not be analytic in β. It still grows with
        # the order, so that comparing two orders tests it too.
        digits = 12 + math.sqrt(order)
        self._points = boundary.points[boundary.outermost]
        self._box = ProxyBox(np.concatenate(boundary.cell.outlines), self.k, digits)
        self.near_cells = self._box.near_cells
        kept = min(max(order, 1), digits)
        self.skeleton, self.incident = skeletonise(boundary, self._box, kept)
        self.moments = boundary.pairing(self.incident)

        # The distant cells see less detail, so a part of the skeleton serves them. Their terms are larger than their
        # sum at complex β, which the two further digits allow for.
        accuracy = max(10.0 ** -(kept + 2), self._box.rounding)
        rows, weights = interpolative_rows(self._box.proxy_fields(self.skeleton), accuracy)
        self._sources = self.skeleton[rows]
        self._to_sources = weights.T

    # These three wait until they are needed, since a search that finds no mode uses the skeleton alone.
    @cached_property
    def _near(self) -> NearCells:
        return NearCells(self.k, self.skeleton, self.near_cells)

    @cached_property
    def _matching(self) -> Matching:
        return Matching(self._box, self._sources)

    @cached_property
    def _basis(self) -> Complex:
        return self._box.basis(self.skeleton)

    @staticmethod
    def estimate_order(cell: Cell, k: complex, tolerance: float) -> int:
        """One digit more than the tolerance has, since close neighbours amplify what the skeleton drops."""
        return math.ceil(-math.log10(tolerance)) + 1

    def on_nodes(self, nodes: Index) -> tuple[Complex, Complex]:
        count = len(self.moments)
        moments = self.moments.reshape(count, -1, 2)[:, nodes]
        return self.incident[nodes], moments.reshape(count, -1)

    def transfer(self, bloch: Bloch) -> Transfer:
        regular = self._basis @ self._matching.coefficients(bloch) @ self._to_sources
        regular += self._near.at(bloch.beta)
        sides = np.flatnonzero(bloch.bordered)
        along = np.broadcast_to(-SIDES[sides] * self.k, (len(bloch.beta), len(sides)))
        return Transfer(
            regular=regular,
            left=0.5j * self.skeleton.of_waves(along, 0 * along).swapaxes(1, 2),
            right=self.skeleton.of_waves(-along, 0 * along),
            gamma=bloch.grazing_gammas[sides].T,
        )

    def field_by_beta(self, bloch: Bloch, data: Complex) -> Complex:
        strengths = self._strengths(data)
        jet = self._box.field(self._points, self._matching.by_beta(bloch)[0] @ (self._to_sources @ strengths))
        for n in self._near.cells.tolist():
            factor = 1j * n * np.exp(1j * n * bloch.beta[0])
            jet += self.skeleton.shifted(n).fields(self.k, self._points) @ (factor * strengths)
        return jet.swapaxes(1, 2)

    def distant_field(self, bloch: Bloch, data: Complex, points: Complex) -> Complex:
        [coefficients] = self._matching.coefficients(bloch.unbordered())
        coefficients = coefficients @ (self._to_sources @ self._strengths(data))
        batches = np.split(points, range(BATCH_POINTS, len(points), BATCH_POINTS))
        return np.concatenate([self._box.field(batch, coefficients) for batch in batches], axis=1)

    def _strengths(self, data: Complex) -> Complex:
        """Of the sources on the skeleton that the other cells cannot tell from these boundary data."""
        return self.moments @ data.reshape(-1, data.shape[2])
