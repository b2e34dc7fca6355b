"""Boundaries that repeat along x₁ with period 1, split wherever they meet, so that no two pieces cross or coincide."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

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


class _Axis:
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
    xs = _Axis()
    ys = _Axis()

    def vertex(z: complex) -> complex:
        return complex(xs.snapped(z.real - math.floor(z.real - SEAM)), ys.snapped(z.imag))

    stops = [[(0.0, vertex(edge.start))] for edge in edges]
    for edge, own in zip(edges, stops, strict=True):
        own.append((1.0, vertex(point(edge, 1.0))))
    boxes = [] if apart else [box(edge) for edge in edges]
    for i, j, shift in overlaps(boxes, boxes):
        if (i, 0) >= (j, shift) or (owner[i] == owner[j] and not shift):
            continue
        a = edges[i]
        b = edges[j].moved(-shift) if shift else edges[j]
        for k, edge, other, start in ((i, a, j, b.start), (j, b, i, a.start)):
            if (s := parameter_on(edge, start)) is not None:
                stops[k].append((s, stops[other][0][1]))
        for s, t in contacts(a, b):
            place = vertex(point(a, s))
            stops[i].append((s, place))
            stops[j].append((t, place))

    between: dict[frozenset[complex], list[Piece]] = {}
    for edge, boundary, own in zip(edges, owner, stops, strict=True):
        for piece in _pieces(edge, own):
            rivals = between.setdefault(frozenset((piece.start, piece.end)), [])
            for rival in rivals:
                shift = round((piece.middle - rival.middle).real)
                if abs(piece.middle - shift - rival.middle) <= 2 * MEET:
                    rival.owners[boundary, shift] = (heading(piece.curve, 0.5) / heading(rival.curve, 0.5)).real > 0
                    break
            else:
                piece.owners[boundary, 0] = True
                rivals.append(piece)
    return [piece for rivals in between.values() for piece in rivals]


def _pieces(edge: Edge, stops: list[tuple[float, complex]]) -> Iterator[Piece]:
    for (s, start), (t, end) in pairwise(sorted(stops, key=lambda stop: stop[0])):
        if start == end and (t - s) * abs(heading(edge, s)) <= 8 * MEET:
            continue
        first, last = (z + round((point(edge, at) - z).real) for z, at in ((start, s), (end, t)))
        curve = pinned(edge if edge.straight else edge.part(s, t), first, last)
        yield Piece(curve, start, end, point(curve, 0.5))


def overlaps(first: Sequence[Bounds], second: Sequence[Bounds]) -> list[tuple[int, int, int]]:
    """Every (i, j, shift) for which first[i], moved by `shift` periods, meets second[j]."""
    margin = 2 * MEET
    if len(first) * len(second) <= FEW_PAIRS:
        return [
            (i, j, shift)
            for i, a in enumerate(first)
            for j, b in enumerate(second)
            if a.bottom <= b.top + margin and b.bottom <= a.top + margin
            for shift in range(math.ceil(b.left - a.right - margin), math.floor(b.right - a.left + margin) + 1)
        ]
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
        found += zip(i.tolist(), j.tolist(), (step + away[j] - home[i]).astype(int).tolist(), strict=True)
    return sorted(found)


def backwards(edge: Edge) -> Edge:
    return Edge.line(edge.start + edge.slope, edge.start) if edge.straight else edge.part(1.0, 0.0)


def joined(a: Edge, b: Edge) -> Edge | None:
    """a and then b as one edge, if b is a's own continuation. b may lie whole periods away."""
    if len(a.rates) != len(b.rates):
        return None
    if a.straight:
        whole = a.slope + b.slope
        if (b.slope / a.slope).real < 0 or abs((a.slope / whole).imag) * abs(whole) > MEET:
            return None
        return Edge(a.start, whole)
    share = abs(heading(b, 0.0) / heading(a, 1.0))
    probes = np.array([0.0, 0.37, 0.71, 1.0])
    misses = b.at(probes) - a.at(1 + share * probes)
    return a.part(0.0, 1 + share) if np.abs(misses - round(misses[0].real)).max() <= 2 * MEET else None
