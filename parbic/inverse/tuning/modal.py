"""A quick, rough search for masks that hold a BIC, by the Fourier modal method.

`modal_equations` has more equations than unknowns, and their least singular value vanishes at a BIC. `descent` drives
it to zero for many masks at once. The model errs by about 1e-3, and only gives starts.

The wave is eliminated as by Kaufman, BIT 15, 49 (1975). Unwanted solutions are deflated as by Farrell, Birkisson and
Funke, SIAM J. Sci. Comput. 37, A2026 (2015).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from parbic.arrays import Real
from parbic.inverse.descent import Descent, Patience, Rules, Trial, descend
from parbic.inverse.tuning.modal_equations import ConicalEquations, Orders, ScalarEquations, transposed
from parbic.inverse.tuning.room import BetaLine
from parbic.inverse.variables.mask import LEAST_CHANGE, Mask

# Orders on either side, beyond those that travel in the layer. A jump in ρ, as in H polarisation, needs more.
SPARE_ORDERS = 9
SPARE_ORDERS_WITH_JUMP = 15
DIFFERENCE = 1e-6
LONGEST_STEP = 0.15
FIRST_TRUST = 1.0
# The damping is the residual over the trust. The singular value comes from its square, and so is good to 1e-8.
RULES = Rules(
    most_trust=1 / 0.3,
    after_gain=((-np.inf, 2.0),),
    after_refusal=1 / 5,
    retries=None,
    floor=0.0,
    enough=2e-6,
    patience=Patience(steps=5, share=0.7, most=40),
)
# The residual is multiplied by 1 + this / (the shift's change), which keeps the search off masks of a shorter period.
DEFLATION = 0.1


@dataclass(frozen=True, eq=False)
class ModalPoint:
    """A mask, with its residuals by equation, and their derivatives by (equation, free variable)."""

    vector: Real
    residual: float
    residuals: Real
    jacobian: Real


class ModalModel:
    """`k` is the host's kL for the wafer's own period, and `wanted` gives the wavevector at each period.

    Lengths are in the wafer's own period. Arrays have the mask as their first axis.
    """

    rules = RULES

    def __init__(self, mask: Mask, k: float, wanted: BetaLine, *, outgoing: bool = False) -> None:
        self._mask = mask
        self._k = k
        self._wanted = wanted
        self._low, self._high = mask.bounds
        self._free = np.flatnonzero(self._high > self._low)
        is_conical = mask.wafer.polarization is not None and wanted.lateral_at(mask.wafer.period) != 0
        self._equations = (ConicalEquations if is_conical else ScalarEquations)(mask, k, outgoing=outgoing)
        self._orders = self._kept_orders()

    def _kept_orders(self) -> Real:
        longest = self._mask.periods[1]
        spare = SPARE_ORDERS_WITH_JUMP if self._equations.density_jumps else SPARE_ORDERS
        largest_k = max(1.0, self._equations.index) * self._k * (longest / self._mask.wafer.period)
        highest = spare + math.ceil(largest_k / math.tau)
        middle = -round(self._wanted.at(longest) / math.tau)
        return middle + np.arange(-highest, highest + 1.0)

    def solutions(self, vectors: Real) -> Real:
        """The masks with a BIC that these starts lead to."""
        descents = [Descent(point, FIRST_TRUST) for point in self._linearised(vectors)]
        found = [each.point.vector for each in descend(self, descents) if each.point.residual < self.rules.enough]
        solved = np.reshape(found, (-1, vectors.shape[1]))
        return solved[self._mask.shift_change(solved) > LEAST_CHANGE]

    def trials(self, descents: Sequence[Descent[ModalPoint]]) -> list[Trial[ModalPoint]]:
        points = [descent.point for descent in descents]
        dampings = np.array([descent.point.residual / descent.trust for descent in descents])
        moved = self._linearised(self._stepped(points, dampings))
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
        normal = transposed(active) @ active + dampings[:, None, None] ** 2 * np.eye(len(free))
        step = -np.linalg.solve(normal, (gradient * moving)[..., None])[..., 0]
        excess = np.abs(step).max(axis=1, keepdims=True) / LONGEST_STEP
        vectors[:, free] += step / np.maximum(1, excess)
        return vectors.clip(self._low, self._high)

    def _linearised(self, vectors: Real) -> list[ModalPoint]:
        matrices = self._deflated(vectors)
        squares, right = np.linalg.eigh(transposed(matrices) @ matrices)
        images = matrices @ right
        residuals = images[..., 0]
        wave = right[..., :1]
        moves = DIFFERENCE * np.eye(vectors.shape[1])[self._free]
        moved = np.concatenate([self._deflated(vectors + move) @ wave for move in moves], axis=2)
        slopes = (moved - residuals[..., None]) / DIFFERENCE
        # A change of the wave itself cancels whatever lies along the other singular vectors.
        others = images[..., 1:] / np.sqrt(np.maximum(squares[:, None, 1:], 1e-30))
        jacobians = slopes - others @ (transposed(others) @ slopes)
        norms = np.linalg.norm(residuals, axis=1).tolist()
        return list(map(ModalPoint, vectors, norms, residuals, jacobians))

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
