"""A quick, rough search for masks that hold a BIC, by the Fourier modal method.

`modal_equations` has more equations than unknowns, and their least singular value vanishes at a BIC. `descent` drives
it to zero for many masks at once: first with a few orders, and then with more for the masks that this solves. The model
errs by about 1e-3, and only gives starts.

The wave is eliminated as by Kaufman, BIT 15, 49 (1975). Unwanted solutions are deflated as by Farrell, Birkisson and
Funke, SIAM J. Sci. Comput. 37, A2026 (2015).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from parbic.arrays import Index, Real
from parbic.inverse.descent import Descent, Patience, Rules, Trial, descend
from parbic.inverse.tuning.modal_equations import ConicalEquations, Orders, ScalarEquations, transposed
from parbic.inverse.tuning.room import BetaLine
from parbic.inverse.variables.mask import LEAST_CHANGE, Mask

# Orders on either side, beyond those that travel in the layer. A jump in ρ, as in H polarisation, needs more.
SPARE_ORDERS = 9
SPARE_ORDERS_WITH_JUMP = 15
# So many serve to find where the solutions lie, to a few hundredths of a period.
SCREENING_ORDERS = 3
DIFFERENCE = 1e-6
# The step in the wavevector and in k, for the derivative that a merged BIC must null.
SIDE_STEP = 3e-4
# Solutions whose edges agree to this many periods lead to the same one.
SAME_SOLUTION = 1e-3
LONGEST_STEP = 0.15
FIRST_TRUST = 1.0
# The normal equations hold the square of the damping, and are singular below this share of the derivatives.
LEAST_DAMPING = 1e-7
# The damping is the residual over the trust.
RULES = Rules(
    most_trust=1 / 0.3,
    after_gain=((-np.inf, 2.0),),
    after_refusal=1 / 5,
    retries=None,
    floor=0.0,
    enough=2e-6,
    patience=Patience(steps=5, share=0.7, most=40),
)
CORRECTIONS = replace(RULES, enough=1e-9, patience=Patience(steps=2, share=0.5, most=4))
# The residual is multiplied by 1 + this / (the shift's change), which keeps the search off masks of a shorter period.
DEFLATION = 0.1


@dataclass(frozen=True, eq=False)
class ModalPoint:
    """A mask, with its residuals by equation, and their derivatives by (equation, free variable)."""

    vector: Real
    residual: float
    residuals: Real
    jacobian: Real | None = None


class _Waves(NamedTuple):
    """By mask: the least singular vector as a column, its residuals, and the other left singular vectors."""

    wave: Real
    residuals: Real
    others: Real

    def of(self, chosen: Index) -> _Waves:
        return _Waves(*(each[chosen] for each in self))

    def uncancelled(self, changes: Real) -> Real:
        """A change of the wave itself cancels whatever lies along the other singular vectors."""
        return changes - self.others @ (transposed(self.others) @ changes)


class Searched(NamedTuple):
    """The masks with a BIC, and of the others the one that came nearest, with its residual."""

    solved: Real
    nearest: Real | None
    miss: float


def search(mask: Mask, k: float, wanted: BetaLine, starts: Real, heading: complex | None) -> Searched:
    """From these masks. `heading` is the azimuth of a merged BIC, as B + iC, and None for an ordinary one."""
    found = ModalModel(mask, k, wanted, screening=True).searched(starts)
    if heading is not None:
        merged = MergedModel(mask, k, wanted, heading, screening=True).searched(found.solved)
        # An ordinary BIC is nearer to a merged one than any other mask is.
        found = merged if merged.nearest is not None else found._replace(solved=merged.solved, miss=math.inf)
    full = ModalModel(mask, k, wanted) if heading is None else MergedModel(mask, k, wanted, heading)
    confirmed = full.searched(found.solved)
    nearer = min(found, confirmed, key=lambda each: each.miss)
    return nearer._replace(solved=confirmed.solved)


class ModalModel:
    """`k` is the host's kL for the wafer's own period, and `wanted` gives the wavevector at each period.

    Lengths are in the wafer's own period. Arrays have the mask as their first axis.
    """

    # A mask that nearly repeats within its period radiates little, but reaches no such residual unless it has a BIC.
    solved_below = 1e-10

    def __init__(
        self, mask: Mask, k: float, wanted: BetaLine, *, outgoing: bool = False, screening: bool = False
    ) -> None:
        self.rules = RULES if screening else replace(RULES, enough=self.solved_below)
        self._mask = mask
        self._k = k
        self._wanted = wanted
        self._low, self._high = mask.bounds
        self._free = np.flatnonzero(self._high > self._low)
        is_conical = mask.wafer.polarization is not None and wanted.lateral_at(mask.wafer.period) != 0
        self._equations = (ConicalEquations if is_conical else ScalarEquations)(mask, k, outgoing=outgoing)
        spare = SPARE_ORDERS_WITH_JUMP if self._equations.density_jumps else SPARE_ORDERS
        self._orders = self._kept_orders(SCREENING_ORDERS if screening else spare)

    def _kept_orders(self, spare: int) -> Real:
        longest = self._mask.periods[1]
        largest_k = max(1.0, self._equations.index) * self._k * (longest / self._mask.wafer.period)
        highest = spare + math.ceil(largest_k / math.tau)
        middle = -round(self._wanted.at(longest) / math.tau)
        return middle + np.arange(-highest, highest + 1.0)

    def solutions(self, vectors: Real) -> Real:
        """The masks that these starts lead to, where they solve the model."""
        return self.searched(vectors).solved

    def searched(self, vectors: Real) -> Searched:
        """Where these starts lead."""
        if not len(vectors):
            return Searched(vectors, None, math.inf)
        ends = sorted(self._descended(vectors), key=lambda point: point.residual)
        distinct = self._mask.shift_change(np.array([point.vector for point in ends])) > LEAST_CHANGE
        ends = [point for point, is_distinct in zip(ends, distinct, strict=True) if is_distinct]
        solved = np.reshape(
            [point.vector for point in ends if point.residual < self.rules.enough], (-1, vectors.shape[1])
        )
        edges = self._mask.edges(solved)
        repeated = np.tril(np.abs(edges[:, None] - edges).max(axis=-1) < SAME_SOLUTION, -1).any(axis=1)
        if len(solved) == len(ends):
            return Searched(solved[~repeated], None, math.inf)
        return Searched(solved[~repeated], ends[len(solved)].vector, ends[len(solved)].residual)

    def _descended(self, vectors: Real) -> list[ModalPoint]:
        descents = [Descent(point, FIRST_TRUST) for point in self._linearised(vectors, np.full(len(vectors), np.inf))]
        for _ in descend(self, descents):
            pass
        return [descent.point for descent in descents]

    def trials(self, descents: Sequence[Descent[ModalPoint]]) -> list[Trial[ModalPoint]]:
        points = [descent.point for descent in descents]
        before = np.array([point.residual for point in points])
        dampings = before / [descent.trust for descent in descents]
        moved = self._linearised(self._stepped(points, dampings), before)
        return [Trial(new, before=old.residual) for old, new in zip(points, moved, strict=True)]

    def _stepped(self, points: list[ModalPoint], dampings: Real) -> Real:
        """The masks after one damped step. A variable stays at a bound that the gradient presses it against."""
        free = self._free
        vectors = np.array([point.vector for point in points])
        residuals = np.array([point.residuals for point in points])
        jacobians = np.array([point.jacobian for point in points])
        gradient = np.einsum("mev,me->mv", jacobians, residuals)
        pressed_down = (vectors[:, free] <= self._low[free]) & (gradient > 0)
        pressed_up = (vectors[:, free] >= self._high[free]) & (gradient < 0)
        moving = ~(pressed_down | pressed_up)
        active = jacobians * moving[:, None]
        dampings = np.maximum(dampings, LEAST_DAMPING * np.linalg.norm(jacobians, axis=(1, 2)))
        normal = transposed(active) @ active + dampings[:, None, None] ** 2 * np.eye(len(free))
        step = -np.linalg.solve(normal, (gradient * moving)[..., None])[..., 0]
        excess = np.abs(step).max(axis=1, keepdims=True) / LONGEST_STEP
        vectors[:, free] += step / np.maximum(1, excess)
        return vectors.clip(self._low, self._high)

    def _linearised(self, vectors: Real, to_beat: Real) -> list[ModalPoint]:
        """Only a mask that beats its residual, and is not solved yet, takes another step and so needs derivatives."""
        waves = self._waves(vectors)
        residuals = self._residuals(vectors, waves)
        norms = np.linalg.norm(residuals, axis=1)
        points = list(map(ModalPoint, vectors, norms.tolist(), residuals))
        going_on = np.flatnonzero((norms < to_beat) & (norms >= self.rules.enough))
        if going_on.size:
            jacobians = self._jacobians(vectors[going_on], waves.of(going_on), residuals[going_on])
            for number, jacobian in zip(going_on, jacobians, strict=True):
                points[number] = replace(points[number], jacobian=jacobian)
        return points

    def _waves(self, vectors: Real) -> _Waves:
        matrices = self._deflated(vectors)
        squares, right = np.linalg.eigh(transposed(matrices) @ matrices)
        images = matrices @ right
        others = images[..., 1:] / np.sqrt(np.maximum(squares[:, None, 1:], 1e-30))
        return _Waves(right[..., :1], images[..., 0], others)

    def _residuals(self, vectors: Real, waves: _Waves) -> Real:
        return waves.residuals

    def _neighbours(self, vectors: Real) -> Real:
        """Each mask with each free variable moved, by (mask and variable, variable)."""
        moves = DIFFERENCE * np.eye(vectors.shape[1])[self._free]
        return (vectors[:, None] + moves).reshape(-1, vectors.shape[1])

    def _jacobians(self, vectors: Real, waves: _Waves, residuals: Real) -> Real:
        matrices = self._deflated(self._neighbours(vectors))
        moved = matrices.reshape(len(vectors), -1, *matrices.shape[1:]) @ waves.wave[:, None]
        return waves.uncancelled((transposed(moved[..., 0]) - residuals[..., None]) / DIFFERENCE)

    def _deflated(self, vectors: Real) -> Real:
        change = np.maximum(self._mask.shift_change(vectors), 1e-6)
        return self._matrices(vectors) * (1 + DEFLATION / change)[:, None, None]

    def _matrices(self, vectors: Real) -> Real:
        """By (mask, equation, unknown)."""
        periods = self._mask.period(vectors)[:, None]
        per_length = self._mask.wafer.period / periods
        phases = self._wanted.at(periods) + 2 * np.pi * self._orders
        orders = Orders(phases * per_length, self._wanted.lateral_at(periods) * per_length)
        return self._equations.matrices(vectors, orders)


class MergedModel(ModalModel):
    """Along the band, the changes of the wavevector and of k cancel in the residuals, but for the radiation's rise."""

    # The rise is a difference, and so has more rounding.
    solved_below = 1e-8

    def __init__(self, mask: Mask, k: float, wanted: BetaLine, heading: complex, *, screening: bool = False) -> None:
        super().__init__(mask, k, wanted, screening=screening)
        moves = (SIDE_STEP * heading, -SIDE_STEP * heading)
        self._others = [ModalModel(mask, k, wanted.moved(move)) for move in moves]
        self._others += [ModalModel(mask, k + move, wanted) for move in (SIDE_STEP, -SIDE_STEP)]
        for other in self._others:
            other._orders = self._orders
        self._ordinary = ModalModel(mask, k, wanted, screening=screening)
        self._ordinary.rules = CORRECTIONS

    def _stepped(self, points: list[ModalPoint], dampings: Real) -> Real:
        """The rise changes slowly along the curved set of masks with a BIC, so each step is brought back to that."""
        return np.array([point.vector for point in self._ordinary._descended(super()._stepped(points, dampings))])

    def _residuals(self, vectors: Real, waves: _Waves) -> Real:
        moved = np.concatenate([other._deflated(vectors) @ waves.wave for other in self._others], axis=2)
        changes = (moved[..., ::2] - moved[..., 1::2]) / (2 * SIDE_STEP)
        by_wavevector, by_k = np.moveaxis(waves.uncancelled(changes), 2, 0)
        speeds = (by_wavevector * by_k).sum(axis=1) / (by_k * by_k).sum(axis=1)
        return np.hstack([waves.residuals, by_wavevector - speeds[:, None] * by_k])

    def _jacobians(self, vectors: Real, waves: _Waves, residuals: Real) -> Real:
        neighbours = self._neighbours(vectors)
        theirs = self._waves(neighbours)
        moved = self._residuals(neighbours, theirs).reshape(len(vectors), len(self._free), -1)
        signs = np.sign(theirs.wave.reshape(*moved.shape[:2], -1) @ waves.wave)
        return transposed(moved * signs - residuals[:, None]) / DIFFERENCE
