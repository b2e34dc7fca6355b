"""The walls of a scatterer, which a workshop can misplace, and the scatterer with them moved.

In a row, a side that is level is a face and no wall: a layer's thickness or the depth of an etch places it.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from parbic.arrays import Complex
from parbic.errors import InputError
from parbic.geometry.curves import FourierCurve
from parbic.geometry.polygons import NEGLIGIBLE, anticlockwise, distinct, turns
from parbic.structure.row.shapes import Curve, Ellipse, Fourier, Polygon, Rectangle, Scatterer, Screen
from parbic.structure.row.workshop.etching import offset

# A side is level if it rises by less than this share of its length.
LEVEL = 1e-9
# A rectangle's sides in its own axes, by their outward normals.
NORMALS = (1, 1j, -1, -1j)


class Closes(InputError):
    """A scatterer, one of its sides or a layer has shrunk to nothing."""


def walls_of(shape: Scatterer, period: float, *, from_above: bool) -> dict[int, str]:
    """A word for each wall, by the number of its side. A smooth outline is one wall."""
    if shape.vanishes(period):
        return {}
    if not isinstance(shape, Rectangle | Polygon):
        return {0: "wall"}
    normals = _outward_normals(shape)
    sides = [side for side, normal in enumerate(normals) if from_above or abs(normal.real) > LEVEL]
    if len(sides) == 2:
        return {side: "left wall" if normals[side].real < 0 else "right wall" for side in sides}
    return {side: f"wall {position}" for position, side in enumerate(sides, 1)}


def lowest_side(shape: Scatterer) -> int:
    """The number of the side that faces down."""
    assert isinstance(shape, Rectangle | Polygon)
    return int(_outward_normals(shape).imag.argmin())


def _outward_normals(shape: Rectangle | Polygon) -> Complex:
    return (np.array(NORMALS) if isinstance(shape, Rectangle) else _normals(corners_of(shape))) * turn_of(shape)


def with_walls_moved(shape: Scatterer, moves: Mapping[int, float]) -> Scatterer:
    """Each side moves outwards along its normal. An ellipse stays one, with its four tips moved."""
    if not any(moves.values()):
        return shape
    if isinstance(shape, Rectangle):
        return _moved_rectangle(shape, moves)
    if isinstance(shape, Polygon):
        return _moved_polygon(shape, moves)
    if isinstance(shape, Ellipse):
        return replace(shape, semi_axes=[_remaining(axis + moves[0]) for axis in shape.semi_axes])
    if isinstance(shape, Fourier | Curve):
        return _moved_outline(shape, moves[0])
    assert not isinstance(shape, Screen), "a screen has no walls"
    return replace(shape, radius=_remaining(shape.radius + moves[0]))


def turn_of(shape: Scatterer) -> complex:
    return cmath.rect(1, math.radians(shape.angle_deg))


def corners_of(shape: Polygon) -> Complex:
    """Anticlockwise in its own axes, without the vertices at which it runs straight on."""
    vertices = anticlockwise(distinct(np.array([complex(x, y) for x, y in shape.vertices])))
    return vertices[np.abs(turns(vertices)) > NEGLIGIBLE]


def _normals(corners: Complex) -> Complex:
    sides = np.roll(corners, -1) - corners
    return -1j * sides / np.abs(sides)


def _remaining(length: float) -> float:
    if length <= 0:
        raise Closes("it closes.")
    return length


def _moved_rectangle(shape: Rectangle, moves: Mapping[int, float]) -> Rectangle:
    right, upper, left, lower = (moves.get(side, 0.0) for side in range(len(NORMALS)))
    size = (_remaining(shape.size[0] + left + right), _remaining(shape.size[1] + lower + upper))
    centre = complex(*shape.center) + turn_of(shape) * complex(right - left, upper - lower) / 2
    return replace(shape, size=size, center=(centre.real, centre.imag))


def _moved_polygon(shape: Polygon, moves: Mapping[int, float]) -> Polygon:
    """Each corner goes where its two sides meet again."""
    corners = corners_of(shape)
    leaving = _normals(corners)
    arriving = np.roll(leaving, 1)
    distances = np.array([moves.get(side, 0.0) for side in range(len(corners))])
    moved = corners + 1j * (distances * arriving - np.roll(distances, 1) * leaving) / (arriving.conj() * leaving).imag
    stretches = (np.roll(moved, -1) - moved) / (np.roll(corners, -1) - corners)
    if stretches.real.min() <= 0:
        raise Closes("one of its sides closes.")
    return replace(shape, vertices=np.column_stack([moved.real, moved.imag]))


def _moved_outline(shape: Fourier | Curve, distance: float) -> Fourier:
    own = replace(shape, center=(0.0, 0.0), angle_deg=0.0).boundary()
    assert isinstance(own, FourierCurve)
    # The offset's accuracy is an absolute one, meant for a curve of about unit size.
    size = float(np.abs(own.coefficients[own.orders != 0]).max())
    try:
        curve = offset(own.moved(1 / size, 0), distance / size).moved(size, 0)
    except InputError:
        raise Closes("its outline folds over at a bend.") from None
    assert isinstance(curve, FourierCurve)
    rows = np.column_stack([curve.orders, curve.coefficients.real, curve.coefficients.imag])
    placing: dict[str, Any] = {
        name: value for name, value in vars(shape).items() if name in Fourier.__dataclass_fields__
    }
    placing["coefficients"] = rows
    return Fourier(**placing)
