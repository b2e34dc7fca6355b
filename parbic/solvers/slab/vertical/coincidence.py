"""Where a mode's η² comes close to a plane wave's K², two large terms of a region's form cancel.

The form has no pole there, so it is taken as its mean over a circle in k, on which the two lie further apart. That
circle must keep well clear of the form's true poles, which for a small scatterer lie close to each K².
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from parbic.arrays import Complex, Real
from parbic.solvers.slab.vertical.stack.modes import Modes, Stack

# The errors of the maps grow with the inverse square of the distance in η², and matter within this one.
COINCIDENT = 0.01
# The circle's radius over the distance from which it is used, and the nearest pole's distance over its radius.
CIRCLE_RADIUS = 2.5
CLEARANCE = 10.0
# With that clearance the mean errs by 1e-8 of the pole's part.
CIRCLE_POINTS = 8
SLOPE_STEP = 1e-7


def circle_around(
    stack: Stack, modes: tuple[Modes, ...], waves: Complex, resonances: Callable[[], tuple[Real, Real]]
) -> list[Stack]:
    """The stack at each point of the circle, or none if it is to be taken as it is."""
    gaps = [np.abs(each.squares[:, None] - np.abs(waves) ** 2).min(axis=1, initial=np.inf) for each in modes]
    if min(each.min(initial=np.inf) for each in gaps) >= COINCIDENT:
        return []
    light = len(modes) > 1
    held, free = resonances()
    # For light, a region may also ring at η = 0.
    poles = (np.append(free, 0), np.append(held, 0)) if light else (held,)
    step = SLOPE_STEP * stack.k
    moved = replace(stack, k=stack.k + step).modes(light)
    to_pole = np.inf
    to_wave = np.inf
    wanted = 0.0
    for own, other, own_gaps, own_poles in zip(modes, moved, gaps, poles, strict=True):
        # The modes that decay fast are far from all of these, and rounding hides their slopes.
        slow = own_gaps < np.abs(waves).max() ** 2
        for square, gap in zip(own.squares[slow], own_gaps[slow], strict=True):
            slope = np.abs(other.squares - square).min() / abs(step)
            to_pole = min(to_pole, np.abs(own_poles - square).min(initial=np.inf) / slope)
            if gap < COINCIDENT:
                to_wave = min(to_wave, gap / slope)
                wanted = max(wanted, CIRCLE_RADIUS * COINCIDENT / slope)
    radius = min(wanted, to_pole / CLEARANCE)
    if radius < CIRCLE_RADIUS * to_wave:
        return []
    turns = np.exp(1j * np.pi * (2 * np.arange(CIRCLE_POINTS) + 1) / CIRCLE_POINTS)
    return [replace(stack, k=stack.k + radius * turn) for turn in turns]
