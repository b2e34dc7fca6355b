"""Polygons that follow a curve to a stated chord error."""

from __future__ import annotations

import math

import numpy as np

from parbic.arrays import Complex, Real
from parbic.geometry.curves import ClosedCurve, FourierCurve, PiecewiseCurve
from parbic.geometry.fourier import fourier_sum

# However loose the error, an arc is cut into steps of at most this angle.
LARGEST_STEP = np.pi / 16


def series(curve: FourierCurve, count: int, derivative: int = 0) -> Complex:
    """z or a derivative at t = 2πm/count."""
    terms = curve.coefficients * (1j * curve.orders) ** derivative
    return fourier_sum(curve.orders, terms[:, None], np.arange(count) * (2 * np.pi / count))[:, 0]


def fourier_count(curve: FourierCurve, error: float) -> int:
    """A count of equal steps h that is enough: a chord strays at most h² max|z″|/8, and |z″| ≤ Σ j²|c_j|."""
    bend = float(np.sum(curve.orders**2 * np.abs(curve.coefficients)))
    needed = max(2 * np.pi * math.sqrt(bend / (8 * error)), 8 * curve.bandwidth, 64)
    return 1 << math.ceil(math.log2(needed))


def polyline(curve: ClosedCurve, error: float) -> Complex:
    """Points on the curve, corners included, whose chords stay within `error` of it. The first is not repeated."""
    if isinstance(curve, FourierCurve):
        return series(curve, fourier_count(curve, error))
    assert isinstance(curve, PiecewiseCurve)
    pieces = []
    for start, end, turn in zip(curve.joints, np.roll(curve.joints, -1), curve.turns, strict=True):
        if turn == 0:
            pieces.append(np.array([start]))
            continue
        spoke = (end - start) / np.expm1(1j * turn)
        step = min(math.sqrt(8 * error / abs(spoke)), LARGEST_STEP)
        steps = math.ceil(abs(turn) / step)
        pieces.append(start + spoke * np.expm1(1j * turn * np.arange(steps) / steps))
    return np.concatenate(pieces)


def curvature_radius(curve: ClosedCurve, error: float = 1e-5) -> float:
    """The least of |z′|³/|Im(z̄′z″)|, sought among points eight times as dense as the chord error needs."""
    if isinstance(curve, FourierCurve):
        count = 8 * fourier_count(curve, error)
        velocity = series(curve, count, 1)
        acceleration = series(curve, count, 2)
        return float(1 / np.max(np.abs((acceleration / velocity).imag / velocity)))
    assert isinstance(curve, PiecewiseCurve)
    if curve.has_corner:
        return 0.0
    chords = np.roll(curve.joints, -1) - curve.joints
    return float(1 / np.max(np.abs(2 * np.sin(curve.turns / 2) / chords)))


def middle(curve: ClosedCurve) -> complex:
    """A point that lies, to rounding, on every mirror line of the curve and its parameter."""
    if isinstance(curve, FourierCurve):
        return curve.center
    assert isinstance(curve, PiecewiseCurve)
    return complex(curve.joints.mean())


def coordinates(points: Complex) -> Real:
    """Complex points as rows (x₁, x₂)."""
    return np.stack([points.real, points.imag], axis=-1)
