"""The solid parts of a drawing, extruded along the rods, as the bytes of a binary STL file."""

from __future__ import annotations

import math
import struct
import warnings
from dataclasses import replace

import numpy as np
import shapely
from shapely.geometry.polygon import orient

from parbic.arrays import Real
from parbic.errors import InputError, ParbicWarning
from parbic.files.exports_drawing import RowDrawing
from parbic.structure.materials.given import Dielectric, Fluid, Material, Substance, describe_material

FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
# STL holds single precision, so points are snapped to a grid that it can tell apart all over the row.
RESOLUTION = 2.0**-22
# Parts are joined on a grid that is this much finer, where double precision cannot blur a shared edge.
FINE_GRID = 2.0**-10
# A row is refused if that grid is more than this many times the chord error that was asked for.
COARSEST_GRID = 100
# A weld grows the solid by twice this many steps of the grid, and shrinks it by this many. No wall or gap is then
# narrower than twice this, and snapping cannot pinch it. If a weld makes a new contact, the next size is tried.
WELD_STEPS = (1.5, 2.5)
# A sharp corner moves no more than this many times as far as its sides.
MITRE_LIMIT = 1.5
# The index of every common gas lies between 1 and this, and that of no transparent solid.
GAS_INDEX = 1.002
# A fluid with less than this share of the host's density is a gas in a liquid.
GAS_DENSITY = 0.1


def solid_parts(drawing: RowDrawing, host: Substance) -> RowDrawing:
    """The drawing with only the materials that can be printed, and with notes on the others."""
    kept, notes = printable(drawing.materials, host)
    return replace(drawing, materials=kept, notes=(*drawing.notes, *notes))


def printable(materials: list[Material], host: Substance) -> tuple[list[Material], list[str]]:
    """Those that can be printed, and notes on the others."""
    notes = []
    kept = [material for material in materials if _is_solid(material)]
    if not kept:
        kept = [material for material in materials if _may_stand_for_a_solid(material, host)]
        if not kept:
            raise InputError(
                "The cell holds only fluids and voids, so there is nothing to print. The host is never written: "
                "give a solid as a layer or a scatterer."
            )
        notes.append(f"The cell holds no solid, so these fluids are written as if they were: {_listed(kept)}.")
    if left_out := [material for material in materials if material not in kept]:
        notes.append(f"Fluids and voids are left out: {_listed(left_out)}.")
    if len(kept) > 1:
        notes.append("STL has no materials, so parts that touch are joined into one body.")
    return kept, notes


def _is_solid(material: Material) -> bool:
    if isinstance(material, Dielectric):
        return not _is_clear_gas(material)
    return material != "soft" and not isinstance(material, Fluid)


def _is_clear_gas(material: Dielectric) -> bool:
    """Whether it is vacuum or a gas. Measured data must be so at both ends of their range."""
    if data := material.data:
        indices = [material.index_at(wavelength, data.unit or "um") for wavelength in data.wavelengths]
    elif material.dispersive or material.permeability != 1:
        return False
    else:
        indices = [material.index_at(1.0)]
    return all(index.real >= 1 and abs(index) < GAS_INDEX for index in indices)


def _may_stand_for_a_solid(material: Material, host: Substance) -> bool:
    """A rubber or a gel is often given as a fluid. Air, water and other gases are what they seem."""
    if not isinstance(material, Fluid) or material.name:
        return False
    if callable(material.density) or not isinstance(host, Fluid) or callable(host.density):
        return True
    return abs(material.density) >= GAS_DENSITY * abs(host.density)


def _listed(materials: list[Material]) -> str:
    return "; ".join(map(describe_material, materials))


def _grid(drawing: RowDrawing) -> float:
    reach = max(map(abs, drawing.corners))
    return 2.0 ** math.ceil(math.log2(RESOLUTION * reach))


def stl(drawing: RowDrawing) -> tuple[bytes, float]:
    """The file, and how far its edges may stray. In a long row, single precision takes more than the chord error.

    It holds closed shells in which two faces meet at every edge. Parts that touch are joined, also from cell to cell.
    """
    grid = _grid(drawing)
    if grid > COARSEST_GRID * drawing.chord_error:
        raise InputError(f"STL's single precision cannot hold {drawing.cells:,} cells. Export fewer.")
    section, moved = _snapped(_cross_section(drawing), grid)
    parts = [orient(part) for part in shapely.get_parts(section) if part.area]
    if not parts:
        raise InputError("The solid parts are too thin for STL's single precision. Export fewer cells.")
    caps = [cap_of(part) for part in parts]
    if len(_contacts(section)) or not all(map(_is_whole, caps, parts)):
        message = "The STL file is not watertight, as some parts meet along a line. Overlap them, or move them apart."
        warnings.warn(message, ParbicWarning, stacklevel=3)
    triangles = [_prism(part, cap, drawing.length) for part, cap in zip(parts, caps, strict=True)]
    return encoded(np.concatenate(triangles)), drawing.chord_error / 2 + moved


def _cross_section(drawing: RowDrawing) -> shapely.Geometry:
    """All that is solid in the row, in double precision, so that no crack parts two materials or two cells."""
    regions = [
        shapely.Polygon(drawing.placed(outline, cell), [drawing.placed(hole, cell) for hole in drawing.holes(outline)])
        for cell in range(drawing.cells)
        for outline in drawing.outlines
        if drawing.layer(outline)
    ]
    fine_grid = FINE_GRID * _grid(drawing)
    return shapely.union_all(shapely.set_precision(regions, fine_grid), grid_size=fine_grid)


def _snapped(section: shapely.Geometry, grid: float) -> tuple[shapely.Geometry, float]:
    """The section on the grid, and the most that any point has moved.

    It is welded if parts meet in a point, since four faces would share an edge there.
    """
    snapped = shapely.set_precision(section, grid)
    moved = grid
    # With no precision of its own, so that growing it rounds nothing.
    exact = shapely.set_precision(section, 0)
    for steps in WELD_STEPS:
        if not len(_contacts(snapped)):
            break
        grown = exact.buffer(2 * steps * grid, join_style="mitre", mitre_limit=MITRE_LIMIT)
        welded = grown.buffer(-steps * grid, join_style="mitre", mitre_limit=MITRE_LIMIT)
        snapped = shapely.set_precision(welded, grid)
        moved = (2 * steps * MITRE_LIMIT + 1) * grid
    return snapped, moved


def _contacts(section: shapely.Geometry) -> Real:
    """The points that the boundary passes more than once."""
    rings = shapely.get_rings(shapely.get_parts(section))
    points = np.concatenate([np.empty((0, 2)), *(shapely.get_coordinates(ring)[:-1] for ring in rings)])
    distinct, counts = np.unique(points @ [1, 1j], return_counts=True)
    repeated = distinct[counts > 1]
    return np.column_stack([repeated.real, repeated.imag])


def cap_of(part: shapely.Polygon) -> Real:
    """Anticlockwise triangles that fill the polygon, by (triangle, corner, coordinate)."""
    closed_rings = shapely.get_coordinates(shapely.constrained_delaunay_triangles(part)).reshape(-1, 4, 2)
    triangles = closed_rings[:, :3]
    first = triangles[:, 1] - triangles[:, 0]
    second = triangles[:, 2] - triangles[:, 0]
    clockwise = first[:, 0] * second[:, 1] < first[:, 1] * second[:, 0]
    return np.where(clockwise[:, None, None], triangles[:, ::-1], triangles)


def _is_whole(cap: Real, part: shapely.Polygon) -> bool:
    """Whether the triangles use every vertex. By Euler's formula, n vertices and h holes then make n + 2h − 2."""
    holes = len(part.interiors)
    vertices = shapely.get_num_coordinates(part) - (holes + 1)
    return bool(len(cap) == vertices + 2 * holes - 2)


def _prism(part: shapely.Polygon, cap: Real, length: float) -> Real:
    """Triangles by (triangle, corner, coordinate), anticlockwise as seen from outside."""
    triangles = [lifted(cap, length), lifted(cap[:, ::-1], 0)]
    for ring in (part.exterior, *part.interiors):
        near = lifted(np.array(ring.coords), 0)
        far = lifted(np.array(ring.coords), length)
        triangles.append(np.stack([near[:-1], near[1:], far[1:]], axis=1))
        triangles.append(np.stack([near[:-1], far[1:], far[:-1]], axis=1))
    return np.concatenate(triangles)


def lifted(points: Real, z: float) -> Real:
    return np.concatenate([points, np.full((*points.shape[:-1], 1), z)], axis=-1)


def encoded(triangles: Real) -> bytes:
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    sizes = np.linalg.norm(normals, axis=1, keepdims=True)
    facets = np.zeros(len(triangles), FACET)
    facets["corners"] = triangles
    facets["normal"] = normals / np.maximum(sizes, np.finfo(float).tiny)
    return b"parbic".ljust(80) + struct.pack("<I", len(facets)) + facets.tobytes()
