"""The smallest features of a slab, seen from above, as a workshop would ask for them. Lengths are in periods."""

from __future__ import annotations

import math
from itertools import combinations_with_replacement

import numpy as np

from parbic.arrays import Complex
from parbic.geometry.lattice import Lattice
from parbic.geometry.sampling import coordinates
from parbic.structure.row.painted.cell import HOST
from parbic.structure.row.workshop.features import CHORD_ERROR, Features, inscribed_diameter, narrowest_neck
from parbic.structure.slab.bodies import Body, Prism, corners_of
from parbic.structure.slab.layout import SlabLayout


def slab_features(layout: SlabLayout) -> Features:
    """Within each outline, and between the outlines and their copies, to 1e-4. Outlines that cross have no gap.

    A scatterer that lies in a layer is a hole, with walls around it. Any other is a wall, with gaps around it.
    """
    import shapely

    sizes = {"wall": math.inf, "gap": math.inf, "hole": math.inf}
    bend = math.inf

    def keep(name: str, size: float) -> None:
        sizes[name] = min(sizes[name], size)

    for body in layout.bodies:
        inside, outside = _names(layout, body)
        for height in _heights(body, body):
            points = corners_of(body, height, CHORD_ERROR)
            ring = shapely.linearrings(coordinates(points))
            keep(inside, min(narrowest_neck(points, ring, True), inscribed_diameter(shapely.Polygon(ring))))
            keep(outside, narrowest_neck(points, ring, False))
            bend = min(bend, _tightest_bend(points) if _is_smooth(body) else 0.0)
    for first, second in combinations_with_replacement(layout.bodies, 2):
        for height in _heights(first, second):
            own, other = (corners_of(body, height, CHORD_ERROR) for body in (first, second))
            distances = distances_between(own, other, layout.lattice, same=first is second)
            keep(_names(layout, first)[1], min((each for each in distances if each > 0), default=math.inf))
    return Features(**sizes, curvature_radius=bend)


def distances_between(first: Complex, second: Complex, lattice: Lattice, *, same: bool) -> list[float]:
    """From one polygon to each copy of another that could be the nearest. Where they cross, it is 0."""
    import shapely

    middles = [complex(each.mean()) for each in (first, second)]
    reach = float(np.abs(first - middles[0]).max() + np.abs(second - middles[1]).max())
    shifts = lattice.shifts_within(reach + float(np.abs(lattice.reduced).max()), middles[0] - middles[1])
    ring = shapely.linearrings(coordinates(first))
    shapely.prepare(ring)
    copies = [shapely.linearrings(coordinates(second + shift)) for shift in shifts if shift or not same]
    return [float(each) for each in shapely.length(shapely.shortest_line(ring, copies))]


def _names(layout: SlabLayout, body: Body) -> tuple[str, str]:
    """What a width within it is called, and one beside it."""
    around = next(flat for flat in layout.flats if flat.bottom <= body.middle < flat.top)
    return ("wall", "gap") if around.filling == HOST and body.filling != HOST else ("hole", "wall")


def _heights(first: Body, second: Body) -> list[float]:
    """Where the two are narrowest or nearest. There is none if they share no height."""
    bottom = max(first.bottom, second.bottom)
    top = min(first.top, second.top)
    if bottom >= top:
        return []
    is_sloped = isinstance(first, Prism) and isinstance(second, Prism) and not (first.upright and second.upright)
    return [bottom, top] if is_sloped else [(bottom + top) / 2]


def _is_smooth(body: Body) -> bool:
    return not isinstance(body, Prism) or len(body.outline) == 1


def _tightest_bend(points: Complex) -> float:
    """The least radius of a circle through three corners in a row."""
    after = np.roll(points, -1) - points
    before = np.roll(after, 1)
    return float(1 / np.abs(2 * np.sin(np.angle(after / before)) / np.abs(after + before)).max())
