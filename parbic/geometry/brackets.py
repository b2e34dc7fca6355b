"""Many bracketed zeros of a real function at once.

Source of the Illinois method: M. Dowell and P. Jarratt, BIT 11, 168 (1971).
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from parbic.arrays import Real

# Parameters run from 0 to 1, so a step below this is rounding.
SETTLED = 4e-16
# Smooth functions settle in about six steps. A jump, which the method can only halve its way to, takes many more.
MOST_STEPS = 120


def zeros(function: Callable[[Real], Real], a: Real, b: Real, at_a: Real, at_b: Real) -> Real:
    """A zero between each a and b, by the Illinois method. Where the signs agree, it gives the end nearer to zero."""
    nearer = np.where(np.abs(at_a) < np.abs(at_b), a, b)
    active = at_a * at_b < 0
    b = np.where(active, b, nearer)
    for _ in range(MOST_STEPS):
        if not active.any():
            break
        rise = np.where(active, at_b - at_a, 1)
        step = np.where(active, at_b * (a - b) / rise, 0)
        value = function(b + step)
        crossed = value * at_b < 0
        a = np.where(crossed, b, a)
        at_a = np.where(crossed, at_b, at_a / 2)
        b = b + step
        at_b = value
        active &= (np.abs(step) > SETTLED) & (value != 0)
    return b
