"""Where to cut one cell out of the lattice, so that its sides make no sliver with any outline."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from parbic.arrays import Complex, Mask, Real
from parbic.geometry.edges import Edge
from parbic.structure.slab.bodies import Ball, Body

PLACES = 64
EDGE_SAMPLES = 65
SLOPED_SECTIONS = 9
# A side that crosses no outline is preferred to one that does, unless it has less than this share of the room.
CROSSING_SHARE = 0.25
# Each further attempt moves the corner by this share of its room, in a direction with no symmetry.
NUDGE = 0.2 * np.array([1.0, 0.618])


def coordinates(points: Complex, sides: Sequence[complex]) -> Real:
    """How many of each side make up each point, by (side, point)."""
    basis = np.array([np.real(sides), np.imag(sides)])
    return np.linalg.solve(basis, np.array([points.real, points.imag]))


def sections(body: Body) -> list[tuple[Edge, ...]]:
    """Outlines that show where the body's surface lies in the plan."""
    if isinstance(body, Ball) or body.upright:
        return [body.outline_at(body.middle)]
    return [body.outline_at(height) for height in np.linspace(body.bottom, body.top, SLOPED_SECTIONS)]


def corner_of_cell(bodies: Sequence[Body], sides: Sequence[complex], attempt: int) -> complex:
    """The sides keep clear of every joint and of every place where an outline runs along them."""
    edges = [edge for body in bodies for outline in sections(body) for edge in outline]
    if not edges:
        return 0j
    paths = np.array([coordinates(edge.at(np.linspace(0, 1, EDGE_SAMPLES)), sides) for edge in edges])
    has_joints = np.array([abs(edge.end - edge.start) > 1e-9 for edge in edges])
    places = paths[0, :, :-1].mean(axis=1)[:, None] + 0.5 + np.arange(PLACES) / PLACES
    first, second = (_room(paths[:, axis], has_joints, places[axis]) for axis in range(2))
    points = np.moveaxis(paths, 1, 0).reshape(2, -1)
    apart = _apart(places[:, :, None], points[:, None, :])
    from_corner = np.array([np.hypot(row, apart[1]).min(axis=1) for row in apart[0]])
    # The sum decides between corners whose least room is the same.
    scores = np.minimum(np.minimum.outer(first, second), from_corner) + 1e-3 * np.add.outer(first, second)
    best = np.unravel_index(np.argmax(scores.round(9)), scores.shape)
    chosen = places[[0, 1], best] + attempt * scores[best] * NUDGE
    return complex((chosen % 1 - 1) @ np.array(sides))


def _room(paths: Real, has_joints: Mask, places: Real) -> Real:
    """For a side at each place along one axis, the distance to the nearest awkward point of the outlines."""
    steps = np.diff(paths, axis=1)
    turning = paths[:, :-1][steps * np.roll(steps, 1, axis=1) <= 0]
    awkward = np.concatenate([turning, paths[has_joints, 0]])
    room = _apart(places[:, None], awkward).min(axis=1)
    crosses = (places[:, None] - paths.min(axis=1)) % 1 < np.ptp(paths, axis=1)
    return np.where(crosses.any(axis=1), CROSSING_SHARE * room, room)


def _apart(first: Real, second: Real) -> Real:
    return np.abs((first - second + 0.5) % 1 - 0.5)
