"""The symmetries of a row that keep β. A mirror across the row and a half turn do so only at β = 0 and π."""

from __future__ import annotations

import cmath

import numpy as np

from parbic.arrays import Complex
from parbic.geometry.tracing import box_around
from parbic.problem.fields import PURE, Field, Symmetry
from parbic.solvers.row.conical.field import ConicalField
from parbic.structure.row.layout import Layout
from parbic.structure.row.painted.symmetry import is_even_in_height, mirror_axes, repeats, turning_axes

# The golden ratio, which is as far as can be from any fraction of the period.
ANY_SHIFT = 0.6180339887498949


def symmetries(layout: Layout, *, standing: bool, lateral: float) -> dict[str, Symmetry]:
    """By names that stay the same while a parameter changes the cell. `standing` says that β is 0 or π."""
    borders = layout.borders
    box = box_around([border.curve for border in borders])
    flip = 1j * (box.top + box.bottom)
    found: dict[str, Symmetry] = {}
    if layout.contents.units.polarization == "both" and not lateral:
        # The mirror in x₃ keeps the two polarisations apart. The sign of an image does not matter.
        found["mirror lateral"] = _mirrored
    if is_even_in_height(borders):
        found["mirror along"] = lambda field, points: _mirrored(field, points.conj() + flip)
    # Flat layers allow any shift, and this one gives each order a number of its own.
    shift = 1 / repeats(borders) if layout.patterned else ANY_SHIFT
    if shift < 1:
        found[f"shift by {shift}"] = lambda field, points: _shifted(field, points, shift)
    if shift < 1 and standing:
        # Waves that run opposite ways have one frequency here, and a mode may be any mixture of them.
        found[f"shift by ±{shift}"] = lambda field, points: (
            _values(field, points + shift) + _values(field, points - shift)
        )
    if layout.patterned and standing:
        if mirrors := mirror_axes(borders):
            found["mirror across"] = lambda field, points: _mirrored(field, 2 * mirrors[0] - points.conj())
        if pivots := turning_axes(borders):
            found["half turn"] = lambda field, points: _values(field, 2 * pivots[0] + flip - points)
    return found


def _shifted(field: Field, points: Complex, shift: float) -> Complex:
    """Without the phase that β itself gives, so that modes at different β compare."""
    return _values(field, points + shift) * cmath.exp(-1j * field.bloch.beta[0] * shift)


def _mirrored(field: Field, points: Complex) -> Complex:
    """H is an axial vector, so a mirror that keeps E₃ turns H₃ over."""
    values = _values(field, points)
    return values * np.repeat([1, -1], len(points)) if isinstance(field, ConicalField) else values


def _values(field: Field, points: Complex) -> Complex:
    return field.fingerprint(points, PURE**2)
