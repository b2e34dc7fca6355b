"""Which scatterers of a slab lie in which. The copies of one on the lattice count as one body."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from parbic import limits
from parbic.arrays import Mask
from parbic.errors import InputError
from parbic.geometry.lattice import Lattice
from parbic.geometry.torus import Piece
from parbic.geometry.tracing import MEET
from parbic.structure.row.painted.cell import Medium
from parbic.structure.slab.bodies import Body, Flat, polygon_of

# Sloped and round bodies are compared in this many level sections, by polygons with this chord error in periods.
# An overlap that is shallower than a few such errors counts as a contact.
SECTIONS = 25
CHORD_ERROR = 2e-5


class Relation(NamedTuple):
    """Of two bodies: whether they share any volume, and whether each lies wholly in the other."""

    overlap: bool
    first_inside: bool = False
    second_inside: bool = False


def enclosures(bodies: Sequence[Body], covered: Mask, lattice: Lattice) -> list[set[int]]:
    """For each body, those that hold all of it. Two of different materials that overlap in part are refused.

    `covered` says which shadows cover each face of the plan, by (face, body).
    """
    shared = covered.T.astype(float) @ covered
    around: list[set[int]] = [set() for _ in bodies]
    for i, j in combinations(range(len(bodies)), 2):
        first = bodies[i]
        second = bodies[j]
        if not shared[i, j] or min(first.top, second.top) - max(first.bottom, second.bottom) <= MEET:
            continue
        if first.upright and second.upright:
            in_plan = Relation(True, shared[i, j] == shared[i, i], shared[i, j] == shared[j, j])
        else:
            in_plan = _by_sections(first, second, lattice)
        first_inside = in_plan.first_inside and _level_within(first, second)
        second_inside = in_plan.second_inside and _level_within(second, first)
        if first_inside and second_inside:
            raise InputError(f"{second.name} fills the same space as {first.name}. Remove one of them.")
        if first_inside:
            around[i].add(j)
        elif second_inside:
            around[j].add(i)
        elif in_plan.overlap and first.filling != second.filling:
            raise InputError(
                f"{second.name} crosses {first.name}. Scatterers of different materials may touch, but not overlap in "
                "part. Move them apart or one wholly inside the other, or split one at the other's bottom or top."
            )
    limits.NESTING.check(max(map(len, around), default=0))
    return around


def check_reached(bodies: Sequence[Body], around: list[set[int]], pieces: Sequence[Piece]) -> None:
    """Refuse a body that is sealed inside a hard or soft one, alone. Its modes would pass for bound states."""
    parents = [max(own, key=lambda j: len(around[j]), default=None) for own in around]
    for i, (body, j) in enumerate(zip(bodies, parents, strict=True)):
        if j is None or parents.count(j) > 1 or not isinstance(body.filling, Medium):
            continue
        parent = bodies[j]
        within = parent.bottom + MEET < body.bottom and body.top < parent.top - MEET
        shares_a_side = any({i, j} <= {number for number, _, _ in piece.owners} for piece in pieces)
        if within and not shares_a_side and not isinstance(parent.filling, Medium):
            raise InputError(
                f"{body.name} lies inside {parent.name}, which is {parent.filling}, so no wave reaches it. "
                "Remove it, open it to a face, or give the outer one a material that waves enter."
            )


def check_open(bodies: Sequence[Body], flats: Sequence[Flat], covered: Mask, pieces: Sequence[Piece]) -> None:
    """Refuse a cavity in a hard or soft layer that no chain of others joins to a medium outside."""
    if not any(isinstance(flat.filling, Medium) for flat in (flats[0], flats[-1])):
        return
    meeting = covered.T.astype(float) @ covered > 0
    for piece in pieces:
        owners = [number for number, _, _ in piece.owners]
        meeting[np.ix_(owners, owners)] = True
    sealed = [i for i, body in enumerate(bodies) if isinstance(body.filling, Medium)]
    media = [flat for flat in flats if isinstance(flat.filling, Medium)]
    reached = [i for i in sealed if any(_level_touch(bodies[i], flat) for flat in media)]
    while reached:
        sealed = [i for i in sealed if i not in reached]
        reached = [i for i in sealed if any(meeting[i, j] and _level_touch(bodies[i], bodies[j]) for j in reached)]
    if sealed:
        body = bodies[sealed[0]]
        layer = next(flat for flat in flats if flat.top > body.bottom)
        raise InputError(
            f"{body.name} lies inside {layer.name}, which is a wall, so no wave reaches it. Remove it, open it to a "
            "face, or give the layer a material that waves enter."
        )


def _level_touch(body: Body, other: Body | Flat) -> bool:
    return min(body.top, other.top) >= max(body.bottom, other.bottom) - MEET


def _level_within(inner: Body, outer: Body) -> bool:
    return inner.bottom >= outer.bottom - MEET and inner.top <= outer.top + MEET


def _by_sections(first: Body, second: Body, lattice: Lattice) -> Relation:
    """How they lie at the heights that both reach."""
    bottom = max(first.bottom, second.bottom)
    top = min(first.top, second.top)
    overlap = False
    first_inside = True
    second_inside = True
    for share in (1 - np.cos(np.pi * (np.arange(SECTIONS) + 0.5) / SECTIONS)) / 2:
        height = bottom + share * (top - bottom)
        ours = polygon_of(first, height, CHORD_ERROR)
        theirs = polygon_of(second, height, CHORD_ERROR)
        our_core = ours.buffer(-4 * CHORD_ERROR)
        their_core = theirs.buffer(-4 * CHORD_ERROR)
        near_ours = _copies(theirs, second, first, lattice)
        overlap |= near_ours.intersects(our_core)
        first_inside &= our_core.is_empty or near_ours.contains(our_core)
        second_inside &= their_core.is_empty or _copies(ours, first, second, lattice).contains(their_core)
    return Relation(overlap, overlap and first_inside, overlap and second_inside)


def _copies(section: Any, body: Body, other: Body, lattice: Lattice) -> Any:
    """The union of the copies of a body's section that may meet another body."""
    import shapely
    from shapely.affinity import translate

    centre, radius = body.shadow.disc
    other_centre, other_radius = other.shadow.disc
    shifts = lattice.shifts_within(radius + other_radius, other_centre - centre)
    # Copies that touch but for rounding must leave no crack between them.
    grown = section.buffer(MEET, join_style="mitre")
    return shapely.union_all([translate(grown, shift.real, shift.imag) for shift in shifts])
