"""The few nodes of a box through which all of it meets the rest of the matrix.

One real interpolation serves a node's unknowns and its equations alike, so what is eliminated is always a principal
block, as well conditioned as the box itself. It is found from the matrix's own entries at sampled nodes, and not from
proxy sources. So it holds for any regions, kernels and quadrature weights. Fresh samples then test it.
The interpolative decomposition is that of Cheng, Gimbutas, Martinsson and Rokhlin, SIAM J. Sci. Comput. 26, 1389, 2005.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import linalg

from parbic.arrays import Complex, Index, Real
from parbic.linalg.hierarchical.tree import Cluster

# The test allows this many times the accuracy, since a tested node adds up all that the skeleton leaves out.
SLACK = 30.0
# Entries carry this much rounding, relative to the largest.
ENTRY_NOISE = 4e-15


@dataclass(frozen=True, eq=False)
class BoxSkeleton:
    """Entries of the nodes `dropped` with any node outside the box are those of the nodes `kept` times `weights`.

    Both are positions among the box's active nodes. `error` is the norm of what that leaves out.
    """

    kept: Index
    dropped: Index
    weights: Real
    error: float


class Compressible(Protocol):
    """A matrix whose nodes are sorted into a tree of boxes. Lists of nodes always ascend."""

    @property
    def width(self) -> int:
        """The unknowns, and the equations, at each node."""

    @property
    def symmetric(self) -> bool: ...

    @property
    def leaves(self) -> int:
        """The level of the smallest boxes."""

    @property
    def entries(self) -> Callable[[Index, Index], Complex]:
        """For targets and sources, by (target, equation, source, unknown)."""

    def nodes(self, box: Cluster) -> Index: ...

    def skeleton(self, box: Cluster, active: Index, scales: Real, accuracy: float) -> BoxSkeleton:
        """`scales` holds the root of the number of nodes that each active one stands for."""


def interpolation(samples: Iterable[tuple[Real, Real]], scales: Real, accuracy: float) -> BoxSkeleton:
    """From the first of ever larger samples that passes its test, or else from the last.

    Each is a pair: rows by (row, active node), and fresh ones by (test, row, active node).
    """
    for sampled, tested in samples:
        short = np.linalg.qr(sampled * scales, "r")
        triangle, order = linalg.qr(short, mode="r", pivoting=True, check_finite=False)
        pivots = np.append(np.abs(triangle.diagonal()), 0.0)
        least = max(accuracy, ENTRY_NOISE * pivots[0])
        rank = max(1, int(np.count_nonzero(pivots > least)))
        kept = order[:rank]
        dropped = order[rank:]
        mixing = np.zeros((rank, len(dropped)))
        if pivots[0] > least:
            mixing = linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank, rank:], check_finite=False)
        weights = mixing * scales[kept, None] / scales[dropped]
        left_out = (tested[..., dropped] - tested[..., kept] @ weights) * scales[dropped]
        missed = float(np.linalg.norm(left_out, axis=1).max(initial=0))
        if missed <= SLACK * least:
            break
    return BoxSkeleton(kept, dropped, weights, max(missed, float(pivots[rank])))


def stood_for(scales: Real, skeleton: BoxSkeleton) -> Real:
    """The scales of the nodes that are kept, once they stand for the dropped ones too."""
    return np.sqrt(scales[skeleton.kept] ** 2 + skeleton.weights**2 @ scales[skeleton.dropped] ** 2)
