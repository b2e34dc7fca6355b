"""The Galerkin integrals of each heat kernel G between the functions of two walls.

    single = ∬ G slope slope′ dt dt′,   double = ∬ ∂G/∂n′ slope shape′ dt ds′,   normal = ∬ G n·n′ shape shape′ ds ds′,

where n points to the right of an edge. Panels that lie apart take Gauss's rule, and close ones are halved until they
do. One panel, or two that meet, take Duffy's coordinates with a graded rule: Sauter and Schwab, Boundary Element
Methods, ch. 5.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from parbic.arrays import Complex, Real
from parbic.geometry.edges import Edge
from parbic.geometry.lattice import Lattice, dot
from parbic.solvers.slab.vertical.plan.heat import HeatRule
from parbic.solvers.slab.vertical.plan.walls import SAME_VERTEX, Wall
from parbic.solvers.slab.vertical.profiles import GAUSS_POINTS, GAUSS_WEIGHTS, NODES, quadrature

# Panels lie apart if their gap is this share of the longer one's length.
APART = 0.45
# Two panels that meet take Duffy's rule unless one is this many times longer.
UNEVEN = 3.5
MOST_HALVINGS = 40
# The Gauss points on each step of the graded rule, from the outermost. Each step is four times shorter.
GRADED_POINTS = (14, 10, 8, 7, 6, 6, 5, 5, 5, 4, 4, 4, 3, 3, 3, 2, 2)
# Where two panels meet, the area near that point is small, and this many of those steps are enough.
STEPS_AT_JOINT = 9


class Integrals(NamedTuple):
    """Each is by (time, test function, source function)."""

    single: Real
    double: Real
    normal: Real

    @classmethod
    def zeros(cls, count: int, test: Wall, source: Wall) -> Integrals:
        slopes, shapes = test.derivative.shape
        source_slopes, source_shapes = source.derivative.shape
        sizes = ((slopes, source_slopes), (slopes, source_shapes), (shapes, source_shapes))
        return cls(*(np.zeros((count, *size)) for size in sizes))


class Pairing(NamedTuple):
    """The integrals between two walls, by their numbers, where the source is moved by a lattice vector."""

    test: int
    source: int
    shift: complex
    integrals: Integrals


@dataclass(frozen=True, eq=False)
class Nodes:
    """A wall at its Gauss points, by (panel, node). The functions are times the weights, by (node, function)."""

    points: Complex
    velocities: Complex
    shapes: Real
    slopes: Real
    weights: Real
    outlines: Complex
    lengths: Real

    @classmethod
    def of(cls, wall: Wall) -> Nodes:
        places, weights = quadrature(wall.breaks)
        shapes, slopes = (weights.reshape(-1, 1) * each for each in wall.at(places.ravel()))
        velocities = wall.edge.velocity(places)
        outlines = wall.edge.at(np.linspace(wall.breaks[:-1], wall.breaks[1:], 5, axis=1))
        lengths = (np.abs(velocities) * weights).sum(axis=1)
        return cls(wall.edge.at(places), velocities, shapes, slopes, weights, outlines, lengths)


def pairings(walls: tuple[Wall, ...], nodes: tuple[Nodes, ...], lattice: Lattice, rule: HeatRule) -> list[Pairing]:
    """All that are within reach of each other."""
    centres = [each.outlines.mean() for each in nodes]
    radii = [np.abs(each.outlines - centre).max() for each, centre in zip(nodes, centres, strict=True)]
    found = []
    for test in range(len(walls)):
        for source in range(test, len(walls)):
            for shift in lattice.shifts_within(
                rule.reach + radii[test] + radii[source], centres[test] - centres[source]
            ):
                if test == source and (shift.real, shift.imag) < (0, 0):
                    continue
                pair = _Pair(walls[test], walls[source], nodes[test], nodes[source], complex(shift), rule)
                there, back = pair.integrals()
                if len(there.single):
                    found += [Pairing(test, source, shift, there), Pairing(source, test, -shift, back)]
    return found


class _Piece(NamedTuple):
    """A part of an edge, from one value of its parameter to another, which may be lower."""

    edge: Edge
    start: float
    end: float

    @property
    def outline(self) -> Complex:
        return self.edge.at(np.linspace(self.start, self.end, 5))

    def halves(self) -> tuple[_Piece, _Piece]:
        middle = (self.start + self.end) / 2
        return self._replace(end=middle), self._replace(start=middle)

    def backwards(self) -> _Piece:
        return _Piece(self.edge, self.end, self.start)

    def places(self, shares: Real) -> Real:
        return self.start + (self.end - self.start) * shares

    def chords(self, first: Real, more: Real) -> Complex:
        """From one share of it to a larger one. They keep their digits however short they are."""
        steps = (self.end - self.start) * more
        rates = self.edge.rates
        turns = np.exp(1j * np.outer(self.places(first), rates)) * np.expm1(1j * np.outer(steps, rates))
        return self.edge.slope * steps + turns @ self.edge.terms


class _Rule(NamedTuple):
    """Parameters on the test edge and on the source edge, the test point less the source point, and weights."""

    tests: Real
    sources: Real
    offsets: Complex
    weights: Real


@dataclass(frozen=True, eq=False)
class _Pair:
    """Two walls. If they are one, each pair of points is taken once, and the way back adds the other order."""

    test: Wall
    source: Wall
    test_nodes: Nodes
    source_nodes: Nodes
    shift: complex
    rule: HeatRule

    def integrals(self) -> tuple[Integrals, Integrals]:
        """From the source to the test, and back."""
        test = self.test_nodes
        source = self.source_nodes
        gaps = np.abs(test.outlines[:, None, :, None] - source.outlines[None, :, None] - self.shift).min(axis=(2, 3))
        wanted = np.ones(gaps.shape, dtype=bool)
        if self.test is self.source and not self.shift:
            wanted = np.triu(wanted)
        apart = gaps >= APART * np.maximum.outer(test.lengths, source.lengths)
        count = self.rule.count_within(0.9 * gaps.min() if apart.all() else 0.0)
        there = Integrals.zeros(count, self.test, self.source)
        double_back = np.zeros((count, there.normal.shape[1], there.single.shape[2]))
        totals = (*there, double_back)
        if count and (apart & wanted).any():
            self._add_apart(totals, apart & wanted, gaps)
        for first, second in np.argwhere(wanted & ~apart):
            self._add_close(totals, first, second)
        return there, Integrals(*(each.transpose(0, 2, 1) for each in (there.single, double_back, there.normal)))

    def _add_apart(self, totals: tuple[Real, ...], chosen: Real, gaps: Real) -> None:
        test = self.test_nodes
        source = self.source_nodes
        single, double, normal, double_back = totals
        source_velocities = source.velocities.ravel()
        for panel in np.flatnonzero(chosen.any(axis=1)):
            count = min(len(single), self.rule.count_within(0.9 * gaps[panel, chosen[panel]].min()))
            offsets = test.points[panel, :, None] - source.points.ravel() - self.shift
            velocities = test.velocities[panel, :, None]
            kernels = self.rule.gaussians(np.abs(offsets) ** 2, count) * np.repeat(chosen[panel], NODES)
            steepness = 0.5 / self.rule.times[:count, None, None]
            rows = slice(panel * NODES, (panel + 1) * NODES)
            shapes = test.shapes[rows].T
            slopes = test.slopes[rows].T
            single[:count] += slopes @ _times(kernels, source.slopes)
            normal[:count] += shapes @ _times(kernels * dot(velocities, source_velocities), source.shapes)
            double[:count] += steepness * (
                slopes @ _times(kernels * dot(offsets, -1j * source_velocities), source.shapes)
            )
            double_back[:count] += steepness * (shapes @ _times(kernels * dot(offsets, 1j * velocities), source.slopes))

    def _add_close(self, totals: tuple[Real, ...], first: int, second: int) -> None:
        test = _Piece(self.test.edge, *self.test.breaks[first : first + 2])
        source = _Piece(self.source.edge.moved(self.shift), *self.source.breaks[second : second + 2])
        if self.test is self.source and not self.shift and first == second:
            points = _within(test)
        else:
            points = _Rule(*map(np.concatenate, zip(*_between(test, source, 0), strict=True)))
        velocities = test.edge.velocity(points.tests)
        source_velocities = source.edge.velocity(points.sources)
        squared = np.abs(points.offsets) ** 2
        count = self.rule.count_within(float(np.sqrt(squared.min())))
        kernels = self.rule.gaussians(squared, count) * points.weights
        steepness = 0.5 / self.rule.times[:count, None]
        factors = np.concatenate(
            [
                kernels,
                kernels * dot(points.offsets, -1j * source_velocities) * steepness,
                kernels * dot(velocities, source_velocities),
                kernels * dot(points.offsets, 1j * velocities) * steepness,
            ]
        )
        products = _polynomials(test, points.tests)[:, :, None] * _polynomials(source, points.sources)[:, None]
        moments = (factors @ products.reshape(len(squared), -1)).reshape(4, count, NODES, NODES)
        rows = (self.test.slopes, self.test.slopes, self.test.shapes, self.test.shapes)
        columns = (self.source.slopes, self.source.shapes, self.source.shapes, self.source.slopes)
        for total, moment, row, column in zip(totals, moments, rows, columns, strict=True):
            total[:count] += row[first].T @ _times(moment, column[second])


def _times(stacked: Real, matrix: Real) -> Real:
    """As one product, which is quicker than one for each layer."""
    return (stacked.reshape(-1, len(matrix)) @ matrix).reshape(*stacked.shape[:-1], matrix.shape[1])


def _polynomials(panel: _Piece, places: Real) -> Real:
    return legendre.legvander(2 * (places - panel.start) / (panel.end - panel.start) - 1, NODES - 1)


@cache
def _graded(steps: int) -> tuple[Real, Real, Real]:
    """A rule on the unit square that is graded towards 0 in its first variable: both variables, and the weights."""
    ends = np.append(0.25 ** np.arange(steps), 0)
    points = []
    weights = []
    for (high, low), count in zip(pairwise(ends), GRADED_POINTS, strict=False):
        own_points, own_weights = legendre.leggauss(count)
        points.append(low + (high - low) * (own_points + 1) / 2)
        weights.append((high - low) * own_weights / 2)
    radial = np.concatenate(points)
    products = np.outer(np.concatenate(weights), GAUSS_WEIGHTS).ravel()
    return np.repeat(radial, NODES), np.tile(GAUSS_POINTS, len(radial)), products


def _within(panel: _Piece) -> _Rule:
    """The pairs of one panel's points in which the test point comes later."""
    apart, along, weights = _graded(len(GRADED_POINTS))
    first = (1 - apart) * along
    area = (panel.end - panel.start) ** 2
    return _Rule(
        panel.places(first + apart), panel.places(first), panel.chords(first, apart), area * weights * (1 - apart)
    )


def _from_joint(test: _Piece, source: _Piece) -> _Rule:
    """For two pieces that start at one point."""
    radial, across, weights = _graded(STEPS_AT_JOINT)
    tests = np.append(radial, radial * across)
    sources = np.append(radial * across, radial)
    offsets = test.chords(0 * tests, tests) - source.chords(0 * sources, sources)
    area = abs((test.end - test.start) * (source.end - source.start))
    return _Rule(test.places(tests), source.places(sources), offsets, area * np.tile(weights * radial, 2))


def _between(test: _Piece, source: _Piece, depth: int) -> Iterator[_Rule]:
    outlines = (test.outline, source.outline)
    test_length, source_length = (float(np.abs(np.diff(each)).sum()) for each in outlines)
    gaps = np.abs(outlines[0][:, None] - outlines[1])
    longer = max(test_length, source_length)
    shorter = min(test_length, source_length)
    joints = [ends for ends in product((0, -1), repeat=2) if gaps[ends] < min(SAME_VERTEX, 0.01 * shorter)]
    if len(joints) == 1 and longer <= UNEVEN * shorter:
        [(test_end, source_end)] = joints
        yield _from_joint(test.backwards() if test_end else test, source.backwards() if source_end else source)
    elif gaps.min() >= APART * longer or depth == MOST_HALVINGS:
        tests = np.repeat(test.places(GAUSS_POINTS), NODES)
        sources = np.tile(source.places(GAUSS_POINTS), NODES)
        weights = abs((test.end - test.start) * (source.end - source.start)) * np.outer(GAUSS_WEIGHTS, GAUSS_WEIGHTS)
        yield _Rule(tests, sources, test.edge.at(tests) - source.edge.at(sources), weights.ravel())
    elif test_length >= source_length:
        for half in test.halves():
            yield from _between(half, source, depth + 1)
    else:
        for half in source.halves():
            yield from _between(test, half, depth + 1)
