"""Nested clusters of nodes, and the few nodes outside a box that stand for all the others."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from parbic.arrays import Complex, Index, Real

# The tree goes down to clusters of about this many nodes.
FINEST = 4
# A box is far from a cluster beyond this many of its own radii. All of that cluster then acts on it alike.
FAR = 4.0


@dataclass(frozen=True)
class Cluster:
    """Number `index` of the 2^level runs into which the tree's order is cut."""

    level: int
    index: int

    @property
    def children(self) -> tuple[Cluster, Cluster]:
        return Cluster(self.level + 1, 2 * self.index), Cluster(self.level + 1, 2 * self.index + 1)


class ClusterTree:
    """Each cluster is halved across its longer side, so that its nodes lie together whichever curves they are on."""

    def __init__(self, points: Complex) -> None:
        from scipy.spatial import KDTree

        self.points = points
        self.depth = max(0, math.ceil(math.log2(len(points) / FINEST)))
        pairs = np.column_stack([points.real, points.imag])
        self.order: Index = KDTree(pairs, leafsize=FINEST, copy_data=False).indices
        self._discs = self._enclosing_discs()

    def _enclosing_discs(self) -> list[tuple[Complex, Real]]:
        """For each level from the top, the centres and radii of the discs around its clusters' bounding boxes."""
        starts = self._bounds(self.depth, np.arange(2**self.depth))
        ordered = self.points[self.order]
        # The boxes' corners, by (coordinate, cluster).
        low = np.array([np.minimum.reduceat(part, starts) for part in (ordered.real, ordered.imag)])
        high = np.array([np.maximum.reduceat(part, starts) for part in (ordered.real, ordered.imag)])
        discs = []
        for _ in range(self.depth + 1):
            centres = (low[0] + high[0] + 1j * (low[1] + high[1])) / 2
            radii = np.hypot(*(high - low)) / 2
            discs.append((centres, radii))
            if low.shape[1] > 1:
                low = np.minimum(low[:, ::2], low[:, 1::2])
                high = np.maximum(high[:, ::2], high[:, 1::2])
        return discs[::-1]

    def _bounds(self, level: int, indices: Index) -> Index:
        return (indices * len(self.points)) >> level

    def nodes(self, cluster: Cluster) -> Index:
        start, stop = self._bounds(cluster.level, cluster.index + np.arange(2))
        return self.order[start:stop]

    def surroundings(self, box: Cluster, active: Index) -> tuple[Index, Index, Real]:
        """Clusters that cover all other nodes, each no wider than its distance from the box's active nodes, or far.

        Each is given by its first place in the order, its number of nodes, and that distance in the box's radii.
        """
        points = self.points[active]
        reach = self._discs[box.level][1][box.index]
        found = []
        indices = np.zeros(0, dtype=int)
        for level in range(1, self.depth + 1):
            sibling = [(box.index >> (box.level - level)) ^ 1] if level <= box.level else []
            indices = np.concatenate([2 * indices, 2 * indices + 1, np.array(sibling, dtype=int)])
            centres, radii = (each[indices] for each in self._discs[level])
            gaps = np.abs(centres[:, None] - points).min(axis=1) - radii
            clear = (gaps >= np.minimum(2 * radii, FAR * reach)) | (level == self.depth)
            found.append([self._bounds(level, indices[clear]), self._bounds(level, indices[clear] + 1), gaps[clear]])
            indices = indices[~clear]
        starts, stops, gaps = map(np.concatenate, zip(*found, strict=True))
        return starts, stops - starts, gaps / max(reach, 1e-300)

    def drawn(self, starts: Index, sizes: Index, counts: Index, random: np.random.Generator) -> tuple[Index, Real]:
        """So many nodes of each cluster, evenly spread but random, and the root of the number that each stands for."""
        counts = np.minimum(counts, sizes)
        owner = np.repeat(np.arange(len(counts)), counts)
        turn = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
        size = sizes[owner]
        count = counts[owner]
        offsets = random.integers(turn * size // count, (turn + 1) * size // count)
        nodes = self.order[starts[owner] + offsets]
        ascending = np.argsort(nodes)
        return nodes[ascending], np.sqrt(size / count)[ascending]


def bisected(points: Complex, levels: int) -> Index:
    """The box of each point, when every box is halved across its longer side so many times."""
    boxes = np.zeros(len(points), dtype=int)
    for level in range(levels):
        ends = np.cumsum(np.bincount(boxes, minlength=2**level))
        for members in np.split(np.argsort(boxes, kind="stable"), ends[:-1]):
            along = max(points[members].real, points[members].imag, key=lambda each: np.ptp(each))
            upper_half = np.argsort(along, kind="stable")[len(members) // 2 :]
            boxes[members] *= 2
            boxes[members[upper_half]] += 1
    return boxes
