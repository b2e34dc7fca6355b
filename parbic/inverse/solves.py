"""What a design asks of the solvers for any cell: its modes with complex kL at a real β, on one discretisation.

This file and `loop_solves` are the only ones of the package that know a solver.
"""

from __future__ import annotations

from dataclasses import replace

from parbic.arrays import Complex
from parbic.parallel.team import Team
from parbic.roots.charts import Box
from parbic.roots.eigenvalues import phase_distance
from parbic.settings import Settings
from parbic.structure.row.grating import Grating
from parbic.tracking.imprint import Imprint, imprint_near, imprint_of, points_in, problem_for

__all__ = ["Imprint", "mode_near_beta", "mode_near_k", "modes_between", "phase_distance", "points_in"]


def mode_near_k(
    grating: Grating, k: float, beta: float, guess: complex, points: Complex, settings: Settings, refinements: int
) -> Imprint | None:
    """The mode that iteration reaches from a guess of kL, on one rank. The discretisation is made for `k`."""
    problem = problem_for(grating, "k", k, beta, settings)
    for _ in range(refinements):
        problem = replace(problem, discretisation=problem.discretisation.refined())
    return imprint_near(grating, problem, guess, points)


def mode_near_beta(
    grating: Grating, k: float, guess: complex, points: Complex, settings: Settings, team: Team
) -> Imprint | None:
    """The mode at a real kL whose β is nearest the guess."""
    problem = replace(problem_for(grating, "beta", k, 0, settings), team=team)
    root = problem.nearest(guess)
    return None if root is None else imprint_of(grating, problem, root, points)


def modes_between(
    grating: Grating, low: complex, high: complex, beta: float, points: Complex, settings: Settings, team: Team
) -> list[Imprint]:
    """The modes whose kL lies in the box with these corners, or just outside it."""
    problem = replace(problem_for(grating, "k", high.real, beta, settings), team=team)
    roots, _ = problem.search(Box(low, high))
    physical = [root for root in roots if root.physical]
    found = team.map(lambda root: imprint_of(grating, problem, root, points), physical, "modes")
    return [imprint for imprint in found if imprint]
