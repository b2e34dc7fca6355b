"""The smallest features of a cell, as a workshop would ask for them. Lengths are in periods."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from parbic.arrays import Complex, Index, Mask
from parbic.geometry.sampling import coordinates, curvature_radius, polyline
from parbic.structure.row.painted.cell import HOST, OUTSIDE, Cell

# Two chords and the search for an inscribed circle each err by this much, well within 1e-4 together.
CHORD_ERROR = 1e-5
# Directions within this angle are the same, so that parallel sides form a neck despite rounding.
PARALLEL = 1e-9


@dataclass(frozen=True)
class Features:
    """Each is infinite where the cell has no such feature.

    wall: the thinnest material, across a neck, between nested boundaries, or across the smallest island.
    gap: the narrowest host, across a neck, between boundaries, or to a neighbouring cell.
    hole: the smallest hole. Holes and islands are measured by the diameter of their largest inscribed circle.
    curvature_radius: the smallest radius of curvature, which is 0 at a sharp corner.
    """

    wall: float
    gap: float
    hole: float
    curvature_radius: float

    @property
    def smallest(self) -> float:
        return min(self.wall, self.gap, self.hole)


def measure(cell: Cell) -> Features:
    """Measure the cell to 1e-4. A neck is a local minimum of distance, so a tapering tip is neither wall nor gap.

    Curved sides that are parallel to within about a degree may count as a neck, which errs on the safe side.
    """
    import shapely

    points = [polyline(loop.curve, CHORD_ERROR) for loop in cell.loops]
    rings = [shapely.linearrings(coordinates(z)) for z in points]
    shapely.prepare(rings)
    widths = _widths(cell, points, rings)
    gap = min(width for region, width in widths.items() if cell.filling(region) == HOST)
    wall = min((width for region, width in widths.items() if cell.filling(region) != HOST), default=math.inf)
    hole = math.inf
    for i, loop in enumerate(cell.loops):
        area = shapely.Polygon(rings[i], [rings[j] for j in cell.children(i)])
        if loop.filling == HOST:
            hole = min(hole, inscribed_diameter(area))
        elif not area.interiors and 2 * area.area / area.length < wall:
            # A region without holes has an inscribed radius of at least area/perimeter.
            wall = min(wall, inscribed_diameter(area))
    return Features(wall, gap, hole, min((curvature_radius(loop.curve) for loop in cell.loops), default=math.inf))


def _widths(cell: Cell, points: list[Complex], rings: list[Any]) -> dict[int, float]:
    """The least width of each region, across a neck of one boundary or between two."""
    import shapely

    widths = dict.fromkeys(range(OUTSIDE, len(points)), math.inf)
    for i, loop in enumerate(cell.loops):
        for inside, region in ((True, i), (False, loop.parent)):
            widths[region] = min(widths[region], narrowest_neck(points[i], rings[i], inside))
    for region in widths:
        for bound, i, j, shift in sorted(_facing_pairs(cell, points, region)):
            if bound < widths[region]:
                other = shapely.linearrings(coordinates(points[j] + shift))
                widths[region] = min(widths[region], shapely.shortest_line(rings[i], other).length)
    return widths


def inscribed_diameter(area: Any) -> float:
    import shapely

    return float(2 * shapely.maximum_inscribed_circle(area, CHORD_ERROR).length)


def _facing_pairs(cell: Cell, points: list[Complex], region: int) -> Iterator[tuple[float, int, int, int]]:
    """(A lower bound on the distance, loop, other loop, its shift in periods) for the boundaries of a region."""
    children = cell.children(region)
    if region != OUTSIDE:
        yield from ((0.0, region, child, 0) for child in children)
    for i, j in combinations_with_replacement(children, 2):
        a = points[i]
        b = points[j]
        left = a.real.min() - b.real.max()
        right = a.real.max() - b.real.min()
        height = max(0, a.imag.min() - b.imag.max(), b.imag.min() - a.imag.max())
        for shift in range(math.floor(left), math.ceil(right) + 1) if region == OUTSIDE else (0,):
            if i != j or shift > 0:
                yield math.hypot(max(0, left - shift, shift - right), height), i, j, shift


def narrowest_neck(z: Complex, ring: Any, inside: bool) -> float:
    """The least local minimum of the distance between two points of a polygon, across its inside or its outside.

    At a minimum, a vertex that juts into the region faces a side that runs against a direction which the boundary
    takes as it rounds the vertex. Sorting the sides by direction finds those pairs without trying all.
    """
    import shapely

    after = np.roll(z, -1) - z
    before = np.roll(after, 1)
    vertex, side = _facing_sides(before, after, inside)

    along = np.clip(((z[vertex] - z[side]) / after[side]).real, 0, 1)
    chord = z[side] + along * after[side] - z[vertex]
    foot = (side + (along == 1)) % len(z)

    def recedes(index: Index, towards: Complex) -> Mask:
        slack = PARALLEL * np.abs(towards)
        onward, back = (towards * np.exp(-1j * np.angle(step)) for step in (after[index], -before[index]))
        return np.asarray((onward.real <= slack) & (back.real <= slack))

    minimum = recedes(vertex, chord) & (((along > 0) & (along < 1)) | recedes(foot, -chord))
    minimum &= np.abs(chord) > PARALLEL
    for k in sorted(np.flatnonzero(minimum), key=lambda k: abs(chord[k])):
        span = shapely.linestrings(coordinates(z[vertex[k]] + chord[k] * np.array([0.01, 0.99])))
        if not ring.intersects(span):
            return float(abs(chord[k]))
    return math.inf


def _facing_sides(before: Complex, after: Complex, inside: bool) -> tuple[Index, Index]:
    """Pairs of a jutting vertex and a side that runs against it, from the sides before and after each vertex."""
    turn = np.angle(after / before)
    jutting = np.flatnonzero(turn < 0 if inside else turn > 0)
    order = np.argsort(np.angle(-after))
    directions = np.concatenate([np.angle(-after)[order] + lap * 2 * np.pi for lap in (-1, 0, 1)])
    start = np.angle(after if inside else before)[jutting]
    first = np.searchsorted(directions, start - PARALLEL)
    counts = np.searchsorted(directions, start + np.abs(turn[jutting]) + PARALLEL) - first
    # Each vertex has the run of `counts` sorted sides from `first` on.
    runs = np.arange(counts.sum()) + np.repeat(first - np.cumsum(counts) + counts, counts)
    return np.repeat(jutting, counts), order[runs % len(after)]
