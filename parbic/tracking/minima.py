"""The zeros and minima of the radiation amplitudes along a band.

The amplitudes c(β) are a smooth vector that passes through zero, where their norm has a kink and Im ω only touches it.
So c is what is interpolated, and the norm of the interpolant is minimised. That is Muller's method (Math. Tables
Aids Comput. 10, 1956) for a vector. On an oblique line, read the position along it for β.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from parbic.problem.discretisation import Discretisation
from parbic.tracking.precision import SLAB_ROUNDING
from parbic.tracking.survey import Signature
from parbic.tracking.walk import DARK, SAME_BAND, mode_at, predicted

# The rounding in an amplitude.
NOISE = 2e-14
# Points nearer in β than this would only bring their rounding into a polynomial. Zeros as near are one zero.
APART = 1e-7
# A zero is reached when the next step in β is below LAST_STEP. A minimum above zero is reached when the step is below
# APART_MINIMA and would change the amplitudes by less than the share LAST_CHANGE.
LAST_STEP = 2e-12
APART_MINIMA = 1e-4
LAST_CHANGE = 1e-4
# A zero takes under ten steps. A search that takes this many is wandering.
ITERATIONS = 30
# A minimum that is this far below the largest amplitude of its stretch may be a zero on a finer discretisation.
DEEP = 1e-3
# A predicted minimum this near in β to one that was looked at already is the same one.
SAME_PREDICTION = 10 * APART_MINIMA
# A root of the interpolant's slope, in units of the points' spacing, is real if rounding explains its imaginary part.
REAL_ROOT = 1e-9
# Neighbouring cubics differ a little, so each reaches past its interval by this share, lest a minimum fall between.
OVERLAP = 0.1
# Across a zero, the least of four evenly spaced amplitudes is a third of the largest at most. This is a loose bound.
DIP = 0.7
# A shallow minimum is located only roughly. Within this distance in β of the zone's edge, it may be the edge itself.
BESIDE_EDGE = 0.05
# Within APART_MINIMA of the zone's edge, a minimum is its own only if the edge leaks this many times as much.
EDGE_CONTRAST = 1.01


@dataclass(frozen=True)
class Minimum:
    """`spread` is the uncertainty of β, and `around` the largest leak on the stretch where it was found."""

    point: Signature
    spread: float
    around: float
    converged: bool = True

    @property
    def position(self) -> float:
        return self.point.position

    @property
    def deep(self) -> bool:
        return self.point.leak <= max(DEEP * self.around, DARK)


def minima(discretisation: Discretisation, points: Sequence[Signature], min_q: float) -> list[Minimum]:
    """Every zero between the points, and the other minima whose Q may reach `min_q`.

    Each zero is divided out and the search repeated, which finds a second one however close it lies.
    """
    around = max(point.leak for point in points)
    edges = [Minimum(point, 0.0, around) for point in points if point.line.is_edge(point.position)]
    zeros = [edge for edge in edges if edge.point.leak <= DARK]
    others: list[Minimum] = []
    tried: list[float] = []
    # The first round divides nothing out, because that would move the minima that are not zeros.
    known: list[float] = []
    while len(zeros) <= len(points):
        usable = [point for point in points if all(abs(point.position - zero) > APART for zero in known)]
        for position, dips in _predictions(usable, known):
            nearest = _nearest(usable, position, 3)
            k = predicted(nearest, position)
            old = [zero.position for zero in zeros if zero.position not in known] + tried
            promising = dips or (not known and abs(k.imag) * min_q <= k.real)
            if not promising or any(abs(position - other) <= SAME_PREDICTION for other in old):
                continue
            found = descend(discretisation, usable, position, around, known)
            if found is None or not found.deep:
                tried.append(position)
            if found is not None and found.deep and all(abs(found.position - zero.position) > APART for zero in zeros):
                # Beside a zero the leak is small anyway, so there only the quotient tells.
                if not known or _divided(found.point, known) <= DEEP * max(_divided(p, known) for p in usable):
                    zeros.append(found)
            elif found is not None and not found.deep and not known:
                others.append(found)
        if len(known) == len(zeros):
            break
        known = [zero.position for zero in zeros]
    return [_on_edge(found, edges) for found in (*zeros, *others)]


def descend(
    discretisation: Discretisation,
    points: Sequence[Signature],
    position: float,
    around: float,
    known: Sequence[float] = (),
) -> Minimum | None:
    """Muller's method for a vector, from β. None if the minimum is not among the points, or is a known zero."""
    seen = list(points)
    last = None
    low = min(point.position for point in points)
    high = max(point.position for point in points)
    for _ in range(ITERATIONS):
        nearest = _nearest(seen, position, 3)
        point = mode_at(discretisation, nearest[0].line, position, predicted(nearest, position), nearest[0])
        if point is None or not point.same_orders(nearest[0]) or point.overlap(nearest[0]) < SAME_BAND:
            return Minimum(nearest[0], high - low, around, converged=False)
        if any(abs(position - zero) <= APART for zero in known):
            return None
        seen.append(point)
        steps, slope = _model(_nearest(seen, position, 3), position, known)
        step = min(steps, key=abs, default=math.inf)
        if not low <= position + step <= high:
            return None
        slope *= math.prod(abs(position - zero) for zero in known)
        noise = SLAB_ROUNDING if point.on_lattice else NOISE
        rounding = min(noise / max(slope, noise), math.sqrt(noise / max(around, noise)))
        last = Minimum(point, abs(step) + rounding, around)
        level = abs(step) <= APART_MINIMA and abs(step) * slope <= LAST_CHANGE * point.leak
        if level or abs(step) <= max(LAST_STEP, rounding):
            return last
        position += step
    return last and Minimum(last.point, last.spread, around, converged=False)


def _divided(point: Signature, known: Sequence[float]) -> float:
    return point.leak / math.prod(abs(point.position - zero) for zero in known)


def _nearest(points: Sequence[Signature], position: float, count: int) -> list[Signature]:
    chosen: list[Signature] = []
    for point in sorted(points, key=lambda point: abs(point.position - position)):
        if len(chosen) < count and all(abs(point.position - other.position) > APART for other in chosen):
            chosen.append(point)
    return chosen


def _model(points: Sequence[Signature], position: float, known: Sequence[float]) -> tuple[list[float], float]:
    """The offsets from β of the minima of ‖p‖, and ‖p′(β)‖, where p interpolates c(β) / Π (β − known)."""
    offsets = np.array([point.position - position for point in points])
    values = [p.in_phase_with(points[0]) / math.prod(p.position - zero for zero in known) for p in points]
    if len(points) < 2:
        return [], 0.0
    scale = np.abs(offsets).max()
    terms = np.linalg.solve(polynomial.polyvander(offsets / scale, len(points) - 1), np.array(values))
    slope = polynomial.polyder(sum(np.convolve(column, column.conj()).real for column in terms.T))
    bend = polynomial.polyder(slope)
    roots = [root.real for root in polynomial.polyroots(slope) if abs(root.imag) < REAL_ROOT]
    # A tiny leading term costs the companion matrix its digits, and a Newton step restores them.
    found = [r - polynomial.polyval(r, slope) / b for r in roots if (b := polynomial.polyval(r, bend)) > 0]
    return [float(scale * root) for root in found], float(np.linalg.norm(terms[1]) / scale)


def _predictions(points: Sequence[Signature], known: Sequence[float]) -> list[tuple[float, bool]]:
    """The minima of the cubic through each interval's four points, and whether each dips enough to be a zero."""
    found: list[tuple[float, bool]] = []
    for index in range(len(points) - 1):
        low = points[index].position
        high = points[index + 1].position
        first = max(0, min(index - 1, len(points) - 4))
        nodes = sorted(points[first : first + 4], key=lambda point: abs(point.position - low))
        sizes = [_divided(point, known) for point in nodes]
        margin = OVERLAP * (high - low)
        for position in (low + offset for offset in _model(nodes, low, known)[0]):
            inside = max(low - margin, points[0].position) <= position <= min(high + margin, points[-1].position)
            if inside and not (found and abs(found[-1][0] - position) <= OVERLAP * margin):
                found.append((position, min(sizes) <= DIP * max(sizes)))
    return found


def _on_edge(found: Minimum, edges: Sequence[Minimum]) -> Minimum:
    """Im ω is even about β = 0 and π, so a minimum that decays no slower than the edge beside it is that edge."""
    for edge in edges:
        near = abs(found.position - edge.position)
        slower = abs(edge.point.k.imag) <= abs(found.point.k.imag) * (1 + LAST_CHANGE) + NOISE
        if near <= APART + found.spread or (not found.deep and slower and near <= BESIDE_EDGE):
            return edge
        if near <= APART_MINIMA and edge.point.leak <= EDGE_CONTRAST * found.point.leak:
            return edge
    return found
