"""Matrices that are sums of dense blocks: dense while they are small, and sparse once that is faster."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from parbic.arrays import Complex, Index
from parbic.linalg.block_diagonal import BlockDiagonal, FactoredBlocks
from parbic.linalg.lu import Factored, swap_count

if TYPE_CHECKING:
    from scipy.sparse import csc_array

# A `BlockDiagonal` may stand wherever a sparse matrix does.
Matrix: TypeAlias = "Complex | csc_array"
# Rows, columns and entries. Blocks that overlap add up.
Block: TypeAlias = tuple[Index, Index, Complex]
# A matrix is kept sparse from this size on, if its blocks fill less than this share of it.
SPARSE_SIZE = 1000
SPARSE_SHARE = 0.5


def assembled(blocks: Sequence[Block], size: int) -> Matrix:
    if size < SPARSE_SIZE or sum(entries.size for *_, entries in blocks) > SPARSE_SHARE * size * size:
        matrix = np.zeros((size, size), dtype=complex)
        for rows, columns, entries in blocks:
            matrix[rows[:, None], columns] += entries
        return matrix
    from scipy.sparse import csc_array

    places = np.hstack([[np.repeat(rows, len(columns)), np.tile(columns, len(rows))] for rows, columns, _ in blocks])
    values = np.concatenate([entries.ravel() for *_, entries in blocks])
    return csc_array((values, tuple(places)), shape=(size, size))


class SparseFactored:
    def __init__(self, matrix: Any) -> None:
        from scipy.sparse.linalg import splu

        self._lu = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.1)

    def solve(self, right_sides: Complex, *, transposed: bool = False) -> Complex:
        return self._lu.solve(right_sides, "T" if transposed else "N")

    def log_determinant(self) -> complex:
        swaps = swap_count(self._lu.perm_r[np.argsort(self._lu.perm_c)])
        return complex(np.log(self._lu.U.diagonal()).sum() + 1j * np.pi * swaps)


def factor(matrix: Matrix) -> Factored | SparseFactored | FactoredBlocks:
    if isinstance(matrix, BlockDiagonal):
        return FactoredBlocks(matrix)
    return Factored(matrix) if isinstance(matrix, np.ndarray) else SparseFactored(matrix)
