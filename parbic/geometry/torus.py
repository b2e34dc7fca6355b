"""Closed outlines that repeat on a lattice, split wherever they meet, so that no two pieces cross or coincide."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from parbic.arrays import Complex, Index, Mask
from parbic.geometry.arrangement import SEAM, Axis
from parbic.geometry.crossings import contacts, parameter_on
from parbic.geometry.edges import Edge
from parbic.geometry.lattice import Lattice
from parbic.geometry.sampling import coordinates
from parbic.geometry.tracing import MEET, heading, point, points_at, windings

# Polygons with this chord error, in periods, tell which edges are too far apart to meet.
ROUGH = 3e-4
# A point by its coordinates along the lattice's vectors, within one cell. All its copies have the same.
Vertex: TypeAlias = tuple[float, float]
# An outline's number, and the whole multiples of the lattice's vectors that move a point onto it.
Copy: TypeAlias = tuple[int, int, int]


def chords(edge: Edge, error: float) -> Complex:
    """Points of an edge, with both ends, whose chords stay within `error` of it."""
    if edge.straight:
        return np.array([edge.start, edge.start + edge.slope])
    bend = float(np.sum(edge.rates**2 * np.abs(edge.terms)))
    count = math.ceil(max(math.sqrt(bend / (8 * error)), 2 * np.abs(edge.rates).max(), 2))
    return points_at(edge, np.arange(count + 1) / count)


@dataclass(frozen=True, eq=False)
class Ring:
    """A closed chain of edges."""

    edges: tuple[Edge, ...]

    @cached_property
    def rough(self) -> list[Complex]:
        """The chords of each edge."""
        return [chords(edge, ROUGH) for edge in self.edges]

    @cached_property
    def disc(self) -> tuple[complex, float]:
        """The centre and the radius of a disc around it."""
        points = np.concatenate(self.rough)
        centre = complex(points.real.min() + points.real.max(), points.imag.min() + points.imag.max()) / 2
        return centre, float(np.abs(points - centre).max()) + 2 * ROUGH

    def holds(self, points: Complex, lattice: Lattice) -> Index:
        """How often its copies wind around each point."""
        which, shifts = lattice.copies_near(points, *self.disc)
        turns = windings(self.edges, points[which] + shifts)
        return np.rint(np.bincount(which, turns, minlength=len(points))).astype(int)


@dataclass
class Piece:
    """A stretch of outline between two vertices. `owners` says of each outline on it whether that runs the same way."""

    curve: Edge
    start: Vertex
    end: Vertex
    middle: complex
    owners: dict[Copy, bool] = field(default_factory=dict)


class _Stop(NamedTuple):
    s: float
    vertex: Vertex


def arrange(rings: Sequence[Ring], lattice: Lattice) -> list[Piece]:
    """The pieces in the order of the outlines, each where the first outline that has it lies."""
    owner = [i for i, ring in enumerate(rings) for _ in ring.edges]
    edges = [edge for ring in rings for edge in ring.edges]
    pieces = []
    between: dict[frozenset[Vertex], list[Piece]] = {}
    for edge, ring, stops in zip(edges, owner, _stops(rings, edges, owner, lattice), strict=True):
        for piece in _pieces(edge, stops):
            rivals = between.setdefault(frozenset((piece.start, piece.end)), [])
            if not _joins_a_rival(piece, ring, rivals, lattice):
                piece.owners[ring, 0, 0] = True
                rivals.append(piece)
                pieces.append(piece)
    return pieces


def covers(pieces: Sequence[Piece], rings: Sequence[Ring], lattice: Lattice) -> Mask:
    """Whether any copy of an anticlockwise outline covers a hand of a piece, by (piece, left or right, outline)."""
    covered = np.zeros((len(pieces), 2, len(rings)), dtype=bool)
    for i, piece in enumerate(pieces):
        for (number, _, _), same_way in piece.owners.items():
            covered[i, int(not same_way), number] = True
    middles = np.array([piece.middle for piece in pieces])
    for number, ring in enumerate(rings):
        which, shifts = lattice.copies_near(middles, *ring.disc)
        steps = np.rint(lattice.coordinates(shifts)).astype(int).tolist()
        off_it = np.array([(number, m, n) not in pieces[i].owners for i, (m, n) in zip(which, steps, strict=True)])
        if off_it.any():
            inside = windings(ring.edges, (middles[which] + shifts)[off_it]) != 0
            covered[which[off_it][inside], :, number] = True
    return covered


def _stops(rings: Sequence[Ring], edges: list[Edge], owner: list[int], lattice: Lattice) -> list[list[_Stop]]:
    """For each edge: its start, its end, and then every place where another meets it."""
    first_axis = Axis()
    second_axis = Axis()

    def vertex(z: complex) -> Vertex:
        u, v = (each - math.floor(each - SEAM) for each in lattice.reduced_coordinates(z).tolist())
        return first_axis.snapped(u), second_axis.snapped(v)

    starts = [vertex(edge.start) for edge in edges]
    ends = [vertex(point(edge, 1.0)) for edge in edges]
    stops = [[_Stop(0.0, start), _Stop(1.0, end)] for start, end in zip(starts, ends, strict=True)]
    for i, j, shift in _close_pairs(rings, owner, lattice):
        a = edges[i]
        b = edges[j].moved(shift)
        if _same(a, b):
            continue
        if (s := parameter_on(a, b.start)) is not None:
            stops[i].append(_Stop(s, starts[j]))
        if (t := parameter_on(b, a.start)) is not None:
            stops[j].append(_Stop(t, starts[i]))
        for s, t in contacts(a, b):
            place = vertex(point(a, s))
            stops[i].append(_Stop(s, place))
            stops[j].append(_Stop(t, place))
    return stops


def _same(a: Edge, b: Edge) -> bool:
    if not np.array_equal(a.rates, b.rates):
        return False
    return bool(abs(a.start - b.start) + abs(a.slope - b.slope) + np.abs(a.terms - b.terms).sum() <= MEET / 2)


def _close_pairs(rings: Sequence[Ring], owner: list[int], lattice: Lattice) -> Iterator[tuple[int, int, complex]]:
    """Each pair of edges that may meet, once, with the lattice vector that moves the second to the first."""
    import shapely

    centres = np.array([ring.disc[0] for ring in rings])
    radii = np.array([ring.disc[1] for ring in rings])
    firsts = np.searchsorted(owner, np.arange(len(rings)))
    for i, ring in enumerate(rings):
        later, shifts = lattice.copies_near(centres[i:], centres[i], radii[i] + radii[i:].max())
        tree = None
        for j, shift in zip((later + i).tolist(), shifts.tolist(), strict=True):
            # An outline meets itself only in another cell, and there in opposite pairs.
            if j == i and (shift.imag, shift.real) <= (0, 0):
                continue
            if abs(centres[j] + shift - centres[i]) > radii[i] + radii[j]:
                continue
            if tree is None:
                tree = shapely.STRtree([shapely.linestrings(coordinates(points)) for points in ring.rough])
            lines = [shapely.linestrings(coordinates(points + shift)) for points in rings[j].rough]
            for theirs, ours in sorted(tree.query(lines, "dwithin", distance=3 * ROUGH).T.tolist()):
                yield int(firsts[i]) + ours, int(firsts[j]) + theirs, shift


def _pieces(edge: Edge, stops: list[_Stop]) -> Iterator[Piece]:
    for (s, start), (t, end) in pairwise(sorted(stops, key=lambda stop: stop.s)):
        if start == end and (t - s) * abs(heading(edge, s)) <= 8 * MEET:
            continue
        curve = edge if (s, t) == (0, 1) else edge.part(s, t)
        yield Piece(curve, start, end, point(curve, 0.5))


def _joins_a_rival(piece: Piece, ring: int, rivals: list[Piece], lattice: Lattice) -> bool:
    """Whether the piece coincides with one between the same vertices, which then gains an owner."""
    for rival in rivals:
        m, n = np.rint(lattice.coordinates(piece.middle - rival.middle)).astype(int).tolist()
        if abs(piece.middle - m - n * lattice.second - rival.middle) <= 2 * MEET:
            rival.owners[ring, m, n] = (heading(piece.curve, 0.5) / heading(rival.curve, 0.5)).real > 0
            return True
    return False
