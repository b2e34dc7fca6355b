"""The closed surface of upright, sloped and round pieces that are painted over each other.

Space is cut into storeys at every height where a piece starts or ends. The outlines of all upright pieces are split
where they meet, once for all storeys, so walls and floors share their corners. A sloped or round wall must keep clear
of other walls, and is then a strip of its own between two rings.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from parbic.arrays import Complex, Index, Mask, Real
from parbic.files.exports_solid import cap_of, lifted
from parbic.geometry.sampling import coordinates


@dataclass(frozen=True, eq=False)
class Piece:
    """Its section is the ring `base` + size · `spokes`, with the `sizes` given at rising `heights`.

    Rings run anticlockwise. An upright piece has no spokes. A ring of size 0 about one point is a sphere's pole.
    """

    solid: bool
    base: Complex
    heights: Real
    spokes: Complex | None = None
    sizes: Real | None = None

    def ring(self, height: float) -> Complex:
        if self.spokes is None or self.sizes is None:
            return self.base
        return self.base + np.interp(height, self.heights, self.sizes) * self.spokes

    def spans(self, low: float, high: float) -> bool:
        return bool(self.heights[0] <= low and high <= self.heights[-1])

    def levels(self, low: float, high: float) -> Real:
        """The heights of its rings within a storey."""
        return np.r_[low, self.heights[(self.heights > low) & (self.heights < high)], high]


class WallsMeet(Exception):
    """A sloped or round wall meets another wall."""


class _Storey(NamedTuple):
    """`uppermost` is the last upright piece over each face of the plan, or −1, and `sloped` lists the other pieces."""

    low: float
    high: float
    uppermost: Index
    sloped: list[int]


class Surface:
    """Later pieces replace earlier ones. The corners of upright ones are put on the grid."""

    def __init__(self, pieces: Sequence[Piece], grid: float) -> None:
        self._pieces = pieces
        # The last entry is that of piece −1, which is none.
        self._solid = np.array([*(piece.solid for piece in pieces), False])
        upright = {i: _polygon(piece.base) for i, piece in enumerate(pieces) if piece.spokes is None}
        lines = shapely.union_all([polygon.exterior for polygon in upright.values()], grid_size=grid)
        faces = shapely.orient_polygons(shapely.get_parts(shapely.polygonize(shapely.get_parts(lines))))
        self._faces = shapely.STRtree(faces)
        self._segments, self._hands = _segments_of(faces)
        which, self._covered = shapely.STRtree(shapely.point_on_surface(faces)).query(
            np.array(list(upright.values()), dtype=object), "contains"
        )
        self._covering = np.array(list(upright), dtype=int)[which]

    def triangles(self) -> Real:
        """By (triangle, corner, coordinate), anticlockwise as seen from outside."""
        heights = sorted({float(piece.heights[end]) for piece in self._pieces for end in (0, -1)})
        storeys = [self._storey(low, high) for low, high in pairwise([heights[0] - 1, *heights, heights[-1] + 1])]
        walls = [self._walls(storey) for storey in storeys]
        found: list[Real] = []
        for storey, (segments, rings) in zip(storeys, walls, strict=True):
            found.append(_strip(segments, storey.low, segments, storey.high))
            found += [strip for number, solid in rings.items() for strip in self._strips(number, solid, storey)]
        for (below, above), (lower, upper) in zip(pairwise(storeys), pairwise(walls), strict=True):
            found += self._floors(below, above, np.concatenate([lower[0], upper[0]]), sorted({*lower[1], *upper[1]}))
        return np.concatenate(found)

    def _storey(self, low: float, high: float) -> _Storey:
        present = np.array([piece.spans(low, high) for piece in self._pieces])
        # The last entry is for what lies outside every face.
        uppermost = np.full(len(self._faces) + 1, -1)
        here = present[self._covering]
        np.maximum.at(uppermost, self._covered[here], self._covering[here])
        sloped = [i for i in np.flatnonzero(present).tolist() if self._pieces[i].spokes is not None]
        return _Storey(low, high, uppermost, sloped)

    def _walls(self, storey: _Storey) -> tuple[Complex, dict[int, bool]]:
        """The segments that have solid on their left only, and for each sloped wall whether it is solid inside."""
        middle = (storey.low + storey.high) / 2
        hands = storey.uppermost[self._hands]
        self._check_clear(storey, self._segments[self._solid[hands[:, 0]] != self._solid[hands[:, 1]]])
        over = self._last_sloped(storey.sloped, self._segments.mean(axis=1), middle)
        left, right = self._solid[np.maximum(hands, over[:, None])].T
        segments = np.concatenate([self._segments[left & ~right], self._segments[right & ~left, ::-1]])
        places = np.array([self._pieces[number].ring(middle)[0] for number in storey.sloped], dtype=complex)
        around = np.maximum(
            self._last_upright(storey, places), self._last_sloped(storey.sloped, places, middle, own=True)
        )
        return segments, {
            number: self._pieces[number].solid
            for number, outer in zip(storey.sloped, around, strict=True)
            if outer < number and self._solid[outer] != self._solid[number]
        }

    def _check_clear(self, storey: _Storey, segments: Complex) -> None:
        bands = []
        for number in storey.sloped:
            piece = self._pieces[number]
            levels = piece.levels(storey.low, storey.high)
            by_size = levels[np.argsort(np.interp(levels, piece.heights, np.asarray(piece.sizes)))]
            narrowest = _polygon(piece.ring(by_size[0]))
            bands.append(
                shapely.Polygon(coordinates(piece.ring(by_size[-1])), [narrowest.exterior] * bool(narrowest.area))
            )
        _check_apart(bands, segments)

    def _strips(self, number: int, solid: bool, storey: _Storey) -> list[Real]:
        piece = self._pieces[number]
        levels = piece.levels(storey.low, storey.high).tolist()
        rings = [_sides(piece.ring(level)[:: 1 if solid else -1]) for level in levels]
        return [_strip(rings[i], levels[i], rings[i + 1], levels[i + 1]) for i in range(len(levels) - 1)]

    def _floors(self, below: _Storey, above: _Storey, segments: Complex, sloped: list[int]) -> list[Real]:
        """The level faces between two storeys, which the walls of both bound."""
        height = above.low
        rings = [ring for number in sloped if np.ptp((ring := self._pieces[number].ring(height)).real)]
        loops = [shapely.linearrings(coordinates(ring)) for ring in rings]
        _check_apart(loops, segments)
        lines = [*shapely.linestrings(coordinates(np.unique(np.sort(segments, axis=1), axis=0))), *loops]
        floors = shapely.get_parts(shapely.polygonize(lines))
        places = shapely.get_coordinates(shapely.point_on_surface(floors)) @ [1, 1j]
        under = self._solid_at(below, places, height)
        over = self._solid_at(above, places, height)
        return [
            lifted(cap_of(floor)[:, :: 1 if upwards else -1], height)
            for floor, upwards in zip(floors[under != over], under[under != over], strict=True)
        ]

    def _solid_at(self, storey: _Storey, places: Complex, height: float) -> Mask:
        return self._solid[
            np.maximum(self._last_upright(storey, places), self._last_sloped(storey.sloped, places, height))
        ]

    def _last_upright(self, storey: _Storey, places: Complex) -> Index:
        faces = np.full(len(places), -1)
        which, found = self._faces.query(shapely.points(coordinates(places)), "intersects")
        faces[which] = found
        return storey.uppermost[faces]

    def _last_sloped(self, sloped: list[int], places: Complex, height: float, own: bool = False) -> Index:
        """The last of these pieces that holds each place. With `own`, place i lies on the wall of the i-th."""
        last = np.full(len(places), -1)
        if sloped:
            sections = [_polygon(self._pieces[number].ring(height)) for number in sloped]
            holder, which = shapely.STRtree(shapely.points(coordinates(places))).query(sections, "contains")
            other = (holder != which) | (not own)
            np.maximum.at(last, which[other], np.array(sloped)[holder[other]])
        return last


def is_watertight(triangles: Real) -> bool:
    """Whether every edge is run along once each way."""
    _, corners = np.unique(triangles.reshape(-1, 3), axis=0, return_inverse=True)
    starts = corners.reshape(-1, 3)
    ends = np.roll(starts, -1, axis=1)
    forth = np.sort((starts * corners.size + ends).ravel())
    back = np.sort((ends * corners.size + starts).ravel())
    return bool(np.array_equal(forth, back) and np.diff(forth).all())


def _polygon(ring: Complex) -> shapely.Geometry:
    return shapely.polygons(coordinates(ring))


def _sides(ring: Complex) -> Complex:
    return np.column_stack([ring, np.roll(ring, -1)])


def _segments_of(faces: Sequence[shapely.Geometry]) -> tuple[Complex, Index]:
    """Each segment once, by (segment, end), and the faces on its left and its right. The outside is −1."""
    left_of: dict[tuple[complex, complex], int] = {}
    for number, face in enumerate(faces):
        for ring in shapely.get_rings(face):
            left_of |= dict.fromkeys(pairwise((shapely.get_coordinates(ring) @ [1, 1j]).tolist()), number)
    hands = {(a, b): (left, left_of.get((b, a), -1)) for (a, b), left in left_of.items()}
    once = {ends: pair for ends, pair in hands.items() if pair[0] > pair[1]}
    return np.array(list(once), dtype=complex).reshape(-1, 2), np.array(list(once.values()), dtype=int).reshape(-1, 2)


def _check_apart(shapes: list[shapely.Geometry], segments: Complex) -> None:
    if shapes:
        others = shapely.STRtree([*shapes, *shapely.linestrings(coordinates(segments))])
        if np.diff(others.query(shapes, "intersects"), axis=0).any():
            raise WallsMeet


def _strip(lower: Complex, low: float, upper: Complex, high: float) -> Real:
    """Two triangles between each lower segment and the upper one over it. They face to the right."""
    a, b = lifted(coordinates(lower), low).swapaxes(0, 1)
    c, d = lifted(coordinates(upper), high).swapaxes(0, 1)
    return np.concatenate([np.stack([a, b, d], axis=1), np.stack([a, d, c], axis=1)])
