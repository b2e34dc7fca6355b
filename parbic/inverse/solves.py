"""What a design asks of any problem: its modes with complex kL at a real β, on one discretisation."""

from __future__ import annotations

from dataclasses import replace

from parbic.arrays import Complex
from parbic.parallel.team import Team
from parbic.problem.open_problem import OpenProblem
from parbic.roots.charts import Box
from parbic.roots.eigenvalues import phase_distance
from parbic.settings import Settings
from parbic.tracking.imprint import Imprint, Imprinted, imprint_of, imprinted_root, points_in, problem_for, root_near

__all__ = ["Imprint", "mode_near_beta", "mode_near_k", "modes_between", "phase_distance", "points_in"]


def mode_near_k(
    posed: OpenProblem, k: float, beta: float, guess: complex, points: Complex, settings: Settings, refinements: int
) -> Imprinted | None:
    """The mode that iteration reaches from a guess of kL, on one rank. The discretisation is made for `k`."""
    problem = problem_for(posed, "k", k, beta, settings)
    for _ in range(refinements):
        problem = replace(problem, discretisation=problem.discretisation.refined())
    root = root_near(problem, guess)
    return imprinted_root(posed, problem, root, points) if root else None


def mode_near_beta(
    posed: OpenProblem, k: float, guess: complex, points: Complex, settings: Settings, team: Team
) -> Imprint | None:
    """The mode at a real kL whose β is nearest the guess."""
    problem = replace(problem_for(posed, "beta", k, 0, settings), team=team)
    root = problem.nearest(guess)
    return None if root is None else imprint_of(posed, problem, root, points)


def modes_between(
    posed: OpenProblem, low: complex, high: complex, beta: float, points: Complex, settings: Settings, team: Team
) -> list[Imprint]:
    """The modes whose kL lies in the box with these corners, or just outside it."""
    problem = replace(problem_for(posed, "k", high.real, beta, settings), team=team)
    roots, _ = problem.search(Box(low, high))
    physical = [root for root in roots if root.physical]
    found = team.map(lambda root: imprint_of(posed, problem, root, points), physical, "modes")
    return [imprint for imprint in found if imprint]
