"""Whether symmetry keeps two modes from coupling, so that their eigenvalues truly cross.

Modes that a symmetry of the cell multiplies by different numbers do not couple (von Neumann and Wigner, Phys. Z. 30,
1929).
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from parbic.arrays import Points
from parbic.problem.fields import PURE, Field, Symmetry


def told_apart(first: Field, second: Field, among: Iterable[Symmetry], points: Points) -> bool:
    """Whether one of these symmetries multiplies the two fields by different numbers."""
    for symmetry in among:
        one = _multiplier(first, symmetry, points)
        other = _multiplier(second, symmetry, points)
        if one is not None and other is not None and abs(one - other) > 10 * PURE:
            return True
    return False


def _multiplier(field: Field, symmetry: Symmetry, points: Points) -> complex | None:
    """None if the field's image is no multiple of it."""
    here = field.fingerprint(points, PURE**2)
    there = symmetry(field, points)
    multiplier = complex(np.vdot(here, there) / np.vdot(here, here))
    return multiplier if np.linalg.norm(there - multiplier * here) <= PURE * np.linalg.norm(here) else None
