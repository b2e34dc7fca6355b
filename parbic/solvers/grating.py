"""What the problems of rows and of slabs both take from their `Grating`: its units, materials and parts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from parbic.problem.open_problem import OpenProblem
from parbic.structure.materials.optics.continuation import Continuation, MeasuredIndex
from parbic.structure.row import variants
from parbic.structure.row.grating import Grating
from parbic.structure.row.painted.cell import Medium
from parbic.structure.row.painted.graph import HalfSpaces


@dataclass(frozen=True)
class GratingProblem(OpenProblem):
    """`continuation` stands in for the grating's tables at complex ω. Each of the parts `apart` is solved by itself."""

    grating: Grating
    lateral: float = 0.0
    continuation: Continuation | None = None
    apart: tuple[int, ...] = ()

    @cached_property
    def _row(self) -> Grating:
        """What is solved."""
        row = variants.continued(self.grating, self.continuation) if self.continuation else self.grating
        return variants.with_parts_apart(row, self.apart)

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

    @property
    def media(self) -> list[Medium]:
        return self._row.contents.media

    @property
    def half_spaces(self) -> HalfSpaces:
        return self._row.either_layout.half_spaces

    def half_spaces_at(self, omega: complex) -> HalfSpaces:
        return self._row.either_layout.half_spaces_at(omega)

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
        return self.grating.either_layout.empty

    @property
    def patterned(self) -> bool:
        return self.grating.either_layout.patterned

    @property
    def faces(self) -> tuple[float, float]:
        return self.grating.either_layout.faces

    @property
    def left_out(self) -> list[str]:
        return self.grating.either_layout.left_out

    @property
    def parts(self) -> tuple[str, ...]:
        return self.grating.either_layout.part_names

    @property
    def absorbers(self) -> tuple[int, ...]:
        return self.grating.contents.absorbers
