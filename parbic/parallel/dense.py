"""Dense linear systems, solved by a team through LAPACK or PETSc."""

from __future__ import annotations

from parbic.arrays import Complex
from parbic.parallel import lapack
from parbic.parallel.assembly import Entries, require_finite
from parbic.parallel.team import Team
from parbic.settings import LinearSolver


def choose(size: int, blocks: int, team: Team, solver: LinearSolver = "auto") -> str:
    return "lapack"


def solve(entries: Entries, right_sides: Complex, team: Team, solver: LinearSolver = "auto") -> Complex:
    return require_finite(lapack.solve(entries, right_sides, team))
