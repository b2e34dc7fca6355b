"""The modes of one level: every one in some discs, or those near guesses. Nearby ones share a factorisation.

Each root of a projected problem is checked by its residual in the full equations, so a false one is never given.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import linear_sum_assignment

from parbic.arrays import Complex, Real
from parbic.eigen.covering import clusters
from parbic.eigen.problem import EigenSolver, Found, MatrixFunction, Root, Wanted
from parbic.eigen.slepc_sparse import inverse_iteration
from parbic.parallel.team import Team
from parbic.problem.lattice.sparse import ChartMap
from parbic.solvers.slab.fem.level import TOGETHER, Level, Solution
from parbic.solvers.slab.fem.subspace import Model, Subspace
from parbic.solvers.slab.fem.system import Factored, System
from parbic.waves.lattice_bloch import LatticeBloch

# A search holds the responses to so many sources, at these places of its chart, to this share of their size.
SOURCES = 4
CIRCLE = 1.1 * np.exp(2j * np.pi * (np.arange(8) + 0.3) / 8)
SEARCH_TOLERANCE = 1e-4
SEARCHES = 4
# Around a guess it is a circle this much smaller, to this share.
GUESS_RADIUS = 0.05
GUESS_TOLERANCE = 1e-2
# The factors are made this share of a disc's radius above its centre, and so at no mode, which would hide the others.
LIFT = 0.4
# They serve other discs that lie within this many of its radii, or within this share of k.
SHARED_RADII = 2.0
SHARED_SHARE = 0.08
ROUNDS = 30
# The adjoint serves first-order changes, and SLEPc needs only a start. Their residuals are this small.
ADJOINT_TOLERANCE = 1e-5
START_TOLERANCE = 1e-3
# A projection that stands alone holds within this share of k.
PROJECTION_SHARE = 0.03


class _Disc(NamedTuple):
    centre: LatticeBloch
    circle: list[LatticeBloch]

    @classmethod
    def of(cls, chart: ChartMap, centre: complex = 0j, radius: float = 1.0) -> _Disc:
        return cls(chart(centre), [chart(centre + radius * place) for place in CIRCLE.tolist()])

    @property
    def radius(self) -> float:
        return max(abs(point.k - self.centre.k) for point in self.circle)

    def serves(self, other: _Disc) -> bool:
        reach = max(SHARED_RADII * self.radius, SHARED_SHARE * abs(self.centre.k))
        return abs(other.centre.k - self.centre.k) <= reach


class _Mode(NamedTuple):
    root: Root
    solution: Solution


def _sharing(discs: Sequence[_Disc]) -> list[list[int]]:
    """The discs' numbers in groups, of which the first is the largest and serves the others."""
    groups: list[list[int]] = []
    for number in sorted(range(len(discs)), key=lambda each: -discs[each].radius):
        group = next((each for each in groups if discs[each[0]].serves(discs[number])), None)
        if group is None:
            groups.append([number])
        else:
            group.append(number)
    return groups


def _function(model: Model, chart: ChartMap) -> MatrixFunction:
    return lambda places: (model.matrix(chart(z)) for z in places.tolist())


def _null_vectors(model: Model, points: Sequence[LatticeBloch]) -> Complex:
    """One column for each point. The copies of a repeated eigenvalue get different ones."""
    columns = []
    for number, point in enumerate(points):
        before = [each for each in points[:number] if abs(each.k - point.k) <= TOGETHER]
        vectors = np.linalg.svd(model.matrix(before[0] if before else point))[2]
        columns.append(vectors[-1 - len(before)].conj())
    return np.array(columns).T


def _corrected(model: Model, points: Sequence[LatticeBloch], tolerance: float) -> tuple[Real, Complex]:
    """The residual of the model's mode at each point, and those modes. The subspace takes in what they lack."""
    vectors = model.subspace.system.team.on_root(lambda: _null_vectors(model, points))
    whole = np.hstack([model.whole(point, vectors[:, [number]]) for number, point in enumerate(points)])
    apart = [vectors * only for only in np.eye(len(points))]
    return model.subspace.correct(model, points, apart, tolerance), whole


class _Work:
    """One sector's factors, and the subspaces that grow from them."""

    def __init__(self, factored: Factored, solver: EigenSolver, tolerance: float, *, slepc: bool) -> None:
        self._factored = factored
        self._solver = solver
        self._tolerance = tolerance
        self._slepc = slepc
        system = factored.system
        self._team = system.team
        self.forward = Subspace(system, factored.point.k, factored.respond)
        self.backward = Subspace(system.reversed(), factored.point.k, partial(factored.respond, transposed=True))

    def search(self, chart: ChartMap, disc: _Disc, wanted: Wanted, most_solves: float) -> tuple[Found, list[Solution]]:
        model = Model.around(self.forward, disc.centre, disc.radius)
        sources = SOURCES
        modes: list[_Mode] = []
        found = Found((), complete=False)
        for _ in range(SEARCHES):
            covered = self.forward.cover(model, disc.circle, sources, SEARCH_TOLERANCE)
            found = self._solver.search(_function(model, chart), wanted, self._team, most_solves)
            places = np.array([root.value for root in found.roots], dtype=complex)
            modes = [each for each in self.refine(chart, model, places.tolist()) if each]
            settled = np.array([mode.root.value for mode in modes])
            # A root that moves once its residual is taken in was a false one, and the count may have included others.
            is_true = len(settled) == len(places) and bool(np.all(np.abs(settled - places) < 10 * SEARCH_TOLERANCE))
            has_room = all(len(each) < sources for each in clusters(places))
            if (is_true and has_room) or not covered:
                found = replace(found, complete=found.complete and covered)
                break
            sources += 0 if has_room else SOURCES
            found = replace(found, complete=False)
        return replace(found, roots=tuple(mode.root for mode in modes)), [mode.solution for mode in modes]

    def near(self, chart: ChartMap, disc: _Disc, guesses: Sequence[complex]) -> list[_Mode | None]:
        model = Model.around(self.forward, disc.centre, disc.radius + SHARED_SHARE * abs(disc.centre.k))
        self.forward.cover(model, disc.circle, len(guesses) + 1, GUESS_TOLERANCE)
        return self.refine(chart, model, guesses)

    def refine(self, chart: ChartMap, model: Model, guesses: Sequence[complex]) -> list[_Mode | None]:
        found = self._by_slepc(chart, model, guesses) if self._slepc else self._settled(chart, model, guesses)
        points = [chart(root.value) for root, _ in found.values()]
        vectors = [vector for _, vector in found.values()]
        adjoints = self._adjoints(model, points, vectors)
        modes: list[_Mode | None] = [None] * len(guesses)
        for (number, (root, vector)), point, adjoint in zip(found.items(), points, adjoints, strict=True):
            if adjoint is not None:
                solution = Solution(point, self.forward.system.sector.parity, vector, adjoint)
                modes[number] = _Mode(Root(root.value, root.noise + self._tolerance), solution)
        return modes

    def _settled(
        self, chart: ChartMap, model: Model, guesses: Sequence[complex], tolerance: float = 0.0
    ) -> dict[int, tuple[Root, Complex]]:
        """By the numbers of the guesses, the roots whose residuals are within the tolerance, with their vectors."""
        tolerance = tolerance or self._tolerance
        places = list(guesses)
        settled: dict[int, tuple[Root, Complex]] = {}
        for _ in range(ROUNDS if places else 0):
            reached = self._team.on_root(lambda: self._solver.refine(_function(model, chart), places))
            roots = {number: root for number, root in enumerate(reached) if root}
            if not roots:
                return {}
            sizes, vectors = _corrected(model, [chart(root.value) for root in roots.values()], tolerance)
            settled = {
                number: (root, vector)
                for (number, root), vector, size in zip(roots.items(), vectors.T, sizes, strict=True)
                if size < tolerance
            }
            if len(settled) == len(roots):
                break
            # The others start from their guesses again, since a root of a poor projection may lie anywhere.
            for number, (root, _) in settled.items():
                places[number] = root.value
        return settled

    def _by_slepc(self, chart: ChartMap, model: Model, guesses: Sequence[complex]) -> dict[int, tuple[Root, Complex]]:
        """The projection gives the starts. Roots that lie together are told apart by it alone, so theirs are close."""

        def product(z: complex, vector: Complex) -> Complex:
            return self._factored.solve(self.forward.system.residuals(chart(z), vector[:, None]))[:, 0]

        found: dict[int, tuple[Root, Complex]] = {}
        for closeness in (START_TOLERANCE, self._tolerance / 10):
            starts = self._settled(chart, model, guesses, closeness)
            are_apart = len(clusters(np.array([root.value for root, _ in starts.values()]))) == len(starts)
            for number, (root, vector) in starts.items() if are_apart or closeness < START_TOLERANCE else ():
                if number not in found:
                    reached = inverse_iteration(product, root.value, vector, self._tolerance, self._team)
                    found |= {number: (Root(reached[0], root.noise), reached[1])} if reached else {}
            if len(found) == len(starts):
                break
        return found

    def _adjoints(self, model: Model, points: list[LatticeBloch], modes: list[Complex]) -> list[Complex | None]:
        if not points:
            return []
        # Without loss or radiation, the adjoint is the mode's conjugate.
        self.backward.extend(np.array(modes).T[: len(self.backward.basis)].conj())
        opposite = replace(model, subspace=self.backward)
        for _ in range(ROUNDS):
            sizes, vectors = _corrected(opposite, [point.mirrored() for point in points], ADJOINT_TOLERANCE)
            if sizes.max() < ADJOINT_TOLERANCE:
                break
        return [vector if size < ADJOINT_TOLERANCE else None for vector, size in zip(vectors.T, sizes, strict=True)]


@dataclass(frozen=True)
class Finder:
    """Its team shares one system. With `slepc`, SLEPc's NEP takes each mode from a rough start to the `tolerance`."""

    level: Level
    solver: EigenSolver
    team: Team
    tolerance: float
    mumps: bool
    slepc: bool

    @contextmanager
    def _work(self, parity: int, disc: _Disc) -> Iterator[_Work]:
        centre = disc.centre
        point = LatticeBloch.physical(centre.k + 1j * LIFT * disc.radius, centre.wavevector, centre.lattice)
        system = System(self.level.sectors[parity], centre.wavevector, self.level.orders(centre.wavevector), self.team)
        with closing(Factored(system, point, mumps=self.mumps)) as factored:
            yield _Work(factored, self.solver, self.tolerance, slepc=self.slepc)

    def search(
        self, charts: Sequence[tuple[ChartMap, Wanted]], most_solves: float
    ) -> tuple[list[Found], list[Solution]]:
        discs = [_Disc.of(chart) for chart, _ in charts]
        results = [Found((), complete=True)] * len(charts)
        solutions: list[list[Solution]] = [[] for _ in charts]
        for group in _sharing(discs):
            for parity in self.level.sectors:
                with self._work(parity, discs[group[0]]) as work:
                    for number in group:
                        chart, wanted = charts[number]
                        found, own = work.search(chart, discs[number], wanted, most_solves)
                        results[number] = _joined(results[number], found)
                        solutions[number] += own
        return results, _each_once(solutions)

    def refine(
        self, charts: Sequence[tuple[ChartMap, Sequence[complex]]], parity_of: Callable[[LatticeBloch], int | None]
    ) -> tuple[list[list[Root | None]], list[Solution]]:
        """`parity_of` knows that of a guess which was a mode of another level, and so spares the other sector."""
        tasks = [
            (number, [guesses[each] for each in members])
            for number, (_, guesses) in enumerate(charts)
            for members in clusters(np.array(guesses, dtype=complex), GUESS_RADIUS)
        ]
        discs = [_Disc.of(charts[number][0], complex(np.mean(own)), GUESS_RADIUS) for number, own in tasks]
        candidates: list[list[_Mode]] = [[] for _ in charts]
        for parity in self.level.sectors:
            wanted = [[z for z in own if parity_of(charts[number][0](z)) in (None, parity)] for number, own in tasks]
            needed = [task for task, guesses in enumerate(wanted) if guesses]
            for group in _sharing([discs[task] for task in needed]):
                with self._work(parity, discs[needed[group[0]]]) as work:
                    for task in (needed[each] for each in group):
                        number = tasks[task][0]
                        modes = [each for each in work.near(charts[number][0], discs[task], wanted[task]) if each]
                        candidates[number] += [each for each in modes if not _is_among(each, candidates[number])]
        chosen = [_matched(guesses, modes) for (_, guesses), modes in zip(charts, candidates, strict=True)]
        solutions = _each_once([[mode.solution for mode in modes if mode] for modes in chosen])
        return [[mode.root if mode else None for mode in modes] for modes in chosen], solutions

    def projection(self, point: LatticeBloch) -> Projection:
        radius = PROJECTION_SHARE * abs(point.k)
        around = [LatticeBloch.physical(point.k + radius * z, point.wavevector, point.lattice) for z in CIRCLE.tolist()]
        models = {}
        for parity in self.level.sectors:
            with self._work(parity, _Disc(point, around)) as work:
                forward = Model.around(work.forward, point, SHARED_SHARE * abs(point.k))
                work.forward.cover(forward, around, SOURCES, SEARCH_TOLERANCE)
                models[parity] = forward
        return Projection(point, radius, models)


@dataclass(frozen=True, eq=False)
class Projection:
    """All sectors' equations in a space that stays as it is. Its roots are the level's within `radius` of `point`."""

    point: LatticeBloch
    radius: float
    models: dict[int, Model]

    def serves(self, point: LatticeBloch) -> bool:
        return (point.wavevector, point.centre) == (self.point.wavevector, self.point.centre)

    def matrix(self, point: LatticeBloch) -> Complex:
        return block_diag(*(model.matrix(point) for model in self.models.values()))

    def parity_of(self, point: LatticeBloch) -> int | None:
        """That of its root at the point, if only one sector has one there."""
        least = {parity: np.linalg.svd(model.matrix(point))[1][-1] for parity, model in self.models.items()}
        singular = [parity for parity, value in least.items() if value < math.sqrt(TOGETHER)]
        return singular[0] if len(singular) == 1 else None


def _joined(first: Found, second: Found) -> Found:
    return Found(first.roots + second.roots, first.complete and second.complete, max(first.solves, second.solves))


def _is_among(mode: _Mode, others: Sequence[_Mode]) -> bool:
    """Whether other guesses have reached it already."""
    same_sector = (each for each in others if each.solution.parity == mode.solution.parity)
    return any(abs(each.root.value - mode.root.value) <= 10 * mode.root.noise for each in same_sector)


def _each_once(by_chart: Sequence[Sequence[Solution]]) -> list[Solution]:
    """Charts overlap. All the modes of a repeated eigenvalue come from one of them."""
    kept: list[Solution] = []
    for solutions in by_chart:
        kept += [new for new in solutions if all(abs(new.point.k - old.point.k) > TOGETHER for old in kept)]
    return kept


def _matched(guesses: Sequence[complex], modes: Sequence[_Mode]) -> list[_Mode | None]:
    """A mode of its own for each guess, as far as there are any."""
    chosen: list[_Mode | None] = [None] * len(guesses)
    squares = np.abs(np.subtract.outer(guesses, [mode.root.value for mode in modes])) ** 2
    for guess, mode in zip(*linear_sum_assignment(squares), strict=True):
        chosen[guess] = modes[mode]
    return chosen
