"""From a suspect place to the zeros of the far field near it.

The amplitudes are minimised over the plane by the method of Gauss and Newton (Nocedal and Wright, Numerical
Optimization, 2nd ed., section 10.3). Their Jacobian at a zero then says what it is. With rank 2 the zero is isolated,
and the Jacobian has its charge. Otherwise it lies on a curve of zeros, or several have merged in it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from parbic.arrays import Complex, Real
from parbic.errors import ConvergenceError, InputError
from parbic.tracking.plane.charge import charge
from parbic.tracking.plane.grid import Grid, Place, as_place
from parbic.tracking.plane.partners import BEND_PROBES, PROBES, Valley, zeros_of_quadratic
from parbic.tracking.plane.sheet import Sheet
from parbic.tracking.plane.sighting import Sighting
from parbic.tracking.plane.steps import Forecast, walk
from parbic.tracking.plane.tasks import SHORTEST_STEP, Answer, Zero
from parbic.tracking.precision import SLAB_ROUNDING, for_zeros

# Lengths are in steps of the grid. Slopes are differences over this one.
DIFFERENCE = 1e-3
LONGEST_STEP = 0.7
# A search that strays this far has left its cell to the suspects of another.
FARTHEST = 2.0
# A simple zero takes under ten iterations, and one in which three have merged about thirty.
ITERATIONS = 50
# The Jacobian is made again after a step that leaves more than this share of the amplitudes.
SLOW = 0.1
# At a minimum, a step could remove less than this share of them.
STATIONARY = 0.02
HALVINGS = 4
# A singular value below this share of the largest may be the error of the differences.
WEAK = 1e-4
# The rounding in an amplitude. What is within CLEAR times an amplitude's error counts as zero.
ROUNDING = 1e-13
CLEAR = 30.0
# So many places are followed up from one suspect. One this near a known zero, as a share of its offset, is that zero.
MOST_STARTS = 12
KNOWN_SHARE = 0.2
# A suspect place this near to a zero at Γ is that zero. Others as near are sought as its partners.
AT_CENTRE = 0.2
# How far along a curve it is confirmed, and the radius of the loop round a zero that is not simple.
CURVE_STEP = 0.4
LOOP_RADIUS = 0.3
# The shortest arcs, in radians, of a loop of solves and of one on the Jacobian.
SOLVED_ARC = 1e-6
LINEAR_ARC = 1e-7


class _Start(NamedTuple):
    """A place to search from. A zero within `slack` steps of it is the one that it would lead to."""

    place: Real
    slack: float


class _Lost(Exception):
    """The band could not be followed, or the search did not end."""


@dataclass(frozen=True, eq=False)
class Locate:
    """The task of finding the zeros near a place. `start` is the band at a sample beside it."""

    start: Sighting
    place: Place

    @property
    def key(self) -> str:
        return f"locate {self.place[0]:.9g} {self.place[1]:.9g}"

    def run(self, sheet: Sheet, grid: Grid) -> Answer:
        search = _Search(sheet, grid, self.start)
        try:
            search.from_place(np.array(self.place))
        except (_Lost, ConvergenceError):
            return Answer(zeros=tuple(search.zeros), unsure=self.place)
        return Answer(zeros=tuple(search.zeros))


def _real(amplitudes: Complex) -> Real:
    return np.concatenate([amplitudes.real.ravel(), amplitudes.imag.ravel()])


class _Search:
    """Every far field takes its phase from the mode at the start."""

    def __init__(self, sheet: Sheet, grid: Grid, start: Sighting) -> None:
        self._sheet = replace(sheet, settings=for_zeros(sheet.posed, sheet.settings))
        self._rounding = ROUNDING
        self._tolerance = self._sheet.settings.tolerance
        if sheet.posed.lattice:
            self._sheet = replace(self._sheet, refinements=0)
            self._rounding = SLAB_ROUNDING
            self._tolerance = sheet.settings.tolerance
        self._grid = grid
        self._start = start
        self._seen = [start]
        self.zeros: list[Zero] = []

    def from_place(self, place: Real) -> None:
        pending = [_Start(place, 0.0)]
        if centre := self._dark_centre(place):
            pending = [_Start(place, AT_CENTRE), *self._examine(centre)]
            pending = [start for start in pending if self._is_new(start)]
        for _ in range(MOST_STARTS):
            if not pending:
                return
            least = self._least(self._at(pending.pop(0).place))
            if least is None or least.radiation > self._sheet.settings.bic_threshold or self._is_known(least):
                continue
            pending += self._examine(least)
            if self.zeros[-1].tangent and (entry := self._entry(least)):
                self._examine(entry)
            pending = [start for start in pending if self._is_new(start)]
        if pending:
            raise _Lost

    def _dark_centre(self, place: Real) -> Sighting | None:
        """A slab's mode at Γ, if that is near and does not radiate. Iteration is slow to reach a zero of charge ±2."""
        sheet = self._sheet
        if sheet.parameters or not sheet.posed.lattice or self._grid.distance(as_place(place), (0.0, 0.0)) > 1:
            return None
        centre = self._at(np.zeros(2))
        return centre if centre.radiation <= CLEAR * self._rounding else None

    def _is_new(self, start: _Start) -> bool:
        place = as_place(start.place)
        return all(self._grid.distance(place, zero.sighting.place) > start.slack for zero in self.zeros)

    def _entry(self, on_curve: Sighting) -> Sighting | None:
        """For a point of a curve that lies outside the plane, where that curve crosses the plane's edge."""
        edge = np.clip(on_curve.place, self._grid.low, self._grid.high)
        if as_place(edge) == on_curve.place:
            return None
        along_edge = np.eye(2)[[int(np.argmin(np.abs(edge - on_curve.place) / self._grid.steps))]]
        found = self._least(self._at(edge), along_edge)
        return found if found and found.radiation <= self._sheet.settings.bic_threshold else None

    def _is_known(self, found: Sighting) -> bool:
        return any(coincide(self._grid, zero, found.place) for zero in self.zeros)

    def _at(self, place: Real, sheet: Sheet | None = None) -> Sighting:
        end = as_place(place)
        near = sorted(self._seen, key=lambda each: self._grid.distance(each.place, end))
        shortest = SHORTEST_STEP / max(self._grid.distance(near[0].place, end), SHORTEST_STEP)
        try:
            arrival = walk(sheet or self._sheet, near[0], end, shortest, Forecast(near[0].k))
        except InputError as error:
            # A place beside the plane's edge may hold no valid cell.
            raise _Lost from error
        if arrival is None or arrival.sighting.rays != self._start.rays:
            raise _Lost
        self._seen.append(arrival.sighting)
        return arrival.sighting

    def _moved(self, found: Sighting, offset: Real) -> Sighting:
        return self._at(found.place + offset * self._grid.steps)

    def _values(self, found: Sighting) -> Real:
        return _real(found.in_phase_with(self._start))

    def _slopes(self, found: Sighting, directions: Real, *, central: bool = False) -> Real:
        """Of the values along each direction, by (value, direction)."""
        columns = []
        for direction in directions:
            ahead = self._values(self._moved(found, DIFFERENCE * direction))
            behind = self._values(self._moved(found, -DIFFERENCE * direction) if central else found)
            columns.append((ahead - behind) / (DIFFERENCE * (1 + central)))
        return np.array(columns).T

    def _least(self, first: Sighting, directions: Real | None = None) -> Sighting | None:
        """The nearest minimum of the far field, moving only in these directions. None if there is none near."""
        directions = np.eye(2) if directions is None else directions
        here = first
        slopes = None
        for _ in range(ITERATIONS):
            values = self._values(here)
            size = float(np.linalg.norm(values))
            if size <= self._rounding:
                return here
            fresh = slopes is None
            if slopes is None:
                slopes = self._slopes(here, directions, central=size <= self._sheet.settings.bic_threshold)
            step = -np.linalg.lstsq(slopes, values, rcond=WEAK**2)[0]
            better = (
                self._downhill(here, step @ directions) if np.linalg.norm(slopes @ step) > STATIONARY * size else None
            )
            if better is None and fresh:
                return here
            if better is None or np.linalg.norm(self._values(better)) > SLOW * size:
                slopes = None
            here = better or here
            if self._grid.distance(first.place, here.place) > FARTHEST:
                return None
        raise _Lost

    def _downhill(self, here: Sighting, step: Real) -> Sighting | None:
        step = step * min(1.0, LONGEST_STEP / float(np.linalg.norm(step)))
        size = np.linalg.norm(self._values(here))
        # Within its noise the far field cannot fall, however short the step.
        for _ in range(HALVINGS if size > CLEAR * self._rounding else 1):
            found = self._moved(here, step)
            if np.linalg.norm(self._values(found)) < (1 - STATIONARY**2) * size:
                return found
            step = step / 2
        return None

    def _examine(self, found: Sighting) -> list[_Start]:
        """Add the zero, and give the places near it at which others may lie."""
        slopes = self._slopes(found, np.eye(2), central=True)
        _, strengths, directions = np.linalg.svd(slopes, full_matrices=False)
        found, noise = self._sharpened(found, slopes)
        simple = strengths[1] > max(WEAK * strengths[0], CLEAR * self._rounding / DIFFERENCE)
        floor = CLEAR * max(noise, float(np.linalg.norm(self._values(found))))
        if not simple and self._is_on_curve(found, directions, floor):
            across = np.abs(directions[0]) * noise / max(strengths[0], math.sqrt(noise))
            self.zeros.append(Zero(found, as_place(across * self._grid.steps), tangent=as_place(directions[1])))
            return []
        probes = [self._values(self._moved(found, distance * directions[1])) for distance in PROBES]
        valley = Valley(np.array(probes), slopes @ directions[0], slopes @ directions[1])
        if simple:
            blur = np.linalg.norm(np.linalg.pinv(slopes), axis=1) * noise
            turns = self._linear_charge(slopes)
        else:
            blur = np.abs(directions[1]) * valley.width(CLEAR * noise) + noise / max(strengths[0], math.sqrt(noise))
            turns = self._solved_charge(found)
        self.zeros.append(Zero(found, as_place(blur * self._grid.steps), charge=turns))
        offsets = [offset @ directions for offset in valley.other_zeros(beyond=2 * float(np.linalg.norm(blur)))]
        if simple:
            bends = [self._values(self._moved(found, offset)) - self._values(found) for offset in BEND_PROBES]
            offsets += zeros_of_quadratic(slopes, np.array(bends))
        return [
            _Start(found.place + offset * self._grid.steps, KNOWN_SHARE * float(np.linalg.norm(offset)))
            for offset in offsets
        ]

    def _sharpened(self, found: Sighting, slopes: Real) -> tuple[Sighting, float]:
        """The zero on finer discretisations until it stays within the tolerance, and the error of its amplitudes."""
        inverse = np.linalg.pinv(slopes, rcond=WEAK)
        sheet = self._sheet
        change = math.inf
        for _ in range(HALVINGS):
            sheet = replace(sheet, refinements=sheet.refinements + 1)
            finer = self._at(np.array(found.place), sheet)
            before = change
            change = float(np.linalg.norm(self._values(finer) - self._values(found)))
            shift = -inverse @ self._values(finer) * self._grid.steps
            left = float(np.linalg.norm(slopes @ inverse @ self._values(finer)))
            if np.abs(shift).max() <= self._tolerance or change > before / 2 or change <= CLEAR * self._rounding:
                return finer, change + left + self._rounding
            found = self._at(found.place + shift, sheet)
        return found, change + self._rounding

    def _is_on_curve(self, found: Sighting, directions: Real, floor: float) -> bool:
        for sense in (1, -1):
            beside = self._least(self._moved(found, sense * CURVE_STEP * directions[1]), directions[:1])
            if beside and np.linalg.norm(self._values(beside)) <= floor:
                return True
        return False

    def _linear_charge(self, slopes: Real) -> int | None:
        real, imaginary = slopes.reshape(2, *self._start.far_field.shape, 2)[:, self._start.seen_ray]
        return charge(lambda angle: (real + 1j * imaginary) @ _unit(angle), LINEAR_ARC)

    def _solved_charge(self, found: Sighting) -> int | None:
        def around(angle: float) -> Complex:
            return self._moved(found, LOOP_RADIUS * _unit(angle)).in_phase_with(self._start)[self._start.seen_ray]

        return charge(around, SOLVED_ARC)


def _unit(angle: float) -> Real:
    return np.array([math.cos(angle), math.sin(angle)])


def coincide(grid: Grid, zero: Zero, place: Place) -> bool:
    """Whether a zero that was found at this place is the same one."""
    blur = float(np.linalg.norm(zero.place_error / grid.steps))
    return grid.distance(zero.sighting.place, place) <= max(4 * blur, DIFFERENCE**2)
