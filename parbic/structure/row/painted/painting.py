"""The borders between different fillings, once the scatterers have replaced the layers. Lengths are in periods."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import TypeAlias

import numpy as np

from parbic import limits
from parbic.errors import InputError
from parbic.geometry.arrangement import Piece, arrange, backwards, joined, overlaps
from parbic.geometry.edges import Edge
from parbic.geometry.tracing import Bounds, box_around, encloses
from parbic.structure.row.painted.cell import Medium, Wall, is_solid
from parbic.structure.row.painted.layering import Layering
from parbic.structure.row.painted.screens import ScreenLine, ScreenWall, common_wall

# A body's index, and the whole periods that move a point into it.
Copy: TypeAlias = tuple[int, int]


@dataclass(frozen=True)
class Body:
    """A scatterer: its boundary, anticlockwise, and what fills it."""

    name: str
    edges: Sequence[Edge]
    filling: Medium | Wall


@dataclass(frozen=True)
class Border:
    """A smooth curve with a different filling on each hand. `start` and `end` name its vertices, up to whole periods.

    An `endless` border is smooth all the way round, or along the whole row, and its one vertex could be anywhere.
    A `screen` may run along it, and the two fillings may then be the same.
    """

    curve: Edge
    start: complex
    end: complex
    left: Medium | Wall
    right: Medium | Wall
    endless: bool = False
    screen: ScreenWall | None = None

    @property
    def flat(self) -> bool:
        """Whether it is a straight face along the whole row."""
        return self.endless and self.curve.straight

    @property
    def on_a_solid(self) -> bool:
        return is_solid(self.left) or is_solid(self.right)

    def turned(self) -> Border:
        return Border(backwards(self.curve), self.end, self.start, self.right, self.left, screen=self.screen)

    def faced(self) -> Border:
        """A screen on the face of a wall takes that wall's place, or is no screen if it is of the same kind."""
        if self.screen is None:
            return self
        if self.screen in (self.left, self.right):
            return replace(self, screen=None)
        left, right = (each if isinstance(each, Medium) else self.screen for each in (self.left, self.right))
        return replace(self, left=left, right=right)


@dataclass(frozen=True)
class Painting:
    """All the borders of a cell, and what lies below them all. Two walls have no border between them."""

    borders: tuple[Border, ...]
    ground: Medium | Wall


def paint(
    layering: Layering,
    bodies: Sequence[Body],
    cuts: Sequence[float] = (),
    apart: bool = False,
    screens: Sequence[ScreenLine] = (),
) -> Painting:
    """Lay the bodies over the layers, inner ones last, and then the screens. Bodies that overlap in part are refused.

    At the heights of the `cuts`, borders also run where one medium lies on both hands. `apart` says that no two
    boundaries meet.
    """
    layering, cutting = layering.with_faces_at(cuts)
    count = len(layering.faces)
    outlines = [*([face] for face in layering.faces), *(body.edges for body in bodies)]
    pieces = arrange([*outlines, *(screen.there_and_back for screen in screens)], apart)
    covers = _covers(pieces, bodies, count)
    around = _enclosures([cover for pair in covers for cover in pair], bodies)
    _check_reached(pieces, bodies, around, count)
    borders = []
    for piece, pair in zip(pieces, covers, strict=True):
        faces = sorted(i for i, _ in piece.owners if i < count)
        if faces:
            # Faces come first and run rightwards, so a piece of one runs that way too.
            beneath = layering.fillings[faces[-1] + 1], layering.fillings[faces[0]]
        else:
            beneath = (layering.filling_at(piece.middle),) * 2
        left, right = (
            bodies[_innermost(cover, around)].filling if cover else filling
            for cover, filling in zip(pair, beneath, strict=True)
        )
        between_walls = not (isinstance(left, Medium) or isinstance(right, Medium))
        screen = common_wall([screens[i - len(outlines)] for i, _ in piece.owners if i >= len(outlines)])
        if (left != right or screen or cutting.intersection(faces)) and not between_walls:
            borders.append(Border(piece.curve, piece.start, piece.end, left, right, screen=screen).faced())
    return Painting(tuple(_merged(borders)), layering.fillings[0])


def _innermost(cover: set[Copy], around: list[set[Copy]]) -> int:
    """Of bodies that lie in one another, the one with most others around it."""
    body, _ = max(cover, key=lambda copy: len(around[copy[0]]))
    return body


def _covers(pieces: Sequence[Piece], bodies: Sequence[Body], faces: int) -> list[tuple[set[Copy], set[Copy]]]:
    """The bodies that cover the left and the right of each piece."""
    covers: list[tuple[set[Copy], set[Copy]]] = [(set(), set()) for _ in pieces]
    for piece, (left, right) in zip(pieces, covers, strict=True):
        for (owner, shift), forwards in piece.owners.items():
            if faces <= owner < faces + len(bodies):
                (left if forwards else right).add((owner - faces, shift))
    middles = [Bounds(p.middle.real, p.middle.imag, p.middle.real, p.middle.imag) for p in pieces]
    near = overlaps([box_around(body.edges) for body in bodies], middles)
    for body, group in groupby(near, key=lambda found: found[0]):
        tried = [(i, -shift) for _, i, shift in group if (body + faces, -shift) not in pieces[i].owners]
        if tried:
            inside = encloses(bodies[body].edges, np.array([pieces[i].middle + shift for i, shift in tried]))
            for k in np.flatnonzero(inside):
                for cover in covers[tried[k][0]]:
                    cover.add((body, tried[k][1]))
    return covers


def _enclosures(covers: Sequence[set[Copy]], bodies: Sequence[Body]) -> list[set[Copy]]:
    """For each body, those that cover all of it. Any other body that covers some of it must lie inside it."""
    always: dict[int, set[Copy]] = {}
    ever: list[set[Copy]] = [set() for _ in bodies]
    for cover in covers:
        limits.NESTING.check(len({i for i, _ in cover}))
        for i, shift in cover:
            others = {(other, step - shift) for other, step in cover} - {(i, 0)}
            always[i] = always.get(i, others) & others
            ever[i] |= others
    _check_overlaps(bodies, always, ever)
    return [always.get(i, set()) for i in range(len(bodies))]


def _check_overlaps(bodies: Sequence[Body], always: dict[int, set[Copy]], ever: list[set[Copy]]) -> None:
    """For each body, `always` holds those that cover all of it, and `ever` those that cover any of it."""
    for i, body in enumerate(bodies):
        if any(j == i for j, _ in ever[i]):
            bounds = box_around(body.edges)
            raise InputError(
                f"{body.name}: it is wider than the period ({bounds.right - bounds.left:.12g} periods) and overlaps "
                "its copy in the next cell. Narrow it, or lengthen the period."
            )
    for i, body in enumerate(bodies):
        for j, shift in sorted(ever[i], key=lambda copy: (abs(copy[1]), copy)):
            inside = (j, shift) in always[i]
            outside = (i, -shift) in always[j]
            other = f"the copy of {body.name} in a neighbouring cell" if shift else body.name
            if inside and outside:
                raise InputError(f"{bodies[j].name} has the same outline as {other}. Remove one of them.")
            if not (inside or outside):
                raise InputError(
                    f"{bodies[j].name} crosses {other}. Scatterers may touch, but not overlap in part. Move them apart "
                    "or one wholly inside the other, or describe their union as one shape."
                )


def _check_reached(pieces: Sequence[Piece], bodies: Sequence[Body], around: list[set[Copy]], faces: int) -> None:
    """Refuse a body that is sealed inside a hard or soft one and touches no other, as in a cell that floats."""
    meeting: dict[complex, set[int]] = {}
    for piece in pieces:
        for vertex in (piece.start, piece.end):
            meeting.setdefault(vertex, set()).update(owner - faces for owner, _ in piece.owners)
    touching = {body for met in meeting.values() if len(met) > 1 for body in met}
    for i, body in enumerate(bodies):
        if around[i] and i not in touching:
            parent = bodies[_innermost(around[i], around)]
            if not isinstance(parent.filling, Medium):
                raise InputError(
                    f"{body.name} lies inside {parent.name}, which is {parent.filling}, so no wave reaches it. "
                    "Remove it, or give the outer one a material that waves enter."
                )


def _merged(borders: list[Border]) -> list[Border]:
    """Join the borders that continue each other through a vertex where nothing else meets them."""
    kept = dict(enumerate(borders))
    meeting: dict[complex, list[int]] = {}
    for i, border in kept.items():
        meeting.setdefault(border.start, []).append(i)
        meeting.setdefault(border.end, []).append(i)
    for vertex, met in meeting.items():
        if len(met) != 2:
            continue
        i, j = met
        a = kept[i] if kept[i].end == vertex else kept[i].turned()
        b = kept[j] if kept[j].start == vertex else kept[j].turned()
        if (a.left, a.right, a.screen) != (b.left, b.right, b.screen):
            continue
        curve = joined(a.curve, b.curve)
        if curve is None:
            continue
        if i == j:
            kept[i] = replace(a, endless=True)
        else:
            kept[i] = Border(curve, a.start, b.end, a.left, a.right, screen=a.screen)
            del kept[j]
            meeting[b.end][meeting[b.end].index(j)] = i
    return list(kept.values())
