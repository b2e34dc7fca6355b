"""A cell as its user drew it, in periods, and the parts of it that need a mesh."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from parbic.arrays import Complex, Real
from parbic.geometry.curves import ClosedCurve, PiecewiseCurve, outline
from parbic.geometry.edges import Edge
from parbic.structure.row.grating import Grating
from parbic.structure.row.painted.cell import Cell, Medium, Wall, is_solid
from parbic.structure.row.painted.screens import ScreenLine

Filling: TypeAlias = Medium | Wall

# Points closer than this many periods are one point.
SAME_POINT = 1e-9
# The mesh reaches this far past the pattern, and at most twice as far. Order m dies like exp(−2π|m| · MARGIN) there.
MARGIN = 0.15


@dataclass(frozen=True, eq=False)
class Profile:
    """A layer's face, x₂ = Re Σ terms[n] exp(2πi n x₁)."""

    terms: Complex

    @classmethod
    def of(cls, face: Edge) -> Profile:
        orders = np.rint(face.rates / (2 * np.pi)).astype(int)
        terms = np.zeros(orders.max(initial=0) + 1, dtype=complex)
        terms[0] = (face.start - face.terms.sum()).imag
        terms[orders[orders > 0]] = -2j * face.terms[orders > 0]
        return cls(terms)

    def points(self, x: Real) -> Complex:
        return x + 1j * np.polynomial.polynomial.polyval(np.exp(2j * np.pi * x), self.terms).real

    @property
    def samples(self) -> Complex:
        return self.points(np.linspace(0, 1, 64 * len(self.terms)))

    @property
    def mean(self) -> float:
        return float(self.terms[0].real)

    @property
    def flat(self) -> bool:
        return not self.terms[1:].any()


@dataclass(frozen=True)
class Drawing:
    """fillings[i] lies below faces[i], and the last one above all faces. Each shape replaces what lies around it."""

    faces: tuple[Profile, ...]
    fillings: tuple[Filling, ...]
    shapes: tuple[tuple[ClosedCurve, Filling], ...]
    # The same shapes, if they float. A mode's size is then taken on this one cell, and not from its periodic part.
    cell: Cell | None
    # The wavenumber along the bars, and whether H₃ and E₃ are solved together.
    lateral: float = 0.0
    maxwell: bool = False
    screens: tuple[ScreenLine, ...] = ()
    # Whether a solid runs the length of the row, so that its motion counts in a mode's size.
    plate: bool = False

    @classmethod
    def of(cls, grating: Grating, k: complex, lateral: float = 0.0, maxwell: bool = False) -> Drawing:
        """With the constants that the media have at this k."""

        def fixed(filling: Filling) -> Filling:
            return filling if isinstance(filling, str) else filling.fixed(k)

        faces = [Profile.of(face) for face in grating.layout.layering.faces]
        present = [shape for shape in grating.scatterers if not shape.vanishes(grating.period)]
        shapes = tuple(
            (shape.boundary(grating.period), fixed(grating.contents.medium(shape.material))) for shape in present
        )
        return cls(
            tuple(faces),
            tuple(map(fixed, grating.layout.layering.fillings)),
            shapes,
            grating.layout.cell if grating.floating else None,
            lateral,
            maxwell,
            tuple(grating.layout.screens),
            grating.layout.has_plate,
        )

    @property
    def media(self) -> list[Medium]:
        fillings = [*self.fillings, *(filling for _, filling in self.shapes)]
        return [each for each in fillings if isinstance(each, Medium)]

    def along(self, points: Complex) -> Real:
        """How far along the row points on the boundaries count as lying, for the decay of a mode."""
        if self.cell is None:
            return points.real
        return self.cell.origin.real + self.cell.copy_of(points - self.cell.origin)

    def filling_at(self, height: float) -> Filling:
        """The layer at a height that no wavy face reaches."""
        return self.fillings[sum(face.mean < height for face in self.faces)]

    def spans(self) -> list[tuple[float, float]]:
        """The lowest and highest x₂ of each shape, wavy face and solid layer. A cell with none gets its top face."""
        curves = [outline(curve, 4) for curve, _ in self.shapes]
        curves += [face.samples for face in self.faces if not face.flat]
        curves += [screen.vertices for screen in self.screens]
        plates = [place for place, filling in enumerate(self.fillings) if is_solid(filling)]
        curves += [np.append(self.faces[place - 1].samples, self.faces[place].samples) for place in plates]
        top = self.faces[-1].mean if self.faces else 0.0
        return sorted((points.imag.min(), points.imag.max()) for points in curves) or [(top, top)]

    def bands(self) -> list[tuple[float, float]]:
        """The ranges of x₂ to mesh, from the bottom up. Only flat layers lie between them."""
        joined: list[list[float]] = []
        for low, high in self.spans():
            if joined and low < joined[-1][1] + 5 * MARGIN:
                joined[-1][1] = max(joined[-1][1], high)
            else:
                joined.append([low, high])
        heights = np.array([face.mean for face in self.faces])

        def lid(start: float, direction: int) -> float:
            """The first height, one to two margins on, that is well clear of every face. Failing that, the clearest."""
            places = start + direction * MARGIN * np.linspace(1, 2, 31)
            clearances = np.abs(places[:, None] - heights).min(axis=1, initial=MARGIN / 2)
            return float(places[clearances.argmax()])

        return [(lid(low, -1), lid(high, 1)) for low, high in joined]

    def side(self, share: float) -> float:
        """An x₁ at which to cut the row: `share` of the way across the widest gap between awkward places.

        These are joints, upright tangents and the places where a shape meets a face.
        """
        awkward: list[Real] = [np.zeros(0 if self.shapes else 1)]
        awkward += [self._awkward_on(screen) for screen in self.screens]
        for curve, _ in self.shapes:
            points = outline(curve, 4)
            steps = (np.roll(points, -1) - points).real
            awkward.append(points.real[steps * np.roll(steps, 1) <= 0])
            if isinstance(curve, PiecewiseCurve):
                awkward.append(curve.joints.real)
            for face in self.faces:
                gaps = np.abs((points - face.points(points.real)).imag)
                nearest = gaps <= np.minimum(np.roll(gaps, 1), np.roll(gaps, -1))
                awkward.append(points.real[nearest & (gaps > SAME_POINT)])
        places = np.sort(np.concatenate(awkward) % 1)
        gaps = np.diff(places, append=places[0] + 1)
        return float(places[gaps.argmax()] + share * gaps.max()) - 1

    def _awkward_on(self, screen: ScreenLine) -> Real:
        """The x₁ of its vertices, and roughly of the places where it crosses a face."""
        found = [screen.vertices.real]
        for edge in screen.edges:
            points = edge.at(np.linspace(0, 1, 257))
            for face in self.faces:
                above = (points - face.points(points.real)).imag > SAME_POINT
                found.append(points.real[1:][above[1:] != above[:-1]])
        return np.concatenate(found)
