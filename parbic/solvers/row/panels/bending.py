"""How short the bending wave of a plate is, which tells how long its panels may be.

In a thin plate it is far shorter than the shear wave. With the bending stiffness D and the mass m of a unit of area,
between fluids of density ρ, its wavenumber solves D q⁴ = ω² (m + 2ρ/q) (Junger and Feit, Sound, Structures, and Their
Interaction, 2nd ed., 1986, chapter 8).
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from parbic.geometry.tracing import MEET
from parbic.structure.row.painted.cell import Medium
from parbic.structure.row.painted.graph import Slab

# Each round of the iteration for q cuts its error to a quarter or less.
ROUNDS = 8


class _Ply(NamedTuple):
    """A solid between two heights."""

    bottom: float
    top: float
    medium: Medium


def bending_wavenumber(slab: Slab, media: Sequence[Medium], k: float) -> float:
    """The largest of the plates that cross the slab's side, or 0. `media` are its regions' constants."""
    fluid = max((abs(medium.density) for medium in media if not medium.solid), default=0.0)
    return max((_wavenumber(plies, fluid, k) for plies in _plates(slab, media)), default=0.0)


def _plates(slab: Slab, media: Sequence[Medium]) -> list[list[_Ply]]:
    """The solids on the slab's left side, from the bottom up, gathered where they are bonded."""
    plies = []
    for region, medium in zip(slab.regions, media, strict=True):
        edges = (slab.edges[number] for number, _ in region.boundary)
        sides = [edge for edge in edges if edge.kind == "left" and medium.solid]
        plies += [_Ply(slab.vertices[side.start].imag, slab.vertices[side.end].imag, medium) for side in sides]
    plies.sort(key=lambda ply: ply.bottom)
    plates = [plies[:1]] if plies else []
    for lower, upper in pairwise(plies):
        if upper.bottom > lower.top + MEET:
            plates.append([])
        plates[-1].append(upper)
    return plates


def _wavenumber(plies: list[_Ply], fluid_density: float, k: float) -> float:
    thicknesses = np.array([ply.top - ply.bottom for ply in plies])
    middles = np.array([(ply.top + ply.bottom) / 2 for ply in plies])
    stretching = thicknesses * [_plate_modulus(ply.medium) for ply in plies]
    neutral = np.average(middles, weights=stretching)
    stiffness = float(stretching @ (thicknesses**2 / 12 + (middles - neutral) ** 2))
    mass = float(thicknesses @ [abs(ply.medium.density) for ply in plies])
    wavenumber: float = (k**2 * mass / stiffness) ** 0.25
    for _ in range(ROUNDS):
        wavenumber = (k**2 * (mass + 2 * fluid_density / wavenumber) / stiffness) ** 0.25
    return wavenumber


def _plate_modulus(solid: Medium) -> float:
    """E/(1 − ν²). Rounding may have brought a typical solid's two moduli together, and it is never below μ."""
    shear = abs(solid.shear_modulus)
    return shear * max(1.0, 4 * (1 - shear / abs(solid.bulk_modulus)))
