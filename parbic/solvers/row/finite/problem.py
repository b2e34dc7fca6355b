"""Multiple scattering by a finite set of cells: b_i = S_i (incident + Σ_{j≠i} T_ij b_j).

Sources: L. L. Foldy, Phys. Rev. 67, 107 (1945); M. Lax, Rev. Mod. Phys. 23, 287 (1951).
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from parbic import limits
from parbic.arrays import Complex, Index, Real
from parbic.geometry.curves import parameters
from parbic.parallel.memory import require_bytes
from parbic.parallel.team import Team
from parbic.parallel.threads import threads_for
from parbic.settings import Settings
from parbic.solvers.row.finite.field import FiniteField
from parbic.solvers.row.finite.placement import Placement
from parbic.solvers.row.finite.response import CellResponse, Incident, PointSource, close_kernel
from parbic.solvers.row.finite.row import RowCoupling, solve_row
from parbic.solvers.row.loops.discretisation import LoopDiscretisation
from parbic.structure.row.painted.cell import OUTSIDE
from parbic.waves.translation import Translation

# Complex numbers held at the peak: for each unknown of a row, and for each entry of a dense matrix.
ROW_STORAGE = 26
DENSE_STORAGE = 2
# A source almost on a boundary starts from this many nodes on that loop. Refinement shows whether they are enough.
MOST_FIRST_NODES = 800


class _Pair(NamedTuple):
    """The kinds of two close cells, and the target's displacement from the source."""

    target: int
    source: int
    displacement: complex


class FiniteProblem:
    """`start` discretises the kind of cell that needs most nodes. The others follow its refinement in proportion."""

    def __init__(self, placement: Placement, incident: Incident, settings: Settings) -> None:
        self.placement = placement
        self.incident = incident
        order = placement.order(incident.k, settings.tolerance) if settings.truncation is None else settings.truncation
        self._close = self._close_pairs()
        self._first = [self._estimate(kind, settings, order) for kind in range(len(placement.cells))]
        self.start = max(self._first, key=lambda each: sum(each.counts))

    def responses(self, leading: LoopDiscretisation, team: Team) -> tuple[list[CellResponse], dict[_Pair, Complex]]:
        """Each kind's response, and T between the close channels of each distinct close pair. Collective."""
        placement = self.placement
        k = self.incident.k
        limits.TRUNCATION.check(leading.order)
        systems = [self._like(first, leading).system(k) for first in self._first]
        kernels = {
            pair: close_kernel(k, systems[pair.target].boundary, systems[pair.source].boundary, pair.displacement)
            for pair in self._close
        }
        solver = leading.settings.linear_solver
        responses = []
        for kind, system in enumerate(systems):
            arriving = [kernel for pair, kernel in kernels.items() if pair.target == kind]
            centres = placement.centres[placement.kinds == kind]
            responses.append(CellResponse(system, leading.order, arriving, self.incident, centres, team, solver))
        close = {
            pair: responses[pair.target].projector @ kernel @ responses[pair.source].projector.T
            for pair, kernel in kernels.items()
        }
        return responses, close

    def solve(self, responses: list[CellResponse], close: dict[_Pair, Complex]) -> tuple[FiniteField, float]:
        """The total field, and the relative residual of the equations."""
        if self.placement.is_row:
            incoming, residual = self._in_row(responses[0], close)
        else:
            incoming, residual = self._anywhere(responses, close)
        return FiniteField(self.placement, self.incident, tuple(responses), tuple(incoming)), residual

    def _estimate(self, kind: int, settings: Settings, order: int) -> LoopDiscretisation:
        """The nodes of the endless row, and more where the source or another cell comes nearer than its cells do."""
        cell = self.placement.cells[kind]
        # The limits of the periodic methods do not bind here, so only the nodes are asked for.
        first = LoopDiscretisation.first(cell, self.incident.k, replace(settings, truncation=order), "periodic")
        first = replace(first, settings=settings, order=order)
        nearby = self._nearby_points(kind)
        if first.nodes_fixed or not nearby.size:
            return first
        counts = np.array(first.counts)
        for loop in cell.children(OUTSIDE):
            curve = cell.loops[loop].curve
            trace = curve.trace(parameters(curve.outline_count))
            gaps = np.abs(trace.points[:, None] - nearby).min(axis=1)
            strip = (gaps / np.abs(trace.velocity)).min()
            needed = -math.log(settings.tolerance) / math.log1p(strip)
            counts[loop] = max(counts[loop], min(needed, MOST_FIRST_NODES))
        if first.closed_form:
            counts[:] = counts.max()
        return _with_counts(first, counts)

    def _nearby_points(self, kind: int) -> Complex:
        """The close cells' outlines and a close source, as seen from the centre of a cell of this kind."""
        placement = self.placement
        points = [np.empty(0, dtype=complex)]
        if not placement.is_row:
            for pair in self._close:
                if pair.target == kind:
                    points.append(np.concatenate(placement.cells[pair.source].outlines) - pair.displacement)
        if isinstance(self.incident, PointSource):
            centres = placement.centres[placement.kinds == kind]
            driven = self.incident.close_to(centres, placement.cells[kind].radius)
            points.append(self.incident.position - centres[driven])
        return np.concatenate(points)

    def _like(self, first: LoopDiscretisation, leading: LoopDiscretisation) -> LoopDiscretisation:
        """`first`, refined as much as `leading` is."""
        if first is self.start:
            return leading
        return _with_counts(first, np.array(first.counts) * sum(leading.counts) / sum(self.start.counts))

    def _pair(self, target: int, source: int) -> _Pair:
        placement = self.placement
        first = placement.kinds[target]
        second = placement.kinds[source]
        shift = placement.cells[first].origin - placement.cells[second].origin
        displacement = placement.positions[target] - placement.positions[source] + shift
        return _Pair(int(first), int(second), complex(displacement))

    def _close_pairs(self) -> list[_Pair]:
        count = len(self.placement.kinds)
        targets = (0, count - 1) if self.placement.is_row else range(count)
        return list(dict.fromkeys(self._pair(i, j) for i in targets for j in self.placement.neighbours(i)[0]))

    def _in_row(self, response: CellResponse, close: dict[_Pair, Complex]) -> tuple[list[Complex], float]:
        count = len(self.placement.kinds)
        extra = response.size - response.wave_count
        require_bytes(
            16 * ROW_STORAGE * count * response.size, "This array", "Take fewer cells, or a larger tolerance."
        )
        steps = range(1, len(close) // 2 + 1)
        blocks = np.array([close[_Pair(0, 0, step)] for step in steps], dtype=complex)
        coupling = RowCoupling(self.incident.k, count, response.scale, blocks.reshape(len(steps), extra, extra))
        incoming, residual = solve_row(coupling, response.scattering, response.alone)
        return [incoming], residual

    def _anywhere(self, responses: list[CellResponse], close: dict[_Pair, Complex]) -> tuple[list[Complex], float]:
        """One dense solve of (I − T S) a = T b₀, with the unknowns sorted by kind."""
        placement = self.placement
        members: list[Index] = [np.flatnonzero(placement.kinds == kind) for kind in range(len(responses))]
        unknowns = [len(group) * response.size for group, response in zip(members, responses, strict=True)]
        edges = np.cumsum([0, *unknowns])
        matrix, load = self._dense_system(responses, close, members, edges)
        with threads_for(len(matrix)):
            incoming = np.linalg.solve(matrix, load)
        residual = float(np.linalg.norm(matrix @ incoming - load) / (np.linalg.norm(incoming) or 1.0))
        parts = np.split(incoming, edges[1:-1])
        return [part.reshape(-1, response.size) for part, response in zip(parts, responses, strict=True)], residual

    def _dense_system(
        self, responses: list[CellResponse], close: dict[_Pair, Complex], members: list[Index], edges: Index
    ) -> tuple[Complex, Complex]:
        """I − T S and T b₀. The cells of each kind are its `members`, and their unknowns start at its edge."""
        placement = self.placement
        storage = 16 * DENSE_STORAGE * int(edges[-1]) ** 2
        require_bytes(storage, "This array", "Only identical cells in a row are solved in less.")
        matrix = np.eye(edges[-1], dtype=complex)
        load = np.zeros(edges[-1], dtype=complex)
        row = 0
        for target in np.concatenate(members):
            size = responses[placement.kinds[target]].size
            for kind, response in enumerate(responses):
                blocks = self._blocks(responses, close, target, members[kind])
                load[row : row + size] += np.einsum("cij,cj->i", blocks, response.alone)
                product = (blocks @ response.scattering).transpose(1, 0, 2).reshape(size, -1)
                matrix[row : row + size, edges[kind] : edges[kind + 1]] -= product
            row += size
        return matrix, load

    def _blocks(
        self, responses: list[CellResponse], close: dict[_Pair, Complex], target: int, sources: Index
    ) -> Complex:
        """T from each of the sources, which are of one kind."""
        placement = self.placement
        here = responses[placement.kinds[target]]
        there = responses[placement.kinds[sources[0]]]
        near, far = (np.flatnonzero(np.isin(sources, group)) for group in placement.neighbours(target))
        blocks = np.zeros((len(sources), here.size, there.size), dtype=complex)
        for i in near:
            blocks[i, here.wave_count :, there.wave_count :] = close[self._pair(target, sources[i])]
        if far.size:
            displacements = placement.centres[target] - placement.centres[sources[far]]
            translation = Translation(self.incident.k, displacements, here.scale, there.scale)
            blocks[far, : here.wave_count, : there.wave_count] = translation.matrices()
        return blocks


def _with_counts(discretisation: LoopDiscretisation, counts: Real) -> LoopDiscretisation:
    """With at least these many nodes on each loop, in whole quanta."""
    quanta = np.array([loop.curve.quantum for loop in discretisation.cell.loops])
    return replace(discretisation, counts=tuple(int(count) for count in np.ceil(counts / quanta) * quanta))
