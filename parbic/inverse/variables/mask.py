"""Grooves through one layer, with a mirror at x₁ = 0, as the variables of a design."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from parbic.arrays import Real
from parbic.errors import InputError
from parbic.inverse.wafer import fill_material
from parbic.structure.row.grating import Grating
from parbic.structure.row.shapes import Rectangle
from parbic.structure.row.workshop.areas import MOST_REPEATS, SHORTER_PERIOD
from parbic.structure.row.workshop.features import Features
from parbic.structure.row.workshop.slopes import UPRIGHT, at_half_height, sloped, wall_run, with_sloped_walls

# The least weight of a part. With none at 0, the shares are always defined.
LEAST_WEIGHT = 1e-3
# Parts are kept this much wider than the smallest feature, so that rounding cannot take them below it.
SPARE = 1 + 1e-9
# A design keeps this far from the masks that repeat within their period, with room for the steps that follow.
LEAST_CHANGE = 1.5 * SHORTER_PERIOD


@dataclass(frozen=True, eq=False)
class Mask:
    """`grooves` edges cut the half period into parts, which are ridges and grooves in turn.

    The variables are a weight for each part, by which the parts share what their least widths leave over, and then
    the place of the period within its range. Methods take any number of vectors, along leading axes.
    The grooves hold the material of the wafer's layer with the index `fill_layer`, or else the host.
    With a `wall_angle` other than 90°, the edges and `feature` are those at half height.
    """

    wafer: Grating
    heights: tuple[float, float]
    periods: tuple[float, float]
    feature: float
    grooves: int
    ridge_first: bool
    fill_layer: int | None = None
    wall_angle: float = UPRIGHT

    @property
    def bounds(self) -> tuple[Real, Real]:
        parts = self.grooves + 1
        period_is_free = self.periods[1] > self.periods[0]
        low = np.append(np.full(parts, LEAST_WEIGHT), 0.0)
        high = np.append(np.ones(parts), 1.0 if period_is_free else 0.0)
        return low, high

    def random(self, rng: np.random.Generator, count: int) -> Real:
        vectors = rng.uniform(*self.bounds, (count, self.grooves + 2))
        # Squares give parts of unlike widths, and the factor leaves each weight room to grow.
        vectors[:, :-1] = np.maximum(0.7 * vectors[:, :-1] ** 2, LEAST_WEIGHT)
        return vectors

    def period(self, vector: Real) -> Real:
        shortest = max(self.periods[0], 2 * self.grooves * self.feature * SPARE)
        return np.minimum(shortest + vector[..., -1] * (self.periods[1] - shortest), self.periods[1])

    @property
    def _within_half(self) -> Real:
        """The share of each part that lies within the half period. The first and the last straddle a mirror."""
        shares = np.ones(self.grooves + 1)
        shares[[0, -1]] = 0.5
        return shares

    def edges(self, vector: Real) -> Real:
        """The ends of the parts, in periods, from 0 to ½."""
        least = SPARE * self.feature / self.period(vector)[..., None] * self._within_half
        left_over = 0.5 - least.sum(axis=-1, keepdims=True)
        weights = vector[..., :-1]
        widths = least + weights / weights.sum(axis=-1, keepdims=True) * left_over
        return np.concatenate([np.zeros_like(widths[..., :1]), widths.cumsum(axis=-1)], axis=-1)

    @property
    def is_ridge(self) -> Real:
        """1 for each part that is a ridge, and 0 for a groove."""
        return (np.arange(self.grooves + 1) + self.ridge_first) % 2.0

    def shift_change(self, vector: Real) -> Real:
        """The least share of the period that changes when the mask moves by 1/2, 1/3, … of it."""
        inner = self.edges(vector)[..., 1:-1]
        inner_jumps = np.diff(self.is_ridge)
        places = np.concatenate([inner, -inner], axis=-1)
        jumps = np.append(inner_jumps, -inner_jumps)
        apart = places[..., :, None] - places[..., None, :]
        signs = np.outer(jumps, jumps)
        shifts = np.append(0, 1 / np.arange(2, max(MOST_REPEATS, 2 * self.grooves) + 1))
        # A step function's autocorrelation is a sum of parabolas, one for each pair of its edges.
        moved = apart.reshape(*apart.shape[:-2], 1, signs.size) + shifts[:, None]
        correlations = (moved - np.floor(moved) - 0.5) ** 2 @ signs.ravel() / 2
        return 2 * (correlations[..., 0] - correlations[..., 1:].max(axis=-1))

    def grating(self, vector: Real) -> Grating:
        period = float(self.period(vector))
        bottom, top = self.heights
        ends = self.edges(vector) * period
        # The first and the last part reach as far beyond their mirrors.
        ends[0] = -ends[1]
        ends[-1] = period - ends[-2]
        grooves = [(ends[part], ends[part + 1]) for part in np.flatnonzero(self.is_ridge == 0)]
        images = [(-right, -left) for left, right in grooves if left > 0 and right < period / 2]
        fill = fill_material(self.wafer, self.fill_layer)
        shapes = [
            Rectangle((right - left, top - bottom), fill, center=((left + right) / 2, (top + bottom) / 2))
            for left, right in sorted(grooves + images)
        ]
        return replace(self.wafer, period=period, scatterers=tuple(sloped(shape, self.wall_angle) for shape in shapes))

    def penalty(self, vector: Real) -> float:
        return max(0.0, LEAST_CHANGE - float(self.shift_change(vector)))

    def features(self, vector: Real) -> Features:
        widths = np.diff(self.edges(vector)) / self._within_half * self.period(vector)
        widths -= abs(wall_run(self.heights[1] - self.heights[0], self.wall_angle))
        ridge = float(widths[self.is_ridge == 1].min())
        groove = float(widths[self.is_ridge == 0].min())
        return Features(wall=ridge, gap=groove, hole=math.inf, curvature_radius=0.0)


def with_wider_grooves(masked: Grating, depth: float, wall_angle: float = UPRIGHT) -> Grating:
    """Each wall of a groove moves by the depth. The etch still stops at the bottom of the layer."""
    grooves = [shape for shape in at_half_height(masked).scatterers if isinstance(shape, Rectangle)]
    wider = [replace(groove, size=(groove.size[0] + 2 * depth, groove.size[1])) for groove in grooves]
    if min(groove.size[0] for groove in wider) <= abs(wall_run(grooves[0].size[1], wall_angle)):
        raise InputError("A groove closes.")
    return with_sloped_walls(replace(masked, scatterers=tuple(wider)), wall_angle)
