"""The search of a disc for every eigenvalue: try a circle, check its count, and subdivide where that fails."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from parbic.arrays import Complex
from parbic.eigen.problem import Found, MatrixFunction, Reduced, Root, Wanted
from parbic.parallel.team import Team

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

# (function, center, radius) to the roots of that circle.
Attempt = Callable[[MatrixFunction, complex, float], Found]


@dataclass(frozen=True)
class _Circle:
    center: complex
    radius: float
    depth: int

    def children(self, wanted: Wanted) -> list["_Circle"]:
        """Smaller circles that cover what is wanted of this one, within the unit disc."""
        radius = CHILD_RADIUS * self.radius
        centers = self.center + self.radius * _CHILDREN
        needed = (np.abs(centers) <= 1 + radius) & wanted(centers, radius)
        return [_Circle(center, radius, self.depth + 1) for center in centers[needed].tolist()]


class _Counted:
    """A matrix function that counts the matrices which this rank asks of it."""

    def __init__(self, function: MatrixFunction) -> None:
        self._function = function
        self.solves = 0

    def __call__(self, points: Complex) -> Iterable[Complex | Reduced]:
        self.solves += len(points)
        return self._function(points)


def subdivide(attempt: Attempt, function: MatrixFunction, wanted: Wanted, team: Team, most_solves: float) -> Found:
    """Cover the wanted part of the unit disc with circles on which `attempt` passes its count."""
    counted = _Counted(function)
    pending = deque([_Circle(0j, 1.0, 0)])
    planned = 1
    solves = 0
    complete = True
    lists = []
    unconfirmed = []
    while pending and solves < most_solves:
        circle = pending.popleft()
        found = attempt(counted, circle.center, circle.radius)
        solves = sum(team.gather(lambda: counted.solves))
        may_divide = circle.depth < DEPTH and planned <= MOST_CIRCLES and solves < most_solves
        if found.complete or not may_divide:
            lists.append(found.roots)
            complete &= found.complete
        else:
            unconfirmed.append(found.roots)
            children = circle.children(wanted)
            pending.extend(children)
            planned += len(children)
    if not complete or pending:
        # The smaller circles may not have reached what the larger ones found.
        return Found(tuple(union(lists + unconfirmed, same_root)), False, solves)
    return Found(tuple(union(lists, same_root)), True, solves)


def clusters(values: Complex, within: float = CLUSTER) -> list[list[int]]:
    """The indices of values that are linked by distances below `within`."""
    labels = np.arange(len(values))
    for i, j in zip(*np.nonzero(np.triu(np.abs(values[:, None] - values) < within, 1)), strict=True):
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
