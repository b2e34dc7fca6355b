"""Eliminating the nodes of one box that its skeleton does not keep.

With T the skeleton's weights, the new unknowns x_s + T x_r and the new equations row_r − Tᵀ row_s cut the dropped
nodes r off from all outside the box. Eliminating them changes only the box's own block, and no determinant is lost.

Source: K. L. Ho and L. Ying, Comm. Pure Appl. Math. 69, 1314 (2016).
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
        own = loads[self.dropped] - _mixed(self.weights.T, loads[self.kept])
        own = own.reshape(len(self.upper), -1)
        solved = self.factored.solve(own, transposed=transposed)
        change = self.upper.T @ own if transposed else self.lower @ solved
        loads[self.dropped] = solved.reshape(len(self.dropped), -1)
        loads[self.kept] = loads[self.kept] - change.reshape(len(self.kept), -1)

    def backward(self, solution: Complex, transposed: bool) -> None:
        known = solution[self.kept].reshape(len(self.lower), -1)
        change = self.factored.solve(self.lower.T @ known, transposed=True) if transposed else self.upper @ known
        solution[self.dropped] = solution[self.dropped] - change.reshape(len(self.dropped), -1)
        solution[self.kept] = solution[self.kept] - _mixed(self.weights, solution[self.dropped])


def merged(matrix: Compressible, first: Front, second: Front) -> Front:
    """Between two boxes, the entries of their skeletons are still the matrix's own."""
    nodes = np.append(first.nodes, second.nodes)
    order = np.argsort(nodes)
    # Where each front's unknowns go in the new block. The rows and columns of a product come last.
    places = _unknowns(np.argsort(order), matrix.width)
    first_size = matrix.width * len(first.nodes)
    first_places = places[:first_size]
    second_places = places[first_size:]
    carried = len(places) + np.arange(len(first.block) - first_size)

    ahead = matrix.entries(first.nodes, second.nodes).reshape(first_size, -1)
    back = ahead.T if matrix.symmetric else matrix.entries(second.nodes, first.nodes).reshape(-1, first_size)
    size = len(places) + len(carried)
    block = np.zeros((size, size), dtype=complex)
    block[np.ix_(first_places, second_places)] = ahead
    block[np.ix_(second_places, first_places)] = back
    for front, own in ((first, first_places), (second, second_places)):
        rows = np.append(own, carried)
        block[np.ix_(rows, rows)] += front.block
    return Front(
        nodes[order],
        np.append(first.scales, second.scales)[order],
        block,
        first.log_determinant + second.log_determinant,
        tuple(map(max, first.errors, second.errors)),
    )


def eliminated(front: Front, skeleton: BoxSkeleton, width: int) -> tuple[Front, Elimination | None]:
    """The front of the nodes that the skeleton keeps, and the step that leads to it, if it drops any."""
    front = replace(front, errors=(skeleton.error, *front.errors))
    dropped = skeleton.dropped
    if not len(dropped):
        return front, None
    ascending = np.argsort(skeleton.kept)
    kept = skeleton.kept[ascending]
    weights = skeleton.weights[ascending]
    block = _cut_off(front.block, dropped, kept, weights, width)

    count = width * len(dropped)
    factored = Factored(block[:count, :count])
    if factored.singular:
        raise ConvergenceError(SINGULAR)
    lower = block[count:, :count].copy()
    upper = factored.solve(block[:count, count:])
    rest = Front(
        front.nodes[kept],
        stood_for(front.scales, skeleton)[ascending],
        block[count:, count:] - lower @ upper,
        front.log_determinant + factored.log_determinant(),
        front.errors,
    )
    return rest, Elimination(front.nodes[kept], front.nodes[dropped], weights, factored, lower, upper)


def _cut_off(block: Complex, dropped: Index, kept: Index, weights: Real, width: int) -> Complex:
    """The block in the new unknowns and equations, with those of the dropped nodes first."""
    own = _unknowns(np.append(dropped, kept), width)
    order = np.append(own, np.arange(len(own), len(block)))
    block = block.take(order, axis=0).take(order, axis=1)
    count = width * len(dropped)
    # The rows, and then the columns as rows of the transpose.
    for _ in range(2):
        kept_rows = block[count : len(own)].reshape(len(kept), -1)
        block[:count] = block[:count] - _mixed(weights.T, kept_rows).reshape(count, -1)
        block = np.ascontiguousarray(block.T)
    return block


def _unknowns(positions: Index, width: int) -> Index:
    return (width * positions[:, None] + np.arange(width)).ravel()


def _mixed(weights: Real, rows: Complex) -> Complex:
    """Real and imaginary parts go side by side, which halves the work."""
    return (weights @ np.ascontiguousarray(rows).view(float)).view(complex)
