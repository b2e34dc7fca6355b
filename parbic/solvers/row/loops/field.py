"""A quasi-periodic field, known by its boundary data in one cell."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from parbic.arrays import Complex, Index, Real
from parbic.problem.channels import Outflow, scalar_outflow
from parbic.solvers.row.bem.boundary import Boundary, interpolate
from parbic.solvers.row.bem.locate import Location, locate
from parbic.solvers.row.bem.potentials import region_field
from parbic.solvers.row.bem.system import BoundarySystem
from parbic.solvers.row.loops.couplings.coupling import Coupling
from parbic.solvers.row.loops.far_field import far_field, radiation_rows, span
from parbic.solvers.row.peaks import first_largest, polished
from parbic.structure.row.painted.cell import HOST, ON_BOUNDARY, OUTSIDE, Medium
from parbic.waves import rayleigh
from parbic.waves.bloch import Bloch

# Nearer to a boundary than this, rounding of the geometry would show in the gradient. The field is extrapolated
# from this distance instead, which errs by its square.
NEAREST = 2e-7
# Boundary data that differ from their own field by more than this share are no mode, however coarse the nodes.
MISMATCH = 0.25
# The peak between the nodes is looked for beside so many local maxima that reach this share of the largest.
MOST_PEAKS = 8
PEAK_SHARE = 0.9


@dataclass(frozen=True, eq=False)
class BlochField:
    """`data` has the shape (nodes, 2, 1). Points are in periods, from the cell's centre."""

    system: BoundarySystem
    coupling: Coupling
    bloch: Bloch
    data: Complex

    @property
    def boundary(self) -> Boundary:
        return self.system.boundary

    def amplitudes(self, orders: Index) -> Complex:
        """c_m^± by (above or below, order)."""
        return radiation_rows(self.boundary, self.bloch, orders) @ self.data.ravel() / self.bloch.gammas(orders)

    def outflow(self, orders: Index) -> Outflow:
        return scalar_outflow(self.bloch, (HOST, HOST), orders, self.amplitudes)

    def with_data(self, data: Complex) -> Self:
        return replace(self, data=data)

    def fingerprint(self, points: Complex, accuracy: float) -> Complex:
        return self.at(points, accuracy)[0]

    def radiation(self) -> float:
        """The largest open |c_m^±| over the largest |u| on the boundaries."""
        return float(np.abs(self.amplitudes(self.bloch.open_orders())).max(initial=0) / abs(self.peak()))

    def genuine(self, error: float) -> bool:
        """Whether the data are those of the field that they make, given the error of their eigenvalue."""
        # A field errs by about the square root of what its eigenvalue does.
        return _mismatch(self) < min(MISMATCH, self.system.least_mismatch + 10 * math.sqrt(error))

    def height(self) -> float:
        """Roughly the largest |u| on the boundaries."""
        return float(np.abs(self.data[:, 0]).max())

    def samples(self, parameters: Real) -> tuple[Complex, Real]:
        """The field at the same parameters, from 0 to 1, of every loop, by (loop, parameter), and their lengths."""
        cell = self.boundary.cell
        values = []
        for index, (loop, length) in enumerate(zip(cell.loops, cell.perimeters, strict=True)):
            data = self.data[self.boundary.nodes(index)]
            # The field vanishes on a soft loop, so its flux stands in.
            trace = data[:, 1] * (2 * np.pi / length / abs(self.bloch.k)) if loop.filling == "soft" else data[:, 0]
            values.append(interpolate(trace, 2 * np.pi * parameters)[:, 0])
        return np.array(values), cell.perimeters

    def media_at(self, points: Complex) -> list[Medium | None]:
        """The medium around each point, or None in a wall or on a boundary."""
        location, _ = self.locate(points)
        fillings = map(self.boundary.cell.filling, location.region)
        clear = location.distance > ON_BOUNDARY
        return [each if free and isinstance(each, Medium) else None for each, free in zip(fillings, clear, strict=True)]

    def normalised(self) -> Self:
        return replace(self, data=self.data / self.peak())

    def peak(self) -> complex:
        """The largest u on the boundaries, between the nodes too. On a soft one, ∂u/∂n / k stands in for u."""
        peaks = [self._loop_peak(loop) for loop in range(len(self.boundary.counts))]
        return first_largest(np.concatenate(peaks))

    def _loop_peak(self, loop: int) -> Complex:
        """The values at the highest local maxima of one loop."""
        values = self._trace(loop)
        count = self.boundary.counts[loop]
        size = np.abs(values[:, 0])
        is_maximum = (size >= np.roll(size, 1)) & (size >= np.roll(size, -1))
        tops = np.flatnonzero(is_maximum & (size >= PEAK_SHARE * size.max()))
        starts = (tops[:MOST_PEAKS] + 0.5) * (2 * np.pi / count)

        def between_nodes(parameters: Real) -> Complex:
            return interpolate(values, parameters.ravel()).reshape(parameters.shape)

        return polished(between_nodes, starts, np.pi / count, (-np.inf, np.inf))

    def _trace(self, index: int) -> Complex:
        """u at the nodes of a loop, or ∂u/∂n / k on a soft one."""
        loop = self.boundary.cell.loops[index]
        nodes = self.boundary.nodes(index)
        data = self.data[nodes]
        if loop.filling != "soft":
            return data[:, 0]
        k, density = self.system.fluid(loop.parent) or (1, 1)
        speeds = self.boundary.speeds[nodes, None]
        if not loop.curve.smooth:
            # The flux is unbounded at a corner, so there it is averaged over the graded nodes' spacing.
            speeds = np.maximum(speeds, speeds.mean())
        return density * data[:, 1] / (k * speeds)

    def locate(self, points: Complex) -> tuple[Location, Index]:
        """Each point's region, and the cell that the region belongs to."""
        cells = np.rint(points.real).astype(int)
        found = locate(self.boundary.cell, points - cells)
        region = found.region
        distance = found.distance
        away = found.away
        owner = cells.copy()
        width = np.abs(np.concatenate(self.boundary.cell.outlines).real).max()
        for shift in (s for n in range(1, int(width + 0.51) + 1) for s in (n, -n)):
            other = locate(self.boundary.cell, points - cells - shift)
            inside = other.region != OUTSIDE
            nearer = other.distance < distance
            region[inside] = other.region[inside]
            owner[inside] = cells[inside] + shift
            distance[nearer] = other.distance[nearer]
            away[nearer] = other.away[nearer]
        return Location(region, distance, away), owner

    def at(self, points: Complex, accuracy: float = 1e-13) -> Complex:
        """The field and its ∂₁ and ∂₂, by (3, points). In the host it leaves out a driving field. In a wall it is 0."""
        cells = np.rint(points.real)
        folded, back = rayleigh.distinct(points - cells)
        batches = np.array_split(folded, 1 + len(folded) // rayleigh.BATCH_POINTS)
        jet = np.concatenate([self._in_one_period(batch, accuracy) for batch in batches], axis=1)
        return jet[:, back] * np.exp(1j * self.bloch.beta[0] * cells)

    def motion(self, points: Complex) -> Complex:
        """k² times the displacement, which is ∇u/ρ, by (2, points)."""
        densities = [(self.system.fluid(region) or (1, 1))[1] for region in self.locate(points)[0].region]
        return self.at(points)[1:] / np.array(densities, dtype=complex)

    def _in_one_period(self, points: Complex, accuracy: float) -> Complex:
        location, owners = self.locate(points)

        def in_own_cell(moved: Complex, indices: Index) -> Complex:
            return self._clear(moved - owners[indices], location.region[indices], accuracy)

        return off_boundary(in_own_cell, points, location) * np.exp(1j * self.bloch.beta[0] * owners)

    def _clear(self, points: Complex, regions: Index, accuracy: float) -> Complex:
        jet = np.zeros((3, len(points), 1), dtype=complex)
        for region in np.unique(regions):
            here = regions == region
            if region == OUTSIDE:
                jet[:, here] = self._in_host(points[here], accuracy)
            elif fluid := self.system.fluid(region):
                jet[:, here] = region_field(self.boundary, self.data, region, fluid, points[here], accuracy)
        return jet[..., 0]

    def _in_host(self, points: Complex, accuracy: float) -> Complex:
        top, bottom = span(self.boundary)
        far = (points.imag > top + rayleigh.CLEARANCE) | (points.imag < bottom - rayleigh.CLEARANCE)
        jet = np.zeros((3, len(points), 1), dtype=complex)
        if far.any():
            jet[:, far] = self._beyond_row(points[far])
        if not far.all():
            jet[:, ~far] = self._within_row(points[~far], accuracy)
        return jet

    def _beyond_row(self, points: Complex) -> Complex:
        return far_field(self.boundary, self.bloch, self.data, points)

    def _within_row(self, points: Complex, accuracy: float) -> Complex:
        near = self._near_cells(points, self.coupling.near_cells, accuracy)
        return near + self.coupling.distant_field(self.bloch, self.data, points)

    def _near_cells(self, points: Complex, reach: int, accuracy: float) -> Complex:
        """The field that the cells −reach … reach send into the host."""
        cells = np.arange(-reach, reach + 1)
        from_each_cell = (points[:, None] - cells).ravel()
        copies = region_field(self.boundary, self.data, OUTSIDE, (self.system.k, 1), from_each_cell, accuracy)
        return np.exp(1j * self.bloch.beta[0] * cells) @ copies.reshape(3, len(points), len(cells), 1)


def off_boundary(evaluate: Callable[[Complex, Index], Complex], points: Complex, location: Location) -> Complex:
    """evaluate(points, their indices) by (3, points), with points that touch a boundary extrapolated from beside it."""
    touching = np.flatnonzero(location.distance < NEAREST)
    moved = points.astype(complex)
    moved[touching] += NEAREST * location.away[touching]
    further = moved[touching] + NEAREST * location.away[touching]
    values = evaluate(np.append(moved, further), np.append(np.arange(len(points)), touching))
    jet = values[:, : len(points)]
    jet[:, touching] = 2 * jet[:, touching] - values[:, len(points) :]
    return jet


def _mismatch(mode: BlochField) -> float:
    """How far the field just outside some nodes of each loop is from the data there, relative to the largest data."""
    boundary = mode.boundary
    densities = np.array([(mode.system.fluid(loop.parent) or (1, 1))[1] for loop in boundary.cell.loops])
    data = np.stack([mode.data[:, 0, 0], densities[boundary.owner] * mode.data[:, 1, 0]])
    sizes = np.abs(data).max(axis=0)
    chosen = np.concatenate([_test_nodes(boundary, loop, sizes) for loop in range(len(boundary.counts))])
    normals = boundary.normals[chosen]
    outside = boundary.points[chosen] + mode.system.clearance * boundary.steps[chosen] * normals
    value, first, second = mode.at(outside, 1e-5)
    made = np.stack([value, normals.real * first + normals.imag * second])
    return float(np.abs(made - data[:, chosen]).max() / sizes[chosen].max())


def _test_nodes(boundary: Boundary, loop: int, sizes: Real) -> Index:
    """The two nodes of a loop where the data are largest, and three spread around it."""
    own = np.arange(boundary.size)[boundary.nodes(loop)]
    # Graded nodes beside a corner do not resolve the field point by point.
    own = own[boundary.speeds[own] > 0.5 * boundary.speeds[own].mean()]
    largest = own[np.argsort(sizes[own])[-2:]]
    return np.append(largest, own[:: len(own) // 3 + 1])
