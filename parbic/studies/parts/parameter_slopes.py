"""The derivative of a mode's β by a parameter, which may move any boundary and change any material.

β is analytic in a parameter, so central differences at shrinking steps extrapolate to a step of zero, by Ridders'
method. The extrapolation's own change, and what the errors of β can do to it, are the error.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from parbic.arrays import Complex, Real
from parbic.errors import ConvergenceError, InputError
from parbic.parallel.team import Team
from parbic.problem.open_problem import OpenProblem
from parbic.reading.values import about
from parbic.results.arguments import problem_in_beta
from parbic.results.result import Progress, counter
from parbic.roots.eigenvalues import Eigenvalue, one_near
from parbic.structure.row.grating import Grating

# A trial step, in units of the parameter's scale, which tells how fast β moves.
TRIAL_STEP = 1e-6
# The first step moves β by about this much, and the parameter by at most this share of its scale.
FIRST_MOVE = 0.01
LONGEST_STEP = 0.01
MOST_HALVINGS = 14


def scales(grating: Grating, names: Sequence[str]) -> Real:
    """For each parameter a change that is large for it: its value or the width of its bounds, or else the period."""
    found = []
    for name in names:
        bounds = grating.template.parameters[name]
        value = abs(grating.parameters[name])
        width = bounds.max - bounds.min
        found.append(max(value, width) if 0 < width < math.inf else max(value, grating.period * 0.1))
    return np.array(found)


def by_parameters(
    posed: OpenProblem, omega: float, mode: Eigenvalue, names: Sequence[str], team: Team, progress: Progress | None
) -> tuple[Complex, Real]:
    """∂β/∂ of each parameter, and its error."""

    def slope(name: str, group: Team) -> tuple[complex, float]:
        with about(f"the derivative by {name}"):
            return _slope(posed, omega, mode, name, group)

    slopes, errors = zip(
        *team.deal(slope, names, "parameters", counter(progress, "Parameters", len(names))), strict=True
    )
    return np.array(slopes), np.array(errors)


def _slope(posed: OpenProblem, omega: float, mode: Eigenvalue, name: str, team: Team) -> tuple[complex, float]:
    settings = mode.best.problem.discretisation.settings
    [scale] = scales(posed.grating, [name])
    settings = replace(settings, tolerance=max(settings.tolerance / 10, 1e-13))

    def difference(step: float, slope: complex) -> tuple[complex, float]:
        moves = []
        noise = 0.0
        for offset in (step, -step):
            moved = posed.with_parameters({name: posed.grating.parameters[name] + offset}, bounded=False)
            problem = problem_in_beta(moved, omega, settings, team)
            guess = mode.beta + slope * offset
            [found] = one_near(problem, guess).items
            misses = (problem.plane.difference(sign * found.beta, guess) for sign in (1, -1))
            moves.append(slope * offset + min(misses, key=abs))
            noise += found.error
        return (moves[0] - moves[1]) / (2 * step), noise / (2 * step)

    best = difference(TRIAL_STEP * scale, 0)[0]
    error = math.inf
    step = min(LONGEST_STEP * scale, FIRST_MOVE / max(abs(best), 1e-300))
    above: list[complex] = []
    for _ in range(MOST_HALVINGS):
        try:
            value, noise = difference(step, best)
        except (InputError, ConvergenceError):  # So long a step leaves the valid cells, or loses the mode.
            above = []
            step = step / 4
            continue
        row = [value]
        for order, coarse in enumerate(above, 1):
            row.append(row[-1] + (row[-1] - coarse) / (4**order - 1))
            if (change := abs(row[-1] - coarse) + 2 * noise) < error:
                best = row[-1]
                error = change
        if above and 6 * noise >= error:
            break
        above = row
        step = step / 2
    return best, error
