"""Following one mode as a parameter changes.

Each step predicts the eigenvalue and corrects it by Newton's method, and its length adapts (Allgower and Georg,
Numerical Continuation Methods, 1990, chapter 6). That alone would step over a narrow anticrossing, because the field
beyond it is the same on the other branch. So the neighbouring eigenvalues are watched too, and none may pass by within
one step. The steps then shrink as a neighbour comes near, until the gap shows or rounding hides it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parbic.arrays import Complex
from parbic.periodic.roots.eigenvalues import phase_distance
from parbic.tracking.imprint import GOLDEN, root_near
from parbic.tracking.station import GAP_SHARE, RESOLUTION, Family, Station, Visit, predicted
from parbic.tracking.symmetries import symmetries, told_apart
from parbic.tracking.walk import is_edge

# A step is too long if the field turns further than this overlap, or the eigenvalue misses its prediction by this much.
STEADY = 0.98
MISS = 0.02
# On the shortest step any overlap above this will do. Below it the mode is lost.
SAME_MODE = 0.7
# The first step, the longest and the shortest, as shares of the whole way.
FIRST = 1e-3
LONGEST = 1 / 8
SHORTEST = 1e-5
# A step that fails is divided by this. One that succeeds grows by at most as much, and at least by LEAST_GROWTH.
STEP_FACTOR = 3.0
LEAST_GROWTH = 1.3
# A step is stretched by up to this factor to land on a sample.
STRETCH = 1.2
# So many of the nearest neighbours are watched, up to this distance in β or kL.
WATCHED = 6
WATCHED_DISTANCE = 0.7
# In one step a neighbour may move by this share of its greater distance. To pass by, it must move by more than 1.
MOST_DRIFT = 2 / 3
# Steps grow no faster than keeps the drift at this, lest a row of evenly spaced neighbours move on by one unseen.
WANTED_DRIFT = 0.5
# No neighbour is taken to move faster than would take it this far, in β or kL, over the whole way.
FASTEST = 1e3
# Doubts within this share of the whole way are about one meeting.
SAME_MEETING = 1e-3


@dataclass(frozen=True)
class Path:
    """The stations on the way, and the values at which the mode met another and the way on is in doubt."""

    stations: list[Station]
    meetings: list[float]


def follow(family: Family, first: Visit, values: Sequence[float], done: Callable[[], object]) -> Path:
    """A path up to the last of the values, each of which is one of its stations, or up to where the mode is lost."""
    follower = _Follower(family, first, values[-1])
    for value in values:
        if not follower.reach(value):
            break
        done()
    return follower.path


class _Follower:
    def __init__(self, family: Family, first: Visit, end: float) -> None:
        self.family = family
        self.path = Path([first.station], [])
        self.last = first
        self.start = first.station.value
        self.end = end
        self.way = abs(end - self.start)
        self.step = FIRST * self.way
        # A step that fails is tried again from the same station, whose neighbours need not be solved for again.
        self._coupled_to_last: dict[complex, bool] = {}

    def reach(self, target: float) -> bool:
        """False if the mode is lost on the way."""
        while (here := self.last.station.value) != target:
            left = target - here
            value = target if abs(left) <= STRETCH * self.step else here + math.copysign(self.step, left)
            shortest = self.step <= self._shortest_step()
            if self._step_to(value, shortest):
                continue
            if shortest:
                return False
            self.step = abs(value - here) / STEP_FACTOR
        return True

    def _shortest_step(self) -> float:
        """Beside a neighbour the field turns within a step that is short in proportion to the gap."""
        station = self.last.station
        share = min(SHORTEST, max(station.gap, RESOLUTION) / FASTEST)
        return max(share * self.way, 100 * math.ulp(station.value))

    def _step_to(self, value: float, shortest: bool) -> bool:
        """Take one step, if it is safe."""
        last = self.last.station
        guess = predicted(self.path.stations[-3:], value)
        found = self.family.visit(value, guess)
        if found is None:
            return False
        parting = found.station.twins < last.twins
        if parting:
            found = self._likelier_twin(found)
        if not self._same_mode(found.station, guess, shortest):
            return False
        length = abs(value - last.value)
        passing = self._nearest_passing(found)
        # A neighbour that seems to pass in so short a step either has a singularity here or is a poor estimate.
        if passing < math.inf and not shortest and length > self.way * passing / FASTEST:
            return False
        if passing <= MISS or (parting and not self._parts_by_symmetry(found)):
            self._doubt(last.value)
        self.step = min(max(self.step, length * _growth(last, found.station)), LONGEST * self.way)
        self.path.stations.append(found.station)
        self.last = found
        self._coupled_to_last = {}
        return True

    def _same_mode(self, station: Station, guess: complex, shortest: bool) -> bool:
        last = self.last.station
        as_predicted = abs(station.unknown - guess) <= MISS * abs(self.family.unit(last))
        if station.twins or last.twins:
            # The field of a twin is any mixture of the two, and says nothing.
            return as_predicted
        overlap = station.imprint.overlap(last.imprint)
        return overlap >= SAME_MODE if shortest else overlap >= STEADY and as_predicted

    def _doubt(self, value: float) -> None:
        if all(abs(value - other) > SAME_MEETING * self.way for other in self.path.meetings):
            self.path.meetings.append(value)

    def _before_meeting(self) -> Station | None:
        """The last station before the mode met its present twin. There is none if it began with it."""
        twins = self.last.station.twins
        return next((each for each in reversed(self.path.stations) if each.twins < twins), None)

    def _likelier_twin(self, found: Visit) -> Visit:
        """Of two twins that part, the one whose field is more like that before they met."""
        before = self._before_meeting()
        station = found.station
        distinct = _watched(station)
        if before is None or not distinct.size or station.imprint.overlap(before.imprint) >= STEADY:
            return found
        other = self.family.visit(station.value, station.unknown + distinct[0] * self.family.unit(station))
        return max(found, other or found, key=lambda visit: visit.station.imprint.overlap(before.imprint))

    def _parts_by_symmetry(self, found: Visit) -> bool:
        """Whether the mode is known from before it met its twin, and cannot have coupled to it."""
        distinct = _watched(found.station)
        return bool(self._before_meeting() and distinct.size and not self._couples(found, distinct[0]))

    def _nearest_passing(self, found: Visit) -> float:
        """The distance of the nearest mode that may have passed by in this step, and can couple. Infinite if none."""
        distances = [math.inf]
        for offset in _strays(self.last.station, found.station):
            if offset not in self._coupled_to_last:
                self._coupled_to_last[offset] = self._couples(self.last, offset)
            if self._coupled_to_last[offset]:
                distances.append(abs(offset))
                break
        for offset in _strays(found.station, self.last.station):
            if abs(offset) < min(distances) and self._couples(found, offset):
                distances.append(abs(offset))
        return min(distances)

    def _couples(self, visit: Visit, offset: complex) -> bool:
        """Whether there is another mode near this estimate, and no symmetry keeps the two apart."""
        own = visit.root
        other = root_near(visit.problem, own.value + offset)
        if other is None or _drift(offset, np.array([other.value - own.value])) > MOST_DRIFT:
            return False
        if self.family.variable == "beta" and phase_distance(own.value, other.value) <= GAP_SHARE * abs(offset):
            return False  # It is the mode's own mirror image.
        if not visit.problem.genuine(other, visit.problem.discretisation.settings.tolerance):
            return False
        here = symmetries(visit.grating, standing=self._standing)
        lasting = [symmetry for name, symmetry in here.items() if name in self._lasting_symmetries]
        points = self.family.points - visit.grating.origin
        return not (lasting and told_apart(visit.field_of(own), visit.field_of(other), lasting, points))

    @property
    def _standing(self) -> bool:
        fixed = complex(self.family.fixed)
        return self.family.variable == "k" and not fixed.imag and is_edge(fixed.real)

    @cached_property
    def _lasting_symmetries(self) -> set[str]:
        """Those that hold all the way. One that holds at a single value does not keep modes from coupling."""
        values = (self.start, self.start + GOLDEN * (self.end - self.start), self.end)
        rows = [row for row in map(self.family.row, values) if not row.empty]
        return set.intersection(*(set(symmetries(row, standing=self._standing)) for row in rows))


def _watched(station: Station) -> Complex:
    """The nearest neighbours that are no twins."""
    distances = np.abs(station.neighbours)
    return station.neighbours[(distances > RESOLUTION) & (distances <= WATCHED_DISTANCE)][:WATCHED]


def _drift(offset: complex, others: Complex) -> float:
    """How far a neighbour is from the likeliest of the others, as a share of the greater of their distances."""
    moves = np.maximum(np.abs(others - offset) - RESOLUTION, 0)
    return float((moves / np.maximum(np.abs(others), abs(offset))).min(initial=math.inf))


def _strays(station: Station, other: Station) -> list[complex]:
    """The neighbours of one station that have no counterpart at the other, the nearest first."""
    return [offset for offset in _watched(station).tolist() if _drift(offset, other.neighbours) > MOST_DRIFT]


def _growth(before: Station, after: Station) -> float:
    drift = max((_drift(offset, before.neighbours) for offset in _watched(after).tolist()), default=0.0)
    return max(LEAST_GROWTH, WANTED_DRIFT / max(drift, WANTED_DRIFT / STEP_FACTOR))
