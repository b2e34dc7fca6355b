"""One slab: the borders put into a box, and its inside cut into simple regions."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from parbic.arrays import Complex
from parbic.errors import InputError
from parbic.geometry.cuts import simple_faces
from parbic.geometry.edges import Edge
from parbic.geometry.subdivision import Subdivision
from parbic.geometry.tracing import MEET, extremes, pinned, point, points_at
from parbic.structure.row.painted.box_side import choose_side, crossings
from parbic.structure.row.painted.cell import ImpedanceWall, Medium, Wall
from parbic.structure.row.painted.graph import EdgeKind, GraphEdge, Region, Slab
from parbic.structure.row.painted.painting import Border


class _Line(NamedTuple):
    """An edge in the box before any cut. A filling of None is the outside of the box."""

    curve: Edge
    start: complex
    end: complex
    kind: EdgeKind
    left: Medium | Wall | None
    right: Medium | Wall | None

    @property
    def lining(self) -> ImpedanceWall | None:
        return next((each for each in (self.left, self.right) if isinstance(each, ImpedanceWall)), None)


def build_slab(
    borders: Sequence[Border], bottom: float, top: float, ground: Medium | Wall, left: float | None = None
) -> tuple[Slab, Medium | Wall]:
    """The slab around these borders, which have `ground` below them, and what fills its top."""
    # With few digits, left + 1 is exact, and the two sides of the box are exactly one period apart.
    left = round(choose_side(borders) * 2**44) / 2**44 if left is None else left
    right = left + 1
    lines = [line for border in borders for line in _in_box(border, left)]
    steps = [(line.start.imag, line.left) for line in lines if line.start.real == left]
    steps += [(line.end.imag, line.right) for line in lines if line.end.real == left]
    steps = [(bottom, ground), *sorted(steps, key=lambda step: step[0])]
    roof = steps[-1][1]
    assert roof is not None

    def add(start: complex, end: complex, kind: EdgeKind, *fillings: Medium | None) -> None:
        lines.append(_Line(Edge.line(start, end), start, end, kind, *fillings))

    twins = {}
    for (low, filling), (high, _) in pairwise([*steps, (top, None)]):
        if isinstance(filling, Medium):
            twins.update({len(lines): len(lines) + 1, len(lines) + 1: len(lines)})
            add(complex(left, low), complex(left, high), "left", None, filling)
            add(complex(right, low), complex(right, high), "right", filling, None)
    if isinstance(ground, Medium):
        add(complex(left, bottom), complex(right, bottom), "bottom", ground, None)
    if isinstance(roof, Medium):
        add(complex(left, top), complex(right, top), "top", None, roof)
    return Slab(left, bottom, top, *_divided(lines, twins)), roof


def _in_box(border: Border, left: float) -> list[_Line]:
    """The border, split where it crosses the side of the box, with each part moved into the box."""
    stops = crossings(border, left)
    curve = border.curve
    if border.endless and stops:
        stops.append(stops[0] + 1)
        vertices: list[complex | None] = [None] * len(stops)
    else:
        if border.endless:
            # The top is where a cut is most likely to start.
            knots = extremes(curve, 1j)
            s = float(knots[points_at(curve, knots).imag.argmax()])
            curve = curve.part(s, s + 1)
            border = replace(border, start=curve.start, end=curve.start)
        vertices = [border.start, *[None] * len(stops), border.end]
        stops = [0.0, *stops, 1.0]
    points = [point(curve, s) for s in stops]
    if border.endless:
        points[-1] = complex(points[-1].real, points[0].imag)
    wall = next((filling for filling in (border.left, border.right) if not isinstance(filling, Medium)), None)
    kind: EdgeKind | None = "lined" if isinstance(wall, ImpedanceWall) else wall
    kind = border.screen or ("cut" if border.left == border.right else kind)
    lines = []
    for k, (s, t) in enumerate(pairwise(stops)):
        shift = math.floor(point(curve, (s + t) / 2).real - left)
        start = _end_in_box(points[k] - shift, vertices[k], left)
        end = _end_in_box(points[k + 1] - shift, vertices[k + 1], left)
        part = pinned(curve if curve.straight else curve.part(s, t), start, end)
        lines.append(_Line(part, start, end, kind or "interface", border.left, border.right))
    return lines


def _end_in_box(z: complex, vertex: complex | None, left: float) -> complex:
    """An end is a vertex of its border, or else lies exactly on the side of the box that is nearer to z."""
    if vertex is None:
        return complex(left + round(z.real - left), z.imag)
    return vertex - math.floor(vertex.real - left)


def _divided(lines: list[_Line], twins: dict[int, int]) -> tuple[Complex, tuple[GraphEdge, ...], tuple[Region, ...]]:
    """The vertices, edges and regions, once every face that waves enter is cut into simple ones."""
    numbers: dict[complex, int] = {}
    ends = [tuple(numbers.setdefault(z, len(numbers)) for z in (line.start, line.end)) for line in lines]
    plane = Subdivision(list(numbers), [line.curve for line in lines], [(a, b) for a, b in ends])
    fillings = [filling for line in lines for filling in (line.left, line.right)]
    wet = [side for side, filling in enumerate(fillings) if isinstance(filling, Medium)]
    _check_closed(plane, fillings, wet)
    regions = []
    for face in plane.faces(wet):
        medium = fillings[face[0]]
        assert isinstance(medium, Medium)
        regions += [(medium, side) for side in simple_faces(plane, [face], twins)]
    for edge in range(len(plane.curves)):
        if plane.origins[2 * edge] == plane.origins[2 * edge + 1]:
            plane.split(2 * edge, 0.5)
    edges = tuple(
        GraphEdge(
            curve,
            plane.origins[2 * i],
            plane.origins[2 * i + 1],
            "cut" if parent < 0 else lines[parent].kind,
            twins.get(i),
            None if parent < 0 else lines[parent].lining,
        )
        for i, (curve, parent) in enumerate(zip(plane.curves, plane.parents, strict=True))
    )
    whole = tuple(Region(medium, _boundary(plane, side)) for medium, side in regions)
    return np.array(plane.vertices), *_with_faces_apart(edges, whole)


def _with_faces_apart(
    edges: tuple[GraphEdge, ...], regions: tuple[Region, ...]
) -> tuple[tuple[GraphEdge, ...], tuple[Region, ...]]:
    """Each face of a screen gets an edge of its own, so that the two share no field, as on any other wall."""
    uses = Counter(edge for region in regions for edge, _ in region.boundary)
    doubled = [i for i, edge in enumerate(edges) if edge.kind in ("hard", "soft") and uses[i] == 2]
    back_faces = {(edge, -1): (number, -1) for number, edge in enumerate(doubled, len(edges))}
    parted = (replace(each, boundary=tuple(back_faces.get(side, side) for side in each.boundary)) for each in regions)
    return (*edges, *(edges[i] for i in doubled)), tuple(parted)


def _check_closed(plane: Subdivision, fillings: Sequence[Medium | Wall | None], wet: Sequence[int]) -> None:
    """All the way around a face, the sides must have the same filling."""
    for side in wet:
        if fillings[plane.next[side]] != fillings[side]:
            place = plane.vertices[plane.origins[side ^ 1]]
            raise InputError(
                f"Boundaries near ({place.real:.6g}, {place.imag:.6g}) periods miss each other by about {MEET:g} "
                "periods, which is neither a gap nor rounding. Make them meet exactly, or move them apart."
            )


def _boundary(plane: Subdivision, first: int) -> tuple[tuple[int, int], ...]:
    """The edges around the face of this side, each with 1 if it runs that way and −1 if against it."""
    return tuple((side // 2, -1 if side % 2 else 1) for side in plane.walk(first))
