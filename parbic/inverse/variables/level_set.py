"""A level set of cubic B-splines on the region's box. Material is where it is negative.

It is updated as by Amstutz and Andrä, J. Comput. Phys. 216, 573 (2006).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import contourpy
import numpy as np
import shapely
from scipy.interpolate import BSpline

from parbic.arrays import Complex, Real
from parbic.inverse.variables.clearance import repaired
from parbic.inverse.variables.loops import Orbit, SymmetricLoops
from parbic.inverse.variables.region import DesignRegion
from parbic.structure.row.painted.cell import HOST, Cell

# Along each side of the box: the splines, the points that they are fitted to, and the points of a contour's grid.
COEFFICIENTS = 18
SAMPLES = 48
CONTOUR_SAMPLES = 128
# Thin parts are removed with this much to spare, since smoothing afterwards moves the outline a little.
SPARE = 1.1


def _centres(count: int) -> Real:
    """Those of equal pixels from −1 to 1."""
    return (2 * np.arange(count) + 1) / count - 1


@cache
def _basis(count: int) -> Real:
    """The splines at the centres of `count` equal pixels across the box."""
    knots = np.concatenate([[-1.0] * 3, np.linspace(-1, 1, COEFFICIENTS - 2), [1.0] * 3])
    return BSpline.design_matrix(_centres(count), knots, 3).toarray()


def sample_points(region: DesignRegion, count: int = SAMPLES) -> Complex:
    """By (row, column)."""
    return region.half_width * _centres(count) + 1j * region.half_height * _centres(count)[:, None]


@dataclass(frozen=True, eq=False)
class LevelSet:
    """Its L² norm is 1."""

    coefficients: Real
    region: DesignRegion

    @classmethod
    def through(cls, values: Real, region: DesignRegion) -> LevelSet:
        """The least-squares fit to values at the sample points, made symmetric."""
        inverse = np.linalg.pinv(_basis(SAMPLES))
        coefficients = inverse @ values @ inverse.T
        if region.mirror_x:
            coefficients = coefficients + coefficients[:, ::-1]
        if region.mirror_y:
            coefficients = coefficients + coefficients[::-1]
        return cls(coefficients, region)._normalised()

    @classmethod
    def around(cls, area: shapely.Geometry, region: DesignRegion) -> LevelSet:
        """The signed distance from an area's boundary."""
        z = sample_points(region)
        distance = shapely.distance(area.boundary, shapely.points(z.real, z.imag))
        inside = shapely.contains_xy(area, z.real, z.imag)
        return cls.through(np.where(inside, -distance, distance), region)

    def values(self, count: int = SAMPLES) -> Real:
        return _basis(count) @ self.coefficients @ _basis(count).T

    def _normalised(self) -> LevelSet:
        return LevelSet(self.coefficients / np.sqrt(np.mean(self.values() ** 2)), self.region)

    def towards(self, derivative: LevelSet, step: float) -> LevelSet:
        """Amstutz and Andrä's update: φ ← (1 − Δ (T, φ)) φ + Δ T."""
        alignment = np.mean(self.values() * derivative.values())
        coefficients = (1 - step * alignment) * self.coefficients + step * derivative.coefficients
        return LevelSet(coefficients, self.region)._normalised()

    def layout(self, *, rigid: bool = False) -> SymmetricLoops | None:
        """The boundaries of the material, without features that are too small. None if nothing valid is left.

        No wave reaches a cavity that is sealed in a `rigid` material, so such a cavity is filled.
        """
        region = self.region
        area = _without_small_features(self._material(), region)
        if rigid:
            area = shapely.union_all([shapely.Polygon(part.exterior) for part in shapely.get_parts(area)])
        orbits = []
        for ring in shapely.get_rings(shapely.get_parts(area)):
            points = shapely.get_coordinates(ring)[:-1] @ [1, 1j]
            is_image_in_x = region.mirror_x and points.real.max() <= 0
            is_image_in_y = region.mirror_y and points.imag.max() <= 0
            if not (is_image_in_x or is_image_in_y):
                orbits.append(Orbit.fitted(points, region))
        return repaired(SymmetricLoops(tuple(orbits), region)) if orbits else None

    def _material(self) -> shapely.Geometry:
        # A positive rim closes every contour.
        values = np.pad(self.values(CONTOUR_SAMPLES), 1, constant_values=1e3)
        axis = _centres(CONTOUR_SAMPLES + 2) * (CONTOUR_SAMPLES + 2) / CONTOUR_SAMPLES
        x = self.region.half_width * axis
        y = self.region.half_height * axis
        contours = contourpy.contour_generator(x, y, values, fill_type="OuterOffset").filled(-np.inf, 0.0)
        pieces = []
        for points, offsets in zip(*contours, strict=True):
            outer, *holes = np.split(points, offsets[1:-1])
            pieces.append(shapely.Polygon(outer, holes))
        return shapely.make_valid(shapely.MultiPolygon(pieces))


def _without_small_features(area: shapely.Geometry, region: DesignRegion) -> shapely.Geometry:
    radius = SPARE * region.bend
    # The margin leaves room for the smoothing that follows.
    allowed = region.polygon().buffer(-0.1 * region.feature)
    area = area.intersection(allowed).simplify(radius / 100)
    # Opening removes thin walls and small islands. Closing then removes narrow gaps and small holes.
    for distance in (-radius, 2 * radius, -radius):
        area = area.buffer(distance, quad_segs=6)
    return area


def material_area(cell: Cell) -> shapely.Geometry:
    """Where a cell holds anything but the host."""
    insides = [shapely.Polygon(np.column_stack([points.real, points.imag])) for points in cell.outlines]
    pieces = []
    for loop, inside in enumerate(insides):
        if cell.filling(loop) != HOST:
            nested = shapely.union_all([insides[child] for child in cell.children(loop)])
            pieces.append(inside.difference(nested))
    return shapely.union_all(pieces)
