"""Move a few variables until one mode has the frequency and the radiation asked for.

The mode is solved for complex kL at real β, where neither a flat band nor a standing wave is singular. The residual is
its miss in Re kL with its open amplitudes, which are linear in the distance from a BIC where Im kL is quadratic.
`descent` drives it to zero on ever finer discretisations. The trust is the inverse of the damping, and a step keeps
its bounds by the method of Stark and Parker, Comput. Stat. 10, 129 (1995).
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
from parbic.inverse.solves import Imprint, mode_near_k, points_in
from parbic.inverse.troubles import Note, Trouble, tried
from parbic.inverse.variables.seam import DesignVariables
from parbic.parallel.team import Team
from parbic.problem.fingerprint import is_same_mode
from parbic.problem.posing import pose
from parbic.settings import Settings
from parbic.structure.row.lossless import without_loss


@dataclass(frozen=True)
class RoughLevel:
    """One of the first levels of accuracy.

    Attributes:
        enough: the residual at which the next level takes over.
        noisy: from this residual down, the level's error may hide the way on.
        difference: the step for derivatives. It is well above the level's error, which jumps when the mesh does.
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
# A free β counts as a variable with this scale.
BETA_SCALE = 2.0

LOST = Trouble("The mode was lost, or no longer radiates.")


@dataclass(frozen=True, eq=False)
class Point:
    """A cell and its mode.

    Attributes:
        vector: the variables, and then β / BETA_SCALE, which counts only where β is free.
        detuning: the mode's Re kL, less the one that is wanted.
        quality: the Q that is wanted, or None for a BIC.
    """

    vector: Real
    imprint: Imprint
    detuning: float
    penalty: float
    quality: float | None

    @property
    def residual(self) -> float:
        return float(np.linalg.norm(self.residuals(self)))

    def residuals(self, reference: Point) -> Real:
        """With the mode in the phase of another, so that they vary smoothly between the two."""
        if self.quality is None:
            radiation = self.imprint.in_phase_with(reference.imprint).view(float)
        else:
            # The square root of Im kL is linear in the amplitudes.
            k = self.imprint.k
            radiation = np.array([math.sqrt(abs(k.imag)) - math.sqrt(k.real / (2 * self.quality))])
        return np.concatenate([[self.detuning, self.penalty], radiation])

    def continues(self, earlier: Point) -> bool:
        """Whether this is the same mode, with the same open orders."""
        same_orders = self.imprint.amplitudes.size == earlier.imprint.amplitudes.size
        return same_orders and is_same_mode(self.imprint.shape, earlier.imprint.shape)


@dataclass(frozen=True, eq=False)
class _Model:
    """The derivatives at `anchor`, by variable, of the residuals and of Im kL. Fields are compared at `points`."""

    level: int
    points: Complex
    anchor: Point
    jacobian: Real
    decay_slopes: Real


class Tuner:
    """The least-squares problem of one attempt. All its calls but `solve` are collective."""

    def __init__(
        self, variables: DesignVariables, request: DesignRequest, settings: Settings, team: Team, note: Note
    ) -> None:
        self._variables = variables
        self._request = request
        self._settings = settings
        self._team = team
        self._note = note
        low, high = variables.bounds
        beta_reach = np.inf if request.beta_is_free else 0.0
        self._low = np.append(low, -beta_reach)
        self._high = np.append(high, beta_reach)
        self._level = 0
        self._model: _Model | None = None

    @property
    def rules(self) -> Rules:
        return replace(RULES, enough=ROUGH_LEVELS[self._level].enough) if self._level < FINE else RULES

    def points(self, variables: Real, k: complex, beta: float) -> Iterator[Point]:
        """The first point, and then each one that is better or is solved more finely."""
        scaled_beta = beta / BETA_SCALE if self._request.beta_is_free else 0.0
        return islice(self._through_levels(np.append(variables, scaled_beta), k), MOST_STEPS)

    def _through_levels(self, vector: Real, k: complex) -> Iterator[Point]:
        for level in range(FINEST + 1):
            self._level = level
            if self._model and self._model.level < FINE - 1:
                self._model = None
            point = self._solved_on_root(vector, k)
            if isinstance(point, Trouble):
                self._note(point)
                return
            yield point
            if level > FINE and point.residual < self._settings.tolerance:
                return
            for descent in descend(self, [Descent(point, FIRST_TRUST)]):
                point = descent.point
                yield point
            noisy = ROUGH_LEVELS[level].noisy if level < FINE else ROUGH_LEVELS[-1].enough
            if point.residual >= noisy:
                return
            vector = point.vector
            k = point.imprint.k

    def solve(self, vector: Real, guess: complex, points: Complex | None, level: int) -> Point | Trouble:
        """The mode that iteration reaches from a guess of kL, or why these values give no row with such a mode."""
        return tried(lambda: self._point(vector, guess, points, level))

    def _point(self, vector: Real, guess: complex, points: Complex | None, level: int) -> Point | Trouble:
        request = self._request
        is_rough = level < FINE
        settings = replace(self._settings, tolerance=ROUGH_LEVELS[level].tolerance) if is_rough else self._settings
        grating = without_loss(self._variables.grating(vector[:-1]), request.omega)
        k = grating.wavenumber(request.omega).real
        beta = request.beta_in(grating)
        if beta is None:
            beta = BETA_SCALE * vector[-1]
        posed = pose(grating, request.lateral_in(grating))
        if points is None:
            points = points_in(posed)
        found = mode_near_k(posed, k, beta, guess, points, settings, refinements=max(0, level - FINE))
        if found is None or not found.amplitudes.size:
            return LOST
        # The penalty leaves room to spare, which the last small steps may use.
        penalty = self._variables.penalty(vector[:-1]) if is_rough else 0.0
        point = Point(vector, found, found.k.real - k, penalty, request.quality)
        if not math.isfinite(point.residual):
            raise FloatingPointError("a design's residual is not finite")
        return point

    def _solved_on_root(self, vector: Real, guess: complex) -> Point | Trouble:
        points = self._model.points if self._model else None
        return self._team.on_root(lambda: self.solve(vector, guess, points, self._level))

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

    def _trial(self, current: Point, model: _Model, trust: float) -> Trial[Point]:
        here = model.anchor if self._level == model.level else current
        residuals = here.residuals(model.anchor)
        step = self._step(current.vector, residuals, model.jacobian, trust)
        change = model.jacobian @ step
        # A mode of a row without loss cannot grow.
        decay_change = min(float(model.decay_slopes @ step), -current.imprint.k.imag)
        guess = current.imprint.k + change[0] + 1j * decay_change
        moved = self._solved_on_root(np.clip(current.vector + step, self._low, self._high), guess)
        if isinstance(moved, Trouble):
            # It is no news that a bold step may leave the valid cells.
            if moved.is_fault:
                self._note(moved)
            return Trial(None)
        if not moved.continues(model.anchor):
            return Trial(None)
        return Trial(moved, before=here.residual, hoped=float(np.linalg.norm(residuals + change)))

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
        """By differences, which the ranks share. A variable that has none is held for one step, with a note."""
        level = min(self._level, FINE - 1)
        points = points_in(pose(self._variables.grating(point.vector[:-1])))
        free = np.flatnonzero(self._high > self._low)
        sizes = np.minimum(ROUGH_LEVELS[level].difference, (self._high - self._low) / 2)
        moves = np.diag(np.where(point.vector + sizes > self._high, -sizes, sizes))

        def solve_moved(move: Real) -> Point | Trouble:
            return self.solve(point.vector + move, point.imprint.k, points, level)

        anchor, *neighbours = self._team.map(solve_moved, [np.zeros(len(moves)), *moves[free]], "variables")
        if isinstance(anchor, Trouble):
            self._note(anchor)
            return None
        base = anchor.residuals(anchor)
        jacobian = np.zeros((len(base), len(moves)))
        decay_slopes = np.zeros(len(moves))
        for variable, first_try in zip(free.tolist(), neighbours, strict=True):
            neighbour = _unless_another_mode(first_try, anchor)
            for move in self._other_moves(point.vector, moves[variable]):
                if isinstance(neighbour, Point):
                    break
                [next_try] = self._team.map(solve_moved, [move], "variables")
                neighbour = _unless_another_mode(next_try, anchor)
            if isinstance(neighbour, Trouble):
                self._note(replace(neighbour, reason=f"{self._held(variable)} {neighbour.reason}"))
                continue
            distance = neighbour.vector[variable] - anchor.vector[variable]
            jacobian[:, variable] = (neighbour.residuals(anchor) - base) / distance
            decay_slopes[variable] = (neighbour.imprint.k.imag - anchor.imprint.k.imag) / distance
        return _Model(level, points, anchor, jacobian, decay_slopes)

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


def _unless_another_mode(found: Point | Trouble, anchor: Point) -> Point | Trouble:
    return found if isinstance(found, Trouble) or found.continues(anchor) else LOST
