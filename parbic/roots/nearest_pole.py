"""The pole of a meromorphic response that lies nearest to a guess, where poles may crowd on any scale.

Values on a circle give a rational function with one denominator, whose roots stand for the nearest poles. From afar a
crowd of poles looks like one, so the circle moves towards it and shrinks, until one pole stands alone. Each step stays
on the line from the guess, along which the nearest pole stays the nearest. No count confirms that.

Sources: E. C. Levy, IRE Trans. Autom. Control 4, 37 (1959), for the linearised fit; P. Jarratt and D. Nudds,
Comput. J. 8, 62 (1965), for the iteration with three points.
"""

from __future__ import annotations

import cmath
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial import polynomial

from parbic.arrays import Complex, Real

Response: TypeAlias = Callable[[complex], Complex]

# With this many points on a circle, each component of the response gives two equations for a cubic denominator.
POINTS = 6
DEGREE = 3
# A root is no pole if it explains less than this share of how the response varies on the circle.
FAINT = 1e-3
# A circle shows poles up to this many radii from its centre, and grows by at most this factor towards a farther one.
IN_SIGHT = 6.0
MOST_GROWTH = 30.0
# A pole stands alone if the next one is this many times farther from it than the circle's centre is.
ALONE = 1.0
# Its residue is then within this share of what the circle gave.
SAME_RESIDUE = 0.15
# A step towards a crowd leaves this share of the way.
LEFT_OVER = 0.2
MOST_CIRCLES = 30
MOST_STEPS = 10


class Pole(NamedTuple):
    """`step` is the last change of the iteration, and no other pole was seen within `clearance` of it."""

    value: complex
    step: float
    clearance: float


def nearest_pole(response: Response, guess: complex, scale: float, reach: float, accuracy: float) -> Pole | None:
    """`scale` is about the least distance between two poles. There is None if none lies within `reach` of the guess."""
    centre = guess
    radius = scale
    for _ in range(MOST_CIRCLES):
        offsets, strengths = _poles_around(response, centre, radius)
        distance = abs(offsets[0]) if offsets.size else np.inf
        if distance > IN_SIGHT * radius:
            if abs(centre - guess) + IN_SIGHT * radius > reach:
                return None
            radius = min(distance / 3, MOST_GROWTH * radius, reach / 3)
            continue
        # A step may have gone too far into the crowd, so of the poles in sight, the nearest to the guess counts.
        chosen = np.where(np.abs(offsets) <= IN_SIGHT * radius, np.abs(centre + offsets - guess), np.inf).argmin()
        nearest = complex(centre + offsets[chosen])
        distance = abs(nearest - centre)
        clearance = min([IN_SIGHT * radius, *np.sort(np.abs(centre + offsets - nearest))[1:].tolist()])
        if clearance > ALONE * max(distance, radius):
            pole = polished(response, nearest, clearance, accuracy, float(strengths[chosen]))
            if pole is not None:
                return pole if abs(pole.value - guess) <= reach else None
        centre = nearest + LEFT_OVER * distance * np.exp(1j * np.angle(guess - nearest))
        radius = LEFT_OVER * max(distance, radius) / 2
    return None


def _poles_around(response: Response, centre: complex, radius: float) -> tuple[Complex, Real]:
    """Their offsets from the centre, the nearest first, and the sizes of their residues."""
    # The turn keeps the points off the real axis, where a guided mode lies.
    circle = np.exp(2j * np.pi * (np.arange(POINTS) + 0.25) / POINTS)
    values = np.array([response(complex(centre + radius * each)) for each in circle])
    if not np.isfinite(values).all():
        return np.zeros(0, dtype=complex), np.zeros(0)
    values = values - values.mean(axis=0)
    powers = circle[:, None] ** np.arange(POINTS)
    # The coefficients of the denominator times the response, by (power in the product, component, power in the first).
    products = np.einsum("pn,pc,pd->ncd", powers.conj(), values, powers[:, : DEGREE + 1]) / POINTS
    denominator = np.linalg.svd(products[DEGREE + 1 :].reshape(-1, DEGREE + 1))[2][-1].conj()
    numerators = products[: DEGREE + 1] @ denominator
    roots = polynomial.polyroots(denominator)
    residues = polynomial.polyval(roots, numerators) / polynomial.polyval(roots, polynomial.polyder(denominator))
    strengths = np.linalg.norm(residues, axis=0)
    variations = strengths / np.maximum(1, np.abs(roots)) ** 2
    poles = np.flatnonzero(variations > FAINT * np.linalg.norm(values, axis=1).min())
    poles = poles[np.argsort(np.abs(roots[poles]))]
    return radius * roots[poles], radius * strengths[poles]


@np.errstate(divide="ignore", invalid="ignore")
def polished(
    response: Response, start: complex, clearance: float, accuracy: float, strength: float | None = None
) -> Pole | None:
    """The pole within a quarter of the `clearance` of a start, by fitting a + b/(z − pole) to three values.

    `strength` is the size that its residue seemed to have from afar. If it has another, a crowd was taken for one pole.
    """
    points = [start + clearance / 300 * cmath.exp(1j * turn) for turn in (1, 3, 5)]
    values = [response(point) for point in points]
    weights = (values[0] - values[1]).conj()
    sums = [weights @ value for value in values]
    step = np.inf
    for _ in range(MOST_STEPS):
        first, second, third = points[-3:]
        ratio = (sums[-3] - sums[-1]) * (second - third) / ((sums[-2] - sums[-1]) * (first - third))
        pole = complex(second + ratio * (first - second) / (ratio - 1))
        if not abs(pole - start) < clearance / 4:
            return None
        residue = np.linalg.norm(values[0] - values[1]) * abs(
            (points[0] - pole) * (points[1] - pole) / (points[0] - points[1])
        )
        if strength is not None and abs(residue - strength) > SAME_RESIDUE * strength:
            return None
        step_before = step
        step = abs(pole - third)
        if step < accuracy or step > step_before / 2:
            return Pole(pole, step, clearance) if step < clearance / 300 else None
        points.append(pole)
        sums.append(weights @ response(pole))
    return None
