"""Many separate scatterers in one cell: each is solved alone, and they meet through cylinder waves.

A loop of N nodes resolves the orders up to N/2, so that is where its waves stop. They are half as many as its unknowns,
which makes the factors eight times cheaper. The error falls with the nodes as the quadrature's own does.

With D the scatterers' own blocks, the matrix is D − L K P: P takes boundary data to outgoing waves, K translates them
to the other scatterers, and L makes loads of them. Only I − S K is factored, where S = P D⁻¹ L.

The steps are those of a finite row of cells, and share its cylinder waves and translations.

Sources: L. L. Foldy, Phys. Rev. 67, 107 (1945); M. Lax, Rev. Mod. Phys. 23, 287 (1951);
Z. Gimbutas and L. Greengard, J. Comput. Phys. 232, 22 (2013).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from itertools import pairwise

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.errors import ConvergenceError
from parbic.geometry.enclosing import disc_around
from parbic.linalg import dense
from parbic.linalg.assembly import SINGULAR, Factorisation
from parbic.linalg.lu import Factored
from parbic.parallel.team import Team
from parbic.settings import LinearSolver
from parbic.solvers.row.bem.boundary import Boundary
from parbic.solvers.row.bem.cylinder_waves import CylinderWaves
from parbic.solvers.row.bem.smooth.nystrom import Nystrom
from parbic.solvers.row.bem.symmetry import Symmetry
from parbic.structure.row.painted.cell import OUTSIDE, Cell
from parbic.waves.cylinder import both_ways, log_scale, wave_order
from parbic.waves.translation import Translation

ROUTE = "multipole"
# With fewer scatterers or nodes than this, the whole matrix is as quick.
FEWEST_SCATTERERS = 6
FEWEST_NODES = 400
# One scatterer's own block is dense, and so is I − S K. Beyond these sizes the hierarchical solver is quicker.
MOST_OWN_NODES = 700
MOST_WAVES = 16_000
# The orders that the nodes resolve must reach this share of the tolerance's digits, or discs are too close for waves.
DIGITS_SHARE = 0.8
# No scaled wave may pass exp(this).
LARGEST_EXPONENT = 600.0
# Orders that carry less than this are lost in rounding.
FINEST_ACCURACY = 1e-16


@dataclass(frozen=True, eq=False)
class Scatterers:
    """The outermost loops, each with the `nodes` of all within it, a disc around it, and its highest order."""

    nodes: list[Index]
    centres: Complex
    radii: Real
    orders: Index

    @classmethod
    def of(cls, boundary: Boundary, k: complex, tolerance: float) -> Scatterers | None:
        """None where cylinder waves cannot serve, or would be no quicker."""
        cell = boundary.cell
        outer = np.array(cell.children(OUTSIDE))
        if len(outer) < FEWEST_SCATTERERS or boundary.size < FEWEST_NODES:
            return None
        discs = [disc_around(cell.outlines[loop]) for loop in outer]
        centres = np.array([centre for centre, _ in discs])
        radii = np.array([radius for _, radius in discs])
        distances = np.abs(centres[:, None] - centres)
        np.fill_diagonal(distances, np.inf)
        # The series of the nearest neighbour's field falls by this ratio with each order.
        ratios = (radii[:, None] / np.maximum(distances - radii, radii[:, None])).max(axis=1)
        if ratios.max() >= 1:
            return None

        def order_for(accuracy: float) -> Real:
            sizes = abs(k) * radii
            geometric = math.log(accuracy) / np.log(ratios)
            return np.maximum(geometric + sizes, [wave_order(size, accuracy) for size in sizes])

        resolved = np.array(boundary.counts)[outer] // 2
        orders = np.minimum(resolved, np.ceil(order_for(FINEST_ACCURACY)).astype(int))
        scatterer_of_node = _outermost_loops(cell)[boundary.owner]
        found = cls([np.flatnonzero(scatterer_of_node == loop) for loop in outer], centres, radii, orders)

        # A result feels the square of what the waves leave out, and a field feels it once.
        accurate = np.all(orders >= order_for(tolerance ** (DIGITS_SHARE / 2)))
        distance_range = max(2 * cell.radius / distances.min(), 1)
        in_range = 2 * orders.max() * math.log(distance_range) < LARGEST_EXPONENT
        small = max(map(len, found.nodes)) <= MOST_OWN_NODES and found.starts[-1] <= MOST_WAVES
        # Symmetry blocks make the whole matrix cheaper by the square of their number.
        split = boundary.size < Nystrom.hierarchical_from[4] and len(Symmetry.of(boundary).orbits) == 4
        return found if accurate and in_range and small and not split else None

    @cached_property
    def starts(self) -> Index:
        """The first wave of each, and then the number of all."""
        return np.append(0, np.cumsum(2 * self.orders + 1))

    @cached_property
    def owner(self) -> Index:
        """The scatterer of each wave."""
        return np.repeat(np.arange(len(self.orders)), np.diff(self.starts))

    @cached_property
    def wave_orders(self) -> Index:
        """The signed order of each wave."""
        return np.concatenate([np.arange(-order, order + 1) for order in self.orders])


def _outermost_loops(cell: Cell) -> Index:
    """For each loop, the outermost one around it. That may be itself."""
    parents = np.array([loop.parent for loop in cell.loops])
    outermost = np.arange(len(cell.loops))
    while (inner := parents[outermost] != OUTSIDE).any():
        outermost[inner] = parents[outermost[inner]]
    return outermost


@dataclass(frozen=True, eq=False)
class _Alone:
    """One scatterer's D, L and P, and the scale of its waves."""

    factored: Factored
    loads: Complex
    moments: Complex
    scale: Real

    @cached_property
    def scattering(self) -> Complex:
        return self.moments @ self.factored.solve(self.loads)


class SeparateScatterers(Nystrom):
    """The Nyström system, factored scatterer by scatterer."""

    def __init__(self, boundary: Boundary, k: complex, about: complex, scatterers: Scatterers) -> None:
        super().__init__(boundary, k, about)
        self.scatterers = scatterers

    def route(self, solver: LinearSolver, split: bool = True) -> str:
        return ROUTE

    def factor(
        self, team: Team, solver: LinearSolver, *, split: bool = True, accuracy: float = 0.0, once: bool = False
    ) -> Factorisation:
        alone = team.map(self._alone, range(len(self.scatterers.nodes)), "scatterers")
        together = _Together(self.k, self.scatterers, alone, team)
        return Factorisation(ROUTE, together.solve, together.log_determinant)

    def _alone(self, index: int) -> _Alone:
        own = self.scatterers
        nodes = own.nodes[index]
        unknowns = 2 * len(nodes)
        factored = Factored(self.entries(nodes, nodes).reshape(unknowns, -1))
        if factored.singular:
            raise ConvergenceError(SINGULAR)
        waves = CylinderWaves(self.boundary, self.k, own.orders[index], own.centres[index], own.radii[index])
        incident, moments = waves.on_nodes(nodes)
        loads = self.load(incident, nodes).reshape(unknowns, -1)
        return _Alone(factored, loads, moments, waves.scale)


class _Together:
    """The factors of I − S K, and through them those of D − L K P. Making one is collective."""

    def __init__(self, k: complex, scatterers: Scatterers, alone: Sequence[_Alone], team: Team) -> None:
        self._scatterers = scatterers
        self._alone = alone
        scales = [each.scale for each in alone]
        # Successive blocks of rows mostly belong to the same scatterer.
        self._translations = lru_cache(maxsize=2)(partial(_translations, k, scatterers, scales))
        entries = partial(_coupled_entries, scatterers, alone, self._translations)
        self._coupled = dense.factor_one(entries, len(scatterers.owner), team)

    def log_determinant(self) -> complex:
        return sum(each.factored.log_determinant() for each in self._alone) + self._coupled.log_determinant()

    def solve(self, loads: Complex, transposed: bool) -> Complex:
        """Each scatterer answers its own load, and then answers again with the load that the others add."""
        nodes = self._scatterers.nodes
        own_loads = [loads[each].reshape(2 * len(each), -1) for each in nodes]
        direct = self._solve_each(own_loads, transposed)
        added = self._added_transposed(direct) if transposed else self._added(direct)
        total_loads = [own + more for own, more in zip(own_loads, added, strict=True)]
        solution = np.empty(loads.shape, dtype=complex)
        solution[np.concatenate(nodes)] = np.vstack(self._solve_each(total_loads, transposed)).reshape(loads.shape)
        return solution

    def _solve_each(self, loads: Sequence[Complex], transposed: bool) -> list[Complex]:
        return [each.factored.solve(load, transposed=transposed) for each, load in zip(self._alone, loads, strict=True)]

    def _added(self, direct: list[Complex]) -> list[Complex]:
        """L K (I − S K)⁻¹ P times the direct answers, by scatterer."""
        sent_alone = np.vstack([each.moments @ data for each, data in zip(self._alone, direct, strict=True)])
        sent = self._coupled.solve(sent_alone, False)
        return [each.loads @ (self._translations(i) @ sent) for i, each in enumerate(self._alone)]

    def _added_transposed(self, direct: list[Complex]) -> list[Complex]:
        """The same with the transpose of that matrix."""
        sent = sum(self._translations(i).T @ (each.loads.T @ direct[i]) for i, each in enumerate(self._alone))
        arriving = self._coupled.solve(np.asarray(sent), True)
        parts = [arriving[start:stop] for start, stop in pairwise(self._scatterers.starts)]
        return [each.moments.T @ part for each, part in zip(self._alone, parts, strict=True)]


def _coupled_entries(
    scatterers: Scatterers, alone: Sequence[_Alone], translations: Callable[[int], Complex], rows: Index, columns: Index
) -> Complex:
    """Entries of I − S K."""
    owners = scatterers.owner[rows]
    parts = []
    for target in np.unique(owners).tolist():
        own_rows = rows[owners == target] - scatterers.starts[target]
        parts.append(alone[target].scattering[own_rows] @ translations(target)[:, columns])
    return (rows[:, None] == columns) - np.vstack(parts)


def _translations(k: complex, scatterers: Scatterers, scales: list[Real], target: int) -> Complex:
    """One scatterer's rows of K."""
    displacements = scatterers.centres[target] - scatterers.centres
    displacements[target] = displacements[target - 1]  # any distance: a scatterer sends nothing to itself
    # One translation serves all sources, in a common scale. Each column then goes to its own source's scale.
    highest = int(scatterers.orders.max())
    common = log_scale(abs(k) * np.abs(displacements).min() / 2, highest)
    columns = scatterers.wave_orders + highest
    rows = Translation(k, displacements, scales[target], common).entries(scatterers.owner, slice(None), columns)
    own_scales = np.concatenate([both_ways(scale) for scale in scales])
    rescaling = np.exp(both_ways(common)[columns] - own_scales)
    return rows * (rescaling * (scatterers.owner != target))
