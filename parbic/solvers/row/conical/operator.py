"""F(k, β) for both polarisations at one k and one lateral wavenumber, and the discretisation that gives it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar, cast

from parbic.problem.derivatives import Derivatives
from parbic.problem.fields import Field
from parbic.problem.oblique import ConicalWave
from parbic.problem.plane_wave import PlaneWave
from parbic.solvers.row.conical.derivatives import ConicalDerivatives
from parbic.solvers.row.conical.exterior import ConicalExterior
from parbic.solvers.row.conical.field import ConicalField
from parbic.solvers.row.conical.numbering import ConicalNumbering
from parbic.solvers.row.panels.discretisation import PanelDiscretisation
from parbic.solvers.row.panels.numbering import Numbering
from parbic.solvers.row.panels.operator import PanelOperator


class ConicalOperator(PanelOperator[ConicalExterior, ConicalField]):
    exterior_kind = ConicalExterior
    field_kind = ConicalField

    def driven(self, wave: PlaneWave) -> ConicalField:
        """A wave that names no polarisation is an s wave."""
        wave = wave if isinstance(wave, ConicalWave) else ConicalWave.of(wave)
        interior, exterior = self._parts(wave.bloch)
        side = int(wave.from_above)
        [incident], _ = wave.states(self.runs[-side].heights[[-side]])
        load = exterior.load(wave.bloch, side, incident)
        return ConicalField(self.graph, interior, exterior, wave.bloch, self._response(wave.bloch, load), wave)


@dataclass(frozen=True)
class ConicalDiscretisation(PanelDiscretisation):
    """The graph is that of H polarisation: a density is a permittivity, and every wall is a perfect conductor."""

    numbering_kind: ClassVar[type[Numbering]] = ConicalNumbering
    operator_kind: ClassVar[type[PanelOperator[Any, Any]]] = ConicalOperator

    def _paired(self, mode: Field, adjoint: Field) -> Derivatives:
        return ConicalDerivatives(cast(ConicalField, mode), cast(ConicalField, adjoint))
