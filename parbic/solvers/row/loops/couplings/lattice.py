"""The row by cylinder waves: C is the Toeplitz matrix T of lattice sums, and the cell's response is S.

With D = diag |H_n(kR)|, the code holds D S D and D⁻¹ T D⁻¹. Their product is the balanced form of S T, whose
condition does not grow with the truncation order.

Source: V. Twersky, J. Appl. Phys. 23, 407 (1952).
"""

import math
from functools import cached_property

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.solvers.row.bem.boundary import Boundary
from parbic.solvers.row.bem.cylinder_waves import CylinderWaves
from parbic.solvers.row.loops.couplings.coupling import Transfer
from parbic.solvers.row.loops.couplings.functionals import Functionals
from parbic.structure.row.painted.cell import OUTSIDE, Cell
from parbic.waves.bloch import Bloch
from parbic.waves.cylinder import both_ways, log_scale, outgoing_moments, signed_orders, wave_order
from parbic.waves.lattice import LatticeSums
from parbic.waves.rayleigh import CLEARANCE
from parbic.waves.series import wave_series
from parbic.waves.translation import graf_terms

# The series of the distant cells' field is cut where its terms are near rounding.
FIELD_ACCURACY = 1e-14


class CylinderBasis(CylinderWaves):
    """A cell's cylinder waves, with what an endless row asks of them."""

    def on_functionals(self, functionals: Functionals) -> tuple[Complex, Complex]:
        """The waves as they read them, by (functional, wave), and their moments as sources, by (wave, functional)."""
        read = functionals.of_jet(self.jet_at(functionals.points))
        return read.T, outgoing_moments(read)

    def field_of_cells(self, first: int, bloch: Bloch, data: Complex, points: Complex, scale: Real) -> Complex:
        """The field of the cells with |n| ≥ first by (3, points, columns), as a series of regular waves of `scale`."""
        sums = LatticeSums(self.k, len(scale) - 2 + self.order, first)
        [matrix] = _toeplitz(sums(bloch), *graf_terms(sums.scale, scale[:-1], self.scale))
        return wave_series(self.k, points, scale, matrix @ (self.moments @ data.reshape(-1, data.shape[2])))


class LatticeCoupling(CylinderBasis):
    """With a `first` cell beyond 1, it leaves the nearer cells out of C too."""

    def __init__(self, boundary: Boundary, k: complex, order: int, first: int = 1) -> None:
        super().__init__(boundary, k, order)
        self._first = first
        self.near_cells = max(1, first - 1)

    @staticmethod
    def estimate_order(cell: Cell, k: complex, tolerance: float) -> int:
        """Enough for the waves, for the neighbours' field, and for the resonances of slow scatterers.

        The neighbours' series converges like (R / distance)ⁿ. A whispering-gallery mode has an order n of up to the
        inner kR, and makes a band about (2R)²ⁿ wide. Its order is kept at any tolerance, down to rounding.
        """
        points = np.concatenate([cell.outlines[i] for i in cell.children(OUTSIDE)])
        ratio = cell.radius / min(np.abs(points - 1).min(), np.abs(points + 1).min())
        geometric = math.log(tolerance) / (2 * math.log(ratio))
        size = abs(k) * cell.radius
        inner = [abs((fluid[0] / k).real * k) for loop in range(len(cell.loops)) if (fluid := cell.fluid(loop, k))]
        lost_in_rounding = math.log(1e-16) / (2 * math.log(2 * cell.radius)) + size
        gallery = min(cell.radius * max(inner, default=0) + 1, lost_in_rounding)
        return math.ceil(max(geometric + size / 2, wave_order(size, tolerance**0.5), gallery, 2))

    @cached_property
    def _sums(self) -> LatticeSums:
        return LatticeSums(self.k, 2 * self.order, self._first)

    @cached_property
    def _terms(self) -> tuple[Index, Real]:
        return graf_terms(self._sums.scale, self.scale, self.scale)

    @cached_property
    def _pole_rows(self) -> Complex:
        """The pole of σ_p is 2(∓i)ᵖ/γ, so that of T_ij = σ_{j−i} has rank one on each side."""
        return np.array([[-1j], [1j]]) ** (np.arange(-self.order, self.order + 1) % 4) * np.exp(-both_ways(self.scale))

    def transfer(self, bloch: Bloch) -> Transfer:
        sides = np.flatnonzero(bloch.bordered)
        right = self._pole_rows[None, sides].repeat(len(bloch.beta), axis=0)
        return Transfer(
            regular=_toeplitz(self._sums(bloch), *self._terms),
            left=2 * right.conj().transpose(0, 2, 1),
            right=right,
            gamma=bloch.grazing_gammas[sides].T,
        )

    def field_by_beta(self, bloch: Bloch, data: Complex) -> Complex:
        [slope] = _toeplitz(self._sums.by_beta(bloch), *self._terms)
        outgoing = self.moments @ data.reshape(-1, data.shape[2])
        return (slope @ outgoing).T @ self.jet

    def distant_field(self, bloch: Bloch, data: Complex, points: Complex) -> Complex:
        radius = self.boundary.cell.radius
        first = self.near_cells + 1
        reach = math.hypot(0.5, radius + CLEARANCE + 0.01)
        geometric = math.log(FIELD_ACCURACY) / math.log(reach / (first - radius))
        order = math.ceil(max(geometric, wave_order(abs(self.k) * reach, FIELD_ACCURACY)))
        scale = log_scale(abs(self.k) * reach, order + 1)
        # The operator's order serves eigenvalues, whose error is the square of the field's.
        basis = CylinderBasis(self.boundary, self.k, min(order, 2 * self.order))
        return basis.field_of_cells(first, bloch.unbordered(), data, points, scale)


def _toeplitz(sums: Complex, offsets: Index, weights: Real) -> Complex:
    """σ_{j−i} times the weights, by (point, i, j)."""
    matrices = signed_orders(sums.T).T.take(offsets, axis=1)
    matrices *= weights
    return matrices
