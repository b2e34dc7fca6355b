"""Which part of a cell's graph holds a point."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from parbic.arrays import Complex, Index, Mask
from parbic.geometry.tracing import MEET, box, passes_over
from parbic.structure.row.painted.cell import Medium
from parbic.structure.row.painted.graph import CellGraph, Slab

NOWHERE = -1
# A point that rounding puts on both hands of two edges at once is moved by this, towards no likely edge.
NUDGE = MEET * (0.06 + 0.08j)


@dataclass(frozen=True, eq=False)
class Locations:
    """For each point, in arrays of the points' shape. An index that does not apply is `NOWHERE`.

    slab, region: the slab that holds it, and the region of that slab. A wall has no region.
    stack, filling: or else the stack that holds it, and the index into that stack's fillings.
    wall: whether it lies in a wall, of a slab or of a stack.
    shift: the whole periods to take off the point, which put it into its slab's box. It is 0 in a stack.
    """

    slab: Index
    region: Index
    stack: Index
    filling: Index
    wall: Mask
    shift: Index


def locate(graph: CellGraph, points: Complex) -> Locations:
    """Find finite points, given in periods less `graph.origin`. One on an edge goes to either side of it."""
    z = np.asarray(points, dtype=complex).ravel()
    slab, region, stack, filling = np.full((4, len(z)), NOWHERE)
    wall = np.zeros(len(z), dtype=bool)
    shift = np.zeros(len(z), dtype=int)
    lids = [height for each in graph.slabs for height in (each.bottom, each.top)]
    level = np.searchsorted(lids, z.imag, "right")
    for k in np.unique(level).tolist():
        own = np.flatnonzero(level == k)
        # Stacks and slabs take turns, from a stack at the bottom.
        number, in_slab = divmod(k, 2)
        if in_slab:
            holder = graph.slabs[number]
            shift[own] = np.floor(z.real[own] - holder.left)
            slab[own] = number
            region[own] = _regions(holder, z[own] - shift[own])
            wall[own] = region[own] == NOWHERE
        else:
            flat = graph.stacks[number]
            stack[own] = number
            filling[own] = np.searchsorted(flat.heights[1:-1], z.imag[own], "right")
            wall[own] = np.array([not isinstance(each, Medium) for each in flat.fillings])[filling[own]]
    return Locations(*(array.reshape(np.shape(points)) for array in (slab, region, stack, filling, wall, shift)))


def media_at(graph: CellGraph, points: Complex) -> list[Medium | None]:
    """The medium at each of a flat array of points, or None in a wall."""
    where = locate(graph, points)

    def medium(slab: int, region: int, stack: int, filling: int) -> Medium | None:
        if slab != NOWHERE:
            return None if region == NOWHERE else graph.slabs[slab].regions[region].medium
        found = graph.stacks[stack].fillings[filling]
        return found if isinstance(found, Medium) else None

    return list(map(medium, where.slab, where.region, where.stack, where.filling))


def _regions(slab: Slab, z: Complex, nudge: complex = NUDGE) -> Index:
    """Number the regions from 1. Then the changes of number across the edges above a point add up to its own."""
    changes = np.zeros((len(slab.edges), 2))
    for number, region in enumerate(slab.regions, 1):
        for edge, sign in region.boundary:
            changes[edge] += sign * number, sign * number**2
    order = np.argsort(z.real)
    x = np.clip(z.real[order], slab.left, np.nextafter(slab.left + 1, -np.inf))
    inside = x + 1j * np.clip(z.imag[order], slab.bottom, np.nextafter(slab.top, -np.inf))
    sums = np.zeros((len(z), 2))
    for each, change in zip(slab.edges, changes, strict=True):
        bounds = box(each.curve)
        under = slice(*np.searchsorted(x, [bounds.left - MEET, bounds.right + MEET]))
        sums[under] += np.outer(passes_over(each.curve, complex(slab.vertices[each.end]), inside[under]), change)
    found = np.empty(len(z), dtype=int)
    found[order] = sums[:, 0] - 1
    # The squares of the numbers add up in the same way, unless the edges disagree about a point.
    doubtful = order[sums[:, 0] ** 2 != sums[:, 1]]
    if doubtful.size:
        found[doubtful] = _regions(slab, z[doubtful] + nudge, nudge * (1 + 1j))
    return found
