"""The fluxes and the field of a chain under a source, refined to the tolerance."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from parbic.arrays import Complex
from parbic.errors import InputError
from parbic.parallel.team import Team
from parbic.problem.fields import FIELD_NOISE
from parbic.problem.finite import ON_LINE, Arrangement, Fluxes
from parbic.problem.refinement import Refined, settle
from parbic.problem.wave import direction
from parbic.settings import Settings
from parbic.solvers.row.chain.discretisation import ChainDiscretisation, Outline, check_settings
from parbic.solvers.row.chain.field import ChainField
from parbic.solvers.row.chain.link import Link
from parbic.solvers.row.chain.sources import Lighting, PlaneLighting, PointLighting, is_clear_of
from parbic.structure.row.painted.cell import Medium, is_clear, is_solid
from parbic.structure.row.painted.locate import media_at
from parbic.structure.row.painted.slicing import CLEARANCE

# The heights on a flux segment at which it is checked for solids.
GATE_SAMPLES = np.linspace(-0.5, 0.5, 1001)


class LitChain:
    """Inside it, points count from the left section of link 0 along x₁, and from the cell's origin along x₂."""

    def __init__(self, arrangement: Arrangement, settings: Settings) -> None:
        self._arrangement = arrangement
        self._settings = settings
        self._grating = arrangement.grating
        self._count = len(arrangement.kinds)
        self._require_row()
        check_settings(settings)
        self._outline = Outline.of(self._grating.layout)
        self._zero = self._grating.layout.origin + self._outline.left
        self._gates = arrangement.gates() - self._zero
        given = arrangement.source
        self._source = None if given is None else complex(*given) / self._grating.period - self._zero
        self._check_gates()
        if self._source is not None:
            self._check_source(self._source)

    def _require_row(self) -> None:
        plan = self._arrangement
        places = np.outer(np.arange(self._count), [1, 0])
        if plan.kinds.any() or np.abs(plan.positions / self._grating.period - places).max() > ON_LINE**2 * self._count:
            reasons = [each.layout.why_not_floating for each in plan.contents if not each.layout.floats_when_frozen]
            raise InputError(
                "Cells that differ, or that have positions of their own, need scatterers that float in the host, but "
                f"{(reasons or ['the method is layered'])[0]}. Give cells as a number, and leave positions out."
            )

    def _check_gates(self) -> None:
        if any(map(is_solid, self._outline.plain.fillings)):
            raise InputError(
                "array measures the flux in a fluid, and a plate carries power too. "
                "Use spectrum with a waist and cells, or modes with cells."
            )
        around = media_at(self._outline.graph, self._gates[0] + self._outline.left + 1j * GATE_SAMPLES)
        if any(medium and medium.solid for medium in around):
            raise InputError(
                "The flux is measured half a period past a cell's origin, and that segment crosses a solid. "
                "Move the scatterers along the row, so that it passes between them."
            )

    def _check_source(self, source: complex) -> None:
        slabs = self._outline.graph.slabs
        period = self._grating.period
        if -ON_LINE < source.real < self._count + ON_LINE and not is_clear_of(slabs, source.imag):
            first, last = ((self._zero.real + each) * period for each in (0, self._count))
            low, high = (
                (self._zero.imag + each) * period for each in (slabs[0].bottom - CLEARANCE, slabs[-1].top + CLEARANCE)
            )
            raise InputError(
                "With layers, walls, viscosity or solids, a source cannot lie among the scatterers. Move it beyond an "
                f"end, to x₁ < {first:.6g} or x₁ > {last:.6g}, or to x₂ ≤ {low:.6g} or x₂ ≥ {high:.6g}."
            )
        offsets = source - self._gates
        if np.any((np.abs(offsets.real) < ON_LINE) & (np.abs(offsets.imag) < 0.5 + ON_LINE)):
            raise InputError("The source lies on a segment through which the flux is measured. Move it to one side.")
        plain = self._outline.plain
        beside = (np.searchsorted(plain.heights[1:-1], source.imag, side) for side in ("left", "right"))
        fillings = [plain.fillings[each] for each in beside]
        if "soft" in fillings or not any(isinstance(each, Medium) for each in fillings):
            raise InputError("The source lies in a wall, or on a soft one. Move it into a fluid.")

    def check(self, omega: float) -> None:
        if self._arrangement.angle is None:
            return
        cosine, _ = direction(self._arrangement.angle)
        fillings = self._outline.plain.fillings
        if not cosine and len(set(fillings)) > 1:
            raise InputError("At 90° a plane wave would run along the layers. Take another angle, or a point source.")
        side, entry = ("below", fillings[0]) if cosine < 0 else ("above", fillings[-1])
        k = self._grating.wavenumber(omega)
        if not (isinstance(entry, Medium) and is_clear(entry.fixed(k).index * k)):
            raise InputError(
                f"A plane wave cannot come from {side}, through a wall or a half-space that absorbs. "
                "Let it come from the other side, or use a point source."
            )

    def sample(self, omega: float, points: Complex, team: Team) -> Fluxes:
        def solve() -> Fluxes:
            self.check(omega)
            found = self._settled(omega, points - self._zero)
            error = found.error * found.value.units
            converged = bool(found.converged.all())
            return replace(found.value, flux_error=error[:2], value_error=error[2:], converged=converged)

        return team.on_root(solve)

    def field(self, omega: float) -> _Field:
        k = complex(self._grating.wavenumber(omega))
        settled = self._settled(omega, np.zeros(0, dtype=complex)).discretisation

        def at(points: Complex) -> Complex:
            own = points - self._zero
            return self._solved(self._reaching(settled, own), k).at(own)[:3]

        return _Field(at)

    def _settled(self, omega: float, points: Complex) -> Refined[Fluxes, ChainDiscretisation]:
        k = complex(self._grating.wavenumber(omega))

        def compute(discretisation: ChainDiscretisation, _: object) -> Fluxes:
            return self._measured(self._solved(discretisation, k), points)

        first = ChainDiscretisation.first(self._outline, k, self._settings, self._count).for_fields()
        return settle(self._reaching(first, points), compute, Fluxes.distance, Fluxes.floor)

    def _reaching(self, discretisation: ChainDiscretisation, points: Complex) -> ChainDiscretisation:
        """The same with a real part that holds the gates, the source and these points."""
        source = [] if self._source is None else [self._source]
        every = np.concatenate([self._gates - 0.5j, self._gates + 0.5j, source, points])
        span = float(np.ptp([0, self._count, *every.real]))
        return replace(discretisation, span=span, heights=(float(every.imag.min()), float(every.imag.max())))

    def _solved(self, discretisation: ChainDiscretisation, k: complex) -> ChainField:
        link = Link(discretisation, k)
        lighting: Lighting
        if self._source is None:
            lighting = PlaneLighting(link, self._arrangement.angle or 0.0, -self._zero)
        else:
            lighting = PointLighting(link, self._source, self._count)
        return ChainField(link, self._count, lighting)

    def _measured(self, field: ChainField, points: Complex) -> Fluxes:
        first, weights = field.gate(self._gates[0])
        nodes = np.append(first, first + self._count - 1)
        u, _, _, velocity = field.at(np.append(nodes, points))
        host_density = self._grating.contents.units.reference[0]
        products = (u.conj() * velocity * abs(host_density) / host_density)[: len(nodes)].reshape(2, -1)
        weights = weights / field.lighting.power
        # Each link rounds the phase of what passes through it.
        noise = FIELD_NOISE * (10 + self._count)
        values = u[len(nodes) :]
        flux_noise = noise * np.abs(products) @ weights
        residual = field.link.residual
        return Fluxes(
            products.imag @ weights, flux_noise, values, noise * np.maximum(1, np.abs(values)), residual, True
        )


class _Field:
    """It is solved anew for each set of points, as they say how far its real part must reach."""

    def __init__(self, solve: Callable[[Complex], Complex]) -> None:
        self._solve = solve

    def at(self, points: Complex) -> Complex:
        return self._solve(points)
