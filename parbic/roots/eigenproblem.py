"""The eigenvalue problem in β or in k on one discretisation: search a region, start from a guess, or follow."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import chain
from typing import cast

import numpy as np

from parbic.arrays import Complex, Mask
from parbic.eigen.covering import union
from parbic.eigen.problem import EigenSolver, Found, MatrixFunction, Root, Wanted
from parbic.eigen.sakurai_sugiura import SakuraiSugiura
from parbic.parallel.team import Team
from parbic.problem.derivatives import Derivatives
from parbic.problem.discretisation import Discretisation, Operator, SharedMatrices, SharedOperator
from parbic.problem.lattice.discretisation import LatticeDiscretisation
from parbic.problem.lattice.sparse import ChartMap, SparseDiscretisation
from parbic.roots.charts import Box, Chart, Patch, Plane
from parbic.roots.lattice import LatticePlane
from parbic.roots.poles import widest_disc
from parbic.waves.lattice_bloch import LatticeBloch
from parbic.waves.point import Point

# An eigenvalue this close to a guess is taken as the one meant. Where the modes of flat layers crowd together, it
# must also lie within this share of the radius that holds a few of them.
CLOSE_GUESS = 0.05
CLOSE_SHARE = 0.2
# Otherwise the search goes outwards from the guess, this far in the real and the imaginary part.
GUESS_BOX = 1.0
# It begins no new circle after this many solves, which are enough for some 60 discs. A cell of fewer than SMALL_CELL
# nodes is quicker to solve, and gets more in proportion, up to the most.
GUESS_SOLVES = 1500
MOST_GUESS_SOLVES = 6000
SMALL_CELL = 200
# Discs below this share of the usual size seldom hold a mode, so they take what is left of those solves.
SPECK = 0.05
# Over the radius of one disc in k, the phase from a scatterer's middle to its edge changes by at most this.
PHASE_PER_DISC = 1.0
# A slab's solves are dear. Its search from a guess ends after so many, and its refinement with a step of this share of
# the tolerance, kept within a range: below that is rounding, and above it a field would not be the mode's own.
SLAB_GUESS_SOLVES = 600
LAST_STEP_SHARE = 0.01
LAST_STEPS = (1e-11, 1e-8)
# Roots that differ by no more than such a step are copies of one.
COPIES = 1e-8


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
    def bloch(self) -> Point:
        return self.chart.bloch(np.array([self.root.value]))

    def same(self, other: ChartRoot) -> bool:
        gap = self.chart.plane.difference(self.value, other.value)
        slack = 1e-10 * min(self.chart.radius, other.chart.radius) + 10 * (self.noise + other.noise)
        return abs(gap) <= slack and self.physical == other.physical


@dataclass(frozen=True)
class Nearest:
    """The best eigenvalue that a search from a guess found, if any.

    `doubt` is a sentence on why one that is nearer may have been missed. It is empty if none was.
    """

    root: ChartRoot | None
    doubt: str = ""


@dataclass(frozen=True, eq=False)
class Eigenproblem:
    discretisation: Discretisation
    plane: Plane
    team: Team
    solver: EigenSolver = field(default_factory=SakuraiSugiura)
    # A finer problem, whose work this one may borrow.
    fuller: Eigenproblem | None = None
    # Called with (message, done, total) as a search or a refinement goes on.
    progress: Callable[[str, int, int | None], None] | None = None

    def __post_init__(self) -> None:
        own = self.discretisation
        plane = self.plane
        if isinstance(own, LatticeDiscretisation):
            plane = LatticePlane.of(plane, own)
            if isinstance(self.solver, SakuraiSugiura):
                last_step = float(np.clip(LAST_STEP_SHARE * own.settings.tolerance, *LAST_STEPS))
                vars(self)["solver"] = SakuraiSugiura(last_step)
        plane = plane.between(own.half_spaces, own.k).at_lateral(own.lateral, own.media)
        vars(self)["plane"] = replace(plane, layers=own.flat_layers)

    @property
    def on_lattice(self) -> bool:
        return isinstance(self.plane, LatticePlane)

    def report(self, message: str, done: int, total: int | None = None) -> None:
        if self.progress:
            self.progress(message, done, total)

    @cached_property
    def at_fixed_k(self) -> SharedOperator:
        """Collective on first use."""
        return self.discretisation.operator(self.plane.fixed, self.team)

    @cached_property
    def _for_matrices(self) -> SharedMatrices:
        fuller = self.fuller
        borrowed = fuller and self.discretisation.borrowed(lambda: fuller.at_fixed_k, self.plane.fixed)
        return borrowed or self.at_fixed_k

    def scout(self, k: complex, region: Box) -> Eigenproblem | None:
        """A cheaper problem whose eigenvalues in the region are near enough to be followed to this one, if any.

        It is made for wavenumbers up to k.
        """
        coarse = self.discretisation.scout(self.plane.variable, k, self.plane.depth(region))
        return None if coarse is None else replace(self, discretisation=coarse, fuller=self)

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
        """For fields, and to refine. A slab's is the quick one, whose eigenvalues are the same."""
        return self.at_fixed_k if self.plane.variable == "beta" else self._to_refine(k)

    @cached_property
    def _to_refine(self) -> Callable[[complex], Operator]:
        quick = self.discretisation.quick_operator() if self.on_lattice else None
        return quick or self.discretisation.boundary_operator

    def branches(self, bloch: Point) -> list[Derivatives]:
        """Each mode of an eigenvalue, with its adjoint. There are several where bands cross."""
        # On a lattice the copies of a repeated eigenvalue ask in turn, and each answer takes several solves.
        for point, known in self._last_branches:
            if abs(point.k - bloch.k) < COPIES and (point.beta[0], point.lateral) == (bloch.beta[0], bloch.lateral):
                return known
        found = self.discretisation.branches(self.operator(bloch.k), bloch)
        self._last_branches[:] = [(bloch, found)] if self.on_lattice and len(found) > 1 else []
        return found

    @cached_property
    def _last_branches(self) -> list[tuple[Point, list[Derivatives]]]:
        return []

    def function(self, chart: Chart, *, to_count: bool = True) -> MatrixFunction:
        """Unless it is `to_count` eigenvalues, its determinant may have poles."""
        if self.plane.variable == "k":
            operator_at = self.discretisation.boundary_operator if to_count else self.operator
            return lambda z: chain.from_iterable(operator_at(b.k).matrices(b) for b in map(chart.bloch, z[:, None]))
        operator = self._for_matrices
        batch = operator.batch
        return lambda z: chain.from_iterable(
            operator.matrices(chart.bloch(z[start : start + batch])) for start in range(0, len(z), batch)
        )

    def search(self, region: Box) -> tuple[list[ChartRoot], bool]:
        """The eigenvalues in the region and just outside it, on any sheet, and whether every count was confirmed."""
        charts = self._scaled_plane.cover(region)
        tasks = [(self.function(chart), partial(_wanted, chart, boxes)) for chart, boxes in charts.items()]
        results: list[Found] = []
        if isinstance(own := self.discretisation, SparseDiscretisation):
            self.report("Searching discs", 0, len(tasks))
            maps = [(_map_of(chart), wanted) for chart, (_, wanted) in zip(charts, tasks, strict=True)]
            results = own.search(maps, self.solver, self.team, math.inf)
        elif self.solver.collective:
            for task in tasks:
                self.report("Searching discs", len(results), len(tasks))
                results.append(self.solver.search(*task, self.team))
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
        """The physical eigenvalue nearest the guess, or None if `search_near` finds none."""
        return self.search_near(guess).root

    def search_near(self, guess: complex, most_solves: int | None = None) -> Nearest:
        """Iterate from the guess. Unless that ends close to it, search outwards for about `most_solves` at most."""
        located = self.refine(guess)
        close = min(CLOSE_GUESS, CLOSE_SHARE * self.plane.layers_radius(guess))
        if located and abs(located.value - guess) <= close:
            return Nearest(located)
        own = self.discretisation
        scout = self.scout(own.k, Box(guess, guess)) if own.scouts_for_guesses else None
        if scout is None:
            return self._search_outwards(guess, located, most_solves or self._solves_for_guess)
        rough = scout.search_near(guess, most_solves)
        if rough.root is None:
            return rough
        [followed] = self.follow([rough.root])
        if followed is None:
            lost = f"A root at {rough.root.value:.6g} on a coarse discretisation was lost on a finer one."
            return Nearest(None, lost)
        return Nearest(followed, rough.doubt)

    @property
    def _solves_for_guess(self) -> int:
        if self.on_lattice:
            return SLAB_GUESS_SOLVES
        nodes = max(sum(self.discretisation.counts), 1)
        return min(max(GUESS_SOLVES, GUESS_SOLVES * SMALL_CELL // nodes), MOST_GUESS_SOLVES)

    def _search_outwards(self, guess: complex, known: ChartRoot | None, most_solves: int) -> Nearest:
        """Take disc after disc, the nearest first, until the rest lie further off than the best eigenvalue."""
        best = None
        reach = math.sqrt(2) * GUESS_BOX
        if known and abs(known.value - guess) <= reach:
            best = known
            reach = abs(known.value - guess)
        solves = 0
        # The distances from the guess of the discs that have not passed their count, and of those put off.
        unconfirmed: dict[Chart, float] = {}
        searched: set[Chart] = set()

        def in_turn() -> Iterator[Patch]:
            specks = []
            for patch in self._scaled_plane.patches(self._box_around(guess, reach), guess):
                if patch.distance >= reach:
                    break
                if patch.chart not in searched:
                    unconfirmed.setdefault(patch.chart, patch.distance)
                if self._is_speck(patch):
                    specks.append(patch)
                else:
                    yield patch
            yield from (patch for patch in specks if patch.distance < reach)

        for chart, _, _ in in_turn():
            if chart in searched:
                continue
            if solves >= most_solves:
                break
            self.report("Searching discs around the guess", len(searched))
            searched.add(chart)
            wanted = partial(_wanted, chart, [self._box_around(guess, reach)])
            found = self._search_chart(chart, wanted, most_solves - solves)
            solves += found.solves
            if found.complete:
                del unconfirmed[chart]
            for located in (ChartRoot(chart, root) for root in found.roots):
                if abs(located.value - guess) < reach and located.physical and self.genuine(located):
                    best = located
                    reach = abs(located.value - guess)
        certain_within = min(unconfirmed.values(), default=math.inf)
        if certain_within >= reach:
            return Nearest(best)
        return Nearest(best, _doubt(certain_within, solves, spent=solves >= most_solves, discs=len(searched)))

    def _search_chart(self, chart: Chart, wanted: Wanted, most_solves: int) -> Found:
        if isinstance(own := self.discretisation, SparseDiscretisation):
            return own.search([(_map_of(chart), wanted)], self.solver, self.team, most_solves)[0]
        return self.solver.search(self.function(chart), wanted, self.team, most_solves)

    def _is_speck(self, patch: Patch) -> bool:
        """Whether it is one of the many tiny discs around two branch points that lie together, far from the guess."""
        plane = self._scaled_plane
        usual = min(patch.distance, plane.largest, plane.layers_radius(patch.chart.center))
        return patch.chart.radius < SPECK * usual

    def _box_around(self, guess: complex, reach: float) -> Box:
        """The square that holds the points within `reach`, up to GUESS_BOX. In k it keeps well clear of 0."""
        corner = min(reach, GUESS_BOX) * (1 + 1j)
        low = guess - corner
        if self.plane.variable == "k":
            low = complex(max(low.real, guess.real / 2), low.imag)
        return Box(low, guess + corner)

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
        if isinstance(own := self.discretisation, SparseDiscretisation):
            return own.refine([(_map_of(chart), points) for chart, points in guesses.items()], self.solver, self.team)
        tasks = [(self.function(chart, to_count=False), points) for chart, points in guesses.items()]
        return self.team.map(lambda task: self.solver.refine(*task), tasks, "refinements")

    def genuine(self, located: ChartRoot, error: float = math.inf) -> bool:
        """Whether a root is a mode, given the error of its discretisation if that is known.

        At complex k the boundary equations also have roots at the resonances of a scatterer with its inside and
        outside exchanged. They are counted, then dropped: their boundary data are not those of the field they make.
        """
        if isinstance(self.discretisation, LatticeDiscretisation) and not self.discretisation.has_false_roots:
            return True
        return self.plane.variable == "beta" or self.operator(located.bloch.k).mode(located.bloch).genuine(error)


def _doubt(certain_within: float, solves: int, *, spent: bool, discs: int) -> str:
    """Why a search from a guess is sure of no more than the points within a distance of it."""
    if certain_within == 0:
        cause = "it could not confirm the count of modes around the guess itself"
    elif spent:
        cause = f"its {discs} discs cover only a distance of {certain_within:.2g} from the guess in full"
    else:
        cause = f"it could not confirm the count of modes beyond a distance of {certain_within:.2g} from the guess"
    if spent:
        return f"The search reached its limit of work after {solves:,} solves, and {cause}."
    return f"The search ended after {solves:,} solves, but {cause}."


def _map_of(chart: Chart) -> ChartMap:
    return lambda z: cast(LatticeBloch, chart.bloch(np.array([z])))


def _wanted(chart: Chart, boxes: list[Box], z: Complex, reach: float) -> Mask:
    w = chart.value(z)
    spread = chart.spread(z, reach)
    return chart.nearly_physical(z, reach) & np.any([box.distance(w) <= spread for box in boxes], axis=0)
