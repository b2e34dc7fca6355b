"""Solutions of Δv + η²v = 0 within a region, from their values u and their flux q on its walls.

With the single layer S and the outward normal n, Green's formula is v = S q + ∇·S(n u). Its gradient is
∇S q − η² S(n u) − rot S(∂u/∂s), which needs no second derivative of the kernel.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from parbic.arrays import Complex, Index, Real
from parbic.geometry.lattice import dot
from parbic.solvers.slab.vertical.plan.heat import HeatRule
from parbic.solvers.slab.vertical.plan.integrals import APART, MOST_HALVINGS, Nodes
from parbic.solvers.slab.vertical.plan.maps import PlanIntegrals, RegionMaps, function_starts
from parbic.solvers.slab.vertical.plan.walls import Wall
from parbic.solvers.slab.vertical.profiles import GAUSS_POINTS, GAUSS_WEIGHTS, NODES


class Cauchy(NamedTuple):
    """The solutions' η², and their values in a rim's shapes and flux in its slopes, by (solution, function)."""

    squares: Complex
    values: Complex
    fluxes: Complex


class _Pieces(NamedTuple):
    """Parts of panels, each with the target that it is integrated for."""

    targets: Index
    starts: Real
    ends: Real


@dataclass(frozen=True, eq=False)
class Potentials:
    """The integrals of each Gaussian G between some points and a rim's functions, by (kind, point, time, function).

    The kinds `of_slopes` are G, ∂G/∂x and ∂G/∂y, and those `of_shapes` are G n_x, G n_y and ∇G·n.
    """

    maps: RegionMaps
    points: Complex
    of_slopes: Complex
    of_shapes: Complex

    @classmethod
    def at(cls, points: Complex, integrals: PlanIntegrals, maps: RegionMaps, wavevector: complex) -> Potentials:
        rim = maps.rim
        rule = integrals.rule
        lattice = integrals.plan.lattice
        slope_starts, shape_starts = function_starts(integrals.walls)
        slopes = np.zeros((3, len(points), len(rule.times), slope_starts[-1]), dtype=complex)
        shapes = np.zeros((3, len(points), len(rule.times), shape_starts[-1]), dtype=complex)
        used = 0
        for border, _ in rim.steps:
            nodes = integrals.nodes[border]
            centre = nodes.outlines.mean()
            owners, shifts = lattice.copies_near(points, centre, rule.reach + np.abs(nodes.outlines - centre).max())
            phases = np.exp(-1j * dot(wavevector, shifts))
            gather = csr_array((phases, (owners, np.arange(len(owners)))), shape=(len(points), len(owners)))
            own_slopes = slopes[..., slope_starts[border] : slope_starts[border + 1]]
            own_shapes = shapes[..., shape_starts[border] : shape_starts[border + 1]]
            for targets, times, *parts in _of_wall(points[owners] + shifts, integrals.walls[border], nodes, rule):
                used = max(used, times.stop)
                for total, part in zip((own_slopes, own_shapes), parts, strict=True):
                    summed = gather[:, targets] @ part.reshape(len(part), -1)
                    total[:, :, times] += summed.reshape(len(points), *part.shape[1:]).transpose(1, 0, 2, 3)
        outwards = rim.glue * rim.shape_signs[:, None]
        return cls(
            maps,
            points,
            slopes[:, :, :used, rim.own_slopes] * rim.signs,
            np.tensordot(shapes[:, :, :used], outwards, 1),
        )

    def of(self, data: Cauchy, area: float) -> Complex:
        """The solutions and their x and y derivatives, by (3, point, solution)."""
        maps = self.maps
        factors = maps.rule.factors(data.squares, maps.waves)
        growths = factors[:, : self.of_slopes.shape[2], None]

        def applied(tables: Complex, densities: Complex) -> Complex:
            return np.tensordot(tables, growths * densities[:, None], ((-2, -1), (1, 2)))

        found = applied(self.of_slopes, data.fluxes)
        *normal, divergence = applied(self.of_shapes, data.values)
        along_x, along_y = applied(self.of_slopes[1:], data.values @ maps.rim.derivative.T)
        found += np.array([divergence, -data.squares * normal[0] - along_y, -data.squares * normal[1] + along_x])
        return found + self._of_plane_waves(data, factors[:, len(maps.rule.times) :].T / area)

    def _of_plane_waves(self, data: Cauchy, factors: Complex) -> Complex:
        maps = self.maps
        by_x = 1j * maps.waves.real[:, None]
        by_y = 1j * maps.waves.imag[:, None]
        single = maps.slope_waves @ data.fluxes.T
        normal_x, normal_y = maps.normal_waves @ data.values.T
        along = maps.slope_waves @ maps.rim.derivative @ data.values.T
        sizes = [
            single + by_x * normal_x + by_y * normal_y,
            by_x * single - data.squares * normal_x - by_y * along,
            by_y * single - data.squares * normal_y + by_x * along,
        ]
        return np.exp(1j * dot(self.points[:, None], maps.waves)) @ (factors * np.array(sizes))


def _of_wall(targets: Complex, wall: Wall, nodes: Nodes, rule: HeatRule) -> Iterator[tuple[Index, slice, Real, Real]]:
    """Targets and times, with the integrals of the slopes and of the shapes, by (target, kind, time, function)."""
    gaps = np.abs(targets[:, None, None] - nodes.outlines).min(axis=2)
    apart = gaps >= APART * nodes.lengths
    nearest = 0.9 * np.where(apart, gaps, np.inf).min(axis=1)
    counts = np.array([rule.count_within(each) for each in nearest], dtype=int)
    for count in np.unique(counts[counts > 0]):
        chosen = np.flatnonzero(counts == count)
        offsets = targets[chosen, None] - nodes.points.ravel()
        kernels = _kernels(offsets, nodes.velocities.ravel(), np.repeat(apart[chosen], NODES, axis=1), rule, count)
        yield (
            chosen,
            slice(0, count),
            np.tensordot(kernels[:, :3], nodes.slopes, 1),
            np.tensordot(kernels[:, 3:], nodes.shapes, 1),
        )
    chosen, panels = np.nonzero(~apart)
    for pieces in _apart_pieces(targets, wall, _Pieces(chosen, wall.breaks[panels], wall.breaks[panels + 1])):
        widths = (pieces.ends - pieces.starts)[:, None]
        places = pieces.starts[:, None] + widths * GAUSS_POINTS
        offsets = targets[pieces.targets, None] - wall.edge.at(places)
        count = rule.count_within(float(np.abs(offsets).min()))
        kernels = _kernels(offsets, wall.edge.velocity(places), widths * GAUSS_WEIGHTS, rule, count)
        shapes, slopes = (each.reshape(len(places), 1, NODES, -1) for each in wall.at(places.ravel()))
        yield pieces.targets, slice(0, count), kernels[:, :3] @ slopes, kernels[:, 3:] @ shapes


def _kernels(offsets: Complex, velocities: Complex, weights: Real, rule: HeatRule, count: int) -> Real:
    """By (target, kind, time, node), with the three kinds of the slopes first."""
    gaussians = (rule.gaussians(np.abs(offsets) ** 2, count) * weights).transpose(1, 0, 2)
    slopes = gaussians * (-0.5 / rule.times[:count, None])
    normals = np.broadcast_to(-1j * velocities, offsets.shape)
    kernels = np.empty((len(offsets), 6, *gaussians.shape[1:]))
    kernels[:, 0] = gaussians
    parts = (
        (slopes, offsets.real),
        (slopes, offsets.imag),
        (gaussians, normals.real),
        (gaussians, normals.imag),
        (slopes, dot(offsets, normals)),
    )
    for kind, (radial, factor) in enumerate(parts, 1):
        np.multiply(radial, factor[:, None], out=kernels[:, kind])
    return kernels


def _apart_pieces(targets: Complex, wall: Wall, pieces: _Pieces) -> Iterator[_Pieces]:
    """Halve each piece until it lies apart from its target."""
    for _ in range(MOST_HALVINGS):
        if not len(pieces.targets):
            return
        middles = (pieces.starts + pieces.ends) / 2
        pieces = _Pieces(np.tile(pieces.targets, 2), np.append(pieces.starts, middles), np.append(middles, pieces.ends))
        outlines = wall.edge.at(np.linspace(pieces.starts, pieces.ends, 5, axis=1))
        gaps = np.abs(targets[pieces.targets, None] - outlines).min(axis=1)
        apart = gaps >= APART * np.abs(np.diff(outlines)).sum(axis=1)
        if apart.any():
            yield _Pieces(*(each[apart] for each in pieces))
        pieces = _Pieces(*(each[~apart] for each in pieces))
