"""What each part of a slab fills of a plane, as polygons. Figures and exports are made from these, in periods."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Literal, TypeAlias

import numpy as np
import shapely
from shapely.affinity import translate

from parbic.arrays import Complex, Real
from parbic.geometry.lattice import Lattice
from parbic.geometry.sampling import coordinates
from parbic.geometry.tracing import MEET
from parbic.structure.slab.bodies import Ball, Body, polygon_of
from parbic.structure.slab.layout import SlabLayout

Plane: TypeAlias = Literal["xy", "xz", "yz"]
# (left, right, bottom, top), along the first and the second of a plane's two axes.
Window: TypeAlias = tuple[float, float, float, float]
# Polygons are snapped to this grid, so that parts which meet to rounding leave no sliver.
GRID = 10 * MEET
# An upright plane's cut through a sloped wall is followed in this many steps of height.
STEPS = 32


def section(layout: SlabLayout, plane: Plane, at: float, window: Window, error: float) -> dict[int, shapely.Geometry]:
    """By part, within a window. The plane lies `at` a value of its third coordinate, and `error` is that of chords."""
    left, right, bottom, top = window
    frame = shapely.box(left, bottom, right, top)
    if plane == "xy":
        painted = [(flat.part, frame) for flat in layout.flats if flat.bottom <= at < flat.top]
        bodies = (body for body in layout.bodies if _is_cut(body, at))
        painted += [(body.part, level_cut(body, at, layout.lattice, window, error)) for body in bodies]
    else:
        flats = (flat for flat in layout.flats if flat.bottom < top and flat.top > bottom)
        painted = [
            (flat.part, shapely.box(left, max(flat.bottom, bottom), right, min(flat.top, top))) for flat in flats
        ]
        painted += [(body.part, _upright_cut(body, plane, at, layout.lattice, window, error)) for body in layout.bodies]
    found: dict[int, shapely.Geometry] = {}
    covered = shapely.Polygon()
    for part, drawn in reversed(painted):
        area = polygons_of(shapely.intersection(drawn, frame, grid_size=GRID))
        shown = polygons_of(shapely.difference(area, covered, grid_size=GRID))
        covered = shapely.union(covered, area, grid_size=GRID)
        found[part] = shapely.union(found.get(part, shown), shown, grid_size=GRID)
    return {part: area for part, area in sorted(found.items()) if area.area}


def level_cut(body: Body, height: float, lattice: Lattice, window: Window, error: float) -> shapely.Geometry:
    """The union of the sections of those copies of a body that may reach into a window of the plan."""
    polygon = polygon_of(body, height, error)
    copies = [translate(polygon, shift.real, shift.imag) for shift in _shifts(body, lattice, window)]
    return shapely.union_all(copies, grid_size=GRID) if copies else shapely.Polygon()


def polygons_of(geometry: shapely.Geometry) -> shapely.Geometry:
    """Without the lines and points that are left where shapes only touch."""
    return shapely.MultiPolygon([part for part in shapely.get_parts(shapely.get_parts(geometry)) if part.area])


def _is_cut(body: Body, height: float) -> bool:
    return abs(height - body.middle) < body.radius if isinstance(body, Ball) else body.bottom <= height < body.top


def _shifts(body: Body, lattice: Lattice, window: Window) -> Complex:
    left, right, bottom, top = window
    centre, radius = body.shadow.disc
    half = complex(right - left, top - bottom) / 2
    away = complex(left, bottom) + half - centre
    shifts = lattice.shifts_within(abs(half) + radius, away)
    return shifts[
        (np.abs((shifts - away).real) <= half.real + radius) & (np.abs((shifts - away).imag) <= half.imag + radius)
    ]


def _upright_cut(
    body: Body, plane: Plane, at: float, lattice: Lattice, window: Window, error: float
) -> shapely.Geometry:
    left, right, _, _ = window
    shifts = coordinates(_shifts(body, lattice, (left, right, at, at) if plane == "xz" else (at, at, left, right)))
    along = "xy".index(plane[0])
    pieces = []
    for across in np.unique(shifts[:, 1 - along]):
        own = _cut_of_one(body, along, at - across, error)
        pieces += [translate(piece, shift) for shift in shifts[shifts[:, 1 - along] == across, along] for piece in own]
    return shapely.union_all(pieces, grid_size=GRID) if pieces else shapely.Polygon()


def _cut_of_one(body: Body, along: int, at: float, error: float) -> list[shapely.Geometry]:
    """Of the body where it stands, by the plane that runs along axis 0 or 1 and lies `at` a value of the other."""
    if isinstance(body, Ball):
        centre = (body.centre.real, body.centre.imag)
        square = body.radius**2 - (at - centre[1 - along]) ** 2
        steps = math.ceil(math.sqrt(body.radius / error))
        return [shapely.Point(centre[along], body.middle).buffer(math.sqrt(square), steps)] if square > 0 else []
    heights = np.linspace(body.bottom, body.top, 2 if body.upright else STEPS + 1)
    spans = [_spans(polygon_of(body, height, error), along, at) for height in heights]
    pieces = []
    for (low, lower), (high, upper) in pairwise(zip(heights, spans, strict=True)):
        # Where the cut splits or ends between two heights, the wider of them stands for both.
        if len(lower) != len(upper):
            lower = upper = lower if body.taper > 0 else upper
        for (a, b), (c, d) in zip(lower, upper, strict=True):
            pieces.append(shapely.Polygon([(a, low), (b, low), (d, high), (c, high)]))
    return pieces


def _spans(polygon: shapely.Geometry, along: int, at: float) -> Real:
    """The stretches of a line that lie in a polygon, as rising rows (from, to)."""
    ring = shapely.get_coordinates(polygon)
    beyond = ring[:, 1 - along] > at
    crossing = np.flatnonzero(beyond[:-1] != beyond[1:])
    first = ring[crossing]
    step = ring[crossing + 1] - first
    places = first[:, along] + step[:, along] * (at - first[:, 1 - along]) / step[:, 1 - along]
    spans = np.sort(places).reshape(-1, 2)
    return spans[spans[:, 1] - spans[:, 0] > GRID]
