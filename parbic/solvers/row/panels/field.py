"""A quasi-periodic field in a layered cell, known by the unknowns of F."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import ClassVar, Generic, Self, TypeVar

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.problem.channels import Outflow, scalar_outflow
from parbic.problem.gradient import Neighbours, Slope, Unknown
from parbic.problem.plane_wave import PlaneWave
from parbic.solvers.row.gradient.adjoint import gradient
from parbic.solvers.row.panels.exterior import Exterior, Orders
from parbic.solvers.row.panels.interior import Interior
from parbic.solvers.row.panels.traces import Traces
from parbic.solvers.row.peaks import first_largest
from parbic.structure.row.painted.cell import ON_BOUNDARY, Medium
from parbic.structure.row.painted.graph import CellGraph
from parbic.structure.row.painted.locate import locate, media_at
from parbic.waves import rayleigh
from parbic.waves.bloch import Bloch

# A root whose u is below this share of its q, in a region whose kernel has poles there, is one of those poles.
SPURIOUS = 0.01

E = TypeVar("E", bound=Orders)
W = TypeVar("W", bound=PlaneWave)


@dataclass(frozen=True, eq=False)
class PanelField(ABC, Generic[E, W]):
    """Points are in periods, in the graph's frame, on x₃ = 0. With a `wave`, this is the total field."""

    graph: CellGraph
    interior: Interior
    exterior: E
    bloch: Bloch
    data: Complex
    wave: W | None = None
    # How many numbers describe the field at a point.
    quantities: ClassVar[int]

    @cached_property
    def unknowns(self) -> list[Complex]:
        """Each region's (u, q)."""
        return self.interior.unknowns(self.data, self.bloch.beta[0])

    def genuine(self, error: float) -> bool:
        """False for a resonance of the outside of a region, which has flux on that region's boundary and no field."""
        if not self.unknowns:
            return True
        sizes = np.array([np.linalg.norm(self._shared_and_own(each), axis=1) for each in self.unknowns])
        largest = int(np.argmax(sizes[:, 1]))
        shared, own = sizes[largest]
        element = self.interior.numbering.elements[largest]
        inner = self.bloch.k * element.region.medium.fixed(self.bloch.k).slowest_index
        return bool(shared > SPURIOUS * own or not self.interior.kernel(element).may_have_poles(inner))

    def _shared_and_own(self, unknowns: Complex) -> Complex:
        """Of one region's unknowns, those that its neighbours share, and those that it holds alone."""
        return unknowns.reshape(2, -1)

    @abstractmethod
    def amplitudes(self, orders: Index) -> Complex:
        """By (above or below, order, …), at the graph's reference heights. A closed order's is given as 0."""

    @property
    @abstractmethod
    def traces(self) -> list[Traces]:
        """The scalar fields that together fix this one, on the boundaries."""

    @abstractmethod
    def _in_layers(self, points: Complex) -> Complex:
        """The quantities at points outside the slabs."""

    def outgoing(self) -> Complex:
        """The amplitudes of the wave's orders, by (reflected or transmitted, order)."""
        assert self.wave is not None
        return self.wave.referred(self.amplitudes(self.wave.orders), self.graph.reference_heights)

    def radiation(self) -> float:
        """The largest open |c_m^±| over the largest |u| on the boundaries."""
        return float(np.abs(self.amplitudes(self.bloch.open_orders())).max(initial=0) / abs(self.peak()))

    def gradient(self, changes: Sequence[Neighbours], unknown: Unknown) -> list[Slope | None]:
        return gradient(self, changes, unknown)

    def with_data(self, data: Complex) -> Self:
        return replace(self, data=data)

    def normalised(self) -> Self:
        return replace(self, data=self.data / self.peak())

    def peak(self) -> complex:
        """The largest value of the traces on the boundaries of one cell."""
        return first_largest(np.array([each.peak() for each in self.traces]))

    def height(self) -> float:
        """Roughly the size of that."""
        return max(each.height() for each in self.traces)

    def samples(self, parameters: Real) -> tuple[Complex, Real]:
        """The traces at the same parameters of every boundary, by (boundary, parameter), and each one's length."""
        values, lengths = zip(*(each.samples(parameters) for each in self.traces), strict=True)
        return np.concatenate(values), np.concatenate(lengths)

    def media_at(self, points: Complex) -> list[Medium | None]:
        """The medium around each point, or None in a wall, in a solid or on a boundary."""
        around = zip(*(media_at(self.graph, points + ON_BOUNDARY * 1j**turn) for turn in range(4)), strict=True)
        return [first if others.count(first) == 3 and first and not first.solid else None for first, *others in around]

    def _everything(self, points: Complex, accuracy: float) -> Complex:
        cells = np.rint(points.real)
        folded, back = rayleigh.distinct(points - cells)
        jet = np.zeros((self.quantities, len(folded)), dtype=complex)
        where = locate(self.graph, folded)
        firsts = np.cumsum([0, *(len(slab.regions) for slab in self.graph.slabs)])
        regions = np.where((where.slab >= 0) & (where.region >= 0), firsts[where.slab] + where.region, -1)
        for i in np.unique(regions[regions >= 0]):
            element = self.interior.numbering.elements[i]
            here = regions == i
            moved = where.shift[here]
            inside = folded[here] - moved
            values = element.region.jet(self.bloch.k, self.bloch.lateral, self.unknowns[i], inside, -np.log10(accuracy))
            jet[:, here] = values * np.exp(1j * self.bloch.beta[0] * moved)
        flat = np.flatnonzero(where.slab < 0)
        for batch in np.array_split(flat, 1 + len(flat) // rayleigh.BATCH_POINTS):
            jet[:, batch] = self._in_layers(folded[batch])
        return jet[:, back] * np.exp(1j * self.bloch.beta[0] * cells)


class LayeredField(PanelField[Exterior, PlaneWave]):
    """A scalar wave. Its quantities are u, ∂₁u, ∂₂u and the motion."""

    quantities = 5

    def amplitudes(self, orders: Index) -> Complex:
        """c_m^± by (above or below, order), at the graph's reference heights. A closed order's is given as 0."""
        found = np.zeros((2, len(orders)), dtype=complex)
        for row, medium, height, values in self._leaving():
            own = np.isin(orders, self.bloch.open_orders(medium.index))
            depth = (1 - 2 * row) * (height - self.graph.reference_heights[row])
            chosen = values[orders[own] - self.exterior.orders[0]]
            found[row, own] = chosen * np.exp(-1j * self.bloch.gammas(orders[own], medium.index)[0] * depth)
        return found

    def _leaving(self) -> Iterator[tuple[int, Medium, float, Complex]]:
        """For each half-space: 0 above or 1 below, its medium, where its run ends, and the outgoing orders there."""
        for number, side, medium in self.exterior.half_spaces():
            height = self.exterior.runs[number].heights[[-side]]
            [values], _ = self.exterior.states(number, self.bloch, self.data, height)
            if self.wave and side == self.wave.from_above:
                values[self.exterior.orders == 0] -= self.wave.jet(1j * height)[0]
            yield 1 - side, medium.fixed(self.bloch.k), float(height[0]), values

    def outflow(self, orders: Index) -> Outflow:
        return scalar_outflow(self.bloch, self.graph.half_spaces, orders, self.amplitudes)

    def fingerprint(self, points: Complex, accuracy: float) -> Complex:
        return self.at(points, accuracy)[0]

    @cached_property
    def traces(self) -> list[Traces]:
        """With a plate, the two components of the solids' velocity count too, times the host's ρc."""
        traces = partial(Traces, self.graph, self.exterior, self.bloch)
        faces = self._face_amplitudes()
        pressure = traces(self._series(), faces, "soft")
        if not self.graph.plate:
            return [pressure]
        motion = [traces(self._motion_series(component), faces[:0], None) for component in range(2)]
        return motion if all(medium.solid for medium in self.graph.media) else [pressure, *motion]

    def _motion_series(self, component: int) -> list[Complex]:
        """For each slab, the Legendre coefficients of U/k on its boundaries' panels. They are 0 away from solids."""
        numbering = self.interior.numbering
        tables = [np.zeros((len(mesh.edges), numbering.degree + 1), dtype=complex) for mesh in numbering.meshes]
        for element, unknowns in zip(numbering.elements, self.unknowns, strict=True):
            if element.region.medium.solid:
                field, _ = element.region.operator.series(unknowns.reshape(2, 2, -1)[:, component])
                tables[element.slab][element.members] = field / self.bloch.k
        return [table[mesh.real] for table, mesh in zip(tables, numbering.meshes, strict=True)]

    def _series(self) -> list[Complex]:
        """For each slab, the Legendre coefficients of u on its boundaries' panels. On a soft one, those of q/k."""
        numbering = self.interior.numbering
        tables = [np.zeros((len(mesh.edges), numbering.degree + 1), dtype=complex) for mesh in numbering.meshes]
        for element, unknowns in zip(numbering.elements, self.unknowns, strict=True):
            if element.region.medium.solid:
                continue
            field, flux = element.region.operator.series(unknowns)
            soft = numbering.meshes[element.slab].kinds[element.members] == "soft"
            field[soft, :-1] = flux[soft] / element.region.medium.at(self.bloch.k)[0]
            tables[element.slab][element.members] = field
        return [table[mesh.real] for table, mesh in zip(tables, numbering.meshes, strict=True)]

    def _face_amplitudes(self) -> Complex:
        """The orders on each flat face outside the slabs, by (face, order)."""
        rows = [np.zeros((0, len(self.exterior.orders)), dtype=complex)]
        for number, run in enumerate(self.exterior.runs):
            values, fluxes = self.exterior.states(number, self.bloch, self.data, run.heights)
            for side in (side for side, end in enumerate(run.ends) if end == "soft"):
                inner, density = run.beside(side).at(self.bloch.k)
                values[-side] = fluxes[-side] * density / inner
            rows.append(values[run.faces])
        return np.concatenate(rows)

    def at(self, points: Complex, accuracy: float = 1e-13) -> Complex:
        """The field and its ∂₁ and ∂₂, by (3, points). In a wall it is 0."""
        return self._everything(points, accuracy)[:3]

    def motion(self, points: Complex) -> Complex:
        """k² times the displacement, by (2, points). In a fluid that is ∇u/ρ."""
        return self._everything(points, 1e-13)[3:]

    def _in_layers(self, points: Complex) -> Complex:
        heights, back = np.unique(points.imag, return_inverse=True)
        values, slopes = np.zeros((2, len(heights), len(self.exterior.orders)), dtype=complex)
        densities = np.ones((len(heights), 1), dtype=complex)
        for number, run in enumerate(self.exterior.runs):
            if run.media and (here := (heights >= run.heights[0]) & (heights <= run.heights[-1])).any():
                values[here], fluxes = self.exterior.states(number, self.bloch, self.data, heights[here])
                own = np.array([medium.at(self.bloch.k)[1] for medium in run.media])
                densities[here, 0] = own[np.searchsorted(run.heights[1:-1], heights[here])]
                slopes[here] = fluxes * densities[here]
        for row, medium, start, leaving in self._leaving():
            sign = 1 - 2 * row
            across = self.bloch.gammas(self.exterior.orders, medium.index)[0]
            here = sign * (heights - start) >= 0
            values[here] = leaving * np.exp(1j * np.outer(sign * (heights[here] - start), across))
            slopes[here] = 1j * sign * across * values[here]
            densities[here] = medium.density
            if self.wave and row != self.wave.from_above:
                incident = self.wave.jet(1j * heights[here])
                order = -self.exterior.orders[0]
                values[here, order] += incident[0]
                slopes[here, order] += incident[2]
        along = self.bloch.beta[0] + 2 * np.pi * self.exterior.orders
        waves = np.exp(1j * np.outer(points.real, along))
        jet = np.array([(terms[back] * waves).sum(axis=1) for terms in (values, 1j * along * values, slopes)])
        return np.vstack([jet, jet[1:] / densities[back, 0]])
