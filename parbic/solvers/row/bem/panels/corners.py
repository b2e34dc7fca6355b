"""How singular the field is at each vertex of a slab, and how the panels there are graded for it.

Around a vertex lies a fan of sectors, each of one medium. The field goes as r^λ, where λ is the smallest exponent at
which the sectors' transfer matrices close up, or meet the walls' conditions.

Sources: J. Meixner, IEEE Trans. Antennas Propag. 20, 442 (1972), for the exponents; A.-S. Bonnet-Ben Dhia, L. Chesnel
and P. Ciarlet Jr., ESAIM Math. Model. Numer. Anal. 46, 1363 (2012), for the critical range at a metal's corner.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from parbic.arrays import Complex
from parbic.errors import InputError
from parbic.structure.row.painted.cell import Medium
from parbic.structure.row.painted.graph import BOUNDARIES, Slab


class End(NamedTuple):
    """One end of an edge. `parameter` is 0 at its start and 1 at its end."""

    edge: int
    parameter: int


# Each sector's angle and 1/ρ.
Wedges = tuple[tuple[float, complex], ...]

# With power · λ this large, the error of a result falls as the eighth power of the degree, or faster.
SMOOTHNESS = 2.0
HIGHEST_POWER = 5
# Angles and curvatures that agree this well are taken as equal.
ALIKE = 1e-8
# A sector narrower than this, in radians, is a cusp: the place where two curves touch.
CUSP = 1e-4
# Below this, Re λ is that of a field with no finite energy, or so near it that no mesh in double precision can follow.
LEAST_EXPONENT = 0.02
# The displacement at the tip of a crack, which no free corner of a solid exceeds.
CRACK_EXPONENT = 0.5
# Boundary layers make even a corner singular that would be smooth without them, but no more than this.
VISCOUS_EXPONENT = 1.5
# Where an impedance ends or turns, the field has a term in r log r, which needs this grading.
LINED_POWER = 3
# Newton's method for λ starts from these real parts, and takes its derivative over this step.
FIRST_GUESSES = (0.03, 0.15, 0.35, 0.6, 0.8, 1.05)
DIFFERENCE_STEP = 1e-6


@dataclass(frozen=True)
class Fan:
    """The ends of edges that meet in one value of the field.

    power: the grading of the panels there, which is 1 where the field is smooth.
    exponent: Re λ, or infinity where the field is smooth.
    """

    ends: frozenset[End]
    power: int
    exponent: float
    cusp: bool = False

    @property
    def strong(self) -> bool:
        """Whether the gradient is unbounded there, and the grading does not make up for that exactly."""
        return self.exponent < 1


def fans(slab: Slab, media: tuple[Medium, ...], *, both: bool = False) -> list[Fan]:
    """Twin edges meet across the sides of the box. Regions that touch only at a point between walls do not meet.

    For `both` polarisations the media are those of H₃, and each fan also suits E₃.
    """
    sectors = _sectors(slab, media)
    # A fan between walls must start at its first wall. The others close up, and may start anywhere.
    at_walls = sectors.keys() - {last for last, _, _ in sectors.values()}
    found = []
    for start in [*at_walls, *sectors]:
        ends = [start]
        wedges = []
        while ends[-1] in sectors:
            last, angle, medium = sectors.pop(ends[-1])
            ends.append(last)
            wedges.append((round(angle, 12), medium))
        if wedges:
            found.append(_fan(slab, ends, wedges, both=both))
    return sorted(found, key=lambda fan: min(fan.ends))


def _sectors(slab: Slab, media: tuple[Medium, ...]) -> dict[End, tuple[End, float, Medium]]:
    """Turning anticlockwise from one end leads through a sector to the next: that end, the angle and the medium."""
    sectors = {}
    for region, medium in zip(slab.regions, media, strict=True):
        around = [region.boundary[-1], *region.boundary]
        for (before, arriving), (after, leaving) in pairwise(around):
            first = _folded(slab, End(after, int(leaving < 0)))
            last = _folded(slab, End(before, int(arriving > 0)))
            turn = cmath.phase(_heading(slab, last) / _heading(slab, first))
            angle = (turn + CUSP) % (2 * math.pi) - CUSP
            if angle < CUSP and _bend(slab, last) < _bend(slab, first):
                angle = 2 * math.pi
            sectors[first] = last, angle, medium
    return sectors


def _folded(slab: Slab, end: End) -> End:
    """An end on the right side of the box counts as its twin on the left."""
    edge = slab.edges[end.edge]
    if edge.kind == "right" and edge.twin is not None:
        return End(edge.twin, end.parameter)
    return end


def _taylor(slab: Slab, end: End) -> Complex:
    """The series of an edge, going away from this end."""
    curve = slab.edges[end.edge].curve
    if curve.straight:
        return np.array([-curve.slope if end.parameter else curve.slope, 0])
    return curve.part(end.parameter, 1 - end.parameter).taylor(2)


def _heading(slab: Slab, end: End) -> complex:
    velocity: complex = _taylor(slab, end)[0]
    return velocity


def _bend(slab: Slab, end: End) -> float:
    first, second = _taylor(slab, end)
    return float(2 * (second / first).imag / abs(first))


def _kind(slab: Slab, end: End) -> str:
    return slab.edges[end.edge].kind


def _fan(slab: Slab, ends: list[End], sectors: list[tuple[float, Medium]], *, both: bool) -> Fan:
    members = frozenset(ends)
    real = [end for end in members if _kind(slab, end) in BOUNDARIES]
    if not real or (len(real) == 2 and _continues(slab, *real)):
        return Fan(members, 1, math.inf)
    walls = None if ends[0] == ends[-1] else (_kind(slab, ends[0]), _kind(slab, ends[-1]))
    media = [medium for _, medium in sectors]
    # The term of a boundary layer is infinite on a graded panel, so there the panels only shrink.
    viscous = bool(walls and "hard" in walls and (media[0].viscous or media[-1].viscous))
    if any(medium.solid for medium in media):
        exponent = _solid_exponent(sectors, walls)
        power = min(HIGHEST_POWER, math.ceil(SMOOTHNESS / exponent - ALIKE))
        return Fan(members, 1 if viscous else power, exponent)
    wedges = tuple((angle, 1 / medium.density) for angle, medium in sectors)
    straight = len(real) == 2 and all(slab.edges[end.edge].curve.straight for end in real)
    fan = _fluid_fan(members, wedges, walls, viscous=viscous, straight=straight)
    if not both:
        return fan
    # Close to a vertex the lateral wavenumber does not count, so E₃ is singular in its own way.
    electric_wedges = tuple((angle, medium.bulk_modulus) for angle, medium in sectors)
    electric = _fluid_fan(members, electric_wedges, walls and ("soft", "soft"), viscous=False, straight=straight)
    return Fan(members, max(fan.power, electric.power), min(fan.exponent, electric.exponent), fan.cusp)


def _fluid_fan(
    members: frozenset[End], wedges: Wedges, walls: tuple[str, str] | None, *, viscous: bool, straight: bool
) -> Fan:
    """`straight` says that just two boundaries meet, and that both are straight."""
    if min(angle for angle, _ in wedges) < CUSP:
        return Fan(members, 1, 1.0, cusp=True)
    lined = bool(walls and "lined" in walls)
    # Close to a vertex, an impedance wall acts as a hard one.
    exponent = _exponent(wedges, walls and (_as_seen_closely(walls[0]), _as_seen_closely(walls[1])))
    if exponent < LEAST_EXPONENT:
        raise InputError(
            "A corner of a metal has no solution of finite energy: in H polarisation its permittivity lies in the "
            "critical range for that angle, which for a right angle is -3 to -1/3 times its neighbour's. "
            "Give the metal more loss, or round the corner with corner_radius. For sound, a negative density does this."
        )
    if viscous:
        return Fan(members, 1, min(exponent, 1.0 if lined else VISCOUS_EXPONENT))
    if lined:
        return Fan(members, min(HIGHEST_POWER, max(LINED_POWER, math.ceil(SMOOTHNESS / exponent - ALIKE))), exponent)
    power = min(HIGHEST_POWER, max(2, math.ceil(SMOOTHNESS / exponent)))
    if walls and len({weight for _, weight in wedges}) == 1:
        # Between walls every exponent is a multiple of the first, so a power that makes it whole makes all so.
        # A field that is mirrored in straight walls has no logarithms either, and may need no grading at all.
        if straight and _is_whole(_opening_exponent(wedges, walls)):
            return Fan(members, 1, math.inf)
        for lower_power in range(2, power + 1):
            if _is_whole(lower_power * exponent):
                return Fan(members, lower_power, SMOOTHNESS)
    return Fan(members, power, exponent)


def _as_seen_closely(wall: str) -> str:
    return "hard" if wall == "lined" else wall


def _is_whole(number: float) -> bool:
    return abs(number - round(number)) < ALIKE


def _solid_exponent(sectors: list[tuple[float, Medium]], walls: tuple[str, str] | None) -> float:
    """A bound on λ where solids meet. At its corner, a solid is a hard wall to the fluid and is itself free."""
    solid = [medium.solid for _, medium in sectors]
    around = solid if walls else [*solid, solid[0]]
    changes = sum(a != b for a, b in pairwise(around))
    if changes > (1 if walls else 2) or min(angle for angle, _ in sectors) < CUSP:
        raise InputError(
            "A solid touches another solid or a wall in a single point, where their contact has no defined stiffness. "
            "Leave a gap, or let them share an edge."
        )
    inside = sum(angle for angle, medium in sectors if medium.solid)
    media = {medium for _, medium in sectors}
    if len(media) == 2 and not walls and not all(solid) and inside < math.pi:
        return math.pi / (2 * math.pi - inside)
    if walls and "hard" in walls and inside >= math.pi + ALIKE:
        return CRACK_EXPONENT / 2
    return CRACK_EXPONENT


def _continues(slab: Slab, first: End, second: End) -> bool:
    """Whether two edges are one smooth curve."""
    turn = abs(cmath.phase(-_heading(slab, first) / _heading(slab, second)))
    bend = _bend(slab, first)
    same_bend = abs(bend + _bend(slab, second)) < ALIKE * (1 + abs(bend))
    same_lining = slab.edges[first.edge].lining == slab.edges[second.edge].lining
    return _kind(slab, first) == _kind(slab, second) and same_lining and turn < ALIKE and same_bend


def _opening_exponent(wedges: Wedges, walls: tuple[str, str]) -> float:
    """λ for one medium between two walls. Unlike walls halve it."""
    opening = sum(angle for angle, _ in wedges)
    return math.pi / opening / (1 if walls[0] == walls[1] else 2)


@lru_cache(maxsize=256)
def _exponent(wedges: Wedges, walls: tuple[str, str] | None) -> float:
    """The least Re λ, up to 2."""
    weights = {weight for _, weight in wedges}
    if len(weights) == 1:
        return min(2.0, _opening_exponent(wedges, walls)) if walls else 2.0
    # Only a metal makes λ complex.
    positive = all(weight.real > 0 for weight in weights)
    imaginary_parts = [0.01j] if positive else 1j * np.linspace(-2, 2, 8)
    guesses = np.add.outer(FIRST_GUESSES, imaginary_parts).ravel()
    with np.errstate(all="ignore"):
        for _ in range(10 if positive else 25):
            here, ahead = _mismatch(wedges, walls, np.add.outer([0, DIFFERENCE_STEP], guesses))
            step = here * DIFFERENCE_STEP / (ahead - here)
            guesses = guesses - step / np.maximum(1, 4 * np.abs(step))
    settled = guesses[np.abs(step) < 1e-3]
    return float(np.abs(settled.real).min(initial=1.0))


def _mismatch(wedges: Wedges, walls: tuple[str, str] | None, exponent: Complex) -> Complex:
    """A function that is zero at each λ. The zero at λ = 0 is divided out."""
    if walls is None:
        value, _ = _carried(wedges, exponent, value=1, flux=0)
        _, flux = _carried(wedges, exponent, value=0, flux=1)
        return (value + flux - 2) / exponent**2
    if walls[0] == "hard":
        value, flux = _carried(wedges, exponent, value=1, flux=0)
    else:
        value, flux = _carried(wedges, exponent, value=0, flux=1)
    vanishing = flux if walls[1] == "hard" else value
    return vanishing / exponent if walls[0] == walls[1] else vanishing


def _carried(wedges: Wedges, exponent: Complex, value: Any, flux: Any) -> tuple[Complex, Complex]:
    """The value and the flux of the field r^λ after all the sectors, from those before them."""
    for angle, weight in wedges:
        cos = np.cos(angle * exponent)
        sin = np.sin(angle * exponent)
        next_value = cos * value + sin / weight * flux
        flux = cos * flux - sin * weight * value
        value = next_value
    return value, flux
