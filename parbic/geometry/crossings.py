"""Where two edges cross or touch."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from parbic.arrays import Complex, Real
from parbic.geometry.brackets import zeros
from parbic.geometry.edges import Edge
from parbic.geometry.tracing import MEET, length, nearest, point, points_at, samples, velocities_at

# A function of position that is zero on a curve and grows like the distance from it, with its gradient.
Level: TypeAlias = Callable[[Complex], tuple[Real, Complex]]
# The most samples that one edge gets in order to follow the bends of another.
MOST_SAMPLES = 4096

# The kinds of edge. The lower its rank, the simpler its `Level`.
LINE = 0
ARC = 1
WAVE = 2
CLOSED = 3


def parameter_on(edge: Edge, target: complex) -> float | None:
    """Where the edge passes through the point, if it does."""
    if edge.straight:
        s = min(max(((target - edge.start) / edge.slope).real, 0.0), 1.0)
    elif _rank(edge) < CLOSED and _distance(edge, target) > 2 * MEET:
        return None
    else:
        s = float(nearest(edge, np.array([target]))[0])
    return s if abs(point(edge, s) - target) <= MEET else None


def _distance(edge: Edge, target: complex) -> float:
    """About how far the point is from the whole line, circle or wave of which the edge is a part."""
    [value], _ = _level(edge)(np.array([target]))
    return float(abs(value))


def contacts(a: Edge, b: Edge) -> list[tuple[float, float]]:
    """The parameters on a and b where they cross or are tangent.

    It need not give the places where an end of one lies on the other: `parameter_on` finds those. A curved edge is an
    arc, a wave that runs one period to the right, or a closed curve; against a straight one it may be any edge.
    """
    if a.straight and b.straight:
        return _crossing_of_lines(a, b)
    if _rank(a) < _rank(b):
        return [(s, t) for t, s in contacts(b, a)]
    s = samples(a).s
    if _rank(b) >= WAVE:
        count = min(math.ceil(len(samples(b).s) * length(a) / length(b)), MOST_SAMPLES)
        s = np.union1d(s, np.linspace(0, 1, count + 1))
    found = ((at, parameter_on(b, point(a, at))) for at in _zeros_along(a, s, _level(b)))
    return [(at, other) for at, other in found if other is not None]


def _crossing_of_lines(a: Edge, b: Edge) -> list[tuple[float, float]]:
    found = []
    for one, other in ((a, b), (b, a)):
        across = abs(other.slope) / other.slope
        first = ((one.start - other.start) * across).imag
        last = first + (one.slope * across).imag
        if min(first, last) >= -MEET or max(first, last) <= MEET:
            return []
        found.append(first / (first - last))
    return [(found[0], found[1])]


def _rank(edge: Edge) -> int:
    if edge.straight:
        return LINE
    if len(edge.rates) == 1:
        return ARC
    return WAVE if edge.slope else CLOSED


def _level(edge: Edge) -> Level:
    def line(z: Complex) -> tuple[Real, Complex]:
        along = edge.slope / abs(edge.slope)
        return ((z - edge.start) / along).imag, np.full(len(z), 1j * along)

    def circle(z: Complex) -> tuple[Real, Complex]:
        spoke = z - (edge.start - edge.terms[0])
        return np.abs(spoke) - abs(edge.terms[0]), np.exp(1j * np.angle(spoke))

    def wave(z: Complex) -> tuple[Real, Complex]:
        s = z.real - edge.start.real
        return z.imag - points_at(edge, s).imag, 1j * velocities_at(edge, s)

    def closed(z: Complex) -> tuple[Real, Complex]:
        s = nearest(edge, z)
        along = np.exp(1j * np.angle(velocities_at(edge, s)))
        return ((z - points_at(edge, s)) / along).imag, 1j * along

    return (line, circle, wave, closed)[_rank(edge)]


def _zeros_along(edge: Edge, s: Real, level: Level) -> list[float]:
    """Where the level is zero between the ends. Its turning points are found first, so no narrow dip is missed."""

    def value(t: Real) -> Real:
        values, _ = level(points_at(edge, t))
        return values

    def rate(t: Real) -> Real:
        _, gradients = level(points_at(edge, t))
        return (gradients.conj() * velocities_at(edge, t)).real

    values = value(s)
    if np.ptp(values) <= MEET / 100 or np.abs(values).max() <= MEET:
        return []
    rates = rate(s)
    i = np.flatnonzero((rates[:-1] > 0) != (rates[1:] > 0))
    turns = zeros(rate, s[i], s[i + 1], rates[i], rates[i + 1])
    is_turn = np.insert(np.zeros(len(s), dtype=bool), i + 1, True)
    s = np.insert(s, i + 1, turns)
    values = np.insert(values, i + 1, value(turns))
    clear = np.flatnonzero(np.abs(values) > MEET)
    crossed = values[clear[:-1]] * values[clear[1:]] < 0
    before = clear[:-1][crossed]
    after = clear[1:][crossed]
    found: list[float] = zeros(value, s[before], s[after], values[before], values[after]).tolist()
    # Where the level comes to zero and leaves it on the same side, the edges are tangent at its turning point.
    for first, last in pairwise(clear.tolist()):
        if last > first + 1 and values[first] * values[last] > 0:
            found.append(float(s[first + 1 + is_turn[first + 1 : last].argmax()]))
    return found
