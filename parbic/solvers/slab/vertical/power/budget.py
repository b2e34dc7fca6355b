"""The energy and the losses of a slab's field, part by part.

Within the band the masses of the basis integrate along z exactly, and a rule over the plan does the rest. Beyond it
the ports' orders are integrated one by one, and the cap holds all the others. An open order never ends, so it counts
only between the outermost faces.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from parbic.arrays import Complex, Index, Mask, Real
from parbic.geometry.lattice import dot
from parbic.problem.channels import among
from parbic.problem.lattice.wave import LatticeWave
from parbic.problem.power import Budget
from parbic.solvers.row.power.densities import Densities
from parbic.solvers.slab.vertical.fields.field import VerticalField, batches
from parbic.solvers.slab.vertical.fields.inside import Profile, cauchy_data, profile_of
from parbic.solvers.slab.vertical.fields.outside import Outside
from parbic.solvers.slab.vertical.plan.potentials import Potentials
from parbic.solvers.slab.vertical.power.sweep import plan_rule
from parbic.solvers.slab.vertical.profiles import PHASE_PER_PANEL, quadrature
from parbic.solvers.slab.vertical.stack.modes import Constants, supports
from parbic.structure.row.painted.cell import Medium

# The rule over the plan has this many nodes along a period for each function of a storey, and so many more. It thus
# grows at every refinement, whose change then includes its error.
NODES_PER_FUNCTION = 1.0
SPARE_NODES = 5
# Two rules may agree by chance, so this share of what the rule integrates is always in doubt.
RULE_DOUBT = 1e-5


def budget(mode: VerticalField, densities: Densities, part_count: int) -> Budget:
    outsides = dict(mode.outsides)
    indices = {side: each.outer.last for side, each in outsides.items() if isinstance(each.outer.last, Medium)}
    leaving = {side: mode.bloch.open_orders(medium.fixed(mode.bloch.k).index) for side, medium in indices.items()}
    ledger = _Ledger.of(mode, densities, part_count, leaving)
    energies, absorbed = ledger.held.T
    energy_doubts, absorbed_doubts = (ledger.unassigned + RULE_DOUBT * np.abs(ledger.by_rule)).T
    return Budget(energies, float(absorbed.sum()), ledger.radiated, energy_doubts, float(absorbed_doubts.sum()))


def absorbed(field: VerticalField, wave: LatticeWave, densities: Densities, part_count: int) -> Real:
    """The share of the wave's power that each part takes. It is NaN for one that no wall tells from its neighbour."""
    source = int(not wave.from_above)
    leaving = {side: wave.orders[wave.travelling[int(side != source)]] for side in (0, 1)}
    ledger = _Ledger.of(field, densities, part_count, leaving)
    lit = dict(field.outsides)[source]
    values, fluxes = lit.arriving * lit.outer.wave(field.bloch, lit.ports.orders, -1)
    incident = densities.power(complex(np.vdot(values, fluxes))) * field.bloch.lattice.area
    # A wave that grazes the slab brings no power, and none is absorbed.
    shares = ledger.held[:, 1] / incident if wave.gamma else np.zeros(part_count)
    return np.where(ledger.unassigned[:, 1] > 0, np.nan, shares)


@dataclass(eq=False)
class _Ledger:
    """Arrays are by (part, energy or absorbed power).

    `by_rule` is what the rule over the plan gave of `held`, and `unassigned` what may lie in another part.
    """

    field: VerticalField
    densities: Densities
    held: Real
    by_rule: Real
    unassigned: Real
    radiated: float = 0.0

    @classmethod
    def of(cls, field: VerticalField, densities: Densities, part_count: int, leaving: dict[int, Index]) -> _Ledger:
        """`leaving` holds, for above and for below, the orders that count as radiated."""
        ledger = cls(field, densities, *np.zeros((3, part_count, 2)))
        ledger._add_band()
        ledger.by_rule += ledger.held
        storeys = field.store.basis.whole.storeys
        for side, outside in field.outsides:
            first = storeys[side - 1].number
            for number, (medium, thickness, start) in enumerate(_layers(outside)):
                if math.isfinite(thickness):
                    squares = _in_layer(outside, medium, start, thickness)
                else:
                    squares = ledger._in_half_space(outside, medium, among(outside.ports.orders, leaving[side]))
                ledger._add_flat(first + number * outside.outer.outwards, squares * field.bloch.lattice.area)
        return ledger

    def _add_band(self) -> None:
        basis = self.field.store.basis
        column = basis.whole
        k = self.field.bloch.k
        media = {each.fixed(k) for region in basis.plan.regions for each in region.fillings if isinstance(each, Medium)}
        wavenumber = max((abs(each.index * k) for each in media if not each.opaque), default=0.0)
        functions = np.bincount(column.storey_of).max()
        points, weights = plan_rule(basis.plan, SPARE_NODES + NODES_PER_FUNCTION * functions, wavenumber)
        regions, profile = _profiles(self.field, points)
        ends = {0, len(column.storeys) - 1}
        beyond_ports = _without_ports(profile, points, weights, self.field.ports.wavevectors)
        for place, storey in enumerate(column.storeys):
            if storey.basis is None:
                continue
            own = beyond_ports if place in ends else profile
            squares = weights * _squares(own, column.masses[place], column.storey_of == place, basis.light)
            for number, region in enumerate(basis.plan.regions):
                if isinstance(medium := region.fillings[storey.number], Medium):
                    sums = squares[:, regions == number].sum(axis=1)
                    self.held[region.parts[storey.number]] += self.densities.of_wave(medium, *sums)

    def _add_flat(self, storey: int, squares: Real) -> None:
        """Parts of one material that share a flat storey get their shares by area, and all of it is in doubt."""
        plan = self.field.store.basis.plan
        medium = plan.regions[0].fillings[storey]
        assert isinstance(medium, Medium)
        held = self.densities.of_wave(medium, *squares)
        for region in plan.regions:
            self.held[region.parts[storey]] += held * region.area / plan.lattice.area
        if len(parts := {region.parts[storey] for region in plan.regions}) > 1:
            self.unassigned[list(parts)] += np.abs(held)

    def _in_half_space(self, outside: Outside, medium: Medium, is_open: Mask) -> Real:
        """The integrals of the two squares of the closed orders. The power of the open ones is noted."""
        bloch = self.field.bloch
        states = outside.amplitudes() * outside.outer.wave(bloch, outside.ports.orders)
        rates = 2 * bloch.gammas(outside.ports.orders, medium.fixed(bloch.k).index)[0].imag
        closed = ~is_open & (rates > 0)
        pairing = complex(np.vdot(states[0, ~closed], states[1, ~closed]))
        self.radiated -= self.densities.power(pairing) * bloch.lattice.area
        return _order_squares(outside, medium, states)[:, closed] @ (1 / rates[closed])


def _layers(outside: Outside) -> Iterator[tuple[Medium, float, float]]:
    """Each medium beyond a face of the band, with its thickness and its distance."""
    start = 0.0
    for medium, thickness in outside.outer.layers:
        yield medium, thickness, start
        start += thickness
    if isinstance(outside.outer.last, Medium):
        yield outside.outer.last, math.inf, start


def _in_layer(outside: Outside, medium: Medium, start: float, thickness: float) -> Real:
    """Panels hold a few radians of the fastest wave, and shrink towards each face for the fastest decay."""
    decays = np.sqrt(outside.outer.coefficients(medium, outside.bloch.k, outside.ports.along)[0])
    count = 1 + int(thickness * np.abs(decays.imag).max() / PHASE_PER_PANEL)
    halvings = math.ceil(math.log2(1 + thickness * np.abs(decays).max() / PHASE_PER_PANEL))
    graded = 0.5 ** np.arange(1, halvings + 1)
    places, weights = quadrature(thickness * np.unique([*np.linspace(0, 1, count + 1), *graded, *(1 - graded)]))
    distances = (start + places).ravel().tolist()
    squares = [_order_squares(outside, medium, outside.states_at(distance)) for distance in distances]
    return weights.ravel() @ np.sum(squares, axis=2)


def _order_squares(outside: Outside, medium: Medium, states: Complex) -> Real:
    """Those of the field and of its curl or its gradient, by (which, order), from the orders' V and I."""
    k = outside.bloch.k
    stiffness, inertia = Constants.of(medium, k, outside.outer.light)
    along = outside.ports.along**2
    values, fluxes = np.abs(states) ** 2
    field = values.sum(axis=1)
    if outside.outer.light:
        field += along * fluxes[:, 1] / abs(k**2 * inertia) ** 2
    return np.array([field, fluxes.sum(axis=1) / abs(stiffness) ** 2 + along * values[:, 0]])


def _profiles(field: VerticalField, points: Complex) -> tuple[Index, Profile]:
    """The region of each point, and the field over it in the whole basis."""
    store = field.store
    basis = store.basis
    equations = field.numbering
    counts = basis.whole.derivative.shape[::-1]
    shapes = (
        (2, len(points), counts[0]),
        (len(points), counts[1]),
        (len(points), counts[0]),
        (2, len(points), counts[1]),
    )
    whole = Profile(*(np.zeros(shape, dtype=complex) for shape in shapes))
    regions = np.zeros(len(points), dtype=int)
    columns = list(zip(equations.columns, field.unknowns, field.currents(), strict=True))
    for region, chosen, places in batches(basis, points):
        regions[chosen] = region
        potentials = Potentials.at(places, store.integrals, equations.maps[region], field.bloch.wavevector)
        for sector, unknowns, currents in columns:
            if not (unknowns.any() or currents.any()):
                continue
            column = basis.columns[sector.column]
            free = supports(column, basis.plan.regions[region].fillings, basis.light)
            embeddings = (column.whole_shapes[:, free[0].free], column.whole_slopes[:, free[1].free]) * 2
            for weight, form in store.forms(equations, sector.column, field.bloch.k)[region]:
                data = cauchy_data(form, sector.components(region, unknowns), currents)
                modes = [potentials.of(each, basis.plan.lattice.area) for each in data]
                own = profile_of(form, modes, equations.ports, currents, places)
                for total, part, embedding in zip(whole, own, embeddings, strict=True):
                    total[..., chosen, :] += weight * part @ embedding.T
    return regions, whole


def _without_ports(profile: Profile, points: Complex, weights: Real, wavevectors: Complex) -> Profile:
    """What is left beside the best fit by these plane waves, so that the rule's error on them leaves no trace."""
    roots = np.sqrt(weights)[:, None]
    waves = np.linalg.qr(roots * np.exp(1j * dot(points[:, None], wavevectors)))[0]
    return Profile(*(part - waves @ (waves.conj().T @ (roots * part)) / roots for part in profile))


def _squares(profile: Profile, mass: Real, slopes: Mask, light: bool) -> Real:
    """Those of the field and of its curl or its gradient through one storey, by (which, point)."""
    along, curl = (((part @ mass) * part.conj()).real.sum(axis=-1) for part in (profile.along, profile.curl))
    upright, shear = ((np.abs(part[..., slopes]) ** 2).sum(axis=-1) for part in (profile.upright, profile.shear))
    vector = along.sum(axis=0) + upright
    return np.array([vector, curl + shear.sum(axis=0)] if light else [curl, vector])
