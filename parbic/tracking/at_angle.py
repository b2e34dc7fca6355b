"""Modes at an angle of incidence, whose wavevector is that of their own Re ω.

At the wavevector of a real frequency x, a band has the complex frequency ω(x), and a mode is a root of Re ω(x) = x.
That is not analytic in x, so no contour can count its roots. A band is followed to its root by the secant method, in
steps short enough for ω to come out as predicted (Allgower and Georg, Numerical Continuation Methods, 1990, chapter 6).
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from parbic.eigen.problem import EigenSolver
from parbic.eigen.sakurai_sugiura import SakuraiSugiura
from parbic.errors import ConvergenceError, InputError
from parbic.parallel.team import Team
from parbic.problem.open_problem import OpenProblem
from parbic.results.describing import describe, met_at
from parbic.results.direction import Direction
from parbic.results.mode import Mode
from parbic.results.result import Progress
from parbic.roots.charts import Box
from parbic.roots.data_error import MeasuredEigenvalue
from parbic.roots.eigenproblem import CLOSE_GUESS
from parbic.roots.eigenvalues import UNRESOLVED, Eigenvalue, Eigenvalues
from parbic.roots.in_frequency import FrequencySearch
from parbic.settings import TOLERANCE_RANGE, Settings
from parbic.structure.row.painted.graph import indices_of
from parbic.tracking.imprint import GOLDEN
from parbic.tracking.station import Family, Visit
from parbic.waves.bloch import travelling_indices

# In kL. The first step, which gives the slope. Shorter ones leave the slope as it is, since rounding would spoil it.
TRIAL_STEP = 1e-4
LONGEST_STEP = 0.2
# A step is too long if ω misses its prediction by this share of it, or by this many tolerances.
MISS = 0.05
NOISE = 100
# A slab's tolerance is far looser, and so many of them would hide a neighbouring band.
SLAB_NOISE = 5
# No band moves this many times faster than the frequency whose wavevector it has.
FASTEST = 30
STEP_FACTOR = 3.0
MOST_STEPS = 60
# Each round at the full tolerance gains about as many digits as the slope has, which is three or four.
MOST_ROUNDS = 5
# In kL. A band that is lost this near to a light line has left through its cut.
AT_LIGHT_LINE = 5e-3
# In kL. The copies of a repeated eigenvalue are sought this far around it.
TWIN_REACH = 1e-3
LOST = "A mode near ω = {:.6g} was lost when it was refined."


class Place(NamedTuple):
    """A band's ω at the wavevector of the real frequency x, and dω/dx."""

    x: float
    omega: complex
    slope: complex = 0.0

    @property
    def lag(self) -> float:
        return self.omega.real - self.x

    @property
    def to_root(self) -> float:
        return self.lag / (1 - self.slope.real) if self.slope.real != 1 else math.copysign(math.inf, self.lag)


class Ending(NamedTuple):
    """Where a band was followed to. Without a root, it left the range or the physical sheet, unless it was `lost`."""

    root: Place | None
    lost: bool = False


@dataclass(frozen=True)
class AtAngle:
    """The eigenvalues of one row, at the wavevectors of a direction that moves with the frequency."""

    posed: OpenProblem
    direction: Direction
    settings: Settings
    team: Team
    solver: EigenSolver = field(default_factory=SakuraiSugiura)
    progress: Progress | None = None

    @property
    def unit(self) -> float:
        """ω for kL = 1."""
        return abs(self.posed.omega(1))

    def search_at(self, x: float) -> FrequencySearch:
        along, lateral = self.direction.at(self.posed.grating, x)
        posed = self.posed.at_lateral(lateral)
        search = FrequencySearch.at_phase(posed, along, self.settings, self.team)
        return replace(search, solver=self.solver, progress=self.progress)

    def with_tolerance(self, tolerance: float) -> AtAngle:
        return replace(self, settings=replace(self.settings, tolerance=tolerance))

    def alone(self) -> AtAngle:
        return replace(self, team=Team.alone(), solver=SakuraiSugiura(), progress=None)

    def follow(self, x: float, guess: complex, bounds: tuple[float, float] = (0, math.inf)) -> Ending:
        """From the eigenvalue that iteration reaches from the guess, at the wavevector of x, to its band's root."""
        here = self._first_place(x, guess)
        if here is None:
            return Ending(None, lost=not self.at_light_line(x, guess))
        longest = LONGEST_STEP * self.unit
        for _ in range(MOST_STEPS):
            if abs(here.lag) <= self.settings.tolerance * self.unit:
                return Ending(here)
            target = float(np.clip(here.x + np.clip(here.to_root, -longest, longest), *bounds))
            if target == here.x:
                return Ending(here if abs(here.to_root) <= self.noise else None)
            step = abs(target - here.x)
            ahead = self._step(here, target, MISS)
            if ahead and abs(here.to_root) <= self.noise and abs(ahead.lag) > abs(here.lag) / 2:
                return Ending(here)  # Rounding allows no better.
            if ahead is None and step <= TRIAL_STEP * self.unit:
                break
            longest = min(LONGEST_STEP * self.unit, max(longest, STEP_FACTOR * step)) if ahead else step / STEP_FACTOR
            here = ahead or here
        return Ending(None, lost=not self.at_light_line(here.x, here.omega))

    def settled(self, root: Place, copies: int = 1) -> tuple[list[Mode], Eigenvalues]:
        """The modes at a root, refined to the tolerance. Their errors include what is left of the lag."""
        gain = abs(root.slope) / max(abs(1 - root.slope.real), np.finfo(float).eps)
        sharp = self.with_tolerance(max(self.settings.tolerance / (2 + 2 * gain), TOLERANCE_RANGE[0]))
        for _ in range(MOST_ROUNDS):
            guess = root.omega + root.slope * root.to_root
            x = root.x + root.to_root
            search = sharp.search_at(x)
            found = _copies_near(search, self.posed.wavenumber(guess), copies)
            if abs(found.items[0].k - self.posed.wavenumber(guess)) > CLOSE_GUESS:
                return [], replace(found, complete=False, note=LOST.format(guess))
            root = Place(x, self.posed.omega(found.items[0].k), root.slope)
            if caught_up := abs(root.lag) <= max(sharp.settings.tolerance, found.items[0].error) * self.unit:
                break
        along = self.direction.at(self.posed.grating, root.x).along.real
        first = found.items[0]
        modes = []
        for item in found.items:
            if abs(item.k - first.k) > UNRESOLVED * (item.error + first.error):
                # It is no copy but a close neighbour, with a wavevector of its own.
                modes += self.settled(root._replace(omega=self.posed.omega(item.k)))[0]
            elif self.posed.lattice:
                modes.append(describe(search.posed, self.settings, self._with_lag(item, root, gain, caught_up)))
            else:
                # Without a mirror symmetry the mode at −β radiates otherwise, so it must be the wave's own.
                own = item.mirrored() if -math.pi < math.remainder(along, math.tau) < 0 else item
                mode = describe(search.posed, self.settings, self._with_lag(own, root, gain, caught_up))
                modes.append(met_at(mode, along))
        return modes, found

    def _with_lag(self, item: Eigenvalue, root: Place, gain: float, caught_up: bool) -> Eigenvalue:
        """An error in Re ω is one in the wavevector too, which moves ω again by `gain` times as much."""
        lag = abs(self.posed.omega(item.k).real - root.x) / self.unit
        error = item.error + gain * (item.error + lag) + lag
        item = replace(item, error=error, converged=item.converged and (caught_up or error <= self.settings.tolerance))
        if not isinstance(item, MeasuredEigenvalue):
            return item
        own = item.data_error
        moved = own.real / abs(1 - root.slope.real)
        return replace(item, data_error=replace(own, real=moved, imag=own.imag + abs(root.slope.imag) * moved))

    @property
    def noise(self) -> float:
        """How far two solves may put one eigenvalue apart."""
        return (SLAB_NOISE if self.posed.lattice else NOISE) * self.settings.tolerance * self.unit

    def _first_place(self, x: float, guess: complex) -> Place | None:
        """With the slope, from a trial step to whichever side allows one."""
        omega = self.reached(x, guess)
        if omega is None:
            return None
        trials = (self._step(Place(x, omega), x + sign * TRIAL_STEP * self.unit, FASTEST) for sign in (1, -1))
        return next((Place(x, omega, trial.slope) for trial in trials if trial), None)

    def _step(self, here: Place, x: float, miss: float) -> Place | None:
        step = x - here.x
        predicted = here.omega + here.slope * step
        omega = self.reached(x, predicted)
        if omega is None or abs(omega - predicted) > miss * abs(step) + self.noise:
            return None
        long_enough = abs(step) > TRIAL_STEP * self.unit / 2
        return Place(x, omega, (omega - here.omega) / step if long_enough else here.slope)

    def reached(self, x: float, guess: complex) -> complex | None:
        """The ω that iteration reaches at the wavevector of x, on the first discretisation."""
        try:
            k = self.search_at(x).reached(self.posed.wavenumber(guess))
        except InputError:  # The step has left the materials' data.
            return None
        return None if k is None else self.posed.omega(k)

    def at_light_line(self, x: float, omega: complex) -> bool:
        along, lateral = self.direction.at(self.posed.grating, x)
        k = self.posed.wavenumber(omega.real).real
        for index in travelling_indices(indices_of(self.posed.half_spaces_at(omega.real))):
            most = math.ceil(abs(index) * k / math.pi) + 1
            sizes = np.hypot(along.real + math.tau * np.arange(-most, most + 1), lateral)
            if lattice := self.posed.lattice:
                wavevector = complex(along.real, lateral)
                sizes = np.abs(lattice.wavevectors(lattice.orders_within(math.tau * most, wavevector), wavevector))
            if np.abs(k - sizes / index.real).min(initial=math.inf) <= AT_LIGHT_LINE:
                return True
        return False


def _copies_near(search: FrequencySearch, k: complex, copies: int) -> Eigenvalues:
    if copies == 1:
        return search.near(k)
    reach = TWIN_REACH * (1 + 1j)
    found, _ = search.within(Box(k - reach, k + reach), k, lambda _: True)
    nearest = sorted(found.items, key=lambda item: abs(item.k - k))[:copies]
    if not nearest:
        raise ConvergenceError(LOST.format(search.posed.omega(k)))
    return replace(found, items=nearest, complete=found.complete and len(nearest) == copies)


@dataclass(frozen=True, eq=False)
class FamilyAtAngle(Family):
    """The rows that one parameter makes, at an angle. `fixed` and `posed` are at the wavevector of the first mode."""

    direction: Direction

    @property
    def _wavevectors(self) -> list[complex]:
        [first] = super()._wavevectors
        return [first, GOLDEN * first]

    def at_angle(self, value: float, team: Team) -> AtAngle:
        return AtAngle(self.row(value), self.direction, self.settings, team)

    def _visit(self, value: float, guess: complex) -> Visit | None:
        row = self.at_angle(value, Team.alone())
        root = None if row.posed.empty or guess.real <= 0 else row.follow(guess.real, guess).root
        if root is None:
            return None
        along, lateral = self.direction.at(row.posed.grating, root.x)
        there = Family(self.posed.at_lateral(lateral), self.parameter, "k", along, self.points, self.settings)
        return there._visit(value, root.omega)
