"""What each material fills of one period, as polygons. Figures and exports of layered cells are made from these."""

from __future__ import annotations

import math
from typing import TypeAlias

import numpy as np
import shapely
from shapely.affinity import translate

from parbic.arrays import Complex
from parbic.geometry.edges import Edge
from parbic.geometry.sampling import coordinates, polyline
from parbic.geometry.tracing import MEET, box
from parbic.structure.materials.given import Material, as_material
from parbic.structure.row.grating import Grating
from parbic.structure.row.painted.symmetry import repeats

# Polygons are snapped to this grid, in periods, so that parts which meet to rounding leave no sliver.
GRID = 10 * MEET
# A pattern nearly repeats if a shift by 1/2, 1/3, … or 1/MOST_REPEATS of the period changes less than this share of it.
SHORTER_PERIOD = 0.01
MOST_REPEATS = 12
SHIFT_CHORD_ERROR = 1e-4

Painted: TypeAlias = tuple[Material, shapely.Geometry]


def height_range(grating: Grating) -> tuple[float, float]:
    """The lowest and the highest boundary, in periods."""
    boxes = [box(border.curve) for border in grating.layout.borders]
    low = min((b.bottom for b in boxes), default=0.0)
    high = max((b.top for b in boxes), default=0.0)
    return low + grating.layout.origin.imag, high + grating.layout.origin.imag


def areas(grating: Grating, bottom: float, top: float, chord_error: float) -> dict[Material, list[shapely.Polygon]]:
    """Each material but the host, from x₁ = −½ to ½ and between two heights. All lengths are in periods."""
    frame = shapely.box(-0.5, bottom, 0.5, top)
    found: dict[Material, shapely.Geometry] = {}
    for material, drawn in [*_layers(grating, bottom, top, chord_error), *_shapes(grating, chord_error)]:
        area = shapely.intersection(drawn.buffer(0), frame, grid_size=GRID).buffer(0)
        found = {other: shapely.difference(rest, area, grid_size=GRID).buffer(0) for other, rest in found.items()}
        if material not in ("host", grating.host):
            found[material] = shapely.union(found.get(material, area), area, grid_size=GRID)
    parts = {material: [p for p in shapely.get_parts(area) if p.area] for material, area in found.items()}
    return {material: polygons for material, polygons in parts.items() if polygons}


def _layers(grating: Grating, bottom: float, top: float, chord_error: float) -> list[Painted]:
    """A half-space ends one period beyond these heights."""
    painted = []
    for layer in grating.layers:
        lower, upper = layer.faces(grating.period)
        ring = np.r_[_face(lower, bottom - 1, chord_error), _face(upper, top + 1, chord_error)[::-1]]
        painted.append((as_material(layer.material), _polygon(ring)))
    return painted


def _shapes(grating: Grating, chord_error: float) -> list[Painted]:
    """Each copy of a scatterer that reaches into the period, in the order in which to paint them."""
    painted = []
    for shape in grating.scatterers:
        if shape.vanishes(grating.period):
            continue
        ring = polyline(shape.boundary(grating.period), chord_error)
        shifts = range(math.ceil(-0.5 - ring.real.max()), math.floor(0.5 - ring.real.min()) + 1)
        painted += [(as_material(shape.material), _polygon(ring + shift)) for shift in shifts]
    # A shape that lies within another is the smaller, and is painted later.
    return sorted(painted, key=lambda each: -each[1].area)


def _polygon(ring: Complex) -> shapely.Geometry:
    return shapely.make_valid(shapely.Polygon(coordinates(ring)))


def _face(edge: Edge | None, otherwise: float, chord_error: float) -> Complex:
    if edge is None:
        return np.array([-0.5, 0.5]) + 1j * otherwise
    bend = float(np.abs(edge.terms) @ edge.rates**2)
    return np.asarray(edge.at(np.linspace(-0.5, 0.5, 2 + int(math.sqrt(bend / (8 * chord_error))))), dtype=complex)


def shorter_period(grating: Grating) -> int | None:
    """The largest p for which a shift by 1/p of the period changes less than SHORTER_PERIOD of the pattern, if any.

    The pattern is the band of heights in which anything varies along the row. The answer is 1 if nothing does.
    """
    boxes = [box(each.curve) for each in grating.layout.borders if not (each.endless and each.curve.straight)]
    if not boxes:
        return 1
    if grating.layout.screens:
        # A screen has no area of which a share could change, so only an exact repeat counts.
        count = repeats(grating.layout.borders)
        return count if count > 1 else None
    low, high = (
        pick(side for b in boxes for side in (b.bottom, b.top)) + grating.layout.origin.imag for pick in (min, max)
    )
    filled = [shapely.union_all(parts) for parts in areas(grating, low, high, SHIFT_CHORD_ERROR).values()]

    def change(shift: float) -> float:
        frame = shapely.box(-0.5, low, 0.5, high)
        moved = (shapely.union(translate(area, shift), translate(area, shift - 1)) & frame for area in filled)
        differences = [(before ^ after).buffer(0) for before, after in zip(filled, moved, strict=True)]
        return float(shapely.union_all(differences).area / frame.area)

    return max((p for p in range(2, MOST_REPEATS + 1) if change(1 / p) < SHORTER_PERIOD), default=None)
