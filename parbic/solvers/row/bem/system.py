"""The seam between the ways to discretise one cell, and everything that uses its response."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import ClassVar

import numpy as np

from parbic.arrays import Complex, Index
from parbic.linalg import dense
from parbic.linalg.assembly import Factorisation
from parbic.linalg.hierarchical import solver as hierarchical
from parbic.linalg.hierarchical.nodes import NodeMatrix
from parbic.parallel.team import Team
from parbic.settings import LinearSolver
from parbic.solvers.row.bem.boundary import Boundary
from parbic.solvers.row.bem.symmetry import Symmetry

# Pairs of nodes per call when a whole matrix is filled, so that the temporaries stay in cache.
BATCH_PAIRS = 20_000
ALL = slice(None)
DENSE = "dense"


class BoundarySystem(ABC):
    """Two equations for each node's (u, φ), at the host's wavenumber k, for the cell alone in free space."""

    # From this many nodes the hierarchical solver is faster than a dense one, by the number of symmetry blocks.
    hierarchical_from: ClassVar[dict[int, int]] = {1: 700, 2: 1100, 4: 1800}
    # This share of their spacing takes the nodes out of the scatterer, where a mode's field is compared with its data.
    clearance: ClassVar[float] = 1e-4
    # The two may differ by this share even for a true mode.
    least_mismatch: ClassVar[float] = 3e-3

    def __init__(self, boundary: Boundary, k: complex) -> None:
        self.boundary = boundary
        self.k = complex(k)

    @abstractmethod
    def entries(self, targets: Index, sources: Index) -> Complex:
        """The part of the matrix for these nodes, by (target, 2, source, 2). Targets come in ascending order."""

    @abstractmethod
    def load(self, incident: Complex, nodes: Index | slice = ALL) -> Complex:
        """The right-hand sides for the boundary data (nodes, 2, columns) of incident fields, on all nodes or some."""

    def fluid(self, region: int) -> tuple[complex, complex] | None:
        """The wavenumber and density of a region, or None inside a wall."""
        return self.boundary.cell.fluid(region, self.k)

    def matrix(self) -> Complex:
        """The whole matrix. A symmetry takes each entry to an equal one, so only one row of each orbit is computed."""
        nodes = np.arange(self.boundary.size)
        symmetry = Symmetry.of(self.boundary)
        rows = symmetry.orbits[0]
        out = np.empty((len(nodes), 2, len(nodes), 2), dtype=complex)
        batch_count = min(len(rows), 1 + len(rows) * len(nodes) // BATCH_PAIRS)
        for batch in np.array_split(rows, batch_count):
            entries = self.entries(batch, nodes)
            out[batch] = entries
            for image in symmetry.images[1:]:
                out[image[batch]] = entries.take(image, axis=2)
        return out.reshape(2 * len(nodes), -1)

    def route(self, solver: LinearSolver, split: bool = True) -> str:
        """DENSE, or the name of what `factor` does instead. Symmetry blocks put off the hierarchical solver."""
        size = self.boundary.size
        if solver != "auto" or size < self.hierarchical_from[1]:
            return hierarchical.ROUTE if solver == "hierarchical" else DENSE
        may_split = split and size < self.hierarchical_from[4]
        blocks = len(Symmetry.of(self.boundary).orbits) if may_split else 1
        return hierarchical.ROUTE if size >= self.hierarchical_from[blocks] else DENSE

    def by_nodes(self) -> NodeMatrix:
        """The matrix as the hierarchical solver takes it."""
        return NodeMatrix(self.boundary.points, self.entries, np.append(0, np.cumsum(self.boundary.counts)))

    def factor(
        self, team: Team, solver: LinearSolver, *, split: bool = True, accuracy: float = 1e-12, once: bool = False
    ) -> Factorisation:
        """The factored matrix. Its solve takes the result of `load` to the boundary data of the total fields.

        `split` lets the cell's symmetries divide the system into blocks, and `accuracy` is that of any compression.
        `once` says that one solve is all that is wanted. The call is collective.
        """
        if self.route(solver, split) == hierarchical.ROUTE:
            return hierarchical.factor(self.by_nodes(), accuracy, team)
        symmetry = Symmetry.of(self.boundary) if split else Symmetry.none(self.boundary)
        orbits = symmetry.orbits

        def entries(rows: Index, columns: Index) -> Complex:
            # Each node has two unknowns.
            targets = orbits[0, rows[::2] // 2]
            sources = orbits[:, columns[::2] // 2].ravel()
            return symmetry.fold(self.entries(targets, sources))

        blocks = dense.factor(entries, len(orbits), 2 * orbits.shape[1], team, solver, dense.USUAL_COLUMNS, once)

        def solve(loads: Complex, transposed: bool) -> Complex:
            return symmetry.join(blocks.solve(symmetry.split(loads), transposed))

        return replace(blocks, solve=solve)
