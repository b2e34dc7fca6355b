"""A slab from above as a drawing on a grid, with a layer for each material and span of heights."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely
from shapely.affinity import scale, translate

from parbic.errors import InputError, ParbicWarning
from parbic.files.exports_drawing import FilledPolygon, RowDrawing
from parbic.files.slab_exports.patch import Patch
from parbic.structure.materials.given import Material, describe_material
from parbic.structure.row.grating import Grating
from parbic.structure.row.workshop.top_view import SAME_LENGTH
from parbic.structure.slab.as_drawn import FINEST_CHORDS
from parbic.structure.slab.bodies import Ball, Body, polygon_of
from parbic.structure.slab.sections import GRID, level_cut, polygons_of

# In steps of the grid, the most that rounding moves a corner.
ROUNDING = math.sqrt(0.5)
# Whether the grid joins or parts shapes is seen on this many columns and rows.
TRIED_CELLS = 3


class Stencil(NamedTuple):
    """What one layer of the mask stands for. Its heights are in periods."""

    material: Material
    bottom: float
    top: float


def slab_mask(grating: Grating, patch: Patch, chord_error: float, grid: float) -> RowDrawing:
    """Each scatterer at half height, whole and where the user put it. Holes are drawn too. `patch` is in periods."""
    if not grating.slab.bodies:
        raise InputError("The cell has no scatterer, so there is nothing to see from above.")
    steps = grating.period / grid
    error = max(chord_error / grid, FINEST_CHORDS)
    exact = {
        stencil: scale(area, steps, steps, origin=(0, 0)) for stencil, area in _areas(grating, error / steps).items()
    }
    # Halves always go up, so that a width of whole steps is kept.
    rounded = [shapely.set_precision(translate(area, SAME_LENGTH, SAME_LENGTH), 1) for area in exact.values()]
    if all(area.is_empty for area in rounded):
        raise InputError(f"Every scatterer is too narrow for the grid of {grid:g}. Give a finer grid.")
    true = patch.scaled(steps)
    placed = true.rounded()
    _warn_of_changes(list(exact.values()), rounded, true, grid)
    drift = float(np.abs(placed.ends - true.ends).max())
    drift = drift if drift > SAME_LENGTH else 0.0
    curved = any(not edge.straight for body in grating.slab.bodies for edge in body.shadow.edges)
    return RowDrawing(
        outlines=_outlines(list(exact), rounded, grid),
        materials=[stencil.material for stencil in exact],
        pitch=grid * placed.pitch,
        cells=patch.cells,
        chord_error=grid * (error * curved + ROUNDING + drift),
        length=0.0,
        grid=grid,
        drift=grid * drift,
        notes=(_grid_note(grating, placed.scaled(grid), grid * drift, grid), *_wall_notes(grating.slab.bodies)),
        patch=placed.scaled(grid),
        names=tuple(_name(stencil, grating.period) for stencil in exact),
    )


def _areas(grating: Grating, error: float) -> dict[Stencil, shapely.Geometry]:
    """In periods, in the order of the case. A scatterer that runs right through another is cut out of it."""
    layout = grating.slab
    materials = grating.contents.part_materials
    found: dict[Stencil, shapely.Geometry] = {}
    for place, body in sorted(enumerate(layout.bodies), key=lambda each: each[1].part):
        material = materials[body.part]
        area = polygon_of(body, body.middle, error)
        left, bottom, right, top = area.bounds
        for inner in layout.bodies[place + 1 :]:
            if inner.bottom <= body.bottom and inner.top >= body.top and materials[inner.part] != material:
                cut = level_cut(inner, body.middle, layout.lattice, (left, right, bottom, top), error)
                area = shapely.difference(area, cut, grid_size=GRID)
        stencil = Stencil("host" if material == grating.host else material, body.bottom, body.top)
        found[stencil] = polygons_of(shapely.union(found.get(stencil, area), area, grid_size=GRID))
    return {stencil: shapely.set_precision(area, 0) for stencil, area in found.items()}


def _outlines(stencils: list[Stencil], areas: list[shapely.Geometry], grid: float) -> list[FilledPolygon]:
    outlines: list[FilledPolygon] = []
    for layer, (stencil, area) in enumerate(zip(stencils, areas, strict=True), 1):
        for polygon in shapely.get_parts(polygons_of(area)):
            outer, *inner = (grid * np.array(ring.coords)[:-1] @ [1, 1j] for ring in shapely.get_rings(polygon))
            holes = tuple(len(outlines) + 1 + i for i in range(len(inner)))
            outlines.append(FilledPolygon(outer, stencil.material, holes, layer))
            outlines += [FilledPolygon(ring, "host", layer=0) for ring in inner]
    return outlines


def _warn_of_changes(exact: list[shapely.Geometry], rounded: list[shapely.Geometry], true: Patch, grid: float) -> None:
    few = replace(true, columns=min(true.columns, TRIED_CELLS), rows=min(true.rows, TRIED_CELLS))
    changed = [
        str(layer)
        for layer, (before, after) in enumerate(zip(exact, rounded, strict=True), 1)
        if _pieces_and_holes(before, few) != _pieces_and_holes(after, few.rounded())
    ]
    if changed:
        warnings.warn(
            f"The grid of {grid:g} is so coarse that the mask loses a shape, or closes or opens a gap, on layer "
            f"{' and '.join(changed)}. Give a finer grid, or one that holds the period.",
            ParbicWarning,
            stacklevel=5,
        )


def _pieces_and_holes(area: shapely.Geometry, patch: Patch) -> tuple[int, int]:
    # Shapes that touch but for double precision are one.
    grown = shapely.set_precision(area, 0).buffer(FINEST_CHORDS / 100, join_style="mitre")
    copies = [translate(grown, shift.real, shift.imag) for shift in patch.shifts(np.arange(patch.cells))]
    pieces = shapely.get_parts(polygons_of(shapely.union_all(copies)))
    return len(pieces), int(shapely.get_num_interior_rings(pieces).sum())


def _grid_note(grating: Grating, placed: Patch, drift: float, grid: float) -> str:
    note = f"The corners lie on a grid of {grid:g}. The pitch is {placed.pitch:.10g}"
    note += f", and the rows are {placed.row_pitch:.10g} apart." if placed.rows > 1 else "."
    if not drift:
        return note
    return (
        f"{note} The grid cannot hold the lattice, with its period of {grating.period:.10g} and rows "
        f"{grating.period * grating.slab.lattice.area:.10g} apart, so a cell stands up to {drift:.4g} from its true "
        "place. A finer grid comes closer."
    )


def _wall_notes(bodies: Sequence[Body]) -> list[str]:
    notes = []
    if any(isinstance(body, Ball) for body in bodies):
        notes.append("A sphere is drawn as its equator.")
    if any(not (body.upright or isinstance(body, Ball)) for body in bodies):
        notes.append("A wall that is not upright is drawn at half height.")
    return notes


def _name(stencil: Stencil, period: float) -> str:
    return (
        f"{describe_material(stencil.material)}, from z = {stencil.bottom * period:.6g} to {stencil.top * period:.6g}"
    )
