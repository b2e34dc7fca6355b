"""The gradient of an eigenvalue and of its mode's open amplitudes, with errors. `problem.gradient` defines them.

They are exact where the solver has them, and the error then comes from a second discretisation. Elsewhere central
differences at shrinking steps extrapolate to a step of zero (Ridders, Adv. Eng. Softw. 4, 75, 1982). The
extrapolation's own change, and what the errors of the solves can do to it, are then the error.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from parbic.arrays import Complex, Mask, Real
from parbic.errors import ConvergenceError, InputError
from parbic.parallel.team import Team
from parbic.problem.channels import Outflow
from parbic.problem.fields import Field
from parbic.problem.gradient import NEIGHBOUR_STEP, DifferentiableField, Perturbation, Slope, Unknown
from parbic.problem.lattice.field import spread_points
from parbic.problem.open_problem import OpenProblem
from parbic.reading.values import about
from parbic.results.open_channels import Emission
from parbic.results.points import from_origin
from parbic.results.result import Progress, counter
from parbic.roots.eigenvalues import Eigenvalue, Estimate, one_near
from parbic.tracking.imprint import FIELD_ACCURACY, POINTS, points_in, problem_for

# The rounding of an exact derivative, over its size and over the variable's scale. Two discretisations share it.
EXACT_NOISE = 1e-9
# A trial step, in units of the variable's scale, which tells how fast the eigenvalue moves.
TRIAL_STEP = 1e-6
# The first step moves the eigenvalue by about this much, and the variable by at most this share of its scale.
FIRST_MOVE = 0.01
LONGEST_STEP = 0.01
MOST_HALVINGS = 14
# Differences solve their cells ten times more finely than the mode was, but no more finely than this.
FINEST_TOLERANCE = 1e-13


@dataclass(frozen=True, eq=False)
class Gradient:
    """Arrays are by variable, and then by channel. The eigenvalue is β or kL, whichever was the unknown.

    Attributes:
        outflow: what the mode itself sends into its open orders, with a peak of 1.
        exact: which variables took no differences.
    """

    outflow: Outflow
    eigenvalue: Complex
    eigenvalue_error: Real
    amplitudes: Complex
    amplitude_error: Real
    exact: Mask


class _Estimated(NamedTuple):
    """The eigenvalue and then the amplitudes, or their derivatives by one variable, and the error of each."""

    values: Complex
    errors: Real


def exact_slopes(
    mode: Field, perturbations: Sequence[Perturbation], unknown: Unknown, share: float = NEIGHBOUR_STEP
) -> Sequence[Slope | None]:
    """Those that the solver has, on the mode's own discretisation and on the calling rank."""
    if not isinstance(mode, DifferentiableField):
        return [None] * len(perturbations)
    changes = []
    for perturbation in perturbations:
        with about(f"the derivative by {perturbation.name}"):
            changes.append(perturbation.neighbours(share))
    return mode.gradient(changes, unknown)


def gradient_of(
    posed: OpenProblem,
    eigenvalue: Eigenvalue,
    perturbations: Sequence[Perturbation],
    team: Team,
    progress: Progress | None = None,
) -> Gradient:
    """The call is collective. Where two bands cross there is no derivative, which raises InputError."""
    mode = simple_mode(eigenvalue.best)
    found = team.on_root(lambda: _exact(posed, mode, eigenvalue, perturbations))
    exact = np.array([each is not None for each in found], dtype=bool)
    lacking = np.flatnonzero(~exact).tolist()

    def differenced(number: int, group: Team) -> _Estimated:
        with about(f"the derivative by {perturbations[number].name}"):
            return _Differences(posed, eigenvalue, mode, perturbations[number], group).extrapolated()

    rest = iter(team.deal(differenced, lacking, "parameters", counter(progress, "Parameters", len(lacking))))
    rows = [each or next(rest) for each in found]
    outflow = Emission.of(mode).outflow
    shape = len(rows), 1 + len(outflow.channels)
    values = np.reshape([row.values for row in rows], shape)
    errors = np.reshape([row.errors for row in rows], shape)
    return Gradient(outflow, values[:, 0], errors[:, 0], values[:, 1:], errors[:, 1:], exact)


def simple_mode(estimate: Estimate) -> Field:
    bloch = estimate.bloch
    first, *others = estimate.problem.operator(bloch.k).modes(bloch)
    if others:
        raise InputError(
            f"Two bands cross at β = {bloch.beta[0]:.6g}, so the mode has no derivative there. "
            "Change the frequency or the wavevector slightly."
        )
    return first


def _exact(
    posed: OpenProblem, mode: Field, eigenvalue: Eigenvalue, perturbations: Sequence[Perturbation]
) -> list[_Estimated | None]:
    """The check has other neighbours too, so that the error includes theirs."""
    unknown = eigenvalue.best.problem.plane.variable
    best = _scaled(exact_slopes(mode, perturbations, unknown), mode.peak())
    if all(each is None for each in best):
        return [None] * len(best)
    coarser = simple_mode(eigenvalue.check)
    size = Scale(posed, mode).of(posed, coarser)
    check = _scaled(exact_slopes(coarser, perturbations, unknown, 2 * NEIGHBOUR_STEP), size)
    found: list[_Estimated | None] = []
    for own, other, perturbation in zip(best, check, perturbations, strict=True):
        if own is None or other is None:
            found.append(None)
        else:
            noise = EXACT_NOISE * (np.abs(own).max() + 1 / perturbation.scale)
            found.append(_Estimated(own, np.abs(own - other) + noise))
    return found


def _scaled(slopes: Sequence[Slope | None], size: complex) -> list[Complex | None]:
    return [None if slope is None else np.append(slope.eigenvalue, slope.amplitudes / size) for slope in slopes]


class Scale:
    """What to divide a like mode by, so that its fingerprint overlaps with that of a mode of peak 1 as its own does."""

    def __init__(self, posed: OpenProblem, mode: Field) -> None:
        self._points = spread_points(posed.lattice, posed.faces, POINTS) if posed.lattice else points_in(posed)
        own = self._fingerprint(posed, mode) / mode.peak()
        self._measure = own.conj() / (np.vdot(own, own) or 1)

    def _fingerprint(self, posed: OpenProblem, mode: Field) -> Complex:
        return mode.fingerprint(from_origin(self._points, posed.origin), FIELD_ACCURACY)

    def of(self, posed: OpenProblem, mode: Field) -> complex:
        return complex(self._measure @ self._fingerprint(posed, mode)) or 1.0


class _Differences:
    """Of whole solves, by one variable."""

    def __init__(
        self, posed: OpenProblem, eigenvalue: Eigenvalue, mode: Field, perturbation: Perturbation, team: Team
    ) -> None:
        self._posed = posed
        self._perturbation = perturbation
        self._team = team
        problem = eigenvalue.best.problem
        self._plane = problem.plane
        self._in_beta = problem.plane.variable == "beta"
        settings = problem.discretisation.settings
        self._settings = replace(settings, tolerance=max(settings.tolerance / 10, FINEST_TOLERANCE))
        self._bloch = mode.bloch
        self._value = complex(mode.bloch.beta[0]) if self._in_beta else mode.bloch.k
        self._scale = Scale(posed, mode)

    def extrapolated(self) -> _Estimated:
        scale = self._perturbation.scale
        best = self._difference(TRIAL_STEP * scale, 0).values
        errors = np.full(len(best), math.inf)
        step = min(LONGEST_STEP * scale, FIRST_MOVE / max(abs(best[0]), 1e-300))
        above: list[Complex] = []
        for _ in range(MOST_HALVINGS):
            try:
                values, noise = self._difference(step, best[0])
            except (InputError, ConvergenceError):  # So long a step leaves the valid cells, or loses the mode.
                above = []
                step = step / 4
                continue
            row = [values]
            for order, coarse in enumerate(above, 1):
                row.append(row[-1] + (row[-1] - coarse) / (4**order - 1))
                change = np.abs(row[-1] - coarse) + 2 * noise
                best = np.where(change < errors, row[-1], best)
                errors = np.minimum(change, errors)
            if above and 6 * noise[0] >= errors[0]:
                break
            above = row
            step = step / 2
        return _Estimated(best, errors)

    def _difference(self, step: float, slope: complex) -> _Estimated:
        ahead = self._solved(step, slope)
        behind = self._solved(-step, slope)
        return _Estimated((ahead.values - behind.values) / (2 * step), (ahead.errors + behind.errors) / (2 * step))

    def _solved(self, offset: float, slope: complex) -> _Estimated:
        """The move of the eigenvalue, and the amplitudes."""
        posed, fixed = self._perturbation.at(offset)
        guess = self._value + slope * offset
        k = fixed if self._in_beta else guess.real
        beta = guess if self._in_beta else fixed
        problem = problem_for(posed, self._plane.variable, k, beta, self._settings)
        [found] = one_near(replace(problem, team=self._team), guess).items
        best, check = _turned_to(found, beta)
        value = complex(best.bloch.beta[0]) if self._in_beta else best.bloch.k
        amplitudes = self._amplitudes(posed, best)
        errors = np.abs(amplitudes - self._amplitudes(posed, check)) + FIELD_ACCURACY * np.abs(amplitudes)
        return _Estimated(np.append(value - self._value, amplitudes), np.append(found.error, errors))

    def _amplitudes(self, posed: OpenProblem, estimate: Estimate) -> Complex:
        bloch = estimate.bloch
        mode = estimate.problem.operator(bloch.k).mode(bloch)
        orders = self._bloch.open_orders()
        outflow = mode.outflow(orders)
        if not orders.size:
            return outflow.amplitudes
        amplitudes = outflow.amplitudes / self._scale.of(posed, mode)
        if shift := (posed.origin - self._posed.origin).real:
            return amplitudes * np.exp(-1j * (bloch.beta[0] + math.tau * outflow.orders) * shift)
        return amplitudes


def _turned_to(found: Eigenvalue, beta: complex) -> tuple[Estimate, Estimate]:
    """Its two estimates, at that one of ±β and in that zone which is nearest to this β."""

    def gap(each: Eigenvalue) -> complex:
        return complex(beta - each.best.bloch.beta[0])

    def miss(each: Eigenvalue) -> float:
        return math.hypot(math.remainder(gap(each).real, math.tau), gap(each).imag)

    if gap(found) == 0:
        return found.best, found.check
    nearer = min(found, found.mirrored(), key=miss)
    zones = round(gap(nearer).real / math.tau)
    best, check = (replace(each, bloch=each.bloch.shifted(zones)) for each in (nearer.best, nearer.check))
    return best, check
