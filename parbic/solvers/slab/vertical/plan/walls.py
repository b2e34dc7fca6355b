"""The functions along each border, and the panels on which they are polynomials.

As along z, there are continuous `shapes` and their `slopes`, here by the edge's parameter. The field on a wall is made
of the first few. The rest serve the regions' maps, which must be more exact than the field that they act on.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre

from parbic.arrays import Complex, Index, Real
from parbic.geometry.edges import Edge
from parbic.geometry.lattice import dot
from parbic.solvers.slab.vertical.profiles import (
    GAUSS_POINTS,
    GAUSS_WEIGHTS,
    NODES,
    Demand,
    End,
    Interval,
    piecewise,
    profiles,
    quadrature,
    rounded,
)
from parbic.structure.slab.plan import Border, Plan

# A panel's nodes resolve the shortest plane wave of the lattice sum over this length, in units of the cell's size.
LONGEST_PANEL = 0.25
# Ends of borders that lie this close are one vertex.
SAME_VERTEX = 1e-8
SAMPLES = 256
# The energy of what a loop's own shape and its neighbours add to the field on it, beside the whole.
SHAPE_SHARE = 0.1
# A jump of the curvature has this share of the energy of a right angle.
SMOOTH_JOINT = 1e-3
SPARE_HARMONICS = 4
SPARE_DEGREE = 7


@dataclass(frozen=True, eq=False)
class Wall:
    """A border's functions, as Legendre coefficients by (panel, degree, function).

    On an open border the first two shapes are 1 at its start and at its end, and all others vanish at both.
    `derivative` is by (slope, shape). The field has `slope_count` slopes, and the shapes that go with them.
    """

    border: Border
    breaks: Real
    shapes: Real
    slopes: Real
    derivative: Real
    slope_count: int

    @property
    def shape_count(self) -> int:
        return self.slope_count + (not self.border.closed)

    @property
    def edge(self) -> Edge:
        return self.border.edge

    def at(self, places: Real) -> tuple[Real, Real]:
        """The shapes and the slopes, by (place, function)."""
        return piecewise(self.breaks, self.shapes, places), piecewise(self.breaks, self.slopes, places)


def walls_of(plan: Plan, wavenumber: float, scale: float, demand: Demand) -> tuple[Wall, ...]:
    """`wavenumber` is that of the shortest wave in the plan, and decays slower than `scale` count as smooth."""
    longest = LONGEST_PANEL * min(math.sqrt(plan.lattice.area), 20 / wavenumber)
    return tuple(
        _loop(plan, border, wavenumber, demand, longest)
        if border.closed
        else _side(plan, border, wavenumber, scale, demand, longest)
        for border in plan.borders
    )


def _middles(count: int) -> Real:
    return (np.arange(count) + 0.5) / count


def _surroundings(plan: Plan, border: Border) -> tuple[Complex, Real]:
    """Points of the borders nearby that do not meet this one, and the length that each stands for."""
    own = border.edge.at(_middles(16))
    own_ends = np.array([border.edge.start, border.edge.end])
    points = [np.zeros(0, dtype=complex)]
    lengths = [np.zeros(0)]
    places = _middles(SAMPLES // 2)
    for other in plan.borders:
        samples = other.edge.at(places)
        reach = np.abs(own - own.mean()).max() + np.abs(samples - samples.mean()).max() + 1
        for shift in plan.lattice.shifts_within(reach, own.mean() - samples.mean()):
            ends = np.array([other.edge.start, other.edge.end]) + shift
            if np.abs(ends[:, None] - own_ends).min() > SAME_VERTEX:
                points.append(samples + shift)
                lengths.append(np.abs(other.edge.velocity(places)) / len(places))
    return np.concatenate(points), np.concatenate(lengths)


def _highest_harmonic(plan: Plan, border: Border, wavenumber: float, demand: Demand) -> int:
    """From the harmonics of plane waves along the loop, of its speed, and of how near its neighbours are."""
    places = _middles(SAMPLES)
    points = border.edge.at(places)
    velocities = border.edge.velocity(places)
    headings = np.exp(1j * np.pi * np.arange(4) / 4)[:, None]
    waves = np.exp(1j * wavenumber * dot(headings, points)) * dot(1j * headings, velocities)
    others, lengths = _surroundings(plan, border)
    nearness = np.sqrt((lengths / np.abs(points[:, None] - others) ** 3).sum(axis=1)) + 1e-9
    samples = np.vstack([waves, np.abs(velocities), nearness])
    energies = np.abs(np.fft.fft(samples)) ** 2
    shares = np.append(np.full(len(waves), 1 / len(waves)), [SHAPE_SHARE, SHAPE_SHARE])
    by_harmonic = np.bincount(
        np.abs(np.fft.fftfreq(SAMPLES, 1 / SAMPLES)).astype(int), (shares / energies.sum(axis=1)) @ energies
    )
    beyond = np.cumsum(by_harmonic[::-1])[::-1]
    highest = 0
    for level in range(demand.level + 1):
        highest = max(highest + 1, int(np.count_nonzero(beyond > demand._replace(level=level).energy)) - 1)
    # Under a symmetry only every few harmonics take part, and one more alone would change nothing.
    return max(highest, int(np.count_nonzero(beyond > demand.first)) - 1 + 2 * demand.level)


def _loop(plan: Plan, border: Border, wavenumber: float, demand: Demand, longest: float) -> Wall:
    """Its functions are 1, and a cosine and a sine of each harmonic."""
    highest = _highest_harmonic(plan, border, wavenumber, demand)
    harmonics = np.arange(1, highest + max(SPARE_HARMONICS, highest // 3) + 1)
    speed = float(np.abs(border.edge.velocity(_middles(SAMPLES))).max())
    breaks = np.linspace(0, 1, 1 + max(len(harmonics), math.ceil(speed / longest)))
    phases = math.tau * quadrature(breaks)[0][..., None] * harmonics
    waves = math.sqrt(2) * np.stack([np.cos(phases), np.sin(phases)], axis=-1).reshape(*phases.shape[:2], -1)
    functions = _interpolated(np.concatenate([np.ones((*phases.shape[:2], 1)), waves], axis=2))
    derivative = np.zeros((2 * len(harmonics) + 1,) * 2)
    derivative[2 * harmonics, 2 * harmonics - 1] = -math.tau * harmonics
    derivative -= derivative.T.copy()
    return Wall(border, breaks, functions, functions, derivative, 2 * highest + 1)


def _interpolated(values: Real) -> Real:
    """From values at the nodes, by (panel, node, function), to coefficients."""
    polynomials = legendre.legvander(2 * GAUSS_POINTS - 1, NODES - 1)
    return (polynomials * GAUSS_WEIGHTS[:, None] * (2 * np.arange(NODES) + 1)).T @ values


def _sharpness(plan: Plan, border: Border) -> float:
    """The energy of the sharper of its two corners, beside that of a right angle."""
    largest = 0.0
    for place in (0.0, 1.0):
        vertex = complex(border.edge.at(np.array(place)))
        leaving = complex(border.edge.velocity(np.array(place))) * (1 - 2 * place)
        for other, end in ((other, end) for other in plan.borders for end in (0.0, 1.0)):
            apart = complex(other.edge.at(np.array(end))) - vertex
            if (other is not border or end != place) and abs(apart - plan.lattice.nearest_shift(apart)) < SAME_VERTEX:
                arriving = complex(other.edge.velocity(np.array(end))) * (2 * end - 1)
                largest = max(largest, abs(cmath.phase(leaving / arriving)))
    return rounded(min(2.0, SMOOTH_JOINT + (largest / (math.pi / 2)) ** 2))


def _side(plan: Plan, border: Border, wavenumber: float, scale: float, demand: Demand, longest: float) -> Wall:
    edge = border.edge
    length = float(np.abs(edge.velocity(_middles(32))).max())
    others, _ = _surroundings(plan, border)
    gap = float(np.abs(edge.at(_middles(32))[:, None] - others).min(initial=math.inf))
    turning = float(np.abs(edge.rates).max(initial=0)) / length
    shortest = rounded(max(wavenumber, 1.5 / gap) + turning)
    end = End(0.0, _sharpness(plan, border))
    interval = Interval(rounded(length), shortest, max(scale, shortest), (end, end))
    basis, count = profiles(interval, demand, SPARE_DEGREE + math.ceil(shortest * interval.length / 2))
    pieces = [
        np.linspace(a, b, math.ceil(round((b - a) * length / longest, 6)) or 1, False)
        for a, b in pairwise(basis.breaks)
    ]
    breaks = np.append(np.concatenate(pieces), 1)
    places = quadrature(breaks)[0]
    shapes, slopes = (
        _interpolated(piecewise(basis.breaks, each, places.ravel()).reshape(*places.shape, -1))
        for each in (basis.shapes(), basis.coefficients)
    )
    derivative = np.c_[-np.eye(basis.count, 1), np.eye(basis.count)]
    return Wall(border, breaks, shapes, slopes, derivative, count)


def starts(counts: list[int]) -> Index:
    """Where each of some consecutive runs begins, and at last where they end."""
    return np.append(0, np.cumsum(counts, dtype=int))
