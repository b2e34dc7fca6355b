"""The interpolative decomposition: a few rows of a matrix, of which all its rows are combinations.

The sketch and its spare columns follow Halko, Martinsson and Tropp, SIAM Review 53, 217, 2011.
"""

import numpy as np
from scipy import linalg

from parbic.arrays import Complex, Index

# A random sketch has caught a matrix's range once it has this many columns more than the rank.
SPARE_COLUMNS = 12


def interpolative_rows(matrix: Complex, accuracy: float) -> tuple[Index, Complex]:
    """Rows of the matrix, and the weights X for which X · matrix[rows] is the matrix to this relative accuracy."""
    triangle, order = linalg.qr(matrix.T, mode="r", pivoting=True, check_finite=False)
    pivots = np.abs(triangle.diagonal())
    rank = int(np.count_nonzero(pivots > accuracy * pivots[0]))
    weights = np.empty((len(matrix), rank), dtype=complex)
    if rank:
        weights[order] = linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank], check_finite=False).T
    return order[:rank], weights


def sketched_interpolative_rows(matrix: Complex, accuracy: float, guess: int) -> tuple[Index, Complex]:
    """The same for a wide matrix, from random combinations of its columns, which are alike in every run.

    `guess` is the first number of combinations. It is doubled until it exceeds the rank.
    """
    random = np.random.default_rng(0)
    sketch = np.empty((len(matrix), 0), dtype=complex)
    while guess < matrix.shape[1]:
        mixing = random.normal(size=(matrix.shape[1], guess - sketch.shape[1]))
        sketch = np.concatenate([sketch, matrix @ mixing], axis=1)
        rows, weights = interpolative_rows(sketch, accuracy)
        if len(rows) + SPARE_COLUMNS <= guess:
            return rows, weights
        guess *= 2
    return interpolative_rows(matrix, accuracy)
