"""Where the side of a slab's box stands, and where it crosses the borders."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from parbic.geometry.edges import Edge
from parbic.geometry.tracing import extremes, heading, parameters_at, point, points_at
from parbic.structure.row.painted.painting import Border

# The side is tried in this many of the widest spaces between vertices.
SPACES = 4
# Crossings nearer to each other than this many periods make a short edge, which counts a little against a place.
SHORT = 0.05
# Farther than this from every vertex, a place is judged by its angles alone.
FAR = 0.3
# Merits that agree to this are equal, so that rounding does not choose between two places.
TIE = 1e-9


def choose_side(borders: Sequence[Border]) -> float:
    """An x₁ from −1 to 0 that is far from vertices and vertical tangents, and crosses the borders squarely."""
    best = 0.0
    to_beat = 0.0
    for x, room in sorted(_candidates(borders), key=lambda candidate: -round(candidate[1], 12)):
        # The merit is at most this, which spares finding most candidates' crossings.
        bound = min(room, FAR)
        if bound <= to_beat:
            continue
        merit = bound * _squareness(borders, x)
        if merit > to_beat:
            best = x
            to_beat = merit * (1 + TIE)
    return best % 1 - 1


def _candidates(borders: Sequence[Border]) -> list[tuple[float, float]]:
    """Places for the side, each with its distance from the nearest vertex or vertical tangent."""
    avoided: set[float] = set()
    for border in borders:
        if not border.endless:
            avoided.update((border.start.real % 1, border.end.real % 1))
        if not border.curve.straight:
            avoided.update(x % 1 for x in _turning_places(border))
    if not avoided:
        return [(0.5 + k / 16, FAR) for k in range(16)]
    places = sorted(avoided)
    spaces = pairwise([*places, places[0] + 1])
    widest = sorted(spaces, key=lambda space: round(space[0] - space[1], 12))[:SPACES]
    curved = not all(border.curve.straight for border in borders)
    shares = (0.5, 0.3, 0.7) if curved else (0.5,)
    return [(a + share * (b - a), min(share, 1 - share) * (b - a)) for a, b in widest for share in shares]


def crossings(border: Border, x: float) -> list[float]:
    """The parameters, in order, at which the border crosses x₁ = x and its copies whole periods away."""
    curve = border.curve
    knots = [0.0, 1.0] if curve.straight else extremes(curve, 1).tolist()
    places = [point(curve, s).real - x for s in knots]
    if border.endless:
        places[-1] = places[0] + round(places[-1] - places[0])
        if curve.slope and len(knots) == 2:
            # A face crosses once, wherever rounding puts its ends.
            return [(-places[0] * (places[1] - places[0])) % 1]
    found: list[float] = []
    for (s, a), (t, b) in pairwise(zip(knots, places, strict=True)):
        lines = range(math.floor(min(a, b)) + 1, math.floor(max(a, b)) + 1)
        if curve.straight:
            found += [(line - a) / (b - a) for line in lines]
        elif lines:
            found += parameters_at(curve, x + np.array(lines), s, t).tolist()
    return sorted(found)


def _turning_places(border: Border) -> list[float]:
    curve: Edge = border.curve
    places: list[float] = points_at(curve, extremes(curve, 1)[1:-1]).real.tolist()
    velocity = heading(curve, 0.0)
    return [*places, curve.start.real] if abs(velocity.real) < 1e-6 * abs(velocity) else places


def _squareness(borders: Sequence[Border], x: float) -> float:
    """1 if the line crosses every border at a right angle and no two crossings are close; less otherwise."""
    sine = 1.0
    heights = []
    for border in borders:
        for s in crossings(border, x):
            velocity = heading(border.curve, s)
            sine = min(sine, abs(velocity.real) / abs(velocity))
            heights.append(point(border.curve, s).imag)
    gap = min([SHORT, *(b - a for a, b in pairwise(sorted(heights)))])
    return sine**2 * (gap / SHORT) ** 0.25
