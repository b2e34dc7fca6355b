"""Sparse LU factors from libraries: SciPy's SuperLU on one rank, and MUMPS through PETSc on any number.

Sources: J. W. Demmel and others, SIAM J. Matrix Anal. Appl. 20, 720 (1999), for SuperLU; P. R. Amestoy, I. S. Duff,
J.-Y. L'Excellent and J. Koster, SIAM J. Matrix Anal. Appl. 23, 15 (2001), for MUMPS.
"""

from __future__ import annotations

from itertools import pairwise
from typing import Any, Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from parbic.arrays import Complex
from parbic.errors import ConvergenceError, InputError
from parbic.linalg.petsc import CURE, communicator, has_petsc, load_petsc, objects
from parbic.parallel.team import Team, even_bounds

# A pivot off the diagonal spoils the ordering, so one is taken only where the diagonal is this small beside it.
PIVOT_THRESHOLD = 1e-3
# MUMPS gets this many per cent more room than it predicts, for pivots that it puts off. It is tried with each in turn.
EXTRA_ROOM = (25, 100)
# MUMPS's controls of that room and of the ordering, its codes for too little room, and its report of a failure.
ROOM_CONTROL = 14
TOO_LITTLE_ROOM = (-8, -9, -17, -20)
STATUS = 1


class SparseFactors(Protocol):
    def solve(self, right_sides: Complex, *, transposed: bool = False) -> Complex:
        """By (unknown, right side). Every rank gives and gets them whole."""

    def close(self) -> None:
        """Give back the memory. The call is collective."""


def has_mumps() -> bool:
    return has_petsc() and bool(load_petsc().Sys.hasExternalPackage("mumps"))


def require_mumps() -> None:
    if not load_petsc().Sys.hasExternalPackage("mumps"):
        raise InputError(f"The finite elements need a PETSc with MUMPS, and this one was built without it. {CURE}")


class SuperLu:
    """For a matrix whose pattern is symmetric."""

    def __init__(self, matrix: Any) -> None:
        sizes = np.abs(matrix.diagonal())
        self._scales = 1 / np.sqrt(np.maximum(sizes, np.median(sizes) * PIVOT_THRESHOLD))[:, None]
        scaling = sparse.diags(self._scales[:, 0])
        try:
            self._factors = splu(
                (scaling @ matrix @ scaling).tocsc(),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=PIVOT_THRESHOLD,
                options={"SymmetricMode": True},
            )
        except RuntimeError as error:
            raise ConvergenceError(f"SuperLU could not factor the sparse matrix: {error}.") from error

    def solve(self, right_sides: Complex, *, transposed: bool = False) -> Complex:
        return self._scales * self._factors.solve(self._scales * right_sides, "T" if transposed else "N")

    def close(self) -> None:
        del self._factors


class Mumps:
    """The matrix is the sum of the ranks' `parts`, which have its full shape. Each rank keeps a run of its rows."""

    def __init__(self, part: Any, team: Team) -> None:
        self._petsc = load_petsc()
        self._team = team
        self._size = part.shape[0]
        bounds = even_bounds(self._size, team.size)
        self._rows = slice(bounds[team.rank], bounds[team.rank + 1])
        if team.comm is not None:
            first, *others = team.comm.alltoall([part[start:end] for start, end in pairwise(bounds)])
            part = sum(others, first)
        self.own_entries: int = part.nnz
        with objects(team) as keep:
            self._factors = self._factored(keep(self._distributed(part)))

    def _distributed(self, rows: Any) -> Any:
        rows.sort_indices()
        whole_number = self._petsc.IntType
        arrays = rows.indptr.astype(whole_number, copy=False), rows.indices.astype(whole_number, copy=False), rows.data
        sizes = (rows.shape[0], self._size)
        return self._petsc.Mat().createAIJ((sizes, sizes), csr=arrays, comm=communicator(self._team))

    def _factored(self, matrix: Any) -> Any:
        """PETSc's object that holds the matrix and its factors."""
        for room in EXTRA_ROOM:
            factors = self._petsc.PC().create(communicator(self._team))
            factors.setOperators(matrix)
            factors.setType("lu")
            factors.setFactorSolverType("mumps")
            factors.setFactorSetUpSolverType()
            held = factors.getFactorMatrix()
            held.setMumpsIcntl(ROOM_CONTROL, room)
            factors.setUp()
            status = held.getMumpsInfog(STATUS)
            held.destroy()
            if status >= 0:
                return factors
            factors.destroy()
            if status not in TOO_LITTLE_ROOM:
                break
        raise ConvergenceError(f"MUMPS could not factor the sparse matrix: its INFOG(1) is {status}.")

    def solve(self, right_sides: Complex, *, transposed: bool = False) -> Complex:
        own = np.array(right_sides[self._rows], dtype=complex, order="F")
        sizes = (len(own), self._size), (None, own.shape[1])
        with objects(self._team) as keep:
            given = keep(self._petsc.Mat().createDense(sizes, comm=communicator(self._team)))
            given.setUp()
            given.getDenseArray()[:] = own
            given.assemble()
            found = keep(given.duplicate())
            factors = keep(self._factors.getFactorMatrix())
            if transposed:
                vector, solution = (keep(each) for each in factors.createVecs())
                for column in own.T:
                    vector.array[:] = column
                    factors.solveTranspose(vector, solution)
                    column[:] = solution.array_r
            else:
                factors.matSolve(given, found)
                own[:] = found.getDenseArray()
        return np.concatenate(self._team.gather(lambda: own))

    def close(self) -> None:
        self._factors.destroy()
