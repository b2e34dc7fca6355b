"""One mode of a slab on the successive discretisations of one method, from its coarsest."""

from __future__ import annotations

from dataclasses import replace
from numbers import Integral
from typing import Any

from parbic import limits
from parbic.errors import ConvergenceError, InputError
from parbic.parallel.team import Team
from parbic.problem.open_problem import OpenProblem
from parbic.roots.charts import Plane
from parbic.roots.eigenproblem import Eigenproblem
from parbic.roots.eigenvalues import Eigenvalue, one_near
from parbic.settings import TOLERANCE_RANGE, Settings
from parbic.studies.parts.convergence_steps import ConvergenceStep

DEFAULT_LEVELS = 3


class Ladder:
    """Every call is collective. Nothing is solved unless the finest level fits in memory."""

    def __init__(
        self, posed: OpenProblem, beta: complex, k: complex, settings: Settings, team: Team, levels: Any, symmetry: bool
    ) -> None:
        count = DEFAULT_LEVELS if levels is None else levels
        if not (isinstance(count, Integral) and int(count) >= 2):
            raise InputError(f"levels must be a whole number of at least 2, not {levels!r}.")
        limits.LEVELS.check(int(count))
        self._posed = posed
        self._team = team
        self._plane = Plane("k", beta)
        coarsest = posed.discretise(k, replace(settings, tolerance=TOLERANCE_RANGE[1]))
        # Each level's eigenvalue must be found to far less than its change, whatever tolerance chose the level.
        sharp = replace(settings, tolerance=min(settings.tolerance, posed.settings({}).tolerance))
        self.rungs = [coarsest.for_sweeping(sharp, symmetry=symmetry, highest_order=None)]
        for _ in range(int(count) - 1):
            self.rungs[-1].require_memory(team)
            self.rungs.append(self.rungs[-1].refined())
        self.rungs[-1].require_memory(team)

    def reference(self, k: complex) -> Eigenvalue | None:
        """For the finite elements, the mode by vertical modes, where those apply."""
        others = self._posed.checks(self.rungs[0]).discretisations if self.rungs[0].method == "fem" else ()
        if not others:
            return None
        return one_near(Eigenproblem(others[0].on_one_rank(), self._plane, self._team), k).items[0]

    def start(self, guess: complex) -> complex:
        """The mode nearest the guess on the second level. The first may be rough enough to give a neighbour."""
        root = Eigenproblem(self.rungs[1], self._plane, self._team).nearest(guess)
        if root is None:
            raise ConvergenceError(f"No mode was found near the guess kL = {guess:.6g}. List them with modes.")
        return root.value

    def step(self, level: int, k: complex) -> ConvergenceStep:
        """The mode that iteration reaches from k. `level` counts from 1."""
        rung = self.rungs[level - 1]
        problem = Eigenproblem(rung, self._plane, self._team)
        root = problem.refine(k)
        omega = self._posed.omega(root.value) if root else None
        beta = self._plane.fixed if root else None
        return ConvergenceStep(level, beta, problem.linear_solver, rung.blocks, unknowns=sum(rung.counts), omega=omega)
