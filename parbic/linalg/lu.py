"""One LU factorisation, and what the eigen-solvers get from it."""

from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from parbic.arrays import Complex, Index

MOST_REPEATS = 4
# Singular values this far below the next ones belong to eigenvalues so close that their vectors mix under rounding.
REPEATED = 1e-9


class Factored:
    """The LU of a matrix that may be singular to rounding, as it is at an eigenvalue."""

    def __init__(self, matrix: Complex, *, overwrite: bool = False) -> None:
        # LAPACK reads a row-major matrix as its transpose, which spares a reordering.
        self._lu, self._pivots, zero_pivot = lapack.zgetrf(matrix.T, overwrite_a=overwrite)
        self.singular = bool(zero_pivot)
        if zero_pivot:
            zeros = np.flatnonzero(self._lu.diagonal() == 0)
            self._lu[zeros, zeros] = 1e-30

    def solve(self, right_sides: Complex, *, transposed: bool = False) -> Complex:
        solution: Complex = lapack.zgetrs(self._lu, self._pivots, right_sides, trans=0 if transposed else 1)[0]
        return solution

    def log_determinant(self) -> complex:
        """Up to multiples of 2πi."""
        swaps = np.count_nonzero(self._pivots != np.arange(len(self._pivots)))
        return complex(np.log(self._lu.diagonal()).sum()) + 1j * np.pi * swaps


def swap_count(permutation: Index) -> int:
    """How many exchanges make the permutation."""
    order = permutation.tolist()
    count = 0
    for i in range(len(order)):
        while (j := order[i]) != i:
            order[i] = order[j]
            order[j] = j
            count += 1
    return count


@lru_cache(maxsize=32)
def probes(size: int, count: int, seed: int = 0) -> Complex:
    """Random unit columns, the same on every rank and in every run."""
    columns = np.random.default_rng(seed).normal(size=(size, 2 * count)).view(complex)
    return np.asfortranarray(columns / np.linalg.norm(columns, axis=0))


def null_space(matrix: Complex) -> Complex:
    """Orthonormal columns that the matrix shrinks most: one, or several at a repeated eigenvalue."""
    factored = Factored(matrix)
    vectors = probes(matrix.shape[0], min(matrix.shape[0], MOST_REPEATS + 1))
    # Alternating with the adjoint finds singular vectors, which exist also where the eigenvalue is defective.
    for _ in range(2):
        vectors = _orthonormal(factored.solve(vectors.conj(), transposed=True).conj())
        vectors = _orthonormal(factored.solve(vectors))
    residuals = np.linalg.norm(matrix @ vectors, axis=0)
    return vectors[:, : 1 + np.count_nonzero(residuals[1:] < REPEATED * residuals.max())]


def _orthonormal(columns: Complex) -> Complex:
    return lapack.zungqr(*lapack.zgeqrf(columns)[:2])[0]
