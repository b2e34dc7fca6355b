"""The narrowest features of any row, in the case's units."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import astuple
from itertools import product

import numpy as np

from parbic.errors import InputError
from parbic.geometry.curves import ClosedCurve, outline
from parbic.geometry.tracing import MEET
from parbic.structure.row.grating import Grating
from parbic.structure.row.painted.cell import HOST, Medium
from parbic.structure.row.painted.nesting import build_cell
from parbic.structure.row.shapes import Scatterer
from parbic.structure.row.workshop.features import Features, measure
from parbic.structure.row.workshop.slopes import Trapezoid, trapezoid_of

# Stands for every material but the host's, since only the borders matter.
SOLID = Medium(density=2.0)
# In periods: clear of the rounding of a face, and within the thinnest film.
JUST_ABOVE = 1e-8


def features_of(grating: Grating) -> Features:
    """Those of its scatterers. The thickness of a layer, and a screen, are no features.

    Among layers, bars and grooves are measured along the row, as a mask has them. All else is measured every way.
    """
    shapes = [shape for shape in grating.scatterers if not shape.vanishes(grating.period)]
    if not shapes:
        return Features(math.inf, math.inf, math.inf, math.inf)
    trapezoids = list(filter(None, map(trapezoid_of, shapes)))
    if grating.layers and len(trapezoids) == len(shapes):
        found = _along_the_row(trapezoids, grating.period)
    else:
        found = _of_loops(grating, shapes)
    if all(is_cut_out(grating, shape) for shape in shapes):
        return Features(found.gap, found.wall, found.hole, found.curvature_radius)
    return found


def is_cut_out(grating: Grating, shape: Scatterer) -> bool:
    """Whether it is a groove or a hole in a layer: it holds the host, or else what lies on it."""
    if not grating.layers:
        return False
    points = outline(shape.boundary(grating.period))
    middle = complex(points.mean())
    layering = grating.layout.layering
    around = layering.filling_at(middle)
    above = layering.filling_at(complex(middle.real, points.imag.max() + JUST_ABOVE))
    own = grating.contents.medium(shape.material)
    return own != around and own in (grating.contents.medium("host"), above)


def _along_the_row(trapezoids: Sequence[Trapezoid], period: float) -> Features:
    """Widths and distances change linearly with the height, so each is least at the end of a shared stretch."""
    width = min(right - left for each in trapezoids for left, right in (each.foot, each.head))
    distance = math.inf
    for first, second in product(trapezoids, repeat=2):
        bottom = max(first.bottom, second.bottom)
        top = min(first.top, second.top)
        for height in (bottom, top) if top - bottom > MEET * period else ():
            apart = (second.walls_at(height)[0] - first.walls_at(height)[1] + MEET * period) % period - MEET * period
            # Two that touch leave nothing between them to be made.
            distance = min(distance, apart if apart > MEET * period else math.inf)
    return Features(float(width), float(distance), math.inf, 0.0)


def _of_loops(grating: Grating, shapes: Sequence[Scatterer]) -> Features:
    curves = [shape.boundary(grating.period) for shape in shapes]
    host = grating.contents.medium("host")
    is_hole = [grating.contents.medium(each.material) == host and not is_cut_out(grating, each) for each in shapes]
    try:
        cell = build_cell(curves, [HOST if hole else SOLID for hole in is_hole])
    except InputError:
        # Scatterers that touch have no gap between them, and each is measured by itself.
        return Features(grating.period * min(map(_thinnest, curves)), math.inf, math.inf, 0.0)
    return Features(*(grating.period * size for size in astuple(measure(cell))))


def _thinnest(curve: ClosedCurve) -> float:
    """It is shrunk to half a period, so that it cannot touch its own copy."""
    scale = 2 * float(np.ptp(outline(curve).real))
    return scale * measure(build_cell([curve.moved(1 / scale, 0)], [SOLID])).wall
