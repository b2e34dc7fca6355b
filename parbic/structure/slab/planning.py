"""The plan of a slab with upright walls, from the stacks that stand on both hands of its outlines."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parbic.arrays import Index, Mask
from parbic.geometry.lattice import Lattice
from parbic.geometry.torus import Piece
from parbic.geometry.torus_faces import Link, Net, merged
from parbic.structure.row.painted.cell import Medium, Wall
from parbic.structure.slab.bodies import Body, Flat
from parbic.structure.slab.plan import Border, Plan, Region, Step


@dataclass(frozen=True, eq=False)
class Stacks:
    """What stands over the plan. Stack 2i is on the left of piece i, and stack 2i + 1 on its right.

    bodies: in the order of painting.
    covered: by (stack, body). With no piece there is one stack.
    apart: the parts that differ from all others, even from those of the same material.
    """

    lattice: Lattice
    flats: Sequence[Flat]
    bodies: Sequence[Body]
    pieces: Sequence[Piece]
    covered: Mask
    fillings: Mapping[int, Medium | Wall]
    apart: tuple[int, ...]

    @cached_property
    def parts(self) -> Index:
        """By (stack, storey), where every face of any part bounds a storey."""
        floors = np.array([-np.inf, *self._all_heights])
        parts = np.zeros((len(self.covered), len(floors)), dtype=int)
        for flat in self.flats:
            parts[:, (floors >= flat.bottom) & (floors < flat.top)] = flat.part
        for body, covered in zip(self.bodies, self.covered.T, strict=True):
            parts[np.ix_(covered, (floors >= body.bottom) & (floors < body.top))] = body.part
        return parts

    @cached_property
    def heights(self) -> tuple[float, ...]:
        """Those at which something changes."""
        return tuple(self._all_heights[i] for i in self._changes)

    @cached_property
    def mark_of(self) -> Index:
        """For each part a number, which is the same for those that count as alike."""
        first_of: dict[Medium | Wall, int] = {}
        marks = np.zeros(max(self.fillings) + 1, dtype=int)
        for part, filling in self.fillings.items():
            marks[part] = part if part in self.apart else first_of.setdefault(filling, part)
        return marks

    @cached_property
    def marks(self) -> Index:
        """By (stack, storey), where the `heights` bound the storeys."""
        return self.mark_of[self.parts[:, self._storeys]]

    @cached_property
    def net(self) -> Net:
        """The lines between stacks that differ."""
        links = [
            Link(piece.curve, piece.start, piece.end, 2 * i, 2 * i + 1)
            for i, piece in enumerate(self.pieces)
            if not np.array_equal(self.marks[2 * i], self.marks[2 * i + 1])
        ]
        return Net(merged(links), self.lattice)

    def plan(self) -> Plan:
        links = self.net.links
        if not links:
            return Plan(self.lattice, self.heights or (0.0,), (), (self._region(0, [], self.lattice.area),))
        borders = tuple(Border(link.curve, self.net.closed(i)) for i, link in enumerate(links))
        regions = []
        for face in self.net.faces():
            link, on_the_right = divmod(face.walks[0][0], 2)
            stack = links[link].right if on_the_right else links[link].left
            regions.append(self._region(stack, face.walks, face.area))
        return Plan(self.lattice, self.heights, borders, tuple(regions))

    def _region(self, stack: int, walks: list[list[int]], area: float) -> Region:
        storeys = self._storeys if self._changes else [0, 0]
        parts = tuple(self.parts[stack, storeys].tolist())
        outlines = tuple(tuple(Step(side // 2, side % 2 == 0) for side in walk) for walk in walks)
        return Region(tuple(self.fillings[part] for part in parts), parts, outlines, area)

    @cached_property
    def _all_heights(self) -> list[float]:
        of_bodies = {height for body in self.bodies for height in (body.bottom, body.top)}
        return sorted(of_bodies | {flat.bottom for flat in self.flats[1:]})

    @cached_property
    def _changes(self) -> list[int]:
        return list(np.flatnonzero(np.diff(self.mark_of[self.parts], axis=1).any(axis=0)).tolist())

    @property
    def _storeys(self) -> list[int]:
        """The lowest of each run of storeys in which nothing changes."""
        return [0, *(i + 1 for i in self._changes)]
