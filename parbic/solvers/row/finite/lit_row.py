"""The fluxes and the field of a finite row under a source, refined to the tolerance."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from parbic.arrays import Complex, Real
from parbic.errors import InputError
from parbic.parallel.team import Team
from parbic.problem.fields import FIELD_NOISE
from parbic.problem.finite import ON_LINE, Arrangement, Fluxes
from parbic.problem.refinement import settle
from parbic.settings import Method, Settings
from parbic.solvers.row.finite.field import FiniteField, locate_among
from parbic.solvers.row.finite.flux import flux_through
from parbic.solvers.row.finite.placement import Placement
from parbic.solvers.row.finite.problem import FiniteProblem
from parbic.solvers.row.finite.response import Incident, PlaneSource, PointSource
from parbic.solvers.row.loops.discretisation import LoopDiscretisation
from parbic.structure.row.painted.cell import HOST, OUTSIDE
from parbic.structure.row.variants import frozen

# A relative residual above this is more than rounding leaves, so the solve has failed.
LARGEST_RESIDUAL = 1e-11
# Positions that are whole periods to this relative accuracy are meant to be so.
WHOLE = 4e-16


@dataclass(frozen=True)
class LitRow:
    arrangement: Arrangement
    settings: Settings

    def check(self, omega: float) -> None:
        placement = _placement(_frozen(self.arrangement, omega), self.settings.method)
        placement.check()
        if self.arrangement.source is not None:
            _check_source(self.arrangement, placement, _in_periods(self.arrangement, self.arrangement.source[None]))

    def sample(self, omega: float, points: Complex, team: Team) -> Fluxes:
        return self._settled(omega, points, team, fields=bool(len(points)))[0]

    def field(self, omega: float) -> FiniteField:
        return self._settled(omega, np.empty(0, dtype=complex), Team.alone(), fields=True)[1][0]

    def _settled(self, omega: float, points: Complex, team: Team, fields: bool) -> tuple[Fluxes, list[FiniteField]]:
        """Also the last field that was computed, which only the team's root holds."""
        arrangement = _frozen(self.arrangement, omega)
        layout = _placement(arrangement, self.settings.method)
        incident = _incident(arrangement, omega)
        density = arrangement.grating.contents.units.reference[0]
        if not layout.cells:
            free = FiniteField(layout, incident, (), ())
            return self._measure(free, density, 0.0, points), [free]
        problem = FiniteProblem(layout, incident, self.settings)
        last: list[FiniteField] = []

        def compute(discretisation: LoopDiscretisation, _: object) -> Fluxes:
            responses = problem.responses(discretisation, team)

            def solve() -> Fluxes:
                last.clear()
                field, residual = problem.solve(*responses)
                last.append(field)
                return self._measure(field, density, residual, points)

            return team.on_root(solve)

        start = replace(problem.start.for_fields(), order=problem.start.order) if fields else problem.start
        result = settle(start, compute, Fluxes.distance, Fluxes.floor)
        error = result.error * result.value.units
        converged = result.value.converged and bool(result.converged.all())
        return replace(result.value, flux_error=error[:2], value_error=error[2:], converged=converged), last

    def _measure(self, field: FiniteField, density: complex, residual: float, points: Complex) -> Fluxes:
        fluxes = [flux_through(field, middle, density) for middle in self.arrangement.gates()]
        flux, noise = np.array(fluxes).T / field.incident.power
        values = field.at(points)[0]
        value_noise = FIELD_NOISE * np.maximum(1, np.abs(values))
        return Fluxes(flux, noise, values, value_noise, residual, residual <= LARGEST_RESIDUAL)


def _frozen(arrangement: Arrangement, omega: float) -> Arrangement:
    """With the materials of one frequency, where the host is dispersive."""
    if not arrangement.grating.host.dispersive:
        return arrangement
    return replace(
        arrangement,
        grating=frozen(arrangement.grating, omega),
        others=tuple(frozen(each, omega) for each in arrangement.others),
    )


def _placement(arrangement: Arrangement, method: Method) -> Placement:
    """The cells that scatter."""
    cells = [each.layout.unwrapped_cell for each in arrangement.contents]
    filled = np.array([any(loop.filling != HOST for loop in cell.loops) for cell in cells])
    filled &= np.bincount(arrangement.kinds, minlength=len(cells)) > 0
    places = _in_periods(arrangement, arrangement.positions)
    places = np.where(np.abs(places - np.rint(places)) <= WHOLE * np.abs(places), np.rint(places), places)
    kept = filled[arrangement.kinds]
    kinds = (np.cumsum(filled) - 1)[arrangement.kinds[kept]]
    return Placement(tuple(cell for cell, used in zip(cells, filled, strict=True) if used), kinds, places[kept], method)


def _incident(arrangement: Arrangement, omega: float) -> Incident:
    k = complex(arrangement.grating.wavenumber(omega))
    if arrangement.source is None:
        return PlaneSource(k, arrangement.angle or 0.0)
    return PointSource(k, complex(*arrangement.source) / arrangement.grating.period)


def _check_source(arrangement: Arrangement, layout: Placement, point: Complex) -> None:
    location, _ = locate_among(layout, point)
    if location.region[0] != OUTSIDE or location.distance[0] < ON_LINE:
        raise InputError(
            "The source lies in or on a scatterer, but it radiates the host's wave H₀(k|x − source|). "
            "Move it into the host that surrounds the scatterers."
        )
    offsets = point - arrangement.gates()
    if np.any((np.abs(offsets.real) < ON_LINE) & (np.abs(offsets.imag) < 0.5 + ON_LINE)):
        raise InputError(
            "The source lies on a segment through which the flux is measured, half a period past the first or "
            "the last cell. Move it to one side."
        )


def _in_periods(arrangement: Arrangement, pairs: Real) -> Complex:
    return (pairs[..., 0] + 1j * pairs[..., 1]) / arrangement.grating.period
