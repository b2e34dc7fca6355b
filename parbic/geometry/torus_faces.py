"""The faces into which edges that repeat on a lattice divide the plane, where the copies of a face count as one.

Edge e has two sides: side 2e runs with it and side 2e + 1 against it. Each side has its face on its left. A walk along
the sides of a face is its outer boundary if it closes anticlockwise, and a hole in it if it closes clockwise. A walk
that ends a lattice vector away is one bank of an endless strip.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from parbic.geometry.arrangement import backwards, joined
from parbic.geometry.edges import Edge
from parbic.geometry.lattice import Lattice
from parbic.geometry.torus import Ring, Vertex
from parbic.geometry.tracing import MEET, heading, point

# Two edges that leave a vertex within this many radians of each other are tangent. Curves that overlap by MEET cross
# at about its square root.
TANGENT = 2e-5
# A parameter on an edge at which nobody puts a cut or a vertex.
ANYWHERE = 0.3819660113


@dataclass(frozen=True, eq=False)
class Link:
    """An edge between two vertices, with the number of what lies on each hand."""

    curve: Edge
    start: Vertex
    end: Vertex
    left: int
    right: int

    def turned(self) -> Link:
        return Link(backwards(self.curve), self.end, self.start, self.right, self.left)


@dataclass
class Face:
    """Each of its `walks` is a list of sides."""

    walks: list[list[int]]
    area: float


def merged(links: Sequence[Link]) -> list[Link]:
    """Join the links that continue each other through a vertex where nothing else meets them."""
    kept = dict(enumerate(links))
    meeting: dict[Vertex, list[int]] = {}
    for i, link in kept.items():
        meeting.setdefault(link.start, []).append(i)
        meeting.setdefault(link.end, []).append(i)
    for vertex, met in meeting.items():
        if len(met) != 2 or met[0] == met[1]:
            continue
        # The earlier link keeps its place and its sense.
        i, j = sorted(met)
        forwards = kept[i].end == vertex
        a = kept[i] if forwards else kept[i].turned()
        b = kept[j] if kept[j].start == vertex else kept[j].turned()
        curve = joined(a.curve, b.curve.moved(a.curve.end - b.curve.start))
        if curve is not None:
            whole = replace(a, curve=curve, end=b.end)
            kept[i] = whole if forwards else whole.turned()
            del kept[j]
            meeting[b.end][meeting[b.end].index(j)] = i
    return list(kept.values())


def swept_area(edge: Edge, origin: complex) -> float:
    """½ ∫ Im(conj(z − origin) dz) along a line, an arc or a part of a Fourier curve."""
    if edge.straight:
        return ((edge.start - origin).conjugate() * edge.slope).imag / 2
    centre = edge.start - edge.terms.sum() - origin
    gaps = edge.rates - edge.rates[:, None]
    means = np.exp(0.5j * gaps) * np.sinc(gaps / math.tau)
    own = edge.terms.conj() @ means @ (1j * edge.rates * edge.terms)
    return float((np.conj(centre) * (edge.end - edge.start) + own).imag / 2)


def area_within(edges: Sequence[Edge]) -> float:
    """Of a closed chain, positive if it runs anticlockwise."""
    return sum(swept_area(edge, edges[0].start) for edge in edges)


@dataclass(frozen=True, eq=False)
class Net:
    """Links that meet only at their ends."""

    links: Sequence[Link]
    lattice: Lattice

    def closed(self, number: int) -> bool:
        """Whether a link is a whole smooth loop that nothing meets."""
        curve = self.links[number].curve
        return self._alone(number) and abs(curve.end - curve.start) <= 4 * MEET

    def endless(self, number: int) -> bool:
        """Whether a link is a straight line that runs on into its own copy, and that nothing meets."""
        return self._alone(number) and self.links[number].curve.straight

    def _alone(self, number: int) -> bool:
        link = self.links[number]
        return link.start == link.end and len(self._leaving[link.start]) == 2

    @cached_property
    def cusp(self) -> complex | None:
        """A point from which two links leave in one direction, if there is one."""
        for sides in self._leaving.values():
            bearings = np.array([self._bearing(side) for side in sides])
            if np.diff(bearings, append=bearings[0] + math.tau).min() < TANGENT:
                return point(self.links[sides[0] // 2].curve, sides[0] % 2)
        return None

    def faces(self) -> list[Face]:
        """In the order of their lowest sides. There must be a link, and no cusp."""
        bounded: list[tuple[Face, Ring]] = []
        holes = []
        banks = []
        for walk in self._walks():
            chain = self._chain(walk)
            if self.lattice.nearest_shift(chain[-1].end - chain[0].start):
                banks.append(walk)
            elif (area := area_within(chain)) > 0:
                bounded.append((Face([walk], area), Ring(tuple(chain))))
            else:
                holes.append(Face([walk], area))
        bounded += self._strips(banks)
        bounded.sort(key=lambda each: each[0].area)
        around_all = Face([], self.lattice.area)
        for hole, face in zip(holes, self._around(holes, bounded), strict=True):
            (face or around_all).walks += hole.walks
            (face or around_all).area += hole.area
        found = [face for face, _ in bounded] + [around_all] * bool(around_all.walks)
        return sorted(found, key=lambda face: min(map(min, face.walks)))

    def _origin(self, side: int) -> Vertex:
        link = self.links[side // 2]
        return link.end if side % 2 else link.start

    def _bearing(self, side: int) -> float:
        velocity = heading(self.links[side // 2].curve, side % 2)
        return cmath.phase(-velocity if side % 2 else velocity)

    @cached_property
    def _leaving(self) -> dict[Vertex, list[int]]:
        """The sides that leave each vertex, anticlockwise."""
        leaving: dict[Vertex, list[int]] = {}
        for side in range(2 * len(self.links)):
            leaving.setdefault(self._origin(side), []).append(side)
        return {vertex: sorted(sides, key=self._bearing) for vertex, sides in leaving.items()}

    def _walks(self) -> list[list[int]]:
        following = {side ^ 1: sides[k - 1] for sides in self._leaving.values() for k, side in enumerate(sides)}
        walks = []
        for side in sorted(following):
            walk = []
            while side in following:
                walk.append(side)
                side = following.pop(side)
            walks += [walk] * bool(walk)
        return walks

    def _chain(self, walk: list[int]) -> list[Edge]:
        """The copies of a walk's edges that follow each other."""
        chain: list[Edge] = []
        for side in walk:
            curve = self.links[side // 2].curve
            curve = backwards(curve) if side % 2 else curve
            shift = complex(self.lattice.nearest_shift(chain[-1].end - curve.start)) if chain else 0
            chain.append(curve.moved(shift) if shift else curve)
        return chain

    def _strips(self, banks: list[list[int]]) -> list[tuple[Face, Ring]]:
        """Each bank that runs one way, with the nearest on its left of those that run the other way."""
        chains = [self._chain(walk) for walk in banks]
        runs = [chain[-1].end - chain[0].start for chain in chains]
        along = [i for i, run in enumerate(runs) if (run / runs[0]).real > 0]
        against = [i for i in range(len(banks)) if i not in along]
        strips = []
        for i in along:
            rings = {j: self._between(chains[i], chains[j]) for j in against}
            area, j = min((area_within(ring.edges), j) for j, ring in rings.items())
            strips.append((Face([banks[i], banks[j]], area), rings[j]))
        return strips

    def _between(self, bank: list[Edge], other: list[Edge]) -> Ring:
        """One period of the strip between a bank and the next copy of another on its left, closed by two cuts."""

        def ring(shift: complex) -> Ring:
            far = [edge.moved(shift) for edge in other]
            return Ring((*bank, Edge.line(bank[-1].end, far[0].start), *far, Edge.line(far[-1].end, bank[0].start)))

        run = bank[-1].end - bank[0].start
        home = complex(self.lattice.nearest_shift(bank[-1].end - other[0].start))
        # The two sides of one line have no area between them, which is no strip.
        cells = math.floor((area_within(ring(home).edges) - 4 * MEET * abs(run)) / self.lattice.area)
        return ring(home - cells * self.lattice.step_across(run))

    def _around(self, holes: list[Face], bounded: list[tuple[Face, Ring]]) -> list[Face | None]:
        """For each hole, the first of the bounded faces that holds it."""
        found: list[Face | None] = [None] * len(holes)
        firsts = [hole.walks[0][0] for hole in holes]
        places = np.array([point(self.links[side // 2].curve, ANYWHERE) for side in firsts])
        for face, ring in bounded:
            own = {self._origin(side) for walk in face.walks for side in walk}
            open_ = [i for i, side in enumerate(firsts) if found[i] is None and self._origin(side) not in own]
            if open_:
                for i in np.compress(ring.holds(places[open_], self.lattice) != 0, open_):
                    found[i] = face
        return found
