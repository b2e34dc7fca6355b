"""A grating as an open problem."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Self, cast

from parbic.arrays import Complex, Real
from parbic.errors import InputError
from parbic.problem.discretisation import Checks, Discretisation
from parbic.problem.fields import DrivenField, Field, Protection, Symmetry
from parbic.problem.finite import Arrangement, FiniteGrating, FiniteSolver
from parbic.problem.oblique import ConicalWave
from parbic.problem.open_problem import PeerMode
from parbic.problem.plane_wave import PlaneWave
from parbic.problem.power import Budget
from parbic.settings import Settings
from parbic.solvers.grating import GratingProblem
from parbic.solvers.row import choice
from parbic.solvers.row.fem import solve
from parbic.solvers.row.panels.store import PanelStores
from parbic.solvers.row.power import accounts
from parbic.solvers.row.protection import protection
from parbic.solvers.row.symmetries import symmetries
from parbic.structure.row import variants
from parbic.structure.row.layout import Layout
from parbic.structure.row.painted.cell import HOST
from parbic.structure.row.validity import check_lateral


@dataclass(frozen=True)
class RowProblem(GratingProblem):
    stores: PanelStores = field(default_factory=PanelStores, compare=False, repr=False)

    def __post_init__(self) -> None:
        check_lateral(self.grating.layout, self.lateral)

    @property
    def layout(self) -> Layout:
        return self._row.layout

    def at_frequency(self, omega: float) -> Self:
        """Whole loops are far faster than panels, and at one frequency they can serve a dispersive host too."""
        by_loops = not choice.why_only_panels(self.grating, self.lateral)
        if by_loops and self.grating.host.dispersive and self.grating.layout.floats_when_frozen:
            return replace(self, grating=variants.frozen(self.grating, omega), continuation=None)
        return self

    @property
    def transparent(self) -> bool:
        layout = self.grating.layout
        return layout.floating and all(loop.filling == HOST for loop in layout.cell.loops)

    @property
    def origin(self) -> complex:
        return self.grating.layout.origin

    def symmetries(self, *, standing: bool) -> dict[str, Symmetry]:
        return symmetries(self.grating.layout, standing=standing, lateral=self.lateral)

    def protection(self, mode: Field) -> Protection:
        return protection(self.grating.layout.borders, mode)

    def shorter_period(self) -> int | None:
        from parbic.structure.row.workshop.areas import shorter_period

        return shorter_period(self.grating)

    def with_parts_apart(self, parts: Iterable[int]) -> Self:
        return replace(self, apart=tuple(parts))

    def budget_settings(self, settings: Settings) -> Settings:
        return accounts.budget_settings(self.grating, settings)

    def budget(self, mode: Field) -> Budget:
        return accounts.budget_of(self._row, mode)

    def absorbed(self, field: DrivenField, wave: PlaneWave | ConicalWave, outgoing: Complex) -> Real:
        return accounts.absorbed_by_part(self._row, field, wave, outgoing)

    def discretise(self, k: complex, settings: Settings) -> Discretisation:
        return choice.discretise(self._row, k, settings, self.lateral, self.stores)

    def checks(self, chosen: Discretisation) -> Checks:
        return choice.checks(self._row, chosen)

    def by_finite_elements(
        self, k: complex, guess: complex, tolerance: float, after: PeerMode | None = None
    ) -> PeerMode | str:
        if not solve.available():
            return "NGSolve is not installed, so no finite elements checked the boundary equations themselves."
        earlier = cast(solve.FemMode | None, after)
        maxwell = self.grating.polarization == "both"
        return solve.mode(self._row, k, guess, tolerance, after=earlier, lateral=self.lateral, maxwell=maxwell)

    def sweep_settings(self, k: complex, settings: Settings, *, by_elements: bool) -> Settings:
        return choice.sweep_settings(self._row, k, settings, self.lateral, by_elements=by_elements)

    def sweep_start(self, converged: Discretisation, settings: Settings) -> Discretisation:
        return choice.sweep_start(self._row, converged, settings)

    def finite(self, arrangement: Arrangement, settings: Settings) -> FiniteSolver:
        self._require_one_field()
        # Their libraries take a tenth of a second to load, which no other study should pay.
        from parbic.solvers.row.chain.lit_chain import LitChain
        from parbic.solvers.row.finite.lit_row import LitRow

        if not all(each.layout.floats_when_frozen for each in arrangement.contents):
            return LitChain(arrangement, settings)
        if settings.method == "layered":
            # Floating cells that make no chain are still solved, as loops.
            with suppress(InputError):
                return LitChain(arrangement, settings)
        return LitRow(arrangement, settings)

    def cut_to(self, cells: int, settings: Settings) -> FiniteGrating:
        self._require_one_field()
        from parbic.solvers.row.chain.grating import ChainGrating

        return ChainGrating(self._row, cells, settings)

    def _require_one_field(self) -> None:
        if reason := choice.why_only_panels(self.grating, self.lateral):
            raise InputError(f'A finite row takes sound, or light with polarization "E" or "H", but {reason}.')
