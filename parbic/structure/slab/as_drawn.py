"""A slab of smooth outlines as a mask draws it on its grid, and as an etch leaves it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from parbic.arrays import Complex
from parbic.geometry.sampling import coordinates
from parbic.structure.row.shapes import Fourier
from parbic.structure.row.workshop.top_view import nearest_step
from parbic.structure.slab.bodies import Prism, corners_of

if TYPE_CHECKING:
    from parbic.structure.row.grating import Grating

# In steps of the grid. A finer polygon gains nothing once its corners are rounded, which moves them by up to √½.
FINEST_CHORDS = 0.25
# An outline is moved at so many points, and keeps its terms up to this order. Finer steps are far below a wavelength.
POINTS = 512
HIGHEST_ORDER = 8


def on_grid(slab: Grating, grid: float) -> Grating:
    """With the lattice on the grid, and each outline moved onto the polygon whose corners lie there."""
    import shapely

    period = slab.period

    def onto_polygon(body: Prism, points: Complex, _: Complex) -> Complex:
        corners = corners_of(body, body.middle, FINEST_CHORDS * grid / period) * period / grid
        ring = shapely.linearrings(grid * nearest_step(coordinates(corners)))
        lines = shapely.shortest_line(ring, shapely.points(coordinates(points)))
        return np.asarray(shapely.get_coordinates(lines)[::2] @ [1, 1j])

    second = slab.slab.lattice.second * period
    # The rows of a centred lattice are placed in pairs.
    rows = 2 if np.isclose(second.real % period, period / 2) else 1
    pitch, across, rise = grid * nearest_step(np.array([period, rows * second.real, rows * second.imag]) / grid)
    lattice = (float(across) / rows, float(rise) / rows)
    return replace(slab, period=float(pitch), lattice=lattice, scatterers=_moved(slab, onto_polygon))


def with_wider_holes(slab: Grating, depth: float) -> Grating:
    """Each outline moves outwards by the depth."""
    return replace(slab, scatterers=_moved(slab, lambda _, points, normals: points + depth * normals))


def _moved(slab: Grating, move: Callable[[Prism, Complex, Complex], Complex]) -> tuple[Fourier, ...]:
    """`move` takes an outline's points and its outward normals, in the case's units."""
    orders = np.fft.fftfreq(POINTS, 1 / POINTS).astype(int)
    shapes = []
    for body in sorted(slab.slab.bodies, key=lambda each: each.part):
        assert isinstance(body, Prism)
        [edge] = body.outline
        points = slab.period * edge.at(np.arange(POINTS) / POINTS)
        tangents = np.roll(points, -1) - np.roll(points, 1)
        terms = np.fft.fft(move(body, points, -1j * tangents / np.abs(tangents))) / POINTS
        rows = [
            (j, c.real, c.imag) for j, c in zip(orders.tolist(), terms.tolist(), strict=True) if abs(j) <= HIGHEST_ORDER
        ]
        material = slab.contents.part_materials[body.part]
        shapes.append(Fourier(rows, material, bottom=body.bottom * slab.period, top=body.top * slab.period))
    return tuple(shapes)
