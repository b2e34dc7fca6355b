"""The Burton–Miller equation on straight elements with constant data, collocated at their midpoints.

With q = (1/ρ) ∂u/∂n, each element has one equation from the fluid outside its loop, and one from the fluid inside:

    (½ − D − ηN) u + ρ (S + η(½ + D*)) q = u_in + η ∂u_in/∂n,        (½ + D̂) u − ρ̂ Ŝ q = 0.

Each integral runs over all loops of its region. On a wall, the boundary condition takes the place of the second
equation. Results converge like 1/N, and are reciprocal only to that order.

Source: A. J. Burton and G. F. Miller, Proc. R. Soc. Lond. A 323, 201 (1971).
"""

from functools import cached_property
from typing import ClassVar

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.solvers.row.bem.constant.integrals import layer_integrals
from parbic.solvers.row.bem.system import ALL, BoundarySystem

# Pairs of elements integrated at a time, which bounds the temporary arrays and keeps them in cache.
TILE_PAIRS = 8192
# Tiles are as tall as this allows, so that few of them hold close pairs, whose rules cost extra calls.
NARROWEST_TILE = 256
# The length, in radii of the cell, over which the quadrature assumes that a wave may change.
REACH = 0.25
# A relative loss below this is the rounding of the ratio of two wavenumbers.
LEAST_LOSS = 1e-14


class ConstantElements(BoundarySystem):
    """For a boundary from `element_boundary`."""

    # The entries jump a little where the quadrature changes its rule. Long elements therefore compress badly.
    hierarchical_from: ClassVar[dict[int, int]] = {1: 3500, 2: 5500, 4: 8000}
    # The middle of a straight element lies inside the curve, and its constant data err to first order.
    clearance: ClassVar[float] = 0.2
    least_mismatch: ClassVar[float] = 0.25

    @cached_property
    def _lengths(self) -> Real:
        return self.boundary.speeds * self.boundary.steps

    @cached_property
    def _tangents(self) -> Complex:
        return self.boundary.trace.velocity / self.boundary.speeds

    def _coupling(self, region: int) -> complex:
        """η = −i/k, with the modulus of the region's index, so that it stays imaginary in a metal.

        That puts the fictitious frequencies at Im k > 0, where a lossy fluid could meet one. It gets the other sign.
        """
        wavenumber, _ = self.fluid(region) or (self.k, 1)
        index = wavenumber / self.k
        lossy = (index * index).imag > LEAST_LOSS * abs(index) ** 2
        return (1j if lossy else -1j) / (self.k * abs(index))

    def load(self, incident: Complex, nodes: Index | slice = ALL) -> Complex:
        couplings = np.array([self._coupling(loop.parent) for loop in self.boundary.cell.loops])
        rows = np.zeros(incident.shape, dtype=complex)
        per_flux = couplings[self.boundary.owner[nodes]] / self.boundary.speeds[nodes]
        rows[:, 0] = incident[:, 0] + per_flux[:, None] * incident[:, 1]
        return rows

    def entries(self, targets: Index, sources: Index) -> Complex:
        boundary = self.boundary
        out = np.zeros((len(targets), 2, len(sources), 2), dtype=complex)
        owners = boundary.owner[sources]
        parents = boundary.parents[sources]
        loops, starts = np.unique(boundary.owner[targets], return_index=True)
        for loop, nodes, rows in zip(loops, np.split(targets, starts[1:]), np.split(out, starts[1:]), strict=False):
            for equation, region in enumerate((boundary.cell.loops[loop].parent, loop)):
                columns = np.flatnonzero((owners == region) | (parents == region))
                self._fill(rows[:, equation], nodes, sources, columns, region, outside=equation == 0)
            row, column = np.nonzero(nodes[:, None] == sources)
            rows[row, :, column] += self._local_terms(loop, nodes[row])
        return out

    def _fill(
        self, rows: Complex, targets: Index, sources: Index, columns: Index, region: int, *, outside: bool
    ) -> None:
        """One region's integrals, into rows[target, column, unknown]."""
        if not (fluid := self.fluid(region)):
            return
        boundary = self.boundary
        k, density = fluid
        reach = REACH * boundary.cell.radius
        coupling = self._coupling(region)
        width = max(NARROWEST_TILE, TILE_PAIRS // len(targets))
        for first in range(0, len(columns), width):
            part = columns[first : first + width]
            contiguous = part[-1] - part[0] == len(part) - 1
            where = slice(part[0], part[-1] + 1) if contiguous else part
            chosen = sources[part]
            height = TILE_PAIRS // len(part)
            sign = np.where(boundary.owner[chosen] == region, 1.0, -1.0)
            turn = self._tangents[chosen].conj()
            per_flux = -density * sign / boundary.speeds[chosen]
            for top in range(0, len(targets), height):
                nodes = targets[top : top + height]
                places = boundary.separations(nodes, chosen) * turn
                normals = -1j * self._tangents[nodes, None] * turn
                single, double, *derived = layer_integrals(
                    k, places, normals, self._lengths[chosen], reach, derivatives=outside
                )
                if outside:
                    adjoint, hypersingular = derived
                    single = single + coupling * adjoint
                    double = double + coupling * hypersingular
                rows[top : top + height, where, 0] = double * sign
                rows[top : top + height, where, 1] = single * per_flux

    def _local_terms(self, loop: int, nodes: Index) -> Complex:
        """The terms without an integral, by (node, equation, unknown)."""
        cell = self.boundary.cell
        parent = cell.loops[loop].parent
        filling = cell.filling(loop)
        _, density = self.fluid(parent) or (1, 1)
        terms = np.zeros((len(nodes), 2, 2), dtype=complex)
        terms[:, 0, 0] = 0.5
        terms[:, 0, 1] = self._coupling(parent) * density / (2 * self.boundary.speeds[nodes])
        terms[:, 1] = (0.5, 0) if self.fluid(loop) else (filling == "soft", filling == "hard")
        return terms
