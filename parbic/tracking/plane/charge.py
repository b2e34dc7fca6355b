"""The topological charge of a zero of the far field.

For light of both polarisations it is the number of turns of the ellipse's long axis on a loop round the zero: Zhen,
Hsu, Lu, Stone and Soljačić, Phys. Rev. Lett. 113, 257401 (2014). That axis has half the angle of the Stokes vector
S₁ + iS₂, which is the product of one circular component and the conjugate of the other. For a scalar it is the number
of turns of the phase.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from parbic.arrays import Complex

# A loop starts with this many points, at angles that no mirror of the plane maps onto each other.
FIRST_POINTS = 12
FIRST_ANGLE = 0.1
# An arc is halved while the phase turns by more than this along it.
LARGEST_TURN = math.pi / 3


def charge(around: Callable[[float], Complex | None], shortest_arc: float) -> int | None:
    """From the components of one ray at each angle of an anticlockwise loop.

    None if the loop passes through a zero or a circular polarisation, as far as arcs of this length can tell.
    """

    def phasors(angle: float) -> Complex | None:
        components = around(angle)
        if components is None or len(components) == 1:
            return components
        return np.array([components[0] + 1j * components[1], components[0] - 1j * components[1]])

    def turn(start: float, end: float, at_start: Complex | None, at_end: Complex | None) -> float:
        if at_start is None or at_end is None or not (at_start.all() and at_end.all()):
            return math.nan
        turns = np.angle(at_end / at_start)
        if np.abs(turns).max() <= LARGEST_TURN:
            return float(turns[0] if len(turns) == 1 else (turns[0] - turns[1]) / 2)
        if end - start < shortest_arc:
            return math.nan
        middle = (start + end) / 2
        at_middle = phasors(middle)
        first = turn(start, middle, at_start, at_middle)
        return first if math.isnan(first) else first + turn(middle, end, at_middle, at_end)

    angles = (FIRST_ANGLE + np.linspace(0, math.tau, FIRST_POINTS + 1)).tolist()
    values = [phasors(angle) for angle in angles[:-1]]
    total = 0.0
    for i in range(FIRST_POINTS):
        total += turn(angles[i], angles[i + 1], values[i], values[(i + 1) % FIRST_POINTS])
        if math.isnan(total):
            return None
    half_turns = round(total / math.pi)
    # Half a turn belongs to a point of circular polarisation inside the loop.
    return None if half_turns % 2 else half_turns // 2
