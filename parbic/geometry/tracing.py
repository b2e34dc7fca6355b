"""Questions about one edge: its points, its extent, and what lies below it. Straight edges take a short way."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from parbic.arrays import Complex, Mask, Real
from parbic.geometry.brackets import zeros
from parbic.geometry.curves import ClosedCurve, FourierCurve, PiecewiseCurve
from parbic.geometry.edges import Edge

# Points closer than this many periods are one point. It covers the rounding of a position 10,000 periods away.
MEET = 1e-11
# Between two samples, neither the fastest term of an edge nor its tangent turns by more than these angles.
PHASE_STEP = 0.8
TANGENT_STEP = 0.3
# The most terms that are summed in one array.
BLOCK = 2**20
# Enough remembered edges for the largest cell.
REMEMBERED = 4096


class Bounds(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float


class Samples(NamedTuple):
    s: Real
    points: Complex
    velocities: Complex


def edges_of(curve: ClosedCurve) -> list[Edge]:
    """A closed curve as edges, anticlockwise."""
    if isinstance(curve, FourierCurve):
        curve = curve.anticlockwise()
        kept = (curve.orders != 0) & (curve.coefficients != 0)
        return [Edge(complex(curve.coefficients.sum()), 0j, 2 * np.pi * curve.orders[kept], curve.coefficients[kept])]
    assert isinstance(curve, PiecewiseCurve)
    joints = curve.joints.tolist()
    pieces = zip(joints, joints[1:] + joints[:1], curve.turns.tolist(), strict=True)
    return [_arc(start, end, turn) if turn else Edge.line(start, end) for start, end, turn in pieces]


def _arc(start: complex, end: complex, turn: float) -> Edge:
    spoke = (end - start) / np.expm1(1j * turn)
    return Edge(start, 0j, np.array([turn]), np.array([spoke]))


def point(edge: Edge, s: float) -> complex:
    return edge.start + edge.slope * s if edge.straight else complex(edge.at(np.array(s)))


def heading(edge: Edge, s: float) -> complex:
    """The velocity at one parameter."""
    return edge.slope if edge.straight else complex(edge.velocity(np.array(s)))


def curvature(edge: Edge, s: float) -> float:
    """Positive where the edge turns left."""
    if edge.straight:
        return 0.0
    velocity = heading(edge, s)
    acceleration = -complex(np.exp(1j * s * edge.rates) @ (edge.rates**2 * edge.terms))
    return (acceleration / velocity).imag / abs(velocity)


def points_at(edge: Edge, s: Real) -> Complex:
    """`edge.at` for a long row of parameters, in bounded memory."""
    blocks = 1 + len(s) * len(edge.rates) // BLOCK
    return edge.at(s) if blocks == 1 else np.concatenate([edge.at(part) for part in np.array_split(s, blocks)])


def velocities_at(edge: Edge, s: Real) -> Complex:
    blocks = 1 + len(s) * len(edge.rates) // BLOCK
    if blocks == 1:
        return edge.velocity(s)
    return np.concatenate([edge.velocity(part) for part in np.array_split(s, blocks)])


def pinned(edge: Edge, start: complex, end: complex) -> Edge:
    """The edge with its ends moved, by no more than rounding, onto these points."""
    if edge.straight:
        return Edge.line(start, end)
    miss = end - start - (edge.end - edge.start)
    return Edge(start, edge.slope + (miss if abs(miss) > 1e-15 else 0), edge.rates, edge.terms)


@lru_cache(REMEMBERED)
def samples(edge: Edge) -> Samples:
    """Points, both ends included, that show every bend."""
    count = 1 if edge.straight else max(4, math.ceil(np.abs(edge.rates).max() / PHASE_STEP))
    s = np.arange(count + 1) / count
    velocities = velocities_at(edge, s)
    while True:
        turns = np.abs(np.angle(velocities[1:] / velocities[:-1]))
        coarse = np.flatnonzero(turns > TANGENT_STEP)
        if not coarse.size:
            return Samples(s, points_at(edge, s), velocities)
        middles = (s[coarse] + s[coarse + 1]) / 2
        s = np.insert(s, coarse + 1, middles)
        velocities = np.insert(velocities, coarse + 1, velocities_at(edge, middles))


def turning(edge: Edge) -> float:
    """The angle by which the tangent turns left from start to end."""
    if edge.straight:
        return 0.0
    velocities = samples(edge).velocities
    return float(np.angle(velocities[1:] / velocities[:-1]).sum())


def length(edge: Edge) -> float:
    """The length, to about one per cent."""
    return abs(edge.slope) if edge.straight else float(np.abs(np.diff(samples(edge).points)).sum())


@lru_cache(REMEMBERED)
def extremes(edge: Edge, direction: complex) -> Real:
    """The parameters, with 0 and 1, between which the edge moves steadily with or against the direction."""
    s, _, velocities = samples(edge)
    rate = (velocities / direction).real
    i = np.flatnonzero((rate[:-1] > 0) != (rate[1:] > 0))
    found = zeros(lambda t: (velocities_at(edge, t) / direction).real, s[i], s[i + 1], rate[i], rate[i + 1])
    return np.concatenate([[0.0], found, [1.0]])


def box(edge: Edge) -> Bounds:
    if not edge.straight:
        return _curved_box(edge)
    a = edge.start
    b = edge.start + edge.slope
    return Bounds(min(a.real, b.real), min(a.imag, b.imag), max(a.real, b.real), max(a.imag, b.imag))


@lru_cache(REMEMBERED)
def _curved_box(edge: Edge) -> Bounds:
    x = points_at(edge, extremes(edge, 1)).real
    y = points_at(edge, extremes(edge, 1j)).imag
    return Bounds(float(x.min()), float(y.min()), float(x.max()), float(y.max()))


def box_around(edges: Sequence[Edge]) -> Bounds:
    lefts, bottoms, rights, tops = zip(*map(box, edges), strict=True)
    return Bounds(min(lefts), min(bottoms), max(rights), max(tops))


def nearest(edge: Edge, targets: Complex) -> Real:
    """The parameter of the point of a curved edge that is nearest to each target."""
    s, points, velocities = samples(edge)
    found = []
    for block in np.array_split(targets, 1 + len(targets) * len(s) // BLOCK):
        offsets = points - block[:, None]
        distances = np.abs(offsets)
        rate = (offsets * velocities.conj()).real
        best = s[distances.argmin(axis=1)]
        least = distances.min(axis=1)
        hopeful = distances[:, 1:] - np.abs(np.diff(points)) * 1.1 <= least[:, None]
        row, i = np.nonzero((rate[:, :-1] < 0) & (rate[:, 1:] >= 0) & hopeful)
        feet = _feet(edge, block[row], s[i], s[i + 1], rate[row, i], rate[row, i + 1])
        reach = np.abs(points_at(edge, feet) - block[row])
        # The feet are written from the farthest to the nearest, so that each target keeps its nearest.
        order = np.argsort(-reach)
        order = order[reach[order] <= least[row[order]] + 1e-15]
        best[row[order]] = feet[order]
        found.append(best)
    return np.concatenate(found)


def _feet(edge: Edge, targets: Complex, a: Real, b: Real, at_a: Real, at_b: Real) -> Real:
    return zeros(lambda t: ((points_at(edge, t) - targets) * velocities_at(edge, t).conj()).real, a, b, at_a, at_b)


def parameters_at(edge: Edge, x: Real, first: float, last: float) -> Real:
    """Where the edge has each x₁, on a stretch between two of its `extremes`."""
    s, points, _ = samples(edge)
    within = (s > first) & (s < last)
    ends = points_at(edge, np.array([first, last])).real
    s = np.r_[first, s[within], last]
    known = np.r_[ends[0], points.real[within], ends[1]]
    if ends[0] > ends[1]:
        s = s[::-1]
        known = known[::-1]
    i = np.clip(np.searchsorted(known, x), 1, len(s) - 1)
    return zeros(lambda t: points_at(edge, t).real - x, s[i - 1], s[i], known[i - 1] - x, known[i] - x)


def passes_over(edge: Edge, end: complex, targets: Complex) -> Real:
    """How often the edge passes over each target leftwards, less how often rightwards.

    `end` is the start of the next edge. Using that very number counts a target right under a vertex once.
    """
    if edge.straight:
        return _line_passes_over(edge.start, end, targets)
    x = targets.real
    y = targets.imag
    knots = extremes(edge, 1)
    bounds = box(edge)
    places = np.r_[edge.start.real, points_at(edge, knots[1:-1]).real, end.real]
    count = np.zeros(len(x))
    for i in range(len(knots) - 1):
        between = (places[i] <= x) != (places[i + 1] <= x)
        under = between & (y < bounds.top)
        close = np.flatnonzero(under & (y >= bounds.bottom))
        if close.size:
            s = parameters_at(edge, x[close], knots[i], knots[i + 1])
            under[close] = y[close] < points_at(edge, s).imag
        count += under if places[i] > places[i + 1] else -1.0 * under
    return count


def _line_passes_over(start: complex, end: complex, targets: Complex) -> Real:
    if start.real == end.real:
        return np.zeros(len(targets))
    leftwards = end.real < start.real
    left = end if leftwards else start
    right = start if leftwards else end
    slope = (right - left).imag / (right - left).real
    between = (left.real <= targets.real) & (targets.real < right.real)
    under = targets.imag - left.imag < (targets.real - left.real) * slope
    return (1.0 if leftwards else -1.0) * (between & under)


def encloses(loop: Sequence[Edge], targets: Complex) -> Mask:
    """Whether each target lies inside a closed chain of edges."""
    return np.asarray(windings(loop, targets) != 0)


def windings(loop: Sequence[Edge], targets: Complex) -> Real:
    """How often a closed chain of edges runs anticlockwise around each target."""
    count = np.zeros(len(targets))
    for edge, following in zip(loop, [*loop[1:], loop[0]], strict=True):
        count += passes_over(edge, following.start, targets)
    return count
