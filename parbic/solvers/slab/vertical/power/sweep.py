"""A quadrature over the plan whose pieces end on its borders, by lines along x.

The first lattice vector is (1, 0), so each such line closes after one period. The borders cut it into pieces, which
change smoothly with y except where a border ends or runs level. The rule in y is cut there too.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import legendre

from parbic.arrays import Complex, Real
from parbic.structure.slab.plan import Plan

# A border is taken as so many chords, which lie within about 1e-7 periods of it.
CHORDS = 4096
# In periods. Cuts that are closer than this are one.
SAME_CUT = 1e-6
FEWEST_NODES = 2
# The rule needs this many nodes for each radian of a wave whose square it integrates.
NODES_PER_RADIAN = 0.9


def plan_rule(plan: Plan, density: float, wavenumber: float) -> tuple[Complex, Real]:
    """Points and weights. A piece one period long has `density` nodes, and more for a wave of this wavenumber."""
    height = plan.lattice.second.imag
    slant = plan.lattice.second.real
    curves = [border.edge.at(np.linspace(0, 1, CHORDS + 1)) for border in plan.borders]
    turns = np.concatenate([_turning_heights(curve) for curve in curves]) % abs(height)
    points = []
    weights = []
    for y, width in zip(*_round_rule(turns, abs(height), density, wavenumber), strict=True):
        crossings = np.concatenate([_crossings(curve, y, height, slant) for curve in curves])
        xs, lengths = _round_rule(crossings % 1, 1.0, density, wavenumber)
        points.append(xs + 1j * y)
        weights.append(width * lengths)
    return np.concatenate(points), np.concatenate(weights)


def _turning_heights(curve: Complex) -> Real:
    """Where it ends, unless it is a loop that goes straight on there, and where it runs level."""
    rises = np.diff(curve.imag)
    inner = curve.imag[1:-1][rises[:-1] * rises[1:] <= 0]
    first, last = np.diff(curve)[[0, -1]]
    smooth = abs(curve[0] - curve[-1]) < SAME_CUT and abs(first / last - 1) < 0.1 and rises[0] * rises[-1] > 0
    return inner if smooth else np.append(inner, curve.imag[[0, -1]])


def _crossings(curve: Complex, y: float, height: float, slant: float) -> Real:
    """The x at which a curve and its copies cross the line at y."""
    rows = np.floor((curve.imag - y) / height)
    chords = np.flatnonzero(np.diff(rows))
    row = np.maximum(rows[chords], rows[chords + 1])
    start = curve[chords]
    step = curve[chords + 1] - start
    return start.real + step.real * (y + row * height - start.imag) / step.imag - row * slant


def _round_rule(cuts: Real, period: float, density: float, wavenumber: float) -> tuple[Real, Real]:
    """Once round a period. The nodes crowd towards each cut, so that a square root there is smooth."""
    cuts = np.sort(cuts) if len(cuts) else np.zeros(1)
    cuts = cuts[np.diff(cuts, append=cuts[0] + period) > SAME_CUT]
    nodes = []
    weights = []
    for start, length in zip(cuts, np.diff(cuts, append=cuts[0] + period), strict=True):
        count = max(FEWEST_NODES, math.ceil(density * math.sqrt(length) + NODES_PER_RADIAN * wavenumber * length))
        places, own = legendre.leggauss(count)
        nodes.append(start + length * (2 + 3 * places - places**3) / 4)
        weights.append(length * own * 3 * (1 - places**2) / 4)
    return np.concatenate(nodes), np.concatenate(weights)
