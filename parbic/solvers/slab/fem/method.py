"""How a slab's problem reaches the finite elements. NGSolve is loaded only when they are used."""

from __future__ import annotations

from itertools import combinations_with_replacement, product

import numpy as np

from parbic.problem.discretisation import Discretisation
from parbic.settings import Settings
from parbic.solvers.slab.fem.box import Box
from parbic.solvers.slab.fem.mesher import available
from parbic.solvers.slab.fem.rungs import first_order
from parbic.structure.slab.bodies import Ball
from parbic.structure.slab.layout import SlabLayout

# Surfaces that are closer than this many periods touch.
CONTACT = 1e-6


def why_not(slab: SlabLayout) -> str | None:
    if slab.contents.impedances:
        return "It takes no walls with an impedance."
    if reason := _point_contact(slab):
        return f"{reason} in a point, which cannot be meshed. Leave a gap, or let them overlap, by 1 % of the period."
    return None if available() else 'It needs NGSolve. Install that with: pip install "parbic[fem]"'


def _point_contact(slab: SlabLayout) -> str | None:
    """Which sphere touches a layer's face or another sphere, if one does."""
    balls = [body for body in slab.bodies if isinstance(body, Ball)]
    faces = [flat.bottom for flat in slab.flats[1:]]
    for ball, face in product(balls, faces):
        if abs(abs(ball.middle - face) - ball.radius) < CONTACT:
            return f"{ball.name} touches the face of a layer"
    for ball, other in combinations_with_replacement(balls, 2):
        reach = ball.radius + other.radius
        offsets = slab.lattice.shifts_within(reach + CONTACT, ball.centre - other.centre) + other.centre - ball.centre
        if np.any(np.abs(np.hypot(np.abs(offsets), ball.middle - other.middle) - reach) < CONTACT):
            return f"{ball.name} touches {'its own copy' if other is ball else other.name}"
    return None


def discretise(slab: SlabLayout, k: complex, lateral: float, settings: Settings) -> Discretisation:
    from parbic.solvers.slab.fem.discretisation import FiniteElements

    box = Box.around(slab)
    return FiniteElements(box, k, lateral, settings, first_order(box, settings.tolerance))
