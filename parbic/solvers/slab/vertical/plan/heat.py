"""Green's function of the lattice for any η², as Gaussians in space and a few plane waves.

The split is that of Ewald, Ann. Phys. 369, 253 (1921). It starts from

    1/(K² − η²) = ∫ exp(η²t) exp(−K²t) dt over t > 0.

The trapezoidal rule in log t turns that into a sum (Beylkin and Monzón, Appl. Comput. Harmon. Anal. 28, 131, 2010). Its
terms up to some t are heat kernels exp(−r²/4t)/4πt, which reach only the next cells. What they miss vanishes for all
but the longest plane waves. Neither part's integrals depend on η², so one set serves every mode at every frequency.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from parbic.arrays import Complex, Mask, Real
from parbic.errors import ConvergenceError

# The longest time, over the cell's area, at which the two parts cost about the same.
LONGEST_TIME = 0.012
# The terms grow to the exponential of this before they cancel.
MOST_GROWTH = 4.0
# Short times stand for small distances, which hold little energy. So the step in log t grows by this share each time.
STRETCH = 0.02
# A plane wave is near if its K² exceeds the range of η² by less than this over the longest time. The rule goes on for
# the others by so many longer times, after which they too have vanished.
NEAR_WAVES = 2.4
LONGER_TIMES = 9


@dataclass(frozen=True, eq=False)
class HeatRule:
    """Falling times with their weights. It errs by exp(−digits) where Re η² and |Im η²| stay below `largest`."""

    times: Real
    weights: Real
    longer_times: Real
    longer_weights: Real
    digits: float
    largest: float

    @classmethod
    def of(cls, area: float, largest: float, accuracy: float) -> HeatRule:
        digits = -math.log(accuracy)
        step = math.pi**2 / (digits + 2)
        steps = np.arange(-math.ceil(LONGER_TIMES * digits / 23), 200)
        depths = step * steps * (1 + STRETCH * steps / 2)
        times = min(LONGEST_TIME * area, MOST_GROWTH / largest) * np.exp(-depths)
        weights = times * step * (1 + STRETCH * steps)
        short = (steps >= 0) & (depths < 2 * digits)
        return cls(times[short], weights[short], times[steps < 0], weights[steps < 0], digits, largest)

    @property
    def reach(self) -> float:
        """Beyond this distance all its Gaussians have vanished."""
        return math.sqrt(4 * self.times[0] * (self.digits + self.largest * self.times[0]))

    @property
    def longest_wavevector(self) -> float:
        """Of the plane waves that it misses."""
        return math.sqrt(self.largest + self.digits * self.times[1] / self.times[0] ** 2)

    def count_within(self, distance: float) -> int:
        """How many of the Gaussians reach this far."""
        return int(np.count_nonzero(distance**2 < 4 * self.times * (self.digits + MOST_GROWTH + 4)))

    def gaussians(self, squared_distances: Real, count: int) -> Real:
        """The first `count` heat kernels times their weights, along a new first axis."""
        times = self.times[:count].reshape(-1, *[1] * squared_distances.ndim)
        # The floor keeps the exponential from its slow path for numbers that underflow.
        values = np.maximum(squared_distances * (-0.25 / times), -200)
        np.exp(values, out=values)
        values *= self.weights[:count].reshape(times.shape) / (4 * math.pi * times)
        return values

    def is_near(self, wavevectors: Complex) -> Mask:
        return np.abs(wavevectors) ** 2 < self.largest + NEAR_WAVES / self.times[0]

    def folded(self, far: Complex) -> Real:
        """The weight of each far plane wave in each of the longer times, which then stand for them all."""
        return self.longer_weights[:, None] * np.exp(np.outer(self.longer_times, self.largest - np.abs(far) ** 2))

    def folded_factors(self, squares: Complex, near: Complex) -> Complex:
        """For each η², the factors of the Gaussians, of the near plane waves, and of the longer times."""
        if squares.real.max() > self.largest + 1 / self.times[0]:
            raise ConvergenceError("The search went too far from its guess for the vertical modes. Give a closer one.")
        return np.hstack([self.factors(squares, near), np.exp(np.outer(squares - self.largest, self.longer_times))])

    def factors(self, squares: Complex, wavevectors: Complex) -> Complex:
        """For each η², the factor of each Gaussian and then that of each plane wave."""
        growths = np.exp(np.outer(squares, self.times))
        lengths = np.abs(wavevectors) ** 2
        covered = growths @ (self.weights[:, None] * np.exp(-np.outer(self.times, lengths)))
        return np.hstack([growths, 1 / (lengths - squares[:, None]) - covered])
