"""What must vanish for a mode to have the frequency and the radiation asked for, and how that changes with the cell.

The mode is solved for complex kL at real β, where neither a flat band nor a standing wave is singular. The residuals
are its miss in Re kL and its open amplitudes, which are linear in the distance from a BIC where Im kL is quadratic.
A merged BIC adds the derivatives of those amplitudes along the azimuth: Jin, Yin, Ni, Soljačić, Zhen and Peng,
Nature 574, 501 (2019).

Everything here works on the calling rank, and knows a structure only by `DesignVariables` and by its `OpenProblem`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from parbic.arrays import Complex, Real
from parbic.errors import ConvergenceError, InputError
from parbic.inverse.request import DesignRequest
from parbic.inverse.solves import Imprint, mode_near_k, points_in
from parbic.inverse.variables.seam import DesignVariables
from parbic.problem.fingerprint import is_same_mode
from parbic.problem.gradient import DifferentiableField, Neighbours, Perturbation, Situation, Slope
from parbic.problem.posing import pose
from parbic.settings import Settings
from parbic.structure.row.lossless import without_loss
from parbic.tracking.imprint import Imprinted

# A free β counts as a variable with this scale.
BETA_SCALE = 2.0
# Differences along the azimuth take this step. Those of the amplitudes are of fourth order, and good to about 1e-11.
AZIMUTH_STEP = 1e-3
PENALTY_STEP = 1e-6
# From amplitudes of this size on, the choice of a mode's scale shows in their derivatives.
STRONG_LEAK = 0.02
# From this size on, most of the change of their common phase comes from that choice too, and it is left out.
TURNING_LEAK = 0.15

LOST = "The mode was lost, or no longer radiates."


class Accuracy(NamedTuple):
    """The first discretisation for these settings, refined so often."""

    settings: Settings
    refinements: int
    # So much of the penalty does not count.
    spare: float = 0.0


@dataclass(frozen=True, eq=False)
class Point:
    """A cell and its mode.

    Attributes:
        vector: the variables, and then β / BETA_SCALE, which counts only where β is free.
        detuning: the mode's Re kL, less the one that is wanted.
        quality: the Q that is wanted, or None for a BIC.
        rise: for a merged BIC, the derivatives of the imprint's amplitudes along the azimuth.
    """

    vector: Real
    imprint: Imprint
    detuning: float
    penalty: float
    quality: float | None
    rise: Complex | None = None

    @property
    def residual(self) -> float:
        return float(np.linalg.norm(self.residuals(self)))

    def residuals(self, reference: Point) -> Real:
        """With the mode in the phase of another, so that they vary smoothly between the two."""
        if self.quality is None:
            amplitudes = _with_rise(self.imprint.amplitudes, self.rise)
            radiation = (amplitudes * self.imprint.turn_to(reference.imprint)).view(float)
        else:
            # The square root of Im kL is linear in the amplitudes.
            k = self.imprint.k
            radiation = np.array([math.sqrt(abs(k.imag)) - math.sqrt(k.real / (2 * self.quality))])
        return np.concatenate([[self.detuning, self.penalty], radiation])

    def continues(self, earlier: Point) -> bool:
        """Whether this is the same mode, with the same open orders."""
        return _continues(self.imprint, earlier.imprint)


class Solved(NamedTuple):
    """A point with what its derivatives need. That stays on the rank which solved it."""

    point: Point
    mode: Imprinted
    points: Complex
    accuracy: Accuracy


class Column(NamedTuple):
    """The derivatives by one variable: of the residuals, and of Im kL."""

    residuals: Real
    decay: float


class Equations:
    """Those of one request, for one kind of variables. `low` and `high` bound a point's vector."""

    def __init__(self, variables: DesignVariables, request: DesignRequest) -> None:
        self._variables = variables
        self._request = request
        low, high = variables.bounds
        beta_reach = np.inf if request.beta_is_free else 0.0
        self.low = np.append(low, -beta_reach)
        self.high = np.append(high, beta_reach)

    def vector_of(self, variables: Real, beta: float) -> Real:
        return np.append(variables, beta / BETA_SCALE if self._request.beta_is_free else 0.0)

    def points_at(self, vector: Real) -> Complex:
        """Where to compare the fields of cells near this one."""
        return points_in(self._situation(vector).posed)

    def _situation(self, vector: Real) -> Situation:
        request = self._request
        grating = without_loss(self._variables.grating(vector[:-1]), request.omega)
        beta = request.beta_in(grating)
        return Situation(pose(grating, request.lateral_in(grating)), BETA_SCALE * vector[-1] if beta is None else beta)

    def _aside(self, situation: Situation, distance: float) -> Situation:
        """The same cell, this much further along the azimuth."""
        posed, beta = situation
        move = distance * self._request.heading_at(beta.real, posed.lateral)
        return Situation(posed.at_lateral(posed.lateral + move.imag) if move.imag else posed, beta + move.real)

    def _wanted_k(self, situation: Situation) -> float:
        return situation.posed.wavenumber(self._request.omega).real

    def solve(self, vector: Real, guess: complex, points: Complex | None, accuracy: Accuracy) -> Solved:
        """The mode that iteration reaches from a guess of kL. Without one, it raises ConvergenceError."""
        situation = self._situation(vector)
        if points is None:
            points = points_in(situation.posed)
        mode = self._mode(situation, guess, points, accuracy)
        penalty = max(0.0, self._variables.penalty(vector[:-1]) - accuracy.spare)
        detuning = mode.imprint.k.real - self._wanted_k(situation)
        point = Point(vector, mode.imprint, detuning, penalty, self._request.quality)
        if self._request.merged:
            point = replace(point, rise=self._rise(situation, Solved(point, mode, points, accuracy)))
        if not math.isfinite(point.residual):
            raise FloatingPointError("a design's residual is not finite")
        return Solved(point, mode, points, accuracy)

    def _mode(self, situation: Situation, guess: complex, points: Complex, accuracy: Accuracy) -> Imprinted:
        posed, beta = situation
        k = self._wanted_k(situation)
        found = mode_near_k(posed, k, beta.real, guess, points, accuracy.settings, accuracy.refinements)
        if found is None or not found.imprint.amplitudes.size:
            raise ConvergenceError(LOST)
        return found

    def _mode_aside(self, situation: Situation, distance: float, own: Solved) -> Imprinted:
        imprint = own.mode.imprint
        found = self._mode(self._aside(situation, distance), imprint.k, own.points, own.accuracy)
        if not _continues(found.imprint, imprint):
            raise ConvergenceError(LOST)
        return found

    def _rise(self, situation: Situation, own: Solved) -> Complex:
        along_azimuth = Perturbation("the wavevector", partial(self._aside, situation))
        [slope] = _slopes(own.mode, [along_azimuth.neighbours()])
        if slope:
            return slope.amplitudes

        def amplitudes(steps: int) -> Complex:
            return self._mode_aside(situation, steps * AZIMUTH_STEP, own).imprint.in_phase_with(own.mode.imprint)

        return (8 * (amplitudes(1) - amplitudes(-1)) - (amplitudes(2) - amplitudes(-2))) / (12 * AZIMUTH_STEP)

    def is_differentiable(self, solved: Solved) -> bool:
        """Whether its solver has any exact derivatives. Far from a merged BIC, their choice of scale spoils them."""
        point = solved.point
        if point.rise is not None and np.linalg.norm(_with_rise(point.imprint.amplitudes, point.rise)) > STRONG_LEAK:
            return False
        return isinstance(solved.mode.field, DifferentiableField)

    def columns(self, solved: Solved, variables: Sequence[int]) -> list[Column | None]:
        """The exact derivatives by these variables. There is None for each that the solver has none for."""
        if not self.is_differentiable(solved):
            return [None] * len(variables)
        vector = solved.point.vector
        changes = [Perturbation("a variable", partial(self._moved, vector, each)).neighbours() for each in variables]
        slopes = _slopes(solved.mode, changes)
        if not self._request.merged:
            slopes = [slope and _at_fixed_energy(solved.mode, slope) for slope in slopes]
        rises = self._slopes_of_rise(solved, changes, slopes) if self._request.merged else [None] * len(slopes)
        columns: list[Column | None] = []
        for variable, change, slope, rise in zip(variables, changes, slopes, rises, strict=True):
            if slope is None or (self._request.merged and rise is None):
                columns.append(None)
                continue
            wanted = (self._wanted_k(change.ahead) - self._wanted_k(change.behind)) / change.span
            penalty = self._penalty_slope(vector, variable) if solved.point.penalty else 0.0
            radiation = self._radiation_slopes(solved.point, slope, rise)
            columns.append(
                Column(np.append([slope.eigenvalue.real - wanted, penalty], radiation), slope.eigenvalue.imag)
            )
        return columns

    def _moved(self, vector: Real, variable: int, offset: float) -> Situation:
        moved = vector.copy()
        moved[variable] += offset
        if not self.low[variable] <= moved[variable] <= self.high[variable]:
            raise InputError("A variable would leave its bounds.")
        return self._situation(moved)

    def _slopes_of_rise(
        self, solved: Solved, changes: Sequence[Neighbours], slopes: Sequence[Slope | None]
    ) -> list[Complex | None]:
        """From the same derivatives a little further along the azimuth."""
        if not any(slopes):
            return [None] * len(slopes)
        further = self._mode_aside(self._situation(solved.point.vector), AZIMUTH_STEP, solved)
        turn = further.imprint.turn_to(solved.point.imprint)
        aside = [
            Neighbours(self._aside(behind, AZIMUTH_STEP), self._aside(ahead, AZIMUTH_STEP), span)
            for behind, ahead, span in changes
        ]
        return [
            (there.amplitudes * turn - here.amplitudes) / AZIMUTH_STEP if here and there else None
            for here, there in zip(slopes, _slopes(further, aside), strict=True)
        ]

    def _penalty_slope(self, vector: Real, variable: int) -> float:
        moved = vector.copy()
        step = PENALTY_STEP if vector[variable] + PENALTY_STEP <= self.high[variable] else -PENALTY_STEP
        moved[variable] += step
        return (self._variables.penalty(moved[:-1]) - self._variables.penalty(vector[:-1])) / step

    def _radiation_slopes(self, point: Point, slope: Slope, rise: Complex | None) -> Real:
        if point.quality is None:
            return _with_rise(slope.amplitudes, rise).view(float)
        k = point.imprint.k
        by_decay = slope.eigenvalue.imag * np.sign(k.imag) / (2 * math.sqrt(abs(k.imag)) or 1)
        return np.array([by_decay - slope.eigenvalue.real / math.sqrt(8 * k.real * point.quality)])


def _slopes(mode: Imprinted, changes: Sequence[Neighbours]) -> list[Slope | None]:
    """With the amplitudes on the scale of the imprint."""
    if not isinstance(mode.field, DifferentiableField):
        return [None] * len(changes)
    found = mode.field.gradient(changes, "k")
    return [Slope(slope.eigenvalue, slope.amplitudes * mode.factors) if slope else None for slope in found]


def _at_fixed_energy(mode: Imprinted, slope: Slope) -> Slope:
    """The solver's scale of a mode may drift from the imprint's, which shows while the mode radiates strongly.

    The imprint's goes roughly with the mode's energy, and on that scale the radiated power goes as Im kL.
    """
    imprint = mode.imprint
    if imprint.leak < STRONG_LEAK:
        return slope
    weighted = mode.field.outflow(mode.field.bloch.open_orders()).admittances * imprint.amplitudes
    growth = np.vdot(weighted, slope.amplitudes) / np.vdot(weighted, imprint.amplitudes)
    drift = (growth if imprint.leak > TURNING_LEAK else growth.real) - slope.eigenvalue.imag / (2 * imprint.k.imag)
    return Slope(slope.eigenvalue, slope.amplitudes - drift * imprint.amplitudes)


def _with_rise(amplitudes: Complex, rise: Complex | None) -> Complex:
    return amplitudes if rise is None else np.append(amplitudes, rise)


def _continues(imprint: Imprint, earlier: Imprint) -> bool:
    return imprint.amplitudes.size == earlier.amplitudes.size and is_same_mode(imprint.shape, earlier.shape)
