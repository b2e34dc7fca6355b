"""A matrix that a symmetry has split into square blocks along its diagonal."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from parbic.arrays import Complex
from parbic.linalg.lu import Factored


@dataclass(frozen=True, eq=False)
class BlockDiagonal:
    """`families` may number the blocks. Those with different numbers stay apart at every wavevector."""

    blocks: tuple[Complex, ...]
    families: tuple[int, ...] = ()

    # NumPy must leave `vector @ matrix` to this class.
    __array_ufunc__ = None

    @property
    def shape(self) -> tuple[int, int]:
        size = sum(map(len, self.blocks))
        return size, size

    def parts(self, vectors: Complex) -> list[Complex]:
        """The rows that belong to each block."""
        return np.split(vectors, np.cumsum([len(block) for block in self.blocks[:-1]], dtype=int))

    def by_family(self) -> list[BlockDiagonal]:
        members: dict[int, list[Complex]] = {}
        for family, block in zip(self.families or [0] * len(self.blocks), self.blocks, strict=True):
            members.setdefault(family, []).append(block)
        return [BlockDiagonal(tuple(blocks)) for blocks in members.values()]

    def toarray(self) -> Complex:
        return block_diag(*self.blocks)

    def __sub__(self, other: BlockDiagonal) -> BlockDiagonal:
        return BlockDiagonal(tuple(mine - theirs for mine, theirs in zip(self.blocks, other.blocks, strict=True)))

    def __truediv__(self, divisor: complex) -> BlockDiagonal:
        return BlockDiagonal(tuple(block * (1 / divisor) for block in self.blocks))

    def __abs__(self) -> BlockDiagonal:
        return BlockDiagonal(tuple(np.abs(block) for block in self.blocks))

    def __matmul__(self, vectors: Complex) -> Complex:
        return np.concatenate([block @ part for block, part in zip(self.blocks, self.parts(vectors), strict=True)])

    def __rmatmul__(self, vector: Complex) -> Complex:
        return np.concatenate([part @ block for block, part in zip(self.blocks, self.parts(vector), strict=True)])


class FactoredBlocks:
    def __init__(self, matrix: BlockDiagonal) -> None:
        self._matrix = matrix
        self._factors = [Factored(block) for block in matrix.blocks]

    def solve(self, right_sides: Complex, *, transposed: bool = False) -> Complex:
        pairs = zip(self._factors, self._matrix.parts(right_sides), strict=True)
        return np.concatenate([factors.solve(part, transposed=transposed) for factors, part in pairs])

    def log_determinant(self) -> complex:
        return sum(factors.log_determinant() for factors in self._factors)
