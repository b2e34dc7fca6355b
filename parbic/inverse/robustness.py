"""What becomes of a BIC when every boundary is over- or under-etched."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from parbic.analysis.mode import Mode
from parbic.analysis.modes import modes
from parbic.analysis.result import Progress
from parbic.errors import ConvergenceError, InputError, ParbicWarning
from parbic.parallel.team import Team
from parbic.periodic.charts import Plane
from parbic.periodic.derivatives import Derivatives
from parbic.periodic.discretisation import Discretisation
from parbic.periodic.eigenproblem import Eigenproblem
from parbic.settings import Settings
from parbic.structure.cell import HOST, Cell
from parbic.structure.etching import etched
from parbic.structure.values import positive

# Radiation is followed to well below the threshold of a BIC.
TRACKING = Settings(tolerance=1e-8)
# The mode is followed in steps that move β by at most this much.
STRIDE = 0.1
MOST_STEPS = 15
# Within this of 0 or π the band turns round, so the mode is followed in ω at the design's β instead.
STANDING = 1e-3


@dataclass(frozen=True)
class Etched:
    """A positive depth removes material.

    at_design: the mode at the design's frequency, or for a standing BIC at its β.
    best: the BIC that has moved along the band, or if it is destroyed the highest Q nearby.
    failure: why one of them is None.
    """

    depth: float
    at_design: Mode | None = None
    best: Mode | None = None
    failure: str | None = None


def etch_depths(etch: Any, min_feature: float) -> tuple[float, ...]:
    depths = sorted({positive("etch", depth) for depth in (etch if isinstance(etch, Iterable) else [etch])})
    if depths and depths[-1] >= min_feature / 2:
        raise InputError(
            f"Etching by {depths[-1]:g} could remove a feature of {min_feature:g}. "
            "Keep the depth below half of min_feature."
        )
    return tuple(sign * depth for depth in depths for sign in (1, -1))


def etching_report(mode: Mode, depths: tuple[float, ...], team: Team, progress: Progress) -> tuple[Etched, ...]:
    def one(depth: float, own: Team) -> Etched:
        progress("Etching", depths.index(depth), len(depths))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ParbicWarning)  # each mode carries its own error and flag
            return _etch(mode, depth, own)

    return tuple(team.deal(one, depths, "etch depths"))


def _etch(mode: Mode, depth: float, team: Team) -> Etched:
    ideal, report = mode.grating, Etched(depth)
    options: Any = {"tolerance": TRACKING.tolerance, "bic_threshold": mode.settings.bic_threshold, "comm": team}
    try:
        grating = ideal.with_cell(etched(ideal.cell, depth / ideal.period), ideal.materials)
        if abs(math.sin(mode.beta.real)) < STANDING:
            edge = math.pi * round(mode.beta.real / math.pi)
            [standing] = modes(grating, beta=edge, near=mode.omega, **options)
            return Etched(depth, standing, standing)
        start = _carried(ideal.cell, depth / ideal.period, ideal.wavenumber(mode.omega).real, mode.beta, team)
        report = replace(report, at_design=modes(grating, mode.omega.real, near=_beta(start), **options)[0])
        best = _least_leaky(start, team)
        omega = grating.omega(best.mode.bloch.k).real
        return replace(report, best=modes(grating, omega, near=_beta(best), **options)[0])
    except (InputError, ConvergenceError) as error:
        return replace(report, failure=str(error))


def _beta(point: Derivatives) -> complex:
    return complex(point.mode.bloch.beta[0])


def _solve(discretisation: Discretisation, k: float, guess: complex, team: Team) -> Derivatives:
    problem = Eigenproblem(discretisation, Plane("beta", k), team)
    located = problem.nearest(guess)
    if located is None or abs(located.value - guess) > 2 * STRIDE:
        raise ConvergenceError(f"The mode was lost near β = {guess:.4g}, at a band edge or a light line.")
    return Derivatives(problem.at_fixed_k.mode(located.bloch), problem.at_fixed_k.mode(located.bloch.mirrored()))


def _carried(cell: Cell, depth: float, k: float, beta: complex, team: Team) -> Derivatives:
    """The mode of the etched cell, followed there by the shape derivative."""
    point = _solve(Discretisation.first(cell, k, TRACKING), k, beta, team)
    outwards = np.array([1 if loop.filling == HOST else -1 for loop in cell.loops])

    def slope(point: Derivatives) -> complex:
        return complex(point.by_displacement @ outwards[point.mode.boundary.owner])

    steps = min(MOST_STEPS, math.ceil(abs(slope(point) * depth) / STRIDE) or 1)
    for step in range(1, steps + 1):
        discretisation = Discretisation.first(etched(cell, depth * step / steps), k, TRACKING)
        point = _solve(discretisation, k, _beta(point) + slope(point) * depth / steps, team)
    return point


def _least_leaky(start: Derivatives, team: Team) -> Derivatives:
    """Gauss–Newton in k on the amplitudes finds a zero sharply. Where there is none, 1/Q is minimised instead."""
    k = start.mode.bloch.k.real
    discretisation = Discretisation.first(start.mode.boundary.cell, k, TRACKING)
    orders, reference = start.mode.bloch.open_orders(), start.mode.data.ravel()
    visited = [start]

    def at(k: float) -> Derivatives:
        last = min(visited, key=lambda point: abs(point.mode.bloch.k - k))
        visited.append(_solve(discretisation, k, _beta(last) + last.by_k * (k - last.mode.bloch.k), team))
        return visited[-1]

    def amplitudes(point: Derivatives) -> Any:
        return point.mode.amplitudes(orders).ravel() / np.vdot(reference, point.mode.data.ravel())

    def loss(point: Derivatives) -> float:
        return abs(_beta(point).imag * (1 / point.by_k).real / point.mode.bloch.k)

    last, step = start, 0.1 * STRIDE / abs(start.by_k)
    for _ in range(MOST_STEPS):
        try:
            point = at(k + step)
        except ConvergenceError:
            break
        slope, k = (amplitudes(point) - amplitudes(last)) / step, k + step
        if point.mode.radiation() < TRACKING.tolerance:
            return point
        longest = STRIDE / abs(point.by_k)
        last, step = (
            point,
            float(np.clip(-np.vdot(slope, amplitudes(point)).real / np.vdot(slope, slope).real, -longest, longest)),
        )
        if abs(step) * np.linalg.norm(slope) < 1e-3 * np.linalg.norm(amplitudes(point)):
            break
    best = min(visited, key=loss)
    k, width = best.mode.bloch.k.real, STRIDE / abs(best.by_k)
    with suppress(ConvergenceError):
        minimize_scalar(
            lambda k: loss(at(k)), bounds=(k - width, k + width), method="bounded", options={"xatol": width / 100}
        )
    return min(visited, key=loss)
