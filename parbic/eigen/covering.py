"""The search of a disc for every eigenvalue: try a circle, check its count, and subdivide where that fails."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import numpy as np

from parbic.arrays import Complex
from parbic.eigen.problem import Found, Root, Wanted

T = TypeVar("T")

# Candidates this close to a wanted point, relative to the circle's radius, are refined and returned too.
MARGIN = 0.03
# These nine discs cover a disc, and stick out of it by a fifth of its radius.
_CHILDREN = np.append(0, 0.72 * np.exp(2j * np.pi * np.arange(8) / 8))
CHILD_RADIUS = 0.48
DEPTH = 5
# A problem that fails everywhere must end as incomplete, not run through 9⁵ circles.
MOST_CIRCLES = 120
# Newton's method could send two guesses this close to one root, so they are resolved together on a small circle.
CLUSTER = 0.01

# (center, radius) to the roots of that circle.
Attempt = Callable[[complex, float], Found]


def subdivide(attempt: Attempt, wanted: Wanted) -> Found:
    """Cover the wanted part of the unit disc with circles on which `attempt` passes its count."""
    pending, lists, complete = [(0j, 1.0, 0)], [], True
    for center, radius, depth in pending:
        found = attempt(center, radius)
        if found.complete or depth == DEPTH or len(pending) > MOST_CIRCLES:
            lists.append(found.roots)
            complete &= found.complete
            continue
        small = CHILD_RADIUS * radius
        for child in center + radius * _CHILDREN:
            if abs(child) <= 1 + small and wanted(np.array([child]), small)[0]:
                pending.append((complex(child), small, depth + 1))
    return Found(tuple(union(lists, same_root)), complete)


def clusters(values: Complex) -> list[list[int]]:
    """The indices of values that are linked by distances below CLUSTER."""
    labels = np.arange(len(values))
    for i, j in zip(*np.nonzero(np.triu(np.abs(values[:, None] - values) < CLUSTER, 1)), strict=True):
        labels[labels == labels[j]] = labels[i]
    return [np.flatnonzero(labels == label).tolist() for label in np.unique(labels)]


def same_root(first: Root, second: Root) -> bool:
    return abs(first.value - second.value) <= 1e-10 + 10 * (first.noise + second.noise)


def union(lists: Iterable[Sequence[T]], same: Callable[[T, T], bool]) -> list[T]:
    """Merge lists that may overlap. An item keeps the highest multiplicity that it has in any one list."""
    merged: list[T] = []
    for items in lists:
        unmatched = list(merged)
        for item in items:
            match = next((i for i, other in enumerate(unmatched) if same(item, other)), None)
            if match is None:
                merged.append(item)
            else:
                del unmatched[match]
    return merged
