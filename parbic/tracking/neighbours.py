"""Where the other eigenvalues lie, as seen from one of them.

Near a root z, F(z + μ) ≈ F(z) + μ F′(z), and the eigenvalues μ of this linear problem are the ways to the other roots.
That is the first step of the method of successive linear problems (Ruhe, SIAM J. Numer. Anal. 10, 1973). It is rough
for a far root, and the better the nearer a root is. The least μ come from a block Krylov space of F⁻¹F′.
"""

from __future__ import annotations

import numpy as np

from parbic.arrays import Complex
from parbic.eigen.newton import SLOPE_STEP
from parbic.eigen.problem import matrices
from parbic.linalg.blocks import Matrix, factor
from parbic.linalg.lu import probes
from parbic.roots.eigenproblem import ChartRoot, Eigenproblem

# The Krylov space has this many blocks of this many vectors, which settles about the ten nearest roots.
BLOCKS = 5
BLOCK_SIZE = 6
# An estimate is kept if its residual is below this share of it.
SETTLED = 0.1
# Beyond this distance in β or kL, F is nothing like its tangent.
FARTHEST = 10.0


def neighbours(problem: Eigenproblem, root: ChartRoot) -> Complex:
    """Estimates of the other roots minus this one, in β or kL, the nearest first. Some may be no modes."""
    z = root.root.value
    at_root, beside = matrices(problem.function(root.chart), np.array([z, z + SLOPE_STEP]))
    # The tangent is that in β or kL. A chart that unfolds a light line would hide the modes of other orders beyond it.
    shift = complex(root.chart.offset(np.array(z + SLOPE_STEP)) - root.chart.offset(np.array(z)))
    return neighbours_from(at_root, beside, np.array([0, shift]))


def neighbours_from(near: Matrix, beside: Matrix, places: Complex) -> Complex:
    """The same from F at two places that are close to the root, and are counted from it."""
    # F is singular at the root, so the steps are counted from beside it. The shortest leads back to the root itself.
    offsets = places[1] + Pencil(beside, (beside - near) / (places[1] - places[0])).steps
    return offsets[np.argsort(np.abs(offsets))][1:]


class Pencil:
    """`steps` are the least μ for which matrix + μ · slope is singular."""

    def __init__(self, matrix: Matrix, slope: Matrix) -> None:
        self._factored = factor(matrix)
        self._basis, images = self._krylov_space(slope)
        self._inverses, self._vectors = np.linalg.eig(self._basis.conj().T @ images)
        residuals = np.linalg.norm(images @ self._vectors - self._basis @ self._vectors * self._inverses, axis=0)
        sizes = np.abs(self._inverses)
        self._kept = (residuals <= SETTLED * sizes) & (sizes * FARTHEST >= 1)
        self.steps: Complex = -1 / self._inverses[self._kept]

    def in_slopes(self, other: Matrix) -> Complex:
        """For each step, what another matrix does to its vector, over what the slope does."""
        images = self._factored.solve(other @ (self._basis @ self._vectors[:, self._kept]))
        parts = np.linalg.lstsq(self._vectors, self._basis.conj().T @ images, rcond=None)[0]
        return -np.diagonal(parts[self._kept]) * self.steps

    def _krylov_space(self, slope: Matrix) -> tuple[Complex, Complex]:
        """An orthonormal basis, and its images under matrix⁻¹ · slope."""
        size = slope.shape[0]
        if size <= BLOCKS * BLOCK_SIZE:
            basis = np.eye(size, dtype=complex)
            return basis, self._factored.solve(slope @ basis)
        basis = images = np.zeros((size, 0), dtype=complex)
        block = self._factored.solve(slope @ probes(size, BLOCK_SIZE))
        for _ in range(BLOCKS):
            fresh = np.linalg.qr(np.hstack([basis, block]))[0][:, -BLOCK_SIZE:]
            block = self._factored.solve(slope @ fresh)
            basis = np.hstack([basis, fresh])
            images = np.hstack([images, block])
        return basis, images
