"""Eliminate unknowns from a complex symmetric matrix, also at a frequency where their own block is singular.

The block C is given an imaginary term of low rank, i P Pᵀ, which moves its resonances off the real axis. The same
term is taken away again through a few new unknowns, Pᵀx, so the equations stay exactly what they were.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from parbic.arrays import Complex, Real
from parbic.linalg.lu import Factored, probes

# The number of new unknowns, which bounds the multiplicity of the resonances that are moved.
EXTRA = 3


@dataclass(frozen=True, eq=False)
class Condensed:
    """matrix: for the kept unknowns followed by the EXTRA new ones.
    log_factor: the logarithm of the original determinant over this matrix's, up to a constant.
    recovery: takes the kept and new unknowns to the eliminated ones.
    """

    matrix: Complex
    log_factor: complex
    recovery: Callable[[Complex], Complex]


def damping(size: int) -> Real:
    """P, for a block of this size."""
    return probes(size, EXTRA).real * size**0.25


def condense(kept: Complex, coupling: Complex, block: Complex, sign: int) -> Condensed:
    """Eliminate the second set of unknowns from [[kept, couplingᵀ], [coupling, block]].

    `sign` is that of the block's own imaginary part, so that the new term adds to it and cannot cancel it.
    """
    size = len(kept)
    weight = 1j * sign
    spread = damping(len(block))
    factored = Factored(block + weight * (spread @ spread.T))
    coupling = np.concatenate([coupling, -weight * spread], axis=1)
    recovery = -factored.solve(coupling)
    matrix = coupling.T @ recovery
    matrix[:size, :size] += kept
    matrix[size:, size:] += weight * np.eye(EXTRA)
    return Condensed(matrix, factored.log_determinant(), recovery.__matmul__)
