"""How singular the field is at each vertex of a slab, and how the panels there are graded for it.

Around a vertex lies a fan of sectors, each of one medium. The field goes as r^λ, where λ is the smallest exponent at
which the sectors' transfer matrices close up, or meet the walls' conditions.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from parbic.arrays import Complex
from parbic.errors import InputError
from parbic.structure.cell import Medium
from parbic.structure.graph import BOUNDARIES, Slab

# (edge, 0 for its start or 1 for its end)
End = tuple[int, int]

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


def fans(slab: Slab, media: tuple[Medium, ...]) -> list[Fan]:
    """Twin edges meet across the sides of the box. Regions that touch only at a point between walls do not meet."""
    # Turning anticlockwise from one end leads through a sector to the next.
    sectors: dict[End, tuple[End, float, Medium]] = {}
    for region, medium in zip(slab.regions, media, strict=True):
        for (before, arriving), (after, leaving) in zip(np.roll(region.boundary, 1, axis=0).tolist(), region.boundary):  # noqa: B905
            first = _folded(slab, (after, int(leaving < 0)))
            last = _folded(slab, (before, int(arriving > 0)))
            angle = (cmath.phase(_taylor(slab, last)[0] / _taylor(slab, first)[0]) + CUSP) % (2 * math.pi) - CUSP
            if angle < CUSP and _bend(slab, last) < _bend(slab, first):
                angle = 2 * math.pi
            sectors[first] = last, angle, medium
    found = []
    for start in [*(sectors.keys() - {last for last, _, _ in sectors.values()}), *sectors]:
        ends = [start]
        wedges = []
        while ends[-1] in sectors:
            last, angle, medium = sectors.pop(ends[-1])
            ends.append(last)
            wedges.append((round(angle, 12), medium))
        if wedges:
            found.append(_fan(slab, ends, wedges))
    return sorted(found, key=lambda fan: min(fan.ends))


def _folded(slab: Slab, end: End) -> End:
    edge = slab.edges[end[0]]
    return (edge.twin, end[1]) if edge.kind == "right" and edge.twin is not None else end


def _taylor(slab: Slab, end: End) -> Complex:
    """The series of an edge, going away from this end."""
    curve = slab.edges[end[0]].curve
    if curve.straight:
        return np.array([-curve.slope if end[1] else curve.slope, 0])
    return curve.part(end[1], 1 - end[1]).taylor(2)


def _bend(slab: Slab, end: End) -> float:
    first, second = _taylor(slab, end)
    return float(2 * (second / first).imag / abs(first))


def _fan(slab: Slab, ends: list[End], sectors: list[tuple[float, Medium]]) -> Fan:
    members = frozenset(ends)
    wedges = tuple((angle, 1 / medium.density) for angle, medium in sectors)
    real = [end for end in members if slab.edges[end[0]].kind in BOUNDARIES]
    if not real or (len(real) == 2 and _continues(slab, *real)):
        return Fan(members, 1, math.inf)
    walls = None if ends[0] == ends[-1] else (slab.edges[ends[0][0]].kind, slab.edges[ends[-1][0]].kind)
    # The term of a boundary layer is infinite on a graded panel, so there the panels only shrink.
    viscous = bool(walls and "hard" in walls and (sectors[0][1].viscous or sectors[-1][1].viscous))
    if any(medium.solid for _, medium in sectors):
        exponent = _solid_exponent(sectors, walls)
        return Fan(members, 1 if viscous else min(HIGHEST_POWER, math.ceil(SMOOTHNESS / exponent - ALIKE)), exponent)
    if min(angle for angle, _ in wedges) < CUSP:
        return Fan(members, 1, 1.0, cusp=True)
    exponent = _exponent(wedges, walls)
    if exponent < LEAST_EXPONENT:
        raise InputError(
            "A corner of a metal has no solution of finite energy: in H polarisation its permittivity lies in the "
            "critical range for that angle, which for a right angle is -3 to -1/3 times its neighbour's. "
            "Give the metal more loss, or round the corner with corner_radius."
        )
    if viscous:
        return Fan(members, 1, min(exponent, VISCOUS_EXPONENT))
    power = min(HIGHEST_POWER, max(2, math.ceil(SMOOTHNESS / exponent)))
    if walls and len({weight for _, weight in wedges}) == 1:
        # Between walls every exponent is a multiple of the first, so a power that makes it whole makes all so.
        # A field that is mirrored in straight walls has no logarithms either, and may need no grading at all.
        straight = all(slab.edges[end[0]].curve.straight for end in real) and len(real) == 2
        if straight and abs((ratio := _opening_exponent(wedges, walls)) - round(ratio)) < ALIKE:
            return Fan(members, 1, math.inf)
        whole = [each for each in range(2, power + 1) if abs(each * exponent - round(each * exponent)) < ALIKE]
        if whole:
            return Fan(members, whole[0], SMOOTHNESS)
    return Fan(members, power, exponent)


def _solid_exponent(sectors: list[tuple[float, Medium]], walls: tuple[str, str] | None) -> float:
    """A bound on λ where solids meet. At its corner, a solid is a hard wall to the fluid and is itself free."""
    solid = [medium.solid for _, medium in sectors]
    changes = sum(a != b for a, b in pairwise([*solid, *solid[: walls is None]]))
    if changes > (1 if walls else 2) or min(angle for angle, _ in sectors) < CUSP:
        raise InputError(
            "A solid touches another solid or a wall in a single point, where their contact has no defined stiffness. "
            "Leave a gap, or let them share an edge."
        )
    inside = sum(angle for angle, medium in sectors if medium.solid)
    media = {medium for _, medium in sectors}
    if len(media) == 2 and not walls and not all(solid) and inside < math.pi:
        return math.pi / (2 * math.pi - inside)
    return CRACK_EXPONENT if "hard" not in (walls or ()) or inside < math.pi + ALIKE else CRACK_EXPONENT / 2


def _continues(slab: Slab, first: End, second: End) -> bool:
    """Whether two edges are one smooth curve."""
    turn = abs(cmath.phase(-_taylor(slab, first)[0] / _taylor(slab, second)[0]))
    bends = _bend(slab, first), _bend(slab, second)
    same_kind = slab.edges[first[0]].kind == slab.edges[second[0]].kind
    return same_kind and turn < ALIKE and abs(sum(bends)) < ALIKE * (1 + abs(bends[0]))


def _opening_exponent(wedges: tuple[tuple[float, complex], ...], walls: tuple[str, str]) -> float:
    return math.pi / sum(angle for angle, _ in wedges) / (1 if walls[0] == walls[1] else 2)


@lru_cache(maxsize=256)
def _exponent(wedges: tuple[tuple[float, complex], ...], walls: tuple[str, str] | None) -> float:
    """The least Re λ, up to 2. `wedges` holds each sector's angle and 1/ρ."""
    weights = {weight for _, weight in wedges}
    if len(weights) == 1:
        return min(2.0, _opening_exponent(wedges, walls)) if walls else 2.0

    def mismatch(exponent: Complex) -> Complex:
        a = 1 + 0 * exponent
        b = 0 * exponent
        c = 0 * exponent
        d = 1 + 0 * exponent
        for angle, weight in wedges:
            cos = np.cos(angle * exponent)
            sin = np.sin(angle * exponent)
            a, c = cos * a + sin / weight * c, cos * c - sin * weight * a
            b, d = cos * b + sin / weight * d, cos * d - sin * weight * b
        if walls is None:
            return (a + d - 2) / exponent**2
        value, flux = (a, c) if walls[0] == "hard" else (b, d)
        return (flux if walls[1] == "hard" else value) / exponent ** (walls[0] == walls[1])

    positive = all(weight.real > 0 for weight in weights)
    guesses = np.add.outer(
        [0.03, 0.15, 0.35, 0.6, 0.8, 1.05], [0.01j] if positive else 1j * np.linspace(-2, 2, 8)
    ).ravel()
    with np.errstate(all="ignore"):
        for _ in range(10 if positive else 25):
            here, ahead = mismatch(np.add.outer([0, 1e-6], guesses))
            step = here * 1e-6 / (ahead - here)
            guesses = guesses - step / np.maximum(1, 4 * np.abs(step))
    return float(np.abs(guesses[np.abs(step) < 1e-3].real).min(initial=1.0))
