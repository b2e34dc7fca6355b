"""The part of a slab that needs a mesh. Only flat layers lie above and below it. Lengths are in periods."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from parbic.structure.row.painted.cell import Medium
from parbic.structure.slab.bodies import Ball, Body
from parbic.structure.slab.layout import SlabLayout

# The mesh reaches this far past the pattern, and at most twice as far. An order K dies like exp(−|K| · MARGIN) there.
MARGIN = 0.2
# Heights closer than this are one height.
SAME_HEIGHT = 1e-9
# The largest element, as a share of the shortest lattice vector and in radians of the shortest wave. An element's first
# own resonance is at about 7.
LARGEST = 0.4
LARGEST_PHASE = 3.0
# Sizes are rounded down to a power of this, so that nearby frequencies share a mesh.
SIZE_STEP = 0.85


@dataclass(frozen=True)
class Box:
    """One cell from `bottom` to `top`. If it is `mirrored`, it is the upper half, and `bottom` is the mirror."""

    layout: SlabLayout
    bottom: float
    top: float
    mirrored: bool

    @classmethod
    def around(cls, layout: SlabLayout, *, use_mirror: bool = True) -> Box:
        # A wall between two fluids costs no unknowns, and within the box it lets both sides be solved.
        walls = [flat for flat in layout.flats[1:-1] if not isinstance(flat.filling, Medium)]
        ends = [end for part in (*layout.bodies, *walls) for end in (part.bottom, part.top)] or [layout.faces[0]]
        middle = (min(ends) + max(ends)) / 2
        top = _lid(layout, max(ends), 1)
        if use_mirror and _has_mirror(layout, middle):
            return cls(layout, middle, top, mirrored=True)
        return cls(layout, _lid(layout, min(ends), -1), top, mirrored=False)

    @property
    def light(self) -> bool:
        return self.layout.contents.units.polarization is not None

    @property
    def upright(self) -> bool:
        return all(body.upright for body in self.layout.bodies)

    @property
    def ends(self) -> tuple[float, float]:
        """The highest and the lowest height, with the mirror image."""
        return self.top, 2 * self.bottom - self.top if self.mirrored else self.bottom

    @property
    def layer_faces(self) -> list[float]:
        """Those strictly inside it."""
        return self.inside([flat.bottom for flat in self.layout.flats[1:]])

    def inside(self, heights: list[float]) -> list[float]:
        return sorted({each for each in heights if self.bottom + SAME_HEIGHT < each < self.top - SAME_HEIGHT})

    def media(self, k: complex) -> list[Medium]:
        """Those that the mesh holds, with the constants that they have at k."""
        flats = [flat for flat in self.layout.flats if flat.top > self.bottom and flat.bottom < self.top]
        fillings = [part.filling for part in (*flats, *self.layout.bodies)]
        return [each.fixed(k) for each in fillings if isinstance(each, Medium)]

    def element_size(self, k: complex) -> float:
        """Only the oscillation counts. The grading at the faces follows the decay in a metal."""
        largest = LARGEST * float(np.abs(self.layout.lattice.reduced).min())
        wavenumber = max((abs((k * medium.index).real) for medium in self.media(k)), default=0.0)
        excess = max(1.0, largest * wavenumber / LARGEST_PHASE)
        return largest * SIZE_STEP ** math.ceil(math.log(excess) / -math.log(SIZE_STEP))


def _lid(layout: SlabLayout, start: float, outwards: int) -> float:
    """The first height, one to two margins on, that is well clear of every face. Failing that, the clearest."""
    faces = np.array([flat.bottom for flat in layout.flats[1:]])
    places = start + outwards * MARGIN * np.linspace(1, 2, 31)
    clearances = np.abs(places[:, None] - faces).min(axis=1, initial=MARGIN / 4)
    return float(places[clearances.argmax()])


def _has_mirror(layout: SlabLayout, height: float) -> bool:
    """Whether the layers, and each body by itself, are their own images in a level plane."""

    def is_centred(body: Body) -> bool:
        return (body.upright or isinstance(body, Ball)) and abs(body.middle - height) < SAME_HEIGHT

    pairs = list(zip(layout.flats, reversed(layout.flats), strict=True))
    same_fillings = all(flat.filling == image.filling for flat, image in pairs)
    same_faces = all(abs(flat.top + image.bottom - 2 * height) < SAME_HEIGHT for flat, image in pairs[:-1])
    return same_fillings and same_faces and all(map(is_centred, layout.bodies))
