"""The eigenvalue problem in β or in k on one discretisation: search a region, start from a guess, or follow."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import chain

import numpy as np

from parbic.arrays import Complex, Mask
from parbic.eigen.covering import union
from parbic.eigen.problem import EigenSolver, MatrixFunction, Root
from parbic.eigen.sakurai_sugiura import SakuraiSugiura
from parbic.parallel.team import Team
from parbic.periodic.charts import Box, Chart, Plane
from parbic.periodic.discretisation import Discretisation
from parbic.periodic.field import BlochField
from parbic.periodic.operator import BoundaryOperator, PeriodicOperator
from parbic.waves.bloch import Bloch

# An eigenvalue this close to a guess is taken as the one meant. Otherwise a box of GUESS_BOX around it is searched.
CLOSE_GUESS = 0.05
GUESS_BOX = 1.0
# Boundary data whose field is weaker than this, relative to them, are no mode. For a true mode the ratio is near 1.
SILENT = 0.02
# Matrices are made in batches of this many entries, so that they stay in cache.
BATCH_ENTRIES = 60_000


@dataclass(frozen=True)
class Located:
    """An eigenvalue, held in a chart so that its sheet is known."""

    chart: Chart
    root: Root

    @property
    def value(self) -> complex:
        return complex(self.chart.value(np.array(self.root.value)))

    @property
    def noise(self) -> float:
        return self.chart.spread(self.root.value, self.root.noise) + 1e-15 * abs(self.value)

    @property
    def physical(self) -> bool:
        return bool(self.chart.physical(np.array(self.root.value)))

    @property
    def bloch(self) -> Bloch:
        return self.chart.bloch(np.array([self.root.value]))

    def same(self, other: Located) -> bool:
        gap = self.chart.plane.difference(self.value, other.value)
        slack = 1e-10 * min(self.chart.radius, other.chart.radius) + 10 * (self.noise + other.noise)
        return abs(gap) <= slack and self.physical == other.physical


@dataclass(frozen=True, eq=False)
class Eigenproblem:
    discretisation: Discretisation
    plane: Plane
    team: Team
    solver: EigenSolver = field(default_factory=SakuraiSugiura)

    @cached_property
    def at_fixed_k(self) -> PeriodicOperator:
        """Collective on first use."""
        return self.discretisation.operator(self.plane.fixed, self.team)

    @property
    def linear_solver(self) -> str:
        return self.at_fixed_k.linear_solver if self.plane.variable == "beta" else "lapack"

    def operator(self, k: complex) -> PeriodicOperator | BoundaryOperator:
        return self.at_fixed_k if self.plane.variable == "beta" else self.discretisation.boundary_operator(k)

    def function(self, chart: Chart) -> MatrixFunction:
        if self.plane.variable == "k":
            return lambda z: (self.operator(b.k).matrices(b)[0] for b in map(chart.bloch, z[:, None]))
        operator = self.at_fixed_k
        batch = max(1, BATCH_ENTRIES // operator.scattering.size)
        return lambda z: chain.from_iterable(
            operator.matrices(chart.bloch(z[start : start + batch])) for start in range(0, len(z), batch)
        )

    def search(self, region: Box) -> tuple[list[Located], bool]:
        """The eigenvalues in the region and just outside it, on any sheet, and whether every count was confirmed."""
        charts = self.plane.cover(region)
        tasks = [(self.function(chart), partial(_wanted, chart, boxes)) for chart, boxes in charts.items()]
        if self.solver.collective:
            results = [self.solver.search(*task, self.team) for task in tasks]
        else:
            results = self.team.map(lambda task: self.solver.search(*task, Team.alone()), tasks, "contours")
        lists = [[Located(chart, root) for root in found.roots] for chart, found in zip(charts, results, strict=True)]
        complete = all(found.complete for found in results)
        return [located for located in union(lists, Located.same) if self._genuine(located)], complete

    def refine(self, guess: complex) -> Located | None:
        """The physical eigenvalue that iteration reaches from the guess, if any."""
        chart, z = self.plane.chart_around(guess)
        [root] = self.solver.refine(self.function(chart), [z])
        located = Located(chart, root) if root else None
        return located if located and located.physical and self._genuine(located) else None

    def nearest(self, guess: complex) -> Located | None:
        """The physical eigenvalue nearest the guess, or None if there is none within GUESS_BOX."""
        located = self.refine(guess)
        if located and abs(located.value - guess) <= CLOSE_GUESS:
            return located
        reach = min(GUESS_BOX, 1.01 * abs(located.value - guess)) if located else GUESS_BOX
        low, high = guess - reach * (1 + 1j), guess + reach * (1 + 1j)
        if self.plane.variable == "k":
            low = complex(max(low.real, guess.real / 2), low.imag)
        found = [other for other in self.search(Box(low, high))[0] if other.physical]
        best = min(found, key=lambda other: abs(other.value - guess), default=None)
        return best if best and abs(best.value - guess) <= math.sqrt(2) * GUESS_BOX else None

    def follow(self, previous: Sequence[Located]) -> list[Located | None]:
        """The same eigenvalues, found for another discretisation, on this one."""
        followed: list[Located | None] = [None] * len(previous)
        for chart in dict.fromkeys(located.chart for located in previous):
            members = [i for i, located in enumerate(previous) if located.chart == chart]
            roots = self.solver.refine(self.function(chart), [previous[i].root.value for i in members])
            for i, root in zip(members, roots, strict=True):
                followed[i] = Located(chart, root) if root else None
        return followed

    def _genuine(self, located: Located) -> bool:
        """At complex k the boundary equations have null vectors that make no field. They are counted, then dropped."""
        if self.plane.variable == "beta":
            return True
        bloch = located.bloch
        return _field_strength(self.operator(bloch.k).mode(bloch)) > SILENT


def _wanted(chart: Chart, boxes: list[Box], z: Complex) -> Mask:
    w = chart.value(z)
    return chart.physical(z) & np.any([box.holds(w) for box in boxes], axis=0)


def _field_strength(mode: BlochField) -> float:
    """The field just outside the nodes with the largest data, relative to those data."""
    boundary = mode.boundary
    nodes = np.argsort(np.abs(mode.data).max(axis=(1, 2)) * (boundary.speeds > 0.1 * boundary.speeds.mean()))[-4:]
    points = boundary.points[nodes] + 0.05 * boundary.steps[nodes] * boundary.normals[nodes]
    value, first, second = np.abs(mode.at(points, 1e-4))
    densities = np.abs([(mode.system.fluid(parent) or (1, 1))[1] for parent in boundary.parents[nodes]])
    made = np.maximum(value, np.hypot(first, second) * boundary.speeds[nodes] / densities)
    return float(made.max() / np.abs(mode.data[nodes]).max())
