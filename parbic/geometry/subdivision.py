"""A plane divided by edges, with the way round each face.

Edge e has two sides: side 2e runs with it and side 2e + 1 against it. Each side has its face on its left.

Source of this structure: D. E. Muller and F. P. Preparata, Theor. Comput. Sci. 7, 217 (1978).
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Sequence

import numpy as np

from parbic.geometry.arrangement import backwards
from parbic.geometry.edges import Edge
from parbic.geometry.tracing import box_around, curvature, encloses, heading, length, pinned, point, turning

# Edges that leave a vertex are put in order by where they are this far from it, which tells tangent ones apart.
LOOK_AHEAD = 1e-5


def sense(side: int) -> int:
    """1 for a side that runs with its edge, and −1 for one that runs against it."""
    return -1 if side % 2 else 1


def opposite(side: int) -> int:
    """The other side of the same edge."""
    return side ^ 1


class Subdivision:
    """`origins[side]` is the vertex that a side leaves, and `parents[edge]` the given edge that an edge is part of.

    Cuts have the parent −1.
    """

    def __init__(self, vertices: Sequence[complex], curves: Sequence[Edge], ends: Iterable[tuple[int, int]]) -> None:
        self.vertices = list(vertices)
        self.curves = list(curves)
        self.origins = [vertex for pair in ends for vertex in pair]
        self.parents = list(range(len(curves)))
        self.next = [0] * len(self.origins)
        self.previous = [0] * len(self.origins)
        # The direction in which each side leaves its vertex, as an angle.
        self._bearings = [0.0] * len(self.origins)
        leaving: list[list[int]] = [[] for _ in vertices]
        for side, vertex in enumerate(self.origins):
            leaving[vertex].append(side)
        for sides in leaving:
            self._order(sides)

    def curve(self, side: int) -> Edge:
        return backwards(self.curves[side // 2]) if side % 2 else self.curves[side // 2]

    def tangent(self, side: int) -> complex:
        """The unit vector along which a side leaves its vertex."""
        velocity = heading(self.curves[side // 2], side % 2)
        return velocity / abs(velocity) * sense(side)

    def other_arm(self, side: int) -> int:
        """The side that leaves the same vertex along the other edge of the face's corner."""
        return opposite(self.previous[side])

    def wedge(self, side: int) -> float:
        """The face's inner angle at the vertex that the side leaves."""
        if self.other_arm(side) == side:
            # The face goes right round the free end of an edge.
            return math.tau
        return (self._bearings[self.other_arm(side)] - self._bearings[side]) % math.tau

    def walk(self, side: int) -> list[int]:
        sides = [side]
        while (side := self.next[side]) != sides[0]:
            sides.append(side)
        return sides

    def faces(self, sides: Iterable[int]) -> list[list[int]]:
        """The bounded faces beside these sides. Each is a side of its outer boundary, then one of each hole."""
        seen: set[int] = set()
        outer: list[list[int]] = []
        holes = []
        for side in sides:
            if side not in seen:
                walk = self.walk(side)
                seen.update(walk)
                if self._turning(walk) > 0:
                    outer.append(walk)
                else:
                    holes.append(side)
        faces = [[walk[0]] for walk in outer]
        if holes:
            for hole, face in zip(holes, self._around(holes, outer), strict=True):
                faces[face].append(hole)
        return faces

    def _turning(self, walk: list[int]) -> float:
        """2π round an outer boundary, and −2π round a hole."""
        return sum(math.pi - self.wedge(side) + turning(self.curves[side // 2]) * sense(side) for side in walk)

    def split(self, side: int, s: float) -> int:
        """Put a vertex at the edge's own parameter s. Gives the side that leaves it in the same face as `side`."""
        edge = side // 2
        new = len(self.origins)
        forth = 2 * edge
        back = 2 * edge + 1
        curve = self.curves[edge]
        end = self.origins[back]
        place = point(curve, s)
        self.curves[edge] = pinned(curve.part(0.0, s), curve.start, place)
        self.curves.append(pinned(curve.part(s, 1.0), place, self.vertices[end]))
        self.parents.append(self.parents[edge])
        self.origins += [len(self.vertices), end]
        self.origins[back] = len(self.vertices)
        self.vertices.append(place)
        velocity = heading(curve, s)
        self._bearings += [cmath.phase(velocity), self._bearings[back]]
        self._bearings[back] = cmath.phase(-velocity)
        after = self.next[forth]
        before = self.previous[back]
        if after == back:
            # The edge had a free end, which the new one takes over.
            after = new + 1
            before = new
        self._link((forth, new), (new, after), (before, new + 1), (new + 1, back), added=2)
        return back if side % 2 else new

    def cut(self, first: int, second: int) -> int:
        """Join the vertices that two sides leave by a straight edge through their face. Gives its forward side."""
        new = len(self.origins)
        start = self.origins[first]
        end = self.origins[second]
        line = Edge.line(self.vertices[start], self.vertices[end])
        self.curves.append(line)
        self.parents.append(-1)
        self.origins += [start, end]
        self._bearings += [cmath.phase(line.slope), cmath.phase(-line.slope)]
        before_first = self.previous[first]
        before_second = self.previous[second]
        self._link((before_first, new), (new, second), (before_second, new + 1), (new + 1, first), added=2)
        return new

    def _link(self, *pairs: tuple[int, int], added: int = 0) -> None:
        self.next += [0] * added
        self.previous += [0] * added
        for before, after in pairs:
            self.next[before] = after
            self.previous[after] = before

    def _order(self, sides: list[int]) -> None:
        """Sort the sides that leave one vertex by their bearings, and link each face's corner there."""
        curves = [self.curves[side // 2] for side in sides]
        ahead = 0.0 if all(c.straight for c in curves) else min(LOOK_AHEAD, min(map(length, curves)) / 4)
        for side, curve in zip(sides, curves, strict=True):
            bend = curvature(curve, side % 2) * sense(side) * ahead / 2
            self._bearings[side] = (cmath.phase(self.tangent(side)) + math.atan(bend)) % math.tau
        sides.sort(key=self._bearings.__getitem__)
        self._link(*((opposite(side), sides[k - 1]) for k, side in enumerate(sides)))

    def _around(self, holes: list[int], outer: list[list[int]]) -> list[int]:
        """For each hole, the smallest of the outer boundaries that encloses it."""
        corners = np.array([self.origins[side] for side in holes])
        places = np.array(self.vertices)[corners]
        found = np.full(len(holes), len(outer))
        least = np.full(len(holes), np.inf)
        for i, walk in enumerate(outer):
            left, bottom, right, top = box_around([self.curves[side // 2] for side in walk])
            size = right - left + top - bottom
            near = (left < places.real) & (places.real < right) & (bottom < places.imag) & (places.imag < top)
            near &= (size < least) & ~np.isin(corners, [self.origins[side] for side in walk])
            if near.any():
                near[near] = encloses([self._pinned(side) for side in walk], places[near])
                found[near] = i
                least[near] = size
        return list(found.tolist())

    def _pinned(self, side: int) -> Edge:
        start = self.vertices[self.origins[side]]
        end = self.vertices[self.origins[opposite(side)]]
        return pinned(self.curve(side), start, end)
