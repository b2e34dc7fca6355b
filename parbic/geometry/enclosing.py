"""The smallest disc around a cell's contents.

Source: J. Elzinga and D. W. Hearn, Transp. Sci. 6, 379 (1972).
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from parbic.arrays import Complex
from parbic.geometry.contact import CHORD_ERRORS, Outline
from parbic.geometry.sampling import middle

# Radii that differ by less than the polygons' chord error count as equal.
SAME_RADIUS = CHORD_ERRORS[0]


def smallest_disc(points: Complex) -> tuple[complex, float]:
    """Centre and radius, by adding the farthest point to a support of at most three."""
    support = [complex(points[0])]
    centre = complex(points[0])
    radius = 0.0
    while True:
        distances = np.abs(points - centre)
        far = complex(points[distances.argmax()])
        if distances.max() <= radius + 1e-9:
            return centre, float(distances.max())
        options = _discs_through(far, support)
        everything = [*support, far]
        reaches = [max(abs(point - option) for point in everything) for option, _ in options]
        before = radius
        radius = min(reaches)
        centre, support = options[reaches.index(radius)]
        if radius <= before:
            return centre, float(np.abs(points - centre).max())


def _discs_through(far: complex, support: list[complex]) -> list[tuple[complex, list[complex]]]:
    """The centre and the support of each disc that rests on the far point and on one or two of the others."""
    discs = [((a + far) / 2, [a, far]) for a in support]
    for a, b in combinations(support, 2):
        u = a - far
        v = b - far
        if area := (u.conjugate() * v).imag:
            circumcentre = far + (abs(u) ** 2 * v - abs(v) ** 2 * u) / (2j * area)
            discs.append((circumcentre, [a, b, far]))
    return discs


def centre_of(outlines: Sequence[Outline], shifts: Sequence[int]) -> complex:
    """The centre of the enclosing disc, put exactly on the mirror lines that the contents have."""
    points = _gathered(outlines, shifts)
    centre, radius = smallest_disc(points)
    mean = sum(middle(outline.curve) + shift for outline, shift in zip(outlines, shifts, strict=True)) / len(shifts)
    for snapped in (mean, complex(mean.real, centre.imag), complex(centre.real, mean.imag)):
        if np.abs(points - snapped).max() <= radius + min(SAME_RADIUS, 0.01 * radius):
            return snapped
    return centre


def tightest_shifts(outlines: Sequence[Outline]) -> list[int]:
    """Whole periods to move each outline by, so that the enclosing disc is smallest. The first stays in place.

    It tries cutting the row just left of each outline, and keeps the given places unless that is better.
    """
    best = [0] * len(outlines)
    if len(outlines) == 1:
        return best
    _, least = smallest_disc(_gathered(outlines, best))
    lefts, rights = np.array([(outline.left, outline.right) for outline in outlines]).T
    middles = (lefts + rights) / 2
    for cut in middles:
        shifts = -np.floor(middles - cut + SAME_RADIUS).astype(int)
        shifts -= shifts[0]
        if shifts.any() and (rights + shifts).max() - (lefts + shifts).min() < 2 * least:
            _, radius = smallest_disc(_gathered(outlines, shifts.tolist()))
            if radius < least - 2 * SAME_RADIUS:
                best = shifts.tolist()
                least = radius
    return best


def _gathered(outlines: Sequence[Outline], shifts: Sequence[int]) -> Complex:
    return np.concatenate([outline.points + shift for outline, shift in zip(outlines, shifts, strict=True)])


def disc_around(points: Complex) -> tuple[complex, float]:
    """The centre and radius of a disc that holds the points. It is centred on their box, and need not be smallest."""
    x = points.real
    y = points.imag
    centre = complex(x.min() + x.max(), y.min() + y.max()) / 2
    return centre, float(np.abs(points - centre).max())
