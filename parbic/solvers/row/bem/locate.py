"""Which region each point lies in, decided on the true curves."""

from dataclasses import dataclass

import numpy as np

from parbic.arrays import Complex, Index, Mask, Real
from parbic.geometry.curves import ClosedCurve, outline
from parbic.structure.row.painted.cell import OUTSIDE, Cell

# Each zoom narrows the nearest parameter by a factor of 4.
ZOOMS = 18
# Every point this near to a boundary gets its distance.
BESIDE = 1e-6
_GRID = np.linspace(-1, 1, 9)


@dataclass(frozen=True)
class Location:
    """For each point its region. Points beside a boundary also have the unit vector that leads away from it."""

    region: Index
    distance: Real
    away: Complex


def locate(cell: Cell, points: Complex) -> Location:
    """`distance` is infinite for points that are clear of every boundary."""
    depth = np.zeros(len(points), dtype=int)
    region = np.full(len(points), OUTSIDE)
    distance = np.full(len(points), np.inf)
    away = np.zeros(len(points), dtype=complex)
    for index, (loop, polygon) in enumerate(zip(cell.loops, cell.outlines, strict=True)):
        inside, beside, nearest = _in_polygon(polygon, _straying(loop.curve), points)
        if beside.size:
            signed, normal = _signed_distance(loop.curve, points[beside], nearest, 2 * np.pi / len(polygon))
            inside[beside] = signed < 0
            closer = np.abs(signed) < distance[beside]
            distance[beside[closer]] = np.abs(signed[closer])
            away[beside[closer]] = np.where(signed < 0, -normal, normal)[closer]
        level = cell.depth(index)
        deeper = inside & (depth < level)
        region[deeper] = index
        depth[deeper] = level
    return Location(region, distance, away)


def _straying(curve: ClosedCurve) -> float:
    """A safe bound on how far the curve strays from its outline: four times what it does between the vertices."""
    vertices, middles = outline(curve, 2).reshape(-1, 2).T
    edges = np.roll(vertices, -1) - vertices
    along_edges = (middles - vertices) * np.exp(-1j * np.angle(edges))
    return 4 * float(np.abs(along_edges.imag).max())


def _in_polygon(polygon: Complex, straying: float, points: Complex) -> tuple[Mask, Index, Real]:
    """Who is inside, which points are so close that the polygon may be wrong about them, and their nearest vertex."""
    import shapely

    ring = shapely.linearrings(polygon.real, polygon.imag)
    area = shapely.polygons(ring)
    shapely.prepare([area, ring])
    band = straying + BESIDE
    centre = polygon.mean()
    radius = np.abs(polygon - centre).max()
    maybe = np.flatnonzero(np.abs(points - centre) <= radius + band)
    beside = maybe[shapely.dwithin(ring, shapely.points(points[maybe].real, points[maybe].imag), band)]
    edges = np.roll(polygon, -1) - polygon
    nearest = np.empty(len(beside))
    for i, point in enumerate(points[beside]):
        fraction = np.clip(((point - polygon) / np.where(edges == 0, 1, edges)).real, 0, 1)
        edge = np.argmin(np.abs(polygon + fraction * edges - point))
        nearest[i] = edge + fraction[edge]
    return shapely.contains_xy(area, points.real, points.imag), beside, nearest


def _signed_distance(curve: ClosedCurve, points: Complex, nearest: Real, step: float) -> tuple[Real, Complex]:
    """The distance to the curve, positive outside, and the outward normal. At a corner that is the bisector."""
    t = nearest * step
    width = step
    rows = np.arange(len(points))
    for _ in range(ZOOMS):
        grid = t[:, None] + width * _GRID
        distances = np.abs(curve.trace(grid).points - points[:, None])
        t = grid[rows, distances.argmin(axis=1)]
        width = width / 4
    # The directions just before and after the foot add up to the tangent, also at a corner.
    aside = 1e-9 if curve.smooth else step
    trace = curve.trace(t[:, None] + np.array([0, -1, 1]) * aside)
    velocities = trace.velocity[:, 1:]
    tangent = (velocities / np.maximum(np.abs(velocities), 1e-300)).sum(axis=1)
    normal = -1j * tangent / np.abs(tangent)
    offset = points - trace.points[:, 0]
    side = np.where((offset * normal.conj()).real < 0, -1, 1)
    return side * np.abs(offset), normal


def deepest_point(cell: Cell) -> complex:
    """The point within an outermost loop that is farthest from that loop."""
    import shapely

    outlines = [cell.outlines[loop] for loop in cell.children(OUTSIDE)]
    polygons = [shapely.polygons(np.column_stack([z.real, z.imag])) for z in outlines]
    # Shapely gives each circle as a line from its centre to the boundary.
    radii = [shapely.maximum_inscribed_circle(polygon) for polygon in polygons]
    longest = max(radii, key=lambda radius: radius.length)
    return complex(*longest.coords[0])
