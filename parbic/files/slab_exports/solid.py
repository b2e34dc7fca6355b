"""A patch of a slab as the triangles of a printable solid. Lengths are in periods."""

from __future__ import annotations

import math
import warnings
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from parbic import limits
from parbic.arrays import Complex, Real
from parbic.errors import InputError, ParbicWarning
from parbic.files.exports_drawing import HALF_SPACE
from parbic.files.exports_solid import COARSEST_GRID, RESOLUTION, printable
from parbic.files.slab_exports.mesh import Piece, Surface, WallsMeet, is_watertight
from parbic.files.slab_exports.patch import Patch
from parbic.geometry.torus import chords
from parbic.structure.materials.given import Material
from parbic.structure.row.grating import Grating
from parbic.structure.slab.bodies import Ball, Body, corners_of
from parbic.structure.slab.layout import SlabLayout

# The layers reach this far beyond a scatterer that sticks out of the patch.
MARGIN = 0.1
# A sloped or round wall that meets another wall is built of this many upright steps.
STAIRS = 32
# A sphere is made smaller by this many steps of the grid, which parts it from whatever it touches.
CLEARANCE = 2


class SlabSolid(NamedTuple):
    """No point of the `triangles` is further than `error` from the true surface."""

    triangles: Real
    error: float
    materials: list[Material]
    notes: list[str]


def slab_solid(grating: Grating, patch: Patch, chord_error: float, scale: float) -> SlabSolid:
    """Whole scatterers, on layers that are cut to a rectangle. The triangles are as in the file, times `scale`."""
    layout = grating.slab
    of_parts = grating.contents.part_materials
    present = dict.fromkeys(of_parts[part] for part in layout.fillings)
    materials, notes = printable([each for each in present if each != grating.host], grating.host)
    solid = {part for part in layout.fillings if of_parts[part] in materials}
    frame = _frame(layout, patch)
    reach = max(np.abs(frame).max(), *(abs(face) + HALF_SPACE for face in layout.faces))
    grid = 2.0 ** math.ceil(math.log2(RESOLUTION * reach))
    if grid > COARSEST_GRID * chord_error:
        raise InputError(f"STL's single precision cannot hold {patch.cells:,} cells. Export fewer.")

    def surface(of_one_cell: list[Piece]) -> Real:
        limits.EXPORT_POINTS.check(patch.cells * sum(piece.base.size * piece.heights.size for piece in of_one_cell))
        shifts = patch.shifts(np.arange(patch.cells))
        copies = [replace(piece, base=piece.base + shift) for piece in of_one_cell for shift in shifts]
        return Surface([*_layers(layout, solid, frame), *copies], grid).triangles()

    error = max(chord_error, chord_error / 2 + (CLEARANCE + 2) * grid)
    try:
        triangles = surface([_piece(body, body.part in solid, chord_error / 2, grid) for body in layout.bodies])
    except WallsMeet:
        step = max(_step_error(body) for body in layout.bodies)
        of_chords = max(chord_error / 2, step / 4)
        triangles = surface([stair for body in layout.bodies for stair in _stairs(body, body.part in solid, of_chords)])
        error = step + of_chords + 2 * grid
        notes.append(
            f"A sloped or round wall meets another wall, so all such walls are built of {STAIRS} upright steps."
        )
    return SlabSolid(_as_in_file(scale * triangles), error, materials, notes)


def _frame(layout: SlabLayout, patch: Patch) -> Complex:
    """The corners of the layers. Patches of a rectangular lattice fit together, if no scatterer sticks out."""
    shadows = [ring for body in layout.bodies for ring in body.shadow.rough] or [np.zeros(1, dtype=complex)]
    # A sloped wall must not come up to the edge.
    leeway = 1e-9 if layout.all_upright else -1e-3
    ends = []
    for part, spacing in ((np.real, patch.pitch), (np.imag, patch.row_pitch)):
        own = part(np.concatenate(shadows))
        half = (spacing if np.ptp(own) <= spacing + leeway else np.ptp(own) + 2 * MARGIN) / 2
        middle = (own.min() + own.max()) / 2
        ends.append((middle - half + part(patch.ends).min(), middle + half + part(patch.ends).max()))
    (left, right), (bottom, top) = ends
    return np.array([left, right, right, left]) + 1j * np.array([bottom, bottom, top, top])


def _layers(layout: SlabLayout, solid: Collection[int], frame: Complex) -> list[Piece]:
    top, bottom = layout.faces
    flats = [flat for flat in layout.flats if flat.part in solid]
    spans = [np.clip([flat.bottom, flat.top], bottom - HALF_SPACE, top + HALF_SPACE) for flat in flats]
    return [Piece(True, frame, span) for span in spans if span[1] > span[0]]


def _piece(body: Body, solid: bool, error: float, grid: float) -> Piece:
    if isinstance(body, Ball):
        return _ball(body, solid, error, grid)
    heights = np.array([body.bottom, body.top])
    if body.upright:
        return Piece(solid, corners_of(body, body.middle, error), heights)
    lower = []
    upper = []
    for below, above in zip(body.outline_at(body.bottom), body.outline_at(body.top), strict=True):
        count = max(len(chords(below, error)), len(chords(above, error))) - 1
        lower.append(below.at(np.arange(count) / count))
        upper.append(above.at(np.arange(count) / count))
    narrow, wide = map(np.concatenate, (upper, lower) if body.taper > 0 else (lower, upper))
    return Piece(solid, narrow, heights, wide - narrow, np.array([1.0, 0.0] if body.taper > 0 else [0.0, 1.0]))


def _ball(ball: Ball, solid: bool, error: float, grid: float) -> Piece:
    # Meridians and parallels each take half of the error, which is r θ²/8 for a step of θ.
    count = max(8, math.ceil(math.pi * math.sqrt(ball.radius / (4 * error))))
    radius = max(ball.radius - CLEARANCE * grid, ball.radius / 2)
    angles = np.pi * np.arange(count + 1) / count
    spokes = radius * np.exp(1j * np.pi * np.arange(2 * count) / count)
    sizes = np.r_[0, np.sin(angles[1:-1]), 0]
    return Piece(solid, np.full(2 * count, ball.centre), ball.middle - radius * np.cos(angles), spokes, sizes)


def _step_error(body: Body) -> float:
    """How far its stairs stray from its wall."""
    slope = 1.0 if isinstance(body, Ball) else min(1.0, abs(body.taper))
    return slope * (body.top - body.bottom) / STAIRS / 2


def _stairs(body: Body, solid: bool, error: float) -> list[Piece]:
    heights = np.linspace(body.bottom, body.top, 2 if body.upright else STAIRS + 1)
    return [Piece(solid, corners_of(body, (a + b) / 2, error), np.array([a, b])) for a, b in pairwise(heights)]


def _as_in_file(triangles: Real) -> Real:
    """In single precision, without those that have two corners in one place."""
    rounded = triangles.astype(np.float32).astype(float) + 0.0
    rounded = rounded[(rounded != np.roll(rounded, 1, axis=1)).any(axis=2).all(axis=1)]
    if not len(rounded):
        raise InputError("No solid is left to print: it is too thin, or scatterers replace all of it.")
    if not is_watertight(rounded):
        message = "The STL file is not watertight, as some parts meet along a line. Overlap them, or move them apart."
        warnings.warn(message, ParbicWarning, stacklevel=5)
    return rounded
