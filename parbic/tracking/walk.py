"""Following a band in real β, with complex kL.

A flat band, a band edge and a standing wave are all singular for β as a function of frequency. This way round they
are ordinary. Each step predicts kL and corrects it by Newton's method, and its length adapts (Allgower and Georg,
Numerical Continuation Methods, 1990, chapter 6).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from parbic.arrays import Complex
from parbic.eigen.newton import newton
from parbic.eigen.problem import Reduced
from parbic.parallel.team import Team
from parbic.problem.discretisation import Discretisation, Operator
from parbic.roots.charts import Chart, Plane
from parbic.roots.eigenproblem import ChartRoot, Eigenproblem
from parbic.tracking.stretches import Stretch
from parbic.tracking.survey import Signature

# Steps in β. Over the longest, a cubic follows the amplitudes of a plain band to about five digits.
LONGEST_STEP = 0.12
SHORTEST_STEP = 2e-4
# A step is halved if the field turns further than this overlap, or the amplitudes bend by this share of their size.
STEADY = 0.98
BEND = 0.25
# Below this overlap, even the shortest step has landed on another band.
SAME_BAND = 0.7
# A light line is approached by this share of the remaining way, until its gap |kL − |β_m|| is NEAREST_LIGHT_LINE.
APPROACH = 0.7
NEAREST_LIGHT_LINE = 1e-6
# Amplitudes below this count as zero.
DARK = 1e-10
# A band that is lost while it decays faster than this in kL has met a cut or another band, far from any BIC.
HARMLESS_DECAY = 1e-3
# The result of a quick operator is trusted within this distance of the guess in kL.
GOOD_GUESS = 0.01


@dataclass(frozen=True)
class Walk:
    """Points of one band by rising β, all with the same open orders. `lost` are the ends that fell short."""

    points: list[Signature]
    lost: list[Signature]


def mode_at(discretisation: Discretisation, beta: float, guess: complex) -> Signature | None:
    """The mode that iteration reaches from a guess of kL, if it is on the physical sheet."""
    if guess.real <= abs(guess.imag):
        return None
    problem = Eigenproblem(discretisation, Plane("k", complex(beta)), Team.alone())
    chart, z = problem.plane.chart_around(guess)
    if operator_at := discretisation.quick_operator():
        quick = _by_quick_operator(operator_at, chart, z)
        if quick is not None and abs(quick.k - guess) <= GOOD_GUESS:
            return quick
    [root] = problem.solver.refine(problem.function(chart), [z])
    if root is None or not (located := ChartRoot(chart, root)).physical:
        return None
    return Signature.of(problem.operator(located.bloch.k).mode(located.bloch))


def _by_quick_operator(operator_at: Callable[[complex], Operator], chart: Chart, start: complex) -> Signature | None:
    """By Newton's method, which a pole in k can upset."""

    def matrices(points: Complex) -> Iterator[Complex | Reduced]:
        for bloch in map(chart.bloch, points[:, None]):
            yield from operator_at(bloch.k).matrices(bloch)

    root = newton(matrices, start)[1]
    if root is None or not (located := ChartRoot(chart, root)).physical:
        return None
    return Signature.of(operator_at(located.bloch.k).mode(located.bloch))


def predicted(points: Sequence[Signature], beta: float) -> complex:
    """kL at β, from the polynomial through the points."""
    return complex(np.dot(_weights(points, beta), [point.k for point in points]))


def is_edge(beta: float) -> bool:
    return beta == math.pi * round(beta / math.pi)


def walk(discretisation: Discretisation, stretch: Stretch) -> Walk | None:
    """None if the band is not found at the start. Each of β = 0 and π that is passed is one of the points."""
    edge = math.pi * round(stretch.beta / math.pi)
    first = mode_at(discretisation, edge if abs(stretch.beta - edge) < SHORTEST_STEP else stretch.beta, stretch.k)
    if first is None:
        return None
    if not first.amplitudes.size:
        return Walk([], [])
    points = [first]
    lost = []
    for direction, reach, flat in ((-1, stretch.behind, 0.0), (1, stretch.ahead, stretch.flat)):
        longest = step = min(LONGEST_STEP, max(stretch.behind, stretch.ahead) / 2)
        while True:
            last = points[-1]
            gone = direction * (last.beta.real - first.beta.real)
            velocity = _slope(*points[-2:]) if len(points) > 1 else stretch.velocity
            room = _room(last, direction, velocity)
            if not room or gone >= math.pi or (gone >= 0.99 * reach and abs(last.k - first.k) >= flat):
                break
            beta = _next_beta(last.beta.real, direction * min(step, APPROACH * room))
            step = abs(beta - last.beta.real)
            guess = predicted(points[-3:], beta) if len(points) > 1 else last.k + velocity * (beta - last.beta)
            point = mode_at(discretisation, beta, guess)
            valid = point is not None and last.same_orders(point) and last.overlap(point) >= SAME_BAND
            if point is not None and valid and (step <= SHORTEST_STEP or _smooth(points[-2:], point)):
                points.append(point)
                step = min(2 * step, longest)
            elif step > SHORTEST_STEP:
                step /= 3
            else:
                if abs(last.k.imag) < HARMLESS_DECAY and min(_gaps(last))[0] > 10 * SHORTEST_STEP:
                    lost.append(last)
                break
        if direction < 0:
            points.reverse()
    return Walk(points, lost)


def _weights(points: Sequence[Signature], beta: float) -> list[float]:
    nodes = [point.beta.real for point in points]
    return [math.prod((beta - other) / (node - other) for other in nodes if other != node) for node in nodes]


def _slope(first: Signature, second: Signature) -> complex:
    return (second.k - first.k) / (second.beta - first.beta)


def _next_beta(beta: float, step: float) -> float:
    """An edge of the zone within the step, or just beyond it, is landed on."""
    edge = math.pi * round((beta + step) / math.pi)
    return edge if 0 < (edge - beta) / step <= 1.2 else beta + step


def _gaps(point: Signature, speed: float = 0.0) -> list[tuple[float, float]]:
    """The distances in Re nkL to the light lines on either hand, and their rates of change with β along the band."""
    gaps = []
    for index, sign in product(point.light_lines, (1, -1)):
        gap = (index * point.k + sign * point.beta).real % (2 * math.pi)
        slope = index.real * speed + sign
        gaps += [(gap, slope), (2 * math.pi - gap, -slope)]
    return gaps


def _room(point: Signature, direction: int, velocity: complex) -> float:
    """How far β can go before the band meets a light line. It is 0 once that is too near to hide a BIC."""
    room = math.inf
    for gap, slope in _gaps(point, velocity.real):
        if direction * slope < 0:
            room = min(room, gap / abs(slope) if gap > max(NEAREST_LIGHT_LINE, abs(point.k.imag) / 4) else 0.0)
    return room


def _smooth(previous: Sequence[Signature], point: Signature) -> bool:
    last = previous[-1]
    if last.overlap(point) < STEADY:
        return False
    expected = np.dot(_weights(previous, point.beta.real), [each.in_phase_with(last) for each in previous])
    size = max(each.leak for each in (*previous, point))
    return len(previous) < 2 or bool(np.linalg.norm(point.in_phase_with(last) - expected) <= BEND * size + DARK)
