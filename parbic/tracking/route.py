"""Straight legs through a lattice's zone, along which a slab's bands are followed."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from parbic.geometry.lattice import Lattice, dot
from parbic.problem.channels import Wavevector
from parbic.results.direction import heading
from parbic.structure.slab.symmetry import Isometry, point_group
from parbic.structure.slab.zone import Stop, usual_path, zone_corners
from parbic.tracking.line import Line

# Wavevectors this close are one, but for rounding.
SAME_PLACE = 1e-9
# The digits of an azimuth that are more than rounding.
AZIMUTH_DIGITS = 12


@dataclass(frozen=True)
class PathStop:
    """The end of a leg: its name if it has one, its wavevector, and the `distance` along the path up to it.

    Between two stops at one distance the path jumps.
    """

    label: str
    beta: float
    beta_lateral: float
    distance: float

    @property
    def wavevector(self) -> complex:
        return complex(self.beta, self.beta_lateral)


@dataclass(frozen=True, kw_only=True)
class Leg(Line):
    """The position is the distance from the `first` stop. Both stops are edges, and no band is followed past them."""

    first: PathStop
    last: PathStop
    lattice: Lattice

    @classmethod
    def between(cls, first: PathStop, last: PathStop, lattice: Lattice) -> Leg:
        run = last.wavevector - first.wavevector
        return cls(run.real / abs(run), run.imag / abs(run), first=first, last=last, lattice=lattice)

    @property
    def oblique(self) -> bool:
        return True

    @property
    def end(self) -> float:
        return abs(self.last.wavevector - self.first.wavevector)

    def point(self, position: float) -> complex:
        if abs(position - self.end) <= SAME_PLACE:
            return self.last.wavevector
        return self.first.wavevector + position * complex(self.cos, self.sin)

    def wavevector(self, position: float) -> Wavevector:
        point = self.point(position)
        return Wavevector(complex(point.real), point.imag)

    def position(self, beta: float, lateral: float) -> float:
        position = (beta - self.first.beta) * self.cos + (lateral - self.first.beta_lateral) * self.sin
        edge = self.nearest_edge(position)
        return edge if abs(position - edge) <= SAME_PLACE else position

    def nearest_edge(self, position: float) -> float:
        return self.end if position > self.end / 2 else 0.0

    def stops_at(self, position: float, direction: int) -> bool:
        return position >= self.end if direction > 0 else position <= 0

    def folded(self, position: float) -> float:
        return max(position, 0.0)

    def orders_near(self, beta: float, lateral: float, reach: float) -> list[tuple[float, float]]:
        wavevector = complex(beta, lateral)
        vectors = self.lattice.wavevectors(self.lattice.orders_within(reach + math.tau, wavevector), wavevector)
        along = complex(self.cos, self.sin)
        return [(abs(each), float(dot(each, along)) / abs(each) if each else 1.0) for each in vectors.tolist()]

    def named(self, position: float) -> str:
        return named(self.point(position))


def named(wavevector: complex) -> str:
    return f"β = ({wavevector.real:.4g}, {wavevector.imag:.4g})"


@dataclass(frozen=True)
class Route:
    stops: tuple[PathStop, ...]
    lattice: Lattice

    @classmethod
    def usual(cls, lattice: Lattice) -> Route:
        return cls._through([usual_path(lattice)], lattice)

    @classmethod
    def from_centre(cls, lattice: Lattice, azimuths: Sequence[float]) -> Route:
        """From Γ to the edge of the zone at each azimuth, in degrees."""
        return cls._through([(Stop("Γ", 0j), _edge(lattice, azimuth)) for azimuth in azimuths], lattice)

    @classmethod
    def _through(cls, pieces: Sequence[Sequence[Stop]], lattice: Lattice) -> Route:
        stops = []
        distance = 0.0
        for piece in pieces:
            for before, (label, wavevector) in zip((piece[0], *piece), piece, strict=False):
                distance += abs(wavevector - before.wavevector)
                stops.append(PathStop(label, float(wavevector.real), float(wavevector.imag), distance))
        return cls(tuple(stops), lattice)

    @property
    def legs(self) -> list[Leg]:
        pairs = pairwise(self.stops)
        return [Leg.between(first, last, self.lattice) for first, last in pairs if last.distance > first.distance]

    def distances(self, count: int) -> tuple[float, ...]:
        """So many, as evenly as they can lie with one at each stop. There are more if the stops need more."""
        legs = self.legs
        steps = [1] * len(legs)
        for _ in range(count - 1 - len(legs)):
            steps[max(range(len(legs)), key=lambda number: legs[number].end / steps[number])] += 1
        spans = (np.linspace(leg.first.distance, leg.last.distance, n + 1) for leg, n in zip(legs, steps, strict=True))
        return (0.0, *(distance for span in spans for distance in span[1:].tolist()))

    def point(self, distance: float) -> complex:
        leg = next(leg for leg in self.legs if distance <= leg.last.distance)
        return leg.point(distance - leg.first.distance)

    def distances_of(self, wavevector: complex) -> list[float]:
        """Wherever it passes this wavevector."""
        found = []
        for leg in self.legs:
            position = leg.position(wavevector.real, wavevector.imag)
            if 0 <= position <= leg.end and abs(leg.point(position) - wavevector) <= 2 * SAME_PLACE:
                found.append(leg.first.distance + position)
        return found


def mirror_azimuths(isometries: Sequence[Isometry]) -> list[float]:
    """In degrees from 0 to 180, one for each set of mirror lines that the symmetries take into each other."""
    azimuths = (round(math.degrees(cmath.phase(each.turn)) / 2, AZIMUTH_DIGITS) for each in isometries if each.mirrored)
    kept: list[float] = []
    for azimuth in sorted(azimuth % 180 for azimuth in azimuths):
        # The square of a direction is the same for both senses of its line.
        images = np.array([each.turned(complex(*heading(azimuth))) for each in isometries]) ** 2
        if all(np.abs(images - complex(*heading(other)) ** 2).min() > SAME_PLACE for other in kept):
            kept.append(azimuth)
    return kept


def _edge(lattice: Lattice, azimuth: float) -> Stop:
    """Where the line from Γ leaves the first zone. It has the name of a usual stop that is like it."""
    along = complex(*heading(azimuth))
    corners = zone_corners(lattice)
    normals = -1j * (np.roll(corners, -1) - corners)
    point = along / float(np.max(dot(normals, along) / dot(normals, corners)))
    images = np.array([each.turned(point) for each in point_group(lattice)])
    alike = (stop.label for stop in usual_path(lattice) if np.abs(images - stop.wavevector).min() <= SAME_PLACE)
    return Stop(next(alike, ""), point)
