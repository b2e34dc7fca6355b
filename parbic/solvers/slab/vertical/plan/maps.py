"""Each region's maps between a field and its normal derivative on the walls, for any η².

With the single layer S, the double layer K and the hypersingular W of the lattice's Green's function, they are

    values to flux:  W + (½ + K′) S⁻¹ (½ + K),        flux to values:  S + (½ − K) W⁻¹ (½ − K′).

These symmetric forms (Costabel, Boundary Elements IX, 1987) have errors that enter squared, and W comes from Maue's
identity. So at η = 0 the two maps are exactly dual, which makes the poles of the TE and the TM modes cancel there.
Test functions are the complex conjugates of the trial functions.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy.linalg import block_diag

from parbic.arrays import Complex, Index, Real
from parbic.geometry.lattice import Lattice, dot
from parbic.solvers.slab.vertical.plan.heat import HeatRule
from parbic.solvers.slab.vertical.plan.integrals import Nodes, Pairing, pairings
from parbic.solvers.slab.vertical.plan.walls import Wall, starts
from parbic.structure.slab.plan import Plan, Region, Step


@dataclass(frozen=True)
class _Request:
    key: bytes
    walls: tuple[Wall, ...] = field(compare=False)
    lattice: Lattice
    rule: HeatRule = field(compare=False)


@lru_cache(maxsize=4)
def _integrated(request: _Request) -> tuple[tuple[Nodes, ...], HeatRule, tuple[Pairing, ...]]:
    nodes = tuple(map(Nodes.of, request.walls))
    return nodes, request.rule, tuple(pairings(request.walls, nodes, request.lattice, request.rule))


@dataclass(frozen=True, eq=False)
class PlanIntegrals:
    """All that depends neither on the frequency nor on the wavevector."""

    plan: Plan
    walls: tuple[Wall, ...]
    nodes: tuple[Nodes, ...]
    rule: HeatRule
    pairings: tuple[Pairing, ...]

    @classmethod
    def of(cls, plan: Plan, walls: tuple[Wall, ...], rule: HeatRule) -> PlanIntegrals:
        """Other heights, materials or frequencies often leave the walls and the rule as they were."""
        numbers = [plan.lattice.second, rule.times, rule.largest]
        for wall in walls:
            numbers += [wall.edge.start, wall.edge.slope, wall.edge.rates, wall.edge.terms, wall.breaks, wall.shapes]
        key = b"".join(np.asarray(each).tobytes() for each in numbers)
        return cls(plan, walls, *_integrated(_Request(key, walls, plan.lattice, rule)))

    def regions_at(self, wavevector: complex, about: complex) -> tuple[RegionMaps, ...]:
        """The plane waves that are summed are those of the wavevector `about`, so that all near it vary smoothly."""
        lattice = self.plan.lattice
        waves = lattice.wavevectors(lattice.orders_within(self.rule.longest_wavevector, about), wavevector)
        kernels = self._summed(wavevector)
        return tuple(
            RegionMaps.of(Rim.of(self, region, wavevector), kernels, waves, self.rule, lattice.area)
            for region in self.plan.regions
        )

    def _summed(self, wavevector: complex) -> tuple[Complex, Complex, Complex]:
        """The three integrals of each Gaussian over all cells, between all functions."""
        slopes, shapes = function_starts(self.walls)
        places = ((slopes, slopes), (slopes, shapes), (shapes, shapes))
        single, double, normal = (np.zeros((len(self.rule.times), a[-1], b[-1]), dtype=complex) for a, b in places)
        for test, source, shift, integrals in self.pairings:
            phase = cmath.exp(1j * dot(wavevector, shift))
            for total, part, (rows, columns) in zip((single, double, normal), integrals, places, strict=True):
                total[: len(part), rows[test] : rows[test + 1], columns[source] : columns[source + 1]] += phase * part
        return single, double, normal


def function_starts(walls: tuple[Wall, ...]) -> tuple[Index, Index]:
    """Where each wall's slopes begin among all, and where its shapes do."""
    return starts([len(wall.derivative) for wall in walls]), starts([wall.derivative.shape[1] for wall in walls])


@dataclass(frozen=True, eq=False)
class Rim:
    """All the walls of one region, run with the region on their left.

    Its slopes are those of the walls, and stand for fields along each wall's own edge. Its shapes are continuous round
    its corners. Functions at the nodes are times the weights, by (node, function).

    own_slopes, own_shapes: the functions of all walls whose coefficients are its own.
    signs: for each slope, 1 if the outline runs along the edge, and else −1.
    glue: its shapes as combinations of those of all walls.
    shape_signs: the same signs for the shapes of all walls.
    borders: that of each node.
    velocities: along the outline.
    """

    steps: tuple[Step, ...]
    own_slopes: Index
    own_shapes: Index
    signs: Real
    glue: Complex
    shape_signs: Real
    derivative: Complex
    borders: Index
    points: Complex
    velocities: Complex
    weights: Real
    slopes: Real
    shapes: Complex
    area: float
    euler_number: int

    @classmethod
    def of(cls, integrals: PlanIntegrals, region: Region, wavevector: complex) -> Rim:
        walls = integrals.walls
        slope_starts, shape_starts = function_starts(walls)
        steps = tuple(step for outline in region.outlines for step in outline)
        own_slopes = np.concatenate([np.arange(*slope_starts[step.border :][:2]) for step in steps])
        local_shapes = np.concatenate([np.arange(*shape_starts[step.border :][:2]) for step in steps])
        senses = [1.0 if step.forward else -1.0 for step in steps]
        signs = np.repeat(senses, [len(walls[step.border].derivative) for step in steps])
        own_shapes, glue = _glued(walls, region, wavevector)
        shape_signs = np.zeros(len(glue))
        shape_signs[local_shapes] = np.repeat(senses, [walls[step.border].derivative.shape[1] for step in steps])
        nodes = [integrals.nodes[step.border] for step in steps]
        return cls(
            steps,
            own_slopes,
            own_shapes,
            signs,
            glue,
            shape_signs,
            block_diag(*(walls[step.border].derivative for step in steps)) @ glue[local_shapes],
            np.repeat([step.border for step in steps], [each.points.size for each in nodes]),
            np.concatenate([each.points.ravel() for each in nodes]),
            np.concatenate([sense * each.velocities.ravel() for sense, each in zip(senses, nodes, strict=True)]),
            np.concatenate([each.weights.ravel() for each in nodes]),
            block_diag(*(each.slopes for each in nodes)) * signs,
            block_diag(*(each.shapes for each in nodes)) @ glue[local_shapes],
            region.area,
            round(sum(_turning(integrals, outline) for outline in region.outlines) / math.tau),
        )

    @property
    def normals(self) -> Complex:
        """Outwards, times the speed."""
        return -1j * self.velocities

    @property
    def overlaps(self) -> Complex:
        """∫ slope shape dt."""
        return (self.slopes / self.weights[:, None]).T @ self.shapes

    def nearest_shapes(self, values: Complex) -> Complex:
        """The coefficients of the best fit to each column of values at the nodes."""
        tests = self.shapes.conj().T * np.abs(self.velocities)
        return np.linalg.solve(tests @ (self.shapes / self.weights[:, None]), tests @ values)


def _ends(wall: Wall, step: Step) -> tuple[complex, complex]:
    """Where a step begins and ends."""
    return (wall.edge.start, wall.edge.end) if step.forward else (wall.edge.end, wall.edge.start)


def _glued(walls: tuple[Wall, ...], region: Region, wavevector: complex) -> tuple[Index, Complex]:
    """A corner's shape is 1 at the start of a step, and goes on over the step before, which may lie in another cell."""
    shape_starts = function_starts(walls)[1]
    glue = np.eye(shape_starts[-1], dtype=complex)
    own = []
    for outline in region.outlines:
        for before, step in zip(outline[-1:] + outline[:-1], outline, strict=True):
            functions = np.arange(*shape_starts[step.border :][:2])
            if walls[step.border].border.closed:
                own.append(functions)
                continue
            corner = functions[int(not step.forward)]
            own.append(np.append(corner, functions[2:]))
            shift = _ends(walls[before.border], before)[1] - _ends(walls[step.border], step)[0]
            glue[shape_starts[before.border] + before.forward, corner] = cmath.exp(1j * dot(wavevector, shift))
    return np.concatenate(own), glue[:, np.concatenate(own)]


def _turning(integrals: PlanIntegrals, outline: tuple[Step, ...]) -> float:
    headings = np.concatenate(
        [
            integrals.nodes[border].velocities.ravel() if forward else -integrals.nodes[border].velocities.ravel()[::-1]
            for border, forward in outline
        ]
    )
    return float(np.angle(headings / np.roll(headings, 1)).sum())


@dataclass(frozen=True, eq=False)
class RegionMaps:
    """The layers of each term of the rule's `folded_factors`, on the rim's own functions, at one wavevector.

    `slope_waves` holds ∫ exp(−iK·y) slope dt, and `normal_waves` ∫ n exp(−iK·y) shape ds for x and y, by (wave,
    function).
    """

    rim: Rim
    rule: HeatRule
    waves: Complex
    slope_waves: Complex
    normal_waves: Complex
    single: Complex
    double: Complex
    double_adjoint: Complex
    normal: Complex
    overlaps: Complex

    @classmethod
    def of(
        cls, rim: Rim, kernels: tuple[Complex, Complex, Complex], waves: Complex, rule: HeatRule, area: float
    ) -> RegionMaps:
        single, double, normal = kernels
        rows = rim.own_slopes
        signs = rim.signs[:, None]
        outwards = rim.glue * rim.shape_signs[:, None]
        phases = np.exp(-1j * dot(waves[:, None], rim.points))
        slope_waves = phases @ rim.slopes
        along_x, along_y = ((phases * part) @ rim.shapes for part in (rim.normals.real, rim.normals.imag))
        shape_waves = 1j * (waves.real[:, None] * along_x + waves.imag[:, None] * along_y)

        near = rule.is_near(waves)
        folded = rule.folded(waves[~near])

        def products(tests: Complex, trials: Complex) -> Complex:
            of_far = (tests[~near].conj().T * folded[:, None]) @ trials[~near]
            return np.concatenate([tests[near].conj()[:, :, None] * trials[near, None], of_far]) / area

        double = np.concatenate([signs * (double[:, rows] @ outwards), products(slope_waves, -shape_waves)])
        return cls(
            rim,
            rule,
            waves,
            slope_waves,
            np.array([along_x, along_y]),
            np.concatenate([signs * single[:, rows[:, None], rows] * signs.T, products(slope_waves, slope_waves)]),
            double,
            np.ascontiguousarray(double.conj().transpose(0, 2, 1)),
            np.concatenate(
                [outwards.conj().T @ normal @ outwards, products(along_x, along_x) + products(along_y, along_y)]
            ),
            rim.overlaps,
        )

    def _layers(self, squares: Complex) -> tuple[Complex, Complex, Complex, Complex]:
        """S, K, K′ and W, for each η²."""
        factors = self.rule.folded_factors(squares, self.waves[self.rule.is_near(self.waves)])
        single, double, adjoint, normal = (
            np.tensordot(factors, each, 1) for each in (self.single, self.double, self.double_adjoint, self.normal)
        )
        derivative = self.rim.derivative
        return single, double, adjoint, derivative.conj().T @ single @ derivative - squares[:, None, None] * normal

    def from_values(self, squares: Complex) -> tuple[Complex, Complex]:
        """For each η² and each shape on the walls: the flux tested with the shapes, and the flux in slopes."""
        single, double, adjoint, hypersingular = self._layers(squares)
        fluxes = np.linalg.solve(single, self.overlaps / 2 + double)
        return hypersingular + (self.overlaps.conj().T / 2 + adjoint) @ fluxes, fluxes

    def from_flux(self, squares: Complex) -> tuple[Complex, Complex]:
        """For each η² and each slope as the flux: the values tested with the slopes, and the values in shapes."""
        single, double, adjoint, hypersingular = self._layers(squares)
        values = np.linalg.solve(hypersingular, self.overlaps.conj().T / 2 - adjoint)
        return single + (self.overlaps / 2 - double) @ values, values
