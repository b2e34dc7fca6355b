"""Boundaries that repeat along x₁ with period 1, split wherever they meet, so that no two pieces cross or coincide."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from parbic.geometry.crossings import contacts, parameter_on
from parbic.geometry.edges import Edge
from parbic.geometry.tracing import MEET, Bounds, box, heading, pinned, point

# Vertices are kept in the period that starts here, at a place where nobody puts one.
SEAM = -0.5123456789
# Up to this many pairs of boxes, trying all is quicker than building a tree.
FEW_PAIRS = 400


@dataclass
class Piece:
    """A stretch of boundary between two vertices, which are named by their places in one period.

    `owners` maps (boundary, shift) to whether the piece, moved by `shift` periods, runs the same way as that boundary.
    """

    curve: Edge
    start: complex
    end: complex
    middle: complex
    owners: dict[tuple[int, int], bool] = field(default_factory=dict)


class _Stop(NamedTuple):
    """A vertex on an edge, at the edge's parameter s."""

    s: float
    vertex: complex


class Axis:
    """Gives every coordinate the value of the first one that it meets to rounding."""

    def __init__(self) -> None:
        self._seen: dict[int, float] = {}

    def snapped(self, value: float) -> float:
        key = round(value / MEET)
        for near in (key, key - 1, key + 1):
            if near in self._seen and abs(self._seen[near] - value) <= MEET:
                return self._seen[near]
        return self._seen.setdefault(key, value)


def arrange(boundaries: Sequence[Sequence[Edge]], apart: bool = False) -> list[Piece]:
    """Each boundary is a chain of edges that closes, or ends one period on. Earlier ones keep their exact places.

    `apart` says that no two of them meet, which saves the search for contacts.
    """
    edges = [edge for chain in boundaries for edge in chain]
    owner = [i for i, chain in enumerate(boundaries) for _ in chain]
    between: dict[frozenset[complex], list[Piece]] = {}
    for edge, boundary, stops in zip(edges, owner, _stops(edges, owner, apart), strict=True):
        for piece in _pieces(edge, stops):
            _add(piece, boundary, between.setdefault(frozenset((piece.start, piece.end)), []))
    return [piece for rivals in between.values() for piece in rivals]


def _stops(edges: list[Edge], owner: list[int], apart: bool) -> list[list[_Stop]]:
    """For each edge: its start, its end, and then every place where another meets it."""
    xs = Axis()
    ys = Axis()

    def vertex(z: complex) -> complex:
        in_period = z.real - math.floor(z.real - SEAM)
        return complex(xs.snapped(in_period), ys.snapped(z.imag))

    starts = [vertex(edge.start) for edge in edges]
    ends = [vertex(point(edge, 1.0)) for edge in edges]
    stops = [[_Stop(0.0, start), _Stop(1.0, end)] for start, end in zip(starts, ends, strict=True)]
    boxes = [] if apart else [box(edge) for edge in edges]
    for i, j, shift in overlaps(boxes, boxes):
        # Each pair occurs both ways round. A boundary meets itself only in another period.
        if (i, 0) >= (j, shift) or (owner[i] == owner[j] and not shift):
            continue
        a = edges[i]
        b = edges[j].moved(-shift) if shift else edges[j]
        if (s := parameter_on(a, b.start)) is not None:
            stops[i].append(_Stop(s, starts[j]))
        if (t := parameter_on(b, a.start)) is not None:
            stops[j].append(_Stop(t, starts[i]))
        for s, t in contacts(a, b):
            place = vertex(point(a, s))
            stops[i].append(_Stop(s, place))
            stops[j].append(_Stop(t, place))
    return stops


def _add(piece: Piece, boundary: int, rivals: list[Piece]) -> None:
    """Add a boundary's piece to those between the same vertices. If it coincides with one, that gains an owner."""
    for rival in rivals:
        shift = round((piece.middle - rival.middle).real)
        if abs(piece.middle - shift - rival.middle) <= 2 * MEET:
            same_way = (heading(piece.curve, 0.5) / heading(rival.curve, 0.5)).real > 0
            rival.owners[boundary, shift] = same_way
            return
    piece.owners[boundary, 0] = True
    rivals.append(piece)


def _pieces(edge: Edge, stops: list[_Stop]) -> Iterator[Piece]:
    for (s, start), (t, end) in pairwise(sorted(stops, key=lambda stop: stop.s)):
        if start == end and (t - s) * abs(heading(edge, s)) <= 8 * MEET:
            continue
        # The vertices, in the periods where the edge passes through them.
        first = start + round((point(edge, s) - start).real)
        last = end + round((point(edge, t) - end).real)
        curve = pinned(edge if edge.straight else edge.part(s, t), first, last)
        yield Piece(curve, start, end, point(curve, 0.5))


def overlaps(first: Sequence[Bounds], second: Sequence[Bounds]) -> list[tuple[int, int, int]]:
    """Every (i, j, shift) for which first[i], moved by `shift` periods, meets second[j]."""
    margin = 2 * MEET
    if len(first) * len(second) > FEW_PAIRS:
        return _overlaps_by_tree(first, second, margin)
    return [
        (i, j, shift)
        for i, a in enumerate(first)
        for j, b in enumerate(second)
        if a.bottom <= b.top + margin and b.bottom <= a.top + margin
        for shift in range(math.ceil(b.left - a.right - margin), math.floor(b.right - a.left + margin) + 1)
    ]


def _overlaps_by_tree(first: Sequence[Bounds], second: Sequence[Bounds], margin: float) -> list[tuple[int, int, int]]:
    """All boxes are moved to start in one period, so that few shifts are left to try."""
    import shapely

    ours = np.array(first) + margin * np.array([-1, -1, 1, 1])
    theirs = np.array(second)
    home = np.floor(ours[:, 0])
    away = np.floor(theirs[:, 0])
    along = np.array([1, 0, 1, 0])
    ours = ours - np.outer(home, along)
    theirs = theirs - np.outer(away, along)
    tree = shapely.STRtree(shapely.box(*theirs.T))
    found: list[tuple[int, int, int]] = []
    for step in range(-math.floor(ours[:, 2].max()), math.floor(theirs[:, 2].max()) + 1):
        i, j = tree.query(shapely.box(*(ours + step * along).T))
        shifts = (step + away[j] - home[i]).astype(int)
        found += zip(i.tolist(), j.tolist(), shifts.tolist(), strict=True)
    return sorted(found)


def backwards(edge: Edge) -> Edge:
    return Edge.line(edge.start + edge.slope, edge.start) if edge.straight else edge.part(1.0, 0.0)


def joined(a: Edge, b: Edge) -> Edge | None:
    """a and then b as one edge, if b is a's own continuation. b may lie whole periods away."""
    if len(a.rates) != len(b.rates):
        return None
    if a.straight:
        whole = a.slope + b.slope
        doubles_back = (b.slope / a.slope).real < 0
        if doubles_back or abs((a.slope / whole).imag) * abs(whole) > MEET:
            return None
        return Edge(a.start, whole)
    share = abs(heading(b, 0.0) / heading(a, 1.0))
    probes = np.array([0.0, 0.37, 0.71, 1.0])
    misses = b.at(probes) - a.at(1 + share * probes)
    periods = round(misses[0].real)
    return a.part(0.0, 1 + share) if np.abs(misses - periods).max() <= 2 * MEET else None
