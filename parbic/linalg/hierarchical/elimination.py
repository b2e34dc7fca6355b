"""Eliminating the nodes of one box that its skeleton does not keep.

With T the skeleton's weights, the new unknowns x_s + T x_r and the new equations row_r − Tᵀ row_s cut the dropped
nodes r off from all outside the box. Eliminating them changes only the box's own block, and no determinant is lost.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.errors import ConvergenceError
from parbic.linalg.assembly import SINGULAR
from parbic.linalg.hierarchical.interpolation import BoxSkeleton, Compressible, stood_for
from parbic.linalg.lu import Factored


@dataclass(frozen=True, eq=False)
class Front:
    """What is left of a box: its active nodes, ascending, and their block, with the node running slowest.

    A front may carry the rows and columns of a product P A⁻¹ B along. They follow the nodes' own in `block`, whose
    last corner then gathers minus that product.

    scales: the root of the number of nodes that each stands for.
    errors: the largest error of a skeleton at each height of its subtree, from the top down.
    """

    nodes: Index
    scales: Real
    block: Complex
    log_determinant: complex = 0j
    errors: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Elimination:
    """One box's part of the factors. Vectors are by (node, width × column), and are changed in place."""

    kept: Index
    dropped: Index
    weights: Real
    factored: Factored
    lower: Complex
    upper: Complex

    def forward(self, loads: Complex, transposed: bool) -> None:
        kept, dropped = self.kept, self.dropped
        own = (loads[dropped] - _mixed(self.weights.T, loads[kept])).reshape(len(self.upper), -1)
        solved = self.factored.solve(own, transposed=transposed)
        loads[dropped] = solved.reshape(len(dropped), -1)
        loads[kept] = loads[kept] - (self.upper.T @ own if transposed else self.lower @ solved).reshape(len(kept), -1)

    def backward(self, solution: Complex, transposed: bool) -> None:
        kept, dropped = self.kept, self.dropped
        known = solution[kept].reshape(len(self.lower), -1)
        change = self.factored.solve(self.lower.T @ known, transposed=True) if transposed else self.upper @ known
        solution[dropped] = solution[dropped] - change.reshape(len(dropped), -1)
        solution[kept] = solution[kept] - _mixed(self.weights, solution[dropped])


def merged(matrix: Compressible, first: Front, second: Front) -> Front:
    """Between two boxes, the entries of their skeletons are still the matrix's own."""
    nodes, size = np.append(first.nodes, second.nodes), matrix.width * len(first.nodes)
    order, extra = np.argsort(nodes), len(first.block) - size
    places = _unknowns(np.argsort(order), matrix.width)
    own = places[:size], places[size:]
    block = np.zeros((len(places) + extra,) * 2, dtype=complex)
    ahead = matrix.entries(first.nodes, second.nodes).reshape(size, -1)
    back = ahead.T if matrix.symmetric else matrix.entries(second.nodes, first.nodes).reshape(-1, size)
    for front, between, rows, columns in ((first, ahead, *own), (second, back, *own[::-1])):
        block[np.ix_(rows, columns)] = between
        block[np.ix_(*[np.append(rows, len(places) + np.arange(extra))] * 2)] += front.block
    errors = tuple(map(max, first.errors, second.errors))
    return Front(
        nodes[order],
        np.append(first.scales, second.scales)[order],
        block,
        first.log_determinant + second.log_determinant,
        errors,
    )


def eliminated(front: Front, skeleton: BoxSkeleton, width: int) -> tuple[Front, Elimination | None]:
    front = replace(front, errors=(skeleton.error, *front.errors))
    if not len(skeleton.dropped):
        return front, None
    ascending = np.argsort(skeleton.kept)
    kept, dropped, weights = skeleton.kept[ascending], skeleton.dropped, skeleton.weights[ascending]
    count, own = width * len(dropped), width * len(kept)
    order = np.append(_unknowns(np.append(dropped, kept), width), np.arange(count + own, len(front.block)))
    block = front.block.take(order, axis=0).take(order, axis=1)
    for _ in range(2):
        block[:count] = block[:count] - _mixed(weights.T, block[count : count + own].reshape(len(kept), -1)).reshape(
            count, -1
        )
        block = np.ascontiguousarray(block.T)
    factored = Factored(block[:count, :count])
    if factored.singular:
        raise ConvergenceError(SINGULAR)
    lower, upper = block[count:, :count].copy(), factored.solve(block[:count, count:])
    rest = Front(
        front.nodes[kept],
        stood_for(front.scales, skeleton)[ascending],
        block[count:, count:] - lower @ upper,
        front.log_determinant + factored.log_determinant(),
        front.errors,
    )
    return rest, Elimination(front.nodes[kept], front.nodes[dropped], weights, factored, lower, upper)


def _unknowns(positions: Index, width: int) -> Index:
    return (width * positions[:, None] + np.arange(width)).ravel()


def _mixed(weights: Real, rows: Complex) -> Complex:
    """Real and imaginary parts go side by side, which halves the work."""
    return (weights @ np.ascontiguousarray(rows).view(float)).view(complex)
