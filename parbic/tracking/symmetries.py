"""Whether symmetry keeps two modes from coupling, so that their eigenvalues truly cross.

Modes that a symmetry of the cell multiplies by different numbers do not couple (von Neumann and Wigner, Phys. Z. 30,
1929). It must also keep β, which a mirror across the row and a half turn do only at β = 0 and π.
"""

from __future__ import annotations

import cmath
from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np

from parbic.arrays import Complex
from parbic.geometry.tracing import box_around
from parbic.solvers.row.choice import Field
from parbic.structure.row.grating import Grating
from parbic.structure.row.painted.symmetry import is_even_in_height, mirror_axes, repeats, turning_axes
from parbic.tracking.imprint import GOLDEN
from parbic.tracking.protection import PURE

# From a field and some points to the values that its image has at those points.
Symmetry: TypeAlias = Callable[[Field, Complex], Complex]


def symmetries(grating: Grating, *, standing: bool) -> dict[str, Symmetry]:
    """By names that stay the same while a parameter changes the cell. `standing` says that β is 0 or π."""
    borders = grating.borders
    box = box_around([border.curve for border in borders])
    flip = 1j * (box.top + box.bottom)
    found: dict[str, Symmetry] = {}
    if is_even_in_height(borders):
        found["mirror along"] = lambda field, points: _values(field, points.conj() + flip)
    # Flat layers allow any shift, and this one gives each order a number of its own.
    shift = 1 / repeats(borders) if grating.patterned else GOLDEN
    if shift < 1:
        found[f"shift by {shift}"] = lambda field, points: _shifted(field, points, shift)
    if shift < 1 and standing:
        # Waves that run opposite ways have one frequency here, and a mode may be any mixture of them.
        found[f"shift by ±{shift}"] = lambda field, points: (
            _values(field, points + shift) + _values(field, points - shift)
        )
    if grating.patterned and standing:
        if mirrors := mirror_axes(borders):
            found["mirror across"] = lambda field, points: _values(field, 2 * mirrors[0] - points.conj())
        if pivots := turning_axes(borders):
            found["half turn"] = lambda field, points: _values(field, 2 * pivots[0] + flip - points)
    return found


def told_apart(first: Field, second: Field, among: Iterable[Symmetry], points: Complex) -> bool:
    """Whether one of these symmetries multiplies the two fields by different numbers."""
    for symmetry in among:
        one = _multiplier(first, symmetry, points)
        other = _multiplier(second, symmetry, points)
        if one is not None and other is not None and abs(one - other) > 10 * PURE:
            return True
    return False


def _multiplier(field: Field, symmetry: Symmetry, points: Complex) -> complex | None:
    """None if the field's image is no multiple of it."""
    here = _values(field, points)
    there = symmetry(field, points)
    multiplier = complex(np.vdot(here, there) / np.vdot(here, here))
    return multiplier if np.linalg.norm(there - multiplier * here) <= PURE * np.linalg.norm(here) else None


def _shifted(field: Field, points: Complex, shift: float) -> Complex:
    """Without the phase that β itself gives, so that modes at different β compare."""
    return _values(field, points + shift) * cmath.exp(-1j * field.bloch.beta[0] * shift)


def _values(field: Field, points: Complex) -> Complex:
    values: Complex = field.at(points, accuracy=PURE**2)[0]
    return values
