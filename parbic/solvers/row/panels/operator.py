"""F(k, β) of a layered cell at one k: its matrices, its modes, and its answer to a plane wave."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from copy import copy
from typing import Any, Generic, Self, TypeVar

import numpy as np

from parbic.arrays import Complex
from parbic.eigen.problem import Reduced
from parbic.linalg.blocks import Block, assembled, factor
from parbic.linalg.lu import null_space
from parbic.parallel.team import Team
from parbic.problem.plane_wave import PlaneWave
from parbic.solvers.row.panels.exterior import Exterior, Orders
from parbic.solvers.row.panels.field import LayeredField, PanelField
from parbic.solvers.row.panels.grazing import limit_conditions
from parbic.solvers.row.panels.interior import Interior, Setting
from parbic.solvers.row.panels.joints import JoinedExterior, cut_at_buried_guides
from parbic.solvers.row.panels.numbering import Numbering
from parbic.solvers.row.panels.runs import Run
from parbic.structure.row.painted.graph import CellGraph
from parbic.waves.bloch import Bloch

E = TypeVar("E", bound=Orders)
F = TypeVar("F", bound=PanelField[Any, Any])


class PanelOperator(ABC, Generic[E, F]):
    """The slabs are solved on first use, and each β then costs little. `accuracy` is that of any compression.

    `lateral` is the C that it was made for. A point or a wave brings its own, for which the slabs are solved anew.
    """

    exterior_kind: type[E]
    field_kind: type[F]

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
        lateral: float,
    ) -> None:
        self.graph = graph
        self.runs = runs
        self.numbering = numbering
        self.highest_order = highest_order
        self.k = k
        self.lateral = lateral
        self._accuracy = accuracy
        self._interiors: dict[Setting, Interior] = {}

    @property
    def linear_solver(self) -> str:
        """What has eliminated the slabs. Only LAPACK leaves that until their first use."""
        return next((interior.route for interior in self._interiors.values()), "lapack")

    @property
    def compression_error(self) -> float:
        """The accuracy that compression was asked for, or 0 without any."""
        return self._accuracy if any(group.solver == "hierarchical" for group in self.numbering.groups) else 0.0

    def showing_buried_modes(self, k: complex) -> Self:
        """The same equations, with a joint at each guide that is buried at this k."""
        result = copy(self)
        result.runs = cut_at_buried_guides(self.runs, k)
        return result

    def solve_slabs(self, team: Team) -> None:
        """Do so now, for its own k and C. The call is collective."""
        self._solved(Setting(self.k, self.lateral, self.lateral), team)

    def _solved(self, setting: Setting, team: Team) -> Interior:
        if setting not in self._interiors:
            self._interiors = {setting: Interior(self.numbering, self.k, setting, self._accuracy, team)}
        return self._interiors[setting]

    def _parts(self, bloch: Bloch) -> tuple[Interior, E]:
        centre = bloch.centre or (bloch.k, complex(bloch.beta[0]))
        exterior = self.exterior_kind(self.runs, self.numbering, self.highest_order, centre, bloch.central_lateral)
        return self._solved(Setting(centre[0], bloch.central_lateral, bloch.lateral), Team.alone()), exterior

    def matrices(self, bloch: Bloch) -> Iterator[Reduced]:
        if self.lateral and not bloch.lateral:
            raise ValueError("The point lacks the lateral wavenumber of its problem.")
        return self._matrices(bloch)

    def _matrices(self, bloch: Bloch, more: Sequence[Block] = ()) -> Iterator[Reduced]:
        interior, exterior = self._parts(bloch)
        gammas = exterior.gammas(bloch)
        for point, beta in enumerate(bloch.beta):
            own_gammas = {end: each[point] for end, each in gammas.items()}
            blocks, log_factor = exterior.blocks(self.k, beta, bloch.lateral, own_gammas)
            matrix = assembled([*interior.blocks(beta), *blocks, *more], exterior.size)
            yield Reduced(matrix, interior.log_factor + log_factor)

    def modes(self, bloch: Bloch) -> list[F]:
        """Independent fields of the eigenvalue `bloch`: one, unless it is repeated."""
        vectors = null_space(next(self.matrices(bloch)).matrix).T
        return [self.field_kind(self.graph, *self._parts(bloch), bloch, vector) for vector in vectors]

    def mode(self, bloch: Bloch, index: int = 0) -> F:
        fields = self.modes(bloch)
        return fields[index % len(fields)]

    @abstractmethod
    def driven(self, wave: PlaneWave) -> F:
        """The total field under a plane wave."""

    def _response(self, bloch: Bloch, load: Complex, more: Sequence[Block] = ()) -> Complex:
        return factor(next(self._matrices(bloch, more)).matrix).solve(load)


class LayeredOperator(PanelOperator[Exterior, LayeredField]):
    """For a scalar wave."""

    exterior_kind = JoinedExterior
    field_kind = LayeredField

    def driven(self, wave: PlaneWave) -> LayeredField:
        interior, exterior = self._parts(wave.bloch)
        load = np.zeros(exterior.size, dtype=complex)
        for number, side, medium in exterior.half_spaces():
            if side == wave.from_above:
                [order] = np.flatnonzero(exterior.orders == 0)
                incident = wave.jet(1j * self.runs[number].heights[[-side]])[0, 0]
                strength = 2j * wave.gamma / medium.fixed(self.k).density / np.sqrt(exterior.admittances[number][order])
                load[exterior.rows[number, side, order]] = strength * incident
        response = self._response(wave.bloch, load, limit_conditions(self.graph, exterior, wave.bloch))
        return LayeredField(self.graph, interior, exterior, wave.bloch, response, wave)
