"""Whether symmetry forbids a mode to radiate.

Two symmetries can shut every open order. A mirror across the row shuts the normal order, β_m = 0, to a mode that is
odd. A shift by a part of the period shuts the orders that change under it otherwise than the mode does. A mirror along
the row or a half turn only ties the waves above to those below, and a mirror ties β_m to −β_m: they protect nothing.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from parbic.geometry.tracing import length
from parbic.problem.fields import PURE, Field, Protection
from parbic.solvers.row.conical.field import ConicalField
from parbic.structure.row.painted.painting import Border
from parbic.structure.row.painted.symmetry import mirror_axes, repeats


def protection(borders: Sequence[Border], mode: Field) -> Protection:
    along = mode.bloch.beta[0].real + 2 * np.pi * mode.bloch.open_orders()
    count = repeats(borders)
    factor = _factor(borders, mode, 1, 1 / count) if count > 1 else None
    if factor is not None:
        along = along[np.abs(np.exp(1j * along / count) - factor) <= 10 * PURE]
    if not along.size:
        return "translation"
    if isinstance(mode, ConicalField) and mode.bloch.lateral:
        # Of the order's two polarisations, one is even and one is odd.
        return "none"
    factors = (_factor(borders, mode, -1, 2 * axis) or 0 for axis in mirror_axes(borders))
    return "mirror" if np.all(along == 0) and any(abs(factor + 1) <= PURE for factor in factors) else "none"


def _factor(borders: Sequence[Border], mode: Field, sign: int, shift: float) -> complex | None:
    """The number by which x₁ → sign · x₁ + shift multiplies the field, if there is one."""
    s = (np.arange(6) + 0.4) / 6
    sides = np.array([1j, -1j] * 3)
    # A little way to either side, since a soft boundary has no field.
    curves = [border.curve for border in borders]
    points = np.concatenate(
        [c.at(s) + 0.002 * length(c) * sides * np.exp(1j * np.angle(c.velocity(s))) for c in curves]
    )
    images = sign * points.real + shift + 1j * points.imag
    here = mode.fingerprint(points, PURE**2)
    there = mode.fingerprint(images, PURE**2)
    factor = complex(np.vdot(here, there) / np.vdot(here, here))
    return factor if np.linalg.norm(there - factor * here) <= PURE * np.linalg.norm(here) else None
