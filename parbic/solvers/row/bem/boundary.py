"""The nodes of a cell's boundaries.

Boundary data have the shape (nodes, 2, …). They hold the field u, and the flux φ = (1/ρ) ∂u/∂ν per unit of the
curve's parameter, where ν = −i z′(t) is the outward normal times the speed. Both are continuous across a loop.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parbic.arrays import Complex, Index, Mask, Real
from parbic.geometry.curves import Trace, parameters
from parbic.geometry.fourier import fourier_sum
from parbic.structure.row.painted.cell import OUTSIDE, Cell


@dataclass(frozen=True, eq=False)
class Boundary:
    """`counts[i]` nodes on loop i, equally spaced in its parameter. `trace` runs through all loops."""

    cell: Cell
    counts: tuple[int, ...]
    trace: Trace

    @classmethod
    def sample(cls, cell: Cell, counts: Sequence[int]) -> Boundary:
        traces = [loop.curve.trace(parameters(count)) for loop, count in zip(cell.loops, counts, strict=True)]
        return cls.joined(cell, traces)

    @classmethod
    def joined(cls, cell: Cell, traces: Sequence[Trace]) -> Boundary:
        def join(name: str) -> Complex:
            return np.concatenate([np.empty(0, dtype=complex), *(getattr(trace, name) for trace in traces)])

        trace = Trace(join("anchor"), join("offset"), join("velocity"), join("acceleration"))
        return cls(cell, tuple(len(trace.offset) for trace in traces), trace)

    @property
    def size(self) -> int:
        return sum(self.counts)

    @cached_property
    def points(self) -> Complex:
        return self.trace.points

    @cached_property
    def normals(self) -> Complex:
        """ν, whose modulus is the speed."""
        return -1j * self.trace.velocity

    @cached_property
    def speeds(self) -> Real:
        return np.abs(self.trace.velocity)

    @cached_property
    def owner(self) -> Index:
        """The loop of each node."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @cached_property
    def steps(self) -> Real:
        """The weights of the trapezoidal rule in the parameter."""
        return 2 * np.pi / np.array(self.counts)[self.owner]

    @cached_property
    def parents(self) -> Index:
        """The region outside each node."""
        return np.array([loop.parent for loop in self.cell.loops], dtype=int)[self.owner]

    @cached_property
    def outermost(self) -> Mask:
        return self.parents == OUTSIDE

    def nodes(self, loop: int) -> slice:
        start = sum(self.counts[:loop])
        return slice(start, start + self.counts[loop])

    def separations(self, targets: Index, sources: Index) -> Complex:
        """Target minus source, accurate also for nodes that crowd around one corner."""
        anchor = self.trace.anchor
        offset = self.trace.offset
        return (anchor[targets, None] - anchor[sources]) + (offset[targets, None] - offset[sources])

    def incident(self, jet: Complex) -> Complex:
        """Boundary data of fields in the host, from (value, ∂₁, ∂₂) by (3, fields, outermost nodes)."""
        normals = self.normals[self.outermost]
        data = np.zeros((self.size, 2, jet.shape[1]), dtype=complex)
        data[self.outermost, 0] = jet[0].T
        data[self.outermost, 1] = (normals.real * jet[1] + normals.imag * jet[2]).T
        return data

    def data_of(self, jet: Complex, nodes: Index) -> Complex:
        """The same at some nodes, from a jet at all of those. The host's fields reach only the outermost."""
        value, first, second = jet * self.outermost[nodes]
        normals = self.normals[nodes]
        return np.stack([value.T, (normals.real * first + normals.imag * second).T], axis=1)

    def pairing(self, incident: Complex) -> Complex:
        """The functionals ⟨w, u⟩ = ∫ (u ∂w/∂n − w ∂u/∂n) ds of the fields w, as rows that act on flattened data."""
        return pairing(incident, self.steps)

    def along(self, values: Complex) -> Complex:
        """The derivative of nodal values with respect to the parameter."""
        result = np.empty(values.shape, dtype=complex)
        for loop, count in enumerate(self.counts):
            frequencies = np.fft.fftfreq(count, 1 / count)
            frequencies[2 * np.abs(frequencies) == count] = 0
            spectrum = np.fft.fft(values[self.nodes(loop)], axis=0)
            result[self.nodes(loop)] = np.fft.ifft((1j * frequencies * spectrum.T).T, axis=0)
        return result


def pairing(incident: Complex, steps: Real) -> Complex:
    """`Boundary.pairing` for any nodes, which have these weights."""
    rows = np.stack([incident[:, 1], -incident[:, 0]], axis=1) * steps[:, None, None]
    return rows.reshape(2 * len(steps), incident.shape[2]).T


def interpolate(values: Complex, t: Real) -> Complex:
    """The trigonometric interpolant of one loop's nodal values (nodes, columns) at the parameters t."""
    count = len(values)
    orders = np.arange(-(count // 2), count // 2 + 1)
    terms = np.fft.fft(values, axis=0, norm="forward")[orders]
    if count % 2 == 0:
        terms[[0, -1]] /= 2  # The highest order is a cosine, shared between its two signs.
    return fourier_sum(orders, terms, t - np.pi / count)
