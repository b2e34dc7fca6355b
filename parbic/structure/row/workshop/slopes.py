"""Grooves and ridges with sloped walls: trapezoids, which a mask draws as they are at half their height."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from parbic.structure.row.grating import Grating
from parbic.structure.row.shapes import Polygon, Rectangle, Scatterer
from parbic.structure.row.workshop.walls import LEVEL, corners_of, turn_of

UPRIGHT = 90.0


class Trapezoid(NamedTuple):
    """Its level faces, and the places of its left and right wall on each."""

    bottom: float
    top: float
    foot: tuple[float, float]
    head: tuple[float, float]

    def walls_at(self, height: float) -> tuple[float, float]:
        share = (height - self.bottom) / (self.top - self.bottom)
        left, right = (low + share * (high - low) for low, high in zip(self.foot, self.head, strict=True))
        return left, right


def trapezoid_of(shape: Scatterer) -> Trapezoid | None:
    """None unless it has four straight sides, of which two are level."""
    if isinstance(shape, Rectangle) and min(shape.size) > 0:
        own = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])
        own = (own.real * shape.size[0] + 1j * own.imag * shape.size[1]) / 2
    elif isinstance(shape, Polygon):
        own = corners_of(shape)
    else:
        return None
    corners = sorted(own * turn_of(shape) + complex(*shape.center), key=lambda corner: corner.imag)
    if len(corners) != 4:
        return None
    faces = (corners[:2], corners[2:])
    if any(abs((second - first).imag) > LEVEL * abs(second - first) for first, second in faces):
        return None
    foot, head = ((min(first.real, second.real), max(first.real, second.real)) for first, second in faces)
    return Trapezoid(corners[0].imag, corners[-1].imag, foot, head)


def wall_run(height: float, wall_angle: float) -> float:
    """How far a groove's wall moves outwards from its floor to its mouth."""
    return 0.0 if wall_angle == UPRIGHT else height / math.tan(math.radians(wall_angle))


def sloped(groove: Scatterer, wall_angle: float) -> Scatterer:
    """From an upright one, which is its width at half height. Below 90° the ridges beside it narrow upwards."""
    assert isinstance(groove, Rectangle)
    width, height = groove.size
    if not (run := wall_run(height, wall_angle)):
        return groove
    floor = (width - run) / 2
    mouth = (width + run) / 2
    vertices = [(-floor, -height / 2), (floor, -height / 2), (mouth, height / 2), (-mouth, height / 2)]
    return Polygon(vertices, groove.material, center=groove.center)


def with_sloped_walls(mask: Grating, wall_angle: float) -> Grating:
    if wall_angle == UPRIGHT:
        return mask
    return replace(mask, scatterers=tuple(sloped(groove, wall_angle) for groove in mask.scatterers))


def at_half_height(grating: Grating) -> Grating:
    """With an upright rectangle in place of each polygon that is a trapezoid with sloped walls."""

    def upright(shape: Scatterer) -> Scatterer:
        own = trapezoid_of(shape) if isinstance(shape, Polygon) else None
        if own is None or np.allclose(own.foot, own.head, rtol=0, atol=LEVEL * grating.period):
            return shape
        middle = (own.bottom + own.top) / 2
        left, right = own.walls_at(middle)
        return Rectangle((right - left, own.top - own.bottom), shape.material, center=((left + right) / 2, middle))

    shapes = tuple(map(upright, grating.scatterers))
    return grating if shapes == grating.scatterers else replace(grating, scatterers=shapes)
