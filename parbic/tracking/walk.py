"""Following a band in real β, with complex kL. On an oblique line, read the position along it for β.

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
from parbic.problem.fields import Field
from parbic.problem.open_problem import OpenProblem
from parbic.roots.charts import Chart, Plane
from parbic.roots.eigenproblem import ChartRoot, Eigenproblem
from parbic.settings import Settings
from parbic.structure.materials.optics.continuation import Smoothed
from parbic.tracking.line import Line
from parbic.tracking.stretches import Stretch
from parbic.tracking.survey import PARAMETERS, Signature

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
SLAB_NEAREST_LIGHT_LINE = 1e-3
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


def discretised_along(
    line: Line, posed: OpenProblem, k: complex, position: float, settings: Settings
) -> Discretisation:
    """One that serves the line around this position, and so is made for a wavevector that is not Γ.

    Along a band each table is smoothed for the decay at that point, so at a BIC it is the table itself.
    """
    if line.oblique:
        posed = posed.at_lateral(line.wavevector(abs(position) + LONGEST_STEP).lateral)
    return posed.continued(Smoothed()).discretise(k, settings)


def mode_at(
    discretisation: Discretisation, line: Line, position: float, guess: complex, like: Signature | None = None
) -> Signature | None:
    """The mode that iteration reaches from a guess of kL, if it is on the physical sheet.

    Of a slab's repeated mode it is the mixture that is most `like` another.
    """
    if guess.real <= abs(guess.imag):
        return None
    beta, lateral = line.wavevector(position)
    if line.oblique:
        discretisation = discretisation.at_lateral(lateral)
    problem = Eigenproblem(discretisation, Plane("k", beta), Team.alone())
    chart, z = problem.plane.chart_around(guess)
    if not problem.on_lattice and (operator_at := discretisation.quick_operator()):
        quick = _by_quick_operator(operator_at, chart, z)
        if quick is not None and abs(quick.bloch.k - guess) <= GOOD_GUESS:
            return Signature.of(quick, line)
    [root] = problem.solver.refine(problem.function(chart, to_count=not problem.on_lattice), [z])
    if root is None or not (located := ChartRoot(chart, root)).physical:
        return None
    operator = problem.operator(located.bloch.k)
    if problem.on_lattice and like:
        return _likest(operator.modes(located.bloch), like)
    return Signature.of(operator.mode(located.bloch), line)


def _likest(fields: Sequence[Field], like: Signature) -> Signature:
    field = fields[0]
    if len(fields) > 1:
        shapes = np.column_stack([each.samples(PARAMETERS)[0] for each in fields])
        weights = np.linalg.lstsq(shapes, like.shape, rcond=None)[0]
        field = field.with_data(np.tensordot(weights, [each.data for each in fields], axes=1))
    return Signature.of(field, like.line)


def _by_quick_operator(operator_at: Callable[[complex], Operator], chart: Chart, start: complex) -> Field | None:
    """By Newton's method, which a pole in k can upset."""

    def matrices(points: Complex) -> Iterator[Complex | Reduced]:
        for bloch in map(chart.bloch, points[:, None]):
            yield from operator_at(bloch.k).matrices(bloch)

    root = newton(matrices, start)[1]
    if root is None or not (located := ChartRoot(chart, root)).physical:
        return None
    return operator_at(located.bloch.k).mode(located.bloch)


def predicted(points: Sequence[Signature], position: float) -> complex:
    """kL at β, from the polynomial through the points."""
    return complex(np.dot(_weights(points, position), [point.k for point in points]))


def walk(discretisation: Discretisation, stretch: Stretch) -> Walk | None:
    """None if the band is not found at the start. Each edge of the line that is passed is one of the points."""
    line = stretch.line
    edge = line.nearest_edge(stretch.position)
    start = edge if abs(stretch.position - edge) < SHORTEST_STEP else stretch.position
    first = mode_at(discretisation, line, start, stretch.k)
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
            gone = direction * (last.position - first.position)
            velocity = _slope(*points[-2:]) if len(points) > 1 else stretch.velocity
            room = _room(last, direction, velocity)
            if line.stops_at(last.position, direction):
                break
            if not room or gone >= math.pi or (gone >= 0.99 * reach and abs(last.k - first.k) >= flat):
                break
            position = _next_position(line, last.position, direction * min(step, APPROACH * room))
            step = abs(position - last.position)
            guess = predicted(points[-3:], position) if len(points) > 1 else last.k + velocity * direction * step
            point = mode_at(discretisation, line, position, guess, last)
            valid = point is not None and last.same_orders(point) and last.overlap(point) >= SAME_BAND
            if point is not None and valid and (step <= SHORTEST_STEP or _smooth(points[-2:], point)):
                points.append(point)
                step = min(2 * step, longest)
            elif step > SHORTEST_STEP:
                step /= 3
            else:
                # Bands that meet at a stop may be parted there by the discretisation, and mixed.
                arrived = last.on_lattice and line.is_edge(position)
                if abs(last.k.imag) < HARMLESS_DECAY and min(_gaps(last))[0] > 10 * SHORTEST_STEP and not arrived:
                    lost.append(last)
                break
        if direction < 0:
            points.reverse()
    return Walk(points, lost)


def _weights(points: Sequence[Signature], position: float) -> list[float]:
    nodes = [point.position for point in points]
    return [math.prod((position - other) / (node - other) for other in nodes if other != node) for node in nodes]


def _slope(first: Signature, second: Signature) -> complex:
    return (second.k - first.k) / (second.position - first.position)


def _next_position(line: Line, position: float, step: float) -> float:
    """An edge within the step, or just beyond it, is landed on."""
    edge = line.nearest_edge(position + step)
    return edge if 0 < (edge - position) / step <= 1.2 else position + step


def _gaps(point: Signature, speed: float = 0.0) -> list[tuple[float, float]]:
    """The distances in Re nkL to the light lines around, and their rates of change with β along the band."""
    gaps = []
    for index in point.light_lines:
        inner = (index * point.k).real
        orders = point.line.orders_near(point.beta.real, point.lateral, inner)
        for (length, length_slope), sign in product(orders, (1, -1)):
            gap = inner + sign * length
            slope = index.real * speed + sign * length_slope
            gaps.append((abs(gap), slope if gap >= 0 else -slope))
    return gaps


def _room(point: Signature, direction: int, velocity: complex) -> float:
    """How far β can go before the band meets a light line. It is 0 once that is too near to hide a BIC."""
    room = math.inf
    nearest = SLAB_NEAREST_LIGHT_LINE if point.on_lattice else NEAREST_LIGHT_LINE
    for gap, slope in _gaps(point, velocity.real):
        if direction * slope < 0:
            room = min(room, gap / abs(slope) if gap > max(nearest, abs(point.k.imag) / 4) else 0.0)
    return room


def _smooth(previous: Sequence[Signature], point: Signature) -> bool:
    last = previous[-1]
    if last.overlap(point) < STEADY:
        return False
    expected = np.dot(_weights(previous, point.position), [each.in_phase_with(last) for each in previous])
    size = max(each.leak for each in (*previous, point))
    return len(previous) < 2 or bool(np.linalg.norm(point.in_phase_with(last) - expected) <= BEND * size + DARK)
