"""The basis along z, which all regions of the plan share.

The band is the storeys from the lowest rim to the highest, with the flat ones close by. Each has profiles of its own,
and a cap closes each end. Fields along the plan are continuous `shapes`, and E_z lies among their `slopes`, so that the
gradient of every shape is in the basis: Nédélec, Numer. Math. 35, 315 (1980).
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from parbic.arrays import Index, Mask, Real
from parbic.solvers.slab.vertical.profiles import (
    Profiles,
    piecewise,
    quadrature,
)
from parbic.solvers.slab.vertical.stack.cap import Cap


@dataclass(frozen=True, eq=False)
class Storey:
    """A storey of the plan by its number, with the places of its functions among the column's.

    In a cap, `bottom` and `top` are both its face, and `outwards` is 1 above the band and −1 below it.
    """

    number: int
    bottom: float
    top: float
    basis: Profiles | Cap | None
    shapes: Index
    slopes: Index
    outwards: int = 0

    def values(self, heights: Real) -> tuple[Real, Real]:
        """Its shapes and its slopes, by (height, function)."""
        if isinstance(self.basis, Cap):
            distances = self.outwards * (heights - self.top)
            return self.basis.shapes(distances), self.outwards * self.basis.slopes(distances)
        assert self.basis is not None
        thickness = self.top - self.bottom
        places = (heights - self.bottom) / thickness
        shapes = piecewise(self.basis.breaks, self.basis.shapes(), places)
        shapes[:, 2:] *= math.sqrt(thickness)
        return shapes, self.basis.at(places) / math.sqrt(thickness)

    @property
    def mass(self) -> Real:
        """The integrals of the products of its shapes."""
        if self.basis is None:
            return np.zeros((1, 1))
        if isinstance(self.basis, Cap):
            return self.basis.mass
        thickness = self.top - self.bottom
        places, weights = quadrature(self.basis.breaks)
        shapes = self.values(self.bottom + thickness * places.ravel())[0]
        return thickness * shapes.T @ (weights.reshape(-1, 1) * shapes)


@dataclass(frozen=True, eq=False)
class Column:
    """The whole basis, or its functions of one parity. The slopes are orthonormal.

    derivative: the slope of each shape, by (slope, shape).
    gauge: by (shape, slope), the shape that vanishes on all faces and has this slope, if there is one.
    masses: by (storey, shape, shape), where a storey's number is its place in `storeys`.
    touches: by (shape, storey), whether the shape is other than 0 in it or on its faces.
    storey_of: the place of each slope's storey, or of one of its two.
    sides: by (above or below, port face), what each port face takes of the band's top and bottom.
    at_faces: the values on the port faces, by (shape, port face).
    whole_shapes, whole_slopes: its functions as combinations of those of the whole basis.
    """

    storeys: tuple[Storey, ...]
    derivative: Real
    gauge: Real
    masses: Real
    touches: Mask
    storey_of: Index
    sides: Real
    at_faces: Real
    whole_shapes: Real
    whole_slopes: Real

    @classmethod
    def of(cls, bases: dict[int, Profiles | Cap | None], heights: tuple[float, ...]) -> Column:
        """From the functions of its storeys by their rising numbers, and the heights of all the plan's faces."""
        return _assembled(_numbered(bases, heights[min(bases) : max(bases)]))

    def between(self, heights: tuple[float, ...]) -> Column:
        """The same whole basis, stretched to other heights."""
        return Column.of({storey.number: storey.basis for storey in self.storeys}, heights)

    def values(self, heights: Real) -> tuple[Real, Real, Index]:
        """The whole basis's shapes and slopes by (height, function), and the storey of each height.

        A face belongs to the storey below it.
        """
        places = np.searchsorted([storey.top for storey in self.storeys[:-1]], heights)
        shapes = np.zeros((len(heights), len(self.gauge)))
        slopes = np.zeros((len(heights), len(self.derivative)))
        for place, storey in enumerate(self.storeys):
            own = np.flatnonzero(places == place)
            if storey.basis is not None and len(own):
                shapes[own[:, None], storey.shapes], slopes[own[:, None], storey.slopes] = storey.values(heights[own])
        return shapes, slopes, self.storeys[0].number + places

    @property
    def on_faces(self) -> Real:
        """The values of its shapes on each face of the band, by (face, shape)."""
        return self.whole_shapes[: len(self.storeys) - 1]

    def halves(self) -> tuple[Column, Column]:
        """Where the band is its own mirror image: the parts in which the field along the plan is even, and odd."""
        shape_images = np.zeros((len(self.gauge),) * 2)
        slope_images = np.zeros((len(self.derivative),) * 2)
        for storey, image in zip(self.storeys, self.storeys[::-1], strict=True):
            if isinstance(storey.basis, Profiles):
                signs = -(storey.basis.parities if storey is image else np.ones(storey.basis.count))
                shape_images[image.shapes[[1, 0]], storey.shapes[:2]] = 1
                shape_images[image.shapes[2:], storey.shapes[2:]] = signs[1:]
            else:
                signs = np.ones(len(storey.slopes))
                shape_images[image.shapes, storey.shapes] = 1
            slope_images[image.slopes, storey.slopes] = signs
        side_images = np.eye(2)[::-1] if self.sides.size else np.zeros((0, 0))
        even, odd = (
            self._restricted(*(_invariant(parity * each) for each in (shape_images, slope_images, side_images)))
            for parity in (1, -1)
        )
        return even, odd

    def _restricted(self, shapes: Real, slopes: Real, sides: Real) -> Column:
        return replace(
            self,
            derivative=slopes.T @ self.derivative @ shapes,
            gauge=shapes.T @ self.gauge @ slopes,
            masses=shapes.T @ self.masses @ shapes,
            touches=(np.abs(shapes.T) @ self.touches) > 0,
            storey_of=self.storey_of[np.abs(slopes).argmax(axis=0)],
            sides=self.sides @ sides,
            at_faces=shapes.T @ self.at_faces @ sides,
            whole_shapes=shapes,
            whole_slopes=slopes,
        )


def _invariant(images: Real) -> Real:
    """Orthonormal combinations that a signed exchange of functions keeps."""
    sums = (np.eye(len(images)) + images)[:, ~np.triu(images, 1).any(axis=0)]
    norms = np.linalg.norm(sums, axis=0)
    return sums[:, norms > 0] / norms[norms > 0]


def _numbered(bases: dict[int, Profiles | Cap | None], heights: tuple[float, ...]) -> tuple[Storey, ...]:
    """The first shapes are those that are 1 on a face."""
    storeys = []
    shape_count = len(heights)
    slope_count = 0
    for place, (number, basis) in enumerate(bases.items()):
        outwards = (place == len(heights)) - (place == 0)
        faces = [face for face in (place - 1, place) if 0 <= face < len(heights)]
        slopes = slope_count + np.arange(basis.count if basis else 0)
        inner = shape_count + np.arange(len(slopes) - (not outwards))
        shapes = np.append(faces, inner)
        storeys.append(Storey(number, heights[faces[0]], heights[faces[-1]], basis, shapes, slopes, outwards))
        shape_count += len(inner)
        slope_count += len(slopes)
    return tuple(storeys)


def _assembled(storeys: tuple[Storey, ...]) -> Column:
    shape_count = 1 + max(int(storey.shapes.max()) for storey in storeys)
    storey_of = np.repeat(np.arange(len(storeys)), [len(storey.slopes) for storey in storeys])
    derivative = np.zeros((len(storey_of), shape_count))
    gauge = np.zeros(derivative.T.shape)
    masses = np.zeros((len(storeys), shape_count, shape_count))
    touches = np.zeros((shape_count, len(storeys)), dtype=bool)
    for place, storey in enumerate(storeys):
        on_faces = 1 if storey.outwards else 2
        gauge[storey.shapes[on_faces:], storey.slopes[on_faces - 1 :]] = 1
        if not storey.outwards:
            derivative[storey.slopes[0], storey.shapes[:2]] = np.array([-1, 1]) / math.sqrt(storey.top - storey.bottom)
        masses[place][np.ix_(storey.shapes, storey.shapes)] = storey.mass
        touches[storey.shapes, place] = True
    ends = (storeys[-1], storeys[0])
    sides = np.eye(2)[:, [end.basis is not None for end in ends]]
    at_faces = np.eye(shape_count)[:, [end.shapes[0] for end in ends]] @ sides
    whole = (np.eye(shape_count), np.eye(len(storey_of)))
    return Column(storeys, derivative + gauge.T, gauge, masses, touches, storey_of, sides, at_faces, *whole)
