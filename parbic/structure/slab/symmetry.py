"""The maps that leave a slab as it is, wherever its contents sit in the cell. Lengths are in periods.

The slab is reduced to lines in the plan with a label on each hand: the borders of its plan, or else the outlines of its
bodies. A symmetry must take one line to another, which leaves few shifts to try, and each is tried on all the lines.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from parbic.arrays import Complex, Index, Mask, Real
from parbic.geometry.arrangement import Axis
from parbic.geometry.edges import Edge
from parbic.geometry.lattice import Lattice, dot
from parbic.geometry.torus import Ring
from parbic.geometry.torus_faces import ANYWHERE
from parbic.geometry.tracing import nearest, points_at, velocities_at
from parbic.structure.slab.bodies import Ball, Body
from parbic.structure.slab.layout import SlabLayout

# Outlines that agree to this are the same. It allows for the rounding of a position far from the origin.
SAME_OUTLINE = 1e-10
# Each line is tried at this many points, and at one more for each term of its series up to the most.
FEWEST_PROBES = 3
MOST_PROBES = 64
# A cell nearly repeats if a shift changes less than this share of the heights that hold scatterers. The shifts are
# whole fractions of lattice vectors, with denominators up to the most, that come this near to joining two scatterers.
SMALLER_CELL = 0.01
MOST_REPEATS = 12
NEARLY_JOINS = 0.02
# That share is counted at this many evenly spread points, which gives it to about a tenth of itself.
COUNTED_POINTS = 2**13


@dataclass(frozen=True)
class Isometry:
    """z → turn · z + shift, with conj(z) for z if it is `mirrored`. The mirror lies at half the angle of `turn`."""

    turn: complex
    mirrored: bool = False
    shift: complex = 0j

    def __call__(self, points: Complex | complex) -> Complex:
        return self.turned(points) + self.shift

    def turned(self, vectors: Complex | complex) -> Complex:
        """What it makes of directions and wavevectors."""
        return self.turn * np.asarray(np.conj(vectors) if self.mirrored else vectors)

    @property
    def matrix(self) -> Real:
        """The same for columns (x, y)."""
        images = self.turned(np.array([1, 1j]))
        return np.array([images.real, images.imag])


def point_group(lattice: Lattice) -> tuple[Isometry, ...]:
    """The turns and mirrors that keep a lattice. The turns come first, from the identity anticlockwise."""
    basis = lattice.reduced
    short = complex(basis[0])
    images = [each for each in lattice.shifts_within(abs(short) + SAME_OUTLINE).tolist() if each]
    found = []
    for mirrored in (False, True):
        turns = [image / (short.conjugate() if mirrored else short) for image in images]
        for turn in sorted(turns, key=lambda each: (np.angle(each) + SAME_OUTLINE) % (2 * np.pi)):
            candidate = Isometry(turn / abs(turn), mirrored)
            if _is_lattice_vector(candidate.turned(basis), lattice).all():
                found.append(candidate)
    return tuple(found)


def plane_symmetries(layout: SlabLayout) -> tuple[Isometry, ...]:
    """One for each set that differ by lattice vectors, in the order of `point_group`, so the identity comes first.

    Flat layers allow any shift, and bars that span the cell any shift along them. Those shifts are not listed.
    """
    group = point_group(layout.lattice)
    if not layout.patterned:
        return group
    lines = _lines_of(layout)
    shifts = [each.shift for each in lines.symmetries_like(group[0])]
    # Two symmetries with one turn differ by a shift that is itself a symmetry.
    firsts = filter(None, (next(lines.symmetries_like(turn), None) for turn in group))
    return tuple(
        replace(first, shift=_shortest(first.shift + shift, layout.lattice)) for first in firsts for shift in shifts
    )


def mirror_height(layout: SlabLayout) -> float | None:
    """The height of the level mirror that leaves the slab as it is, if there is one."""
    middle = sum(layout.faces) / 2
    if layout.all_upright:
        return middle if _is_even(np.array(layout.stacks.heights) - middle, layout.stacks.marks) else None
    marks = np.array([layout.stacks.mark_of[flat.part] for flat in layout.flats])
    changes = np.flatnonzero(np.diff(marks)) + 1
    heights = np.array([layout.flats[i].bottom for i in changes])
    if not _is_even(heights - middle, marks[None, [0, *changes]]):
        return None
    axis = Axis()
    upright = _outlines(layout, [_label(layout, body, middle, 1, axis) for body in layout.bodies])
    upturned = _outlines(layout, [_label(layout, body, middle, -1, axis) for body in layout.bodies])
    return middle if upright.hold_image_of(upturned, Isometry(1)) else None


def repeats(layout: SlabLayout) -> int:
    """How many smaller cells make up this one exactly. It is 1 if there is no smaller one, or no pattern."""
    return len(list(_lines_of(layout).symmetries_like(Isometry(1)))) if layout.patterned else 1


def near_repeats(layout: SlabLayout) -> int:
    """The same for shifts that take one scatterer to another, and change less than SMALLER_CELL of the pattern."""
    shifts = _fractions_between_bodies(layout) if layout.patterned else []
    if not shifts:
        return repeats(layout)
    top, bottom = layout.faces
    bottom = max(bottom, min(body.bottom for body in layout.bodies))
    top = min(top, max(body.top for body in layout.bodies))
    # Steps of 1/φ, 1/φ² and 1/φ³, where φ⁴ = φ + 1, fill a cube evenly.
    shares = np.outer(np.arange(COUNTED_POINTS) + 0.5, 1.2207440846057596 ** -np.arange(1.0, 4.0)) % 1
    places = shares[:, :2] @ layout.lattice.reduced

    def marks(shift: complex) -> Index:
        points = np.c_[(places + shift).real, (places + shift).imag, bottom + shares[:, 2] * (top - bottom)]
        return layout.stacks.mark_of[layout.part_at(points)]

    own = marks(0)
    return max(repeats(layout), 1 + sum(bool(np.mean(marks(shift) != own) < SMALLER_CELL) for shift in shifts))


def _fractions_between_bodies(layout: SlabLayout) -> list[complex]:
    """The shifts, one of each kind, from the largest body to those of its material."""
    largest = max(layout.bodies, key=lambda body: body.shadow.disc[1])
    found: dict[tuple[float, ...], complex] = {}
    for body in layout.bodies:
        steps = layout.lattice.reduced_coordinates(body.shadow.disc[0] - largest.shadow.disc[0])
        fractions = np.array([np.rint(steps * count) / count for count in range(1, MOST_REPEATS + 1)])
        near = fractions[np.abs((fractions - steps) @ layout.lattice.reduced) < NEARLY_JOINS] % 1
        if body.filling == largest.filling and near[:1].any():
            found.setdefault(tuple(near[0].round(6)), complex(near[0] @ layout.lattice.reduced))
    return list(found.values())


def _is_even(heights: Real, marks: Index) -> bool:
    return bool(np.all(np.abs(heights + heights[::-1]) <= SAME_OUTLINE) and np.array_equal(marks, marks[:, ::-1]))


def _shortest(shift: complex, lattice: Lattice) -> complex:
    return shift - complex(lattice.shifts_within(np.abs(lattice.reduced).sum(), shift)[0])


def _is_lattice_vector(vectors: Complex | complex, lattice: Lattice) -> Mask:
    return np.abs(vectors - lattice.nearest_shift(vectors)) <= SAME_OUTLINE


def _lines_of(layout: SlabLayout) -> _Lines:
    if not layout.all_upright:
        axis = Axis()
        return _outlines(layout, [_label(layout, body, 0.0, 1, axis) for body in layout.bodies])
    net = layout.stacks.net
    stacks = [tuple(marks) for marks in layout.stacks.marks.tolist()]
    lines = [
        _Line(link.curve, stacks[link.left], stacks[link.right], net.endless(i)) for i, link in enumerate(net.links)
    ]
    return _Lines(lines, layout.lattice)


def _label(layout: SlabLayout, body: Body, level: float, up: int, axis: Axis) -> Hashable:
    """All of a body but its outline, with heights counted from a level, upwards or downwards."""
    heights = sorted(axis.snapped(up * (height - level)) for height in (body.bottom, body.top))
    taper = None if isinstance(body, Ball) else axis.snapped(up * body.taper)
    return (*heights, taper, layout.stacks.mark_of[body.part])


def _outlines(layout: SlabLayout, labels: Sequence[Hashable]) -> _Lines:
    pairs = zip(layout.bodies, labels, strict=True)
    lines = [_Line(edge, label, None) for body, label in pairs for edge in body.outline_at(body.middle)]
    return _Lines(lines, layout.lattice)


@dataclass(frozen=True, eq=False)
class _Line:
    """An `endless` one is straight, and runs on through its ends."""

    edge: Edge
    left: Hashable
    right: Hashable
    endless: bool = False

    @cached_property
    def anchor(self) -> complex:
        """A point that goes where the line goes, or for an endless one its point nearest to the origin."""
        edge = self.edge
        if self.endless:
            return complex(edge.start - edge.slope * dot(edge.slope, edge.start) / abs(edge.slope) ** 2)
        closed = abs(edge.end - edge.start) <= SAME_OUTLINE
        return complex(edge.start - edge.terms.sum()) if closed else (edge.start + edge.end) / 2

    @cached_property
    def disc(self) -> tuple[complex, float]:
        return Ring((self.edge,)).disc

    def feet(self, points: Complex) -> Real:
        """The parameters of its points that are nearest to these."""
        edge = self.edge
        if len(edge.rates) == 1:
            spoke = edge.terms[0] * np.exp(0.5j * edge.rates[0])
            return np.clip(0.5 + np.angle((points - edge.start + edge.terms[0]) / spoke) / edge.rates[0], 0, 1)
        return np.clip(((points - edge.start) / edge.slope).real, 0, 1) if edge.straight else nearest(edge, points)


@dataclass(frozen=True, eq=False)
class _Lines:
    lines: Sequence[_Line]
    lattice: Lattice

    def symmetries_like(self, turn: Isometry) -> Iterator[Isometry]:
        """Those with this turn or mirror."""
        lines = [line for line in self.lines if not line.endless] or self.lines
        first = lines[0]
        tried: list[complex] = []
        for line in lines:
            shift = complex(line.anchor - turn.turned(first.anchor))
            alike = {line.left, line.right} == {first.left, first.right}
            if not alike or not self._keeps_anchors(Isometry(turn.turn, turn.mirrored, shift)):
                continue
            if not _is_lattice_vector(np.array(tried) - shift, self.lattice).any():
                tried.append(shift)
                if self.hold_image_of(self, candidate := Isometry(turn.turn, turn.mirrored, shift)):
                    yield candidate

    def hold_image_of(self, other: _Lines, isometry: Isometry) -> bool:
        """Whether the image of each of the other lines lies on one of these, with the same label on each hand."""
        points, headings, owners = other._probes
        points = isometry(points)
        # A mirror exchanges left and right.
        headings = isometry.turned(headings) * (-1 if isometry.mirrored else 1)
        lost = np.ones(len(points), dtype=bool)
        for line in self.lines:
            centre, radius = line.disc
            which, shifts = self.lattice.copies_near(points, centre, radius)
            if not which.size:
                continue
            s = line.feet(points[which] + shifts)
            on_it = np.abs(points_at(line.edge, s) - points[which] - shifts) <= SAME_OUTLINE
            same_way = dot(velocities_at(line.edge, s), headings[which]) > 0
            for probe, forwards in zip(which[on_it], same_way[on_it], strict=True):
                own = other.lines[owners[probe]]
                lost[probe] &= (line.left, line.right) != ((own.left, own.right) if forwards else (own.right, own.left))
        return not lost.any()

    @cached_property
    def _probes(self) -> tuple[Complex, Complex, Index]:
        """Points on the lines, the velocity at each, and the number of its line."""
        points = []
        headings = []
        owners = []
        for number, line in enumerate(self.lines):
            s = ANYWHERE * np.arange(1, 1 + min(FEWEST_PROBES + 2 * len(line.edge.rates), MOST_PROBES)) % 1
            points.append(line.edge.at(s))
            headings.append(line.edge.velocity(s))
            owners += [number] * len(s)
        return np.concatenate(points), np.concatenate(headings), np.array(owners)

    def _keeps_anchors(self, isometry: Isometry) -> bool:
        """A quick test that most wrong shifts fail."""
        if not self._anchors.size:
            return True
        misses, _ = self._anchor_tree.query(self.lattice.reduced_coordinates(isometry(self._anchors)))
        return bool(misses.max() * abs(self.lattice.reduced[0]) <= 4 * SAME_OUTLINE)

    @cached_property
    def _anchors(self) -> Complex:
        return np.array([line.anchor for line in self.lines if not line.endless], dtype=complex)

    @cached_property
    def _anchor_tree(self) -> KDTree:
        # The first remainder of a tiny negative number is 1, which lies outside the box.
        return KDTree(self.lattice.reduced_coordinates(self._anchors) % 1 % 1, boxsize=1)
