"""SLEPc's residual inverse iteration, for an eigenvalue of a large problem that the ranks of a team apply together.

See Neumaier, SIAM Journal on Numerical Analysis 22 (1985) 914–923, and for SLEPc's NEP, Campos and Roman, ACM
Transactions on Mathematical Software 47 (2021), article 23.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from parbic.arrays import Complex
from parbic.eigen.newton import SLOPE_STEP
from parbic.eigen.problem import REACH
from parbic.eigen.slepc import WRONG_ORDER
from parbic.eigen.slepc_loader import load_slepc
from parbic.linalg.petsc import communicator, error_code, load_petsc, objects
from parbic.parallel.team import Team, even_bounds

ITERATIONS = 20

# From z and a vector to the preconditioned F(z) times it. Every rank gives and gets the whole vector.
Product: TypeAlias = Callable[[complex, Complex], Complex]


class _Shell:
    """What PETSc calls for a matrix that is known by its product alone. Its vectors are distributed."""

    def __init__(self, product: Product, rows: slice, team: Team) -> None:
        self.z = 0j
        self._product = product
        self._rows = rows
        self._team = team

    def mult(self, _: Any, vector: Any, image: Any) -> None:
        image.array[:] = self._product(self.z, _whole(vector, self._team))[self._rows]

    def duplicate(self, matrix: Any, _: Any) -> Any:
        return _Shell(self._product, self._rows, self._team).matrix(matrix.getSize()[0])

    def matrix(self, size: int) -> Any:
        sizes = (self._rows.stop - self._rows.start, size)
        return load_petsc().Mat().createPython((sizes, sizes), self, comm=communicator(self._team)).setUp()


def _whole(vector: Any, team: Team) -> Complex:
    return np.concatenate(team.gather(vector.array_r.copy))


def inverse_iteration(
    product: Product, guess: complex, start: Complex, tolerance: float, team: Team
) -> tuple[complex, Complex] | None:
    """The eigenvalue and its vector once the residual is within the tolerance, or None. The call is collective."""
    slepc = load_slepc()
    bounds = even_bounds(len(start), team.size)
    rows = slice(bounds[team.rank], bounds[team.rank + 1])

    def slope(z: complex, vector: Complex) -> Complex:
        return (product(z + SLOPE_STEP, vector) - product(z, vector)) / SLOPE_STEP

    def move(_: Any, z: complex, matrix: Any, *__: Any) -> None:
        # The problem has no value outside its disc. An iteration that strays there does not converge.
        matrix.getPythonContext().z = z if abs(z) < REACH else guess

    with objects(team) as keep:
        value, derivative = (keep(_Shell(each, rows, team).matrix(len(start))) for each in (product, slope))
        vector = keep(value.createVecRight())
        vector.array[:] = start[rows]
        nep = keep(slepc.NEP().create(communicator(team)))
        nep.setFunction(move, value, value)
        nep.setJacobian(move, derivative)
        nep.setType(slepc.NEP.Type.RII)
        nep.setRIILagPreconditioner(0)
        nep.setRIIMaximumIterations(1)
        nep.setTarget(guess)
        nep.setInitialSpace([vector])
        nep.setConvergenceTest(slepc.NEP.Conv.ABS)
        nep.setTolerances(tolerance, ITERATIONS)
        # The product holds the factors already.
        solver = keep(nep.getRIIKSP())
        solver.setType("preonly")
        keep(solver.getPC()).setType("none")
        try:
            nep.solve()
        except Exception as error:
            # SLEPc 3.18 raises this, on every rank, when it ends with no eigenvalue.
            if error_code(error) != WRONG_ORDER:
                raise
            return None
        if not nep.getConverged():
            return None
        root = complex(nep.getEigenpair(0, vector))
        return (root, _whole(vector, team)) if abs(root) < REACH else None
