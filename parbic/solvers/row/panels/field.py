"""A quasi-periodic field in a layered cell, known by the unknowns of F."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Self

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.problem.channels import Outflow, scalar_outflow
from parbic.problem.plane_wave import PlaneWave
from parbic.solvers.row.bem.panels.legendre import polynomials
from parbic.solvers.row.bem.panels.mesh import Mesh
from parbic.solvers.row.panels.exterior import Exterior
from parbic.solvers.row.panels.interior import Interior
from parbic.solvers.row.peaks import first_largest, polished
from parbic.structure.row.painted.cell import ON_BOUNDARY, Cell, Medium
from parbic.structure.row.painted.graph import CellGraph
from parbic.structure.row.painted.locate import locate, media_at
from parbic.waves import rayleigh
from parbic.waves.bloch import Bloch

# Values at parameters from 0 to 1, by (piece of boundary, parameter).
Trace = Callable[[Index, Real], Complex]
# A root whose u is below this share of its q, in a region whose kernel has poles there, is one of those poles.
SPURIOUS = 0.01


@dataclass(frozen=True, eq=False)
class LayeredField:
    """Points are in periods, in the graph's frame. With a `wave`, this is the total field."""

    graph: CellGraph
    interior: Interior
    exterior: Exterior
    bloch: Bloch
    data: Complex
    wave: PlaneWave | None = None

    @cached_property
    def unknowns(self) -> list[Complex]:
        """Each region's (u, q)."""
        return self.interior.unknowns(self.data, self.bloch.beta[0])

    def genuine(self, error: float) -> bool:
        """False for a resonance of the outside of a region, which has flux on that region's boundary and no field."""
        if not self.unknowns:
            return True
        sizes = [np.linalg.norm(each.reshape(2, -1), axis=1) for each in self.unknowns]
        i = int(np.argmax([flux for _, flux in sizes]))
        element = self.interior.numbering.elements[i]
        height = (self.bloch.k * element.region.medium.fixed(self.bloch.k).slowest_index).imag
        behind = height if self.interior.outgoing(element) else -height
        return bool(behind > -1e-6 or sizes[i][0] > SPURIOUS * sizes[i][1])

    def amplitudes(self, orders: Index) -> Complex:
        """c_m^± by (above or below, order), at the graph's reference heights. A closed order's is given as 0."""
        found = np.zeros((2, len(orders)), dtype=complex)
        for row, medium, height, values in self._leaving():
            own = np.isin(orders, self.bloch.open_orders(medium.index))
            depth = (1 - 2 * row) * (height - self.graph.reference_heights[row])
            chosen = values[orders[own] - self.exterior.orders[0]]
            found[row, own] = chosen * np.exp(-1j * self.bloch.gammas(orders[own], medium.index)[0] * depth)
        return found

    def outgoing(self) -> Complex:
        """The amplitudes of the wave's orders, by (reflected or transmitted, order)."""
        assert self.wave is not None
        return self.wave.referred(self.amplitudes(self.wave.orders), self.graph.reference_heights)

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

    def with_data(self, data: Complex) -> Self:
        return replace(self, data=data)

    def fingerprint(self, points: Complex, accuracy: float) -> Complex:
        return self.at(points, accuracy)[0]

    def radiation(self) -> float:
        """The largest open |c_m^±| over the largest |u| on the boundaries."""
        return float(np.abs(self.amplitudes(self.bloch.open_orders())).max(initial=0) / abs(self.peak()))

    def normalised(self) -> Self:
        return replace(self, data=self.data / self.peak())

    def peak(self) -> complex:
        """The largest u on the boundaries of one cell. On a soft one, ∂u/∂n / k stands in for u.

        Layers run on from cell to cell, so with them it is the periodic part u exp(−iβx₁) that counts.
        """
        t = np.linspace(0, 1, 4 * self.interior.numbering.degree)
        peaks = []
        for trace, count in self._traces(self._in_one_cell):
            size = np.abs(trace(np.arange(count), np.tile(t, (count, 1))))
            pieces = np.flatnonzero(size.max(axis=1) >= 0.9 * size.max())
            tops = t[np.argmax(size[pieces] >= size[pieces].max(axis=1, keepdims=True) * (1 - 1e-9), axis=1)]
            peaks.append(polished(partial(trace, pieces), tops, t[1] / 2))
        return first_largest(np.concatenate(peaks)) if peaks else 1.0

    def height(self) -> float:
        """Roughly the largest |u| on the boundaries."""
        t = np.linspace(0, 1, 5)
        sizes = (np.abs(trace(np.arange(n), np.tile(t, (n, 1)))).max() for trace, n in self._traces(self._on_panels))
        return float(max(sizes, default=0))

    def samples(self, parameters: Real) -> tuple[Complex, Real]:
        """The field at the same parameters of every boundary, by (boundary, parameter), and the boundaries' lengths."""
        if self.graph.cell:
            return self._on_loops(self.graph.cell, parameters), self.graph.cell.perimeters
        values = []
        lengths = []
        for number, mesh in enumerate(self.interior.numbering.meshes):
            real = np.flatnonzero(mesh.real)
            for edge in np.unique(mesh.edges[real]):
                own = np.flatnonzero(mesh.edges == edge)
                chosen = own[np.searchsorted(mesh.spans[own].min(axis=1), parameters, side="right") - 1]
                first, last = mesh.spans[chosen].T
                t = ((parameters - first) / (last - first)) ** (1 / mesh.panels.powers[chosen])
                values.append(self._on_panels(number, np.searchsorted(real, chosen), t[:, None])[:, 0])
                lengths.append(np.abs(mesh.panels.chords[own]).sum())
        count = len(self._face_amplitudes)
        faces = self._on_faces(np.arange(count), np.tile(parameters, (count, 1)))
        values += list(faces * np.exp(1j * self.bloch.beta[0] * (parameters - 0.5)))
        return np.array(values), np.array(lengths + [1.0] * count)

    def _on_loops(self, cell: Cell, parameters: Real) -> Complex:
        """Floating loops are sampled as their own solver samples them, so that its stored modes compare with these."""
        traces = [loop.curve.trace(2 * np.pi * parameters) for loop in cell.loops]
        points = np.concatenate([trace.points for trace in traces])
        values = np.zeros(len(points), dtype=complex)
        least = np.full(len(points), np.inf)
        for number, mesh in enumerate(self.interior.numbering.meshes):
            cells = np.floor(points.real - mesh.slab.left)
            pieces, t, distance = mesh.panels[mesh.real].nearest(points - cells)
            here = self._on_panels(number, pieces, t[:, None])[:, 0] * np.exp(1j * self.bloch.beta[0] * cells)
            values = np.where(distance < least, here, values)
            least = np.minimum(distance, least)
        table = values.reshape(len(traces), -1)
        k = self.bloch.k
        for row, loop, trace, length in zip(table, cell.loops, traces, cell.perimeters, strict=True):
            if loop.filling == "soft" and (fluid := cell.fluid(loop.parent, k)):
                row *= -fluid[0] / fluid[1] / abs(k) * np.abs(trace.velocity) * 2 * np.pi / length
        return table

    def media_at(self, points: Complex) -> list[Medium | None]:
        """The medium around each point, or None in a wall, in a solid or on a boundary."""
        around = zip(*(media_at(self.graph, points + ON_BOUNDARY * 1j**turn) for turn in range(4)), strict=True)
        return [first if others.count(first) == 3 and first and not first.solid else None for first, *others in around]

    def _traces(self, on_panels: Callable[[int, Index, Real], Complex]) -> list[tuple[Trace, int]]:
        meshes = enumerate(self.interior.numbering.meshes)
        traces: list[tuple[Trace, int]] = [(partial(on_panels, i), int(mesh.real.sum())) for i, mesh in meshes]
        return [each for each in [*traces, (self._on_faces, len(self._face_amplitudes))] if each[1]]

    def _in_one_cell(self, number: int, pieces: Index, t: Real) -> Complex:
        mesh = self.interior.numbering.meshes[number]
        panels = mesh.panels[np.flatnonzero(mesh.real)[pieces]]
        if self.graph.cell:
            along = _copies(self.graph.cell, mesh)[pieces, None]
        else:
            along = (panels.anchors[:, None] + panels.at(t)[0]).real
        return self._on_panels(number, pieces, t) * np.exp(-1j * self.bloch.beta[0] * along)

    @cached_property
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

    def _on_panels(self, number: int, pieces: Index, t: Real) -> Complex:
        mesh = self.interior.numbering.meshes[number]
        series = self._series[number][pieces]
        values = np.einsum("ptc,pc->pt", polynomials(t, series.shape[1]), series)
        chosen = np.flatnonzero(mesh.real)[pieces]
        if (soft := mesh.kinds[chosen] == "soft").any():
            # The flux is unbounded at a corner, so there it is averaged over the panel.
            panels = mesh.panels[chosen[soft]]
            values[soft] /= np.maximum(
                np.abs(panels.at(t[soft])[1]), np.abs(panels.chords)[:, None] * (panels.powers > 1)[:, None]
            )
        return values

    @cached_property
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

    def _on_faces(self, pieces: Index, t: Real) -> Complex:
        """The periodic part of the field."""
        waves = np.exp(2j * np.pi * (t - 0.5)[..., None] * self.exterior.orders)
        return np.einsum("ptm,pm->pt", waves, self._face_amplitudes[pieces])

    def at(self, points: Complex, accuracy: float = 1e-13) -> Complex:
        """The field and its ∂₁ and ∂₂, by (3, points). In a wall it is 0."""
        return self._everything(points, accuracy)[:3]

    def motion(self, points: Complex) -> Complex:
        """k² times the displacement, by (2, points). In a fluid that is ∇u/ρ."""
        return self._everything(points, 1e-13)[3:]

    def _everything(self, points: Complex, accuracy: float) -> Complex:
        cells = np.rint(points.real)
        folded, back = rayleigh.distinct(points - cells)
        jet = np.zeros((5, len(folded)), dtype=complex)
        where = locate(self.graph, folded)
        firsts = np.cumsum([0, *(len(slab.regions) for slab in self.graph.slabs)])
        regions = np.where((where.slab >= 0) & (where.region >= 0), firsts[where.slab] + where.region, -1)
        for i in np.unique(regions[regions >= 0]):
            element = self.interior.numbering.elements[i]
            here = regions == i
            moved = where.shift[here]
            values = element.region.jet(self.bloch.k, self.unknowns[i], folded[here] - moved, -np.log10(accuracy))
            jet[:, here] = values * np.exp(1j * self.bloch.beta[0] * moved)
        flat = np.flatnonzero(where.slab < 0)
        for batch in np.array_split(flat, 1 + len(flat) // rayleigh.BATCH_POINTS):
            jet[:, batch] = self._in_layers(folded[batch])
        return jet[:, back] * np.exp(1j * self.bloch.beta[0] * cells)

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


@lru_cache(maxsize=4)
def _copies(cell: Cell, mesh: Mesh) -> Real:
    """For each panel on a floating loop, the number of the cell that its loop belongs to."""
    panels = mesh.panels[mesh.real]
    return cell.copy_of(panels.anchors + panels.curve(np.array([0.5]))[0][:, 0]).astype(float)
