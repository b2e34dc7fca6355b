"""The matrix F of a slab at one wavevector: the weak form on its walls, and a row and a column for each port.

    [ A    B J         ] [ g ]   [ 0 ]
    [ B′   C J − area V ] [ c ] = [ 0 ],      with the currents j = J c and J = I − ỸV.

A, B, B′ and C are the regions' sums, and do not depend on the sheet. Only V and I take γ from the point.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from parbic.arrays import Complex, Index
from parbic.solvers.slab.vertical.basis import Basis
from parbic.solvers.slab.vertical.coincidence import circle_around
from parbic.solvers.slab.vertical.mirrors import parts_of
from parbic.solvers.slab.vertical.plan.maps import PlanIntegrals, RegionMaps
from parbic.solvers.slab.vertical.plan.poles import resonances_of
from parbic.solvers.slab.vertical.ports import Ports, WavesOnRim, cap_admittances
from parbic.solvers.slab.vertical.region import RegionForm
from parbic.solvers.slab.vertical.sectors import Part, Sector, WallFunctions
from parbic.solvers.slab.vertical.stack.modes import Stack, lining_term, supports
from parbic.waves.lattice_bloch import LatticeBloch


class Weighted(NamedTuple):
    """A region's form is the weighted sum of some of these, and mostly of one."""

    weight: float
    form: RegionForm


class PortStates(NamedTuple):
    """V and J on the band's faces, by (above or below, order, polarisation). They are 0 where a wall is."""

    values: Complex
    currents: Complex


def port_states(basis: Basis, ports: Ports, bloch: LatticeBloch, arriving: Complex | None = None) -> PortStates:
    """Those of unit waves that leave, or else of the field in which waves arrive with these amplitudes."""
    found = np.zeros((2, 2, *ports.shape), dtype=complex)
    for side, (outer, cap) in enumerate(zip(basis.outers, basis.caps, strict=True)):
        if cap is None or (arriving is not None and not arriving[side].any()):
            continue
        if arriving is None:
            found[:, side] = outer.leaving(bloch, ports.orders).states
        else:
            lit = arriving[side].any(axis=1)
            states, growth = outer.arriving(bloch, ports.orders[lit])[0]
            found[:, side, lit] = arriving[side, lit] * states * np.exp(growth)
        found[1, side] -= cap_admittances(cap, outer, bloch.k, ports) * found[0, side]
    return PortStates(*found)


@dataclass(frozen=True, eq=False)
class Equations:
    """`columns` holds the system of each column of the basis. The mirrors of the plan split them into `sectors`."""

    basis: Basis
    wavevector: complex
    ports: Ports
    maps: tuple[RegionMaps, ...]
    waves: tuple[WavesOnRim, ...]
    functions: WallFunctions
    columns: tuple[Sector, ...]
    sectors: tuple[Sector, ...]

    @classmethod
    def of(cls, basis: Basis, integrals: PlanIntegrals, wavevector: complex) -> Equations:
        lattice = basis.plan.lattice
        orders = lattice.orders_within(basis.port_radius, wavevector)
        ports = Ports.of(orders, lattice.wavevectors(orders, wavevector), basis.light)
        whole = cls._with_ports(basis, integrals, wavevector, wavevector, ports)
        parts = parts_of(basis, whole.functions, ports, wavevector)
        rims = [each.rim for each in whole.maps]
        sectors = [
            Sector.of(basis, column, rims, whole.functions, part)
            for column in range(len(basis.columns))
            for part in parts
        ]
        return replace(whole, sectors=tuple(each for each in sectors if each.size) or whole.columns)

    @classmethod
    def _with_ports(
        cls, basis: Basis, integrals: PlanIntegrals, wavevector: complex, about: complex, ports: Ports
    ) -> Equations:
        maps = integrals.regions_at(wavevector, about)
        rims = [each.rim for each in maps]
        functions = WallFunctions.of(basis, wavevector)
        whole = Part.whole(functions, ports.count)
        columns = tuple(Sector.of(basis, column, rims, functions, whole) for column in range(len(basis.columns)))
        waves = tuple(WavesOnRim.of(rim, ports) for rim in rims)
        return cls(basis, wavevector, ports, maps, waves, functions, columns, sectors=columns)

    def like(
        self, basis: Basis, integrals: PlanIntegrals, wavevector: complex, *, same_walls: bool = True
    ) -> Equations:
        """With the same choices and the same unknowns, for a cell and a wavevector close to its own."""
        if same_walls and wavevector == self.wavevector:
            return replace(self, basis=basis)
        ports = self.ports.turned_to(basis.plan.lattice.wavevectors(self.ports.orders, wavevector))
        return self._with_ports(basis, integrals, wavevector, self.wavevector, ports)

    def conjugate(self, integrals: PlanIntegrals) -> Equations:
        """Those of the opposite wavevector whose body is the transpose of this one's."""
        return self._with_ports(self.basis, integrals, -self.wavevector, -self.wavevector, self.ports.mirrored())

    def data_of(self, sector: Sector, unknowns: Complex) -> Complex:
        """A field's data, from the unknowns of one sector."""
        parts = [
            sector.within(each, unknowns) if each.column == sector.column else np.zeros(each.size)
            for each in self.columns
        ]
        return np.concatenate([*parts, np.zeros(2 * self.ports.count)])

    def stack(self, column: int, region: int, k: complex, damped: bool = False) -> Stack:
        fillings = self.basis.plan.regions[region].fillings
        return Stack.of(self.basis.columns[column], fillings, k, self.basis.light, damped)

    def forms(self, column: int, k: complex) -> tuple[tuple[Weighted, ...], ...]:
        """By region. One that is all wall has none."""
        return tuple(self._forms_of(self.stack(column, region, k), region) for region in range(len(self.maps)))

    def _forms_of(self, stack: Stack, region: int) -> tuple[Weighted, ...]:
        if not len(stack.stiffness):
            return ()
        modes = stack.modes(self.basis.light)
        maps = self.maps[region]
        circle = circle_around(stack, modes, maps.waves, partial(resonances_of, maps, self.basis.light))
        samples = [(each, each.modes(self.basis.light)) for each in circle] or [(stack, modes)]
        forms = (RegionForm.of(*sample, maps, self.ports, self.waves[region]) for sample in samples)
        return tuple(Weighted(1 / len(samples), form) for form in forms)

    def body(self, sector: Sector, k: complex, forms: tuple[tuple[Weighted, ...], ...]) -> Complex:
        """[[A, B], [B′, C]], from the forms of the sector's column."""
        count = sector.wall_count
        mixing = sector.mixing
        # A spare row and column take what a neighbour's wall holds at 0.
        matrix = np.zeros((sector.size + 1, sector.size + 1), dtype=complex)
        ports = slice(count, sector.size)
        for region, (shares, samples) in enumerate(zip(sector.shares, forms, strict=True)):
            places = [_as_slice(share.unknowns.ravel()) for share in shares]
            for weight, form in samples:
                blocks = form.blocks([share.functions for share in shares], mixing, weight)
                matrix[ports, ports] += blocks.between_ports
                for rows, walls, from_ports, to_ports in zip(places, *blocks[:3], strict=True):
                    matrix[rows, ports] += from_ports
                    matrix[ports, rows] += to_ports.T
                    for columns, block in zip(places, walls, strict=True):
                        _add(matrix, rows, columns, block)
            for vertical, along_walls in self._linings(sector.column, region, k) if self.basis.lined else ():
                level = shares[0].functions.conj().T @ along_walls @ shares[0].functions
                _add(matrix, places[0], places[0], vertical[:, None, :, None] * level[:, None])
        return matrix[:-1, :-1]

    def _linings(self, column: int, region: int, k: complex) -> Iterator[tuple[Complex, Complex]]:
        """For each of a region's walls that stands on an impedance wall, its form along z and in the rim's shapes."""
        plan = self.basis.plan
        own = self.basis.columns[column]
        rim = self.maps[region].rim
        fillings = plan.regions[region].fillings
        free = supports(own, fillings, False)[0].free
        for other in plan.regions:
            terms = [lining_term(fillings[each.number], other.fillings[each.number], k) for each in own.storeys]
            if any(terms):
                borders = [step.border for outline in other.outlines for step in outline]
                lengths = np.isin(rim.borders, borders) * np.abs(rim.velocities) / rim.weights
                yield np.tensordot(terms, own.masses, 1)[np.ix_(free, free)], rim.shapes.conj().T * lengths @ rim.shapes

    def on_ports(self, sector: Sector, values: Complex) -> Complex:
        """The part of a field by (side, order, polarisation) that belongs to each of a sector's ports."""
        return sector.mixing.conj().T @ np.tensordot(values, self.basis.columns[sector.column].sides, (0, 0)).ravel()

    def on_sides(self, sector: Sector, values: Complex) -> Complex:
        """The inverse of that."""
        sides = self.basis.columns[sector.column].sides
        return np.tensordot(sides, (sector.mixing @ values).reshape(*self.ports.shape, sides.shape[1]), (1, 2))

    def of_sector(self, sector: Sector, values: Complex) -> Complex:
        """Of numbers by (side, order, polarisation) that the sector's mirrors keep, that of each of its ports."""
        sides = np.abs(self.basis.columns[sector.column].sides).argmax(axis=0)
        every = np.moveaxis(values[sides], 0, -1).ravel()
        return every[np.abs(sector.mixing).argmax(axis=0)] if len(every) else every

    def with_ports(self, sector: Sector, body: Complex, states: PortStates) -> Complex:
        """F, from a body that it overwrites."""
        ports = np.arange(sector.wall_count, sector.size)
        matrix = np.asarray(body, dtype=complex)
        matrix[:, sector.wall_count :] *= self.of_sector(sector, states.currents)
        matrix[ports, ports] -= self.basis.plan.lattice.area * self.of_sector(sector, states.values)
        return matrix


def _as_slice(indices: Index) -> slice | Index:
    """A run of indices is far quicker as a slice."""
    is_run = len(indices) and indices[0] >= 0 and np.array_equal(indices, indices[0] + np.arange(len(indices)))
    return slice(indices[0], indices[-1] + 1) if is_run else indices


def _add(matrix: NDArray[np.complex128], rows: slice | Index, columns: slice | Index, block: Complex) -> None:
    """`block` is by (z, wall, z, wall)."""
    if isinstance(rows, slice) and isinstance(columns, slice):
        matrix[rows, columns].reshape(block.shape)[...] += block
        return
    every = np.arange(len(matrix))
    matrix[np.ix_(every[rows], every[columns])] += block.reshape(
        block.shape[0] * block.shape[1], block.shape[2] * block.shape[3]
    )
