"""The row by cylinder waves: C is the Toeplitz matrix T of lattice sums, and the cell's response is S.

With D = diag |H_n(kR)|, the code holds D S D and D⁻¹ T D⁻¹. Their product is the balanced form of S T, whose
condition does not grow with the truncation order.
"""

import math
from functools import cached_property

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.bem.boundary import Boundary, pairing
from parbic.periodic.couplings.coupling import Transfer
from parbic.periodic.couplings.functionals import Functionals
from parbic.periodic.fields.rayleigh import CLEARANCE
from parbic.structure.cell import OUTSIDE, Cell
from parbic.waves.bloch import Bloch
from parbic.waves.cylinder import both_ways, log_scale, outgoing_moments, regular_waves, signed_orders
from parbic.waves.lattice import LatticeSums
from parbic.waves.series import wave_series
from parbic.waves.translation import graf_terms


def wave_order(size: float, tolerance: float) -> float:
    """The order at which J_n(size) has fallen to the tolerance."""
    return float(size + 1.8 * (-math.log10(tolerance)) ** (2 / 3) * size ** (1 / 3))


class CylinderBasis:
    """The scaled cylinder waves of orders −order … order on a cell's boundary. S is moments · response(incident)."""

    def __init__(self, boundary: Boundary, k: complex, order: int) -> None:
        self.boundary, self.k, self.order = boundary, complex(k), order
        self._wider_scale = log_scale(abs(k) * boundary.cell.radius, order + 1)
        self.scale = self._wider_scale[:-1]

    @cached_property
    def _jet(self) -> Complex:
        return regular_waves(self.k, self.boundary.points[self.boundary.outermost], self._wider_scale)

    @cached_property
    def incident(self) -> Complex:
        return self.boundary.incident(self._jet)

    @cached_property
    def moments(self) -> Complex:
        return outgoing_moments(self.boundary.pairing(self.incident))

    def on_functionals(self, functionals: Functionals) -> tuple[Complex, Complex]:
        """The waves as they read them, by (functional, wave), and their moments as sources, by (wave, functional)."""
        read = functionals.of_jet(regular_waves(self.k, functionals.points, self._wider_scale))
        return read.T, outgoing_moments(read)

    def on_nodes(self, nodes: Index) -> tuple[Complex, Complex]:
        boundary = self.boundary
        incident = boundary.data_of(regular_waves(self.k, boundary.points[nodes], self._wider_scale), nodes)
        return incident, outgoing_moments(pairing(incident, boundary.steps[nodes]))

    def field_of_cells(self, first: int, bloch: Bloch, data: Complex, points: Complex, scale: Real) -> Complex:
        """The field of the cells with |n| ≥ first by (3, points, columns), as a series of regular waves of `scale`."""
        sums = LatticeSums(self.k, len(scale) - 2 + self.order, first)
        [matrix] = _toeplitz(sums(bloch), *graf_terms(sums.scale, scale[:-1], self.scale))
        return wave_series(self.k, points, scale, matrix @ (self.moments @ data.reshape(-1, data.shape[2])))


class LatticeCoupling(CylinderBasis):
    """With a `first` cell beyond 1, it leaves the nearer cells out of C too."""

    def __init__(self, boundary: Boundary, k: complex, order: int, first: int = 1) -> None:
        super().__init__(boundary, k, order)
        self._first, self.near_cells = first, max(1, first - 1)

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
        gallery = min(cell.radius * max(inner, default=0) + 1, math.log(1e-16) / (2 * math.log(2 * cell.radius)) + size)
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
        return (slope @ (self.moments @ data.reshape(-1, data.shape[2]))).T @ self._jet

    def distant_field(self, bloch: Bloch, data: Complex, points: Complex) -> Complex:
        radius, first = self.boundary.cell.radius, self.near_cells + 1
        reach = math.hypot(0.5, radius + CLEARANCE + 0.01)
        order = math.ceil(
            max(math.log(1e-14) / math.log(reach / (first - radius)), wave_order(abs(self.k) * reach, 1e-14))
        )
        scale = log_scale(abs(self.k) * reach, order + 1)
        # The operator's order serves eigenvalues, whose error is the square of the field's.
        basis = CylinderBasis(self.boundary, self.k, min(order, 2 * self.order))
        return basis.field_of_cells(first, bloch.unbordered(), data, points, scale)


def _toeplitz(sums: Complex, offsets: Index, weights: Real) -> Complex:
    """σ_{j−i} times the weights, by (point, i, j)."""
    matrices = signed_orders(sums.T).T.take(offsets, axis=1)
    matrices *= weights
    return matrices
