"""The plane waves of a beam on an endless structure, solved in batches."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from parbic.arrays import Real
from parbic.parallel.team import Team
from parbic.problem.open_problem import OpenProblem
from parbic.settings import Settings
from parbic.studies.parts.incidence import Incidence
from parbic.studies.parts.lit_samples import Sample, solve_samples


@dataclass(frozen=True)
class Answer:
    """That to one plane wave."""

    sample: Sample
    error: float
    converged: bool

    @property
    def powers(self) -> Real:
        """R and T."""
        return self.sample.wave.powers(self.sample.amplitudes).reshape(2, -1).sum(axis=1)


@dataclass(frozen=True)
class Lit:
    """An endless structure at one frequency. `incidence` is that of the beam's axis."""

    posed: OpenProblem
    omega: float
    incidence: Incidence
    settings: Settings

    def answers(self, angles: Real, incidence: Incidence, team: Team) -> list[Answer]:
        """For angles in degrees. The call is collective."""

        def solve(batch: Real, group: Team) -> list[Answer]:
            solved = solve_samples(self.posed, self.omega, batch, incidence, np.empty(0), (), self.settings, group)
            return [Answer(sample, float(errors[0]), converged) for sample, errors, converged in solved]

        if len(angles) == 1 or not (incidence.azimuth % 180 or self.posed.lattice):
            return solve(angles, team)
        # Each of these angles has a factorisation of its own.
        return [answer for [answer] in team.deal(solve, list(angles[:, None]), "angles")]
