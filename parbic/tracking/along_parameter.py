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
from typing import Literal

import numpy as np

from parbic.results.points import from_origin
from parbic.roots.eigenvalues import phase_distance
from parbic.tracking.crossings import told_apart
from parbic.tracking.imprint import GOLDEN, root_near
from parbic.tracking.station import GAP_SHARE, RESOLUTION, Family, Station, Visit, predicted

# A step is too long if the field turns further than this overlap, or the eigenvalue misses its prediction by this much.
STEADY = 0.98
MISS = 0.02
# On the shortest step any overlap above this will do. Below it the mode is lost.
SAME_MODE = 0.7
# The first step, the longest and the shortest, as shares of the whole way.
FIRST = 1e-3
LONGEST = 1 / 8
SHORTEST = 1e-5
# A step that fails is divided by this, and one that succeeds is multiplied by it.
STEP_FACTOR = 3.0
# A step is stretched by up to this factor to land on a sample.
STRETCH = 1.2
# So many of the nearest neighbours are watched, up to this distance in β or kL.
WATCHED = 6
WATCHED_DISTANCE = 1.2
# In one step a neighbour may move by this share of its greater distance. To pass by, it must move by more than 1.
MOST_DRIFT = 2 / 3
# A step is planned so that a neighbour covers this share of its distance. Otherwise two could change places, or a row
# of them move on by one, and all would look as before.
PLANNED = 0.5
# One that is leaving, and still nearer than JUST_MET, may cover more.
PLANNED_LEAVING = 1.5
JUST_MET = 1e-3
# An estimate may stand for a mode without leading to it, as it does between two modes of a thick layer. So each one
# bounds the steps, but below this share of the whole way only if it is shown to be a mode that can couple.
SHORTEST_ON_TRUST = 3e-3
# No neighbour is taken to move faster than would take it this far, in β or kL, over the whole way.
FASTEST = 1e3
# Doubts within this share of the whole way are about one meeting.
SAME_MEETING = 1e-3

# A neighbour is a mode that can couple to the followed one, or a root that cannot, or its estimate leads to no root.
Relation = Literal["coupled", "apart", "unknown"]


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
        self._relations: dict[complex, Relation] = {}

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
        self.path.stations.append(found.station)
        self.last = found
        self._relations = {}
        self.step = self._next_step(last, min(max(self.step, STEP_FACTOR * length), LONGEST * self.way))
        return True

    def _next_step(self, before: Station, wanted: float) -> float:
        """The wanted step, or what the neighbours allow at the speeds that they had in the last one."""
        station = self.last.station
        length = abs(station.value - before.value)
        for offset, earlier in _counterparts(station, before):
            allowed = max(length * _planned_growth(offset, earlier), self.way * abs(offset) / FASTEST)
            on_trust = SHORTEST_ON_TRUST * self.way
            if allowed < min(wanted, on_trust) and self._relation_to_last(offset) != "coupled":
                allowed = on_trust
            wanted = min(wanted, allowed)
        return wanted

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
        if before is None or not distinct or station.imprint.overlap(before.imprint) >= STEADY:
            return found
        other = self.family.visit(station.value, station.unknown + distinct[0] * self.family.unit(station))
        return max(found, other or found, key=lambda visit: visit.station.imprint.overlap(before.imprint))

    def _parts_by_symmetry(self, found: Visit) -> bool:
        """Whether the mode is known from before it met its twin, and cannot have coupled to it."""
        distinct = _watched(found.station)
        return bool(self._before_meeting() and distinct and self._relation(found, distinct[0]) == "apart")

    def _nearest_passing(self, found: Visit) -> float:
        """The distance of the nearest mode that may have passed by in this step, and can couple. Infinite if none."""
        distances = [math.inf]
        for offset in _strays(self.last.station, found.station):
            if self._relation_to_last(offset) == "coupled":
                distances.append(abs(offset))
                break
        for offset in _strays(found.station, self.last.station):
            if abs(offset) < min(distances) and self._relation(found, offset) == "coupled":
                distances.append(abs(offset))
        return min(distances)

    def _relation_to_last(self, offset: complex) -> Relation:
        if offset not in self._relations:
            self._relations[offset] = self._relation(self.last, offset)
        return self._relations[offset]

    def _relation(self, visit: Visit, offset: complex) -> Relation:
        """What the neighbour at this estimate is to the mode."""
        own = visit.root
        other = root_near(visit.problem, own.value + offset)
        if other is None or _drift(offset, other.value - own.value) > MOST_DRIFT:
            return "unknown"
        if self.family.variable == "beta" and phase_distance(own.value, other.value) <= GAP_SHARE * abs(offset):
            return "apart"  # It is the mode's own mirror image.
        if not visit.problem.genuine(other, visit.problem.discretisation.settings.tolerance):
            return "apart"
        here = self.family.symmetries(visit.posed)
        lasting = [symmetry for name, symmetry in here.items() if name in self._lasting_symmetries]
        points = from_origin(self.family.points, visit.posed.origin)
        apart = lasting and told_apart(visit.field_of(own), visit.field_of(other), lasting, points)
        return "apart" if apart else "coupled"

    @cached_property
    def _lasting_symmetries(self) -> set[str]:
        """Those that hold all the way. One that holds at a single value does not keep modes from coupling."""
        values = (self.start, self.start + GOLDEN * (self.end - self.start), self.end)
        rows = [row for row in map(self.family.row, values) if not row.empty]
        return set.intersection(*(set(self.family.symmetries(row)) for row in rows))


def _watched(station: Station) -> list[complex]:
    """The nearest neighbours that are no twins."""
    return [offset for offset in station.neighbours.tolist() if RESOLUTION < abs(offset) <= WATCHED_DISTANCE][:WATCHED]


def _drift(offset: complex, other: complex) -> float:
    """How far apart two places of a neighbour are, as a share of the greater of their distances."""
    return max(abs(other - offset) - RESOLUTION, 0) / max(abs(offset), abs(other), RESOLUTION)


def _counterparts(station: Station, other: Station) -> list[tuple[complex, complex | None]]:
    """Each watched neighbour of one station, with where it lies at the other if it has drifted little."""
    from scipy.optimize import linear_sum_assignment

    here = station.neighbours.tolist()
    there = other.neighbours.tolist()
    drifts = np.array([[_drift(a, b) for b in there] for a in here]).reshape(len(here), len(there))
    # One to one, lest a newcomer hide behind a neighbour that stands still.
    pairs = zip(*linear_sum_assignment(np.minimum(drifts, 1)), strict=True)
    matched = {here[i]: there[j] for i, j in pairs if drifts[i, j] <= MOST_DRIFT}
    return [(offset, matched.get(offset)) for offset in _watched(station)]


def _planned_growth(offset: complex, earlier: complex | None) -> float:
    """How many times as long as the last step the next may be, if a neighbour moved in it from `earlier`."""
    if earlier is None:
        return PLANNED
    leaving = abs(earlier) < abs(offset) < JUST_MET
    room = abs(offset) * (PLANNED_LEAVING if leaving else PLANNED)
    return room / abs(offset - earlier) if offset != earlier else math.inf


def _strays(station: Station, other: Station) -> list[complex]:
    """The neighbours of one station that have no counterpart at the other, the nearest first."""
    return [offset for offset, counterpart in _counterparts(station, other) if counterpart is None]
