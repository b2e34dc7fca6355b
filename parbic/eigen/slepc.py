"""SLEPc's nonlinear eigen-solvers: CISS finds the eigenvalues of a circle, and SLP refines each of them.

Only the argument principle is shared with parbic's own solver. It checks every list, and spares SLEPc the circles
that hold nothing. SLEPc has no LU for a distributed dense matrix, so each problem is solved on one rank.

See Campos and Roman, "NEP: a module for the parallel solution of nonlinear eigenvalue problems in SLEPc", ACM
Transactions on Mathematical Software 47 (2021), article 23.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from parbic.arrays import Complex
from parbic.eigen.contour import Contour
from parbic.eigen.covering import CLUSTER, MARGIN, clusters, subdivide
from parbic.eigen.newton import ITERATIONS, LAST_STEP, SLOPE_STEP, UNSETTLED, remaining_error
from parbic.eigen.problem import REACH, Found, MatrixFunction, Root, Wanted, matrices
from parbic.eigen.slepc_loader import load_slepc
from parbic.linalg.lu import probes
from parbic.linalg.petsc import Keep, error_code, load_petsc, objects
from parbic.parallel.team import Team

# The count starts on few points, and takes more while eigenvalues just outside the circle disturb it.
COUNT_POINTS = 24
DOUBLINGS = 2
# CISS searches a wider circle than is counted, so that no eigenvalue that matters is near its edge.
WIDER = 1.08
CISS_POINTS = 48
CISS_BLOCK = 6
CISS_MOMENTS = 4
# PETSc's code for the error that SLP of SLEPc 3.18 raises when it ends with no eigenvalue.
WRONG_ORDER = 58
# Tolerances that SLP never meets, and always meets.
NO_RESIDUAL = 1e-300
ANY_RESIDUAL = 1e300

# Sees the NEP and each point at which it asks for F, and gives the point to use.
Watch = Callable[[Any, complex], complex]


class Slepc:
    collective = False

    def __init__(self) -> None:
        self._slepc = load_slepc()
        self._petsc = load_petsc()

    def search(self, function: MatrixFunction, wanted: Wanted, team: Team, most_solves: float = math.inf) -> Found:
        def attempt(function: MatrixFunction, center: complex, radius: float) -> Found:
            contour = Contour.around(function, center, radius, COUNT_POINTS, team)
            if contour.accounts_for(np.empty(0)):
                return Found((), complete=True)
            candidates = team.on_root(lambda: self._ciss(function, center, WIDER * radius))
            roots = team.on_root(lambda: self.refine(function, list(candidates)))
            kept = [
                root for root, z in zip(roots, candidates, strict=True) if root and abs(root.value - z) < CLUSTER / 2
            ]
            values = np.array([root.value for root in kept], dtype=complex)
            for _ in range(DOUBLINGS):
                if not contour.accounts_for(values):
                    contour = contour.doubled(function, team)
            chosen = wanted(values, MARGIN * radius)
            return Found(
                tuple(root for root, near in zip(kept, chosen, strict=True) if near), contour.accounts_for(values)
            )

        return subdivide(attempt, function, wanted, team, most_solves)

    def refine(self, function: MatrixFunction, guesses: Sequence[complex]) -> list[Root | None]:
        values = np.array(guesses, dtype=complex)
        roots: list[Root | None] = [None] * len(values)
        for members in clusters(values):
            start = values[members]
            if len(members) == 1:
                start[0], settled = self._slp(function, complex(start[0]))
                roots[members[0]] = _root(function, complex(start[0])) if settled else None
            center = complex(start.mean())
            radius = 2 * CLUSTER + 2 * float(np.abs(start - center).max())
            if roots[members[0]] is None and abs(center) + 2 * radius < REACH:
                # SLP crawls towards a multiple root, and finds it only once.
                found = [root for z in self._ciss(function, center, radius) if (root := _root(function, z))]
                for i in members[: len(found)]:
                    roots[i] = found.pop(int(np.argmin([abs(root.value - values[i]) for root in found])))
        return roots

    def _ciss(self, function: MatrixFunction, center: complex, radius: float) -> Complex:
        def on_unit_circle(points: Complex) -> list[Complex]:
            return [
                _extended(matrix, z)
                for z, matrix in zip(points, _dense(function, center + radius * points), strict=True)
            ]

        with objects(Team.alone()) as keep:
            nep, _ = self._problem(on_unit_circle, 1j, keep)
            nep.setType(self._slepc.NEP.Type.CISS)
            region = keep(nep.getRG())
            region.setType(self._slepc.RG.Type.ELLIPSE)
            region.setEllipseParameters(0, 1, 1)
            nep.setCISSSizes(ip=CISS_POINTS, bs=CISS_BLOCK, ms=CISS_MOMENTS, bsmax=CISS_BLOCK)
            nep.setCISSExtraction(self._slepc.NEP.CISSExtraction.CAA)
            nep.setCISSThreshold(delta=1e-11, spur=1e-7)
            nep.setTolerances(1e-3, 1)
            nep.solve()
            return center + radius * np.array([nep.getEigenpair(i) for i in range(nep.getConverged())], dtype=complex)

    def _slp(self, function: MatrixFunction, guess: complex) -> tuple[complex, bool]:
        """The last iterate, and whether it settled."""
        visited: list[complex] = []

        def settled() -> bool:
            return len(visited) > 1 and abs(visited[-1] - visited[-2]) <= LAST_STEP

        def watch(nep: Any, z: complex) -> complex:
            # A residual has no scale here, so the steps decide. SLP ends cleanly only by meeting its tolerance.
            visited.append(z)
            strayed = not abs(z) < 0.95 * REACH
            if settled() or strayed or len(visited) > ITERATIONS:
                nep.setTolerances(ANY_RESIDUAL)
            return guess if strayed else z

        with objects(Team.alone()) as keep:
            nep, size = self._problem(function, guess, keep, watch)
            nep.setType(self._slepc.NEP.Type.SLP)
            nep.setTarget(guess)
            start = keep(self._petsc.Vec().createWithArray(probes(size, 1)[:, 0].copy(), comm=self._petsc.COMM_SELF))
            nep.setInitialSpace([start])
            nep.setConvergenceTest(self._slepc.NEP.Conv.ABS)
            nep.setTolerances(NO_RESIDUAL, 2 * ITERATIONS)
            keep(nep.getSLPEPS()).setTolerances(1e-12)
            solver = keep(nep.getSLPKSP())
            solver.setType("preonly")
            keep(solver.getPC()).setType("lu")
            try:
                nep.solve()
            except Exception as error:
                if error_code(error) != WRONG_ORDER:
                    raise
                return visited[-1], False
            exact = nep.getConverged() and nep.getErrorEstimate(0) <= NO_RESIDUAL
        return visited[-1], settled() or bool(exact)

    def _problem(
        self, function: MatrixFunction, somewhere: complex, keep: Keep, watch: Watch | None = None
    ) -> tuple[Any, int]:
        """A NEP with callbacks for F and F′, and its size. F′ affects how fast SLP converges, not to what.

        Without `watch` it is for CISS, which integrates F⁻¹F′. That has a simple pole at a defective root, which
        would be found once, so the identity stands in for F′.
        """
        [first] = _dense(function, np.array([somewhere]))
        size = len(first)
        comm = self._petsc.COMM_SELF
        value, slope = (keep(self._petsc.Mat().createDense(first.shape, comm=comm)).setUp() for _ in range(2))

        def fill(target: Any, matrix: Complex) -> None:
            indices = np.arange(size, dtype=self._petsc.IntType)
            target.setValues(indices, indices, matrix)
            target.assemble()

        def set_value(nep: Any, z: complex, target: Any, _: Any) -> None:
            [matrix] = _dense(function, np.array([watch(nep, z) if watch else z]))
            # PETSc refuses a matrix that is exactly singular, as one may be at an eigenvalue.
            singular = np.linalg.slogdet(matrix)[0] == 0
            fill(target, matrix + singular * 1e-15 * np.abs(matrix).max() * np.eye(size))

        def set_slope(_: Any, z: complex, target: Any) -> None:
            if watch:
                here, ahead = _dense(function, (z if abs(z) < REACH else somewhere) + np.array([0, SLOPE_STEP]))
                fill(target, (ahead - here) / SLOPE_STEP)

        fill(value, first)
        fill(slope, np.eye(size, dtype=complex))
        nep = keep(self._slepc.NEP().create(comm))
        nep.setFunction(set_value, value, value)
        nep.setJacobian(set_slope, slope)
        return nep, size


def _dense(function: MatrixFunction, points: Complex) -> list[Complex]:
    return [each if isinstance(each, np.ndarray) else each.toarray() for each in matrices(function, points)]


def _extended(matrix: Complex, z: complex) -> Complex:
    """A matrix with the same eigenvalues, whose eigenvectors are (x, Uᵀx, z Uᵀx, z² Uᵀx, …) for a random U.

    CISS needs independent eigenvectors, which those of F are not at a double root, and a row for each vector of
    its subspace.
    """
    size = len(matrix)
    rows = np.kron(z ** np.arange(CISS_MOMENTS + 1)[:, None], probes(size, CISS_BLOCK, 1).T)
    out = np.eye(size + len(rows), dtype=complex)
    out[:size, :size] = matrix
    out[size:, :size] = -rows
    return out


def _root(function: MatrixFunction, value: complex) -> Root | None:
    error = remaining_error(function, value)
    return Root(value, error) if error < UNSETTLED else None
