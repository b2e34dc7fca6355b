"""One mesh with its unknowns, what it costs, and the modes that were last found on it."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from parbic.arrays import Complex, Index
from parbic.errors import ConvergenceError
from parbic.parallel.memory import require_bytes
from parbic.parallel.team import Team
from parbic.solvers.slab.fem.box import Box
from parbic.solvers.slab.fem.elements import Samples, Space
from parbic.solvers.slab.fem.mesher import coarse_mesh
from parbic.solvers.slab.fem.prisms import Prisms
from parbic.solvers.slab.fem.rungs import Rung
from parbic.solvers.slab.fem.sector import Sector
from parbic.solvers.slab.fem.tetrahedra import Tetrahedra
from parbic.waves.lattice_bloch import LatticeBloch

if TYPE_CHECKING:
    from parbic.solvers.slab.fem.modal import Projection

# The factors of n condensed unknowns have about FILL · n^(4/3) entries, as nested dissection gives in space.
FILL = 65
# The bytes for each entry of the factors, with the library's room to work in.
MUMPS_BYTES = 22
SUPERLU_BYTES = 40
# The bytes for each entry of the elements' condensed matrices, with the copies that assembly and the library make.
MATRIX_BYTES = 50
# Every rank holds up to so many whole vectors.
VECTORS = 150
KEPT_SOLUTIONS = 64
# Eigenvalues this close are one repeated eigenvalue.
TOGETHER = 1e-7


class Solution(NamedTuple):
    """A mode of one sector, and the mode at the opposite wavevector. Both hold u and then a."""

    point: LatticeBloch
    parity: int
    vector: Complex
    adjoint: Complex


@dataclass(eq=False)
class Level:
    box: Box
    rung: Rung
    space: Space
    solutions: list[Solution] = field(default_factory=list)
    projection: Projection | None = None
    # The functions at the points that were last asked for, since fields are compared at the same ones again and again.
    recent_samples: dict[bytes, list[Samples]] = field(default_factory=dict)

    @cached_property
    def sectors(self) -> dict[int, Sector]:
        """By parity."""
        return {parity: Sector(self.box, self.space, parity) for parity in ((1, -1) if self.box.mirrored else (0,))}

    @property
    def unknowns(self) -> int:
        """Of the largest system."""
        return max(sector.size for sector in self.sectors.values())

    def orders(self, wavevector: complex) -> Index:
        return self.box.layout.lattice.orders_within(self.rung.cutoff, wavevector)

    def keep(self, solutions: list[Solution]) -> None:
        """They replace any earlier ones of the same eigenvalues."""
        earlier = [old for old in self.solutions if not any(is_same(old.point, new.point) for new in solutions)]
        self.solutions = earlier[-KEPT_SOLUTIONS:] + solutions

    def require_memory(self, *, mumps: bool, ranks: int) -> None:
        sector = max(self.sectors.values(), key=lambda each: each.size)
        shared = (MUMPS_BYTES if mumps else SUPERLU_BYTES) * FILL * sector.outer_count ** (4 / 3)
        for batch in sector.batches:
            count, size = batch.unknowns.shape
            inner = int(batch.inner.sum())
            shared += count * (MATRIX_BYTES * (size - inner) ** 2 + 16 * inner * size)
            shared += 0 if self.box.upright else 16 * count * size**2
        require_bytes(
            shared / ranks + 16 * VECTORS * sector.size,
            f"A system of {sector.size:,} finite-element unknowns",
            "Loosen the tolerance, or share it among the ranks of several nodes with --linear-solver petsc.",
        )

    def require_same_mesh(self, team: Team) -> None:
        """Each rank makes its own, and they exchange vectors."""
        if team.size == 1:
            return
        numbers = np.concatenate([batch.unknowns.ravel() for batch in self.space.batches])
        if len(set(team.gather(hashlib.sha256(numbers.tobytes()).digest))) > 1:
            raise ConvergenceError("The ranks made different meshes. Give every node the same release of NGSolve.")


def is_same(first: LatticeBloch, second: LatticeBloch) -> bool:
    return first.wavevector == second.wavevector and abs(first.k - second.k) <= TOGETHER


# A result is compared with that of the level before it, and a search may use a third.
@lru_cache(maxsize=3)
def level_of(box: Box, rung: Rung) -> Level:
    coarse = coarse_mesh(box, rung.size)
    return Level(box, rung, Prisms(box, coarse, rung) if box.upright else Tetrahedra(box, coarse, rung))
