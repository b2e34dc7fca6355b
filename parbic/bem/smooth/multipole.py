"""Many separate scatterers in one cell: each is solved alone, and they meet through cylinder waves.

A loop of N nodes resolves the orders up to N/2, so that is where its waves stop. They are half as many as its unknowns,
which makes the factors eight times cheaper. The error falls with the nodes as the quadrature's own does.

With D the scatterers' own blocks, the matrix is D − L K P: P takes boundary data to outgoing waves, K translates them
to the other scatterers, and L makes loads of them. Only I − S K is factored, where S = P D⁻¹ L.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.bem.boundary import Boundary, pairing
from parbic.bem.smooth.nystrom import Nystrom
from parbic.bem.symmetry import Symmetry
from parbic.errors import ConvergenceError
from parbic.linalg import dense
from parbic.linalg.assembly import SINGULAR, Factorisation
from parbic.linalg.lu import Factored
from parbic.parallel.team import Team
from parbic.settings import LinearSolver
from parbic.structure.cell import OUTSIDE
from parbic.waves.cylinder import both_ways, log_scale, outgoing_moments, regular_waves
from parbic.waves.translation import Translation

ROUTE = "multipole"
# With fewer scatterers or nodes than this, the whole matrix is as quick.
FEWEST_SCATTERERS, FEWEST_NODES = 6, 400
# One scatterer's own block is dense, and so is I − S K. Beyond these sizes the hierarchical solver is quicker.
MOST_OWN_NODES, MOST_WAVES = 700, 16_000
# The orders that the nodes resolve must reach this share of the tolerance's digits, or discs are too close for waves.
DIGITS_SHARE = 0.8
# No scaled wave may pass exp(this).
LARGEST_EXPONENT = 600.0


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
        cell, outer = boundary.cell, np.array(boundary.cell.children(OUTSIDE))
        if len(outer) < FEWEST_SCATTERERS or boundary.size < FEWEST_NODES:
            return None
        outlines = [cell.outlines[i] for i in outer]
        centres = np.array([complex(z.real.min() + z.real.max(), z.imag.min() + z.imag.max()) / 2 for z in outlines])
        radii = np.array([np.abs(z - centre).max() for z, centre in zip(outlines, centres, strict=True)])
        distances = np.abs(centres[:, None] - centres) + np.diag(np.full(len(outer), np.inf))
        ratios = (radii[:, None] / np.maximum(distances - radii, radii[:, None])).max(axis=1)
        if ratios.max() >= 1:
            return None

        def order_for(accuracy: float) -> Real:
            size, digits = abs(k) * radii, -math.log10(accuracy)
            return np.maximum(math.log(accuracy) / np.log(ratios), 1.8 * digits ** (2 / 3) * size ** (1 / 3)) + size

        # A result feels the square of what the waves leave out, and a field feels it once.
        orders = np.minimum(np.array(boundary.counts)[outer] // 2, np.ceil(order_for(1e-16)).astype(int))
        parents, top = np.array([loop.parent for loop in cell.loops]), np.arange(len(cell.loops))
        while (inner := parents[top] != OUTSIDE).any():
            top[inner] = parents[top[inner]]
        found = cls([np.flatnonzero(top[boundary.owner] == i) for i in outer], centres, radii, orders)
        accurate = np.all(orders >= order_for(tolerance ** (DIGITS_SHARE / 2)))
        in_range = 2 * orders.max() * math.log(max(2 * cell.radius / distances.min(), 1)) < LARGEST_EXPONENT
        small = max(map(len, found.nodes)) <= MOST_OWN_NODES and found.starts[-1] <= MOST_WAVES
        # Symmetry blocks make the whole matrix cheaper by the square of their number.
        split = boundary.size < Nystrom.hierarchical_from[4] and len(Symmetry.of(boundary).orbits) == 4
        return found if accurate and in_range and small and not split else None

    @cached_property
    def starts(self) -> Index:
        """The first wave of each, and then the number of all."""
        return np.append(0, np.cumsum(2 * self.orders + 1))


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
    def __init__(self, boundary: Boundary, k: complex, about: complex, scatterers: Scatterers) -> None:
        super().__init__(boundary, k, about)
        self.scatterers = scatterers

    def route(self, solver: LinearSolver, split: bool = True) -> str:
        return ROUTE

    def factor(self, team: Team, solver: LinearSolver, *, split: bool = True, accuracy: float = 0.0) -> Factorisation:
        own, alone = self.scatterers, team.map(self._alone, range(len(self.scatterers.nodes)), "scatterers")
        waves = [slice(start, stop) for start, stop in zip(own.starts, own.starts[1:], strict=False)]
        owner, scales = np.repeat(np.arange(len(alone)), np.diff(own.starts)), [each.scale for each in alone]
        translated = lru_cache(maxsize=2)(lambda i: self._translations(i, scales))

        def entries(rows: Index, columns: Index) -> Complex:
            parts = (
                alone[i].scattering[rows[owner[rows] == i] - own.starts[i]] @ translated(i)[:, columns]
                for i in np.unique(owner[rows]).tolist()
            )
            return (rows[:, None] == columns) - np.vstack(list(parts))

        coupled = dense.factor_one(entries, len(owner), team)

        def solve(loads: Complex, transposed: bool) -> Complex:
            def each_alone(more: Sequence[Complex]) -> list[Complex]:
                sides = (
                    loads[nodes].reshape(2 * len(nodes), -1) + add for nodes, add in zip(own.nodes, more, strict=True)
                )
                return [each.factored.solve(b, transposed=transposed) for each, b in zip(alone, sides, strict=True)]

            direct = each_alone([np.zeros(1, dtype=complex)] * len(alone))
            if transposed:
                sent = sum(translated(i).T @ (each.loads.T @ direct[i]) for i, each in enumerate(alone))
                arriving = coupled.solve(np.asarray(sent), True)
                more = [each.moments.T @ arriving[run] for each, run in zip(alone, waves, strict=True)]
            else:
                sent = coupled.solve(
                    np.vstack([each.moments @ x for each, x in zip(alone, direct, strict=True)]), False
                )
                more = [each.loads @ (translated(i) @ sent) for i, each in enumerate(alone)]
            out = np.empty(loads.shape, dtype=complex)
            out[np.concatenate(own.nodes)] = np.vstack(each_alone(more)).reshape(loads.shape)
            return out

        logarithm = sum(each.factored.log_determinant() for each in alone)
        return Factorisation(ROUTE, solve, lambda: logarithm + coupled.log_determinant())

    def _alone(self, index: int) -> _Alone:
        own, boundary = self.scatterers, self.boundary
        nodes, scale = own.nodes[index], log_scale(abs(self.k) * own.radii[index], own.orders[index] + 1)
        incident = boundary.data_of(regular_waves(self.k, boundary.points[nodes] - own.centres[index], scale), nodes)
        factored = Factored(self.entries(nodes, nodes).reshape(2 * len(nodes), -1))
        if factored.singular:
            raise ConvergenceError(SINGULAR)
        moments = outgoing_moments(pairing(incident, boundary.steps[nodes]))
        return _Alone(factored, self.load(incident, nodes).reshape(2 * len(nodes), -1), moments, scale[:-1])

    def _translations(self, target: int, scales: list[Real]) -> Complex:
        """One scatterer's rows of K."""
        own = self.scatterers
        apart, highest = own.centres[target] - own.centres, int(own.orders.max())
        apart[target] = apart[target - 1]  # any distance: a scatterer sends nothing to itself
        common = log_scale(abs(self.k) * np.abs(apart).min() / 2, highest)
        translation = Translation(self.k, apart, scales[target], common)
        owner = np.repeat(np.arange(len(scales)), np.diff(own.starts))
        orders = np.arange(len(owner)) - (own.starts[:-1] + own.orders)[owner] + highest
        factors = np.exp(both_ways(common)[orders] - np.concatenate([both_ways(scale) for scale in scales]))
        rows = translation.waves[translation.offsets[:, orders], owner] * translation.weights[:, orders]
        return rows * (factors * (owner != target))
