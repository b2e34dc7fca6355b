"""A field on panels, taken apart into its regions, layers, walls and half-spaces, each with the part that it is in."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from parbic.arrays import Complex, Index
from parbic.geometry.tracing import heading, length, point
from parbic.solvers.row.panels.field import PanelField
from parbic.solvers.row.panels.numbering import Element
from parbic.solvers.row.panels.regions import FluidRegion
from parbic.solvers.row.power import regions
from parbic.solvers.row.power.densities import Densities
from parbic.solvers.row.power.layers import FlatWaves
from parbic.structure.row.painted.cell import ON_BOUNDARY, ImpedanceWall, Medium
from parbic.structure.row.painted.graph import CellGraph, GraphEdge
from parbic.structure.row.parts import Parts

# A point this far beside an edge tells which part lies there.
BESIDE = ON_BOUNDARY
# That point is taken this far along the edge or the period, where no scatterer is likely to meet its own copy.
ODD_PLACE = 0.4321987


class RegionPiece(NamedTuple):
    part: int
    element: Element
    data: Complex


class LayerPiece(NamedTuple):
    """The states are by (bottom or top, order, component)."""

    part: int
    medium: Medium
    values: Complex
    fluxes: Complex
    thickness: float


class HalfSpacePiece(NamedTuple):
    """The state is that at `height`, where its run ends. `row` is 0 above and 1 below."""

    part: int
    medium: Medium
    values: Complex
    fluxes: Complex
    height: float
    row: int

    @property
    def outwards(self) -> int:
        return 1 - 2 * self.row


class WallPiece(NamedTuple):
    """What a wall with boundary layers or an impedance holds and absorbs.

    `element` is the region beside it, if it is in a slab.
    """

    part: int
    energy: float
    power: float
    element: Element | None


@dataclass(frozen=True, eq=False)
class Pieces:
    field: PanelField[Any, Any]
    parts: Parts
    densities: Densities

    @property
    def lateral(self) -> float:
        return float(np.real(self.field.bloch.lateral))

    @cached_property
    def waves(self) -> FlatWaves:
        along = self.field.bloch.beta[0] + 2 * np.pi * self.field.exterior.orders
        return FlatWaves(along, self.lateral, self.densities)

    def regions(self) -> Iterator[RegionPiece]:
        if self.field.graph.slabs:
            parts = _parts_of_regions(self.field.graph, self.parts).tolist()
            yield from map(RegionPiece, parts, self.field.interior.numbering.elements, self.field.unknowns)

    def layers(self) -> Iterator[LayerPiece]:
        for run, (values, fluxes) in zip(self.field.exterior.runs, self._states, strict=True):
            thicknesses = np.diff(run.heights)
            parts = self.parts.at(ODD_PLACE + 1j * (run.heights[:-1] + thicknesses / 2)).tolist()
            for index, medium in enumerate(run.media):
                faces = slice(index, index + 2)
                yield LayerPiece(parts[index], medium, values[faces], fluxes[faces], float(thicknesses[index]))

    def half_spaces(self) -> Iterator[HalfSpacePiece]:
        for number, side, medium in self.field.exterior.half_spaces():
            values, fluxes = self._states[number]
            height = float(self.field.exterior.runs[number].heights[-side])
            row = 1 - side
            yield HalfSpacePiece(self.parts.outermost[row], medium, values[-side], fluxes[-side], height, row)

    def walls(self) -> Iterator[WallPiece]:
        """Those that have an impedance, or are hard and face a viscous fluid."""
        yield from self._flat_walls()
        for piece in self.regions():
            region = piece.element.region
            if not (isinstance(region, FluidRegion) and region.walls):
                continue
            behind = self._parts_behind(piece.element)
            for wall, panels in region.walls.items():
                for part in np.unique(behind[panels]).tolist():
                    own = panels & (behind == part)
                    energy, power = regions.on_wall(region, piece.data, wall, own, self.lateral, self.densities)
                    yield WallPiece(part, energy, power, piece.element)

    def _flat_walls(self) -> Iterator[WallPiece]:
        for run, (values, _) in zip(self.field.exterior.runs, self._states, strict=True):
            for side, end in enumerate(run.ends):
                if isinstance(end, ImpedanceWall) or (end == "hard" and run.beside(side).viscous):
                    behind = run.heights[-side] + (2 * side - 1) * BESIDE
                    [part] = self.parts.at(np.array([ODD_PLACE + 1j * behind]))
                    energy, power = self.waves.on_wall(end, run.beside(side), values[-side])
                    yield WallPiece(int(part), energy, power, None)

    def _parts_behind(self, element: Element) -> Index:
        """For each panel of a region, the part on its other side."""
        mesh = self.field.interior.numbering.meshes[element.slab]
        number = self.field.interior.numbering.elements.index(element)
        region = [region for slab in self.field.graph.slabs for region in slab.regions][number]
        behind = np.zeros(len(mesh.slab.edges), dtype=int)
        outside = [_beside(mesh.slab.edges[edge], -sign) for edge, sign in region.boundary]
        behind[[edge for edge, _ in region.boundary]] = self.parts.behind(np.array(outside), BESIDE)
        return behind[mesh.edges[element.members]]

    @cached_property
    def _states(self) -> list[tuple[Complex, Complex]]:
        """For each run, by (height, order, component)."""
        field = self.field
        runs = enumerate(field.exterior.runs)
        states = (field.exterior.states(number, field.bloch, field.data, run.heights) for number, run in runs)
        return [(np.atleast_3d(values), np.atleast_3d(fluxes)) for values, fluxes in states]


# A sweep asks for them at every sample.
_PARTS_OF_REGIONS: WeakKeyDictionary[CellGraph, Index] = WeakKeyDictionary()


def _parts_of_regions(graph: CellGraph, parts: Parts) -> Index:
    if graph not in _PARTS_OF_REGIONS:
        inside = []
        for slab in graph.slabs:
            for region in slab.regions:
                lengths = [length(slab.edges[edge].curve) for edge, _ in region.boundary]
                edge, sign = region.boundary[np.argmax(lengths)]
                inside.append(_beside(slab.edges[edge], sign))
        _PARTS_OF_REGIONS[graph] = parts.at(np.array(inside))
    return _PARTS_OF_REGIONS[graph]


def _beside(edge: GraphEdge, sign: int) -> complex:
    """A point on the left of it, or for a negative sign on the right."""
    direction = heading(edge.curve, ODD_PLACE)
    return point(edge.curve, ODD_PLACE) + sign * BESIDE * 1j * direction / abs(direction)
