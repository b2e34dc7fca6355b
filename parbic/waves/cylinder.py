"""Cylinder waves I_n = J_n(kr) e^{inθ} and O_n = H_n(kr) e^{inθ}, scaled so that no order overflows.

With D_n = |H_n(kR)| for some radius R, D_n I_n is moderate within R and O_n / D_n beyond it. A scale is held as
log D_n, for n = 0, 1, …

Source of the recurrences: W. Gautschi, SIAM Rev. 9, 24 (1967).
The order that a series needs: J. Song and W. C. Chew, Microw. Opt. Technol. Lett. 30, 109 (2001).
"""

import math
from typing import Any

import numpy as np
from scipy import special

from parbic.arrays import Complex, Real


def wave_order(size: float, tolerance: float) -> float:
    """The order at which J_n(size) has fallen to the tolerance."""
    digits = -math.log10(tolerance)
    return float(size + 1.8 * digits ** (2 / 3) * size ** (1 / 3))


def log_scale(argument: float, order: int) -> Real:
    """log |H_n(argument)| for n = 0 … order, from the ratios H_n / H_{n−1}."""
    first = complex(special.j0(argument), special.y0(argument))
    ratio = complex(special.j1(argument), special.y1(argument)) / first
    return np.log(np.abs(_hankel_factors(first, ratio, float(argument), order))).cumsum()


def _hankel_factors(first: Any, ratio: Any, z: Any, order: int) -> Complex:
    """H_0 and the ratios H_n / H_{n−1} up to n = order, from the first two. They are stable when taken upwards."""
    twice_inverse = 2 / z
    factors = [first, ratio]
    for n in range(1, order):
        ratio = n * twice_inverse - 1 / ratio
        factors.append(ratio)
    return np.array(factors[: order + 1], dtype=complex)


def scaled_bessel(z: Complex, scale: Real, damping: float = 0.0) -> Complex:
    """D_n J_n(z) exp(−damping), with n along the first axis. The ratios J_n / J_{n−1} are stable downwards."""
    order = len(scale) - 1
    z = np.where(z == 0, 1e-300, z)
    factors = _bessel_ratios(z, order, lossy=bool(damping))
    if np.isrealobj(z):
        j0 = special.j0(z)
        j1 = special.j1(z)
    else:
        growth = np.exp(np.abs(z.imag) - damping)
        j0 = special.jve(0, z) * growth
        j1 = special.jve(1, z) * growth
    # Beside a zero of J_0 the first ratio is inaccurate, so the product must start from J_1.
    factors[0] = np.divide(j1, factors[1], out=j0, where=np.abs(j1) > np.abs(j0))
    steps = _steps(scale).reshape(-1, *[1] * z.ndim)
    return np.cumprod(factors[: order + 1] * steps, axis=0)


def _bessel_ratios(z: Complex, order: int, *, lossy: bool) -> Complex:
    """J_n / J_{n−1} in row n, up to n = max(order, 1). Row 0 is left for the caller."""
    largest = float(np.abs(z).max(initial=0.0))
    start = max(order, math.ceil(largest)) + 10 + math.ceil(7 * largest ** (1 / 3))
    if lossy:
        # With loss the recurrence forgets its start by exp(−n² Im z / |z|²), long before n reaches |z|.
        least_loss = max(np.abs(z.imag).min(), 1)
        forgotten = math.hypot(order, 7 * largest / math.sqrt(least_loss))
        start = min(start, 10 + math.ceil(forgotten))
    ratios = np.empty((max(order, 1) + 1, *z.shape), dtype=z.dtype)
    ratio = np.zeros_like(z)
    for n in range(start, 0, -1):
        denominator = 2 * n - z * ratio
        if n <= largest:  # only these orders have zeros, and a rounded difference can hit one exactly
            denominator[denominator == 0] = 1e-30
        ratio = z / denominator
        if n < len(ratios):
            ratios[n] = ratio
    return ratios


def scaled_hankel(z: Complex, scale: Real, damping: float = 0.0) -> Complex:
    """H_n(z) exp(damping) / D_n, with n along the first axis."""
    order = len(scale) - 1
    without_phase = special.hankel1e(0, z)
    first = without_phase * np.exp(1j * z + damping)
    ratio = special.hankel1e(1, z) / without_phase
    if z.size == 1:  # Python's own numbers are ten times faster than arrays of one
        factors = _hankel_factors(first.item(), ratio.item(), z.item(), order).reshape(-1, *z.shape)
    else:
        factors = _hankel_factors(first, ratio, z, order)
    factors *= _steps(-scale).reshape(-1, *[1] * z.ndim)
    return factors.cumprod(axis=0)


def _steps(scale: Real) -> Real:
    """The factors whose running product is exp(scale)."""
    rise = scale.copy()
    rise[1:] -= scale[:-1]
    return np.exp(rise)


def signed_orders(values: Complex) -> Complex:
    """Extend the first axis from n = 0 … N to n = −N … N by f_{−n} = (−1)ⁿ f_n."""
    mirrored = values[:0:-1].copy()
    mirrored[::-1][::2] *= -1
    return np.concatenate([mirrored, values])


def both_ways(scale: Real) -> Real:
    """log D_n for n = −N … N."""
    return np.concatenate([scale[:0:-1], scale])


def regular_waves(k: complex, points: Complex, scale: Real) -> Complex:
    """D_n I_n and its derivatives ∂₁ and ∂₂, with shape (3, 2N + 1, points), where `scale` reaches order N + 1."""
    radial = scaled_bessel((k.real if k.imag == 0 else k) * np.abs(points), scale)
    return _with_gradient(k, points, radial, both_ways(scale))


def outgoing_moments(paired: Complex) -> Complex:
    """The coefficients (i(−1)ⁿ/4) ⟨I_{−n}, u⟩ of the outgoing waves, from the pairings ⟨I_n, u⟩ by (n, …)."""
    order = len(paired) // 2
    return 0.25j * (-1.0) ** np.arange(-order, order + 1)[:, None] * paired[::-1]


def outgoing_waves(k: complex, points: Complex, scale: Real) -> Complex:
    """O_n / D_n and its derivatives, laid out like `regular_waves`."""
    return _with_gradient(k, points, scaled_hankel(k * np.abs(points), scale), -both_ways(scale))


def angular_factors(points: Complex, count: int) -> Complex:
    """e^{inθ} by (n, point), for n = 0 … count − 1."""
    turns = np.ones((count, len(points)), dtype=complex)
    turns[1:] = np.exp(1j * np.angle(points))
    return np.cumprod(turns, axis=0, out=turns)


def _with_gradient(k: complex, points: Complex, radial: Complex, log_weight: Real) -> Complex:
    """Any cylinder wave obeys (∂₁ − i∂₂) W_n = k W_{n−1} and (∂₁ + i∂₂) W_n = −k W_{n+1}."""
    turns = angular_factors(points, len(radial))
    waves = signed_orders(radial) * np.concatenate([turns[:0:-1].conj(), turns])
    lower = waves[:-2] * (k / 2 * np.exp(log_weight[1:-1] - log_weight[:-2]))[:, None]
    upper = waves[2:] * (k / 2 * np.exp(log_weight[1:-1] - log_weight[2:]))[:, None]
    return np.stack([waves[1:-1], lower - upper, 1j * (lower + upper)])
