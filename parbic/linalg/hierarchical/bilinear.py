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
            scales = np.ones(len(nodes))
            total = vectors[nodes, 0] @ matrix.entries(nodes, nodes) @ vectors[nodes, 1]
        else:
            nodes, scales, total = of_both(*box.children)
        if not box.level:
            return nodes, scales, total
        skeleton = matrix.skeleton(box, nodes, scales, accuracy)
        vectors[nodes[skeleton.kept]] += skeleton.weights @ vectors[nodes[skeleton.dropped]]
        order = np.argsort(skeleton.kept)
        return nodes[skeleton.kept[order]], stood_for(scales, skeleton)[order], total

    def of_both(left: Cluster, right: Cluster) -> tuple[Index, Real, complex]:
        """Two boxes' skeletons as one ascending list, and their shares with what passes between them."""
        left_nodes, left_scales, total = within(left)
        right_nodes, right_scales, right_total = within(right)
        between = vectors[left_nodes].T @ matrix.entries(left_nodes, right_nodes) @ vectors[right_nodes]
        total += right_total + between[0, 1] + between[1, 0]
        nodes = np.append(left_nodes, right_nodes)
        order = np.argsort(nodes)
        return nodes[order], np.append(left_scales, right_scales)[order], total

    with threads_for():
        return complex(within(Cluster(0, 0))[2])
