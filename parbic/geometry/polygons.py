"""Polygons with sharp or rounded corners, as curves."""

from __future__ import annotations

import numpy as np

from parbic.arrays import Complex, Real
from parbic.errors import InputError
from parbic.geometry.curves import ClosedCurve, FourierCurve, PiecewiseCurve

# Lengths below this share of the polygon's size, and turns below this many radians, are rounding.
NEGLIGIBLE = 1e-12


def distinct(points: Complex) -> Complex:
    """The points of a closed outline without repeats of the one before, the closing one included."""
    if len(points) == 0:
        return points
    gap = NEGLIGIBLE * np.abs(points - points[0]).max()
    points = np.compress(np.append(True, np.abs(np.diff(points)) > gap), points)
    closed = len(points) > 1 and abs(points[-1] - points[0]) <= gap
    return points[:-1] if closed else points


def anticlockwise(points: Complex) -> Complex:
    """The same closed outline from the same first point, with its inside on the left."""
    spokes = points - points.mean()
    spokes = spokes / np.abs(spokes).max()
    twice_area = np.sum((spokes.conj() * np.roll(spokes, -1)).imag)
    return points if twice_area >= 0 else np.roll(points[::-1], 1)


def turns(points: Complex) -> Real:
    """The angle by which a closed outline turns left at each point."""
    sides = np.roll(points, -1) - points
    angles: Real = np.angle(sides / np.roll(sides, 1))
    return angles


def rounded_polygon(vertices: Complex, radius: float) -> ClosedCurve:
    """The polygon with each corner replaced by an arc, which takes radius · tan(|turn|/2) off both its sides."""
    vertices = distinct(vertices)
    if len(vertices) >= 3:
        vertices = anticlockwise(vertices)
        vertices = vertices[np.abs(turns(vertices)) > NEGLIGIBLE]
    if len(vertices) < 3:
        raise InputError("vertices must hold at least 3 different points that are not on one line.")
    angles = turns(vertices)
    if np.abs(angles).max() > np.pi - NEGLIGIBLE:
        raise InputError("a side doubles back on the one before. List the vertices in order around the outline.")
    lengths = np.abs(np.roll(vertices, -1) - vertices)
    if radius <= NEGLIGIBLE * lengths.max():
        return PiecewiseCurve(vertices, np.zeros(len(vertices)))

    return _with_arcs(vertices, angles, radius)


def _with_arcs(vertices: Complex, angles: Real, radius: float) -> ClosedCurve:
    sides = np.roll(vertices, -1) - vertices
    lengths = np.abs(sides)
    reach = np.tan(np.abs(angles) / 2)
    largest = lengths / (reach + np.roll(reach, -1))
    if radius > largest.min() * (1 + NEGLIGIBLE):
        raise InputError(
            f"corner_radius = {radius:g} is too large: two arcs overlap on a side of length "
            f"{lengths[largest.argmin()]:g}. The most that fits is {largest.min():.13g}."
        )
    starts = vertices - radius * reach * np.roll(sides / lengths, 1)
    ends = vertices + radius * reach * sides / lengths
    straight = radius < largest * (1 - NEGLIGIBLE)
    if not straight.any() and np.all(angles > 0) and angles.sum() < 3 * np.pi:
        return FourierCurve.circle(radius, complex(ends[0] + 1j * radius * sides[0] / lengths[0]))
    kept = np.column_stack([np.ones_like(straight), straight])
    joints = np.column_stack([starts, ends])[kept]
    piece_turns = np.column_stack([angles, 0 * angles])[kept]
    return PiecewiseCurve(joints, piece_turns)
