"""The parts of a cell as its user knows them: the host, each layer and each scatterer. Lengths are in periods.

A solver sees materials, and so sees no border between two parts of one material. Here that border can be kept.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.geometry.tracing import MEET, box_around, encloses
from parbic.structure.row.layers import layer_name
from parbic.structure.row.painted.cell import Medium, Wall
from parbic.structure.row.painted.layering import Band, Layering, has_thickness, stacked
from parbic.structure.row.painted.painting import Body, Painting, paint
from parbic.structure.row.painted.screens import ScreenLine
from parbic.structure.row.painted.slicing import storeys

HOST_PART = 0
# Points on each edge for a body's area. That need only tell which of two bodies lies inside the other.
AREA_NODES = 256


def part_names(layers: Sequence[str | None], scatterers: int) -> tuple[str, ...]:
    """The host, the layers and the scatterers. A layer goes by its own name, unless another part has that too."""
    numbered = [f"scatterer {position}" for position in range(1, scatterers + 1)]
    plain = [name or layer_name(position, None) for position, name in enumerate(layers, 1)]
    taken = ["host", *plain, *numbered]
    own = [
        name if taken.count(name) == 1 else layer_name(position, given)
        for position, (name, given) in enumerate(zip(plain, layers, strict=True), 1)
    ]
    return ("host", *own, *numbered)


@dataclass(frozen=True, eq=False)
class Parts:
    """Part 0 is the host, and the layers follow it. `bodies` and `screens` are by part, and hold the scatterers."""

    host: Medium
    bands: Sequence[Band]
    bodies: dict[int, Body]
    screens: dict[int, ScreenLine]

    @cached_property
    def fillings(self) -> dict[int, Medium | Wall]:
        flat = {part: band.filling for part, band in enumerate(self.bands, 1)}
        return {HOST_PART: self.host} | flat | {part: body.filling for part, body in self.bodies.items()}

    @cached_property
    def faces(self) -> tuple[float, float]:
        """The heights of the highest and the lowest boundary of any part."""
        flat = [face for band in filter(has_thickness, self.bands) for face in (band.bottom, band.top) if face]
        thin = [edge for screen in self.screens.values() for edge in screen.edges]
        bounds = box_around(flat + thin + [edge for body in self.bodies.values() for edge in body.edges])
        return float(bounds.top), float(bounds.bottom)

    @property
    def outermost(self) -> tuple[int, int]:
        """The parts that reach to infinity, above and below."""
        return _part_of(self._layering.fillings[-1]), _part_of(self._layering.fillings[0])

    def at(self, points: Complex) -> Index:
        """The part that holds each of a flat array of points."""
        found = np.array([_part_of(self._layering.filling_at(point)) for point in points], dtype=int)
        for part in self._largest_first:
            edges = self.bodies[part].edges
            bounds = box_around(edges)
            level = np.flatnonzero((points.imag > bounds.bottom) & (points.imag < bounds.top))
            leftmost = points[level] - np.floor(points[level].real - bounds.left)
            for shift in range(math.ceil(bounds.right - bounds.left) if level.size else 0):
                found[level[encloses(edges, leftmost + shift)]] = part
        return found

    def behind(self, points: Complex, depth: float) -> Index:
        """The same for points that lie this deep behind the face of a wall, which may be a screen's."""
        found = self.at(points)
        for part, screen in self.screens.items():
            found[screen.holds(points, 2 * depth)] = part
        return found

    def beyond(self, height: float, *, upwards: bool) -> list[int]:
        """The parts that lie wholly above a height, or wholly below it."""
        sides = {part: band.bottom if upwards else band.top for part, band in enumerate(self.bands, 1)}
        edges = {part: [face] for part, face in sides.items() if face}
        edges |= {part: list(body.edges) for part, body in self.bodies.items()}
        boxes = {part: box_around(own) for part, own in edges.items()}
        return [part for part, box in boxes.items() if (box.bottom - height if upwards else height - box.top) > -MEET]

    def painted_apart(self, chosen: Collection[int]) -> Painting:
        """The cell's borders, and those between any two of the chosen parts as well."""
        marks = self._marks(chosen)
        layering = self._stacked(marks)
        bodies = [replace(body, filling=marks[part]) for part, body in self.bodies.items()]
        screens = list(self.screens.values())
        painting = paint(layering, bodies, screens=screens)
        if cuts := storeys(painting, layering):
            painting = paint(layering, bodies, cuts, screens=screens)
        borders = [
            replace(border, left=self._unmarked(border.left), right=self._unmarked(border.right)).faced()
            for border in painting.borders
        ]
        wet = [each for each in borders if isinstance(each.left, Medium) or isinstance(each.right, Medium)]
        return Painting(tuple(wet), self._unmarked(painting.ground))

    def share_a_material(self, chosen: Collection[int]) -> bool:
        fillings = [filling for part, filling in self.fillings.items() if part in chosen]
        return len(set(fillings)) < len(fillings)

    def _marks(self, chosen: Collection[int]) -> dict[int, Medium]:
        """A stand-in for each part's material. Those that are not chosen share one if they share a material."""
        first_of: dict[Medium | Wall, int] = {}
        return {
            part: _mark(part if part in chosen else first_of.setdefault(filling, part))
            for part, filling in self.fillings.items()
        }

    def _unmarked(self, mark: Medium | Wall) -> Medium | Wall:
        return self.fillings[_part_of(mark)]

    def _stacked(self, marks: dict[int, Medium]) -> Layering:
        bands = [replace(band, filling=marks[part]) for part, band in enumerate(self.bands, 1)]
        return stacked(bands, marks[HOST_PART])

    @cached_property
    def _layering(self) -> Layering:
        return self._stacked(self._marks(self.fillings))

    @cached_property
    def _largest_first(self) -> list[int]:
        return sorted(self.bodies, key=lambda part: -_area(self.bodies[part]))


def _mark(part: int) -> Medium:
    """Painting only compares materials, so any that differ can stand for the parts."""
    return Medium(density=part)


def _part_of(mark: Medium | Wall) -> int:
    assert isinstance(mark, Medium)
    return int(mark.density.real)


def _area(body: Body) -> float:
    middles: Real = (np.arange(AREA_NODES) + 0.5) / AREA_NODES
    centre = body.edges[0].start
    return sum(float(((edge.at(middles) - centre).conj() * edge.velocity(middles)).imag.mean()) for edge in body.edges)
