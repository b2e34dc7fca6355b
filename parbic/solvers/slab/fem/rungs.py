"""The ladder of resolutions. Each rung raises the order, the grading and the Rayleigh orders together."""

from __future__ import annotations

import math
from dataclasses import dataclass

from parbic.solvers.slab.fem.box import Box
from parbic.structure.row.painted.cell import Medium
from parbic.structure.slab.bodies import Ball

LOWEST_ORDER = 2
HIGHEST_ORDER = 8
# The lowest order at which no mode is missed or far out of place.
SCOUT_ORDER = 3
# About the error in kL that each order from the lowest leaves, on a membrane of silicon with holes. The lowest order
# can be so far out that a neighbour is followed in a mode's place, so it starts only the loosest runs.
ERRORS = (5e-2, 3e-4, 1e-5, 1e-6)
# The fastest decay of a Rayleigh order that is kept, for each period: at the lowest order, and more for each after.
FIRST_DECAY = 16.0
DECAY_STEP = 4.0
# A wave that dies by more than this many nepers across an element needs one more level of grading, and so on.
SKIN_NEPERS = 12.0
SKIN_STEP = 5.0


def first_order(box: Box, tolerance: float) -> int:
    """Without grading there are so few tetrahedra that they need one order more."""
    return LOWEST_ORDER + _is_smooth(box) + sum(tolerance < error for error in ERRORS)


def _is_smooth(box: Box) -> bool:
    return not box.upright and all(isinstance(body, Ball) for body in box.layout.bodies)


@dataclass(frozen=True)
class Rung:
    """The elements' order and largest size, the levels of grading, and the longest wavevector of a Rayleigh order.

    With a `skin`, the grading is towards the faces of all layers as well as the rims.
    """

    order: int
    size: float
    levels: int
    skin: bool
    cutoff: int

    @classmethod
    def of(cls, box: Box, k: complex, order: int) -> Rung:
        layout = box.layout
        media = [each.fixed(k) for each in layout.fillings.values() if isinstance(each, Medium)]
        travelling = max((abs((k * medium.index).real) for medium in media), default=0.0)
        cutoff = math.hypot(travelling, FIRST_DECAY + DECAY_STEP * (order - LOWEST_ORDER))
        nepers = box.element_size(k) * max((abs((k * medium.index).imag) for medium in box.media(k)), default=0.0)
        for_skin = math.ceil(math.log(max(1.0, nepers / SKIN_NEPERS), SKIN_STEP))
        # The field is more singular on a wall's rim than on one between two media.
        has_walls = len(media) < len(layout.fillings)
        levels = order - 1 - box.light if has_walls else (order - 1) // 2
        skin = any(medium.opaque for medium in box.media(k))
        return cls(order, box.element_size(k), 0 if _is_smooth(box) else levels + for_skin, skin, math.ceil(cutoff))

    @property
    def curving(self) -> int:
        """The order of the curved elements' shape."""
        return self.order + 2

    @property
    def rule(self) -> int:
        """The order of quadrature. With one for all forms, a gradient has no stiffness, and so makes no false mode."""
        return 2 * self.order + 3

    @property
    def lid_rule(self) -> int:
        """That for a function times the fastest Rayleigh order. It must leave a gradient no part along s."""
        return self.order + 11 + math.ceil(self.cutoff * self.size)
