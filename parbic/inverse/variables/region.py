"""Where material may go, in periods from the cell's centre, and the rules that it must keep."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely

from parbic.problem.shapes import LARGEST_RADIUS

# Bends are no tighter than half of this, whatever the smallest feature. Tighter ones cost nodes and gain little.
SMOOTHNESS = 0.03
# A circle is drawn as a polygon with so many corners.
CIRCLE_POINTS = 128


def widest_half_width(feature: float) -> float:
    """That of a region which keeps a little more than the smallest feature from its neighbours."""
    return (1 - 1.02 * feature) / 2


@dataclass(frozen=True)
class DesignRegion:
    """A box, with its corners cut off at `largest_radius`.

    mirror_x, mirror_y: the shape is even in x₁, or in x₂.
    feature: the thinnest wall, the narrowest gap and the smallest hole.
    """

    half_width: float
    half_height: float
    mirror_x: bool
    mirror_y: bool
    feature: float
    largest_radius: float = LARGEST_RADIUS

    @property
    def radius(self) -> float:
        return min(self.largest_radius, math.hypot(self.half_width, self.half_height))

    @property
    def bend(self) -> float:
        """The least radius of curvature. A curve that keeps it encloses a disc of that radius."""
        return max(self.feature, SMOOTHNESS) / 2

    @property
    def has_room(self) -> bool:
        """Whether it is three features across."""
        return min(self.half_width, self.half_height) >= 3 * self.bend

    def polygon(self) -> shapely.Geometry:
        """The region of a level set."""
        circle = np.exp(2j * np.pi * np.arange(CIRCLE_POINTS) / CIRCLE_POINTS) * LARGEST_RADIUS
        box = shapely.box(-self.half_width, -self.half_height, self.half_width, self.half_height)
        return box.intersection(shapely.Polygon(np.column_stack([circle.real, circle.imag])))
