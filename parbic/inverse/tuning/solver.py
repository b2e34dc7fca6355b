"""Move a few variables until one mode has the frequency and the radiation asked for.

`descent` drives the residuals of `equations` to zero on ever finer discretisations. Their derivatives are exact where
the solver has them, and else differences. The trust is the inverse of the damping, and a step keeps its bounds by the
method of Stark and Parker, Comput. Stat. 10, 129 (1995).
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from scipy.optimize import lsq_linear

from parbic.arrays import Complex, Real
from parbic.inverse.descent import Descent, Patience, Rules, Trial, descend
from parbic.inverse.request import DesignRequest
from parbic.inverse.troubles import Note, Trouble, tried
from parbic.inverse.tuning.equations import LOST, Accuracy, Column, Equations, Point, Solved
from parbic.inverse.variables.seam import DesignVariables
from parbic.parallel.team import Team
from parbic.settings import Settings


@dataclass(frozen=True)
class RoughLevel:
    """One of the first levels of accuracy.

    Attributes:
        enough: the residual at which the next level takes over.
        noisy: from this residual down, the level's error may hide the way on.
        difference: the step for derivatives that are not exact. It is well above the level's error, which jumps when
            the mesh does.
    """

    tolerance: float
    enough: float
    noisy: float
    difference: float


ROUGH_LEVELS = (
    RoughLevel(tolerance=1e-4, enough=5e-3, noisy=2e-2, difference=1e-3),
    RoughLevel(tolerance=1e-6, enough=2e-5, noisy=3e-3, difference=3e-5),
)
# This level has the user's tolerance, and the later ones refine it.
FINE = len(ROUGH_LEVELS)
FINEST = FINE + 5
MOST_STEPS = 40
FIRST_TRUST = 1.0
# The damping is the residual over the trust. That keeps steps out of the directions in which symmetry and the
# conservation of energy leave the amplitudes no first-order freedom. Below `enough` a design is as good as its solve.
RULES = Rules(
    most_trust=1 / 0.3,
    after_gain=((0.5, 3.0), (-np.inf, 1 / 1.5)),
    after_refusal=1 / 4,
    retries=4,
    floor=2e-10,
    enough=2e-12,
    patience=Patience(steps=3, share=0.8, most=MOST_STEPS),
)
LONGEST_STEP = 0.12
# On the fine levels the derivatives are kept for as long as each step lowers the residual by this factor.
SERVING = 10
# A difference that loses the mode is tried again at these multiples of its step.
OTHER_DIFFERENCES = (-1.0, 0.1, -0.1)
# Fields are compared at the same points until those of the cell lie this many periods from them.
STALE_POINTS = 0.02
# Below this residual, derivatives that have just cut it by the factor SURE are trusted with a step that the next level
# alone checks. That spares a solve on each of the finest levels.
LAST_STEP = 1e-7
SURE = 100
# Within this residual of a solution, a singular value of the derivatives counts only above this many residuals, and
# above the error of the derivatives themselves.
NEAR = 1e-3
FALSE_PER_RESIDUAL = 3.0
LEAST_SINGULAR_VALUE = 1e-6
# The penalty leaves room to spare, of which the last small steps may use so much.
SPARE_PENALTY = 1e-3
# On the fine levels a step is short unless the attempt has stalled, and each costs the most.
FINE_RETRIES = 2
# An attempt has stalled if a fine level ends above this share of where the one before it did, and above LAST_STEP.
STALLED = 0.5
# A step towards a merged BIC that gains nothing is corrected up to so often, with the same derivatives.
CORRECTIONS = 3
# Where |sin β| is below this, β is a double root. The verification finds it off by the root of the miss in frequency,
# so that miss is driven to rounding whatever the tolerance.
STANDING = 1e-3
# The derivatives that a merged BIC must null are good to about this.
MERGED_NOISE = 1e-9


@dataclass(frozen=True, eq=False)
class _Model:
    """The derivatives at `anchor`, by variable, of the residuals and of Im kL."""

    level: int
    anchor: Point
    jacobian: Real
    decay_slopes: Real


class Tuner:
    """The least-squares problem of one attempt. Its public calls are collective."""

    def __init__(
        self, variables: DesignVariables, request: DesignRequest, settings: Settings, team: Team, note: Note
    ) -> None:
        self._equations = Equations(variables, request)
        self._request = request
        self._settings = settings
        self._team = team
        self._note = note
        self._low = self._equations.low
        self._high = self._equations.high
        self._enough = max(settings.tolerance, MERGED_NOISE * request.merged)
        self._level = 0
        self._model: _Model | None = None
        self._points: Complex | None = None
        self._is_sure = False
        self._is_standing = False
        # On the root, the mode of the latest solve.
        self._latest: Solved | None = None

    @property
    def rules(self) -> Rules:
        if self._level < FINE:
            return replace(RULES, enough=ROUGH_LEVELS[self._level].enough)
        if self._is_standing:
            return replace(RULES, retries=FINE_RETRIES)
        enough = LAST_STEP if self._is_sure and self._level < FINEST else max(RULES.enough, self._enough / SERVING)
        return replace(RULES, enough=enough, retries=FINE_RETRIES)

    def points(self, variables: Real, k: complex, beta: float) -> Iterator[Point]:
        """The first point, and then each one that is better or is solved more finely."""
        return islice(self._through_levels(self._equations.vector_of(variables, beta), k), MOST_STEPS)

    def _through_levels(self, vector: Real, k: complex) -> Iterator[Point]:
        ended_at = np.inf
        for level in range(FINEST + 1):
            self._level = level
            if self._model and self._model.level < FINE - 1:
                self._model = None
            point = self._solved_on_root(vector, k)
            if isinstance(point, Trouble):
                self._note(point)
                return
            yield point
            self._is_standing = abs(math.sin(point.imprint.beta.real)) < STANDING
            if level > FINE:
                if point.residual < self._enough:
                    return
                self._is_sure &= point.residual < max(ended_at / SURE, SERVING * self._enough)
            for descent in descend(self, [Descent(point, FIRST_TRUST)]):
                point = descent.point
                self._is_sure = point.residual < descent.earlier[-1] / SURE
                yield point
            if self._has_stalled(point.residual, ended_at):
                return
            ended_at = point.residual
            vector, k = self._start_of_next_level(point)

    def _has_stalled(self, residual: float, before: float) -> bool:
        """Whether a finer discretisation would gain nothing on where this level has ended."""
        if self._level < FINE:
            return residual >= ROUGH_LEVELS[self._level].noisy
        return residual >= ROUGH_LEVELS[-1].enough or residual > max(STALLED * before, LAST_STEP)

    def _start_of_next_level(self, point: Point) -> tuple[Real, complex]:
        if self._level >= FINE and self._model and self._is_sure and 0 < point.residual < LAST_STEP:
            residuals = point.residuals(self._model.anchor)
            return self._stepped(point, residuals, self._model, RULES.most_trust)[:2]
        return point.vector, point.imprint.k

    def _accuracy(self, level: int) -> Accuracy:
        if level < FINE:
            return Accuracy(replace(self._settings, tolerance=ROUGH_LEVELS[level].tolerance), 0)
        return Accuracy(self._settings, level - FINE, SPARE_PENALTY)

    def _solved(self, vector: Real, guess: complex, level: int) -> Point | Trouble:
        """The mode that iteration reaches from a guess of kL on this rank, or why these values give no such mode."""
        self._latest = None
        found = tried(lambda: self._equations.solve(vector, guess, self._points, self._accuracy(level)))
        if isinstance(found, Trouble):
            return found
        self._latest = found
        return found.point

    def _solved_on_root(self, vector: Real, guess: complex) -> Point | Trouble:
        found = self._team.on_root(lambda: self._solved(vector, guess, self._level))
        if self._points is None and isinstance(found, Point):
            self._points = self._team.on_root(lambda: self._equations.points_at(vector))
        return found

    def trials(self, descents: Sequence[Descent[Point]]) -> list[Trial[Point]]:
        [descent] = descents
        if self._needs_model(descent):
            self._model = self._linearised(descent.point)
        if self._model is None or not self._model.jacobian.any():
            return [Trial(None)]
        return [self._trial(descent.point, self._model, descent.trust)]

    def _needs_model(self, descent: Descent[Point]) -> bool:
        """Near the end the derivatives hardly change, and are kept for as long as they serve."""
        if descent.refusals:
            return False
        if self._level < FINE or self._model is None:
            return True
        return bool(descent.earlier) and descent.point.residual > descent.earlier[-1] / SERVING

    def _stepped(self, current: Point, residuals: Real, model: _Model, trust: float) -> tuple[Real, complex, float]:
        """The vector after one step, and the kL and the residual that the model expects there."""
        step = self._step(current.vector, residuals, model.jacobian, trust)
        change = model.jacobian @ step
        # A mode of a row without loss cannot grow.
        decay_change = min(float(model.decay_slopes @ step), -current.imprint.k.imag)
        guess = current.imprint.k + change[0] + 1j * decay_change
        return np.clip(current.vector + step, self._low, self._high), guess, float(np.linalg.norm(residuals + change))

    def _trial(self, current: Point, model: _Model, trust: float) -> Trial[Point]:
        # The anchor may be the same cell with its field at newer points.
        is_anchor = self._level == model.level and np.array_equal(current.vector, model.anchor.vector)
        here = model.anchor if is_anchor else current
        vector, guess, hoped = self._stepped(current, here.residuals(model.anchor), model, trust)
        moved = self._continuing(vector, guess, model)
        if moved and self._request.merged:
            moved = self._corrected(moved, model, here.residual)
        return Trial(moved, before=here.residual, hoped=hoped)

    def _continuing(self, vector: Real, guess: complex, model: _Model) -> Point | None:
        """The model's mode in this cell, if it has one."""
        moved = self._solved_on_root(vector, guess)
        if isinstance(moved, Trouble):
            # It is no news that a bold step may leave the valid cells.
            if moved.is_fault:
                self._note(moved)
            return None
        return moved if moved.continues(model.anchor) else None

    def _corrected(self, moved: Point, model: _Model, to_beat: float) -> Point:
        """Bring a step back to the curved set of cells with a BIC, along which the other conditions change slowly."""
        for _ in range(CORRECTIONS):
            if moved.residual < to_beat:
                break
            vector, guess, _ = self._stepped(moved, moved.residuals(model.anchor), model, FIRST_TRUST)
            corrected = self._continuing(vector, guess, model)
            if corrected is None or corrected.residual > STALLED * moved.residual:
                return corrected or moved
            moved = corrected
        return moved

    def _step(self, vector: Real, residuals: Real, jacobian: Real, trust: float) -> Real:
        """The x within the bounds that minimises |r + J x|² + (|r| |x| / trust)². It is solved for in units of |r|."""
        size = np.linalg.norm(residuals)
        used = np.flatnonzero(jacobian.any(axis=0))
        system = np.vstack([jacobian[:, used], size / trust * np.eye(len(used))])
        target = np.append(-residuals / size, np.zeros(len(used)))
        room = [np.clip(bound - vector, -LONGEST_STEP, LONGEST_STEP)[used] / size for bound in (self._low, self._high)]
        step = np.zeros(len(vector))
        step[used] = size * lsq_linear(system, target, room, "bvls").x
        return step

    def _linearised(self, point: Point) -> _Model | None:
        """A variable that has no derivative is held for one step, with a note."""
        fresh = self._team.on_root(lambda: self._equations.points_at(point.vector))
        if self._points is None or np.abs(fresh - self._points).max() > STALE_POINTS:
            self._points = fresh
        free = np.flatnonzero(self._high > self._low).tolist()
        anchor, columns = self._team.on_root(lambda: self._exact(point, free))
        level = self._level if anchor else min(self._level, FINE - 1)
        if lacking := [variable for variable in free if variable not in columns]:
            anchor, differenced = self._differenced(point, anchor, lacking)
            columns |= differenced
        if anchor is None:
            return None
        jacobian = np.zeros((len(anchor.residuals(anchor)), len(point.vector)))
        decay_slopes = np.zeros(len(point.vector))
        for variable, column in columns.items():
            jacobian[:, variable], decay_slopes[variable] = column
        return _Model(level, anchor, _without_false_directions(jacobian, anchor.residual), decay_slopes)

    def _exact(self, point: Point, free: list[int]) -> tuple[Point | None, dict[int, Column]]:
        """The columns that the solver has, and the point that they belong to if there are any."""
        latest = self._latest
        if latest and not self._equations.is_differentiable(latest):
            return None, {}
        is_at_hand = (
            latest
            and np.array_equal(latest.point.vector, point.vector)
            and np.array_equal(latest.points, np.asarray(self._points))
            and latest.accuracy == self._accuracy(self._level)
        )
        if not is_at_hand:
            self._solved(point.vector, point.imprint.k, self._level)
        if (solved := self._latest) is None:
            return None, {}
        found = tried(lambda: self._equations.columns(solved, free))
        if isinstance(found, Trouble) or not any(found):
            return None, {}
        return solved.point, {variable: column for variable, column in zip(free, found, strict=True) if column}

    def _differenced(
        self, point: Point, anchor: Point | None, variables: list[int]
    ) -> tuple[Point | None, dict[int, Column]]:
        """Columns by differences on a rough level, which the ranks share. Without an anchor, their base becomes it."""
        level = min(self._level, FINE - 1)
        sizes = np.minimum(ROUGH_LEVELS[level].difference, (self._high - self._low) / 2)
        moves = np.diag(np.where(point.vector + sizes > self._high, -sizes, sizes))

        def solve_moved(move: Real) -> Point | Trouble:
            return self._solved(point.vector + move, point.imprint.k, level)

        base, *neighbours = self._team.map(solve_moved, [np.zeros(len(moves)), *moves[variables]], "variables")
        if isinstance(base, Trouble):
            self._note(base)
            return anchor, {}
        anchor = anchor or base
        columns = {}
        for variable, first_try in zip(variables, neighbours, strict=True):
            neighbour = _unless_another_mode(first_try, base)
            for move in self._other_moves(point.vector, moves[variable]):
                if isinstance(neighbour, Point):
                    break
                [next_try] = self._team.map(solve_moved, [move], "variables")
                neighbour = _unless_another_mode(next_try, base)
            if isinstance(neighbour, Trouble):
                self._note(replace(neighbour, reason=f"{self._held(variable)} {neighbour.reason}"))
                continue
            distance = neighbour.vector[variable] - base.vector[variable]
            change = neighbour.residuals(anchor) - base.residuals(anchor)
            columns[variable] = Column(change / distance, (neighbour.imprint.k - base.imprint.k).imag / distance)
        return anchor, columns

    def _other_moves(self, vector: Real, move: Real) -> Iterator[Real]:
        for multiple in OTHER_DIFFERENCES:
            moved = vector + multiple * move
            if np.all(self._low <= moved) and np.all(moved <= self._high):
                yield multiple * move

    def _held(self, variable: int) -> str:
        if variable == len(self._low) - 1:
            name = "β"
        elif self._request.vary:
            name = self._request.vary[variable]
        else:
            name = f"variable {variable + 1} of the shape"
        return f"A step had to hold {name}, since no small change of it could be solved."


def _without_false_directions(jacobian: Real, residual: float) -> Real:
    """At a solution some singular values vanish. Near one they are about the residual, and steer by noise."""
    if residual > NEAR:
        return jacobian
    left, values, _ = np.linalg.svd(jacobian, full_matrices=False)
    kept = left[:, values > FALSE_PER_RESIDUAL * residual + LEAST_SINGULAR_VALUE]
    return kept @ (kept.T @ jacobian)


def _unless_another_mode(found: Point | Trouble, anchor: Point) -> Point | Trouble:
    return found if isinstance(found, Trouble) or found.continues(anchor) else Trouble(LOST)
