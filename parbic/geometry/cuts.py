"""Straight cuts that leave every face with one boundary, which does not touch itself.

A cut is found by shooting rays from the part that needs one, and keeping the cheapest: short, square to what it
meets, clear of everything else, and ending at vertices that are there already.
"""

from __future__ import annotations

import cmath
import math
from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.errors import InputError
from parbic.geometry.brackets import zeros
from parbic.geometry.crossings import contacts
from parbic.geometry.edges import Edge
from parbic.geometry.subdivision import Subdivision, sense
from parbic.geometry.tracing import MEET, box, heading, point, points_at, samples

# A cut shorter than this many periods gains nothing more, and needs small panels at its ends.
SHORT = 0.03
# What multiplies a cut's cost: making a vertex, and ending where the face touches itself, which calls for another cut.
NEW_VERTEX = 1.2
ON_A_PINCH = 8.0
# A cut should not leave a stub of an edge that is shorter than this share of its own length.
STUB = 0.4
# The first search looks at about this many edges around a part, and shoots from at most this many of its sides.
NEIGHBOURS = 16
SOURCES = 24
# A cut that meets or passes an edge at an angle with a smaller sine is taken only if a denser search finds no better.
FAIR = 0.3
# A cut with a smaller sine than this runs along an edge.
GRAZING = 1e-6
# The second search shoots this many times as many rays.
DENSE = 8


class _CutEnd(NamedTuple):
    """A point on a side, at its edge's own parameter s; or, if s is None, the vertex that the side leaves."""

    side: int
    s: float | None


class _Ray(NamedTuple):
    source: _CutEnd
    start: complex
    direction: complex
    sine: float


class _Cut(NamedTuple):
    cost: float
    sine: float
    source: _CutEnd
    target: _CutEnd


class _Terms(NamedTuple):
    """Where a cut may not end: within one of the given edges in `whole`, or at the vertex `pinch`."""

    whole: Collection[int]
    pinch: int | None

    def allow(self, plane: Subdivision, end: _CutEnd) -> bool:
        if end.s is None:
            return plane.origins[end.side] != self.pinch
        return plane.parents[end.side // 2] not in self.whole


def simple_faces(plane: Subdivision, faces: list[list[int]], whole: Collection[int]) -> list[int]:
    """Cut the faces, and give a side of each resulting face. The given edges in `whole` are never split."""
    done = []
    for outer, *holes in faces:
        while holes:
            part = plane.walk(holes.pop())
            rest = [side for other in (outer, *holes) for side in plane.walk(other)]
            _add_cut(plane, part, rest, _Terms(whole, None))
        pending = [outer]
        while pending:
            walk = plane.walk(pending.pop())
            if pinch := _smallest_loop(plane, walk):
                first, last = pinch
                terms = _Terms(whole, plane.origins[walk[first]])
                new = _add_cut(plane, walk[first:last], walk[last:] + walk[:first], terms)
                pending += [new, new + 1]
            else:
                done.append(walk[0])
    return done


def _smallest_loop(plane: Subdivision, walk: list[int]) -> tuple[int, int] | None:
    """The two nearest places in the walk at which it leaves the same vertex."""
    seen: dict[int, int] = {}
    loops = []
    for k, side in enumerate(walk):
        if (vertex := plane.origins[side]) in seen:
            loops.append((seen[vertex], k))
        seen[vertex] = k
    return min(loops, key=lambda loop: loop[1] - loop[0], default=None)


def _add_cut(plane: Subdivision, part: list[int], rest: list[int], terms: _Terms) -> int:
    """Join `part` to `rest`, which together are all the sides of a face."""
    part, rest = sorted((part, rest), key=len)
    best = None
    for ours, theirs, density in ((part, rest, 1), (rest, part, 1), (part, rest, DENSE), (rest, part, DENSE)):
        found = _search(plane, ours, theirs, terms, density)
        if found and (best is None or found.cost < best.cost):
            best = found
        if best and best.sine >= FAIR:
            break
    if best is None:
        place = plane.vertices[plane.origins[part[0]]]
        raise InputError(f"The shapes near ({place.real:.6g}, {place.imag:.6g}) periods are too fine. Simplify them.")
    start, stop = _vertices_at(plane, (best.source, best.target))
    line = plane.vertices[stop] - plane.vertices[start]
    return plane.cut(_corner_facing(plane, start, line), _corner_facing(plane, stop, -line))


def _vertices_at(plane: Subdivision, ends: tuple[_CutEnd, _CutEnd]) -> list[int]:
    """The vertex at each end of a cut. One is made where there is none."""
    # Splitting an edge moves the start of its backward side, so the old vertices are looked up first.
    vertices = [plane.origins[end.side] for end in ends]
    for i, end in enumerate(ends):
        if end.s is not None:
            leaving = plane.split(end.side, end.s)
            vertices[i] = plane.origins[leaving]
    return vertices


def _corner_facing(plane: Subdivision, vertex: int, direction: complex) -> int:
    """The side that leaves the vertex and has the direction within its wedge."""
    first = plane.origins.index(vertex)
    side = first
    while _sine_in_wedge(plane, side, direction) <= 0:
        side = plane.other_arm(side)
        if side == first:
            break
    return side


def _sine_in_wedge(plane: Subdivision, side: int, direction: complex) -> float:
    """The sine of the smaller angle to the two arms of a corner, up to a right angle. Not positive outside it."""
    angle = cmath.phase(direction / plane.tangent(side)) % math.tau
    return math.sin(max(min(angle, plane.wedge(side) - angle, math.pi / 2), 0))


def _search(plane: Subdivision, part: list[int], rest: list[int], terms: _Terms, density: int) -> _Cut | None:
    """The best cut, looking no farther from the part than its cost makes worthwhile."""
    visits = Counter(plane.origins[side] for side in part + rest)
    distances = _box_distances(plane, part, rest)
    order = np.argsort(distances, kind="stable")
    count = NEIGHBOURS
    while True:
        reach = distances[order[count]] if count < len(rest) else math.inf
        near = [rest[k] for k in order[:count]]
        rays = _rays(plane, part, near[:NEIGHBOURS], terms, density)
        best = _cheapest(plane, rays, part, near, terms, visits, reach) if rays and reach else None
        if reach == math.inf or (best and best.sine >= FAIR):
            return best
        count *= 4


def _box_distances(plane: Subdivision, part: list[int], rest: list[int]) -> Real:
    """From the box around the whole part to that of each side of the rest."""
    ours = np.array([box(plane.curves[side // 2]) for side in part])
    theirs = np.array([box(plane.curves[side // 2]) for side in rest]).reshape(-1, 4)
    low = ours[:, :2].min(axis=0)
    high = ours[:, 2:].max(axis=0)
    gaps = np.maximum(0, np.maximum(theirs[:, :2] - high, low - theirs[:, 2:]))
    return np.hypot(gaps[:, 0], gaps[:, 1])


def _rays(plane: Subdivision, part: list[int], near: list[int], terms: _Terms, density: int) -> list[_Ray]:
    """From some of the part's corners and edges."""
    corners = [plane.vertices[plane.origins[side]] for side in near]
    squares = {-1j * plane.tangent(side) for side in near if plane.curves[side // 2].straight}
    rays = []
    stride = 1 + len(part) // (SOURCES * density)
    for side in part[::stride]:
        if plane.origins[side] != terms.pinch:
            rays += _corner_rays(plane, side, squares, corners, least_sine=FAIR / density**2)
        if plane.parents[side // 2] not in terms.whole:
            rays += _edge_rays(plane, side, density)
    return rays


def _corner_rays(
    plane: Subdivision, side: int, squares: set[complex], corners: list[complex], least_sine: float
) -> list[_Ray]:
    """Square to the corner's arms, halfway between them, square to nearby lines, and at nearby corners."""
    start = plane.vertices[plane.origins[side]]
    arm = plane.tangent(side)
    other = plane.tangent(plane.other_arm(side))
    wedge = plane.wedge(side)
    nearly_flat = abs(wedge - math.pi) < 1
    halving = 1j * (arm - other) / abs(arm - other) if nearly_flat else cmath.rect(1, wedge / 2) * arm
    aimed = ((z - start) / abs(z - start) for z in corners if z != start)
    rays = []
    for direction in dict.fromkeys((1j * arm, -1j * other, halving, *squares, *aimed)):
        sine = _sine_in_wedge(plane, side, direction)
        if sine > least_sine:
            rays.append(_Ray(_CutEnd(side, None), start, direction, sine))
    return rays


def _edge_rays(plane: Subdivision, side: int, density: int) -> list[_Ray]:
    """Along the normal, from equal steps of the parameter."""
    curve = plane.curves[side // 2]
    count = density * (2 if curve.straight else 8)
    rays = []
    for step in range(1, count):
        s = step / count
        normal = heading(curve, s) * (-1j if side % 2 else 1j)
        rays.append(_Ray(_CutEnd(side, s), point(curve, s), normal / abs(normal), 1.0))
    return rays


def _first_hits(plane: Subdivision, sides: list[int], starts: Complex, directions: Complex) -> tuple[Real, Index, Real]:
    """For each ray: how far it goes, the place in `sides` of the side that it meets, and the edge's parameter there."""
    traces = [samples(plane.curves[side // 2]) for side in sides]
    owner = np.repeat(np.arange(len(sides)), [len(trace.s) for trace in traces])
    s = np.concatenate([trace.s for trace in traces])
    points = np.concatenate([trace.points for trace in traces])
    # A ray inside the face meets a side from its left, so the side passes from the ray's right to its left.
    senses = np.array([sense(side) for side in sides])
    across = ((points - starts[:, None]) / directions[:, None]).imag * senses[owner]
    before = across[:, :-1]
    after = across[:, 1:]
    passing = (before <= MEET / 10) & (after >= -MEET / 10) & (after > before)
    ray, i = np.nonzero(passing & (owner[:-1] == owner[1:]))
    before = before[ray, i]
    after = after[ray, i]
    share = np.clip(before / (before - after), 0, 1)
    at = s[i] + share * (s[i + 1] - s[i])
    hits = points[i] + share * (points[i + 1] - points[i])
    for k, side in enumerate(sides):
        curve = plane.curves[side // 2]
        if not curve.straight and (own := np.flatnonzero(owner[i] == k)).size:
            turned = directions[ray[own]] * sense(side)
            at[own] = _meeting(curve, starts[ray[own]], turned, s[i[own]], s[i[own] + 1], before[own], after[own])
            hits[own] = points_at(curve, at[own])
    distance = ((hits - starts[ray]) / directions[ray]).real
    # The hits are written from the farthest to the nearest, so that each ray keeps its first.
    order = np.argsort(-distance)
    order = order[distance[order] > MEET / 2]
    lengths = np.full(len(starts), np.inf)
    met = np.zeros(len(starts), dtype=int)
    where = np.zeros(len(starts))
    lengths[ray[order]] = distance[order]
    met[ray[order]] = owner[i[order]]
    where[ray[order]] = at[order]
    return lengths, met, where


def _meeting(curve: Edge, starts: Complex, directions: Complex, a: Real, b: Real, at_a: Real, at_b: Real) -> Real:
    return zeros(lambda t: ((points_at(curve, t) - starts) / directions).imag, a, b, at_a, at_b)


def _cheapest(
    plane: Subdivision,
    rays: list[_Ray],
    part: list[int],
    near: list[int],
    terms: _Terms,
    visits: Counter[int],
    reach: float,
) -> _Cut | None:
    sides = part + near
    targets = set(near)
    starts = np.array([ray.start for ray in rays])
    directions = np.array([ray.direction for ray in rays])
    lengths, met, where = _first_hits(plane, sides, starts, directions)
    obstacles = np.concatenate([samples(plane.curves[side // 2]).points for side in sides])
    bases = lengths + SHORT * np.log(np.maximum(SHORT / lengths, 1))
    best = None
    for k in np.argsort(bases, kind="stable").tolist():
        if best and bases[k] >= best.cost:
            break
        if lengths[k] >= reach:
            continue
        ray = rays[k]
        length = float(lengths[k])
        target, sine = _landing(plane, sides[met[k]], float(where[k]), ray.direction)
        if not (terms.allow(plane, target) and target.side in targets and sine > 0):
            continue
        cost = float(bases[k]) * math.prod(_penalty(plane, end, length, visits) for end in (ray.source, target))
        sine = min(sine, ray.sine)
        if best and cost / sine**2 >= best.cost:
            continue
        line = Edge(ray.start, ray.direction * length)
        sine = min(sine, _clearance(line, obstacles))
        cheaper = sine > GRAZING and (best is None or cost / sine**2 < best.cost)
        if cheaper and not _blocked(plane, line, sides):
            best = _Cut(cost / sine**2, sine, ray.source, target)
    return best


def _landing(plane: Subdivision, side: int, s: float, direction: complex) -> tuple[_CutEnd, float]:
    """The end of a cut that arrives at this point, and the sine of the angle that it makes there."""
    velocity = heading(plane.curves[side // 2], s)
    if min(s, 1 - s) * abs(velocity) > MEET:
        return _CutEnd(side, s), abs((velocity / direction).imag) / abs(velocity)
    forward_side = side - side % 2
    vertex = plane.origins[forward_side + round(s)]
    corner = _corner_facing(plane, vertex, -direction)
    return _CutEnd(corner, None), _sine_in_wedge(plane, corner, -direction)


def _penalty(plane: Subdivision, end: _CutEnd, length: float, visits: Counter[int]) -> float:
    if end.s is None:
        return ON_A_PINCH if visits[plane.origins[end.side]] > 1 else 1.0
    edge = end.side // 2
    stub = min(end.s, 1 - end.s) * abs(heading(plane.curves[edge], end.s))
    is_cut = plane.parents[edge] < 0
    bridge = is_cut and min(visits[vertex] for vertex in plane.origins[2 * edge : 2 * edge + 2]) > 1
    return NEW_VERTEX * max(1, STUB * length / stub) * (ON_A_PINCH**2 if bridge else 1)


def _clearance(line: Edge, obstacles: Complex) -> float:
    """The sine of the least angle, seen from the nearer end of the line, between it and a point beside it."""
    local = (obstacles - line.start) / line.slope
    along = np.minimum(local.real, 1 - local.real)
    beside = along * abs(line.slope) > 2 * MEET
    aside = np.abs(local.imag[beside])
    sines = aside / np.hypot(aside, along[beside])
    return float(sines.min(initial=1.0))


def _blocked(plane: Subdivision, line: Edge, sides: list[int]) -> bool:
    """Whether a curved edge dips across the line between two of its samples."""
    ours = box(line)
    for side in sides:
        curve = plane.curves[side // 2]
        if curve.straight:
            continue
        theirs = box(curve)
        if theirs.left > ours.right or ours.left > theirs.right or theirs.bottom > ours.top or ours.bottom > theirs.top:
            continue
        if any(min(t, 1 - t) * abs(line.slope) > 2 * MEET for _, t in contacts(curve, line)):
            return True
    return False
