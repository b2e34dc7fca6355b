"""The boxes from the leaves up, shared among the ranks. Every function that takes a team is collective.

Each rank owns whole subtrees and keeps their factors. Above those, the boxes of each level are dealt out, and only
their small fronts travel. The top block goes to the dense solver, and so to PETSc where that is worth it.
This is recursive skeletonisation (Martinsson and Rokhlin, J. Comput. Phys. 205, 1, 2005), in the form of a
factorisation (Ho and Ying, Comm. Pure Appl. Math. 69, 1314, 2016).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from parbic.arrays import Complex, Index
from parbic.linalg import dense
from parbic.linalg.assembly import Factorisation, require_finite
from parbic.linalg.condense import Condensed
from parbic.linalg.hierarchical.elimination import Elimination, Front, eliminated, merged
from parbic.linalg.hierarchical.interpolation import Compressible
from parbic.linalg.hierarchical.nodes import NodeMatrix
from parbic.linalg.hierarchical.parts import SumOfParts
from parbic.linalg.hierarchical.tree import Cluster
from parbic.parallel.memory import require_bytes
from parbic.parallel.team import Team
from parbic.parallel.threads import threads_for

ROUTE = "hierarchical"
# Compression is not analytic in k, so in a search in k it must be no more than rounding.
ANALYTIC_ACCURACY = 1e-13
# Bytes for each node: of the boundary and the tree, which every rank holds, and of the factors, which they share.
TREE_BYTES = 250
FACTOR_BYTES = 16_000
# Those of the factors for each unknown of a sum of parts, whose skeletons are larger.
PART_BYTES = 32_000
# A box holds about this many copies of its block while it is eliminated.
COPIES = 6
CURE = "Use fewer nodes or elements, or more machines."
PART_CURE = "Simplify the shapes, loosen the tolerance, or use more machines."

# For ascending nodes, the rows of B by (node, 2, column) and the columns of P by (row, node, 2).
Ports = Callable[[Index], tuple[Complex, Complex]]


@dataclass(frozen=True)
class Product:
    """P A⁻¹ B, and the norm of what compression changed in A, summed over the levels."""

    value: Complex
    error: float


def require_memory(nodes: int, team: Team, columns: int | None) -> None:
    """For factors and a solve with so many right-hand sides, or with None for a product alone."""
    needed = TREE_BYTES * nodes + (0 if columns is None else nodes * (FACTOR_BYTES / team.size + 5 * 32 * columns))
    team.gather(lambda: require_bytes(needed, f"The hierarchical solver for {nodes:,} nodes", CURE))


def factor(matrix: NodeMatrix, accuracy: float, team: Team) -> Factorisation:
    """Its right-hand sides and solutions are by (node, 2, column), and whole on every rank."""
    require_memory(len(matrix.points), team, 0)
    upward = _Upward(matrix, accuracy, team, None)
    top = upward.top
    block = _dense(upward.top.block, team)

    def solve(loads: Complex, transposed: bool) -> Complex:
        values = loads.reshape(len(loads), -1).astype(complex)
        for stage in upward.stages:
            _shared(values, stage, team, partial(Elimination.forward, transposed=transposed), reverse=False)
        on_top = block.solve(values[top.nodes].reshape(len(top.block), -1), transposed)
        values[top.nodes] = on_top.reshape(len(top.nodes), -1)
        for stage in reversed(upward.stages):
            _shared(values, stage, team, partial(Elimination.backward, transposed=transposed), reverse=True)
        return require_finite(values.reshape(loads.shape))

    return Factorisation(ROUTE, solve, lambda: top.log_determinant + block.log_determinant())


def product(matrix: NodeMatrix, ports: Ports, accuracy: float, team: Team) -> Product:
    """For a square P A⁻¹ B. It is gathered on the way up, so no rank keeps any factor or any whole vector."""
    require_memory(len(matrix.points), team, None)
    top = _Upward(matrix, accuracy, team, ports).top
    size = 2 * len(top.nodes)
    solved = _dense(top.block[:size, :size], team).solve(top.block[:size, size:], False)
    return Product(top.block[size:, :size] @ solved - top.block[size:, size:], sum(top.errors))


def condensed(matrix: SumOfParts, accuracy: float, team: Team) -> Condensed:
    """What `condense` makes of the whole matrix, for the unknowns that it keeps."""
    needed = matrix.size * (PART_BYTES / team.size + 3 * 16 * len(matrix.stays) * (team.size > 1))
    team.gather(lambda: require_bytes(needed, f"The hierarchical solver for {matrix.size:,} unknowns", PART_CURE))
    upward = _Upward(matrix, accuracy, team, None)
    border = matrix.border
    top = merged(matrix, upward.top, Front(border, np.ones(len(border)), matrix.entries(border, border)))
    stay = np.isin(top.nodes, matrix.stays)
    block = _dense(top.block[~stay][:, ~stay], team)
    solved = block.solve(top.block[~stay][:, stay], False)

    # `recovered` outlives this call, so it must not hold the top block.
    size = matrix.size + len(border)
    nodes = top.nodes
    stages = upward.stages

    def recovered(kept: Complex) -> Complex:
        values = np.zeros((size, kept.shape[1]), dtype=complex)
        values[nodes[stay]] = kept
        values[nodes[~stay]] = -solved @ kept
        for stage in reversed(stages):
            _shared(values, stage, team, partial(Elimination.backward, transposed=False), reverse=True)
        return values[matrix.kept : matrix.size]

    # Any one rank may be asked for a field, so a team solves for all of them now, and frees its factors.
    recovery = recovered(np.eye(len(matrix.stays), dtype=complex)).__matmul__ if team.size > 1 else recovered
    return Condensed(
        top.block[stay][:, stay] - top.block[stay][:, ~stay] @ solved,
        top.log_determinant + block.log_determinant(),
        lambda kept: recovery(kept[:, None])[:, 0],
    )


def subtree_level(leaves: int, ranks: int) -> int:
    """Where the tree is cut. If the ranks are no power of two, more subtrees even out their loads."""
    power_of_two = ranks.bit_count() == 1
    return min(leaves, math.ceil(math.log2(ranks)) + (0 if power_of_two else 3))


class _Upward:
    """`stages` holds this rank's eliminations: first in its subtrees, and then at each level above them."""

    def __init__(self, matrix: Compressible, accuracy: float, team: Team, ports: Ports | None) -> None:
        self._matrix = matrix
        self._accuracy = accuracy
        self._ports = ports
        level = subtree_level(matrix.leaves, team.size)
        self.stages: list[list[Elimination]] = [[]]
        with threads_for():
            fronts = team.map(self._subtree, [Cluster(level, i) for i in range(2**level)], "subtrees")
            for above in reversed(range(level)):
                self.stages.append([])
                tasks = [(Cluster(above, i), fronts[2 * i], fronts[2 * i + 1]) for i in range(2**above)]
                fronts = team.map(lambda task: self._joined(*task), tasks, "boxes")
        [self.top] = fronts

    def _subtree(self, box: Cluster) -> Front:
        if box.level < self._matrix.leaves:
            return self._joined(box, *map(self._subtree, box.children))
        nodes = self._matrix.nodes(box)
        block = self._matrix.entries(nodes, nodes).reshape(self._matrix.width * len(nodes), -1)
        if self._ports:
            loads, moments = self._ports(nodes)
            columns = loads.reshape(len(block), -1)
            rows = moments.reshape(-1, len(block))
            block = np.block([[block, columns], [rows, np.zeros((len(moments), len(moments)))]])
        return self._reduced(box, Front(nodes, np.ones(len(nodes)), block))

    def _joined(self, box: Cluster, first: Front, second: Front) -> Front:
        size = len(first.block) + len(second.block)
        require_bytes(COPIES * 16 * size**2, "A box of the hierarchical solver", CURE)
        return self._reduced(box, merged(self._matrix, first, second))

    def _reduced(self, box: Cluster, front: Front) -> Front:
        if not box.level:
            return front
        skeleton = self._matrix.skeleton(box, front.nodes, front.scales, self._accuracy)
        front, step = eliminated(front, skeleton, self._matrix.width)
        if step and not self._ports:
            self.stages[-1].append(step)
        return front


def _dense(block: Complex, team: Team) -> Factorisation:
    return dense.factor_one(lambda rows, columns: block[np.ix_(rows, columns)], len(block), team)


def _shared(
    values: Complex, steps: list[Elimination], team: Team, apply: Callable[[Elimination, Complex], None], reverse: bool
) -> None:
    """Each rank applies its own steps of one stage, and then all take the rows that any of them changed."""

    def own() -> tuple[Index, Complex]:
        with threads_for():
            for step in steps[:: -1 if reverse else 1]:
                apply(step, values)
        touched = [each for step in steps for each in (step.kept, step.dropped)] if team.size > 1 else []
        rows = np.unique(np.concatenate([np.zeros(0, dtype=int), *touched]))
        return rows, values[rows]

    for rows, changed in team.gather(own):
        values[rows] = changed
