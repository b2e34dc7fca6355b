"""The finite elements of a slab at one resolution, as the seam sees them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, Self, TypeVar

import numpy as np

from parbic.arrays import Complex
from parbic.eigen.problem import EigenSolver, Found, Root, Wanted
from parbic.eigen.sakurai_sugiura import SakuraiSugiura
from parbic.errors import ConvergenceError
from parbic.geometry.lattice import Lattice
from parbic.linalg.sparse import has_mumps, require_mumps
from parbic.parallel.team import Team
from parbic.problem.derivatives import Derivatives
from parbic.problem.discretisation import Operator
from parbic.problem.fields import DrivenField
from parbic.problem.lattice.derivatives import lattice_branches
from parbic.problem.lattice.sparse import ChartMap, SparseDiscretisation
from parbic.problem.lattice.wave import LatticeWave
from parbic.problem.spacing import FlatLayers
from parbic.settings import Settings
from parbic.solvers.slab.fem.box import Box
from parbic.solvers.slab.fem.driven import responses
from parbic.solvers.slab.fem.field import ElementField, LitField
from parbic.solvers.slab.fem.level import Level, Solution, is_same, level_of
from parbic.solvers.slab.fem.modal import Finder
from parbic.solvers.slab.fem.pairing import paired
from parbic.solvers.slab.fem.rungs import HIGHEST_ORDER, SCOUT_ORDER, Rung
from parbic.structure.row.painted.cell import Medium
from parbic.structure.row.painted.graph import HalfSpaces
from parbic.waves.lattice_bloch import LatticeBloch

T = TypeVar("T")

# Refinement goes on by itself up to so many unknowns in one system: some minutes on one rank, or hours with PETSc.
MOST_UNKNOWNS = 250_000
MOST_DISTRIBUTED = 1_000_000
# A mode's residual is brought to this share of the tolerance, within a range: below that is rounding, and above it the
# same mode would not be known again.
RESIDUAL_SHARE = 1e-3
RESIDUALS = (1e-9, 1e-7)
# Below this many unknowns SuperLU is as quick as MUMPS, and PETSc is not loaded unless it is asked for.
SMALL = 6000
# A point is an eigenvalue if one lies within this share of the tolerance. Those from a projection are that close.
ON_ROOT = 0.1
# The chart in which a point's own mode is looked for has this share of k as its radius.
OWN_CHART = 0.05
SMALL_SOLVER = SakuraiSugiura(last_step=RESIDUALS[0])


@dataclass(frozen=True)
class FiniteElements(SparseDiscretisation):
    """`parities` holds those of the modes that it and its refinements have found, by wavevector and k."""

    box: Box
    k: complex
    lateral: float
    settings: Settings
    element_order: int
    parities: dict[tuple[complex, complex], int] = field(default_factory=dict, compare=False, repr=False)

    @property
    def method(self) -> str:
        return "fem"

    @property
    def lattice(self) -> Lattice:
        return self.box.layout.lattice

    @property
    def half_spaces(self) -> HalfSpaces:
        return self.box.layout.half_spaces

    @property
    def media(self) -> list[Medium]:
        return list(dict.fromkeys(each for each in self.box.layout.fillings.values() if isinstance(each, Medium)))

    @property
    def faces(self) -> tuple[float, float]:
        return self.box.layout.faces

    @property
    def flat_layers(self) -> FlatLayers:
        top, bottom = self.box.ends
        films = [each for each in self.box.layout.flats[1:-1] if each.top > top or each.bottom < bottom]
        return FlatLayers.of(
            (film.filling, film.top - film.bottom) for film in films if isinstance(film.filling, Medium)
        )

    @property
    def optical_radius(self) -> float:
        """That of the box. The layers beyond it count as `flat_layers`."""
        top, bottom = self.faces
        size = np.sqrt(self.lattice.area)
        height = min(top, self.box.ends[0]) - max(bottom, self.box.ends[1])
        return super().optical_radius * float(np.hypot(size, height) / np.hypot(size, top - bottom))

    @property
    def level(self) -> Level:
        return level_of(self.box, Rung.of(self.box, self.k, self.element_order))

    # Refinement.

    @property
    def order(self) -> int:
        return self.element_order

    @property
    def counts(self) -> tuple[int, ...]:
        return (self.level.unknowns,)

    @property
    def blocks(self) -> int:
        return 1 + self.box.mirrored

    @property
    def affordable(self) -> bool:
        most = MOST_DISTRIBUTED if self._distributed else MOST_UNKNOWNS
        return self.element_order <= HIGHEST_ORDER and self.level.unknowns <= most

    def refined(self, *, nodes: bool = True, order: bool = True) -> Self:
        return replace(self, element_order=self.element_order + 1)

    def at_lateral(self, lateral: float) -> Self:
        return replace(self, lateral=lateral)

    def on_one_rank(self) -> Self:
        return replace(self, settings=self.settings.on_one_rank())

    def scout(self, variable: Literal["beta", "k"], k: complex, depth: float) -> Self | None:
        return replace(self, element_order=SCOUT_ORDER) if self.element_order > SCOUT_ORDER else None

    def for_sweeping(self, settings: Settings, *, symmetry: bool, highest_order: int | None) -> Self:
        return replace(self, settings=settings, box=Box.around(self.box.layout, use_mirror=symmetry), parities={})

    # Who solves.

    @property
    def _distributed(self) -> bool:
        return self.settings.linear_solver == "petsc"

    @property
    def _mumps(self) -> bool:
        if self._distributed:
            require_mumps()
            return True
        return self.settings.linear_solver == "auto" and self.level.unknowns >= SMALL and has_mumps()

    @property
    def solver_in_k(self) -> str:
        return "mumps" if self._mumps else "superlu"

    def require_memory(self, team: Team) -> None:
        ranks = team.size if self._distributed else 1
        works = self._distributed or team.is_root
        team.gather(lambda: self.level.require_memory(mumps=self._mumps, ranks=ranks) if works else None)

    def _shared(self, team: Team, work: Callable[[Team], T]) -> T:
        """With PETSc all ranks work on one system. Without it the first works alone, and hands round what it finds."""
        team.gather(lambda: self.level.unknowns)
        self.level.require_same_mesh(team)
        self.require_memory(team)
        return work(team) if self._distributed else team.on_root(lambda: work(Team.alone()))

    def _finder(self, solver: EigenSolver, team: Team) -> Finder:
        residual = float(np.clip(RESIDUAL_SHARE * self.settings.tolerance, *RESIDUALS))
        return Finder(self.level, solver, team, residual, self._mumps, slepc=self._distributed)

    # Modes.

    def search(
        self, charts: Sequence[tuple[ChartMap, Wanted]], solver: EigenSolver, team: Team, most_solves: float
    ) -> list[Found]:
        found, solutions = self._shared(team, lambda own: self._finder(solver, own).search(charts, most_solves))
        self._keep(solutions)
        return found

    def refine(
        self, charts: Sequence[tuple[ChartMap, Sequence[complex]]], solver: EigenSolver, team: Team
    ) -> list[list[Root | None]]:
        roots, solutions = self._shared(team, lambda own: self._finder(solver, own).refine(charts, self._parity_of))
        self._keep(solutions)
        return roots

    def _keep(self, solutions: list[Solution]) -> None:
        self.level.keep(solutions)
        self.parities.update({(each.point.wavevector, each.point.k): each.parity for each in solutions})

    def _parity_of(self, point: LatticeBloch) -> int | None:
        projection = self.level.projection
        if projection and projection.serves(point):
            return projection.parity_of(point)
        return self.parities.get((point.wavevector, point.k))

    def boundary_operator(self, k: complex) -> Operator:
        return _Operator(self.on_one_rank())

    def projected(self, point: LatticeBloch) -> Complex:
        level = self.level
        if not (level.projection and level.projection.serves(point)):
            level.projection = self._shared(Team.alone(), lambda own: self._finder(SMALL_SOLVER, own).projection(point))
        return level.projection.matrix(point)

    def solutions(self, point: LatticeBloch) -> list[Solution]:
        """Those of the eigenvalue nearest the point. They are found again if they are no longer kept."""
        kept = [each for each in self.level.solutions if is_same(each.point, point)]
        if kept:
            return sorted(kept, key=lambda each: each.parity)
        radius = OWN_CHART * abs(point.k)

        def chart(z: complex) -> LatticeBloch:
            return replace(point, k=point.k + radius * z, shells=(), roots=np.zeros((0, 1), dtype=complex))

        [[root]] = self.refine([(chart, [0j])], SMALL_SOLVER, Team.alone())
        if root is None:
            raise ConvergenceError(f"The finite elements have no mode at kL = {point.k:.6g}.")
        return [each for each in self.level.solutions if is_same(each.point, chart(root.value))]

    def mode_of(self, solution: Solution, point: LatticeBloch, *, adjoint: bool = False) -> ElementField:
        orders = self.level.orders(point.wavevector)
        vector = solution.adjoint if adjoint else solution.vector
        data = ElementField.packed(self.level, orders, {solution.parity: vector})
        is_mode = abs(solution.point.k - point.k) <= ON_ROOT * self.settings.tolerance + RESIDUALS[1]
        own = solution.point.mirrored() if adjoint else solution.point
        return ElementField(self.level, own, -orders if adjoint else orders, data, is_mode)

    def branches(self, operator: Operator, bloch: LatticeBloch) -> list[Derivatives]:
        solutions = self.on_one_rank().solutions(bloch)
        modes = [self.mode_of(each, bloch) for each in solutions]
        return lattice_branches(modes, [self.mode_of(each, bloch, adjoint=True) for each in solutions], paired)

    # Plane waves.

    def illuminated(self, waves: Sequence[LatticeWave], team: Team) -> Callable[[int], DrivenField]:
        level = self.level
        data = self._shared(team, lambda own: responses(level, waves, own, mumps=self._mumps))

        def field_of(number: int) -> LitField:
            wave = waves[number]
            return LitField(level, wave.bloch, level.orders(wave.bloch.wavevector), data[number], wave=wave)

        return field_of


@dataclass(frozen=True)
class _Operator:
    discretisation: FiniteElements

    def matrices(self, bloch: LatticeBloch) -> Iterator[Complex]:
        yield self.discretisation.projected(bloch)

    def modes(self, bloch: LatticeBloch) -> list[ElementField]:
        return [self.discretisation.mode_of(each, bloch) for each in self.discretisation.solutions(bloch)]

    def mode(self, bloch: LatticeBloch, index: int = 0) -> ElementField:
        modes = self.modes(bloch)
        return modes[index % len(modes)]
