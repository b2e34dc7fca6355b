"""Samples of F⁻¹ and det F on a circle, and the eigenvalues and the count that follow from them.

The eigenvalues follow Asakura et al., JSIAM Letters 1 (2009) 52–55. The count is the argument principle, taken after
the known roots are divided out. On the trapezoidal rule for such integrals, see Austin, Kravanja and Trefethen,
"Numerical algorithms based on analytic function values at roots of unity", SIAM Journal on Numerical Analysis 52
(2014) 1795–1821.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from parbic.arrays import Complex
from parbic.eigen.problem import MatrixFunction, Reduced
from parbic.linalg.blocks import factor
from parbic.linalg.lu import probes
from parbic.parallel.team import Team

# The block size bounds the multiplicity that can be found. Blocks times moments bound the eigenvalues of one circle.
BLOCK = 10
MOMENTS = 3
# Singular values of the Hankel matrix below this share of |F⁻¹| are rounding.
RANK_CUT = 1e-11
# The count holds if the determinant, divided by the roots found, is analytic inside the circle to this accuracy.
ANALYTIC = 2e-3


@dataclass(frozen=True, eq=False)
class Contour:
    """Row j holds log det F and the entries of Uᵀ F⁻¹ V, at center + radius · exp(i(2πj/n + TURN))."""

    center: complex
    radius: float
    samples: Complex

    # Keeps the nodes off the axes, where symmetric problems have their eigenvalues.
    TURN = 0.0437

    @classmethod
    def around(cls, function: MatrixFunction, center: complex, radius: float, count: int, team: Team) -> Contour:
        return cls(center, radius, _sample(function, center + radius * cls._nodes(count), team))

    @classmethod
    def _nodes(cls, count: int) -> Complex:
        return np.exp(1j * (2 * np.pi / count * np.arange(count) + cls.TURN))

    @property
    def nodes(self) -> Complex:
        return self._nodes(len(self.samples))

    def doubled(self, function: MatrixFunction, team: Team) -> Contour:
        between = _sample(function, self.center + self.radius * self._nodes(2 * len(self.samples))[1::2], team)
        samples = np.stack([self.samples, between], axis=1).reshape(2 * len(between), -1)
        return Contour(self.center, self.radius, samples)

    def eigenvalues(self, part: slice = slice(None), rank_cut: float = RANK_CUT) -> Complex:
        """Block Sakurai–Sugiura: the eigenvalues of the pencil of two block Hankel matrices of the moments.

        Eigenvalues just outside the circle appear too, since the trapezoidal rule damps them only gradually.
        """
        nodes = self.nodes[part]
        values = self.samples[part, 1:]
        block = round(values.shape[1] ** 0.5)
        powers = nodes ** np.arange(1, 2 * MOMENTS + 1)[:, None]
        moments = (powers @ values / len(nodes)).reshape(-1, block, block)
        hankel = _block_hankel(moments)
        shifted = _block_hankel(moments[1:])
        left, singular, right = np.linalg.svd(hankel)
        rank = np.count_nonzero(singular > rank_cut * np.abs(values).max())
        reduced = left[:, :rank].conj().T @ shifted @ right[:rank].conj().T / singular[:rank]
        return self.center + self.radius * np.linalg.eigvals(reduced)

    def accounts_for(self, roots: Complex) -> bool:
        """The argument principle, sharpened: det F / Π(z − root) must not wind, and its logarithm must be analytic.

        Dividing first makes the count immune to roots beside the circle. The second test catches a determinant
        that varies too fast for the nodes, and a missing root that a false one makes up for.
        """
        local = (np.asarray(roots) - self.center) / self.radius
        logarithm = self.samples[:, 0] - np.log(self.nodes[:, None] - local).sum(axis=1)
        # An analytic logarithm follows from its real part, which has no branches. What is left turns slowly.
        real = np.fft.rfft(logarithm.real)[:-1]
        logarithm = logarithm - 2 * np.fft.ifft(real, len(logarithm))
        turns = np.angle(np.exp(1j * np.diff(logarithm.imag, append=logarithm.imag[0])))
        if not abs(turns.sum()) < np.pi:
            return False
        spectrum = np.fft.fft(logarithm.real + 1j * (np.cumsum(turns) - turns), norm="forward")
        return bool(np.abs(spectrum[-len(spectrum) // 4 :]).max() < ANALYTIC)


def _block_hankel(moments: Complex) -> Complex:
    """The matrix whose block (i, j) is moments[i + j]."""
    index = np.add.outer(np.arange(MOMENTS), np.arange(MOMENTS))
    return moments[index].transpose(0, 2, 1, 3).reshape(MOMENTS * moments.shape[1], -1)


def _sample(function: MatrixFunction, points: Complex, team: Team) -> Complex:
    def rows(mine: Complex) -> Complex:
        logarithms = []
        solutions = []
        for each in function(mine):
            matrix, log_factor = each if isinstance(each, Reduced) else (each, 0j)
            factored = factor(matrix)
            size = matrix.shape[0]
            block = min(BLOCK, size)
            logarithms.append(factored.log_determinant() + log_factor)
            solutions.append(factored.solve(probes(size, block)))
        projected = probes(size, block, 1).T @ np.array(solutions)
        return np.column_stack([logarithms, projected.reshape(len(mine), -1)])

    return team.map_blocks(rows, points, "contour points")
