"""Holes through one layer as the variables of a design, and the families of such cells, the simplest first.

An outline is z(t) = Σ c_j exp(ijt). With j = 1 alone it is a circle, and with ±1 an ellipse. Odd j keep a half turn,
and real c_j a mirror along the azimuth. Each of those symmetries halves the conditions of a BIC.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

from parbic.arrays import Complex, Real
from parbic.geometry.lattice import Lattice, dot
from parbic.inverse.request import DesignRequest
from parbic.inverse.slab.room import bare
from parbic.inverse.variables.seam import in_units
from parbic.inverse.wafer import fill_material, groove_heights
from parbic.structure.row.grating import Grating
from parbic.structure.row.shapes import Circle, Ellipse, Fourier, Scatterer
from parbic.structure.row.workshop.features import Features
from parbic.structure.slab.features import slab_features

# A variable is a length in periods over LENGTH_SCALE, or the logarithm of the period over PERIOD_SCALE.
LENGTH_SCALE = 0.15
PERIOD_SCALE = 0.25
# In periods: the most that each |j| may have. The third keeps an outline simple, and quick to solve.
LARGEST_TERMS = {1: 0.48, -1: 0.2, 3: 0.035, -3: 0.035}
SMALLEST_RADIUS = 0.04
# The solver's functions along a wall grow like the inverse of the narrowest gap. So none is below this many periods.
NARROWEST = 0.04
# Features are kept this much wider than the least, which leaves room for the last steps.
SPARE = 1.03
# The tip of an outline moves at no less than this share of its mean speed, which keeps it blunt.
BLUNTEST = 0.3
# The pattern's Fourier coefficients count up to this wavenumber. Below the least strength, a shift may change only 1 %.
STRONG_ORDERS = 3.2 * math.tau
LEAST_STRENGTH = 0.015
OUTLINE_POINTS = 64
# The pair whose tilt sets a Q. It stands off the middle of the half cells, so that it has no smaller cell when upright.
PAIR_PLACE = 0.235
# Of a cell that repeats 2 or 3 times, only the orders (m, n) with a m + b n = 0 modulo that number are left.
SMALLER_CELLS = ((2, 1, 0), (2, 0, 1), (2, 1, 1), (3, 1, 0), (3, 0, 1), (3, 1, 1), (3, 1, 2))


class Term(NamedTuple):
    """One variable: so much of c_j of one hole. Order 0 is its place."""

    hole: int
    order: int
    direction: complex = 1


class Hole(NamedTuple):
    """Its place in periods, and its c_j in the frame of the family."""

    place: complex
    terms: dict[int, complex]


@dataclass(frozen=True, eq=False)
class Holes:
    """A family of cells. Its vector has a value for each of the `terms`, and then the period.

    Attributes:
        name: what the report calls it.
        wafer: the layers, in the user's own materials.
        frame: the unit vector that the outlines are turned to, which lies along the mirror if there is one.
        places: those of the holes, before a term of order 0 moves them.
        twinned: the hole that has a twin, if any. That is its image in a half turn, or if `tilted` in x → −x.
    """

    name: str
    wafer: Grating
    request: DesignRequest
    periods: tuple[float, float]
    frame: complex
    places: tuple[complex, ...]
    terms: tuple[Term, ...]
    twinned: int | None = None
    tilted: bool = False

    @property
    def bounds(self) -> tuple[Real, Real]:
        high = np.array([LARGEST_TERMS.get(term.order, 1.0) for term in self.terms])
        low = np.where([term.order == 1 for term in self.terms], SMALLEST_RADIUS, -high)
        return self.vector_of(low, self.periods[0]), self.vector_of(high, self.periods[1])

    def vector_of(self, lengths: Any, period: float) -> Real:
        return np.append(np.divide(lengths, LENGTH_SCALE), math.log(period / self.periods[0]) / PERIOD_SCALE)

    def period(self, vector: Real) -> float:
        return min(self.periods[0] * math.exp(PERIOD_SCALE * vector[-1]), self.periods[1])

    def holes(self, vector: Real) -> list[Hole]:
        terms: list[dict[int, complex]] = [{} for _ in self.places]
        for term, value in zip(self.terms, vector.tolist(), strict=False):
            own = terms[term.hole]
            own[term.order] = own.get(term.order, 0) + LENGTH_SCALE * value * term.direction
        holes = [Hole(place + self.frame * own.pop(0, 0), own) for place, own in zip(self.places, terms, strict=True)]
        if self.twinned is not None:
            place, own = holes[self.twinned]
            holes.append(Hole(-place, {j: c.conjugate() for j, c in own.items()} if self.tilted else own))
        return holes

    def grating(self, vector: Real) -> Grating:
        period = self.period(vector)
        shapes = tuple(self._shape(hole, period) for hole in self.holes(vector))
        return replace(bare(self.wafer, period), scatterers=shapes)

    def _shape(self, hole: Hole, period: float) -> Scatterer:
        bottom, top = groove_heights(self.wafer, self.request)
        fill = fill_material(self.wafer, self.request.fill_layer)
        centre = (period * hole.place.real + 0.0, period * hole.place.imag + 0.0)
        placing: dict[str, Any] = {"center": centre, "bottom": bottom, "top": top}
        terms = {order: period * complex(value) for order, value in hole.terms.items()}
        radius = terms[1].real
        turn = math.degrees(cmath.phase(self.frame))
        if len(terms) == 1:
            return Circle(radius, fill, **placing)
        if len(terms) > 2:
            rows = [(order, value.real, value.imag) for order, value in terms.items()]
            return Fourier(rows, fill, angle_deg=turn, **placing)
        # The angle stays within 45° of the frame, so that the outline's parameter does not jump at a circle.
        stretch = math.copysign(abs(terms[-1]), terms[-1].real)
        tilt = math.degrees(cmath.phase(terms[-1] / stretch)) / 2 if stretch else 0.0
        return Ellipse((radius + stretch, radius - stretch), fill, angle_deg=turn + tilt, **placing)

    def features(self, vector: Real) -> Features:
        return in_units(slab_features(self.grating(vector).slab), self.period(vector))

    def _outlines(self, vector: Real) -> Iterator[tuple[complex, Complex, Complex]]:
        """Each hole's place, and from there its points and their velocities."""
        angles = np.linspace(0, math.tau, OUTLINE_POINTS, endpoint=False)
        for place, terms in self.holes(vector):
            orders = np.array(list(terms))
            waves = self.frame * np.array(list(terms.values())) * np.exp(1j * np.outer(angles, orders))
            yield place, waves.sum(axis=1), waves @ (1j * orders)

    def margins(self, vector: Real) -> Real:
        """Each is positive while one rule holds with room to spare. They are about as large as the variables."""
        least = self.least_feature(vector)
        outlines = list(self._outlines(vector))
        margins = []
        for _, points, velocities in outlines:
            # An outline with a half turn is narrowest through its centre.
            margins.append(2 * np.abs(points).min() - least)
            margins.append(dot(points / np.abs(points), -1j * velocities).min() - BLUNTEST * np.abs(velocities).mean())
        for (first, own, _), (second, other, _) in combinations_with_replacement(outlines, 2):
            shifts = self.lattice.shifts_within(2 * float(np.abs(self.lattice.reduced).max()), first - second)
            nearest = shifts[1:7] if own is other else shifts[:4]
            margins.append(min(_gap(own, other + (second - first + shift)) for shift in nearest.tolist()) - least)
        if self.request.quality is None:
            margins.append(self.strength(vector) - LEAST_STRENGTH)
        return np.array(margins) / LENGTH_SCALE

    def least_feature(self, vector: Real) -> float:
        """In periods, with room to spare."""
        return SPARE * max(NARROWEST, self.request.min_feature / self.period(vector))

    @property
    def lattice(self) -> Lattice:
        return self.wafer.slab.lattice

    def area_share(self, vector: Real) -> float:
        areas = (
            math.pi * order * abs(value) ** 2 for hole in self.holes(vector) for order, value in hole.terms.items()
        )
        return sum(areas) / self.lattice.area

    def strength(self, vector: Real) -> float:
        """The norm of those Fourier coefficients of the pattern that the nearest smaller cell would lack.

        It vanishes for a flat film, and for a pattern with a smaller cell. Both hold only guided modes.
        """
        orders = self.lattice.orders_within(STRONG_ORDERS, 0j)[1:]
        waves = self.lattice.wavevectors(orders, 0j)[:, None]
        # By the divergence theorem, the integral of a wave over a hole is one along its outline.
        integrals = sum(
            (dot(waves, -1j * velocities) * np.exp(-1j * dot(waves, place + points))).mean(axis=1)
            for place, points, velocities in self._outlines(vector)
        )
        sizes = math.tau * np.abs(integrals) / np.abs(waves[:, 0]) ** 2 / self.lattice.area
        return min(float(np.linalg.norm(sizes[orders @ pair % count != 0])) for count, *pair in SMALLER_CELLS)


def _gap(own: Complex, other: Complex) -> float:
    """Between two outlines, from points on each. It is negative where they overlap."""
    nearest = np.abs(other[:, None] - own).argmin(axis=1)
    outwards = -1j * (np.roll(own, -1) - np.roll(own, 1))[nearest]
    return float(dot(other - own[nearest], outwards / np.abs(outwards)).min())


@dataclass(frozen=True)
class Families:
    """Those for one request. `mirror` is the angle of the lattice's mirror along the azimuth, if it has one."""

    wafer: Grating
    request: DesignRequest
    periods: tuple[float, float]
    mirror: float | None

    def _family(self, name: str, places: tuple[complex, ...], orders: tuple[int, ...]) -> Holes:
        directions = (1,) if self.mirror is not None else (1, 1j)
        terms = tuple(
            Term(hole, order, direction)
            for hole in range(len(places))
            for order in orders
            for direction in (directions if order != 1 else (1,))
        )
        return Holes(name, self.wafer, self.request, self.periods, cmath.rect(1, self.mirror or 0), places, terms)

    @property
    def round(self) -> Holes:
        return self._family("one round hole", (0j,), (1,))

    @property
    def ellipse(self) -> Holes:
        return self._family("one elliptical hole", (0j,), (1, -1))

    @property
    def free(self) -> Holes:
        return self._family("one free outline", (0j,), (1, -1, 3, -3))

    @property
    def ellipses(self) -> list[Holes]:
        return [self._family("two elliptical holes", (0j, place), (1, -1)) for place in self._second_places]

    @property
    def outlines(self) -> list[Holes]:
        return [self._family("two free outlines", (0j, place), (1, -1, 3, -3)) for place in self._second_places]

    @property
    def tilted(self) -> Holes:
        """The asymmetric pair of Tittl et al., Science 360, 1105 (2018), as holes. Its last term is the tilt."""
        terms = (Term(0, 1), Term(0, -1), Term(0, -1, 1j))
        name = "a pair of tilted elliptical holes"
        return Holes(name, self.wafer, self.request, self.periods, 1 + 0j, (PAIR_PLACE + 0j,), terms, 0, tilted=True)

    def with_twins(self, place: complex) -> Holes:
        """One free outline, and round holes at this place and at its opposite. They move along a mirror, or across."""
        one = self.free
        outwards = place / abs(place) / one.frame
        directions = (1, 1j) if self.mirror is None else (complex(round(outwards.real), round(outwards.imag)),)
        terms = (*one.terms, Term(1, 1), *(Term(1, 0, direction) for direction in directions))
        return replace(one, name="a free outline and two round holes", places=(0j, place), terms=terms, twinned=1)

    @property
    def _second_places(self) -> list[complex]:
        """The other centres of a half turn that keep the mirror, those with the most room first."""
        lattice = self.wafer.slab.lattice
        short, long = lattice.reduced.tolist()
        halves = [min(short + long, short - long, key=abs) / 2, long / 2, short / 2]
        if self.mirror is not None:
            moves = [cmath.rect(1, 2 * self.mirror) * half.conjugate() - half for half in halves]
            halves = [
                half
                for half, move in zip(halves, moves, strict=True)
                if cmath.isclose(move, complex(lattice.nearest_shift(move)), abs_tol=1e-9)
            ]
        return halves
