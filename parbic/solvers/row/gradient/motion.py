"""How fast the panels and the flat layers of a cell move and change, as read from two neighbouring cells.

A boundary takes its normal velocity from the neighbours' borders, and a vertex the velocity that suits all the
boundaries which meet there. The box stays where it is, and the cuts follow their ends. Any such choice gives the same
derivative, since the fields do not depend on the mesh.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import combinations, product
from typing import NamedTuple, TypeAlias

import numpy as np

from parbic.arrays import Complex, Real
from parbic.geometry.edges import Edge
from parbic.geometry.tracing import box, heading, point, samples
from parbic.solvers.row.bem.panels.mesh import BOX, Mesh
from parbic.solvers.row.gradient.forces import velocity_nodes, velocity_series
from parbic.structure.row.layout import Layout
from parbic.structure.row.painted.cell import Medium
from parbic.structure.row.painted.graph import BOUNDARIES, CellGraph, Slab
from parbic.structure.row.painted.painting import Border

# A neighbour's border lies within this many periods of its own boundary, and turns by less than this many radians.
REACH = 2e-3
MOST_TURN = 0.1
# From so close a start, Newton's method reaches rounding in these steps.
NEWTON_STEPS = 4
# The rounding of a position, in periods, with room to spare.
POSITION_NOISE = 1e-13
# Boundaries whose normals differ by less than this continue each other.
SAME_NORMAL = 1e-6
# Two that leave a vertex within this angle form a cusp, across which the velocity would be too steep.
CUSP = 1e-3
# Boundaries whose speeds at a vertex disagree by more than this share of the greatest speed come apart there.
COMING_APART = 1e-5
# A curved panel's velocity has this many nodes, and its last terms must be below this share of the greatest speed.
CURVED_NODES = 20
UNRESOLVED = 1e-8

# A region of a slab or a layer of a stack: whether it is in a slab, the number of that slab or stack, and its own.
_Part: TypeAlias = tuple[bool, int, int]


class Unfollowed(Exception):
    """The change makes or removes a boundary, or is otherwise more than a motion of the mesh."""


@dataclass(frozen=True, eq=False)
class Motion:
    """Rates per unit of one variable. Those of a medium are those of its `constants`.

    Attributes:
        velocities: for each slab, by (panel, one of the `velocity_nodes`).
        regions: for each slab, by (region, constant).
        heights: for each stack, by height.
        layers: for each stack, by (layer, constant).
    """

    velocities: list[Complex]
    regions: list[Complex]
    heights: list[Real]
    layers: list[Complex]


class Neighbour(NamedTuple):
    """A cell, and the k at which its media count."""

    layout: Layout
    k: complex


def constants(filling: object, k: complex) -> Complex:
    """The numbers that make a medium at k, in the order of its fields. A wall has zeros."""
    own = filling.fixed(k) if isinstance(filling, Medium) else None
    return np.array([getattr(own, each.name, 0) for each in fields(Medium)], dtype=complex)


def node_count(mesh: Mesh) -> int:
    """How many nodes the velocity of each panel has."""
    return CURVED_NODES if mesh.panels.curved.any() else 2


def motion_of(graph: CellGraph, meshes: Sequence[Mesh], behind: Neighbour, ahead: Neighbour, span: float) -> Motion:
    """Raises Unfollowed."""
    reader = _Reader(graph, behind, ahead, span)
    velocities = [reader.velocities(number, mesh) for number, mesh in enumerate(meshes)]
    heights = [reader.heights(number) for number in range(len(graph.stacks))]
    reader.require_no_other_border()
    rates = reader.media_rates()
    nothing = constants(None, 0)
    regions = [
        np.array([rates.get((True, number, own), nothing) for own in range(len(slab.regions))])
        for number, slab in enumerate(graph.slabs)
    ]
    layers = [
        np.array([rates.get((False, number, own), nothing) for own in range(len(stack.fillings))])
        for number, stack in enumerate(graph.stacks)
    ]
    return Motion(velocities, regions, heights, layers)


@dataclass(frozen=True, eq=False)
class _Match:
    """A neighbour's border beside an edge, whose middle faces the border's parameter `middle`."""

    edge: Edge
    border: Border
    curve: Edge
    middle: float
    pace: float

    @property
    def hands(self) -> tuple[object, object]:
        """What lies to the left and to the right of the edge."""
        return (self.border.left, self.border.right) if self.pace > 0 else (self.border.right, self.border.left)

    def distances(self, parameters: Real) -> Real:
        """From these points of the edge to the border, leftwards."""
        points = self.edge.at(parameters)
        tangents = _unit(self.edge.velocity(parameters))
        s = self.middle + self.pace * (parameters - 0.5)
        for _ in range(1 if self.curve.straight else NEWTON_STEPS):
            s = s - ((self.curve.at(s) - points) / tangents).real / (self.curve.velocity(s) / tangents).real
        offsets = (self.curve.at(s) - points) / tangents
        overshoot = (np.abs(s - 0.5) - 0.5) * np.abs(self.curve.velocity(s)) * (not self.border.endless)
        if not (np.abs(offsets.real).max() < POSITION_NOISE and max(np.abs(offsets).max(), overshoot.max()) < REACH):
            raise Unfollowed
        return offsets.imag


class _Borders:
    """Those of a neighbour, counted from another cell's origin. It remembers which of them have been matched."""

    def __init__(self, neighbour: Neighbour, origin: complex) -> None:
        self.k = neighbour.k
        self._borders = neighbour.layout.borders
        self._shift = neighbour.layout.origin - origin
        bounds = np.array([box(border.curve) for border in self._borders]).reshape(-1, 4)
        self._low = bounds[:, 0] + 1j * bounds[:, 1] + self._shift - REACH * (1 + 1j)
        self._high = bounds[:, 2] + 1j * bounds[:, 3] + self._shift + REACH * (1 + 1j)
        self.unmatched = set(range(len(self._borders)))

    def match(self, edge: Edge) -> _Match:
        middle = point(edge, 0.5)
        first_cells = np.ceil(middle.real - self._high.real).astype(int)
        last_cells = np.floor(middle.real - self._low.real).astype(int)
        level = (self._low.imag < middle.imag) & (middle.imag < self._high.imag)
        options = [
            (self._beside(edge, self._borders[number], cells), number)
            for number in np.flatnonzero(level).tolist()
            for cells in range(first_cells[number], last_cells[number] + 1)
        ]
        misses = [_miss(match) for match, _ in options]
        if min(misses, default=np.inf) >= REACH:
            raise Unfollowed
        match, number = options[int(np.argmin(misses))]
        self.unmatched.discard(number)
        return match

    def _beside(self, edge: Edge, border: Border, cells: int) -> _Match:
        shift = self._shift + cells
        curve = border.curve.moved(shift)
        middle = point(edge, 0.5)
        known = samples(border.curve)
        s = float(known.s[np.abs(known.points + shift - middle).argmin()])
        for _ in range(1 if curve.straight else 2 * NEWTON_STEPS):
            s += ((middle - point(curve, s)) / heading(curve, s)).real
            s = s if border.endless else min(max(s, 0.0), 1.0)
        return _Match(edge, border, curve, s, (heading(edge, 0.5) / heading(curve, s)).real)


def _miss(match: _Match) -> float:
    turn = heading(match.edge, 0.5) / heading(match.curve, match.middle)
    if abs(turn.imag) >= MOST_TURN * abs(turn):
        return np.inf
    return abs(point(match.curve, match.middle) - point(match.edge, 0.5))


def _unit(vectors: Complex) -> Complex:
    return vectors / np.abs(vectors)


class _Reader:
    """It meets the media on either hand of each boundary, and notes which parts no boundary divides."""

    def __init__(self, graph: CellGraph, behind: Neighbour, ahead: Neighbour, span: float) -> None:
        self._graph = graph
        self._neighbours = (_Borders(behind, graph.origin), _Borders(ahead, graph.origin))
        self._span = span
        self._noise = POSITION_NOISE / span
        self._media: list[tuple[_Part, tuple[object, object]]] = []
        self._joined: list[tuple[_Part, _Part]] = []

    def require_no_other_border(self) -> None:
        if any(each.unmatched for each in self._neighbours):
            raise Unfollowed

    def _matched(self, edge: Edge, hands: Sequence[_Part | str]) -> tuple[_Match, _Match]:
        """`hands` are the parts or the walls to its left and to its right."""
        behind, ahead = (each.match(edge) for each in self._neighbours)
        for own, *theirs in zip(hands, behind.hands, ahead.hands, strict=True):
            if not isinstance(own, str) and all(isinstance(each, Medium) and not each.solid for each in theirs):
                self._media.append((own, (theirs[0], theirs[1])))
            elif any(each != own for each in theirs):
                raise Unfollowed
        return behind, ahead

    def _speeds(self, matches: tuple[_Match, _Match], parameters: Real) -> Real:
        behind, ahead = matches
        return (ahead.distances(parameters) - behind.distances(parameters)) / self._span

    def heights(self, number: int) -> Real:
        stack = self._graph.stacks[number]
        rates = np.zeros(len(stack.heights))
        hands = [each if isinstance(each, str) else (False, number, own) for own, each in enumerate(stack.fillings)]
        for face in range(1, len(stack.fillings)):
            above, below = (hands[layer] for layer in (face, face - 1))
            if isinstance(above, str) and isinstance(below, str):
                continue
            if stack.fillings[face] == stack.fillings[face - 1]:
                self._joined.append(((False, number, face), (False, number, face - 1)))
                continue
            height = 1j * stack.heights[face]
            matches = self._matched(Edge.line(height, height + 1), (above, below))
            if not all(each.curve.straight and each.border.endless for each in matches):
                raise Unfollowed
            [rates[face]] = self._speeds(matches, np.array([0.5]))
        return rates

    def velocities(self, number: int, mesh: Mesh) -> Complex:
        slab = mesh.slab
        count = node_count(mesh)
        matches = self._matched_edges(number, slab)
        if count == 2 and not all(match.curve.straight for pair in matches.values() for match in pair):
            raise Unfollowed
        parameters = mesh.spans[:, :1] + np.diff(mesh.spans) * velocity_nodes(count)
        speeds = {
            edge: self._speeds(pair, np.append([0, 1], parameters[mesh.edges == edge]))
            for edge, pair in matches.items()
        }
        greatest = max((np.abs(each).max() for each in speeds.values()), default=0.0)
        at_ends = {edge: each[:2] for edge, each in speeds.items()}
        at_vertices = _at_vertices(slab, at_ends, COMING_APART * greatest + self._noise)

        velocities = np.zeros(parameters.shape, dtype=complex)
        for index, edge in enumerate(slab.edges):
            own = mesh.edges == index
            s = parameters[own]
            ends = at_vertices[[edge.start, edge.end]]
            velocities[own] = ends[0] * (1 - s) + ends[1] * s
            if index in speeds and count > 2:
                velocities[own] += _normal_remainder(edge.curve, ends, s, speeds[index])
        tails = np.abs(velocities @ velocity_series(count).T)[:, max(2, count - 2) :]
        if tails.max(initial=0) > UNRESOLVED * greatest + self._noise:
            raise Unfollowed
        return velocities

    def _matched_edges(self, number: int, slab: Slab) -> dict[int, tuple[_Match, _Match]]:
        beside: dict[tuple[int, int], _Part] = {
            side: (True, number, own) for own, region in enumerate(slab.regions) for side in region.boundary
        }
        outside = {
            "bottom": (False, number, len(self._graph.stacks[number].fillings) - 1),
            "top": (False, number + 1, 0),
        }
        matches = {}
        for index, edge in enumerate(slab.edges):
            if edge.kind in BOUNDARIES:
                matches[index] = self._matched(edge.curve, [beside.get((index, sign), edge.kind) for sign in (1, -1)])
                continue
            if edge.kind not in ("cut", *BOX):
                raise Unfollowed
            own_edges = [index] if edge.twin is None else [index, edge.twin]
            parts = [beside[side] for side in product(own_edges, (1, -1)) if side in beside]
            first, second = [*parts, outside[edge.kind]] if edge.kind in outside else parts
            self._joined.append((first, second))
        return matches

    def media_rates(self) -> dict[_Part, Complex]:
        """Parts that no boundary divides must change alike."""
        found: dict[_Part, tuple[object, object]] = {}
        pending = list(self._media)
        beyond: dict[_Part, list[_Part]] = {}
        for first, second in self._joined:
            beyond.setdefault(first, []).append(second)
            beyond.setdefault(second, []).append(first)
        while pending:
            part, media = pending.pop()
            if part not in found:
                found[part] = media
                pending += [(other, media) for other in beyond.get(part, [])]
            elif found[part] != media:
                raise Unfollowed
        behind, ahead = self._neighbours
        rates = {
            media: (constants(media[1], ahead.k) - constants(media[0], behind.k)) / self._span
            for media in set(found.values())
        }
        return {part: rates[media] for part, media in found.items()}


def _at_vertices(slab: Slab, speeds: dict[int, Real], slack: float) -> Complex:
    """The velocity of each vertex, from the normal speeds at both ends of each boundary. The box's sides only slide."""
    same = np.arange(len(slab.vertices))
    demands: dict[int, list[tuple[complex, float]]] = {}
    for edge in slab.edges:
        if edge.kind == "right" and edge.twin is not None:
            twin = slab.edges[edge.twin]
            same[[edge.start, edge.end]] = twin.start, twin.end
    leaving: dict[int, list[complex]] = {}
    for index, own in speeds.items():
        edge = slab.edges[index]
        for end, vertex in enumerate(same[[edge.start, edge.end]].tolist()):
            tangent = heading(edge.curve, end)
            tangent /= abs(tangent)
            demands.setdefault(vertex, []).append((1j * tangent, own[end]))
            leaving.setdefault(vertex, []).append(-tangent if end else tangent)
    if any(abs(first - second) < CUSP for each in leaving.values() for first, second in combinations(each, 2)):
        raise Unfollowed

    on_side = {vertex for edge in slab.edges if edge.kind == "left" for vertex in (edge.start, edge.end)}
    velocities = np.zeros(len(slab.vertices), dtype=complex)
    for vertex, own_demands in demands.items():
        normals = np.array([(0 if vertex in on_side else normal.real, normal.imag) for normal, _ in own_demands])
        wanted = np.array([speed for _, speed in own_demands])
        velocity = np.linalg.lstsq(normals, wanted, rcond=SAME_NORMAL)[0]
        if np.abs(normals @ velocity - wanted).max() > slack:
            raise Unfollowed
        velocities[vertex] = complex(*velocity)
    return velocities[same]


def _normal_remainder(curve: Edge, ends: Complex, s: Real, speeds: Real) -> Complex:
    """What the mean of the ends' velocities lacks along the normal. `speeds` are those at both ends, and then at s."""
    every = np.append([0, 1], s)
    normals = 1j * _unit(curve.velocity(every))
    lacking = speeds - ((ends[0] * (1 - every) + ends[1] * every) / normals).real
    # At the ends it is rounding, which must not part the edge from its vertices.
    lacking -= lacking[0] * (1 - every) + lacking[1] * every
    return (lacking * normals)[2:].reshape(s.shape)
