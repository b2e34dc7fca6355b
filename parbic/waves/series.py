"""Sums of cylinder waves with their gradients, in the scaling of `cylinder`."""

import numpy as np

from parbic.arrays import Complex, Real
from parbic.waves.cylinder import angular_factors, both_ways, scaled_bessel, scaled_hankel

# Points per batch, so that the table of waves stays in cache.
BATCH = 512


def wave_series(k: complex, points: Complex, scale: Real, coefficients: Complex, *, outgoing: bool = False) -> Complex:
    """Σ a_n D_n I_n, or Σ a_n O_n / D_n if `outgoing`, with its ∂₁ and ∂₂, by (3, points, columns).

    The coefficients have one order fewer than `scale`. The gradient is a series in the same waves, since
    (∂₁ − i∂₂) W_n = k W_{n−1} and (∂₁ + i∂₂) W_n = −k W_{n+1}.
    """
    rise = np.exp(np.diff(both_ways(scale)) * (1 if outgoing else -1))[:, None]
    value, lower, upper = np.zeros((3, len(coefficients) + 2, coefficients.shape[1]), dtype=complex)
    value[1:-1] = coefficients
    lower[:-2] = k / 2 * coefficients / rise[:-1]
    upper[2:] = k / 2 * coefficients * rise[1:]
    series = np.concatenate([value, lower - upper, 1j * (lower + upper)], axis=1)
    order = len(scale) - 1
    positive = series[order:].T
    negative = series[order - 1 :: -1].T * (-1.0) ** np.arange(1, order + 1)
    wavenumber = k.real if k.imag == 0 else k
    radial_waves = scaled_hankel if outgoing else scaled_bessel
    jet = np.empty((series.shape[1], len(points)), dtype=complex)
    for start in range(0, len(points), BATCH):
        part = points[start : start + BATCH]
        radial = radial_waves(wavenumber * np.abs(part), scale)
        turns = angular_factors(part, len(radial))
        positive_waves = radial * turns
        negative_waves = radial[1:] * turns[1:].conj()
        jet[:, start : start + BATCH] = positive @ positive_waves + negative @ negative_waves
    return jet.reshape(3, coefficients.shape[1], len(points)).transpose(0, 2, 1)
