"""A slab with upright walls, as its solver sees it: regions of the plan, over each of which stands a flat stack.

Lengths are in periods, in the user's own coordinates. Points of the plan are complex numbers x + iy.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from parbic.geometry.edges import Edge
from parbic.geometry.lattice import Lattice
from parbic.structure.row.painted.cell import Medium, Wall


@dataclass(frozen=True, eq=False)
class Border:
    """A smooth line between two regions. One copy of it stands for all that the lattice makes, and may lie anywhere.

    It is `closed` if it is a whole smooth loop. Any other ends where borders meet, and meets none between its ends.
    The side of an endless bar is not closed: it ends where it meets its own copy.
    """

    edge: Edge
    closed: bool = False


class Step(NamedTuple):
    """A border by its number, and whether a region's outline runs the same way as its edge."""

    border: int
    forward: bool


@dataclass(frozen=True, eq=False)
class Region:
    """A connected part of the plan, where the lattice's copies count as one.

    fillings: what lies in each storey, from the lowest.
    parts: for each storey, the number of the host, layer or scatterer that fills it.
    outlines: each is a ring of steps with the region on its left. A step starts where the last one ended, or a lattice
        vector away from there.
    area: within one cell.
    """

    fillings: tuple[Medium | Wall, ...]
    parts: tuple[int, ...]
    outlines: tuple[tuple[Step, ...], ...]
    area: float


@dataclass(frozen=True, eq=False)
class Plan:
    """The rising `heights` of all faces cut space into storeys, of which the first and the last are half-spaces.

    There is at least one height. A flat stack has one region and no border.
    """

    lattice: Lattice
    heights: tuple[float, ...]
    borders: tuple[Border, ...]
    regions: tuple[Region, ...]
