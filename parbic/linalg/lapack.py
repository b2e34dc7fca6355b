"""Dense solves by LAPACK: the ranks share out the rows to assemble, then the blocks and the right-hand sides."""

from __future__ import annotations

from itertools import accumulate, pairwise

import numpy as np

from parbic.arrays import Complex
from parbic.errors import ConvergenceError
from parbic.linalg.assembly import SINGULAR, Entries, Factorisation, batches
from parbic.linalg.lu import Factored
from parbic.parallel import exchange
from parbic.parallel.team import Team, even_bounds


def _shares(blocks: int, columns: int, ranks: int) -> list[tuple[range, slice]]:
    """For each rank, the blocks that it factors and the columns that it solves for."""
    if ranks <= blocks:
        return [(range(*run), slice(0, columns)) for run in pairwise(even_bounds(blocks, ranks))]
    return [
        (range(block, block + 1), slice(start, stop))
        for block, (first, last) in enumerate(pairwise(even_bounds(ranks, blocks)))
        for start, stop in pairwise(even_bounds(columns, last - first))
    ]


def entries_held(size: int, blocks: int, ranks: int) -> int:
    """The most matrix entries on one rank: its own blocks, and its rows of the others."""
    own = -(-blocks // ranks)
    return own * size * size + (blocks - own) * size * -(-size // ranks)


def _assemble(entries: Entries, size: int, blocks: int, owned: list[range], team: Team) -> dict[int, Complex]:
    """This rank's blocks, whole."""
    runs = [slice(2 * start, 2 * stop) for start, stop in pairwise(even_bounds(size // 2, team.size))]
    columns = np.arange(size)
    rows = columns[runs[team.rank]]
    matrices: dict[int, Complex] = {}
    strips: list[Complex] = []

    def assemble_rows() -> None:
        matrices.update({block: np.empty((size, size), complex) for block in owned[team.rank]})
        for block in range(blocks):
            if block in matrices:
                strips.append(matrices[block][runs[team.rank]])
            else:
                strips.append(np.empty((len(rows), size), complex))
        for run, values in batches(entries, rows, columns):
            for strip, block_values in zip(strips, values, strict=True):
                strip[run] = block_values
        team.work["rows"] += len(rows)

    team.gather(assemble_rows)
    if team.comm is not None:
        others = [rank for rank in range(team.size) if rank != team.rank]
        exchange.swap(
            team.comm,
            sends=[(rank, strips[block]) for rank in others for block in owned[rank]],
            receives=[(rank, matrix[runs[rank]]) for rank in others for matrix in matrices.values()],
        )
    return matrices


def factor(entries: Entries, blocks: int, size: int, team: Team) -> Factorisation:
    owned = [own for own, _ in _shares(blocks, 0, team.size)]
    matrices = _assemble(entries, size, blocks, owned, team)
    factors: dict[int, Factored] = {}

    def factor_share() -> dict[int, complex]:
        factors.update({block: Factored(matrix, overwrite=True) for block, matrix in matrices.items()})
        if any(lu.singular for lu in factors.values()):
            raise ConvergenceError(SINGULAR)
        return {block: lu.log_determinant() for block, lu in factors.items()}

    logarithms = {block: value for share in team.gather(factor_share) for block, value in share.items()}

    def solve(right_sides: Complex, transposed: bool) -> Complex:
        columns = right_sides.shape[2]
        mine = _shares(blocks, columns, team.size)[team.rank][1]
        # One right-hand side to a row, so that each rank's share is one run of memory.
        solution = np.empty((blocks, columns, size), complex)

        def solve_share() -> int:
            for block, lu in factors.items():
                solution[block, mine] = lu.solve(right_sides[block, :, mine], transposed=transposed).T
            return len(factors) * len(range(columns)[mine])

        counts = team.gather(solve_share)
        team.work["fourier modes"] += counts[team.rank]
        if team.comm is not None:
            exchange.fill(team.comm, solution.reshape(-1, size), [0, *accumulate(counts)])
        return solution.transpose(0, 2, 1)

    return Factorisation("lapack", solve, lambda: complex(sum(logarithms.values())))
