"""The Levenberg–Marquardt loop that every design runs on.

A problem proposes a damped step from a linear model of its residuals, within its own constraints, and solves the cell
that the step leads to. The loop takes the step if the residual falls. It then trusts the model more or less, by the
share of the promised fall that came true, and decides when to stop.

Levenberg, Quart. Appl. Math. 2, 164 (1944); Marquardt, J. Soc. Indust. Appl. Math. 11, 431 (1963). The control by the
gain follows Moré, Lecture Notes in Mathematics 630, 105 (1978). The problems damp by an amount that vanishes with the
residual. That keeps convergence fast although their Jacobians lack full rank: Yamashita and Fukushima, Computing
Suppl. 15, 239 (2001).
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Generic, Protocol, TypeVar


class Solved(Protocol):
    @property
    def residual(self) -> float:
        """The norm of what must vanish."""


Point = TypeVar("Point", bound=Solved)


@dataclass(frozen=True)
class Patience:
    """A descent has stalled once `steps` steps have not brought its residual down to `share`, or after `most` steps."""

    steps: int
    share: float
    most: int

    def is_spent(self, earlier: Sequence[float], residual: float) -> bool:
        if len(earlier) >= self.most:
            return True
        return len(earlier) >= self.steps and residual > self.share * earlier[-self.steps]


@dataclass(frozen=True)
class Rules:
    """How a descent adapts its trust, and when it ends.

    The trust says how bold the next step may be. It is the inverse of a damping, or the radius of a trust region.

    Attributes:
        most_trust: the trust never grows beyond this.
        after_gain: pairs of a gain and a factor, the highest gain first. A step that was taken multiplies the trust by
            the factor of the first gain that it exceeds.
        after_refusal: the factor after a step that was refused.
        retries: how many more cautious steps may follow a refused one. With None there is no such limit, and each
            refusal counts against the patience as a step that gained nothing.
        floor: below this residual a refusal comes from the discretisation, so no retry would help.
        enough: below this residual the descent ends.
    """

    most_trust: float
    after_gain: tuple[tuple[float, float], ...]
    after_refusal: float
    retries: int | None
    floor: float
    enough: float
    patience: Patience


@dataclass(frozen=True, eq=False)
class Trial(Generic[Point]):
    """What came of one proposed step.

    Attributes:
        point: where it led, or None if no step could be made or its cell has no such mode.
        before: the residual that it has to beat.
        hoped: the residual that the linear model expects of it.
        trust: the trust that the step made use of, if that is less than it was given.
    """

    point: Point | None
    before: float = 0.0
    hoped: float = 0.0
    trust: float = math.inf


@dataclass(eq=False)
class Descent(Generic[Point]):
    """One descent in progress. `earlier` holds the residuals before `point`, and `refusals` counts those since."""

    point: Point
    trust: float
    earlier: list[float] = field(default_factory=list)
    refusals: int = 0

    def has_ended(self, rules: Rules) -> bool:
        residual = self.point.residual
        if residual < rules.enough or rules.patience.is_spent(self.earlier, residual):
            return True
        if rules.retries is None:
            return False
        return self.refusals > (rules.retries if residual > rules.floor else 0)

    def takes(self, trial: Trial[Point], rules: Rules) -> bool:
        """Move to the trial's point if that is better, and adapt the trust either way."""
        trust = min(self.trust, trial.trust)
        if trial.point is None or not trial.point.residual < trial.before:
            self.trust = trust * rules.after_refusal
            self.refusals += 1
            if rules.retries is None:
                self.earlier.append(self.point.residual)
            return False
        promised = trial.before - trial.hoped
        gain = (trial.before - trial.point.residual) / promised if promised > 0 else math.inf
        factor = next(factor for least, factor in rules.after_gain if gain > least)
        self.trust = min(rules.most_trust, trust * factor)
        self.earlier.append(self.point.residual)
        self.point = trial.point
        self.refusals = 0
        return True


class LeastSquares(Protocol[Point]):
    @property
    def rules(self) -> Rules: ...

    def trials(self, descents: Sequence[Descent[Point]]) -> list[Trial[Point]]:
        """One step from the point of each descent, as bold as its trust allows."""


def descend(problem: LeastSquares[Point], descents: Sequence[Descent[Point]]) -> Iterator[Descent[Point]]:
    """Run the descents side by side until all have ended. Each is given out whenever it has taken a step."""
    while descents := [descent for descent in descents if not descent.has_ended(problem.rules)]:
        for descent, trial in zip(descents, problem.trials(descents), strict=True):
            if descent.takes(trial, problem.rules):
                yield descent
