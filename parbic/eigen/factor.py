"""One LU factorisation, and what the eigen-solvers get from it."""

from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from parbic.arrays import Complex


class Factored:
    """The LU of a matrix that may be singular to rounding, as it is at an eigenvalue."""

    def __init__(self, matrix: Complex) -> None:
        # LAPACK reads a row-major matrix as its transpose, which spares a reordering.
        self._lu, self._pivots, zero_pivot = lapack.zgetrf(matrix.T)
        if zero_pivot:
            zeros = np.flatnonzero(self._lu.diagonal() == 0)
            self._lu[zeros, zeros] = 1e-30

    def solve(self, right_sides: Complex, *, transposed: bool = False) -> Complex:
        solution: Complex = lapack.zgetrs(self._lu, self._pivots, right_sides, trans=0 if transposed else 1)[0]
        return solution

    @property
    def log_determinant(self) -> complex:
        diagonal = self._lu.diagonal()
        swaps = np.count_nonzero(self._pivots != np.arange(len(diagonal)))
        return complex(np.log(np.abs(diagonal)).sum(), np.angle(diagonal).sum() + np.pi * swaps)


@lru_cache(maxsize=32)
def probes(size: int, count: int, seed: int = 0) -> Complex:
    """Random unit columns, the same on every rank and in every run."""
    columns = np.random.default_rng(seed).normal(size=(size, 2 * count)).view(complex)
    return np.asfortranarray(columns / np.linalg.norm(columns, axis=0))


def null_vector(matrix: Complex, index: int = 0) -> Complex:
    """The unit vector that the matrix shrinks most. At a repeated eigenvalue, `index` picks the further ones."""
    factored, vectors = Factored(matrix), probes(len(matrix), index + 1)
    # Alternating with the adjoint finds singular vectors, which exist also where the eigenvalue is defective.
    for _ in range(2):
        vectors = factored.solve(vectors.conj(), transposed=True).conj()
        vectors = np.linalg.qr(factored.solve(np.linalg.qr(vectors)[0]))[0]
    return vectors[:, index]
