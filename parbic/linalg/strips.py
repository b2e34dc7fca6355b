"""LU factors that a team holds as plain arrays, each rank a strip of the rows, and the solves that they give.

The substitutions go block by block (Golub and Van Loan, Matrix Computations, 4th edition, section 3.1).
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np
from scipy.linalg import solve_triangular

from parbic.arrays import Complex, Index
from parbic.errors import ConvergenceError
from parbic.linalg.assembly import SINGULAR, require_finite
from parbic.linalg.lu import swap_count
from parbic.parallel.team import Team

# Rows taken at a time in a product with a triangle, which needs a copy of them.
PRODUCT_ROWS = 256


class StripFactors:
    """A[order] = L U, where L has a unit diagonal. Making it and every method are collective.

    strip: rows bounds[rank] to bounds[rank + 1] of L and U, packed into one matrix as LAPACK does it.
    probe, image: a random vector and A times it. They show the order of the rows, which PETSc does not tell.
    """

    def __init__(self, strip: Complex, bounds: Sequence[int], probe: Complex, image: Complex, team: Team) -> None:
        self._strip = strip
        self._team = team
        self._runs = [slice(start, stop) for start, stop in pairwise(bounds)]
        self._mine = self._runs[team.rank]
        halfway = self._times(probe, lower=False)
        self._order = _matching(self._times(halfway, lower=True), image)

    def solve(self, right_sides: Complex, transposed: bool) -> Complex:
        """A⁻¹b or A⁻ᵀb, by (unknown, column). Both are whole on every rank."""
        if not transposed:
            return self._divided(self._divided(right_sides[self._order], lower=True), lower=False)
        solution = np.empty(right_sides.shape, dtype=complex)
        halfway = self._divided_transposed(right_sides, lower=False)
        solution[self._order] = self._divided_transposed(halfway, lower=True)
        return solution

    def log_determinant(self) -> complex:
        shares = self._team.gather(lambda: np.log(self._strip[:, self._mine].diagonal()).sum())
        return complex(sum(shares) + 1j * np.pi * swap_count(self._order))

    def _times(self, vector: Complex, *, lower: bool) -> Complex:
        """L or U times a vector."""

        def own_rows() -> Complex:
            product = vector[self._mine].astype(complex) if lower else np.zeros(len(self._strip), dtype=complex)
            for start in range(0, len(self._strip), PRODUCT_ROWS):
                rows = slice(start, start + PRODUCT_ROWS)
                diagonal = self._mine.start + start
                triangle = np.tril(self._strip[rows], diagonal - 1) if lower else np.triu(self._strip[rows], diagonal)
                product[rows] += triangle @ vector
            return product

        return np.concatenate(self._team.gather(own_rows))

    def _divided(self, right_sides: Complex, *, lower: bool) -> Complex:
        """L⁻¹b or U⁻¹b. The ranks solve in turn, and those still to come take each part from their own rows."""
        solution = np.empty(right_sides.shape, dtype=complex)
        remainder = right_sides[self._mine].astype(complex)
        waiting = True
        for rank in self._turns(downwards=lower):
            waiting &= rank != self._team.rank
            run = self._runs[rank]
            solution[run] = self._team.gather(partial(self._own_turn, rank, remainder, lower, "N"))[rank]
            if waiting:
                remainder -= self._strip[:, run] @ solution[run]
        return solution

    def _divided_transposed(self, right_sides: Complex, *, lower: bool) -> Complex:
        """L⁻ᵀb or U⁻ᵀb. Each rank in turn solves for its part, and takes it from the parts still to come."""
        values = right_sides.astype(complex)
        later = slice(0, self._mine.start) if lower else slice(self._mine.stop, None)

        def step(rank: int) -> Complex | None:
            solved = self._own_turn(rank, values[self._mine], lower, "T")
            if solved is None:
                return None
            values[self._mine] = solved
            values[later] -= self._strip[:, later].T @ solved
            return values

        for rank in self._turns(downwards=not lower):
            values[:] = self._team.gather(partial(step, rank))[rank]
        return values

    def _turns(self, *, downwards: bool) -> list[int]:
        ranks = [rank for rank, run in enumerate(self._runs) if run.start < run.stop]
        return ranks if downwards else ranks[::-1]

    def _own_turn(self, rank: int, known: Complex, lower: bool, trans: str) -> Complex | None:
        """The solve with the triangle on this rank's diagonal, if it is that rank."""
        if rank != self._team.rank:
            return None
        square = self._strip[:, self._mine]
        return solve_triangular(square, known, trans, lower, unit_diagonal=lower, check_finite=False)


def _matching(shuffled: Complex, original: Complex) -> Index:
    """The order for which original[order] is `shuffled`, to rounding. The numbers are random, and so far apart."""
    from scipy.spatial import cKDTree

    known, sought = (np.column_stack([each.real, each.imag]) for each in map(require_finite, (original, shuffled)))
    order: Index = cKDTree(known).query(sought)[1]
    if len(np.unique(order)) < len(order):
        raise ConvergenceError(SINGULAR)
    return order
