"""The layers and scatterers of a slab as solids, which is how the finite elements see them. Lengths are in periods."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from parbic.arrays import Complex, Mask, Real
from parbic.geometry.curves import FourierCurve
from parbic.geometry.edges import Edge
from parbic.geometry.lattice import Lattice
from parbic.geometry.offsets import offset, within_offset
from parbic.geometry.sampling import coordinates
from parbic.geometry.torus import Ring, chords
from parbic.geometry.tracing import edges_of, encloses
from parbic.structure.row.painted.cell import Medium, Wall


@dataclass(frozen=True)
class Flat:
    """A layer, or the host between layers. The lowest and the highest reach to infinity."""

    name: str
    part: int
    filling: Medium | Wall
    bottom: float
    top: float


@dataclass(frozen=True, eq=False)
class Prism:
    """`outline` is its section at half height, anticlockwise: one closed edge, or lines and arcs.

    `wall_angle_deg` lies inside it, between its bottom and its wall. So below 90 it narrows upwards.
    """

    name: str
    part: int
    filling: Medium | Wall
    outline: tuple[Edge, ...]
    bottom: float
    top: float
    wall_angle_deg: float = 90.0

    @property
    def upright(self) -> bool:
        return self.wall_angle_deg == 90

    @property
    def taper(self) -> float:
        """How far its wall moves inwards for each unit of height."""
        return math.tan(math.radians(90 - self.wall_angle_deg))

    @property
    def middle(self) -> float:
        return (self.bottom + self.top) / 2

    def outline_at(self, height: float) -> tuple[Edge, ...]:
        """Its section. The points of one edge and parameter at all heights lie on a straight line."""
        return offset(self.outline, (self.middle - height) * self.taper)

    @cached_property
    def shadow(self) -> Ring:
        """Its widest section."""
        return Ring(self.outline_at(self.bottom if self.taper > 0 else self.top))

    def holds(self, places: Complex, heights: Real) -> Mask:
        """For points between its bottom and its top, whether they lie in this one copy."""
        if self.upright:
            return encloses(self.outline, places)
        return within_offset(self.outline, places, (self.middle - heights) * self.taper)


@dataclass(frozen=True, eq=False)
class Ball:
    """A sphere, with its centre at the height `middle` over the point `centre` of the plan."""

    name: str
    part: int
    filling: Medium | Wall
    centre: complex
    middle: float
    radius: float

    @property
    def upright(self) -> bool:
        return False

    @property
    def bottom(self) -> float:
        return self.middle - self.radius

    @property
    def top(self) -> float:
        return self.middle + self.radius

    def outline_at(self, height: float) -> tuple[Edge, ...]:
        """Its section, at a height between its poles."""
        radius = math.sqrt(self.radius**2 - (height - self.middle) ** 2)
        return tuple(edges_of(FourierCurve.circle(radius, self.centre)))

    @cached_property
    def shadow(self) -> Ring:
        return Ring(self.outline_at(self.middle))

    def holds(self, places: Complex, heights: Real) -> Mask:
        return np.hypot(np.abs(places - self.centre), heights - self.middle) < self.radius


Body: TypeAlias = Prism | Ball


def corners_of(body: Body, height: float, error: float) -> Complex:
    """Points of its section whose chords stay within `error` of it. The first is not repeated."""
    return np.concatenate([chords(edge, error)[:-1] for edge in body.outline_at(height)])


def polygon_of(body: Body, height: float, error: float) -> Any:
    """The same as a Shapely polygon."""
    import shapely

    return shapely.polygons(coordinates(corners_of(body, height, error)))


def in_any_copy(body: Body, points: Real, lattice: Lattice) -> Mask:
    """For points in space, by (point, 3). A point on a level face belongs to what lies above it."""
    found = np.zeros(len(points), dtype=bool)
    level = np.flatnonzero((points[:, 2] >= body.bottom) & (points[:, 2] < body.top))
    places = points[level, 0] + 1j * points[level, 1]
    which, shifts = lattice.copies_near(places, *body.shadow.disc)
    if which.size:
        found[level[which[body.holds(places[which] + shifts, points[level[which], 2])]]] = True
    return found
