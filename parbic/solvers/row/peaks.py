"""The largest value of a field along its boundaries, which sets a mode's scale and phase."""

from collections.abc import Callable

import numpy as np

from parbic.arrays import Complex, Real


def polished(trace: Callable[[Real], Complex], tops: Real, width: float, ends: tuple[float, float] = (0, 1)) -> Complex:
    """The values at the maxima of |trace| that lie within `width` of `tops`. `trace` takes (top, parameter)."""
    for _ in range(3):
        middle = tops.clip(ends[0] + width, ends[1] - width)
        below, centre, above = np.abs(trace(middle[:, None] + [-width, 0, width])).T
        bend = np.minimum(below - 2 * centre + above, -1e-12 * centre - 1e-300)
        tops = (middle + np.clip(width * (below - above) / (2 * bend), -2 * width, 2 * width)).clip(*ends)
        width = width / 10
    return trace(tops[:, None])[:, 0]


def first_largest(values: Complex) -> complex:
    """Symmetric shapes have several equal peaks. Rounding must not choose among them, or the phase would jump."""
    size = np.abs(values)
    return complex(values[np.argmax(size >= size.max() * (1 - 1e-9))])
