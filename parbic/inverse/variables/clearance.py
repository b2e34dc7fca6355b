"""The rules of a region as linear inequalities on a step: distances, bends and the region's edge.

A step is made to keep them as in the least-distance problem of Lawson and Hanson, Solving Least Squares Problems
(1974), chapter 23.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from parbic.arrays import Complex, Index, Real
from parbic.geometry.curves import parameters
from parbic.inverse.variables.loops import SymmetricLoops

# A slack is the spare share of a rule's limit. A step may use it up down to GUARD, so that the step's second-order
# part and the gaps between samples stay within the rule. One that has sunk below SAFE is brought back up.
GUARD = 0.04
SAFE = 0.012
# Samples per smallest feature. Between two of them a distance can be shorter by 0.5 %.
SAMPLES = 5
REPAIRS = 8
# A bend is watched from this share of the greatest curvature on.
WATCHED_BEND = 0.5
# The least-distance problem has no solution if the last of its residuals, which is minus their squared norm, vanishes.
NO_SOLUTION = 1e-8


@dataclass(frozen=True, eq=False)
class _Rules:
    """Slacks, and their gradients by (rule, degree of freedom)."""

    slacks: Real
    gradients: Real


class _Samples:
    """Points along all the curves. `own` lists one of each set of mirror images."""

    def __init__(self, layout: SymmetricLoops) -> None:
        region = layout.region
        spacing = min(region.feature / SAMPLES, region.bend / 4)
        # A multiple of four puts samples on both mirror lines.
        quarters = [np.pi / 2 * layout.orbits[copy.orbit].speed for copy in layout.copies]
        self.counts = [4 * math.ceil(quarter / spacing + 4) for quarter in quarters]
        traces = [curve.trace(parameters(count)) for curve, count in zip(layout.curves, self.counts, strict=True)]
        self.points = np.concatenate([trace.points for trace in traces])
        self.velocity = np.concatenate([trace.velocity for trace in traces])
        self.acceleration = np.concatenate([trace.acceleration for trace in traces])
        is_image_in_x = (self.points.real < 0) & region.mirror_x
        is_image_in_y = (self.points.imag < 0) & region.mirror_y
        self.own = np.flatnonzero(~(is_image_in_x | is_image_in_y))
        self.region = region
        self._layout = layout
        self._curves = np.repeat(np.arange(len(self.counts)), self.counts)
        self._parameters = np.concatenate([parameters(count) for count in self.counts])

    def motion(self, chosen: Index, derivative: int = 0) -> Complex:
        return self._layout.motion(self._curves[chosen], self._parameters[chosen], derivative)


def _distance_rules(samples: _Samples, reach: float) -> _Rules:
    """A point faces another where its distance to that curve has a local minimum."""
    feature = samples.region.feature
    points = samples.points
    distances = np.abs(points[samples.own, None] - points)
    by_curve = np.split(distances, np.cumsum(samples.counts)[:-1], axis=1)
    facing = np.hstack([(part <= np.roll(part, 1, 1)) & (part < np.roll(part, -1, 1)) for part in by_curve])
    close = (distances > 0) & (distances < (1 + GUARD) * feature + 2 * reach)
    rows, others = np.nonzero(facing & close)
    own = samples.own[rows]
    gaps = distances[rows, others]
    directions = (points[own] - points[others]) / gaps
    apart = samples.motion(own) - samples.motion(others)
    return _Rules(gaps / feature - 1, (apart * directions.conj()[:, None]).real / feature)


def _bend_rules(samples: _Samples) -> _Rules:
    """The curvature is Im(z''/z') / |z'|."""
    bend = samples.region.bend
    ratios = samples.acceleration / samples.velocity
    curvatures = ratios.imag / np.abs(samples.velocity)
    tight = samples.own[np.abs(curvatures[samples.own]) * bend > WATCHED_BEND]
    curvature = curvatures[tight]
    velocity = samples.velocity[tight, None]
    first = samples.motion(tight, 1) / velocity
    second = samples.motion(tight, 2) / velocity
    turning = (second - first * ratios[tight, None]).imag / np.abs(velocity)
    slopes = turning - curvature[:, None] * first.real
    return _Rules(1 - np.abs(curvature) * bend, -slopes * (np.sign(curvature) * bend)[:, None])


def _edge_rules(samples: _Samples, outward: Complex, limit: float, reach: float) -> _Rules:
    """No point may lie beyond the limit, along its own `outward` direction."""
    feature = samples.region.feature
    room = limit - (samples.points * outward.conj()).real
    near = samples.own[room[samples.own] < GUARD * feature + reach]
    advance = (samples.motion(near) * outward[near, None].conj()).real
    return _Rules(room[near] / feature, -advance / feature)


class Clearance:
    """The rules that a step of up to `reach` could break."""

    def __init__(self, layout: SymmetricLoops, reach: float) -> None:
        self.layout = layout
        region = layout.region
        samples = _Samples(layout)
        points = samples.points
        rules = [
            _distance_rules(samples, reach),
            _bend_rules(samples),
            _edge_rules(samples, np.sign(points.real) + 0j, region.half_width, reach),
            _edge_rules(samples, 1j * np.sign(points.imag), region.half_height, reach),
            _edge_rules(samples, np.exp(1j * np.angle(points)), region.radius, reach),
        ]
        self.slacks = np.concatenate([each.slacks for each in rules])
        self._gradients = np.concatenate([each.gradients for each in rules])

    @property
    def kept(self) -> bool:
        return bool(self.slacks.min(initial=1) >= SAFE)

    def constrain(self, step: Real, directions: Real | None = None) -> Real | None:
        """step + directions · y with the shortest y that keeps the rules to first order, or None if there is none."""
        least_slacks = np.where(self.slacks < SAFE, GUARD, np.minimum(self.slacks, GUARD))
        needed = least_slacks - self.slacks - self._gradients @ step
        if needed.max(initial=0) <= 0:
            return step
        rows = self._gradients if directions is None else self._gradients @ directions
        shortest = _least_distance(rows, needed)
        if shortest is None:
            return None
        return step + (shortest if directions is None else directions @ shortest)


def _least_distance(rows: Real, needed: Real) -> Real | None:
    """The shortest y with rows · y ≥ needed, through non-negative least squares, or None if none is found."""
    sizes = np.maximum(np.linalg.norm(rows, axis=1), 1e-300)
    unit = (needed / sizes).max()
    system = np.vstack([rows.T / sizes, needed / sizes / unit])
    target = np.append(np.zeros(rows.shape[1]), 1)
    try:
        weights, _ = nnls(system, target, maxiter=20 * len(rows) + 100)
    except (RuntimeError, np.linalg.LinAlgError):  # SciPy ran out of iterations, or met rules that coincide.
        return None
    residual = system @ weights - target
    if residual[-1] > -NO_SOLUTION:
        return None
    return -residual[:-1] / residual[-1] * unit


def repaired(layout: SymmetricLoops) -> SymmetricLoops | None:
    """The nearest layout that keeps the rules, or None if a few small moves do not reach one."""
    reach = layout.region.feature / 4
    for _ in range(REPAIRS):
        clearance = Clearance(layout, reach / 2)
        if clearance.kept:
            return layout
        step = clearance.constrain(np.zeros(layout.freedoms))
        if step is None:
            return None
        layout = layout.moved(step * min(1.0, reach / layout.reach(step)))
    return None
