"""Dense solves by PETSc without ScaLAPACK: GMRES on a matrix shared out by rows, with its convergence checked.

Neighbouring unknowns lie side by side on the boundary, so the blocks on the diagonal hold the singular part of the
operator. Their LU factors are the preconditioner, which serves hypersingular equations as well as second-kind ones.
GMRES is the method of Saad and Schultz, SIAM J. Sci. Stat. Comput. 7, 856, 1986.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from parbic.arrays import Complex, Real
from parbic.errors import ConvergenceError
from parbic.linalg import petsc
from parbic.linalg.assembly import Entries, batches, require_finite
from parbic.linalg.lu import Factored
from parbic.parallel import exchange
from parbic.parallel.team import Team, even_bounds

# The normwise backward error to reach: a few roundings, which is what an LU factorisation gives.
BACKWARD_ERROR = 2e-15
# GMRES's own residual drifts from the true one near rounding level, so it gains half the digits a pass, from the
# true residual. Two passes do as a rule.
PASS_TOLERANCE = 1e-8
PASSES = 6
RESTART = 400
ITERATIONS = 3 * RESTART


def _widest_block(size: int) -> int:
    """Wider blocks precondition better. This width adds an eighth to the memory of a large matrix."""
    return max(1024, size // 8)


def entries_held(size: int, blocks: int, ranks: int) -> int:
    """The matrix entries on one rank, with the preconditioner and the Krylov basis."""
    rows = -(-size // ranks)
    return rows * (blocks * (size + min(rows, _widest_block(size))) + RESTART)


class _DiagonalBlocks:
    """A PETSc preconditioner. PETSc's own block Jacobi would keep each block as well as its factors."""

    def __init__(self, square: Complex, widest: int) -> None:
        bounds = even_bounds(len(square) // 2, max(1, -(-len(square) // widest)))
        runs = [slice(2 * start, 2 * stop) for start, stop in pairwise(bounds) if start < stop]
        self._factors = [(run, Factored(square[run, run])) for run in runs]

    def apply(self, preconditioner: Any, source: Any, target: Any) -> None:
        known = source.getArray(readonly=True)
        unknown = target.getArray()
        for run, lu in self._factors:
            # A block of a regular matrix may be singular, and then goes without preconditioning.
            unknown[run] = known[run] if lu.singular else lu.solve(known[run])


def _assemble(entries: Entries, blocks: int, size: int, mine: slice) -> tuple[Complex, Real]:
    """This rank's rows, stored by columns as PETSc wants and each divided by its 1-norm; and those norms."""
    columns = np.arange(size)
    strips = np.empty((blocks, size, mine.stop - mine.start), complex).transpose(0, 2, 1)
    norms = np.empty(strips.shape[:2])
    for run, values in batches(entries, columns[mine], columns):
        norms[:, run] = np.abs(values).sum(axis=2)
        with np.errstate(invalid="ignore", divide="ignore"):
            strips[:, run] = require_finite(values / norms[:, run, None])
    return strips, norms


def _gmres(strip: Complex, preconditioner: _DiagonalBlocks, team: Team, keep: petsc.Keep) -> Any:
    module = petsc.load_petsc()
    comm = petsc.communicator(team)
    matrix = keep(module.Mat().createDense([strip.shape] * 2, array=strip, comm=comm))
    matrix.assemble()
    solver = keep(module.KSP().create(comm))
    solver.setOperators(matrix)
    solver.setType("gmres")
    solver.setGMRESRestart(RESTART)
    solver.setPCSide(module.PC.Side.RIGHT)
    solver.setTolerances(rtol=PASS_TOLERANCE, atol=0.0, max_it=ITERATIONS)
    wrapper = keep(solver.getPC())
    wrapper.setType("python")
    wrapper.setPythonContext(preconditioner)
    solver.setFromOptions()
    return solver, *map(keep, matrix.createVecs())


def _solve_block(
    strip: Complex, preconditioner: _DiagonalBlocks, known: Complex, solution: Complex, bounds: list[int], team: Team
) -> None:
    """`strip` and `known` are this rank's rows. `solution` is whole, and starts from zero."""
    mine = slice(bounds[team.rank], bounds[team.rank + 1])

    def largest(rows: Complex) -> Real:
        return np.max(team.gather(lambda: np.abs(rows).max(axis=0, initial=0.0)), axis=0)

    with petsc.objects(team) as keep:
        solver, step, target = _gmres(strip, preconditioner, team, keep)
        scale = require_finite(largest(known))
        for passes_done in range(PASSES + 1):
            residual = known - strip @ solution
            # ‖b − Ax‖ / (‖A‖ ‖x‖ + ‖b‖) in the maximum norm, in which ‖A‖ = 1.
            errors = largest(residual) / np.maximum(np.abs(solution).max(axis=0) + scale, np.finfo(float).tiny)
            unfinished = np.flatnonzero(require_finite(errors) > BACKWARD_ERROR)
            if not len(unfinished):
                return
            if passes_done == PASSES:
                break
            for column in unfinished:
                # Scaled, because the squares of high-order waves underflow.
                target.setArray(residual[:, column] / scale[column])
                solver.solve(target, step)
                solution[mine, column] += scale[column] * step.getArray(readonly=True)
            if team.comm is not None:
                exchange.fill(team.comm, solution, bounds)
    raise ConvergenceError(
        f"PETSc's Krylov solve stopped at a backward error of {errors.max():.1e}, above {BACKWARD_ERROR:.0e}. "
        "Raise -ksp_max_it or -ksp_gmres_restart in PETSC_OPTIONS, or use LAPACK or a PETSc with ScaLAPACK."
    )


def prepare(entries: Entries, blocks: int, size: int, team: Team) -> Callable[[Complex], Complex]:
    """Assemble the matrices and their preconditioners. The result takes right-hand sides to their solutions."""
    bounds = [2 * bound for bound in even_bounds(size // 2, team.size)]
    mine = slice(bounds[team.rank], bounds[team.rank + 1])
    assembled: list[Complex] = []
    team.gather(lambda: assembled.extend(_assemble(entries, blocks, size, mine)))
    team.work["rows"] += mine.stop - mine.start
    strips, norms = assembled
    preconditioners = [_DiagonalBlocks(strip[:, mine], _widest_block(size)) for strip in strips]

    def solve(right_sides: Complex) -> Complex:
        solution = np.zeros(right_sides.shape, complex)
        known = right_sides[:, mine] / norms[..., None]
        for block in range(blocks):
            _solve_block(strips[block], preconditioners[block], known[block], solution[block], bounds, team)
            team.work["fourier modes"] += right_sides.shape[2]
        return solution

    return solve
