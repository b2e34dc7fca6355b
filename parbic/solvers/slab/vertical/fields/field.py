"""A slab's field by vertical modes: a mode, its adjoint, or the field under a plane wave."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pkgutil import resolve_name
from typing import Self

import numpy as np

from parbic.arrays import Complex, Index, Points, Real
from parbic.geometry.lattice import dot
from parbic.problem.gradient import InsertSlopes, Neighbours, Slope, Unknown
from parbic.problem.lattice.field import LatticeField, spread_points
from parbic.problem.lattice.outflow import headings
from parbic.problem.lattice.wave import LatticeWave
from parbic.solvers.slab.vertical.basis import Basis
from parbic.solvers.slab.vertical.equations import Equations, port_states
from parbic.solvers.slab.vertical.fields.inside import Profile, cauchy_data, components_of, profile_of
from parbic.solvers.slab.vertical.fields.outside import Outside, cap_depth
from parbic.solvers.slab.vertical.plan.locate import located
from parbic.solvers.slab.vertical.plan.potentials import Potentials
from parbic.solvers.slab.vertical.ports import Ports
from parbic.solvers.slab.vertical.stack.modes import Constants, supports
from parbic.solvers.slab.vertical.store import Store
from parbic.structure.row.painted.cell import Medium, Wall
from parbic.structure.row.painted.graph import HalfSpaces
from parbic.waves.lattice_bloch import LatticeBloch

# The peak is the largest value at so many points, since the field at a rim has none.
PEAK_POINTS = 60
# The tables of one batch of points have about this many entries for each time.
BATCH_ENTRIES = 8000
# These build on this module.
INSERTS = "parbic.solvers.slab.vertical.slopes.inserts:by_thin_insert"
GRADIENT = "parbic.solvers.slab.vertical.slopes.gradient:slopes_of"


def batches(basis: Basis, points: Complex) -> Iterator[tuple[int, Index, Complex]]:
    """Points of the plan in groups: their region, their rising numbers, and the points clear of the borders."""
    regions, places = located(basis.plan, points)
    functions = sum(len(wall.derivative) for wall in basis.walls)
    for region in np.unique(regions).tolist():
        own = np.flatnonzero(regions == region)
        for batch in np.array_split(own, 1 + len(own) * functions // BATCH_ENTRIES):
            yield region, batch, places[batch]


@dataclass(eq=False)
class VerticalField(LatticeField):
    """`data` holds the unknowns of each column, and then the incident amplitudes by (side, order, polarisation).

    An `adjoint` is held in the functions and the ports that are conjugate to those of the opposite wavevector.
    """

    store: Store
    bloch: LatticeBloch
    data: Complex
    adjoint: bool = False

    @property
    def half_spaces(self) -> HalfSpaces:
        return self.store.basis.half_spaces

    @property
    def faces(self) -> tuple[float, float]:
        return self.store.basis.faces

    def with_data(self, data: Complex) -> Self:
        return replace(self, data=data)

    def genuine(self, error: float) -> bool:
        return True

    def peak(self) -> complex:
        values = self.at(spread_points(self.bloch.lattice, self.faces, PEAK_POINTS))
        own = values[: 3 if self.store.basis.light else 1].ravel()
        # Of values that a symmetry makes equal, rounding must not pick another each time.
        return complex(own[np.argmax(np.abs(own) >= (1 - 1e-3) * np.abs(own).max())])

    @property
    def numbering(self) -> Equations:
        """The equations whose unknowns it has, which for an adjoint are those of the opposite wavevector."""
        return self.store.equations(-self.bloch.wavevector + 0.0 if self.adjoint else self.bloch.wavevector)

    @property
    def ports(self) -> Ports:
        return self.numbering.ports.mirrored() if self.adjoint else self.numbering.ports

    @property
    def unknowns(self) -> list[Complex]:
        """For each column."""
        return np.split(self.data, np.cumsum([sector.size for sector in self.numbering.columns]))[:-1]

    @property
    def arriving(self) -> Complex:
        return self.data[-2 * self.ports.count :].reshape(2, *self.ports.shape)

    def currents(self) -> list[Complex]:
        """j, for each column."""
        equations = self.numbering
        leaving = port_states(equations.basis, self.ports, self.bloch).currents
        arriving = port_states(equations.basis, self.ports, self.bloch, self.arriving).currents
        return [
            equations.of_sector(sector, leaving) * unknowns[sector.wall_count :] + equations.on_ports(sector, arriving)
            for sector, unknowns in zip(equations.columns, self.unknowns, strict=True)
        ]

    @property
    def outsides(self) -> list[tuple[int, Outside]]:
        """Each side that is no wall, with 0 for above."""
        return list(self._outsides(self.numbering, self.bloch))

    def _outsides(self, equations: Equations, bloch: LatticeBloch) -> Iterator[tuple[int, Outside]]:
        basis = equations.basis
        ports = equations.ports.mirrored() if self.adjoint else equations.ports
        columns = zip(equations.columns, self.unknowns, strict=True)
        leaving = np.sum(
            [equations.on_sides(sector, unknowns[sector.wall_count :]) for sector, unknowns in columns], axis=0
        )
        for side, (outer, cap) in enumerate(zip(basis.outers, basis.caps, strict=True)):
            if cap is not None:
                yield side, Outside(outer, cap, bloch, ports, leaving[side], self.arriving[side])

    def amplitudes(self, orders: Index) -> Complex:
        return self.amplitudes_in(self.numbering, self.bloch, orders)

    def amplitudes_in(
        self, equations: Equations, bloch: LatticeBloch, orders: Index, along: Complex | None = None
    ) -> Complex:
        """Those that its unknowns stand for in some equations like its own, for these unit vectors l."""
        if along is None:
            along = headings(bloch.wavevectors(orders))
            along *= np.where(dot(along, headings(self.bloch.wavevectors(orders))) < 0, -1, 1)
        found = np.zeros((2, len(orders), self.ports.shape[1]), dtype=complex)
        asked, own = np.nonzero((orders[:, None] == self.ports.orders).all(axis=2))
        for side, outside in self._outsides(equations, bloch):
            ports = outside.ports
            if isinstance(outside.outer.last, Medium):
                turned = ports.turned(outside.amplitudes()[own], ports.headings[own], along[asked])
                found[side, asked] = turned * ports.signs(outside.outer.outwards)
        return found if self.ports.light else found[..., 0]

    def gradient(self, changes: Sequence[Neighbours], unknown: Unknown) -> Sequence[Slope | None]:
        return resolve_name(GRADIENT)(self, changes) if unknown == "k" and not self.adjoint else [None] * len(changes)

    def by_thin_insert(self, points: Complex, bottom: float, top: float, inserted: Medium | Wall) -> InsertSlopes:
        return resolve_name(INSERTS)(self, points, bottom, top, inserted)

    def at(self, points: Points) -> Complex:
        basis = self.store.basis
        points = np.asarray(points, dtype=float)
        found = np.zeros((6 if basis.light else 4, len(points)), dtype=complex)
        storeys = basis.whole.storeys
        reached = (points[:, 2] > storeys[0].top) & (points[:, 2] <= storeys[-1].top)
        for _, outside in self._outsides(self.numbering, self.bloch):
            outer = outside.outer
            distances = outer.outwards * (points[:, 2] - outer.face)
            beyond = distances > 0 if outer.outwards > 0 else distances >= 0
            if beyond.any():
                found[:, beyond] = outside.at(points[beyond])
            reached |= beyond & (distances <= cap_depth(outside.cap, outer))
        if reached.any():
            found[:, reached] += self._by_modes(points[reached])
        return found

    def _by_modes(self, points: Real) -> Complex:
        basis = self.store.basis
        distinct, which = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)
        found = np.zeros((6 if basis.light else 4, len(points)), dtype=complex)
        for region, batch, places in batches(basis, distinct):
            chosen = np.flatnonzero(np.isin(which, batch))
            found[:, chosen] = self._in_region(region, places, np.searchsorted(batch, which[chosen]), points[chosen, 2])
        return found

    def _in_region(self, region: int, places: Complex, which: Index, heights: Real) -> Complex:
        """At the points that have these heights over `places[which]`."""
        basis = self.store.basis
        equations = self.store.equations(self.numbering.wavevector, conjugate=self.adjoint)
        potentials = Potentials.at(places, self.store.integrals, equations.maps[region], self.bloch.wavevector)
        fillings = basis.plan.regions[region].fillings
        shapes, slopes, storeys = basis.whole.values(heights)
        constants = [
            Constants.of(each, self.bloch.k, basis.light) if isinstance(each, Medium) else (0, 0) for each in fillings
        ]
        stiffness = np.array(constants)[storeys, 0]
        found = np.zeros((6 if basis.light else 4, len(heights)), dtype=complex)
        for sector, unknowns, currents in zip(equations.columns, self.unknowns, self.currents(), strict=True):
            if not (unknowns.any() or currents.any()):
                continue
            column = basis.columns[sector.column]
            free_shapes, free_slopes = (each.free for each in supports(column, fillings, basis.light))
            functions = (shapes @ column.whole_shapes[:, free_shapes], slopes @ column.whole_slopes[:, free_slopes]) * 2
            for weight, form in self.store.forms(equations, sector.column, self.bloch.k)[region]:
                data = cauchy_data(form, sector.components(region, unknowns), currents)
                modes = [potentials.of(each, basis.plan.lattice.area) for each in data]
                profile = profile_of(form, modes, equations.ports, currents, places)
                values = Profile(
                    *((part[..., which, :] * own).sum(axis=-1) for part, own in zip(profile, functions, strict=True))
                )
                found += weight * components_of(values, self.bloch.k, stiffness, basis.light)
        return found * (stiffness != 0)


@dataclass(eq=False)
class LitField(VerticalField):
    wave: LatticeWave | None = None

    def outgoing(self) -> Complex:
        assert self.wave is not None
        return self.amplitudes_in(self.numbering, self.bloch, self.wave.orders, self.wave.headings)
