"""Dense solves by PETSc and ScaLAPACK: each rank assembles its own tiles, which are factored where they lie.

The LU is that of Choi et al., Scientific Programming 5, 173, 1996. PETSc's objects must be destroyed by all ranks
together, and give neither a determinant nor a transposed solve. So `factor` copies the factors out, and they then serve
for all three. `solve` is for a matrix that is solved once, or is too large for that copy.
"""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np

from parbic.arrays import Complex, Index
from parbic.errors import ConvergenceError, InputError
from parbic.linalg import petsc
from parbic.linalg.assembly import SINGULAR, Entries, Factorisation, batches
from parbic.linalg.lu import probes
from parbic.linalg.strips import StripFactors
from parbic.parallel import exchange
from parbic.parallel.team import Team

# The side of a tile: large enough for BLAS to run at speed, small enough to keep the ranks' loads even.
TILE = 96
# Columns filled at a time. PETSc takes values by rows and stores them by columns, which is quick only within the cache.
PANEL = 512
ROUTE = "petsc-scalapack"
# While a block is copied out, ScaLAPACK holds the copy and a buffer each to send and to receive it.
PASSING_COPIES = 3
# PETSC_ERR_LIB
_LIBRARY_ERROR = 76
# ScaLAPACK, and PETSc as it is usually built, number a rank's entries with 32-bit integers.
MOST_ENTRIES = 2**31 - 1


def entries_held(size: int, blocks: int, ranks: int) -> int:
    """The matrix entries on one rank, with the panels that the factorisation passes around."""
    return blocks * size * -(-size // ranks) + 4 * TILE * size


def entries_to_keep(size: int, blocks: int, ranks: int) -> int:
    """The most on one rank while `factor` copies the factors out."""
    return entries_held(size, blocks + PASSING_COPIES, ranks)


def _largest_share(size: int, ranks: int) -> int:
    """The entries on the first rank, which has the most. Tiles are dealt in turn over PETSc's grid of ranks."""
    options = petsc.load_petsc().Options()
    squarest = max(height for height in range(1, math.isqrt(ranks) + 1) if ranks % height == 0)
    height = min(ranks, max(1, options.getInt("mat_scalapack_grid_height", squarest)))
    sides = options.getString("mat_scalapack_block_sizes", str(TILE)).split(",")
    padded = -(-size // ranks) * ranks
    entries = 1
    for side, parts in ((sides[0], height), (sides[-1], ranks // height)):
        tile = max(1, int(side)) if side.isdecimal() else TILE
        rounds, rest = divmod(padded, tile * parts)
        entries *= rounds * tile + min(rest, tile)
    return entries


def require_countable(size: int, ranks: int) -> None:
    """Raise an InputError if a rank's part of the matrix has more entries than ScaLAPACK can number."""
    if (share := _largest_share(size, ranks)) <= MOST_ENTRIES:
        return
    first = max(ranks + 1, size**2 // MOST_ENTRIES)
    enough = next(more for more in itertools.count(first) if more >= size or _largest_share(size, more) <= MOST_ENTRIES)
    raise InputError(
        f"A block of {size:,} unknowns on {ranks} rank(s) puts {share:,} entries on one rank, and the 32-bit "
        f"integers of PETSc and ScaLAPACK count only to {MOST_ENTRIES:,}. Use {enough:,} ranks or more, "
        "or fewer nodes or elements."
    )


def _create(shape: tuple[int, ...], team: Team, keep: petsc.Keep) -> Any:
    """A matrix of zeros, padded to multiples of the number of ranks because PETSc wants equal shares."""
    module = petsc.load_petsc()
    options = module.Options()
    # petsc4py has no call for the size of the tiles.
    ours = not options.hasName("mat_scalapack_block_sizes")
    if ours:
        options["mat_scalapack_block_sizes"] = TILE
    try:
        matrix = keep(module.Mat().create(petsc.communicator(team)))
        matrix.setSizes([(-(-count // team.size), None) for count in shape])
        matrix.setType("scalapack")
        matrix.setUp()
    finally:
        if ours:
            options.delValue("mat_scalapack_block_sizes")
    return matrix


def _owned(matrix: Any, shape: tuple[int, ...], keep: petsc.Keep) -> list[Index]:
    """This rank's rows and columns within `shape`."""
    owned = [keep(indices).getIndices() for indices in matrix.getOwnershipIS()]
    return [indices[indices < count] for indices, count in zip(owned, shape, strict=True)]


def _pad_with_identity(matrices: list[Any], size: int, keep: petsc.Keep) -> None:
    rows, columns = _owned(matrices[0], matrices[0].getSize(), keep)
    diagonal = np.intersect1d(rows, columns)
    for matrix in matrices:
        for index in diagonal[diagonal >= size]:
            matrix.setValue(index, index, 1.0)


def _fill(matrices: list[Any], entries: Entries, rows: Index, columns: Index) -> None:
    if not all(np.array_equal(indices[::2] + 1, indices[1::2]) for indices in (rows, columns)):
        raise InputError("-mat_scalapack_block_sizes in PETSC_OPTIONS must be even: the unknowns come in pairs.")
    for start in range(0, len(columns), PANEL):
        panel = columns[start : start + PANEL]
        for run, values in batches(entries, rows.astype(int), panel.astype(int)):
            for matrix, block_values in zip(matrices, values, strict=True):
                matrix.setValues(rows[run], panel, np.ascontiguousarray(block_values, complex))


def _assembled(entries: Entries, blocks: int, size: int, team: Team, keep: petsc.Keep) -> list[Any]:
    matrices = [_create((size, size), team, keep) for _ in range(blocks)]
    rows, columns = _owned(matrices[0], (size, size), keep)
    _pad_with_identity(matrices, size, keep)
    team.gather(lambda: _fill(matrices, entries, rows, columns))
    team.work["rows"] += len(rows) if len(columns) else 0
    for matrix in matrices:
        matrix.assemble()
    return matrices


def _factor_in_place(matrix: Any, team: Team, keep: petsc.Keep) -> None:
    module = petsc.load_petsc()
    # Mat.factorLU works in place, where a KSP would copy the matrix. It takes an ordering, and ignores it.
    order = keep(module.IS().createStride(0, comm=module.COMM_SELF))
    try:
        matrix.factorLU(order, order)
    except Exception as error:
        # ScaLAPACK tells every rank of a zero pivot.
        if petsc.error_code(error) == _LIBRARY_ERROR:
            raise ConvergenceError(SINGULAR) from error
        raise
    team.work["scalapack factorisations"] += 1


def _own_rows(by_rows: Any, shape: tuple[int, ...], team: Team) -> tuple[Complex, list[int]]:
    """A view of this rank's rows of a dense PETSc matrix, less its padding, and where each rank's rows begin."""
    bounds = np.minimum(by_rows.getOwnershipRanges(), shape[0]).tolist()
    count = bounds[team.rank + 1] - bounds[team.rank]
    return by_rows.getDenseArray()[:count, : shape[1]], bounds


def _copied_factors(matrix: Any, probe: Complex, image: Complex, team: Team) -> StripFactors:
    """Factor the matrix, and destroy it. `image` is the matrix times `probe`."""
    with petsc.objects(team) as keep:
        _factor_in_place(matrix, team, keep)
        matrix.setUnfactored()
        by_rows = keep(matrix.convert("dense", petsc.load_petsc().Mat()))
        matrix.destroy()
        rows, bounds = _own_rows(by_rows, (len(probe), len(probe)), team)
        strip = rows.copy(order="F")
    return StripFactors(strip, bounds, probe, image, team)


def factor(entries: Entries, blocks: int, size: int, team: Team) -> Factorisation:
    """One LU of each block, for any number of solves, transposed or not, and for the determinant."""
    probe = probes(size, 1)[:, 0]
    own_images = np.zeros((blocks, size), dtype=complex)

    def probed(rows: Index, columns: Index) -> Complex:
        values = entries(rows, columns)
        own_images[:, rows] += values @ probe[columns]
        return values

    with petsc.objects(team) as keep:
        matrices = _assembled(probed, blocks, size, team, keep)
        images = np.sum(team.gather(lambda: own_images), axis=0)
        factors = [_copied_factors(matrix, probe, image, team) for matrix, image in zip(matrices, images, strict=True)]

    def solve_blocks(right_sides: Complex, transposed: bool) -> Complex:
        team.work["fourier modes"] += blocks * right_sides.shape[2]
        return np.array([block.solve(known, transposed) for block, known in zip(factors, right_sides, strict=True)])

    return Factorisation(ROUTE, solve_blocks, lambda: sum(block.log_determinant() for block in factors))


def _solve_block(matrix: Any, right_sides: Complex, solution: Complex, team: Team) -> None:
    with petsc.objects(team) as keep:
        known, unknown = (_create(right_sides.shape, team, keep) for _ in range(2))
        rows, columns = _owned(known, right_sides.shape, keep)
        if len(rows) and len(columns):
            known.setValues(rows, columns, np.ascontiguousarray(right_sides[np.ix_(rows, columns)], complex))
            team.work["fourier modes"] += len(columns)
        known.assemble()
        unknown.assemble()
        _factor_in_place(matrix, team, keep)
        matrix.matSolve(known, unknown)
        by_rows = keep(unknown.convert("dense", petsc.load_petsc().Mat()))
        mine, bounds = _own_rows(by_rows, solution.shape, team)
        solution[bounds[team.rank] : bounds[team.rank + 1]] = mine
    if team.comm is not None:
        exchange.fill(team.comm, solution, bounds)


def solve(entries: Entries, right_sides: Complex, team: Team) -> Complex:
    """Assemble, factor and solve in place, and keep nothing."""
    blocks, size, _ = right_sides.shape
    solution = np.empty(right_sides.shape, complex)
    with petsc.objects(team) as keep:
        for block, matrix in enumerate(_assembled(entries, blocks, size, team, keep)):
            _solve_block(matrix, right_sides[block], solution[block], team)
    return solution
