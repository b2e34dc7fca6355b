"""aᵀ A b for a symmetric matrix, through the skeletons of its boxes and so in a time that grows like its size."""

from __future__ import annotations

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.linalg.hierarchical.interpolation import stood_for
from parbic.linalg.hierarchical.parts import SumOfParts
from parbic.linalg.hierarchical.tree import Cluster
from parbic.parallel.threads import threads_for


def bilinear(matrix: SumOfParts, first: Complex, second: Complex, accuracy: float) -> complex:
    vectors = np.column_stack([first, second]).astype(complex)

    def within(box: Cluster) -> tuple[Index, Real, complex]:
        """The box's skeleton with its scales, and its own share. The vectors are moved onto that skeleton."""
        scales: Real
        if box.level == matrix.leaves:
            nodes = matrix.nodes(box)
            scales, total = np.ones(len(nodes)), vectors[nodes, 0] @ matrix.entries(nodes, nodes) @ vectors[nodes, 1]
        else:
            (one, scales, total), (other, more_scales, more) = map(within, box.children)
            between = vectors[one].T @ matrix.entries(one, other) @ vectors[other]
            order = np.argsort(nodes := np.append(one, other))
            nodes, scales = nodes[order], np.append(scales, more_scales)[order]
            total += more + between[0, 1] + between[1, 0]
        if not box.level:
            return nodes, scales, total
        skeleton = matrix.skeleton(box, nodes, scales, accuracy)
        vectors[nodes[skeleton.kept]] += skeleton.weights @ vectors[nodes[skeleton.dropped]]
        order = np.argsort(skeleton.kept)
        return nodes[skeleton.kept[order]], stood_for(scales, skeleton)[order], total

    with threads_for():
        return complex(within(Cluster(0, 0))[2])
