"""The second stage: move the boundaries until the mode is a BIC at a fixed, real (k, β).

The residual is a singular value that vanishes at a BIC. It is linear in the radiation, where Im β is quadratic, and it
is a true sum of squares, so a short enough step lowers it. `descent` drives it to zero by steps of least norm within
the region's rules. The trust is the reach: how far a step may move a boundary, in periods.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from parbic.arrays import Complex, Real
from parbic.errors import InputError
from parbic.inverse.descent import Descent, Patience, Rules, Trial
from parbic.inverse.goal import Goal, is_standing
from parbic.inverse.variables.clearance import Clearance, repaired
from parbic.inverse.variables.loops import SymmetricLoops
from parbic.parallel.team import Team
from parbic.problem.posing import shape_solver

FIRST_REACH = 0.008
RULES = Rules(
    most_trust=0.02,
    after_gain=((0.6, 1.6), (0.3, 1.0), (-np.inf, 0.6)),
    after_refusal=1 / 3,
    retries=5,
    floor=1e-9,
    enough=1e-11,
    patience=Patience(steps=10, share=0.85, most=120),
)
# At β = 0 or π an error ε in the residual moves β by √ε, so there the polish goes on to rounding.
ENOUGH_AT_BAND_EDGE = 2e-15
# The tolerance of each level of discretisation, and the residuals below which the next level is due.
TOLERANCES = (1e-5, 1e-8, 1e-12)
LEVEL_BELOW = (3e-3, 3e-6)
# Levels beyond those refine the last one, where verification shows that it was not enough.
FINEST_LEVEL = 4
# Most steps leave less than this multiple of the residual that the linear model expects. The rest get finer nodes
# sooner than they need them.
CAUTION = 10
# Energy conservation and symmetry make some combinations of the residuals depend on the others to first order.
# Damping by at least this share of the residual keeps steps out of those directions.
LEAST_DAMPING = 0.3
# Singular values of the Jacobian below this share of the largest are the discretisation's noise.
NOISE = 1e-7
# The damping rises by this factor, up to so many times, until the step is within reach.
MORE_DAMPING = 1.7
MOST_DAMPINGS = 30
# The rules seldom shorten a step by more than this factor, so a longer one is not worth constraining.
MOST_SHORTENING = 3
# Curves are run evenly again beyond this ratio of speeds. Below this residual that would move them more than a step.
UNEVEN = 1.6
REFIT_ABOVE = 3e-3


@dataclass(frozen=True, eq=False)
class Polished:
    """`amplitudes` are the mode's fingerprint. `jacobian` is that of the real vector (residual, 0, …, 0)."""

    layout: SymmetricLoops
    level: int
    nodes: int
    residual: float
    amplitudes: Complex
    jacobian: Real


@dataclass(frozen=True, eq=False)
class _Proposal:
    """A shape that keeps the rules, how far it has moved, and the residual that the linear model expects of it."""

    layout: SymmetricLoops
    distance: float
    hoped: float


def assess(layout: SymmetricLoops, goal: Goal, beta: float, like: Complex, level: int, team: Team) -> Polished:
    """The residual of the mode whose fingerprint is most `like` the one given."""
    listed = min(level, len(TOLERANCES) - 1)
    settings = goal.settings_for(TOLERANCES[listed])
    solver = shape_solver(layout.cell(goal.medium), goal.k, settings, team, refinements=level - listed)
    found = solver.bic_residual(beta, like, layout.motion)
    return Polished(layout, level, solver.nodes, found.residual, found.fingerprint, found.jacobian)


def level_for(residual: float) -> int:
    """A step can square the residual, and the discretisation must be able to show that."""
    return sum(residual < limit for limit in LEVEL_BELOW)


class Polish:
    """The least-squares problem at one real β. Its calls are collective."""

    def __init__(self, goal: Goal, beta: float, team: Team) -> None:
        self.rules = replace(RULES, enough=ENOUGH_AT_BAND_EDGE) if is_standing(beta) else RULES
        self._goal = goal
        self._beta = beta
        self._team = team
        # The rules around the present shape. Those of the first try also hold for the shorter ones after it.
        self._clearance: Clearance | None = None

    def assess(self, layout: SymmetricLoops, like: Complex, level: int) -> Polished:
        return assess(layout, self._goal, self._beta, like, level, self._team)

    def resolved(self, shape: Polished) -> Polished:
        """The same shape, on a level that is fine enough for its residual."""
        while (level := level_for(shape.residual)) > shape.level:
            shape = self.assess(shape.layout, shape.amplitudes, level)
        return shape

    def trials(self, descents: Sequence[Descent[Polished]]) -> list[Trial[Polished]]:
        return [self._trial(descent.point, descent.trust) for descent in descents]

    def _trial(self, current: Polished, reach: float) -> Trial[Polished]:
        if self._clearance is None or self._clearance.layout is not current.layout:
            self._clearance = Clearance(current.layout, reach)
        clearance = self._clearance
        # The root's step serves all ranks, so that rounding cannot set their shapes apart.
        proposal = self._team.on_root(lambda: _proposal(current, clearance, reach))
        if proposal is None:
            return Trial(None)
        # A shape that is expected to need a finer level starts on it, which saves solving it twice.
        level = max(current.level, level_for(CAUTION * proposal.hoped))
        try:
            moved = self.assess(proposal.layout, current.amplitudes, level)
        except InputError:  # The curves cross, or need too many nodes.
            moved = None
        return Trial(moved, current.residual, proposal.hoped, trust=2 * proposal.distance)


def _proposal(current: Polished, clearance: Clearance, reach: float) -> _Proposal | None:
    step = _step(current, clearance, reach)
    if step is None:
        return None
    moved = current.layout.moved(step)
    if current.residual > REFIT_ABOVE and moved.unevenness > UNEVEN:
        moved = moved.evenly_run()
    layout = repaired(moved)
    if layout is None:
        return None
    hoped = current.jacobian @ step
    hoped[0] += current.residual
    return _Proposal(layout, current.layout.reach(step), float(np.linalg.norm(hoped)))


def _step(current: Polished, clearance: Clearance, reach: float) -> Real | None:
    """The step that minimises |r + J x|² + (damping |x|)² within the rules, with the least damping that fits."""
    left, singular, right = np.linalg.svd(current.jacobian, full_matrices=False)
    largest = singular[0]
    damping = LEAST_DAMPING * min(current.residual, 1.0) ** 0.75 * largest**0.25 + NOISE * largest
    for _ in range(MOST_DAMPINGS):
        filtered = singular / (singular**2 + damping**2)
        unconstrained = -right.T @ (filtered * left[0] * current.residual)
        if current.layout.reach(unconstrained) <= MOST_SHORTENING * reach:
            # Along these columns the damped sum of squares grows equally fast, so the shortest correction is the best.
            shrinking = damping / np.hypot(singular, damping) - 1
            directions = np.eye(right.shape[1]) + right.T * shrinking @ right
            step = clearance.constrain(unconstrained, directions)
            if step is not None and current.layout.reach(step) <= reach:
                return step
        damping *= MORE_DAMPING
    return None
