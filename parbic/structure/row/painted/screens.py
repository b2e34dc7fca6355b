"""Screens: walls with no thickness along open lines. Lengths are in periods."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, TypeAlias

import numpy as np

from parbic import limits
from parbic.arrays import Complex, Mask
from parbic.errors import InputError
from parbic.geometry.contact import TOUCH
from parbic.geometry.edges import Edge
from parbic.geometry.sampling import coordinates
from parbic.geometry.tracing import MEET

ScreenWall: TypeAlias = Literal["hard", "soft"]


@dataclass(frozen=True, eq=False)
class ScreenLine:
    """A screen as the solvers see it: straight pieces from each of its `vertices` to the next."""

    name: str
    vertices: Complex
    wall: ScreenWall

    @property
    def edges(self) -> list[Edge]:
        return [Edge.line(start, end) for start, end in pairwise(self.vertices.tolist())]

    @property
    def there_and_back(self) -> list[Edge]:
        """The closed boundary of the body with no area that it is."""
        return self.edges + [Edge.line(start, end) for start, end in pairwise(self.vertices[::-1].tolist())]

    def holds(self, points: Complex, within: float) -> Mask:
        """Which of a flat array of points lie this near to it, or to one of its copies."""
        found = np.zeros(len(points), dtype=bool)
        for edge in self.edges:
            left, right = sorted((edge.start.real, edge.end.real))
            leftmost = points - np.floor(points.real - left + within)
            for shift in range(1 + int(right - left + 2 * within)):
                local = (leftmost + shift - edge.start) / edge.slope
                found |= np.abs((local - local.real.clip(0, 1)) * edge.slope) <= within
        return found


def checked_line(given: Complex) -> Complex:
    """The vertices without those that repeat the one before. If only one is left, the screen has no length."""
    extent = float(np.abs(given - given[0]).max())
    limits.EXTENT.check(extent)
    limits.DISTANCE.check(float(np.abs(given[0])))
    vertices = given[np.append(True, np.abs(np.diff(given)) > MEET)]
    if len(vertices) == 1:
        return vertices
    shortest = float(np.abs(np.diff(vertices)).min())
    if shortest < limits.SMALLEST_EXTENT:
        raise InputError(
            f"two of its vertices are only {shortest:.2g} periods apart, and the least is {limits.SMALLEST_EXTENT:g}. "
            "Drop one of them, or give the period and the shape in the same unit."
        )
    if _meets_itself(vertices):
        raise InputError(
            "it crosses or touches itself. List the vertices in order from one end to the other. For a cross or a "
            'branch give several screens, and for a closed outline use shape = "polygon".'
        )
    return vertices


def _meets_itself(vertices: Complex) -> bool:
    import shapely

    ends = coordinates(vertices)
    pieces = shapely.linestrings(np.stack([ends[:-1], ends[1:]], axis=1))
    first, second = shapely.STRtree(pieces).query(pieces, "dwithin", distance=TOUCH / 2)
    # Neighbours share a vertex. They meet elsewhere only if the line folds back on itself.
    corners = shapely.points(ends)
    folds = np.minimum(shapely.distance(corners[:-2], pieces[1:]), shapely.distance(corners[2:], pieces[:-1]))
    return bool((second > first + 1).any() or (folds < TOUCH / 2).any())


def common_wall(screens: Sequence[ScreenLine]) -> ScreenWall | None:
    """That of the screens which run along one stretch, or None if there are none."""
    for other in screens[1:]:
        if other.wall != screens[0].wall:
            raise InputError(
                f"{screens[0].name} is {screens[0].wall}, and lies along {other.name}, which is {other.wall}. "
                "Shorten one of them, or move them apart."
            )
    return screens[0].wall if screens else None
