"""The eigenvalue problem in β or in k on one discretisation: search a region, start from a guess, or follow."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import chain

import numpy as np

from parbic.arrays import Complex, Mask
from parbic.eigen.covering import union
from parbic.eigen.problem import EigenSolver, MatrixFunction, Root
from parbic.eigen.sakurai_sugiura import SakuraiSugiura
from parbic.parallel.team import Team
from parbic.periodic.layered.operator import LayeredOperator
from parbic.periodic.loops import LoopDiscretisation
from parbic.periodic.methods import Discretisation, Operator
from parbic.periodic.operator import PeriodicOperator, ScatteringOperator, SummedOperator
from parbic.periodic.roots.charts import Box, Chart, Plane
from parbic.periodic.roots.poles import widest_disc
from parbic.waves.bloch import Bloch

# An eigenvalue this close to a guess is taken as the one meant. Otherwise a box of GUESS_BOX around it is searched.
CLOSE_GUESS = 0.05
GUESS_BOX = 1.0
# A search need only place eigenvalues well enough for refinement, which then checks that they moved little.
SCOUT_TOLERANCE = 1e-6
# Over the radius of one disc in k, the phase from a scatterer's middle to its edge changes by at most this.
PHASE_PER_DISC = 1.0
# Matrices are made in batches of this many entries, so that they stay in cache.
BATCH_ENTRIES = 60_000


@dataclass(frozen=True)
class ChartRoot:
    """An eigenvalue, held in a chart so that its sheet is known."""

    chart: Chart
    root: Root

    @property
    def value(self) -> complex:
        return complex(self.chart.value(np.array(self.root.value)))

    @property
    def noise(self) -> float:
        return float(self.chart.spread(self.root.value, self.root.noise)) + 1e-15 * abs(self.value)

    @property
    def physical(self) -> bool:
        return bool(self.chart.physical(np.array(self.root.value)))

    @property
    def bloch(self) -> Bloch:
        return self.chart.bloch(np.array([self.root.value]))

    def same(self, other: ChartRoot) -> bool:
        gap = self.chart.plane.difference(self.value, other.value)
        slack = 1e-10 * min(self.chart.radius, other.chart.radius) + 10 * (self.noise + other.noise)
        return abs(gap) <= slack and self.physical == other.physical


@dataclass(frozen=True, eq=False)
class Eigenproblem:
    discretisation: Discretisation
    plane: Plane
    team: Team
    solver: EigenSolver = field(default_factory=SakuraiSugiura)
    # A problem that differs only by its fuller coupling, and lends its S.
    _fuller: Eigenproblem | None = None

    def __post_init__(self) -> None:
        vars(self)["plane"] = self.plane.between(self.discretisation.half_spaces, self.discretisation.k)

    @cached_property
    def at_fixed_k(self) -> PeriodicOperator | LayeredOperator:
        """Collective on first use."""
        return self.discretisation.operator(self.plane.fixed, self.team)

    @cached_property
    def _for_matrices(self) -> ScatteringOperator | SummedOperator | LayeredOperator:
        own, fuller = self.discretisation, self._fuller and self._fuller.at_fixed_k
        if isinstance(fuller, ScatteringOperator) and isinstance(own, LoopDiscretisation):
            return own.borrowed(fuller, self.plane.fixed)
        return self.at_fixed_k

    def scout(self, k: complex, region: Box) -> Eigenproblem | None:
        """A cheaper problem whose eigenvalues in the region are near enough to be followed to this one, if any.

        It is made for wavenumbers up to k.
        """
        fine, depth = self.discretisation, self.plane.depth(region)
        loose = replace(fine.settings, tolerance=max(fine.settings.tolerance, SCOUT_TOLERANCE), truncation=None)
        coarse = fine.remade(k, loose)
        order = min(coarse.order, fine.order)
        if self.plane.variable == "k" or (fine.method == "layered" and loose != fine.settings):
            return replace(self, discretisation=replace(coarse, order=order).for_searching(depth))
        if fine.method == "layered":
            return None
        quick = (
            replace(fine, order=order) if fine.method == "scattering" else fine.for_searching(depth, SCOUT_TOLERANCE)
        )
        return None if quick == fine else replace(self, discretisation=quick, _fuller=self)

    @property
    def linear_solver(self) -> str:
        if self.plane.variable == "beta":
            return self._for_matrices.linear_solver
        return self.discretisation.solver_in_k

    @cached_property
    def _scaled_plane(self) -> Plane:
        """In k, the eigenvalues crowd together as the scatterers grow in wavelengths, so the discs must shrink."""
        if self.plane.variable == "beta":
            return self.plane
        own = self.discretisation
        largest = min(self.plane.largest, PHASE_PER_DISC / own.optical_radius, widest_disc(own.media, own.k))
        return replace(self.plane, largest=largest)

    def operator(self, k: complex) -> Operator:
        return self.at_fixed_k if self.plane.variable == "beta" else self.discretisation.boundary_operator(k)

    def function(self, chart: Chart) -> MatrixFunction:
        if self.plane.variable == "k":
            return lambda z: chain.from_iterable(self.operator(b.k).matrices(b) for b in map(chart.bloch, z[:, None]))
        operator = self._for_matrices
        # A layered operator makes its matrices one by one, as they are asked for.
        batch = max(1, BATCH_ENTRIES // (1 if isinstance(operator, LayeredOperator) else operator.scattering.size))
        return lambda z: chain.from_iterable(
            operator.matrices(chart.bloch(z[start : start + batch])) for start in range(0, len(z), batch)
        )

    def search(self, region: Box) -> tuple[list[ChartRoot], bool]:
        """The eigenvalues in the region and just outside it, on any sheet, and whether every count was confirmed."""
        charts = self._scaled_plane.cover(region)
        tasks = [(self.function(chart), partial(_wanted, chart, boxes)) for chart, boxes in charts.items()]
        if self.solver.collective:
            results = [self.solver.search(*task, self.team) for task in tasks]
        else:
            results = self.team.map(lambda task: self.solver.search(*task, Team.alone()), tasks, "contours")
        lists = [[ChartRoot(chart, root) for root in found.roots] for chart, found in zip(charts, results, strict=True)]
        complete = all(found.complete for found in results)
        return [located for located in union(lists, ChartRoot.same) if self.genuine(located)], complete

    def refine(self, guess: complex) -> ChartRoot | None:
        """The physical eigenvalue that iteration reaches from the guess, if any."""
        chart, z = self._scaled_plane.chart_around(guess)
        [[root]] = self._refined({chart: [z]})
        located = ChartRoot(chart, root) if root else None
        return located if located and located.physical and self.genuine(located) else None

    def nearest(self, guess: complex) -> ChartRoot | None:
        """The physical eigenvalue nearest the guess, or None if there is none within GUESS_BOX."""
        located = self.refine(guess)
        if located and abs(located.value - guess) <= CLOSE_GUESS:
            return located
        if self.discretisation.method == "layered" and self.discretisation.settings.tolerance < SCOUT_TOLERANCE:
            scout = self.scout(self.discretisation.k, Box(guess, guess))
            rough = scout and scout.nearest(guess)
            return self.follow([rough])[0] if rough else None
        reach = min(GUESS_BOX, 1.01 * abs(located.value - guess)) if located else GUESS_BOX
        low, high = guess - reach * (1 + 1j), guess + reach * (1 + 1j)
        if self.plane.variable == "k":
            low = complex(max(low.real, guess.real / 2), low.imag)
        found = [other for other in self.search(Box(low, high))[0] if other.physical]
        best = min(found, key=lambda other: abs(other.value - guess), default=None)
        return best if best and abs(best.value - guess) <= math.sqrt(2) * GUESS_BOX else None

    def follow(self, previous: Sequence[ChartRoot]) -> list[ChartRoot | None]:
        """The same eigenvalues, found for another discretisation, on this one."""
        followed: list[ChartRoot | None] = [None] * len(previous)
        members: dict[Chart, list[int]] = {}
        for i, located in enumerate(previous):
            members.setdefault(located.chart, []).append(i)
        guesses = {chart: [previous[i].root.value for i in indices] for chart, indices in members.items()}
        for (chart, indices), roots in zip(members.items(), self._refined(guesses), strict=True):
            for i, root in zip(indices, roots, strict=True):
                followed[i] = ChartRoot(chart, root) if root else None
        return followed

    def _refined(self, guesses: dict[Chart, list[complex]]) -> list[list[Root | None]]:
        """Each root is made on one rank. Copies could differ in rounding, and lead the ranks to different choices."""
        tasks = [(self.function(chart), points) for chart, points in guesses.items()]
        return self.team.map(lambda task: self.solver.refine(*task), tasks, "refinements")

    def genuine(self, located: ChartRoot, error: float = math.inf) -> bool:
        """Whether a root is a mode, given the error of its discretisation if that is known.

        At complex k the boundary equations also have roots at the resonances of a scatterer with its inside and
        outside exchanged. They are counted, then dropped: their boundary data are not those of the field they make.
        """
        return self.plane.variable == "beta" or self.operator(located.bloch.k).mode(located.bloch).genuine(error)


def _wanted(chart: Chart, boxes: list[Box], z: Complex, reach: float) -> Mask:
    w, spread = chart.value(z), chart.spread(z, reach)
    return chart.nearly_physical(z, reach) & np.any([box.distance(w) <= spread for box in boxes], axis=0)
