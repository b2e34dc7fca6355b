"""Eigenvalues in k of a row whose materials may be measured tables.

A table has a value at a complex ω only once it is smoothed on the scale of Im ω. So a mode is a fixed point: it is the
root that the row has when each table is replaced by its tangent at that very root. It then depends on no guess and
on no range, and the continuation has no poles that could make, move or hide one.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from parbic.eigen.problem import EigenSolver
from parbic.eigen.sakurai_sugiura import SakuraiSugiura
from parbic.errors import ConvergenceError
from parbic.parallel.team import Team
from parbic.problem.open_problem import OpenProblem
from parbic.roots.charts import LARGEST, Box, Plane
from parbic.roots.data_error import MeasuredEigenvalue, data_errors
from parbic.roots.eigenproblem import CLOSE_GUESS, CLOSE_SHARE, GUESS_BOX, Eigenproblem
from parbic.roots.eigenvalues import Eigenvalue, Eigenvalues, all_in, every_k, one_near
from parbic.roots.patches import StandIn, decided_parts, is_decided, patches_of
from parbic.roots.poles import Partition, partition
from parbic.settings import Settings
from parbic.structure.materials.optics.continuation import Polynomials, Smoothed

# The tangent has caught up with the root once they are this share of the half-width apart, or this share of |k|.
# What is left then is of second order.
CAUGHT_UP = 1e-3
CAUGHT_UP_IN_K = 1e-8
MOST_ROUNDS = 12
# Two fixed points are one if they are this many times that distance apart.
SAME_POINT = 10.0
# The roots of a patch are only guesses, and are found to this tolerance.
GUESS_TOLERANCE = 1e-5
# A search around a troublesome guess reaches at least this share of |k|.
SMALLEST_REACH = 1e-3
# A search from a guess first reaches this share of |k|, and widens by this factor until it holds a mode.
FIRST_REACH = 0.04
WIDENING = 3.0

NOT_FOLLOWED = "A mode near ω = {:.4g} could not be followed onto the measured data, which change too fast there."
TOO_DEEP = (
    "In places the search stopped at Im kL = {:.2g}. The measured data do not say what the index is further down."
)
TOO_ROUGH = "The measured data change too fast near ω = {:.2g} to be searched."
UNCONFIRMED = "The count of modes could not be confirmed."


@dataclass(frozen=True)
class FixedPoint:
    """The root k of the row whose tables are replaced by their tangents at `centre`, which is next to it."""

    k: complex
    centre: complex
    problem: Eigenproblem

    def coincides_with(self, k: complex) -> bool:
        return abs(self.k - k) <= SAME_POINT * max(_catching_distance(self.k), abs(self.k - self.centre))


@dataclass
class _Located:
    """Fixed points, how many modes lie at each, and the reasons why some may be missing."""

    points: dict[FixedPoint, int] = field(default_factory=dict)
    complete: bool = True
    notes: list[str] = field(default_factory=list)
    problem: Eigenproblem | None = None

    def add(self, point: FixedPoint, copies: int) -> None:
        known = next((each for each in self.points if each.coincides_with(point.k)), point)
        self.points[known] = max(copies, self.points.get(known, 0))

    @property
    def note(self) -> str:
        return " ".join(dict.fromkeys(self.notes))

    def lacks(self, note: str) -> None:
        self.complete = False
        self.notes.append(note)


@dataclass(frozen=True)
class FrequencySearch:
    """The eigenvalues k of one row. `plane_of` gives the plane to search for that row, or for one that stands in."""

    posed: OpenProblem
    plane_of: Callable[[OpenProblem], Plane]
    settings: Settings
    team: Team
    solver: EigenSolver = field(default_factory=SakuraiSugiura)
    progress: Callable[[str, int, int | None], None] | None = None

    @classmethod
    def at_phase(cls, posed: OpenProblem, beta: complex, settings: Settings, team: Team) -> FrequencySearch:
        return cls(posed, lambda _: Plane("k", complex(beta)), settings, team)

    def near(self, guess: complex) -> Eigenvalues:
        """The eigenvalue nearest the guess, refined to the tolerance."""
        if not self.posed.tables:
            return one_near(self._problem(self.posed, guess), guess)
        point = self.fixed_point(guess)
        if point and abs(point.k - guess) <= min(CLOSE_GUESS, CLOSE_SHARE * point.problem.plane.layers_radius(guess)):
            return self._settled(point, copies=1)
        point, doubt = self._nearest_by_search(guess, point)
        note = doubt and f"A mode nearer to the guess may be missing. {doubt}"
        return replace(self._settled(point, copies=1), complete=not note, note=note)

    def within(self, region: Box, top: complex, keep: Callable[[Eigenvalue], bool]) -> tuple[Eigenvalues, str]:
        """The eigenvalues in a region, by rising frequency, and a sentence on any part that was left out.

        With constant materials, the discretisation for the wavenumber `top` serves throughout.
        """
        if not self.posed.tables:
            return every_k(self.posed, lambda k: self._problem(self.posed, k), region, top, keep)
        located = self._locate(region)
        problem = located.problem or self._problem(self.posed, top)
        items = []
        for point, copies in located.points.items():
            if _holds(region, point.k, slack=SMALLEST_REACH * abs(point.k)):
                found = self._settled(point, copies)
                items += [item for item in found.items if keep(item)]
                located.complete &= found.complete
                problem = found.problem
        items.sort(key=lambda item: item.k.real)
        return Eigenvalues(items, located.complete, problem), located.note

    def reached(self, guess: complex) -> complex | None:
        """The eigenvalue that iteration reaches from the guess, on the first discretisation. None if there is none."""
        if self.posed.tables:
            point = self.fixed_point(guess)
            return point.k if point else None
        root = self._problem(self.posed, guess).refine(guess)
        return root.value if root else None

    def fixed_point(self, guess: complex) -> FixedPoint | None:
        """The one that iteration reaches from the guess, on the first discretisation. None if there is none."""
        centre = guess
        best = None
        share = 1.0
        for _ in range(MOST_ROUNDS):
            problem = self._problem(self._tangent_row(centre), centre)
            root = problem.refine(centre)
            if root is None:
                break
            point = FixedPoint(root.value, centre, problem)
            if _lag(point) <= _catching_distance(point.k):
                best = point
                break
            if best is None or _lag(point) < _lag(best):
                best = point
            else:
                share /= 2  # Rough data make the rounds overshoot.
            centre += share * (point.k - centre)
        # Such data also leave the mode uncertain by more than its lag, which its data error will include.
        if best is None or _lag(best) > max(_catching_distance(best.k), abs(best.k.imag) / SAME_POINT**2):
            return None
        return best if is_decided(self.posed.tables, self.posed.omega(best.k)) else None

    def _tangent_row(self, k: complex) -> OpenProblem:
        return self.posed.continued(Polynomials.tangent(self.posed.tables, self.posed.omega(k)))

    def _problem(self, row: OpenProblem, k: complex, largest: float = LARGEST) -> Eigenproblem:
        if not row.dispersive:
            k = row.wavenumber(abs(row.omega(k)))
        plane = replace(self.plane_of(row), largest=largest)
        return Eigenproblem(row.discretise(k, self.settings), plane, self.team, self.solver, progress=self.progress)

    def _nearest_by_search(self, guess: complex, reached: FixedPoint | None) -> tuple[FixedPoint, str]:
        """The nearest fixed point within the data, and a sentence on why a nearer one may be missing, if one may."""
        lowest, highest = self._covered()
        best = reached if reached and lowest <= reached.k.real <= highest else None
        reach = min(FIRST_REACH * abs(guess), GUESS_BOX)
        while True:
            reach = min(reach, 1.01 * abs(best.k - guess)) if best else reach
            located = self._locate(self._around(guess, reach))
            points = [point for point in (*located.points, best) if point and lowest <= point.k.real <= highest]
            best = min(points, key=lambda point: abs(point.k - guess), default=None)
            distance = abs(best.k - guess) if best else math.inf
            if distance < reach / 2 and not located.complete:
                continue  # What could not be searched may lie further off than this mode.
            if distance <= reach or reach == GUESS_BOX:
                break
            reach = min(WIDENING * reach, GUESS_BOX)
        doubt = "" if located.complete else located.note or UNCONFIRMED
        if best is None or abs(best.k - guess) > math.sqrt(2) * GUESS_BOX:
            raise ConvergenceError(
                f"No mode was found within {GUESS_BOX:g} of the guess kL = {guess:.6g}, where the materials have "
                f"data. {doubt or 'List the modes without a guess, and start from one of them.'}"
            )
        return best, doubt

    def _around(self, guess: complex, reach: float) -> Box:
        """The part of a square around the guess that the data cover, and in which a mode can lie."""
        lowest, highest = self._covered()
        left = max(guess.real - reach, guess.real / 2, lowest)
        right = min(guess.real + reach, highest)
        bottom = guess.imag - reach
        top = guess.imag + reach
        _, beta = self.plane_of(self.posed).point(guess.real)
        if not (beta.imag or self.posed.gains_at(self.posed.omega(guess).real)):
            bottom = min(bottom, -reach)
            top = min(top, 0)
        return Box(complex(left, bottom), complex(right, top))

    def _covered(self) -> tuple[float, float]:
        """The least and the greatest Re k at which all tables have data."""
        lows, highs = zip(*(table.omega_range for table in self.posed.tables), strict=True)
        unit = self.posed.omega(1).real
        return max(lows) / unit, min(highs) / unit

    def _locate(self, region: Box) -> _Located:
        located = _Located()
        decided = decided_parts(self.posed, region)
        if decided != [region]:
            located.lacks(TOO_DEEP.format(max((box.low.imag for box in decided), default=region.high.imag)))
        singular = Partition({}, [])
        for patch in patches_of(self.posed, decided):
            parts = partition(patch.posed.media, patch.searched, patch.box.high)
            for box in parts.omitted:
                if self._is_singular(box):
                    singular.omitted.append(box)
                elif _holds(patch.box, box.center, slack=abs(box.size) / 2):
                    located.lacks(TOO_ROUGH.format(self.posed.omega(patch.box.center).real))
            for box, k in parts.boxes.items():
                self._follow(self._guesses(patch, box, k, located), patch, located)
        if singular.omitted:
            located.lacks(singular.note(self.posed.omega(1)))
        return located

    def _is_singular(self, box: Box) -> bool:
        """Whether it is the materials themselves that keep a search off this box, and not what stands in for them."""
        smoothed = self.posed.continued(Smoothed())
        deepest = [complex(k, box.low.imag) for k in np.linspace(box.low.real, box.high.real, 5)]
        decided = all(is_decided(self.posed.tables, self.posed.omega(k)) for k in deepest)
        return decided and bool(partition(smoothed.media, box, box.high).omitted)

    def _guesses(self, patch: StandIn, box: Box, k: complex, located: _Located) -> list[complex]:
        """The roots that the patch's own row has in a box."""
        tolerance = max(self.settings.tolerance, GUESS_TOLERANCE)
        rough = replace(self, settings=replace(self.settings, tolerance=tolerance))
        start = rough._problem(patch.posed, k, patch.largest_disc)
        found = all_in(start, box, lambda item: _holds(box, item.k, slack=10 * tolerance), start.scout(k, box))
        located.complete &= found.complete
        located.problem = found.problem
        return [item.k for item in found.items]

    def _follow(self, guesses: Sequence[complex], patch: StandIn, located: _Located) -> None:
        """Take different roots of a patch to as many fixed points. Where that fails, a closer look decides."""
        points = [self.fixed_point(guess) for guess in guesses]
        looked: list[Box] = []
        for guess, point in zip(guesses, points, strict=True):
            arrivals = sum(point.coincides_with(other.k) for other in points if other) if point else 0
            if point is None and not is_decided(self.posed.tables, self.posed.omega(guess)):
                continue  # The note on the depth of the search covers it.
            if point and arrivals == 1 and abs(point.k - guess) <= 2 * _reach(guess, patch):
                located.add(point, 1)
            elif not any(_holds(box, guess) for box in looked):
                reach = _reach(guess, patch) * (1 + 1j)
                looked.append(Box(guess - reach / 4, guess + reach / 4))
                self._look_closer(Box(guess - 2 * reach, guess + 2 * reach), located)

    def _look_closer(self, box: Box, located: _Located) -> None:
        """Search a small box with the tangents at its middle. That also counts the modes of a repeated eigenvalue."""
        start = self._problem(self._tangent_row(box.center), box.center)
        found = all_in(start, box, lambda item: _holds(box, item.k))
        located.complete &= found.complete
        points = [self.fixed_point(item.k) for item in found.items]
        for item, point in zip(found.items, points, strict=True):
            if point is None:
                located.lacks(NOT_FOLLOWED.format(self.posed.omega(item.k)))
            else:
                located.add(point, sum(point.coincides_with(other.k) for other in points if other))

    def _settled(self, point: FixedPoint, copies: int) -> Eigenvalues:
        """The modes at a fixed point, refined to the tolerance, with what the data leave uncertain."""
        if copies == 1:
            found = one_near(point.problem, point.k)
        else:
            reach = SMALLEST_REACH * abs(point.k) * (1 + 1j)
            found = all_in(point.problem, Box(point.k - reach, point.k + reach), lambda _: True)
            nearest = sorted(found.items, key=lambda item: abs(item.k - point.k))[:copies]
            found = replace(found, items=nearest, complete=found.complete and len(nearest) == copies)
        [error] = data_errors(
            self.posed, self.posed.omega(point.centre), lambda row: self._problem(row, point.centre), [point.k]
        )
        lag = _lag(point) if _lag(point) > _catching_distance(point.k) else 0.0
        error = replace(error, real=error.real + lag, imag=error.imag + lag)
        return replace(found, items=[MeasuredEigenvalue.of(item, error) for item in found.items])


def _holds(box: Box, k: complex, slack: float = 0.0) -> bool:
    return bool(box.distance(np.array(k)) <= slack)


def _lag(point: FixedPoint) -> float:
    return abs(point.k - point.centre)


def _catching_distance(k: complex) -> float:
    return max(CAUGHT_UP * abs(k.imag), CAUGHT_UP_IN_K * abs(k))


def _reach(guess: complex, patch: StandIn) -> float:
    """How far the mode may lie from a root of the patch."""
    return min(
        max(min(patch.margin, abs(patch.box.size) / 2), SMALLEST_REACH * abs(guess)), guess.real / (2 * math.tau)
    )
