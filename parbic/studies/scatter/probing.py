"""The mode of one cell with errors, followed there from the cell as it was drawn."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from parbic.arrays import Complex, Points, Real
from parbic.errors import ConvergenceError, InputError
from parbic.parallel.team import Team
from parbic.problem.derivatives import Derivatives
from parbic.problem.fingerprint import is_same_mode
from parbic.problem.lattice.field import spread_points
from parbic.problem.open_problem import OpenProblem
from parbic.problem.posing import pose
from parbic.results.direction import Direction
from parbic.results.failures import FAILURES, computing, explain
from parbic.results.quality import radiated_decay
from parbic.roots.eigenproblem import ChartRoot, Eigenproblem
from parbic.roots.in_frequency import FrequencySearch
from parbic.settings import Settings
from parbic.structure.row.grating import Grating
from parbic.structure.row.workshop.flaws import Flaw, as_made
from parbic.structure.row.workshop.walls import Closes
from parbic.tracking.imprint import FIELD_ACCURACY, POINTS, points_in, problem_for, root_near

# Above this Q the radiated power gives the decay to about 1 / Q, and below it Im ω is well clear of its own error.
HIGH_Q = 1000.0
# A mode that is not found at once is followed there in so many steps.
STEP_COUNTS = (1, 4, 16)
# At a fixed angle β follows the frequency, which the secant method settles in a few rounds.
MOST_ROUNDS = 8
# Its first slope is a difference over this share of the frequency.
LEAN_STEP = 1e-4
# The first discretisation is made for the tolerance, so a cell that needs more steps than these has a trouble.
MOST_REFINEMENTS = 4

Fate = Literal["closes", "invalid", "lost"]


@dataclass(frozen=True)
class Failure:
    """Why a cell has no mode: a part of it `closes`, it is `invalid` as when parts collide, or the mode was `lost`."""

    fate: Fate
    reason: str


@dataclass(frozen=True, eq=False)
class Probe:
    """A mode as numbers that change smoothly with the cell, and their errors.

    Attributes:
        frequency: Re ω.
        absorption: the part of −Im ω that is not radiated.
        amplitudes: those of the open channels, scaled so that their squares add up to the rest of −Im ω. They are
            linear in the distance from a BIC, where Im ω is quadratic.
        converged: whether the errors met the tolerance.
    """

    frequency: float
    absorption: float
    amplitudes: Complex
    frequency_error: float = 0.0
    absorption_error: float = 0.0
    amplitude_error: float = 0.0
    converged: bool = True

    @property
    def leak(self) -> float:
        return float(np.linalg.norm(self.amplitudes))

    @property
    def decay(self) -> float:
        return self.absorption + self.leak**2

    @property
    def decay_error(self) -> float:
        return self.absorption_error + (2 * self.leak + self.amplitude_error) * self.amplitude_error

    @property
    def omega(self) -> complex:
        return complex(self.frequency, -self.decay)

    @property
    def errors(self) -> Real:
        return np.array([self.frequency_error, self.absorption_error, self.amplitude_error])

    def distances(self, other: Probe) -> Real:
        """In the three things that have errors. The two must have the same channels."""
        apart = float(np.linalg.norm(self.amplitudes - other.amplitudes))
        return np.abs([self.frequency - other.frequency, self.absorption - other.absorption, apart])

    def with_errors(self, errors: Real) -> Probe:
        frequency, absorption, amplitude = errors.tolist()
        return replace(self, frequency_error=frequency, absorption_error=absorption, amplitude_error=amplitude)


class _Root(NamedTuple):
    posed: OpenProblem
    problem: Eigenproblem
    located: ChartRoot

    @property
    def omega(self) -> complex:
        return self.posed.omega(self.located.value)


class _Lost(ConvergenceError):
    """Iteration found no mode, or another one."""


@dataclass(frozen=True, eq=False)
class Prober:
    """Solves on the calling rank. A cell is given by its `scores`: each flaw's error over its σ.

    `omega` and `shape` are those of the mode as drawn. The shape is its fingerprint at `points`, and sets all phases.
    At a fixed angle, `lean` is the slope of its Re ω against the frequency that the wavevector is taken for.
    """

    grating: Grating
    flaws: tuple[Flaw, ...]
    direction: Direction
    settings: Settings
    omega: complex
    points: Points
    shape: Complex
    lean: float = 0.0

    @classmethod
    def of(
        cls, grating: Grating, flaws: tuple[Flaw, ...], direction: Direction, settings: Settings, omega: complex
    ) -> Prober:
        posed = pose(grating)
        points = points_in(posed) if posed.lattice is None else spread_points(posed.lattice, posed.faces, POINTS)
        blind = cls(grating, flaws, direction, settings.on_one_rank(), omega, points, np.zeros(0, dtype=complex))
        root = blind._root(grating, omega)
        first, *others = root.problem.branches(root.located.bloch)
        if others:
            raise InputError(
                "Two modes share this frequency, and errors split them, so there is no one mode to follow. "
                "Move a little off this wavevector, or break the symmetry in the case."
            )
        prober = replace(blind, shape=blind._shape(root, first))
        if not direction.moves:
            return prober
        step = LEAN_STEP * omega.real
        leaning = blind._root_at(grating, root.omega.real + step, root.omega)
        return replace(prober, lean=(leaning.omega - root.omega).real / step)

    def cell(self, scores: Real) -> Grating | Failure:
        try:
            return as_made(self.grating, self.flaws, (scores * [flaw.sigma for flaw in self.flaws]).tolist())
        except InputError as error:
            # The rest of the message is advice for someone who typed this cell.
            cause = str(error).split(". ")[0].removesuffix(".")
            return Failure("closes" if isinstance(error, Closes) else "invalid", f"{cause}.")

    def solved(self, scores: Real, guess: complex, *, checked: bool) -> Probe | Failure:
        """If `checked`, it is solved once more on a finer discretisation, and has errors."""
        cell = self.cell(scores)
        if isinstance(cell, Failure):
            return cell
        try:
            with computing():
                root, mode, shape = self._followed(cell, scores, guess)
                probe = self._probe(root, mode, shape)
                return self._checked(root, probe, shape) if checked else probe
        except FAILURES as error:
            return Failure("lost", explain(error))

    def _followed(self, cell: Grating, scores: Real, guess: complex) -> tuple[_Root, Derivatives, Complex]:
        for steps in STEP_COUNTS[:-1]:
            try:
                return self._walked(cell, scores, guess, steps)
            except _Lost:
                continue
        return self._walked(cell, scores, guess, STEP_COUNTS[-1])

    def _walked(self, end: Grating, scores: Real, guess: complex, steps: int) -> tuple[_Root, Derivatives, Complex]:
        omega = self.omega
        stride = (guess - omega) / steps
        shape = self.shape
        for step in range(1, steps + 1):
            cell = end if step == steps else self.cell(scores * step / steps)
            if isinstance(cell, Failure):
                raise _Lost(f"The mode could not be followed to it, since on the way {cell.reason}")
            root = self._root(cell, omega + stride)
            mode, shape = self._likest(root, shape)
            stride = root.omega - omega
            omega = root.omega
        return root, mode, shape

    def _root(self, cell: Grating, guess: complex) -> _Root:
        """The one that iteration reaches. At a fixed angle its wavevector is that of its own frequency."""
        assumed = guess.real
        root = self._root_at(cell, assumed, guess)
        slope = self.lean - 1
        for _ in range(MOST_ROUNDS):
            miss = root.omega.real - assumed
            if not self.direction.moves or abs(miss) <= self.settings.tolerance * abs(root.posed.omega(1)):
                return root
            step = -miss / slope
            assumed += step
            root = self._root_at(cell, assumed, complex(assumed, root.omega.imag))
            slope = (root.omega.real - assumed - miss) / step
        raise _Lost("The mode does not meet this angle.")

    def _root_at(self, cell: Grating, assumed: float, guess: complex) -> _Root:
        along, lateral = self.direction.at(cell, assumed)
        posed = pose(cell, lateral)
        k = posed.wavenumber(guess)
        problem = None
        if not posed.tables:
            problem = problem_for(posed, "k", k.real, along, self.settings)
        elif point := FrequencySearch.at_phase(posed, along, self.settings, Team.alone()).fixed_point(k):
            problem = point.problem
            k = point.k
        located = root_near(problem, k) if problem else None
        if problem is None or located is None:
            raise _Lost("The mode was not found, as happens where an order opens.")
        posed.require_data(posed.omega(located.value).real)
        return _Root(posed, problem, located)

    def _shape(self, root: _Root, mode: Derivatives) -> Complex:
        points = self.points - root.posed.origin if root.posed.lattice is None else self.points
        return mode.mode.fingerprint(points, FIELD_ACCURACY)

    def _likest(self, root: _Root, earlier: Complex) -> tuple[Derivatives, Complex]:
        for mode in root.problem.branches(root.located.bloch):
            shape = self._shape(root, mode)
            if shape.any() and is_same_mode(shape, earlier):
                return mode, shape
        raise _Lost("The mode turned into another one, as happens where two bands meet.")

    def _probe(self, root: _Root, mode: Derivatives, shape: Complex) -> Probe:
        omega = root.omega
        field = mode.mode
        outflow = field.outflow(field.bloch.open_orders())
        amplitudes = outflow.amplitudes * np.sqrt(outflow.admittances)
        if root.posed.lattice is None:
            # The origin of floating scatterers may jump by a period, and must not show in the phases.
            amplitudes *= np.exp(-1j * (field.bloch.beta[0] + math.tau * outflow.orders) * root.posed.origin.real)
        size = float(np.linalg.norm(amplitudes))
        radiated = radiated_decay(mode) * abs(root.posed.omega(1)) if size else 0.0
        is_lossless = root.posed.lossless_at(omega.real)
        if is_lossless and 2 * radiated * HIGH_Q > omega.real:
            radiated = abs(omega.imag)
        if size:
            amplitudes *= math.sqrt(radiated) / size * np.exp(-1j * np.angle(np.vdot(self.shape, shape)))
        return Probe(omega.real, 0.0 if is_lossless else -omega.imag - radiated, amplitudes)

    def _checked(self, root: _Root, probe: Probe, shape: Complex) -> Probe:
        """Refined until a step changes ω by less than the tolerance. That step gives the errors."""
        allowed = self.settings.tolerance * abs(root.posed.omega(1))
        for _ in range(MOST_REFINEMENTS):
            rough = probe
            earlier = root.omega
            root = _refined(root)
            change = root.omega - earlier
            probe = self._probe(root, *self._likest(root, shape))
            if abs(change) <= allowed or not root.problem.discretisation.refined().affordable:
                break
        errors = probe.distances(rough)
        # The wavevector of an angle is settled only to the tolerance.
        errors[0] += allowed * self.direction.moves
        return replace(probe.with_errors(errors), converged=bool(abs(change) <= allowed))


def _refined(root: _Root) -> _Root:
    problem = replace(root.problem, discretisation=root.problem.discretisation.refined())
    located = root_near(problem, root.located.value)
    if located is None:
        raise _Lost("The mode was lost on a finer discretisation.")
    return _Root(root.posed, problem, located)
