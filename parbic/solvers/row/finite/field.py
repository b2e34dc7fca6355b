"""The total field of a finite set of cells, anywhere.

Points are taken in tiles of one period. The cells near a tile act through their boundary data, and all the others
through one series of regular waves about the tile's centre.
"""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parbic.arrays import Complex, Index, Mask
from parbic.geometry.enclosing import disc_around
from parbic.solvers.row.bem.locate import Location, locate
from parbic.solvers.row.bem.potentials import region_field
from parbic.solvers.row.finite.placement import DISC_MARGIN, Placement
from parbic.solvers.row.finite.response import CellResponse, Incident
from parbic.solvers.row.loops.field import off_boundary
from parbic.structure.row.painted.cell import OUTSIDE
from parbic.waves.cylinder import log_scale, wave_order
from parbic.waves.series import wave_series
from parbic.waves.translation import Translation

# Fields are summed to rounding, as a flux may be the small difference of large terms.
ACCURACY = 1e-14
# A cell is far from a tile where both its own series and the tile's fall by this factor per order.
SERIES_RATIO = 0.4
# Far cells translated at once, which bounds the memory.
BATCH_CELLS = 2048
# In periods. The waves about a tile of one point still need a radius for their scale.
SMALLEST_TILE = 0.01


@dataclass(frozen=True, eq=False)
class FiniteField:
    """`incoming[kind]` holds what the other cells send to each copy of that kind. Points are in periods."""

    placement: Placement
    incident: Incident
    responses: tuple[CellResponse, ...]
    incoming: tuple[Complex, ...]

    def at(self, points: Complex) -> Complex:
        """The field and its ∂₁ and ∂₂, by (3, points). In a wall it is 0."""
        location, owners = locate_among(self.placement, points)
        return off_boundary(lambda p, i: self._clear(p, location.region[i], owners[i]), points, location)

    def densities(self, points: Complex) -> Complex:
        """Relative to the host's, and 1 in a wall."""
        location, owners = locate_among(self.placement, points)
        values = np.ones(len(points), dtype=complex)
        for cell, region, here in _regions(owners, location.region):
            if fluid := self._response(cell).system.fluid(region):
                _, density = fluid
                values[here] = density
        return values

    @property
    def strength(self) -> float:
        """The largest outgoing wave of any cell. Its rounding reaches every other cell, however far."""
        return max((float(np.abs(outgoing).max()) for outgoing in self._outgoing), default=0.0)

    def _response(self, cell: int) -> CellResponse:
        return self.responses[int(self.placement.kinds[cell])]

    def _data(self, cell: int) -> Complex:
        kind = self.placement.kinds[cell]
        copy = int(np.count_nonzero(self.placement.kinds[:cell] == kind))
        return self._response(cell).data(copy, self.incoming[kind][copy])

    @cached_property
    def _outgoing(self) -> list[Complex]:
        """For each kind, the coefficients of the outgoing cylinder waves, by (copy, order)."""
        outgoing: list[Complex] = []
        for response, incoming in zip(self.responses, self.incoming, strict=True):
            moments = response.alone + incoming @ response.scattering.T
            outgoing.append(moments[:, : response.wave_count])
        return outgoing

    def _of_cell(self, cell: int, region: int, fluid: tuple[complex, complex], points: Complex) -> Complex:
        """What one cell's boundary data make in a region."""
        boundary = self._response(cell).system.boundary
        from_centre = points - self.placement.centres[cell]
        return region_field(boundary, self._data(cell), region, fluid, from_centre, ACCURACY)[..., 0]

    def _clear(self, points: Complex, regions: Index, owners: Index) -> Complex:
        """The field at points that are clear of every boundary."""
        jet = np.zeros((3, len(points)), dtype=complex)
        for cell, region, here in _regions(owners, regions):
            if fluid := self._response(cell).system.fluid(region):
                jet[:, here] = self._of_cell(cell, region, fluid, points[here])
        jet[:, regions == OUTSIDE] = self._in_host(points[regions == OUTSIDE])
        return jet

    def _in_host(self, points: Complex) -> Complex:
        placement = self.placement
        jet = np.asarray(self.incident.jet(points), dtype=complex)
        served: dict[int, list[Index]] = defaultdict(list)
        for tile, centre, reach in _tiles(points):
            limit = np.maximum(placement.radii + reach / SERIES_RATIO, placement.radii / SERIES_RATIO + reach)
            near = np.abs(placement.centres - centre) < limit
            for cell in np.flatnonzero(near).tolist():
                served[cell].append(tile)
            if not near.all():
                jet[:, tile] += self._far_cells(~near, points[tile], centre, reach)
        for cell, tiles in served.items():
            here = np.concatenate(tiles)
            jet[:, here] += self._of_cell(cell, OUTSIDE, (self.incident.k, 1), points[here])
        return jet

    def _far_cells(self, far: Mask, points: Complex, centre: complex, reach: float) -> Complex:
        k = self.incident.k
        order = math.ceil(max(math.log(ACCURACY, SERIES_RATIO), wave_order(abs(k) * reach, ACCURACY)))
        scale = log_scale(abs(k) * reach, order + 1)
        series = np.zeros(2 * order + 1, dtype=complex)
        for kind, (response, outgoing) in enumerate(zip(self.responses, self._outgoing, strict=True)):
            members = self.placement.kinds == kind
            displacements = centre - self.placement.centres[members]
            chosen = np.flatnonzero(far[members])
            for start in range(0, len(chosen), BATCH_CELLS):
                batch = chosen[start : start + BATCH_CELLS]
                translation = Translation(k, displacements[batch], scale[:-1], response.scale)
                series += translation.gathered(outgoing[batch])
        return wave_series(k, points - centre, scale, series[:, None])[..., 0]


def locate_among(placement: Placement, points: Complex) -> tuple[Location, Index]:
    """Each point's region, and the cell that the region belongs to."""
    region = np.full(len(points), OUTSIDE)
    distance = np.full(len(points), np.inf)
    away = np.zeros(len(points), dtype=complex)
    owners = np.zeros(len(points), dtype=int)
    for tile, centre, reach in _tiles(points):
        meeting = np.abs(placement.centres - centre) < DISC_MARGIN * placement.radii + reach
        for cell in np.flatnonzero(meeting):
            found = locate(placement.cells[placement.kinds[cell]], points[tile] - placement.centres[cell])
            inside = found.region != OUTSIDE
            nearer = found.distance < distance[tile]
            region[tile[inside]] = found.region[inside]
            owners[tile[inside]] = cell
            distance[tile[nearer]] = found.distance[nearer]
            away[tile[nearer]] = found.away[nearer]
    return Location(region, distance, away), owners


def _groups(labels: Complex) -> list[Index]:
    """The indices of each distinct label."""
    if not len(labels):
        return []
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def _regions(owners: Index, regions: Index) -> list[tuple[int, int, Index]]:
    """(cell, region, points) for each region within a scatterer that holds points."""
    inside = np.flatnonzero(regions != OUTSIDE)
    groups = (inside[group] for group in _groups(owners[inside] + 1j * regions[inside]))
    return [(owners[group[0]], regions[group[0]], group) for group in groups]


def _tiles(points: Complex) -> list[tuple[Index, complex, float]]:
    """The points of each tile, with the centre and radius of a disc around them."""
    tiles = []
    for tile in _groups(np.rint(points)):
        centre, radius = disc_around(points[tile])
        tiles.append((tile, centre, max(radius, SMALLEST_TILE)))
    return tiles
