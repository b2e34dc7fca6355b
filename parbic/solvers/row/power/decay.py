"""What turns an integral over a region into that of the field's periodic part, where the field decays along the row.

That is the mean of exp(2 Im β x₁) under the integrand. No boundary identity gives it, so it comes from a rule over the
area. A coarse rule serves, since the mean errs only by Im β times the error of the integrand's centre.
"""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from parbic.arrays import Complex, Real
from parbic.solvers.row.bem.panels.legendre import gauss
from parbic.solvers.row.panels.regions import RegionEquations
from parbic.solvers.row.power.densities import Densities

# Below this |Im β| times the width, the weight is as good as constant, and no rule is needed.
SLIGHT_DECAY = 1e-6
# The nodes of the two rules across each stretch of a region, and the further ones for each radian of the wave's phase.
LEAST_NODES = (3, 6)
NODES_PER_RADIAN = (0.4, 0.7)
# A region is cut into no more strips than this, and a stretch takes no more nodes than that.
MOST_STRIPS = 6
MOST_NODES = 24
# The points on each panel of the polygon that stands for a curved region.
OUTLINE_POINTS = 8
# The digits to which the field is evaluated.
DIGITS = 4.0
# A side is upright if it leans by less than this, in periods.
UPRIGHT = 1e-9


class Weights(NamedTuple):
    """For the square of the field and for that of its slope, and the share by which either may err."""

    field: float
    slope: float
    doubt: float


def even_weights(region: RegionEquations, decay: float) -> Weights:
    """As if the periodic part were the same all across the region."""
    along = _outline(region).real
    width = float(np.ptp(along))
    weight = float(math.exp(2 * decay * along.min()) / exprel(-2 * decay * width))
    # That is the error if the integrand is centred a quarter of the width from the middle.
    return Weights(weight, weight, math.expm1(abs(decay) * width / 2))


def weights(region: RegionEquations, data: Complex, decay: float, lateral: float, densities: Densities) -> Weights:
    """A solid's shear strain is not known point by point, so it takes the even weights."""
    even = even_weights(region, decay)
    if region.medium.solid or even.doubt < SLIGHT_DECAY:
        return even
    outline = _outline(region)
    wavenumber = abs(densities.k * region.medium.fixed(densities.k).index)
    means = []
    for least, per_radian in zip(LEAST_NODES, NODES_PER_RADIAN, strict=True):
        points, areas = _area_rule(outline, least, per_radian * wavenumber)
        squares = _squares(region.jet(densities.k, lateral, data, points, DIGITS), lateral, densities) * areas
        totals = squares.sum(axis=1)
        if not totals.all():
            return even
        means.append(squares @ np.exp(2 * decay * points.real) / totals)
    coarse, fine = means
    return Weights(float(fine[0]), float(fine[1]), float(np.abs(coarse / fine - 1).max()))


def _squares(jet: Complex, lateral: float, densities: Densities) -> Real:
    """Those of the field and of its slope, each up to a factor."""
    squares = np.abs(jet) ** 2
    if densities.electromagnetic:
        return np.array([squares[:3].sum(axis=0), squares[3:].sum(axis=0)])
    return np.array([squares[0], squares[1] + squares[2] + lateral**2 * squares[0]])


def _outline(region: RegionEquations) -> Complex:
    """A polygon along its boundary."""
    panels = region.operator.panels
    steps = np.arange(OUTLINE_POINTS) / OUTLINE_POINTS
    offsets, _ = panels.curve(np.where(region.operator.along[:, None], steps, 1 - steps))
    return (panels.anchors[:, None] + offsets).ravel()


def _area_rule(outline: Complex, least: int, per_period: float) -> tuple[Complex, Real]:
    """Gauss's rule along upright lines, which stand at the nodes of Gauss's rule across each strip."""

    def rule(low: float, high: float) -> tuple[Real, Real]:
        nodes, shares = gauss(min(MOST_NODES, least + round(per_period * (high - low))))
        return low + (high - low) * nodes, (high - low) * shares

    points = []
    areas = []
    for strip in pairwise(_strip_sides(outline)):
        for along, width in zip(*rule(*strip), strict=True):
            for chord in _crossings(outline, along).reshape(-1, 2):
                heights, lengths = rule(*chord)
                points.append(along + 1j * heights)
                areas.append(width * lengths)
    return np.concatenate(points), np.concatenate(areas)


def _strip_sides(outline: Complex) -> Real:
    """Where the outline stands upright or turns back, since its height jumps there. Of too many, some are taken."""
    steps = np.roll(outline.real, -1) - outline.real
    directions = np.sign(steps) * (np.abs(steps) > UPRIGHT)
    turns = np.sort(outline.real[directions != np.roll(directions, 1)])
    ends = np.concatenate([[outline.real.min()], turns, [outline.real.max()]])
    sides = ends[np.append(True, np.diff(ends) > UPRIGHT)]
    if len(sides) < 2:
        return ends[[0, -1]]
    return sides[np.unique(np.linspace(0, len(sides) - 1, MOST_STRIPS + 1).round().astype(int))]


def _crossings(outline: Complex, along: float) -> Real:
    """The rising heights at which an upright line enters and leaves."""
    following = np.roll(outline, -1)
    crossed = (outline.real < along) != (following.real < along)
    start = outline[crossed]
    step = following[crossed] - start
    return np.sort(start.imag + step.imag * (along - start.real) / step.real)
