"""F(k, β) of a layered cell at one k: its matrices, its modes, and its answer to a plane wave."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy

import numpy as np

from parbic.arrays import Complex
from parbic.eigen.problem import Reduced
from parbic.linalg.blocks import Matrix, assembled, factor
from parbic.linalg.lu import null_space
from parbic.parallel.team import Team
from parbic.problem.plane_wave import PlaneWave
from parbic.solvers.row.panels.exterior import Exterior
from parbic.solvers.row.panels.field import LayeredField
from parbic.solvers.row.panels.interior import Interior
from parbic.solvers.row.panels.joints import JoinedExterior, cut_at_buried_guides
from parbic.solvers.row.panels.numbering import Numbering
from parbic.solvers.row.panels.runs import Run
from parbic.structure.row.painted.graph import CellGraph
from parbic.waves.bloch import Bloch


class LayeredOperator:
    """The slabs are solved on first use, and each β then costs little. `accuracy` is that of any compression."""

    # It makes its matrices one by one, as they are asked for, so any number will do.
    batch = 60_000

    def __init__(
        self,
        graph: CellGraph,
        runs: Sequence[Run],
        numbering: Numbering,
        highest_order: float,
        k: complex,
        accuracy: float,
    ) -> None:
        self.graph = graph
        self.runs = runs
        self.numbering = numbering
        self.highest_order = highest_order
        self.k = k
        self._accuracy = accuracy
        self._interiors: dict[complex, Interior] = {}

    @property
    def linear_solver(self) -> str:
        """What has eliminated the slabs. Only LAPACK leaves that until their first use."""
        return next((interior.route for interior in self._interiors.values()), "lapack")

    @property
    def compression_error(self) -> float:
        """The accuracy that compression was asked for, or 0 without any."""
        return self._accuracy if any(group.solver == "hierarchical" for group in self.numbering.groups) else 0.0

    def showing_buried_modes(self, k: complex) -> LayeredOperator:
        """The same equations, with a joint at each guide that is buried at this k."""
        result = copy(self)
        result.runs = cut_at_buried_guides(self.runs, k)
        return result

    def solved(self, centre: complex, team: Team) -> Interior:
        """The slabs, for a chart around this k. The call is collective."""
        if centre not in self._interiors:
            self._interiors = {centre: Interior(self.numbering, self.k, centre, self._accuracy, team)}
        return self._interiors[centre]

    def _parts(self, bloch: Bloch) -> tuple[Interior, Exterior]:
        centre = bloch.centre or (bloch.k, complex(bloch.beta[0]))
        exterior = JoinedExterior(self.runs, self.numbering, self.highest_order, centre)
        return self.solved(centre[0], Team.alone()), exterior

    def matrices(self, bloch: Bloch) -> Iterator[Reduced]:
        interior, exterior = self._parts(bloch)
        gammas = exterior.gammas(bloch)
        for point, beta in enumerate(bloch.beta):
            blocks, log_factor = exterior.blocks(self.k, beta, {end: each[point] for end, each in gammas.items()})
            yield Reduced(assembled(interior.blocks(beta) + blocks, exterior.size), interior.log_factor + log_factor)

    def _matrix(self, bloch: Bloch) -> Matrix:
        return next(self.matrices(bloch)).matrix

    def modes(self, bloch: Bloch) -> list[LayeredField]:
        """Independent fields of the eigenvalue `bloch`: one, unless it is repeated."""
        return [self._field(bloch, vector) for vector in null_space(self._matrix(bloch)).T]

    def mode(self, bloch: Bloch, index: int = 0) -> LayeredField:
        fields = self.modes(bloch)
        return fields[index % len(fields)]

    def driven(self, wave: PlaneWave) -> LayeredField:
        """The total field under a plane wave."""
        exterior = self._parts(wave.bloch)[1]
        load = np.zeros(exterior.size, dtype=complex)
        for number, side, medium in exterior.half_spaces():
            if side == wave.from_above:
                [order] = np.flatnonzero(exterior.orders == 0)
                incident = wave.jet(1j * self.runs[number].heights[[-side]])[0, 0]
                strength = 2j * wave.gamma / medium.fixed(self.k).density / np.sqrt(exterior.admittances[number][order])
                load[exterior.rows[number, side, order]] = strength * incident
        return self._field(wave.bloch, factor(self._matrix(wave.bloch)).solve(load), wave)

    def _field(self, bloch: Bloch, vector: Complex, wave: PlaneWave | None = None) -> LayeredField:
        return LayeredField(self.graph, *self._parts(bloch), bloch, vector, wave)
