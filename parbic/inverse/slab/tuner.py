"""Move a slab's variables until one mode has the frequency and the radiation asked for.

`descent` drives the residuals of `equations` to zero on the coarsest discretisation. Finer ones then correct the
result, with the same derivatives for as long as they serve, until one confirms it as it stands. A step is the damped
least-squares one within the bounds (Stark and Parker, Comput. Stat. 10, 129, 1995), and a rule that it would break
joins the equations with a high weight.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from parbic.arrays import Complex, Real
from parbic.inverse.descent import Descent, Patience, Rules, Trial, descend
from parbic.inverse.request import DesignRequest
from parbic.inverse.slab.equations import Equations, Level, Model, Point, Solved
from parbic.inverse.troubles import Note, Trouble, tried
from parbic.parallel.team import Team
from parbic.settings import Settings

# The coarsest discretisation is good to about 1e-5 in kL. There a relative miss in kL counts little if the period or
# many outlines can mend it, and more among a few parameters, which would else drift away from the frequency.
ROUGH_TOLERANCE = 1e-4
ROUGH_WEIGHT = 0.04
PARAMETERS_WEIGHT = 0.3
FINE_WEIGHT = 1.4
ROUGH_ENOUGH = 5e-6
# An attempt whose coarsest level ends above this residual has stalled.
STALLED = 1.5e-5
# A level that finds the residual below this confirms the design. One that does not brings it below this share of it.
CONFIRMED = 8e-7
FINE_SHARE = 0.5
# The radiation that `verify` measures may be twice the amplitudes, so they must be smaller by this factor.
FOR_BIC = 0.5
# Those residuals go with this tolerance, and this threshold of a BIC.
USUAL_ACCURACY = 1e-6
MOST_REFINEMENTS = 3
FIRST_TRUST = 3.0
RULES = Rules(
    most_trust=10.0,
    after_gain=((0.7, 2.0), (0.3, 1.0), (-np.inf, 1 / 1.5)),
    after_refusal=1 / 3,
    retries=2,
    floor=0.0,
    enough=ROUGH_ENOUGH,
    patience=Patience(steps=3, share=0.75, most=30),
)
# No variable moves further in one step, times the trust over FIRST_TRUST if that is less.
LONGEST_STEP = 0.3
# A step that is too long has its damping raised by this factor, up to so often.
RAISE = 1.3
MOST_RAISES = 60
# A second guess lies this many times as far beyond the first as another mode lay before it.
BEYOND_GUESS = 1.5
# A step that multiplies the residual by a factor between these is corrected, with this share of its trust.
SLOW = 0.95
CORRECTED = 100.0
CORRECTION = 0.1
# On the fine levels the derivatives are kept for as long as each step lowers the residual by this factor.
SERVING = 5
# The weight of a rule, over the largest derivative. A rule that is broken by less than the slack stays so.
RULE_WEIGHT = 1e3
SLACK = 3e-3


class Step(NamedTuple):
    """A change of the vector, and the residual that the model expects after it."""

    change: Real
    hoped: float


def rough_level(settings: Settings, request: DesignRequest | None = None) -> Level:
    weight = PARAMETERS_WEIGHT if request and request.vary and request.quality is None else ROUGH_WEIGHT
    return Level(replace(settings, tolerance=max(ROUGH_TOLERANCE, settings.tolerance)), 0, weight)


def leeway(request: DesignRequest, settings: Settings) -> float:
    """By how much a user has loosened the accuracy. For a BIC that takes both the tolerance and the threshold."""
    asked = settings.tolerance if request.quality is not None else min(settings.tolerance, settings.bic_threshold)
    return max(1.0, asked / USUAL_ACCURACY)


def confirming(request: DesignRequest, settings: Settings) -> float:
    """The residual below which a finer discretisation confirms a cell."""
    return CONFIRMED * leeway(request, settings) * (FOR_BIC if request.quality is None else 1)


def damped_step(equations: Equations, model: Model, point: Point, trust: float, longest: float) -> Step:
    """The x within the bounds and the rules that minimises |r + J x|² + (|r| |x| / trust)².

    If that is longer than `longest`, the damping is raised, which shortens it most where the model knows least.
    """
    weight = point.level.weight
    residuals = _real_rows(np.array(weight * point.detuning), equations.in_phase(point, model.anchor))
    jacobian = _real_rows(weight * model.detuning, model.radiation)
    size = float(np.linalg.norm(residuals))
    used = np.flatnonzero(jacobian.any(axis=0))
    change = np.zeros(len(point.vector))
    if not (size and used.size):
        return Step(change, size)
    room = [np.clip(bound - point.vector, -longest, longest)[used] / size for bound in (equations.low, equations.high)]
    margins = np.where(point.margins < -SLACK, point.margins, np.maximum(point.margins, 0))
    stiffness = RULE_WEIGHT * np.abs(jacobian).max()
    binding = np.zeros(len(margins), dtype=bool)
    damping = size / trust
    for _ in range(MOST_RAISES):
        free = np.linalg.lstsq(
            np.vstack([jacobian, damping * np.eye(len(change))]), np.append(-residuals, change), rcond=None
        )[0]
        if np.abs(free).max() <= longest:
            break
        damping *= RAISE
    while True:
        rows = [jacobian[:, used], damping * np.eye(len(used)), stiffness * model.margins[binding][:, used]]
        targets = [-residuals / size, np.zeros(len(used)), -stiffness * margins[binding] / size]
        change[used] = size * lsq_linear(np.vstack(rows), np.concatenate(targets), room, "bvls").x
        after = np.where(binding, 0, margins + model.margins @ change)
        if after.min(initial=0) >= 0:
            return Step(change, float(np.linalg.norm(residuals + jacobian @ change)))
        binding[after.argmin()] = True


def _real_rows(detuning: Real, radiation: Complex) -> Real:
    return np.concatenate([detuning[None], radiation.real, radiation.imag])


class Tuner:
    """The least-squares problem of one attempt. Its public calls are collective, and the root does the solving."""

    def __init__(self, equations: Equations, settings: Settings, team: Team, note: Note) -> None:
        self._equations = equations
        self._team = team
        self._note = note
        weight = FINE_WEIGHT * (FOR_BIC if equations.request.quality is None else 1)
        self._levels = [
            rough_level(settings, equations.request),
            *(Level(settings, count, weight) for count in range(MOST_REFINEMENTS + 1)),
        ]
        self._confirming = confirming(equations.request, settings)
        self._is_rough = True
        self._model: Model | None = None
        # On the root, the modes of the latest solves.
        self._latest: deque[Solved] = deque(maxlen=2)

    @property
    def rules(self) -> Rules:
        enough = FINE_SHARE * self._confirming
        if self._is_rough:
            return replace(RULES, enough=max(ROUGH_ENOUGH, enough))
        return replace(RULES, enough=enough, retries=1)

    def points(self, vector: Real, k: complex) -> Iterator[Point]:
        """The first point, and then each one that is better or is solved more finely."""
        for level in self._levels:
            self._is_rough = level is self._levels[0]
            point = self._solved(vector, k, level)
            if isinstance(point, Trouble):
                self._note(point)
                return
            yield point
            if level.refinements and point.residual < self._confirming:
                return
            for descent in descend(self, [Descent(point, FIRST_TRUST)]):
                point = descent.point
                yield point
            if point.residual > max(STALLED * self._is_rough, self._confirming):
                return
            vector = point.vector
            k = point.imprint.k

    def _solved(self, vector: Real, guess: complex, level: Level) -> Point | Trouble:
        def solve() -> Point:
            solved = self._equations.solve(vector, guess, level)
            self._latest.extend([solved] * self._is_rough)
            return solved.point

        return self._team.on_root(lambda: tried(solve))

    def _linearised(self, point: Point) -> Model:
        """On the coarsest level, whose derivatives are good enough for all."""
        at_hand = [each for each in self._latest if each.point.imprint.k == point.imprint.k]
        solved = at_hand[0] if at_hand else self._equations.solve(point.vector, point.imprint.k, self._levels[0])
        return self._equations.linearised(solved)

    def _needs_model(self, descent: Descent[Point]) -> bool:
        if self._model is None:
            return True
        if np.array_equal(self._model.anchor.vector, descent.point.vector):
            return False
        if descent.refusals or (self._is_rough and descent.point.residual > STALLED):
            return True
        return bool(descent.earlier) and descent.point.residual > descent.earlier[-1] / SERVING

    def trials(self, descents: Sequence[Descent[Point]]) -> list[Trial[Point]]:
        [descent] = descents
        point = descent.point
        if self._needs_model(descent):
            made = self._team.on_root(lambda: tried(lambda: self._linearised(point)))
            if isinstance(made, Trouble):
                self._note(made)
                return [Trial(None)]
            self._model = made
        assert self._model
        return [self._trial(point, self._model, descent.trust)]

    def _trial(self, point: Point, model: Model, trust: float) -> Trial[Point]:
        moved, hoped = self._stepped(point, model, trust)
        if moved and self._is_rough and CORRECTED > moved.residual / point.residual > SLOW:
            # A long step leaves the curved set of cells that meet the stiffest conditions, and a short one returns.
            corrected, _ = self._stepped(moved, model, trust * CORRECTION)
            moved = corrected if corrected and corrected.residual < moved.residual else moved
        if moved is None:
            return Trial(None, trust=FIRST_TRUST)
        # A step that mends a broken rule may cost some of the residual.
        mends = point.margins.min(initial=0) < min(-SLACK, moved.margins.min(initial=0) - SLACK)
        before = 2 * max(point.residual, moved.residual) if mends else point.residual
        return Trial(moved, before=before, hoped=hoped, trust=np.inf if moved.residual < before else FIRST_TRUST)

    def _stepped(self, point: Point, model: Model, trust: float) -> tuple[Point | None, float]:
        """The same mode after one step, if it is found, and the residual that the model expects of it."""
        equations = self._equations
        longest = LONGEST_STEP * min(1.0, trust / FIRST_TRUST)
        change, hoped = self._team.on_root(lambda: damped_step(equations, model, point, trust, longest))
        if not change.any():
            return None, hoped
        guess = point.imprint.k + complex(model.k @ change)
        # A mode of a slab without loss cannot grow.
        guess = complex(guess.real, min(guess.imag, 0.0))
        vector = np.clip(point.vector + change, equations.low, equations.high)
        moved = self._solved(vector, guess, point.level)
        if isinstance(moved, Point) and not moved.continues(point):
            # A band of another symmetry may cross. The mode is then likely to lie on the other side of the guess.
            moved = self._solved(vector, guess + BEYOND_GUESS * (guess - moved.imprint.k).real, point.level)
        # It is no news that a bold step may leave the valid cells.
        if isinstance(moved, Trouble) and moved.is_fault:
            self._note(moved)
        return moved if isinstance(moved, Point) and moved.continues(point) else None, hoped
