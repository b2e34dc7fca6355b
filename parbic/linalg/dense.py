"""Dense linear systems, solved by a team through LAPACK or PETSc. Every function that takes a team is collective."""

from __future__ import annotations

import platform
from bisect import bisect_left
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import cache

import numpy as np

from parbic.arrays import Complex, Index
from parbic.errors import InputError
from parbic.linalg import krylov, lapack, petsc, scalapack
from parbic.linalg.assembly import Entries, Factorisation, require_finite
from parbic.parallel.guard import ending_at_once
from parbic.parallel.memory import UNCHECKED_BYTES, gigabytes, memory_share
from parbic.parallel.team import Team
from parbic.parallel.threads import threads_for
from parbic.settings import LinearSolver

# Each says how many entries it holds on a rank, by `entries_held`.
_ROUTES = {"lapack": lapack, "petsc-scalapack": scalapack, "petsc-krylov": krylov}

# From this size on, PETSc may work for seconds, and Python sees no signal meanwhile.
LONG_SOLVE = 3000
# Below this size an LU takes less time than starting PETSc does.
DISTRIBUTED_SIZE = 2000
# Above this many bytes of matrix, PETSc's single copy matters even where each rank could factor blocks of its own.
DISTRIBUTED_BYTES = 2 * 10**9
# Right-hand sides assumed before their number is known.
USUAL_COLUMNS = 64
_ENTRY_BYTES = 16


def memory_needed(size: int, blocks: int, ranks: int, route: str, columns: int = USUAL_COLUMNS) -> int:
    """Bytes on each of `ranks` ranks, for a route that `choose` names: the matrix, right-hand sides and solutions."""
    return _ENTRY_BYTES * int(_ROUTES[route].entries_held(size, blocks, ranks) + 4 * blocks * size * columns)


def _room(team: Team) -> int:
    """Bytes that each rank can count on: the least share of a node's free memory."""
    nodes = team.gather(platform.node)
    return min(team.gather(lambda: memory_share(nodes.count(platform.node()))))


def choose(size: int, blocks: int, team: Team, solver: LinearSolver = "auto") -> str:
    """The route that `factor` takes: "lapack", "petsc-scalapack" or "petsc-krylov".

    "auto" takes ScaLAPACK for a large matrix on several ranks. It takes the slower Krylov route only to save memory.
    """
    if solver == "petsc":
        return "petsc-scalapack" if all(team.gather(petsc.uses_scalapack)) else "petsc-krylov"
    worth_it = team.size > blocks or _ENTRY_BYTES * blocks * size**2 > DISTRIBUTED_BYTES
    if solver in ("lapack", "hierarchical") or team.size == 1 or size < DISTRIBUTED_SIZE or not worth_it:
        return "lapack"
    if not all(team.gather(petsc.has_petsc)):
        return "lapack"
    route = choose(size, blocks, team, "petsc")
    if route == "petsc-krylov" and memory_needed(size, blocks, team.size, "lapack") <= _room(team):
        return "lapack"
    return route


def require_memory(
    size: int, blocks: int, team: Team, solver: LinearSolver = "auto", columns: int = USUAL_COLUMNS
) -> str:
    """The route that `factor` takes, or an InputError if the system cannot fit in the memory that is free."""
    route = choose(size, blocks, team, solver)
    if route == "petsc-scalapack":
        scalapack.require_countable(size, team.size)
    needed = memory_needed(size, blocks, team.size, route, columns)
    if needed < UNCHECKED_BYTES or needed <= (room := _room(team)):
        return route
    shared = "petsc-scalapack" if route == "lapack" else route
    ranks = bisect_left(range(1, size), True, key=lambda n: memory_needed(size, blocks, n, shared, columns) <= room) + 1
    if ranks == size:
        cure = "Use --linear-solver hierarchical, or fewer nodes or elements."
    elif ranks <= team.size:
        cure = "It fits with --linear-solver petsc, which holds one copy of the matrix."
    else:
        cure = (
            f"With --linear-solver petsc it would need {ranks:,} ranks with that much each, so more machines. "
            "Or use --linear-solver hierarchical, or fewer nodes or elements."
        )
    raise InputError(
        f"The boundary system of {blocks * size:,} unknowns needs {gigabytes(needed * team.size)} of memory "
        f"by {route}: {gigabytes(needed)} on each of {team.size} rank(s), which have {gigabytes(room)} each. {cure}"
    )


def factor(
    entries: Entries,
    blocks: int,
    size: int,
    team: Team,
    solver: LinearSolver = "auto",
    columns: int = USUAL_COLUMNS,
    once: bool = False,
) -> Factorisation:
    """Factor independent matrices of one even size, such as the symmetry blocks of a boundary matrix.

    Right-hand sides and solutions have the shape (blocks, size, columns), and are whole on every rank.
    Each entry of the matrices is asked of `entries` on one rank only.
    `once` says that one solve is all that is wanted, for which ScaLAPACK needs no copy of its factors.
    """
    if size % 2:
        raise ValueError(f"The unknowns come in pairs, so their number cannot be {size}.")
    route = require_memory(size, blocks, team, solver, columns)

    def interruptible() -> AbstractContextManager[None]:
        return ending_at_once() if route != "lapack" and size >= LONG_SOLVE else nullcontext()

    with threads_for(size), interruptible():
        if route == "lapack":
            made = lapack.factor(entries, blocks, size, team)
        elif route == scalapack.ROUTE and not once and _can_keep_factors(size, blocks, team, columns):
            made = scalapack.factor(entries, blocks, size, team)
        else:
            made = _without_factors(route, entries, blocks, size, team)

    def solve(right_sides: Complex, transposed: bool) -> Complex:
        with threads_for(size), interruptible():
            return require_finite(made.solve(right_sides, transposed))

    return replace(made, solve=solve)


def _can_keep_factors(size: int, blocks: int, team: Team, columns: int) -> bool:
    needed = _ENTRY_BYTES * (scalapack.entries_to_keep(size, blocks, team.size) + 4 * blocks * size * columns)
    return needed < UNCHECKED_BYTES or needed <= _room(team)


def _without_factors(route: str, entries: Entries, blocks: int, size: int, team: Team) -> Factorisation:
    """GMRES has none, and ScaLAPACK's last for one solve if they are not copied. LAPACK then finds the determinant.

    The transpose is prepared as a matrix of its own.
    """

    @cache
    def prepared(transposed: bool) -> Callable[[Complex], Complex]:
        matrix: Entries = (lambda rows, columns: entries(columns, rows).swapaxes(1, 2)) if transposed else entries
        if route == "petsc-krylov":
            return krylov.prepare(matrix, blocks, size, team)
        return lambda right_sides: scalapack.solve(matrix, right_sides, team)

    return Factorisation(
        route,
        lambda right_sides, transposed: prepared(transposed)(right_sides),
        lambda: factor(entries, blocks, size, team, "lapack").log_determinant(),
    )


def factor_one(
    entries: Entries, size: int, team: Team, solver: LinearSolver = "auto", columns: int = USUAL_COLUMNS
) -> Factorisation:
    """One matrix of any size. Its entries and its right-hand sides have no axis of blocks."""

    def paired(rows: Index, columns: Index) -> Complex:
        # An odd size gains one unknown, which stands alone.
        own_rows = rows[rows < size]
        own_columns = columns[columns < size]
        out = (rows[:, None] == columns).astype(complex)
        out[: len(own_rows), : len(own_columns)] = entries(own_rows, own_columns)
        return out[None]

    made = factor(paired, 1, size + size % 2, team, solver, columns)

    def solve(right_sides: Complex, transposed: bool) -> Complex:
        return made.solve(np.pad(right_sides, ((0, size % 2), (0, 0)))[None], transposed)[0, :size]

    return replace(made, solve=solve)
