"""The matrix of a quadrature on curves, with two unknowns at each point."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.linalg.hierarchical.interpolation import BoxSkeleton, interpolation
from parbic.linalg.hierarchical.tree import FAR, Cluster, ClusterTree

# A leaf has at most this many nodes.
LEAF = 128
# Nodes sampled from a near cluster and from a far one, at first.
NEAR_SAMPLES = 4
FAR_SAMPLES = 2
# The test takes one fresh node from each of this many clusters, and from this many curves.
TEST_SAMPLES = 12


@dataclass(frozen=True, eq=False)
class NodeMatrix:
    """Its entries are all scaled to act on values near 1.

    curves: the first node of each curve, and then the number of nodes.
    """

    points: Complex
    entries: Callable[[Index, Index], Complex]
    curves: Index

    width = 2
    symmetric = False

    @property
    def leaves(self) -> int:
        return max(0, math.ceil(math.log2(len(self.points) / LEAF)))

    @cached_property
    def _tree(self) -> ClusterTree:
        return ClusterTree(self.points)

    def nodes(self, box: Cluster) -> Index:
        return np.sort(self._tree.nodes(box))

    def skeleton(self, box: Cluster, active: Index, scales: Real, accuracy: float) -> BoxSkeleton:
        return interpolation(self._samples(box, active), scales, accuracy)

    def _samples(self, box: Cluster, active: Index) -> Iterator[tuple[Real, Real]]:
        """Ever larger samples of the box's entries with the nodes outside it, as `interpolation` takes them."""
        random = np.random.default_rng([box.level, box.index])
        starts, sizes, gaps = self._tree.surroundings(box, active)
        counts = np.where(gaps > FAR, FAR_SAMPLES, NEAR_SAMPLES)
        while True:
            nodes, weights = self._tree.drawn(starts, sizes, counts, random)
            tests, test_weights = self._tests(box, starts, sizes, random)
            both, where = np.unique(np.append(nodes, tests), return_inverse=True)
            rows = self._interactions(active, both)[where] * np.append(weights, test_weights)[:, None, None]
            yield rows[: len(nodes)].reshape(-1, len(active)), rows[len(nodes) :]
            if np.all(counts >= sizes):
                return
            counts = 2 * counts

    def _tests(self, box: Cluster, starts: Index, sizes: Index, random: np.random.Generator) -> tuple[Index, Real]:
        """Fresh nodes outside the box, and their weights."""
        chosen = random.permutation(len(starts))[:TEST_SAMPLES]
        ends = self.curves
        nodes, weights = self._tree.drawn(starts[chosen], sizes[chosen], np.ones(len(chosen), dtype=int), random)
        if len(ends) > 2:
            # A short curve may be the only one in its region, and be missed among the others.
            curves = random.permutation(len(ends) - 1)[:TEST_SAMPLES]
            more = np.setdiff1d(random.integers(ends[curves], ends[curves + 1]), self._tree.nodes(box))
            nodes = np.append(nodes, more)
            weights = np.append(weights, np.ones(len(more)))
        return nodes, weights

    def _interactions(self, active: Index, others: Index) -> Real:
        """By (other node, 16 real numbers, active node)."""
        sent = self.entries(others, active)
        felt = self.entries(active, others)
        parts = np.concatenate([sent.transpose(0, 1, 3, 2), felt.transpose(2, 1, 3, 0)], axis=1)
        return np.concatenate([parts.real, parts.imag], axis=1).reshape(len(others), 16, len(active))
