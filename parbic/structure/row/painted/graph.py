"""Any cell as vertices, edges and regions, in periods. This is what the panel solver sees.

From the bottom up, a cell is stack 0, slab 0, stack 1, slab 1, …, and a last stack. A stack holds flat layers only,
which Rayleigh orders cross exactly. A slab is a box, one period wide, that holds everything else. A cell with no
pattern and no solid is a single stack.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from parbic.arrays import Complex
from parbic.geometry.edges import Edge
from parbic.structure.row.painted.cell import Cell, ImpedanceWall, Medium, Wall

# interface: between two different media. hard, soft, lined: between a medium and a wall, the last with an impedance.
# cut: between two regions of one medium. left, right: on a side of the box. bottom, top: on a lid of the box, where a
# stack takes over.
EdgeKind: TypeAlias = Literal["interface", "hard", "soft", "lined", "cut", "left", "right", "bottom", "top"]
BOUNDARIES = ("interface", "hard", "soft", "lined")
# The media above and below everything. There is None where a wall is.
HalfSpaces: TypeAlias = tuple[Medium | None, Medium | None]


@dataclass(frozen=True)
class GraphEdge:
    """A smooth curve from vertex `start` to vertex `end`, which differ.

    Edges on the sides of the box run upwards, and `twin` is the index of the same edge on the other side.
    `lining` is the wall behind an edge that is lined.
    A screen is two edges along one curve, one for each of its faces.
    """

    curve: Edge
    start: int
    end: int
    kind: EdgeKind
    twin: int | None = None
    lining: ImpedanceWall | None = None


@dataclass(frozen=True)
class Region:
    """A part of a slab that one medium fills. Its boundary is one closed curve that does not touch itself.

    `boundary` lists, anticlockwise, each edge's index and +1 or −1 for whether it runs with or against the boundary.
    A hole would make the region's boundary equations fail at the hole's own resonances, so cuts leave none.
    """

    medium: Medium
    boundary: tuple[tuple[int, int], ...]


@dataclass(frozen=True, eq=False)
class Slab:
    """The box from x₁ = left to left + 1 and from x₂ = bottom to top. Walls have no regions.

    Each lid either lies wholly inside one medium, and is then covered by edges, or has none because a wall is there.
    """

    left: float
    bottom: float
    top: float
    vertices: Complex
    edges: tuple[GraphEdge, ...]
    regions: tuple[Region, ...]


@dataclass(frozen=True)
class Stack:
    """Flat layers: fillings[i] lies between heights[i] and heights[i + 1]. The outermost heights are infinite."""

    heights: tuple[float, ...]
    fillings: tuple[Medium | Wall, ...]


@dataclass(frozen=True, eq=False)
class CellGraph:
    """Slab i lies between stack i and stack i + 1. Points are the user's, in periods, less `origin`.

    `cell` is the same structure as loops, if its scatterers float in the host. With a `plate`, a solid runs the length
    of the row.
    """

    slabs: tuple[Slab, ...]
    stacks: tuple[Stack, ...]
    cell: Cell | None = None
    plate: bool = False

    @property
    def origin(self) -> complex:
        return self.cell.origin if self.cell else 0j

    @property
    def half_spaces(self) -> HalfSpaces:
        above = self.stacks[-1].fillings[-1]
        below = self.stacks[0].fillings[0]
        return above if isinstance(above, Medium) else None, below if isinstance(below, Medium) else None

    @property
    def reference_heights(self) -> tuple[float, float]:
        """Where a mode's amplitudes are taken: on the outermost boundaries, or a floating row's axis."""
        return (0.0, 0.0) if self.cell else self.faces

    @cached_property
    def media(self) -> list[Medium]:
        """An impedance wall counts by its `equivalent`."""
        fillings = [each for stack in self.stacks for each in stack.fillings]
        fillings += [region.medium for slab in self.slabs for region in slab.regions]
        fillings += [edge.lining for slab in self.slabs for edge in slab.edges if edge.lining]
        media = (each.equivalent if isinstance(each, ImpedanceWall) else each for each in fillings)
        return list(dict.fromkeys(each for each in media if isinstance(each, Medium)))

    @cached_property
    def faces(self) -> tuple[float, float]:
        """The heights of the highest and the lowest boundary."""
        heights = [height for stack in self.stacks for height in stack.heights[1:-1]]
        for edge in (edge for slab in self.slabs for edge in slab.edges if edge.kind in BOUNDARIES):
            heights += edge.curve.at(np.linspace(0, 1, 2 if edge.curve.straight else 65)).imag.tolist()
        return max(heights, default=0.0), min(heights, default=0.0)


def indices_of(half_spaces: HalfSpaces) -> tuple[complex, ...]:
    """Their different indices. They must be constant media."""
    return tuple(dict.fromkeys(medium.index for medium in half_spaces if medium))
