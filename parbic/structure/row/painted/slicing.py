"""Divide a cell by height into slabs, which hold its pattern and its solids, and the flat stacks between them."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from parbic.geometry.tracing import MEET, box, point
from parbic.structure.row.painted.cell import Cell, Medium, Wall, is_solid
from parbic.structure.row.painted.graph import CellGraph, Stack
from parbic.structure.row.painted.layering import Layering
from parbic.structure.row.painted.painting import Border, Painting
from parbic.structure.row.painted.slabs import build_slab

# A lid stands this many periods from the pattern, where the field along it is smooth.
CLEARANCE = 0.25
# It keeps this far from a flat face, or the sliver between them would need small panels.
LID_GAP = 0.05
# To do so it may come this near to the pattern, or go this far from it.
CLEARANCES = (0.15, 0.45)
# Boxes with less than this between them are one slab.
THINNEST_STACK = 1e-3
# A pattern is cut across after about this many corners, where no other corner is within this many periods in height.
STOREY_CORNERS = 12
CUT_GAP = 0.02


def storeys(painting: Painting, layering: Layering) -> list[float]:
    """Heights at which to cut right across a tall pattern, so that no region winds through all of it.

    Each is a height at which corners lie already, clear of all others and of every curve.
    """
    corners = {z for border in painting.borders if not border.endless for z in (border.start, border.end)}
    heights, counts = np.unique([z.imag for z in corners], return_counts=True)
    curves = [border.curve for border in painting.borders] + list(layering.faces)
    avoided = [box(curve) for curve in curves if not curve.straight]
    avoided += [
        box(face)
        for face in layering.faces
        if face.straight and np.abs(heights - face.start.imag).min(initial=1) > MEET
    ]
    found = []
    # The corners since the last cut, and those still to come.
    below = 0
    left = len(corners)
    for height, count, gaps in zip(heights, counts, pairwise(np.diff([-np.inf, *heights, np.inf])), strict=True):
        if gaps[0] > 4 * CLEARANCE:
            # A new slab begins here anyway.
            below = 0
        below += count
        left -= count
        clear = min(gaps) > CUT_GAP and not any(b.bottom - CUT_GAP < height < b.top + CUT_GAP for b in avoided)
        if clear and below >= STOREY_CORNERS and left >= STOREY_CORNERS / 2 and max(gaps) < 4 * CLEARANCE:
            found.append(float(height))
            below = 0
    return found


def build_graph(painting: Painting, cell: Cell | None, left: float | None = None) -> CellGraph:
    """The graph of a painting. If the same structure is also a `cell`, points count from its origin.

    `left` is where the sides of the slabs stand. By default each slab chooses.
    """
    borders = sorted(painting.borders, key=lambda border: box(border.curve).bottom)
    bottoms = [box(border.curve).bottom for border in borders]
    slabs = []
    stacks = []
    filling = painting.ground
    floor = -math.inf
    used = 0
    for bottom, top in _boxes(borders):
        first = bisect_left(bottoms, bottom)
        last = bisect_left(bottoms, top)
        stacks.append(_stack(floor, bottom, filling, borders[used:first]))
        slab, filling = build_slab(borders[first:last], bottom, top, stacks[-1].fillings[-1], left)
        slabs.append(slab)
        floor = top
        used = last
    stacks.append(_stack(floor, math.inf, filling, borders[used:]))
    return CellGraph(tuple(slabs), tuple(stacks), cell)


def _boxes(borders: Sequence[Border]) -> list[tuple[float, float]]:
    """The bottom and top of each slab, for borders in order of their lowest points."""
    flats: list[float] = []
    patterns: list[list[float]] = []
    # The share of the period that is solid just above all the borders so far. A lid cannot lie in a solid.
    solid_share = 0.0
    for border in borders:
        bounds = box(border.curve)
        if border.flat and not border.on_a_solid:
            flats.append(bounds.bottom)
        elif patterns and (bounds.bottom < patterns[-1][1] + 2 * CLEARANCES[0] or solid_share > 0.5):
            patterns[-1][1] = max(patterns[-1][1], bounds.top)
        else:
            patterns.append([bounds.bottom, bounds.top])
        advance = (point(border.curve, 1.0) - point(border.curve, 0.0)).real
        solid_share += advance * (is_solid(border.left) - is_solid(border.right))
    boxes: list[tuple[float, float]] = []
    for low, high in patterns:
        bottom = _lid(low, -1, flats)
        top = _lid(high, 1, flats)
        if boxes and bottom < boxes[-1][1] + THINNEST_STACK:
            bottom = boxes.pop()[0]
        boxes.append((bottom, top))
    return boxes


def _lid(pattern: float, outwards: int, flats: Sequence[float]) -> float:
    """The height nearest to the usual one that is clear of flat faces, or failing that the clearest."""
    least, most = CLEARANCES
    near = flats[bisect_left(flats, pattern - 2 * most) : bisect_right(flats, pattern + 2 * most)]
    faces = sorted((height - pattern) * outwards for height in near)
    options = [CLEARANCE, least, most, *(face + step for face in faces for step in (-LID_GAP, LID_GAP))]
    options += [(a + b) / 2 for a, b in pairwise(faces)]

    def merit(distance: float) -> tuple[float, float]:
        gap = min([LID_GAP, *(abs(distance - face) for face in faces)])
        return round(math.log(gap), 6) if gap else -math.inf, -round(abs(distance - CLEARANCE), 9)

    return pattern + outwards * max((option for option in options if least <= option <= most), key=merit)


def _stack(bottom: float, top: float, filling: Medium | Wall, flats: Sequence[Border]) -> Stack:
    """The flat borders between two heights, over what fills the bottom."""
    heights = [bottom]
    fillings = [filling]
    for flat in flats:
        above, below = (flat.left, flat.right) if flat.curve.slope.real > 0 else (flat.right, flat.left)
        height = flat.curve.start.imag
        if below != fillings[-1] and len(heights) > 1:
            # A hard wall lies against a soft one. No wave can tell where they meet.
            heights.append((heights[-1] + height) / 2)
            fillings.append(below)
        fillings[-1] = below
        heights.append(height)
        fillings.append(above)
    return Stack((*heights, top), tuple(fillings))
