"""Keeping a search in k off the places where a dispersive material is singular.

Modes crowd without end towards a pole of ε, and towards the frequency at which a metal's ε cancels its neighbour's.
So a region is cut into boxes over which the materials change little, and what lies too near such a place is left out.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from parbic.arrays import Complex
from parbic.errors import InputError
from parbic.roots.charts import WEDGE, Box
from parbic.structure.row.painted.cell import Medium, slope_in_k

# Within a box or a disc, no constant changes from the middle by more than this share. The rim then lies at
# about this share of the way to a pole.
MOST_CHANGE = 0.45
# A box is not split below this share of |k| from its middle to its corners.
SMALLEST_BOX = 0.02
# The index changes sign where n² is negative imaginary, on an arc from a pole to a zero. Boxes keep 30° off that.
CUT_SINE = math.cos(math.radians(30))
# Boxes are split off centre, so that no new edge falls on the real axis, where bound states lie.
OFF_CENTRE = 0.03


@dataclass(frozen=True)
class Partition:
    """The boxes to search, each with the k at which its waves are shortest, and the boxes that are left out."""

    boxes: dict[Box, complex]
    omitted: list[Box]

    def note(self, omega_per_k: complex) -> str:
        """A sentence on what was left out, if anything was."""
        if not self.omitted:
            return ""
        nearest = max(self.omitted, key=lambda box: box.high.imag)
        run = [
            box for box in self.omitted if abs(box.center - nearest.center) < 12 * SMALLEST_BOX * abs(nearest.center)
        ]
        low, high = (
            pick((end * omega_per_k).real for box in run for end in (box.low, box.high)) for pick in (min, max)
        )
        deep = f", below Im kL = {nearest.high.imag:.2g}" if nearest.high.imag < 0 else ""
        return (
            f"The search kept off Re ω = {low:.4g} to {high:.4g}{deep}"
            f"{', and other such places' * (len(run) < len(self.omitted))}. A material has a pole, a zero or a surface "
            "resonance there, where modes crowd without end. Narrow the range, or lower max_imag."
        )


def partition(media: Collection[Medium], region: Box, top: complex) -> Partition:
    """With constant media, the region as it is, and `top` as its k."""
    if not any(medium.dispersive for medium in media):
        return Partition({region: top}, [])
    found = Partition({}, [])
    pending = [region]
    while pending:
        box = pending.pop()
        size = box.high - box.low
        if max(box.low.imag, -box.high.imag) > WEDGE * box.high.real:
            continue
        grid = box.low + np.add.outer(size.real * np.linspace(0, 1, 3), 1j * size.imag * np.linspace(0, 1, 3)).ravel()
        if _is_regular(media, box, grid):
            found.boxes[box] = max(grid.tolist(), key=lambda k: max(abs(k * m.fixed(k).slowest_index) for m in media))
        elif abs(size) / 2 < SMALLEST_BOX * abs(box.center):
            found.omitted.append(box)
        else:
            pending += box.split(box.center + OFF_CENTRE * size)
    return found


def widest_disc(media: Collection[Medium], k: complex) -> float:
    """The radius around k within which the materials change little."""
    if not any(medium.dispersive for medium in media):
        return math.inf
    rates = np.abs(slope_in_k(lambda each: _constants(media, each), k) / _constants(media, k))
    nearest = np.abs(_poles(media) - k).min(initial=np.inf)
    return max(MOST_CHANGE * min(1 / max(float(rates.max()), 1e-300), float(nearest)), SMALLEST_BOX * abs(k))


def _is_regular(media: Collection[Medium], box: Box, grid: Complex) -> bool:
    if np.any(MOST_CHANGE * np.abs(_poles(media) - box.center) < box.farthest(box.center)):
        return False
    try:
        values = np.array([_constants(media, k) for k in grid.tolist()])
    except InputError:
        # A sample may have hit a pole exactly. A function that fails everywhere fails at the middle too.
        _constants(media, box.center)
        return False
    squares = np.array([medium.fixed(k).index ** 2 for medium in media if medium.dispersive for k in grid.tolist()])
    if np.any(squares.imag < -CUT_SINE * np.abs(squares)):
        return False
    with np.errstate(all="ignore"):
        return bool(np.abs(np.log(values / values[len(grid) // 2])).max() <= MOST_CHANGE)


def _poles(media: Collection[Medium]) -> Complex:
    return np.concatenate([medium.poles for medium in media])


def _constants(media: Collection[Medium], k: complex) -> Complex:
    """All that must be neither 0 nor infinite. Two densities that cancel make a surface resonance."""
    fixed = [(medium.fixed(k), medium.dispersive) for medium in media]
    own = [
        part for each, varies in fixed if varies for part in (each.density, each.bulk_modulus, each.shear_modulus or 1)
    ]
    return np.array(own + [a.density + b.density for (a, i), (b, j) in combinations(fixed, 2) if i or j], dtype=complex)
