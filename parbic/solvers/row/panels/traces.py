"""One scalar field on the boundaries of a layered cell: its peak, and the samples by which a mode is recognised."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.solvers.row.bem.panels.legendre import polynomials
from parbic.solvers.row.bem.panels.mesh import Mesh
from parbic.solvers.row.panels.exterior import Orders
from parbic.solvers.row.peaks import first_largest, polished
from parbic.structure.row.painted.cell import Cell, Wall
from parbic.structure.row.painted.graph import CellGraph
from parbic.waves.bloch import Bloch

# Values at parameters from 0 to 1, by (piece of boundary, parameter).
Trace = Callable[[Index, Real], Complex]


@dataclass(frozen=True, eq=False)
class Traces:
    """The field u is 0 on one kind of wall, `nodal`. There ∂u/∂n / k stands in for it. A plate's motion has none.

    series: for each slab, the Legendre coefficients of u on its boundaries' panels. On a nodal wall, those of q/k.
    faces: the orders on each flat face outside the slabs, by (face, order).
    """

    graph: CellGraph
    exterior: Orders
    bloch: Bloch
    series: list[Complex]
    faces: Complex
    nodal: Wall | None

    def peak(self) -> complex:
        """The largest u on the boundaries of one cell.

        Layers run on from cell to cell, so with them it is the periodic part u exp(−iβx₁) that counts.
        """
        t = np.linspace(0, 1, 4 * self.exterior.numbering.degree)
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
        for number, mesh in enumerate(self.exterior.numbering.meshes):
            real = np.flatnonzero(mesh.real)
            for edge in np.unique(mesh.edges[real]):
                own = np.flatnonzero(mesh.edges == edge)
                chosen = own[np.searchsorted(mesh.spans[own].min(axis=1), parameters, side="right") - 1]
                first, last = mesh.spans[chosen].T
                t = ((parameters - first) / (last - first)) ** (1 / mesh.panels.powers[chosen])
                values.append(self._on_panels(number, np.searchsorted(real, chosen), t[:, None])[:, 0])
                lengths.append(np.abs(mesh.panels.chords[own]).sum())
        count = len(self.faces)
        faces = self._on_faces(np.arange(count), np.tile(parameters, (count, 1)))
        values += list(faces * np.exp(1j * self.bloch.beta[0] * (parameters - 0.5)))
        return np.array(values), np.array(lengths + [1.0] * count)

    def _on_loops(self, cell: Cell, parameters: Real) -> Complex:
        """Floating loops are sampled as their own solver samples them, so that its stored modes compare with these."""
        traces = [loop.curve.trace(2 * np.pi * parameters) for loop in cell.loops]
        points = np.concatenate([trace.points for trace in traces])
        values = np.zeros(len(points), dtype=complex)
        least = np.full(len(points), np.inf)
        for number, mesh in enumerate(self.exterior.numbering.meshes):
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

    def _traces(self, on_panels: Callable[[int, Index, Real], Complex]) -> list[tuple[Trace, int]]:
        meshes = enumerate(self.exterior.numbering.meshes)
        traces: list[tuple[Trace, int]] = [(partial(on_panels, i), int(mesh.real.sum())) for i, mesh in meshes]
        return [each for each in [*traces, (self._on_faces, len(self.faces))] if each[1]]

    def _in_one_cell(self, number: int, pieces: Index, t: Real) -> Complex:
        mesh = self.exterior.numbering.meshes[number]
        panels = mesh.panels[np.flatnonzero(mesh.real)[pieces]]
        if self.graph.cell:
            along = _copies(self.graph.cell, mesh)[pieces, None]
        else:
            along = (panels.anchors[:, None] + panels.at(t)[0]).real
        return self._on_panels(number, pieces, t) * np.exp(-1j * self.bloch.beta[0] * along)

    def _on_panels(self, number: int, pieces: Index, t: Real) -> Complex:
        mesh = self.exterior.numbering.meshes[number]
        series = self.series[number][pieces]
        values = np.einsum("ptc,pc->pt", polynomials(t, series.shape[1]), series)
        chosen = np.flatnonzero(mesh.real)[pieces]
        if (soft := mesh.kinds[chosen] == self.nodal).any():
            # The flux is unbounded at a corner, so there it is averaged over the panel.
            panels = mesh.panels[chosen[soft]]
            values[soft] /= np.maximum(
                np.abs(panels.at(t[soft])[1]), np.abs(panels.chords)[:, None] * (panels.powers > 1)[:, None]
            )
        return values

    def _on_faces(self, pieces: Index, t: Real) -> Complex:
        """The periodic part of the field."""
        waves = np.exp(2j * np.pi * (t - 0.5)[..., None] * self.exterior.orders)
        return np.einsum("ptm,pm->pt", waves, self.faces[pieces])


@lru_cache(maxsize=4)
def _copies(cell: Cell, mesh: Mesh) -> Real:
    """For each panel on a floating loop, the number of the cell that its loop belongs to."""
    panels = mesh.panels[mesh.real]
    return cell.copy_of(panels.anchors + panels.curve(np.array([0.5]))[0][:, 0]).astype(float)
