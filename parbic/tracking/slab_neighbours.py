"""A slab's eigenvalue with those around it, from few matrices beyond the ones that led to it.

The estimates are those of `neighbours`. But a slab's F has poles, and its tangent beside a pole has a root where F has
none. There the next term of the series is as large as the tangent's, which tells the two kinds apart.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple, cast

import numpy as np

from parbic.arrays import Complex
from parbic.eigen.newton import SLOPE_STEP
from parbic.eigen.problem import Reduced, matrices
from parbic.linalg.block_diagonal import BlockDiagonal
from parbic.linalg.blocks import Matrix
from parbic.roots.charts import Chart
from parbic.roots.eigenproblem import ChartRoot, Eigenproblem
from parbic.tracking.neighbours import Pencil

# A parabola takes three matrices. In the chart they lie this near to the root, and at least this far apart.
NODES = 3
NEAR = 5e-3
APART = 0.9 * SLOPE_STEP
# At a root the curvature adds at most this share to the tangent. Beside a pole the share is 1.
MOST_BEND = 0.5


class Surrounded(NamedTuple):
    """`neighbours` are the eigenvalues that can couple to the root, minus its own, the nearest first."""

    root: ChartRoot
    neighbours: Complex


class _Recording:
    """F on a chart, with its last few matrices."""

    def __init__(self, problem: Eigenproblem, chart: Chart) -> None:
        self._function = problem.function(chart, to_count=False)
        self.kept: dict[complex, Matrix] = {}

    def __call__(self, points: Complex) -> Iterator[Complex | Reduced]:
        for z, each in zip(points.tolist(), self._function(points), strict=True):
            self.kept = dict(list(self.kept.items())[-NODES:])
            self.kept[z] = each.matrix if isinstance(each, Reduced) else each
            yield each


def surrounded_root(problem: Eigenproblem, guess: complex) -> Surrounded | None:
    """The root that iteration reaches from the guess, if it is on the physical sheet.

    A neighbour within the tolerance is a twin, and lies at 0: the discretisation alone may have parted the two.
    """
    if guess.real <= abs(guess.imag):
        return None
    chart, start = problem.plane.chart_around(guess)
    function = _Recording(problem, chart)
    [root] = problem.solver.refine(function, [start])
    if root is None or not (located := ChartRoot(chart, root)).physical:
        return None
    nodes = _nodes(function, root.value)
    places = chart.offset(np.array(list(nodes))) - chart.offset(np.array(root.value))
    estimates = [_estimates(family, places) for family in zip(*map(_families, nodes.values()), strict=True)]
    own = min(estimates, key=lambda each: np.abs(each).min(initial=np.inf))
    offsets = own[1:] - own[:1]
    return Surrounded(located, offsets * (np.abs(offsets) > problem.discretisation.settings.tolerance))


def _nodes(function: _Recording, root: complex) -> dict[complex, Matrix]:
    """The last is the farthest from the root, where F is singular."""
    nodes: dict[complex, Matrix] = {}
    further = [root + 2j * SLOPE_STEP * count for count in range(1, 2 * NODES)]
    for z in (*reversed(function.kept), *further):
        if len(nodes) < NODES and abs(z - root) <= NEAR and all(abs(z - other) >= APART for other in nodes):
            nodes[z] = function.kept[z] if z in function.kept else matrices(function, np.array([z]))[0]
    return dict(sorted(nodes.items(), key=lambda node: abs(node[0] - root)))


def _families(matrix: Matrix) -> Sequence[Matrix]:
    return cast(Sequence[Matrix], matrix.by_family()) if isinstance(matrix, BlockDiagonal) else [matrix]


def _estimates(values: Sequence[Matrix], places: Complex) -> Complex:
    """The roots of one family near the origin of the places, the nearest first."""
    first, second, last = values
    slope = (last - second) / (places[2] - places[1])
    curvature = (slope - (second - first) / (places[1] - places[0])) / (places[2] - places[0])
    pencil = Pencil(last, slope)
    steps = pencil.steps
    genuine = np.abs(pencil.in_slopes(curvature) * steps) <= MOST_BEND
    roots: Complex = places[2] + steps[genuine]
    return roots[np.argsort(np.abs(roots))]
