"""A grating as an open problem."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self, cast

from parbic.arrays import Complex, Real
from parbic.errors import InputError
from parbic.problem.discretisation import Checks, Discretisation
from parbic.problem.fields import DrivenField, Field, Protection, Symmetry
from parbic.problem.finite import Arrangement, FiniteSolver
from parbic.problem.oblique import ConicalWave
from parbic.problem.open_problem import OpenProblem, PeerMode
from parbic.problem.plane_wave import PlaneWave
from parbic.problem.power import Budget
from parbic.settings import Settings
from parbic.solvers.row import choice
from parbic.solvers.row.fem import solve
from parbic.solvers.row.panels.store import PanelStores
from parbic.solvers.row.power import accounts
from parbic.solvers.row.protection import protection
from parbic.solvers.row.symmetries import symmetries
from parbic.structure.materials.optics.continuation import Continuation, MeasuredIndex
from parbic.structure.row import variants
from parbic.structure.row.grating import Grating
from parbic.structure.row.layout import Layout
from parbic.structure.row.painted.cell import HOST, Medium
from parbic.structure.row.painted.graph import HalfSpaces
from parbic.structure.row.validity import check_lateral


@dataclass(frozen=True)
class RowProblem(OpenProblem):
    """`continuation` stands in for the grating's tables at complex ω. Each of the parts `apart` is solved by itself."""

    grating: Grating
    lateral: float = 0.0
    continuation: Continuation | None = None
    apart: tuple[int, ...] = ()
    stores: PanelStores = field(default_factory=PanelStores, compare=False, repr=False)

    def __post_init__(self) -> None:
        check_lateral(self.grating.layout, self.lateral)

    @cached_property
    def _row(self) -> Grating:
        """What is solved."""
        row = variants.continued(self.grating, self.continuation) if self.continuation else self.grating
        return variants.with_parts_apart(row, self.apart)

    @property
    def layout(self) -> Layout:
        return self._row.layout

    def wavenumber(self, omega: complex) -> complex:
        return self._row.wavenumber(omega)

    def omega(self, k: complex) -> complex:
        return self._row.omega(k)

    def with_parameters(self, values: Mapping[str, float], *, bounded: bool = True) -> Self:
        template = self.grating.template.changed(values)
        return replace(self, grating=Grating.from_template(template.within_bounds() if bounded else template))

    def at_lateral(self, lateral: float) -> Self:
        return replace(self, lateral=lateral)

    def continued(self, continuation: Continuation) -> Self:
        return replace(self, continuation=continuation) if self.tables else self

    def at_frequency(self, omega: float) -> Self:
        """Whole loops are far faster than panels, and at one frequency they can serve a dispersive host too."""
        by_loops = not choice.why_only_panels(self.grating, self.lateral)
        if by_loops and self.grating.host.dispersive and self.grating.layout.floats_when_frozen:
            return replace(self, grating=variants.frozen(self.grating, omega), continuation=None)
        return self

    @property
    def media(self) -> list[Medium]:
        return self._row.contents.media

    @property
    def half_spaces(self) -> HalfSpaces:
        return self._row.layout.half_spaces

    def half_spaces_at(self, omega: complex) -> HalfSpaces:
        return self._row.layout.half_spaces_at(omega)

    @property
    def tables(self) -> tuple[MeasuredIndex, ...]:
        return self.grating.contents.tables

    @property
    def dispersive(self) -> bool:
        return self.grating.dispersive

    @property
    def lossless(self) -> bool:
        return self.grating.lossless

    def lossless_at(self, omega: float) -> bool:
        return self._row.contents.lossless_at(omega)

    def loss_at(self, omega: float) -> float:
        return self._row.contents.loss_at(omega)

    def gains_at(self, *omegas: float) -> bool:
        return self._row.contents.gains_at(*omegas)

    def require_data(self, omega: float) -> None:
        self.grating.contents.require_data(omega)

    @property
    def empty(self) -> bool:
        return self.grating.layout.empty

    @property
    def transparent(self) -> bool:
        layout = self.grating.layout
        return layout.floating and all(loop.filling == HOST for loop in layout.cell.loops)

    @property
    def patterned(self) -> bool:
        return self.grating.layout.patterned

    @property
    def origin(self) -> complex:
        return self.grating.layout.origin

    @property
    def faces(self) -> tuple[float, float]:
        return self.grating.layout.faces

    @property
    def left_out(self) -> list[str]:
        return self.grating.layout.left_out

    def symmetries(self, *, standing: bool) -> dict[str, Symmetry]:
        return symmetries(self.grating.layout, standing=standing, lateral=self.lateral)

    def protection(self, mode: Field) -> Protection:
        return protection(self.grating.layout.borders, mode)

    def shorter_period(self) -> int | None:
        from parbic.structure.row.workshop.areas import shorter_period

        return shorter_period(self.grating)

    @property
    def parts(self) -> tuple[str, ...]:
        return self.grating.layout.part_names

    @property
    def absorbers(self) -> tuple[int, ...]:
        return self.grating.contents.absorbers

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
        if reason := choice.why_only_panels(self.grating, self.lateral):
            raise InputError(f'A finite row takes sound, or light with polarization "E" or "H", but {reason}.')
        # Its libraries take a tenth of a second to load, which no other study should pay.
        from parbic.solvers.row.finite.lit_row import LitRow

        return LitRow(arrangement, settings)
