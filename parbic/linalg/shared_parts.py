"""Condensing a sum of parts by PETSc, with no compression. Each rank makes and holds only its share of the matrix."""

from __future__ import annotations

import numpy as np

from parbic.arrays import Complex, Index
from parbic.linalg import dense
from parbic.linalg.condense import EXTRA, Condensed, damping
from parbic.linalg.hierarchical.parts import SumOfParts
from parbic.parallel.team import Team

# The factor of the damping term, which has the sign of the matrix's own imaginary part.
DAMPING_WEIGHT = -1j


def condensed_by_petsc(matrix: SumOfParts, team: Team) -> tuple[Condensed, str]:
    """What `condense` makes of the whole matrix, and the route that PETSc took. The call is collective.

    Its `log_factor` is 0. The result serves one frequency, at which the determinant that it leaves out is a constant.
    """
    kept = np.arange(matrix.kept)
    inner = np.arange(matrix.kept, matrix.size)
    spread = damping(len(inner))
    # Unknowns of one piece share the work on their kernels, so they are asked for together.
    by_piece = np.argsort(_pieces(matrix)[inner], kind="stable")

    def damped(rows: Index, columns: Index) -> Complex:
        first = by_piece[rows]
        second = by_piece[columns]
        return _entries(matrix, inner[first], inner[second]) + DAMPING_WEIGHT * (spread[first] @ spread[second].T)

    factors = dense.factor_one(damped, len(inner), team, "petsc", matrix.kept + EXTRA)

    order = np.append(kept, inner[by_piece])
    with_kept = team.map_blocks(lambda rows: _entries(matrix, rows, kept), order, "rows")
    coupling = np.hstack([with_kept[matrix.kept :], -DAMPING_WEIGHT * spread[by_piece]])
    solved = -factors.solve(coupling, False)

    condensed = coupling.T @ solved
    condensed[: matrix.kept, : matrix.kept] += with_kept[: matrix.kept]
    condensed[matrix.kept :, matrix.kept :] += DAMPING_WEIGHT * np.eye(EXTRA)
    recovery = solved[np.argsort(by_piece)]
    return Condensed(condensed, 0j, recovery.__matmul__), factors.route


def _pieces(matrix: SumOfParts) -> Index:
    """For each unknown, a number of the piece that it lies on. Those of one part follow each other along its curve."""
    numbers = np.zeros(matrix.size, dtype=int)
    first = 0
    for part in matrix.parts:
        numbers[part.unknowns] = first + part.pieces
        first += len(part.radii)
    return numbers


def _entries(matrix: SumOfParts, rows: Index, columns: Index) -> Complex:
    """For lists in any order."""
    if not (len(rows) and len(columns)):
        return np.zeros((len(rows), len(columns)), dtype=complex)
    row_order = np.argsort(rows)
    column_order = np.argsort(columns)
    entries = np.empty((len(rows), len(columns)), dtype=complex)
    entries[np.ix_(row_order, column_order)] = matrix.entries(rows[row_order], columns[column_order])
    return entries
