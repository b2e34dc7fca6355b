"""What every export is written from: the outlines of one cell, and how the cell repeats."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from parbic.arrays import Complex
from parbic.files.slab_exports.patch import Patch
from parbic.geometry.sampling import coordinates, polyline
from parbic.structure.materials.given import Dielectric, Fluid, Material
from parbic.structure.row.grating import Grating
from parbic.structure.row.painted.cell import Cell
from parbic.structure.row.variants import with_materials
from parbic.structure.row.workshop.areas import areas, height_range

# A half-space is cut off this many periods beyond the outermost boundary.
HALF_SPACE = 0.5


@dataclass(frozen=True)
class FilledPolygon:
    """A closed polygon that `material` fills, but for its `holes`, which are the places of other outlines in a list.

    It lies on the layer of its material, unless it names a `layer`.
    """

    points: Complex
    material: Material
    holes: tuple[int, ...] = ()
    layer: int | None = None


@dataclass(frozen=True)
class RowDrawing:
    """A row of cells, or a patch of a slab.

    Args:
        outlines: those of the first cell.
        materials: what layers 1, 2, … hold. Any other outline is on layer 0, and only bounds a hole.
        pitch: the distance from one cell to the next.
        cells: how many there are.
        chord_error: how far an edge may stray from the true boundary.
        length: that of the rods.
        unit: the unit of all these lengths in metres, if it is known.
        scale: how many of that unit make the case's own.
        grid: the spacing of a grid on which all points lie already, if they do.
        drift: how far the last cell stands to the right of its true place, because the pitch lies on that grid.
        notes: what the user should know of the way in which the structure was drawn.
        patch: where the cells of a slab stand.
        names: what the layers hold, if their materials do not say it all.
    """

    outlines: list[FilledPolygon]
    materials: list[Material]
    pitch: float
    cells: int
    chord_error: float
    length: float
    unit: float | None = None
    scale: float = 1.0
    grid: float | None = None
    drift: float = 0.0
    notes: tuple[str, ...] = ()
    patch: Patch | None = None
    names: tuple[str, ...] = ()

    @property
    def corners(self) -> tuple[complex, complex]:
        """The lower left and upper right of the whole row."""
        points = np.concatenate([outline.points for outline in self.outlines])
        ends = self.patch.ends if self.patch else np.array([(self.cells - 1) * self.pitch])
        far = complex(points.real.max() + ends.real.max(), points.imag.max() + ends.imag.max())
        return complex(points.real.min(), points.imag.min()), far

    @property
    def point_count(self) -> int:
        return self.cells * sum(len(outline.points) for outline in self.outlines)

    def layer(self, outline: FilledPolygon) -> int:
        if outline.layer is not None:
            return outline.layer
        return self.materials.index(outline.material) + 1 if outline.material in self.materials else 0

    def holes(self, outline: FilledPolygon) -> list[FilledPolygon]:
        return [self.outlines[place] for place in outline.holes]

    def placed(self, outline: FilledPolygon, cell: int) -> list[list[float]]:
        """The points of an outline in one cell of the row, as rows (x₁, x₂)."""
        shift = self.patch.shifts(cell) if self.patch else cell * self.pitch
        rows: list[list[float]] = coordinates(outline.points + shift).tolist()
        return rows

    def converted(self, scale: float, unit: float | None) -> RowDrawing:
        """The same row in another unit, in which every number is `scale` times as large."""
        return replace(
            self,
            outlines=[replace(outline, points=scale * outline.points) for outline in self.outlines],
            pitch=scale * self.pitch,
            chord_error=scale * self.chord_error,
            drift=scale * self.drift,
            length=scale * self.length,
            unit=unit,
            scale=scale * self.scale,
            grid=None if self.grid is None else scale * self.grid,
            patch=self.patch and self.patch.scaled(scale),
        )


def side_view(grating: Grating, cells: int, length: float, chord_error: float) -> RowDrawing:
    """The cross-section. Its polygons use half of the chord error, and leave half for the rounding of a format."""
    in_periods = chord_error / grating.period / 2
    cell = _floating_cell(grating)
    outlines = _regions(grating, in_periods) if cell is None else _loops(grating, cell, in_periods)
    fillings = dict.fromkeys(outline.material for outline in outlines)
    materials: list[Material] = [material for material in fillings if material != "host"]
    return RowDrawing(outlines, materials, grating.period, cells, chord_error, length)


def _floating_cell(grating: Grating) -> Cell | None:
    """The scatterers as loops, if there are no layers and nothing touches. What they are made of plays no part."""
    if grating.layers:
        return None
    plain = Dielectric(1.0) if grating.polarization else Fluid(1.0, 1.0)
    shapes_only = grating if grating.floating else with_materials(grating, lambda _: plain)
    return shapes_only.layout.unwrapped_cell if shapes_only.floating else None


def _loops(grating: Grating, cell: Cell, chord_error: float) -> list[FilledPolygon]:
    """Each scatterer, whole and where the user put it. The chord error is in periods."""
    outlines = []
    for i, (loop, material) in enumerate(zip(cell.loops, grating.contents.materials, strict=True)):
        points = grating.period * (polyline(loop.curve, chord_error) + cell.origin)
        outlines.append(
            FilledPolygon(points, "host" if material == grating.host else material, tuple(cell.children(i)))
        )
    return outlines


def _regions(grating: Grating, chord_error: float) -> list[FilledPolygon]:
    """What each material fills of the period around x₁ = 0. The chord error is in periods."""
    low, high = height_range(grating)
    outlines: list[FilledPolygon] = []
    for material, polygons in areas(grating, low - HALF_SPACE, high + HALF_SPACE, chord_error).items():
        for polygon in polygons:
            rings = [np.array(ring.coords)[:-1] @ [1, 1j] for ring in (polygon.exterior, *polygon.interiors)]
            holes = tuple(len(outlines) + i for i in range(1, len(rings)))
            outlines.append(FilledPolygon(grating.period * rings[0], material, holes))
            outlines += [FilledPolygon(grating.period * ring, "host") for ring in rings[1:]]
    return outlines
