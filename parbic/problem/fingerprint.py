"""How a mode is recognised after its cell has changed.

A fingerprint is a complex vector that depends linearly on the mode's field and is taken in the same way for every cell.
The solver gives it: the field at fixed points, or for floating loops the outgoing waves on a fixed circle. Two are
compared by their cosine, whose square is the modal assurance criterion: Allemang, Sound and Vibration 37(8), 14 (2003).
"""

from __future__ import annotations

import numpy as np

from parbic.arrays import Complex

# Below this overlap with the mode before a step, what the solver found is another mode.
SAME_MODE = 0.8


def overlap(first: Complex, second: Complex) -> float:
    """The cosine between two fingerprints. A longer one has higher orders of waves at both of its ends."""
    short, long = sorted((first, second), key=len)
    extra = (len(long) - len(short)) // 2
    shared = long[extra : len(long) - extra]
    return float(abs(np.vdot(short, shared)) / np.linalg.norm(first) / np.linalg.norm(second))


def is_same_mode(first: Complex, second: Complex) -> bool:
    return overlap(first, second) > SAME_MODE
